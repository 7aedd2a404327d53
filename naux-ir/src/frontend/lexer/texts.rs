//! The tokens of texts. One with holes is several, so that the holes hold ordinary tokens.

use super::{Lexer, TokenKind, is_line_end, run};

pub(in crate::frontend) const BLOCK_QUOTES: &str = "\"\"\"";

#[derive(Clone, Copy, Debug)]
pub(super) enum Mode {
    Text {
        is_block: bool,
    },
    /// With the numbers of brackets that are open in it, and of `?` that wait for their `:`.
    Hole {
        brackets: usize,
        questions: usize,
    },
}

/// A text without holes, whose quote follows a prefix of so many bytes. With one, it is raw.
pub(super) fn scan_text(rest: &str, prefix: usize) -> (TokenKind, usize) {
    let is_block = rest[prefix..].starts_with(BLOCK_QUOTES);
    let quotes = quotes(is_block);
    let start = prefix + quotes.len();
    let end = start + plain_length(&rest[start..], is_block, prefix == 0, false);
    if rest[end..].starts_with(quotes) {
        (TokenKind::Text, end + quotes.len())
    } else {
        (TokenKind::OpenText, end)
    }
}

fn quotes(is_block: bool) -> &'static str {
    if is_block { BLOCK_QUOTES } else { "\"" }
}

/// The bytes up to the closing quotes, a hole, or the end of what the text may span.
fn plain_length(text: &str, is_block: bool, has_escapes: bool, has_holes: bool) -> usize {
    let (bytes, mut at) = (text.as_bytes(), 0);
    loop {
        at += match &bytes[at..] {
            [] => return at,
            [b'\n' | b'\r', ..] if !is_block => return at,
            rest if rest.starts_with(quotes(is_block).as_bytes()) => return at,
            [b'\\', b'u', b'{', ..] if has_holes => 3,
            [b'\\', b'\\' | b'"', ..] if has_escapes => 2,
            [b'{', b'{', ..] => 2,
            [b'{', ..] if has_holes => return at,
            _ => 1,
        };
    }
}

impl Lexer<'_> {
    pub(super) fn is_between_holes(&self) -> bool {
        matches!(self.modes.last(), Some(Mode::Text { .. }))
    }

    /// The next token, if a text with holes gives it a meaning of its own.
    #[inline]
    pub(super) fn in_text(&self, rest: &str) -> Option<(TokenKind, usize)> {
        let is_cut_off = rest.is_empty() || rest.starts_with(is_line_end);
        Some(match *self.modes.last()? {
            Mode::Text { is_block } => match plain_length(rest, is_block, true, true) {
                0 if is_cut_off => (TokenKind::OpenText, 0),
                0 if rest.starts_with('{') => (TokenKind::HoleOpen, 1),
                0 => (TokenKind::TextClose, quotes(is_block).len()),
                length => (TokenKind::TextPiece, length),
            },
            Mode::Hole { .. } if is_cut_off => (TokenKind::OpenText, 0),
            Mode::Hole { .. } if rest.starts_with('#') => (TokenKind::Unknown, 1),
            Mode::Hole { brackets: 0, .. } if rest.starts_with('}') => (TokenKind::HoleClose, 1),
            Mode::Hole { .. } if rest.starts_with("::") && self.previous == TokenKind::Name => {
                return None;
            }
            Mode::Hole { brackets: 0, questions: 0 } if rest.starts_with(':') => (
                TokenKind::Field,
                run(rest, |next| !matches!(next, '}' | '"') && !is_line_end(next)),
            ),
            Mode::Hole { .. } => return None,
        })
    }

    /// Notes the token that has just been passed.
    #[inline]
    pub(super) fn follow(&mut self, kind: TokenKind, length: usize) {
        self.previous = kind;
        match (kind, self.modes.last_mut()) {
            (TokenKind::TextOpen, _) => {
                self.modes.push(Mode::Text { is_block: length > BLOCK_QUOTES.len() })
            }
            (_, None) => {}
            (TokenKind::HoleOpen, _) => self.modes.push(Mode::Hole { brackets: 0, questions: 0 }),
            (TokenKind::HoleClose | TokenKind::TextClose, _) => _ = self.modes.pop(),
            (TokenKind::OpenText, _) => self.modes.clear(),
            (TokenKind::Open(_), Some(Mode::Hole { brackets, .. })) => *brackets += 1,
            (TokenKind::Close(_), Some(Mode::Hole { brackets, .. })) => {
                *brackets = brackets.saturating_sub(1)
            }
            (TokenKind::Question, Some(Mode::Hole { brackets: 0, questions })) => *questions += 1,
            (TokenKind::Colon, Some(Mode::Hole { brackets: 0, questions })) => *questions -= 1,
            _ => {}
        }
    }
}
