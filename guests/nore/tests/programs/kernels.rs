//! Loops over byte memory in vector registers, beside the reference interpreter.

use naux::{Engine, EngineKind};
use naux_jit::{InjectedFault, Tier};
use naux_nore::Program;

use crate::support::inject;
use crate::support::{program, run_on};

const STEPS: [&str; 6] = [
    "to[i] = from[i] + from[i]",
    "to[i] = T(7)",
    "if (from[i] > to[i]) { to[i] = from[i] }",
    "to[i] = from[i] + from[20]",
    "to[i] = T(1) total += from[i]",
    "to[i] = from[i] wide[i] += 3",
];
const LOOPS: [&str; 2] =
    ["for i in 0..len { STEP }", "mut i: i64 = len - 1 while (i >= 0) { STEP i -= 1 }"];

/// Runs the loop on two stretches of one slice, at many distances and lengths.
fn source(ty: &str, repetition: &str, step: &str) -> String {
    let repetition = repetition.replace("STEP", step).replace("T(", &format!("{ty}("));
    let subject = format!(
        "func subject(mut ref to: [{ty}], ref from: [{ty}], mut ref wide: [i64], len: i64): {ty} = {{
            mut total: {ty} = {ty}(0)
            {repetition}
            total
        }}"
    );
    let body = format!(
        "mut mem: Arena = arena(4000)
        mut all: [{ty}] = arena_alloc(mut ref mem, 200)
        mut wide: [i64] = arena_alloc(mut ref mem, 50)
        for turn in 0..24 {{
            for i in 0..200 {{ all[i] = {ty}((i * 37 + turn) % 101) }}
            val shift: i64 = if (turn < 12) {{ turn - 4 }} else {{ (turn - 18) * 12 }}
            mut digest: i64 = i64(subject(mut ref all[75 + shift..], ref all[75..], mut ref wide, 26 + turn))
            for i in 0..200 {{ digest = digest * 31 + i64(all[i]) + wide[i / 4] }}
            say(digest)
        }}"
    );
    program(&subject, &body)
}

/// Whether the optimizing tier agrees with interp, and whether it has vectorized `subject`.
fn try_out(source: &str, fault: Option<InjectedFault>) -> (bool, bool) {
    let program =
        Program::compile(&Engine::new(), source).unwrap_or_else(|errors| panic!("{errors}"));
    let (wanted, _) = run_on(Engine::builder().kind(EngineKind::Interp), &program);
    assert_eq!(wanted.split(' ').count(), 24, "{wanted}\n{source}");
    let builder = Engine::builder().jit_threshold(2).jit_settings(|jit| {
        jit.only_tier = Some(Tier::Optimizing);
        inject(jit, fault);
    });
    let (got, engine) = run_on(builder, &program);
    let report = engine.jit_report();
    let mut units = report.details().units.iter();
    (got == wanted, units.any(|unit| &*unit.subject.function == "subject" && unit.kernels > 0))
}

#[test]
fn every_scalar_runs_in_both_directions_at_any_overlap() {
    for ty in ["u8", "i32", "u32", "i64", "f64"] {
        let mut vectorized = 0;
        for (repetition, step) in LOOPS.iter().flat_map(|each| STEPS.map(|step| (each, step))) {
            let source = source(ty, repetition, step);
            let (agrees, has_kernel) = try_out(&source, None);
            assert!(agrees, "{source}");
            vectorized += usize::from(has_kernel);
        }
        assert!(vectorized > STEPS.len(), "only {vectorized} loops of {ty} had a kernel");
    }
}

#[test]
fn a_kernel_that_ignores_overlap_is_caught() {
    let source = source("i32", LOOPS[0], STEPS[0]);
    assert_eq!(try_out(&source, Some(InjectedFault::IgnoredAliasing)), (false, true));
}
