//! The scalar code at a kernel's start, and the limits that it puts on the number of iterations.

use naux_ir::number::{Bitwise, Comparison};

use super::Vectorizer;
use super::values::Affine;
use crate::ssa::kernel::Kernel;
use crate::ssa::{IntOp, Node, NodeId, Op, Ty, Width};

/// Indices, bounds and addresses in a bank must fit these, so that their differences do not wrap.
pub(super) const INDEX_BITS: u32 = 48;

/// How many bits, with the sign, an integer needs.
pub(super) fn bits_of(value: i64) -> u32 {
    i64::BITS + 1 - (value ^ (value >> 63)).leading_zeros()
}

impl Vectorizer<'_> {
    /// Adds the node to the prologue, unless that has its value.
    pub(super) fn add_scalar(&mut self, mut node: Node) -> NodeId {
        let known = self.graph.simplify(&mut node).or_else(|| {
            let is_same =
                |own: &Node| (own.op, own.ty, &own.args) == (node.op, node.ty, &node.args);
            self.kernel.prologue.iter().copied().find(|&id| is_same(&self.graph[id]))
        });
        known.unwrap_or_else(|| {
            let id = self.graph.add(node);
            self.kernel.prologue.push(id);
            id
        })
    }

    pub(super) fn scalar(&mut self, op: Op, ty: Ty, args: &[NodeId]) -> NodeId {
        self.add_scalar(Node::new(op, ty, args))
    }

    pub(super) fn int(&mut self, op: IntOp, left: NodeId, right: NodeId) -> NodeId {
        self.scalar(Op::Int(op), Ty::Int, &[left, right])
    }

    pub(super) fn int_with(&mut self, op: IntOp, left: NodeId, constant: i64) -> NodeId {
        let right = self.graph.int(constant);
        self.int(op, left, right)
    }

    pub(super) fn compare(&mut self, op: Comparison, left: NodeId, right: NodeId) -> NodeId {
        self.scalar(Op::IntCompare(op), Ty::Bool, &[left, right])
    }

    /// Whether `value` is one of the `count` integers from `low` on.
    pub(super) fn is_within(&mut self, value: NodeId, low: i64, count: i64) -> NodeId {
        let (above, count) = (self.int_with(IntOp::Sub, value, low), self.graph.int(count));
        self.scalar(Op::Below, Ty::Bool, &[above, count])
    }

    /// Gives the guard, or `None` if it would always fail.
    pub(super) fn guard(&mut self, condition: NodeId, expected: bool) -> Option<NodeId> {
        (self.graph.as_bool(condition) != Some(!expected))
            .then(|| self.scalar(Op::Guard(expected), Ty::Void, &[condition]))
    }

    pub(super) fn bits_of_scalar(&self, id: NodeId) -> u32 {
        let own = match self.graph[id].op {
            Op::Const(_, bits) => bits_of(bits as i64),
            Op::Header { width: Width::U8 | Width::U32, .. } => u32::BITS + 1,
            _ => i64::BITS,
        };
        self.scalar_bits.get(&id).map_or(own, |&known| known.min(own))
    }

    /// Guards that the integer needs at most so many bits.
    pub(super) fn bound_scalar(&mut self, id: NodeId, bits: u32) -> Option<()> {
        if self.bits_of_scalar(id) > bits {
            let half = 1_i64 << (bits - 1);
            let fits = self.is_within(id, -half, half.wrapping_mul(2));
            self.guard(fits, true)?;
            self.scalar_bits.insert(id, bits);
        }
        Some(())
    }

    /// Its value in the kernel's first iteration.
    pub(super) fn start_of(&mut self, value: Affine) -> NodeId {
        let start = self.int_with(IntOp::Add, value.root, value.offset);
        if start != value.root {
            let bits = self.bits_of_scalar(value.root).max(bits_of(value.offset)) + 1;
            self.scalar_bits.insert(start, bits.min(self.bits_of_scalar(start)));
        }
        start
    }

    /// Has the kernel stop before `value op bound` fails. The comparison is an ordering.
    pub(super) fn limit_while(
        &mut self,
        value: Affine,
        op: Comparison,
        bound: NodeId,
    ) -> Option<()> {
        self.bound_scalar(value.root, INDEX_BITS)?;
        self.bound_scalar(bound, INDEX_BITS)?;
        let (start, stride) = (self.start_of(value), value.step.abs());
        if matches!(op, Comparison::Lt | Comparison::Le) != (value.step > 0) {
            // It moves away from the bound.
            let holds = self.compare(op, start, bound);
            return self.guard(holds, true).map(drop);
        }
        let [low, high] = if value.step > 0 { [start, bound] } else { [bound, start] };
        let is_strict = matches!(op, Comparison::Lt | Comparison::Gt);
        let distance = self.int(IntOp::Sub, high, low);
        let rounded_up = self.int_with(IntOp::Add, distance, stride - i64::from(is_strict));
        let limit = self.divided(rounded_up, stride)?;
        self.limits.push(limit);
        Some(())
    }

    /// The quotient, rounded down, if the divisor is a power of two.
    pub(super) fn divided(&mut self, value: NodeId, by: i64) -> Option<NodeId> {
        match by {
            1 => Some(value),
            _ if by.count_ones() > 1 => None,
            _ => Some(self.int_with(IntOp::Bits(Bitwise::Shr), value, by.ilog2().into())),
        }
    }

    /// The least of the limits, with the guard that it is enough.
    pub(super) fn count(&mut self) -> Option<NodeId> {
        let mut count = self.graph.int(1 << Kernel::COUNT_BITS);
        let mut limits = std::mem::take(&mut self.limits);
        limits.sort_unstable();
        limits.dedup();
        for limit in limits {
            let is_lower = self.compare(Comparison::Lt, limit, count);
            count = self.scalar(Op::Select, Ty::Int, &[is_lower, limit, count]);
        }
        let fewest = self.graph.int(Kernel::FEWEST_ITERATIONS);
        let is_enough = self.compare(Comparison::Ge, count, fewest);
        self.guard(is_enough, true).map(|_| count)
    }
}
