//! Jump threading.
//!
//! Backward jumps are metered, so none is changed or skipped. Nor is a loop's first instruction
//! skipped: every loop keeps its one way in.

use super::fold::Constant;
use crate::{Function, IrInstr};

/// Sends forward jumps straight to where they lead. True if the code changed.
pub(super) fn thread(function: &mut Function) -> bool {
    use IrInstr::{Jump, JumpIfFalse, JumpIfTrue};

    let code = &mut function.code;
    let mut starts_loop = vec![false; code.len()];
    for (index, instr) in code.iter().enumerate() {
        if let Some(target) = instr.target().filter(|&target| target <= index) {
            starts_loop[target] = true;
        }
    }
    let past_jump = |code: &[IrInstr], index: usize| match code[index] {
        Jump(target) if target > index && !starts_loop[index] => target,
        _ => index,
    };

    // From the end, so that each jump met on the way is threaded already.
    let mut changed = false;
    for index in (0..code.len() - 1).rev() {
        if let Some(constant) = Constant::pushed_by(&code[index]) {
            let user = past_jump(code, index + 1);
            let destination = match (&code[user], constant.takes(&code[user])) {
                _ if starts_loop[user] => None,
                (IrInstr::Pop, _) if user > index + 1 => Some(user + 1),
                (_, Some(false)) => Some(user + 1),
                (branch, Some(true)) => branch.target().filter(|&target| target > user),
                (_, None) => None,
            };
            // Dead code may end anyhow.
            if let Some(destination) = destination.filter(|&destination| destination < code.len()) {
                code[index] = Jump(destination);
                changed = true;
            }
        }
        if let Jump(target) | JumpIfFalse(target) | JumpIfTrue(target) = code[index]
            && target > index
        {
            let destination = past_jump(code, target);
            changed |= destination != target;
            if let Some(target) = code[index].target_mut() {
                *target = destination;
            }
        }
    }
    changed
}
