//! Operators and casts. An integer of any type is held as the `i64` of its value.

use naux_ir::number::Comparison;
use naux_ir::{IrInstr, Pos};

use super::Lowering;
use crate::syntax::ast::{Operator, Prefix};
use crate::tree::{Expr, Kind};
use crate::types::{Integer, Type};

impl Lowering<'_> {
    /// Keeps the bits that the type has.
    fn wrap(&mut self, integer: Integer) {
        match integer {
            Integer::I64 => return,
            Integer::I32 => self.out.int(32).add(IrInstr::Shl).int(32).add(IrInstr::Shr),
            Integer::U32 | Integer::U8 => self.out.int(*integer.range().end()).add(IrInstr::BitAnd),
        };
    }

    pub(super) fn prefixed(&mut self, prefix: Prefix, operand: &Expr) {
        let Some(integer) = operand.ty.as_integer() else {
            self.push(operand);
            self.out.add(if operand.ty == Type::Bool { IrInstr::Not } else { IrInstr::Neg });
            return;
        };
        let (left, instr) = match prefix {
            Prefix::Negate => (0, IrInstr::WrapSub),
            _ => (-1, IrInstr::BitXor),
        };
        self.out.int(left);
        self.push(operand);
        self.out.add(instr);
        self.wrap(integer);
    }

    /// Applies an operator to the top of the stack and to `right`.
    pub(super) fn operate(&mut self, operator: Operator, pos: Pos, right: &Expr) {
        self.push(right);
        self.out.at(pos);
        match (operator, right.ty.as_integer()) {
            (Operator::Compare(comparison), _) => _ = self.out.add(comparing(comparison)),
            (_, Some(integer)) => self.operate_on_integers(operator, integer),
            (Operator::Add, _) => _ = self.out.add(IrInstr::Add),
            (Operator::Sub, _) => _ = self.out.add(IrInstr::Sub),
            (Operator::Mul, _) => _ = self.out.add(IrInstr::Mul),
            _ if matches!(right.kind, Kind::Float(divisor) if divisor != 0.0) => {
                self.out.add(IrInstr::Div);
            }
            // `Div` takes a zero for an error.
            _ => self
                .out
                .add(IrInstr::Dup)
                .float(0.0)
                .add(IrInstr::Eq)
                .either(|out| _ = out.builtin("op::divide", 2), |out| _ = out.add(IrInstr::Div)),
        }
    }

    fn operate_on_integers(&mut self, operator: Operator, integer: Integer) {
        if matches!(operator, Operator::Shl | Operator::Shr) {
            self.out.int(integer.bits() - 1).add(IrInstr::BitAnd);
        }
        let (instr, may_overflow) = match operator {
            Operator::Add => (IrInstr::WrapAdd, true),
            Operator::Sub => (IrInstr::WrapSub, true),
            Operator::Mul => (IrInstr::WrapMul, true),
            Operator::Div => (IrInstr::WrapDiv, integer.is_signed()),
            Operator::Rem => (IrInstr::Mod, false),
            Operator::Shl => (IrInstr::Shl, true),
            Operator::Shr => (IrInstr::Shr, false),
            Operator::BitAnd => (IrInstr::BitAnd, false),
            Operator::BitXor => (IrInstr::BitXor, false),
            Operator::BitOr => (IrInstr::BitOr, false),
            Operator::Compare(_) | Operator::And | Operator::Or => unreachable!("these give bools"),
        };
        self.out.add(instr);
        if may_overflow {
            self.wrap(integer);
        }
    }

    pub(super) fn cast(&mut self, operand: &Expr, to: &Type, pos: Pos) {
        self.push(operand);
        let out = self.out.at(pos);
        let Some(target) = to.as_integer() else {
            if !operand.ty.is_float() {
                out.builtin("to_float", 1);
            }
            return;
        };
        let (number, mut failures) = (out.hold(), Vec::new());
        if let Some(source) = operand.ty.as_integer() {
            let (source, (low, high)) = (source.range(), target.range().into_inner());
            if *source.start() < low {
                failures.push(out.load(&number).int(low).add(IrInstr::Ge).jump_if(false));
            }
            if *source.end() > high {
                failures.push(out.load(&number).int(high).add(IrInstr::Le).jump_if(false));
            }
        } else {
            let (low, high) = target.float_range().into_inner();
            failures.push(out.load(&number).float(low).add(IrInstr::Ge).jump_if(false));
            failures.push(out.load(&number).float(high).add(IrInstr::Le).jump_if(false));
        }
        if !failures.is_empty() {
            out.on_failure(failures, |out| {
                out.load(&number).add(IrInstr::ConstText(to.to_string())).panic("op::fail_cast", 2);
            });
        }
        out.load(&number);
        if operand.ty.is_float() {
            out.builtin("trunc", 1);
        }
    }
}

fn comparing(comparison: Comparison) -> IrInstr {
    match comparison {
        Comparison::Eq => IrInstr::Eq,
        Comparison::Ne => IrInstr::Ne,
        Comparison::Lt => IrInstr::Lt,
        Comparison::Le => IrInstr::Le,
        Comparison::Gt => IrInstr::Gt,
        Comparison::Ge => IrInstr::Ge,
    }
}
