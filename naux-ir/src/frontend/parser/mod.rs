//! The parser and its cursor. It gives a tree for any text.

mod block;
mod expression;
mod function;
mod import;
mod pattern;
mod recovery;
mod statement;
mod text;

use rustc_hash::FxHashMap;

pub use statement::{ACTIONS, KEYWORDS};

use super::ast::{Import, Module, Path, Statement, StatementKind, Word};
use super::diagnostics::Diagnostics;
use super::lexer::{Token, TokenKind};
use super::lines::Lines;
use crate::normal_form::composed;
use crate::{Name, Pos, Span};

/// Parses one file, leaving each [`Import::module`] for the caller to fill.
pub(super) fn parse(
    source: &str,
    file: u32,
    depth: usize,
    diagnostics: &mut Diagnostics,
) -> Module {
    let Lines { tokens, unclosed, .. } = Lines::new(source);
    let empty = Token { kind: TokenKind::LineEnd, start: 0, end: 0, line: 1, column: 1 };
    let mut parser = Parser {
        source,
        file,
        last: tokens.last().copied().unwrap_or(empty),
        tokens,
        unclosed,
        at: 0,
        line_start: 0,
        depth,
        is_before_pipe: false,
        blocks: block::Blocks::default(),
        recovery: recovery::Recovery::default(),
        imports: Vec::new(),
        shorthands: Vec::new(),
        names: FxHashMap::default(),
        diagnostics,
    };
    let mut body = parser.statements();
    if let Some(pos) = parser.recovery.unread.map(|rest| parser.pos(rest)) {
        body.push(Statement { kind: StatementKind::Error(Vec::new()), pos, span: pos.span });
    }
    Module {
        body,
        end: parser.pos(parser.last),
        imports: parser.imports,
        shorthands: parser.shorthands,
    }
}

/// A rule that gives `None` has failed the line; see [`recovery`].
struct Parser<'a> {
    source: &'a str,
    file: u32,
    tokens: Vec<Token>,
    /// The last line end, which also stands for all tokens past the end.
    last: Token,
    unclosed: FxHashMap<usize, Token>,
    at: usize,
    /// The index of the current statement's first token.
    line_start: usize,
    depth: usize,
    /// In a default between `|` and `|`, outside brackets, where a `|` is no operator.
    is_before_pipe: bool,
    blocks: block::Blocks,
    recovery: recovery::Recovery,
    imports: Vec<Import>,
    shorthands: Vec<Span>,
    names: FxHashMap<&'a str, Name>,
    diagnostics: &'a mut Diagnostics,
}

impl<'a> Parser<'a> {
    fn ahead(&self, distance: usize) -> Token {
        self.tokens.get(self.at + distance).copied().unwrap_or(self.last)
    }

    fn peek(&self) -> Token {
        self.ahead(0)
    }

    /// The last token that is part of the tree. There must be one.
    fn previous(&self) -> Token {
        self.tokens[self.recovery.skipped.unwrap_or(self.at) - 1]
    }

    fn is_at(&self, kind: TokenKind) -> bool {
        self.peek().kind == kind
    }

    fn is_done(&self) -> bool {
        self.at >= self.tokens.len()
    }

    /// Takes a token, but never a line end: only [`Self::line`] passes those.
    fn bump(&mut self) -> Token {
        let token = self.peek();
        self.at += usize::from(token.kind != TokenKind::LineEnd);
        token
    }

    fn eat(&mut self, kind: TokenKind) -> bool {
        let is_there = self.is_at(kind);
        self.at += usize::from(is_there);
        is_there
    }

    #[inline(never)]
    fn eat_word(&mut self, word: &str) -> bool {
        self.written(self.peek()) == word && self.eat(TokenKind::Name)
    }

    /// The next token, which must be of this kind, without taking it.
    #[inline(never)]
    fn require(&mut self, kind: TokenKind, expected: &str) -> Option<Token> {
        if !self.is_at(kind) {
            self.fail_expecting(expected);
            return None;
        }
        Some(self.peek())
    }

    #[inline(never)]
    fn expect(&mut self, kind: TokenKind, expected: &str) -> Option<Token> {
        self.require(kind, expected)?;
        Some(self.bump())
    }

    fn written(&self, token: Token) -> &'a str {
        token.text(self.source)
    }

    fn pos(&self, token: Token) -> Pos {
        let span = Span { start: token.start, end: token.end };
        Pos { file: self.file, line: token.line, column: token.column, span }
    }

    /// From `start` to the end of the last token that was parsed.
    #[inline(never)]
    fn span_since(&self, start: u32) -> Span {
        let end = self.previous().end;
        Span { start: start.min(end), end }
    }

    /// At `point`, in the range from `first` to the last token that was parsed.
    #[inline(never)]
    fn pos_in(&self, point: Token, first: Token) -> Pos {
        Pos { span: self.span_since(first.start), ..self.pos(point) }
    }

    #[inline(never)]
    fn pos_since(&self, first: Token) -> Pos {
        self.pos_in(first, first)
    }

    fn here(&self) -> Pos {
        self.pos(self.peek())
    }

    #[inline(never)]
    fn word(&mut self, token: Token) -> Word {
        let written = self.written(token).trim_start_matches('$');
        let name = self.names.entry(written);
        let name = name.or_insert_with(|| composed(written).into()).clone();
        Word { name, pos: self.pos(token) }
    }

    /// A variable in a place where its `$` is optional.
    fn binding(&mut self, expected: &str) -> Option<Word> {
        let token = self.peek();
        if !self.eat(TokenKind::Name) {
            self.expect(TokenKind::Variable, expected)?;
        }
        Some(self.word(token))
    }

    /// A name, or several with `::` between them. The last of several may be a variable.
    fn path(&mut self, expected: &str) -> Option<Path> {
        let first = self.expect(TokenKind::Name, expected)?;
        let mut path = Path { parts: vec![self.word(first)], is_variable: false };
        while !path.is_variable && self.eat(TokenKind::ColonColon) {
            path.is_variable = self.is_at(TokenKind::Variable);
            path.parts.push(self.binding("a name after `::`")?);
        }
        Some(path)
    }

    /// Parses what stands in brackets of its own.
    fn bracketed<T>(&mut self, parse: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::take(&mut self.is_before_pipe);
        let parsed = parse(self);
        self.is_before_pipe = outer;
        parsed
    }

    /// Skips a type annotation that starts with `marker`.
    fn annotation(&mut self, marker: TokenKind) {
        if self.eat(marker) {
            self.expect(TokenKind::Name, "the name of a type");
        }
    }

    /// The index of the current statement's line end.
    fn line_end(&self) -> usize {
        let rest = self.tokens.iter().skip(self.at);
        self.at + rest.take_while(|token| token.kind != TokenKind::LineEnd).count()
    }
}
