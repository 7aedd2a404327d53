//! Lowers a generator to a function that makes a closure, `resume(request, reply)`.
//!
//! All variables belong to the outer function, so they outlive each call of the closure. One of them
//! holds the number of the `~ yield` that waits. The closure finds its way back there by tests at each
//! `~ yield`, loop and `~ try` on the way. It enters loops and handlers at their start, as other code does.

use rustc_hash::FxHashSet;
use std::mem;

use super::code::Label;
use super::exits::Exit;
use super::instructions::whole;
use super::{Lowerer, made_up};
use crate::frontend::ast::{Expr, FunctionDef, Pattern, Statement, StatementKind};
use crate::frontend::support::{self, Request};
use crate::{IrInstr, Name, Pos};

/// Between calls: [`DONE`], zero before the start, or the number of a `~ yield`. Else [`RUNNING`].
const STATE: &str = "state";
/// The state in which this call began, until it is back at that `~ yield`; then zero.
const GOAL: &str = "goal";
const REQUEST: &str = "request";
const REPLY: &str = "reply";
const DONE: IrInstr = IrInstr::ConstNum(-1.0);
const RUNNING: IrInstr = IrInstr::ConstNum(-2.0);

pub(super) struct Generator {
    /// Those that the outer function must bind.
    variables: FxHashSet<Name>,
    /// How many `~ yield` have been lowered.
    yields: usize,
    /// `None` outside every part with a `~ yield`.
    search: Option<Search>,
    /// Without a `~ finally`, closing runs none of its code.
    has_finally: bool,
}

/// The way to the waiting `~ yield`, within one loop, `~ try` or function.
#[derive(Clone, Copy)]
pub(super) struct Search {
    /// Is placed at the next `~ yield`, or at what holds it.
    next: Label,
    /// The number of the last `~ yield` that it can lead to.
    last: usize,
}

impl Generator {
    pub fn store(&mut self, name: Name) -> IrInstr {
        self.variables.insert(name.clone());
        IrInstr::StoreOuter(name)
    }
}

fn count(block: &[Statement], is_wanted: fn(&StatementKind) -> bool) -> usize {
    let within = |statement: &Statement| -> usize {
        statement.blocks().into_iter().map(|inner| count(inner, is_wanted)).sum()
    };
    block.iter().map(|statement| usize::from(is_wanted(&statement.kind)) + within(statement)).sum()
}

fn load(purpose: &str) -> IrInstr {
    IrInstr::LoadVar(made_up(purpose))
}

pub(super) fn request(request: Request) -> IrInstr {
    whole(request as usize)
}

impl<'a> Lowerer<'a, '_> {
    /// Emits the rest of the outer function, and the closure.
    pub(super) fn generator(&mut self, function: &'a FunctionDef, pos: Pos) {
        let (name, outer_name, nested) = (
            self.inner_name(Some("<generator>")),
            self.unit.name.clone(),
            mem::take(&mut self.unit.nested),
        );
        let resume = self.open(name.clone(), vec![made_up(REQUEST), made_up(REPLY)]);
        let has_finally = count(&function.body, |kind| {
            matches!(kind, StatementKind::Try { finally: Some(_), .. })
        }) > 0;
        let generator =
            Generator { variables: FxHashSet::default(), yields: 0, search: None, has_finally };
        (self.unit.name, self.unit.nested, self.unit.generator) =
            (outer_name, nested, Some(generator));
        self.resume_function(function, has_finally, pos);
        let variables = self.unit.generator.take().map(|generator| generator.variables);
        self.close(resume, function.end);

        self.emit_all(
            [whole(0), IrInstr::StoreVar(made_up(STATE)), IrInstr::MakeClosure(name)],
            pos,
        );
        self.emit_all([IrInstr::CallBuiltin(support::GENERATOR.into(), 1), IrInstr::Return], pos);
        // A store that never runs binds the variable, and leaves it without a value.
        let mut variables = Vec::from_iter(variables.unwrap_or_default());
        crate::sorting::sort_by(&mut variables, Name::cmp);
        self.emit_all(variables.into_iter().map(IrInstr::StoreVar), pos);
    }

    fn resume_function(&mut self, function: &'a FunctionDef, has_finally: bool, pos: Pos) {
        let (failed, unusual, not_waiting, run) =
            (self.label(), self.label(), self.label(), self.label());
        self.emit_all([load(STATE), IrInstr::StoreVar(made_up(GOAL)), load(REQUEST)], pos);
        self.jump(IrInstr::JumpIfTrue, unusual, pos);
        self.emit_all([load(GOAL), whole(0), IrInstr::Ge], pos);
        self.jump(IrInstr::JumpIfTrue, run, pos);
        self.jump(IrInstr::Jump, not_waiting, pos);

        let (closing, done) = (self.label(), self.label());
        self.place(unusual);
        self.emit_all([load(REQUEST), request(Request::IsDone), IrInstr::Eq], pos);
        self.jump(IrInstr::JumpIfFalse, closing, pos);
        self.emit_all([load(GOAL), DONE, IrInstr::Eq, IrInstr::Return], pos);
        self.place(closing);
        if has_finally {
            self.emit_all([load(GOAL), whole(0), IrInstr::Gt], pos);
            self.jump(IrInstr::JumpIfTrue, run, pos);
        }
        self.place(not_waiting);
        self.emit_all([load(GOAL), RUNNING, IrInstr::Eq], pos);
        self.jump(IrInstr::JumpIfFalse, done, pos);
        self.misuse("this generator is running, so it cannot be resumed or closed", pos);
        self.place(done);
        self.end_generator(pos);

        self.place(run);
        self.emit_all([RUNNING, IrInstr::StoreOuter(made_up(STATE))], pos);
        self.jump(IrInstr::TryKeep, failed, pos);
        let yields = self.yields_in(&function.body);
        self.search_within(yields, pos);
        self.statements(&function.body);
        self.end_generator(function.end);
        self.place(failed);
        self.emit_all([DONE, IrInstr::StoreOuter(made_up(STATE))], pos);
        self.raise(support::RETHROW, 1, pos);
    }

    fn misuse(&mut self, message: &str, pos: Pos) {
        self.emit(IrInstr::ConstText(message.into()), pos);
        self.raise(support::MISUSE, 1, pos);
    }

    pub(super) fn end_generator(&mut self, pos: Pos) {
        self.emit_all(
            [DONE, IrInstr::StoreOuter(made_up(STATE)), IrInstr::PushNull, IrInstr::Return],
            pos,
        );
    }

    pub(super) fn yields_in(&self, block: &[Statement]) -> usize {
        self.unit
            .generator
            .as_ref()
            .map_or(0, |_| count(block, |kind| matches!(kind, StatementKind::Yield(..))))
    }

    /// Makes the search come here if its goal is one of the next `yields`.
    pub(super) fn search_here(&mut self, yields: usize, pos: Pos) {
        let Some(Generator { search: Some(search), yields: before, .. }) = &mut self.unit.generator
        else {
            return;
        };
        if yields == 0 {
            return;
        }
        let (last, code) = (*before + yields, &mut self.unit.code);
        code.place(search.next);
        if last < search.last {
            search.next = code.label();
            [load(GOAL), whole(last), IrInstr::Gt]
                .into_iter()
                .for_each(|instr| code.emit(instr, pos));
            code.jump(IrInstr::JumpIfTrue, search.next, pos);
        }
    }

    /// Starts the search among the next `yields`. Gives the one to go on with after them.
    pub(super) fn search_within(&mut self, yields: usize, pos: Pos) -> Option<Search> {
        let generator = self.unit.generator.as_mut().filter(|_| yields > 0)?;
        let next = self.unit.code.label();
        let outer = generator.search.replace(Search { next, last: generator.yields + yields });
        self.emit(load(GOAL), pos);
        self.jump(IrInstr::JumpIfTrue, next, pos);
        outer
    }

    pub(super) fn end_search(&mut self, outer: Option<Search>) {
        if let Some(generator) = self.unit.generator.as_mut().filter(|_| outer.is_some()) {
            generator.search = outer;
        }
    }

    pub(super) fn yield_statement(
        &mut self,
        value: &'a Expr,
        reply: Option<&'a Pattern>,
        pos: Pos,
    ) {
        self.expression(value);
        let Some(&Generator { yields, has_finally, .. }) = self.unit.generator.as_ref() else {
            return;
        };
        let (suspend, go_on) = (self.label(), self.label());
        if has_finally {
            self.emit(load(REQUEST), pos);
            self.jump(IrInstr::JumpIfFalse, suspend, pos);
            self.misuse("a generator cannot `~ yield` while it is being closed", pos);
        }
        self.place(suspend);
        self.emit_all(
            [whole(yields + 1), IrInstr::StoreOuter(made_up(STATE)), IrInstr::Return],
            pos,
        );
        self.search_here(1, pos);
        self.unit.generator.iter_mut().for_each(|generator| generator.yields += 1);
        self.emit_all([whole(0), IrInstr::StoreVar(made_up(GOAL))], pos);
        if has_finally {
            self.emit(load(REQUEST), pos);
            self.jump(IrInstr::JumpIfFalse, go_on, pos);
            self.emit(IrInstr::PushNull, pos);
            self.leave(Exit::Return, pos);
        }
        self.place(go_on);
        if let Some(pattern) = reply {
            self.emit(load(REPLY), pos);
            self.assign(pattern);
        }
    }
}
