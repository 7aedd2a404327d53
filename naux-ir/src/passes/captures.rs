//! Finds the captured variables that need no cell, because they never change once a closure has them.

use super::assigned::Assignments;
use super::blocks::{Block, basic_blocks};
use crate::{Function, IrInstr, Layout, Program};

/// How closures get one of a layout's cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Capture {
    /// They share the variable.
    Shared,
    /// They get a copy of its value.
    Copied {
        /// Whether it may have none where it is read or captured.
        may_be_unset: bool,
    },
}

/// For each function of a program in slot form, how each of its cells is captured.
///
/// # Panics
///
/// If the program is not a result of the passes.
pub fn captures(program: &Program) -> Vec<Vec<Capture>> {
    let (functions, parents) = (&program.functions, program.parents());
    let indices = program.function_indices();
    let captures_of = |child: &str| &layout(&functions[indices[child]]).captures[..];
    let by_own_code = |function: &Function| {
        let mut modes = vec![Capture::Shared; layout(function).captures.len()];
        modes.extend(own_cells(function, &captures_of));
        modes
    };
    let mut modes: Vec<_> = functions.iter().map(by_own_code).collect();
    // The function that owns a cell, and the cell's number there.
    let origin = |mut function: usize, mut cell: usize| {
        while let Some((&outer, parent)) =
            layout(&functions[function]).captures.get(cell).zip(parents[function])
        {
            (function, cell) = (parent, outer.into());
        }
        (function, cell)
    };
    for (index, function) in functions.iter().enumerate() {
        for instr in &function.code {
            if let IrInstr::StoreCell(cell) = *instr
                && usize::from(cell) < layout(function).captures.len()
            {
                let (owner, cell) = origin(index, cell.into());
                modes[owner][cell] = Capture::Shared;
            }
        }
    }
    for (index, function) in functions.iter().enumerate() {
        for cell in 0..layout(function).captures.len() {
            let (owner, own) = origin(index, cell);
            modes[index][cell] = modes[owner][own];
        }
    }
    modes
}

fn layout(function: &Function) -> &Layout {
    function.layout.as_ref().expect("captures are found in the slot form")
}

/// What the function's own code allows for the cells that it makes.
fn own_cells<'a>(function: &Function, captures_of: &impl Fn(&str) -> &'a [u16]) -> Vec<Capture> {
    let (first_own, count) = (layout(function).captures.len(), layout(function).cells.len());
    if first_own == count {
        return Vec::new();
    }
    let (blocks, first_cell) = (basic_blocks(function), function.params.len());
    let assigns = |index: usize| match function.code[index] {
        IrInstr::StoreCell(cell) => Some(first_cell + usize::from(cell)),
        _ => None,
    };
    let earliest = earliest_reachable(function, &blocks);
    let mut may_be_unset = vec![false; count];
    let (mut stores_end, mut after_capture) = (vec![0; count], vec![usize::MAX; count]);
    let assignments =
        Assignments { function, blocks: &blocks, variables: first_cell + count, assigns: &assigns };
    assignments.walk(|index, assigned| {
        let mut read = |cell: usize| may_be_unset[cell] |= !assigned.contains(first_cell + cell);
        match &function.code[index] {
            &IrInstr::StoreCell(cell) => stores_end[usize::from(cell)] = index + 1,
            &IrInstr::LoadCell(cell) | &IrInstr::HasCell(cell) => read(cell.into()),
            IrInstr::MakeClosure(name) => {
                for cell in captures_of(name).iter().map(|&cell| usize::from(cell)) {
                    read(cell);
                    after_capture[cell] = after_capture[cell].min(earliest[index]);
                }
            }
            _ => {}
        }
    });
    let mode = |cell: usize| match stores_end[cell] <= after_capture[cell] {
        true => Capture::Copied { may_be_unset: may_be_unset[cell] },
        false => Capture::Shared,
    };
    (first_own..count).map(mode).collect()
}

/// For each instruction, an index below which nothing can run after it.
fn earliest_reachable(function: &Function, blocks: &[Block]) -> Vec<usize> {
    let mut earliest: Vec<_> = (0..function.code.len()).collect();
    for block in blocks {
        let targets = block.successors().map(|next| blocks[next].range.start);
        let last = &mut earliest[block.range.end - 1];
        *last = targets.fold(*last, usize::min);
    }
    for index in (1..earliest.len()).rev() {
        earliest[index - 1] = earliest[index - 1].min(earliest[index]);
    }
    for index in 0..earliest.len() {
        earliest[index] = earliest[earliest[index]];
    }
    earliest
}
