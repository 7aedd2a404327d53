//! Groups tokens into statement lines: no comments, no empty lines, no line ends in brackets.
//!
//! The statements of a function value are lines too. The line that holds it goes on after its `~ end`.

use rustc_hash::FxHashMap;

use super::lexer::{BLOCK_QUOTES, Bracket, Lexer, Token, TokenKind};
use crate::number::Bitwise;

/// The words after `~` that open a block.
pub const BLOCK_WORDS: [&str; 10] =
    ["if", "while", "loop", "each", "fn", "try", "rite", "unsafe", "match", "type"];

/// How far a closing bracket looks for its partner. The bound keeps wrong input linear.
const PARTNER_REACH: usize = 8;

#[derive(Default)]
pub(super) struct Lines {
    /// Each statement's tokens, followed by one empty `LineEnd`.
    pub tokens: Vec<Token>,
    /// By the index of a `LineEnd`, the innermost bracket that its statement leaves open.
    pub unclosed: FxHashMap<usize, Token>,
    /// Whether the text ends inside a block, a bracket or a text of several lines.
    pub is_incomplete: bool,
}

#[derive(Clone, Copy)]
struct Opener {
    token: Token,
    /// Whether parameters are being listed in it, where a line may start like an assignment.
    has_parameters: bool,
}

#[derive(Default)]
struct Grouper {
    lines: Lines,
    open: Vec<Opener>,
    /// The index of the current line's first token.
    line_start: usize,
    /// How many blocks are open, unless one too many has been closed.
    blocks: usize,
    has_stray_end: bool,
    /// For each open function value, the blocks and brackets that are open around it.
    functions: Vec<(usize, Vec<Opener>)>,
}

impl Lines {
    pub fn new(text: &str) -> Self {
        let (mut grouper, mut lexer) = (Grouper::default(), Lexer::new(text));
        // The end of the last line that had code, until it is known whether it ends the statement.
        let mut pending_end: Option<Token> = None;
        while let Some(token) = lexer.next() {
            if matches!(token.kind, TokenKind::Comment | TokenKind::LineEnd) {
                let end = Token { kind: TokenKind::LineEnd, end: token.start, ..token };
                pending_end.get_or_insert(end);
                continue;
            }
            let starts_statement = |opener: &Opener| {
                let is_default = opener.has_parameters && token.kind == TokenKind::Variable;
                !is_default && only_starts_statement(text, token, lexer.clone())
            };
            if let Some(end) = pending_end.take()
                && grouper.open.last().is_none_or(starts_statement)
            {
                grouper.end_statement(end);
            }
            grouper.add(text, token);
        }
        let ends_in_text = grouper.lines.tokens.last().is_some_and(|last| {
            last.kind == TokenKind::OpenText
                && last.end as usize == text.len()
                && grouper.has_block_text(text)
        });
        let is_open = grouper.blocks > 0 || !grouper.open.is_empty() || ends_in_text;
        grouper.lines.is_incomplete = is_open && !grouper.has_stray_end;
        grouper.end_statement(pending_end.unwrap_or(lexer.line_end_here()));
        grouper.lines
    }
}

impl Grouper {
    fn add(&mut self, text: &str, token: Token) {
        let line = &self.lines.tokens[self.line_start..];
        let is_tilde = |token: &Token| token.kind == TokenKind::Tilde;
        match (token.kind, line) {
            (TokenKind::Name, [tilde]) if is_tilde(tilde) => self.count_block(token.text(text)),
            (TokenKind::Open(Bracket::Round), [_, .., tilde, word])
                if is_tilde(tilde) && word.text(text) == "fn" =>
            {
                self.functions.push((self.blocks, std::mem::take(&mut self.open)));
                self.blocks += 1;
                self.open.push(Opener { token, has_parameters: true });
            }
            (TokenKind::Open(_), _) => {
                let has_parameters =
                    matches!(line, [tilde, word, _] if is_tilde(tilde) && word.text(text) == "fn");
                self.open.push(Opener { token, has_parameters });
            }
            (TokenKind::Close(bracket), _) => close(&mut self.open, bracket),
            (TokenKind::Bitwise(Bitwise::Or), _) if let Some(opener) = self.open.last_mut() => {
                opener.has_parameters = !opener.has_parameters;
            }
            // The text has swallowed whatever would have closed this line's brackets.
            (TokenKind::OpenText, _) => {
                self.open
                    .truncate(self.open.partition_point(|opener| opener.token.line < token.line));
            }
            _ => {}
        }
        self.lines.tokens.push(token);
    }

    fn count_block(&mut self, word: &str) {
        if word != "end" {
            self.blocks += usize::from(BLOCK_WORDS.contains(&word));
            return;
        }
        self.has_stray_end |= self.blocks == 0;
        self.blocks = self.blocks.saturating_sub(1);
        if let Some((_, around)) = self.functions.pop_if(|(blocks, _)| *blocks == self.blocks) {
            self.open = around;
        }
    }

    /// Whether the current line opens a text of several lines.
    fn has_block_text(&self, text: &str) -> bool {
        self.lines.tokens[self.line_start..].iter().any(|token| {
            matches!(token.kind, TokenKind::TextOpen | TokenKind::OpenText)
                && token.text(text).trim_start_matches(['r', '$']).starts_with(BLOCK_QUOTES)
        })
    }

    fn end_statement(&mut self, end: Token) {
        let Lines { tokens, unclosed, .. } = &mut self.lines;
        if let Some(opener) = self.open.last() {
            unclosed.insert(tokens.len(), opener.token);
        }
        self.open.clear();
        if !tokens.is_empty() {
            tokens.push(end);
        }
        self.line_start = tokens.len();
    }
}

fn close(open: &mut Vec<Opener>, bracket: Bracket) {
    let mut nearest = open.iter().rev().take(PARTNER_REACH);
    let skipped = nearest.position(|opener| opener.token.kind == TokenKind::Open(bracket));
    open.truncate(open.len().saturating_sub(skipped.unwrap_or(0) + 1));
}

/// Whether no expression can go on with this line, so that a forgotten bracket ends before it.
fn only_starts_statement(text: &str, first: Token, mut rest: Lexer) -> bool {
    use TokenKind::{Assign, Bang, Name, Number, Open, Text, TextOpen, Tilde, Update, Variable};
    let mut next_kind = || rest.next().map(|token| (token.kind, token.text(text)));
    match first.kind {
        Tilde => {
            !(matches!(next_kind(), Some((Name, "fn")))
                && matches!(next_kind(), Some((Open(Bracket::Round), _))))
        }
        Variable => matches!(next_kind(), Some((Assign | Update(_), _))),
        Name => first.text(text) == "import" && matches!(next_kind(), Some((Text, _))),
        Bang => {
            matches!(next_kind(), Some((Name, _)))
                && next_kind().is_some_and(|(kind, word)| {
                    matches!(kind, Text | TextOpen | Variable | Number | Name) && word != "in"
                })
        }
        _ => false,
    }
}
