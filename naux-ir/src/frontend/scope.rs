//! The resolver: what each scope holds, what a name means there, and the errors in using it.

use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{Block, LoopHead, Module, StatementKind, Target, Word};
use super::diagnostics::Diagnostics;
use super::{Environment, MAX_ERRORS, habits};
use crate::suggest::{did_you_mean, excerpt};
use crate::{Arity, Error, ErrorKind, Name, Pos};

/// Where a function comes from, which decides how it is called.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Callee {
    Builtin,
    TopLevel,
    Nested,
}

/// The top level, a `~ fn` or a function value.
#[derive(Default)]
struct Scope {
    /// Its parameters and the variables that it assigns.
    variables: FxHashSet<Name>,
    outer: FxHashSet<Name>,
    /// The place and parameter count of each function that it holds.
    functions: FxHashMap<Name, (Pos, usize)>,
    /// Unknown names that were reported; once for each scope is enough.
    reported: FxHashSet<Name>,
}

/// What a scope's statements declare, in source order.
#[derive(Default)]
struct Declarations<'a> {
    assigned: Vec<&'a Word>,
    outer: Vec<&'a Word>,
    functions: Vec<(&'a Word, usize)>,
}

impl<'a> Declarations<'a> {
    fn collect(&mut self, block: &'a Block, module: &'a Module, modules: &'a [Module]) {
        for statement in block {
            match &statement.kind {
                StatementKind::Assign(assignment) => {
                    if let Target::Variable(variable) = &assignment.target {
                        self.assigned.push(variable);
                    }
                }
                StatementKind::Action { reply, .. } => self.assigned.extend(reply),
                StatementKind::If { arms, otherwise } => {
                    for body in arms.iter().map(|(_, body)| body).chain([otherwise]) {
                        self.collect(body, module, modules);
                    }
                }
                StatementKind::Loop(head, body) => {
                    if let LoopHead::Each { key, value, .. } | LoopHead::Range { key, value, .. } =
                        &**head
                    {
                        self.assigned.extend(key.iter().chain([value]));
                    }
                    self.collect(body, module, modules);
                }
                StatementKind::Function(function) => {
                    let count = function.params.len();
                    self.functions.extend(function.name.iter().map(|name| (name, count)));
                }
                StatementKind::Outer(names) => self.outer.extend(names),
                StatementKind::Try { body, caught, handler } => {
                    self.assigned.extend(caught);
                    self.collect(body, module, modules);
                    self.collect(handler, module, modules);
                }
                StatementKind::Rite(body) => self.collect(body, module, modules),
                StatementKind::Import(index) => {
                    if let Some(imported) = module.imports[*index].map(|index| &modules[index]) {
                        self.collect(&imported.body, imported, modules);
                    }
                }
                StatementKind::Evaluate(_)
                | StatementKind::Return(_)
                | StatementKind::Throw(_)
                | StatementKind::Break
                | StatementKind::Continue => {}
            }
        }
    }
}

pub(super) struct Resolver<'a> {
    env: &'a dyn Environment,
    diagnostics: &'a mut Diagnostics,
    /// The top level first.
    scopes: Vec<Scope>,
    /// Counted apart from syntax errors, which may all lie later in the source.
    errors: usize,
}

impl<'a> Resolver<'a> {
    pub fn new(env: &'a dyn Environment, diagnostics: &'a mut Diagnostics) -> Self {
        Self { env, diagnostics, scopes: Vec::new(), errors: 0 }
    }

    /// Opens a scope, and gives the names of the functions that it holds.
    pub fn enter<'m>(
        &mut self,
        params: &[Word],
        body: &'m Block,
        module: &'m Module,
        modules: &'m [Module],
    ) -> Vec<&'m Word> {
        let mut declared = Declarations::default();
        declared.collect(body, module, modules);
        let mut scope = Scope::default();
        for parameter in params {
            if !scope.variables.insert(parameter.name.clone()) {
                self.name_error(parameter, |name| format!("two parameters are named `${name}`"));
            }
        }
        for &variable in &declared.outer {
            self.check_outer(variable, &scope);
            scope.outer.insert(variable.name.clone());
        }
        let own = declared.assigned.iter().filter(|word| !scope.outer.contains(&word.name));
        scope.variables.extend(own.map(|word| word.name.clone()));
        for &(function, count) in &declared.functions {
            match scope.functions.entry(function.name.clone()) {
                Entry::Vacant(free) => _ = free.insert((function.pos, count)),
                Entry::Occupied(first) => self.defined_twice(function, first.get().0),
            }
        }
        self.scopes.push(scope);
        declared.functions.into_iter().map(|(name, _)| name).collect()
    }

    pub fn leave(&mut self) {
        self.scopes.pop();
    }

    pub fn is_top_level(&self) -> bool {
        self.scopes.len() == 1
    }

    /// Whether the current function has declared the variable `~ outer`.
    pub fn is_outer(&self, name: &str) -> bool {
        self.scopes.last().is_some_and(|scope| scope.outer.contains(name))
    }

    pub fn has_variable(&self, name: &str) -> bool {
        self.scopes.iter().rev().any(|scope| scope.variables.contains(name))
            || self.env.has_variable(name)
    }

    /// The nearest function of this name, its arity, and its place if the program defines it.
    fn function(&self, name: &str) -> Option<(Callee, Arity, Option<Pos>)> {
        for (depth, scope) in self.scopes.iter().enumerate().rev() {
            if let Some(&(pos, count)) = scope.functions.get(name) {
                let callee = if depth == 0 { Callee::TopLevel } else { Callee::Nested };
                return Some((callee, Arity::exactly(count), Some(pos)));
            }
        }
        match self.env.function(name) {
            Some(count) => Some((Callee::TopLevel, Arity::exactly(count), None)),
            None => self.env.builtin(name).map(|arity| (Callee::Builtin, arity, None)),
        }
    }

    /// Checks a read of `$name`.
    pub fn check_variable(&mut self, name: &Name, pos: Pos) {
        if self.has_variable(name) {
            return;
        }
        self.unknown("variable `$", name, pos, |resolver| {
            resolver.similar_variable(name).or_else(|| {
                Some(match resolver.function(name) {
                    Some(_) => format!("the function `{name}` is written without `$`"),
                    None => "neither this scope nor one around it assigns it".to_owned(),
                })
            })
        });
    }

    /// Resolves `name(…)`.
    pub fn call(&mut self, name: &Name, count: usize, pos: Pos) -> Option<Callee> {
        let Some((callee, arity, defined_at)) = self.function(name) else {
            self.unknown("function `", name, pos, |resolver| match resolver.has_variable(name) {
                true => Some(format!("to call the variable, write `${}(…)`", excerpt(name))),
                false => habits::word_help(name).or_else(|| resolver.similar_function(name)),
            });
            return None;
        };
        if !arity.accepts(count) && self.is_worth_reporting(name) {
            let message = arity.mismatch(&excerpt(name), count);
            let mut error = self.diagnostics.error(ErrorKind::Call, pos, message);
            if let Some(defined_at) = defined_at {
                error = self.diagnostics.relate(error, defined_at, "it is defined here");
            }
            self.report(pos, error);
        }
        Some(callee)
    }

    /// Resolves a bare name that is no variable. `hint` explains it best if it is unknown.
    pub fn function_value(&mut self, name: &Name, pos: Pos, hint: Option<&str>) -> Option<Callee> {
        let found = self.function(name).map(|(callee, ..)| callee);
        if found.is_none() {
            self.unknown("name `", name, pos, |resolver| {
                habits::word_help(name)
                    .or_else(|| resolver.similar_variable(name))
                    .or_else(|| hint.map(str::to_owned))
                    .or_else(|| did_you_mean("", name, ["true", "false", "null"]))
                    .or_else(|| resolver.similar_function(name))
                    .or_else(|| Some(format!("a text needs quotes: \"{}\"", excerpt(name))))
            });
        }
        found
    }

    fn similar_variable(&self, name: &str) -> Option<String> {
        let known = self.env.variable_names();
        let own = self.scopes.iter().flat_map(|scope| &scope.variables).map(|name| &**name);
        did_you_mean("$", name, own.chain(known.iter().map(String::as_str)))
    }

    fn similar_function(&self, name: &str) -> Option<String> {
        let known = self.env.function_names();
        let own = self.scopes.iter().flat_map(|scope| scope.functions.keys()).map(|name| &**name);
        did_you_mean("", name, own.chain(known.iter().map(String::as_str)))
    }

    /// `scope` is the one being opened, and holds only its parameters so far.
    fn check_outer(&mut self, variable: &Word, scope: &Scope) {
        if self.scopes.is_empty() {
            self.name_error(variable, |name| {
                format!("`~ outer ${name}` is outside a function, so no scope encloses it")
            });
        } else if scope.variables.contains(&variable.name) {
            self.name_error(variable, |name| {
                format!("the parameter `${name}` cannot be `~ outer`")
            });
        } else if !self.has_variable(&variable.name) && self.is_worth_reporting(&variable.name) {
            let message = format!("no enclosing scope assigns `${}`", excerpt(&variable.name));
            let error = self.diagnostics.error(ErrorKind::Name, variable.pos, message);
            let help = self.similar_variable(&variable.name);
            self.report(variable.pos, help.into_iter().fold(error, Error::with_help));
        }
    }

    fn defined_twice(&mut self, function: &Word, first: Pos) {
        if self.is_worth_reporting(&function.name) {
            let message = format!("the function `{}` is defined twice", excerpt(&function.name));
            let error = self.diagnostics.error(ErrorKind::Name, function.pos, message);
            let error = self.diagnostics.relate(error, first, "it is first defined here");
            self.report(function.pos, error);
        }
    }

    fn name_error(&mut self, word: &Word, message: impl FnOnce(&str) -> String) {
        if self.is_worth_reporting(&word.name) {
            let message = message(&excerpt(&word.name));
            self.report(word.pos, self.diagnostics.error(ErrorKind::Name, word.pos, message));
        }
    }

    /// `what` ends with the opening quote and the sigil. `help` runs only for a reported error.
    fn unknown(
        &mut self,
        what: &str,
        name: &Name,
        pos: Pos,
        help: impl FnOnce(&Self) -> Option<String>,
    ) {
        let is_new =
            |scope: &mut Scope| !scope.outer.contains(name) && scope.reported.insert(name.clone());
        if self.is_worth_reporting(name) && self.scopes.last_mut().is_some_and(is_new) {
            let message = format!("unknown {what}{}`", excerpt(name));
            let error = self.diagnostics.error(ErrorKind::Name, pos, message);
            self.report(pos, help(self).into_iter().fold(error, Error::with_help));
        }
    }

    fn is_worth_reporting(&self, name: &str) -> bool {
        self.errors < MAX_ERRORS && !self.diagnostics.is_excused(name)
    }

    fn report(&mut self, pos: Pos, error: Error) {
        self.errors += 1;
        self.diagnostics.report(pos, error);
    }
}
