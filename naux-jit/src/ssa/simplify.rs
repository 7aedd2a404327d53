//! Local rewrites: constants, and checks whose answer the types already give.

use naux_ir::number::{Arithmetic, Bitwise, Comparison, Number};
use naux_vm::value::Tag;

use super::{FloatOp, Graph, IntOp, NUM_INT_LIMIT, Node, NodeId, Op, Ty};

impl Graph {
    /// An existing value that `node` equals. If there is none, `node` may have become cheaper.
    pub fn simplify(&mut self, node: &mut Node) -> Option<NodeId> {
        let first = *node.args.first()?;
        let second = node.args.get(1).copied().unwrap_or(first);
        let ints = self.as_int(first).zip(self.as_int(second));
        let tags = self.tags(first);
        match node.op {
            Op::Cast => self.simplify_cast(node),
            Op::Guard(expected) if self[first].op == Op::Not => {
                (node.op, node.args[0]) = (Op::Guard(!expected), self[first].args[0]);
                None
            }
            Op::Guard(expected) => (self.as_bool(first)? == expected).then_some(first),
            Op::Select if second == node.args[2] => Some(second),
            Op::Select => Some(node.args[if self.as_bool(first)? { 1 } else { 2 }]),
            Op::Not if self[first].op == Op::Not => Some(self[first].args[0]),
            Op::Not => self.as_bool(first).map(|value| self.bool(!value)),
            Op::Both | Op::Either => {
                let (constant, other) =
                    if self.is_constant(first) { (first, second) } else { (second, first) };
                Some(if self.as_bool(constant)? == (node.op == Op::Both) {
                    other
                } else {
                    constant
                })
            }
            Op::TagOf => tags.single().map(|tag| self.int(tag as i64)),
            Op::Payload => match self[first].op {
                Op::Const(_, bits) => Some(self.constant(node.ty.tags().single()?, bits)),
                Op::Payload => Some(self[first].args[0]).filter(|&inner| self[inner].ty == node.ty),
                _ => None,
            },
            Op::HasTag(wanted) => {
                (tags.within(wanted) || !tags.meets(wanted)).then(|| self.bool(tags.meets(wanted)))
            }
            Op::Identical => (!tags.meets(self[second].ty.tags())).then(|| self.bool(false)),
            Op::Int(IntOp::Add | IntOp::Sub) | Op::Checked(Arithmetic::Add | Arithmetic::Sub)
                if self.as_int(second) == Some(0) =>
            {
                Some(first)
            }
            Op::Int(IntOp::Mul) if self.as_int(second) == Some(1) => Some(first),
            Op::Int(op @ (IntOp::Add | IntOp::Sub | IntOp::Mul)) => {
                if op != IntOp::Sub && self.is_constant(first) {
                    node.args.swap(0, 1);
                }
                let op = match op {
                    IntOp::Add => Bitwise::WrapAdd,
                    IntOp::Sub => Bitwise::WrapSub,
                    _ => Bitwise::WrapMul,
                };
                ints.and_then(|(left, right)| op.on_ints(left, right)).map(|n| self.int(n))
            }
            Op::Int(IntOp::Bits(op)) => {
                ints.and_then(|(left, right)| op.on_ints(left, right)).map(|n| self.int(n))
            }
            Op::Int(IntOp::UnsignedShr) => {
                ints.map(|(left, by)| self.int((left as u64).wrapping_shr(by as u32) as i64))
            }
            Op::Int(IntOp::SwapBytes) => ints.map(|(value, _)| self.int(value.swap_bytes())),
            Op::Checked(op) => {
                if matches!(op, Arithmetic::Add | Arithmetic::Mul) && self.is_constant(first) {
                    node.args.swap(0, 1);
                }
                ints.and_then(|(left, right)| op.on_ints(left, right))
                    .map(|result| self.int(result))
            }
            Op::IntCompare(op) if first == second => Some(self.bool(op.on(0, 0))),
            Op::IntCompare(op) => ints.map(|(left, right)| self.bool(op.on(left, right))),
            Op::Below => ints.map(|(left, right)| self.bool((left as u64) < right as u64)),
            Op::FloatCompare(op) => self.simplify_float_comparison(op, node),
            Op::Float(FloatOp::Add | FloatOp::Mul) if self.is_constant(first) => {
                // Only on the right can a constant be read from memory by the instruction itself.
                node.args.swap(0, 1);
                (!self.is_constant(second)).then(|| self.simplify(node))?
            }
            Op::Float(FloatOp::Mul) if self.as_float(second) == Some(2.0) => {
                (node.op, node.args[1]) = (Op::Float(FloatOp::Add), first);
                None
            }
            Op::Float(FloatOp::Div) => {
                // Multiplying by the inverse of a power of two gives the very same result.
                let inverse = 1.0 / self.as_float(second)?;
                if inverse.is_normal() && self.as_float(second)?.to_bits() << 12 == 0 {
                    (node.op, node.args[1]) = (Op::Float(FloatOp::Mul), self.float(inverse));
                }
                None
            }
            Op::ToFloat if self[first].ty == Ty::Float => Some(first),
            Op::ToFloat => self.as_int(first).map(|int| self.float(int as f64)),
            Op::Whole => self
                .as_float(first)
                .and_then(|float| Number::Float(float).whole())
                .map(|n| self.int(n)),
            _ => None,
        }
    }

    fn simplify_cast(&mut self, node: &Node) -> Option<NodeId> {
        let value = node.args[0];
        if node.ty.holds(self[value].ty) {
            return Some(value);
        }
        match self.as_int(value) {
            Some(int) if node.ty == Ty::Int => Some(self.int(int)),
            Some(int) if node.ty == Ty::Num && int.unsigned_abs() <= NUM_INT_LIMIT as u64 => {
                Some(self.typed_constant(Tag::Int, int as u64, Ty::Num))
            }
            _ => Some(self.uncast(value)).filter(|&source| node.ty.holds(self[source].ty)),
        }
    }

    fn simplify_float_comparison(&mut self, op: Comparison, node: &mut Node) -> Option<NodeId> {
        let (left, right) = (node.args[0], node.args[1]);
        // An integer's float is zero exactly if the integer is, which saves the test of a divisor
        // from waiting for the conversion.
        if self[left].op == Op::ToFloat && self.as_float(right) == Some(0.0) {
            let source = self[left].args[0];
            if self[source].ty == Ty::Int {
                (node.op, node.args[0], node.args[1]) = (Op::IntCompare(op), source, self.int(0));
            }
        }
        self.as_float(left)
            .zip(self.as_float(right))
            .map(|(left, right)| self.bool(op.on(left, right)))
    }
}
