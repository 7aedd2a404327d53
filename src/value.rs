//! A program's value in the hands of Rust code.

use std::fmt;
use std::rc::Rc;

use naux_vm::{Fault, Runtime, View, ops};

use crate::{Error, FromValue};

/// With the references within a heap of the largest size, this many still fit a 32-bit refcount.
const MOST_HELD: usize = 1 << 29;

/// A value of a program. It stays valid after its [`Engine`](crate::Engine) is dropped.
///
/// It displays as `!say` shows it. A clone refers to the same list or map.
pub struct Value {
    // Before the runtime, so that it is dropped while its heap exists.
    pub(crate) value: naux_vm::Value,
    pub(crate) runtime: Rc<Runtime>,
}

impl Value {
    pub(crate) fn new(value: naux_vm::Value, runtime: Rc<Runtime>) -> Self {
        assert!(Rc::strong_count(&runtime) < MOST_HELD, "too many values of one engine are held");
        Self { value, runtime }
    }

    /// The value for use in `runtime`. Objects cannot move between engines, as each has its heap.
    pub(crate) fn raw_for(&self, runtime: &Runtime) -> Result<naux_vm::Value, Fault> {
        if self.value.tag().is_counted() && !std::ptr::eq(&*self.runtime, runtime) {
            return Err(Fault::value("the value belongs to another engine"));
        }
        Ok(self.value.clone())
    }

    /// The value as a Rust type; [`Serde`](crate::Serde) gives any type that serde can build.
    ///
    /// # Errors
    ///
    /// A `type` or `value` error if it is not a `T`.
    pub fn to<T: FromValue>(&self) -> Result<T, Error> {
        T::from_raw(self.value.clone(), &self.runtime)
            .map_err(|fault| fault.into_error(self.runtime.heap()))
    }

    /// The name that the builtin `type_of` gives.
    pub fn type_name(&self) -> &'static str {
        self.value.type_name()
    }

    /// Whether it is `null`.
    pub fn is_null(&self) -> bool {
        matches!(self.value.view(), View::Null)
    }

    /// The value as a literal, as the builtin `repr` gives it.
    ///
    /// # Errors
    ///
    /// A `limit` error if the text would outgrow the engine's memory, or on an interrupt.
    pub fn repr(&self) -> Result<String, Error> {
        ops::repr(self.runtime.heap(), &self.value)
            .map_err(|fault| fault.into_error(self.runtime.heap()))
    }

    /// Formatting cannot report a limit, so a value that meets one is shown as its type.
    fn or_brief(&self, text: naux_vm::Result<String>) -> String {
        text.unwrap_or_else(|_| ops::brief(&self.value))
    }
}

impl Clone for Value {
    fn clone(&self) -> Self {
        Self::new(self.value.clone(), self.runtime.clone())
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.or_brief(ops::display(self.runtime.heap(), &self.value)))
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.or_brief(ops::repr(self.runtime.heap(), &self.value)))
    }
}
