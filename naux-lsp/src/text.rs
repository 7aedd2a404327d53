//! Converts between the frontend's byte offsets and the protocol's UTF-16 positions.

use std::sync::Arc;

use lsp_types::{Position, Range};
use naux_ir::frontend::lexer::continues_name;
use naux_ir::{Place, Span, source};

/// A text with `\n` line ends and no byte-order mark. Its positions hold for the editor's own
/// text too. One that is outside the text means the nearest inside.
#[derive(Clone)]
pub struct Text {
    content: Arc<str>,
    line_starts: Arc<[usize]>,
    /// Whether the editor's first line starts with a byte-order mark, which it counts.
    has_mark: bool,
}

impl Text {
    pub fn new(written: &str) -> Self {
        let content: Arc<str> = source::plain(written).into();
        let later_starts = content.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = [0].into_iter().chain(later_starts).collect();
        Self { content, line_starts, has_mark: written.starts_with('\u{FEFF}') }
    }

    pub fn as_str(&self) -> &str {
        &self.content
    }

    pub fn slice(&self, span: Span) -> &str {
        self.content.get(span.bytes()).unwrap_or_default()
    }

    /// The start and the content of a line.
    fn line(&self, line: usize) -> (usize, &str) {
        let Some(&start) = self.line_starts.get(line) else { return (self.content.len(), "") };
        let end = self.line_starts.get(line + 1).map_or(self.content.len(), |next| next - 1);
        (start, &self.content[start..end])
    }

    fn mark_width(&self, line: usize) -> usize {
        usize::from(self.has_mark && line == 0)
    }

    pub fn offset(&self, Position { line, character }: Position) -> u32 {
        let (start, content) = self.line(line as usize);
        let mut units = self.mark_width(line as usize);
        let is_past = |&(_, next): &(usize, char)| {
            units += next.len_utf16();
            units > character as usize
        };
        (start + content.char_indices().find(is_past).map_or(content.len(), |(at, _)| at)) as u32
    }

    pub fn position(&self, offset: u32) -> Position {
        let offset = self.content.floor_char_boundary(offset as usize);
        let line = self.line_starts.partition_point(|&start| start <= offset) - 1;
        let units = self.content[self.line_starts[line]..offset].encode_utf16().count();
        Position::new(line as u32, (units + self.mark_width(line)) as u32)
    }

    pub fn range(&self, span: Span) -> Range {
        Range::new(self.position(span.start), self.position(span.end))
    }

    /// What an error underlines. Where only a point is known, that is the word there.
    pub fn range_of(&self, place: &Place) -> Range {
        let (line_start, line) = self.line(place.line().saturating_sub(1) as usize);
        let column = line.char_indices().nth(place.column().saturating_sub(1) as usize);
        let column = column.map_or(line.len(), |(at, _)| at);
        let start = (line_start + column) as u32;
        if !place.span().is_empty() && place.span().touches(start) {
            return self.range(place.span());
        }
        let rest = &line[column..];
        let word = rest.find(|next| !continues_name(next)).unwrap_or(rest.len());
        let length = word.max(rest.chars().next().map_or(0, char::len_utf8));
        self.range(Span { start, end: start + length as u32 })
    }

    /// The text with these spans replaced. They are in order, and do not overlap.
    pub fn edited<'a>(&self, edits: impl IntoIterator<Item = (Span, &'a str)>) -> String {
        let (mut edited, mut copied) =
            (String::from(if self.has_mark { "\u{FEFF}" } else { "" }), 0);
        for (span, replacement) in edits {
            edited += self.slice(Span { start: copied, end: span.start });
            edited += replacement;
            copied = span.end.max(span.start);
        }
        edited + self.slice(Span { start: copied, end: self.content.len() as u32 })
    }
}
