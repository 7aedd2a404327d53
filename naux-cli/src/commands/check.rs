//! `naux check`.

use std::path::PathBuf;

use naux::{Engine, EngineKind};

use crate::failure::{Failure, Outcome};
use crate::options::{ProgramOptions, compile_file};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    program: ProgramOptions,
    /// More programs to check
    more: Vec<PathBuf>,
}

pub fn execute(options: Options) -> Outcome {
    // An engine for each file, as a ruleset gives its engine more builtins.
    let engine = || Engine::builder().kind(EngineKind::Vm).file_imports(true).build();
    let first = options.program.compile(&engine());
    let more = options.more.iter().map(|path| compile_file(&engine(), path));
    Failure::gather([first].into_iter().chain(more).map(|compiled| compiled.map(drop)))
}
