//! Expressions, by precedence.

use naux_ir::suggest::excerpt;

use super::ast::*;
use super::lexer::Kind;
use super::{Declared, Parser};
use crate::diagnostics::Checked;

impl Parser<'_, '_> {
    pub(super) fn expression(&mut self) -> Checked<Expr> {
        self.chain(0)
    }

    /// Operands with operators between them that bind at least so tightly.
    fn chain(&mut self, loosest: u8) -> Checked<Expr> {
        self.nested(|this| {
            let (first, mut steps) = (this.prefixed()?, Vec::new());
            while let Some((operator, _, level)) = Operator::ALL
                .into_iter()
                .find(|(_, sign, level)| *level >= loosest && this.peek().is(sign))
            {
                steps.push((operator, this.advance().pos, this.chain(level + 1)?));
            }
            let pos = first.pos;
            Ok(if steps.is_empty() {
                first
            } else {
                Expr { kind: ExprKind::Chain(first.into(), steps), pos }
            })
        })
    }

    fn prefixed(&mut self) -> Checked<Expr> {
        let text = self.peek().text;
        let prefix = match text {
            "-" if self.peek_at(1).kind != Kind::Digits => Prefix::Negate,
            "!" => Prefix::Not,
            "~" => Prefix::Invert,
            _ => return self.postfixed(),
        };
        let pos = self.advance().pos;
        Ok(Expr { kind: ExprKind::Prefix(prefix, self.nested(Self::prefixed)?.into()), pos })
    }

    fn postfixed(&mut self) -> Checked<Expr> {
        let (depth, mut expr) = (self.depth, self.primary()?);
        while self.peek().is(".") || self.peek().is("[") {
            self.descend()?;
            let token = self.advance();
            let kind = match token.is(".") {
                true => ExprKind::Field(expr.into(), self.word("P003")?),
                false => self.subscript(expr.into())?,
            };
            expr = Expr { kind, pos: token.pos };
        }
        self.depth = depth;
        Ok(expr)
    }

    /// What follows `[`.
    fn subscript(&mut self, sequence: Box<Expr>) -> Checked<ExprKind> {
        let bound = |this: &mut Self, absent: &str| {
            (!this.peek().is(absent)).then(|| this.expression().map(Box::new)).transpose()
        };
        let kind = match (bound(self, "..")?, self.eat("..")) {
            (Some(index), false) => ExprKind::Item(sequence, index),
            (start, _) => ExprKind::SubSlice(sequence, start, bound(self, "]")?),
        };
        let code = if matches!(kind, ExprKind::Item(..)) { "P034" } else { "P047" };
        self.expect("]", code).map(|_| kind)
    }

    pub(super) fn primary(&mut self) -> Checked<Expr> {
        let pos = self.peek().pos;
        let kind = if let Some(literal) = self.literal()? {
            literal
        } else if self.peek().kind == Kind::Name {
            self.named()?
        } else if self.peek().is("(") {
            return self.parenthesized("P001", "P002");
        } else if self.peek().is("{") {
            ExprKind::Block(self.block("P001")?)
        } else if self.eat("[") {
            ExprKind::Array(self.list(("]", "P035"), false, Self::expression)?)
        } else if self.eat("if") {
            self.branches()?
        } else if self.eat("match") {
            self.arms()?
        } else if self.peek_at(1).is("(")
            && let Some(ty) = self.builtin_type()
        {
            ExprKind::Cast(ty, self.parenthesized("P001", "P002")?.into())
        } else {
            return Err(self.missing("P001", "an expression"));
        };
        Ok(Expr { kind, pos })
    }

    pub(super) fn literal(&mut self) -> Checked<Option<ExprKind>> {
        if self.peek().is("-") && self.peek_at(1).kind == Kind::Digits {
            self.advance();
            return Ok(Some(ExprKind::Int(self.integer("-")?)));
        }
        let token = self.peek().clone();
        let literal = match token.kind {
            Kind::Digits => return Ok(Some(ExprKind::Int(self.integer("")?))),
            Kind::Character(byte) => ExprKind::Int(byte.into()),
            Kind::Float => match token.text.parse() {
                Ok(float) if f64::is_finite(float) => ExprKind::Float(float),
                _ => {
                    return Err(self.diagnostics.report(
                        token.pos,
                        "P006",
                        "this is too large for an `f64`",
                    ));
                }
            },
            Kind::String(bytes) => ExprKind::String(bytes),
            Kind::Fixed if matches!(token.text, "true" | "false") => {
                ExprKind::Bool(token.text == "true")
            }
            _ => return Ok(None),
        };
        self.advance();
        Ok(Some(literal))
    }

    /// Takes digits.
    pub(super) fn integer(&mut self, sign: &str) -> Checked<i64> {
        let token = self.advance();
        let written = format!("{sign}{}", token.text);
        written.parse().map_err(|_| {
            let message = format!("{} is too large for an `i64`", excerpt(&written));
            self.diagnostics.report(token.pos, "P006", message)
        })
    }

    fn named(&mut self) -> Checked<ExprKind> {
        let path = self.path()?;
        if self.eat("(") {
            let argument = |this: &mut Self| {
                Ok(Argument { mode: this.mode("P037")?, value: this.expression()? })
            };
            return Ok(ExprKind::Call(path, self.list((")", "P002"), false, argument)?));
        }
        if !self.is_at_constructor(&path) {
            self.mention(&path);
            return Ok(ExprKind::Path(path));
        }
        self.advance();
        let field = |this: &mut Self| {
            let name = this.word("P028")?;
            this.expect(":", "P029")?;
            Ok((name, this.expression()?))
        };
        Ok(ExprKind::Construct(path, self.list(("}", "P030"), true, field)?))
    }

    /// No block starts with a name and a colon. A mistaken constructor is known by its type's name.
    fn is_at_constructor(&mut self, path: &[Word]) -> bool {
        if !self.peek().is("{") {
            return false;
        }
        let may_be_type = match self.declared.get(&path[0].text) {
            Some(Declared::Record) => path.get(1).is_none_or(|word| &*word.text == "Row"),
            Some(Declared::Module) => path.len() > 1,
            Some(Declared::Enum) | None => false,
        };
        let follows_type = may_be_type && self.peek().pos.line == path[0].pos.line;
        self.peek_at(1).kind == Kind::Name && self.peek_at(2).is(":")
            || !self.is_before_body && (follows_type || self.peek_at(1).is("}"))
    }
}
