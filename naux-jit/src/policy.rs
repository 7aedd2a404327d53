//! When code is watched, compiled, entered and replaced.
//!
//! A entry point is left alone until it is nearly hot, so that its feedback describes its steady state.
//! It is then watched for its last iterations and compiled. Each replacement tolerates twice as many
//! wrong guesses as the one before, which bounds the time spent compiling.

use std::mem::ManuallyDrop;
use std::rc::Rc;
use std::sync::mpsc::{Receiver, TryRecvError};
use std::time::Instant;

use naux_vm::bytecode::{EntryPoint, Function};
use naux_vm::tier::{DeoptFrames, Outcome, Tier, Verdict};
use naux_vm::{Runtime, Value};

use crate::compiler::Job;
use crate::pool::{Answer, COMPILER_STACK, Worker};
use crate::profile::Profile;
use crate::report::{Declined, Subject};
use crate::translate::{Built, build};
use crate::unit::{Terms, Unit};
use crate::{Jit, Settings};

/// The most calls or iterations that are watched before the first compilation, and before a later one.
const WATCHED_ITERATIONS: u32 = 40;
const WATCHED_AGAIN: u32 = 4;
/// A watched turn ends after this many instructions, and this many for each of its function's.
const WATCHED_STEPS: (u32, u32) = (2000, 2);
/// A entry point that has been compiled this often is left to the vm.
const MOST_COMPILATIONS: u32 = 24;
/// Rebuilding a frame costs several calls of the vm. After a recursion too deep for the native
/// stack, the vm therefore makes the next calls itself.
const MANY_FRAMES: u32 = 1000;
const CALLS_PER_REBUILT_FRAME: u32 = 32;
/// The calls or iterations between two looks at whether the code is ready.
const TURNS_WHILE_COMPILING: u32 = 64;
/// Long code is watched for fewer iterations, so as not to spend more than this many instructions.
const WATCHED_INSTRUCTIONS: u32 = 12_000;
/// After the first few entry points, each needs more heat than the one before, up to about what makes the
/// vm spend as long on it as compiling does.
const EAGER_SPOTS: u32 = 24;
const HEAT_PER_SPOT: u32 = 200;
const MOST_HEAT: u32 = 40_000;
/// Entering and leaving compiled code costs about this many instructions of the vm.
const VISIT_COST: u32 = 30;
/// Where visits are short or end in an error, the vm makes this many iterations or calls between them.
const PAUSE: u32 = 32;
const PARDONS: u32 = 200;

#[derive(Default)]
pub(crate) struct SpotState {
    phase: Phase,
    compilations: u32,
}

#[derive(Clone, Default)]
enum Phase {
    #[default]
    Cold,
    /// With the heat that it has gained beyond the threshold.
    Warm(u32),
    /// With the iterations still to watch, and the unit that is being replaced.
    Watched(u32, Option<Rc<Unit>>),
    Compiling(Rc<Unit>, Rc<Receiver<Answer>>),
    Compiled(Rc<Unit>),
    Declined,
}

impl Tier for Jit {
    fn first_countdown(&self) -> u32 {
        self.settings.threshold.saturating_sub(WATCHED_ITERATIONS)
    }

    fn on_hot(
        &self,
        runtime: &Runtime,
        function: &Function,
        entry: usize,
        registers: &mut [Value],
        deoptimized: &mut DeoptFrames,
    ) -> Verdict {
        let state = &Profile::of(function).entry_points[entry];
        let untouched = |countdown| Verdict { countdown, outcome: Outcome::Untouched };
        let decline = |reason| {
            self.declined
                .borrow_mut()
                .push(Declined { subject: Subject::of(function, entry), reason });
            Phase::Declined
        };
        loop {
            let phase = state.borrow().phase.clone();
            let next = match phase {
                Phase::Compiled(unit) if unit.is_spent() => {
                    Phase::Watched(self.settings.threshold.min(WATCHED_AGAIN), Some(unit))
                }
                Phase::Compiled(unit) => {
                    let Some(compiled) = unit.compiled() else { return untouched(0) };
                    unit.entries.set(unit.entries.get() + 1);
                    let (entry, registers) = (compiled.code.entry(), registers.as_mut_ptr());
                    let outcome = self.context.enter(runtime, entry, registers, deoptimized);
                    let countdown = match deoptimized.frames.len() as u32 {
                        frames @ MANY_FRAMES.. => frames * CALLS_PER_REBUILT_FRAME,
                        1.. if self.context.has_raised.get() && self.settings.is_thrifty => PAUSE,
                        _ => unit.pause,
                    };
                    return Verdict { countdown, outcome };
                }
                Phase::Cold => Phase::Warm(0),
                Phase::Warm(heat) if heat < self.extra_heat() => {
                    state.borrow_mut().phase = Phase::Warm(self.extra_heat());
                    return untouched(self.extra_heat() - heat);
                }
                Phase::Warm(_) => {
                    self.watched_spots.set(self.watched_spots.get().saturating_add(1));
                    let EntryPoint { start, last } = function.entry_points[entry];
                    let iterations =
                        (WATCHED_INSTRUCTIONS / (last - start + 1)).clamp(1, WATCHED_ITERATIONS);
                    Phase::Watched(self.settings.threshold.clamp(1, iterations), None)
                }
                Phase::Watched(0, replaced) => {
                    replaced.into_iter().for_each(|unit| self.retire(&unit));
                    state.borrow_mut().compilations += 1;
                    let compilations = state.borrow().compilations;
                    self.compile(runtime, function, entry, compilations).unwrap_or_else(decline)
                }
                Phase::Compiling(unit, answer) => match answer.try_recv() {
                    Err(TryRecvError::Empty) => return untouched(TURNS_WHILE_COMPILING),
                    Err(TryRecvError::Disconnected) => decline("the compiler has stopped".into()),
                    Ok(Err(reason)) => decline(reason),
                    Ok(Ok(compiled)) => {
                        unit.install(compiled);
                        Phase::Compiled(unit)
                    }
                },
                Phase::Watched(iterations, replaced) => {
                    state.borrow_mut().phase = Phase::Watched(iterations - 1, replaced);
                    runtime.watch(
                        WATCHED_STEPS.0.saturating_add(WATCHED_STEPS.1 * function.ops.len() as u32),
                    );
                    return untouched(0);
                }
                Phase::Declined => return untouched(u32::MAX),
            };
            state.borrow_mut().phase = next;
        }
    }

    fn call(
        &self,
        runtime: &Runtime,
        function: &Function,
        registers: &[ManuallyDrop<Value>],
        deoptimized: &mut DeoptFrames,
    ) -> Outcome {
        let registers = registers.as_ptr().cast::<Value>().cast_mut();
        self.context.enter(runtime, function.native_entry.get(), registers, deoptimized)
    }

    fn before(&self, function: &Function, pc: usize, registers: &[Value]) {
        Profile::of(function).sites.borrow_mut()[pc].before(function, pc, registers);
    }

    fn after(&self, function: &Function, pc: usize, registers: &[Value]) {
        Profile::of(function).sites.borrow_mut()[pc].after(function, pc, registers);
    }

    fn invalidate(&self) {
        self.drop_units(|_| true);
    }

    fn forget(&self, function: &Function) {
        self.drop_units(|unit| std::ptr::eq(&*unit.functions[0], function));
    }
}

impl Jit {
    /// The calls or iterations that the next entry point needs beyond the threshold.
    fn extra_heat(&self) -> u32 {
        let late_spots = self.watched_spots.get().saturating_sub(EAGER_SPOTS);
        if self.settings.is_thrifty {
            late_spots.saturating_mul(HEAT_PER_SPOT).min(MOST_HEAT)
        } else {
            0
        }
    }

    fn terms(&self, function: &Function, entry: usize, attempt: u32) -> Terms {
        let Settings { threshold, is_thrifty, .. } = self.settings;
        let is_short = is_thrifty && Profile::steps_per_visit(function, entry) < VISIT_COST;
        Terms {
            patience: u64::from(threshold / 64 + 1) << (attempt - 1),
            pardons: if is_thrifty { PARDONS } else { 0 },
            pause: if is_short { PAUSE } else { 0 },
        }
    }

    fn compile(
        &self,
        runtime: &Runtime,
        function: &Function,
        entry: usize,
        attempt: u32,
    ) -> Result<Phase, String> {
        if attempt > MOST_COMPILATIONS {
            return Err("its types keep changing".into());
        }
        stacker::maybe_grow(COMPILER_STACK, 2 * COMPILER_STACK, || {
            let start = Instant::now();
            let Built { graph, functions, referenced } =
                build(runtime, function, entry, self.context.missing())?;
            let terms = self.terms(function, entry, attempt);
            let unit = Rc::new(Unit::new(functions, referenced, entry, terms, start));
            let addresses = self.context.addresses(runtime, &unit);
            let Settings { keep_listings: keeps_listings, in_background, injected_fault, .. } =
                self.settings;
            let mut worker = self.worker.borrow_mut();
            let worker = worker.get_or_insert_with(|| Worker::new(in_background));
            self.units.borrow_mut().push(unit.clone());
            Ok(Phase::Compiling(
                unit,
                worker.submit(Job { graph, addresses, keeps_listings, injected_fault }).into(),
            ))
        })
    }

    /// Draws the lessons from a spent unit. Its code stays while compiled frames may be using it.
    fn retire(&self, unit: &Unit) {
        unit.learn();
        self.drop_units(|unit| unit.is_spent() && !is_current(unit));
    }

    fn drop_units(&self, is_chosen: impl Fn(&Unit) -> bool) {
        if self.context.is_running() {
            return;
        }
        let dropped: Vec<_> =
            self.units.borrow_mut().extract_if(.., |unit| is_chosen(unit)).collect();
        for unit in dropped {
            unit.withdraw();
            if is_current(&unit) {
                Profile::of(&unit.functions[0]).entry_points[unit.entry].take();
            }
            self.remember(unit.report());
        }
    }
}

/// Whether the unit's entry point still refers to it.
fn is_current(unit: &Unit) -> bool {
    match &Profile::of(&unit.functions[0]).entry_points[unit.entry].borrow().phase {
        Phase::Compiling(current, _)
        | Phase::Compiled(current)
        | Phase::Watched(_, Some(current)) => std::ptr::eq(&**current, unit),
        _ => false,
    }
}
