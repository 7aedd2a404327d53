//! Variables that are assigned in vain.

use naux_ir::frontend::ast::{Statement, StatementKind};
use naux_ir::frontend::symbols::{Definition, DefinitionId, DefinitionKind, Role, ScopeId};
use rustc_hash::FxHashSet;

use crate::Lint;
use crate::walk::extent;

impl Lint<'_> {
    pub(crate) fn variables(&mut self) {
        let program = self.program;
        let variables = || {
            program.symbols.definitions().filter(|(_, own)| own.kind == DefinitionKind::Variable)
        };
        // Until a function has assigned its own variable, it reads the one further out.
        let mut read = FxHashSet::default();
        let further_out = |&id: &DefinitionId| program.symbols.definition(id).fallback;
        for (id, _) in variables() {
            if self.starts_from_outer(id) {
                read.extend(std::iter::successors(further_out(&id), further_out));
            }
            if program.uses(id).iter().any(|own| matches!(own.role, Role::Read | Role::Call)) {
                read.insert(id);
            }
        }
        let is_script = program.analysis.modules[0].body.iter().any(acts);
        for (id, definition) in variables() {
            let Some(&(first, _)) = program.assignments(id).first() else { continue };
            let (name, is_read) = (&definition.name, read.contains(&id));
            let pos =
                program.occurrences_in(extent(first)).first().map_or(first.pos, |own| own.pos);
            if let Some(outer) = definition
                .fallback
                .filter(|_| self.starts_from_outer(id) || !is_read && !name.starts_with('_'))
            {
                let message = format!(
                    "this assigns a new `${name}` of the function, and the one outside stays as it is"
                );
                self.warn(
                    "missing-outer",
                    pos,
                    message,
                    format!("to change that one, start the function with `~ outer ${name}`"),
                );
                self.note(
                    program.symbols.definition(outer).pos.unwrap_or_default(),
                    "this is the one outside",
                );
            } else if !is_read && !name.starts_with('_') && self.is_private(definition, is_script) {
                let help = format!("remove it, or name it `$_{name}` if that is meant");
                self.warn(
                    "unused-variable",
                    pos,
                    format!("`${name}` is assigned but never read"),
                    help,
                );
            }
        }
    }

    /// Whether a function's first use of its variable is an assignment that reads it.
    fn starts_from_outer(&self, id: DefinitionId) -> bool {
        if self.program.symbols.definition(id).fallback.is_none() {
            return false;
        }
        let (uses, assignments) = (self.program.uses(id), self.program.assignments(id));
        let (Some(first), Some((statement, _))) =
            (uses.iter().find(|own| own.role != Role::Read), assignments.first())
        else {
            return false;
        };
        let is_within = |start| statement.span.touches(start);
        let is_read_there = uses.iter().any(|own| {
            own.role == Role::Read && own.scope == first.scope && is_within(own.pos.span.start)
        });
        is_within(first.pos.span.start) && (first.role == Role::Update || is_read_there)
    }

    /// The top-level variables of a module or a library are there for its importers.
    fn is_private(&self, variable: &Definition, is_script: bool) -> bool {
        variable.scope != Some(ScopeId::TOP_LEVEL)
            || is_script && variable.pos.is_some_and(|pos| pos.file == 0)
    }
}

/// Whether a top-level statement does more than a library would to set itself up.
fn acts(statement: &Statement) -> bool {
    matches!(statement.kind, StatementKind::Action(_))
        || statement.blocks().into_iter().flatten().any(acts)
}
