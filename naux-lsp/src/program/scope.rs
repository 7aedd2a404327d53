//! What a name means, and which names can be written at a place.

use std::collections::HashSet;
use std::iter::successors;
use std::path::Path;

use naux_ir::Pos;
use naux_ir::frontend::ast::{ImportedNames, Word};
use naux_ir::frontend::lexer::TokenKind;
use naux_ir::frontend::symbols::{DefinitionId, DefinitionKind, ScopeId};

use super::{Export, Program};
use crate::tokens::Tokens;

/// Something that a name can mean.
#[derive(Clone, Copy)]
pub enum Item<'a> {
    /// One that has a place in the program.
    Defined(DefinitionId),
    Builtin(&'a str),
    Export(&'a Export),
    /// The name after `as`, and the file.
    Module(&'a Word, &'a Path),
}

impl Program {
    pub fn name<'a>(&'a self, item: Item<'a>) -> &'a str {
        match item {
            Item::Defined(id) => &self.definition(id).name,
            Item::Builtin(name) => name,
            Item::Export(export) => &export.name,
            Item::Module(alias, _) => &alias.name,
        }
    }

    pub fn is_variable(&self, item: Item) -> bool {
        use DefinitionKind::{Parameter, Variable};
        matches!(item, Item::Defined(id) if matches!(self.definition(id).kind, Variable | Parameter))
    }

    /// What the word at this token may mean. A call with `->` may reach several functions.
    pub fn meanings(&self, file: usize, token: usize) -> Vec<Item<'_>> {
        let tokens = self.files[file].tokens();
        let (start, written) = (tokens.all[token].start, tokens.written(token));
        let name = written.trim_start_matches('$');
        let mut found = Vec::new();
        if tokens.is_method_call(token) {
            found.extend(self.methods_named(name).into_iter().map(Item::Defined));
        }
        match self
            .occurrence(file, start)
            .map(|own| (own.definition, self.definition(own.definition)))
        {
            Some((id, definition)) if definition.pos.is_some() => found.push(Item::Defined(id)),
            Some((_, definition)) if definition.kind == DefinitionKind::Builtin => {
                found.push(Item::Builtin(&definition.name));
            }
            _ if let Some(module) = self.module_at(file, token) => found.push(module),
            _ if is_key_or_keyword(tokens, token) => {}
            // The table lacks the exports' files, and parts of a line with a syntax error.
            _ => {
                let is_meant = |item: &Item| {
                    self.name(*item) == name
                        && self.is_variable(*item) == written.starts_with('$')
                        && !matches!(item, Item::Module(..))
                };
                let candidates = self.names_after(file, start, &tokens.qualifiers(token));
                found.extend(candidates.into_iter().find(is_meant));
            }
        }
        found
    }

    /// The module, if this token is its name after `as` or before `::`.
    pub(super) fn module_at(&self, file: usize, token: usize) -> Option<Item<'_>> {
        let tokens = self.files[file].tokens();
        let is_qualifier = tokens.kind(token, 1) == TokenKind::ColonColon
            && tokens.kind(token, -1) != TokenKind::ColonColon;
        let is_here =
            |pos: Pos| (pos.file as usize, pos.span.start) == (file, tokens.all[token].start);
        self.modules(file).find(|module| {
            matches!(module, Item::Module(alias, _)
                if is_here(alias.pos) || is_qualifier && *alias.name == *tokens.written(token))
        })
    }

    fn modules(&self, file: usize) -> impl Iterator<Item = Item<'_>> {
        let imports = self.sharing(file).flat_map(|file| self.imports(file));
        imports.filter_map(|(import, path)| match &import.names {
            ImportedNames::As(alias) => Some(Item::Module(alias, path)),
            _ => None,
        })
    }

    /// The functions of all types, in source order.
    pub fn methods(&self) -> impl Iterator<Item = DefinitionId> {
        self.analysis.symbols.definitions().map(|(id, _)| id).filter(|&id| self.is_method(id))
    }

    pub(super) fn methods_named(&self, name: &str) -> Vec<DefinitionId> {
        self.methods().filter(|&id| *self.definition(id).name == *name).collect()
    }

    /// The names that can follow these qualifiers, as in `cart::Item::`. The nearest come first.
    pub fn names_after(&self, file: usize, offset: u32, qualifiers: &[&str]) -> Vec<Item<'_>> {
        let mut items = self.visible(file, offset);
        for qualifier in qualifiers {
            let members = |item: Item<'_>| match item {
                Item::Module(_, path) => Some(self.public_names(path)),
                Item::Defined(id) if self.definition(id).kind == DefinitionKind::Type => {
                    Some(self.members_of_type(file, id))
                }
                _ => None,
            };
            let mut named = items.iter().copied().filter(|&item| self.name(item) == *qualifier);
            items = named.find_map(members).unwrap_or_default();
        }
        let mut seen = HashSet::new();
        items.retain(|&item| {
            seen.insert((self.name(item), self.is_variable(item), matches!(item, Item::Module(..))))
        });
        items
    }

    fn visible(&self, file: usize, offset: u32) -> Vec<Item<'_>> {
        let symbols = &self.analysis.symbols;
        let innermost = symbols.scope_at(file as u32, offset);
        let mut items = Vec::new();
        for scope in successors(Some(innermost), |&scope| symbols.scope(scope).parent) {
            items.extend(self.defined_in(file, scope));
        }
        for (import, path) in self.sharing(file).flat_map(|file| self.imports(file)) {
            let ImportedNames::For(listed) = &import.names else { continue };
            items.extend(self.public_names(path).into_iter().filter(|&item| {
                listed.iter().any(|own| {
                    own.is_variable == self.is_variable(item)
                        && own.parts.iter().any(|word| *word.name == *self.name(item))
                })
            }));
        }
        items.extend(self.modules(file));
        items.extend(naux_std::all().map(|builtin| Item::Builtin(builtin.name)));
        items
    }

    fn shares_top_level(&self, file: usize, pos: Option<Pos>) -> bool {
        pos.is_some_and(|pos| self.files[pos.file as usize].top_level == self.files[file].top_level)
    }

    fn defined_in(&self, file: usize, scope: ScopeId) -> impl Iterator<Item = Item<'_>> {
        let own = self.analysis.symbols.definitions().filter(move |&(id, definition)| {
            definition.scope == Some(scope)
                && self.shares_top_level(file, definition.pos)
                && !self.is_method(id)
        });
        own.map(|(id, _)| Item::Defined(id))
    }

    /// What the module in this file lets others use.
    fn public_names(&self, path: &Path) -> Vec<Item<'_>> {
        let is_module =
            |&file: &usize| self.files[file].path == path && self.files[file].top_level == file;
        let module = (0..self.files.len()).find(is_module);
        let defined = module.into_iter().flat_map(|file| self.defined_in(file, ScopeId::TOP_LEVEL));
        let exported = self.exports.iter().filter(|export| export.path == path).map(Item::Export);
        defined.chain(exported).filter(|&item| !self.name(item).starts_with('_')).collect()
    }

    fn members_of_type(&self, file: usize, id: DefinitionId) -> Vec<Item<'_>> {
        let is_own = self.shares_top_level(file, self.definition(id).pos);
        // In a program with errors, the parents may form a cycle.
        let ancestors = successors(Some(id), |id| self.parents.get(id).copied());
        (ancestors.take(self.parents.len() + 1))
            .flat_map(|owner| self.methods().filter(move |method| self.owners[method] == owner))
            .filter(|&method| is_own || !self.definition(method).name.starts_with('_'))
            .map(Item::Defined)
            .collect()
    }
}

/// No word is reserved, so `$m.len`, `{len: 1}` and `!log` only look like names.
fn is_key_or_keyword(tokens: &Tokens, token: usize) -> bool {
    use TokenKind::{Bang, Colon, Dot, LineEnd, QuestionDot, Tilde};
    matches!(tokens.kind(token, -1), Dot | QuestionDot | Tilde)
        || tokens.kind(token, 1) == Colon
        || [-2, -1].map(|distance| tokens.kind(token, distance)) == [LineEnd, Bang]
}
