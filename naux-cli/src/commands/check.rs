//! `naux check`.

use std::path::{Path, PathBuf};

use naux::{Engine, EngineKind, Error, ErrorKind};

use super::rules::DialectOption;
use crate::failure::{Failure, Outcome};
use crate::files::{find_sources, is_ruleset};
use crate::options::{ProgramOptions, compile_file, importing};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    program: ProgramOptions,
    /// More programs; a folder, here or as FILE, stands for its .naux and .nx files
    more: Vec<PathBuf>,
    #[command(flatten)]
    dialect: DialectOption,
}

pub fn execute(options: Options) -> Outcome {
    let check = |path: &Path| match is_ruleset(path) && !path.is_dir() {
        true => options.dialect.check(path),
        false => check(path),
    };
    let first = match options.program.path() {
        Some(path) => check(path),
        None => options.program.compile(&engine()).map(drop),
    };
    Failure::gather([first].into_iter().chain(options.more.iter().map(|path| check(path))))
}

/// One for each file, as a ruleset gives its engine more builtins.
fn engine() -> Engine {
    importing().kind(EngineKind::Vm).build()
}

fn check(path: &Path) -> Outcome {
    if path.is_dir() { check_folder(path) } else { compile_file(&engine(), path).map(drop) }
}

/// A file may use the names of the file that imports it, so it passes if such a file does.
fn check_folder(folder: &Path) -> Outcome {
    let files = find_sources(&[folder.into()], "")?;
    if files.is_empty() {
        let message = format!("`{}` has no `.naux` or `.nx` file", folder.display());
        return Err(Error::new(ErrorKind::Io, message).into());
    }
    let (mut passed, mut failed) = (Vec::new(), Vec::new());
    for file in files {
        match compile_file(&engine(), &file) {
            Ok(program) => passed.extend_from_slice(program.imported()),
            Err(failure) => failed.push((file.canonicalize().unwrap_or(file), failure)),
        }
    }
    failed.retain(|(file, _)| !passed.contains(file));
    Failure::gather(failed.into_iter().map(|(_, failure)| Err(failure)))
}
