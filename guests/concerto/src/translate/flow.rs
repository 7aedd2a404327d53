//! What is on the stack, and which `try`s are open, before each instruction.
//!
//! Compiled code reaches one place with different heights, and leaves a `try` without closing it.
//! At a join the lower stack counts, and a `try` is open only between its start and its handler.

use std::collections::BTreeSet;

use crate::module::Op;

/// Paths that keep changing each other's stacks are refused after so many steps an instruction.
const STEPS_PER_INSTRUCTION: usize = 200;

/// A stack, as its top cell. Stacks share their lower cells.
type Stack = usize;
const EMPTY: Stack = 0;

#[derive(Clone, Copy, Default)]
struct Cell {
    below: Stack,
    height: usize,
    /// The instruction that made the value or opened the `try`, if all paths agree.
    maker: Option<usize>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct State {
    values: Stack,
    handlers: Stack,
}

pub(super) struct Flow<'a> {
    code: &'a [Op],
    cells: Vec<Cell>,
    /// For each instruction that is reached, and for the end.
    before: Vec<Option<State>>,
    /// Where a jump to each place goes: to the `try`'s end in place of a later clause.
    destinations: Vec<usize>,
    /// For each `CATCH`, the next one of its `try`.
    next_clauses: Vec<Option<usize>>,
    waiting: BTreeSet<usize>,
    steps: usize,
}

/// An instruction and what is wrong with it.
pub(super) type Mistake = (usize, String);

impl<'a> Flow<'a> {
    pub fn of(code: &'a [Op]) -> Result<Self, Mistake> {
        let mut flow = Self {
            code,
            cells: vec![Cell::default()],
            before: vec![None; code.len() + 1],
            destinations: (0..=code.len()).collect(),
            next_clauses: vec![None; code.len()],
            waiting: BTreeSet::new(),
            steps: 0,
        };
        flow.find_clauses()?;
        flow.reach(0, State::default());
        while let Some(index) = flow.waiting.pop_first().filter(|&index| index < code.len()) {
            flow.step(index)?;
            flow.check_steps(index)?;
        }
        Ok(flow)
    }

    fn check_steps(&mut self, index: usize) -> Result<(), Mistake> {
        self.steps += 1;
        match self.steps > STEPS_PER_INSTRUCTION * self.code.len() {
            true => Err((index, "the paths through the function are too tangled".into())),
            false => Ok(()),
        }
    }

    /// The handler and the end of a `try` that has the compiler's layout.
    fn clauses_of(&self, index: usize) -> Option<(usize, usize)> {
        let Op::TryBegin(handler) = self.code[index] else { return None };
        match self.code.get(index..handler)? {
            [.., Op::TryEnd, Op::Jump(end)] if *end > handler => Some((handler, *end)),
            _ => None,
        }
    }

    fn find_clauses(&mut self) -> Result<(), Mistake> {
        for index in 0..self.code.len() {
            if matches!(self.code[index], Op::TryBegin(handler) if handler <= index) {
                return Err((index, "a handler must come after its `TRY_BEGIN`".into()));
            }
            let Some((mut clause, end)) = self.clauses_of(index) else { continue };
            let mut place = clause + 1;
            while place < end {
                if let Op::Catch(_) = self.code[place] {
                    (self.next_clauses[clause], self.destinations[place]) = (Some(place), end);
                    clause = place;
                }
                place = self.clauses_of(place).map_or(place + 1, |(_, inner_end)| inner_end);
                self.check_steps(index)?;
            }
        }
        for index in (0..self.code.len()).rev() {
            self.destinations[index] = self.destinations[self.destinations[index]];
        }
        Ok(())
    }

    fn step(&mut self, index: usize) -> Result<(), Mistake> {
        let (op, mut state) = (&self.code[index], self.before[index].unwrap_or_default());
        let ((pops, pushes), height) = (op.stack_effect(), self.height(state));
        if pops > height {
            return Err((
                index,
                format!("stack underflow: it takes {pops} from a stack of {height}"),
            ));
        }
        let (top, second) = (self.operand(index, 0), self.operand(index, 1));
        state.values = self.cut(state.values, height - pops);
        let made = match op {
            Op::Dup => [top, top],
            Op::Swap => [top, second],
            _ => [Some(index); 2],
        };
        for &maker in &made[..pushes] {
            state.values = self.push(state.values, maker);
        }
        match *op {
            Op::Return | Op::Throw => return Ok(()),
            Op::Jump(target) => {
                self.reach(self.destination(target), state);
                return Ok(());
            }
            Op::JumpIf(_, target) => self.reach(self.destination(target), state),
            Op::TryBegin(handler) => {
                let values = self.push(state.values, None);
                self.reach(handler, State { values, ..state });
                state.handlers = self.push(state.handlers, Some(index));
            }
            Op::TryEnd => state.handlers = self.cells[state.handlers].below,
            Op::Catch(Some(_)) => {
                self.next_clause(index).into_iter().for_each(|next| self.reach(next, state))
            }
            _ => {}
        }
        self.reach(self.destination(index + 1), state);
        Ok(())
    }

    fn reach(&mut self, target: usize, mut state: State) {
        while let Some(start) = self.cells[state.handlers].maker
            && !(start < target && Some(target) < self.code[start].target())
        {
            state.handlers = self.cells[state.handlers].below;
            self.steps += 1;
        }
        if let Some(known) = self.before[target] {
            state = State {
                values: self.join(known.values, state.values),
                handlers: self.join(known.handlers, state.handlers),
            };
        }
        if self.before[target].replace(state) != Some(state) {
            self.waiting.insert(target);
        }
    }

    /// What both stacks have, which is `known` itself if that adds nothing.
    fn join(&mut self, known: Stack, other: Stack) -> Stack {
        let height = self.cells[known].height.min(self.cells[other].height);
        let known = self.cut(known, height);
        let (mut left, mut right) = (known, self.cut(other, height));
        let (mut makers, mut has_changed) = (Vec::new(), false);
        while left != right {
            let (own, other) = (self.cells[left], self.cells[right]);
            let common = own.maker.filter(|_| own.maker == other.maker);
            has_changed |= common != own.maker;
            makers.push(common);
            (left, right) = (own.below, other.below);
            self.steps += 1;
        }
        if has_changed {
            makers.into_iter().rev().fold(left, |below, maker| self.push(below, maker))
        } else {
            known
        }
    }

    fn cut(&mut self, mut stack: Stack, height: usize) -> Stack {
        while self.cells[stack].height > height {
            stack = self.cells[stack].below;
            self.steps += 1;
        }
        stack
    }

    fn push(&mut self, below: Stack, maker: Option<usize>) -> Stack {
        self.cells.push(Cell { below, height: self.cells[below].height + 1, maker });
        self.cells.len() - 1
    }

    pub fn before(&self, index: usize) -> Option<State> {
        self.before[index]
    }

    pub fn height(&self, state: State) -> usize {
        self.cells[state.values].height
    }

    pub fn open_handlers(&self, state: State) -> usize {
        self.cells[state.handlers].height
    }

    /// The instruction that made an operand of the one at `index`; 0 is the top.
    pub fn operand(&self, index: usize, depth: usize) -> Option<usize> {
        let stack = (0..depth).fold(self.before[index]?.values, |stack, _| self.cells[stack].below);
        self.cells[stack].maker.filter(|_| stack != EMPTY)
    }

    pub fn destination(&self, target: usize) -> usize {
        self.destinations[target]
    }

    pub fn next_clause(&self, index: usize) -> Option<usize> {
        self.next_clauses[index]
    }
}
