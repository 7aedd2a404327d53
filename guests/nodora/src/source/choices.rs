//! Checks conditionals and `match`, and lowers them to chains of `select`.

use std::collections::HashMap;

use naux_ir::{ErrorKind, Pos};

use super::ast::{Arm, Branch, Expr, Form, Name};
use super::declarations::{Compiler, Meaning};
use super::expressions::{Lowered, unknown};
use super::types::{Base, Known, Type};
use crate::library::Function;
use crate::nir::{Node, Operator, Slot};

fn core_call<const N: usize>(name: &str, args: [Node; N], pos: Pos) -> Node {
    Node::Call(Function::find(None, name).expect("the library has it"), args.into(), pos)
}

impl<'a> Compiler<'a> {
    fn check_branch(&mut self, first: Type, other: Type, pos: Pos) {
        if !first.is_compatible(other) {
            self.report(
                ErrorKind::Type,
                pos,
                format!("one branch gives {first}, but another {other}"),
            );
        }
    }

    pub fn conditional(&mut self, branches: &[Branch<'a>], otherwise: &Expr<'a>) -> Lowered {
        let lower = |branch: &Branch<'a>| {
            (
                branch.pos,
                self.demand(&branch.condition, Base::Bool, "a condition"),
                self.expression(&branch.value),
            )
        };
        let branches: Vec<_> = branches.iter().map(lower).collect();
        let mut rest = self.expression(otherwise);
        for (pos, condition, (value, Known { ty, .. })) in branches.into_iter().rev() {
            self.check_branch(ty, rest.1.ty, pos);
            rest =
                (Node::Slot(self.op(Operator::Select, [condition, value, rest.0], pos)), ty.into());
        }
        rest
    }

    pub fn match_arms(&mut self, pos: Pos, scrutinee: &Expr<'a>, arms: &[Arm<'a>]) -> Lowered {
        let (node, known) = self.expression(scrutinee);
        let slot = self.op(Operator::Copy, [node], pos);
        let (mut lowered, mut first_type) = (Vec::new(), None);
        // The number of arms and of ops up to the first arm that takes everything.
        let mut reachable = None;
        for arm in arms {
            let (test, (value, Known { ty, .. })) = self.arm(slot, known, arm);
            self.check_branch(*first_type.get_or_insert(ty), ty, arm.value.pos);
            reachable = reachable.or(test.is_none().then_some((lowered.len() + 1, self.ops.len())));
            lowered.push((test, value));
        }
        let takes = |bool| {
            arms.iter().any(|arm| {
                arm.guard.is_none()
                    && matches!(&arm.pattern.form, Form::Literal(literal) if *literal == bool)
            })
        };
        match reachable {
            Some((arm_count, op_count)) => {
                lowered.truncate(arm_count);
                self.ops.truncate(op_count);
            }
            None if known.ty.is(Base::Bool) && takes(true) && takes(false) => {}
            None => self.report(
                ErrorKind::Type,
                pos,
                "the match does not cover every value; add an arm `_ => …`",
            ),
        }
        let Some(((_, mut chain), ty)) = lowered.pop().zip(first_type) else { return unknown() };
        for (test, value) in
            lowered.into_iter().rev().filter_map(|(test, value)| test.zip(Some(value)))
        {
            chain = Node::Slot(self.op(Operator::Select, [test, value, chain], pos));
        }
        let is_defined = core_call("is_defined", [Node::Slot(slot)], pos);
        (
            Node::Slot(self.op(Operator::Select, [is_defined, chain, Node::Slot(slot)], pos)),
            ty.into(),
        )
    }

    /// The arm's test, unless it takes everything, and its value.
    fn arm(&mut self, scrutinee: Slot, known: Known, arm: &Arm<'a>) -> (Option<Node>, Lowered) {
        let (pos, mut test) = (arm.pattern.pos, None);
        self.scopes.push(HashMap::new());
        match arm.pattern.form {
            Form::Variable("_") => {}
            Form::Variable(text) => {
                self.declare(Name { text, pos }, Meaning::Value(scrutinee, known))
            }
            _ => {
                let (literal, Known { ty, .. }) = self.expression(&arm.pattern);
                if !ty.is(Base::Null) && !ty.is_compatible(known.ty) {
                    self.report(
                        ErrorKind::Type,
                        pos,
                        format!("the pattern is {ty}, but the value {}", known.ty),
                    );
                }
                test = Some(Node::Slot(self.op(
                    Operator::Equal,
                    [Node::Slot(scrutinee), literal],
                    pos,
                )));
            }
        }
        if let Some(guard) = &arm.guard {
            let mut holds = self.demand(guard, Base::Bool, "a guard");
            if let Some(is_equal) = test {
                holds = Node::Slot(self.op(Operator::And, [is_equal, holds], pos));
            }
            let sides = [
                core_call("fallback", [holds, Node::Constant(false.into())], pos),
                Node::Constant(true.into()),
            ];
            test = Some(Node::Slot(self.op(Operator::Equal, sides, pos)));
        }
        let value = self.expression(&arm.value);
        self.scopes.pop();
        (test, value)
    }
}
