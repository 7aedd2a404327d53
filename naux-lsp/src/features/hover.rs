//! The signature and the comment of a name.

use lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind};

use crate::program::Cursor;
use crate::tokens::span;

pub fn hover(cursor: &Cursor) -> Option<Hover> {
    let (program, source) = (&cursor.program, cursor.source());
    let token = source.tokens().word_at(cursor.offset)?;
    let sections = program.meanings(cursor.file, token).into_iter().map(|item| {
        let description = program.describe(item);
        let doc = description.doc.as_ref().map(|doc| format!("\n\n{doc}")).unwrap_or_default();
        format!("```naux\n{}\n```{doc}", description.signature())
    });
    let value = sections.reduce(|earlier, next| format!("{earlier}\n\n---\n\n{next}"))?;
    Some(Hover {
        contents: HoverContents::Markup(MarkupContent { kind: MarkupKind::Markdown, value }),
        range: Some(source.text.range(span(&source.tokens().all[token]))),
    })
}
