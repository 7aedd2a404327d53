//! Expressions. Only [`Parser::expression`] is re-entered, and it counts the nesting.

use super::Parser;
use crate::Pos;
use crate::frontend::MAX_NESTING;
use crate::frontend::ast::{
    BinaryOperator, Connective, Expr, ExprKind, Literal, Operation, Suffix, Term, UnaryOperator,
    Word,
};
use crate::frontend::lexer::{Bracket, Token, TokenKind};
use crate::frontend::literal::{self, Flaw};
use crate::frontend::text_literal;
use crate::number::{Arithmetic, Bitwise, Comparison, Number};

pub(super) const MINUS: TokenKind = TokenKind::Arithmetic(Arithmetic::Sub);
pub(super) const PIPE: TokenKind = TokenKind::Bitwise(Bitwise::Or);

pub(super) fn arithmetic(operator: Arithmetic) -> BinaryOperator {
    match operator {
        Arithmetic::Add => BinaryOperator::Add,
        Arithmetic::Sub => BinaryOperator::Sub,
        Arithmetic::Mul => BinaryOperator::Mul,
        Arithmetic::Div => BinaryOperator::Div,
        Arithmetic::IntDiv => BinaryOperator::IntDiv,
        Arithmetic::Mod => BinaryOperator::Mod,
    }
}

/// A binary operator whose right operand may not have ended yet.
struct Waiting {
    operator: BinaryOperator,
    level: u8,
    /// The range starts with the left operand.
    pos: Pos,
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Expr {
        if self.depth > MAX_NESTING {
            self.fail(|parser| parser.too_deep(parser.peek()));
            return self.error_expression();
        }
        self.depth += 1;
        let start = self.at;
        let mut parsed = self.coalesce();
        if self.is_at(TokenKind::Question) {
            parsed = self.conditional(parsed, start);
        }
        self.depth -= 1;
        parsed
    }

    /// The expression that has just ended, given the index of its first token.
    pub(super) fn node(&self, kind: ExprKind, start: usize) -> Expr {
        Expr { kind, pos: self.pos_since(self.tokens[start]) }
    }

    /// As [`Self::node`], but at the point of its first part, which parentheses may precede.
    fn node_at(&self, kind: ExprKind, start: usize, point: Pos) -> Expr {
        Expr { kind, pos: Pos { span: self.span_since(self.tokens[start].start), ..point } }
    }

    fn conditional(&mut self, mut last: Expr, start: usize) -> Expr {
        let point = last.pos;
        let mut arms = Vec::new();
        while self.eat(TokenKind::Question) {
            arms.push((last, self.expression()));
            self.expect(TokenKind::Colon, "the `:` of `?`");
            last = self.coalesce();
        }
        self.node_at(ExprKind::Conditional(arms, Box::new(last)), start, point)
    }

    fn coalesce(&mut self) -> Expr {
        let start = self.at;
        let first = self.logic(Connective::Or);
        if !self.is_at(TokenKind::QuestionQuestion) {
            return first;
        }
        let mut operands = vec![first];
        while self.eat(TokenKind::QuestionQuestion) {
            operands.push(self.logic(Connective::Or));
        }
        self.node(ExprKind::Coalesce(operands), start)
    }

    fn logic(&mut self, connective: Connective) -> Expr {
        let start = self.at;
        let mut operands = Vec::new();
        loop {
            let (operand, joiner) = match connective {
                Connective::Or => (self.logic(Connective::And), TokenKind::OrOr),
                Connective::And => (self.operators(), TokenKind::AndAnd),
            };
            let goes_on = self.is_at(joiner) && !(self.is_before_pipe && joiner == TokenKind::OrOr);
            if operands.is_empty() && !goes_on {
                return operand;
            }
            operands.push(operand);
            if !self.eat(joiner) {
                return self.node(ExprKind::Logic(connective, operands), start);
            }
        }
    }

    /// The next token as a binary operator, and how tightly it binds.
    fn binary_operator(&self) -> Option<(BinaryOperator, u8)> {
        Some(match self.peek().kind {
            TokenKind::Arithmetic(sum @ (Arithmetic::Add | Arithmetic::Sub)) => {
                (arithmetic(sum), 5)
            }
            TokenKind::Arithmetic(product) => (arithmetic(product), 6),
            TokenKind::Bitwise(Bitwise::Shl) => (BinaryOperator::Shl, 4),
            TokenKind::Bitwise(Bitwise::Shr) => (BinaryOperator::Shr, 4),
            TokenKind::Bitwise(Bitwise::And) => (BinaryOperator::BitAnd, 3),
            TokenKind::Bitwise(Bitwise::Xor) => (BinaryOperator::BitXor, 2),
            PIPE if !self.is_before_pipe => (BinaryOperator::BitOr, 1),
            TokenKind::Comparison(Comparison::Eq) => (BinaryOperator::Eq, 0),
            TokenKind::Comparison(Comparison::Ne) => (BinaryOperator::Ne, 0),
            TokenKind::Comparison(Comparison::Lt) => (BinaryOperator::Lt, 0),
            TokenKind::Comparison(Comparison::Le) => (BinaryOperator::Le, 0),
            TokenKind::Comparison(Comparison::Gt) => (BinaryOperator::Gt, 0),
            TokenKind::Comparison(Comparison::Ge) => (BinaryOperator::Ge, 0),
            TokenKind::Name if self.written(self.peek()) == "in" => (BinaryOperator::In, 0),
            _ => return None,
        })
    }

    /// Dijkstra's shunting yard, so that the levels of precedence cost no native stack.
    fn operators(&mut self) -> Expr {
        let start = self.at;
        let first = self.operand();
        if self.binary_operator().is_none() {
            return first;
        }
        let mut terms = vec![Term::Operand(first)];
        let mut waiting = Vec::new();
        let mut operand_start = start;
        while self.shift_operator(&mut terms, &mut waiting, operand_start) {
            operand_start = self.at;
            terms.push(Term::Operand(self.operand()));
        }
        self.node(ExprKind::Operators(terms), start)
    }

    /// Ends the operations that end with the last operand, and takes the next operator, if any.
    fn shift_operator(
        &mut self,
        terms: &mut Vec<Term>,
        waiting: &mut Vec<Waiting>,
        operand_start: usize,
    ) -> bool {
        let next = self.binary_operator();
        let next_level = next.map_or(0, |(_, level)| level);
        let mut left = self.span_since(self.tokens[operand_start].start);
        while let Some(Waiting { operator, pos, .. }) = waiting.pop_if(|it| it.level >= next_level)
        {
            left.start = pos.span.start;
            terms.push(Term::Operator(Operation { operator, pos: Pos { span: left, ..pos } }));
        }
        let Some((operator, level)) = next else { return false };
        waiting.push(Waiting { operator, level, pos: Pos { span: left, ..self.here() } });
        self.bump();
        true
    }

    pub(super) fn operand(&mut self) -> Expr {
        let start = self.at;
        while self.eat(MINUS) || self.eat(TokenKind::Bang) {}
        let base_start = self.at;
        let base = self.primary();
        let operand = self.suffixes(base, base_start);
        if start == base_start { operand } else { self.prefixed(operand, start, base_start) }
    }

    /// Applies the tokens from `start` to `end`, which are prefix operators, to their operand.
    fn prefixed(&self, operand: Expr, start: usize, end: usize) -> Expr {
        let prefix = |&token: &Token| Operation {
            operator: if token.kind == MINUS { UnaryOperator::Negate } else { UnaryOperator::Not },
            pos: self.pos_since(token),
        };
        let prefixes = self.tokens[start..end].iter().map(prefix).collect();
        self.node(ExprKind::Prefixed(prefixes, Box::new(operand)), start)
    }

    fn suffixes(&mut self, base: Expr, start: usize) -> Expr {
        let mut suffixes = Vec::new();
        while let Some(suffix) = self.suffix(start) {
            suffixes.push(suffix);
        }
        if suffixes.is_empty() {
            return base;
        }
        let point = base.pos;
        self.node_at(ExprKind::Suffixed(Box::new(base), suffixes), start, point)
    }

    fn suffix(&mut self, start: usize) -> Option<Suffix> {
        let opener = self.peek();
        match opener.kind {
            TokenKind::Open(Bracket::Round) => {
                let previous = self.previous();
                let is_named = matches!(previous.kind, TokenKind::Name | TokenKind::Variable);
                let callee = if is_named { previous } else { opener };
                self.bump();
                let arguments = self.expressions(Bracket::Round);
                Some(Suffix::Call(arguments, self.pos_in(callee, self.tokens[start])))
            }
            TokenKind::Open(Bracket::Square) => {
                self.bump();
                let index = self.enclosed(Bracket::Square);
                Some(Suffix::Index(index, self.pos_in(opener, self.tokens[start])))
            }
            TokenKind::Dot => {
                self.bump();
                let field = self.expect(TokenKind::Name, "the name of a field")?;
                Some(Suffix::Field(self.word(field), self.pos_in(opener, self.tokens[start])))
            }
            TokenKind::QuestionDot => {
                self.bump();
                let field = self.expect(TokenKind::Name, "the name of a field")?;
                Some(Suffix::OptionalField(
                    self.word(field),
                    self.pos_in(opener, self.tokens[start]),
                ))
            }
            // Before anything else, `->` ends the expression and names what gets a reply.
            TokenKind::Arrow
                if self.ahead(1).kind == TokenKind::Name
                    && self.ahead(2).kind == TokenKind::Open(Bracket::Round) =>
            {
                let name = self.ahead(1);
                self.at += 3;
                let arguments = self.expressions(Bracket::Round);
                Some(Suffix::Method(
                    self.word(name),
                    arguments,
                    self.pos_in(name, self.tokens[start]),
                ))
            }
            _ => None,
        }
    }

    /// One expression and the bracket that closes it.
    fn enclosed(&mut self, bracket: Bracket) -> Expr {
        let inner = self.bracketed(Self::expression);
        if self.is_at(TokenKind::Comma) && self.ahead(1).kind == TokenKind::Close(bracket) {
            self.bump();
        }
        if !self.eat(TokenKind::Close(bracket)) {
            self.fail_expecting(&format!("`{}`", bracket.closer()));
        }
        inner
    }

    /// Expressions between commas, and the bracket that closes them.
    fn expressions(&mut self, bracket: Bracket) -> Vec<Expr> {
        let mut items = self.separated(bracket, |parser| Some(parser.item()));
        if self.recovery.skipped.is_some() {
            items.push(self.error_expression());
        }
        items
    }

    fn item(&mut self) -> Expr {
        let start = self.at;
        if !self.eat(TokenKind::Ellipsis) {
            return self.expression();
        }
        let spread = ExprKind::Spread(Box::new(self.expression()));
        self.node(spread, start)
    }

    /// Items between commas, and the bracket that closes them.
    pub(super) fn separated<T>(
        &mut self,
        bracket: Bracket,
        mut item: impl FnMut(&mut Self) -> Option<T>,
    ) -> Vec<T> {
        let mut items = Vec::new();
        while !self.has_failed() && !self.eat(TokenKind::Close(bracket)) {
            if let Some(item) = self.bracketed(&mut item) {
                items.push(item);
            }
            if !self.eat(TokenKind::Comma) && !self.is_at(TokenKind::Close(bracket)) {
                self.fail_expecting(&format!("`,` or `{}`", bracket.closer()));
            }
        }
        items
    }

    fn primary(&mut self) -> Expr {
        let (token, start) = (self.peek(), self.at);
        let kind = match token.kind {
            TokenKind::Open(bracket) => {
                self.bump();
                match bracket {
                    Bracket::Round => return self.enclosed(bracket),
                    Bracket::Square => ExprKind::List(self.expressions(bracket)),
                    Bracket::Curly => ExprKind::Map(self.separated(bracket, Self::entry)),
                }
            }
            TokenKind::Name if self.ahead(1).kind == TokenKind::Open(Bracket::Round) => {
                self.at += 2;
                ExprKind::Call(Box::new(self.word(token)), self.expressions(Bracket::Round))
            }
            TokenKind::Name if self.ahead(1).kind == TokenKind::ColonColon => self.qualified(),
            TokenKind::TextOpen => self.interpolated(),
            PIPE | TokenKind::OrOr => self.lambda(),
            TokenKind::Tilde if self.written(self.ahead(1)) == "fn" => self.function_value(),
            _ => match self.atom() {
                Some(kind) => return Expr { kind, pos: self.pos(token) },
                None => return self.error_expression(),
            },
        };
        self.node(kind, start)
    }

    fn qualified(&mut self) -> ExprKind {
        let Some(path) = self.path("a name") else { return self.error_expression().kind };
        let is_called = !path.is_variable && self.eat(TokenKind::Open(Bracket::Round));
        ExprKind::Qualified(Box::new(path), is_called.then(|| self.expressions(Bracket::Round)))
    }

    pub(super) fn atom(&mut self) -> Option<ExprKind> {
        let token = self.peek();
        let literal = match token.kind {
            TokenKind::Number => Literal::Number(self.decoded(literal::number)?),
            TokenKind::Text => Literal::Text(self.decoded(text_literal::text)?),
            TokenKind::Bytes => Literal::Bytes(self.decoded(literal::bytes)?),
            TokenKind::Name => {
                self.bump();
                match self.written(token) {
                    "true" => Literal::Bool(true),
                    "false" => Literal::Bool(false),
                    "null" => Literal::Null,
                    _ => return Some(ExprKind::Bare(self.word(token).name)),
                }
            }
            _ => {
                self.expect(TokenKind::Variable, "an expression")?;
                return Some(ExprKind::Variable(self.word(token).name));
            }
        };
        Some(ExprKind::Literal(literal))
    }

    /// Takes the next token, which is a literal of the kind that `decode` reads.
    fn decoded<T>(&mut self, decode: fn(&str) -> Result<T, Flaw>) -> Option<T> {
        let token = self.peek();
        match decode(self.written(token)) {
            Ok(value) => {
                self.bump();
                Some(value)
            }
            Err(flaw) => {
                self.fail(|parser| parser.flawed(token, flaw));
                None
            }
        }
    }

    pub(super) fn number(&mut self) -> Option<Number> {
        self.require(TokenKind::Number, "a number")?;
        self.decoded(literal::number)
    }

    pub(super) fn text(&mut self, expected: &str) -> Option<String> {
        self.require(TokenKind::Text, expected)?;
        self.decoded(text_literal::text)
    }

    fn entry(&mut self) -> Option<(Expr, Expr)> {
        match self.shorthand() {
            Some((key, Word { name, pos })) => {
                Some((key, Expr { kind: ExprKind::Variable(name), pos }))
            }
            None => Some((self.key()?, self.expression())),
        }
    }

    /// A variable that stands in braces for its name as a key, and for itself.
    pub(super) fn shorthand(&mut self) -> Option<(Expr, Word)> {
        let token = self.peek();
        let is_alone = matches!(self.ahead(1).kind, TokenKind::Comma | TokenKind::Close(_));
        let variable = (is_alone && self.eat(TokenKind::Variable)).then(|| self.word(token))?;
        self.shorthands.push(variable.pos.span);
        let key = ExprKind::Literal(Literal::Text(variable.name.to_string()));
        Some((Expr { kind: key, pos: variable.pos }, variable))
    }

    /// A key of a map literal, and its `:`.
    pub(super) fn key(&mut self) -> Option<Expr> {
        let (token, start) = (self.peek(), self.at);
        let literal = match token.kind {
            TokenKind::Number => Literal::Number(self.number()?),
            MINUS => {
                self.bump();
                Literal::Number(self.number()?.negated())
            }
            TokenKind::Name => {
                self.bump();
                Literal::Text(self.word(token).name.to_string())
            }
            TokenKind::Variable => {
                let error = self.error(token, "a key in `{…}` is a name, a text or a number");
                self.fail(|_| error.with_help("for a computed key, write `$map[$key] = value`"));
                return None;
            }
            _ => Literal::Text(self.text("a key")?),
        };
        let key = self.node(ExprKind::Literal(literal), start);
        self.expect(TokenKind::Colon, "`:` after the key");
        Some(key)
    }
}
