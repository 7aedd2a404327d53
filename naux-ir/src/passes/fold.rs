//! The constants that the optimiser knows, and operations on them.
//!
//! Texts are left out: a copy of a text constant costs memory, and would not be the same object.

use crate::IrInstr;
use crate::number::{Comparison, Number};

/// A number, a bool or null. Two are equal if nothing can tell them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Constant {
    Null,
    Bool(bool),
    Int(i64),
    /// The bits, so that NaN is itself and -0 is not 0.
    Float(u64),
}

impl From<Number> for Constant {
    fn from(number: Number) -> Self {
        match number {
            Number::Int(int) => Self::Int(int),
            Number::Float(float) => Self::Float(float.to_bits()),
        }
    }
}

impl Constant {
    /// The constant that an instruction pushes.
    pub fn pushed_by(instr: &IrInstr) -> Option<Self> {
        match *instr {
            IrInstr::PushNull => Some(Self::Null),
            IrInstr::ConstBool(value) => Some(Self::Bool(value)),
            _ => instr.as_number().map(Self::from),
        }
    }

    /// The instruction that pushes the constant.
    pub fn instr(self) -> IrInstr {
        match self {
            Self::Null => IrInstr::PushNull,
            Self::Bool(value) => IrInstr::ConstBool(value),
            Self::Int(int) => IrInstr::number(Number::Int(int)),
            Self::Float(bits) => IrInstr::number(Number::Float(f64::from_bits(bits))),
        }
    }

    /// Whether a conditional jump is taken on this constant; `None` for other instructions.
    pub fn takes(self, branch: &IrInstr) -> Option<bool> {
        match branch {
            IrInstr::JumpIfFalse(_) => Some(!self.is_true()),
            IrInstr::JumpIfTrue(_) => Some(self.is_true()),
            _ => None,
        }
    }

    fn is_true(self) -> bool {
        self == Self::Bool(true) || self.number().is_some_and(Number::is_true)
    }

    fn number(self) -> Option<Number> {
        match self {
            Self::Int(int) => Some(Number::Int(int)),
            Self::Float(bits) => Some(Number::Float(f64::from_bits(bits))),
            Self::Null | Self::Bool(_) => None,
        }
    }
}

/// The result of an instruction on constants. `None` if it is no operator or would raise an error.
pub(super) fn fold(instr: &IrInstr, operands: &[Constant]) -> Option<Constant> {
    match (instr, operands) {
        (IrInstr::Not, [value]) => Some(Constant::Bool(!value.is_true())),
        (IrInstr::Neg, [value]) => Some(value.number()?.negated().into()),
        (IrInstr::And, [left, right]) => Some(Constant::Bool(left.is_true() && right.is_true())),
        (IrInstr::Or, [left, right]) => Some(Constant::Bool(left.is_true() || right.is_true())),
        (_, [left, right]) => match (left.number(), right.number()) {
            (Some(left), Some(right)) => fold_numbers(instr, left, right),
            _ => {
                let comparison = instr.as_comparison().filter(|operator| operator.is_equality())?;
                Some(Constant::Bool((left == right) == (comparison == Comparison::Eq)))
            }
        },
        _ => None,
    }
}

fn fold_numbers(instr: &IrInstr, left: Number, right: Number) -> Option<Constant> {
    if let Some(operator) = instr.as_arithmetic() {
        operator.apply(left, right).ok().map(Constant::from)
    } else if let Some(operator) = instr.as_bitwise() {
        operator.apply(left, right).ok().map(Constant::Int)
    } else {
        Some(Constant::Bool(instr.as_comparison()?.apply(left, right)))
    }
}
