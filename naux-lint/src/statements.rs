//! Statements that compute a value and drop it.

use naux_ir::frontend::ast::{Expr, ExprKind, Statement, StatementKind, Suffix};

use crate::Lint;
use crate::calls::only_gives;
use crate::walk::{Context, parts};

const UNUSED: &str = "unused-result";

impl<'a> Lint<'a> {
    pub(crate) fn statement(&mut self, statement: &'a Statement, context: Context) {
        let StatementKind::Evaluate(expr) = &statement.kind else { return };
        let source = self.program.text(statement.pos);
        let call = self.program.as_call(expr);
        if call.as_ref().is_some_and(|call| call.name == "assert_equal") && !context.is_in_test {
            let message = "outside `naux test`, a false `assert_equal` only gives `false`, and the program goes on";
            self.warn(
                "ignored-assertion",
                expr.pos,
                message,
                "write `assert(… == …, \"message\")`",
            );
        } else if let Some(operator) =
            ["-", "||"].into_iter().find(|start| source.starts_with(start))
        {
            let help = format!(
                "to continue the line above, put both lines in parentheses, with the `{operator}` between"
            );
            self.warn(
                UNUSED,
                expr.pos,
                "this line is a statement of its own, and its value is dropped",
                help,
            );
        } else if context.is_tried {
            // It may be there to see whether it fails.
        } else if let Some(call) = call.filter(|call| only_gives(call.name)) {
            let subject = call.argument(0).filter(|first| self.program.variable(first).is_some());
            if subject.is_some() || !context.is_result {
                let name = subject
                    .filter(|_| gives_new_version(call.name))
                    .map_or("$result", |own| self.program.text(own.pos));
                let message = format!("`{}` changes nothing, and its result is dropped", call.name);
                self.warn(
                    UNUSED,
                    call.pos,
                    message,
                    format!("keep it, as in `{name} = {}`", self.program.short_text(expr.pos)),
                );
            }
        } else if !context.is_result && !may_call(expr) {
            let help = match &expr.kind {
                ExprKind::Bare(name) if self.is_function(expr) => {
                    format!("to call it, write `{name}()`")
                }
                _ if source.contains("==") => {
                    "to assign, write `=`; to check, write `assert(…)`".into()
                }
                _ => "assign it, show it with `!say`, or return it with `^`".into(),
            };
            self.warn(UNUSED, expr.pos, "this value is dropped", help);
        }
    }

    fn is_function(&self, name: &Expr) -> bool {
        self.program
            .variable(name)
            .is_some_and(|id| self.program.symbols.definition(id).arity.is_some())
    }
}

/// Whether the builtin is easily taken for one that changes its first argument.
fn gives_new_version(name: &str) -> bool {
    let doc = naux_std::find(name).map_or("", |builtin| builtin.doc);
    ["A new", "New", "The text", "The items"].iter().any(|start| doc.starts_with(start))
}

fn may_call(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Lambda(..) => false,
        ExprKind::Call(..) | ExprKind::Qualified(_, Some(_)) | ExprKind::Spread(_) => true,
        ExprKind::Suffixed(_, all)
            if all.iter().any(|own| matches!(own, Suffix::Call(..) | Suffix::Method(..))) =>
        {
            true
        }
        _ => parts(expr).into_iter().any(may_call),
    }
}
