//! Operators and literals that do not mean what they do in other languages.

use naux_ir::Pos;
use naux_ir::frontend::ast::{
    BinaryOperator, Connective, Expr, ExprKind, Literal, Piece, Suffix, Term, UnaryOperator,
};
use naux_ir::number::Number;

use crate::Lint;
use crate::program::negated;

impl<'a> Lint<'a> {
    pub(crate) fn expression(&mut self, expr: &'a Expr) {
        match &expr.kind {
            ExprKind::Logic(Connective::Or, operands) => self.or_default(operands, expr.pos),
            ExprKind::Operators(terms) => self.not_in(terms),
            ExprKind::Suffixed(base, suffixes) => self.negative_index(base, suffixes),
            ExprKind::Literal(Literal::Number(Number::Float(_))) => self.rounded_integer(expr.pos),
            ExprKind::Interpolated(pieces) => {
                for piece in pieces {
                    if let Piece::Hole(value, Some((field, _))) = piece {
                        self.precision_of_text(field, value);
                    }
                }
            }
            _ => {}
        }
    }

    fn or_default(&mut self, operands: &[Expr], pos: Pos) {
        let [.., before, last] = operands else { return };
        let is_value = match &last.kind {
            ExprKind::Literal(literal) => !matches!(literal, Literal::Bool(_)),
            kind => {
                matches!(kind, ExprKind::List(_) | ExprKind::Map(_) | ExprKind::Interpolated(_))
            }
        };
        let value = self.program.short_text(last.pos);
        let help = match &before.kind {
            _ if !is_value => return,
            ExprKind::Operators(terms) if is_operator(terms.last(), BinaryOperator::Eq) => {
                format!("compare each side, or write `$x in […, {value}]`")
            }
            _ => format!(
                "for a default in place of null, write `{} ?? {value}`",
                self.program.short_text(before.pos)
            ),
        };
        self.warn("or-default", pos, "`||` gives `true` or `false`, never one of its sides", help);
    }

    fn not_in(&mut self, terms: &[Term]) {
        // Each value, if it is an operand that no operator has worked on.
        let mut stack = Vec::new();
        for term in terms {
            let Term::Operator(operation) = term else {
                stack.push(Some(term));
                continue;
            };
            stack.pop();
            if let Some(Some(Term::Operand(left))) = stack.pop()
                && let ExprKind::Prefixed(prefixes, _) = &left.kind
                && (operation.operator, prefixes[0].operator)
                    == (BinaryOperator::In, UnaryOperator::Not)
                && let Some(test) = self.program.text(operation.pos).strip_prefix('!')
            {
                let help = format!("write `!({})`", if test.len() <= 40 { test } else { "… in …" });
                self.warn(
                    "not-in",
                    operation.pos,
                    "this `!` belongs to the left side alone, so a bool is looked for",
                    help,
                );
            }
            stack.push(None);
        }
    }

    fn negative_index(&mut self, base: &'a Expr, suffixes: &[Suffix]) {
        let is_map = |value: &Expr| matches!(value.kind, ExprKind::Map(_));
        for (position, suffix) in suffixes.iter().enumerate() {
            let Suffix::Index(index, pos) = suffix else { continue };
            let Some(back) =
                negated(index).filter(|_| position > 0 || !self.program.is_always(base, is_map))
            else {
                continue;
            };
            let list = if position == 0 { self.program.short_text(base.pos) } else { "…" };
            let help = format!("write `{list}[len({list}) - {back}]`");
            let help =
                if back == 1 { format!("{help}, or `last({list})` for a list") } else { help };
            self.warn("negative-index", *pos, "a negative index does not count from the end", help);
        }
    }

    fn rounded_integer(&mut self, pos: Pos) {
        let written = self.program.text(pos).replace('_', "").to_ascii_lowercase();
        let digits = written
            .strip_prefix("0x")
            .map_or_else(|| written.parse(), |digits| u64::from_str_radix(digits, 16));
        let Ok(bits) = digits else { return };
        // A decimal that a float holds exactly, such as 2 to the 63rd, is meant as that float.
        if written.starts_with("0x") || bits as f64 as u128 != u128::from(bits) {
            let same_bits = match bits as i64 {
                i64::MIN => "1 << 63".into(),
                negative => negative.to_string(),
            };
            let message = "this is beyond the largest integer, so it becomes a float";
            self.warn(
                "rounded-integer",
                pos,
                message,
                format!("the integer with these 64 bits is `{same_bits}`"),
            );
        }
    }

    /// A precision cuts what is no number, which is rarely meant for null or for digits.
    pub(crate) fn precision_of_text(&mut self, field: &str, value: &'a Expr) {
        let has_precision = field
            .split('.')
            .skip(1)
            .any(|rest| rest.starts_with(|next: char| next.is_ascii_digit()));
        let is_no_number = |value: &Expr| match &value.kind {
            ExprKind::Literal(Literal::Text(text)) => {
                text.trim().parse::<f64>().is_ok_and(f64::is_finite)
            }
            kind => matches!(kind, ExprKind::Literal(Literal::Null)),
        };
        if has_precision && self.program.is_always(value, is_no_number) {
            let help = format!(
                "give it a number, as in `to_number({}) ?? 0`",
                self.program.short_text(value.pos)
            );
            self.warn(
                "precision-of-text",
                value.pos,
                "this is no number, so the precision cuts it short instead of rounding it",
                help,
            );
        }
    }
}

fn is_operator(term: Option<&Term>, wanted: BinaryOperator) -> bool {
    matches!(term, Some(Term::Operator(operation)) if operation.operator == wanted)
}
