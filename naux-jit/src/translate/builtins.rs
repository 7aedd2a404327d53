//! Builtins: the small ones inline, the others through the vm's own function.

use naux_ir::number::{Arithmetic, Bitwise, Comparison};
use naux_vm::builtins::Builtin;
use naux_vm::bytecode::{Operand, Reg};
use naux_vm::value::Tag;

use super::Builder;
use super::collections::ONE_BYTE_TEXT;
use crate::feedback::Events;
use crate::native::math;
use crate::ssa::{FloatOp, Helper, IntOp, NodeId, Op, Reason, Ty};

impl Builder<'_> {
    pub(super) fn call_builtin(
        &mut self,
        builtin: &'static Builtin,
        first: Reg,
        count: usize,
    ) -> NodeId {
        let inlined = match (builtin.name, count) {
            _ if !self.frame.may_speculate => None,
            ("pi", _) => Some(self.graph.float(std::f64::consts::PI)),
            ("min", 2..) => self.extreme(Comparison::Lt, first, count),
            ("max", 2..) => self.extreme(Comparison::Gt, first, count),
            ("get", _) => {
                let (map, key) = (
                    self.argument(first, 0),
                    self.operand_of_any_length(Operand::Reg(first + 1), 1),
                );
                self.get_or(map, key, self.register(first + 2))
            }
            (name, 1) => self.unary_builtin(name, first),
            (name, 2) => self.binary_builtin(name, first),
            _ => None,
        };
        inlined.unwrap_or_else(|| self.builtin_helper(builtin, &self.run(first, count)))
    }

    pub(super) fn builtin_helper(&mut self, builtin: &'static Builtin, args: &[NodeId]) -> NodeId {
        let helper = Helper::Builtin {
            builtin: self.named(builtin, || builtin.name.into()),
            reach: builtin.reach,
        };
        self.helper(helper, Ty::ANY, args)
    }

    pub(super) fn argument(&mut self, first: Reg, position: usize) -> NodeId {
        let value = self.register(first + position as Reg);
        self.narrow(value, self.frame.feedback.operands.get(position).copied().unwrap_or_default())
    }

    fn list_argument(&mut self, first: Reg) -> Option<NodeId> {
        Some(self.argument(first, 0)).filter(|&value| self.ty(value).is(Tag::List))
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
            "round" => self.rounded(FloatOp::Call(math::by_name(name)?), first)?,
            "pop" => self.list_argument(first).map(|list| self.pop(list, false))?,
            "queue_pop" | "stack_pop" => self
                .list_argument(first)
                .map(|list| self.item_and_rest(list, name == "queue_pop"))?,
            "chr" if self.expects_ascii() => {
                let (code, end) = (self.whole_argument(first, 0)?, self.graph.int(0x80));
                let is_ascii = self.below(code, end);
                self.guard(is_ascii, Reason::Operand);
                self.one_byte_text(code)
            }
            "type_of" => self.type_of(self.register(first))?,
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
            "pow" => self.power(first)?,
            "same" => self.same(first)?,
            "fill" => self.short_fill(first)?,
            "atan2" => {
                let sides = [self.float_argument(first, 0)?, self.float_argument(first, 1)?];
                self.float_op(FloatOp::Call(math::atan2 as *const () as usize), &sides)
            }
            "__bit_xor" => self.on_wholes(Bitwise::Xor, first)?,
            "__bit_shl" => self.on_wholes(Bitwise::Shl, first)?,
            "wrap_add" => self.on_wholes(Bitwise::WrapAdd, first)?,
            "wrap_mul" => self.on_wholes(Bitwise::WrapMul, first)?,
            _ => return None,
        })
    }

    fn on_wholes(&mut self, op: Bitwise, first: Reg) -> Option<NodeId> {
        let (left, right) = (self.whole_argument(first, 0)?, self.whole_argument(first, 1)?);
        Some(self.bitwise(op, left, right))
    }

    fn extreme(&mut self, wins: Comparison, first: Reg, count: usize) -> Option<NodeId> {
        let all: Option<Vec<_>> = (0..count).map(|at| self.number_argument(first, at)).collect();
        all?.into_iter().reduce(|best, later| {
            let later_wins = self.compare(wins, later, best);
            let ty = self.common_type([best, later].into_iter());
            let [later, best] = [later, best].map(|side| self.cast(side, ty));
            self.add(Op::Select, ty, &[later_wins, later, best])
        })
    }

    fn power(&mut self, first: Reg) -> Option<NodeId> {
        let (base, exponent) = (self.number_argument(first, 0)?, self.number_argument(first, 1)?);
        let is_square = self.graph.as_int(exponent) == Some(2);
        if self.ty(base) == Ty::Float || self.ty(exponent) == Ty::Float {
            let sides = [self.as_float(base), self.as_float(exponent)];
            Some(match is_square {
                true => self.float_op(FloatOp::Mul, &[sides[0]; 2]),
                false => self.float_op(FloatOp::Call(math::power as *const () as usize), &sides),
            })
        } else if is_square && self.ty(base) == Ty::Int && self.frame.feedback.result.is(Tag::Int) {
            Some(self.checked_int(Arithmetic::Mul, base, base))
        } else {
            None
        }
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
        let is_exact = matches!(op, FloatOp::Floor | FloatOp::Trunc)
            && !self.frame.feedback.had(Events::LARGE);
        is_exact.then(|| self.rounded_quotient(op, float)).flatten().or_else(|| {
            let rounded = self.float_op(op, &[float]);
            self.whole(rounded)
        })
    }
}
