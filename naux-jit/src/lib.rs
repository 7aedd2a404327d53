//! The JIT: compiles hot functions and loops of the vm with Cranelift.
//!
//! Watched instructions leave `feedback`. From it `build` makes a graph in the `ssa` form that
//! guesses types, `optimize` improves it, and `lower` hands it to Cranelift. `native` runs the
//! result and rebuilds the vm's frames when a speculation fails; `policy` decides when all this happens.
//!
//! Embedders use the `naux` crate. What is public here may change in any release.

mod compiler;
mod fault_injection;
mod feedback;
mod liveness;
mod lower;
mod native;
mod optimize;
mod policy;
mod pool;
mod profile;
mod report;
mod ssa;
mod translate;
mod unit;

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

pub use fault_injection::InjectedFault;
pub use report::{Declined, DeoptReport, Report, Subject, UnitReport};

/// The calls or loop iterations that make code hot, unless a user says otherwise.
pub const DEFAULT_THRESHOLD: u32 = 1000;
/// The report forgets the oldest dropped units beyond this, so a long-lived engine does not grow.
const MOST_REMEMBERED: usize = 1000;

/// How the JIT is to work.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The calls or loop iterations that make code hot. At 1, whatever runs twice is compiled.
    pub threshold: u32,
    /// Whether the report is to have each unit's Cranelift IR and machine code.
    pub keep_listings: bool,
    /// Whether the vm goes on while another thread compiles. Without, every run is the same.
    pub in_background: bool,
    /// Whether the JIT holds back where it would cost more than it gains. Without, the threshold
    /// alone decides.
    pub is_thrifty: bool,
    /// For tests only.
    pub injected_fault: Option<InjectedFault>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            threshold: DEFAULT_THRESHOLD,
            keep_listings: false,
            in_background: true,
            is_thrifty: true,
            injected_fault: None,
        }
    }
}

/// The compiled tier of one engine.
pub struct Jit {
    settings: Settings,
    context: native::Context,
    units: RefCell<Vec<Rc<unit::Unit>>>,
    dropped: RefCell<VecDeque<UnitReport>>,
    declined: RefCell<Vec<Declined>>,
    watched_spots: Cell<u32>,
    /// Made when the first code gets hot.
    worker: RefCell<Option<pool::Worker>>,
}

impl Jit {
    /// A JIT that has compiled nothing. It is shared so that its address is fixed.
    pub fn new(settings: Settings) -> Rc<Self> {
        let (context, units, dropped, declined, watched_spots, worker) = Default::default();
        Rc::new(Self { settings, context, units, dropped, declined, watched_spots, worker })
    }

    /// What it has done so far.
    pub fn report(&self) -> Report {
        let mut units: Vec<_> = self.dropped.borrow().iter().cloned().collect();
        units.extend(self.units.borrow().iter().filter_map(|unit| unit.report()));
        units.sort_by_key(|unit| unit.started);
        Report { units, declined: self.declined.borrow().clone() }
    }

    fn remember(&self, report: Option<UnitReport>) {
        let mut dropped = self.dropped.borrow_mut();
        dropped.extend(report);
        if dropped.len() > MOST_REMEMBERED {
            dropped.pop_front();
        }
    }
}
