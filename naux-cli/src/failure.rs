//! How a command fails: its errors on stderr, and its status.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::MAIN_SEPARATOR;
use std::process::ExitCode;

use naux::{CompileErrors, Error};

use crate::ctrl_c;
use crate::host::{self, Ending};

/// What a command gives.
pub type Outcome<T = ()> = Result<T, Failure>;

/// The errors that are yet to be shown.
pub struct Failure(Vec<Error>);

impl Failure {
    /// A failure of which the command has told already.
    pub fn already_shown() -> Self {
        Self(Vec::new())
    }

    pub fn is_shown(&self) -> bool {
        self.0.is_empty()
    }

    /// Goes through all the outcomes, and fails with the errors of all that failed.
    pub fn gather(outcomes: impl Iterator<Item = Outcome>) -> Outcome {
        let mut errors: Vec<_> =
            outcomes.filter_map(Result::err).flat_map(|failure| failure.0).collect();
        // An imported file's error comes with each file that imports it, on Windows with either slash.
        let mut reports = HashSet::new();
        errors.retain(|error| reports.insert(error.to_string().replace(MAIN_SEPARATOR, "/")));
        if errors.is_empty() { Ok(()) } else { Err(Self(errors)) }
    }

    /// Whether the reader of the output has gone, which ends a command but is no error.
    pub fn is_closed_pipe(&self) -> bool {
        self.0.iter().any(host::is_closed_pipe)
    }

    /// The status, if the program called `exit`, which is no error either.
    pub fn exit_code(&self) -> Option<u8> {
        self.0.iter().find_map(Error::exit_code).and_then(|code| code.try_into().ok())
    }

    pub fn show(&self) {
        show(&self.0);
    }
}

fn show(errors: &[Error]) {
    let reports: Vec<String> = errors.iter().map(|error| error.report(has_colour())).collect();
    if !reports.is_empty() {
        remark(reports.join("\n\n"));
    }
}

pub fn show_warnings(warnings: &[Error]) {
    warnings.iter().for_each(|warning| remark(warning.report(has_colour()) + "\n"));
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(vec![error])
    }
}

impl FromIterator<Error> for Failure {
    fn from_iter<I: IntoIterator<Item = Error>>(errors: I) -> Self {
        Self(errors.into_iter().collect())
    }
}

impl From<CompileErrors> for Failure {
    fn from(errors: CompileErrors) -> Self {
        Self(errors.errors().to_vec())
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        let plain = |error: io::Error| Error::new(naux::ErrorKind::Io, error.to_string());
        error.downcast::<Error>().unwrap_or_else(plain).into()
    }
}

/// The status of the process, and the errors to show.
pub fn ending(outcome: &Outcome) -> Ending<'_> {
    let (status, errors) = match outcome {
        Err(failure) if !failure.is_closed_pipe() => match failure.exit_code() {
            Some(status) => (status, &[][..]),
            None => (failure.0.first().map_or(1, naux_nore::exit_status) as u8, &failure.0[..]),
        },
        _ => (0, &[][..]),
    };
    Ending { status: if ctrl_c::was_pressed() { ctrl_c::STATUS } else { status }, errors }
}

/// Shows a command's errors, and gives the status of the process.
pub fn exit_code(outcome: Outcome) -> ExitCode {
    let Ending { status, errors } = ending(&outcome);
    show(errors);
    status.into()
}

/// Says something on stderr that is no error.
pub fn remark(text: impl std::fmt::Display) {
    // A broken stderr leaves nowhere to complain.
    let _ = io::stderr().write_all(format!("{text}\n").as_bytes());
}

/// Whether what goes to stderr may have colour.
pub fn has_colour() -> bool {
    is_colour_wanted() && host::terminal::takes_escapes()
}

/// Whether the user allows colour at a terminal.
pub fn is_colour_wanted() -> bool {
    let variable = |name| std::env::var_os(name).unwrap_or_default();
    variable("NO_COLOR").is_empty() && variable("TERM") != "dumb"
}
