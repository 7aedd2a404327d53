//! Liveness: the slots whose present value may still be read or tested.
//!
//! Any instruction under a handler may fail, so what the handler needs is live all the way.

use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

use super::blocks::{Block, Direction, WorkList, sets_fit, words};
use crate::{Function, IrInstr};

pub(super) struct Liveness<'a> {
    function: &'a Function,
    at_top: AtTop,
}

/// The slots that are live at the top of the blocks.
enum AtTop {
    Each(Vec<FixedBitSet>),
    /// The cheaper answer, one set for all: every slot that some block reads before it stores it.
    Any(FixedBitSet),
}

/// The live slots at a point, on the way back through a block.
pub(super) struct Live<'a> {
    slots: FixedBitSet,
    for_handler: Option<&'a FixedBitSet>,
}

impl Live<'_> {
    pub fn slots(&self) -> &FixedBitSet {
        &self.slots
    }

    pub fn contains(&self, slot: u16) -> bool {
        self.slots.contains(usize::from(slot))
    }

    /// Goes from after the instruction to before it.
    pub fn step_back(&mut self, instr: &IrInstr) {
        match *instr {
            IrInstr::LoadLocal(slot) | IrInstr::HasLocal(slot) => self.slots.insert(slot.into()),
            IrInstr::StoreLocal(slot) => {
                let needed = self.for_handler.is_some_and(|set| set.contains(slot.into()));
                self.slots.set(slot.into(), needed);
            }
            _ => {}
        }
    }
}

impl<'a> Liveness<'a> {
    pub fn new(function: &'a Function, blocks: &[Block]) -> Self {
        Self::solve(function, blocks).unwrap_or_else(|| Self::estimate(function, blocks))
    }

    pub fn at_top(&self, block: usize) -> &FixedBitSet {
        match &self.at_top {
            AtTop::Each(sets) => &sets[block],
            AtTop::Any(set) => set,
        }
    }

    pub fn at_end(&self, block: &Block) -> Live<'_> {
        let mut slots = FixedBitSet::with_capacity(self.function.slot_count());
        for successor in block.successors() {
            slots.union_with(self.at_top(successor));
        }
        Live { slots, for_handler: block.handler.map(|handler| self.at_top(handler)) }
    }

    fn solve(function: &'a Function, blocks: &[Block]) -> Option<Self> {
        let slot_count = function.slot_count();
        if !sets_fit(blocks.len(), slot_count) {
            return None;
        }
        let mut work = WorkList::new(blocks, Direction::Backward);
        let mut predecessors = vec![SmallVec::<[usize; 2]>::new(); blocks.len()];
        for (number, block) in blocks.iter().enumerate() {
            work.push(number);
            block.successors().for_each(|successor| predecessors[successor].push(number));
        }
        let empty = vec![FixedBitSet::with_capacity(slot_count); blocks.len()];
        let mut liveness = Self { function, at_top: AtTop::Each(empty) };
        while let Some(number) = work.pop() {
            let block = &blocks[number];
            work.spend(block.range.len() + words(slot_count) + predecessors[number].len())?;
            let mut live = liveness.at_end(block);
            function.code[block.range.clone()].iter().rev().for_each(|instr| live.step_back(instr));
            let slots = live.slots;
            if let AtTop::Each(sets) = &mut liveness.at_top
                && sets[number] != slots
            {
                sets[number] = slots;
                predecessors[number].iter().for_each(|&predecessor| work.push(predecessor));
            }
        }
        Some(liveness)
    }

    fn estimate(function: &'a Function, blocks: &[Block]) -> Self {
        let mut exposed = FixedBitSet::with_capacity(function.slot_count());
        let mut stored_in = vec![None; function.slot_count()];
        for (number, block) in blocks.iter().enumerate() {
            for instr in &function.code[block.range.clone()] {
                match *instr {
                    IrInstr::StoreLocal(slot) => stored_in[usize::from(slot)] = Some(number),
                    IrInstr::LoadLocal(slot) | IrInstr::HasLocal(slot)
                        if stored_in[usize::from(slot)] != Some(number) =>
                    {
                        exposed.insert(slot.into());
                    }
                    _ => {}
                }
            }
        }
        Self { function, at_top: AtTop::Any(exposed) }
    }
}
