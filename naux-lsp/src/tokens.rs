//! The tokens around a cursor. They still tell what is being typed where the tree has only an error.

use naux_ir::Span;
use naux_ir::frontend::lexer::{Bracket, Lexer, Token, TokenKind};

use crate::text::Text;

pub const OPEN_ROUND: TokenKind = TokenKind::Open(Bracket::Round);

pub struct Tokens {
    text: Text,
    pub all: Vec<Token>,
}

pub fn span(token: &Token) -> Span {
    Span { start: token.start, end: token.end }
}

impl Tokens {
    pub fn new(text: &Text) -> Self {
        Self { all: Lexer::new(text.as_str()).collect(), text: text.clone() }
    }

    /// That of the token `distance` places from `index`. Beyond the text there are line ends.
    pub fn kind(&self, index: usize, distance: isize) -> TokenKind {
        let token = index.checked_add_signed(distance).and_then(|index| self.all.get(index));
        token.map_or(TokenKind::LineEnd, |token| token.kind)
    }

    pub fn written(&self, index: usize) -> &str {
        self.all.get(index).map_or("", |token| token.text(self.text.as_str()))
    }

    /// How many tokens start before `offset`.
    pub fn count_before(&self, offset: u32) -> usize {
        self.all.partition_point(|token| token.start < offset)
    }

    /// The name or variable that a cursor is in or right after.
    pub fn word_at(&self, offset: u32) -> Option<usize> {
        let started = self.count_before(offset.saturating_add(1));
        (started.saturating_sub(2)..started).rev().find(|&index| {
            matches!(self.kind(index, 0), TokenKind::Name | TokenKind::Variable)
                && span(&self.all[index]).touches(offset)
        })
    }

    /// The first token of the line that has the one at `index`.
    pub fn line_start(&self, index: usize) -> usize {
        (0..=index).rfind(|&at| self.kind(at, -1) == TokenKind::LineEnd).unwrap_or(0)
    }

    /// Whether this is the name of `->name(`.
    pub fn is_method_call(&self, index: usize) -> bool {
        [-1, 0, 1].map(|distance| self.kind(index, distance))
            == [TokenKind::Arrow, TokenKind::Name, OPEN_ROUND]
    }

    /// The `a` and `b` of an `a::b::` that ends before `index`.
    pub fn qualifiers(&self, mut index: usize) -> Vec<&str> {
        let mut names = Vec::new();
        while self.kind(index, -1) == TokenKind::ColonColon
            && self.kind(index, -2) == TokenKind::Name
        {
            index -= 2;
            names.push(self.written(index));
        }
        names.reverse();
        names
    }

    /// The commas of the list that opens at `opener`, and its closing bracket, up to `end`.
    pub fn separators(&self, opener: usize, end: usize) -> Vec<usize> {
        use naux_ir::number::Bitwise::Or;
        let (mut found, mut depth, mut is_in_lambda_head) = (Vec::new(), 0_usize, false);
        let mut previous = OPEN_ROUND;
        for (index, token) in self.all.iter().enumerate().take(end).skip(opener + 1) {
            match token.kind {
                TokenKind::LineEnd | TokenKind::Comment => continue,
                TokenKind::Open(_) => depth += 1,
                TokenKind::Close(_) if depth > 0 => depth -= 1,
                TokenKind::Close(_) => {
                    found.push(index);
                    break;
                }
                TokenKind::Bitwise(Or) if depth == 0 => {
                    let starts_value =
                        matches!(previous, OPEN_ROUND | TokenKind::Comma | TokenKind::Assign);
                    is_in_lambda_head = !is_in_lambda_head && starts_value;
                }
                TokenKind::Comma if depth == 0 && !is_in_lambda_head => found.push(index),
                _ => {}
            }
            previous = token.kind;
        }
        found
    }

    /// The tokens of a range on one line, without comments.
    pub fn joined(&self, range: std::ops::Range<usize>) -> String {
        let (mut joined, mut end) = (String::new(), None);
        for token in self.all.get(range).unwrap_or_default() {
            if !matches!(token.kind, TokenKind::LineEnd | TokenKind::Comment) {
                joined += if end.is_some_and(|end| end < token.start) { " " } else { "" };
                joined += token.text(self.text.as_str());
                end = Some(token.end);
            }
        }
        joined
    }
}
