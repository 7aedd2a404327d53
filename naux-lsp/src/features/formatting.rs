//! The layout of `naux fmt`.

use std::path::Path;

use lsp_types::TextEdit;
use naux_ir::frontend::format;
use naux_ir::{ErrorKind, Span};

use crate::workspace::Workspace;

/// `None` for a file with a syntax error, and one of another language.
pub fn formatting(workspace: &Workspace, path: &Path) -> Option<Vec<TextEdit>> {
    let document =
        workspace.files.open.get(path).filter(|_| !workspace.languages.is_guest(path))?;
    let program = workspace.program(path)?;
    if program
        .errors_in(path)
        .any(|error| matches!(error.kind(), ErrorKind::Syntax | ErrorKind::Limit))
    {
        return None;
    }
    // One edit for each changed line keeps the editor's cursor and marks where they are. The
    // lines pair up in order, but for the blank ones that the formatter drops.
    let formatted = format(document.text.as_str());
    let mut new_lines = formatted.split_inclusive('\n').peekable();
    let (mut edits, mut start) = (Vec::new(), 0);
    let mut replace = |span, new: &str| {
        edits.push(TextEdit::new(document.text.range(span), new.replace('\n', document.line_end)));
    };
    for old in document.text.as_str().split_inclusive('\n') {
        let new = new_lines.next_if(|new| !old.trim().is_empty() || new.trim().is_empty());
        let end = start + old.len() as u32;
        match new.unwrap_or_default() {
            new if new == old => {}
            new if let Some(new) = new.strip_suffix('\n').filter(|_| old.ends_with('\n')) => {
                replace(Span { start, end: end - 1 }, new);
            }
            new => replace(Span { start, end }, new),
        }
        start = end;
    }
    new_lines.for_each(|added| replace(Span { start, end: start }, added));
    Some(edits)
}
