//! `naux test`. Each test runs in a process of its own, so that none can disturb another.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use naux::{Error, ErrorKind, Source};

use crate::failure::{Failure, Outcome};
use crate::files::{cannot, find_sources, is_concerto};
use crate::host::Output;
use crate::limits::LimitOptions;

#[derive(clap::Args)]
pub struct Options {
    /// Test files, and folders to search for `*_test.naux` and `*_test.nx` [default: tests]
    paths: Vec<PathBuf>,
    /// What runs the tests
    #[arg(long, value_parser = ["interp", "vm", "jit"], default_value = "jit")]
    engine: String,
    #[command(flatten)]
    limits: LimitOptions,
}

pub fn execute(mut options: Options) -> Outcome {
    if options.paths.is_empty() {
        options.paths.extend(Some("tests".into()).filter(|folder: &PathBuf| folder.is_dir()));
    }
    let files = find_sources(&options.paths, "_test")?;
    if files.is_empty() {
        let error = Error::new(ErrorKind::Io, "found no tests");
        return Err(error
            .with_help("a test is a file under `tests` named like `math_test.naux`")
            .into());
    }
    let (output, mut passed, mut failed) = (Output::new(), 0, 0);
    let mut record = |name: String, report: Option<String>| {
        let (verdict, count) =
            if report.is_some() { ("FAIL", &mut failed) } else { ("ok  ", &mut passed) };
        *count += 1;
        let details: String =
            report.unwrap_or_default().lines().map(|line| format!("    {line}\n")).collect();
        output.print(&format!("{verdict} {name}\n{details}"))
    };
    for file in &files {
        let name = file.display().to_string();
        match is_concerto(file).then(|| concerto_tests(file, &options)) {
            None => record(name, run(file, "--testing", &options)?)?,
            Some(Err(error)) => record(name, Some(error.report(false)))?,
            Some(Ok(tests)) => {
                for (index, description) in tests.iter().enumerate() {
                    let report = run(file, &format!("--concerto-test={index}"), &options)?;
                    record(format!("{name}: {description}"), report)?;
                }
            }
        }
    }
    output.print(&format!("{passed} passed, {failed} failed\n"))?;
    if failed > 0 { Err(Failure::already_shown()) } else { Ok(()) }
}

/// The description of each test of a Concerto file, which must have one.
fn concerto_tests(file: &Path, options: &Options) -> Result<Vec<String>, Error> {
    let _loading = options.limits.last_resort().map_err(|cause| cannot("load", file, &cause))?;
    let program = naux_concerto::Program::load(Source::from_file(file)?)?;
    let tests: Vec<_> = program.tests().map(|test| naux_ir::harmless(test).to_string()).collect();
    match tests.is_empty() {
        true => Err(Error::new(ErrorKind::Io, "found no tests").with_help(
            "the file has no `tests` section, which holds a program's `@test` functions",
        )),
        false => Ok(tests),
    }
}

/// What the test printed, if it failed.
fn run(file: &Path, flag: &str, options: &Options) -> Outcome<Option<String>> {
    let mut command = Command::new(std::env::current_exe()?);
    let file = if file.to_string_lossy().starts_with('-') {
        Path::new(".").join(file)
    } else {
        file.into()
    };
    let result = command
        .args(["run", flag, "--engine", &options.engine])
        .args(options.limits.flags())
        .arg(file)
        .stdin(Stdio::null())
        .output()?;
    let mut report =
        String::from_utf8_lossy(&[result.stdout, result.stderr.clone()].concat()).into_owned();
    if result.stderr.is_empty() {
        report += &format!("ended with {}", result.status);
    }
    Ok((!result.status.success()).then_some(report))
}
