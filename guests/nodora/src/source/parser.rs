//! From tokens to the syntax tree.

use naux_ir::ErrorKind;
use naux_ir::suggest::excerpt;
use serde_json::Value as Json;

use super::ast::{Arm, Branch, Declaration, Expr, Form, Name, Statement, Step};
use super::lexer::{Kind, Lexer, Mistake, Token};
use crate::Dialect;
use crate::nir::Operator::{self, *};
use crate::values::to_json::json_number;

/// The levels of brackets, calls, lambdas, conditionals and unary operators.
const DEEPEST: usize = 64;

/// Operators of one precedence, with their signs.
type Level = &'static [(&'static str, Operator)];

/// From the loosest to the tightest.
fn levels(dialect: Dialect) -> [Level; 7] {
    const MEMBERSHIP: Level = &[("in", In)];
    const ORDER: Level = &[("<", Less), ("<=", AtMost), (">", Greater), (">=", AtLeast)];
    let (looser, tighter) = match dialect {
        Dialect::Pages => (MEMBERSHIP, ORDER),
        Dialect::Upstream => (ORDER, MEMBERSHIP),
    };
    [
        &[("||", Or)],
        &[("&&", And)],
        &[("==", Equal), ("!=", Unequal)],
        looser,
        tighter,
        &[("+", Add), ("-", Sub)],
        &[("*", Mul), ("/", Div), ("%", Mod)],
    ]
}

type Result<T> = std::result::Result<T, Mistake>;

pub(super) fn parse(text: &str, dialect: Dialect) -> Result<Vec<Declaration<'_>>> {
    let mut lexer = Lexer::new(text);
    let mut parser =
        Parser { token: lexer.next()?, lexer, dialect, levels: levels(dialect), depth: 0 };
    let mut declarations = vec![parser.declaration()?];
    while parser.token.kind != Kind::End {
        declarations.push(parser.declaration()?);
    }
    Ok(declarations)
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    token: Token<'a>,
    dialect: Dialect,
    levels: [Level; 7],
    depth: usize,
}

impl<'a> Parser<'a> {
    fn advance(&mut self) -> Result<Token<'a>> {
        Ok(std::mem::replace(&mut self.token, self.lexer.next()?))
    }

    fn is_at(&self, fixed: &str) -> bool {
        self.token.kind == Kind::Fixed && self.token.text == fixed
    }

    fn eat(&mut self, fixed: &str) -> Result<bool> {
        if self.is_at(fixed) { self.advance().map(|_| true) } else { Ok(false) }
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        let found = match self.token.kind {
            Kind::End => "the file ends".into(),
            _ => format!("found `{}`", excerpt(self.token.text)),
        };
        Err(Mistake::new(self.token.pos, format!("expected {what}, but {found}")))
    }

    fn expect(&mut self, fixed: &str) -> Result<()> {
        if self.eat(fixed)? { Ok(()) } else { self.expected(&format!("`{fixed}`")) }
    }

    fn name(&mut self) -> Result<Name<'a>> {
        if self.token.kind != Kind::Name {
            return self.expected("a name");
        }
        self.advance().map(|token| Name { text: token.text, pos: token.pos })
    }

    /// Items with commas between them, up to `closer`. Only parentheses take no comma at the end.
    fn items<T>(&mut self, closer: &str, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !(self.is_at(closer) && (items.is_empty() || matches!(closer, "]" | "}"))) {
            items.push(item(self)?);
            if !self.eat(",")? {
                break;
            }
        }
        if self.eat(closer)? { Ok(items) } else { self.expected(&format!("`,` or `{closer}`")) }
    }

    fn after(&mut self, fixed: &str) -> Result<Expr<'a>> {
        self.expect(fixed)?;
        self.expression()
    }

    fn optional_when(&mut self) -> Result<Option<Expr<'a>>> {
        self.is_at("when").then(|| self.after("when")).transpose()
    }

    fn declaration(&mut self) -> Result<Declaration<'a>> {
        if self.eat("signal")? {
            let name = self.name()?;
            self.expect("(")?;
            Ok(Declaration::Signal(name, self.items(")", Self::name)?))
        } else if self.eat("const")? {
            Ok(Declaration::Const(self.name()?, self.after("=")?))
        } else if self.eat("rule")? {
            let (name, mut statements) = (self.name()?, Vec::new());
            self.expect("{")?;
            while !self.eat("}")? {
                statements.push(self.statement()?);
            }
            Ok(Declaration::Rule(name, statements))
        } else {
            self.expected("`rule`, `signal` or `const`")
        }
    }

    fn statement(&mut self) -> Result<Statement<'a>> {
        let pos = self.token.pos;
        if self.eat("emit")? {
            let signal = self.name()?;
            self.expect("(")?;
            let args = self.items(")", Self::expression)?;
            return Ok(Statement::Emit { pos, signal, args, when: self.optional_when()? });
        }
        let is_output = self.eat("out")?;
        if !is_output && self.token.kind != Kind::Name {
            return self.expected("a binding, `out`, `emit` or `}`");
        }
        Ok(Statement::Binding { is_output, name: self.name()?, value: self.after("=")? })
    }

    fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Result<Expr<'a>>) -> Result<Expr<'a>> {
        if self.depth == DEEPEST {
            let message = format!("expressions are nested more than {DEEPEST} deep");
            return Err(Mistake {
                kind: ErrorKind::Limit,
                ..Mistake::new(self.token.pos, message)
            });
        }
        self.depth += 1;
        let expr = parse(self);
        self.depth -= 1;
        expr
    }

    fn expression(&mut self) -> Result<Expr<'a>> {
        self.nested(|this| {
            let pos = this.token.pos;
            if !this.eat("|")? {
                return this.conditional();
            } else if this.is_at("|") {
                return this.expected("a parameter");
            }
            let params = this.items("|", Self::name)?;
            Ok(Expr { pos, form: Form::Lambda(params, this.expression()?.into()) })
        })
    }

    fn conditional(&mut self) -> Result<Expr<'a>> {
        let mut branches: Vec<Branch> = Vec::new();
        let last = loop {
            let pos = self.token.pos;
            let (condition, [then, otherwise]) = if self.eat("if")? {
                (self.expression()?, ["then", "else"])
            } else if self.eat("match")? {
                break Expr { pos, form: self.arms()? };
            } else {
                match self.chain(0)? {
                    condition if self.is_at("?") => (condition, ["?", ":"]),
                    value => break value,
                }
            };
            branches.push(Branch { pos, condition, value: self.after(then)? });
            self.expect(otherwise)?;
        };
        Ok(match branches.first() {
            Some(first) => Expr { pos: first.pos, form: Form::Conditional(branches, last.into()) },
            None => last,
        })
    }

    fn arms(&mut self) -> Result<Form<'a>> {
        let scrutinee = self.nested(|this| this.chain(0))?;
        self.expect("{")?;
        if self.is_at("}") {
            return self.expected("a pattern");
        }
        let arm = |this: &mut Self| {
            Ok(Arm {
                pattern: this.pattern()?,
                guard: this.optional_when()?,
                value: this.after("=>")?,
            })
        };
        Ok(Form::Match(scrutinee.into(), self.items("}", arm)?))
    }

    fn pattern(&mut self) -> Result<Expr<'a>> {
        let (pos, is_negative) = (self.token.pos, self.eat("-")?);
        let form = match (&self.token.kind, self.literal()) {
            (&Kind::Number(number), _) if is_negative => Form::Literal(json_number(-number)),
            _ if is_negative => return self.expected("a number"),
            (Kind::Name, _) => Form::Variable(self.token.text),
            (_, Some(literal)) => Form::Literal(literal),
            _ => return self.expected("a pattern"),
        };
        self.advance().map(|_| Expr { pos, form })
    }

    fn literal(&self) -> Option<Json> {
        match (&self.token.kind, self.token.text) {
            (&Kind::Number(number), _) => Some(json_number(number)),
            (Kind::String(text), _) => Some(text.as_str().into()),
            (Kind::Fixed, "true" | "false") => Some(self.is_at("true").into()),
            (Kind::Fixed, "null") => Some(Json::Null),
            _ => None,
        }
    }

    fn chain(&mut self, level: usize) -> Result<Expr<'a>> {
        let Some(&operators) = self.levels.get(level) else { return self.unary() };
        let (first, mut rest) = (self.chain(level + 1)?, Vec::new());
        while let Some(&(text, operator)) = operators.iter().find(|(sign, _)| self.is_at(sign)) {
            let sign = Name { text, pos: self.advance()?.pos };
            let takes_postfix = operator == In && self.dialect == Dialect::Upstream;
            rest.push((
                operator,
                sign,
                if takes_postfix { self.postfix() } else { self.chain(level + 1) }?,
            ));
        }
        Ok(if rest.is_empty() {
            first
        } else {
            Expr { pos: first.pos, form: Form::Chain(first.into(), rest) }
        })
    }

    fn unary(&mut self) -> Result<Expr<'a>> {
        let pos = self.token.pos;
        let form = match () {
            _ if self.eat("!")? => Form::Not,
            _ if self.eat("-")? => Form::Negate,
            _ => return self.postfix(),
        };
        Ok(Expr { pos, form: form(self.nested(Self::unary)?.into()) })
    }

    fn postfix(&mut self) -> Result<Expr<'a>> {
        let (pos, from, mut steps) = (self.token.pos, self.primary()?, Vec::new());
        loop {
            if self.eat(".")? {
                steps.push(Step::Field(self.name()?.text));
            } else if self.is_at("[") {
                steps.push(Step::Index(self.after("[")?));
                self.expect("]")?;
            } else {
                return Ok(if steps.is_empty() {
                    from
                } else {
                    Expr { pos, form: Form::Access(from.into(), steps) }
                });
            }
        }
    }

    fn primary(&mut self) -> Result<Expr<'a>> {
        let pos = self.token.pos;
        let form = if let Some(literal) = self.literal() {
            self.advance().map(|_| Form::Literal(literal))?
        } else if self.token.kind == Kind::Name {
            self.variable_or_call()?
        } else if self.eat("[")? {
            Form::Array(self.items("]", Self::expression)?)
        } else if self.eat("{")? {
            Form::Object(self.items("}", Self::property)?)
        } else if self.is_at("(") {
            let inner = self.after("(")?;
            return self.expect(")").map(|()| inner);
        } else {
            return self.expected("an expression");
        };
        Ok(Expr { pos, form })
    }

    fn variable_or_call(&mut self) -> Result<Form<'a>> {
        let (mut namespace, mut name) = (None, self.name()?.text);
        if self.eat("::")? {
            (namespace, name) = (Some(name), self.name()?.text);
        } else if !self.is_at("(") {
            return Ok(Form::Variable(name));
        }
        self.expect("(")?;
        Ok(Form::Call { namespace, name, args: self.items(")", Self::expression)? })
    }

    fn property(&mut self) -> Result<(String, Expr<'a>)> {
        let key = match &self.token.kind {
            Kind::Name => self.token.text.to_owned(),
            Kind::String(text) => text.clone(),
            _ => return self.expected("a name or a string as key"),
        };
        self.advance()?;
        Ok((key, self.after(":")?))
    }
}
