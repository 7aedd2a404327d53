//! Lowers loops.

use super::code::Label;
use super::exits::Region;
use super::generators::{Search, request};
use super::instructions::whole;
use super::{Lowerer, Temporary};
use crate::frontend::ast::{Block, Expr, ExprKind, LoopHead, Pattern};
use crate::frontend::support::{self, Request};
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
        let next = if key.is_some() { IrInstr::EachNextPair } else { IrInstr::EachNext };
        if matches!(
            source.kind,
            ExprKind::List(_) | ExprKind::Map(_) | ExprKind::Literal(_) | ExprKind::Interpolated(_)
        ) {
            self.consume(source, IrInstr::EachStart, own.pos);
            self.start_turn(own);
            self.jump(next, own.exhausted, own.pos);
        } else {
            self.walk_or_resume(next, key.is_some(), source, own);
        }
        match key {
            Some(key) if key.as_variable().and(value.as_variable()).is_none() => {
                let item = self.stash(own.pos);
                self.assign(key);
                self.get(&item, own.pos);
                self.assign(value);
            }
            _ => [value].into_iter().chain(key).for_each(|pattern| self.assign(pattern)),
        }
    }

    /// For a generator the loop walks an empty list, and resumes it whenever that walk is at its end.
    /// So the turns over a collection have no test for one, and resuming is a call like any other.
    fn walk_or_resume(
        &mut self,
        next: fn(usize) -> IrInstr,
        has_key: bool,
        source: &'a Expr,
        own: &mut Loop,
    ) {
        use IrInstr::*;
        let (pos, is_lasting) = (own.pos, own.yields > 0);
        let (walk, walked, body) = (self.label(), self.label(), self.label());
        let resume = self.initialized(PushNull, is_lasting, pos);
        let counter = has_key.then(|| self.initialized(whole(0), is_lasting, pos));
        self.expression(source);
        self.emit_all([Dup, Is(Type::Object)], pos);
        self.jump(JumpIfFalse, walk, pos);
        self.emit_all([Dup, CallBuiltin(support::RESUME_OR_NULL.into(), 1), Dup], pos);
        self.set(&resume, pos);
        self.jump(JumpIfFalse, walk, pos);
        self.emit_all([Pop, MakeList(0)], pos);
        self.place(walk);
        self.emit(EachStart, pos);

        self.start_turn(own);
        self.jump(next, walked, pos);
        self.jump(Jump, body, pos);
        self.place(walked);
        self.get(&resume, pos);
        self.jump(JumpIfFalse, own.exhausted, pos);
        if let Some(counter) = &counter {
            self.get(counter, pos);
            self.count_up(counter, pos);
        }
        self.get(&resume, pos);
        self.emit_all([request(Request::Next), PushNull, CallValue(2), Dup, Is(Type::Null)], pos);
        self.jump(JumpIfFalse, body, pos);
        self.get(&resume, pos);
        self.emit_all([request(Request::IsDone), PushNull, CallValue(2)], pos);
        self.jump(JumpIfFalse, body, pos);
        self.emit_all(vec![Pop; 1 + usize::from(has_key)], pos);
        self.jump(Jump, own.exhausted, pos);
        self.place(body);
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
