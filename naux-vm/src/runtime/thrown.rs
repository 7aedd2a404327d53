//! Thrown values on their way through Rust. An `Error` may go to another thread, so it cannot hold
//! one; the engine keeps the value for it.

use std::cell::RefCell;
use std::collections::VecDeque;

use naux_ir::{Error, ErrorKind};

use super::Runtime;
use crate::{Fault, Value};

/// A function of the host may ignore any number of errors, so the oldest values are forgotten.
const MOST_KEPT: usize = 64;

#[derive(Default)]
pub(super) struct ThrownValues(RefCell<VecDeque<(Error, Value)>>);

impl ThrownValues {
    #[inline]
    pub fn clear(&self) {
        if !self.0.borrow().is_empty() {
            self.0.take();
        }
    }
}

#[doc(hidden)]
impl Runtime {
    /// The fault as Rust code sees it. A thrown value is kept until the next run ends.
    #[cold]
    pub fn error_from(&self, fault: Fault) -> Error {
        let value = fault.thrown_value().cloned();
        let error = fault.into_error(self.heap());
        let forgotten = value.and_then(|value| {
            let mut kept = self.thrown.0.borrow_mut();
            kept.push_back((error.clone(), value));
            if kept.len() > MOST_KEPT { kept.pop_front() } else { None }
        });
        drop(forgotten);
        error
    }

    /// The value whose throw became `error`.
    pub fn thrown_value(&self, error: &Error) -> Option<Value> {
        let is_same =
            |own: &Error| (own.message(), own.place()) == (error.message(), error.place());
        let kept = self.thrown.0.borrow();
        let (_, value) = kept.iter().rev().find(|(own, _)| is_same(own))?;
        (error.kind() == ErrorKind::Thrown).then(|| value.clone())
    }

    /// The opposite of [`Self::error_from`].
    #[cold]
    pub fn fault_from(&self, error: Error) -> Fault {
        let value = self.thrown_value(&error);
        Fault::from(error).with_thrown(value)
    }
}
