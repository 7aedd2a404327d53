//! Vector code for a loop.
//!
//! A kernel runs between two iterations of its loop, and does as many of the next ones as it can, in
//! *chunks*. It never deopts. A chunk makes all its loads and checks before its first store, so
//! whatever is unusual can be left to the loop's own code, from the start of that chunk.

use naux_ir::Scalar;
use naux_vm::value::Tag;
use smallvec::SmallVec;

use super::{NodeId, Op};

pub(crate) type LaneId = usize;

/// Numbers that lie side by side in memory, one for each iteration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Stream {
    /// With the offset, the address for the kernel's first iteration.
    pub base: NodeId,
    pub offset: i32,
    pub scalar: Scalar,
}

impl Stream {
    pub fn item_size(self) -> i64 {
        self.scalar.size() as i64
    }
}

/// A value with 64 bits for each iteration. A bool is all ones or all zeros.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Lanes {
    Splat(NodeId),
    Ramp {
        start: NodeId,
        step: i64,
    },
    Load(Stream),
    /// It has no checks of its own. The count of a shift is a splat.
    Apply(Op, SmallVec<[LaneId; 3]>),
}

/// What ends the kernel unless it holds for every iteration of a chunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Check {
    IsFalse(LaneId),
    /// As a signed integer of so many bits.
    Fits(LaneId, u32),
    /// The tags of a list's items lie between the two, if that bool holds.
    Tags {
        tags: Stream,
        low: Tag,
        high: Tag,
        when: NodeId,
    },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LaneStore {
    pub stream: Stream,
    pub value: LaneId,
    /// The iterations that store, if not all do.
    pub mask: Option<LaneId>,
}

/// How the iterations change a loop variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Update {
    Step(i64),
    /// Of integers, which wraps.
    Sum(LaneId),
    /// Of floats, which are added one by one.
    OrderedSum(LaneId),
    Last(LaneId),
    /// It becomes the value of the counter at which to run the kernel again.
    Resume,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Carried {
    pub before: NodeId,
    pub update: Update,
    /// The loop's store of it, if it also lies in memory.
    pub home: Option<NodeId>,
}

#[derive(Debug, Default)]
pub(crate) struct Kernel {
    /// Scalar nodes that are in no block, and run first. Any check that fails there ends the kernel.
    pub prologue: Vec<NodeId>,
    /// The prologue's guards that no store changes what another iteration of its chunk uses.
    pub overlap_guards: Vec<NodeId>,
    pub lanes: Vec<Lanes>,
    pub checks: Vec<Check>,
    pub stores: Vec<LaneStore>,
    /// The first is the loop's counter.
    pub carried: Vec<Carried>,
    /// The iterations in one chunk.
    pub width: usize,
    /// Whether the streams run toward lower addresses.
    pub is_descending: bool,
}

impl Kernel {
    /// A run has no more iterations than two to this power, as it does not poll.
    pub const COUNT_BITS: u32 = 24;
    /// Fewer do not repay the prologue.
    pub const FEWEST_ITERATIONS: i64 = 16;

    /// 1, or -1 if it descends.
    pub fn direction(&self) -> i64 {
        if self.is_descending { -1 } else { 1 }
    }

    /// The scalars that its chunks and results use.
    pub fn scalars(&self) -> impl Iterator<Item = NodeId> {
        let in_lanes = self.lanes.iter().filter_map(|lanes| match *lanes {
            Lanes::Splat(id) | Lanes::Ramp { start: id, .. } => Some(id),
            Lanes::Load(stream) => Some(stream.base),
            Lanes::Apply(..) => None,
        });
        let in_checks = self.checks.iter().filter_map(|check| match *check {
            Check::Tags { tags, when, .. } => Some([tags.base, when]),
            Check::IsFalse(_) | Check::Fits(..) => None,
        });
        let in_stores = self.stores.iter().map(|store| store.stream.base);
        let carried = self.carried.iter().map(|carried| carried.before);
        in_lanes.chain(in_checks.flatten()).chain(in_stores).chain(carried)
    }

    /// Which of the lanes its checks, stores and results need.
    pub fn needed_lanes(&self) -> Vec<bool> {
        let checked = self.checks.iter().filter_map(|check| match *check {
            Check::IsFalse(lanes) | Check::Fits(lanes, _) => Some(lanes),
            Check::Tags { .. } => None,
        });
        let stored =
            self.stores.iter().flat_map(|store| store.mask.into_iter().chain([store.value]));
        let carried = self.carried.iter().filter_map(|carried| match carried.update {
            Update::Sum(lanes) | Update::OrderedSum(lanes) | Update::Last(lanes) => Some(lanes),
            Update::Step(_) | Update::Resume => None,
        });
        let mut needed = vec![false; self.lanes.len()];
        checked.chain(stored).chain(carried).for_each(|lanes| needed[lanes] = true);
        for (id, lanes) in self.lanes.iter().enumerate().rev() {
            if let (Lanes::Apply(_, args), true) = (lanes, needed[id]) {
                args.iter().for_each(|&arg| needed[arg] = true);
            }
        }
        needed
    }
}
