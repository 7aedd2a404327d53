//! The ways to run a generated program, and what is compared afterwards.

use std::io::Cursor;

use naux::{Engine, EngineKind, ErrorKind, Program};
use naux_jit::InjectedFault;

use crate::host::MemoryHost;

const MUCH_WORK: u64 = 10_000;

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub kind: EngineKind,
    pub threshold: u32,
    pub in_background: bool,
    /// Top-level variables are globals, as in the REPL, rather than slots, as in `naux run`.
    pub shares_top_level: bool,
    pub injected_fault: Option<InjectedFault>,
}

impl Setup {
    pub const INTERP: Self = Self { kind: EngineKind::Interp, ..Self::jit(1) };
    pub const VM: Self = Self { kind: EngineKind::Vm, ..Self::jit(1) };

    pub const fn jit(threshold: u32) -> Self {
        Self {
            kind: EngineKind::Jit,
            threshold,
            in_background: false,
            shares_top_level: false,
            injected_fault: None,
        }
    }

    /// The vm, and the JIT at a low and a high threshold, one of them with failing guards.
    pub fn for_seed(seed: u64) -> [Self; 3] {
        let mut rng = fastrand::Rng::with_seed(!seed);
        let mut setups = [Self::VM, Self::jit(rng.u32(1..=3)), Self::jit(rng.u32(4..=16))];
        setups.iter_mut().for_each(|setup| setup.shares_top_level = rng.bool());
        setups[rng.usize(1..=2)].injected_fault = Some(InjectedFault::FailEachGuard(rng.u8(..3)));
        setups[1].in_background = rng.u8(..4) == 0;
        setups
    }
}

pub struct Outcome {
    /// The output, and then the whole report of the error.
    pub screen: String,
    pub has_entered: bool,
    pub forced_deopts: u64,
    leaks: usize,
    compiler_failure: Option<String>,
}

impl Outcome {
    pub fn problem(&self, expected: &str) -> Option<String> {
        if self.screen != expected {
            let lines =
                self.screen.lines().zip(expected.lines()).find(|(got, wanted)| got != wanted);
            return Some(format!("the first lines that differ, got and wanted, are {lines:?}"));
        }
        let leaks = (self.leaks > 0).then(|| format!("{} objects are left alive", self.leaks));
        leaks.or(self.compiler_failure.clone())
    }
}

/// A few programs print lists that hold each other many times over, which would take hours.
fn is_long(program: &Program) -> bool {
    let (host, _) = MemoryHost::new(Cursor::new(String::new()));
    let engine = Engine::builder().kind(EngineKind::Vm).host(host).max_work(MUCH_WORK).build();
    engine.run_private(program).is_err_and(|error| error.kind() == ErrorKind::Limit)
}

pub fn run(seed: u64, program: &Program, setup: Setup) -> Outcome {
    let (host, output) = MemoryHost::new(Cursor::new(String::new()));
    let mut builder = Engine::builder()
        .kind(setup.kind)
        .jit_threshold(setup.threshold)
        .jit_in_background(setup.in_background)
        .host(host);
    builder = setup
        .injected_fault
        .into_iter()
        .fold(builder, |builder, injected_fault| builder.inject_jit_fault(injected_fault));
    // Every engine must stop at the same point.
    builder = match seed % 10 {
        0 | 5 => builder.max_work(20 + seed % 200),
        1 => builder.max_call_depth(seed as usize / 10 % 28),
        _ => builder,
    };
    if !seed.is_multiple_of(5) && is_long(program) {
        builder = builder.max_work(MUCH_WORK);
    }
    let engine = builder.build();
    let run = if setup.shares_top_level { Engine::run } else { Engine::run_private };
    let error = run(&engine, program).err().map(|error| error.to_string()).unwrap_or_default();
    let report = engine.jit_report();
    let (units, declined) = (&report.details().units, &report.details().declined);
    let exits = units.iter().flat_map(|unit| &unit.deopts);
    Outcome {
        screen: output.take() + &error,
        has_entered: units.iter().any(|unit| unit.entries > 0),
        forced_deopts: exits
            .filter(|exit| exit.reason.contains("test"))
            .map(|exit| exit.count)
            .sum(),
        leaks: engine.clear_and_count_leaks(),
        compiler_failure: declined
            .iter()
            .map(|declined| declined.reason.clone())
            .find(|reason| reason.contains("Cranelift") || reason.contains("stopped")),
    }
}
