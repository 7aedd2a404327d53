//! Definite assignment: the variables that have a value on every path to an instruction.
//!
//! A variable never loses its value, except to a `MoveLocal`, after which nothing reads it. So
//! what holds at a `TryBegin` is exactly what its handler can count on.

use fixedbitset::FixedBitSet;

use super::blocks::{Block, Direction, WorkList, basic_blocks, sets_fit, words};
use crate::{Function, IrInstr};

/// For each instruction of a function in slot form, whether it is a `LoadLocal` or `HasLocal` whose
/// slot may have no value there. A slot has one after a store, a read, or a `HasLocal` that said so.
///
/// # Panics
///
/// If the function is not a result of the passes.
pub fn unset_reads(function: &Function) -> Vec<bool> {
    unset_reads_in(function, &basic_blocks(function))
}

pub(super) fn unset_reads_in(function: &Function, blocks: &[Block]) -> Vec<bool> {
    let code = &function.code;
    let assigns = |index: usize| match code[index] {
        IrInstr::StoreLocal(slot) | IrInstr::LoadLocal(slot) => Some(usize::from(slot)),
        _ => None,
    };
    let mut unset = vec![false; code.len()];
    let assignments =
        Assignments { function, blocks, variables: function.slot_count(), assigns: &assigns };
    assignments.walk(|index, assigned| {
        if let IrInstr::LoadLocal(slot) | IrInstr::HasLocal(slot) = code[index] {
            unset[index] = !assigned.contains(usize::from(slot));
        }
    });
    unset
}

/// The analysis of one function, whose parameters are its first variables.
pub(super) struct Assignments<'a> {
    pub function: &'a Function,
    pub blocks: &'a [Block],
    pub variables: usize,
    /// The variable that has a value once the instruction at this index is done.
    pub assigns: &'a dyn Fn(usize) -> Option<usize>,
}

impl Assignments<'_> {
    /// Visits each reachable instruction with the variables that surely have a value before it.
    pub fn walk(&self, mut visit: impl FnMut(usize, &FixedBitSet)) {
        let mut assigned = FixedBitSet::with_capacity(self.variables);
        assigned.insert_range(..self.function.params.len());
        let solved = self.solve(&assigned);
        // Without a solution: the first block runs to its end before any other.
        let mut after_first = FixedBitSet::new();
        for (number, block) in self.blocks.iter().enumerate() {
            if number > 0 {
                let at_top = solved.as_ref().and_then(|sets| sets[number].as_ref());
                assigned.clone_from(at_top.unwrap_or(&after_first));
            }
            for index in block.range.clone() {
                visit(index, &assigned);
                assigned.extend((self.assigns)(index));
            }
            if number == 0 && solved.is_none() {
                after_first.clone_from(&assigned);
            }
        }
    }

    /// The set at the top of each block, unless that costs too much.
    fn solve(&self, parameters: &FixedBitSet) -> Option<Vec<Option<FixedBitSet>>> {
        if self.blocks.len() == 1 || !sets_fit(self.blocks.len(), self.variables) {
            return None;
        }
        let mut sets = vec![None; self.blocks.len()];
        sets[0] = Some(parameters.clone());
        let mut work = WorkList::new(self.blocks, Direction::Forward);
        work.push(0);
        let mut assigned = FixedBitSet::new();
        while let Some(number) = work.pop() {
            let block = &self.blocks[number];
            work.spend(block.range.len() + words(self.variables))?;
            assigned.clone_from(sets[number].as_ref()?);
            assigned.extend(block.range.clone().filter_map(self.assigns));

            // The edge on which a tested slot has a value goes last, so that only it learns this.
            let edges = match self.function.code[block.range.clone()] {
                [.., IrInstr::HasLocal(slot), IrInstr::JumpIfFalse(_)] => {
                    [(block.jump, None), (block.next, Some(usize::from(slot)))]
                }
                [.., IrInstr::HasLocal(slot), IrInstr::JumpIfTrue(_)] => {
                    [(block.next, None), (block.jump, Some(usize::from(slot)))]
                }
                _ => [(block.next, None), (block.jump, None)],
            };
            for (successor, tested) in edges {
                let Some(successor) = successor else { continue };
                assigned.extend(tested);
                match &mut sets[successor] {
                    Some(known) if known.is_subset(&assigned) => continue,
                    Some(known) => known.intersect_with(&assigned),
                    unknown => *unknown = Some(assigned.clone()),
                }
                work.push(successor);
            }
        }
        Some(sets)
    }
}
