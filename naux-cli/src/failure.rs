//! How a command fails: its errors on stderr, and its status.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use naux::{CompileErrors, Error};

use crate::{ctrl_c, host};

/// What a command gives.
pub type Outcome<T = ()> = Result<T, Failure>;

/// The errors that are yet to be shown.
pub struct Failure(Vec<Error>);

impl Failure {
    /// A failure of which the command has told already.
    pub fn already_shown() -> Self {
        Self(Vec::new())
    }

    /// Goes through all the outcomes, and fails with the errors of all that failed.
    pub fn gather(outcomes: impl Iterator<Item = Outcome>) -> Outcome {
        let errors: Vec<_> =
            outcomes.filter_map(Result::err).flat_map(|failure| failure.0).collect();
        if errors.is_empty() { Ok(()) } else { Err(Self(errors)) }
    }

    /// Whether the reader of the output has gone, which ends a command but is no error.
    pub fn is_closed_pipe(&self) -> bool {
        self.0.iter().any(host::is_closed_pipe)
    }

    pub fn show(&self) {
        let colour = has_colour();
        let reports: Vec<String> = self.0.iter().map(|error| error.report(colour)).collect();
        if !reports.is_empty() {
            remark(reports.join("\n\n"));
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(vec![error])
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

/// Shows a command's errors, and gives the status of the process.
pub fn exit_code(outcome: Outcome) -> ExitCode {
    let failure = outcome.err().filter(|failure| !failure.is_closed_pipe());
    failure.iter().for_each(Failure::show);
    match failure {
        _ if ctrl_c::was_pressed() => ExitCode::from(ctrl_c::STATUS),
        Some(_) => ExitCode::FAILURE,
        None => ExitCode::SUCCESS,
    }
}

/// Says something on stderr that is no error.
pub fn remark(text: impl std::fmt::Display) {
    // A broken stderr leaves nowhere to complain.
    let _ = io::stderr().write_all(format!("{text}\n").as_bytes());
}

fn has_colour() -> bool {
    let variable = |name| std::env::var_os(name).unwrap_or_default();
    io::stderr().is_terminal() && variable("NO_COLOR").is_empty() && variable("TERM") != "dumb"
}
