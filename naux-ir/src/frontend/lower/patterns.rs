//! Lowers patterns: where they must fit, and in the cases of a `~ match`.

use super::code::Label;
use super::expression::{MAX_STACKED_ITEMS, has_spread};
use super::instructions::{self, whole};
use super::{Lowerer, Temporary};
use crate::frontend::ast::{Block, Case, Expr, ExprKind, Literal, Pattern, PatternKind, Target};
use crate::frontend::support;
use crate::{IrInstr, Pos, TEMPORARY_PREFIX, Type};

/// What a pattern takes out of a list or map.
#[derive(Clone, Copy)]
enum Part<'a> {
    Item(usize),
    /// The items from this one on.
    Rest(usize),
    Entry(&'a Expr),
}

/// The parts that a pattern does not discard, each with its own pattern.
fn parts(pattern: &Pattern) -> Vec<(Part<'_>, &Pattern)> {
    let mut all: Vec<_> = match &pattern.kind {
        PatternKind::List(items, rest) => {
            let rest = rest.as_deref().map(|rest| (Part::Rest(items.len()), rest));
            items
                .iter()
                .enumerate()
                .map(|(index, item)| (Part::Item(index), item))
                .chain(rest)
                .collect()
        }
        PatternKind::Map(entries) => {
            entries.iter().map(|(key, value)| (Part::Entry(key), value)).collect()
        }
        _ => Vec::new(),
    };
    all.retain(|(_, pattern)| !matches!(pattern.kind, PatternKind::Discard));
    all
}

fn fits_null(pattern: &Pattern) -> bool {
    matches!(
        pattern.kind,
        PatternKind::Target(_) | PatternKind::Discard | PatternKind::Literal(Literal::Null)
    )
}

impl<'a> Lowerer<'a, '_> {
    pub(super) fn destructure(&mut self, pattern: &'a Pattern, value: &'a Expr) {
        match (&pattern.kind, &value.kind) {
            // As in a swap: the list need not be made.
            (PatternKind::List(targets, None), ExprKind::List(items))
                if targets.len() == items.len()
                    && items.len() <= MAX_STACKED_ITEMS
                    && !has_spread(items) =>
            {
                let mut values = Vec::new();
                for item in items {
                    self.expression(item);
                    values.push(self.stash(item.pos));
                }
                self.assign_each(targets.iter().zip(values));
            }
            _ => {
                self.expression(value);
                self.assign(pattern);
            }
        }
    }

    pub(super) fn assign_each(
        &mut self,
        pairs: impl IntoIterator<Item = (&'a Pattern, Temporary)>,
    ) {
        for (pattern, value) in pairs {
            self.get(&value, pattern.pos);
            self.assign(pattern);
        }
    }

    /// Assigns the value on the stack. A misfit is an error.
    pub(super) fn assign(&mut self, pattern: &'a Pattern) {
        let pos = pattern.pos;
        match &pattern.kind {
            PatternKind::Target(Target::Variable(variable)) => self.store(variable),
            PatternKind::Target(target) => self.scoped(|this| {
                let value = this.stash(pos);
                this.target_owner(target);
                this.get(&value, pos);
                this.store_in(target);
            }),
            PatternKind::List(..) | PatternKind::Map(_) => {
                // All parts are read first, as a target may be one of them.
                let parts = parts(pattern);
                self.scoped(|this| {
                    let whole = this.stash(pos);
                    this.require_shape(pattern, &whole);
                    parts
                        .iter()
                        .rev()
                        .for_each(|&(part, inner)| this.part_of(&whole, part, inner.pos));
                });
                parts.into_iter().for_each(|(_, inner)| self.assign(inner));
            }
            PatternKind::Discard | PatternKind::Literal(_) | PatternKind::Instance(..) => {
                self.emit(IrInstr::Pop, pos)
            }
        }
    }

    fn require_shape(&mut self, pattern: &Pattern, value: &Temporary) {
        let (misfit, fits, pos) = (self.label(), self.label(), pattern.pos);
        self.test_shape(pattern, value, misfit);
        self.jump(IrInstr::Jump, fits, pos);
        self.place(misfit);
        self.get(value, pos);
        if let PatternKind::List(items, rest) = &pattern.kind {
            self.emit_all([whole(items.len()), IrInstr::ConstBool(rest.is_some())], pos);
            self.raise(support::MISFIT_LIST, 3, pos);
        } else {
            self.raise(support::MISFIT_MAP, 1, pos);
        }
        self.place(fits);
    }

    /// Tests for a map, or for a list of the right length.
    fn test_shape(&mut self, pattern: &Pattern, value: &Temporary, misfit: Label) {
        let pos = pattern.pos;
        let PatternKind::List(items, rest) = &pattern.kind else {
            return self.test_with(value, [IrInstr::Is(Type::Map)], misfit, pos);
        };
        self.test_with(value, [IrInstr::Is(Type::List)], misfit, pos);
        let comparison = if rest.is_some() { IrInstr::Ge } else { IrInstr::Eq };
        self.test_with(
            value,
            [IrInstr::CallBuiltin("len".into(), 1), whole(items.len()), comparison],
            misfit,
            pos,
        );
    }

    fn test_with<const N: usize>(
        &mut self,
        value: &Temporary,
        test: [IrInstr; N],
        misfit: Label,
        pos: Pos,
    ) {
        self.get(value, pos);
        self.emit_all(test, pos);
        self.jump(IrInstr::JumpIfFalse, misfit, pos);
    }

    fn part_of(&mut self, value: &Temporary, part: Part<'a>, pos: Pos) {
        self.get(value, pos);
        match part {
            Part::Item(index) => self.emit_all([whole(index), IrInstr::LoadIndex], pos),
            Part::Rest(from) => {
                self.emit_all([whole(from), IrInstr::CallBuiltin("slice".into(), 2)], pos)
            }
            Part::Entry(Expr { kind: ExprKind::Literal(Literal::Text(key)), .. }) => {
                self.emit(IrInstr::LoadField(key.as_str().into()), pos)
            }
            Part::Entry(key) => self.consume(key, IrInstr::LoadIndex, pos),
        }
    }

    pub(super) fn match_statement(
        &mut self,
        subject: &'a Expr,
        cases: &'a [Case],
        otherwise: &'a Block,
        pos: Pos,
    ) {
        self.expression(subject);
        let (subject, end) = (self.stash(pos), self.label());
        for case in cases {
            let next = self.label();
            self.case_head(case, &subject, next);
            self.statements(&case.body);
            if self.unit.code.is_open() {
                self.jump(IrInstr::Jump, end, pos);
            }
            self.place(next);
        }
        self.statements(otherwise);
        self.place(end);
    }

    fn case_head(
        &mut self,
        Case { patterns, condition, .. }: &'a Case,
        subject: &Temporary,
        next_case: Label,
    ) {
        let fits = self.label();
        for (index, pattern) in patterns.iter().enumerate() {
            let other = (index + 1 < patterns.len()).then(|| self.label());
            self.scoped(|this| {
                let mut targets = Vec::new();
                this.test(pattern, subject, other.unwrap_or(next_case), &mut targets);
                this.assign_each(targets);
            });
            if let Some(other) = other {
                self.jump(IrInstr::Jump, fits, pattern.pos);
                self.place(other);
            }
        }
        self.place(fits);
        if let Some(condition) = condition {
            self.branch(condition, false, next_case);
        }
    }

    /// Jumps if the value does not fit. Adds what is to be assigned once all has fitted.
    fn test(
        &mut self,
        pattern: &'a Pattern,
        value: &Temporary,
        misfit: Label,
        targets: &mut Vec<(&'a Pattern, Temporary)>,
    ) {
        let pos = pattern.pos;
        let container = match &pattern.kind {
            PatternKind::Discard => return,
            PatternKind::Target(_) => return targets.push((pattern, value.clone())),
            PatternKind::Literal(literal) => {
                return self.test_with(
                    value,
                    [instructions::literal(literal), IrInstr::Eq],
                    misfit,
                    pos,
                );
            }
            PatternKind::Instance(path, fields) => {
                let name = self.resolver.named_type(path).unwrap_or_default();
                self.test_with(
                    value,
                    [IrInstr::FindMethod(format!("{TEMPORARY_PREFIX}{name}").into())],
                    misfit,
                    pos,
                );
                fields
            }
            PatternKind::List(..) | PatternKind::Map(_) => {
                self.test_shape(pattern, value, misfit);
                pattern
            }
        };
        if let PatternKind::Map(entries) = &container.kind {
            for (key, _) in entries.iter().filter(|(_, inner)| fits_null(inner)) {
                self.expression(key);
                self.test_with(value, [IrInstr::In], misfit, key.pos);
            }
        }
        for (part, inner) in parts(container) {
            self.part_of(value, part, inner.pos);
            let part = self.stash(inner.pos);
            self.test(inner, &part, misfit, targets);
        }
    }
}
