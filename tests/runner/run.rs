//! Runs a case on every engine, and judges what happened.

use std::io::Cursor;

use libtest_mimic::Failed;
use naux::{Engine, EngineKind, JitReport};
use naux_jit::Tier;

use crate::case::{Case, Expected};
use crate::host::MemoryHost;
use crate::jit;

/// These make so many objects that collecting at every chance takes too long.
const TOO_SLOW_FOR_GC_STRESS: [&str; 3] = ["hot_cycles", "lib_queue_versions", "vm_deep_nesting"];

#[derive(Clone, Copy)]
struct Setup {
    name: &'static str,
    kind: EngineKind,
    threshold: Option<u32>,
    only_tier: Option<Tier>,
    /// Top-level variables are globals, as in the REPL, rather than slots, as in `naux run`.
    shares_top_level: bool,
    gc_stress: bool,
}

const SETUPS: [Setup; 9] = {
    let (threshold, only_tier, shares_top_level) = (None, None, false);
    let jit = Setup {
        name: "jit",
        kind: EngineKind::Jit,
        threshold,
        only_tier,
        shares_top_level,
        gc_stress: false,
    };
    let vm = Setup { name: "vm", kind: EngineKind::Vm, ..jit };
    let eager = Setup { name: "eager jit", threshold: Some(1), ..jit };
    let optimizing = Some(Tier::Optimizing);
    [
        Setup { name: "interp", kind: EngineKind::Interp, ..jit },
        vm,
        Setup { name: "vm with globals", shares_top_level: true, ..vm },
        jit,
        eager,
        Setup { name: "eager jit with globals", shares_top_level: true, ..eager },
        Setup { name: "eager optimizing tier", only_tier: optimizing, ..eager },
        Setup { name: "optimizing tier", threshold: Some(500), only_tier: optimizing, ..jit },
        Setup { name: "eager jit with gc stress", gc_stress: true, ..eager },
    ]
};

struct Outcome {
    output: String,
    /// The whole report, or nothing.
    error: String,
    jit: JitReport,
    leaks: usize,
}

pub fn check(case: &Case) -> Result<(), Failed> {
    if let Expected::Compiles = case.expected {
        Engine::new().compile(case.source.clone())?;
        return Ok(());
    }
    let on = |setup: &Setup, problem: String| format!("{}: {problem}", setup.name);
    let is_too_slow = TOO_SLOW_FOR_GC_STRESS.contains(&&*case.name);
    let setups = SETUPS.iter().filter(|setup| !(setup.gc_stress && is_too_slow));
    let mut outcomes = Vec::new();
    for setup in setups.clone() {
        let outcome = run(case, setup);
        let reference = outcomes.first().unwrap_or(&outcome);
        check_result(case, &outcome, reference).map_err(|problem| on(setup, problem))?;
        outcomes.push(outcome);
    }
    for (setup, outcome) in setups.zip(&outcomes) {
        if setup.kind == EngineKind::Jit {
            jit::check(case, &outcome.jit).map_err(|problem| on(setup, problem))?;
        }
    }
    Ok(())
}

fn run(case: &Case, setup: &Setup) -> Outcome {
    let (host, output) = MemoryHost::new(Cursor::new(case.input.clone()));
    let mut builder =
        Engine::builder().jit_in_background(false).kind(setup.kind).host(host).file_imports(true);
    builder = jit::set_up(builder, setup.only_tier);
    if let Some(threshold) = setup.threshold {
        builder = builder.jit_threshold(threshold);
    }
    let engine = builder.gc_stress(setup.gc_stress).build();
    let run = if setup.shares_top_level { Engine::run } else { Engine::run_private };
    let result =
        engine.compile(case.source.clone()).and_then(|program| Ok(run(&engine, &program)?));
    let error = result.map_or_else(|errors| format!("{errors}\n"), |_| String::new());
    let jit = engine.jit_report();
    Outcome { output: output.take(), error, jit, leaks: engine.clear_and_count_leaks() }
}

fn check_result(case: &Case, outcome: &Outcome, reference: &Outcome) -> Result<(), String> {
    let Outcome { output, error, leaks, .. } = outcome;
    match &case.expected {
        Expected::Run { output: wanted, error_parts } => {
            if error_parts.is_empty() && !error.is_empty() {
                return Err(format!("it failed:\n{error}"));
            }
            compare("output", wanted, output)?;
            if let Some(missing) = error_parts.lines().find(|part| !error.contains(part)) {
                return Err(format!("expected an error with `{missing}`, but got:\n{error}"));
            }
        }
        Expected::Screen(wanted) => compare("output", wanted, &format!("{output}{error}"))?,
        Expected::Compiles => {}
    }
    compare("error, beside interp's,", &reference.error, error)?;
    if *leaks > 0 {
        return Err(format!("{leaks} objects are left alive"));
    }
    Ok(())
}

fn compare(what: &str, wanted: &str, got: &str) -> Result<(), String> {
    if wanted == got {
        return Ok(());
    }
    let [wanted, got] = [wanted, got].map(|text| text.split_inclusive('\n').collect::<Vec<_>>());
    let differing = (0..wanted.len().max(got.len())).filter(|&at| wanted.get(at) != got.get(at));
    let show = |at: usize| {
        let [wanted, got] = [&wanted, &got].map(|lines| lines.get(at).unwrap_or(&""));
        format!("\nline {}:\n  expected {wanted:?}\n  but got  {got:?}", at + 1)
    };
    Err(format!("the {what} differs{}", differing.take(10).map(show).collect::<String>()))
}
