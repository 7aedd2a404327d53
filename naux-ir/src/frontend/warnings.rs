//! Finds code that is valid but cannot be what was meant.

use super::ast::{Block, Statement, StatementKind};
use super::diagnostics::Diagnostics;

/// Checks a block and all blocks in it, but for those of functions.
pub(super) fn check(block: &Block, diagnostics: &mut Diagnostics) {
    unreachable_code(block, diagnostics);
    for inner in block.iter().flat_map(Statement::blocks) {
        check(inner, diagnostics);
    }
}

/// Warns of the first statement that would run after one that leaves the block.
fn unreachable_code(block: &Block, diagnostics: &mut Diagnostics) {
    // After an error in the blocks, the statements may have been meant for different ones.
    if diagnostics.are_scopes_unsure() {
        return;
    }
    let mut sound = block.iter().filter(|statement| !diagnostics.is_in_broken_line(statement.pos));
    let Some(exit) = sound.find(|statement| leaves_block(statement)) else { return };
    let Some(dead) = sound.find(|statement| !is_declaration(statement)) else { return };
    let warning = diagnostics.warning("unreachable", dead.pos, "this code can never run");
    let warning = diagnostics.relate(warning, exit.pos, "the block always ends here");
    diagnostics.warn(dead.pos, warning.with_help("remove it, or move it before that line"));
}

fn leaves_block(statement: &Statement) -> bool {
    use StatementKind::{Break, Continue, Rethrow, Return, Throw};
    matches!(statement.kind, Return(_) | Throw(_) | Rethrow | Break | Continue)
}

/// Whether the statement has an effect without being run, as an import has by its functions.
fn is_declaration(statement: &Statement) -> bool {
    match &statement.kind {
        StatementKind::Function(_)
        | StatementKind::Type(_)
        | StatementKind::Outer(_)
        | StatementKind::Import(_) => true,
        StatementKind::Rite(body) => body.iter().all(is_declaration),
        _ => false,
    }
}
