//! Where a name is defined, or which file an import names.

use lsp_types::{Location, Range};
use naux_ir::Span;
use naux_ir::frontend::lexer::continues_name;

use crate::files::Files;
use crate::program::{Cursor, Item};

pub fn definition(files: &Files, cursor: &Cursor) -> Vec<Location> {
    let Cursor { program, file, offset } = cursor;
    if let Some((_, path)) = program.imports(*file).find(|(own, _)| own.pos.span.touches(*offset)) {
        return files
            .location(path, Range::default())
            .filter(|_| path.is_file())
            .into_iter()
            .collect();
    }
    let locate = |item| match item {
        Item::Defined(id) => {
            let pos = program.definition(id).pos?;
            let source = &program.files[pos.file as usize];
            files.location(&source.path, source.text.range(pos.span))
        }
        Item::Export(export) => {
            let text = files.text(&export.path)?;
            let span = first_mention(text.as_str(), &export.name).unwrap_or_default();
            files.location(&export.path, text.range(span))
        }
        Item::Module(_, path) => files.location(path, Range::default()),
        Item::Builtin(_) => None,
    };
    let token = cursor.source().tokens().word_at(*offset);
    token.into_iter().flat_map(|token| program.meanings(*file, token)).filter_map(locate).collect()
}

/// The guests give no places for their exports. Each is declared by words alone, as in
/// `pub func name`, on a line that is not indented.
fn first_mention(text: &str, name: &str) -> Option<Span> {
    let mut line_start = 0;
    text.split_inclusive('\n').find_map(|line| {
        let start = line_start;
        line_start += line.len();
        let words = line[..line.find(|next| !continues_name(next) && next != ' ')?].trim_end();
        let before = words.strip_suffix(name).filter(|before| before.ends_with(' '))?;
        let span = Span { start: (start + before.len()) as u32, end: (start + words.len()) as u32 };
        (!line.starts_with(' ')).then_some(span)
    })
}
