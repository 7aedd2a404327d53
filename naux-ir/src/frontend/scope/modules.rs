//! Top levels, and the names that one imports from another.

use std::mem;

use rustc_hash::FxHashMap;

use super::{Owner, Resolved, Resolver};
use crate::frontend::ast::{ImportedNames, Module, Path, Word};
use crate::frontend::declarations::Declarations;
use crate::frontend::symbols::Role;
use crate::frontend::{Aliases, warnings};
use crate::suggest::excerpt;
use crate::{Name, QUALIFIER};

/// The main file or a module, with the files that it imports plainly.
#[derive(Default)]
pub(super) struct TopLevel {
    /// What starts its names in the IR.
    pub prefix: Name,
    pub aliases: Aliases,
}

impl Resolver<'_> {
    /// Each step needs the one before it to be done for all top levels.
    pub(super) fn declare_top_levels(&mut self, modules: &[Module]) {
        modules.iter().for_each(|module| warnings::check(&module.body, self.diagnostics));
        let imports = modules.iter().flat_map(|module| &module.imports);
        let imported = imports.filter_map(|import| import.module.zip(import.prefix.clone()));
        let mut all = Vec::new();
        for (file, prefix) in
            modules.first().map(|_| (0, Name::default())).into_iter().chain(imported)
        {
            let aliases = if file == 0 { self.env.aliases() } else { Aliases::default() };
            self.top_levels.insert(file, TopLevel { prefix, aliases });
            let mut declared = Declarations::default();
            declared.collect(&modules[file].body, &modules[file], modules);
            all.push((file, declared));
        }
        for step in [Self::declare_own, Self::declare_imports, Self::declare_parents] {
            for (file, declared) in &all {
                self.swap_top_level(*file);
                step(self, declared);
                self.swap_top_level(*file);
            }
        }
        self.check_inheritance();
        self.swap_top_level(0);
    }

    /// Enters the top level of a file if it has its own, and at the next call leaves it again.
    pub fn swap_top_level(&mut self, file: usize) {
        if let Some(other) = self.top_levels.get_mut(&file) {
            mem::swap(&mut self.top_level, other);
        }
    }

    pub fn is_analysis(&self) -> bool {
        self.recorder.is_some()
    }

    /// Whether the current top level has run before, and keeps its state.
    pub fn is_reloading(&self) -> bool {
        self.env.is_reloaded(&self.top_level.prefix)
    }

    /// Whether a variable of the current top level has a value before the program runs.
    pub fn has_value(&self, name: &Name) -> bool {
        self.env.has_variable(&self.variable_name(name))
    }

    fn declare_own(&mut self, declared: &Declarations) {
        for &variable in &declared.outer {
            self.name_error(variable, |name| {
                format!("`~ outer ${name}` is outside a function, so no scope encloses it")
            });
            self.scopes[0].outer.insert(variable.name.clone());
        }
        for &(Word { name, pos }, role) in &declared.assigned {
            let (name, is_sound) = (self.own_name(name), self.is_sound(*pos));
            if let Some(recorder) = &mut self.recorder {
                recorder.variable(&name, *pos, Owner::Scope(0), role);
            }
            *self.scopes[0].variables.entry(name).or_default() |= is_sound;
        }
        let types = declared.types.iter().map(|&(word, _)| word);
        for word in declared.functions.iter().map(|function| function.name).chain(types) {
            if !self.top_level.prefix.is_empty()
                && self.env.is_host_function(&self.own_name(&word.name))
            {
                self.name_error(word, |name| {
                    format!("the host has given this module a function `{name}` already")
                });
            }
        }
        for function in &declared.functions {
            self.declare_function(self.own_name(&function.name.name), function);
        }
        for (word, declaration) in &declared.types {
            self.declare_type(word, declaration);
        }
        // What an earlier program imported gives way to what this one defines.
        let types = declared.types.iter().map(|&(word, _)| word);
        for Word { name, .. } in
            declared.functions.iter().map(|function| function.name).chain(types)
        {
            if let Some(alias) = self.top_level.aliases.functions.get_mut(name) {
                *alias = name.clone();
            }
        }
    }

    fn declare_imports(&mut self, declared: &Declarations) {
        let mut new = Aliases::default();
        for import in &declared.imports {
            match (&import.names, &import.prefix) {
                (ImportedNames::As(word), Some(prefix)) => {
                    if self.types.contains_key(&self.own_name(&word.name)) {
                        self.name_error(word, |name| {
                            format!("a module and a type are named `{name}`")
                        });
                    }
                    self.add_alias(&mut new.modules, word, prefix.clone())
                }
                (ImportedNames::For(paths), Some(prefix)) => {
                    for Path { parts, is_variable } in paths {
                        self.import_name(&mut new, (prefix, &import.path), &parts[0], *is_variable);
                    }
                }
                _ => {}
            }
        }
        self.top_level.aliases.extend(&new);
        declared.assigned.iter().for_each(|(variable, _)| self.check_assignable(variable));
    }

    fn import_name(
        &mut self,
        new: &mut Aliases,
        module: (&str, &str),
        word: &Word,
        is_variable: bool,
    ) {
        let (aliases, found) = if is_variable {
            (&mut new.variables, self.variable_of(module, word))
        } else {
            if let Some(&(own, _)) = self.scopes[0].functions.get(&self.own_name(&word.name)) {
                self.defined_twice(&Word { pos: own, ..word.clone() }, word.pos);
            }
            (&mut new.functions, self.function_of(module, word, Role::Read).map(|found| found.name))
        };
        match found {
            Some(name) => self.add_alias(aliases, word, name),
            None => self.diagnostics.excuse(word.name.clone()),
        }
    }

    fn add_alias(&mut self, aliases: &mut FxHashMap<Name, Name>, word: &Word, meaning: Name) {
        if *aliases.entry(word.name.clone()).or_insert(meaning.clone()) != meaning {
            let help = |_: &Self| Some("give each module a name of its own with `as`".into());
            self.explained_error(
                word,
                |name| format!("`{name}` is imported from two modules"),
                help,
            );
        }
    }

    pub(super) fn check_assignable(&mut self, variable: &Word) {
        if self.top_level.aliases.variables.contains_key(&variable.name) {
            let message =
                |name: &str| format!("`${name}` belongs to another module, and cannot be assigned");
            self.explained_error(variable, message, |_| {
                Some("call a function of that module that does it".into())
            });
        }
    }

    /// The name in the IR of what the current top level defines.
    pub fn own_name(&self, name: &Name) -> Name {
        match &*self.top_level.prefix {
            "" => name.clone(),
            prefix => format!("{prefix}{name}").into(),
        }
    }

    /// The name in the IR of a variable. A function's own has that of the one that it hides.
    pub fn variable_name(&self, name: &Name) -> Name {
        self.top_level.aliases.variables.get(name).cloned().unwrap_or_else(|| self.own_name(name))
    }

    pub(super) fn function_name(&self, name: &Name) -> Name {
        self.top_level.aliases.functions.get(name).cloned().unwrap_or_else(|| self.own_name(name))
    }

    /// Resolves `module::$name`. Also tells whether a function's own variable has its name in the IR.
    pub fn qualified_variable(&mut self, path: &Path) -> Option<(Name, bool)> {
        let [module, word] = &path.parts[..] else {
            self.name_error(path.parts.last()?, |name| {
                format!("only a module can stand before `::${name}`")
            });
            return None;
        };
        let Some(prefix) = self.top_level.aliases.modules.get(&module.name).cloned() else {
            self.unknown_qualifier("module `", module);
            return None;
        };
        let name = self.variable_of((&prefix, &module.name), word)?;
        let is_hidden = self.scopes[1..].iter().any(|scope| scope.variables.contains_key(&name));
        Some((name, is_hidden))
    }

    /// Resolves the name of a top-level function or type, with any module and type before it.
    pub fn qualified_function(&mut self, path: &Path, role: Role) -> Option<Resolved> {
        let (first, rest) = path.parts.split_first()?;
        let role_before = |rest: &[Word]| if rest.is_empty() { role } else { Role::Read };
        let (mut found, mut word, mut rest) =
            match (self.top_level.aliases.modules.get(&first.name).cloned(), rest) {
                (Some(prefix), [member, rest @ ..]) => (
                    self.function_of((&prefix, &first.name), member, role_before(rest))?,
                    member,
                    rest,
                ),
                _ => {
                    let Some(found) = self.visible_function(&first.name) else {
                        self.unknown_qualifier(
                            if rest.is_empty() { "type `" } else { "module or type `" },
                            first,
                        );
                        return None;
                    };
                    self.record_use(&found, first.pos, role_before(rest));
                    (found, first, rest)
                }
            };
        while let [method, later @ ..] = rest {
            let owner = self.expect_type(found, word)?;
            (found, word, rest) =
                (self.method_of(&owner, method, role_before(later))?, method, later);
        }
        Some(found)
    }

    fn unknown_qualifier(&mut self, what: &str, Word { name, pos }: &Word) {
        self.unknown(what, name, *pos, |resolver| {
            resolver.similar("", name, || {
                let Aliases { modules, functions, .. } = &resolver.top_level.aliases;
                let imported = modules.keys().chain(functions.keys()).map(|name| name.to_string());
                let own = resolver.functions_under(&resolver.top_level.prefix);
                own.filter(|own| {
                    resolver.types.contains_key(&resolver.own_name(&own.as_str().into()))
                })
                .chain(imported)
                .collect()
            })
        });
    }

    /// `module` is a prefix, and what the source calls its module.
    fn variable_of(&mut self, (prefix, module): (&str, &str), word: &Word) -> Option<Name> {
        let name = self.member_name(prefix, word)?;
        let Some(owner) = self.variable_in(&self.scopes[..1], &name) else {
            let message = |name: &str| format!("`{}` has no variable `${name}`", excerpt(module));
            self.explained_error(word, message, |resolver| {
                resolver.similar_member(prefix, &word.name)
            });
            return None;
        };
        if let Some(recorder) = &mut self.recorder {
            recorder.variable(&name, word.pos, owner, Role::Read);
        }
        Some(name)
    }

    fn function_of(
        &mut self,
        (prefix, module): (&str, &str),
        word: &Word,
        role: Role,
    ) -> Option<Resolved> {
        let name = self.member_name(prefix, word)?;
        let found =
            self.top_level_function(name).inspect(|found| self.record_use(found, word.pos, role));
        if found.is_none() {
            let message =
                |name: &str| format!("`{}` has no function or type `{name}`", excerpt(module));
            self.explained_error(word, message, |resolver| {
                resolver.similar_member(prefix, &word.name)
            });
        }
        found
    }

    fn member_name(&mut self, prefix: &str, word: &Word) -> Option<Name> {
        self.check_public(word).then(|| format!("{prefix}{}", word.name).into())
    }

    pub(super) fn check_public(&mut self, word: &Word) -> bool {
        let is_private = word.name.starts_with('_');
        if is_private {
            let help =
                |_: &Self| Some("only its own module can use a name that starts with `_`".into());
            self.explained_error(word, |name| format!("`{name}` is private"), help);
        }
        !is_private
    }

    fn similar_member(&self, prefix: &str, name: &str) -> Option<String> {
        let is_public = |name: &String| !name.starts_with('_');
        if self.variable_in(&self.scopes[..1], &format!("{prefix}{name}")).is_some() {
            return Some(format!("the variable is written `${}`", excerpt(name)));
        }
        (self.similar("", name, || self.functions_under(prefix).filter(is_public).collect()))
            .or_else(|| {
                self.similar("$", name, || self.variables_under(prefix).filter(is_public).collect())
            })
    }

    /// For a call of a bare name that a module has.
    pub(super) fn member_help(&self, name: &str) -> Option<String> {
        let has_it = |(_, prefix): &(&Name, &Name)| {
            self.top_level_function(format!("{prefix}{name}").into()).is_some()
        };
        let (module, _) = self
            .top_level
            .aliases
            .modules
            .iter()
            .filter(has_it)
            .min()
            .filter(|_| !name.starts_with('_'))?;
        Some(format!("write `{module}{QUALIFIER}{}(…)`, or import it with `for`", excerpt(name)))
    }

    /// For the name of a module where a value is due, as in `cart.total(…)`.
    pub(super) fn module_help(&self, name: &Name) -> Option<String> {
        let is_module = self.top_level.aliases.modules.contains_key(name);
        is_module.then(|| format!("a module is no value; write `{}{QUALIFIER}name`", excerpt(name)))
    }
}
