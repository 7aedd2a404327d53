//! Slices that outlive their arena, or are used after its reset.
//!
//! These checks follow no sub-slice and no stored result, since Nore accepts programs that such
//! checks would refuse. What slips through reads the program's own memory.

use naux_ir::Pos;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use super::intrinsics::as_table;
use super::names::Meaning;
use crate::diagnostics::Checked;
use crate::syntax::ast::{self, ExprKind};
use crate::tree::{Expr, FunctionId, Kind, Role, VariableId};
use crate::types::Type;

/// A function, and the position of one of its parameters.
type Parameter = (FunctionId, usize);

#[derive(Default)]
pub(super) struct Lifetimes {
    /// Those of the current function.
    parameters: FxHashMap<VariableId, usize>,
    /// For each of its variables that was allocated, from which arena, and the other way round.
    arenas: FxHashMap<VariableId, VariableId>,
    allocated: FxHashMap<VariableId, Vec<VariableId>>,
    /// Where the arena of a variable was reset.
    resets: FxHashMap<VariableId, Pos>,
    /// The arena parameters of which their function returns slices.
    returned: Vec<Parameter>,
    /// For a parameter, the arenas that are given to it in a call whose result is returned.
    passed_on: FxHashMap<Parameter, Vec<Parameter>>,
    given_locals: Vec<(Parameter, VariableId, Pos)>,
}

impl Lifetimes {
    pub fn begin_function(&mut self, parameters: &[VariableId]) {
        self.parameters = parameters.iter().copied().zip(0..).collect();
        (self.arenas, self.allocated, self.resets) = Default::default();
    }

    pub fn reset(&mut self, arena: VariableId, pos: Pos) {
        let variables = self.allocated.remove(&arena).unwrap_or_default();
        let still_there =
            variables.into_iter().filter(|variable| self.arenas.get(variable) == Some(&arena));
        self.resets.extend(still_there.map(|variable| (variable, pos)));
    }

    /// The arenas that a value may point into, each with the parameter on which that depends.
    fn sources(&self, value: &Expr, found: &mut Vec<(VariableId, Option<Parameter>, Pos)>) {
        value.for_each_outcome(&mut |outcome| match &outcome.kind {
            _ if !outcome.ty.holds_slice() => {}
            Kind::Allocate(arena, _) => found.push((*arena, None, outcome.pos)),
            Kind::Variable(id) => {
                found.extend(self.arenas.get(id).map(|&arena| (arena, None, outcome.pos)))
            }
            Kind::Record(fields) => fields.iter().for_each(|(_, field)| self.sources(field, found)),
            Kind::Array(items) => items.iter().for_each(|item| self.sources(item, found)),
            Kind::Variant(_, Some(payload)) => self.sources(payload, found),
            Kind::Native(_, arguments) => {
                found.extend(arenas_among(arguments).map(|(_, arena)| (arena, None, outcome.pos)))
            }
            Kind::Call(callee, arguments) => {
                found.extend(
                    arenas_among(arguments)
                        .map(|(at, arena)| (arena, Some((*callee, at)), outcome.pos)),
                );
            }
            _ => {}
        });
    }
}

fn arenas_among(arguments: &[Expr]) -> impl Iterator<Item = (usize, VariableId)> {
    arguments.iter().enumerate().filter_map(|(position, argument)| match &argument.kind {
        Kind::Address(arena)
            if let (Kind::Variable(id), Type::Arena) = (&arena.kind, &arena.ty) =>
        {
            Some((position, *id))
        }
        _ => None,
    })
}

impl Checker<'_> {
    /// Notes where a variable's new value lies.
    pub(super) fn note_allocation(&mut self, variable: VariableId, value: &Expr) {
        let (lifetimes, mut sources) = (&mut self.lifetimes, Vec::new());
        if matches!(value.kind, Kind::Allocate(..)) || as_table(&value.ty).is_some() {
            lifetimes.sources(value, &mut sources);
        }
        lifetimes.resets.remove(&variable);
        lifetimes.arenas.remove(&variable);
        if let Some(&(arena, None, _)) = sources.first() {
            lifetimes.arenas.insert(variable, arena);
            lifetimes.allocated.entry(arena).or_default().push(variable);
        }
    }

    pub(super) fn refuse_stale(&mut self, variable: VariableId, pos: Pos) -> Checked<()> {
        let Some(reset) = self.lifetimes.resets.get(&variable) else { return Ok(()) };
        let name = self.variables[variable].written_name();
        let message = format!("`{name}` is used after its arena was reset in line {}", reset.line);
        self.fail(pos, "S056", message)
    }

    /// The target of an `=`. A variable that gets a new value is not used.
    pub(super) fn overwritten(&mut self, target: &ast::Expr) -> Checked<Expr> {
        if let ExprKind::Path(path) = &target.kind
            && let [name] = &path[..]
            && let Some(Ok(Meaning::Variable(id))) = self.local(name)
        {
            return Ok(self.variable_expr(id, target.pos));
        }
        self.expr(target, None)
    }

    /// Checks a result, and notes what only all functions together can tell.
    pub(super) fn refuse_escape(&mut self, function: FunctionId, result: &Expr) -> Checked<()> {
        let mut sources = Vec::new();
        self.lifetimes.sources(result, &mut sources);
        for (arena, through, pos) in sources {
            let lifetimes = &mut self.lifetimes;
            let own = lifetimes.parameters.get(&arena).map(|&position| (function, position));
            match (own, through) {
                _ if self.variables[arena].role == Role::Global => {}
                (Some(own), None) => lifetimes.returned.push(own),
                (Some(own), Some(through)) => {
                    lifetimes.passed_on.entry(through).or_default().push(own)
                }
                (None, Some(through)) => lifetimes.given_locals.push((through, arena, pos)),
                (None, None) => return self.escape(arena, pos),
            }
        }
        Ok(())
    }

    fn escape(&mut self, arena: VariableId, pos: Pos) -> Checked<()> {
        let name = self.variables[arena].written_name();
        self.fail(
            pos,
            "S053",
            format!("this points into `{name}`, which is freed when the function returns"),
        )
    }

    pub(super) fn find_escapes_through_calls(&mut self) {
        let Lifetimes { returned: mut open, mut passed_on, given_locals, .. } =
            std::mem::take(&mut self.lifetimes);
        let mut returned = FxHashSet::default();
        while let Some(parameter) = open.pop() {
            returned.insert(parameter);
            open.extend(passed_on.remove(&parameter).into_iter().flatten());
        }
        for (_, arena, pos) in
            given_locals.into_iter().filter(|(through, ..)| returned.contains(through))
        {
            _ = self.escape(arena, pos);
        }
    }
}
