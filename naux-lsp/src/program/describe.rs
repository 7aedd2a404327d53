//! What hover, completion and signature help say of an item.

use lsp_types::{CompletionItemKind as Kind, MarkupContent, MarkupKind};
use naux_ir::frontend::symbols::{DefinitionId, DefinitionKind, closing_comment};
use naux_ir::{Pos, QUALIFIER, Span};

use super::{Item, Program};
use crate::tokens::OPEN_ROUND;

/// A variable's line may hold a whole table of data.
const MAX_SHOWN_CHARACTERS: usize = 120;

pub struct Description {
    pub kind: Kind,
    /// The name of what can be called, and else the line that defines it.
    pub head: String,
    /// As they are written, if it can be called.
    pub parameters: Option<Vec<String>>,
    pub doc: Option<String>,
}

impl Description {
    pub fn signature(&self) -> String {
        match &self.parameters {
            Some(parameters) => format!("{}({})", self.head, parameters.join(", ")),
            None => self.head.clone(),
        }
    }

    pub fn documentation(&self) -> Option<lsp_types::Documentation> {
        let markdown = |value| MarkupContent { kind: MarkupKind::Markdown, value };
        self.doc.clone().map(markdown).map(lsp_types::Documentation::MarkupContent)
    }
}

impl Program {
    pub fn describe(&self, item: Item) -> Description {
        let (kind, head) = (Kind::FUNCTION, self.name(item).to_owned());
        match item {
            Item::Defined(id) => self.describe_definition(id),
            Item::Builtin(name) => {
                let (listed, doc) = naux_std::find(name).map(|own| (own.params, own.doc)).unzip();
                let split = |all: &str| all.split_terminator(", ").map(str::to_owned).collect();
                Description {
                    kind,
                    head,
                    parameters: listed.map(split),
                    doc: doc.map(|doc| doc.trim().into()),
                }
            }
            Item::Export(export) => {
                let file = export.path.file_name().unwrap_or_default().display();
                let parameters = Some(vec!["_".to_owned(); export.arity.min]);
                Description { kind, head, parameters, doc: Some(format!("From `{file}`.")) }
            }
            Item::Module(alias, _) => self.describe_line(Kind::MODULE, alias.pos),
        }
    }

    fn describe_definition(&self, id: DefinitionId) -> Description {
        let definition = self.definition(id);
        let (name, pos) = (&definition.name, definition.pos.unwrap_or_default());
        let Some(function) = &definition.function else {
            return match definition.kind {
                DefinitionKind::Type => self.describe_line(Kind::CLASS, pos),
                DefinitionKind::Parameter => {
                    let doc = Some("A parameter.".into());
                    Description {
                        kind: Kind::VARIABLE,
                        head: format!("${name}"),
                        parameters: None,
                        doc,
                    }
                }
                _ => self.describe_line(Kind::VARIABLE, pos),
            };
        };
        let (kind, head) = match self.owners.get(&id) {
            Some(&owner) => {
                (Kind::METHOD, format!("{}{QUALIFIER}{name}", self.definition(owner).name))
            }
            None => (Kind::FUNCTION, name.to_string()),
        };
        let parameters = Some(self.parameters(pos, function.span));
        Description { kind, head, parameters, doc: function.comment.clone() }
    }

    /// With their defaults and patterns, which the symbol table does not have.
    fn parameters(&self, name: Pos, function: Span) -> Vec<String> {
        let tokens = self.files[name.file as usize].tokens();
        let mut before = tokens.count_before(name.span.end);
        if tokens.kind(before, 0) != OPEN_ROUND {
            return Vec::new();
        }
        let ends = tokens.separators(before, tokens.count_before(function.end));
        let each =
            ends.into_iter().map(|end| tokens.joined(std::mem::replace(&mut before, end) + 1..end));
        each.filter(|written| !written.is_empty()).collect()
    }

    fn describe_line(&self, kind: Kind, pos: Pos) -> Description {
        let text = &self.files[pos.file as usize].text;
        let before = text.slice(Span { start: 0, end: pos.span.start });
        let line = text.as_str()[before.rfind('\n').map_or(0, |end| end + 1)..].trim_start();
        let mut characters = line.chars().take_while(|&next| next != '\n');
        let mut head: String = characters.by_ref().take(MAX_SHOWN_CHARACTERS).collect();
        head.extend(characters.next().map(|_| '…'));
        Description { kind, head, parameters: None, doc: closing_comment(before) }
    }
}
