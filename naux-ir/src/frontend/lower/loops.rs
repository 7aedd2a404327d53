//! Lowers loops.

use super::code::Label;
use super::exits::Region;
use super::generators::{Search, request};
use super::instructions::whole;
use super::{Lowerer, Temporary};
use crate::frontend::ast::{Block, Expr, ExprKind, LoopHead, Pattern};
use crate::frontend::support::Request;
use crate::{IrInstr, Pos, Type};

/// How many values a range or a walk keeps on the stack.
const LOOP_STATE: usize = 3;

/// A loop whose head is being emitted.
struct Loop {
    pos: Pos,
    /// How many `~ yield` its body has.
    yields: usize,
    /// Where the head goes at the end, with the state on the stack.
    exhausted: Label,
    /// The index at which a turn starts.
    start: usize,
    /// Where the state lies during the body, if that has a `~ yield`.
    saved: Vec<Temporary>,
    outer_search: Option<Search>,
}

impl<'a> Lowerer<'a, '_> {
    pub(super) fn loop_statement(&mut self, head: &'a LoopHead, body: &'a Block, pos: Pos) {
        let (yields, exhausted, end) = (self.yields_in(body), self.label(), self.label());
        let mut own =
            Loop { pos, yields, exhausted, start: 0, saved: Vec::new(), outer_search: None };
        let state =
            if matches!(head, LoopHead::While(_) | LoopHead::Error) { 0 } else { LOOP_STATE };
        if yields > 0 {
            own.saved = (0..state).map(|_| self.temporary(true)).collect();
        }
        self.loop_head(head, &mut own);
        self.save_state(&own);
        let (exit, on_stack) = if yields > 0 { (end, 0) } else { (exhausted, state) };
        self.unit.regions.push(Region::Loop { start: own.start, exit, state: on_stack });
        self.statements(body);
        self.unit.regions.pop();
        self.end_search(own.outer_search);
        self.emit(IrInstr::Jump(own.start), pos);
        self.place(exhausted);
        self.emit_all(vec![IrInstr::Pop; state], pos);
        self.place(end);
    }

    fn save_state(&mut self, own: &Loop) {
        own.saved.iter().rev().for_each(|temporary| self.set(temporary, own.pos));
    }

    /// Marks where a turn starts. The state is on the stack before and after.
    fn start_turn(&mut self, own: &mut Loop) {
        self.save_state(own);
        self.search_here(own.yields, own.pos);
        own.start = self.unit.code.next_index();
        own.outer_search = self.search_within(own.yields, own.pos);
        own.saved.iter().for_each(|temporary| self.get(temporary, own.pos));
    }

    /// Emits all of a loop that comes before its body.
    fn loop_head(&mut self, head: &'a LoopHead, own: &mut Loop) {
        let pos = own.pos;
        match head {
            LoopHead::While(condition) => {
                self.start_turn(own);
                self.branch(condition, false, own.exhausted);
            }
            LoopHead::Count(count) => {
                self.consume(count, IrInstr::LoopStart, pos);
                self.start_turn(own);
                self.jump(IrInstr::RangeNext, own.exhausted, pos);
                self.emit(IrInstr::Pop, pos);
            }
            LoopHead::Each { key, value, source } => {
                self.walk(distinct(key, value), value, source, own)
            }
            LoopHead::Range { key, value, from, to, step } => {
                self.expression(from);
                self.expression(to);
                match step {
                    Some(step) => self.expression(step),
                    None => self.emit(whole(1), pos),
                }
                self.emit(IrInstr::RangeStart, pos);
                let counted = distinct(key, value)
                    .map(|key| (key, self.initialized(whole(0), own.yields > 0, pos)));
                self.start_turn(own);
                self.jump(IrInstr::RangeNext, own.exhausted, pos);
                self.assign(value);
                if let Some((key, counter)) = counted {
                    self.get(&counter, pos);
                    self.assign(key);
                    self.count_up(&counter, pos);
                }
            }
            LoopHead::Error => self.start_turn(own),
        }
    }

    fn count_up(&mut self, counter: &Temporary, pos: Pos) {
        self.get(counter, pos);
        self.emit_all([whole(1), IrInstr::Add], pos);
        self.set(counter, pos);
    }

    fn walk(
        &mut self,
        key: Option<&'a Pattern>,
        value: &'a Pattern,
        source: &'a Expr,
        own: &mut Loop,
    ) {
        let (pos, next) =
            (own.pos, if key.is_some() { IrInstr::EachNextPair } else { IrInstr::EachNext });
        let is_collection = matches!(
            source.kind,
            ExprKind::List(_) | ExprKind::Map(_) | ExprKind::Literal(_) | ExprKind::Interpolated(_)
        );
        self.consume(source, IrInstr::EachStart, pos);
        let counter = (key.is_some() && !is_collection)
            .then(|| self.initialized(whole(0), own.yields > 0, pos));
        self.start_turn(own);
        // The engines make one instruction of a step and the store right after it.
        let patterns: Vec<_> = [value].into_iter().chain(key).collect();
        let are_variables = patterns.iter().all(|pattern| pattern.as_variable().is_some());
        let held: Vec<_> =
            patterns.iter().filter(|_| !are_variables).map(|_| self.temporary(false)).collect();
        let receive = |this: &mut Self| {
            patterns.iter().filter(|_| are_variables).for_each(|pattern| this.assign(pattern));
            held.iter().for_each(|temporary| this.set(temporary, pos));
        };
        let (walked, body) =
            (if is_collection { own.exhausted } else { self.label() }, self.label());
        self.jump(next, walked, pos);
        receive(self);
        if !is_collection {
            self.jump(IrInstr::Jump, body, pos);
            self.place(walked);
            self.resume(counter, own);
            receive(self);
        }
        self.place(body);
        self.assign_each(patterns.iter().copied().zip(held.clone()).rev());
    }

    /// Pushes what a step of a walk does, from a generator. Resuming it is a call like any other.
    fn resume(&mut self, counter: Option<Temporary>, &Loop { pos, exhausted, .. }: &Loop) {
        use IrInstr::*;
        let has_value = self.label();
        self.jump(EachResume, exhausted, pos);
        self.emit_all([request(Request::Next), PushNull, CallValue(2)], pos);
        let value = self.stash(pos);
        self.get(&value, pos);
        self.emit(Is(Type::Null), pos);
        self.jump(JumpIfFalse, has_value, pos);
        self.jump(EachResume, exhausted, pos);
        self.emit_all([request(Request::IsDone), PushNull, CallValue(2)], pos);
        self.jump(JumpIfTrue, exhausted, pos);
        self.place(has_value);
        if let Some(counter) = &counter {
            self.get(counter, pos);
            self.count_up(counter, pos);
        }
        self.get(&value, pos);
    }
}

/// The key's pattern, unless the value has the same variable and would overwrite it.
fn distinct<'p>(key: &'p Option<Pattern>, value: &Pattern) -> Option<&'p Pattern> {
    let is_same = |key: &&Pattern| {
        key.as_variable()
            .zip(value.as_variable())
            .is_some_and(|(key, value)| key.name == value.name)
    };
    key.as_ref().filter(|key| !is_same(key))
}
