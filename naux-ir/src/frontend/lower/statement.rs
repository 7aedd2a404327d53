//! Lowers statements.

use std::mem;

use super::exits::{Exit, Region};
use super::{Lowerer, instructions};
use crate::frontend::ast::{
    Action, Assignment, Block, Expr, Statement, StatementKind, Target, Word,
};
use crate::frontend::declarations::Declarations;
use crate::{IrInstr, Pos};

impl<'a> Lowerer<'a, '_> {
    pub(super) fn statements(&mut self, block: &'a [Statement]) {
        let in_use = self.unit.temporaries;
        for Statement { kind, pos, span } in block {
            match kind {
                StatementKind::Assign(assignment) => self.assignment(assignment),
                StatementKind::Destructure(pattern, value) => self.destructure(pattern, value),
                StatementKind::Evaluate(value) => self.consume(value, IrInstr::Pop, *pos),
                StatementKind::Throw(value) => self.consume(value, IrInstr::Throw, *pos),
                StatementKind::Rethrow => self.rethrow(*pos),
                StatementKind::Return(value) => self.return_statement(value.as_ref(), *pos),
                StatementKind::Yield(value, reply) => {
                    self.yield_statement(value, reply.as_deref(), *pos)
                }
                StatementKind::Action(action) => self.action(action, *pos),
                StatementKind::If { arms, otherwise } => self.if_statement(arms, otherwise, *pos),
                StatementKind::Match { subject, cases, otherwise } => {
                    self.match_statement(subject, cases, otherwise, *pos)
                }
                StatementKind::Loop(head, body) => self.loop_statement(head, body, *pos),
                StatementKind::Break => self.leave(Exit::Break, *pos),
                StatementKind::Continue => self.leave(Exit::Continue, *pos),
                StatementKind::Function(function) => {
                    self.definition(function, Pos { span: *span, ..*pos })
                }
                StatementKind::Type(declaration) => self.type_declaration(declaration, *pos),
                StatementKind::Outer(_) => {}
                StatementKind::Try { body, catch, finally } => {
                    self.try_statement(body, catch.as_deref(), finally.as_ref(), *pos)
                }
                StatementKind::Rite(body) => self.statements(body),
                StatementKind::Import(index) => self.import(*index),
                StatementKind::Error(names) => self.each_value(names),
            }
            self.unit.temporaries = in_use;
        }
    }

    pub(super) fn consume(&mut self, value: &'a Expr, instr: IrInstr, pos: Pos) {
        self.expression(value);
        self.emit(instr, pos);
    }

    fn assignment(&mut self, Assignment { target, update, value }: &'a Assignment) {
        self.target_owner(target);
        if update.is_some() {
            match target {
                Target::Variable(Word { name, pos }) => {
                    self.emit(IrInstr::LoadVar(self.resolver.variable_name(name)), *pos)
                }
                Target::Index { pos, .. } => {
                    self.emit_all([IrInstr::Dup2, IrInstr::LoadIndex], *pos)
                }
                Target::Field { field, pos, .. } => {
                    self.emit_all([IrInstr::Dup, IrInstr::LoadField(field.name.clone())], *pos)
                }
            }
        }
        self.expression(value);
        if let Some(operation) = update {
            self.operation(operation);
        }
        self.store_in(target);
    }

    /// Pushes what [`Self::store_in`] needs under the value.
    pub(super) fn target_owner(&mut self, target: &'a Target) {
        match target {
            Target::Variable(_) => {}
            Target::Index { collection, index, .. } => {
                self.expression(collection);
                self.expression(index);
            }
            Target::Field { map, .. } => self.expression(map),
        }
    }

    pub(super) fn store_in(&mut self, target: &Target) {
        match target {
            Target::Variable(variable) => self.store(variable),
            Target::Index { pos, .. } => self.emit(IrInstr::StoreIndex, *pos),
            Target::Field { field, pos, .. } => {
                self.emit(IrInstr::StoreField(field.name.clone()), *pos)
            }
        }
    }

    fn action(&mut self, Action { kind, argument, reply }: &'a Action, pos: Pos) {
        if let Some(argument) = argument {
            self.expression(argument);
        }
        self.emit(instructions::action(kind), pos);
        if let Some(pattern) = reply {
            self.emit(IrInstr::LoadReply, pos);
            self.assign(pattern);
        }
    }

    fn if_statement(&mut self, arms: &'a [(Expr, Block)], otherwise: &'a Block, pos: Pos) {
        let end = self.label();
        for (index, (condition, body)) in arms.iter().enumerate() {
            let next = self.label();
            self.branch(condition, false, next);
            self.statements(body);
            let is_last = index + 1 == arms.len() && otherwise.is_empty();
            if !is_last && self.unit.code.is_open() {
                self.jump(IrInstr::Jump, end, pos);
            }
            self.place(next);
        }
        self.statements(otherwise);
        self.place(end);
    }

    fn return_statement(&mut self, value: Option<&'a Expr>, pos: Pos) {
        match value {
            Some(value) => self.expression(value),
            None => self.emit(IrInstr::PushNull, pos),
        }
        self.leave(Exit::Return, pos);
    }

    /// The statements of a file. In a reload, those that have done their work are only compiled.
    pub(super) fn top_level(&mut self, block: &'a [Statement]) {
        if !self.resolver.is_reloading() {
            return self.statements(block);
        }
        for statement in block {
            let (after, own) = (self.label(), std::slice::from_ref(statement));
            if !matches!(statement.kind, StatementKind::Import(_)) {
                let mut declared = Declarations::default();
                declared.collect(own, self.module, self.modules);
                let is_assignment = matches!(
                    statement.kind,
                    StatementKind::Assign(_) | StatementKind::Destructure(..)
                );
                if !is_assignment
                    || declared.assigned.iter().all(|(word, _)| self.resolver.has_value(&word.name))
                {
                    self.emit(IrInstr::ConstBool(false), statement.pos);
                    self.jump(IrInstr::JumpIfFalse, after, statement.pos);
                }
            }
            self.statements(own);
            self.place(after);
        }
    }

    fn import(&mut self, index: usize) {
        let Some(imported) = self.module.imports[index].module else { return };
        let importer = mem::replace(&mut self.module, &self.modules[imported]);
        let exit = self.label();
        self.unit.regions.push(Region::Import { exit });
        self.resolver.swap_top_level(imported);
        self.top_level(&self.module.body);
        self.resolver.swap_top_level(imported);
        self.unit.regions.pop();
        self.place(exit);
        self.module = importer;
    }
}
