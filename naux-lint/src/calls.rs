//! Calls of builtins that succeed, but do not do what they seem to.

use naux_ir::frontend::ast::{Expr, ExprKind, Literal};

use crate::Lint;
use crate::program::{Call, negated};
use crate::walk::Context;

/// The families whose builtins are called for what they do.
const ACTING_FAMILIES: [&str; 7] = [
    "Lists, in place",
    "Generators",
    "Input",
    "Host",
    "Files and folders",
    "Commands",
    "Operators as functions",
];

/// Those of other families that change a value, check one, or call a function that may act.
const ACTING_BUILTINS: [&str; 13] = [
    "all",
    "any",
    "assert",
    "assert_equal",
    "flat_map",
    "graph_add_edge",
    "map",
    "reduce",
    "segtree_dynamic_add",
    "segtree_lazy_add",
    "segtree_update",
    "set_add",
    "set_remove",
];

/// Whether a call of the builtin does nothing but give a value.
pub(crate) fn only_gives(name: &str) -> bool {
    let mut acting =
        naux_std::FAMILIES.iter().filter(|family| ACTING_FAMILIES.contains(&family.title));
    !ACTING_BUILTINS.contains(&name)
        && !acting.any(|family| family.builtins.iter().any(|own| own.name == name))
}

impl<'a> Lint<'a> {
    pub(crate) fn call(&mut self, call: &Call<'a>, context: Context<'a>) {
        match call.name {
            "slice" => self.negative_bounds(call),
            "len" => self.constant_length(call),
            "format" => self.precisions(call),
            "write_file" => self.lossy_copy(call),
            "push" | "insert" | "queue_push" | "stack_push" | "pq_push" => {
                call.arguments
                    .last()
                    .into_iter()
                    .flatten()
                    .for_each(|kept| self.kept_closures(kept, context));
            }
            _ => {}
        }
        self.ignored_arguments(call);
    }

    fn negative_bounds(&mut self, call: &Call) {
        for bound in call.arguments.iter().skip(1).flatten() {
            let Some(back) = negated(bound) else { continue };
            let whole = call.argument(0).map_or("…", |whole| self.program.short_text(whole.pos));
            let message = "a negative bound is taken for 0, and does not count from the end";
            self.warn(
                "negative-index",
                bound.pos,
                message,
                format!("write `len({whole}) - {back}`"),
            );
        }
    }

    fn constant_length(&mut self, call: &Call<'a>) {
        let is_number = |value: &Expr| matches!(value.kind, ExprKind::Literal(Literal::Number(_)));
        if let Some(number) =
            call.argument(0).filter(|value| self.program.is_always(value, is_number))
        {
            let help = format!(
                "for its digits, write `len(to_text({}))`",
                self.program.short_text(number.pos)
            );
            self.warn("constant-length", call.pos, "the length of a number is always 0", help);
        }
    }

    /// The original took any number of arguments for these, so that stays legal.
    fn ignored_arguments(&mut self, call: &Call) {
        let (used, help) = match call.name {
            "set_new" => (0, "for a set of a list's items, write `set_from(…)`"),
            "queue_new" | "stack_new" => {
                (0, "a queue or a stack is a list, so write the list itself")
            }
            "pq_new" => (0, "add each item with `$pq = pq_push($pq, …)`"),
            "len" => (1, "write one `len` for each value"),
            "to_text" => {
                (1, "to join values write `$\"{$a}{$b}\"`, and for decimals `$\"{$x:.2}\"`")
            }
            _ => return,
        };
        if call.arguments.len() > used {
            let pos = call.argument(used).map_or(call.pos, |ignored| ignored.pos);
            self.warn(
                "ignored-argument",
                pos,
                format!("`{}` ignores this argument", call.name),
                help,
            );
        }
    }

    fn precisions(&mut self, call: &Call<'a>) {
        let Some(Expr { kind: ExprKind::Literal(Literal::Text(pattern)), .. }) = call.argument(0)
        else {
            return;
        };
        let pattern = pattern.replace("{{", "");
        let fields =
            pattern.split('{').skip(1).map(|rest| rest.split('}').next().unwrap_or_default());
        let values = call.arguments[1..]
            .iter()
            .flatten()
            .take_while(|value| !matches!(value.kind, ExprKind::Spread(_)));
        fields.zip(values).for_each(|(field, value)| self.precision_of_text(field, value));
    }

    /// With an encoding, the copy is meant as a conversion.
    fn lossy_copy(&mut self, call: &Call<'a>) {
        let is_read = |value| {
            self.program
                .as_call(value)
                .is_some_and(|read| read.name == "read_file" && read.arguments.len() == 1)
        };
        if call.argument(1).is_some_and(|text| self.program.is_always(text, is_read)) {
            let message =
                "this is no exact copy, since `read_file` changes line ends and the encoding";
            self.warn("lossy-copy", call.pos, message, "write `write_bytes(…, read_bytes(…))`");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exceptions_name_what_the_library_has() {
        assert!(ACTING_BUILTINS.iter().all(|name| naux_std::find(name).is_some()));
        assert!(
            ACTING_FAMILIES
                .iter()
                .all(|title| naux_std::FAMILIES.iter().any(|own| own.title == *title))
        );
        let mut in_place = naux_std::all().filter(|builtin| builtin.doc.contains("in place"));
        assert_eq!(
            in_place.find(|builtin| only_gives(builtin.name)).map(|builtin| builtin.name),
            None
        );
    }
}
