//! A builtin as a function value.
#![allow(unsafe_code)]

use super::Builtin;
use crate::Value;
use crate::value::Tag;

impl Value {
    /// The builtin, if it is one.
    #[inline(always)]
    pub fn as_builtin(&self) -> Option<&'static Builtin> {
        // SAFETY: this tag is only ever paired with the address of a static builtin.
        (self.tag() == Tag::Builtin).then(|| unsafe { &*(self.bits() as *const Builtin) })
    }
}

impl From<&'static Builtin> for Value {
    fn from(builtin: &'static Builtin) -> Self {
        // SAFETY: the payload of this tag is such an address, and has no refcount.
        unsafe { Self::from_parts(Tag::Builtin, std::ptr::from_ref(builtin) as u64) }
    }
}
