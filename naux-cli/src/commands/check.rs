//! `naux check`.

use std::path::PathBuf;

use naux::{Engine, EngineKind, Source};

use crate::failure::{Failure, Outcome};
use crate::options::ProgramOptions;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    program: ProgramOptions,
    /// More programs to check
    more: Vec<PathBuf>,
}

pub fn execute(options: Options) -> Outcome {
    let engine = Engine::builder().kind(EngineKind::Vm).file_imports(true).build();
    let sources =
        [options.program.read()].into_iter().chain(options.more.iter().map(Source::from_file));
    Failure::gather(sources.map(|source| Ok(engine.compile(source?).map(drop)?)))
}
