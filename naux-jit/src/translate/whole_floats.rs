//! Floats that come from integers and are wanted as integers again, as in `$list[$i / 2]` or
//! `floor(($low + $high) / 2)`. While all numbers are small, integers give the same result sooner.

use naux_ir::number::{Arithmetic, Bitwise, Comparison, Number};

use super::Builder;
use crate::feedback::Events;
use crate::ssa::{FloatOp, IntOp, NUM_INT_LIMIT, NodeId, Op, Reason, Ty};

/// How deep an expression is followed.
const DEEPEST: u32 = 4;

impl Builder<'_> {
    /// The number as an integer, guarding that it is whole; `None` if that is no good speculation.
    pub(super) fn whole(&mut self, number: NodeId) -> Option<NodeId> {
        match self.ty(number) {
            Ty::Int => Some(number),
            Ty::Float | Ty::Num if self.frame.may_speculate => {
                let float = self.as_float(number);
                Some(match self.divisions_in(float, DEEPEST) {
                    Some(0 | 1) if !self.frame.feedback.had(Events::LARGE) => {
                        self.in_integers(float)
                    }
                    _ => self.checked(Op::Whole, Ty::Int, &[float], Reason::Operand),
                })
            }
            _ => None,
        }
    }

    /// `floor` or `trunc` of an integer over a constant. Rounding the quotient to a float never
    /// takes it across a whole number, as the integer is small.
    pub(super) fn rounded_quotient(&mut self, op: FloatOp, float: NodeId) -> Option<NodeId> {
        let (dividend, divisor) = self.as_quotient(float)?;
        self.divisions_in(dividend, DEEPEST).filter(|&count| count == 0)?;
        let mut dividend = self.in_integers(dividend);
        if op == FloatOp::Floor && divisor.count_ones() == 1 {
            let shift = divisor.trailing_zeros().into();
            return Some(self.int_op_with(IntOp::Bits(Bitwise::Shr), dividend, shift));
        } else if op == FloatOp::Floor {
            let is_negative = self.compare_with(Comparison::Lt, dividend, 0);
            let lowered = self.int_op_with(IntOp::Add, dividend, 1 - divisor);
            dividend = self.add(Op::Select, Ty::Int, &[is_negative, lowered, dividend]);
        }
        let divisor = self.graph.int(divisor);
        Some(self.checked_int(Arithmetic::IntDiv, dividend, divisor))
    }

    fn small_constant(float: f64) -> Option<i64> {
        Number::Float(float).whole().filter(|int| int.unsigned_abs() <= NUM_INT_LIMIT as u64)
    }

    /// The parts of a division by a whole constant above 1.
    fn as_quotient(&self, float: NodeId) -> Option<(NodeId, i64)> {
        let node = &self.graph[float];
        let constant = self.graph.as_float(*node.args.get(1)?)?;
        let divisor = match node.op {
            Op::Float(FloatOp::Div) => constant,
            Op::Float(FloatOp::Mul) if constant.to_bits() << 12 == 0 => 1.0 / constant,
            _ => return None,
        };
        Some((node.args[0], Self::small_constant(divisor).filter(|&divisor| divisor > 1)?))
    }

    /// How many divisions a float has, if it is made of integers. None of them is in a product, so
    /// with only one, the float is whole exactly if that quotient is.
    fn divisions_in(&self, float: NodeId, depth: u32) -> Option<u32> {
        let (node, inner) = (&self.graph[float], depth.checked_sub(1)?);
        if let Some((dividend, _)) = self.as_quotient(float) {
            return Some(self.divisions_in(dividend, inner)? + 1);
        }
        let in_both = || {
            Some(self.divisions_in(node.args[0], inner)? + self.divisions_in(node.args[1], inner)?)
        };
        match node.op {
            Op::Const(..) => Self::small_constant(self.graph.as_float(float)?).map(|_| 0),
            Op::ToFloat => (self.ty(node.args[0]) == Ty::Int).then_some(0),
            Op::Float(FloatOp::Add | FloatOp::Sub) => in_both(),
            Op::Float(FloatOp::Mul) => in_both().filter(|&count| count == 0),
            _ => None,
        }
    }

    /// Builds anew a float that [`Self::divisions_in`] accepts.
    fn in_integers(&mut self, float: NodeId) -> NodeId {
        if let Some((dividend, divisor)) = self.as_quotient(float) {
            let (dividend, divisor) = (self.in_integers(dividend), self.graph.int(divisor));
            let (rest, zero) =
                (self.checked_int(Arithmetic::Mod, dividend, divisor), self.graph.int(0));
            let is_exact = self.compare(Comparison::Eq, rest, zero);
            self.guard(is_exact, Reason::Operand);
            return self.checked_int(Arithmetic::IntDiv, dividend, divisor);
        }
        let (op, args) = (self.graph[float].op, self.graph[float].args.clone());
        let int = match op {
            Op::Const(_, bits) => self.graph.int(f64::from_bits(bits) as i64),
            Op::ToFloat => args[0],
            _ => {
                let op = match op {
                    Op::Float(FloatOp::Add) => Arithmetic::Add,
                    Op::Float(FloatOp::Sub) => Arithmetic::Sub,
                    _ => Arithmetic::Mul,
                };
                let (left, right) = (self.in_integers(args[0]), self.in_integers(args[1]));
                self.checked_int(op, left, right)
            }
        };
        // Only for its guard, that the integer is small.
        self.cast(int, Ty::Num);
        int
    }
}
