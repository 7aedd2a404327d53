//! `naux compile`.

use std::path::PathBuf;

use naux::{Engine, EngineKind};

use crate::failure::Outcome;
use crate::files::write_product;
use crate::options::ProgramOptions;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    program: ProgramOptions,
    /// The listing to write; `-` is stdout
    #[arg(short, long, value_name = "OUT.nxir")]
    output: PathBuf,
}

pub fn execute(options: Options) -> Outcome {
    let engine = Engine::builder().kind(EngineKind::Vm).file_imports(true).build();
    let program = engine.compile(options.program.read()?)?;
    let main = options.program.path().and_then(|path| path.canonicalize().ok());
    write_product(&options.output, &program.to_listing(), main.iter().chain(program.imported()))
}
