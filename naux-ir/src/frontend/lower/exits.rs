//! Lowers `~ try`, and the statements that leave blocks.

use super::code::Label;
use super::instructions::whole;
use super::{Lowerer, Temporary};
use crate::frontend::ast::{Block, Catch};
use crate::frontend::support;
use crate::{IrInstr, Pos};

/// What a jump may have to leave.
pub(super) enum Region {
    /// `state` values of the loop lie on the stack; `exit` is before they are dropped.
    Loop {
        start: usize,
        exit: Label,
        state: usize,
    },
    Try,
    /// The block of a `~ catch` that has kept its error.
    Catch(Temporary),
    /// What comes before a `~ finally`.
    Guarded(Finally),
    Import {
        exit: Label,
    },
}

/// The block of a `~ finally` is there once. Each way into it notes how to go on afterwards.
#[derive(Clone)]
pub(super) struct Finally {
    start: Label,
    /// Zero for the normal end, [`FAILED`], or an [`Exit`].
    cause: Temporary,
    /// The error, or the result.
    payload: Temporary,
    exits: Vec<Exit>,
}

const FAILED: usize = 1;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Exit {
    Break = FAILED as isize + 1,
    Continue,
    /// With its value on the stack.
    Return,
}

impl<'a> Lowerer<'a, '_> {
    pub(super) fn leave(&mut self, exit: Exit, pos: Pos) {
        if exit == Exit::Return && self.hand_over_result(pos) {
            return;
        }
        for depth in (0..self.unit.regions.len()).rev() {
            match &mut self.unit.regions[depth] {
                &mut Region::Loop { exit: end, .. } if exit == Exit::Break => {
                    return self.jump(IrInstr::Jump, end, pos);
                }
                &mut Region::Loop { start, .. } if exit == Exit::Continue => {
                    return self.emit(IrInstr::Jump(start), pos);
                }
                &mut Region::Loop { state, .. } => self.emit_all(vec![IrInstr::Pop; state], pos),
                Region::Try => self.emit(IrInstr::TryEnd, pos),
                Region::Catch(_) => {}
                Region::Guarded(finally) => {
                    if !finally.exits.contains(&exit) {
                        finally.exits.push(exit);
                    }
                    let (cause, start) = (finally.cause.clone(), finally.start);
                    self.emit_all([IrInstr::TryEnd, whole(exit as usize)], pos);
                    self.set(&cause, pos);
                    return self.jump(IrInstr::Jump, start, pos);
                }
                // It ends only the imported file, whose code lies in the middle of the entry.
                &mut Region::Import { exit: end } => return self.jump(IrInstr::Jump, end, pos),
            }
        }
    }

    /// Takes the value of a `^` off the stack, and tells whether that has ended the function.
    fn hand_over_result(&mut self, pos: Pos) -> bool {
        let taker = self
            .unit
            .regions
            .iter()
            .rfind(|region| matches!(region, Region::Guarded(_) | Region::Import { .. }));
        let ends_function = taker.is_none();
        match taker {
            Some(Region::Guarded(finally)) => self.set(&finally.payload.clone(), pos),
            Some(_) => self.emit(IrInstr::Pop, pos),
            None if self.unit.generator.is_some() => self.end_generator(pos),
            None => self.emit(IrInstr::Return, pos),
        }
        ends_function
    }

    pub(super) fn rethrow(&mut self, pos: Pos) {
        if let Some(Region::Catch(kept)) =
            self.unit.regions.iter().rfind(|region| matches!(region, Region::Catch(_)))
        {
            self.get(&kept.clone(), pos);
            self.raise(support::RETHROW, 1, pos);
        }
    }

    pub(super) fn try_statement(
        &mut self,
        body: &'a Block,
        catch: Option<&'a Catch>,
        finally: Option<&'a Block>,
        pos: Pos,
    ) {
        let Some(last) = finally else { return self.try_and_catch(body, catch, pos) };
        let (failed, start, is_lasting) =
            (self.label(), self.label(), self.unit.generator.is_some());
        let cause = self.initialized(whole(0), is_lasting, pos);
        let payload = self.initialized(IrInstr::PushNull, is_lasting, pos);
        let yields = self.yields_in(body) + catch.map_or(0, |catch| self.yields_in(&catch.body));
        self.search_here(yields, pos);
        self.jump(IrInstr::TryKeep, failed, pos);
        let search = self.search_within(yields, pos);
        self.unit.regions.push(Region::Guarded(Finally {
            start,
            cause,
            payload,
            exits: Vec::new(),
        }));
        self.try_and_catch(body, catch, pos);
        self.end_search(search);
        if let Some(Region::Guarded(finally)) = self.unit.regions.pop() {
            self.end_handler(start, pos);
            self.place(failed);
            self.set(&finally.payload, pos);
            self.emit(whole(FAILED), pos);
            self.set(&finally.cause, pos);
            self.place(start);
            self.statements(last);
            self.go_on_after(&finally, pos);
        }
    }

    fn go_on_after(&mut self, Finally { cause, payload, exits, .. }: &Finally, pos: Pos) {
        let normal = self.label();
        self.get(cause, pos);
        self.jump(IrInstr::JumpIfFalse, normal, pos);
        for &exit in exits {
            let other = self.label();
            self.get(cause, pos);
            self.emit_all([whole(exit as usize), IrInstr::Eq], pos);
            self.jump(IrInstr::JumpIfFalse, other, pos);
            if exit == Exit::Return {
                self.get(payload, pos);
            }
            self.leave(exit, pos);
            self.place(other);
        }
        self.get(payload, pos);
        self.raise(support::RETHROW, 1, pos);
        self.place(normal);
    }

    fn try_and_catch(&mut self, body: &'a Block, catch: Option<&'a Catch>, pos: Pos) {
        let Some(catch) = catch else { return self.statements(body) };
        let (handler, end, yields) = (self.label(), self.label(), self.yields_in(body));
        self.search_here(yields, pos);
        self.jump(if catch.rethrows { IrInstr::TryKeep } else { IrInstr::TryBegin }, handler, pos);
        let search = self.search_within(yields, pos);
        self.unit.regions.push(Region::Try);
        self.statements(body);
        self.unit.regions.pop();
        self.end_search(search);
        self.end_handler(end, pos);
        self.place(handler);
        self.catch(catch, pos);
        self.place(end);
    }

    fn end_handler(&mut self, next: Label, pos: Pos) {
        if self.unit.code.is_open() {
            self.emit(IrInstr::TryEnd, pos);
            self.jump(IrInstr::Jump, next, pos);
        }
    }

    fn catch(&mut self, Catch { caught, body, rethrows }: &'a Catch, pos: Pos) {
        let depth = self.unit.regions.len();
        if *rethrows {
            let kept = self.temporary(self.unit.generator.is_some());
            self.emit(IrInstr::Dup, pos);
            self.set(&kept, pos);
            self.emit_all(
                caught.as_ref().map(|_| IrInstr::CallBuiltin(support::CAUGHT.into(), 1)),
                pos,
            );
            self.unit.regions.push(Region::Catch(kept));
        }
        match caught {
            Some(pattern) => self.assign(pattern),
            None => self.emit(IrInstr::Pop, pos),
        }
        self.statements(body);
        self.unit.regions.truncate(depth);
    }
}
