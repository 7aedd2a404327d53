//! What can be written at a cursor. The editor narrows the list as the user types on.

use std::collections::BTreeSet;
use std::path::Path;

use lsp_types::{CompletionItem, CompletionItemKind as Kind, CompletionTextEdit, TextEdit};
use naux_ir::Span;
use naux_ir::frontend::lexer::{Bracket, TokenKind};
use naux_ir::frontend::{ACTIONS, KEYWORDS};

use crate::files::{is_naux, resolve};
use crate::program::{Cursor, Item, Program};
use crate::text::Text;
use crate::tokens::Tokens;
use crate::workspace::Workspace;

pub fn completion(workspace: &Workspace, cursor: &Cursor) -> Vec<CompletionItem> {
    use TokenKind::{
        Bytes, Comment, Field, Name, Number, OpenText, Text, TextOpen, TextPiece, Variable,
    };
    let (source, offset) = (cursor.source(), cursor.offset);
    let tokens = source.tokens();
    let next = tokens.count_before(offset);
    let touched = next.checked_sub(1).filter(|&last| tokens.all[last].end >= offset);
    let (start, items) = match touched.map(|index| (index, tokens.all[index])) {
        Some((index, token))
            if matches!(token.kind, Text | OpenText) && is_import_path(tokens, index) =>
        {
            let typed = source.text.slice(Span { start: token.start + 1, end: offset });
            let (folder, name) = typed.split_at(typed.rfind('/').map_or(0, |slash| slash + 1));
            (offset - name.len() as u32, paths(workspace, &source.path, folder))
        }
        Some((index, token))
            if matches!(token.kind, Name | Variable) || tokens.written(index) == "$" =>
        {
            (token.start, words(workspace, cursor, index, tokens.written(index).starts_with('$')))
        }
        Some((_, token))
            if matches!(
                token.kind,
                Comment | Number | Bytes | Text | OpenText | TextOpen | TextPiece | Field
            ) =>
        {
            return Vec::new();
        }
        // These ask for completion only as part of `::`, `->` or a path.
        Some((index, _)) if matches!(tokens.written(index), ":" | ">" | "/") => return Vec::new(),
        _ => (offset, words(workspace, cursor, next, false)),
    };
    // Editors disagree on whether `$` is part of a word, so each item says what it replaces.
    let range = source.text.range(Span { start, end: offset });
    let is_after_tilde = source.text.slice(Span { start: 0, end: start }).ends_with('~');
    let finish = |(rank, item): (usize, CompletionItem)| {
        let inserted = format!("{}{}", if is_after_tilde { " " } else { "" }, item.label);
        let text_edit = Some(CompletionTextEdit::Edit(TextEdit::new(range, inserted)));
        CompletionItem { text_edit, sort_text: Some(format!("{rank:06}")), ..item }
    };
    items.into_iter().enumerate().map(finish).collect()
}

fn is_import_path(tokens: &Tokens, index: usize) -> bool {
    tokens.kind(index, -1) == TokenKind::Name && tokens.written(index - 1) == "import"
}

/// The words that can stand in place of the token at `index`.
fn words(
    workspace: &Workspace,
    cursor: &Cursor,
    index: usize,
    has_sigil: bool,
) -> Vec<CompletionItem> {
    use TokenKind::{Arrow, Bang, ColonColon, Dot, LineEnd, Name, QuestionDot, Tilde};
    let Cursor { program, file, offset } = cursor;
    let tokens = cursor.source().tokens();
    let visible = || program.names_after(*file, *offset, &tokens.qualifiers(index));
    let (items, keywords): (_, &[&str]) =
        match [-2, -1].map(|distance| tokens.kind(index, distance)) {
            [_, Tilde] => (Vec::new(), &KEYWORDS),
            [LineEnd, Bang] => (Vec::new(), &ACTIONS),
            [_, Dot | QuestionDot] => return fields(cursor, index),
            [Tilde, Name] if matches!(tokens.written(index - 1), "fn" | "type" | "end") => {
                (Vec::new(), &[])
            }
            [_, Arrow] if !has_sigil => {
                let is_function =
                    |item: &Item| !program.is_variable(*item) && !matches!(item, Item::Module(..));
                let methods = program.methods().map(Item::Defined);
                (methods.chain(visible().into_iter().filter(is_function)).collect(), &[])
            }
            [_, ColonColon] => (visible(), &[]),
            _ if tokens.written(tokens.line_start(index)) == "import"
                && tokens.line_start(index) < index =>
            {
                return import_words(workspace, cursor, index);
            }
            [_, LineEnd] => (visible(), &["import"]),
            _ => (visible(), &["true", "false", "null"]),
        };
    let wanted = items.into_iter().filter(|&item| !has_sigil || program.is_variable(item));
    let keywords = keywords.iter().filter(|_| !has_sigil).map(|word| plain(word, Kind::KEYWORD));
    wanted.map(|item| described(program, item)).chain(keywords).collect()
}

fn import_words(workspace: &Workspace, cursor: &Cursor, index: usize) -> Vec<CompletionItem> {
    let (importer, tokens) = (&cursor.source().path, cursor.source().tokens());
    let path = tokens.line_start(index) + 1;
    if index == path + 1 {
        return ["as", "for"].map(|word| plain(word, Kind::KEYWORD)).into();
    }
    if tokens.written(path + 1) != "for" {
        return Vec::new();
    }
    // An import whose list is unfinished loads no file, so a finished one stands in for it.
    let finished = Text::new(&format!("import {} as module", tokens.written(path)));
    let Some(program) = workspace.analyze(importer, &[(importer.clone(), finished)].into()) else {
        return Vec::new();
    };
    let names = program.names_after(0, 0, &["module"]);
    names.into_iter().map(|item| described(&program, item)).collect()
}

fn plain(label: &str, kind: Kind) -> CompletionItem {
    CompletionItem { label: label.into(), kind: Some(kind), ..CompletionItem::default() }
}

fn described(program: &Program, item: Item) -> CompletionItem {
    let description = program.describe(item);
    let sigil = if program.is_variable(item) { "$" } else { "" };
    CompletionItem {
        detail: Some(description.signature()),
        documentation: description.documentation(),
        ..plain(&format!("{sigil}{}", program.name(item)), description.kind)
    }
}

/// Maps have no declared fields, so these are all the keys that the program writes somewhere.
fn fields(cursor: &Cursor, typed: usize) -> Vec<CompletionItem> {
    use TokenKind::{Colon, Comma, Dot, LineEnd, Name, Open, QuestionDot};
    let mut names = BTreeSet::new();
    for (file, source) in cursor.program.files.iter().enumerate() {
        let tokens = source.tokens();
        let is_key = |&index: &usize| {
            let around = [-1, 0, 1].map(|distance| tokens.kind(index, distance));
            matches!(
                around,
                [Dot | QuestionDot, Name, _]
                    | [Open(Bracket::Curly) | Comma | LineEnd, Name, Colon]
            ) && (file, index) != (cursor.file, typed)
        };
        names.extend((0..tokens.all.len()).filter(is_key).map(|index| tokens.written(index)));
        let shorthands = cursor.program.analysis.modules[file].shorthands.iter();
        names.extend(shorthands.map(|&span| source.text.slice(span).trim_start_matches('$')));
    }
    names.into_iter().map(|name| plain(name, Kind::FIELD)).collect()
}

/// The folders and the modules in a folder.
fn paths(workspace: &Workspace, importer: &Path, folder: &str) -> Vec<CompletionItem> {
    let entries = resolve(importer, folder).read_dir().into_iter().flatten().flatten();
    let paths: BTreeSet<_> =
        entries.map(|entry| entry.path()).filter(|path| path != importer).collect();
    let item = |path: &Path| {
        let name = path.file_name()?.to_str().filter(|name| !name.starts_with('.'))?;
        match path.is_dir() {
            true => Some(plain(&format!("{name}/"), Kind::FOLDER)),
            false => (is_naux(path) || workspace.languages.is_guest(path))
                .then(|| plain(name, Kind::FILE)),
        }
    };
    paths.iter().filter_map(|path| item(path)).collect()
}
