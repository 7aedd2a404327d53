//! Faults that several parts raise, and those that a program goes on after.

use naux_ext::{Fault, Result, Runtime};
use naux_ir::ErrorKind;
use naux_ir::suggest::excerpt;

pub(crate) fn unknown(what: &str, name: &str) -> Fault {
    Fault::new(ErrorKind::Name, format!("unknown {what} `{}`", excerpt(name)))
}

/// `None` for what the host does not allow.
pub(crate) fn unless_denied<T>(result: std::io::Result<T>) -> Result<Option<T>> {
    match result {
        Err(cause) if cause.kind() == std::io::ErrorKind::PermissionDenied => Ok(None),
        result => Ok(Some(result?)),
    }
}

/// The message of a fault that the program may go on after. A limit ends the run.
pub(crate) fn survive(runtime: &Runtime, fault: Fault) -> Result<String> {
    let error = fault.into_error(runtime.heap());
    match error.kind() == ErrorKind::Limit && !naux_ext::is_too_deep(&error) {
        true => Err(error.into()),
        false => Ok(error.message().to_owned()),
    }
}
