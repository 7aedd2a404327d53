//! `naux compile`.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use naux::{Engine, EngineKind, Error, ErrorKind};

use crate::failure::Outcome;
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
    written.map_err(|cause| {
        let message = format!("cannot write `{}`: {cause}", options.output.display());
        Error::new(ErrorKind::Io, message).into()
    })
}

/// Leaves `target` as it was, or with all of `content`.
fn write_atomically(target: &Path, content: &[u8]) -> io::Result<()> {
    let permissions = match fs::metadata(target) {
        Ok(old) if old.is_dir() => return Err(io::Error::other("it is a folder, not a file")),
        // A device or a pipe must be written to, not replaced.
        Ok(old) if !old.is_file() => return fs::write(target, content),
        old => old.ok().map(|old| old.permissions()),
    };
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty());
    // Made here, as `tempfile` would make it private and put its own name into errors.
    let create = |path: &Path| fs::File::create_new(path);
    let mut file = tempfile::Builder::new().make_in(folder.unwrap_or(Path::new(".")), create)?;
    if let Some(permissions) = permissions {
        file.as_file().set_permissions(permissions)?;
    }
    file.as_file_mut().write_all(content)?;
    file.as_file().sync_all()?;
    file.persist(target).map(drop).map_err(|failure| failure.error)
}
