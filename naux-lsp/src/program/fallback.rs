//! Until a function has assigned its variable, a read finds the one of that name further out.
//! Two such variables must keep one name. A definite-assignment analysis tells them from those
//! that only share it by chance.

use naux_ir::frontend::BLOCK_WORDS;
use naux_ir::frontend::lexer::TokenKind;
use naux_ir::frontend::symbols::{DefinitionId, Role};

use super::Program;

/// A block that is open.
struct Block {
    was_assigned: bool,
    /// Whether each of its finished branches has assigned the variable, or left the function.
    do_all_assign: bool,
    /// Whether one of its branches always runs.
    is_exhaustive: bool,
    /// Around a function value, what the statement that holds it has open.
    statement: Statement,
}

#[derive(Clone, Copy, Default)]
struct Statement {
    brackets: usize,
    /// Whether the variable counts as assigned once it has ended.
    assigns: bool,
    is_case: bool,
    /// Whether it is a case with several patterns, of which one may not assign the variable.
    has_alternatives: bool,
}

impl Statement {
    fn surely_assigns(self) -> bool {
        self.assigns && !self.has_alternatives
    }
}

impl Program {
    /// The variable further out, if a read of this one may find it.
    pub(super) fn used_fallback(&self, id: DefinitionId) -> Option<DefinitionId> {
        let definition = self.definition(id);
        let fallback = definition.fallback?;
        let function = self.analysis.symbols.scope(definition.scope?).pos?;
        let file = function.file as usize;
        let tokens = self.files[file].tokens();
        let (mut blocks, mut statement) = (Vec::<Block>::new(), Statement::default());
        let mut is_assigned = false;
        for index in
            tokens.count_before(function.span.start)..tokens.count_before(function.span.end)
        {
            let (token, word) = (tokens.all[index], tokens.written(index));
            match token.kind {
                TokenKind::Open(_) => statement.brackets += 1,
                TokenKind::Close(_) => statement.brackets = statement.brackets.saturating_sub(1),
                TokenKind::LineEnd if statement.brackets == 0 => {
                    is_assigned |= std::mem::take(&mut statement).surely_assigns();
                }
                TokenKind::Comma if statement.is_case && statement.brackets == 0 => {
                    statement.has_alternatives = true;
                }
                TokenKind::Name if statement.is_case && statement.brackets == 0 && word == "if" => {
                    is_assigned |= statement.surely_assigns();
                }
                TokenKind::Name if tokens.kind(index, -1) == TokenKind::Tilde => match word {
                    _ if BLOCK_WORDS.contains(&word) => {
                        blocks.push(Block {
                            was_assigned: is_assigned,
                            do_all_assign: true,
                            is_exhaustive: matches!(word, "rite" | "unsafe"),
                            statement: std::mem::take(&mut statement),
                        });
                        // Nothing runs between a `~ match` and its first case.
                        statement.assigns = word == "match";
                    }
                    "else" | "case" | "catch" | "finally"
                        if let Some(block) = blocks.last_mut() =>
                    {
                        block.do_all_assign &= is_assigned;
                        block.is_exhaustive |=
                            word == "catch" || word == "else" && tokens.written(index + 1) != "if";
                        is_assigned = block.was_assigned;
                        statement.is_case = word == "case";
                    }
                    "end" if let Some(block) = blocks.pop() => {
                        is_assigned &= block.is_exhaustive && block.do_all_assign;
                        is_assigned |= block.was_assigned;
                        statement = block.statement;
                    }
                    "throw" => statement.assigns = true,
                    _ => {}
                },
                _ if word == "^" && tokens.kind(index, -1) == TokenKind::LineEnd => {
                    statement.assigns |= statement.brackets == 0;
                }
                _ => match self.occurrence(file, token.start).filter(|own| own.definition == id) {
                    Some(own) if own.role == Role::Write => statement.assigns = true,
                    Some(own) if own.role != Role::Outer && !is_assigned => return Some(fallback),
                    _ => {}
                },
            }
        }
        None
    }
}
