//! Fault injection: deliberate faults, with which the tests try the JIT and themselves.

use naux_ir::number::Comparison;

use crate::ssa::kernel::{Check, Kernel};
use crate::ssa::{FloatOp, Graph, Op};

/// A fault for the JIT to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InjectedFault {
    /// Each guard fails once, after it has been reached this often. No result may change.
    FailEachGuard(u8),
    /// `-x` is `0 - x`, which is wrong for zero.
    WrongNegation,
    /// `<` on floats holds for equals too.
    WrongComparison,
    /// A kernel does not check that its integers stay in range.
    UncheckedLanes,
    /// A kernel takes all its lists to be different ones.
    IgnoredAliasing,
    /// A deopt forgets the frames of tail calls.
    LostTailCalls,
    /// A store counts as dead although a load may see it.
    UnseenLoads,
    /// After a peeled iteration, the floats start from zero again.
    LostPeeledIteration,
    /// A read that misses in front of a branch gives zero.
    ZeroForMiss,
}

impl InjectedFault {
    /// Plants a wrong fast path.
    pub(crate) fn plant(self, graph: &mut Graph) {
        let zero = graph.float(0.0);
        for node in &mut graph.nodes {
            match (self, node.op) {
                (Self::WrongNegation, Op::Float(FloatOp::Neg)) => {
                    node.op = Op::Float(FloatOp::Sub);
                    node.args.insert(0, zero);
                }
                (Self::WrongComparison, Op::FloatCompare(Comparison::Lt)) => {
                    node.op = Op::FloatCompare(Comparison::Le);
                }
                _ => {}
            }
        }
    }

    /// Plants a fault in what the passes have made.
    pub(crate) fn plant_after_passes(self, graph: &mut Graph) {
        for Kernel { checks, prologue, overlap_guards, .. } in &mut graph.kernels {
            match self {
                Self::UncheckedLanes => checks.retain(|check| !matches!(check, Check::Fits(..))),
                Self::IgnoredAliasing => prologue.retain(|id| !overlap_guards.contains(id)),
                _ => {}
            }
        }
        if self == Self::LostTailCalls {
            graph.states.iter_mut().for_each(|state| state.tail_calls = None);
        }
    }
}
