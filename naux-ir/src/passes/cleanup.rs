//! Removes what has no effect: dead code, dead stores, values that are dropped, needless jumps.

use super::assigned::unset_reads_in;
use super::blocks::{Block, basic_blocks};
use super::liveness::Liveness;
use super::rewrite::Rewriter;
use crate::{Function, IrInstr};

/// What becomes of an instruction.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Kept,
    Removed,
    /// It only has to drop its operand.
    Discards,
}

/// True if the code changed.
pub(super) fn clean(function: &mut Function) -> bool {
    use IrInstr::{Jump, JumpIfFalse, JumpIfTrue, Not};

    let blocks = basic_blocks(function);
    let mut fates = find_dead_stores(function, &blocks);
    let code = &function.code;
    let mut is_target = vec![false; blocks.len()];
    blocks.iter().filter_map(|block| block.jump).for_each(|target| is_target[target] = true);

    let mut changed = false;
    let mut out = Rewriter::new(function);
    for (number, block) in blocks.iter().enumerate() {
        if is_target[number] {
            out.label();
        }
        let jumps_to_next = block.jump == Some(number + 1);
        for index in block.range.clone() {
            out.begin(index, function.positions[index]);
            match (fates[index], &code[index]) {
                (Fate::Removed, _) => {}
                (Fate::Discards, instr) => {
                    changed |= *instr != IrInstr::Pop;
                    out.discard();
                }
                (_, Jump(_)) if jumps_to_next => {}
                (_, JumpIfFalse(_) | JumpIfTrue(_)) if jumps_to_next => {
                    changed = true;
                    out.discard();
                }
                (_, branch @ &(JumpIfFalse(mut target) | JumpIfTrue(mut target))) => {
                    let mut on_true = matches!(branch, JumpIfTrue(_));
                    while out.retract_if(|last| *last == Not) {
                        on_true = !on_true;
                    }
                    // A branch over a lone forward jump is that jump, on the opposite condition.
                    if let Jump(beyond) = code[index + 1]
                        && beyond > index + 1
                        && block.jump == Some(number + 2)
                        && !is_target[number + 1]
                    {
                        fates[index + 1] = Fate::Removed;
                        (target, on_true) = (beyond, !on_true);
                    }
                    out.push(if on_true { JumpIfTrue(target) } else { JumpIfFalse(target) });
                }
                (Fate::Kept, instr) => out.push(instr.clone()),
            }
        }
    }
    changed |= out.next_index() != code.len();
    out.finish(function);
    changed
}

/// Finds the stores that nothing reads, and the reads that only feed those or a `Pop`.
fn find_dead_stores(function: &Function, blocks: &[Block]) -> Vec<Fate> {
    let unset = unset_reads_in(function, blocks);
    let liveness = Liveness::new(function, blocks);
    let mut fates = vec![Fate::Kept; function.code.len()];
    for block in blocks {
        let mut live = liveness.at_end(block);
        for index in block.range.clone().rev() {
            let instr = &function.code[index];
            let is_dropped = index + 1 < block.range.end && fates[index + 1] == Fate::Discards;
            match *instr {
                IrInstr::Pop => fates[index] = Fate::Discards,
                IrInstr::StoreLocal(slot) if !live.contains(slot) => fates[index] = Fate::Discards,
                IrInstr::LoadLocal(_) if is_dropped && !unset[index] => {
                    fates[index..=index + 1].fill(Fate::Removed);
                }
                _ => live.step_back(instr),
            }
        }
    }
    fates
}
