//! The limits of a run, and their counters.

use std::cell::Cell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::InterruptFlag;
use super::timer::Alarm;
use crate::{Fault, Result};

/// So many steps within builtins and operators count as one loop iteration or call.
const STEPS_PER_FUEL: usize = 1000;
/// The largest fuel is left to mean that no run is under way.
const MOST_WORK: u64 = u64::MAX - 2;
const TOO_DEEP: &str = "calls are nested more than";

/// Whether it is the limit on the depth of calls, after which a run can go on further out.
pub fn is_too_deep(error: &naux_ir::Error) -> bool {
    error.kind() == naux_ir::ErrorKind::Limit && error.message().starts_with(TOO_DEEP)
}

/// Copying, comparing or searching so many bytes is one step.
pub const BYTES_PER_STEP: usize = 16;

/// What each run of an engine may use.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The calls that may be under way.
    pub call_depth: usize,
    /// Loop iterations and calls.
    pub work: Option<u64>,
    /// The work after which a task pauses.
    pub slice: Option<u64>,
    /// Time on the wall clock.
    pub time: Option<Duration>,
    /// The bytes that all values may take together.
    pub memory: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { call_depth: 200_000, work: None, slice: None, time: None, memory: 4 << 30 }
    }
}

/// The counters of a run that is not the one under way.
pub(crate) struct RunMeter {
    depth_left: isize,
    fuel: u64,
    reserve: u64,
    steps: usize,
    deadline: Option<Instant>,
    is_task: bool,
    is_cancelled: bool,
}

impl RunMeter {
    pub fn of_new_task() -> Self {
        let (depth_left, reserve, steps, deadline, is_cancelled) = Default::default();
        Self { depth_left, fuel: u64::MAX, reserve, steps, deadline, is_task: true, is_cancelled }
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    pub fn is_out_of_time(&self) -> bool {
        self.deadline.is_some_and(|deadline| deadline <= Instant::now())
    }
}

/// The counters of one engine.
pub struct Meter {
    /// How many more calls may start before one returns.
    pub depth_left: Cell<isize>,
    /// How many more loop iterations and calls may start, if the work of a run is limited.
    pub fuel: Cell<u64>,
    /// The work that is left beyond `fuel`, which in a task is that of one slice.
    reserve: Cell<u64>,
    is_task: Cell<bool>,
    deadline: Cell<Option<Instant>>,
    /// The steps that have not been counted as work yet.
    steps: Cell<usize>,
    /// The work of the last run that has ended.
    last_work: Cell<u64>,
    limits: Limits,
    interrupt_flag: Arc<InterruptFlag>,
    alarm: Option<Arc<Alarm>>,
}

impl Meter {
    pub(crate) fn new(limits: Limits) -> Self {
        let is_metered = limits.work.or(limits.slice).is_some();
        let interrupt_flag = Arc::new(InterruptFlag::new(is_metered, limits.time));
        Self {
            depth_left: Cell::new(0),
            fuel: Cell::new(u64::MAX),
            reserve: Cell::new(0),
            is_task: Cell::new(false),
            deadline: Cell::new(None),
            steps: Cell::new(0),
            last_work: Cell::new(0),
            limits,
            alarm: limits.time.map(|_| Alarm::new(interrupt_flag.clone())),
            interrupt_flag,
        }
    }

    /// The flag that engines poll.
    #[inline(always)]
    pub fn interrupt_flag(&self) -> &Arc<InterruptFlag> {
        &self.interrupt_flag
    }

    /// Whether loop iterations and calls are counted.
    pub fn is_metered(&self) -> bool {
        self.limits.work.or(self.limits.slice).is_some()
    }

    #[inline]
    fn most_work(&self) -> u64 {
        self.limits.work.unwrap_or(MOST_WORK).min(MOST_WORK)
    }

    /// The work of the run under way, or else of the last one. It is zero unless it is counted.
    #[inline]
    pub fn work(&self) -> u64 {
        match self.fuel.get() {
            u64::MAX => self.last_work.get(),
            fuel => self.most_work().saturating_sub(fuel.saturating_add(self.reserve.get())),
        }
    }

    /// Fills the counters for a new run, whose own first call is free.
    #[inline]
    pub(crate) fn start_run(&self) -> Result<()> {
        self.depth_left.set(self.limits.call_depth.min(i32::MAX as usize - 1) as isize + 1);
        self.fill(self.most_work() + 1)
    }

    /// Starts the work and the time of the run under way anew.
    pub(crate) fn renew(&self) -> Result<()> {
        self.fill(self.most_work())
    }

    #[inline]
    fn fill(&self, work: u64) -> Result<()> {
        self.fuel.set(work);
        self.reserve.set(0);
        self.steps.set(0);
        if self.is_task.get() {
            self.start_slice();
        }
        self.start_clock(self.limits.time)
    }

    pub(crate) fn start_slice(&self) {
        let left = self.fuel.get() + self.reserve.get();
        self.fuel.set(self.limits.slice.unwrap_or(left).min(left));
        self.reserve.set(left - self.fuel.get());
    }

    #[inline]
    pub(crate) fn is_slice_over(&self) -> bool {
        self.fuel.get() == 0 && self.reserve.get() > 0
    }

    #[inline]
    pub(crate) fn start_clock(&self, time: Option<Duration>) -> Result<()> {
        let (Some(alarm), Some(time)) = (&self.alarm, time) else { return Ok(()) };
        self.deadline.set(Instant::now().checked_add(time));
        Ok(self.deadline.get().map_or(Ok(()), |deadline| alarm.start(deadline))?)
    }

    /// Gives the time that was left.
    pub(crate) fn stop_clock(&self) -> Option<Duration> {
        self.alarm.iter().for_each(|alarm| alarm.stop());
        Some(self.deadline.take()?.saturating_duration_since(Instant::now()))
    }

    /// Exchanges the counters of the run under way for those of another.
    pub(crate) fn swap_run(&self, other: &mut RunMeter) {
        other.depth_left = self.depth_left.replace(other.depth_left);
        other.fuel = self.fuel.replace(other.fuel);
        other.reserve = self.reserve.replace(other.reserve);
        other.steps = self.steps.replace(other.steps);
        other.deadline = self.deadline.replace(other.deadline);
        other.is_task = self.is_task.replace(other.is_task);
        other.is_cancelled = self.interrupt_flag.replace_cancelled(other.is_cancelled);
        let Some(alarm) = &self.alarm else { return };
        alarm.stop();
        // A run that cannot be timed must not go on either.
        let is_over = |deadline| deadline <= Instant::now() || alarm.start(deadline).is_err();
        if self.deadline.get().is_some_and(is_over) {
            self.interrupt_flag.time_out();
        }
    }

    /// Lifts the limits of the run that has ended, so that its values can be looked at.
    #[inline]
    pub(crate) fn end_run(&self) {
        self.last_work.set(self.work());
        self.fuel.set(u64::MAX);
        self.deadline.set(None);
        self.alarm.iter().for_each(|alarm| alarm.stop());
        self.interrupt_flag.clear_interrupt();
    }

    /// Fails if the run is to stop. For waits, whose number of iterations differs from run to run.
    #[inline]
    pub fn check(&self) -> Result<()> {
        Ok(self.interrupt_flag.check()?)
    }

    /// Counts one step of a builtin or operator, and fails if the run is to stop.
    #[inline(always)]
    pub fn step(&self) -> Result<()> {
        self.steps(1)
    }

    /// As [`Self::step`], for many. Every engine must count the same ones.
    #[inline(always)]
    pub fn steps(&self, count: usize) -> Result<()> {
        if self.interrupt_flag.is_raised() { self.count_steps(count) } else { Ok(()) }
    }

    #[cold]
    fn count_steps(&self, count: usize) -> Result<()> {
        // Steps that could not be paid for stay, so that trying again fails too.
        self.steps.set(self.steps.get().saturating_add(count));
        self.take_fuel((self.steps.get() / STEPS_PER_FUEL) as u64)?;
        self.steps.set(self.steps.get() % STEPS_PER_FUEL);
        Ok(())
    }

    /// Counts one loop iteration or call.
    #[inline]
    pub fn consume_fuel(&self) -> Result<()> {
        if self.interrupt_flag.is_raised() { self.take_fuel(1) } else { Ok(()) }
    }

    fn take_fuel(&self, amount: u64) -> Result<()> {
        self.check()?;
        if self.is_metered() {
            let (fuel, most) = (self.fuel.get(), self.most_work());
            let reserve =
                self.reserve.get().checked_sub(amount.saturating_sub(fuel)).ok_or_else(|| {
                    Fault::limit(format!("the run took more than {most} loop turns and calls"))
                })?;
            self.reserve.set(reserve);
            // Between runs there is nothing to count.
            self.fuel.set(if fuel == u64::MAX { fuel } else { fuel.saturating_sub(amount) });
        }
        Ok(())
    }

    /// Counts the start of a call toward the depth.
    #[inline]
    pub(crate) fn enter_call(&self) -> Result<()> {
        if self.depth_left.get() <= 0 {
            let most = self.limits.call_depth;
            return Err(Fault::limit(format!("{TOO_DEEP} {most} deep")));
        }
        self.add_depth(1);
        Ok(())
    }

    /// Counts frames that come, or go if `frames` is negative.
    #[inline(always)]
    pub(crate) fn add_depth(&self, frames: isize) {
        self.depth_left.set(self.depth_left.get() - frames);
    }
}
