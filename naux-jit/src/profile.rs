//! What the JIT keeps about one function.

use std::cell::{OnceCell, RefCell};

use naux_vm::bytecode::Function;
use naux_vm::value::TagSet;

use crate::feedback::Site;
use crate::liveness::{Liveness, MOST_REGISTERS};
use crate::policy::SpotState;

pub(crate) struct Profile {
    /// One for each instruction.
    pub sites: RefCell<Vec<Site>>,
    /// One for each spot.
    pub spots: Box<[RefCell<SpotState>]>,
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
        for spot in function.spots.iter().filter(|_| function.register_count <= MOST_REGISTERS) {
            sites[spot.start as usize].registers = vec![TagSet::EMPTY; function.register_count];
        }
        let spots = function.spots.iter().map(|_| RefCell::default()).collect();
        Self { sites: sites.into(), spots, liveness: OnceCell::new() }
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
