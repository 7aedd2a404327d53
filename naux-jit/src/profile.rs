//! What the JIT keeps about one function.

use std::cell::{OnceCell, RefCell};
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use naux_vm::bytecode::{Function, Op};
use naux_vm::value::TagSet;

use crate::entry_state::{Entry, EntryState};
use crate::feedback::{Events, Site};
use crate::liveness::{Liveness, MOST_REGISTERS};

pub(crate) struct Profile {
    /// One for each instruction.
    pub sites: RefCell<Vec<Site>>,
    /// One for each entry point.
    pub entries: Box<[EntryState]>,
    liveness: OnceCell<Result<Liveness, &'static str>>,
    made: Instant,
}

impl Profile {
    /// The function's profile, which is made on first use.
    #[inline]
    pub fn of(function: &Function) -> &Self {
        let state = function.tier_state.get_or_init(|| Box::new(Self::new(function)));
        state.downcast_ref().expect("an engine has one tier")
    }

    fn new(function: &Function) -> Self {
        let mut sites: Vec<_> = function.ops.iter().map(|_| Site::default()).collect();
        if function.register_count <= MOST_REGISTERS {
            for entry in &function.entry_points {
                sites[entry.start as usize].registers =
                    vec![TagSet::EMPTY; function.register_count].into();
            }
        }
        let entries = function.entry_points.iter().map(|_| EntryState::default()).collect();
        Self { sites: sites.into(), entries, liveness: OnceCell::new(), made: Instant::now() }
    }

    /// The time since some part of the function first got warm.
    pub fn age(&self) -> Duration {
        self.made.elapsed()
    }

    /// Has the next runs of each of these instructions sampled.
    pub fn probe(function: &Function, extent: RangeInclusive<usize>, samples: u8) {
        let mut sites = Self::of(function).sites.borrow_mut();
        for pc in extent {
            sites[pc].samples_left = sites[pc].samples_left.max(samples);
            function.set_probe(pc, true);
        }
    }

    /// The most instructions that one call or iteration has, unless it has calls or loops.
    pub fn steps_per_run(entry: Entry) -> Option<u64> {
        let sites = Self::of(entry.function).sites.borrow();
        let mut reached = entry.extent().filter(|&pc| sites[pc].feedback.had(Events::REACHED));
        reached.try_fold(0, |steps, pc| match entry.function.ops[pc] {
            Op::Call { .. } => None,
            Op::Loop { entry: own, .. } if own as usize != entry.index => None,
            _ => Some(steps + 1),
        })
    }

    /// The function's liveness, or why it cannot be compiled.
    pub fn liveness(function: &Function) -> Result<&Liveness, &'static str> {
        let liveness = Self::of(function).liveness.get_or_init(|| Liveness::of(function));
        liveness.as_ref().map_err(|why| *why)
    }
}
