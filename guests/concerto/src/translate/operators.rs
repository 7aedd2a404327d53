//! Operators: the stack IR's own where the operands have a usual type, else the library's.

use naux_ir::number::Number;
use naux_ir::{IrInstr, IrInstr::*, Type};

use super::body::Body;
use super::{builtin, load};
use crate::module::{Constant, Op, Operator};

/// Up to this, an integer compares with a float as it would after conversion.
const EXACT_AS_FLOAT: u64 = 1 << 53;

fn is_test(operator: Operator) -> bool {
    !matches!(
        operator,
        Operator::Add | Operator::Sub | Operator::Mul | Operator::Div | Operator::Mod
    )
}

/// What does the operator's job on two values of this type, once both are on the stack.
fn shortcut(operator: Operator, operands: Type) -> Option<Vec<IrInstr>> {
    let (is_int, is_number) = (operands == Type::Int, matches!(operands, Type::Int | Type::Float));
    Some(vec![match operator {
        Operator::Add if is_int => builtin("wrap_add", 2),
        Operator::Sub if is_int => {
            return Some(vec![ConstNum(-1.0), builtin("wrap_mul", 2), builtin("wrap_add", 2)]);
        }
        Operator::Mul if is_int => builtin("wrap_mul", 2),
        Operator::Div if is_int => IntDiv,
        Operator::Mod if is_int => Mod,
        Operator::Add if is_number => Add,
        Operator::Sub if is_number => Sub,
        Operator::Mul if is_number => Mul,
        Operator::Div if is_number => Div,
        Operator::Lt if is_number => Lt,
        Operator::Gt if is_number => Gt,
        Operator::Lte if is_number => Le,
        Operator::Gte if is_number => Ge,
        Operator::Eq if is_int || operands == Type::Text => Eq,
        Operator::Neq if is_int || operands == Type::Text => Ne,
        Operator::And if operands == Type::Bool => And,
        Operator::Or if operands == Type::Bool => Or,
        _ => return None,
    }])
}

/// Whether an operand has the type, if that is known. A small integer passes beside a float.
fn has_type(operand: &IrInstr, wanted: Type, other: &IrInstr) -> Option<bool> {
    Some(match (operand, operand.as_number()) {
        (LoadVar(_), _) => return None,
        (_, Some(Number::Int(int))) if wanted == Type::Float => {
            int.unsigned_abs() <= EXACT_AS_FLOAT && matches!(other, LoadVar(_))
        }
        (_, Some(Number::Int(_))) => wanted == Type::Int,
        (_, Some(Number::Float(_))) => wanted == Type::Float,
        (ConstText(_), _) => wanted == Type::Text,
        _ => false,
    })
}

impl Body<'_> {
    pub(super) fn binary(&mut self, operator: Operator) {
        let [left, right] = self.take_operands();
        let mut done = Vec::new();
        for wanted in [Type::Int, Type::Float, Type::Text, Type::Bool] {
            let known = [has_type(&left, wanted, &right), has_type(&right, wanted, &left)];
            let Some(mut instrs) =
                shortcut(operator, wanted).filter(|_| !known.contains(&Some(false)))
            else {
                continue;
            };
            let unknown =
                [&left, &right].into_iter().zip(known).filter(|(_, known)| known.is_none());
            let mut others = Vec::new();
            self.demand(&mut others, unknown.map(|(operand, _)| vec![operand.clone(), Is(wanted)]));
            if matches!(operator, Operator::Div | Operator::Mod) {
                // Zero is an error in the stack IR, and so is the quotient of -2^63 and -1.
                let test = if wanted == Type::Int { Gt } else { Ne };
                self.demand(&mut others, [vec![right.clone(), ConstNum(0.0), test]]);
            }
            let mut right = right.clone();
            if let (Operator::Sub, Type::Int, Some(Number::Int(int))) =
                (operator, wanted, right.as_number())
            {
                (right, instrs) =
                    (load(&Constant::Int(int.wrapping_neg())), vec![builtin("wrap_add", 2)]);
            }
            self.code.extend([left.clone(), right].into_iter().chain(instrs));
            done.push(self.code.jump(Jump));
            self.code.land(others);
        }
        let general = format!("op::{operator:?}").to_ascii_lowercase();
        self.code.extend([left, right, builtin(&general, 2)]);
        self.code.land(done);
    }

    pub(super) fn negate(&mut self) {
        let mut done = Vec::new();
        for (wanted, instrs) in
            [(Type::Int, vec![ConstNum(-1.0), builtin("wrap_mul", 2)]), (Type::Float, vec![Neg])]
        {
            self.code.extend([Dup, Is(wanted)]);
            let other = self.code.jump(JumpIfFalse);
            self.code.extend(instrs);
            done.push(self.code.jump(Jump));
            self.code.land([other]);
        }
        self.code.add(builtin("op::neg", 1));
        self.code.land(done);
    }

    /// Replaces the top value by its truthiness.
    pub(super) fn make_bool(&mut self) {
        match self.maker(0) {
            Some(Op::Binary(operator)) if is_test(*operator) => {}
            Some(Op::Not | Op::Push(Constant::Bool(_))) => {}
            _ => {
                self.code.extend([Dup, Is(Type::Bool)]);
                let is_bool = self.code.jump(JumpIfTrue);
                self.code.add(builtin("op::truthy", 1));
                self.code.land([is_bool]);
            }
        }
    }
}
