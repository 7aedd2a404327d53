//! The variables that closures capture. One that is copied lies in its register without a cell.

use naux_ir::passes::Capture;

use super::Encoder;
use super::instructions::add;
use crate::bytecode::{Op, Operand, Reg, Test, Variable};

impl Encoder<'_> {
    /// What holds the cell, or the value if that is copied.
    pub(super) fn cell(&self, cell: u16) -> Variable {
        match usize::from(cell).checked_sub(self.layout.captures.len()) {
            Some(own) => Variable::Cell((self.first_cell + own) as Reg),
            None => Variable::Capture(cell),
        }
    }

    pub(super) fn shared_cell(&self, cell: u16) -> Option<Variable> {
        (self.captures[usize::from(cell)] == Capture::Shared).then(|| self.cell(cell))
    }

    /// The register with the value of a copied variable, which may be no value.
    fn fetch(&mut self, cell: u16) -> Reg {
        if let Variable::Cell(register) = self.cell(cell) {
            return register;
        }
        let dst = self.temporary(self.stack.len());
        self.emit(Op::LoadCaptured { dst, index: cell });
        dst
    }

    pub(super) fn load_cell(&mut self, cell: u16) {
        let (name, holder) = (&self.layout.cells[usize::from(cell)], self.cell(cell));
        match (self.captures[usize::from(cell)], holder) {
            (Capture::Shared, _) => self.load(holder, name),
            (Capture::Copied { may_be_unset: false }, Variable::Capture(index)) => {
                self.produce(|dst| Op::LoadCaptured { dst, index });
            }
            (Capture::Copied { may_be_unset }, _) => {
                let src = self.fetch(cell);
                if may_be_unset {
                    let name = add(&mut self.pool.names, name.clone());
                    self.emit(Op::Require { src, name });
                }
                self.push(Operand::Reg(src), holder != Variable::Cell(src));
            }
        }
    }

    pub(super) fn has_cell(&mut self, cell: u16) {
        match self.captures[usize::from(cell)] {
            Capture::Shared => self.test(Test::Has(self.cell(cell)), true),
            Capture::Copied { may_be_unset: false } => self.push_constant(true.into()),
            Capture::Copied { may_be_unset: true } => {
                let register = self.fetch(cell);
                self.test(Test::IsSet(register), true);
            }
        }
    }

    pub(super) fn store_cell(&mut self, cell: u16) {
        match (self.shared_cell(cell), self.cell(cell)) {
            (None, Variable::Cell(register)) => self.store_register(register),
            (_, variable) => {
                let [src] = self.pop_registers().map(Operand::Reg);
                self.emit(Op::Store { variable, src });
            }
        }
    }
}
