//! Constant propagation, folding and constant branches, in one analysis.
//!
//! As in Wegman and Zadeck's conditional constant propagation, an edge counts only once it can be
//! taken, so a chain of constant branches is settled in one run.

use smallvec::SmallVec;

use super::blocks::{Block, Direction, WorkList, basic_blocks};
use super::fold::{Constant, fold};
use super::rewrite::Rewriter;
use crate::{Function, IrInstr};

/// The facts about slots that a function may keep, shared out over its instructions.
const FACT_BUDGET: usize = 1 << 20;
/// The facts about slots that are kept at one point however long the function is.
const MIN_SLOT_FACTS: usize = 32;
/// The facts about the stack that cross into another block. Those nearest the top matter.
const STACK_FACTS_ON_EDGE: usize = 4;
/// Copying or comparing this many facts counts as one step.
const FACTS_PER_STEP: usize = 8;

/// What is known at one point. Both lists are sorted.
#[derive(Clone, Default)]
struct Facts {
    /// Slots with their constant, or with `None` if they surely have no value yet.
    slots: Vec<(u16, Option<Constant>)>,
    /// Constants on the stack, by the number of values under them.
    stack: Vec<(usize, Constant)>,
}

impl Facts {
    fn find(&self, slot: u16) -> Result<usize, usize> {
        self.slots.binary_search_by_key(&slot, |fact| fact.0)
    }

    fn slot(&self, slot: u16) -> Option<Option<Constant>> {
        self.find(slot).ok().map(|found| self.slots[found].1)
    }

    fn store(&mut self, slot: u16, value: Option<Constant>, capacity: usize) {
        match (self.find(slot), value) {
            (Ok(found), Some(_)) => self.slots[found].1 = value,
            (Ok(found), None) => drop(self.slots.remove(found)),
            (Err(gap), Some(_)) => {
                self.slots.insert(gap, (slot, value));
                // Slots are numbered as they first appear, so this forgets the oldest.
                if self.slots.len() > capacity {
                    self.slots.remove(0);
                }
            }
            (Err(_), None) => {}
        }
    }

    /// Keeps what `other` knows too. True if anything was lost.
    fn meet(&mut self, other: &Self) -> bool {
        let before = self.slots.len() + self.stack.len();
        self.slots.retain(|&(slot, value)| other.slot(slot) == Some(value));
        self.stack.retain(|fact| other.stack.contains(fact));
        self.slots.len() + self.stack.len() < before
    }
}

/// What the facts say about one instruction.
#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    Unknown,
    /// It replaces its operands by this constant and does nothing else.
    Gives(Constant),
    /// It is a conditional jump that is always, or never, taken.
    Jumps(bool),
}

/// Runs one block on facts instead of values.
struct Walker {
    facts: Facts,
    height: usize,
    capacity: usize,
}

impl Walker {
    fn step(&mut self, instr: &IrInstr) -> Outcome {
        let effect = instr.stack_effect();
        let base = self.height - effect.pops;
        let first_operand = self.facts.stack.partition_point(|fact| fact.0 < base);
        let known: SmallVec<[Constant; 2]> =
            self.facts.stack.drain(first_operand..).map(|fact| fact.1).collect();
        self.height = base + effect.pushes;

        let result = match (instr, &known[..]) {
            (IrInstr::StoreLocal(slot), _) => {
                self.facts.store(*slot, known.first().copied(), self.capacity);
                None
            }
            (IrInstr::LoadLocal(slot), _) => self.facts.slot(*slot).flatten(),
            (IrInstr::HasLocal(slot), _) => {
                self.facts.slot(*slot).map(|value| Constant::Bool(value.is_some()))
            }
            (IrInstr::Dup, &[value]) => {
                self.facts.stack.extend([(base, value), (base + 1, value)]);
                None
            }
            (IrInstr::JumpIfFalse(_) | IrInstr::JumpIfTrue(_), [condition]) => {
                return condition.takes(instr).map_or(Outcome::Unknown, Outcome::Jumps);
            }
            _ if known.len() == effect.pops => fold(instr, &known),
            _ => None,
        };
        let pushed = result.or_else(|| Constant::pushed_by(instr));
        self.facts.stack.extend(pushed.map(|value| (base, value)));
        result.map_or(Outcome::Unknown, Outcome::Gives)
    }
}

/// Replaces what has a constant result by that. True if the code changed.
pub(super) fn propagate(function: &mut Function) -> bool {
    let blocks = basic_blocks(function);
    let capacity = (FACT_BUDGET / function.code.len()).max(MIN_SLOT_FACTS);
    let mut solved = solve(function, &blocks, capacity).unwrap_or_default().into_iter();

    let mut changed = false;
    let mut out = Rewriter::new(function);
    for block in &blocks {
        let facts = solved.next().flatten().unwrap_or_default();
        let mut walker = Walker { facts, height: block.height, capacity };
        out.label();
        for index in block.range.clone() {
            let instr = &function.code[index];
            out.begin(index, function.positions[index]);
            let outcome = walker.step(instr);
            changed |= outcome != Outcome::Unknown;
            match outcome {
                Outcome::Unknown => out.push(instr.clone()),
                Outcome::Gives(value) => {
                    (0..instr.stack_effect().pops).for_each(|_| out.discard());
                    out.push(value.instr());
                }
                Outcome::Jumps(taken) => {
                    out.discard();
                    if let Some(target) = instr.target().filter(|_| taken) {
                        out.push(IrInstr::Jump(target));
                    }
                }
            }
        }
    }
    out.finish(function);
    changed
}

/// The facts at the top of each block that can be reached, unless finding them costs too much.
fn solve(function: &Function, blocks: &[Block], capacity: usize) -> Option<Vec<Option<Facts>>> {
    let mut at_top: Vec<Option<Facts>> = vec![None; blocks.len()];
    at_top[0] = Some(facts_at_call(function, capacity));
    if blocks.len() == 1 {
        // A block that jumps to itself starts with nothing known.
        return blocks[0].jump.is_none().then_some(at_top);
    }
    let mut work = WorkList::new(blocks, Direction::Forward);
    work.push(0);
    while let Some(number) = work.pop() {
        let block = &blocks[number];
        let code = &function.code[block.range.clone()];
        let facts = at_top[number].clone()?;
        work.spend(code.len() + facts.slots.len() / FACTS_PER_STEP)?;
        let mut flow_to = |successor: Option<usize>, facts: &Facts| {
            let Some(successor) = successor else { return };
            match &mut at_top[successor] {
                Some(known) => {
                    if known.meet(facts) {
                        work.push(successor);
                    }
                }
                unknown => {
                    *unknown = Some(facts.clone());
                    work.push(successor);
                }
            }
        };

        // An error may come before or after any store of the block.
        if block.handler.is_some() {
            let mut untouched = Facts { slots: facts.slots.clone(), stack: Vec::new() };
            for instr in code {
                if let IrInstr::StoreLocal(slot) = *instr {
                    untouched.store(slot, None, capacity);
                }
            }
            flow_to(block.handler, &untouched);
        }

        let mut walker = Walker { facts, height: block.height, capacity };
        let last = code.iter().fold(Outcome::Unknown, |_, instr| walker.step(instr));
        let stack = &mut walker.facts.stack;
        stack.drain(..stack.len().saturating_sub(STACK_FACTS_ON_EDGE));
        flow_to(block.next.filter(|_| last != Outcome::Jumps(true)), &walker.facts);
        flow_to(block.jump.filter(|_| last != Outcome::Jumps(false)), &walker.facts);
    }
    Some(at_top)
}

/// At a call only the parameters have values, which matters for the slots that are tested.
fn facts_at_call(function: &Function, capacity: usize) -> Facts {
    let tested = function.code.iter().filter_map(|instr| match *instr {
        IrInstr::HasLocal(slot) if usize::from(slot) >= function.params.len() => Some((slot, None)),
        _ => None,
    });
    let mut slots: Vec<_> = tested.collect();
    crate::sorting::sort_by(&mut slots, |a, b| a.0.cmp(&b.0));
    slots.dedup();
    slots.truncate(capacity);
    Facts { slots, stack: Vec::new() }
}
