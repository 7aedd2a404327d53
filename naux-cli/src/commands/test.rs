//! `naux test`. Each file runs in a process of its own, so that none can disturb another.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use naux::{Error, ErrorKind};

use crate::failure::{Failure, Outcome};
use crate::files::find_sources;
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
    let (output, mut failed) = (Output::new(), 0);
    for file in &files {
        let report = run(file, &options)?;
        failed += usize::from(report.is_some());
        let verdict = if report.is_some() { "FAIL" } else { "ok  " };
        let details: String =
            report.unwrap_or_default().lines().map(|line| format!("    {line}\n")).collect();
        output.print(&format!("{verdict} {}\n{details}", file.display()))?;
    }
    output.print(&format!("{} passed, {failed} failed\n", files.len() - failed))?;
    if failed > 0 { Err(Failure::already_shown()) } else { Ok(()) }
}

/// What the test printed, if it failed.
fn run(file: &Path, options: &Options) -> Outcome<Option<String>> {
    let mut command = Command::new(std::env::current_exe()?);
    let file = if file.to_string_lossy().starts_with('-') {
        Path::new(".").join(file)
    } else {
        file.into()
    };
    let result = command
        .args(["run", "--testing", "--engine", &options.engine])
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
