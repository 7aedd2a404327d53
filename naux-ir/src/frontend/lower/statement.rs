//! Lowers statements.

use std::mem;

use super::code::Label;
use super::{Lowerer, Region, instructions};
use crate::frontend::ast::{
    Action, Assignment, Block, Expr, LoopHead, Statement, StatementKind, Target, Word,
};
use crate::{IrInstr, Name, Pos, TEMPORARY_PREFIX};

/// How many values a range or a walk keeps on the stack.
const LOOP_STATE: usize = 3;

impl<'a> Lowerer<'a> {
    pub(super) fn statements(&mut self, block: &'a [Statement]) {
        for Statement { kind, pos, span } in block {
            match kind {
                StatementKind::Assign(assignment) => self.assignment(assignment),
                StatementKind::Evaluate(value) => self.consume(value, IrInstr::Pop, *pos),
                StatementKind::Throw(value) => self.consume(value, IrInstr::Throw, *pos),
                StatementKind::Return(value) => self.return_statement(value.as_ref(), *pos),
                StatementKind::Action(action) => self.action(action, *pos),
                StatementKind::If { arms, otherwise } => self.if_statement(arms, otherwise, *pos),
                StatementKind::Loop(head, body) => self.loop_statement(head, body, *pos),
                StatementKind::Break => self.leave_turn(true, *pos),
                StatementKind::Continue => self.leave_turn(false, *pos),
                StatementKind::Function(function) => {
                    self.definition(function, Pos { span: *span, ..*pos })
                }
                StatementKind::Outer(_) => {}
                StatementKind::Try { body, caught, handler } => {
                    self.try_statement(body, caught.as_ref(), handler, *pos);
                }
                StatementKind::Rite(body) => self.statements(body),
                StatementKind::Import(index) => self.import(*index),
                StatementKind::Error(names) => self.each_value(names),
            }
        }
    }

    fn consume(&mut self, value: &'a Expr, instr: IrInstr, pos: Pos) {
        self.expression(value);
        self.emit(instr, pos);
    }

    fn store(&mut self, Word { name, pos }: &Word) {
        let is_outer = self.resolver.is_outer(name);
        let instr = if is_outer { IrInstr::StoreOuter } else { IrInstr::StoreVar };
        self.emit(instr(name.clone()), *pos);
    }

    fn assignment(&mut self, Assignment { target, update, value }: &'a Assignment) {
        match target {
            Target::Variable(Word { name, pos }) => {
                if update.is_some() {
                    self.emit(IrInstr::LoadVar(name.clone()), *pos);
                }
            }
            Target::Index { collection, index, pos } => {
                self.expression(collection);
                self.expression(index);
                if update.is_some() {
                    self.emit(IrInstr::Dup2, *pos);
                    self.emit(IrInstr::LoadIndex, *pos);
                }
            }
            Target::Field { map, field, pos } => {
                self.expression(map);
                if update.is_some() {
                    self.emit(IrInstr::Dup, *pos);
                    self.emit(IrInstr::LoadField(field.name.clone()), *pos);
                }
            }
        }
        self.expression(value);
        if let Some(operation) = update {
            self.operation(operation);
        }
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
        if let Some(variable) = reply {
            self.emit(IrInstr::LoadReply, pos);
            self.store(variable);
        }
    }

    fn if_statement(&mut self, arms: &'a [(Expr, Block)], otherwise: &'a Block, pos: Pos) {
        let end = self.unit.code.label();
        for (index, (condition, body)) in arms.iter().enumerate() {
            let next = self.unit.code.label();
            self.branch(condition, false, next);
            self.statements(body);
            let is_last = index + 1 == arms.len() && otherwise.is_empty();
            if !is_last && self.unit.code.is_open() {
                self.unit.code.jump(IrInstr::Jump, end, pos);
            }
            self.unit.code.place(next);
        }
        self.statements(otherwise);
        self.unit.code.place(end);
    }

    fn loop_statement(&mut self, head: &'a LoopHead, body: &'a Block, pos: Pos) {
        let counters = self.unit.counters;
        let exit = self.unit.code.label();
        let start = self.loop_head(head, exit, pos);
        let state = if matches!(head, LoopHead::While(_)) { 0 } else { LOOP_STATE };
        self.unit.regions.push(Region::Loop { start, exit, state });
        self.statements(body);
        self.unit.regions.pop();
        self.emit(IrInstr::Jump(start), pos);
        self.unit.code.place(exit);
        for _ in 0..state {
            self.emit(IrInstr::Pop, pos);
        }
        self.unit.counters = counters;
    }

    /// Emits all of a loop that comes before its body, and gives the index at which a turn starts.
    fn loop_head(&mut self, head: &'a LoopHead, exit: Label, pos: Pos) -> usize {
        match head {
            LoopHead::While(condition) => {
                let start = self.unit.code.next_index();
                self.branch(condition, false, exit);
                start
            }
            LoopHead::Count(count) => {
                self.consume(count, IrInstr::LoopStart, pos);
                let start = self.turn(IrInstr::RangeNext, exit, pos);
                self.emit(IrInstr::Pop, pos);
                start
            }
            LoopHead::Each { key, value, source } => {
                self.consume(source, IrInstr::EachStart, pos);
                let key = distinct(key, value);
                let next = if key.is_some() { IrInstr::EachNextPair } else { IrInstr::EachNext };
                let start = self.turn(next, exit, pos);
                self.store(value);
                if let Some(key) = key {
                    self.store(key);
                }
                start
            }
            LoopHead::Range { key, value, from, to, step } => {
                self.expression(from);
                self.expression(to);
                match step {
                    Some(step) => self.expression(step),
                    None => self.emit(IrInstr::ConstNum(1.0), pos),
                }
                self.emit(IrInstr::RangeStart, pos);
                let counted = distinct(key, value).map(|key| (key, self.new_counter(pos)));
                let start = self.turn(IrInstr::RangeNext, exit, pos);
                self.store(value);
                if let Some((key, counter)) = counted {
                    self.emit(IrInstr::LoadVar(counter.clone()), pos);
                    self.store(key);
                    self.emit(IrInstr::LoadVar(counter.clone()), pos);
                    self.emit(IrInstr::ConstNum(1.0), pos);
                    self.emit(IrInstr::Add, pos);
                    self.emit(IrInstr::StoreVar(counter), pos);
                }
                start
            }
            LoopHead::Error => self.unit.code.next_index(),
        }
    }

    /// Emits the instruction that starts a turn, and gives its index.
    fn turn(&mut self, next: fn(usize) -> IrInstr, exit: Label, pos: Pos) -> usize {
        let start = self.unit.code.next_index();
        self.unit.code.jump(next, exit, pos);
        start
    }

    /// A made-up variable, set to zero, that is free again when the current loop ends.
    fn new_counter(&mut self, pos: Pos) -> Name {
        let counter: Name = format!("{TEMPORARY_PREFIX}{}", self.unit.counters).into();
        self.unit.counters += 1;
        self.emit(IrInstr::ConstNum(0.0), pos);
        self.emit(IrInstr::StoreVar(counter.clone()), pos);
        counter
    }

    /// `~ break` or `~ continue`.
    fn leave_turn(&mut self, is_break: bool, pos: Pos) {
        let code = &mut self.unit.code;
        for region in self.unit.regions.iter().rev() {
            match *region {
                Region::Loop { exit, .. } if is_break => {
                    return code.jump(IrInstr::Jump, exit, pos);
                }
                Region::Loop { start, .. } => return code.emit(IrInstr::Jump(start), pos),
                Region::Try => code.emit(IrInstr::TryEnd, pos),
                Region::Import { .. } => {}
            }
        }
    }

    fn return_statement(&mut self, value: Option<&'a Expr>, pos: Pos) {
        if !self.unit.regions.iter().any(|region| matches!(region, Region::Import { .. })) {
            match value {
                Some(value) => self.expression(value),
                None => self.emit(IrInstr::PushNull, pos),
            }
            return self.emit(IrInstr::Return, pos);
        }
        // It ends only the imported file, whose code lies in the middle of the entry.
        if let Some(value) = value {
            self.consume(value, IrInstr::Pop, pos);
        }
        let code = &mut self.unit.code;
        for region in self.unit.regions.iter().rev() {
            match *region {
                Region::Loop { state, .. } => (0..state).for_each(|_| code.emit(IrInstr::Pop, pos)),
                Region::Try => code.emit(IrInstr::TryEnd, pos),
                Region::Import { exit } => return code.jump(IrInstr::Jump, exit, pos),
            }
        }
    }

    fn try_statement(
        &mut self,
        body: &'a Block,
        caught: Option<&Word>,
        handler: &'a Block,
        pos: Pos,
    ) {
        let (catch, end) = (self.unit.code.label(), self.unit.code.label());
        self.unit.code.jump(IrInstr::TryBegin, catch, pos);
        self.unit.regions.push(Region::Try);
        self.statements(body);
        self.unit.regions.pop();
        if self.unit.code.is_open() {
            self.emit(IrInstr::TryEnd, pos);
            self.unit.code.jump(IrInstr::Jump, end, pos);
        }
        self.unit.code.place(catch);
        match caught {
            Some(variable) => self.store(variable),
            None => self.emit(IrInstr::Pop, pos),
        }
        self.statements(handler);
        self.unit.code.place(end);
    }

    fn import(&mut self, index: usize) {
        let Some(imported) = self.module.imports[index].module else { return };
        let importer = mem::replace(&mut self.module, &self.modules[imported]);
        let exit = self.unit.code.label();
        self.unit.regions.push(Region::Import { exit });
        self.statements(&self.module.body);
        self.unit.regions.pop();
        self.unit.code.place(exit);
        self.module = importer;
    }
}

/// The key's variable, unless the value has the same one and would overwrite it.
fn distinct<'w>(key: &'w Option<Word>, value: &Word) -> Option<&'w Word> {
    key.as_ref().filter(|key| key.name != value.name)
}
