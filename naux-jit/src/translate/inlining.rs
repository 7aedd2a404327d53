//! Which calls are inlined. A tier has a budget, which goes to the calls that run most often for
//! their size.

use std::cell::RefCell;
use std::rc::Rc;

use naux_vm::bytecode::{Callee, EntryPoint, Function, Op, Test};
use rustc_hash::FxHashMap;

use crate::Tier;
use crate::entry_state::Entry;
use crate::feedback::Events;
use crate::profile::Profile;
use crate::ssa::Graph;

/// The most frames that one native frame stands for, beyond its own.
pub(crate) const DEEPEST_INLINING: usize = 6;
/// Sizes count the instructions that have run. A tiny function is no larger than its call.
const TINY_CALLEE: usize = 12;
const SAMPLES_OF_TINY_CALLEE: u8 = 30;
/// A recursive function is inlined into itself this often, if it is no larger than that.
const RECURSIVE_COPIES: usize = 2;
const DESCENDING_COPIES: usize = 5;
const LARGEST_RECURSIVE: usize = 40;
/// A loop is taken to have so many iterations.
const LOOP_FREQUENCY: f32 = 4.0;
/// A call that runs less often than this for each run of the unit is not worth its code.
const RARE_CALL: f32 = 0.04;
/// Of the runtime and of other script functions, in one unit.
const MANY_CALLS: usize = 16;

#[derive(Clone, Copy)]
struct Budget {
    largest_callee: usize,
    total: usize,
}

const BASELINE: Budget = Budget { largest_callee: TINY_CALLEE, total: 80 };
const OPTIMIZING: Budget = Budget { largest_callee: 80, total: 400 };

/// What a function's feedback says about its calls.
struct Summary {
    size: usize,
    has_loop: bool,
    /// For each instruction, how often it runs in one call.
    frequencies: Vec<f32>,
}

pub(super) struct Plan {
    tier: Tier,
    budget: Budget,
    /// The least frequency per instruction that the budget has room for.
    cutoff: f32,
    summaries: RefCell<FxHashMap<*const Function, Rc<Summary>>>,
}

/// A call that might be inlined.
pub(super) struct Candidate<'a> {
    pub callee: &'a Function,
    pub frequency: f32,
    /// How many frames are inlined around it, and how many frames of the callee it is within.
    pub depth: usize,
    pub copies: usize,
    /// Whether it and those frames are a chain of the one call by which a recursion descends.
    pub is_descent: bool,
}

impl Plan {
    pub fn of(entry: Entry, tier: Tier) -> Self {
        let budget = if tier == Tier::Baseline { BASELINE } else { OPTIMIZING };
        let mut plan = Self { tier, budget, cutoff: 0.0, summaries: Default::default() };
        plan.cutoff = plan.find_cutoff(entry);
        plan
    }

    /// Halves the budget if the graph makes many calls, and tells whether it did. Such code gains
    /// least from inlining, and takes Cranelift the most time and memory.
    pub fn shrink_for(&mut self, graph: &Graph, entry: Entry) -> bool {
        let calls = graph.nodes.iter().filter(|node| graph.calls_out(node)).count();
        let shrinks = calls > MANY_CALLS && self.budget.total / 2 >= BASELINE.total;
        if shrinks {
            self.budget.total /= 2;
            self.cutoff = self.find_cutoff(entry);
        }
        shrinks
    }

    /// Spends the budget on the best calls first, as far as the feedback shows them.
    fn find_cutoff(&self, entry: Entry) -> f32 {
        // Each with its frequency, and the functions that it is within.
        let mut open: Vec<(Rc<Function>, f32, Vec<*const Function>)> = Vec::new();
        let add_calls = |open: &mut Vec<_>, entry: Entry, frequency: f32, mut within: Vec<_>| {
            within.push(std::ptr::from_ref(entry.function));
            for pc in entry.extent() {
                let callees = callees(entry.function, pc);
                let share = callees.len() as f32;
                for callee in callees {
                    let frequency = frequency * self.frequency(entry.function, pc) / share;
                    let copies =
                        within.iter().filter(|&&outer| outer == Rc::as_ptr(&callee)).count();
                    let depth = within.len() - 1;
                    if self.allows(
                        &Candidate { callee: &callee, frequency, depth, copies, is_descent: false },
                        0,
                    ) {
                        open.push((callee, frequency, within.clone()));
                    }
                }
            }
        };
        add_calls(&mut open, entry, self.scale(entry), Vec::new());
        let (mut spent, mut cutoff) = (0, f32::INFINITY);
        let benefit =
            |(callee, frequency, _): &(Rc<Function>, f32, _)| frequency / self.size(callee) as f32;
        while let Some(best) =
            (0..open.len()).max_by(|&a, &b| benefit(&open[a]).total_cmp(&benefit(&open[b])))
        {
            spent += self.size(&open[best].0);
            if spent > self.budget.total {
                return cutoff;
            }
            cutoff = cutoff.min(benefit(&open[best]));
            let (callee, frequency, within) = open.swap_remove(best);
            add_calls(&mut open, Entry::of(&callee, 0), frequency, within);
        }
        0.0
    }

    /// Whether to inline the call, after so many instructions have been.
    pub fn allows(&self, call: &Candidate, spent: usize) -> bool {
        if !self.may_inline(call.callee, call.depth, spent) {
            return false;
        }
        let (summary, Budget { largest_callee, total }) = (self.summary(call.callee), self.budget);
        let is_worth_it =
            call.frequency >= RARE_CALL && call.frequency / summary.size as f32 >= self.cutoff;
        match (self.tier, call.copies) {
            (Tier::Baseline, 0) => {
                is_worth_it && summary.size <= largest_callee && !summary.has_loop
            }
            (Tier::Baseline, _) => false,
            (Tier::Optimizing, 0) => {
                summary.size <= TINY_CALLEE || is_worth_it && summary.size <= largest_callee
            }
            // Such a recursion runs deep, where each return is mispredicted, and its copies are few.
            (Tier::Optimizing, copies) if call.is_descent => {
                copies <= DESCENDING_COPIES && summary.size <= LARGEST_RECURSIVE
            }
            (Tier::Optimizing, copies) => {
                copies <= RECURSIVE_COPIES
                    && summary.size <= LARGEST_RECURSIVE
                    && spent + summary.size <= total / 4
            }
        }
    }

    /// Whether the early returns of a callee that stays a call may be inlined.
    pub fn allows_early_returns(&self, call: &Candidate, spent: usize) -> bool {
        self.tier == Tier::Optimizing
            && call.frequency >= RARE_CALL
            && spent < self.budget.total
            && self.may_inline(call.callee, call.depth, spent)
    }

    /// Calls that the feedback did not show may pass the budget, but not twice over.
    fn may_inline(&self, callee: &Function, depth: usize, spent: usize) -> bool {
        depth < DEEPEST_INLINING
            && spent < 2 * self.budget.total
            && Entry::of(callee, 0).is_profiled()
            && Profile::liveness(callee).is_ok()
    }

    /// What turns a frequency in the entry point's function into one for each run of the entry point.
    pub fn scale(&self, entry: Entry) -> f32 {
        if entry.is_loop() {
            1.0 / self.frequency(entry.function, *entry.extent().start())
        } else {
            1.0
        }
    }

    pub fn size(&self, function: &Function) -> usize {
        self.summary(function).size
    }

    pub fn frequency(&self, function: &Function, pc: usize) -> f32 {
        self.summary(function).frequencies[pc]
    }

    fn summary(&self, function: &Function) -> Rc<Summary> {
        let new = || Rc::new(Summary::of(function));
        self.summaries.borrow_mut().entry(function).or_insert_with(new).clone()
    }
}

/// Has the tiny callees of the instruction profiled, however rarely they run. The optimizing tier
/// can then inline them, and need not forget what it knows at a call.
pub(super) fn profile_tiny_callees(function: &Function, pc: usize) {
    for callee in callees(function, pc) {
        let entry = Entry::of(&callee, 0);
        if callee.ops.len() <= TINY_CALLEE && !entry.is_profiled() {
            entry.probe(SAMPLES_OF_TINY_CALLEE);
        }
    }
}

/// The functions that the instruction is known to call.
pub(super) fn callees(function: &Function, pc: usize) -> Vec<Rc<Function>> {
    let Op::Call { callee, .. } = function.ops[pc] else { return Vec::new() };
    let site = &Profile::of(function).sites.borrow()[pc];
    match callee {
        _ if !site.feedback.had(Events::REACHED) || site.feedback.had(Events::MEGAMORPHIC) => {
            Vec::new()
        }
        Callee::Value => site.callees().collect(),
        Callee::Binding(index) => {
            let value = function.pool.bindings[index as usize].get().unwrap_or_default();
            value.as_closure().map(|closure| closure.function().share()).into_iter().collect()
        }
    }
}

impl Summary {
    fn of(function: &Function) -> Self {
        let sites = Profile::of(function).sites.borrow();
        let reached = || {
            sites.iter().zip(&function.ops).filter(|(site, _)| site.feedback.had(Events::REACHED))
        };
        // A test of a type comes with a copy of its operand and a jump, and all three vanish.
        let is_type_test = |(_, op): &(_, &Op)| matches!(op, Op::Branch { test: Test::Is(..), .. });
        let (size, type_tests) = (reached().count(), reached().filter(is_type_test).count());
        let mut frequencies = vec![0.0_f32; function.ops.len() + 1];
        frequencies[0] = 1.0;
        let mut depths = vec![0; function.ops.len()];
        for &EntryPoint { start, last } in &function.entry_points[1..] {
            depths[start as usize..=last as usize].iter_mut().for_each(|depth| *depth += 1);
        }
        for (pc, (site, op)) in sites.iter().zip(&function.ops).enumerate() {
            // Code that has run only after an error, or before probes were put on what leads to it.
            let own = frequencies[pc].clamp(RARE_CALL / 2.0, 1.0);
            let share =
                site.branch.fall_through_share().filter(|_| op.target().is_some()).unwrap_or(1.0);
            if let Some(target) =
                op.target().map(|target| target as usize).filter(|&target| target > pc)
            {
                // Sooner or later, each loop is left.
                let leaves = depths[target] < depths[pc] || matches!(op, Op::EachNext { .. });
                frequencies[target] += if leaves { own } else { own * (1.0 - share) };
            }
            if let Some(handler) = function.handlers[pc].filter(|_| matches!(op, Op::Throw { .. }))
            {
                frequencies[(handler.target as usize).max(pc + 1)] += own;
            }
            frequencies[pc + 1] += if op.falls_through() { own * share } else { 0.0 };
            frequencies[pc] = own * LOOP_FREQUENCY.powi(depths[pc]);
        }
        Self {
            size: size - (3 * type_tests).min(size / 2),
            has_loop: reached().any(|(_, op)| matches!(op, Op::Loop { .. })),
            frequencies,
        }
    }
}
