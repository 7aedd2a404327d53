//! The JIT: compiles hot functions and loops of the vm, in two tiers.
//!
//! Probes on the vm's instructions leave type `feedback`. From it `translate` makes a graph in the
//! `ssa` form that speculates on types, `optimize` improves it, and `lower` writes it as Cranelift
//! IR. The `baseline` backend turns that into the first code at once; what stays hot is compiled
//! again, with more inlining, by Cranelift on a thread of the `pool`. `native` runs the result and
//! deopts to the vm when a speculation fails. `warm_up` and `promotion` decide when all this happens.
//!
//! Embedders use the `naux` crate. What is public here may change in any release.

mod baseline;
mod compiler;
mod entry_state;
mod fault_injection;
mod feedback;
mod liveness;
mod lower;
mod native;
mod optimize;
mod perf_map;
mod pool;
mod profile;
mod promotion;
mod report;
mod settings;
mod ssa;
mod translate;
mod unit;
mod units;
mod warm_up;

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

pub use fault_injection::InjectedFault;
pub use optimize::Pass;
pub use report::{Declined, DeoptReport, Listings, Report, Subject, UnitReport};
pub use settings::{DEFAULT_THRESHOLD, Settings, Tier};

/// The compiled tiers of one engine.
pub struct Jit {
    settings: Settings,
    context: native::Context,
    /// Those with code, which compiled frames may still be using after it is replaced.
    units: RefCell<Vec<Rc<unit::Unit>>>,
    /// Those that are dropped, but that the frames of a paused task may be using.
    withdrawn: RefCell<Vec<Rc<unit::Unit>>>,
    /// Those whose code the pool has yet to give.
    pending: RefCell<Vec<(Rc<unit::Unit>, pool::Ticket)>>,
    dropped: RefCell<VecDeque<UnitReport>>,
    /// How many reports have left `dropped`.
    forgotten: std::cell::Cell<usize>,
    declined: RefCell<Vec<Declined>>,
    /// For what is compiled in place. It is made when the first code gets hot.
    compiler: RefCell<Option<Box<compiler::Compiler>>>,
}

impl Jit {
    /// A JIT that has compiled nothing. It is shared so that its address is fixed.
    pub fn new(settings: Settings) -> Rc<Self> {
        let (context, units, withdrawn, pending, dropped, forgotten, declined, compiler) =
            Default::default();
        Rc::new(Self {
            settings,
            context,
            units,
            withdrawn,
            pending,
            dropped,
            forgotten,
            declined,
            compiler,
        })
    }

    /// What it has done so far.
    pub fn report(&self) -> Report {
        let mut units: Vec<_> = self.dropped.borrow().iter().cloned().collect();
        units.extend(self.units.borrow().iter().filter_map(|unit| unit.report()));
        units.sort_by_key(|unit| unit.started);
        let unfinished = self.pending.borrow().iter().map(|(unit, _)| unit.subject()).collect();
        Report {
            units,
            forgotten: self.forgotten.get(),
            unfinished,
            declined: self.declined.borrow().clone(),
        }
    }
}
