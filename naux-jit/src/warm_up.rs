//! When code is profiled, first compiled and entered.
//!
//! An entry point is left alone for the first quarter of the threshold, so that its feedback
//! describes its steady state. Then come three rounds of probes, each of which samples a few runs
//! of every instruction, however rarely that runs. A loop with short visits leaves its turn to the
//! loop or function around it, whose code then holds it.

use std::mem::ManuallyDrop;
use std::rc::Rc;

use naux_vm::bytecode::Function;
use naux_vm::vm::sampler::Sampler;
use naux_vm::vm::tier::{self, DeoptFrames, Outcome};
use naux_vm::{Runtime, Value};

use crate::entry_state::{Entry, Phase};
use crate::native::helpers;
use crate::profile::Profile;
use crate::unit::Unit;
use crate::{Jit, Tier};

const ROUNDS: u32 = 3;
/// Each earlier round takes half as many, since the code may yet go cold.
const SAMPLES_IN_LAST_ROUND: u8 = 16;
/// The runs that are profiled after code has deopted too often.
const RUNS_PROFILED_AGAIN: u32 = 8;
/// What has run this often while a loop in it got hot is compiled in place of that loop.
pub(crate) const MANY_VISITS: u64 = 8;
/// An entry point whose code has failed this often is left to the vm.
const MOST_FAILURES: u32 = 24;
/// The runs between two looks at whether the code is ready.
const RUNS_WHILE_COMPILING: u32 = 64;
/// Rebuilding a frame costs several calls of the vm. After a recursion too deep for the native
/// stack, the vm therefore makes the next calls itself.
const MANY_FRAMES: u32 = 1000;
const CALLS_PER_REBUILT_FRAME: u32 = 32;
/// Where visits are short or end in an error, the vm makes this many runs between them.
pub(crate) const PAUSE: u32 = 32;

impl tier::Tier for Jit {
    fn start_sampling(&self, sampler: Rc<Sampler>) {
        self.context.sampler.get_or_init(|| sampler);
    }

    fn first_countdown(&self) -> u32 {
        self.settings.threshold / (ROUNDS + 1)
    }

    fn vm_entry(&self) -> usize {
        helpers::vm_entry()
    }

    fn on_hot(
        &self,
        runtime: &Runtime,
        function: &Function,
        entry: usize,
        registers: &mut [Value],
        deoptimized: &mut DeoptFrames,
    ) -> Outcome {
        let entry = Entry::of(function, entry);
        if entry.tier().is_none() {
            self.advance(runtime, entry);
        }
        let unit = entry.unit.borrow().clone();
        unit.map_or(Outcome::Untouched, |unit| self.enter(runtime, &unit, registers, deoptimized))
    }

    #[inline]
    fn call(
        &self,
        runtime: &Runtime,
        function: &Function,
        registers: &[ManuallyDrop<Value>],
    ) -> Outcome {
        let registers = registers.as_ptr().cast::<Value>().cast_mut();
        self.context.enter(runtime, function.native_entry(), registers)
    }

    fn swap_deopt_frames(&self, empty: &mut DeoptFrames) {
        self.context.swap_deopt_frames(empty);
    }

    fn before(&self, function: &Function, pc: usize, registers: &[Value]) {
        let site = &mut Profile::of(function).sites.borrow_mut()[pc];
        site.before(function, pc, registers);
        function.set_probe(pc, site.samples_left > 0);
    }

    fn after(&self, function: &Function, pc: usize, registers: &[Value]) {
        Profile::of(function).sites.borrow_mut()[pc].after(function, pc, registers);
    }

    fn invalidate(&self, is_affected: &dyn Fn(&Function) -> bool) {
        self.context.make_paused_frames_stale();
        self.drop_units(|unit| unit.functions.iter().any(|function| is_affected(function)));
    }

    fn swap_frames(&self, runtime: &Runtime, other: &mut naux_vm::runtime::CompiledFrames) {
        self.context.swap_frames(runtime, other);
    }

    fn forget(&self, function: &Function) {
        self.drop_units(|unit| std::ptr::eq(unit.entry().function, function));
    }
}

impl Jit {
    pub(crate) fn runs(&self, entry: Entry) -> u64 {
        entry.runs(tier::Tier::first_countdown(self))
    }

    fn enter(
        &self,
        runtime: &Runtime,
        unit: &Unit,
        registers: &mut [Value],
        deoptimized: &mut DeoptFrames,
    ) -> Outcome {
        let Some(compiled) = unit.compiled() else { return Outcome::Untouched };
        unit.entries.set(unit.entries.get() + 1);
        let code = compiled.code.entry();
        let outcome = self.context.enter(runtime, code, registers.as_mut_ptr());
        if let Outcome::Deoptimized = outcome {
            self.context.swap_deopt_frames(deoptimized);
        }
        let pause = match deoptimized.frames.len() as u32 {
            frames @ MANY_FRAMES.. => frames * CALLS_PER_REBUILT_FRAME,
            1.. if self.context.has_raised.get() && self.settings.is_adaptive => {
                // More inlining may bring the error and its handler into one unit.
                unit.entry().counter.update(|left| left - i64::from(PAUSE));
                PAUSE
            }
            _ => unit.pause,
        };
        if pause > 0 {
            unit.entry().set_countdown(pause);
        }
        outcome
    }

    /// Takes an entry point without code that may be entered one step further.
    #[cold]
    fn advance(&self, runtime: &Runtime, entry: Entry) {
        self.install_finished();
        match entry.phase.get() {
            Phase::Cold if self.hand_outward(entry) => {
                entry.phase.set(Phase::Postponed);
                entry.set_countdown(self.settings.threshold.saturating_mul(2));
            }
            Phase::Cold | Phase::Postponed => {
                let rounds = ROUNDS.min(self.settings.threshold);
                let runs = self.settings.threshold - tier::Tier::first_countdown(self);
                start_round(entry, rounds, runs / rounds);
            }
            Phase::Profiling { rounds_left: 0, .. } if entry.failures.get() >= MOST_FAILURES => {
                self.decline(entry, Tier::Baseline, "its types keep changing".into());
            }
            Phase::Profiling { rounds_left: 0, .. } => {
                entry.phase.set(Phase::Compiling);
                entry.set_countdown(RUNS_WHILE_COMPILING);
                self.compile(runtime, entry, self.settings.only_tier.unwrap_or(Tier::Baseline));
            }
            Phase::Profiling { rounds_left, runs_per_round } => {
                start_round(entry, rounds_left, runs_per_round);
            }
            Phase::Compiling => entry.set_countdown(RUNS_WHILE_COMPILING),
            Phase::Compiled if entry.tier().is_some() => {}
            Phase::Compiled => {
                self.retire(entry);
                start_round(entry, 1, RUNS_PROFILED_AGAIN.min(self.settings.threshold));
            }
            Phase::Declined => entry.set_countdown(u32::MAX),
        }
    }

    /// If the loop's visits are short, has the outermost code that visits it often profiled, at a
    /// pace that gets it compiled when the loop would have been.
    fn hand_outward(&self, entry: Entry) -> bool {
        let is_candidate = |outer: &Entry| {
            self.settings.is_adaptive
                && self.runs(*outer) >= MANY_VISITS
                && Profile::liveness(outer.function).is_ok()
                && outer.phase.get() != Phase::Declined
        };
        let outward = std::iter::successors(entry.enclosing(), |outer| outer.enclosing());
        let Some(outer) = outward.take_while(is_candidate).last() else { return false };
        if outer.phase.get() == Phase::Cold {
            start_round(outer, ROUNDS, self.runs(outer) as u32);
        }
        true
    }
}

fn start_round(entry: Entry, rounds: u32, runs_per_round: u32) {
    entry.phase.set(Phase::Profiling { rounds_left: rounds - 1, runs_per_round });
    entry.set_countdown(runs_per_round.saturating_sub(1));
    entry.probe(SAMPLES_IN_LAST_ROUND >> (rounds - 1));
}
