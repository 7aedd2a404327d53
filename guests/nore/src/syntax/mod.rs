//! From the text of a file to its declarations.

pub(crate) mod ast;
mod declarations;
mod expressions;
mod lexer;
mod statements;

use std::collections::VecDeque;

use naux_ir::frontend::MAX_NESTING;
use naux_ir::scanner::Scanner;
use naux_ir::{Name, Pos};
use rustc_hash::FxHashMap;

use crate::diagnostics::{Checked, Diagnostics, Reported};
use ast::{Declaration, DeclarationKind, Word};
use lexer::{Kind, Token};

/// The words that start a declaration and never stand inside one.
const DECLARATION_STARTS: [&str; 8] =
    ["func", "value", "struct", "enum", "table", "import", "pub", "native"];

/// The declarations that could be read. After an error it goes on with the next.
pub(crate) fn parse(text: &str, file: u32, diagnostics: &mut Diagnostics) -> Vec<Declaration> {
    let text = Scanner::new(text, file);
    let mut parser = Parser {
        text,
        ahead: VecDeque::new(),
        diagnostics,
        depth: 0,
        is_before_body: false,
        declared: FxHashMap::default(),
        mentions: None,
    };
    let mut declarations = Vec::new();
    while parser.peek().kind != Kind::End && !parser.diagnostics.is_full() {
        let start = parser.peek().pos;
        match parser.declaration() {
            Ok(declaration) => {
                let name = declaration.name.text.clone();
                parser.declared.extend(Declared::of(&declaration.kind).map(|sort| (name, sort)));
                declarations.push(declaration);
            }
            Err(Reported) => parser.skip_declaration(start),
        }
    }
    declarations
}

struct Parser<'a, 'd> {
    text: Scanner<'a>,
    ahead: VecDeque<Token<'a>>,
    diagnostics: &'d mut Diagnostics,
    depth: usize,
    /// Whether a `{` may open the body of a `for`.
    is_before_body: bool,
    declared: FxHashMap<Name, Declared>,
    /// Those of the global that is being read.
    mentions: Option<Vec<Vec<Word>>>,
}

/// What an earlier declaration has made of a name. The code of a mistake after it depends on that.
#[derive(Clone, Copy, PartialEq)]
enum Declared {
    Module,
    Record,
    Enum,
}

impl Declared {
    fn of(kind: &DeclarationKind) -> Option<Self> {
        match kind {
            DeclarationKind::Import { .. } => Some(Self::Module),
            DeclarationKind::Record(..) => Some(Self::Record),
            DeclarationKind::Enum(_) => Some(Self::Enum),
            DeclarationKind::Function { .. } | DeclarationKind::Global(..) => None,
        }
    }
}

impl<'a> Parser<'a, '_> {
    fn peek_at(&mut self, distance: usize) -> &Token<'a> {
        while self.ahead.len() <= distance {
            self.ahead.push_back(lexer::next_token(&mut self.text, self.diagnostics));
        }
        &self.ahead[distance]
    }

    fn peek(&mut self) -> &Token<'a> {
        self.peek_at(0)
    }

    fn advance(&mut self) -> Token<'a> {
        let next = self.ahead.pop_front();
        next.unwrap_or_else(|| lexer::next_token(&mut self.text, self.diagnostics))
    }

    fn eat(&mut self, text: &str) -> bool {
        self.peek().is(text).then(|| self.advance()).is_some()
    }

    /// Reports that the next token is not what is `expected`.
    fn missing(&mut self, code: &'static str, expected: &str) -> Reported {
        let token = self.peek().clone();
        if token.kind == Kind::Broken {
            return Reported;
        }
        let message = format!("expected {expected}, but found {}", token.describe());
        self.diagnostics.report(token.pos, code, message)
    }

    fn expect(&mut self, text: &str, code: &'static str) -> Checked<Pos> {
        let pos = self.peek().pos;
        self.eat(text).then_some(pos).ok_or_else(|| self.missing(code, &format!("`{text}`")))
    }

    fn word(&mut self, code: &'static str) -> Checked<Word> {
        if self.peek().kind != Kind::Name {
            return Err(self.missing(code, "a name"));
        }
        let token = self.advance();
        Ok(Word { text: token.text.into(), pos: token.pos })
    }

    /// Names with dots between them. Each may be a field, which nests.
    fn path(&mut self) -> Checked<Vec<Word>> {
        let (depth, mut path) = (self.depth, vec![self.word("P003")?]);
        while self.eat(".") {
            self.descend()?;
            let is_variant =
                path.len() == 1 && self.declared.get(&path[0].text) == Some(&Declared::Enum);
            path.push(self.word(if is_variant { "P044" } else { "P003" })?);
        }
        self.depth = depth;
        Ok(path)
    }

    fn mention(&mut self, path: &[Word]) {
        if let Some(mentions) = &mut self.mentions {
            mentions.push(path.to_vec());
        }
    }

    /// Items with commas between them, up to and with `end`, whose absence is the error `code`.
    fn list<T>(
        &mut self,
        (end, code): (&str, &'static str),
        may_trail: bool,
        mut item: impl FnMut(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let mut items = Vec::new();
        while !((items.is_empty() || may_trail) && self.eat(end)) {
            if end == "}" && self.peek().kind == Kind::End {
                return Err(self.missing(code, "`}`"));
            }
            items.push(item(self)?);
            if self.eat(end) {
                break;
            } else if !self.eat(",") {
                return Err(self.missing(code, &format!("`,` or `{end}`")));
            }
        }
        Ok(items)
    }

    fn descend(&mut self) -> Checked<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            let (pos, message) =
                (self.peek().pos, format!("this is nested more than {MAX_NESTING} deep"));
            return Err(self.diagnostics.report(pos, "P102", message));
        }
        Ok(())
    }

    /// Parses one level further in.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        let depth = self.depth;
        let parsed = self.descend().and_then(|()| parse(self));
        self.depth = depth;
        parsed
    }

    /// Goes to what starts the next declaration. A keyword within a line may be a misused name.
    fn skip_declaration(&mut self, start: Pos) {
        (self.depth, self.is_before_body, self.mentions) = (0, false, None);
        loop {
            let token = self.peek();
            let is_start = DECLARATION_STARTS.iter().any(|word| token.is(word));
            if token.kind == Kind::End || is_start && token.pos != start && token.pos.column == 1 {
                return;
            }
            self.advance();
        }
    }
}
