//! The resolver: what each scope holds, what a name means there, and the errors in using it.

use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{Block, Module, Word};
use super::declarations::{Declarations, DeclaredFunction};
use super::diagnostics::Diagnostics;
use super::symbols::{Recorder, Role};
use super::{Environment, MAX_ERRORS, habits};
use crate::suggest::{did_you_mean, excerpt};
use crate::{Arity, Error, ErrorKind, Name, Pos};

/// How a function is called.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Callee {
    Builtin,
    TopLevel,
    Nested,
}

/// Where a name was found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    /// The open scope at this depth; the top level is at 0.
    Scope(usize),
    Engine,
    Builtins,
}

impl Owner {
    fn callee(self) -> Callee {
        match self {
            Self::Scope(0) | Self::Engine => Callee::TopLevel,
            Self::Scope(_) => Callee::Nested,
            Self::Builtins => Callee::Builtin,
        }
    }
}

/// The top level, a `~ fn` or a function value.
#[derive(Default)]
struct Scope {
    /// Its parameters and the variables that it assigns, and whether a line without errors does so.
    variables: FxHashMap<Name, bool>,
    outer: FxHashSet<Name>,
    /// The place and parameter count of each function that it holds.
    functions: FxHashMap<Name, (Pos, usize)>,
    /// Unknown names that were reported; once for each scope is enough.
    reported: FxHashSet<Name>,
}

pub(super) struct Resolver<'a> {
    env: &'a dyn Environment,
    diagnostics: &'a mut Diagnostics,
    /// Is told of each name that is found, if a symbol table is wanted.
    recorder: Option<&'a mut Recorder>,
    /// The top level first.
    scopes: Vec<Scope>,
    /// Counted apart from syntax errors, which may all lie later in the source.
    errors: usize,
}

impl<'a> Resolver<'a> {
    pub fn new(
        env: &'a dyn Environment,
        diagnostics: &'a mut Diagnostics,
        recorder: Option<&'a mut Recorder>,
    ) -> Self {
        Self { env, diagnostics, recorder, scopes: Vec::new(), errors: 0 }
    }

    /// Opens the scope of the function at `whole`, or else the top level, and gives the names of
    /// the functions that it holds.
    pub fn enter<'m>(
        &mut self,
        whole: Option<Pos>,
        params: &[Word],
        body: &'m Block,
        module: &'m Module,
        modules: &'m [Module],
    ) -> Vec<&'m Word> {
        let mut declared = Declarations::default();
        declared.collect(body, module, modules);
        let mut scope = Scope::default();
        for parameter in params {
            if scope
                .variables
                .insert(parameter.name.clone(), self.is_sound(parameter.pos))
                .is_some()
            {
                self.name_error(parameter, |name| format!("two parameters are named `${name}`"));
            }
        }
        for &variable in &declared.outer {
            self.check_outer(variable, &scope);
            scope.outer.insert(variable.name.clone());
        }
        for (Word { name, pos }, _) in &declared.assigned {
            if !scope.outer.contains(name) {
                *scope.variables.entry(name.clone()).or_default() |= self.is_sound(*pos);
            }
        }
        for DeclaredFunction { name: function, params, .. } in &declared.functions {
            match scope.functions.entry(function.name.clone()) {
                Entry::Vacant(free) => _ = free.insert((function.pos, params.len())),
                Entry::Occupied(first) => self.defined_twice(function, first.get().0),
            }
        }
        self.scopes.push(scope);
        self.record_scope(whole, params, &declared);
        declared.functions.into_iter().map(|function| function.name).collect()
    }

    /// Tells the recorder of the scope just opened, and of all but the reads and calls in it.
    fn record_scope(&mut self, whole: Option<Pos>, params: &[Word], declared: &Declarations) {
        let Some(recorder) = self.recorder.take() else { return };
        if let Some(pos) = whole {
            recorder.enter(pos);
        }
        let depth = self.scopes.len() - 1;
        let params = params.iter().map(|word| (word, Role::Declaration));
        let outer = declared.outer.iter().map(|&word| (word, Role::Outer));
        for (Word { name, pos }, role) in
            params.chain(declared.assigned.iter().copied()).chain(outer)
        {
            let Some(owner) = self.variable(name) else { continue };
            let id = recorder.variable(name, *pos, owner, role);
            // The top level's variables are the engine's, so they have nothing further out.
            if owner == Owner::Scope(depth)
                && depth > 0
                && let Some(further_out) = self.variable_in(&self.scopes[..depth], name)
            {
                recorder.fall_back(id, further_out);
            }
        }
        for function in &declared.functions {
            recorder.declare_function(function, self.diagnostics.source(function.name.pos.file));
        }
        self.recorder = Some(recorder);
    }

    pub fn leave(&mut self) {
        self.scopes.pop();
        if let Some(recorder) = &mut self.recorder {
            recorder.leave();
        }
    }

    pub fn is_top_level(&self) -> bool {
        self.scopes.len() == 1
    }

    /// Whether the current function has declared the variable `~ outer`.
    pub fn is_outer(&self, name: &str) -> bool {
        self.scopes.last().is_some_and(|scope| scope.outer.contains(name))
    }

    /// Who has the nearest variable of this name.
    fn variable(&self, name: &str) -> Option<Owner> {
        self.variable_in(&self.scopes, name)
    }

    fn variable_in(&self, scopes: &[Scope], name: &str) -> Option<Owner> {
        match scopes.iter().rposition(|scope| scope.variables.contains_key(name)) {
            Some(depth) => Some(Owner::Scope(depth)),
            None => self.env.has_variable(name).then_some(Owner::Engine),
        }
    }

    /// Who has the nearest function of this name, its arity, and its place if it has one.
    fn function(&self, name: &str) -> Option<(Owner, Arity, Option<Pos>)> {
        for (depth, scope) in self.scopes.iter().enumerate().rev() {
            if let Some(&(pos, count)) = scope.functions.get(name) {
                return Some((Owner::Scope(depth), Arity::exactly(count), Some(pos)));
            }
        }
        match self.env.function(name) {
            Some(count) => Some((Owner::Engine, Arity::exactly(count), None)),
            None => self.env.builtin(name).map(|arity| (Owner::Builtins, arity, None)),
        }
    }

    /// Resolves a read of the variable, and tells whether there is one.
    pub fn read_variable(&mut self, name: &Name, pos: Pos) -> bool {
        let Some(owner) = self.variable(name) else { return false };
        if let Some(recorder) = &mut self.recorder {
            recorder.variable(name, pos, owner, Role::Read);
        }
        true
    }

    /// As [`Self::function`], for an occurrence at `pos`.
    fn use_function(
        &mut self,
        name: &Name,
        pos: Pos,
        role: Role,
    ) -> Option<(Callee, Arity, Option<Pos>)> {
        let (owner, arity, defined_at) = self.function(name)?;
        if let Some(recorder) = &mut self.recorder {
            recorder.function(name, pos, owner, arity, role);
        }
        Some((owner.callee(), arity, defined_at))
    }

    /// Checks a read of `$name`.
    pub fn check_variable(&mut self, name: &Name, pos: Pos) {
        if self.read_variable(name, pos) {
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

    /// Resolves `name(…)`, all of which is at `pos`.
    pub fn call(&mut self, word: &Word, count: usize, pos: Pos) -> Option<Callee> {
        let name = &word.name;
        let Some((callee, arity, defined_at)) = self.use_function(name, word.pos, Role::Call)
        else {
            self.unknown("function `", name, word.pos, |resolver| match resolver.variable(name) {
                Some(_) => Some(format!("to call the variable, write `${}(…)`", excerpt(name))),
                None => habits::word_help(name).or_else(|| resolver.similar_function(name)),
            });
            return None;
        };
        if !arity.accepts(count) && self.is_worth_reporting(name, pos) {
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
        let found = self.use_function(name, pos, Role::Read).map(|(callee, ..)| callee);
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
        let all = self.scopes.iter().flat_map(|scope| &scope.variables);
        let own = all.filter(|(_, is_sound)| **is_sound).map(|(name, _)| name);
        self.similar("$", name, own, Environment::variable_names)
    }

    fn similar_function(&self, name: &str) -> Option<String> {
        let all = self.scopes.iter().flat_map(|scope| &scope.functions);
        let own = all.filter(|(_, (pos, _))| self.is_sound(*pos)).map(|(name, _)| name);
        self.similar("", name, own, Environment::function_names)
    }

    fn similar<'n>(
        &self,
        sigil: &str,
        name: &str,
        own: impl Iterator<Item = &'n Name>,
        known: fn(&(dyn Environment + 'a)) -> Vec<String>,
    ) -> Option<String> {
        // Each search compares all names, so one for every error would take quadratic time.
        if self.errors >= MAX_ERRORS {
            return None;
        }
        let known = known(self.env);
        did_you_mean(sigil, name, own.map(|name| &**name).chain(known.iter().map(String::as_str)))
    }

    /// `scope` is the one being opened, and holds only its parameters so far.
    fn check_outer(&mut self, variable: &Word, scope: &Scope) {
        if self.scopes.is_empty() {
            self.name_error(variable, |name| {
                format!("`~ outer ${name}` is outside a function, so no scope encloses it")
            });
        } else if scope.variables.contains_key(&variable.name) {
            self.name_error(variable, |name| {
                format!("the parameter `${name}` cannot be `~ outer`")
            });
        } else if self.variable(&variable.name).is_none()
            && self.is_worth_reporting(&variable.name, variable.pos)
        {
            let message = format!("no enclosing scope assigns `${}`", excerpt(&variable.name));
            let error = self.diagnostics.error(ErrorKind::Name, variable.pos, message);
            let help = self.similar_variable(&variable.name);
            self.report(variable.pos, help.into_iter().fold(error, Error::with_help));
        }
    }

    fn defined_twice(&mut self, function: &Word, first: Pos) {
        if self.is_worth_reporting(&function.name, function.pos) {
            let message = format!("the function `{}` is defined twice", excerpt(&function.name));
            let error = self.diagnostics.error(ErrorKind::Name, function.pos, message);
            let error = self.diagnostics.relate(error, first, "it is first defined here");
            self.report(function.pos, error);
        }
    }

    fn name_error(&mut self, word: &Word, message: impl FnOnce(&str) -> String) {
        if self.is_worth_reporting(&word.name, word.pos) {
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
        if self.is_worth_reporting(name, pos) && self.scopes.last_mut().is_some_and(is_new) {
            let message = format!("unknown {what}{}`", excerpt(name));
            let error = self.diagnostics.error(ErrorKind::Name, pos, message);
            self.report(pos, help(self).into_iter().fold(error, Error::with_help));
        }
    }

    fn is_worth_reporting(&self, name: &str, pos: Pos) -> bool {
        self.errors < self.diagnostics.max_errors()
            && !self.diagnostics.is_excused(name)
            && self.is_sound(pos)
    }

    /// What a line with a syntax error seems to say gives rise to no error and no suggestion.
    fn is_sound(&self, pos: Pos) -> bool {
        !self.diagnostics.is_in_broken_line(pos)
    }

    fn report(&mut self, pos: Pos, error: Error) {
        self.errors += 1;
        self.diagnostics.report(pos, error);
    }
}
