//! A function's code as it grows, with labels for forward jumps.

use crate::{Function, IrInstr, Pos};

/// A place further on in the code.
#[derive(Clone, Copy)]
pub(super) struct Label(usize);

#[derive(Default)]
pub(super) struct Code {
    instrs: Vec<IrInstr>,
    positions: Vec<Pos>,
    /// For each label that is not placed yet, the instructions that jump to it.
    waiting: Vec<Vec<usize>>,
    /// Whether the last instruction never goes on, and no jump leads past it.
    is_closed: bool,
}

impl Code {
    #[inline(never)]
    pub fn emit(&mut self, instr: IrInstr, pos: Pos) {
        self.is_closed = !instr.falls_through();
        self.instrs.push(instr);
        self.positions.push(pos);
    }

    /// The index of the next instruction.
    pub fn next_index(&self) -> usize {
        self.instrs.len()
    }

    #[inline(never)]
    pub fn label(&mut self) -> Label {
        self.waiting.push(Vec::new());
        Label(self.waiting.len() - 1)
    }

    /// Emits an instruction whose target is `label`.
    #[inline(never)]
    pub fn jump(&mut self, instr: fn(usize) -> IrInstr, label: Label, pos: Pos) {
        self.waiting[label.0].push(self.instrs.len());
        self.emit(instr(0), pos);
    }

    /// Whether control may get to the next instruction.
    pub fn is_open(&self) -> bool {
        !self.is_closed
    }

    /// Makes `label` mean the next instruction.
    #[inline(never)]
    pub fn place(&mut self, label: Label) {
        let here = self.instrs.len();
        for index in std::mem::take(&mut self.waiting[label.0]) {
            if let Some(target) = self.instrs[index].target_mut() {
                *target = here;
            }
            self.is_closed = false;
        }
    }

    pub fn finish(mut self, end: Pos, function: &mut Function) {
        if self.is_open() {
            self.emit(IrInstr::Return, end);
        }
        (function.code, function.positions) = (self.instrs, self.positions);
    }
}
