//! Generated programs must print what their twins in C do. `NAUX_PROGRAMS=N` tries more of them.

use std::process::Command;

use naux::{Engine, EngineKind};
use naux_jit::{Declined, InjectedFault, Tier};
use naux_nore::Program;

use crate::generator::{Twin, twins};
use crate::support::inject;
use crate::support::{program, run_on};

fn output_in_c(source: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let (file, binary) = (folder.path().join("twin.c"), folder.path().join("twin"));
    std::fs::write(&file, source).unwrap();
    let built =
        Command::new("cc").args(["-w", "-ffp-contract=off", "-o"]).args([&binary, &file]).status();
    assert!(built.unwrap().success(), "{source}");
    String::from_utf8(Command::new(binary).output().unwrap().stdout).unwrap()
}

#[test]
fn every_engine_agrees_with_c() {
    let count = std::env::var("NAUX_PROGRAMS").map_or(25, |count| count.parse().unwrap());
    let (mut entered, mut optimized, mut finished) = (0, 0, 0);
    for seed in 0..count {
        let Twin { nore, c } = twins(seed);
        let program =
            Program::compile(&Engine::new(), &*nore).unwrap_or_else(|errors| panic!("{errors}"));
        let wanted = output_in_c(&c);
        let jit = |threshold| Engine::builder().jit_threshold(threshold).jit_in_background(false);
        let builders = [
            Engine::builder().kind(EngineKind::Interp),
            Engine::builder().kind(EngineKind::Vm),
            jit(1 + seed as u32 % 3).jit_settings(|jit| {
                inject(jit, Some(InjectedFault::FailEachGuard(seed as u8 % 4)));
                jit.only_tier = (seed % 2 == 1).then_some(Tier::Optimizing);
            }),
            jit(2 + seed as u32 % 30),
            jit(1 + seed as u32 % 12).jit_settings(|jit| jit.only_tier = Some(Tier::Optimizing)),
        ];
        for (index, builder) in builders.into_iter().enumerate() {
            let (screen, engine) = run_on(builder, &program);
            assert_eq!(screen, wanted.trim_end(), "seed {seed}, engine {index}:\n{nore}");
            let report = engine.jit_report();
            let (units, declined) = (&report.details().units, &report.details().declined);
            assert!(!declined.iter().any(Declined::is_failure), "seed {seed}: {report}");
            let has_entered = |tier| units.iter().any(|unit| unit.tier == tier && unit.entries > 0);
            entered += u64::from(index == 3 && has_entered(Tier::Baseline));
            optimized += u64::from(index == 4 && has_entered(Tier::Optimizing));
        }
        finished += u64::from(!wanted.contains('R'));
    }
    println!(
        "{count} programs, of which {entered} entered baseline code, {optimized} optimised code, and {finished} had no panic"
    );
    assert!(entered.min(optimized) * 2 > count && finished * 2 > count, "too little was tried");
}

#[test]
fn a_store_that_is_wrongly_dropped_is_caught() {
    let declarations = "func between(mut ref a: [i64], ref b: [i64], n: i64): i64 = {
        if (a.len != 1 || b.len != 1) { return 0 }
        mut sum: i64 = 0
        for i in 0..n { a[0] = i sum += b[0] a[0] = -1 }
        sum
    }";
    let body = "mut one: [i64; 1] = [0] for n in 98..101 { say(between(mut ref one, ref one, n)) }";
    let program = Program::compile(&Engine::new(), program(declarations, body)).unwrap();
    let [sound, faulty] = [None, Some(InjectedFault::UnseenLoads)].map(|fault| {
        let builder = Engine::builder().jit_threshold(2).jit_settings(|jit| {
            jit.only_tier = Some(Tier::Optimizing);
            inject(jit, fault);
        });
        run_on(builder, &program).0
    });
    assert_eq!(sound, "4753 4851 4950");
    assert_ne!(faulty, sound);
}
