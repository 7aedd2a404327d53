//! Blocks, statements and choices.

use super::Parser;
use super::ast::*;
use super::lexer::Kind;
use crate::diagnostics::Checked;

/// What shows that a `return` has no value.
const AFTER_BARE_RETURN: [&str; 9] =
    ["}", "val", "mut", "return", "assert", "while", "for", "break", "continue"];

impl Parser<'_, '_> {
    /// A missing `{` is the error `code`.
    pub(super) fn block(&mut self, code: &'static str) -> Checked<Block> {
        let start = self.expect("{", code)?;
        let was_before_body = std::mem::take(&mut self.is_before_body);
        let mut block = Block { statements: Vec::new(), last: None, end: start };
        self.nested(|this| {
            while !this.peek().is("}") {
                if this.peek().kind == Kind::End || this.peek().is("func") {
                    let expected = format!("the `}}` for the `{{` of line {}", start.line);
                    let code = if this.peek().is("func") { "P001" } else { "P007" };
                    return Err(this.missing(code, &expected));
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
                return Err(self.missing("P005", "`}`"));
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
            StatementKind::Declare(self.word("P003")?, self.binding(false)?)
        } else if self.eat("mut") {
            StatementKind::Declare(self.word("P003")?, self.binding(true)?)
        } else if self.eat("return") {
            let is_bare = AFTER_BARE_RETURN.iter().any(|word| self.peek().is(word));
            StatementKind::Return((!is_bare).then(|| self.expression()).transpose()?)
        } else if self.eat("assert") {
            StatementKind::Assert(self.expression()?)
        } else if self.eat("while") {
            StatementKind::While(self.parenthesized("P011", "P012")?, self.block("P013")?)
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
        let name = self.word("P003")?;
        self.expect("in", "P038")?;
        let start = self.expression()?;
        self.expect("..", "P039")?;
        self.is_before_body = true;
        let end = self.expression()?;
        self.is_before_body = false;
        Ok(StatementKind::For(name, start, end, self.block("P040")?))
    }

    pub(super) fn parenthesized(
        &mut self,
        no_opening: &'static str,
        no_closing: &'static str,
    ) -> Checked<Expr> {
        self.expect("(", no_opening)?;
        let inner = self.expression()?;
        self.expect(")", no_closing).map(|_| inner)
    }

    /// What follows `if`.
    pub(super) fn branches(&mut self) -> Checked<ExprKind> {
        let mut branches = Vec::new();
        loop {
            branches.push((self.parenthesized("P008", "P009")?, self.block("P010")?));
            if !self.eat("else") {
                return Ok(ExprKind::If(branches, None));
            } else if !self.eat("if") {
                return Ok(ExprKind::If(branches, Some(self.block("P010")?)));
            }
        }
    }

    /// What follows `match`.
    pub(super) fn arms(&mut self) -> Checked<ExprKind> {
        let (subject, mut arms) = (self.parenthesized("P049", "P050")?, Vec::new());
        self.expect("{", "P051")?;
        while !self.eat("}") {
            if self.peek().kind == Kind::End {
                return Err(self.missing("P054", "the `}` of the `match`"));
            }
            let (pos, mut patterns) = (self.peek().pos, vec![self.pattern()?]);
            while self.eat("|") {
                patterns.push(self.pattern()?);
            }
            self.expect("=", "P053")?;
            arms.push(Arm { patterns, body: self.block("P051")?, pos });
        }
        Ok(ExprKind::Match(subject.into(), arms))
    }

    fn pattern(&mut self) -> Checked<Pattern> {
        let pos = self.peek().pos;
        if self.peek().kind == Kind::Name {
            let name = self.word("P052")?;
            self.mention(std::slice::from_ref(&name));
            return Ok(Pattern::Named(name, self.payload_name()?));
        } else if self.eat("else") {
            return match self.payload_name()? {
                Some(name) => {
                    Err(self.diagnostics.report(name.pos, "S078", "`else` has no payload"))
                }
                None => Ok(Pattern::Else(pos)),
            };
        }
        let is_case = !matches!(self.peek().kind, Kind::Float | Kind::String(_));
        match is_case.then(|| self.literal()).transpose()?.flatten() {
            Some(kind) => Ok(Pattern::Literal(Expr { kind, pos })),
            None => Err(self.missing("P052", "a variant, an integer, a bool or `else`")),
        }
    }

    fn payload_name(&mut self) -> Checked<Option<Word>> {
        if !self.eat("(") {
            return Ok(None);
        }
        let name = self.word("P055")?;
        self.expect(")", "P055").map(|_| Some(name))
    }
}
