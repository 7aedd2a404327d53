//! Renames a name everywhere, if each program then means what it did.
//!
//! No list of rules decides what clashes. The edits are tried out, and the frontend must bind
//! every name as before and find no new error.

use std::collections::HashSet;
use std::rc::Rc;

use lsp_types::{PrepareRenameResponse, TextEdit, WorkspaceEdit};
use naux_ir::Span;
use naux_ir::frontend::lexer::is_name;

use super::references::References;
use crate::program::{Cursor, Item, Use};
use crate::text::Text;
use crate::workspace::{Overlay, Workspace};

/// The name at the cursor, without its `$`, unless it cannot be renamed.
fn renamed_span(cursor: &Cursor) -> Result<Span, String> {
    let uses = cursor.program.uses(cursor.file, cursor.offset);
    let is_here = |own: &&Use| own.file == cursor.file && own.span.touches(cursor.offset);
    let here =
        uses.iter().find(is_here).ok_or("there is no variable, function, type or module here")?;
    let span = without_sigil(&cursor.source().text, here.span);
    refuse_foreign(uses.iter(), cursor.source().text.slice(span)).map(|()| span)
}

fn refuse_foreign<'a>(mut uses: impl Iterator<Item = &'a Use>, name: &str) -> Result<(), String> {
    match (uses.any(|own| own.is_foreign), naux_std::find(name)) {
        (false, _) => Ok(()),
        (true, Some(_)) => Err(format!("`{name}` may mean the builtin, which cannot be renamed")),
        (true, None) => Err(format!("`{name}` is defined in another language")),
    }
}

fn without_sigil(text: &Text, span: Span) -> Span {
    Span { start: span.start + u32::from(text.slice(span).starts_with('$')), ..span }
}

pub fn prepare(cursor: &Cursor) -> Result<PrepareRenameResponse, String> {
    Ok(PrepareRenameResponse::Range(cursor.source().text.range(renamed_span(cursor)?)))
}

pub fn rename(
    workspace: &Workspace,
    cursor: &Cursor,
    written: &str,
) -> Result<WorkspaceEdit, String> {
    let span = renamed_span(cursor)?;
    let (old, new) = (cursor.source().text.slice(span), check_name(cursor, written)?);
    let References { files, programs } = References::find(workspace, cursor);
    refuse_foreign(files.values().flat_map(|(_, uses)| uses.values()), old)?;
    let (mut changes, mut overlay) = (Vec::new(), Overlay::new());
    for (path, (text, uses)) in files.into_iter().filter(|_| new != old) {
        let edit = |own: &Use| match own.is_shorthand {
            true => (own.span, format!("{old}: ${new}")),
            false => (without_sigil(&text, own.span), new.to_owned()),
        };
        let edits: Vec<_> = uses.values().map(edit).collect();
        let uri =
            workspace.files.uri(&path).ok_or_else(|| format!("`{}` has no URI", path.display()))?;
        overlay
            .insert(path, Text::new(&text.edited(edits.iter().map(|(span, new)| (*span, &**new)))));
        let edits = edits.into_iter().map(|(span, new)| TextEdit::new(text.range(span), new));
        changes.push((uri, edits.collect()));
    }
    let mut tried = HashSet::new();
    for before in programs.values().flatten().filter(|own| tried.insert(Rc::as_ptr(own))) {
        let Some(main) = before.files.first().map(|main| &main.path) else { continue };
        let after = workspace.analyze(main, &overlay).ok_or("a file can no longer be read")?;
        if after.errors().count() > before.errors().count() {
            let is_new = |error: &&naux_ir::Error| {
                before.errors().all(|own| own.message() != error.message())
            };
            let cause =
                after.errors().find(is_new).map_or("there would be an error", |own| own.message());
            return Err(format!("cannot rename `{old}` to `{new}`: {cause}"));
        }
        if after.bindings() != before.bindings() {
            let file = main.file_name().unwrap_or_default().display();
            return Err(format!(
                "`{new}` would clash with another `{new}` in `{file}` or its imports"
            ));
        }
    }
    Ok(WorkspaceEdit::new(changes.into_iter().collect()))
}

/// The new name without any `$`.
fn check_name<'a>(cursor: &Cursor, written: &'a str) -> Result<&'a str, String> {
    let token = cursor.source().tokens().word_at(cursor.offset);
    let mut meanings =
        token.into_iter().flat_map(|token| cursor.program.meanings(cursor.file, token));
    let meaning = meanings.next();
    let is_variable = meaning.is_some_and(|item| cursor.program.is_variable(item));
    let is_module = matches!(meaning, Some(Item::Module(..)));
    let new = written.strip_prefix('$').filter(|_| is_variable).unwrap_or(written);
    if !is_name(new) || !is_variable && matches!(new, "true" | "false" | "null") {
        Err(format!("`{written}` is not a name"))
    } else if !is_variable && !is_module && naux_std::find(new).is_some() {
        Err(format!("`{new}` is the name of a builtin"))
    } else {
        Ok(new)
    }
}
