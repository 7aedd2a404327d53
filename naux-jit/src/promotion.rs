//! When baseline code is compiled again by the optimizing tier.
//!
//! Baseline code counts the calls and iterations of its entry points. Cranelift's time and its
//! gain both grow with the size of the code, so one count suits all sizes. The gain is smaller
//! where the code spends its time in the runtime, and the count is higher there.

use naux_vm::Runtime;

use crate::entry_state::Entry;
use crate::unit::Unit;
use crate::warm_up::MANY_VISITS;
use crate::{Jit, Tier};

/// Code that calls nothing is promoted after so many times the threshold.
const THRESHOLDS_TO_PROMOTION: u64 = 32;
/// Baseline code reports this often on its way there, which also lets finished code be installed.
const REPORTS_TO_PROMOTION: u64 = 8;
/// Leaving baseline code for a loop's optimised code counts as this many runs of the former.
const RUNS_PER_HANDOVER: i64 = 1000;

impl Jit {
    /// The runs between two reports of baseline code.
    pub(crate) fn report_period(&self) -> u32 {
        let period = THRESHOLDS_TO_PROMOTION / REPORTS_TO_PROMOTION;
        self.settings.threshold.saturating_mul(period as u32)
    }

    /// The counter of an entry point in `unit` has run out. Tells whether the code is to deopt, so
    /// that the vm can enter the optimised code. A loop or a recursion would not get there by itself.
    pub(crate) fn on_counter(&self, runtime: &Runtime, unit: &Unit, index: usize) -> bool {
        self.install_finished();
        let (own, entry) = (unit.entry(), Entry::of(unit.entry().function, index));
        let is_optimized = entry.tier() == Some(Tier::Optimizing);
        if is_optimized && !own.stays_baseline.get() {
            entry.set_counter(0);
            own.counter.set(own.counter.get() - RUNS_PER_HANDOVER);
            return true;
        }
        let period = self.report_period();
        entry.set_counter(period);
        entry.baseline_runs.set(entry.baseline_runs.get() + u64::from(period));
        let needed = (u64::from(period) * REPORTS_TO_PROMOTION) as f32;
        let patience = if self.settings.is_adaptive { unit.promotion_factor } else { 1.0 };
        if entry.baseline_runs.get() as f32 >= needed * patience && is_promotable(entry) {
            entry.baseline_runs.set(0);
            self.promote(runtime, entry);
        }
        false
    }

    /// Optimises the outermost code that visits `hot` often, or else `hot` itself.
    fn promote(&self, runtime: &Runtime, hot: Entry) {
        let outward = std::iter::successors(hot.enclosing(), |outer| outer.enclosing());
        let is_candidate = |&outer: &Entry| is_promotable(outer) && self.runs(outer) >= MANY_VISITS;
        let chosen = outward.take_while(is_candidate).last().unwrap_or(hot);
        if !chosen.is_promoting.replace(true) {
            self.compile(runtime, chosen, Tier::Optimizing);
        }
    }
}

fn is_promotable(entry: Entry) -> bool {
    entry.is_profiled() && !entry.stays_baseline.get() && entry.tier() != Some(Tier::Optimizing)
}
