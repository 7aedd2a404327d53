//! `import`, with `as` or `for`.

use super::Parser;
use crate::frontend::MAX_NESTING;
use crate::frontend::ast::{Import, ImportedNames, Path, StatementKind};
use crate::frontend::lexer::TokenKind;

impl Parser<'_> {
    pub(super) fn import(&mut self) -> Option<StatementKind> {
        let keyword = self.bump();
        if !self.is_at_top_level() {
            let error = self.error(keyword, "`import` can stand only at the top level");
            self.fail(|_| error.with_help("move it out of all blocks but `~ rite`"));
            return None;
        }
        if self.depth >= MAX_NESTING {
            self.fail(|parser| parser.too_deep(keyword));
            return None;
        }
        let pos = self.here();
        let (path, names) = (self.text("a path")?, self.imported_names()?);
        self.expect(TokenKind::LineEnd, "the end of the line")?;
        self.imports.push(Import {
            path,
            pos,
            module: None,
            names,
            prefix: None,
            depth: self.depth + 1,
        });
        Some(StatementKind::Import(self.imports.len() - 1))
    }

    fn imported_names(&mut self) -> Option<ImportedNames> {
        if self.eat_word("as") {
            let name = self.expect(TokenKind::Name, "a name for the module")?;
            if self.written(name) == "bytes" {
                let error = self.error(name, "a module cannot be named `bytes`");
                self.fail(|_| {
                    error.with_help("`<bytes:` starts a literal, so choose another name")
                });
                return None;
            }
            return Some(ImportedNames::As(self.word(name)));
        }
        if !self.eat_word("for") {
            return Some(ImportedNames::Shared);
        }
        let mut names = Vec::new();
        while names.is_empty() || self.eat(TokenKind::Comma) {
            let is_variable = self.is_at(TokenKind::Variable);
            names.push(Path { parts: vec![self.binding("a name to import")?], is_variable });
        }
        Some(ImportedNames::For(names))
    }
}
