//! Operators, and their results for constants.

use naux_ir::Pos;
use naux_ir::number::{Arithmetic, Bitwise, Number};

use super::Checker;
use super::conversions::{common_type, fits};
use crate::diagnostics::Checked;
use crate::syntax::ast::{self, Operator, Prefix};
use crate::tree::{Expr, Kind};
use crate::types::Type;

impl Checker<'_> {
    pub(super) fn prefixed(
        &mut self,
        prefix: Prefix,
        operand: &ast::Expr,
        pos: Pos,
    ) -> Checked<Expr> {
        let operand = self.expr(operand, None)?;
        let ty = operand.ty.clone();
        let refusal = match (prefix, &ty) {
            (Prefix::Not, _) => (ty != Type::Bool).then_some(("S006", "!")),
            (Prefix::Negate, Type::Int(integer)) => (!integer.is_signed()).then_some(("S006", "-")),
            (Prefix::Negate, _) => (ty != Type::AnyInt && !ty.is_float()).then_some(("S006", "-")),
            (Prefix::Invert, _) if ty.is_float() => Some(("S062", "~")),
            (Prefix::Invert, _) => (!ty.is_integer()).then_some(("S006", "~")),
        };
        if let Some((code, sign)) = refusal {
            return self.fail(pos, code, format!("`{sign}` does not take `{ty}`"));
        }
        let kind = match (prefix, &operand.kind) {
            (_, Kind::Bool(bool)) => Kind::Bool(!bool),
            (_, Kind::Float(float)) => Kind::Float(-float),
            (Prefix::Invert, Kind::Int(int)) if ty == Type::AnyInt => Kind::Int(!int),
            (_, &Kind::Int(int)) if ty == Type::AnyInt => {
                self.fold_ints(0, Operator::Sub, pos, int)?
            }
            _ => Kind::Prefix(prefix, operand.into()),
        };
        Ok(Expr::new(kind, ty, pos))
    }

    /// Both sides of an operator, with one type that it takes.
    pub(super) fn operands(
        &mut self,
        left: Expr,
        operator: Operator,
        pos: Pos,
        right: Expr,
    ) -> Checked<(Expr, Expr)> {
        use Operator::*;
        let ty = common_type([left.ty.clone(), right.ty.clone()].into_iter());
        let is_equality = matches!(operator, Compare(comparison) if comparison.is_equality());
        let sides = [&left.ty, &right.ty];
        let has_enum = sides.iter().any(|side| matches!(side, Type::Enum(_)));
        let refusal = match operator {
            Compare(_) if sides.iter().any(|side| side.is_tagged_union()) => Some("S080"),
            And | Or => sides.iter().any(|side| !fits(side, &Type::Bool)).then_some("S006"),
            Shl | Shr | BitAnd | BitXor | BitOr if has_enum => Some("S006"),
            _ if has_enum && !is_equality => Some("S067"),
            _ if has_enum && !sides.contains(&&Type::Never) => {
                (left.ty != right.ty).then_some("S068")
            }
            _ if sides.iter().any(|side| !fits(side, &ty)) => Some("S006"),
            Rem if ty.is_float() => Some("S061"),
            Shl | Shr | BitAnd | BitXor | BitOr if ty.is_float() => Some("S062"),
            _ => (!(ty.is_integer() || ty.is_float() || is_equality && ty.is_scalar()))
                .then_some("S006"),
        };
        if let Some(code) = refusal {
            let message =
                format!("`{}` does not take `{}` and `{}`", operator.sign(), left.ty, right.ty);
            return self.fail(pos, code, message);
        }
        Ok((self.convert(left, &ty, "S006")?, self.convert(right, &ty, "S006")?))
    }

    pub(super) fn binary(
        &mut self,
        left: Expr,
        operator: Operator,
        pos: Pos,
        right: Expr,
    ) -> Checked<Expr> {
        let (left, right) = self.operands(left, operator, pos, right)?;
        let is_logic = matches!(operator, Operator::And | Operator::Or);
        let ty = if is_logic || matches!(operator, Operator::Compare(_)) {
            Type::Bool
        } else {
            left.ty.clone()
        };
        let (start, decisive) = (left.pos, operator == Operator::Or);
        if let Some(constant) = self.fold(&left, operator, pos, &right) {
            return Ok(Expr::new(constant?, ty, start));
        }
        // A long row of operators stays one flat list.
        let kind = match left.kind {
            Kind::Logic { decisive: same, mut operands } if is_logic && same == decisive => {
                operands.push(right);
                Kind::Logic { decisive, operands }
            }
            _ if is_logic => Kind::Logic { decisive, operands: vec![left, right] },
            Kind::Chain(first, mut steps) => {
                steps.push((operator, pos, right));
                Kind::Chain(first, steps)
            }
            _ => Kind::Chain(left.into(), vec![(operator, pos, right)]),
        };
        Ok(Expr::new(kind, ty, start))
    }

    /// The result for constants. Arithmetic on typed ones wraps, so it is left to the run.
    fn fold(
        &mut self,
        left: &Expr,
        operator: Operator,
        pos: Pos,
        right: &Expr,
    ) -> Option<Checked<Kind>> {
        Some(Ok(match (&left.kind, operator, &right.kind) {
            (Kind::Bool(a), Operator::And, Kind::Bool(b)) => Kind::Bool(a & b),
            (Kind::Bool(a), Operator::Or, Kind::Bool(b)) => Kind::Bool(a | b),
            (Kind::Bool(a), Operator::Compare(op), Kind::Bool(b)) => Kind::Bool(op.on(a, b)),
            (Kind::Int(a), Operator::Compare(op), Kind::Int(b)) => Kind::Bool(op.on(a, b)),
            (Kind::Float(a), Operator::Compare(op), Kind::Float(b)) => Kind::Bool(op.on(a, b)),
            _ if !left.ty.is_untyped() => return None,
            (Kind::Int(a), _, Kind::Int(b)) => return Some(self.fold_ints(*a, operator, pos, *b)),
            (Kind::Float(a), _, Kind::Float(b)) => {
                match arithmetic(operator)?.apply(Number::Float(*a), Number::Float(*b)) {
                    Ok(number) => Kind::Float(number.to_float()),
                    Err(cause) => return Some(self.fail(pos, "S019", cause.to_string())),
                }
            }
            _ => return None,
        }))
    }

    fn fold_ints(&mut self, left: i64, operator: Operator, pos: Pos, right: i64) -> Checked<Kind> {
        let result = match operator {
            Operator::Div | Operator::Rem if right == 0 => {
                return self.fail(pos, "S019", "division by zero");
            }
            Operator::Div => Arithmetic::IntDiv.on_ints(left, right),
            Operator::Shl => Bitwise::Shl
                .on_ints(left, right)
                .filter(|result| left >= 0 && result >> right == left),
            Operator::Shr => Bitwise::Shr.on_ints(left, right),
            Operator::BitAnd => Bitwise::And.on_ints(left, right),
            Operator::BitXor => Bitwise::Xor.on_ints(left, right),
            Operator::BitOr => Bitwise::Or.on_ints(left, right),
            _ => arithmetic(operator).and_then(|op| op.on_ints(left, right)),
        };
        match result {
            Some(int) => Ok(Kind::Int(int)),
            None => self.fail(
                pos,
                "S050",
                format!("{left} {} {right} has no result in `i64`", operator.sign()),
            ),
        }
    }
}

fn arithmetic(operator: Operator) -> Option<Arithmetic> {
    Some(match operator {
        Operator::Add => Arithmetic::Add,
        Operator::Sub => Arithmetic::Sub,
        Operator::Mul => Arithmetic::Mul,
        Operator::Div => Arithmetic::Div,
        Operator::Rem => Arithmetic::Mod,
        _ => return None,
    })
}
