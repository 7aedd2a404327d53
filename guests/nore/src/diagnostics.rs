//! Errors with Nore's codes. Those from 101 on are naux's own; `docs/nore.md` lists them all.

use naux::{CompileErrors, Error, ErrorKind};
use naux_ir::{Pos, ReportLayout, SourceFile};

const MOST_ERRORS: usize = 10;

/// Stands for an error that has been noted, or that follows from one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reported;

pub(crate) type Checked<T> = Result<T, Reported>;

/// The files of a program, and the errors found in them so far.
#[derive(Default)]
pub(crate) struct Diagnostics {
    pub files: Vec<SourceFile>,
    errors: Vec<Error>,
}

impl Diagnostics {
    pub fn report(&mut self, pos: Pos, code: &'static str, message: impl Into<String>) -> Reported {
        self.add(self.error(pos, code, message))
    }

    pub fn error(&self, pos: Pos, code: &'static str, message: impl Into<String>) -> Error {
        let kind = match code {
            "P102" => ErrorKind::Limit,
            "S002" | "S016" => ErrorKind::Name,
            _ if code.starts_with('D') => ErrorKind::Import,
            _ if code.starts_with('S') => ErrorKind::Type,
            _ => ErrorKind::Syntax,
        };
        coded(Error::new(kind, message), code).at(pos.place(&self.files))
    }

    pub fn add(&mut self, error: Error) -> Reported {
        if !self.is_full() {
            self.errors.push(error);
        }
        Reported
    }

    pub fn is_full(&self) -> bool {
        self.errors.len() >= MOST_ERRORS
    }

    /// Ends a stage. The next one would only find what follows from this one's errors.
    pub fn conclude(&mut self) -> Result<(), CompileErrors> {
        match std::mem::take(&mut self.errors) {
            errors if errors.is_empty() => Ok(()),
            errors => Err(CompileErrors::new(errors)),
        }
    }
}

/// Gives an error its code, and the layout in which Nore's tools look for the place.
pub(crate) fn coded(error: Error, code: &'static str) -> Error {
    error.with_code(code).with_layout(ReportLayout::PlaceFirst)
}

/// The status with which a Nore process ends after this error: that of `exit`, 2 for a panic, and
/// 1 for an exhausted arena and all else.
pub fn exit_status(error: &Error) -> i32 {
    let is_panic = error.code().is_some_and(|code| code.starts_with('R') && code != "R102");
    error.exit_code().unwrap_or(if is_panic { 2 } else { 1 })
}

/// Gives an error of the engine the code that Nore has for it.
pub(crate) fn in_nore_terms(error: Error) -> Error {
    let code = match error.kind() {
        _ if error.exit_code().is_some() || error.code().is_some() => None,
        ErrorKind::Index => Some("R002"),
        ErrorKind::Math => Some("R101"),
        _ => naux_ext::is_too_deep(&error).then_some("R104"),
    };
    // NAUX may catch these, but in a whole program they are limits.
    let is_limit = matches!(error.code(), Some("R102" | "R103"));
    let error = if is_limit { error.with_kind(ErrorKind::Limit) } else { error };
    // The code that calls `main` has no place in the source.
    code.into_iter().fold(error, coded).without_placeless_calls()
}
