//! A program's value in the hands of Rust code.

use std::fmt;
use std::rc::Rc;

use naux_vm::{Runtime, View, ops};

use crate::Error;

/// A value of a program. It stays valid after its [`Engine`](crate::Engine) is dropped.
///
/// It displays as `!say` shows it. A clone refers to the same list or map.
#[derive(Clone)]
pub struct Value {
    // Before the runtime, so that it is dropped while its heap exists.
    value: naux_vm::Value,
    runtime: Rc<Runtime>,
}

impl Value {
    pub(crate) fn new(value: naux_vm::Value, runtime: Rc<Runtime>) -> Self {
        Self { value, runtime }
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
        ops::repr(&self.runtime, &self.value).map_err(|fault| fault.into_error(&self.runtime))
    }

    /// Formatting cannot report a limit, so a value that meets one is shown as its type.
    fn or_brief(&self, text: naux_vm::Result<String>) -> String {
        text.unwrap_or_else(|_| ops::brief(&self.value))
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.or_brief(ops::display(&self.runtime, &self.value)))
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.or_brief(ops::repr(&self.runtime, &self.value)))
    }
}
