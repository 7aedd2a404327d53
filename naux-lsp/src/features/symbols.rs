//! The outline of a file, and the search in those of all files.

use std::path::Path;

use lsp_types::{DocumentSymbol, SymbolInformation, SymbolKind};
use naux_ir::Span;
use naux_ir::frontend::ast::{Statement, StatementKind};
use naux_ir::frontend::symbols::{DefinitionKind, ScopeId};

use crate::text::Text;
use crate::workspace::{PerFile, Workspace};

const MAX_MATCHES: usize = 1_000;

#[derive(Default)]
pub struct Outlines(PerFile<Vec<DocumentSymbol>>);

impl Outlines {
    pub fn nested(&self, workspace: &Workspace, path: &Path) -> Vec<DocumentSymbol> {
        self.0.get(&workspace.files, path, || outline(workspace, path).unwrap_or_default()).to_vec()
    }

    #[expect(deprecated, reason = "the struct has no default for its field `deprecated`")]
    pub fn flat(&self, workspace: &Workspace, path: &Path) -> Vec<SymbolInformation> {
        let Some(uri) = workspace.files.uri(path) else { return Vec::new() };
        let mut pending: Vec<_> =
            self.nested(workspace, path).into_iter().rev().map(|own| (own, None)).collect();
        let mut flat = Vec::new();
        while let Some((symbol, container_name)) = pending.pop() {
            let DocumentSymbol { name, kind, selection_range, children, .. } = symbol;
            pending
                .extend(children.into_iter().flatten().rev().map(|own| (own, Some(name.clone()))));
            let location = lsp_types::Location::new(uri.clone(), selection_range);
            flat.push(SymbolInformation {
                name,
                kind,
                location,
                container_name,
                tags: None,
                deprecated: None,
            });
        }
        flat
    }

    /// The symbols whose names have the characters of `query` in its order, the shortest first.
    pub fn search(&self, workspace: &Workspace, query: &str) -> Vec<SymbolInformation> {
        workspace.forget_listing();
        let (query, mut found) = (query.to_lowercase(), Vec::new());
        for path in workspace.naux_files() {
            found.extend(self.flat(workspace, &path).into_iter().filter(|symbol| {
                let mut name = symbol.name.chars().flat_map(char::to_lowercase);
                query.chars().all(|wanted| name.any(|next| next == wanted))
            }));
            workspace.trim();
        }
        found.sort_by_key(|symbol| symbol.name.len());
        found.truncate(MAX_MATCHES);
        found
    }
}

fn outline(workspace: &Workspace, path: &Path) -> Option<Vec<DocumentSymbol>> {
    let program =
        workspace.program(Some(path).filter(|path| !workspace.languages.is_guest(path))?)?;
    let (text, mut symbols) = (&program.files.first()?.text, Vec::new());
    declared(text, &program.analysis.modules.first()?.body, SymbolKind::FUNCTION, &mut symbols);
    for (_, own) in program.analysis.symbols.definitions() {
        let is_global =
            own.kind == DefinitionKind::Variable && own.scope == Some(ScopeId::TOP_LEVEL);
        if let Some(pos) = own.pos.filter(|pos| is_global && pos.file == 0) {
            symbols.push(symbol(
                text,
                format!("${}", own.name),
                SymbolKind::VARIABLE,
                pos.span,
                pos.span,
            ));
        }
    }
    symbols.sort_by_key(|symbol| symbol.range.start);
    Some(symbols)
}

/// Adds the functions and types of a block. The tree's depth is capped, so this may recurse.
fn declared(
    text: &Text,
    block: &[Statement],
    function_kind: SymbolKind,
    found: &mut Vec<DocumentSymbol>,
) {
    for statement in block {
        let (name, body, kind, inner_kind) = match &statement.kind {
            StatementKind::Function(own) => {
                (&own.name, &own.body, function_kind, SymbolKind::FUNCTION)
            }
            StatementKind::Type(own) => {
                (&own.name, &own.body, SymbolKind::CLASS, SymbolKind::METHOD)
            }
            _ => {
                statement
                    .blocks()
                    .into_iter()
                    .for_each(|own| declared(text, own, function_kind, found));
                continue;
            }
        };
        let Some(word) = name else { continue };
        let mut children = Vec::new();
        declared(text, body, inner_kind, &mut children);
        let own = symbol(text, word.name.to_string(), kind, statement.span, word.pos.span);
        found.push(DocumentSymbol { children: Some(children), ..own });
    }
}

#[expect(deprecated, reason = "the struct has no default for its field `deprecated`")]
fn symbol(text: &Text, name: String, kind: SymbolKind, whole: Span, word: Span) -> DocumentSymbol {
    let (range, selection_range) = (text.range(whole), text.range(word));
    DocumentSymbol {
        name,
        kind,
        range,
        selection_range,
        detail: None,
        tags: None,
        deprecated: None,
        children: None,
    }
}
