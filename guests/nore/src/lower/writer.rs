//! The code of one function, with the height of its operand stack and its temporaries.

use naux_ir::code::{Code, Forward};
use naux_ir::number::Number;
use naux_ir::{Function, IrInstr, Name, Pos};

pub(super) struct Writer {
    code: Code,
    /// A `break` may leave an expression whose operands wait on the stack.
    pub height: usize,
    /// How many are in use. Whoever notes this may set it back when its own are done with.
    pub temporaries: usize,
}

impl Writer {
    pub fn new(name: Name, parameters: Vec<Name>) -> Self {
        Self { code: Code::new(name, parameters), height: 0, temporaries: 0 }
    }

    /// Sets the position of what is added next.
    pub fn at(&mut self, pos: Pos) -> &mut Self {
        self.code.pos = pos;
        self
    }

    pub fn here(&self) -> usize {
        self.code.here()
    }

    pub fn add(&mut self, instr: IrInstr) -> &mut Self {
        self.count(&instr);
        self.code.add(instr);
        self
    }

    fn count(&mut self, instr: &IrInstr) {
        let effect = instr.stack_effect();
        // Code after a `return` or a panic may take what was never pushed.
        self.height = self.height.saturating_sub(effect.pops) + effect.pushes;
    }

    pub fn int(&mut self, int: i64) -> &mut Self {
        self.add(IrInstr::number(Number::Int(int)))
    }

    pub fn float(&mut self, float: f64) -> &mut Self {
        self.add(IrInstr::number(Number::Float(float)))
    }

    pub fn load(&mut self, name: &Name) -> &mut Self {
        self.add(IrInstr::LoadVar(name.clone()))
    }

    pub fn pop(&mut self, count: usize) -> &mut Self {
        (0..count).fold(self, |out, _| out.add(IrInstr::Pop))
    }

    pub fn builtin(&mut self, name: &str, count: usize) -> &mut Self {
        self.add(IrInstr::CallBuiltin(name.into(), count))
    }

    /// Calls a builtin that ends the run.
    pub fn panic(&mut self, builtin: &str, count: usize) {
        self.builtin(builtin, count).add(IrInstr::Throw);
    }

    pub fn temporary(&mut self) -> Name {
        self.temporaries += 1;
        format!("%t{}", self.temporaries).into()
    }

    /// Takes the top value into a temporary.
    pub fn hold(&mut self) -> Name {
        let name = self.temporary();
        self.add(IrInstr::StoreVar(name.clone()));
        name
    }

    pub fn jump(&mut self, jump: fn(usize) -> IrInstr) -> Forward {
        self.count(&jump(0));
        self.code.jump(jump)
    }

    /// Takes a bool, and jumps if it is `when`.
    pub fn jump_if(&mut self, when: bool) -> Forward {
        self.jump(if when { IrInstr::JumpIfTrue } else { IrInstr::JumpIfFalse })
    }

    pub fn land(&mut self, jumps: impl IntoIterator<Item = Forward>) {
        self.code.land(jumps);
    }

    /// Takes a bool, and adds code for each of its values. Both must leave the same height.
    pub fn either(&mut self, if_true: impl FnOnce(&mut Self), if_false: impl FnOnce(&mut Self)) {
        let (otherwise, height) = (self.jump_if(false), self.height);
        if_true(self);
        let done = self.jump(IrInstr::Jump);
        self.land([otherwise]);
        self.height = height;
        if_false(self);
        self.land([done]);
    }

    /// Adds a panic that only `failures` reach.
    pub fn on_failure(&mut self, failures: Vec<Forward>, panic: impl FnOnce(&mut Self)) {
        let passed = self.jump(IrInstr::Jump);
        self.land(failures);
        panic(self);
        self.land([passed]);
    }

    pub fn finish(self) -> Function {
        self.code.finish()
    }
}
