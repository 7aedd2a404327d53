//! Constants that take a type, and casts.

use naux_ir::Pos;

use super::Checker;
use crate::diagnostics::Checked;
use crate::syntax::ast;
use crate::tree::{Expr, Kind};
use crate::types::Type;

/// Whether a value of one type can stand where the other is needed.
pub(super) fn fits(from: &Type, to: &Type) -> bool {
    match from {
        Type::Never => true,
        Type::AnyInt => to.is_integer() || to.is_float(),
        Type::AnyFloat => to.is_float(),
        _ => from == to,
    }
}

/// The type that all others would fit, if there is one; else the first that is not open.
pub(super) fn common_type(types: impl Iterator<Item = Type>) -> Type {
    types.fold(Type::Never, |common, next| if fits(&common, &next) { next } else { common })
}

impl Checker<'_> {
    /// Gives `value` the type. One that does not fit is the error `code`.
    pub(super) fn convert(
        &mut self,
        mut value: Expr,
        to: &Type,
        code: &'static str,
    ) -> Checked<Expr> {
        if !fits(&value.ty, to) {
            let code = match value.kind {
                Kind::If(..) if value.ty == Type::Void => "S021",
                Kind::Match(..) if value.ty == Type::Void => "S076",
                _ => code,
            };
            return self.fail(
                value.pos,
                code,
                format!("expected `{to}`, but found `{}`", value.ty),
            );
        } else if value.ty == *to {
            return Ok(value);
        }
        match value.kind {
            _ if value.is_literal() => return self.cast_constant(value, to),
            Kind::Block(_) | Kind::If(..) | Kind::Match(..) => {
                self.convert_blocks(&mut value, to, code)?
            }
            _ if value.ty == Type::Never => {}
            _ => {
                return Ok(Expr { pos: value.pos, kind: Kind::Cast(value.into()), ty: to.clone() });
            }
        }
        Ok(Expr { ty: to.clone(), ..value })
    }

    pub(super) fn convert_blocks(
        &mut self,
        choice: &mut Expr,
        to: &Type,
        code: &'static str,
    ) -> Checked<()> {
        for block in choice.blocks_mut() {
            let value = block.value.take().map(|value| self.convert(*value, to, code));
            block.value = value.transpose()?.map(Box::new);
        }
        Ok(())
    }

    pub(super) fn cast(&mut self, to: &Type, operand: &ast::Expr, pos: Pos) -> Checked<Expr> {
        let value = self.expr(operand, None)?;
        if value.ty.is_tagged_union() {
            self.fail(
                pos,
                "S081",
                format!("`{}` has payloads, so it cannot be cast; use `match`", value.ty),
            )
        } else if [&value.ty, to].iter().any(|ty| ty.as_integer().is_none() && !ty.is_float()) {
            self.fail(
                pos,
                "S063",
                format!("casts are between numbers, not from `{}` to `{to}`", value.ty),
            )
        } else if value.is_literal() {
            self.cast_constant(value, to)
        } else {
            Ok(Expr::new(Kind::Cast(value.into()), to.clone(), pos))
        }
    }

    fn cast_constant(&mut self, constant: Expr, to: &Type) -> Checked<Expr> {
        let kind = match (constant.kind, to.as_integer()) {
            (Kind::Int(int), None) => Kind::Float(int as f64),
            (Kind::Int(int), Some(integer)) if !integer.range().contains(&int) => {
                return self.fail(
                    constant.pos,
                    "S050",
                    format!("{int} is outside the range of `{to}`"),
                );
            }
            (Kind::Float(float), Some(integer)) if !integer.float_range().contains(&float) => {
                return self.fail(
                    constant.pos,
                    "S050",
                    format!("{float:?} is outside the range of `{to}`"),
                );
            }
            (Kind::Float(float), Some(_)) => Kind::Int(float as i64),
            (kind, _) => kind,
        };
        Ok(Expr::new(kind, to.clone(), constant.pos))
    }
}
