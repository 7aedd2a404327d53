//! The places in one program that must all have the same name.

use std::collections::{HashMap, HashSet};

use naux_ir::Span;
use naux_ir::frontend::symbols::{DefinitionId, Occurrence, Role};

use super::{Item, Program};
use crate::tokens::span;

#[derive(Clone, Copy)]
pub struct Use {
    pub file: usize,
    /// With any `$`.
    pub span: Span,
    pub is_declaration: bool,
    pub is_write: bool,
    /// Whether it may mean what no NAUX file defines: a builtin, or an export of another language.
    pub is_foreign: bool,
    /// Whether it is a key too, as in `{$name}`.
    pub is_shorthand: bool,
}

impl Use {
    fn plain(file: usize, span: Span) -> Self {
        Self {
            file,
            span,
            is_declaration: false,
            is_write: false,
            is_foreign: false,
            is_shorthand: false,
        }
    }
}

impl Program {
    /// The uses of the name at an offset, its own included.
    pub fn uses(&self, file: usize, offset: u32) -> Vec<Use> {
        let tokens = self.files[file].tokens();
        let Some(token) = tokens.word_at(offset) else { return Vec::new() };
        if let Some(Item::Module(alias, _)) = self.module_at(file, token) {
            return self.uses_of_module(file, &alias.name);
        }
        let Some(id) = self.occurrence(file, tokens.all[token].start).map(|own| own.definition)
        else {
            let is_call = tokens.is_method_call(token);
            return if is_call { self.uses_of_method(tokens.written(token)) } else { Vec::new() };
        };
        if self.is_variable(Item::Defined(id)) {
            return self.uses_of(&self.linked_variables(id));
        }
        let as_method = self.uses_of_method(&self.definition(id).name);
        let is_here = |own: &Use| (own.file, own.span.start) == (file, tokens.all[token].start);
        if as_method.iter().any(is_here) { as_method } else { self.uses_of(&[id].into()) }
    }

    fn uses_of(&self, ids: &HashSet<DefinitionId>) -> Vec<Use> {
        let all = self.analysis.symbols.occurrences().iter();
        all.filter(|own| ids.contains(&own.definition)).map(|own| self.as_use(own)).collect()
    }

    fn as_use(&self, &Occurrence { pos, definition, role, .. }: &Occurrence) -> Use {
        let (file, declared_at) = (pos.file as usize, self.definition(definition).pos);
        Use {
            is_declaration: declared_at == Some(pos),
            is_write: matches!(role, Role::Declaration | Role::Write | Role::Update),
            is_foreign: declared_at.is_none(),
            is_shorthand: self.analysis.modules[file].shorthands.contains(&pos.span),
            ..Use::plain(file, pos.span)
        }
    }

    fn linked_variables(&self, id: DefinitionId) -> HashSet<DefinitionId> {
        let outermost = |id| std::iter::successors(Some(id), |&id| self.used_fallback(id)).last();
        let (name, root) = (&self.definition(id).name, outermost(id));
        let namesakes = self.analysis.symbols.definitions().filter(|(_, own)| own.name == *name);
        namesakes.map(|(other, _)| other).filter(|&other| outermost(other) == root).collect()
    }

    /// Each `->name(`, by file and token.
    fn method_calls(&self) -> impl Iterator<Item = (usize, usize)> {
        self.files.iter().enumerate().flat_map(|(file, source)| {
            let tokens = source.tokens();
            (0..tokens.all.len()).filter(|&at| tokens.is_method_call(at)).map(move |at| (file, at))
        })
    }

    /// A call with `->` finds its function as it runs. So the methods of one name in all types,
    /// and a `~ fn` that such a call may fall back on, count as one.
    fn uses_of_method(&self, name: &str) -> Vec<Use> {
        let mut ids: HashSet<_> = self.methods_named(name).into_iter().collect();
        if ids.is_empty() {
            return Vec::new();
        }
        let mut uses = Vec::new();
        for (file, token) in self.method_calls() {
            let tokens = self.files[file].tokens();
            match self.occurrence(file, tokens.all[token].start) {
                _ if tokens.written(token) != name => {}
                Some(own) if self.definition(own.definition).pos.is_some() => {
                    ids.insert(own.definition);
                }
                Some(own) => uses.push(self.as_use(own)),
                None => uses.push(Use::plain(file, span(&tokens.all[token]))),
            }
        }
        uses.extend(self.uses_of(&ids));
        uses
    }

    fn uses_of_module(&self, file: usize, name: &str) -> Vec<Use> {
        let mut uses = Vec::new();
        for file in self.sharing(file) {
            let tokens = self.files[file].tokens();
            for token in (0..tokens.all.len()).filter(|&token| tokens.written(token) == name) {
                if let Some(Item::Module(alias, _)) = self.module_at(file, token) {
                    let own = Use::plain(file, span(&tokens.all[token]));
                    uses.push(Use { is_declaration: alias.pos.span == own.span, ..own });
                }
            }
        }
        uses
    }

    /// What each name is bound to, as numbers that do not depend on how it is spelled. A rename
    /// keeps the meaning of a program if it keeps these.
    pub fn bindings(&self) -> Vec<usize> {
        let mut numbers = HashMap::new();
        let mut number = |id: Option<DefinitionId>| {
            let next = numbers.len();
            *numbers.entry(id).or_insert(next)
        };
        let symbols = &self.analysis.symbols;
        let mut bindings: Vec<_> =
            symbols.occurrences().iter().map(|own| number(Some(own.definition))).collect();
        bindings.extend(symbols.definitions().map(|(id, _)| number(self.used_fallback(id))));
        // Methods of one name override each other, and any of them may take a call with `->`.
        let mut first_named = HashMap::new();
        for (index, id) in self.methods().enumerate() {
            bindings.push(*first_named.entry(&*self.definition(id).name).or_insert(index));
        }
        bindings.extend(self.method_calls().map(|(file, token)| {
            first_named.get(self.files[file].tokens().written(token)).map_or(0, |index| index + 1)
        }));
        bindings
    }
}
