//! How far one entry point, a function or a loop, has come, and how often it has run.

use std::cell::{Cell, RefCell};
use std::ops::{Deref, RangeInclusive};
use std::rc::Rc;

use naux_vm::bytecode::{EntryPoint, Function};

use crate::Tier;
use crate::feedback::Events;
use crate::profile::Profile;
use crate::unit::Unit;

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Phase {
    #[default]
    Cold,
    /// It has left its turn to the loop or function around it.
    Postponed,
    /// Each round puts probes on it and lasts so many runs.
    Profiling {
        rounds_left: u32,
        runs_per_round: u32,
    },
    Compiling,
    Compiled,
    Declined,
}

#[derive(Default)]
pub(crate) struct EntryState {
    pub phase: Cell<Phase>,
    pub unit: RefCell<Option<Rc<Unit>>>,
    /// How many of its units have deopted too often.
    pub failures: Cell<u32>,
    /// Whether the optimizing tier is at work on it, or has declined it.
    pub is_promoting: Cell<bool>,
    pub stays_baseline: Cell<bool>,
    /// The hotness counter of baseline code, which reports when it goes below zero.
    pub counter: Cell<i64>,
    /// The runs in baseline code since it last asked for a promotion.
    pub baseline_runs: Cell<u64>,
    /// What has been added to the two hotness counters since the start.
    granted: Cell<i64>,
}

/// An entry point of a function, with its state.
#[derive(Clone, Copy)]
pub(crate) struct Entry<'a> {
    pub function: &'a Function,
    pub index: usize,
    state: &'a EntryState,
}

impl Deref for Entry<'_> {
    type Target = EntryState;

    fn deref(&self) -> &EntryState {
        self.state
    }
}

impl<'a> Entry<'a> {
    #[inline]
    pub fn of(function: &'a Function, index: usize) -> Self {
        Self { function, index, state: &Profile::of(function).entries[index] }
    }

    pub fn is_loop(self) -> bool {
        self.index > 0
    }

    pub fn extent(self) -> RangeInclusive<usize> {
        let EntryPoint { start, last } = self.function.entry_points[self.index];
        start as usize..=last as usize
    }

    /// The loop or function just around this loop.
    pub fn enclosing(self) -> Option<Self> {
        let (all, own) = (&self.function.entry_points, self.function.entry_points[self.index]);
        let is_around =
            |&index: &usize| all[index].start < own.start && own.last <= all[index].last;
        let innermost = (1..all.len()).filter(is_around).max_by_key(|&index| all[index].start);
        self.is_loop().then(|| Self::of(self.function, innermost.unwrap_or(0)))
    }

    /// Whether a probe has seen its first instruction run.
    pub fn is_profiled(self) -> bool {
        let sites = Profile::of(self.function).sites.borrow();
        sites[*self.extent().start()].feedback.had(Events::REACHED)
    }

    /// The tier of its code, unless it has none that may still be entered.
    pub fn tier(self) -> Option<Tier> {
        self.unit.borrow().as_ref().filter(|unit| !unit.is_spent()).map(|unit| unit.tier)
    }

    /// Its calls or iterations in the vm and in baseline code, if the vm counted down from `first`.
    pub fn runs(self, first: u32) -> u64 {
        let left = i64::from(self.function.countdown(self.index).get()) + self.counter.get();
        (i64::from(first) + self.granted.get() - left).max(0) as u64
    }

    /// Has the vm report again after so many runs.
    #[inline]
    pub fn set_countdown(self, runs: u32) {
        let left = self.function.countdown(self.index).replace(runs);
        self.granted.set(self.granted.get() + i64::from(runs) - i64::from(left));
    }

    /// Has baseline code report again after so many runs.
    pub fn set_counter(self, runs: u32) {
        let left = self.counter.replace(runs.into());
        self.granted.set(self.granted.get() + i64::from(runs) - left);
    }

    pub fn probe(self, samples: u8) {
        Profile::probe(self.function, self.extent(), samples);
    }
}
