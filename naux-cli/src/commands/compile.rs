//! `naux compile`.

use std::path::PathBuf;

use naux::{EngineKind, Error, ErrorKind};

use crate::failure::Outcome;
use crate::files::write_product;
use crate::options::{ProgramOptions, importing};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    program: ProgramOptions,
    /// The listing to write; `-` is stdout
    #[arg(short, long, value_name = "OUT.nxir")]
    output: PathBuf,
}

pub fn execute(options: Options) -> Outcome {
    let engine = importing().kind(EngineKind::Vm).build();
    let program = engine.compile(options.program.read()?)?;
    if program.has_guests() {
        let message =
            "a listing cannot hold a module of Nodora or Nore, and this program imports one";
        return Err(Error::new(ErrorKind::Import, message).into());
    }
    let main = options.program.path().and_then(|path| path.canonicalize().ok());
    write_product(&options.output, &program.to_listing(), main.iter().chain(program.imported()))
}
