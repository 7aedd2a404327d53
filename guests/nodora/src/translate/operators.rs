//! Operators: one instruction where the operands have the usual type, else the library's function.

use naux_ir::{IrInstr, IrInstr::*, Name, Type};
use serde_json::Value as Json;

use super::{Translator, call};
use crate::nir::{Node, Operator};

/// The type that both operands must have for the instruction to mean the same as the operator.
fn shortcut(operator: Operator, args: &[Node]) -> Option<(Type, IrInstr)> {
    let constant =
        args.iter().find_map(|arg| if let Node::Constant(json) = arg { Some(json) } else { None });
    let equality = match constant {
        Some(Json::Bool(_)) => Some(Type::Bool),
        Some(Json::String(_)) | None => Some(Type::Text),
        Some(_) => None,
    };
    Some(match operator {
        Operator::Add => (Type::Float, Add),
        Operator::Sub => (Type::Float, Sub),
        Operator::Mul => (Type::Float, Mul),
        Operator::Div => (Type::Float, Div),
        Operator::Less => (Type::Float, Lt),
        Operator::AtMost => (Type::Float, Le),
        Operator::Greater => (Type::Float, Gt),
        Operator::AtLeast => (Type::Float, Ge),
        Operator::And => (Type::Bool, And),
        Operator::Or => (Type::Bool, Or),
        Operator::Not => (Type::Bool, Not),
        Operator::Equal => (equality?, Eq),
        Operator::Unequal => (equality?, Ne),
        Operator::Copy | Operator::Mod | Operator::In | Operator::Select => return None,
    })
}

impl Translator<'_> {
    pub(super) fn operator(&mut self, operator: Operator, args: &[Node]) {
        if let [condition, yes, no] = args {
            return self.select(condition, yes, no);
        }
        args.iter().for_each(|arg| self.node(arg));
        let general = call(operator.function(self.dialect), args.len());
        let Some((ty, instr)) = shortcut(operator, args) else {
            return self.code.extend((operator != Operator::Copy).then_some(general));
        };
        let names: Vec<Name> =
            ["left", "right"].into_iter().take(args.len()).map(Name::from).collect();
        self.code.extend(names.iter().rev().cloned().map(StoreVar));
        let operands = || names.iter().cloned().map(LoadVar);
        let mut others = Vec::new();
        for operand in operands() {
            self.code.extend([operand, Is(ty)]);
            others.push(self.code.jump(JumpIfFalse));
        }
        if operator == Operator::Div {
            self.code.extend(operands().skip(1));
            others.push(self.code.jump(JumpIfFalse));
        }
        self.code.extend(operands().chain([instr]));
        self.code.otherwise(others, operands().chain([general]));
    }

    /// Only the chosen side runs.
    fn select(&mut self, condition: &Node, yes: &Node, no: &Node) {
        self.node(condition);
        self.code.extend([Dup, Is(Type::Bool)]);
        let (undefined, is_false) = (self.code.jump(JumpIfFalse), self.code.jump(JumpIfFalse));
        self.node(yes);
        let done = self.code.jump(Jump);
        self.code.land([is_false]);
        self.node(no);
        self.code.otherwise([undefined], [Pop, PushNull]);
        self.code.land([done]);
    }
}
