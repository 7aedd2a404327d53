//! Faults that several parts raise, and those that a program goes on after.

use naux_ext::{Fault, Result, Runtime};
use naux_ir::suggest::excerpt;
use naux_ir::{Error, ErrorKind};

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

/// Whether it is a limit that the host set, and so no failure of the program's own.
pub(crate) fn ends_the_run(error: &Error) -> bool {
    error.kind() == ErrorKind::Limit && !naux_ext::is_too_deep(error)
}

/// The message of a fault that the program may go on after.
pub(crate) fn survive(runtime: &Runtime, fault: Fault) -> Result<String> {
    let error = fault.into_error(runtime.heap());
    match ends_the_run(&error) {
        true => Err(error.into()),
        false => Ok(error.message().to_owned()),
    }
}
