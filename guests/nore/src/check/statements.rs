//! Blocks and statements.

use naux_ir::Pos;

use super::names::Meaning;
use super::{Checker, Usage, all};
use crate::diagnostics::Checked;
use crate::syntax::ast::{self, ExprKind, Operator};
use crate::tree::{Block, Expr, FunctionId, Kind, Panic, Role, Statement, StatementKind};
use crate::types::Type;

impl Checker<'_> {
    pub(super) fn block(&mut self, block: &ast::Block, usage: Usage) -> Checked<Block> {
        self.in_scope(|this| this.statements(block, usage))
    }

    /// A block, in the current scope.
    pub(super) fn statements(&mut self, written: &ast::Block, usage: Usage) -> Checked<Block> {
        let statements = all(written.statements.iter().map(|statement| self.statement(statement)));
        let last = written.last.as_ref().map(|last| self.used(last, usage)).transpose();
        let mut block = Block { value: last?.map(Box::new), ..Block::default() };
        for (statement, diverges) in statements?.into_iter().flatten() {
            block.statements.push(statement);
            block.diverges |= diverges;
        }
        block.diverges |= block.ty() == Type::Never;
        if matches!(usage, Usage::Dropped) || matches!(block.ty(), Type::Void | Type::Never) {
            drop_value(&mut block);
        }
        Ok(block)
    }

    /// The statement, unless it needs no code, and whether control never passes it.
    fn statement(&mut self, written: &ast::Statement) -> Checked<Option<(Statement, bool)>> {
        use ast::StatementKind::*;
        let (pos, mut diverges) = (written.pos, false);
        let kind = match &written.kind {
            Declare(name, binding) => match self.declaration(name, binding)? {
                Some(kind) => kind,
                None => return Ok(None),
            },
            Assign(target, operator, value) => self.assignment(target, *operator, value, pos)?,
            Evaluate(expr) => StatementKind::Evaluate(self.used(expr, Usage::Dropped)?),
            Return(value) => self.return_statement(value.as_ref(), pos)?,
            Assert(condition) => {
                StatementKind::Require(self.condition(condition)?, Panic::Assertion)
            }
            While(condition, body) => {
                let (condition, body) = (self.condition(condition), self.loop_body(body));
                let (condition, (body, is_left)) = (condition?, body?);
                diverges = matches!(condition.kind, Kind::Bool(true)) && !is_left;
                StatementKind::While(condition, body)
            }
            For(name, start, end, body) => {
                let [start, end] = [start, end].map(|bound| self.integer(bound, "S058"));
                let (counter, body) = self.in_scope(|this| {
                    (this.declare(name, Ok(Type::I64), false), this.loop_body(body))
                });
                StatementKind::For(counter?, start?, end?, body?.0)
            }
            Break => {
                let Some(is_left) = self.loops.last_mut() else {
                    return self.fail(pos, "S004", "`break` needs a loop around it");
                };
                *is_left = true;
                StatementKind::Break
            }
            Continue if self.loops.is_empty() => {
                return self.fail(pos, "S005", "`continue` needs a loop around it");
            }
            Continue => StatementKind::Continue,
        };
        diverges |= match &kind {
            StatementKind::Return(_) | StatementKind::Break | StatementKind::Continue => true,
            StatementKind::Require(condition, _) => matches!(condition.kind, Kind::Bool(false)),
            StatementKind::Evaluate(expr) => expr.ty == Type::Never,
            _ => false,
        };
        Ok(Some((Statement { kind, pos }, diverges)))
    }

    /// The body, and whether a `break` leaves it.
    fn loop_body(&mut self, body: &ast::Block) -> Checked<(Block, bool)> {
        self.loops.push(false);
        let body = self.block(body, Usage::Dropped);
        let is_left = self.loops.pop() == Some(true);
        Ok((body?, is_left))
    }

    fn declaration(
        &mut self,
        name: &ast::Word,
        binding: &ast::Binding,
    ) -> Checked<Option<StatementKind>> {
        let ty = binding.ty.as_ref().map(|ty| self.value_type(ty)).transpose();
        let value = ty.clone().and_then(|ty| {
            let value = self.expr(&binding.value, ty.as_ref())?;
            self.initial_value(binding, ty.as_ref(), value)
        });
        let Some(ty) = ty.transpose() else {
            return self.bind(name, value.clone().map(Meaning::Constant)).and(value).map(|_| None);
        };
        let (id, value) = (self.declare(name, ty, binding.is_mutable)?, value?);
        self.note_allocation(id, &value);
        Ok(Some(StatementKind::Declare(id, value)))
    }

    /// Checks what a variable or a constant starts with.
    pub(super) fn initial_value(
        &mut self,
        binding: &ast::Binding,
        ty: Option<&Type>,
        value: Expr,
    ) -> Checked<Expr> {
        let Some(ty) = ty else {
            if value.ty.is_untyped() && value.is_literal() {
                return Ok(value);
            }
            return self.fail(
                value.pos,
                "S020",
                "this is no constant number, so the variable needs a type",
            );
        };
        if let (Type::Array(_, expected), Type::Array(_, len)) = (ty, &value.ty)
            && expected != len
        {
            let message = format!("`{ty}` needs {expected} elements, but there are {len}");
            return self.fail(value.pos, "S032", message);
        } else if ty.is_slice() && value.ty != Type::Never {
            let is_made = matches!(binding.value.kind, ExprKind::Call(..) | ExprKind::SubSlice(..));
            match value.kind {
                Kind::String(_) if value.ty == *ty && binding.is_mutable => {
                    return self.fail(
                        value.pos,
                        "S054",
                        "a string literal needs a `val`, as it cannot be changed",
                    );
                }
                Kind::String(_) if value.ty == *ty => {}
                _ if is_made && !matches!(value.ty, Type::Array(..)) => {}
                _ => {
                    let message = "a slice variable starts with an allocation, a call or a sub-slice such as `items[..]`";
                    return self.fail(value.pos, "S046", message);
                }
            }
        }
        let value = self.convert(value, ty, "S006")?;
        self.refuse_copy(&value, false).map(|()| value)
    }

    /// What cannot be copied must be new. A function may also hand over a variable of its own.
    fn refuse_copy(&mut self, value: &Expr, is_result: bool) -> Checked<()> {
        let mut copied = None;
        value.for_each_outcome(&mut |outcome| {
            if let Kind::Variable(id) = outcome.kind
                && !(is_result && self.variables[id].role == Role::Local)
            {
                copied.get_or_insert(outcome.pos);
            }
        });
        match copied.filter(|_| !value.ty.is_copyable()) {
            Some(pos) => {
                self.fail(pos, "S043", format!("`{}` cannot be copied; pass it by `ref`", value.ty))
            }
            None => Ok(()),
        }
    }

    fn assignment(
        &mut self,
        written: &ast::Expr,
        operator: Option<Operator>,
        value: &ast::Expr,
        pos: Pos,
    ) -> Checked<StatementKind> {
        let target = match operator {
            Some(_) => self.expr(written, None),
            None => self.overwritten(written),
        }?;
        let (code, part) = match target.kind {
            Kind::Field(..) => ("S030", "a field of "),
            Kind::Item(..) => ("S036", "an element of "),
            _ => ("S003", ""),
        };
        let is_place = matches!(target.kind, Kind::Variable(_) | Kind::Field(..) | Kind::Item(..))
            && matches!(target.root().kind, Kind::Variable(_));
        if self.names_constant(written) {
            return self.fail(pos, code, "cannot assign to a constant");
        } else if !is_place {
            let message = "only a variable, or a field or an element of one, can be assigned";
            return self.fail(pos, "S088", message);
        } else if let Some(whole) = self.immutable_root(&target) {
            return self.fail(pos, code, format!("cannot assign to {part}{whole}"));
        } else if !target.ty.is_copyable() {
            return self.fail(
                pos,
                "S043",
                format!("`{}` cannot be copied, so it cannot be assigned", target.ty),
            );
        }
        let value = self.expr(value, Some(&target.ty))?;
        let value = match operator {
            Some(operator) => self.operands(target.clone(), operator, pos, value)?.1,
            None => self.convert(value, &target.ty, "S006")?,
        };
        if let Kind::Variable(id) = target.kind {
            self.note_allocation(id, &value);
        }
        Ok(StatementKind::Assign(target, operator, value))
    }

    /// Describes what `part` belongs to, unless that is a `mut` variable.
    pub(super) fn immutable_root(&self, part: &Expr) -> Option<String> {
        let Kind::Variable(id) = part.root().kind else {
            return Some("what is no variable".into());
        };
        let variable = &self.variables[id];
        (!variable.is_mutable).then(|| format!("`{}`, which is not `mut`", variable.written_name()))
    }

    fn return_statement(&mut self, value: Option<&ast::Expr>, pos: Pos) -> Checked<StatementKind> {
        let Some(function) = self.function else {
            return self.fail(pos, "S057", "`return` needs a function around it");
        };
        let result = self.signatures[function].result.clone();
        let value = value.map(|value| self.expr(value, Some(&result))).transpose()?;
        Ok(StatementKind::Return(match value {
            None if result == Type::Void => None,
            None => return self.fail(pos, "S015", format!("this `return` needs a `{result}`")),
            Some(value)
                if result == Type::Void && !matches!(value.ty, Type::Void | Type::Never) =>
            {
                return self.fail(value.pos, "S014", "a `void` function returns no value");
            }
            Some(value) => Some(self.result(function, value)?),
        }))
    }

    /// Checks what the current function gives.
    pub(super) fn result(&mut self, function: FunctionId, value: Expr) -> Checked<Expr> {
        let result = self.signatures[function].result.clone();
        let value = self.convert(value, &result, "S013")?;
        self.refuse_copy(&value, true)?;
        self.refuse_escape(function, &value).map(|()| value)
    }
}

/// Makes the block's value its last statement.
pub(super) fn drop_value(block: &mut Block) {
    let value = block.value.take();
    block.statements.extend(
        value.map(|value| Statement { pos: value.pos, kind: StatementKind::Evaluate(*value) }),
    );
}
