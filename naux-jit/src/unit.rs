//! One compiled function or loop, and what happened to it.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

use naux_vm::Runtime;
use naux_vm::bytecode::Function;

use crate::compiler::Compiled;
use crate::native::{DeoptLayout, DeoptRecord};
use crate::profile::Profile;
use crate::report::{DeoptReport, Subject, UnitReport};
use crate::ssa::{Reason, SiteRef};

/// After a wrong guess the vm is watched for this many instructions, to learn what was wrong.
const STEPS_WATCHED_AFTER_DEOPT: u32 = 400;
/// A deopt that comes this long after the last costs less than compiling for it would.
const RARE_DEOPT: Duration = Duration::from_micros(250);

pub(crate) struct Unit {
    /// The compiled function, then those inlined into it.
    pub functions: Vec<Rc<Function>>,
    /// Other functions whose addresses the code holds.
    _referenced: Vec<Rc<Function>>,
    pub entry: usize,
    pub entries: Cell<u64>,
    started: Instant,
    building_time: Duration,
    compiled: OnceCell<(Compiled, Box<[Cell<u64>]>)>,
    /// How many more wrong guesses it may make before it is replaced.
    patience: Cell<u64>,
    /// How many more rare ones it may make besides.
    pardons: Cell<u32>,
    last_deopt: Cell<Instant>,
    /// How many calls or iterations the vm makes itself between two entries.
    pub pause: u32,
}

/// What the policy allows a unit.
pub(crate) struct Terms {
    pub patience: u64,
    pub pardons: u32,
    pub pause: u32,
}

impl Unit {
    pub fn new(
        functions: Vec<Rc<Function>>,
        referenced: Vec<Rc<Function>>,
        entry: usize,
        Terms { patience, pardons, pause }: Terms,
        started: Instant,
    ) -> Self {
        Self {
            functions,
            _referenced: referenced,
            entry,
            entries: 0.into(),
            started,
            building_time: started.elapsed(),
            compiled: OnceCell::new(),
            patience: patience.into(),
            pardons: pardons.into(),
            last_deopt: started.into(),
            pause,
        }
    }

    #[inline]
    pub fn compiled(&self) -> Option<&Compiled> {
        self.compiled.get().map(|(compiled, _)| compiled)
    }

    /// Gives the unit its code. From now on other code calls it, if it is a whole function.
    pub fn install(&self, compiled: Compiled) {
        if self.entry == 0 {
            self.functions[0].native_entry.set(compiled.code.entry());
        }
        let counts = compiled.deopts.deopts.iter().map(|_| Cell::new(0)).collect();
        self.compiled.get_or_init(|| (compiled, counts));
    }

    /// Stops other code from calling this.
    pub fn withdraw(&self) {
        let entry = &self.functions[0].native_entry;
        if self.compiled().is_some_and(|compiled| compiled.code.entry() == entry.get()) {
            entry.set(0);
        }
    }

    /// Whether it has guessed wrong so often that it is to be replaced.
    #[inline]
    pub fn is_spent(&self) -> bool {
        self.patience.get() == 0
    }

    fn pardons_deopt(&self) -> bool {
        let Some(left) = self.pardons.get().checked_sub(1) else { return false };
        let now = Instant::now();
        let is_rare = now - self.last_deopt.replace(now) > RARE_DEOPT;
        self.pardons.set(left + u32::from(!is_rare));
        is_rare
    }

    /// Counts a deopt, and gives its reason and layout.
    pub fn take_deopt(&self, runtime: &Runtime, number: usize) -> (Reason, &DeoptLayout) {
        let (compiled, counts) = self.compiled.get().expect("only installed code runs");
        let (deopt, count) = (&compiled.deopts.deopts[number], counts[number].get() + 1);
        counts[number].set(count);
        if deopt.reason.is_misspeculation() && !self.pardons_deopt() {
            self.patience.set(self.patience.get().saturating_sub(1));
            if count.is_power_of_two() || self.patience.get() < 16 {
                runtime.watch(STEPS_WATCHED_AFTER_DEOPT);
            }
            if self.is_spent() {
                self.withdraw();
            }
        }
        (deopt.reason, &compiled.deopts.layouts[deopt.layout])
    }

    fn taken_deopts(&self) -> impl Iterator<Item = (&DeoptRecord, u64)> {
        let all = self
            .compiled
            .get()
            .into_iter()
            .flat_map(|(compiled, counts)| compiled.deopts.deopts.iter().zip(counts));
        all.map(|(deopt, count)| (deopt, count.get())).filter(|&(_, count)| count > 0)
    }

    /// Makes sure that the next compilation does not repeat the guesses that failed most. Where
    /// watching has widened the feedback, that is lesson enough.
    pub fn learn(&self) {
        let wrong = || self.taken_deopts().filter(|(deopt, _)| deopt.reason.is_misspeculation());
        let most = wrong().map(|(_, count)| count).max().unwrap_or(0);
        for (deopt, _) in wrong().filter(|&(_, count)| count * 4 >= most) {
            let mut sites = Profile::of(&self.functions[deopt.site.function]).sites.borrow_mut();
            let site = &mut sites[deopt.site.pc as usize];
            if deopt.reason == Reason::LongLoop {
                site.is_long = true;
            } else if site.version != deopt.version {
            } else if deopt.reason == Reason::ListKind && site.has_zero_start() {
                site.sees_all_kinds = true;
            } else {
                *(if deopt.is_hoisted {
                    &mut site.no_hoisting
                } else {
                    &mut site.no_speculation
                }) = true;
            }
        }
    }

    pub fn report(&self) -> Option<UnitReport> {
        let compiled = self.compiled()?;
        let mut deopts: Vec<DeoptReport> = Vec::new();
        for (deopt, count) in
            self.taken_deopts().filter(|(deopt, _)| deopt.reason != Reason::LoopEnd)
        {
            let SiteRef { function, pc } = deopt.site;
            let function = &self.functions[function];
            let (place, reason) = (
                function.positions[pc as usize].place(&function.origin.files),
                deopt.reason.text(),
            );
            let line = |place: &Option<naux_ir::Place>| {
                place.as_ref().map(|place| (place.file().to_owned(), place.line()))
            };
            match deopts
                .iter_mut()
                .find(|known| known.reason == reason && line(&known.place) == line(&place))
            {
                Some(known) => known.count += count,
                None => deopts.push(DeoptReport { place, reason, count }),
            }
        }
        Some(UnitReport {
            subject: Subject::of(&self.functions[0], self.entry),
            inlined: self.functions[1..]
                .iter()
                .map(|function| function.origin.name.clone())
                .collect(),
            time: self.building_time + compiled.time,
            code_bytes: compiled.code_bytes,
            entries: self.entries.get(),
            deopts,
            clif: compiled.clif.clone(),
            asm: compiled.asm.clone(),
            started: self.started,
        })
    }
}

impl Subject {
    pub(crate) fn of(function: &Function, entry: usize) -> Self {
        let extent = function.entry_points[entry];
        // A jump back stands at its loop's statement.
        let pos = function.positions[if entry == 0 { extent.start } else { extent.last } as usize];
        Self {
            function: function.origin.name.clone(),
            is_loop: entry > 0,
            place: pos.place(&function.origin.files),
        }
    }
}
