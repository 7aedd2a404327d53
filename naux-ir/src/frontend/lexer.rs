//! Splits source text into tokens.
//!
//! The lexer never fails and skips only spaces, so the tokens' spans cover all else, comments
//! included. What a literal means, and whether it is well formed, is for the parser to say.

mod texts;

use std::ops::Range;

use crate::normal_form::is_composed;
use crate::number::{Arithmetic, Bitwise, Comparison};
use crate::scanner::CURLY_QUOTES;
pub(super) use texts::BLOCK_QUOTES;
use texts::{Mode, scan_text};

/// What a token is. No word is reserved, so `if`, `in` and `true` are names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TokenKind {
    /// `name`
    Name,
    /// `$name`
    Variable,
    /// `42`, `2.5e-3`, `0xFF`
    Number,
    /// `"text"`, `r"text"`, or either in `"""`
    Text,
    /// A text that is not closed, or the empty end of one with holes.
    OpenText,
    /// `$"` or `$"""`, which opens a text with holes.
    TextOpen,
    /// What stands between holes.
    TextPiece,
    /// The `{` of a hole.
    HoleOpen,
    /// How a hole is shown, from its `:` on.
    Field,
    /// The `}` of a hole.
    HoleClose,
    /// The end of a text with holes.
    TextClose,
    /// `<bytes:DE AD>`
    Bytes,
    /// `+ - * / // %`
    Arithmetic(Arithmetic),
    /// `& | ^ << >>`
    Bitwise(Bitwise),
    /// `== != < <= > >=`
    Comparison(Comparison),
    /// `=`
    Assign,
    /// `+= -= *= /= //= %=`
    Update(Arithmetic),
    /// `&&`
    AndAnd,
    /// `||`
    OrOr,
    /// `!`
    Bang,
    /// `~`
    Tilde,
    /// `?`
    Question,
    /// `??`
    QuestionQuestion,
    /// `?.`
    QuestionDot,
    /// `:`
    Colon,
    /// `::`
    ColonColon,
    /// `,`
    Comma,
    /// `.`
    Dot,
    /// `..`
    DotDot,
    /// `...`
    Ellipsis,
    /// `->`
    Arrow,
    /// `(`, `[` or `{`
    Open(Bracket),
    /// `)`, `]` or `}`
    Close(Bracket),
    /// From `#` to the end of the line.
    Comment,
    /// LF, CRLF or CR.
    LineEnd,
    /// A character that means nothing here, or a text in the wrong quotes.
    Unknown,
}

/// A kind of bracket.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bracket {
    /// `()`
    Round,
    /// `[]`
    Square,
    /// `{}`
    Curly,
}

impl Bracket {
    /// The character that closes it.
    pub fn closer(self) -> char {
        match self {
            Self::Round => ')',
            Self::Square => ']',
            Self::Curly => '}',
        }
    }
}

/// A token and its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    /// What it is.
    pub kind: TokenKind,
    /// The offset of its first byte.
    pub start: u32,
    /// The offset after its last byte.
    pub end: u32,
    /// Counted from 1.
    pub line: u32,
    /// In characters, counted from 1.
    pub column: u32,
}

impl Token {
    /// Its bytes in the source.
    pub fn span(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// Its text in the source that it came from.
    pub fn text<'a>(&self, source: &'a str) -> &'a str {
        &source[self.span()]
    }

    /// The token, stretched to the end of a later one.
    pub(super) fn through(self, last: Self) -> Self {
        Self { end: last.end, ..self }
    }
}

/// Whether a name can start with this character.
pub fn starts_name(character: char) -> bool {
    character == '_' || unicode_ident::is_xid_start(character)
}

/// Whether a name can go on with this character.
pub fn continues_name(character: char) -> bool {
    unicode_ident::is_xid_continue(character) || is_enclosing_mark(character)
}

/// The only combining marks that Unicode's identifiers leave out, which spares a table of all.
fn is_enclosing_mark(character: char) -> bool {
    matches!(
        u32::from(character),
        0x488..=0x489 | 0x1abe | 0x20dd..=0x20e0 | 0x20e2..=0x20e4 | 0xa670..=0xa672
    )
}

/// Whether `text`, written bare, reads back as the same name.
pub fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name) && is_composed(text)
}

pub(super) const BYTES_OPENER: &str = "<bytes:";

/// An iterator over the tokens of a text.
#[derive(Clone, Debug)]
pub struct Lexer<'a> {
    text: &'a str,
    offset: usize,
    line: u32,
    column: u32,
    previous: TokenKind,
    /// The texts with holes, and their holes, that are open.
    modes: Vec<Mode>,
}

impl<'a> Lexer<'a> {
    /// Starts after the byte-order mark, if there is one. Spans reach 4 GiB; the rest is not read.
    pub fn new(text: &'a str) -> Self {
        let text = &text[..text.floor_char_boundary(u32::MAX as usize - 1)];
        let offset = text.len() - crate::source::without_mark(text).len();
        Self { text, offset, line: 1, column: 1, previous: TokenKind::LineEnd, modes: Vec::new() }
    }

    /// An empty line end at the current place, for a last line that has none.
    pub(super) fn line_end_here(&self) -> Token {
        let (start, line, column) = (self.offset as u32, self.line, self.column);
        Token { kind: TokenKind::LineEnd, start, end: start, line, column }
    }

    fn advance(&mut self, bytes: usize) {
        self.column += self.text[self.offset..][..bytes].chars().count() as u32;
        self.offset += bytes;
    }

    fn count_lines(&mut self, passed: &str) {
        if let Some((before, last)) = passed.rsplit_once(is_line_end) {
            let ends = &passed[..=before.len()];
            self.line += (ends.matches(is_line_end).count() - ends.matches("\r\n").count()) as u32;
            self.column = last.chars().count() as u32 + 1;
        }
    }

    /// The kind and length of the token that `rest` starts with.
    fn classify(&self, rest: &str, first: char) -> (TokenKind, usize) {
        match first {
            '\r' if rest.starts_with("\r\n") => (TokenKind::LineEnd, 2),
            '\r' | '\n' => (TokenKind::LineEnd, 1),
            '#' => (TokenKind::Comment, run(rest, |next| !is_line_end(next))),
            '"' => scan_text(rest, 0),
            'r' if rest.starts_with("r\"") => scan_text(rest, 1),
            '$' if rest[1..].starts_with(BLOCK_QUOTES) => {
                (TokenKind::TextOpen, 1 + BLOCK_QUOTES.len())
            }
            '$' if rest[1..].starts_with('"') => (TokenKind::TextOpen, 2),
            '0'..='9' => (TokenKind::Number, number_length(rest)),
            '$' if rest[1..].starts_with(starts_name) => {
                (TokenKind::Variable, 1 + run(&rest[1..], continues_name))
            }
            '<' if let Some(length) = self.bytes_length(rest) => (TokenKind::Bytes, length),
            _ if starts_name(first) => (TokenKind::Name, run(rest, continues_name)),
            _ if is_foreign_quote(first) => {
                let body = &rest[first.len_utf8()..];
                let inside = run(body, |next| !is_foreign_quote(next) && !is_line_end(next));
                let closer = body[inside..].chars().next().filter(|&next| !is_line_end(next));
                (TokenKind::Unknown, first.len_utf8() + inside + closer.map_or(0, char::len_utf8))
            }
            _ => punctuation(rest.as_bytes()).unwrap_or((TokenKind::Unknown, first.len_utf8())),
        }
    }

    fn bytes_length(&self, rest: &str) -> Option<usize> {
        use TokenKind::{Bytes, Close, Number, Text, TextClose, Variable};
        // In `$c ? $n <bytes: 0`, the `<` compares with a bare name.
        let follows_operand =
            matches!(self.previous, Variable | Number | Text | TextClose | Bytes | Close(_));
        let body = rest.strip_prefix(BYTES_OPENER).filter(|_| !follows_operand)?;
        let inside = run(body, |next| next != '>' && !is_line_end(next));
        Some(BYTES_OPENER.len() + inside + usize::from(body[inside..].starts_with('>')))
    }
}

impl Iterator for Lexer<'_> {
    type Item = Token;

    fn next(&mut self) -> Option<Token> {
        if !self.is_between_holes() {
            let is_space = |next: char| next.is_whitespace() && !is_line_end(next);
            self.advance(run(&self.text[self.offset..], is_space));
        }
        let rest = &self.text[self.offset..];
        let (kind, length) = match self.in_text(rest) {
            Some(found) => found,
            None => self.classify(rest, rest.chars().next()?),
        };
        let token = Token { kind, end: (self.offset + length) as u32, ..self.line_end_here() };
        self.advance(length);
        if matches!(
            kind,
            TokenKind::LineEnd | TokenKind::Text | TokenKind::OpenText | TokenKind::TextPiece
        ) {
            self.count_lines(&rest[..length]);
        }
        self.follow(kind, length);
        Some(token)
    }
}

fn is_line_end(character: char) -> bool {
    matches!(character, '\n' | '\r')
}

fn is_foreign_quote(character: char) -> bool {
    matches!(character, '\'' | '`') || CURLY_QUOTES.contains(&character)
}

/// The length in bytes of the characters at the start of `text` that pass the test.
fn run(text: &str, accepts: impl Fn(char) -> bool) -> usize {
    text.find(|next| !accepts(next)).unwrap_or(text.len())
}

/// Letters that touch a number belong to it, so that `12abc` is one malformed number.
fn number_length(rest: &str) -> usize {
    let mut length = run(rest, continues_name);
    if rest.starts_with("0x") || rest.starts_with("0X") {
        return length;
    }
    let joins = |at: usize, signs: &[char]| {
        let after = rest[at..].strip_prefix(signs);
        after.is_some_and(|after| after.starts_with(|next: char| next.is_ascii_digit()))
    };
    if joins(length, &['.']) {
        length += 1 + run(&rest[length + 1..], continues_name);
    }
    if rest[..length].ends_with(['e', 'E']) && joins(length, &['+', '-']) {
        length += 1 + run(&rest[length + 1..], continues_name);
    }
    length
}

fn punctuation(rest: &[u8]) -> Option<(TokenKind, usize)> {
    use TokenKind as Kind;
    let arithmetic = |operator, length: usize| match rest.get(length) {
        Some(b'=') => (Kind::Update(operator), length + 1),
        _ => (Kind::Arithmetic(operator), length),
    };
    Some(match rest {
        [b'-', b'>', ..] => (Kind::Arrow, 2),
        [b'/', b'/', ..] => arithmetic(Arithmetic::IntDiv, 2),
        [b'+', ..] => arithmetic(Arithmetic::Add, 1),
        [b'-', ..] => arithmetic(Arithmetic::Sub, 1),
        [b'*', ..] => arithmetic(Arithmetic::Mul, 1),
        [b'/', ..] => arithmetic(Arithmetic::Div, 1),
        [b'%', ..] => arithmetic(Arithmetic::Mod, 1),
        [b'&', b'&', ..] => (Kind::AndAnd, 2),
        [b'|', b'|', ..] => (Kind::OrOr, 2),
        [b'<', b'<', ..] => (Kind::Bitwise(Bitwise::Shl), 2),
        [b'>', b'>', ..] => (Kind::Bitwise(Bitwise::Shr), 2),
        [b'&', ..] => (Kind::Bitwise(Bitwise::And), 1),
        [b'|', ..] => (Kind::Bitwise(Bitwise::Or), 1),
        [b'^', ..] => (Kind::Bitwise(Bitwise::Xor), 1),
        [b'=', b'=', ..] => (Kind::Comparison(Comparison::Eq), 2),
        [b'!', b'=', ..] => (Kind::Comparison(Comparison::Ne), 2),
        [b'<', b'=', ..] => (Kind::Comparison(Comparison::Le), 2),
        [b'>', b'=', ..] => (Kind::Comparison(Comparison::Ge), 2),
        [b'<', ..] => (Kind::Comparison(Comparison::Lt), 1),
        [b'>', ..] => (Kind::Comparison(Comparison::Gt), 1),
        [b'.', b'.', b'.', ..] => (Kind::Ellipsis, 3),
        [b'.', b'.', ..] => (Kind::DotDot, 2),
        [b'.', ..] => (Kind::Dot, 1),
        [b'=', ..] => (Kind::Assign, 1),
        [b'!', ..] => (Kind::Bang, 1),
        [b'~', ..] => (Kind::Tilde, 1),
        [b'?', b'?', ..] => (Kind::QuestionQuestion, 2),
        [b'?', b'.', b'0'..=b'9', ..] => (Kind::Question, 1),
        [b'?', b'.', ..] => (Kind::QuestionDot, 2),
        [b':', b':', ..] => (Kind::ColonColon, 2),
        [b'?', ..] => (Kind::Question, 1),
        [b':', ..] => (Kind::Colon, 1),
        [b',', ..] => (Kind::Comma, 1),
        [b'(', ..] => (Kind::Open(Bracket::Round), 1),
        [b'[', ..] => (Kind::Open(Bracket::Square), 1),
        [b'{', ..] => (Kind::Open(Bracket::Curly), 1),
        [b')', ..] => (Kind::Close(Bracket::Round), 1),
        [b']', ..] => (Kind::Close(Bracket::Square), 1),
        [b'}', ..] => (Kind::Close(Bracket::Curly), 1),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_go_on_with_every_combining_mark() {
        for character in '\0'..=char::MAX {
            let is_mark = unicode_normalization::char::is_combining_mark(character);
            let expected = is_mark || unicode_ident::is_xid_continue(character);
            assert_eq!(continues_name(character), expected, "{character:?}");
        }
    }
}
