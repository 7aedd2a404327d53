//! Expressions. Only [`Parser::expression`] is re-entered, and it counts the nesting.

use super::{Parsed, Parser};
use crate::IrInstr;
use crate::frontend::ast::{Connective, Expr, ExprKind, Operation, Suffix, Term, Word};
use crate::frontend::lexer::{Bracket, TokenKind};
use crate::frontend::{MAX_NESTING, literal};
use crate::number::{Arithmetic, Bitwise, Comparison, Number};

const MINUS: TokenKind = TokenKind::Arithmetic(Arithmetic::Sub);
const PIPE: TokenKind = TokenKind::Bitwise(Bitwise::Or);

pub(super) fn arithmetic(operator: Arithmetic) -> IrInstr {
    match operator {
        Arithmetic::Add => IrInstr::Add,
        Arithmetic::Sub => IrInstr::Sub,
        Arithmetic::Mul => IrInstr::Mul,
        Arithmetic::Div => IrInstr::Div,
        Arithmetic::IntDiv => IrInstr::IntDiv,
        Arithmetic::Mod => IrInstr::Mod,
    }
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        if self.depth > MAX_NESTING {
            return Err(self.too_deep(self.peek()));
        }
        self.depth += 1;
        let parsed = match self.logic(Connective::Or) {
            Ok(condition) if self.is_at(TokenKind::Question) => self.conditional(condition),
            parsed => parsed,
        };
        self.depth -= 1;
        parsed
    }

    fn conditional(&mut self, mut last: Expr) -> Parsed<Expr> {
        let pos = last.pos;
        let mut arms = Vec::new();
        while self.eat(TokenKind::Question) {
            arms.push((last, self.expression()?));
            self.expect(TokenKind::Colon, "the `:` of `?`")?;
            last = self.logic(Connective::Or)?;
        }
        Ok(Expr { kind: ExprKind::Conditional(arms, Box::new(last)), pos })
    }

    fn logic(&mut self, connective: Connective) -> Parsed<Expr> {
        let pos = self.here();
        let mut operands = Vec::new();
        loop {
            let (operand, joiner) = match connective {
                Connective::Or => (self.logic(Connective::And), TokenKind::OrOr),
                Connective::And => (self.operators(), TokenKind::AndAnd),
            };
            if operands.is_empty() && !self.is_at(joiner) {
                return operand;
            }
            operands.push(operand?);
            if !self.eat(joiner) {
                return Ok(Expr { kind: ExprKind::Logic(connective, operands), pos });
            }
        }
    }

    /// The next token as a binary operator, and how tightly it binds.
    fn binary_operator(&self) -> Option<(Operation, u8)> {
        let (instr, level) = match self.peek().kind {
            TokenKind::Arithmetic(sum @ (Arithmetic::Add | Arithmetic::Sub)) => {
                (arithmetic(sum), 5)
            }
            TokenKind::Arithmetic(product) => (arithmetic(product), 6),
            TokenKind::Bitwise(Bitwise::Shl) => (IrInstr::Shl, 4),
            TokenKind::Bitwise(Bitwise::Shr) => (IrInstr::Shr, 4),
            TokenKind::Bitwise(Bitwise::And) => (IrInstr::BitAnd, 3),
            TokenKind::Bitwise(Bitwise::Xor) => (IrInstr::BitXor, 2),
            TokenKind::Bitwise(Bitwise::Or) => (IrInstr::BitOr, 1),
            TokenKind::Comparison(Comparison::Eq) => (IrInstr::Eq, 0),
            TokenKind::Comparison(Comparison::Ne) => (IrInstr::Ne, 0),
            TokenKind::Comparison(Comparison::Lt) => (IrInstr::Lt, 0),
            TokenKind::Comparison(Comparison::Le) => (IrInstr::Le, 0),
            TokenKind::Comparison(Comparison::Gt) => (IrInstr::Gt, 0),
            TokenKind::Comparison(Comparison::Ge) => (IrInstr::Ge, 0),
            TokenKind::Name if self.written(self.peek()) == "in" => (IrInstr::In, 0),
            _ => return None,
        };
        Some((Operation { instr, pos: self.here() }, level))
    }

    /// Dijkstra's shunting yard, so that the levels of precedence cost no native stack.
    fn operators(&mut self) -> Parsed<Expr> {
        let pos = self.here();
        let first = self.operand();
        if self.binary_operator().is_none() {
            return first;
        }
        let mut terms = vec![Term::Operand(first?)];
        let mut waiting: Vec<(Operation, u8)> = Vec::new();
        while let Some((operation, level)) = self.binary_operator() {
            self.bump();
            while let Some((tighter, _)) = waiting.pop_if(|(_, earlier)| *earlier >= level) {
                terms.push(Term::Operator(tighter));
            }
            waiting.push((operation, level));
            terms.push(Term::Operand(self.operand()?));
        }
        terms.extend(waiting.into_iter().rev().map(|(operation, _)| Term::Operator(operation)));
        Ok(Expr { kind: ExprKind::Operators(terms), pos })
    }

    fn operand(&mut self) -> Parsed<Expr> {
        let pos = self.here();
        let prefixes = self.prefixes();
        let operand = self.primary().and_then(|base| self.suffixes(base));
        if prefixes.is_empty() {
            return operand;
        }
        operand.map(|operand| Expr { kind: ExprKind::Prefixed(prefixes, Box::new(operand)), pos })
    }

    fn prefixes(&mut self) -> Vec<Operation> {
        let mut prefixes = Vec::new();
        while self.is_at(MINUS) || self.is_at(TokenKind::Bang) {
            let token = self.bump();
            let instr = if token.kind == MINUS { IrInstr::Neg } else { IrInstr::Not };
            prefixes.push(Operation { instr, pos: self.pos(token) });
        }
        prefixes
    }

    fn suffixes(&mut self, base: Expr) -> Parsed<Expr> {
        let mut suffixes = Vec::new();
        loop {
            let (pos, previous) = (self.here(), self.tokens[self.at - 1]);
            suffixes.push(if self.eat(TokenKind::Open(Bracket::Round)) {
                let is_named = matches!(previous.kind, TokenKind::Name | TokenKind::Variable);
                let callee = if is_named { self.pos(previous) } else { pos };
                Suffix::Call(self.separated(Bracket::Round, Self::expression)?, callee)
            } else if self.eat(TokenKind::Open(Bracket::Square)) {
                Suffix::Index(self.enclosed(Bracket::Square)?, pos)
            } else if self.eat(TokenKind::Dot) {
                let field = self.expect(TokenKind::Name, "the name of a field")?;
                Suffix::Field(self.word(field).name, pos)
            } else {
                break;
            });
        }
        if suffixes.is_empty() {
            return Ok(base);
        }
        Ok(Expr { pos: base.pos, kind: ExprKind::Suffixed(Box::new(base), suffixes) })
    }

    /// One expression and the bracket that closes it.
    fn enclosed(&mut self, bracket: Bracket) -> Parsed<Expr> {
        let inner = self.expression()?;
        if self.is_at(TokenKind::Comma) && self.ahead(1).kind == TokenKind::Close(bracket) {
            self.bump();
        }
        if !self.eat(TokenKind::Close(bracket)) {
            return Err(self.unexpected(&format!("`{}`", bracket.closer())));
        }
        Ok(inner)
    }

    /// Items between commas, and the bracket that closes them.
    pub(super) fn separated<T>(
        &mut self,
        bracket: Bracket,
        item: fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(TokenKind::Close(bracket)) {
            items.push(item(self)?);
            if !self.eat(TokenKind::Comma) && !self.is_at(TokenKind::Close(bracket)) {
                return Err(self.unexpected(&format!("`,` or `{}`", bracket.closer())));
            }
        }
        Ok(items)
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let (token, pos) = (self.peek(), self.here());
        let kind = match token.kind {
            TokenKind::Open(bracket) => {
                self.bump();
                match bracket {
                    Bracket::Round => return self.enclosed(bracket),
                    Bracket::Square => {
                        self.separated(bracket, Self::expression).map(ExprKind::List)
                    }
                    Bracket::Curly => self.separated(bracket, Self::entry).map(ExprKind::Map),
                }
            }
            TokenKind::Name if self.ahead(1).kind == TokenKind::Open(Bracket::Round) => {
                self.at += 2;
                let arguments = self.separated(Bracket::Round, Self::expression);
                arguments.map(|arguments| ExprKind::Call(self.word(token).name, arguments))
            }
            PIPE | TokenKind::OrOr => self.lambda(),
            _ => self.atom(),
        };
        kind.map(|kind| Expr { kind, pos })
    }

    fn atom(&mut self) -> Parsed<ExprKind> {
        let token = self.peek();
        let kind = match (token.kind, self.written(token)) {
            (TokenKind::Number, _) => {
                return Ok(ExprKind::Constant(IrInstr::number(self.number()?)));
            }
            (TokenKind::Text, _) => {
                return Ok(ExprKind::Constant(IrInstr::ConstText(self.text("a text")?)));
            }
            (TokenKind::Bytes, written) => {
                let bytes = literal::bytes(written).map_err(|flaw| self.flawed(token, flaw))?;
                ExprKind::Constant(IrInstr::ConstBytes(bytes))
            }
            (TokenKind::Name, "true") => ExprKind::Constant(IrInstr::ConstBool(true)),
            (TokenKind::Name, "false") => ExprKind::Constant(IrInstr::ConstBool(false)),
            (TokenKind::Name, "null") => ExprKind::Constant(IrInstr::PushNull),
            (TokenKind::Name, _) => ExprKind::Bare(self.word(token).name),
            (TokenKind::Variable, _) => ExprKind::Variable(self.word(token).name),
            _ => return Err(self.unexpected("an expression")),
        };
        self.bump();
        Ok(kind)
    }

    fn number(&mut self) -> Parsed<Number> {
        let token = self.expect(TokenKind::Number, "a number")?;
        literal::number(self.written(token)).map_err(|flaw| self.flawed(token, flaw))
    }

    pub(super) fn text(&mut self, expected: &str) -> Parsed<String> {
        let token = self.expect(TokenKind::Text, expected)?;
        literal::text(self.written(token)).map_err(|flaw| self.flawed(token, flaw))
    }

    fn entry(&mut self) -> Parsed<(Expr, Expr)> {
        Ok((self.key()?, self.expression()?))
    }

    /// A key of a map literal, and its `:`.
    fn key(&mut self) -> Parsed<Expr> {
        let token = self.peek();
        let key = match token.kind {
            TokenKind::Number => IrInstr::number(self.number()?),
            MINUS => {
                self.bump();
                IrInstr::number(self.number()?.negated())
            }
            TokenKind::Name => {
                self.bump();
                IrInstr::ConstText(self.word(token).name.to_string())
            }
            TokenKind::Variable => {
                let error = self.error(token, "a key in `{…}` is a name, a text or a number");
                return Err(error.with_help("for a computed key, write `$map[$key] = value`"));
            }
            _ => IrInstr::ConstText(self.text("a key")?),
        };
        self.expect(TokenKind::Colon, "`:` after the key")?;
        Ok(Expr { kind: ExprKind::Constant(key), pos: self.pos(token) })
    }

    fn lambda(&mut self) -> Parsed<ExprKind> {
        let params = self.lambda_parameters()?;
        Ok(ExprKind::Lambda(params, Box::new(self.expression()?)))
    }

    fn lambda_parameters(&mut self) -> Parsed<Vec<Word>> {
        let mut params = Vec::new();
        if self.bump().kind == TokenKind::OrOr {
            return Ok(params);
        }
        while !self.eat_closing_pipe() {
            params.push(self.parameter()?);
            if !self.eat(TokenKind::Comma) && !self.is_at(PIPE) && !self.is_at(TokenKind::OrOr) {
                return Err(self.unexpected("`,` or `|`"));
            }
        }
        Ok(params)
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
