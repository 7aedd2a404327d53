//! One function of the IR, as another language's translator writes it.

use crate::{Function, IrInstr, Name, Pos};

/// A function so far.
pub struct Code {
    function: Function,
    /// That of what is added next.
    pub pos: Pos,
}

/// A jump whose target is not known yet.
pub struct Forward(usize);

impl Code {
    /// A function without instructions.
    pub fn new(name: Name, params: Vec<Name>) -> Self {
        Self { function: Function { name, params, ..Function::default() }, pos: Pos::default() }
    }

    /// The function's name.
    pub fn name(&self) -> &str {
        &self.function.name
    }

    /// The index of what is added next.
    pub fn here(&self) -> usize {
        self.function.code.len()
    }

    /// Adds an instruction.
    pub fn add(&mut self, instr: IrInstr) {
        self.function.code.push(instr);
        self.function.positions.push(self.pos);
    }

    /// Adds instructions.
    pub fn extend(&mut self, instrs: impl IntoIterator<Item = IrInstr>) {
        instrs.into_iter().for_each(|instr| self.add(instr));
    }

    /// Takes a list and an item off the stack, and adds the one to the other with the builtin `push`.
    pub fn push_onto_list(&mut self) {
        self.extend([IrInstr::CallBuiltin("push".into(), 2), IrInstr::Pop]);
    }

    /// Adds a jump, which must be landed later.
    pub fn jump(&mut self, jump: fn(usize) -> IrInstr) -> Forward {
        self.add(jump(0));
        Forward(self.here() - 1)
    }

    /// Makes the jump go to `index`.
    pub fn land_at(&mut self, jump: Forward, index: usize) {
        self.function.code[jump.0].target_mut().into_iter().for_each(|target| *target = index);
    }

    /// Makes the jumps go to what is added next.
    pub fn land(&mut self, jumps: impl IntoIterator<Item = Forward>) {
        jumps.into_iter().for_each(|jump| self.land_at(jump, self.here()));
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

    /// The function.
    pub fn finish(self) -> Function {
        self.function
    }
}
