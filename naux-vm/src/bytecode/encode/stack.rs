//! The operand stack, as the encoder follows it.
//!
//! A slot or constant that is pushed stays where it is until something needs it in the stack's own
//! register, and a result goes straight to the slot that it is stored in.

use naux_ir::IrInstr;

use super::Encoder;
use crate::bytecode::{Op, Operand, Reg};

/// Only this many places at the top of the stack may be elsewhere, so that searching them is quick.
const WINDOW: usize = 8;

/// A place of the operand stack.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub operand: Operand,
    /// The operand is a register that nothing reads after this entry.
    pub is_last_use: bool,
}

impl<'a> Encoder<'a> {
    pub(super) fn temporary(&self, height: usize) -> Reg {
        (self.first_temporary + height) as Reg
    }

    #[inline(never)]
    pub(super) fn push(&mut self, operand: Operand, is_last_use: bool) {
        self.stack.push(Entry { operand, is_last_use });
        if let Some(height) = self.stack.len().checked_sub(WINDOW + 1) {
            self.settle(height);
        }
    }

    /// Pushes the place's own register.
    pub(super) fn push_settled(&mut self) {
        self.push(Operand::Reg(self.temporary(self.stack.len())), true);
    }

    pub(super) fn pop_entry(&mut self) -> Entry {
        self.stack.pop().expect("the verifier rules out underflow")
    }

    pub(super) fn pop(&mut self) -> Operand {
        self.pop_entry().operand
    }

    pub(super) fn pop_pair(&mut self) -> (Operand, Operand) {
        let right = self.pop();
        (self.pop(), right)
    }

    /// Pops `count` values into consecutive registers, and gives the first.
    #[inline(never)]
    pub(super) fn pop_run(&mut self, count: usize) -> Reg {
        let height = self.stack.len() - count;
        (height..self.stack.len()).for_each(|height| self.settle(height));
        self.stack.truncate(height);
        self.temporary(height)
    }

    /// Pops values that must be in registers, though not in consecutive ones.
    pub(super) fn pop_registers<const N: usize>(&mut self) -> [Reg; N] {
        let first = self.stack.len() - N;
        let registers = std::array::from_fn(|index| match self.stack[first + index].operand {
            Operand::Reg(register) => register,
            Operand::Const(_) => {
                self.settle(first + index);
                self.temporary(first + index)
            }
        });
        self.stack.truncate(first);
        registers
    }

    pub(super) fn window(&self) -> std::ops::Range<usize> {
        self.stack.len().saturating_sub(WINDOW + 1)..self.stack.len()
    }

    #[inline(never)]
    pub(super) fn uses_of(&self, register: Reg) -> usize {
        self.stack[self.window()]
            .iter()
            .filter(|entry| entry.operand == Operand::Reg(register))
            .count()
    }

    /// Puts the value at `height` into that place's own register.
    #[inline(never)]
    fn settle(&mut self, height: usize) {
        let dst = self.temporary(height);
        let settled = Entry { operand: Operand::Reg(dst), is_last_use: true };
        let entry = std::mem::replace(&mut self.stack[height], settled);
        self.assign(dst, entry);
    }

    #[inline(never)]
    pub(super) fn settle_all(&mut self) {
        self.window().for_each(|height| self.settle(height));
    }

    /// Settles what still refers to a slot that is about to change.
    fn detach(&mut self, register: Reg) {
        for height in self.window() {
            if self.stack[height].operand == Operand::Reg(register) {
                self.settle(height);
            }
        }
    }

    /// Pops into the register of a variable.
    pub(super) fn store_register(&mut self, register: Reg) {
        // The value stays on the stack meanwhile, so that nothing moves it away.
        if self.stack[self.stack.len() - 1].operand != Operand::Reg(register) {
            self.detach(register);
        }
        let entry = self.pop_entry();
        for height in self.window() {
            self.stack[height].is_last_use &= self.stack[height].operand != Operand::Reg(register);
        }
        self.assign(register, entry);
    }

    pub(super) fn assign(&mut self, dst: Reg, entry: Entry) {
        match entry.operand {
            Operand::Reg(src) if src == dst => {}
            Operand::Reg(src) if entry.is_last_use && self.uses_of(src) == 0 => {
                self.emit(Op::Move { dst, src })
            }
            src => self.emit(Op::Copy { dst, src }),
        }
    }

    /// The next instruction, if nothing jumps to it, so that it can be merged with this one.
    pub(super) fn upcoming(&self) -> Option<&'a IrInstr> {
        self.source.code.get(self.next).filter(|_| !self.is_target[self.next])
    }

    /// The slot that the next instruction stores to, which this one can write instead.
    #[inline(never)]
    pub(super) fn take_store(&mut self) -> Option<Reg> {
        match self.upcoming()? {
            &IrInstr::StoreLocal(slot) if self.uses_of(slot + 1) == 0 => {
                self.next += 1;
                Some(slot + 1)
            }
            _ => None,
        }
    }

    /// Emits an instruction with one result, whose operands are popped.
    pub(super) fn produce(&mut self, make: impl FnOnce(Reg) -> Op) {
        let slot = self.take_store();
        self.emit(make(slot.unwrap_or(self.temporary(self.stack.len()))));
        if slot.is_none() {
            self.push_settled();
        }
    }
}
