//! Groups tokens into statement lines: no comments, no empty lines, no line ends in brackets.

use rustc_hash::FxHashMap;

use super::lexer::{Bracket, Lexer, Token, TokenKind};

/// The words after `~` that open a block.
const BLOCK_WORDS: [&str; 8] = ["if", "while", "loop", "each", "fn", "try", "rite", "unsafe"];

/// How far a closing bracket looks for its partner. The bound keeps wrong input linear.
const PARTNER_REACH: usize = 8;

#[derive(Default)]
pub(super) struct Lines {
    /// Each statement's tokens, followed by one empty `LineEnd`.
    pub tokens: Vec<Token>,
    /// By the index of a `LineEnd`, the innermost bracket that its statement leaves open.
    pub unclosed: FxHashMap<usize, Token>,
    ends_in_bracket: bool,
}

impl Lines {
    pub fn new(text: &str) -> Self {
        let mut lines = Self::default();
        let mut lexer = Lexer::new(text);
        let mut open: Vec<Token> = Vec::new();
        // The end of the last line that had code, until it is known whether it ends the statement.
        let mut pending_end: Option<Token> = None;
        while let Some(token) = lexer.next() {
            if matches!(token.kind, TokenKind::Comment | TokenKind::LineEnd) {
                let end = Token { kind: TokenKind::LineEnd, end: token.start, ..token };
                pending_end.get_or_insert(end);
                continue;
            }
            if let Some(end) = pending_end.take()
                && (open.is_empty() || only_starts_statement(text, token, lexer.clone()))
            {
                lines.end_statement(end, &mut open);
            }
            match token.kind {
                TokenKind::Open(_) => open.push(token),
                TokenKind::Close(bracket) => close(&mut open, bracket),
                // The text has swallowed whatever would have closed this line's brackets.
                TokenKind::OpenText => {
                    open.truncate(open.partition_point(|opener| opener.line < token.line));
                }
                _ => {}
            }
            lines.tokens.push(token);
        }
        lines.ends_in_bracket = !open.is_empty();
        lines.end_statement(pending_end.unwrap_or(lexer.line_end_here()), &mut open);
        lines
    }

    fn end_statement(&mut self, end: Token, open: &mut Vec<Token>) {
        if let Some(&opener) = open.last() {
            self.unclosed.insert(self.tokens.len(), opener);
        }
        open.clear();
        if !self.tokens.is_empty() {
            self.tokens.push(end);
        }
    }

    pub fn is_incomplete(&self, text: &str) -> bool {
        let mut open_blocks = 0_usize;
        for line in self.tokens.split(|token| token.kind == TokenKind::LineEnd) {
            let [Token { kind: TokenKind::Tilde, .. }, word, ..] = line else { continue };
            match word.text(text) {
                "end" if open_blocks == 0 => return false,
                "end" => open_blocks -= 1,
                word => open_blocks += usize::from(BLOCK_WORDS.contains(&word)),
            }
        }
        open_blocks > 0 || self.ends_in_bracket
    }
}

fn close(open: &mut Vec<Token>, bracket: Bracket) {
    let mut nearest = open.iter().rev().take(PARTNER_REACH);
    let skipped = nearest.position(|opener| opener.kind == TokenKind::Open(bracket));
    open.truncate(open.len().saturating_sub(skipped.unwrap_or(0) + 1));
}

/// Whether no expression can go on with this line, so that a forgotten bracket ends before it.
fn only_starts_statement(text: &str, first: Token, mut rest: Lexer) -> bool {
    use TokenKind::{Assign, Bang, Name, Number, Text, Tilde, Update, Variable};
    let mut next_kind = || rest.next().map(|token| (token.kind, token.text(text)));
    match first.kind {
        Tilde => true,
        Variable => matches!(next_kind(), Some((Assign | Update(_), _))),
        Name => first.text(text) == "import" && matches!(next_kind(), Some((Text, _))),
        Bang => {
            matches!(next_kind(), Some((Name, _)))
                && next_kind().is_some_and(|(kind, word)| {
                    matches!(kind, Text | Variable | Number | Name) && word != "in"
                })
        }
        _ => false,
    }
}
