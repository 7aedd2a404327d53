//! What the JIT keeps about one function.

use std::cell::{OnceCell, RefCell};

use naux_vm::bytecode::{EntryPoint, Function, Op};
use naux_vm::value::TagSet;

use crate::feedback::Site;
use crate::liveness::{Liveness, MOST_REGISTERS};
use crate::policy::SpotState;

pub(crate) struct Profile {
    /// One for each instruction.
    pub sites: RefCell<Vec<Site>>,
    /// One for each entry point.
    pub entry_points: Box<[RefCell<SpotState>]>,
    liveness: OnceCell<Result<Liveness, &'static str>>,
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
        for entry in
            function.entry_points.iter().filter(|_| function.register_count <= MOST_REGISTERS)
        {
            sites[entry.start as usize].registers = vec![TagSet::EMPTY; function.register_count];
        }
        let entry_points = function.entry_points.iter().map(|_| RefCell::default()).collect();
        Self { sites: sites.into(), entry_points, liveness: OnceCell::new() }
    }

    /// About how many instructions ran, while the entry point was watched, each time that control came in.
    /// With a call there may be any number.
    pub fn steps_per_visit(function: &Function, entry: usize) -> u32 {
        let (EntryPoint { start, last }, sites) =
            (function.entry_points[entry], Self::of(function).sites.borrow());
        let (mut steps, mut visits) = (0_u32, sites[start as usize].branch.runs);
        for pc in start as usize..=last as usize {
            let (runs, op) = (sites[pc].branch.runs, &function.ops[pc]);
            if runs > 0 && matches!(op, Op::Call { .. }) {
                return u32::MAX;
            }
            steps = steps.saturating_add(runs);
            if matches!(*op, Op::Loop { target, .. } if target == start) {
                visits = visits.saturating_sub(runs);
            }
        }
        // Watching starts within a loop, and that is no visit.
        steps.checked_div(visits.saturating_sub(u32::from(entry > 0))).unwrap_or(u32::MAX)
    }

    /// The function's liveness, or why it cannot be compiled.
    pub fn liveness(function: &Function) -> Result<&Liveness, &'static str> {
        Self::of(function)
            .liveness
            .get_or_init(|| Liveness::of(function))
            .as_ref()
            .map_err(|why| *why)
    }
}
