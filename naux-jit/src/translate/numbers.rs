//! Arithmetic.

use naux_ir::number::{Arithmetic, Bitwise, Comparison};
use naux_vm::value::{Tag, TagSet};

use super::Builder;
use crate::feedback::Events;
use crate::native::math;
use crate::ssa::{FloatOp, Helper, IntOp, NodeId, Op, Reason, Ty};

impl Builder<'_> {
    pub(super) fn int_op(&mut self, op: IntOp, args: &[NodeId]) -> NodeId {
        self.add(Op::Int(op), Ty::Int, args)
    }

    /// `value op constant`.
    pub(super) fn int_op_with(&mut self, op: IntOp, value: NodeId, constant: i64) -> NodeId {
        let constant = self.graph.int(constant);
        self.int_op(op, &[value, constant])
    }

    pub(super) fn float_op(&mut self, op: FloatOp, args: &[NodeId]) -> NodeId {
        self.add(Op::Float(op), Ty::Float, args)
    }

    pub(super) fn compare_ints(&mut self, op: Comparison, left: NodeId, right: NodeId) -> NodeId {
        self.add(Op::IntCompare(op), Ty::Bool, &[left, right])
    }

    /// `value op constant`.
    pub(super) fn compare_with(&mut self, op: Comparison, value: NodeId, constant: i64) -> NodeId {
        let constant = self.graph.int(constant);
        self.compare_ints(op, value, constant)
    }

    pub(super) fn below(&mut self, value: NodeId, end: NodeId) -> NodeId {
        self.add(Op::Below, Ty::Bool, &[value, end])
    }

    pub(super) fn as_float(&mut self, number: NodeId) -> NodeId {
        self.add(Op::ToFloat, Ty::Float, &[number])
    }

    pub(super) fn checked_int(&mut self, op: Arithmetic, left: NodeId, right: NodeId) -> NodeId {
        let reason = if matches!(op, Arithmetic::IntDiv | Arithmetic::Mod) {
            Reason::Operand
        } else {
            Reason::Overflow
        };
        self.checked(Op::Checked(op), Ty::Int, &[left, right], reason)
    }

    pub(super) fn arithmetic(&mut self, op: Arithmetic, left: NodeId, right: NodeId) -> NodeId {
        let (left_ty, right_ty) = (self.ty(left), self.ty(right));
        let seen = self.frame.feedback.events;
        let are_numbers = left_ty.is_number() && right_ty.is_number();
        let gives_float = op == Arithmetic::Div || left_ty == Ty::Float || right_ty == Ty::Float;
        if !are_numbers
            || !self.frame.may_speculate
            || !gives_float && seen.contains(Events::OVERFLOW)
        {
            if op == Arithmetic::Add && left_ty.tags().within(TagSet::TEXT) {
                return self.helper(Helper::Concat, Ty::of(TagSet::TEXT), &[left, right]);
            }
            let joins = op == Arithmetic::Add && right_ty.tags().within(TagSet::TEXT);
            let tags = match op {
                _ if joins => TagSet::TEXT,
                _ if (left_ty.tags() | right_ty.tags()).has(Tag::Object) => Ty::ANY.tags(),
                Arithmetic::Add if !are_numbers => TagSet::NUMBER | TagSet::TEXT.with(Tag::List),
                _ => TagSet::NUMBER,
            };
            return self.helper(Helper::Arithmetic(op), Ty::of(tags), &[left, right]);
        }
        if gives_float {
            self.float_arithmetic(op, left, right)
        } else if left_ty == Ty::Int && right_ty == Ty::Int {
            self.checked_int(op, left, right)
        } else if seen.contains(Events::BOTH_INTS) {
            let (left, right) = (self.cast(left, Ty::Num), self.cast(right, Ty::Num));
            let result = self.float_arithmetic(op, left, right);
            self.checked(Op::NumResult, Ty::Num, &[result, left, right], Reason::Overflow)
        } else {
            let tags = [left, right].map(|side| self.add(Op::TagOf, Ty::Int, &[side]));
            let union = self.int_op(IntOp::Bits(Bitwise::Or), &tags);
            let has_float = self.compare_with(Comparison::Eq, union, Tag::Float as i64);
            self.guard(has_float, Reason::Type);
            self.float_arithmetic(op, left, right)
        }
    }

    /// The sum of two small integers is exact as a float, even if it is not small itself. So where
    /// the other side `has_float`, the sum's form need not be worked out.
    fn operand_as_float(&mut self, number: NodeId, has_float: bool) -> NodeId {
        let node = &self.graph[number];
        let is_sum =
            |float: NodeId| matches!(self.graph[float].op, Op::Float(FloatOp::Add | FloatOp::Sub));
        if has_float && node.op == Op::NumResult && is_sum(node.args[0]) {
            return node.args[0];
        }
        self.as_float(number)
    }

    fn float_arithmetic(&mut self, op: Arithmetic, left: NodeId, right: NodeId) -> NodeId {
        let has_float =
            op == Arithmetic::Div || [left, right].iter().any(|&side| self.ty(side) == Ty::Float);
        let sides = [left, right].map(|side| self.operand_as_float(side, has_float));
        if matches!(op, Arithmetic::Div | Arithmetic::IntDiv | Arithmetic::Mod) {
            let zero = self.graph.float(0.0);
            let is_divisor =
                self.add(Op::FloatCompare(Comparison::Ne), Ty::Bool, &[sides[1], zero]);
            self.guard(is_divisor, Reason::Operand);
        }
        match op {
            Arithmetic::Add => self.float_op(FloatOp::Add, &sides),
            Arithmetic::Sub => self.float_op(FloatOp::Sub, &sides),
            Arithmetic::Mul => self.float_op(FloatOp::Mul, &sides),
            Arithmetic::Div => self.float_op(FloatOp::Div, &sides),
            Arithmetic::IntDiv => {
                let quotient = self.float_op(FloatOp::Div, &sides);
                self.float_op(FloatOp::Trunc, &[quotient])
            }
            Arithmetic::Mod if self.frame.feedback.had(Events::FRACTION) => {
                self.float_op(FloatOp::Call(math::remainder as *const () as usize), &sides)
            }
            Arithmetic::Mod => {
                // The remainder of whole floats is exact, and far quicker in integers.
                let [dividend, divisor] =
                    sides.map(|side| self.checked(Op::Whole, Ty::Int, &[side], Reason::Operand));
                let remainder = self.checked_int(op, dividend, divisor);
                let remainder = self.as_float(remainder);
                self.float_op(FloatOp::CopySign, &[remainder, sides[0]])
            }
        }
    }

    pub(super) fn bitwise(&mut self, op: Bitwise, left: NodeId, right: NodeId) -> NodeId {
        let (Some(a), Some(b), true) =
            (self.whole(left), self.whole(right), self.frame.may_speculate)
        else {
            return self.helper(Helper::Bitwise(op), Ty::Int, &[left, right]);
        };
        let op = match op {
            Bitwise::WrapAdd => IntOp::Add,
            Bitwise::WrapSub => IntOp::Sub,
            Bitwise::WrapMul => IntOp::Mul,
            Bitwise::WrapDiv => return self.checked_int(Arithmetic::IntDiv, a, b),
            Bitwise::Shl | Bitwise::Shr => {
                let width = self.graph.int(64);
                let is_count = self.below(b, width);
                self.guard(is_count, Reason::Operand);
                IntOp::Bits(op)
            }
            Bitwise::And | Bitwise::Or | Bitwise::Xor => IntOp::Bits(op),
        };
        self.int_op(op, &[a, b])
    }

    pub(super) fn negate(&mut self, value: NodeId) -> NodeId {
        match self.ty(value) {
            Ty::Float => self.float_op(FloatOp::Neg, &[value]),
            Ty::Num => self.keeping_form(FloatOp::Neg, value),
            Ty::Int if self.frame.may_speculate => {
                let zero = self.graph.int(0);
                self.checked_int(Arithmetic::Sub, zero, value)
            }
            ty if ty.tags().has(Tag::Object) => self.helper(Helper::Negate, Ty::ANY, &[value]),
            _ => self.helper(Helper::Negate, Ty::of(TagSet::NUMBER), &[value]),
        }
    }

    /// Applies to a `Num` an operation that gives an integer for an integer.
    pub(super) fn keeping_form(&mut self, op: FloatOp, value: NodeId) -> NodeId {
        let float = self.as_float(value);
        let result = self.float_op(op, &[float]);
        self.checked(Op::NumResult, Ty::Num, &[result, value, value], Reason::Overflow)
    }
}
