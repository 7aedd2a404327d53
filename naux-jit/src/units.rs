//! The life of units: compiling, installing, retiring and dropping them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::time::Instant;

use naux_vm::Runtime;

use crate::compiler::{Answer, COMPILER_STACK, COMPILER_STOPPED, Job};
use crate::entry_state::{Entry, Phase};
use crate::profile::Profile;
use crate::report::{Declined, Subject};
use crate::translate::{Translation, translate};
use crate::unit::{Terms, Unit};
use crate::warm_up::PAUSE;
use crate::{Jit, Tier, baseline, perf_map, pool};

/// The report forgets the oldest dropped units beyond this, so a long-lived engine does not grow.
const MOST_REMEMBERED: usize = 1000;
/// Entering and leaving compiled code costs about this many instructions of the vm.
const VISIT_COST: u64 = 30;
/// A deopt, with the vm's time after it, costs about as much as compiling so many SSA nodes.
const NODES_PER_DEOPT: usize = 8;

impl Jit {
    /// Compiles an entry point, here and now or in the pool.
    pub(crate) fn compile(&self, runtime: &Runtime, entry: Entry, tier: Tier) {
        let attempt = || {
            let start = || self.start(runtime, entry, tier);
            naux_vm::runtime::native_stack::with_room(COMPILER_STACK, 2 * COMPILER_STACK, start)
                .unwrap_or(Err(COMPILER_STOPPED))
        };
        // Compiled frames may lie below, through which nothing can unwind.
        let result = catch_unwind(AssertUnwindSafe(attempt)).unwrap_or(Err(COMPILER_STOPPED));
        if let Err(reason) = result {
            self.decline(entry, tier, reason.into());
        }
    }

    fn start(&self, runtime: &Runtime, entry: Entry, tier: Tier) -> Result<(), &'static str> {
        let started = Instant::now();
        let Translation { graph, functions, referenced } =
            translate(runtime, entry, tier, &self.settings, self.context.missing())?;
        let terms = Terms {
            tier,
            deopt_budget: self.deopt_budget(entry, graph.nodes.len()),
            grace: if self.settings.is_adaptive {
                u64::from(self.settings.threshold) / 8
            } else {
                0
            },
            pause: if self.has_short_visits(entry) { PAUSE } else { 0 },
            promotion_factor: graph.promotion_factor(),
        };
        let unit = Rc::new(Unit::new(functions, referenced, entry.index, terms, started));
        let addresses = self.context.addresses(runtime, self, &unit);
        let job = Job { graph, addresses, tier, settings: self.settings };
        let is_quick = tier == Tier::Baseline && baseline::is_supported();
        let job = if self.settings.in_background && !is_quick {
            match pool::submit(job, self.hotness(entry)) {
                Ok(ticket) => {
                    self.pending.borrow_mut().push((unit, ticket));
                    return Ok(());
                }
                Err(job) => *job,
            }
        } else {
            job
        };
        let answer = self.compiler.borrow_mut().get_or_insert_default().compile(job);
        self.finish(unit, answer);
        Ok(())
    }

    /// Code is compiled again once its deopts have cost as much as that will. The budget doubles
    /// each time, which bounds the share of compiling.
    fn deopt_budget(&self, entry: Entry, nodes: usize) -> u64 {
        let least = self.settings.threshold as usize / 256 + 1;
        let by_size = if self.settings.is_adaptive { nodes / NODES_PER_DEOPT } else { 0 };
        (least.max(by_size) as u64) << entry.failures.get()
    }

    fn has_short_visits(&self, entry: Entry) -> bool {
        let visits = entry.enclosing().map_or(self.runs(entry), |outer| self.runs(outer)).max(1);
        let steps = |per_run: u64| per_run * self.runs(entry) / visits;
        self.settings.is_adaptive
            && Profile::steps_per_run(entry).is_some_and(|n| steps(n) < VISIT_COST)
    }

    /// About how many instructions it runs each second.
    fn hotness(&self, entry: Entry) -> f64 {
        let age = Profile::of(entry.function).age().as_secs_f64();
        self.runs(entry) as f64 * entry.extent().count() as f64 / age
    }

    /// Installs the code that the pool has finished.
    #[inline]
    pub(crate) fn install_finished(&self) {
        let take_one = || {
            let mut pending = self.pending.borrow_mut();
            let answers = pending.iter().map(|(_, ticket)| ticket.take());
            let (index, answer) = answers.enumerate().find_map(|(n, answer)| Some((n, answer?)))?;
            Some((pending.remove(index).0, answer))
        };
        while let Some((unit, answer)) = take_one() {
            self.finish(unit, answer);
        }
    }

    fn finish(&self, unit: Rc<Unit>, answer: Answer) {
        let entry = unit.entry();
        let mut compiled = match answer {
            Ok(compiled) => compiled,
            Err(reason) => return self.decline(entry, unit.tier, reason),
        };
        if self.settings.writes_perf_map {
            perf_map::add(&compiled, &unit);
        }
        if let Some((sampler, origins)) = self.context.sampler.get().zip(compiled.origins.take()) {
            sampler.install(unit.code_map(&compiled, origins));
        }
        unit.install(compiled);
        entry.phase.set(Phase::Compiled);
        entry.set_countdown(0);
        if unit.tier == Tier::Optimizing {
            entry.is_promoting.set(false);
            entry.set_counter(0);
        }
        entry.unit.replace(Some(unit.clone()));
        self.units.borrow_mut().push(unit);
        self.drop_replaced();
    }

    pub(crate) fn decline(&self, entry: Entry, tier: Tier, reason: String) {
        let subject = Subject::of(entry.function, entry.index);
        self.declined.borrow_mut().push(Declined { subject, reason });
        entry.stays_baseline.set(true);
        if !(tier == Tier::Optimizing && entry.is_promoting.take()) {
            entry.phase.set(Phase::Declined);
            entry.set_countdown(u32::MAX);
        }
    }

    /// Draws the lessons from the entry point's spent unit, and stops work on what shares its faults.
    pub(crate) fn retire(&self, entry: Entry) {
        if let Some(unit) = entry.unit.take() {
            unit.learn();
        }
        entry.failures.set(entry.failures.get() + 1);
        entry.is_promoting.set(false);
        self.pending.borrow_mut().retain(|(unit, _)| !std::ptr::eq(&*unit.entry(), &*entry));
        self.drop_replaced();
    }

    fn drop_replaced(&self) {
        self.drop_code(|unit| !unit.is_current());
    }

    /// Drops units for good. Their entry points start anew.
    pub(crate) fn drop_units(&self, is_chosen: impl Fn(&Unit) -> bool) {
        if self.context.is_running() {
            return;
        }
        let cancelled: Vec<_> =
            self.pending.borrow_mut().extract_if(.., |(unit, _)| is_chosen(unit)).collect();
        cancelled.iter().for_each(|(unit, _)| restart(unit.entry()));
        self.drop_code(is_chosen);
    }

    /// Code stays while compiled frames may be using it.
    fn drop_code(&self, is_chosen: impl Fn(&Unit) -> bool) {
        if self.context.is_running() {
            return;
        }
        if !self.context.has_paused_frames() {
            self.withdrawn.take();
        }
        let dropped: Vec<_> =
            self.units.borrow_mut().extract_if(.., |unit| is_chosen(unit)).collect();
        for unit in dropped {
            unit.withdraw();
            if unit.is_current() {
                restart(unit.entry());
            }
            if self.context.has_paused_frames() {
                self.withdrawn.borrow_mut().push(unit.clone());
            }
            let mut reports = self.dropped.borrow_mut();
            reports.extend(unit.report());
            if reports.len() > MOST_REMEMBERED {
                reports.pop_front();
                self.forgotten.update(|count| count + 1);
            }
        }
    }
}

fn restart(entry: Entry) {
    entry.unit.take();
    entry.phase.take();
    entry.failures.take();
    entry.is_promoting.take();
    entry.baseline_runs.take();
}
