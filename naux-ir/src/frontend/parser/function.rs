//! Functions of all three forms, their parameters, and types.

use super::Parser;
use super::expression::PIPE;
use super::pattern::Place;
use crate::frontend::ast::{
    Block, ExprKind, FunctionDef, Parameter, StatementKind, TypeDecl, Word,
};
use crate::frontend::lexer::{Bracket, TokenKind};

impl Parser<'_> {
    pub(super) fn function(&mut self) -> StatementKind {
        let opener = self.opener();
        let (name, params) = self.header(|parser| {
            let name = parser.expect(TokenKind::Name, "the function's name");
            (name.map(|name| parser.word(name)), parser.signature())
        });
        let function = self.function_body(opener, name, params);
        self.end(opener);
        StatementKind::Function(function)
    }

    /// Its statements are lines of their own, and the line that holds it goes on after `~ end`.
    pub(super) fn function_value(&mut self) -> ExprKind {
        let opener = self.opener();
        self.at += 2;
        if self.is_at(TokenKind::Name) {
            let error = self.error(self.peek(), "a function value has no name");
            self.fail(|_| {
                error.with_help("write `~ fn ($x)`, or give the `~ fn` a line of its own")
            });
        }
        let params = self.signature();
        if self.is_at(TokenKind::OpenText) {
            let error = self.error(opener.words(), "a hole of a text stays on one line");
            self.fail(|_| error.with_help("put the function in a variable first"));
        }
        if self.require(TokenKind::LineEnd, "the end of the line").is_none() || self.has_failed() {
            return self.error_expression().kind;
        }
        self.at += 1;
        let line_start = self.line_start;
        let function = self.bracketed(|parser| parser.function_body(opener, None, params));
        self.line_start = line_start;
        if self.keyword() == Some("end") {
            self.at += 2;
        } else {
            self.end(opener);
            self.abandon_line();
        }
        ExprKind::Function(function)
    }

    fn function_body(
        &mut self,
        opener: super::block::Opener,
        name: Option<Word>,
        params: Vec<Parameter>,
    ) -> Box<FunctionDef> {
        let outer = std::mem::take(&mut self.blocks.has_yield);
        let body = self.body(opener, &[]);
        let is_generator = std::mem::replace(&mut self.blocks.has_yield, outer);
        Box::new(FunctionDef { name, params, is_generator, body, end: self.here() })
    }

    fn signature(&mut self) -> Vec<Parameter> {
        self.expect(TokenKind::Open(Bracket::Round), "`(`");
        let mut params = Vec::new();
        self.separated(Bracket::Round, |parser| parser.parameter(&mut params));
        self.annotation(TokenKind::Arrow);
        params
    }

    /// Adds a parameter to those before it.
    fn parameter(&mut self, params: &mut Vec<Parameter>) -> Option<()> {
        let first = self.peek();
        let is_rest = self.eat(TokenKind::Ellipsis);
        let pattern = self.binder(Place::Parameter, "a parameter")?;
        self.annotation(TokenKind::Colon);
        let default = (!is_rest && self.eat(TokenKind::Assign)).then(|| self.expression());
        let problem = match params.last() {
            Some(last) if last.is_rest => Some("no parameter can follow the one with `...`"),
            Some(last) if last.default.is_some() && default.is_none() && !is_rest => {
                Some("this parameter needs a default, as the one before it has one")
            }
            _ => None,
        };
        if let Some(message) = problem {
            self.fail(|parser| parser.error(first.through(parser.previous()), message));
        }
        params.push(Parameter { pattern, default, is_rest });
        Some(())
    }

    pub(super) fn type_declaration(&mut self) -> StatementKind {
        let opener = self.opener();
        let (name, parent) = self.header(|parser| {
            if !parser.is_at_top_level() {
                let error =
                    parser.error(opener.words(), "`~ type` can stand only at the top level");
                parser.fail(|_| error);
            }
            let name =
                parser.expect(TokenKind::Name, "the type's name").map(|name| parser.word(name));
            (name, parser.eat_word("from").then(|| parser.path("the name of a type")).flatten())
        });
        let body: Block = self.body(opener, &[]);
        let other = body.iter().find(|each| {
            !matches!(each.kind, StatementKind::Function(_) | StatementKind::Error(_))
        });
        if let Some(pos) = other
            .map(|other| other.pos)
            .filter(|&pos| !self.diagnostics.is_in_broken_line(pos) && !self.blocks.is_lost)
        {
            let error = self.diagnostics.error(
                crate::ErrorKind::Syntax,
                pos,
                "a type holds only functions",
            );
            self.report(error.with_help(
                "fields come from the map that a value is made of, as in `Point({x: 1})`",
            ));
        }
        self.end(opener);
        StatementKind::Type(Box::new(TypeDecl { name, parent, body }))
    }

    pub(super) fn lambda(&mut self) -> ExprKind {
        let params = self.lambda_parameters();
        ExprKind::Lambda(params, Box::new(self.expression()))
    }

    fn lambda_parameters(&mut self) -> Vec<Parameter> {
        let mut params = Vec::new();
        if self.bump().kind == TokenKind::OrOr {
            return params;
        }
        let outer = std::mem::replace(&mut self.is_before_pipe, true);
        while !self.has_failed() && !self.eat_closing_pipe() {
            self.parameter(&mut params);
            if !self.eat(TokenKind::Comma) && !self.is_at(PIPE) && !self.is_at(TokenKind::OrOr) {
                self.fail_expecting("`,` or `|`");
            }
        }
        self.is_before_pipe = outer;
        params
    }

    /// In `|$a||$b| …`, one token ends the parameters of one function and starts another's.
    fn eat_closing_pipe(&mut self) -> bool {
        if !self.is_at(TokenKind::OrOr) {
            return self.eat(PIPE);
        }
        let token = &mut self.tokens[self.at];
        (token.kind, token.start, token.column) = (PIPE, token.start + 1, token.column + 1);
        true
    }
}
