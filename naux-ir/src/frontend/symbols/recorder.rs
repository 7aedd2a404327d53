//! Fills the symbol table with what the resolver finds. It looks up no name itself.

use rustc_hash::FxHashMap;

use super::{
    Definition, DefinitionId, DefinitionKind, FunctionDetails, Occurrence, Role, Scope, ScopeId,
    SymbolTable,
};
use crate::frontend::ast::{Parameter, arity};
use crate::frontend::declarations::DeclaredFunction;
use crate::frontend::scope::Owner;
use crate::{Arity, Name, Pos, unqualified};

pub(in crate::frontend) struct Recorder {
    table: SymbolTable,
    /// The resolver's open scopes, the top level first.
    open: Vec<ScopeId>,
    ids: FxHashMap<(Option<ScopeId>, Namespace, Name), DefinitionId>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Namespace {
    Variables,
    Functions,
}

impl Recorder {
    pub fn new() -> Self {
        let scopes = vec![Scope { parent: None, pos: None }];
        let table = SymbolTable { scopes, ..SymbolTable::default() };
        Self { table, open: vec![ScopeId::TOP_LEVEL], ids: FxHashMap::default() }
    }

    /// Opens the scope of the function at `pos`.
    pub fn enter(&mut self, pos: Pos) {
        self.table.scopes.push(Scope { parent: Some(self.current()), pos: Some(pos) });
        self.open.push(ScopeId(self.table.scopes.len() - 1));
    }

    pub fn leave(&mut self) {
        self.open.pop();
    }

    pub fn finish(mut self) -> SymbolTable {
        crate::sorting::sort_by_key(&mut self.table.occurrences, Occurrence::start);
        self.table
    }

    /// Notes an occurrence of a variable. The first one defines it.
    pub fn variable(&mut self, name: &Name, pos: Pos, owner: Owner, role: Role) -> DefinitionId {
        let kind = match (owner, role) {
            (Owner::Scope(_), Role::Declaration) => DefinitionKind::Parameter,
            (Owner::Scope(_), _) => DefinitionKind::Variable,
            _ => DefinitionKind::EngineVariable,
        };
        let id = self.intern(Namespace::Variables, name, owner, kind);
        self.add_occurrence(id, pos, role);
        id
    }

    /// Notes that `owner` has a variable of the same name further out.
    pub fn fall_back(&mut self, id: DefinitionId, name: &Name, owner: Owner) {
        if self.table.definition(id).kind != DefinitionKind::Variable {
            return;
        }
        // The variables of an open scope are all known, so only the engine's can be new.
        let kind = DefinitionKind::EngineVariable;
        let fallback = self.intern(Namespace::Variables, name, owner, kind);
        self.table.definitions[id.0].fallback = Some(fallback);
    }

    /// Notes an occurrence of a function. The first one defines it.
    pub fn function(
        &mut self,
        name: &Name,
        pos: Pos,
        owner: Owner,
        arity: Arity,
        role: Role,
    ) -> DefinitionId {
        let kind = match owner {
            Owner::Scope(_) => DefinitionKind::Function,
            Owner::Engine => DefinitionKind::EngineFunction,
            Owner::Builtins => DefinitionKind::Builtin,
        };
        let id = self.intern(Namespace::Functions, name, owner, kind);
        self.table.definitions[id.0].arity.get_or_insert(arity);
        self.add_occurrence(id, pos, role);
        id
    }

    /// Notes a `~ fn` of the current scope. `source` is the text of its file.
    pub fn declare_function(
        &mut self,
        full_name: &Name,
        function: &DeclaredFunction,
        source: &str,
    ) {
        let DeclaredFunction { name, params, span } = *function;
        let (owner, arity) = (Owner::Scope(self.open.len() - 1), arity(params));
        let id = self.function(full_name, name.pos, owner, arity, Role::Declaration);
        self.table.definitions[id.0].function.get_or_insert_with(|| FunctionDetails {
            parameters: params.iter().map(|parameter| parameter_name(parameter, source)).collect(),
            comment: closing_comment(&source[..span.start as usize]),
            span,
        });
    }

    pub fn declare_type(&mut self, full_name: &Name, pos: Pos) {
        let id =
            self.function(full_name, pos, Owner::Scope(0), Arity::exactly(1), Role::Declaration);
        self.table.definitions[id.0].kind = DefinitionKind::Type;
    }

    fn current(&self) -> ScopeId {
        self.open.last().copied().unwrap_or(ScopeId::TOP_LEVEL)
    }

    /// The id for a name of `owner`. If it is new, it is of this kind.
    fn intern(
        &mut self,
        namespace: Namespace,
        name: &Name,
        owner: Owner,
        kind: DefinitionKind,
    ) -> DefinitionId {
        let scope = match owner {
            Owner::Scope(depth) => Some(self.open[depth]),
            Owner::Engine | Owner::Builtins => None,
        };
        *self.ids.entry((scope, namespace, name.clone())).or_insert_with(|| {
            self.table.definitions.push(Definition {
                name: unqualified(name).into(),
                kind,
                pos: None,
                scope,
                is_captured: false,
                fallback: None,
                arity: None,
                function: None,
            });
            DefinitionId(self.table.definitions.len() - 1)
        })
    }

    fn add_occurrence(&mut self, id: DefinitionId, pos: Pos, role: Role) {
        let scope = self.current();
        let definition = &mut self.table.definitions[id.0];
        if let Some(home) = definition.scope {
            definition.pos.get_or_insert(pos);
            definition.is_captured |= home != scope && home != ScopeId::TOP_LEVEL;
        }
        self.table.occurrences.push(Occurrence { pos, definition: id, role, scope });
    }
}

fn parameter_name(Parameter { pattern, .. }: &Parameter, source: &str) -> Name {
    let written = || {
        source
            .get(pattern.pos.span.start as usize..pattern.pos.span.end as usize)
            .unwrap_or_default()
            .into()
    };
    pattern.as_variable().map_or_else(written, |variable| variable.name.clone())
}

/// The comment lines right above the last line of `text`. A `#!` line is no part of them.
pub fn closing_comment(text: &str) -> Option<String> {
    let above = text.rsplit('\n').skip(1).map(str::trim).take_while(|line| !line.starts_with("#!"));
    let comments = above.map_while(|line| line.strip_prefix('#'));
    let mut lines: Vec<_> = comments.map(|line| line.strip_prefix(' ').unwrap_or(line)).collect();
    lines.reverse();
    (!lines.is_empty()).then(|| lines.join("\n"))
}
