//! `naux check`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use naux::{Engine, EngineKind, Error, ErrorKind, Program, Source};

use super::rules::DialectOption;
use crate::failure::{Failure, Outcome, show_warnings};
use crate::files::{find_sources, is_concerto, is_nore, is_ruleset, refuse_guests};
use crate::options::{ProgramOptions, compile_file, importing};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    program: ProgramOptions,
    /// More programs; a folder, here or as FILE, stands for its .naux and .nx files
    more: Vec<PathBuf>,
    /// End with status 1 if there is a warning
    #[arg(long)]
    deny_warnings: bool,
    #[command(flatten)]
    dialect: DialectOption,
}

/// A program without errors.
struct Passed {
    imported: Vec<PathBuf>,
    warnings: Vec<Error>,
}

pub fn execute(options: Options) -> Outcome {
    let first = match options.program.path() {
        Some(path) => options.check(path),
        None => vec![
            options
                .program
                .read()
                .map_err(Failure::from)
                .and_then(|source| options.check_source(source)),
        ],
    };
    let (mut warnings, mut seen) = (Vec::new(), HashSet::new());
    let all = first.into_iter().chain(options.more.iter().flat_map(|path| options.check(path)));
    let outcome =
        Failure::gather(all.map(|outcome| outcome.map(|passed| warnings.extend(passed.warnings))));
    // An imported file's warning comes with each file that imports it, perhaps by another path.
    warnings.retain(|warning| {
        let place =
            warning.place().map(|own| (canonical(own.file().as_ref()), own.line(), own.column()));
        seen.insert((place, warning.code()))
    });
    show_warnings(&warnings);
    match outcome {
        Ok(()) if options.deny_warnings && !warnings.is_empty() => Err(Failure::already_shown()),
        outcome => outcome,
    }
}

/// The warnings for NAUX code that `engine` has compiled.
pub fn warnings(engine: &Engine, source: &Source) -> Vec<Error> {
    if source.is_listing() {
        Vec::new()
    } else {
        naux_lint::warnings(&engine.analyze(source, &|_| None))
    }
}

fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

impl Options {
    fn engine(&self) -> Engine {
        importing().importer(self.dialect.importer()).kind(EngineKind::Vm).build()
    }

    fn check(&self, path: &Path) -> Vec<Outcome<Passed>> {
        match path.is_dir() {
            true => self.check_folder(path).unwrap_or_else(|failure| vec![Err(failure)]),
            false => vec![self.check_file(path)],
        }
    }

    fn check_file(&self, path: &Path) -> Outcome<Passed> {
        let warnings = if is_ruleset(path) {
            self.dialect.load(path)?.warnings()
        } else if is_nore(path) || is_concerto(path) {
            compile_file(&self.engine(), path).map(|_| Vec::new())?
        } else {
            refuse_guests(path)?;
            return self.check_source(Source::from_file(path)?);
        };
        Ok(Passed { imported: Vec::new(), warnings })
    }

    fn check_source(&self, source: Source) -> Outcome<Passed> {
        let engine = self.engine();
        let program: Program = engine.compile(source.clone())?;
        Ok(Passed { imported: program.imported().into(), warnings: warnings(&engine, &source) })
    }

    /// A file may use the names of the file that imports it, so it is judged as a part of that one.
    fn check_folder(&self, folder: &Path) -> Outcome<Vec<Outcome<Passed>>> {
        let files = find_sources(&[folder.into()], |_| true)?;
        if files.is_empty() {
            let message = format!("`{}` has no `.naux` or `.nx` file", folder.display());
            return Err(Error::new(ErrorKind::Io, message).into());
        }
        let outcomes: Vec<_> = files.iter().map(|file| self.check_file(file)).collect();
        let imported: HashSet<_> =
            outcomes.iter().flatten().flat_map(|passed| passed.imported.clone()).collect();
        let of_roots =
            files.iter().zip(outcomes).filter(|(file, _)| !imported.contains(&canonical(file)));
        Ok(of_roots.map(|(_, outcome)| outcome).collect())
    }
}
