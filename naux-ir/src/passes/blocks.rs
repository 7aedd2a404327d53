//! Basic blocks, and the work list that the analyses share.

use std::collections::BinaryHeap;
use std::ops::Range;

use crate::verify::analyze;
use crate::{Function, IrInstr};

/// The most words (16 MiB) that one analysis may keep in bit sets.
const MAX_SET_WORDS: usize = 1 << 21;
/// The steps that an analysis may take for each instruction, which keeps its time linear.
const STEPS_PER_INSTRUCTION: usize = 128;

/// A run of instructions that is entered at its top only and lies under one handler.
pub(super) struct Block {
    pub range: Range<usize>,
    /// The stack height at the top.
    pub height: usize,
    /// The block that control falls into.
    pub next: Option<usize>,
    /// The block that the last instruction names as its target.
    pub jump: Option<usize>,
    /// The block that an error in this one leads to.
    pub handler: Option<usize>,
}

impl Block {
    pub fn successors(&self) -> impl Iterator<Item = usize> {
        [self.next, self.jump, self.handler].into_iter().flatten()
    }
}

/// The reachable blocks of a verified function, in code order.
pub(super) fn basic_blocks(function: &Function) -> Vec<Block> {
    let code = &function.code;
    let states = analyze(function).expect("the passes take verified code and keep it so").states;
    let reachable =
        || states.iter().enumerate().filter_map(|(index, state)| Some((index, (*state)?)));

    let mut starts_block = vec![false; code.len() + 1];
    starts_block[0] = true;
    for (index, _) in reachable() {
        if let Some(target) = code[index].target() {
            starts_block[target] = true;
        }
        starts_block[index + 1] |=
            code[index].target().is_some() || matches!(code[index], IrInstr::TryEnd);
    }

    let mut blocks: Vec<Block> = Vec::new();
    let mut block_of = vec![0; code.len()];
    for (index, state) in reachable() {
        match blocks.last_mut() {
            Some(block) if !starts_block[index] => block.range.end = index + 1,
            _ => {
                let (range, height) = (index..index + 1, state.height as usize);
                blocks.push(Block { range, height, next: None, jump: None, handler: None });
            }
        }
        block_of[index] = blocks.len() - 1;
    }
    for block in &mut blocks {
        let last = &code[block.range.end - 1];
        let begin = states[block.range.start].and_then(|state| state.handler);
        block.next = last.falls_through().then(|| block_of[block.range.end]);
        block.jump = last.target().map(|target| block_of[target]);
        block.handler = begin.and_then(|begin| Some(block_of[code[begin as usize].target()?]));
    }
    blocks
}

/// The size of a set of `bits`, in words.
pub(super) fn words(bits: usize) -> usize {
    bits.div_ceil(64)
}

/// Whether an analysis may keep `count` sets of `bits`.
pub(super) fn sets_fit(count: usize, bits: usize) -> bool {
    count.saturating_mul(words(bits)) <= MAX_SET_WORDS
}

/// The order in which a [`WorkList`] prefers blocks.
#[derive(Clone, Copy)]
pub(super) enum Direction {
    Forward,
    Backward,
}

/// The blocks that an analysis must still visit, and the steps that it has left.
pub(super) struct WorkList {
    direction: Direction,
    queue: BinaryHeap<usize>,
    queued: Vec<bool>,
    steps_left: usize,
}

impl WorkList {
    pub fn new(blocks: &[Block], direction: Direction) -> Self {
        let instructions: usize = blocks.iter().map(|block| block.range.len()).sum();
        Self {
            direction,
            queue: BinaryHeap::new(),
            queued: vec![false; blocks.len()],
            steps_left: instructions * STEPS_PER_INSTRUCTION,
        }
    }

    pub fn push(&mut self, block: usize) {
        if !std::mem::replace(&mut self.queued[block], true) {
            self.queue.push(self.rank(block));
        }
    }

    pub fn pop(&mut self) -> Option<usize> {
        let rank = self.queue.pop()?;
        let block = self.rank(rank);
        self.queued[block] = false;
        Some(block)
    }

    /// `None` when the steps are used up; the analysis then falls back to a cheaper answer.
    pub fn spend(&mut self, steps: usize) -> Option<()> {
        self.steps_left = self.steps_left.checked_sub(steps)?;
        Some(())
    }

    /// Turns a block into its priority, and back.
    fn rank(&self, block: usize) -> usize {
        match self.direction {
            Direction::Forward => !block,
            Direction::Backward => block,
        }
    }
}
