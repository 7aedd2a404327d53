//! The passes: from names to slots, and the optimiser.
//!
//! They take verified programs. None changes a result, an error or the order of effects. Calls and
//! taken backward jumps are metered, so each stays, with its position, wherever it can run.

mod assigned;
mod blocks;
mod captures;
mod cleanup;
mod compact;
mod constants;
mod fold;
mod jumps;
mod liveness;
mod rewrite;
mod scopes;
mod slots;
#[cfg(test)]
mod tests;

pub use assigned::unset_reads;
pub use captures::{Capture, captures};
pub use slots::{TopLevel, to_slots};

use crate::{Function, IrInstr, Program};

/// Ordinary code settles in two to four rounds. The cap keeps the time linear for the rest.
const MAX_ROUNDS: usize = 12;

/// Optimises a program in slot form. Functions that can no longer be made are dropped.
///
/// # Panics
///
/// If the program is not a result of the passes.
pub fn optimize(program: &mut Program) {
    let parents = program.parents();
    program.functions.iter_mut().for_each(optimize_function);
    drop_orphans(program, &parents);
}

fn optimize_function(function: &mut Function) {
    assert!(function.layout.is_some(), "`optimize` takes the slot form");
    // The moves of an earlier run are worked out anew, so no step below needs to know them.
    for instr in &mut function.code {
        if let IrInstr::MoveLocal(slot) = *instr {
            *instr = IrInstr::LoadLocal(slot);
        }
    }
    for _ in 0..MAX_ROUNDS {
        let changed =
            constants::propagate(function) | jumps::thread(function) | cleanup::clean(function);
        if !changed {
            break;
        }
    }
    compact::compact_and_move(function);
}

/// Drops the nested functions whose last `MakeClosure` a pass has removed, with their descendants.
/// They would otherwise count as top-level functions. `parents` dates from before the pass.
fn drop_orphans(program: &mut Program, parents: &[Option<usize>]) {
    if parents.iter().all(Option::is_none) {
        return;
    }
    let remaining = program.parents();
    let mut kept = (0..parents.len()).map(|function| {
        std::iter::successors(Some(function), |&inner| parents[inner])
            .all(|link| remaining[link] == parents[link])
    });
    program.functions.retain(|_| kept.next() == Some(true));
}

// The passes pass over all other instructions by their stack effects and targets.
const _: () = assert!(
    crate::IrInstr::ON_VARIABLES == 12,
    "an instruction that names a variable must be taught to each pass that follows variables"
);
