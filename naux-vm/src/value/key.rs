//! The keys of maps.

use std::ptr;

use naux_ir::number::Number;

use super::{Heap, Tag, Value};
use crate::{Fault, Result};

/// A text, an integer, or a float that is neither whole nor NaN.
#[derive(Clone, Debug)]
#[repr(transparent)]
pub struct Key(pub(super) Value);

impl Key {
    /// The key that `value` stands for.
    #[inline]
    pub fn new(value: &Value) -> Result<Self> {
        match value.as_float() {
            _ if Self::borrow(value).is_some() => Ok(Self(value.clone())),
            Some(float) if float.is_nan() => Err(Fault::value("NaN cannot be the key of a map")),
            Some(float) => Ok(Self(Number::Float(float).whole().map_or(float.into(), Value::from))),
            None => Err(Fault::wrong_type("a text or a number as the key of a map", value)),
        }
    }

    /// `value` itself, if it is a text or an integer.
    #[inline(always)]
    pub fn borrow(value: &Value) -> Option<&Self> {
        // SAFETY: `Key` is a transparent wrapper.
        matches!(value.tag(), Tag::Int | Tag::ShortText | Tag::Text)
            .then(|| unsafe { &*ptr::from_ref(value).cast() })
    }

    /// The key as a value.
    #[inline(always)]
    pub fn value(&self) -> &Value {
        &self.0
    }

    /// The key as a value.
    #[inline(always)]
    pub fn into_value(self) -> Value {
        self.0
    }

    #[inline(always)]
    pub(super) fn matches(&self, other: &Value) -> bool {
        let own = &self.0;
        own.tag() == other.tag() && (own.bits() == other.bits() || own.is_same_long_text(other))
    }
}

impl PartialEq for Key {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.matches(&other.0)
    }
}

impl Heap {
    /// A text as a key.
    #[inline]
    pub fn key(&self, name: &str) -> Result<Key> {
        self.text(name).map(Key)
    }
}
