//! The parser: its cursor, and how it reports an error and goes on at the next statement.

mod block;
mod expression;
mod statement;

use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

use super::ast::{Module, Word};
use super::diagnostics::Diagnostics;
use super::lexer::{Token, TokenKind};
use super::lines::Lines;
use super::literal::Flaw;
use super::{MAX_ERRORS, MAX_NESTING, habits};
use crate::suggest::excerpt;
use crate::{Error, ErrorKind, Name, Pos};

/// An `import` statement.
pub(super) struct Import {
    pub path: String,
    pub pos: Pos,
    /// The nesting at which the imported file starts.
    pub depth: usize,
}

/// Parses one file, leaving [`Module::imports`] for the caller to fill.
pub(super) fn parse(
    source: &str,
    file: u32,
    depth: usize,
    diagnostics: &mut Diagnostics,
) -> (Module, Vec<Import>) {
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
        blocks: block::Blocks::default(),
        imports: Vec::new(),
        names: FxHashMap::default(),
        diagnostics,
    };
    let body = parser.statements();
    (Module { body, imports: Vec::new(), end: parser.pos(parser.last) }, parser.imports)
}

type Parsed<T> = Result<T, Error>;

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
    blocks: block::Blocks,
    imports: Vec<Import>,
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

    fn eat_word(&mut self, word: &str) -> bool {
        self.written(self.peek()) == word && self.eat(TokenKind::Name)
    }

    fn expect(&mut self, kind: TokenKind, expected: &str) -> Parsed<Token> {
        if self.is_at(kind) { Ok(self.bump()) } else { Err(self.unexpected(expected)) }
    }

    fn written(&self, token: Token) -> &'a str {
        token.text(self.source)
    }

    fn pos(&self, token: Token) -> Pos {
        Pos::point(self.file, token.line, token.column)
    }

    fn here(&self) -> Pos {
        self.pos(self.peek())
    }

    fn word(&mut self, token: Token) -> Word {
        let written = self.written(token).trim_start_matches('$');
        let name = self.names.entry(written);
        let name = name.or_insert_with(|| written.nfc().collect::<String>().into()).clone();
        Word { name, pos: self.pos(token) }
    }

    /// A variable in a place where its `$` is optional.
    fn binding(&mut self, expected: &str) -> Parsed<Word> {
        let token = self.peek();
        if self.eat(TokenKind::Variable) || self.eat(TokenKind::Name) {
            return Ok(self.word(token));
        }
        Err(self.unexpected(expected))
    }

    /// Skips a type annotation that starts with `marker`.
    fn annotation(&mut self, marker: TokenKind) -> Parsed<()> {
        if self.eat(marker) {
            self.expect(TokenKind::Name, "the name of a type")?;
        }
        Ok(())
    }

    fn error(&self, token: Token, message: impl Into<String>) -> Error {
        self.diagnostics.error(ErrorKind::Syntax, self.pos(token), message)
    }

    fn flawed(&self, token: Token, flaw: Flaw) -> Error {
        let column = token.column + self.written(token)[..flaw.offset].chars().count() as u32;
        self.error(Token { column, ..token }, flaw.message).with_help(flaw.help)
    }

    fn too_deep(&self, token: Token) -> Error {
        let message = format!("the source nests more than {MAX_NESTING} levels deep");
        let error = self.diagnostics.error(ErrorKind::Limit, self.pos(token), message);
        error.with_help("move inner parts into functions or variables")
    }

    /// The index of the current statement's line end.
    fn line_end(&self) -> usize {
        let rest = self.tokens.iter().skip(self.at);
        self.at + rest.take_while(|token| token.kind != TokenKind::LineEnd).count()
    }

    /// The error for finding the next token in place of `expected`.
    fn unexpected(&self, expected: &str) -> Error {
        let found = self.peek();
        let before = &self.tokens[self.line_start..self.at];
        let help = habits::context_help(self.source, before, found);
        if help != Some(habits::COMMENT_HELP)
            && let Some(advice) = habits::token_advice(found.kind, self.written(found))
        {
            return self.error(found, advice.message).with_help(advice.help);
        }
        let is_line_end = found.kind == TokenKind::LineEnd;
        if (is_line_end || before.last().is_some_and(|previous| previous.line < found.line))
            && let Some(&opener) = self.unclosed.get(&self.line_end())
            && let TokenKind::Open(bracket) = opener.kind
            && opener.start < found.start
        {
            let error =
                self.error(opener, format!("this `{}` is never closed", self.written(opener)));
            return error.with_help(format!("add the missing `{}`", bracket.closer()));
        }
        let shown = match is_line_end {
            true => "the end of the line".to_owned(),
            false => format!("`{}`", excerpt(self.written(found))),
        };
        let error = self.error(found, format!("expected {expected}, but found {shown}"));
        help.into_iter().fold(error, Error::with_help)
    }

    fn report(&mut self, error: Error) {
        let (line, column) = error.place().map_or((0, 0), |place| (place.line(), place.column()));
        let is_fatal = error.kind() == ErrorKind::Limit;
        self.diagnostics.report(Pos::point(self.file, line, column), error);
        if is_fatal || self.diagnostics.count() >= MAX_ERRORS {
            self.at = self.tokens.len();
            self.lose_track_of_blocks();
        }
    }

    /// Parses one whole line. After an error, reports it and skips the rest of the line.
    fn line<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Option<T> {
        self.line_start = self.at;
        let error = match parse(self) {
            Ok(parsed) if self.eat(TokenKind::LineEnd) => return Some(parsed),
            Ok(_) => self.unexpected("the end of the line"),
            Err(error) => error,
        };
        self.recover(error);
        None
    }

    fn recover(&mut self, mut error: Error) {
        let end = self.line_end();
        self.at = end + 1;
        self.excuse_definitions(end);
        let line = &self.tokens[self.line_start..=end];
        let (first, is_brace) = (line[0], self.written(line[0]) == "}");
        if error.kind() == ErrorKind::Syntax
            && let Some(advice) = habits::line_advice(self.source, line)
        {
            if is_brace && self.blocks.is_lost {
                return;
            }
            if advice.hides_block {
                self.lose_track_of_blocks();
            }
            error = self.error(first, advice.message).with_help(advice.help);
        } else if line[1..].iter().any(|token| token.kind == TokenKind::Tilde)
            || (first.kind == TokenKind::Tilde && self.written(line[line.len() - 2]) == "{")
        {
            self.lose_track_of_blocks();
        }
        self.report(error);
    }

    /// Keeps the uses of whatever a broken line may define from being errors too.
    fn excuse_definitions(&mut self, end: usize) {
        use TokenKind::{Arrow, Assign, Colon, Comma, Name, Tilde, Update, Variable};
        let is_header = self.tokens[self.line_start].kind == Tilde;
        for index in self.line_start..end {
            let token = self.tokens[index];
            let is_target =
                matches!(self.tokens[index + 1].kind, Assign | Update(_) | Colon | Comma)
                    || index == self.line_start
                    || self.tokens[index - 1].kind == Arrow;
            if matches!(token.kind, Name | Variable) && (is_header || is_target) {
                let word = self.word(token);
                self.diagnostics.excuse(word.name);
            }
        }
    }
}
