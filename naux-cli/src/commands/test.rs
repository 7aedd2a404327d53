//! `naux test`. Each test runs in a process of its own, so that none can disturb another.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use naux::{Engine, EngineKind, Error, ErrorKind, Program, Source, Value};
use naux_ir::frontend::Analysis;
use naux_ir::frontend::ast::StatementKind;
use naux_ir::frontend::symbols::{DefinitionKind, Role, ScopeId};

use crate::failure::{Failure, Outcome};
use crate::files::{cannot, find_sources, is_concerto};
use crate::host::Output;
use crate::limits::LimitOptions;
use crate::options::importing;

const TESTING: &str = "--testing";
/// What the original's tests log when they fail.
const FAILURE_MARK: &str = "[FAIL]";

#[derive(clap::Args)]
pub struct Options {
    /// Test files, and folders to search for `*_test.naux` and `*.test.naux`, or `.nx` [default: tests]
    paths: Vec<PathBuf>,
    /// Run only the tests that have TEXT in their name or in that of their file
    #[arg(short, long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    filter: String,
    /// What runs the tests
    #[arg(long, value_parser = ["interp", "vm", "jit"], default_value = "jit")]
    engine: String,
    #[command(flatten)]
    limits: LimitOptions,
}

struct Test {
    name: String,
    /// What has `naux run` run it.
    flag: String,
}

pub fn execute(mut options: Options) -> Outcome {
    if options.paths.is_empty() {
        options.paths.extend(Some("tests".into()).filter(|folder: &PathBuf| folder.is_dir()));
    }
    let (output, mut passed, mut failed) = (Output::new(), 0, 0);
    let mut record = |name: &str, report: Option<String>| {
        let (verdict, count) =
            if report.is_some() { ("FAIL", &mut failed) } else { ("ok  ", &mut passed) };
        *count += 1;
        let details: String =
            report.unwrap_or_default().lines().map(|line| format!("    {line}\n")).collect();
        output.print(&format!("{verdict} {name}\n{details}"))
    };
    for file in &find_sources(&options.paths, naux_lint::is_test_file)? {
        let whole = file.display().to_string();
        let tests = match options.tests_in(file, &whole) {
            Ok(tests) => tests.into_iter().filter(|test| test.name.contains(&options.filter)),
            Err(error) => {
                record(&whole, Some(error.report(false)))?;
                continue;
            }
        };
        for (index, test) in tests.enumerate() {
            let report = options.run(file, &test.flag)?;
            // A fault of the top level would fail each function, and is shown once.
            if index == 0
                && report.is_some()
                && test.flag.starts_with("--test-function")
                && let Some(report) = options.run(file, TESTING)?
            {
                record(&whole, Some(report))?;
                break;
            }
            record(&test.name, report)?;
        }
    }
    if passed + failed == 0 {
        let help = match options.filter.is_empty() {
            true => "a test is a file under `tests` named like `math_test.naux`".into(),
            false => format!("no test has `{}` in its name", options.filter),
        };
        return Err(Error::new(ErrorKind::Io, "found no tests").with_help(help).into());
    }
    output.print(&format!("{passed} passed, {failed} failed\n"))?;
    if failed > 0 { Err(Failure::already_shown()) } else { Ok(()) }
}

impl Options {
    fn tests_in(&self, file: &Path, name: &str) -> Result<Vec<Test>, Error> {
        let _loading = self.limits.last_resort().map_err(|cause| cannot("load", file, &cause))?;
        let source = Source::from_file(file)?;
        let part =
            |own: &str, flag| Test { name: format!("{name}: {}", naux_ir::harmless(own)), flag };
        if is_concerto(file) {
            let program = naux_concerto::Program::load(source)?;
            let tests: Vec<_> = (0..)
                .zip(program.tests())
                .map(|(index, own)| part(own, format!("--concerto-test={index}")))
                .collect();
            let help = "the file has no `tests` section, which holds a program's `@test` functions";
            return if tests.is_empty() {
                Err(Error::new(ErrorKind::Io, "found no tests").with_help(help))
            } else {
                Ok(tests)
            };
        }
        Ok(match &test_functions(&source)[..] {
            [] => vec![Test { name: name.into(), flag: TESTING.into() }],
            functions => {
                functions.iter().map(|own| part(own, format!("--test-function={own}"))).collect()
            }
        })
    }

    /// What the test printed, if it failed.
    fn run(&self, file: &Path, flag: &str) -> Outcome<Option<String>> {
        let mut command = Command::new(std::env::current_exe()?);
        let file = if file.to_string_lossy().starts_with('-') {
            Path::new(".").join(file)
        } else {
            file.into()
        };
        let result = command
            .args(["run", flag, "--engine", &self.engine])
            .args(self.limits.flags())
            .arg(file)
            .stdin(Stdio::null())
            .output()?;
        let logged = String::from_utf8_lossy(&result.stderr);
        let mut report = String::from_utf8_lossy(&result.stdout).into_owned() + &logged;
        if logged.is_empty() {
            report += &format!("ended with {}", result.status);
        }
        Ok((!result.status.success() || logged.contains(FAILURE_MARK)).then_some(report))
    }
}

/// The file's own `test_…` functions that need no arguments, and that nothing else in it names.
fn test_functions(source: &Source) -> Vec<String> {
    if source.is_listing() {
        return Vec::new();
    }
    let Analysis { symbols, modules, .. } =
        importing().kind(EngineKind::Vm).build().analyze(source, &|_| None);
    let types = modules
        .iter()
        .take(1)
        .flat_map(|main| &main.body)
        .filter(|own| matches!(own.kind, StatementKind::Type(_)));
    let tests = symbols.definitions().filter(|(id, own)| {
        let (Some(details), Some(pos)) = (&own.function, own.pos) else { return false };
        let is_named_elsewhere = || {
            let mut uses =
                symbols.occurrences_of(*id).filter(|found| found.role != Role::Declaration);
            uses.any(|found| found.pos.file != 0 || !details.span.touches(found.pos.span.start))
        };
        own.name.starts_with("test_")
            && (own.kind, own.scope, pos.file)
                == (DefinitionKind::Function, Some(ScopeId::TOP_LEVEL), 0)
            && own.arity.is_some_and(|arity| arity.accepts(0))
            && !types.clone().any(|declared| declared.span.touches(pos.span.start))
            && !is_named_elsewhere()
    });
    tests.map(|(_, own)| own.name.to_string()).collect()
}

/// Runs a file's top level, and then one of its tests.
pub fn run_function(engine: &Engine, program: &Program, name: &str) -> Result<(), Error> {
    let never_ran =
        |cause| Error::new(ErrorKind::Value, format!("`{name}` did not run, as {cause}"));
    engine.run(program).map_err(|error| match error.exit_code() {
        Some(_) => never_ran("its file called `exit`").at(error.place().cloned()),
        None => error,
    })?;
    match engine.call::<Value>(name, ())?.type_name() {
        "generator" => Err(never_ran("it has a `~ yield`")),
        _ => Ok(()),
    }
}
