//! Statements that hold blocks, and the matching of `~ end` and the words that divide one.

use std::mem;

use super::Parser;
use super::pattern::Place;
use crate::frontend::MAX_NESTING;
use crate::frontend::ast::{Block, Catch, LoopHead, Statement, StatementKind};
use crate::frontend::lexer::{Token, TokenKind};
use crate::{Pos, Span};

/// What the parser knows of the blocks around it.
#[derive(Default)]
pub(super) struct Blocks {
    open: Vec<OpenBlock>,
    /// Whether an error has left it open which block is which. Mismatches then go unreported.
    pub is_lost: bool,
    /// The last block whose `~ end` stood further left than its start: it may have taken another's.
    outdented: Option<Token>,
    /// The last `end` that stood alone without its `~`.
    bare_end: Option<Token>,
    /// Whether the innermost function has had a `~ yield`.
    pub has_yield: bool,
}

struct OpenBlock {
    keyword: Token,
    /// The words besides `end` that may end this part of the statement.
    dividers: &'static [&'static str],
    /// For the block of a `~ catch`, whether it has had a `~ throw` without a value.
    rethrows: Option<bool>,
}

impl<'a> Parser<'a> {
    pub(super) fn lose_track_of_blocks(&mut self) {
        self.blocks.is_lost = true;
        self.diagnostics.distrust_scopes();
    }

    /// The keywords of the open blocks, innermost first.
    pub(super) fn enclosing(&self) -> impl Iterator<Item = &'a str> {
        self.blocks.open.iter().rev().map(|block| self.written(block.keyword))
    }

    /// The word after the `~` that starts the next line.
    pub(super) fn keyword(&self) -> Option<&'a str> {
        self.is_at(TokenKind::Tilde).then(|| self.written(self.ahead(1)))
    }

    /// Parses up to the end of the file, or a line that an open block waits for.
    pub(super) fn statements(&mut self) -> Block {
        let mut block = mem::take(&mut self.recovery.leftovers);
        while !self.is_done() {
            let (start, first) = (self.peek(), self.at);
            let kind = match self.keyword() {
                Some(word @ ("end" | "else" | "catch" | "finally" | "case")) => {
                    let waits = |open: &OpenBlock| word == "end" || open.dividers.contains(&word);
                    if self.blocks.open.iter().any(waits) {
                        break;
                    }
                    self.stray(word);
                    None
                }
                Some("if") => Some(self.if_statement()),
                Some("while" | "loop" | "each") => Some(self.loop_statement()),
                Some("fn") => Some(self.function()),
                Some("match") => Some(self.match_statement()),
                Some("type") => Some(self.type_declaration()),
                Some("try") => Some(self.try_statement()),
                Some("rite" | "unsafe") => Some(self.rite()),
                _ => {
                    if self.written(start) == "end" && self.ahead(1).kind == TokenKind::LineEnd {
                        self.blocks.bare_end = Some(start);
                    }
                    self.line(Self::simple_statement)
                }
            };
            self.add_statement(&mut block, kind, first);
        }
        block
    }

    /// Adds the statement that has just ended, and what did not parse of its last line.
    fn add_statement(&mut self, block: &mut Block, kind: Option<StatementKind>, first: usize) {
        if let Some(kind) = kind {
            let start = self.tokens[first];
            let end = match self.recovery.leftovers.first() {
                Some(leftover) => leftover.span.start,
                None => self.tokens[self.at - 2].end,
            };
            let span = Span { start: start.start, end };
            let mut pos = Pos { span, ..self.pos(start) };
            if start.kind == TokenKind::Tilde {
                let line =
                    self.tokens[first..].iter().take_while(|it| it.kind != TokenKind::LineEnd);
                pos.span.end = line.last().map_or(end, |last| last.end.min(end));
            }
            block.push(Statement { kind, pos, span });
        }
        if !self.recovery.leftovers.is_empty() {
            block.append(&mut self.recovery.leftovers);
        }
    }

    fn stray(&mut self, word: &str) {
        let message = match word {
            "else" => "this `~ else` belongs to no `~ if`",
            "catch" if self.enclosing().any(|block| block == "try") => {
                "a `~ try` has one `~ catch`, before any `~ finally`"
            }
            "catch" => "this `~ catch` belongs to no `~ try`",
            "finally" => "this `~ finally` belongs to no `~ try`",
            "case" => "this `~ case` belongs to no `~ match`",
            _ => "this `~ end` has no block to close",
        };
        let error = self.error(self.opener().words(), message);
        self.skip_line();
        if !self.blocks.is_lost {
            self.report(error);
        }
        self.lose_track_of_blocks();
    }

    /// Parses a line that starts with `~` and a keyword.
    pub(super) fn header<T>(&mut self, parse: impl FnOnce(&mut Self) -> T) -> T {
        self.line(|parser| {
            parser.at += 2;
            parse(parser)
        })
    }

    pub(super) fn body(&mut self, opener: Opener, dividers: &'static [&'static str]) -> Block {
        self.block(opener, dividers, None).0
    }

    /// Also tells what has become of `rethrows`.
    fn block(
        &mut self,
        opener: Opener,
        dividers: &'static [&'static str],
        rethrows: Option<bool>,
    ) -> (Block, bool) {
        if self.depth >= MAX_NESTING {
            if !self.is_done() || !self.blocks.is_lost {
                self.report(self.too_deep(opener.words()));
            }
            return (mem::take(&mut self.recovery.leftovers), false);
        }
        self.blocks.open.push(OpenBlock { keyword: opener.keyword, dividers, rethrows });
        self.depth += 1;
        let body = self.statements();
        self.depth -= 1;
        (body, self.blocks.open.pop().is_some_and(|block| block.rethrows == Some(true)))
    }

    /// Notes a `~ throw` without a value, and tells whether its function has a `~ catch` around it.
    pub(super) fn note_rethrow(&mut self) -> bool {
        let source = self.source;
        let own = self
            .blocks
            .open
            .iter_mut()
            .rev()
            .take_while(|block| block.keyword.text(source) != "fn");
        own.filter_map(|block| block.rethrows.as_mut())
            .next()
            .map(|rethrows| *rethrows = true)
            .is_some()
    }

    /// Whether no block but `~ rite` is open, as far as can be told.
    pub(super) fn is_at_top_level(&self) -> bool {
        self.blocks.is_lost || self.enclosing().all(|block| matches!(block, "rite" | "unsafe"))
    }

    pub(super) fn opener(&self) -> Opener {
        Opener { tilde: self.peek(), keyword: self.ahead(1) }
    }

    pub(super) fn end(&mut self, opener: Opener) {
        if self.keyword() == Some("end") {
            if self.peek().column < opener.tilde.column {
                self.blocks.outdented = Some(opener.words());
            }
            self.header(|_| ());
            return;
        }
        if self.blocks.is_lost {
            return;
        }
        let message = format!("this `~ {}` has no `~ end`", self.written(opener.keyword));
        let mut error = self.error(opener.words(), message);
        let is_inside = |token: &Token| token.start > opener.tilde.start;
        let clue = if let Some(bare) = self.blocks.bare_end.filter(is_inside) {
            Some((bare, "this `end` lacks its `~`"))
        } else if let Some(inner) = self.blocks.outdented.take().filter(is_inside) {
            Some((inner, "by the indentation, it is this block that lacks one"))
        } else {
            (!self.is_done()).then(|| (self.opener().words(), "it is needed before this line"))
        };
        if let Some((token, label)) = clue {
            error = self.diagnostics.relate(error, self.pos(token), label);
        }
        self.diagnostics.distrust_scopes();
        self.blocks.is_lost = !self.is_done();
        self.report(error);
    }

    fn if_statement(&mut self) -> StatementKind {
        let opener = self.opener();
        let (mut arms, mut otherwise) = (Vec::new(), Block::new());
        let mut condition = self.header(Self::expression);
        loop {
            arms.push((condition, self.body(opener, &["else"])));
            if self.keyword() != Some("else") {
                break;
            }
            if self.written(self.ahead(2)) != "if" {
                self.header(|_| ());
                otherwise = self.body(opener, &[]);
                break;
            }
            condition = self.header(|parser| {
                parser.bump();
                parser.expression()
            });
        }
        self.end(opener);
        StatementKind::If { arms, otherwise }
    }

    fn loop_statement(&mut self) -> StatementKind {
        let opener = self.opener();
        let head = self.header(|parser| {
            Box::new(match parser.written(opener.keyword) {
                "while" => LoopHead::While(parser.expression()),
                "loop" => LoopHead::Count(parser.expression()),
                _ => parser.each_head(),
            })
        });
        let body = self.body(opener, &[]);
        self.end(opener);
        StatementKind::Loop(head, body)
    }

    fn each_head(&mut self) -> LoopHead {
        let Some(mut value) = self.binder(Place::Assignment, "a loop variable") else {
            return LoopHead::Error;
        };
        let mut key = None;
        if self.eat(TokenKind::Comma)
            && let Some(second) = self.binder(Place::Assignment, "a loop variable")
        {
            key = Some(mem::replace(&mut value, second));
        }
        if !self.eat_word("in") {
            self.fail_expecting("`in`");
        }
        let source = self.expression();
        if !self.eat(TokenKind::DotDot) {
            return LoopHead::Each { key, value, source };
        }
        let to = self.expression();
        let step = self.eat_word("by").then(|| self.expression());
        LoopHead::Range { key, value, from: source, to, step }
    }

    fn try_statement(&mut self) -> StatementKind {
        let opener = self.opener();
        self.header(|_| ());
        let body = self.body(opener, &["catch", "finally"]);
        let catch = (self.keyword() == Some("catch")).then(|| {
            let caught = self.header(|parser| {
                let is_named = !parser.is_at(TokenKind::LineEnd);
                is_named
                    .then(|| parser.binder(Place::Assignment, "a variable for the error"))
                    .flatten()
            });
            let (body, rethrows) = self.block(opener, &["finally"], Some(false));
            Box::new(Catch { caught, body, rethrows })
        });
        let finally = (self.keyword() == Some("finally")).then(|| {
            self.header(|_| ());
            self.body(opener, &[])
        });
        if catch.is_none()
            && finally.is_none()
            && self.keyword() == Some("end")
            && !self.blocks.is_lost
        {
            let error = self.error(opener.words(), "this `~ try` has no `~ catch`");
            self.report(error.with_help("add `~ catch $error` or `~ finally` before its `~ end`"));
        }
        self.end(opener);
        StatementKind::Try { body, catch, finally }
    }

    fn rite(&mut self) -> StatementKind {
        let opener = self.opener();
        let may_be_named = self.written(opener.keyword) == "rite";
        self.header(|parser| may_be_named && parser.eat(TokenKind::Name));
        let body = self.body(opener, &[]);
        self.end(opener);
        StatementKind::Rite(body)
    }
}

/// The two tokens that start a block.
#[derive(Clone, Copy)]
pub(super) struct Opener {
    tilde: Token,
    keyword: Token,
}

impl Opener {
    /// Both, for an error to underline.
    pub fn words(self) -> Token {
        self.tilde.through(self.keyword)
    }
}
