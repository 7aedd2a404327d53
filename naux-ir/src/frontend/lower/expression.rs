//! Lowers expressions, as values and as conditions.

use super::code::Label;
use super::{Lowerer, function_variable, instructions};
use crate::frontend::ast::{
    BinaryOperator, Connective, Expr, ExprKind, Literal, Operation, Suffix, Term, UnaryOperator,
    Word,
};
use crate::frontend::habits::COMMENT_HELP;
use crate::frontend::scope::Callee;
use crate::{IrInstr, Name, Pos};

/// The most items of a literal that wait on the stack. The rest are added one by one.
const MAX_STACKED_ITEMS: usize = 64;

impl<'a> Lowerer<'a> {
    /// Emits code that pushes the value.
    pub(super) fn expression(&mut self, expr: &'a Expr) {
        let pos = expr.pos;
        match &expr.kind {
            ExprKind::Literal(literal) => self.emit(instructions::literal(literal), pos),
            ExprKind::Variable(name) => {
                self.resolver.check_variable(name, pos);
                self.emit(IrInstr::LoadVar(name.clone()), pos);
            }
            ExprKind::Bare(name) => self.bare_name(name, pos, None),
            ExprKind::Call(callee, arguments) => self.call(callee, arguments, pos),
            ExprKind::List(items) => self.list(items, pos),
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
                let after = self.unit.code.label();
                for operand in earlier {
                    self.branch(operand, deciding, if deciding == when { target } else { after });
                }
                self.branch(last, when, target);
                self.unit.code.place(after);
            }
            _ => {
                self.expression(expr);
                let jump = if when { IrInstr::JumpIfTrue } else { IrInstr::JumpIfFalse };
                self.unit.code.jump(jump, target, expr.pos);
            }
        }
    }

    fn truth(&mut self, expr: &'a Expr) {
        let (if_false, end) = (self.unit.code.label(), self.unit.code.label());
        self.branch(expr, false, if_false);
        self.emit(IrInstr::ConstBool(true), expr.pos);
        self.unit.code.jump(IrInstr::Jump, end, expr.pos);
        self.unit.code.place(if_false);
        self.emit(IrInstr::ConstBool(false), expr.pos);
        self.unit.code.place(end);
    }

    fn conditional(&mut self, arms: &'a [(Expr, Expr)], otherwise: &'a Expr) {
        let end = self.unit.code.label();
        for (condition, value) in arms {
            let next = self.unit.code.label();
            self.branch(condition, false, next);
            self.expression(value);
            self.unit.code.jump(IrInstr::Jump, end, value.pos);
            self.unit.code.place(next);
        }
        self.expression(otherwise);
        self.unit.code.place(end);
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
                Suffix::Call(arguments, pos) => {
                    self.each_value(arguments);
                    self.emit(IrInstr::CallValue(arguments.len()), *pos);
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
        let instr = if self.resolver.read_variable(name, pos) {
            IrInstr::LoadVar(name.clone())
        } else if self.resolver.function_value(name, pos, hint) == Some(Callee::Nested) {
            IrInstr::LoadVar(function_variable(name))
        } else {
            IrInstr::LoadFn(name.clone())
        };
        self.emit(instr, pos);
    }

    fn call(&mut self, callee: &Word, arguments: &'a [Expr], pos: Pos) {
        let (name, count) = (&callee.name, arguments.len());
        let instr = match self.resolver.call(callee, count, pos) {
            Some(Callee::Nested) => {
                self.emit(IrInstr::LoadVar(function_variable(name)), callee.pos);
                IrInstr::CallValue(count)
            }
            Some(Callee::Builtin) => IrInstr::CallBuiltin(name.clone(), count),
            Some(Callee::TopLevel) | None => IrInstr::CallFn(name.clone(), count),
        };
        self.each_value(arguments);
        self.emit(instr, pos);
    }

    fn list(&mut self, items: &'a [Expr], pos: Pos) {
        let (stacked, rest) = items.split_at(items.len().min(MAX_STACKED_ITEMS));
        self.each_value(stacked);
        self.emit(IrInstr::MakeList(stacked.len()), pos);
        let mut push: Option<Name> = None;
        for item in rest {
            self.emit(IrInstr::Dup, item.pos);
            self.expression(item);
            let push = push.get_or_insert_with(|| "push".into()).clone();
            self.emit(IrInstr::CallBuiltin(push, 2), item.pos);
            self.emit(IrInstr::Pop, item.pos);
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
