//! Blocks, statements and choices.

use super::Parser;
use super::ast::*;
use super::lexer::Kind;
use crate::diagnostics::Checked;

/// What shows that a `return` has no value.
const AFTER_BARE_RETURN: [&str; 9] =
    ["}", "val", "mut", "return", "assert", "while", "for", "break", "continue"];

impl Parser<'_, '_> {
    pub(super) fn block(&mut self) -> Checked<Block> {
        let start = self.expect("{")?;
        let was_before_body = std::mem::take(&mut self.is_before_body);
        let mut block = Block { statements: Vec::new(), last: None, end: start };
        self.nested(|this| {
            while !this.peek().is("}") {
                if this.peek().kind == Kind::End || this.peek().is("func") {
                    let expected = format!("the `}}` for the `{{` of line {}", start.line);
                    return Err(this.missing("P101", &expected));
                }
                this.statement(&mut block)?;
            }
            Ok(())
        })?;
        (block.end, self.is_before_body) = (self.advance().pos, was_before_body);
        Ok(block)
    }

    /// Adds a statement to the block, or its last expression.
    fn statement(&mut self, block: &mut Block) -> Checked<()> {
        let pos = self.peek().pos;
        let kind = if self.peek().is("{") {
            StatementKind::Evaluate(self.primary()?)
        } else if let Some(kind) = self.keyword_statement()? {
            kind
        } else {
            let is_choice = self.peek().is("if") || self.peek().is("match");
            let expr = if is_choice { self.primary() } else { self.expression() }?;
            if let Some(operator) = (!is_choice).then(|| self.assignment_sign()).flatten() {
                StatementKind::Assign(expr, operator, self.expression()?)
            } else if self.peek().is("}") {
                block.last = Some(expr.into());
                return Ok(());
            } else if is_choice || matches!(expr.kind, ExprKind::Call(..)) {
                StatementKind::Evaluate(expr)
            } else if matches!(self.peek().kind, Kind::Broken | Kind::End) {
                return Err(self.missing("P101", "`}`"));
            } else {
                let message = "this value is not used; only a call may stand alone";
                return Err(self.diagnostics.report(pos, "P005", message));
            }
        };
        block.statements.push(Statement { kind, pos });
        Ok(())
    }

    fn keyword_statement(&mut self) -> Checked<Option<StatementKind>> {
        Ok(Some(if self.eat("val") {
            StatementKind::Declare(self.word()?, self.binding(false)?)
        } else if self.eat("mut") {
            StatementKind::Declare(self.word()?, self.binding(true)?)
        } else if self.eat("return") {
            let is_bare = AFTER_BARE_RETURN.iter().any(|word| self.peek().is(word));
            StatementKind::Return((!is_bare).then(|| self.expression()).transpose()?)
        } else if self.eat("assert") {
            StatementKind::Assert(self.expression()?)
        } else if self.eat("while") {
            StatementKind::While(self.parenthesized("P011")?, self.block()?)
        } else if self.eat("for") {
            self.range_loop()?
        } else if self.eat("break") {
            StatementKind::Break
        } else if self.eat("continue") {
            StatementKind::Continue
        } else {
            return Ok(None);
        }))
    }

    /// Takes `=`, or `+=` or its like and gives the operator.
    fn assignment_sign(&mut self) -> Option<Option<Operator>> {
        let token = self.peek();
        let sign = token.text.strip_suffix('=').filter(|_| token.kind == Kind::Fixed)?;
        let operator = Operator::ALL.into_iter().find(|(_, own, _)| *own == sign);
        self.advance();
        Some(operator.map(|(operator, ..)| operator))
    }

    fn range_loop(&mut self) -> Checked<StatementKind> {
        let name = self.word()?;
        self.expect("in")?;
        let start = self.expression()?;
        self.expect("..")?;
        self.is_before_body = true;
        let end = self.expression()?;
        self.is_before_body = false;
        Ok(StatementKind::For(name, start, end, self.block()?))
    }

    pub(super) fn parenthesized(&mut self, code: &'static str) -> Checked<Expr> {
        self.expect_as("(", code)?;
        let inner = self.expression()?;
        self.expect(")").map(|_| inner)
    }

    /// What follows `if`.
    pub(super) fn branches(&mut self) -> Checked<ExprKind> {
        let mut branches = Vec::new();
        loop {
            branches.push((self.parenthesized("P008")?, self.block()?));
            if !self.eat("else") {
                return Ok(ExprKind::If(branches, None));
            } else if !self.eat("if") {
                return Ok(ExprKind::If(branches, Some(self.block()?)));
            }
        }
    }

    /// What follows `match`.
    pub(super) fn arms(&mut self) -> Checked<ExprKind> {
        let (subject, mut arms) = (self.parenthesized("P101")?, Vec::new());
        self.expect("{")?;
        while !self.eat("}") {
            let (pos, mut patterns) = (self.peek().pos, Vec::new());
            if !self.eat("else") {
                patterns.push(self.pattern()?);
                while self.eat("|") {
                    patterns.push(self.pattern()?);
                }
            }
            self.expect("=")?;
            arms.push(Arm { patterns, body: self.block()?, pos });
        }
        Ok(ExprKind::Match(subject.into(), arms))
    }

    fn pattern(&mut self) -> Checked<Pattern> {
        if self.peek().kind == Kind::Name {
            return Ok(Pattern::Named(self.word()?, self.in_parentheses_if_any(Self::word)?));
        }
        let pos = self.peek().pos;
        match self.literal()? {
            Some(kind) => Ok(Pattern::Literal(Expr { kind, pos })),
            None => Err(self.missing("P101", "a variant, a constant or `else`")),
        }
    }
}
