//! Statements of one line.

use super::expression::arithmetic;
use super::{Import, Parsed, Parser};
use crate::frontend::ast::{
    Assignment, Expr, ExprKind, Operation, StatementKind, Suffix, Target, Word,
};
use crate::frontend::lexer::{Bracket, Token, TokenKind};
use crate::frontend::{MAX_NESTING, habits};
use crate::number::Bitwise;
use crate::suggest::{did_you_mean, excerpt};
use crate::{Error, IrInstr};

const KEYWORDS: [&str; 15] = [
    "if", "else", "end", "while", "loop", "each", "break", "continue", "fn", "outer", "try",
    "catch", "throw", "rite", "unsafe",
];
const ACTIONS: [&str; 7] = ["say", "log", "ask", "fetch", "ui", "text", "button"];

impl Parser<'_> {
    pub(super) fn simple_statement(&mut self) -> Parsed<StatementKind> {
        let first = self.peek();
        match (first.kind, self.ahead(1).kind) {
            (TokenKind::Tilde, _) => self.keyword_statement(),
            (TokenKind::Bang, _) => self.action(),
            (TokenKind::Bitwise(Bitwise::Xor), next) => {
                self.bump();
                let value = (next != TokenKind::LineEnd).then(|| self.expression());
                Ok(StatementKind::Return(value.transpose()?))
            }
            (TokenKind::Name, TokenKind::Text | TokenKind::OpenText)
                if self.written(first) == "import" =>
            {
                // Without the file, there is no telling which names exist.
                self.import().inspect_err(|_| self.diagnostics.distrust_scopes())
            }
            _ => self.assignment_or_expression(),
        }
    }

    fn keyword_statement(&mut self) -> Parsed<StatementKind> {
        let tilde = self.bump();
        let keyword = self.peek();
        match self.written(keyword) {
            word @ ("break" | "continue") => {
                self.bump();
                let mut in_function = self.enclosing().take_while(|&block| block != "fn");
                let is_in_loop =
                    in_function.any(|block| matches!(block, "while" | "loop" | "each"));
                if !is_in_loop && !self.blocks.is_lost {
                    return Err(self.error(tilde, format!("`~ {word}` is outside a loop")));
                }
                Ok(if word == "break" { StatementKind::Break } else { StatementKind::Continue })
            }
            "throw" => {
                self.bump();
                Ok(StatementKind::Throw(self.expression()?))
            }
            "outer" => {
                self.bump();
                let mut names = vec![self.binding("a variable")?];
                while self.eat(TokenKind::Comma) {
                    names.push(self.binding("a variable")?);
                }
                Ok(StatementKind::Outer(names))
            }
            word => {
                self.lose_track_of_blocks();
                self.expect(TokenKind::Name, "a keyword such as `if` or `end`")?;
                let help = habits::word_help(word)
                    .or_else(|| did_you_mean("~ ", word, KEYWORDS))
                    .unwrap_or_else(|| format!("after `~` comes one of: {}", KEYWORDS.join(", ")));
                let message = format!("unknown statement `~ {}`", excerpt(word));
                Err(self.error(keyword, message).with_help(help))
            }
        }
    }

    fn action(&mut self) -> Parsed<StatementKind> {
        let (bang, name) = (self.bump(), self.bump());
        let emit = match self.written(name) {
            "say" => IrInstr::EmitSay,
            "log" => IrInstr::EmitLog,
            "ask" => IrInstr::EmitAsk,
            "fetch" => IrInstr::EmitFetch,
            "text" => IrInstr::EmitText,
            "button" => IrInstr::EmitButton,
            "ui" => {
                let token = self.peek();
                let kind = match self.eat(TokenKind::Name) {
                    true => self.word(token).name,
                    false => self.text("a name or a text for the kind of panel")?.into(),
                };
                let emit = IrInstr::EmitUi(kind);
                return Ok(StatementKind::Action { argument: None, emit, reply: None });
            }
            _ => return Err(self.unknown_action(bang, name)),
        };
        let argument = Some(self.expression()?);
        let mut reply = None;
        if matches!(emit, IrInstr::EmitAsk | IrInstr::EmitFetch) && self.eat(TokenKind::Arrow) {
            let variable = self.expect(TokenKind::Variable, "a variable such as `$reply`")?;
            reply = Some(self.word(variable));
        }
        Ok(StatementKind::Action { argument, emit, reply })
    }

    fn unknown_action(&self, bang: Token, name: Token) -> Error {
        let word = self.written(name);
        let negation = "to negate a value there, use parentheses: `(!$x)`";
        if word == "syscall" {
            return self
                .error(bang, "`!syscall` is not supported: programs act through their host");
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
        self.error(bang, format!("unknown action `!{}`", excerpt(word))).with_help(help)
    }

    fn import(&mut self) -> Parsed<StatementKind> {
        let keyword = self.bump();
        let is_top_level = self.enclosing().all(|block| matches!(block, "rite" | "unsafe"));
        if !is_top_level && !self.blocks.is_lost {
            let error = self.error(keyword, "`import` can stand only at the top level");
            return Err(error.with_help("move it out of all blocks but `~ rite`"));
        }
        if self.depth >= MAX_NESTING {
            return Err(self.too_deep(keyword));
        }
        let pos = self.here();
        let path = self.text("a path")?;
        if !self.is_at(TokenKind::LineEnd) {
            return Err(self.unexpected("the end of the line"));
        }
        self.imports.push(Import { path, pos, depth: self.depth + 1 });
        Ok(StatementKind::Import(self.imports.len() - 1))
    }

    fn assignment_or_expression(&mut self) -> Parsed<StatementKind> {
        let first = self.peek();
        let left = self.expression()?;
        if matches!(left.kind, ExprKind::Variable(_)) && self.is_at(TokenKind::Colon) {
            self.annotation(TokenKind::Colon)?;
            if !self.is_at(TokenKind::Assign) {
                return Err(self.unexpected("`=`"));
            }
        }
        let update = match self.peek().kind {
            TokenKind::Assign => None,
            TokenKind::Update(operator) => {
                Some(Operation { instr: arithmetic(operator), pos: self.here() })
            }
            _ => return Ok(StatementKind::Evaluate(left)),
        };
        let Some(target) = into_target(left) else {
            let error = self.error(first, "only a variable, an element or a field can be assigned");
            return Err(error.with_help("write `==` to compare"));
        };
        self.bump();
        let value = self.expression()?;
        Ok(StatementKind::Assign(Box::new(Assignment { target, update, value })))
    }
}

fn into_target(Expr { kind, pos: start }: Expr) -> Option<Target> {
    let (base, mut suffixes) = match kind {
        ExprKind::Variable(name) => return Some(Target::Variable(Word { name, pos: start })),
        ExprKind::Suffixed(base, suffixes) => (base, suffixes),
        _ => return None,
    };
    let last = suffixes.pop()?;
    let owner = Expr { kind: ExprKind::Suffixed(base, suffixes), pos: start };
    match last {
        Suffix::Index(index, pos) => Some(Target::Index { collection: owner, index, pos }),
        Suffix::Field(field, pos) => Some(Target::Field { map: owner, field, pos }),
        Suffix::Call(..) => None,
    }
}
