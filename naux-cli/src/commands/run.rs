//! `naux run`.

use std::io::{self, IsTerminal};
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use naux::{CompileErrors, Engine, Error, ErrorKind, Source};

use super::rules::DialectOption;
use super::{check, test};
use crate::failure::{self, Failure, Outcome};
use crate::files::{is_concerto, is_nore};
use crate::host::{CommandHost, Html, Json, Mode, Output, Plain, Web};
use crate::options::{EngineOptions, ProgramOptions};
use crate::{ctrl_c, profile};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    program: ProgramOptions,
    /// How the run is shown and its questions are answered
    #[arg(long, value_enum, default_value_t)]
    mode: ModeName,
    /// The port of `--mode web` [default: a free one]
    #[arg(long)]
    port: Option<u16>,
    /// Deny the network, files, the environment, and imports from outside the program's folder
    #[arg(long)]
    sandbox: bool,
    /// Let a Concerto program start the MCP servers that it names
    #[arg(long)]
    allow_run: bool,
    /// Write a flame graph of the run, and show its hottest lines on stderr
    #[arg(long, value_name = "OUT.svg")]
    profile: Option<PathBuf>,
    #[command(flatten)]
    dialect: DialectOption,
    /// How `naux test` starts each test function
    #[arg(long, hide = true)]
    test_function: Option<String>,
    /// How `naux test` starts each file: a false `assert_equal` is an error
    #[arg(long, hide = true)]
    testing: bool,
    /// How `naux test` starts each test of a Concerto file
    #[arg(long, hide = true)]
    concerto_test: Option<usize>,
    /// Arguments for the program
    #[arg(allow_negative_numbers = true)]
    args: Vec<String>,
    /// More arguments, which may look like flags
    #[arg(last = true, value_name = "ARGS")]
    args_after_dashes: Vec<String>,
    #[command(flatten)]
    engine: EngineOptions,
}

#[derive(clap::ValueEnum, Clone, Copy, Default, PartialEq)]
enum ModeName {
    /// Lines and boxes
    #[default]
    Plain,
    /// As plain, with "> " before what is said
    Cli,
    /// One JSON object a line
    Json,
    /// One self-contained page on stdout
    Html,
    /// A live page on 127.0.0.1
    Web,
}

pub fn execute(options: Options) -> Outcome {
    if options.port.is_some() && options.mode != ModeName::Web {
        let kind = clap::error::ErrorKind::ArgumentConflict;
        clap::Error::raw(kind, "`--port` needs `--mode web`\n").exit();
    }
    let mode = options.mode();
    let outcome = options.run(&mode);
    match (mode.finish(failure::ending(&outcome)), outcome) {
        (Err(_), Err(failure)) if failure.exit_code().is_none() => Err(failure),
        (finished, outcome) => finished.map_err(Failure::from).and(outcome),
    }
}

impl Options {
    fn mode(&self) -> Rc<dyn Mode> {
        let output = || Rc::new(Output::new());
        let name = || self.program.path().and_then(Path::file_name);
        let title = || name().map_or("naux".into(), |name| name.to_string_lossy().into_owned());
        match self.mode {
            ModeName::Plain => Rc::new(Plain::new(output(), "")),
            ModeName::Cli => Rc::new(Plain::new(output(), "> ")),
            ModeName::Json => Rc::new(Json(output())),
            ModeName::Html => Rc::new(Html::new(output(), title())),
            ModeName::Web => {
                Rc::new(Web::new(self.port.unwrap_or(0), title(), &self.engine.limits))
            }
        }
    }

    fn run(&self, mode: &Rc<dyn Mode>) -> Outcome {
        let args = [&self.args[..], &self.args_after_dashes].concat();
        let host = CommandHost::new(mode.clone(), args, self.sandbox);
        if let Some(path) = self.program.path().filter(|path| is_concerto(path)) {
            return self.run_concerto(path, host, mode);
        }
        let nore_file = self.program.path().filter(|path| is_nore(path));
        let source = nore_file.map_or_else(|| self.program.read(), Source::from_file)?;
        let mut builder = self.engine.builder().importer(self.dialect.importer()).host(host);
        if self.sandbox {
            let folder = self.program.path().and_then(Path::parent).unwrap_or(Path::new(""));
            builder = builder.imports_within(folder);
        }
        // The system takes the memory back faster than the heap could be torn down.
        let engine = ManuallyDrop::new(builder.build());
        if self.testing || self.test_function.is_some() {
            engine.set_testing();
        }
        let compiling = self.engine.limits.last_resort()?;
        if nore_file.is_some() {
            let program = naux_nore::Program::compile(&engine, source).map_err(name_the_sandbox)?;
            drop(compiling);
            return self.watch(&engine, mode, &[], || program.run(&engine));
        }
        let to_check = io::stderr().is_terminal().then(|| source.clone());
        let program = engine.compile(source).map_err(name_the_sandbox)?;
        to_check
            .iter()
            .for_each(|source| failure::show_warnings(&check::warnings(&engine, source)));
        drop(compiling);
        self.watch(&engine, mode, program.imported(), || match &self.test_function {
            Some(name) => test::run_function(&engine, &program, name),
            None => engine.run_private(&program).map(std::mem::forget),
        })
    }

    fn run_concerto(&self, path: &Path, host: CommandHost, mode: &Rc<dyn Mode>) -> Outcome {
        let source = Source::from_file(path)?;
        let loading = self.engine.limits.last_resort()?;
        let program = naux_concerto::Program::load(source)?;
        drop(loading);
        let builder = self.engine.builder_over(naux_concerto::Program::with_default_limits);
        let engine = ManuallyDrop::new(builder.host(host).build());
        let mut grants = naux_concerto::Grants::default();
        (grants.files, grants.environment, grants.processes) =
            (!self.sandbox, !self.sandbox, self.allow_run && !self.sandbox);
        self.watch(&engine, mode, &[], || match self.concerto_test {
            Some(index) => program.run_test(&engine, grants, index),
            None => program.run(&engine, grants),
        })
    }

    fn watch(
        &self,
        engine: &Engine,
        mode: &Rc<dyn Mode>,
        imported: &[PathBuf],
        run: impl FnOnce() -> Result<(), Error>,
    ) -> Outcome {
        ctrl_c::stop_runs_of(engine)?;
        mode.start()?;
        let _running = self.engine.limits.last_resort()?;
        let outcome = match &self.profile {
            Some(output) => {
                let main = self.program.path().and_then(|path| path.canonicalize().ok());
                profile::record(engine, output, &[main.as_slice(), imported].concat(), run)
            }
            None => run().map_err(Failure::from),
        };
        self.engine.show_stats(engine);
        outcome
    }
}

/// The engine knows of a folder, but not of the flag that chose it.
fn name_the_sandbox(errors: CompileErrors) -> Failure {
    let explain = |error: &Error| match error.message().strip_suffix(naux::OUTSIDE_IMPORT_FOLDER) {
        Some(start) if error.kind() == ErrorKind::Import => {
            let cause = "`--sandbox` does not allow imports from outside the program's folder";
            error.clone().with_message(format!("{start}{cause}"))
        }
        _ => error.clone(),
    };
    errors.errors().iter().map(explain).collect()
}
