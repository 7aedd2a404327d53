//! Each `cases/PASS/NAME.naux` or `NAME.nxir` must give the SSA in `NAME.ssa`: that of its function `subject`,
//! in the optimizing tier, after that pass.
//!
//! `NAUX_BLESS=1 cargo test --test ssa` rewrites the listings. Even then a case fails if it has the
//! same SSA with its pass switched off, so a pass that stops firing cannot be blessed.

#[path = "../support/host.rs"]
mod host;
#[path = "../support/runtime.rs"]
mod runtime;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs, io};

use host::MemoryHost;
use libtest_mimic::{Arguments, Failed, Trial};
use naux::{Engine, EngineBuilder, EngineKind, JitReport, Source};
use naux_jit::{Pass, Tier};
use naux_vm::ops::memory::{Bank, Memory};
use runtime::runtime_of;

const FEWEST_CASES: usize = 2;

fn main() -> ExitCode {
    let trials = Pass::ALL.iter().flat_map(|&pass| {
        cases(pass).into_iter().map(move |path| {
            let name = format!("{}/{}", pass.name(), path.file_stem().unwrap().display());
            Trial::test(name, move || check(pass, &path))
        })
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}

fn cases(pass: Pass) -> Vec<PathBuf> {
    let folder = Path::new("tests/ssa/cases").join(pass.name());
    let entries = fs::read_dir(&folder).into_iter().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension != "ssa"));
    assert!(paths.len() >= FEWEST_CASES, "{folder:?} needs at least {FEWEST_CASES} cases");
    paths.sort();
    paths
}

fn check(pass: Pass, path: &Path) -> Result<(), Failed> {
    let listing = ssa_after(pass, path, None)?;
    if listing != ssa_after(pass, path, None)? {
        return Err("the SSA differs from run to run".into());
    }
    if pass.is_optional() && listing == ssa_after(pass, path, Some(pass))? {
        return Err(format!("the SSA is the same without the pass:\n{listing}").into());
    }
    let expectation = path.with_extension("ssa");
    if env::var_os("NAUX_BLESS").is_some() {
        return Ok(fs::write(expectation, listing)?);
    }
    let expected = fs::read_to_string(expectation).unwrap_or_default();
    if listing != expected {
        let hint = "if that is right, run again with NAUX_BLESS=1";
        return Err(format!("expected:\n{expected}\nbut got:\n{listing}\n{hint}").into());
    }
    Ok(())
}

/// Also checks that the code runs, and prints what the reference interpreter does.
fn ssa_after(pass: Pass, path: &Path, disabled: Option<Pass>) -> Result<String, Failed> {
    let builder = Engine::builder().jit_threshold(1).jit_settings(|jit| {
        (jit.only_tier, jit.listed_pass) = (Some(Tier::Optimizing), Some(pass));
        disabled.into_iter().for_each(|pass| jit.disable(pass));
    });
    let (output, report) = run(builder, path)?;
    let (expected, _) = run(Engine::builder().kind(EngineKind::Interp), path)?;
    if output.is_empty() || output != expected {
        return Err(format!("without {disabled:?}, it prints {output:?}, not {expected:?}").into());
    }
    let mut units = report.details().units.iter();
    let unit = units.rfind(|unit| &*unit.subject.function == "subject" && !unit.subject.is_loop);
    match unit.filter(|unit| unit.entries > 0).and_then(|unit| unit.listings.as_ref()) {
        Some(listings) => Ok(listings.ssa.clone()),
        None => Err(format!("no code of `subject` was entered\n{report}").into()),
    }
}

fn run(builder: EngineBuilder, path: &Path) -> Result<(String, JitReport), Failed> {
    let (host, output) = MemoryHost::new(io::empty());
    let engine = builder.host(host).build();
    let _lease =
        runtime_of(&engine).lease_memory(vec![Bank::new(2 * Memory::REACH).unwrap()]).unwrap();
    engine.run_private(&engine.compile(Source::from_file(path)?)?)?;
    let report = engine.jit_report();
    match engine.clear_and_count_leaks() {
        0 => Ok((output.take(), report)),
        leaks => Err(format!("{leaks} objects are left alive").into()),
    }
}
