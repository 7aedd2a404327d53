//! The ways to run a generated program, and what is compared afterwards.

use std::io::Cursor;
use std::task::Poll;

use naux::{Engine, EngineBuilder, EngineKind, Error, ErrorKind, Program, Value};
use naux_jit::{InjectedFault, Pass, Tier};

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
    pub only_tier: Option<Tier>,
    pub is_adaptive: bool,
    pub disabled: Option<Pass>,
    pub gc_stress: bool,
    /// It runs as a task that pauses after so much work.
    pub pause_every: Option<u64>,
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
            only_tier: None,
            is_adaptive: false,
            disabled: None,
            gc_stress: false,
            pause_every: None,
        }
    }

    /// The vm; both tiers at a low and a high threshold; and the optimizing tier alone. One has
    /// failing guards, one pauses, and some lack a pass or collect at every chance.
    pub fn for_seed(seed: u64) -> [Self; 4] {
        let mut rng = fastrand::Rng::with_seed(!seed);
        let optimizing = Self { only_tier: Some(Tier::Optimizing), ..Self::jit(rng.u32(1..=12)) };
        let mut setups =
            [Self::VM, Self::jit(rng.u32(1..=2)), Self::jit(rng.u32(3..=16)), optimizing];
        for setup in &mut setups {
            (setup.shares_top_level, setup.is_adaptive) = (rng.bool(), rng.u8(..4) == 0);
            (setup.in_background, setup.gc_stress) = (rng.u8(..8) == 0, rng.u8(..8) == 0);
            setup.disabled = rng.choice(Pass::ALL).copied().filter(|_| rng.u8(..8) == 0);
        }
        setups[rng.usize(1..=3)].injected_fault = Some(InjectedFault::FailEachGuard(rng.u8(..3)));
        setups[rng.usize(..4)].pause_every = Some(rng.u64(1..64));
        setups
    }
}

pub struct Outcome {
    /// The output, and then the whole report of the error.
    pub screen: String,
    pub has_entered: bool,
    /// Whether baseline code was followed by optimised code.
    pub has_changed_tier: bool,
    /// Whether that code then met something that it had not expected.
    pub has_deopted_after_promotion: bool,
    pub has_kernel: bool,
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

/// In some pauses the collector runs, and in some all compiled code is dropped under the task.
fn run_with_pauses(engine: &Engine, program: &Program, seed: u64) -> Result<Value, Error> {
    let (mut task, mut rng) = (engine.start_program(program), fastrand::Rng::with_seed(seed));
    loop {
        match (task.resume(), rng.u8(..16)) {
            (Poll::Ready(result), _) => return result,
            (Poll::Pending, 0) => engine.collect_garbage(),
            (Poll::Pending, 1) => engine.register("replaced in a pause", || ())?,
            (Poll::Pending, _) => {}
        }
    }
}

pub fn run(seed: u64, program: &Program, setup: Setup) -> Outcome {
    let (host, output) = MemoryHost::new(Cursor::new(String::new()));
    let mut builder = Engine::builder()
        .kind(setup.kind)
        .jit_threshold(setup.threshold)
        .jit_in_background(setup.in_background)
        .host(host);
    builder = builder.gc_stress(setup.gc_stress).jit_settings(|jit| {
        jit.only_tier = setup.only_tier;
        #[allow(unsafe_code)]
        // SAFETY: the faults change only numbers and traces, and each access keeps its own check.
        unsafe {
            jit.inject(setup.injected_fault)
        };
        jit.is_adaptive = setup.is_adaptive;
        setup.disabled.into_iter().for_each(|pass| jit.disable(pass));
    });
    // Every engine must stop at the same point.
    builder = match seed % 10 {
        0 => builder.max_work(20 + seed % 200),
        5 => builder.max_work(20 + seed % 1000),
        1 => builder.max_call_depth(seed as usize / 10 % 28),
        _ => builder,
    };
    if !seed.is_multiple_of(5) && is_long(program) {
        builder = builder.max_work(MUCH_WORK);
    }
    let engine = setup.pause_every.into_iter().fold(builder, EngineBuilder::pause_every).build();
    let result = match setup.pause_every {
        Some(_) => run_with_pauses(&engine, program, seed),
        None if setup.shares_top_level => engine.run(program),
        None => engine.run_private(program),
    };
    let error = result.err().map(|error| error.to_string()).unwrap_or_default();
    let report = engine.jit_report();
    let (units, declined) = (&report.details().units, &report.details().declined);
    let deopts = units.iter().flat_map(|unit| &unit.deopts);
    let optimized = || units.iter().filter(|unit| unit.tier == Tier::Optimizing);
    let has_changed_tier =
        units.iter().any(|unit| unit.tier == Tier::Baseline) && optimized().next().is_some();
    Outcome {
        screen: output.take() + &error,
        has_entered: units.iter().any(|unit| unit.entries > 0),
        has_changed_tier,
        has_deopted_after_promotion: has_changed_tier
            && setup.injected_fault.is_none()
            && optimized().any(|unit| !unit.deopts.is_empty()),
        has_kernel: optimized().any(|unit| unit.kernels > 0),
        forced_deopts: deopts
            .filter(|deopt| deopt.reason.contains("test"))
            .map(|deopt| deopt.count)
            .sum(),
        leaks: engine.clear_and_count_leaks(),
        compiler_failure: declined
            .iter()
            .find(|each| each.is_failure())
            .map(|each| each.reason.clone()),
    }
}
