//! Statements of one line.

use super::Parser;
use super::expression::arithmetic;
use super::pattern::Place;
use crate::frontend::ast::{
    Action, ActionKind, Assignment, Expr, ExprKind, Operation, StatementKind, Suffix, Target, Word,
};
use crate::frontend::habits;
use crate::frontend::lexer::{Bracket, Token, TokenKind};
use crate::number::Bitwise;
use crate::suggest::{did_you_mean, excerpt};
use crate::{Error, ErrorKind, Pos, Span};

/// The words that can follow a `~`.
pub const KEYWORDS: [&str; 20] = [
    "if", "else", "end", "while", "loop", "each", "break", "continue", "fn", "outer", "try",
    "catch", "finally", "throw", "match", "case", "type", "yield", "rite", "unsafe",
];
/// The words that can follow the `!` of an action.
pub const ACTIONS: [&str; 7] = ["say", "log", "ask", "fetch", "ui", "text", "button"];

impl Parser<'_> {
    /// `None` if an error leaves no statement, so that the whole line is an error node.
    pub(super) fn simple_statement(&mut self) -> Option<StatementKind> {
        let first = self.peek();
        let statement = match (first.kind, self.ahead(1).kind) {
            (TokenKind::Tilde, _) => self.keyword_statement(),
            (TokenKind::Bang, _) => self.action(),
            (TokenKind::Bitwise(Bitwise::Xor), next) => {
                self.bump();
                Some(StatementKind::Return((next != TokenKind::LineEnd).then(|| self.expression())))
            }
            (TokenKind::Name, TokenKind::Text | TokenKind::OpenText)
                if self.written(first) == "import" =>
            {
                let import = self.import();
                if import.is_none() {
                    // Without the file, there is no telling which names exist.
                    self.diagnostics.distrust_scopes();
                }
                import
            }
            _ if self.is_at_destructuring() => {
                let pattern = self.pattern(Place::Assignment);
                self.expect(TokenKind::Assign, "`=`");
                Some(StatementKind::Destructure(Box::new(pattern), self.expression()))
            }
            _ => Some(self.assignment_or_expression()),
        };
        if statement.is_none() {
            self.recovery.skipped = Some(self.line_start);
        }
        statement
    }

    fn keyword_statement(&mut self) -> Option<StatementKind> {
        let tilde = self.bump();
        let keyword = self.peek();
        match self.written(keyword) {
            word @ ("break" | "continue") => {
                self.bump();
                let is_loop = |block| matches!(block, "while" | "loop" | "each");
                let is_in_loop = self.enclosing().take_while(|&block| block != "fn").any(is_loop);
                if !is_in_loop && !self.blocks.is_lost {
                    let message = format!("`~ {word}` is outside a loop");
                    self.fail(|parser| parser.error(tilde.through(keyword), message));
                    return None;
                }
                Some(if word == "break" { StatementKind::Break } else { StatementKind::Continue })
            }
            "throw" => {
                self.bump();
                if !self.is_at(TokenKind::LineEnd) {
                    return Some(StatementKind::Throw(self.expression()));
                }
                if !self.note_rethrow() && !self.blocks.is_lost {
                    let error = self.error(
                        tilde.through(keyword),
                        "outside a `~ catch`, `~ throw` needs a value",
                    );
                    self.fail(|_| error);
                    return None;
                }
                Some(StatementKind::Rethrow)
            }
            "yield" => {
                self.bump();
                if !self.enclosing().any(|block| block == "fn") && !self.blocks.is_lost {
                    self.fail(|parser| {
                        parser.error(tilde.through(keyword), "`~ yield` is outside a function")
                    });
                    return None;
                }
                self.blocks.has_yield = true;
                Some(StatementKind::Yield(self.expression(), self.reply().map(Box::new)))
            }
            "outer" => {
                self.bump();
                let mut names = vec![self.binding("a variable")?];
                while self.eat(TokenKind::Comma) {
                    names.extend(self.binding("a variable"));
                }
                Some(StatementKind::Outer(names))
            }
            word => {
                self.lose_track_of_blocks();
                self.expect(TokenKind::Name, "a keyword such as `if` or `end`")?;
                let help = habits::word_help(word)
                    .or_else(|| did_you_mean("~ ", word, KEYWORDS))
                    .unwrap_or_else(|| format!("after `~` comes one of: {}", KEYWORDS.join(", ")));
                let message = format!("unknown statement `~ {}`", excerpt(word));
                self.fail(|parser| parser.error(keyword, message).with_help(help));
                None
            }
        }
    }

    fn action(&mut self) -> Option<StatementKind> {
        let (bang, name) = (self.bump(), self.bump());
        let kind = match self.written(name) {
            "say" => ActionKind::Say,
            "log" => ActionKind::Log,
            "ask" => ActionKind::Ask,
            "fetch" => ActionKind::Fetch,
            "text" => ActionKind::Text,
            "button" => ActionKind::Button,
            "ui" => {
                let token = self.peek();
                ActionKind::Ui(match self.eat(TokenKind::Name) {
                    true => self.word(token).name,
                    false => self.text("a name or a text for the kind of panel")?.into(),
                })
            }
            _ => {
                self.fail(|parser| parser.unknown_action(bang, name));
                return None;
            }
        };
        let argument = (!matches!(kind, ActionKind::Ui(_))).then(|| self.expression());
        let reply =
            matches!(kind, ActionKind::Ask | ActionKind::Fetch).then(|| self.reply()).flatten();
        Some(StatementKind::Action(Box::new(Action { kind, argument, reply })))
    }

    fn unknown_action(&self, bang: Token, name: Token) -> Error {
        let word = self.written(name);
        let negation = "to negate a value there, use parentheses: `(!$x)`";
        if word == "syscall" {
            return self.error(
                bang.through(name),
                "`!syscall` is not supported: programs act through their host",
            );
        }
        if name.kind != TokenKind::Name || matches!(word, "true" | "false" | "null") {
            let message = "at the start of a statement, `!` begins an action such as `!say`";
            return self.error(bang, message).with_help(negation);
        }
        let help = did_you_mean("!", word, ACTIONS).or_else(|| habits::word_help(word));
        let help = help.unwrap_or_else(|| match self.peek().kind {
            TokenKind::Open(Bracket::Round) | TokenKind::LineEnd => {
                format!("`!` at the start of a statement begins an action; {negation}")
            }
            _ => format!("the actions are !{}", ACTIONS.join(", !")),
        });
        let message = format!("unknown action `!{}`", excerpt(word));
        self.error(bang.through(name), message).with_help(help)
    }

    fn assignment_or_expression(&mut self) -> StatementKind {
        let first = self.peek();
        let left = self.expression();
        if matches!(left.kind, ExprKind::Variable(_)) && self.is_at(TokenKind::Colon) {
            self.annotation(TokenKind::Colon);
            if !self.is_at(TokenKind::Assign) {
                self.fail_expecting("`=`");
            }
        }
        let sign = self.peek();
        let operator = match sign.kind {
            TokenKind::Assign => None,
            TokenKind::Update(operator) => Some(arithmetic(operator)),
            _ => return StatementKind::Evaluate(left),
        };
        let target = match into_target(left) {
            Ok(target) => target,
            Err(left) => {
                let whole = first.through(self.previous());
                self.fail(|parser| parser.unassignable(&left, whole));
                return StatementKind::Evaluate(left);
            }
        };
        self.bump();
        let value = self.expression();
        let update = operator.map(|operator| Operation { operator, pos: self.pos_in(sign, first) });
        StatementKind::Assign(Box::new(Assignment { target, update, value }))
    }

    pub(super) fn unassignable(&self, left: &Expr, whole: Token) -> Error {
        let help = match &left.kind {
            ExprKind::Qualified(path, _) if path.is_variable => {
                let error = self.diagnostics.error(
                    ErrorKind::Name,
                    left.pos,
                    "a variable of another module cannot be assigned",
                );
                return error.with_help("call a function of that module that does it");
            }
            ExprKind::Suffixed(_, suffixes)
                if matches!(suffixes.last(), Some(Suffix::OptionalField(..))) =>
            {
                "write `.` in place of `?.`"
            }
            ExprKind::List(_) | ExprKind::Map(_) => "a pattern is assigned with a plain `=`",
            _ => "write `==` to compare",
        };
        self.error(whole, "only a variable, an element or a field can be assigned").with_help(help)
    }
}

/// Gives the expression back if it cannot be assigned.
pub(super) fn into_target(Expr { kind, pos: whole }: Expr) -> Result<Target, Expr> {
    let (base, mut suffixes) = match kind {
        ExprKind::Variable(name) => return Ok(Target::Variable(Word { name, pos: whole })),
        ExprKind::Suffixed(base, suffixes) => (base, suffixes),
        kind => return Err(Expr { kind, pos: whole }),
    };
    let last = suffixes.pop_if(|last| matches!(last, Suffix::Index(..) | Suffix::Field(..)));
    let owner = match suffixes.last().map(Suffix::pos) {
        Some(pos) => {
            let pos = Pos { span: Span { end: pos.span.end, ..whole.span }, ..whole };
            Expr { kind: ExprKind::Suffixed(base, suffixes), pos }
        }
        None => *base,
    };
    match last {
        Some(Suffix::Index(index, pos)) => Ok(Target::Index { collection: owner, index, pos }),
        Some(Suffix::Field(field, pos)) => Ok(Target::Field { map: owner, field, pos }),
        _ => Err(owner),
    }
}
