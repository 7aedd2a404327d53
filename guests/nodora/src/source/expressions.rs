//! Checks and lowers literals, operators and lambdas. An operator becomes an op of its own, which
//! always runs; all else stays a node, which runs only if its holder asks.

use std::collections::{BTreeMap, HashMap};

use naux_ir::suggest::excerpt;
use naux_ir::{ErrorKind, Pos};

use super::ast::{Expr, Form, Name};
use super::declarations::{Compiler, Meaning};
use super::types::{Base, Known, Origin, Type};
use crate::nir::{INPUT, Node, Operator};

pub(super) type Lowered = (Node, Known);

/// Stands for what had an error, and passes every further check.
pub(super) fn unknown() -> Lowered {
    (Node::Slot(INPUT), Base::Unknown.into())
}

impl<'a> Compiler<'a> {
    pub fn expression(&mut self, expr: &Expr<'a>) -> Lowered {
        let pos = expr.pos;
        let is_for_rules =
            matches!(expr.form, Form::Variable("input") | Form::Lambda(..) | Form::Match(..));
        if self.is_in_const && is_for_rules {
            self.report(ErrorKind::Value, pos, "a const cannot use `input`, a lambda or `match`");
        }
        match &expr.form {
            Form::Literal(literal) => {
                let known = self.traced(Type::of_literal(literal), Origin::Scalar(literal.clone()));
                (Node::Constant(literal.clone()), known)
            }
            &Form::Variable(text) => self.variable(Name { text, pos }),
            Form::Array(items) => self.array(items),
            Form::Object(entries) => self.object(entries),
            Form::Not(operand) => {
                let operand = self.demand(operand, Base::Bool, "the operand of `!`");
                (Node::Slot(self.op(Operator::Not, [operand], pos)), Base::Bool.into())
            }
            Form::Negate(operand) => {
                let operand = self.demand(operand, Base::Number, "the operand of `-`");
                (
                    Node::Slot(self.op(Operator::Sub, [Node::Constant(0.into()), operand], pos)),
                    Base::Number.into(),
                )
            }
            Form::Chain(first, rest) => self.chain(first, rest),
            Form::Access(from, steps) => self.access(pos, from, steps),
            Form::Call { namespace, name, args } => self.call(pos, *namespace, name, args),
            Form::Lambda(params, body) => self.lambda(params, body),
            Form::Conditional(branches, otherwise) => self.conditional(branches, otherwise),
            Form::Match(scrutinee, arms) => self.match_arms(pos, scrutinee, arms),
        }
    }

    /// An expression that must have a type.
    pub fn demand(&mut self, expr: &Expr<'a>, base: Base, role: &str) -> Node {
        let (node, Known { ty, .. }) = self.expression(expr);
        if !ty.may_be(base) {
            self.report(
                ErrorKind::Type,
                expr.pos,
                format!("{role} must be {}, not {ty}", Type::from(base)),
            );
        }
        node
    }

    fn variable(&mut self, name: Name) -> Lowered {
        match self.meaning("name", name) {
            Some(Meaning::Value(slot, known)) => return (Node::Slot(slot), known),
            Some(_) => self.report(
                ErrorKind::Name,
                name.pos,
                format!("`{}` is no value", excerpt(name.text)),
            ),
            None => {}
        }
        unknown()
    }

    fn traced(&mut self, ty: Type, origin: Origin) -> Known {
        self.origins.push(origin);
        Known { ty, origin: Some(self.origins.len() - 1) }
    }

    fn array(&mut self, items: &[Expr<'a>]) -> Lowered {
        let (nodes, known): (Vec<_>, Vec<_>) =
            items.iter().map(|item| self.expression(item)).unzip();
        let common = known
            .first()
            .map(|first| first.ty)
            .filter(|&ty| known.iter().all(|item| item.ty == ty));
        (
            Node::Array(nodes),
            self.traced(common.unwrap_or(Base::Any.into()).array(), Origin::Array(known)),
        )
    }

    fn object(&mut self, entries: &[(String, Expr<'a>)]) -> Lowered {
        let (mut nodes, mut properties) = (BTreeMap::new(), BTreeMap::new());
        for (key, value) in entries {
            let (node, known) = self.expression(value);
            nodes.insert(key.clone(), node);
            if properties.insert(key.clone(), known).is_some() {
                self.report(
                    ErrorKind::Name,
                    value.pos,
                    format!("the key `{}` is repeated", excerpt(key)),
                );
            }
        }
        (Node::Object(nodes), self.traced(Base::Object.into(), Origin::Object(properties)))
    }

    fn chain(&mut self, first: &Expr<'a>, rest: &[(Operator, Name, Expr<'a>)]) -> Lowered {
        let (mut node, Known { mut ty, .. }) = self.expression(first);
        for &(operator, sign, ref operand) in rest {
            let (right, Known { ty: right_ty, .. }) = self.expression(operand);
            ty = self.result_type(operator, sign.text, [ty, right_ty], first.pos);
            node = Node::Slot(self.op(operator, [node, right], sign.pos));
        }
        (node, ty.into())
    }

    fn result_type(
        &mut self,
        operator: Operator,
        sign: &str,
        [left, right]: [Type; 2],
        pos: Pos,
    ) -> Type {
        use Operator::*;
        let both = |base| left.may_be(base) && right.may_be(base);
        let are_ordered = both(Base::Number) || both(Base::String);
        let (fits, result) = match operator {
            Add => (are_ordered, if left.is(Base::Unknown) { right } else { left }),
            Less | AtMost | Greater | AtLeast => (are_ordered, Base::Bool.into()),
            And | Or => (both(Base::Bool), Base::Bool.into()),
            Equal | Unequal => (
                left.is_compatible(right) || left.is(Base::Null) || right.is(Base::Null),
                Base::Bool.into(),
            ),
            In => (right.item().is_some(), Base::Bool.into()),
            _ => (both(Base::Number), Base::Number.into()),
        };
        if !fits {
            self.report(
                ErrorKind::Type,
                pos,
                format!("cannot apply `{sign}` to {left} and {right}"),
            );
        }
        if fits { result } else { Base::Unknown.into() }
    }

    fn lambda(&mut self, params: &[Name<'a>], body: &Expr<'a>) -> Lowered {
        let outer_ops = std::mem::take(&mut self.ops);
        self.scopes.push(HashMap::new());
        let slots: Vec<_> = params.iter().map(|_| self.new_slot()).collect();
        for (&param, &slot) in params.iter().zip(&slots) {
            self.declare(param, Meaning::Value(slot, Base::Unknown.into()));
        }
        let (node, Known { ty: result, .. }) = self.expression(body);
        self.op(Operator::Copy, [node], body.pos);
        self.scopes.pop();
        let lambda = Node::Lambda(slots, std::mem::replace(&mut self.ops, outer_ops));
        (
            lambda,
            self.traced(Base::Lambda.into(), Origin::Lambda { param_count: params.len(), result }),
        )
    }
}
