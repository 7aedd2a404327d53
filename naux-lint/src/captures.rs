//! Function values that are made in a loop and kept beyond its turn.

use naux_ir::frontend::ast::{Expr, ExprKind, Statement, StatementKind, Target};
use naux_ir::frontend::symbols::{Occurrence, Role};

use crate::Lint;
use crate::walk::{Context, extent, parts};

impl<'a> Lint<'a> {
    pub(crate) fn stored_closures(&mut self, statement: &'a Statement, context: Context<'a>) {
        let StatementKind::Assign(assignment) = &statement.kind else { return };
        let is_collected =
            assignment.update.is_some() || matches!(assignment.value.kind, ExprKind::Operators(_));
        if is_collected || !matches!(assignment.target, Target::Variable(_)) {
            self.kept_closures(&assignment.value, context);
        }
    }

    /// `kept` goes into a collection.
    pub(crate) fn kept_closures(&mut self, kept: &'a Expr, context: Context<'a>) {
        let Some((outermost, innermost)) = context.loops else { return };
        match &kept.kind {
            ExprKind::Lambda(..) | ExprKind::Function(_) => self.loop_capture(kept, outermost),
            ExprKind::List(_) | ExprKind::Map(_) | ExprKind::Operators(_) => {
                parts(kept).into_iter().for_each(|part| self.kept_closures(part, context));
            }
            ExprKind::Variable(_) => {
                let assignments =
                    self.program.variable(kept).map_or(&[][..], |id| self.program.assignments(id));
                if let [(statement, value)] = assignments
                    && statement.pos.file == kept.pos.file
                    && innermost.span.touches(statement.span.start)
                    && matches!(value.kind, ExprKind::Lambda(..) | ExprKind::Function(_))
                {
                    self.loop_capture(value, outermost);
                }
            }
            _ => {}
        }
    }

    fn loop_capture(&mut self, function: &Expr, enclosing: &Statement) {
        let (program, enclosing) = (self.program, extent(enclosing));
        let is_set_by_loop = |own: &&&Occurrence| {
            let start = own.pos.span.start;
            own.pos.file == enclosing.file
                && matches!(own.role, Role::Write | Role::Update)
                && enclosing.span.touches(start)
                && !function.pos.span.touches(start)
        };
        let mut reads =
            program.occurrences_in(function.pos).iter().filter(|own| own.role == Role::Read);
        let found = reads.find_map(|read| {
            Some((read, *program.uses(read.definition).iter().find(is_set_by_loop)?))
        });
        if let Some((read, write)) = found {
            let name = &program.symbols.definition(read.definition).name;
            let message = format!(
                "all the functions that this loop makes share one `${name}`, and see its last value"
            );
            let help = format!(
                "make the function in a `~ fn` that takes `${name}` as a parameter, or with `map`"
            );
            self.warn("loop-capture", read.pos, message, help);
            self.note(write.pos, "each turn assigns it here");
        }
    }
}
