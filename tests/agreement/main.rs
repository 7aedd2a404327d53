//! Generated programs must print and fail alike on every engine, and leave no object behind.
//!
//! `NAUX_PROGRAMS=FIRST..END cargo test --release --test agreement` runs other seeds than the usual few.

mod generator;
#[path = "../support/host.rs"]
mod host;
mod setup;
#[path = "../support/tagged_pointers.rs"]
mod tagged_pointers;

use std::ops::Range;

use naux::vm::ir::disasm_function;
use naux::{Engine, Program, Source};
use naux_ir::frontend::format;
use naux_jit::InjectedFault;
use setup::{Outcome, Setup, run};

const USUAL_SEEDS: Range<u64> = 0..200;

fn seeds() -> Range<u64> {
    std::env::var("NAUX_PROGRAMS").map_or(USUAL_SEEDS, |range| {
        let (first, end) = range.split_once("..").expect("a range such as 0..1000");
        first.parse().unwrap()..end.parse().unwrap()
    })
}

fn compile(source: Source) -> Program {
    Engine::new().compile(source).unwrap_or_else(|errors| panic!("{errors}"))
}

fn generated(seed: u64) -> (String, Program) {
    let text = generator::program(seed);
    (text.clone(), compile(Source::new("generated.naux", text)))
}

#[test]
fn the_engines_agree() {
    let (mut compiled, mut forced_deopts, mut failed) = (0, 0, Vec::new());
    let (mut promoted, mut deopted_after_promotion, mut vectorized) = (0, 0, 0);
    for seed in seeds() {
        let (text, program) = generated(seed);
        let expected = run(seed, &program, Setup::INTERP).screen;
        let mut outcomes = Vec::new();
        for setup in Setup::for_seed(seed) {
            let outcome = run(seed, &program, setup);
            if let Some(problem) = outcome.problem(&expected) {
                println!("seed {seed}, {setup:?}: {problem}\n{text}");
                failed.push(seed);
            }
            forced_deopts += outcome.forced_deopts;
            outcomes.push(outcome);
        }
        let any = |has: fn(&Outcome) -> bool| usize::from(outcomes.iter().any(has));
        compiled += any(|outcome| outcome.has_entered);
        vectorized += any(|outcome| outcome.has_kernel);
        promoted += any(|outcome| outcome.has_changed_tier);
        deopted_after_promotion += any(|outcome| outcome.has_deopted_after_promotion);
    }
    let count = seeds().count();
    println!(
        "{count} programs, of which {compiled} entered compiled code; {forced_deopts} forced deopts"
    );
    println!("{promoted} changed tier, and {deopted_after_promotion} deopted after that");
    println!("{vectorized} had a kernel");
    assert!(failed.is_empty(), "the engines differ for the seeds {failed:?}");
    assert!(count < 20 || compiled * 2 > count && forced_deopts > 0, "the JIT was hardly tried");
    assert!(count < 200 || vectorized * 100 > count, "too few programs had a kernel");
    assert!(count < 100 || promoted * 4 > count, "too few programs changed tier");
    assert!(count < 100 || deopted_after_promotion * 10 > count, "too few deopted after that");
}

#[test]
fn a_wrong_fast_path_is_caught() {
    type Generate = fn(u64) -> String;
    let on_lanes = |seed| generator::on_theme(generator::LANES, seed);
    // The general programs are the quicker to run, and the richer in arithmetic.
    let faults: [(_, Generate); 7] = [
        (InjectedFault::WrongComparison, generator::general::program),
        (InjectedFault::WrongNegation, generator::general::program),
        (InjectedFault::UncheckedLanes, on_lanes),
        (InjectedFault::IgnoredAliasing, on_lanes),
        (InjectedFault::LostPeeledIteration, on_lanes),
        (InjectedFault::ZeroForMiss, on_lanes),
        (InjectedFault::LostTailCalls, |seed| generator::on_theme(generator::TAIL_CALLS, seed)),
    ];
    for (injected_fault, generate) in faults {
        let wrong = Setup { injected_fault: Some(injected_fault), ..Setup::jit(7) };
        let caught = (0..2000).find(|&seed| {
            let program = compile(Source::new("generated.naux", generate(seed)));
            run(seed, &program, wrong).problem(&run(seed, &program, Setup::INTERP).screen).is_some()
        });
        println!(
            "{injected_fault:?} is caught by the seed {}",
            caught.expect("no program shows the fault")
        );
    }
}

#[test]
fn a_listing_assembles_to_itself_and_runs_alike() {
    for seed in seeds() {
        let (text, program) = generated(seed);
        let assembled = compile(Source::listing("generated.nxir", program.to_listing()));
        assert_eq!(assembled.to_listing(), program.to_listing(), "{text}");
        let expected = without_underlines(&run(seed, &program, Setup::VM).screen);
        let mut outcome = run(seed, &assembled, Setup::VM);
        outcome.screen = without_underlines(&outcome.screen);
        assert_eq!(outcome.problem(&expected), None, "{text}");
    }
}

/// A listing keeps the point of an error, but not its range.
fn without_underlines(screen: &str) -> String {
    let is_underline = |line: &str| line.trim().trim_end_matches('^').trim_end() == "|";
    screen.split_inclusive('\n').filter(|line| !is_underline(line)).collect()
}

#[test]
fn formatting_keeps_the_ir() {
    let ir =
        |program: &Program| program.functions().iter().map(disasm_function).collect::<String>();
    for seed in seeds() {
        let (text, program) = generated(seed);
        let tidy = format(&text);
        assert_eq!(ir(&compile(Source::new("generated.naux", &tidy))), ir(&program), "{text}");
        assert_eq!(format(&tidy), tidy);
    }
}

#[test]
fn a_call_that_is_too_deep_leaves_no_rest_list_behind() {
    let source = "~ fn down($n, $by = 1, ...$rest)\n ^ down(...[$n + $by])\n~ end\ndown(0)";
    for kind in [naux::EngineKind::Interp, naux::EngineKind::Vm, naux::EngineKind::Jit] {
        let engine = naux::Engine::builder().kind(kind).max_call_depth(5).build();
        assert!(engine.eval(source).unwrap_err().to_string().contains("limit"), "{kind:?}");
        assert_eq!(engine.clear_and_count_leaks(), 0, "{kind:?}");
    }
}
