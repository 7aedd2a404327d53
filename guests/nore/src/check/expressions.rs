//! Expressions in general, and the ways to a part of a value.

use naux_ir::Pos;

use super::names::{Meaning, quoted};
use super::{Checker, Usage};
use crate::diagnostics::Checked;
use crate::syntax::ast::{self, ExprKind, Word};
use crate::tree::{Expr, Kind};
use crate::types::Type;

impl Checker<'_> {
    pub(super) fn expr(&mut self, expr: &ast::Expr, hoped: Option<&Type>) -> Checked<Expr> {
        self.used(expr, Usage::Value(hoped))
    }

    /// An expression of this type. Another one is the error `code`.
    pub(super) fn expr_as(
        &mut self,
        expr: &ast::Expr,
        ty: &Type,
        code: &'static str,
    ) -> Checked<Expr> {
        let value = self.expr(expr, Some(ty))?;
        self.convert(value, ty, code)
    }

    pub(super) fn condition(&mut self, expr: &ast::Expr) -> Checked<Expr> {
        self.expr_as(expr, &Type::Bool, "S007")
    }

    /// An expression of any integer type.
    pub(super) fn integer(&mut self, expr: &ast::Expr, code: &'static str) -> Checked<Expr> {
        match self.expr(expr, None)? {
            value if value.ty.is_integer() => Ok(value),
            other => {
                self.fail(other.pos, code, format!("expected an integer, but found `{}`", other.ty))
            }
        }
    }

    pub(super) fn used(&mut self, expr: &ast::Expr, usage: Usage) -> Checked<Expr> {
        let (pos, hoped) = (expr.pos, if let Usage::Value(hoped) = usage { hoped } else { None });
        let literal = |kind, ty| Ok(Expr::new(kind, ty, pos));
        match &expr.kind {
            ExprKind::Int(int) => literal(Kind::Int(*int), Type::AnyInt),
            ExprKind::Float(float) => literal(Kind::Float(*float), Type::AnyFloat),
            ExprKind::Bool(bool) => literal(Kind::Bool(*bool), Type::Bool),
            ExprKind::String(bytes) => literal(Kind::String(bytes[..].into()), Type::string()),
            ExprKind::Path(path) => self.path(path),
            ExprKind::Call(path, arguments) => self.call(path, arguments, hoped),
            ExprKind::Construct(path, fields) => self.record(path, fields),
            ExprKind::Array(items) => self.array(items, hoped, pos),
            ExprKind::Cast(ty, operand) => self.cast(ty, operand, pos),
            ExprKind::Field(whole, name) => {
                let whole = self.expr(whole, None)?;
                self.field(whole, name)
            }
            ExprKind::Item(sequence, index) => {
                let ((sequence, item), index) =
                    (self.sequence(sequence, "S035")?, self.integer(index, "S034")?);
                Ok(Expr::new(Kind::Item(sequence.into(), index.into()), item, pos))
            }
            ExprKind::SubSlice(sequence, start, end) => {
                let (sequence, item) = self.sequence(sequence, "S072")?;
                let [start, end] = [start, end].map(|bound| {
                    bound
                        .as_ref()
                        .map(|bound| self.integer(bound, "S071").map(Box::new))
                        .transpose()
                });
                Ok(Expr::new(Kind::SubSlice(sequence.into(), start?, end?), item.slice(), pos))
            }
            ExprKind::Prefix(prefix, operand) => self.prefixed(*prefix, operand, pos),
            ExprKind::Chain(first, steps) => {
                let first = self.expr(first, None)?;
                steps.iter().try_fold(first, |left, (operator, pos, right)| {
                    let right = self.expr(right, None)?;
                    self.binary(left, *operator, *pos, right)
                })
            }
            ExprKind::Block(block) => self.block_expr(block, usage, pos),
            ExprKind::If(branches, last) => self.branches(branches, last.as_ref(), usage, pos),
            ExprKind::Match(subject, arms) => self.arms(subject, arms, usage, pos),
        }
    }

    /// A variable or constant with its fields, or a variant.
    fn path(&mut self, whole: &[Word]) -> Checked<Expr> {
        let (pos, (module, path)) = (whole[0].pos, self.split_module(whole)?);
        let (start, fields) = match self.find_value(module, &path[0]).transpose()? {
            Some(Meaning::Variable(id)) => {
                self.refuse_stale(id, pos)?;
                (self.variable_expr(id, pos), &path[1..])
            }
            Some(Meaning::Constant(constant)) => (Expr { pos, ..constant }, &path[1..]),
            None if path.len() == 1 => return self.unknown_value(module, &path[0]),
            None => (self.variant(module, &path[0], &path[1], None, pos)?, &path[2..]),
        };
        fields.iter().try_fold(start, |whole, name| self.field(whole, name))
    }

    fn field(&mut self, whole: Expr, name: &Word) -> Checked<Expr> {
        let pos: Pos = whole.pos;
        let known = match &whole.ty {
            Type::Slice(_) if &*name.text == "len" => {
                return Ok(Expr::new(Kind::Length(whole.into()), Type::I64, pos));
            }
            Type::Slice(_) => vec!["len".into()],
            Type::Record(record) => match record.indices.get(&name.text) {
                Some(&index) => {
                    let ty = record.fields[index].ty.clone();
                    return Ok(Expr::new(Kind::Field(whole.into(), index), ty, pos));
                }
                None => record.indices.keys().cloned().collect(),
            },
            other => {
                return self.fail(
                    name.pos,
                    "S028",
                    format!("`{other}` has no fields, so no {}", quoted(name)),
                );
            }
        };
        self.unknown(name, "S029", "field", known)
    }

    /// An array or a slice, and the type of its elements. All else is the error `code`.
    fn sequence(&mut self, expr: &ast::Expr, code: &'static str) -> Checked<(Expr, Type)> {
        let sequence = self.expr(expr, None)?;
        match sequence.ty.item().cloned() {
            Some(item) => Ok((sequence, item)),
            None => self.fail(
                sequence.pos,
                code,
                format!("`{}` is neither an array nor a slice", sequence.ty),
            ),
        }
    }
}
