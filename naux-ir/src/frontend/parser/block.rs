//! Statements that hold blocks, and the matching of `~ else`, `~ catch` and `~ end`.

use std::mem;

use super::Parser;
use crate::frontend::MAX_NESTING;
use crate::frontend::ast::{Block, FunctionDef, LoopHead, Statement, StatementKind, Word};
use crate::frontend::lexer::{Bracket, Token, TokenKind};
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
}

struct OpenBlock {
    keyword: Token,
    /// The word besides `end` that may end this part of the statement.
    divider: Option<&'static str>,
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
    fn keyword(&self) -> Option<&'a str> {
        self.is_at(TokenKind::Tilde).then(|| self.written(self.ahead(1)))
    }

    /// Parses up to the end of the file, or a line that an open block waits for.
    pub(super) fn statements(&mut self) -> Block {
        let mut block = mem::take(&mut self.recovery.leftovers);
        while !self.is_done() {
            let (start, first) = (self.peek(), self.at);
            let kind = match self.keyword() {
                Some(word @ ("end" | "else" | "catch")) => {
                    let waits = |open: &OpenBlock| word == "end" || open.divider == Some(word);
                    if self.blocks.open.iter().any(waits) {
                        break;
                    }
                    self.stray(word);
                    None
                }
                Some("if") => Some(self.if_statement()),
                Some("while" | "loop" | "each") => Some(self.loop_statement()),
                Some("fn") => Some(self.function()),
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
            "catch" => "this `~ catch` belongs to no `~ try`",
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
    fn header<T>(&mut self, parse: impl FnOnce(&mut Self) -> T) -> T {
        self.line(|parser| {
            parser.at += 2;
            parse(parser)
        })
    }

    fn body(&mut self, opener: Opener, divider: Option<&'static str>) -> Block {
        if self.depth >= MAX_NESTING {
            if !self.is_done() || !self.blocks.is_lost {
                self.report(self.too_deep(opener.words()));
            }
            return mem::take(&mut self.recovery.leftovers);
        }
        self.blocks.open.push(OpenBlock { keyword: opener.keyword, divider });
        self.depth += 1;
        let body = self.statements();
        self.depth -= 1;
        self.blocks.open.pop();
        body
    }

    fn opener(&self) -> Opener {
        Opener { tilde: self.peek(), keyword: self.ahead(1) }
    }

    fn end(&mut self, opener: Opener) {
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
            arms.push((condition, self.body(opener, Some("else"))));
            if self.keyword() != Some("else") {
                break;
            }
            if self.written(self.ahead(2)) != "if" {
                self.header(|_| ());
                otherwise = self.body(opener, None);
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
        let body = self.body(opener, None);
        self.end(opener);
        StatementKind::Loop(head, body)
    }

    fn each_head(&mut self) -> LoopHead {
        let Some(mut value) = self.binding("a loop variable") else { return LoopHead::Error };
        let mut key = None;
        if self.eat(TokenKind::Comma)
            && let Some(second) = self.binding("a loop variable")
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

    fn function(&mut self) -> StatementKind {
        let opener = self.opener();
        let (name, params) = self.header(Self::signature);
        let body = self.body(opener, None);
        let end = self.here();
        self.end(opener);
        StatementKind::Function(Box::new(FunctionDef { name, params, body, end }))
    }

    fn signature(&mut self) -> (Option<Word>, Vec<Word>) {
        let name = self.expect(TokenKind::Name, "the function's name");
        self.expect(TokenKind::Open(Bracket::Round), "`(`");
        let params = self.separated(Bracket::Round, Self::parameter);
        self.annotation(TokenKind::Arrow);
        (name.map(|name| self.word(name)), params)
    }

    pub(super) fn parameter(&mut self) -> Option<Word> {
        let parameter = self.binding("a parameter");
        self.annotation(TokenKind::Colon);
        parameter
    }

    fn try_statement(&mut self) -> StatementKind {
        let opener = self.opener();
        self.header(|_| ());
        let body = self.body(opener, Some("catch"));
        let (mut caught, mut handler) = (None, Block::new());
        if self.keyword() == Some("catch") {
            caught = self.header(|parser| {
                let is_named = !parser.is_at(TokenKind::LineEnd);
                is_named.then(|| parser.binding("a variable for the error")).flatten()
            });
            handler = self.body(opener, None);
        } else if self.keyword() == Some("end") && !self.blocks.is_lost {
            let error = self.error(opener.words(), "this `~ try` has no `~ catch`");
            self.report(error.with_help("add `~ catch` or `~ catch $error` before its `~ end`"));
        }
        self.end(opener);
        StatementKind::Try { body, caught, handler }
    }

    fn rite(&mut self) -> StatementKind {
        let opener = self.opener();
        let may_be_named = self.written(opener.keyword) == "rite";
        self.header(|parser| may_be_named && parser.eat(TokenKind::Name));
        let body = self.body(opener, None);
        self.end(opener);
        StatementKind::Rite(body)
    }
}

/// The two tokens that start a block.
#[derive(Clone, Copy)]
struct Opener {
    tilde: Token,
    keyword: Token,
}

impl Opener {
    /// Both, for an error to underline.
    fn words(self) -> Token {
        self.tilde.through(self.keyword)
    }
}
