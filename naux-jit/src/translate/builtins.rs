//! Builtins: the small ones inline, the others through the vm's own function.

use naux_ir::number::{Arithmetic, Bitwise, Comparison};
use naux_vm::bytecode::{Operand, Reg};
use naux_vm::runtime::builtins::{Builtin, Effects, Intrinsic};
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
        let inlined = match (builtin.intrinsic, builtin.on_float) {
            _ if !self.frame.may_speculate => None,
            (Some(intrinsic), _) => self.intrinsic(intrinsic, first, count),
            (None, Some(function)) => {
                let float = self.float_argument(first, 0);
                float.map(|float| self.float_op(FloatOp::Call(function as usize), &[float, float]))
            }
            (None, None) => None,
        };
        if builtin.effects == Effects::Walks && count > 0 && self.frame.may_speculate {
            let source = self.argument(first, 0);
            return self
                .builtin_helper(builtin, &[vec![source], self.run(first + 1, count - 1)].concat());
        }
        inlined.unwrap_or_else(|| self.builtin_helper(builtin, &self.run(first, count)))
    }

    pub(super) fn builtin_helper(&mut self, builtin: &'static Builtin, args: &[NodeId]) -> NodeId {
        let may_be_object = |&first: &NodeId| self.ty(first).tags().has(Tag::Object);
        let effects = match builtin.effects {
            Effects::Walks if !args.first().is_some_and(may_be_object) => Effects::Reads,
            declared => declared,
        };
        let helper =
            Helper::Builtin { builtin: self.named(builtin, || builtin.name.into()), effects };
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

    /// The inline code, if the arguments have been such that there is some.
    fn intrinsic(&mut self, intrinsic: Intrinsic, first: Reg, count: usize) -> Option<NodeId> {
        use Intrinsic::*;
        match intrinsic {
            // In their usual forms, these are instructions.
            Len | GetIndex | SetIndex | Push | WithLast => None,
            TypeOf => self.type_of(self.register(first)),
            Same => self.same(first),
            GetOr => {
                let map = self.argument(first, 0);
                let key = self.operand_of_any_length(Operand::Reg(first + 1), 1);
                self.get_or(map, key, self.register(first + 2))
            }
            Fill => self.short_fill(first),
            Pop => self.list_argument(first).map(|list| self.pop(list, false)),
            WithoutFirst | WithoutLast => {
                let list = self.list_argument(first)?;
                Some(self.item_and_rest(list, intrinsic == WithoutFirst))
            }
            Ord | Chr if !self.expects_ascii() => None,
            Ord => {
                let text = Some(self.argument(first, 0))
                    .filter(|&text| self.ty(text).is(Tag::ShortText))?;
                let bits = self.payload(text);
                let code = self.int_op_with(IntOp::Add, bits, -ONE_BYTE_TEXT);
                self.guard_ascii(code);
                Some(code)
            }
            Chr => {
                let code = self.whole_argument(first, 0)?;
                self.guard_ascii(code);
                Some(self.one_byte_text(code))
            }
            Abs => self.number_argument(first, 0).map(|number| self.abs(number)),
            Min | Max if count == 1 => None,
            Min => self.extreme(Comparison::Lt, first, count),
            Max => self.extreme(Comparison::Gt, first, count),
            Floor => self.rounded(FloatOp::Floor, first),
            Ceil => self.rounded(FloatOp::Ceil, first),
            Trunc => self.rounded(FloatOp::Trunc, first),
            Round if count > 1 => None,
            Round => self.rounded(FloatOp::Call(math::round as *const () as usize), first),
            Sqrt => {
                self.float_argument(first, 0).map(|float| self.float_op(FloatOp::Sqrt, &[float]))
            }
            Atan2 => {
                let sides = [self.float_argument(first, 0)?, self.float_argument(first, 1)?];
                Some(self.float_op(FloatOp::Call(math::atan2 as *const () as usize), &sides))
            }
            Pow => self.power(first),
            Pi => Some(self.graph.float(std::f64::consts::PI)),
            ToFloat => self.float_argument(first, 0),
            WrapAdd => self.on_wholes(Bitwise::WrapAdd, first),
            WrapMul => self.on_wholes(Bitwise::WrapMul, first),
            BitXor => self.on_wholes(Bitwise::Xor, first),
            ShiftLeft => self.on_wholes(Bitwise::Shl, first),
            Popcount => {
                self.whole_argument(first, 0).map(|int| self.int_op(IntOp::CountOnes, &[int]))
            }
        }
    }

    fn guard_ascii(&mut self, code: NodeId) {
        let end = self.graph.int(0x80);
        let is_ascii = self.below(code, end);
        self.guard(is_ascii, Reason::Operand);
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
