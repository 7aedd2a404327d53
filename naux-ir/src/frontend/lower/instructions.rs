//! The instruction for each literal, operator and action.

use crate::IrInstr;
use crate::frontend::ast::{ActionKind, BinaryOperator, Literal, UnaryOperator};

pub(super) fn literal(literal: &Literal) -> IrInstr {
    match literal {
        Literal::Null => IrInstr::PushNull,
        Literal::Bool(value) => IrInstr::ConstBool(*value),
        Literal::Number(number) => IrInstr::number(*number),
        Literal::Text(text) => IrInstr::ConstText(text.clone()),
        Literal::Bytes(bytes) => IrInstr::ConstBytes(bytes.clone()),
    }
}

pub(super) fn whole(number: usize) -> IrInstr {
    IrInstr::ConstNum(number as f64)
}

pub(super) fn unary(operator: UnaryOperator) -> IrInstr {
    match operator {
        UnaryOperator::Negate => IrInstr::Neg,
        UnaryOperator::Not => IrInstr::Not,
    }
}

pub(super) fn binary(operator: BinaryOperator) -> IrInstr {
    match operator {
        BinaryOperator::Add => IrInstr::Add,
        BinaryOperator::Sub => IrInstr::Sub,
        BinaryOperator::Mul => IrInstr::Mul,
        BinaryOperator::Div => IrInstr::Div,
        BinaryOperator::IntDiv => IrInstr::IntDiv,
        BinaryOperator::Mod => IrInstr::Mod,
        BinaryOperator::BitAnd => IrInstr::BitAnd,
        BinaryOperator::BitOr => IrInstr::BitOr,
        BinaryOperator::BitXor => IrInstr::BitXor,
        BinaryOperator::Shl => IrInstr::Shl,
        BinaryOperator::Shr => IrInstr::Shr,
        BinaryOperator::Eq => IrInstr::Eq,
        BinaryOperator::Ne => IrInstr::Ne,
        BinaryOperator::Lt => IrInstr::Lt,
        BinaryOperator::Le => IrInstr::Le,
        BinaryOperator::Gt => IrInstr::Gt,
        BinaryOperator::Ge => IrInstr::Ge,
        BinaryOperator::In => IrInstr::In,
    }
}

pub(super) fn action(kind: &ActionKind) -> IrInstr {
    match kind {
        ActionKind::Say => IrInstr::EmitSay,
        ActionKind::Log => IrInstr::EmitLog,
        ActionKind::Ask => IrInstr::EmitAsk,
        ActionKind::Fetch => IrInstr::EmitFetch,
        ActionKind::Ui(panel) => IrInstr::EmitUi(panel.clone()),
        ActionKind::Text => IrInstr::EmitText,
        ActionKind::Button => IrInstr::EmitButton,
    }
}
