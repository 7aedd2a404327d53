//! Lowers expressions, as values and as conditions.

use super::code::Label;
use super::{Lowerer, instructions};
use crate::frontend::ast::{
    BinaryOperator, Connective, Expr, ExprKind, Literal, Operation, Piece, Suffix, Term,
    UnaryOperator,
};
use crate::frontend::habits::COMMENT_HELP;
use crate::frontend::support;
use crate::{IrInstr, Name, Pos, Type};

/// The most items of a literal that wait on the stack. The rest are added one by one.
pub(super) const MAX_STACKED_ITEMS: usize = 64;

pub(super) fn has_spread(items: &[Expr]) -> bool {
    items.iter().any(is_spread)
}

fn is_spread(item: &Expr) -> bool {
    matches!(item.kind, ExprKind::Spread(_))
}

impl<'a> Lowerer<'a, '_> {
    /// Emits code that pushes the value.
    pub(super) fn expression(&mut self, expr: &'a Expr) {
        let pos = expr.pos;
        match &expr.kind {
            ExprKind::Literal(literal) => self.emit(instructions::literal(literal), pos),
            ExprKind::Variable(name) => {
                let name = self.resolver.check_variable(name, pos);
                self.emit(IrInstr::LoadVar(name), pos);
            }
            ExprKind::Bare(name) => self.bare_name(name, pos, None),
            ExprKind::Call(callee, arguments) => self.call(callee, arguments, pos),
            ExprKind::List(items) => self.list(0, items, pos),
            ExprKind::Spread(source) => self.expression(source),
            ExprKind::Qualified(path, arguments) => self.qualified(path, arguments.as_deref(), pos),
            ExprKind::Function(function) => self.function_value(function, pos),
            ExprKind::Interpolated(pieces) => self.interpolated(pieces, pos),
            ExprKind::Coalesce(operands) => self.coalesce(operands),
            ExprKind::Map(entries) => self.map(entries, pos),
            ExprKind::Lambda(params, body) => self.lambda(params, body, pos),
            ExprKind::Prefixed(prefixes, operand) => self.prefixed(prefixes, operand),
            ExprKind::Suffixed(base, suffixes) => self.suffixed(base, suffixes),
            ExprKind::Operators(terms) => self.operators(terms),
            ExprKind::Logic(..) => self.truth(expr),
            ExprKind::Conditional(arms, otherwise) => self.conditional(arms, otherwise),
            ExprKind::Error(names) => self.each_value(names),
        }
    }

    /// Emits code that jumps to `target` if the value's truth is `when`, and leaves no value.
    pub(super) fn branch(&mut self, expr: &'a Expr, when: bool, target: Label) {
        match &expr.kind {
            ExprKind::Prefixed(prefixes, operand)
                if prefixes.iter().all(|prefix| prefix.operator == UnaryOperator::Not) =>
            {
                self.branch(operand, when ^ (prefixes.len() % 2 == 1), target);
            }
            ExprKind::Logic(connective, operands) if let [earlier @ .., last] = &operands[..] => {
                let deciding = *connective == Connective::Or;
                let after = self.label();
                for operand in earlier {
                    self.branch(operand, deciding, if deciding == when { target } else { after });
                }
                self.branch(last, when, target);
                self.place(after);
            }
            _ => {
                self.expression(expr);
                let jump = if when { IrInstr::JumpIfTrue } else { IrInstr::JumpIfFalse };
                self.jump(jump, target, expr.pos);
            }
        }
    }

    fn truth(&mut self, expr: &'a Expr) {
        let (if_false, end) = (self.label(), self.label());
        self.branch(expr, false, if_false);
        self.emit(IrInstr::ConstBool(true), expr.pos);
        self.jump(IrInstr::Jump, end, expr.pos);
        self.place(if_false);
        self.emit(IrInstr::ConstBool(false), expr.pos);
        self.place(end);
    }

    fn conditional(&mut self, arms: &'a [(Expr, Expr)], otherwise: &'a Expr) {
        let end = self.label();
        for (condition, value) in arms {
            let next = self.label();
            self.branch(condition, false, next);
            self.expression(value);
            self.jump(IrInstr::Jump, end, value.pos);
            self.place(next);
        }
        self.expression(otherwise);
        self.place(end);
    }

    pub(super) fn operation(&mut self, operation: &Operation<BinaryOperator>) {
        self.emit(instructions::binary(operation.operator), operation.pos);
    }

    fn operators(&mut self, terms: &'a [Term]) {
        for (index, term) in terms.iter().enumerate() {
            match (term, terms.get(index + 1)) {
                // `$x = 1 // note` parses, and fails only here.
                (
                    Term::Operand(Expr { kind: ExprKind::Bare(name), pos }),
                    Some(Term::Operator(Operation { operator: BinaryOperator::IntDiv, .. })),
                ) => self.bare_name(name, *pos, Some(COMMENT_HELP)),
                (Term::Operand(operand), _) => self.expression(operand),
                (Term::Operator(operation), _) => self.operation(operation),
            }
        }
    }

    /// Pushes the value if it is a comparison, whose sides a failing test then shows.
    pub(super) fn noted_comparison(&mut self, expr: &'a Expr) -> bool {
        use BinaryOperator::{Eq, Ge, Gt, In, Le, Lt, Ne};
        let ExprKind::Operators(terms) = &expr.kind else { return false };
        let [
            sides @ ..,
            Term::Operator(last @ Operation { operator: Eq | Ne | Lt | Le | Gt | Ge | In, .. }),
        ] = &terms[..]
        else {
            return false;
        };
        self.operators(sides);
        let note = IrInstr::CallBuiltin(crate::frontend::support::COMPARING.into(), 2);
        self.emit_all([IrInstr::Dup2, note, IrInstr::Pop], last.pos);
        self.operation(last);
        true
    }

    fn prefixed(&mut self, prefixes: &[Operation<UnaryOperator>], operand: &'a Expr) {
        self.expression(operand);
        for prefix in prefixes.iter().rev() {
            self.emit(instructions::unary(prefix.operator), prefix.pos);
        }
    }

    fn suffixed(&mut self, base: &'a Expr, suffixes: &'a [Suffix]) {
        self.expression(base);
        for suffix in suffixes {
            match suffix {
                Suffix::Call(arguments, pos) => self.call_value(0, arguments, *pos),
                Suffix::Method(name, arguments, pos) => self.call_method(name, arguments, *pos),
                Suffix::OptionalField(field, pos) => {
                    let end = self.label();
                    self.emit_all([IrInstr::Dup, IrInstr::Is(Type::Null)], *pos);
                    self.jump(IrInstr::JumpIfTrue, end, *pos);
                    self.emit(IrInstr::LoadField(field.name.clone()), *pos);
                    self.place(end);
                }
                Suffix::Index(index, pos) => {
                    self.expression(index);
                    self.emit(IrInstr::LoadIndex, *pos);
                }
                Suffix::Field(field, pos) => {
                    self.emit(IrInstr::LoadField(field.name.clone()), *pos)
                }
            }
        }
    }

    pub(super) fn each_value(&mut self, values: &'a [Expr]) {
        for value in values {
            self.expression(value);
        }
    }

    fn bare_name(&mut self, name: &Name, pos: Pos, hint: Option<&str>) {
        match self.resolver.read_variable(name, pos) {
            Some(name) => self.emit(IrInstr::LoadVar(name), pos),
            None => {
                let function = self.resolver.function_value(name, pos, hint);
                self.load_function(function, pos);
            }
        }
    }

    fn coalesce(&mut self, operands: &'a [Expr]) {
        let end = self.label();
        for (index, operand) in operands.iter().enumerate() {
            if index > 0 {
                self.emit_all([IrInstr::Dup, IrInstr::Is(Type::Null)], operand.pos);
                self.jump(IrInstr::JumpIfFalse, end, operand.pos);
                self.emit(IrInstr::Pop, operand.pos);
            }
            self.expression(operand);
        }
        self.place(end);
    }

    /// `+` shows any value once the other side is a text.
    fn interpolated(&mut self, pieces: &'a [Piece], pos: Pos) {
        let starts_with_text = matches!(
            pieces,
            [Piece::Text(_) | Piece::Hole(_, Some(_)), ..] | [_, Piece::Text(_), ..]
        );
        if !starts_with_text {
            self.emit(IrInstr::ConstText(String::new()), pos);
        }
        for (index, piece) in pieces.iter().enumerate() {
            match piece {
                Piece::Text(text) => self.emit(IrInstr::ConstText(text.clone()), pos),
                Piece::Hole(value, None) => self.expression(value),
                Piece::Hole(value, Some((field, pos))) => {
                    self.emit(IrInstr::ConstText(field.clone()), *pos);
                    self.consume(value, IrInstr::CallBuiltin("format".into(), 2), *pos);
                }
            }
            if index > 0 || !starts_with_text {
                self.emit(IrInstr::Add, pos);
            }
        }
    }

    /// Makes a list of `pushed` values from the stack, and the items.
    pub(super) fn list(&mut self, pushed: usize, items: &'a [Expr], pos: Pos) {
        let plain = items.iter().take(MAX_STACKED_ITEMS).take_while(|item| !is_spread(item));
        let (stacked, rest) = items.split_at(plain.count());
        self.each_value(stacked);
        self.emit(IrInstr::MakeList(pushed + stacked.len()), pos);
        let mut push: Option<Name> = None;
        for item in rest {
            if is_spread(item) {
                self.consume(item, IrInstr::CallBuiltin(support::SPREAD.into(), 2), item.pos);
                continue;
            }
            self.emit(IrInstr::Dup, item.pos);
            self.expression(item);
            let push = push.get_or_insert_with(|| "push".into()).clone();
            self.emit_all([IrInstr::CallBuiltin(push, 2), IrInstr::Pop], item.pos);
        }
    }

    fn map(&mut self, entries: &'a [(Expr, Expr)], pos: Pos) {
        let text_key = |(key, _): &(Expr, Expr)| match &key.kind {
            ExprKind::Literal(Literal::Text(text)) => Some(Name::from(text.as_str())),
            _ => None,
        };
        let keys: Vec<Name> = entries.iter().take(MAX_STACKED_ITEMS).map_while(text_key).collect();
        let (stacked, rest) = entries.split_at(keys.len());
        for (_, value) in stacked {
            self.expression(value);
        }
        self.emit(IrInstr::MakeMap(keys), pos);
        for (key, value) in rest {
            self.emit(IrInstr::Dup, key.pos);
            self.expression(key);
            self.expression(value);
            self.emit(IrInstr::StoreIndex, key.pos);
        }
    }
}
