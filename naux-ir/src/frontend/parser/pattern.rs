//! Patterns, and the `~ match` that tries them.

use super::Parser;
use super::expression::MINUS;
use super::statement::into_target;
use crate::frontend::MAX_NESTING;
use crate::frontend::ast::{
    Block, Case, ExprKind, Literal, Pattern, PatternKind, StatementKind, Target, Word,
};
use crate::frontend::lexer::{Bracket, TokenKind};
use crate::suggest::excerpt;

/// Where a pattern stands, which decides what it may hold.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    /// Variables only.
    Parameter,
    /// Elements and fields too.
    Assignment,
    /// Literals and types too.
    Case,
}

fn variable(word: Word) -> Pattern {
    Pattern { pos: word.pos, kind: PatternKind::Target(Target::Variable(word)) }
}

impl Parser<'_> {
    pub(super) fn is_at_brackets(&self) -> bool {
        matches!(self.peek().kind, TokenKind::Open(Bracket::Square | Bracket::Curly))
    }

    /// Whether the statement starts with brackets that `=` follows.
    pub(super) fn is_at_destructuring(&self) -> bool {
        let mut depth = 0_usize;
        let mut rest = self.tokens[self.at..].iter().map(|token| token.kind);
        let is_last = |kind: &TokenKind| {
            depth += usize::from(matches!(kind, TokenKind::Open(_)));
            depth -= usize::from(matches!(kind, TokenKind::Close(_)));
            depth == 0 || *kind == TokenKind::LineEnd
        };
        self.is_at_brackets()
            && rest.find(is_last) != Some(TokenKind::LineEnd)
            && rest.next() == Some(TokenKind::Assign)
    }

    /// A variable whose `$` is optional, or a pattern in brackets.
    pub(super) fn binder(&mut self, place: Place, expected: &str) -> Option<Pattern> {
        if self.is_at_brackets() {
            Some(self.pattern(place))
        } else {
            self.binding(expected).map(variable)
        }
    }

    /// What follows `->`, if that comes next.
    pub(super) fn reply(&mut self) -> Option<Pattern> {
        if !self.eat(TokenKind::Arrow) {
            return None;
        }
        if !self.is_at_brackets() {
            self.require(TokenKind::Variable, "a variable such as `$reply`")?;
        }
        self.binder(Place::Assignment, "a variable")
    }

    pub(super) fn pattern(&mut self, place: Place) -> Pattern {
        let first = self.peek();
        if self.depth > MAX_NESTING {
            self.fail(|parser| parser.too_deep(first));
        }
        self.depth += 1;
        let kind = self.pattern_kind(place).unwrap_or(PatternKind::Discard);
        self.depth -= 1;
        Pattern { kind, pos: self.pos_since(first) }
    }

    fn pattern_kind(&mut self, place: Place) -> Option<PatternKind> {
        use TokenKind::{Bytes, ColonColon, Name, Number, Open, Text, Variable};
        let (first, next) = (self.peek(), self.ahead(1).kind);
        let is_literal = matches!(first.kind, Number | Text | Bytes | MINUS)
            || first.kind == Name && matches!(self.written(first), "true" | "false" | "null");
        let (message, help) = match first.kind {
            Open(Bracket::Square) => return Some(self.list_pattern(place)),
            Open(Bracket::Curly) => {
                self.bump();
                return Some(PatternKind::Map(self.separated(Bracket::Curly, |parser| {
                    match parser.shorthand() {
                        Some((key, word)) => Some((key, variable(word))),
                        None => Some((parser.key()?, parser.pattern(place))),
                    }
                })));
            }
            Name if self.eat_word("_") => return Some(PatternKind::Discard),
            _ if is_literal && place == Place::Case => return self.literal_pattern(),
            _ if is_literal => {
                ("a literal cannot be assigned".into(), "only a `~ case` tests for one".into())
            }
            Name if place == Place::Case && matches!(next, Open(Bracket::Round) | ColonColon) => {
                return self.instance_pattern();
            }
            Variable if place == Place::Parameter => {
                return self.binding("a variable").map(|word| variable(word).kind);
            }
            Name if !matches!(next, Open(_) | TokenKind::Dot | ColonColon)
                || place == Place::Parameter =>
            {
                let name = excerpt(self.written(first));
                let for_type = if place == Place::Case {
                    format!(", or `{name}({{}})` for a type")
                } else {
                    String::new()
                };
                (
                    format!("`{name}` is no pattern"),
                    format!("write `${name}` for a variable{for_type}"),
                )
            }
            Variable | Name => match into_target(self.operand()) {
                Ok(target) => return Some(PatternKind::Target(target)),
                Err(other) if matches!(&other.kind, ExprKind::Qualified(path, _) if path.is_variable) =>
                {
                    self.fail(|parser| parser.unassignable(&other, first));
                    return None;
                }
                Err(_) => (
                    "only a variable, an element or a field can be assigned".into(),
                    "write `_` to discard a value".into(),
                ),
            },
            _ => {
                self.fail_expecting("a pattern");
                return None;
            }
        };
        let (message, help): (String, String) = (message, help);
        self.fail(|parser| parser.error(first, message).with_help(help));
        None
    }

    fn list_pattern(&mut self, place: Place) -> PatternKind {
        self.bump();
        let mut rest = None;
        let items = self.separated(Bracket::Square, |parser| {
            if rest.is_some() {
                parser.fail(|parser| parser.error(parser.peek(), "in a pattern, `...` comes last"));
            } else if parser.eat(TokenKind::Ellipsis) {
                rest = Some(Box::new(parser.pattern(place)));
            } else {
                return Some(parser.pattern(place));
            }
            None
        });
        PatternKind::List(items, rest)
    }

    fn literal_pattern(&mut self) -> Option<PatternKind> {
        if self.eat(MINUS) {
            return Some(PatternKind::Literal(Literal::Number(self.number()?.negated())));
        }
        let ExprKind::Literal(literal) = self.atom()? else { return None };
        Some(PatternKind::Literal(literal))
    }

    fn instance_pattern(&mut self) -> Option<PatternKind> {
        let path = self.path("the name of a type")?;
        self.expect(TokenKind::Open(Bracket::Round), "`({})` after the name of a type")?;
        self.require(TokenKind::Open(Bracket::Curly), "a map pattern, such as `{}`")?;
        let fields = self.pattern(Place::Case);
        self.expect(TokenKind::Close(Bracket::Round), "`)`");
        Some(PatternKind::Instance(path, Box::new(fields)))
    }

    pub(super) fn match_statement(&mut self) -> StatementKind {
        let opener = self.opener();
        let subject = self.header(Self::expression);
        let dividers = &["case", "else"];
        let mut otherwise = self.body(opener, dividers);
        let stray = otherwise
            .iter()
            .map(|each| each.pos)
            .find(|&pos| !self.diagnostics.is_in_broken_line(pos));
        if let Some(pos) = stray.filter(|_| !self.blocks.is_lost) {
            let error = self.diagnostics.error(
                crate::ErrorKind::Syntax,
                pos,
                "expected `~ case` after `~ match`",
            );
            self.report(error);
        }
        let mut cases = Vec::new();
        while self.keyword() == Some("case") {
            let (patterns, condition) = self.header(|parser| {
                let mut patterns = vec![parser.pattern(Place::Case)];
                while parser.eat(TokenKind::Comma) {
                    patterns.push(parser.pattern(Place::Case));
                }
                (patterns, parser.eat_word("if").then(|| parser.expression()))
            });
            let body: Block = self.body(opener, dividers);
            cases.push(Case { patterns, condition, body });
        }
        if self.keyword() == Some("else") {
            self.header(|_| ());
            otherwise.extend(self.body(opener, &[]));
        }
        self.end(opener);
        StatementKind::Match { subject, cases, otherwise }
    }
}
