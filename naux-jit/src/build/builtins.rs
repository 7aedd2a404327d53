//! Builtins: the small ones inline, the others through the vm's own function.

use naux_ir::number::{Arithmetic, Comparison};
use naux_vm::builtins::Builtin;
use naux_vm::bytecode::{Operand, Reg};
use naux_vm::value::Tag;

use super::Builder;
use super::collections::ONE_BYTE_TEXT;
use super::instructions::address_of;
use crate::native::math;
use crate::ssa::{FloatOp, Helper, IntOp, NodeId, Op, Reason, Ty};

impl Builder<'_> {
    pub(super) fn call_builtin(
        &mut self,
        builtin: &'static Builtin,
        first: Reg,
        count: usize,
    ) -> NodeId {
        let inlined = match count {
            _ if !self.frame.may_guess => None,
            1 => self.unary_builtin(builtin.name, first),
            2 => self.binary_builtin(builtin.name, first),
            _ => None,
        };
        inlined.unwrap_or_else(|| {
            let helper = Helper::Builtin { builtin: address_of(builtin), reach: builtin.reach };
            self.helper(helper, Ty::ANY, &self.run(first, count))
        })
    }

    fn argument(&mut self, first: Reg, position: usize) -> NodeId {
        self.operand(Operand::Reg(first + position as Reg), position)
    }

    fn number_argument(&mut self, first: Reg, position: usize) -> Option<NodeId> {
        Some(self.argument(first, position)).filter(|&value| self.ty(value).is_number())
    }

    fn float_argument(&mut self, first: Reg, position: usize) -> Option<NodeId> {
        self.number_argument(first, position).map(|number| self.as_float(number))
    }

    fn whole_argument(&mut self, first: Reg, position: usize) -> Option<NodeId> {
        self.number_argument(first, position).and_then(|number| self.whole(number))
    }

    fn unary_builtin(&mut self, name: &str, first: Reg) -> Option<NodeId> {
        Some(match name {
            "abs" => self.number_argument(first, 0).map(|number| self.abs(number))?,
            "floor" => self.rounded(FloatOp::Floor, first)?,
            "ceil" => self.rounded(FloatOp::Ceil, first)?,
            "trunc" => self.rounded(FloatOp::Trunc, first)?,
            "to_float" => self.float_argument(first, 0)?,
            "sqrt" => {
                self.float_argument(first, 0).map(|float| self.float_op(FloatOp::Sqrt, &[float]))?
            }
            "popcount" => {
                self.whole_argument(first, 0).map(|int| self.int_op(IntOp::CountOnes, &[int]))?
            }
            "ord" if self.expects_ascii() => {
                let text = Some(self.argument(first, 0))
                    .filter(|&text| self.ty(text).is(Tag::ShortText))?;
                let bits = self.payload(text);
                let (code, end) =
                    (self.int_op_with(IntOp::Add, bits, -ONE_BYTE_TEXT), self.graph.int(0x80));
                let is_ascii = self.below(code, end);
                self.guard(is_ascii, Reason::Operand);
                code
            }
            _ => {
                let (function, float) = (math::by_name(name)?, self.float_argument(first, 0)?);
                self.float_op(FloatOp::Call(function), &[float, float])
            }
        })
    }

    fn binary_builtin(&mut self, name: &str, first: Reg) -> Option<NodeId> {
        Some(match name {
            "min" | "max" => {
                let mut sides = [self.number_argument(first, 0)?, self.number_argument(first, 1)?];
                let op = if name == "min" { Comparison::Lt } else { Comparison::Gt };
                let (later_wins, ty) =
                    (self.compare(op, sides[1], sides[0]), self.common_type(sides.into_iter()));
                sides = sides.map(|side| self.cast(side, ty));
                self.add(Op::Select, ty, &[later_wins, sides[1], sides[0]])
            }
            "wrap_add" | "wrap_mul" => {
                let sides = [self.whole_argument(first, 0)?, self.whole_argument(first, 1)?];
                self.int_op(if name == "wrap_add" { IntOp::Add } else { IntOp::Mul }, &sides)
            }
            _ => return None,
        })
    }

    fn abs(&mut self, number: NodeId) -> NodeId {
        match self.ty(number) {
            Ty::Float => self.float_op(FloatOp::Abs, &[number]),
            Ty::Num => self.keeping_form(FloatOp::Abs, number),
            _ => {
                let (zero, is_negative) =
                    (self.graph.int(0), self.compare_with(Comparison::Lt, number, 0));
                let negated = self.checked_int(Arithmetic::Sub, zero, number);
                self.add(Op::Select, Ty::Int, &[is_negative, negated, number])
            }
        }
    }

    fn rounded(&mut self, op: FloatOp, first: Reg) -> Option<NodeId> {
        let number = self.number_argument(first, 0)?;
        if self.ty(number) == Ty::Int {
            return Some(number);
        }
        let float = self.as_float(number);
        let rounded = self.float_op(op, &[float]);
        self.whole(rounded)
    }
}
