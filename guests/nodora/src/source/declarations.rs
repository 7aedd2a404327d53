//! Checks and lowers a ruleset in one walk: here its declarations, statements and names.

use std::collections::HashMap;

use naux_ir::frontend::MAX_ERRORS;
use naux_ir::suggest::{did_you_mean, excerpt};
use naux_ir::{Error, ErrorKind, Pos, SourceFile};

use super::ast::{Declaration, Expr, Name, Statement};
use super::types::{Base, Known, Origin};
use crate::nir::{Action, INPUT, Nir, Node, Op, Operator, Rule, Slot};

/// Each rule starts with a copy of the consts before it, so their product needs a cap.
const MOST_COPIED_OPS: usize = 1 << 22;

#[derive(Clone, Copy)]
pub(super) enum Meaning {
    Value(Slot, Known),
    Signal(usize),
    Rule,
}

pub(super) struct Compiler<'a> {
    file: &'a SourceFile,
    errors: Vec<Error>,
    /// Those of the file come first.
    pub scopes: Vec<HashMap<&'a str, Meaning>>,
    pub origins: Vec<Origin>,
    /// Those of the consts so far, and then of the rule or lambda that is being lowered.
    pub ops: Vec<Op>,
    slot_count: usize,
    pub is_in_const: bool,
}

impl<'a> Compiler<'a> {
    pub fn new(file: &'a SourceFile) -> Self {
        let (errors, origins, ops) = Default::default();
        let input = HashMap::from([("input", Meaning::Value(INPUT, Base::Object.into()))]);
        Self { file, errors, scopes: vec![input], origins, ops, slot_count: 1, is_in_const: false }
    }

    pub fn compile(mut self, declarations: &[Declaration<'a>]) -> Result<Nir, Vec<Error>> {
        let (mut nir, mut copied_ops) = (Nir::default(), 0);
        for declaration in declarations {
            match declaration {
                Declaration::Signal(name, params) => {
                    self.declare(*name, Meaning::Signal(params.len()));
                    nir.signals.insert(
                        name.text.into(),
                        params.iter().map(|param| param.text.into()).collect(),
                    );
                }
                Declaration::Const(name, value) => {
                    self.is_in_const = true;
                    self.bind(*name, value);
                    self.is_in_const = false;
                }
                Declaration::Rule(name, statements) => {
                    copied_ops += self.ops.len();
                    if copied_ops > MOST_COPIED_OPS {
                        self.report(
                            ErrorKind::Limit,
                            name.pos,
                            "there are too many consts for so many rules",
                        );
                        break;
                    }
                    self.declare(*name, Meaning::Rule);
                    nir.rules.insert(name.text.into(), self.rule(statements));
                }
            }
        }
        self.errors.sort_by_key(|error| error.place().map(|place| (place.line(), place.column())));
        if self.errors.is_empty() { Ok(nir) } else { Err(self.errors) }
    }

    pub fn report(&mut self, kind: ErrorKind, pos: Pos, message: impl Into<String>) {
        if self.errors.len() < MAX_ERRORS {
            self.errors
                .push(Error::new(kind, message).at(pos.place(std::slice::from_ref(self.file))));
        }
    }

    /// Reports a name that is none of `known`.
    pub fn report_unknown<'b>(
        &mut self,
        what: &str,
        name: Name,
        known: impl Iterator<Item = &'b str>,
    ) {
        if self.errors.len() < MAX_ERRORS {
            self.report(
                ErrorKind::Name,
                name.pos,
                format!("unknown {what} `{}`", excerpt(name.text)),
            );
            if let Some(help) = did_you_mean("", name.text, known) {
                let error = self.errors.pop().map(|error| error.with_help(help));
                self.errors.extend(error);
            }
        }
    }

    pub fn declare(&mut self, name: Name<'a>, meaning: Meaning) {
        let scope = self.scopes.last_mut().filter(|scope| !scope.contains_key(name.text));
        match scope.filter(|_| name.text != "input") {
            Some(scope) => _ = scope.insert(name.text, meaning),
            None => self.report(
                ErrorKind::Name,
                name.pos,
                format!("`{}` is already declared", excerpt(name.text)),
            ),
        }
    }

    /// What the name means here; if nothing, that is reported.
    pub fn meaning(&mut self, what: &str, name: Name) -> Option<Meaning> {
        let meaning = self.scopes.iter().rev().find_map(|scope| scope.get(name.text)).copied();
        if meaning.is_none() && self.errors.len() < MAX_ERRORS {
            let known: Vec<_> = self.scopes.iter().flat_map(HashMap::keys).copied().collect();
            self.report_unknown(what, name, known.into_iter());
        }
        meaning
    }

    pub fn new_slot(&mut self) -> Slot {
        self.slot_count += 1;
        self.slot_count - 1
    }

    /// Adds an op, and gives the slot of its result.
    pub fn op<const N: usize>(&mut self, operator: Operator, args: [Node; N], pos: Pos) -> Slot {
        let out = self.new_slot();
        self.ops.push(Op::new(Action::Compute { operator, args: args.into(), out }, pos));
        out
    }

    fn bind(&mut self, name: Name<'a>, value: &Expr<'a>) -> (Slot, Known) {
        let first_own_slot = self.slot_count;
        let (node, known) = self.expression(value);
        let slot = match node {
            Node::Slot(slot) if slot >= first_own_slot => slot,
            node => self.op(Operator::Copy, [node], value.pos),
        };
        self.ops.last_mut().into_iter().for_each(|op| op.name = Some(name.text.into()));
        self.declare(name, Meaning::Value(slot, known));
        (slot, known)
    }

    fn rule(&mut self, statements: &[Statement<'a>]) -> Rule {
        let (consts, const_slots, mut rule) = (self.ops.clone(), self.slot_count, Rule::default());
        self.scopes.push(HashMap::new());
        for statement in statements {
            match statement {
                &Statement::Binding { is_output, name, ref value } => {
                    let (slot, known) = self.bind(name, value);
                    if is_output && known.ty.is(Base::Lambda) {
                        self.report(ErrorKind::Type, name.pos, "a lambda cannot be an output");
                    }
                    rule.outputs.extend(is_output.then(|| (name.text.into(), slot)));
                }
                Statement::Emit { pos, signal, args, when } => {
                    self.emit(*pos, *signal, args, when.as_ref())
                }
            }
        }
        self.scopes.pop();
        let ops = std::mem::replace(&mut self.ops, consts);
        Rule { ops, slot_count: std::mem::replace(&mut self.slot_count, const_slots), ..rule }
    }

    fn emit(&mut self, pos: Pos, signal: Name, args: &[Expr<'a>], when: Option<&Expr<'a>>) {
        match self.meaning("signal", signal) {
            Some(Meaning::Signal(count)) if count != args.len() => {
                self.report(
                    ErrorKind::Call,
                    pos,
                    naux_ir::Arity::exactly(count).mismatch(signal.text, args.len()),
                );
            }
            Some(Meaning::Signal(_)) | None => {}
            Some(_) => self.report(
                ErrorKind::Name,
                signal.pos,
                format!("`{}` is no signal", excerpt(signal.text)),
            ),
        }
        let args = args.iter().map(|arg| self.expression(arg).0).collect();
        let when = when.map(|when| self.expression(when).0);
        self.ops.push(Op::new(Action::Emit { signal: signal.text.into(), args, when }, pos));
    }
}
