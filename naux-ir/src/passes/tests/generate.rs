//! Turns random bytes into a valid program. Each instruction has a position of its own.

use crate::IrInstr::{self, *};
use crate::{Function, Name, Pos, Program};

const NAMES: [&str; 5] = ["a", "b", "c", "d", "%t"];
/// The entry never binds this name, so only a `StoreOuter` can give it a value at the top level.
const NOT_IN_ENTRY: &str = "c";

pub fn program(choices: &[u8]) -> Program {
    let mut generator = Generator { choices, functions: Vec::new(), current: 0 };
    generator.function(Vec::new(), 3);
    let mut line = 0;
    for function in &mut generator.functions {
        function.positions.resize_with(function.code.len(), || {
            line += 1;
            Pos::point(0, line, 1)
        });
    }
    Program { functions: generator.functions, files: Vec::new(), types: Vec::new() }
}

struct Generator<'a> {
    choices: &'a [u8],
    functions: Vec<Function>,
    current: usize,
}

impl Generator<'_> {
    fn choose(&mut self, count: usize) -> usize {
        self.choices.split_off_first().map_or(0, |&choice| usize::from(choice) % count)
    }

    fn one_of<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.choose(items.len())].clone()
    }

    fn name(&mut self) -> Name {
        let name = self.one_of(&NAMES);
        if self.current == 0 && name == NOT_IN_ENTRY { NAMES[0].into() } else { name.into() }
    }

    fn here(&self) -> usize {
        self.functions[self.current].code.len()
    }

    fn emit(&mut self, instr: IrInstr) -> usize {
        self.functions[self.current].code.push(instr);
        self.here() - 1
    }

    fn land(&mut self, jump: usize) {
        let here = self.here();
        *self.functions[self.current].code[jump].target_mut().unwrap() = here;
    }

    fn function(&mut self, params: Vec<Name>, depth: usize) -> Name {
        let name: Name = format!("f{}", self.functions.len()).into();
        let outer = std::mem::replace(&mut self.current, self.functions.len());
        self.functions.push(Function { name: name.clone(), params, ..Function::default() });
        // Most variables get a value, or nearly every run would end at its first read.
        for _ in 0..if self.current == 0 { 6 } else { self.choose(3) } {
            self.expression(0);
            let name = self.name();
            self.emit(StoreVar(name));
        }
        for _ in 0..3 {
            self.guarded(depth);
        }
        self.emit(Return);
        self.current = outer;
        name
    }

    fn block(&mut self, depth: usize) {
        for _ in 0..self.choose(5) {
            self.statement(depth);
        }
    }

    fn statement(&mut self, depth: usize) {
        let start = self.here();
        match self.choose(if depth == 0 { 6 } else { 15 }) {
            0..=5 => {
                let size = self.choose(3);
                self.expression(size);
                let name = self.name();
                let outer = if self.current == 0 { Pop } else { StoreOuter(name.clone()) };
                let store = StoreVar(name);
                let user =
                    self.one_of(&[EmitSay, EmitSay, store.clone(), store, outer, StoreLocal(0)]);
                self.emit(user);
            }
            6 | 7 => {
                let skip = self.condition();
                self.block(depth - 1);
                let end = self.emit(Jump(0));
                self.land(skip);
                self.block(depth - 1);
                self.land(end);
            }
            8 => {
                let exit = self.condition();
                self.block(depth - 1);
                let stay = self.condition();
                let leaves = self.choose(2) == 0;
                let leap = self.emit(Jump(start));
                self.land(stay);
                self.block(depth - 1);
                self.emit(Jump(start));
                self.land(exit);
                if leaves {
                    self.land(leap);
                }
            }
            9 => {
                self.block(depth - 1);
                self.expression(2);
                let again = self.one_of(&[JumpIfTrue(start), JumpIfFalse(start)]);
                self.emit(again);
            }
            10 | 11 => self.guarded(depth - 1),
            12 => {
                self.emit(ConstNum(2.0));
                self.emit(LoopStart);
                let next = self.emit(RangeNext(0));
                let name = self.name();
                self.emit(StoreVar(name));
                self.block(depth - 1);
                self.emit(Jump(next));
                self.land(next);
                (0..3).for_each(|_| _ = self.emit(Pop));
            }
            _ => {
                let params = vec![self.name()];
                let function = self.function(params, depth - 1);
                self.emit(MakeClosure(function));
                self.emit(StoreVar("call".into()));
                self.block(depth - 1);
                self.emit(LoadVar("call".into()));
                self.expression(1);
                self.emit(CallValue(1));
                self.emit(EmitSay);
            }
        }
    }

    /// A `try` whose handler shows a variable.
    fn guarded(&mut self, depth: usize) {
        let begin = self.emit(TryBegin(0));
        self.block(depth);
        self.statement(0);
        if self.choose(4) == 0 {
            self.expression(1);
            self.emit(Throw);
        }
        self.statement(0);
        self.emit(TryEnd);
        let end = self.emit(Jump(0));
        self.land(begin);
        self.emit(EmitSay);
        let name = self.name();
        self.emit(LoadVar(name));
        self.emit(EmitSay);
        self.block(0);
        self.land(end);
    }

    fn condition(&mut self) -> usize {
        self.expression(2);
        let branch = self.one_of(&[JumpIfFalse(0), JumpIfTrue(0)]);
        self.emit(branch)
    }

    fn expression(&mut self, depth: usize) {
        let last = match self.choose(if depth == 0 { 3 } else { 10 }) {
            // The model's replies vary, and the optimiser cannot know them.
            0 => LoadReply,
            1 | 2 => self.one_of(&[
                ConstNum(0.0),
                ConstNum(1.0),
                ConstNum(2.0),
                ConstNum(2.5),
                ConstFloat(1.0),
                ConstFloat(-0.0),
                ConstNum(f64::NAN),
                ConstInt(i64::MIN),
                ConstBool(true),
                PushNull,
            ]),
            3..=5 if self.choose(16) == 0 => LoadLocal(0),
            3..=5 => LoadVar(self.name()),
            6 => {
                self.expression(depth - 1);
                self.one_of(&[Not, Not, Neg])
            }
            7 | 8 => {
                self.expression(depth - 1);
                if self.choose(8) == 0 {
                    _ = self.emit(Dup)
                } else {
                    self.expression(depth - 1)
                }
                self.one_of(&[Add, Add, Sub, Mul, IntDiv, Shl, Eq, Ne, Lt, And, Or])
            }
            _ => {
                self.expression(depth - 1);
                let other = self.emit(JumpIfFalse(0));
                self.expression(depth - 1);
                let end = self.emit(Jump(0));
                self.land(other);
                self.expression(depth - 1);
                return self.land(end);
            }
        };
        self.emit(last);
    }
}
