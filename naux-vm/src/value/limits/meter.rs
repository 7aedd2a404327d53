//! The limits of a run, and their counters.

use std::cell::Cell;
use std::sync::Arc;
use std::time::Duration;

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
    /// Time on the wall clock.
    pub time: Option<Duration>,
    /// The bytes that all values may take together.
    pub memory: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { call_depth: 200_000, work: None, time: None, memory: 4 << 30 }
    }
}

/// The counters of one engine.
pub struct Meter {
    /// How many more calls may start before one returns.
    pub depth_left: Cell<isize>,
    /// How many more loop iterations and calls may start, if the work of a run is limited.
    pub fuel: Cell<u64>,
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
        let interrupt_flag = Arc::new(InterruptFlag::new(limits.work.is_some(), limits.time));
        Self {
            depth_left: Cell::new(0),
            fuel: Cell::new(u64::MAX),
            steps: Cell::new(0),
            last_work: Cell::new(0),
            limits,
            alarm: limits.time.map(|time| Alarm::new(interrupt_flag.clone(), time)),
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
        self.limits.work.is_some()
    }

    /// The work of the run under way, or else of the last one. It is zero unless it is limited.
    #[inline]
    pub fn work(&self) -> u64 {
        match self.fuel.get() {
            u64::MAX => self.last_work.get(),
            fuel => self.limits.work.unwrap_or(0).min(MOST_WORK).saturating_sub(fuel),
        }
    }

    /// Fills the counters for a new run, whose own first call is free.
    #[inline]
    pub(crate) fn start_run(&self) -> Result<()> {
        self.depth_left.set(self.limits.call_depth.min(i32::MAX as usize - 1) as isize + 1);
        self.fuel.set(self.limits.work.unwrap_or(0).min(MOST_WORK) + 1);
        self.steps.set(0);
        Ok(self.alarm.as_ref().map_or(Ok(()), Alarm::start)?)
    }

    /// Lifts the limits of the run that has ended, so that its values can be looked at.
    #[inline]
    pub(crate) fn end_run(&self) {
        self.last_work.set(self.work());
        self.fuel.set(u64::MAX);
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
        if let Some(most) = self.limits.work {
            let left = self.fuel.get().checked_sub(amount).ok_or_else(|| {
                Fault::limit(format!("the run took more than {most} loop turns and calls"))
            })?;
            self.fuel.set(left);
        }
        Ok(())
    }

    /// Counts the start of a call.
    #[inline]
    pub(crate) fn enter_call(&self) -> Result<()> {
        self.consume_fuel()?;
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
