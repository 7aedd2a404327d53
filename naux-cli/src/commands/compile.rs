//! `naux compile`.

use std::io;
use std::path::PathBuf;

use naux::{Engine, EngineKind};

use crate::failure::Outcome;
use crate::files::{cannot, write_atomically};
use crate::host::Output;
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
    if options.output.as_os_str() == "-" {
        return Ok(Output::new().print(&program.to_listing())?);
    }
    // A link is followed, so that its target gets the listing and it stays a link.
    let target = options.output.canonicalize().unwrap_or_else(|_| options.output.clone());
    let main = options.program.path().and_then(|path| path.canonicalize().ok());
    let written = match main.iter().chain(program.imported()).any(|source| *source == target) {
        true => Err(io::Error::other("it is a source file of the program")),
        false => write_atomically(&target, program.to_listing().as_bytes()),
    };
    Ok(written.map_err(|cause| cannot("write", &options.output, &cause))?)
}
