//! What the parser does at a syntax error.
//!
//! Only a line's first error counts. It moves the cursor to the line's end, where each rule under
//! way finishes with what it has, and the tokens that were passed over become an error node.

use super::Parser;
use crate::frontend::ast::{Expr, ExprKind, Statement, StatementKind, Word};
use crate::frontend::lexer::{Bracket, Token, TokenKind};
use crate::frontend::literal::Flaw;
use crate::frontend::{MAX_NESTING, habits};
use crate::suggest::excerpt;
use crate::{Error, ErrorKind, Pos, Span};

/// What the parser has given up on.
#[derive(Default)]
pub(super) struct Recovery {
    /// The current line's error.
    failure: Option<Error>,
    /// Whether the current line has had its error reported already.
    is_abandoned: bool,
    /// The index of the first token that it passed over, until an error node takes them.
    pub skipped: Option<usize>,
    /// Error statements that wait for their place in a block.
    pub leftovers: Vec<Statement>,
    /// The rest of the file, after an error that ends the parse.
    pub unread: Option<Token>,
}

impl Parser<'_> {
    pub(super) fn has_failed(&self) -> bool {
        self.recovery.failure.is_some()
    }

    /// Ends the line with an error, unless it has one.
    #[cold]
    pub(super) fn fail(&mut self, error: impl FnOnce(&Self) -> Error) {
        if !self.has_failed() {
            self.skip_rest_of_line(error(self));
        }
    }

    #[inline(never)]
    fn skip_rest_of_line(&mut self, error: Error) {
        self.recovery.failure = Some(error);
        self.recovery.skipped = Some(self.at);
        self.at = self.line_end();
    }

    #[inline(never)]
    pub(super) fn fail_expecting(&mut self, expected: &str) {
        self.fail(|parser| parser.unexpected(expected));
    }

    #[inline(never)]
    pub(super) fn error(&self, token: Token, message: impl Into<String>) -> Error {
        self.diagnostics.error(ErrorKind::Syntax, self.pos(token), message)
    }

    pub(super) fn flawed(&self, token: Token, flaw: Flaw) -> Error {
        let before = &self.written(token)[..flaw.bytes.start];
        let (line, column) = match before.rsplit_once('\n') {
            Some((_, last)) => {
                (token.line + before.matches('\n').count() as u32, 1 + last.chars().count() as u32)
            }
            None => (token.line, token.column + before.chars().count() as u32),
        };
        let [start, end] = [flaw.bytes.start, flaw.bytes.end].map(|at| token.start + at as u32);
        self.error(Token { line, column, start, end, ..token }, flaw.message).with_help(flaw.help)
    }

    pub(super) fn too_deep(&self, token: Token) -> Error {
        let message = format!("the source nests more than {MAX_NESTING} levels deep");
        let error = self.diagnostics.error(ErrorKind::Limit, self.pos(token), message);
        error.with_help("move inner parts into functions or variables")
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

    /// Stands for the tokens that the line's error passed over, or else for a missing expression.
    #[cold]
    pub(super) fn error_expression(&mut self) -> Expr {
        let (names, pos) = self.take_skipped();
        Expr { kind: ExprKind::Error(names), pos }
    }

    /// The variables and the names of calls among the skipped tokens, and the tokens' place.
    fn take_skipped(&mut self) -> (Vec<Expr>, Pos) {
        let first = self.recovery.skipped.take().unwrap_or(self.at);
        let mut names = Vec::new();
        for index in first..self.at {
            let token = self.tokens[index];
            let is_called = self.tokens[index + 1].kind == TokenKind::Open(Bracket::Round);
            let is_field = index > 0
                && matches!(
                    self.tokens[index - 1].kind,
                    TokenKind::Dot | TokenKind::Arrow | TokenKind::ColonColon
                );
            if token.kind == TokenKind::Variable {
                let Word { name, pos } = self.word(token);
                names.push(Expr { kind: ExprKind::Variable(name), pos });
            } else if token.kind == TokenKind::Name && is_called && !is_field {
                let kind = ExprKind::Call(Box::new(self.word(token)), Vec::new());
                names.push(Expr { kind, pos: self.pos(token) });
            }
        }
        (names, self.pos_since(self.tokens[first]))
    }

    #[inline(never)]
    pub(super) fn report(&mut self, error: Error) {
        let (line, column) = error.place().map_or((0, 0), |place| (place.line(), place.column()));
        let is_fatal = error.kind() == ErrorKind::Limit;
        self.diagnostics.report(Pos::point(self.file, line, column), error);
        if is_fatal || self.diagnostics.is_full() {
            if !self.is_done() {
                self.recovery.unread = Some(self.peek().through(self.last));
                self.tokens.truncate(self.at);
            }
            self.lose_track_of_blocks();
        }
    }

    /// Parses one whole line, and reports its error if it has one.
    pub(super) fn line<T>(&mut self, parse: impl FnOnce(&mut Self) -> T) -> T {
        self.line_start = self.at;
        let parsed = parse(self);
        self.finish_line();
        parsed
    }

    #[inline(never)]
    fn finish_line(&mut self) {
        if !self.is_at(TokenKind::LineEnd) {
            self.fail_expecting("the end of the line");
        }
        let is_abandoned = std::mem::take(&mut self.recovery.is_abandoned);
        match self.recovery.failure.take() {
            Some(_) if is_abandoned => self.leave_broken_line(),
            Some(error) => self.recover(error),
            None => self.at += 1,
        }
    }

    /// Steps back to the last line end, for a line whose function value has run to the file's end.
    pub(super) fn abandon_line(&mut self) {
        self.at = self.at.min(self.tokens.len());
        if self.tokens[self.at - 1].kind == TokenKind::LineEnd {
            self.at -= 1;
        }
        self.recovery.is_abandoned = true;
    }

    /// Makes all of the next line an error statement.
    pub(super) fn skip_line(&mut self) {
        (self.line_start, self.recovery.skipped) = (self.at, Some(self.at));
        self.at = self.line_end();
        self.leave_broken_line();
    }

    /// Moves past the line end at the cursor, keeping the tokens that no error node has taken.
    fn leave_broken_line(&mut self) {
        if self.recovery.skipped.is_some() {
            let (names, pos) = self.take_skipped();
            let kind = StatementKind::Error(names);
            self.recovery.leftovers.push(Statement { kind, pos, span: pos.span });
        }
        let line = Span { start: self.tokens[self.line_start].start, end: self.peek().start };
        self.diagnostics.add_broken_line(self.file, line);
        self.at += 1;
    }

    #[cold]
    fn recover(&mut self, mut error: Error) {
        let end = self.at;
        self.leave_broken_line();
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
