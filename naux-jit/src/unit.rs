//! One compiled function or loop, and what happened to it.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

use naux_vm::bytecode::Function;
use naux_vm::vm::sampler::CodeMap;

use crate::Tier;
use crate::compiler::{Compiled, Origins};
use crate::entry_state::Entry;
use crate::native::{DeoptLayout, DeoptRecord};
use crate::profile::Profile;
use crate::report::{DeoptReport, Subject, UnitReport};
use crate::ssa::{Reason, SiteRef};

/// After a failed speculation, each instruction is sampled this often, to learn what was wrong.
const SAMPLES_AFTER_DEOPT: u8 = 2;
/// That is done for each of the last deopts of a budget, and for fewer and fewer before.
const LAST_DEOPTS: u64 = 4;

pub(crate) struct Unit {
    /// The compiled function, then those inlined into it.
    pub functions: Vec<Rc<Function>>,
    /// Other functions whose addresses the code holds.
    _referenced: Vec<Rc<Function>>,
    entry: usize,
    pub tier: Tier,
    pub entries: Cell<u64>,
    started: Instant,
    translation_time: Duration,
    /// With how often each deopt was taken.
    compiled: OnceCell<(Compiled, Box<[Cell<u64>]>)>,
    /// How many more speculations may fail before it is replaced.
    deopt_budget: Cell<u64>,
    /// How many more beyond that, if the feedback has not widened. New code would then have to do
    /// without the speculation for good, though what fails it may pass, as lists settle on a kind.
    grace: Cell<u64>,
    /// How many calls or iterations the vm makes itself between two entries.
    pub pause: u32,
    /// How many times the usual count it takes to be promoted.
    pub promotion_factor: f32,
}

/// What the policy allows a unit.
pub(crate) struct Terms {
    pub tier: Tier,
    pub deopt_budget: u64,
    pub grace: u64,
    pub pause: u32,
    pub promotion_factor: f32,
}

impl Unit {
    pub fn new(
        functions: Vec<Rc<Function>>,
        referenced: Vec<Rc<Function>>,
        entry: usize,
        Terms { tier, deopt_budget, grace, pause, promotion_factor }: Terms,
        started: Instant,
    ) -> Self {
        Self {
            functions,
            _referenced: referenced,
            entry,
            tier,
            entries: 0.into(),
            started,
            translation_time: started.elapsed(),
            compiled: OnceCell::new(),
            deopt_budget: deopt_budget.into(),
            grace: grace.into(),
            pause,
            promotion_factor,
        }
    }

    #[inline]
    pub fn entry(&self) -> Entry<'_> {
        Entry::of(&self.functions[0], self.entry)
    }

    pub fn subject(&self) -> Subject {
        Subject::of(&self.functions[0], self.entry)
    }

    /// Whether its entry point still refers to it.
    pub fn is_current(&self) -> bool {
        self.entry().unit.borrow().as_deref().is_some_and(|current| std::ptr::eq(current, self))
    }

    #[inline]
    pub fn compiled(&self) -> Option<&Compiled> {
        self.compiled.get().map(|(compiled, _)| compiled)
    }

    /// Gives the unit its code. From now on other code calls it, if it is a whole function.
    pub fn install(&self, compiled: Compiled) {
        if self.entry == 0 {
            compiled.code.serve(&self.functions[0]);
        }
        let counts = compiled.deopts.deopts.iter().map(|_| Cell::new(0)).collect();
        self.compiled.get_or_init(|| (compiled, counts));
    }

    pub fn code_map(
        &self,
        compiled: &Compiled,
        Origins { number, chains, starts }: Origins,
    ) -> CodeMap {
        let call = |site: SiteRef| (self.functions[site.function].clone(), site.pc);
        let sites = chains.into_iter().map(|chain| chain.into_iter().map(call).collect()).collect();
        let start = compiled.code.entry();
        CodeMap { number, addresses: start..start + compiled.code_bytes, sites, starts }
    }

    /// Stops other code from calling this.
    pub fn withdraw(&self) {
        let function = &self.functions[0];
        if let Some(own) = self.compiled() {
            own.code.withdraw(function);
        }
    }

    /// Whether so many speculations have failed that it is to be replaced.
    #[inline]
    pub fn is_spent(&self) -> bool {
        self.deopt_budget.get() == 0
    }

    /// Counts a deopt, and gives its reason and layout.
    pub fn take_deopt(&self, number: usize) -> (Reason, &DeoptLayout) {
        let (compiled, counts) = self.compiled.get().expect("only installed code runs");
        let (deopt, count) = (&compiled.deopts.deopts[number], counts[number].get() + 1);
        let layout = &compiled.deopts.layouts[deopt.layout];
        counts[number].set(count);
        if deopt.reason.is_misspeculation() {
            let has_grace =
                self.deopt_budget.get() == 1 && self.grace.get() > 0 && !self.has_widened(deopt);
            let account = if has_grace { &self.grace } else { &self.deopt_budget };
            account.set(account.get().saturating_sub(1));
            if count.is_power_of_two() || account.get() < LAST_DEOPTS {
                let frames = layout.frames.iter().map(|frame| frame.at.function);
                frames.chain([deopt.site.function]).for_each(|function| self.probe(function));
            }
            if self.is_spent() {
                self.withdraw();
            }
        }
        (deopt.reason, layout)
    }

    /// Whether the probes have learnt more about the deopt's site since it was compiled.
    fn has_widened(&self, deopt: &DeoptRecord) -> bool {
        let sites = Profile::of(&self.functions[deopt.site.function]).sites.borrow();
        sites[deopt.site.pc as usize].version != deopt.version
    }

    fn probe(&self, function: usize) {
        let entry = if function == 0 { self.entry } else { 0 };
        Entry::of(&self.functions[function], entry).probe(SAMPLES_AFTER_DEOPT);
    }

    fn taken_deopts(&self) -> impl Iterator<Item = (&DeoptRecord, u64)> {
        let compiled = self.compiled.get().into_iter();
        let all = compiled.flat_map(|(compiled, counts)| compiled.deopts.deopts.iter().zip(counts));
        all.map(|(deopt, count)| (deopt, count.get())).filter(|&(_, count)| count > 0)
    }

    /// Makes sure that the next compilation does not repeat the speculations that failed most.
    /// Where the probes have widened the feedback, that is lesson enough.
    pub fn learn(&self) {
        let wrong = || self.taken_deopts().filter(|(deopt, _)| deopt.reason.is_misspeculation());
        let most = wrong().map(|(_, count)| count).max().unwrap_or(0);
        for (deopt, _) in wrong().filter(|&(_, count)| count * 4 >= most) {
            let has_widened = self.has_widened(deopt);
            let mut sites = Profile::of(&self.functions[deopt.site.function]).sites.borrow_mut();
            let site = &mut sites[deopt.site.pc as usize];
            match deopt.reason {
                Reason::LongLoop => site.is_long = true,
                _ if has_widened => {}
                Reason::ListKind if site.has_zero_start() && self.tier == Tier::Optimizing => {
                    site.sees_all_kinds = true
                }
                _ if deopt.is_hoisted => site.no_hoisting = true,
                _ => site.no_speculation = true,
            }
        }
    }

    pub fn report(&self) -> Option<UnitReport> {
        let compiled = self.compiled()?;
        let mut deopts: Vec<DeoptReport> = Vec::new();
        let is_planned = |reason| matches!(reason, Reason::LoopEnd | Reason::Promoted);
        for (deopt, count) in self.taken_deopts().filter(|(deopt, _)| !is_planned(deopt.reason)) {
            let SiteRef { function, pc } = deopt.site;
            let (function, reason) = (&self.functions[function], deopt.reason.text());
            let place = function.positions[pc as usize].place(function.files());
            let line = |place: &Option<naux_ir::Place>| {
                place.as_ref().map(|place| (place.file().to_owned(), place.line()))
            };
            let is_alike = |known: &&mut DeoptReport| {
                known.reason == reason && line(&known.place) == line(&place)
            };
            match deopts.iter_mut().find(is_alike) {
                Some(known) => known.count += count,
                None => deopts.push(DeoptReport { place, reason, count }),
            }
        }
        Some(UnitReport {
            subject: self.subject(),
            tier: self.tier,
            inlined: self.functions[1..].iter().map(|function| Subject::of(function, 0)).collect(),
            time: self.translation_time + compiled.time,
            code_bytes: compiled.code_bytes,
            kernels: compiled.kernels,
            entries: self.entries.get(),
            deopts,
            listings: compiled.listings.clone(),
            started: self.started,
        })
    }
}
