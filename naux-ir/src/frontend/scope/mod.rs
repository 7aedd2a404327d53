//! The resolver: what each scope holds, and what a name means there.
//!
//! Variables and top-level functions are kept under their names in the IR. In a module, those start
//! with its prefix, so all top levels can share one scope.

mod errors;
mod modules;
mod types;

use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{Block, Module, Parameter, Word, arity};
use super::declarations::{Declarations, DeclaredFunction};
use super::diagnostics::Diagnostics;
use super::symbols::{Recorder, Role};
use super::{Aliases, Environment, habits, warnings};
use crate::suggest::{did_you_mean, excerpt};
use crate::{Arity, ErrorKind, Name, Pos, TypeDef};
use modules::TopLevel;
pub(super) use types::method_name;

/// How a function is called.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Callee {
    Builtin,
    TopLevel,
    Nested,
    /// It makes a value of the type of its name.
    Type,
    /// The same for a type of the host, whose values only a call makes.
    HostType,
}

/// Where a name was found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    /// The open scope at this depth; the top level is at 0.
    Scope(usize),
    Engine,
    Builtins,
}

/// The function that a name means.
pub(super) struct Resolved {
    pub callee: Callee,
    /// Its name in the IR; for a nested one, that in the source.
    pub name: Name,
    pub arity: Arity,
    owner: Owner,
    defined_at: Option<Pos>,
}

/// The top level, a `~ fn` or a function value.
#[derive(Default)]
struct Scope {
    /// Its parameters and the variables that it assigns, and whether a line without errors does so.
    variables: FxHashMap<Name, bool>,
    /// The parameters that have no value yet, while the defaults before them run.
    unbound: FxHashSet<Name>,
    /// By their names in the source.
    outer: FxHashSet<Name>,
    functions: FxHashMap<Name, (Pos, Arity)>,
    /// Unknown names that were reported; once for each scope is enough.
    reported: FxHashSet<Name>,
}

pub(super) struct Resolver<'a> {
    pub env: &'a dyn Environment,
    diagnostics: &'a mut Diagnostics,
    /// Is told of each name that is found, if a symbol table is wanted.
    recorder: Option<&'a mut Recorder>,
    /// The top level first.
    scopes: Vec<Scope>,
    /// That of the code being resolved.
    top_level: TopLevel,
    /// The others, by the index of their file.
    top_levels: FxHashMap<usize, TopLevel>,
    /// The program's types, each with its parent.
    types: FxHashMap<Name, Option<Name>>,
    /// Counted apart from syntax errors, which may all lie later in the source.
    errors: usize,
}

impl<'a> Resolver<'a> {
    /// Opens the top levels of all files.
    pub fn new(
        env: &'a dyn Environment,
        modules: &[Module],
        diagnostics: &'a mut Diagnostics,
        recorder: Option<&'a mut Recorder>,
    ) -> Self {
        let mut resolver = Self {
            env,
            diagnostics,
            recorder,
            scopes: vec![Scope::default()],
            top_level: TopLevel::default(),
            top_levels: FxHashMap::default(),
            types: FxHashMap::default(),
            errors: 0,
        };
        resolver.declare_top_levels(modules);
        resolver
    }

    /// The program's types, and what the main file's imported names mean.
    pub fn finish(self) -> (Vec<TypeDef>, Aliases) {
        let mut types: Vec<_> =
            self.types.into_iter().map(|(name, parent)| TypeDef { name, parent }).collect();
        crate::sorting::sort_by(&mut types, |a, b| a.name.cmp(&b.name));
        (types, self.top_level.aliases)
    }

    /// Opens the scope of the function at `whole`, and gives the names of the functions that it holds.
    pub fn enter<'m>(
        &mut self,
        whole: Pos,
        params: &[Parameter],
        body: &'m Block,
        module: &'m Module,
    ) -> Vec<&'m Word> {
        warnings::check(body, self.diagnostics);
        let mut declared = Declarations::default();
        declared.collect(body, module, &[]);
        let mut parameters = Vec::new();
        params
            .iter()
            .for_each(|each| each.pattern.for_each_variable(&mut |word| parameters.push(word)));
        let mut scope = Scope::default();
        for parameter in &parameters {
            let name = self.variable_name(&parameter.name);
            if scope.variables.insert(name, self.is_sound(parameter.pos)).is_some() {
                self.name_error(parameter, |name| format!("two parameters are named `${name}`"));
            }
        }
        if params.iter().any(|parameter| parameter.default.is_some()) {
            scope.unbound.extend(parameters.iter().map(|word| word.name.clone()));
        }
        for &variable in &declared.outer {
            self.check_outer(variable, &scope);
            scope.outer.insert(variable.name.clone());
        }
        for (Word { name, pos }, _) in &declared.assigned {
            if !scope.outer.contains(name) {
                *scope.variables.entry(self.variable_name(name)).or_default() |=
                    self.is_sound(*pos);
            }
        }
        self.scopes.push(scope);
        self.record_variables(whole, &parameters, &declared);
        for function in &declared.functions {
            self.declare_function(function.name.name.clone(), function);
        }
        declared.functions.into_iter().map(|function| function.name).collect()
    }

    /// Tells the recorder of the scope just opened, and of all but the reads of variables in it.
    fn record_variables(&mut self, whole: Pos, parameters: &[&Word], declared: &Declarations) {
        let Some(recorder) = self.recorder.take() else { return };
        recorder.enter(whole);
        let depth = self.scopes.len() - 1;
        let parameters = parameters.iter().map(|&word| (word, Role::Declaration));
        let outer = declared.outer.iter().map(|&word| (word, Role::Outer));
        for (word, role) in parameters.chain(declared.assigned.iter().copied()).chain(outer) {
            let name = self.variable_name(&word.name);
            let Some(owner) = self.variable_in(&self.scopes, &name) else { continue };
            let id = recorder.variable(&name, word.pos, owner, role);
            if owner == Owner::Scope(depth)
                && let Some(further_out) = self.variable_in(&self.scopes[..depth], &name)
            {
                recorder.fall_back(id, &name, further_out);
            }
        }
        self.recorder = Some(recorder);
    }

    fn declare_function(&mut self, name: Name, function: &DeclaredFunction) {
        if let Some(recorder) = &mut self.recorder {
            recorder.declare_function(
                &name,
                function,
                self.diagnostics.source(function.name.pos.file),
            );
        }
        self.add_function(name, function.name, arity(function.params));
    }

    /// Adds a function to the current scope, and tells whether its name was free.
    fn add_function(&mut self, name: Name, word: &Word, arity: Arity) -> bool {
        let depth = self.scopes.len() - 1;
        let first = match self.scopes[depth].functions.entry(name) {
            Entry::Occupied(first) => first.get().0,
            Entry::Vacant(free) => {
                free.insert((word.pos, arity));
                return true;
            }
        };
        self.defined_twice(word, first);
        false
    }

    /// Notes that the parameter has its value from here on.
    pub fn bind(&mut self, Parameter { pattern, .. }: &Parameter) {
        if let Some(scope) = self.scopes.last_mut() {
            pattern.for_each_variable(&mut |word| _ = scope.unbound.remove(&word.name));
        }
    }

    pub fn leave(&mut self) {
        self.scopes.pop();
        if let Some(recorder) = &mut self.recorder {
            recorder.leave();
        }
    }

    /// Whether the current function has declared the variable `~ outer`.
    pub fn is_outer(&self, name: &str) -> bool {
        self.scopes.last().is_some_and(|scope| scope.outer.contains(name))
    }

    /// Who has the nearest variable that the source calls so.
    fn variable(&self, name: &Name) -> Option<Owner> {
        self.variable_in(&self.scopes, &self.variable_name(name))
    }

    fn variable_in(&self, scopes: &[Scope], full_name: &str) -> Option<Owner> {
        match scopes.iter().rposition(|scope| scope.variables.contains_key(full_name)) {
            Some(depth) => Some(Owner::Scope(depth)),
            None => self.env.has_variable(full_name).then_some(Owner::Engine),
        }
    }

    /// The nearest function that the source calls so.
    fn function(&self, name: &Name) -> Option<Resolved> {
        let found = |callee, owner, arity, defined_at| Resolved {
            callee,
            name: name.clone(),
            arity,
            owner,
            defined_at,
        };
        for (depth, scope) in self.scopes.iter().enumerate().skip(1).rev() {
            if let Some(&(pos, arity)) = scope.functions.get(name) {
                return Some(found(Callee::Nested, Owner::Scope(depth), arity, Some(pos)));
            }
        }
        let builtin =
            || Some(found(Callee::Builtin, Owner::Builtins, self.env.builtin(name)?, None));
        self.visible_function(name).or_else(builtin)
    }

    /// The function of the current top level, or else of the host, that the source calls so.
    fn visible_function(&self, name: &Name) -> Option<Resolved> {
        self.top_level_function(self.function_name(name)).or_else(|| {
            self.top_level_function(name.clone())
                .filter(|found| found.owner == Owner::Engine && self.env.is_host_function(name))
        })
    }

    /// The top-level function that the IR calls so.
    fn top_level_function(&self, name: Name) -> Option<Resolved> {
        let (owner, arity, defined_at, is_type) = match self.scopes[0].functions.get(&name) {
            Some(&(pos, arity)) => {
                (Owner::Scope(0), arity, Some(pos), self.types.contains_key(&name))
            }
            None => (Owner::Engine, self.env.function(&name)?, None, self.env.is_type(&name)),
        };
        let callee = match is_type {
            true if owner == Owner::Engine && self.env.is_host_function(&name) => Callee::HostType,
            true => Callee::Type,
            false => Callee::TopLevel,
        };
        Some(Resolved { callee, name, arity, owner, defined_at })
    }

    /// Resolves a read of the variable, and gives its name in the IR if there is one.
    pub fn read_variable(&mut self, name: &Name, pos: Pos) -> Option<Name> {
        if self.scopes.last().is_some_and(|scope| scope.unbound.contains(name)) {
            let help = |_: &Self| {
                Some("a default can use the parameters before it; to use an outer variable, rename the parameter".into())
            };
            self.explained_error(
                &Word { name: name.clone(), pos },
                |name| format!("the parameter `${name}` has no value yet"),
                help,
            );
        }
        let name = self.variable_name(name);
        let owner = self.variable_in(&self.scopes, &name)?;
        if let Some(recorder) = &mut self.recorder {
            recorder.variable(&name, pos, owner, Role::Read);
        }
        Some(name)
    }

    /// As [`Self::function`], for an occurrence at `pos`.
    pub fn use_function(&mut self, name: &Name, pos: Pos, role: Role) -> Option<Resolved> {
        self.function(name).inspect(|found| self.record_use(found, pos, role))
    }

    fn record_use(&mut self, function: &Resolved, pos: Pos, role: Role) {
        if let Some(recorder) = &mut self.recorder {
            recorder.function(&function.name, pos, function.owner, function.arity, role);
        }
    }

    /// Checks a read of `$name`, and gives its name in the IR.
    pub fn check_variable(&mut self, name: &Name, pos: Pos) -> Name {
        if let Some(found) = self.read_variable(name, pos) {
            return found;
        }
        self.unknown("variable `$", name, pos, |resolver| {
            resolver.similar_variable(name).or_else(|| {
                Some(match resolver.function(name) {
                    Some(_) => format!("the function `{name}` is written without `$`"),
                    None => "neither this scope nor one around it assigns it".to_owned(),
                })
            })
        });
        name.clone()
    }

    /// Resolves the name of `name(…)`.
    pub fn callee(&mut self, Word { name, pos }: &Word) -> Option<Resolved> {
        let found = self.use_function(name, *pos, Role::Call);
        if found.is_none() {
            self.unknown("function `", name, *pos, |resolver| match resolver.variable(name) {
                Some(_) => Some(format!("to call the variable, write `${}(…)`", excerpt(name))),
                None => (resolver.method_help(name))
                    .or_else(|| resolver.member_help(name))
                    .or_else(|| habits::word_help(name))
                    .or_else(|| resolver.similar_function(name)),
            });
        }
        found
    }

    /// Checks the number of arguments of the call at `pos`.
    pub fn check_count(&mut self, function: &Resolved, name: &str, count: usize, pos: Pos) {
        if !function.arity.accepts(count) && self.is_worth_reporting(name, pos) {
            let message = function.arity.mismatch(&excerpt(name), count);
            let mut error = self.diagnostics.error(ErrorKind::Call, pos, message);
            if let Some(defined_at) = function.defined_at {
                error = self.diagnostics.relate(error, defined_at, "it is defined here");
            }
            self.report(pos, error);
        }
    }

    /// Resolves a bare name that is no variable. `hint` explains it best if it is unknown.
    pub fn function_value(
        &mut self,
        name: &Name,
        pos: Pos,
        hint: Option<&str>,
    ) -> Option<Resolved> {
        let found = self.use_function(name, pos, Role::Read);
        if found.is_none() {
            self.unknown("name `", name, pos, |resolver| {
                (resolver.module_help(name))
                    .or_else(|| habits::word_help(name))
                    .or_else(|| resolver.similar_variable(name))
                    .or_else(|| hint.map(str::to_owned))
                    .or_else(|| did_you_mean("", name, ["true", "false", "null"]))
                    .or_else(|| resolver.similar_function(name))
                    .or_else(|| Some(format!("a text needs quotes: \"{}\"", excerpt(name))))
            });
        }
        found
    }

    /// `scope` is the one being opened, and holds only its parameters so far.
    fn check_outer(&mut self, variable: &Word, scope: &Scope) {
        if scope.variables.contains_key(&self.variable_name(&variable.name)) {
            return self.name_error(variable, |name| {
                format!("the parameter `${name}` cannot be `~ outer`")
            });
        }
        match self.variable(&variable.name) {
            Some(Owner::Scope(0) | Owner::Engine) => self.check_assignable(variable),
            Some(_) => {}
            None => self.explained_error(
                variable,
                |name| format!("no enclosing scope assigns `${name}`"),
                |resolver| resolver.similar_variable(&variable.name),
            ),
        }
    }
}
