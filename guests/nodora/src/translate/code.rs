//! One function of the IR, as it is written.

use naux_ir::{Function, IrInstr, Name, Pos};

use crate::library;

pub(super) struct Code {
    function: Function,
    /// That of what is added next.
    pub pos: Pos,
}

/// A jump whose target is not known yet.
pub(super) struct Forward(usize);

pub(super) fn call(function: &library::Function, count: usize) -> IrInstr {
    IrInstr::CallBuiltin(function.builtin.name.into(), count)
}

impl Code {
    pub fn new(name: Name, params: Vec<Name>) -> Self {
        let mut function = Function::default();
        (function.name, function.params) = (name, params);
        Self { function, pos: Pos::default() }
    }

    pub fn name(&self) -> &str {
        &self.function.name
    }

    pub fn add(&mut self, instr: IrInstr) {
        self.function.code.push(instr);
        self.function.positions.push(self.pos);
    }

    pub fn extend(&mut self, instrs: impl IntoIterator<Item = IrInstr>) {
        instrs.into_iter().for_each(|instr| self.add(instr));
    }

    /// Takes a list and an item off the stack, and adds the one to the other.
    pub fn push_onto_list(&mut self) {
        self.extend([IrInstr::CallBuiltin("push".into(), 2), IrInstr::Pop]);
    }

    pub fn jump(&mut self, jump: fn(usize) -> IrInstr) -> Forward {
        self.add(jump(0));
        Forward(self.function.code.len() - 1)
    }

    /// Makes the jumps go to what is added next.
    pub fn land(&mut self, jumps: impl IntoIterator<Item = Forward>) {
        let here = self.function.code.len();
        for Forward(index) in jumps {
            self.function.code[index].target_mut().into_iter().for_each(|target| *target = here);
        }
    }

    /// Adds code that only `jumps` reach. Both ways go on after it.
    pub fn otherwise(
        &mut self,
        jumps: impl IntoIterator<Item = Forward>,
        instrs: impl IntoIterator<Item = IrInstr>,
    ) {
        let done = self.jump(IrInstr::Jump);
        self.land(jumps);
        self.extend(instrs);
        self.land([done]);
    }

    pub fn finish(self) -> Function {
        self.function
    }
}
