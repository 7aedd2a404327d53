//! Types, their parents and their functions.

use rustc_hash::FxHashMap;

use super::{Callee, Resolved, Resolver};
use crate::frontend::MAX_ERRORS;
use crate::frontend::ast::{Path, TypeDecl, Word};
use crate::frontend::declarations::{Declarations, DeclaredFunction};
use crate::frontend::symbols::Role;
use crate::suggest::excerpt;
use crate::{Arity, Name, QUALIFIER, unqualified};

/// The name in the IR of a type's function.
pub(in crate::frontend) fn method_name(owner: &str, name: &str) -> Name {
    format!("{owner}{QUALIFIER}{name}").into()
}

impl Resolver<'_> {
    pub(super) fn declare_type(&mut self, word: &Word, declaration: &TypeDecl) {
        let name = self.own_name(&word.name);
        if let Some(recorder) = &mut self.recorder {
            recorder.declare_type(&name, word.pos);
        }
        if let Some(&(other, _)) = self.scopes[0].functions.get(&name) {
            let problem = if self.types.contains_key(&name) {
                "two types are"
            } else {
                "a type and a function are"
            };
            let help = |_: &Self| Some(format!("the other is in line {}", other.line));
            return self.explained_error(word, |name| format!("{problem} named `{name}`"), help);
        }
        self.add_function(name.clone(), word, Arity::exactly(1));
        for method in declaration.body.iter().filter_map(DeclaredFunction::of) {
            self.declare_function(method_name(&name, &method.name.name), &method);
        }
        self.types.insert(name, None);
    }

    pub(super) fn declare_parents(&mut self, declared: &Declarations) {
        for (word, declaration) in &declared.types {
            let (name, parent) = (
                self.own_name(&word.name),
                declaration.parent.as_ref().and_then(|path| self.named_type(path)),
            );
            self.types.entry(name).and_modify(|own| *own = parent);
        }
    }

    /// Reports and cuts each cycle, so that a walk over parents ends.
    pub(super) fn check_inheritance(&mut self) {
        let place = |name: &Name| (self.scopes[0].functions[name].0, name.clone());
        let mut types: Vec<_> = self.types.keys().map(place).collect();
        crate::sorting::sort_by_key(&mut types, |(pos, _)| (pos.file, pos.span.start));
        let mut reached_from = FxHashMap::default();
        for (start, (_, name)) in types.into_iter().enumerate() {
            let (mut next, mut last_own) = (Some(name.clone()), name);
            while let Some(name) = next {
                if self.types.contains_key(&name) {
                    last_own = name.clone();
                }
                next = match reached_from.insert(name.clone(), start) {
                    None => self.parent(&name),
                    Some(earlier) => {
                        if earlier == start {
                            self.cut_cycle(&last_own);
                        }
                        None
                    }
                };
            }
        }
    }

    fn cut_cycle(&mut self, name: &Name) {
        let word = Word { name: unqualified(name).into(), pos: self.scopes[0].functions[name].0 };
        self.name_error(&word, |name| format!("the type `{name}` inherits from itself"));
        self.types.insert(name.clone(), None);
    }

    fn parent(&self, name: &str) -> Option<Name> {
        self.types.get(name).cloned().unwrap_or_else(|| self.env.parent_type(name))
    }

    /// Resolves the name of a type.
    pub fn named_type(&mut self, path: &Path) -> Option<Name> {
        let last = path.parts.last()?;
        if path.is_variable {
            self.name_error(last, |name| format!("`${name}` is no type"));
            return None;
        }
        let found = self.qualified_function(path, Role::Read)?;
        self.expect_type(found, last)
    }

    pub(super) fn expect_type(&mut self, found: Resolved, word: &Word) -> Option<Name> {
        if !matches!(found.callee, Callee::Type | Callee::HostType) {
            self.name_error(word, |name| format!("`{name}` is a function, not a type"));
            return None;
        }
        Some(found.name)
    }

    /// Resolves `Type::name`, which may be inherited.
    pub(super) fn method_of(&mut self, owner: &Name, word: &Word, role: Role) -> Option<Resolved> {
        let is_own = owner.strip_prefix(&*self.top_level.prefix) == Some(unqualified(owner));
        if !is_own && !self.check_public(word) {
            return None;
        }
        let ancestors = |this: &Self| -> Vec<Name> {
            std::iter::successors(Some(owner.clone()), |name| this.parent(name)).collect()
        };
        let found = ancestors(self).iter().find_map(|each| {
            // The engine may still have the functions of an earlier type of this name.
            let is_current =
                |found: &Resolved| found.defined_at.is_some() || !self.types.contains_key(each);
            self.top_level_function(method_name(each, &word.name)).filter(is_current)
        });
        match &found {
            Some(found) => self.record_use(found, word.pos, role),
            None => self.explained_error(
                word,
                |name| {
                    format!("the type `{}` has no function `{name}`", excerpt(unqualified(owner)))
                },
                |this| {
                    this.similar("", &word.name, || {
                        ancestors(this)
                            .iter()
                            .flat_map(|each| {
                                this.functions_under(&method_name(each, "")).collect::<Vec<_>>()
                            })
                            .collect()
                    })
                },
            ),
        }
        found
    }

    /// For a call of a bare name that some type has a function for.
    pub(super) fn method_help(&self, name: &str) -> Option<String> {
        let has_it =
            |owner: &Name| self.scopes[0].functions.contains_key(&method_name(owner, name));
        let is_method = self.errors < MAX_ERRORS && self.types.keys().any(has_it);
        is_method.then(|| format!("a type's function is called as `$value->{}(…)`", excerpt(name)))
    }
}
