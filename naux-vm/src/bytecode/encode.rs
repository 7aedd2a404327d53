//! From the slot form of the IR to bytecode.
//!
//! The encoder follows the operand stack. A slot or constant that is pushed stays where it is
//! until something needs it in the stack's own register, and a result goes straight to the slot
//! that it is stored in.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;
use std::sync::Arc;

use naux_ir::verify::{self, Flow};
use naux_ir::{self as ir, IrInstr, Layout, Name, Pos, Program, SourceFile, passes};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Callee, Function, Handler, MapLayout, Op, Operand, Pool, Reg, Spot, Test, Variable};
use crate::builtins::{self, Builtin};
use crate::effects::Action;
use crate::runtime::top_level_names;
use crate::value::Tag;
use crate::{Binding, Fault, Origin, Result, Runtime, Value, vm};

/// The inner loop scales register numbers to fit 16 bits.
const MOST_REGISTERS: usize = 32_000;
/// Only this many places at the top of the stack may be elsewhere, so that searching them is quick.
const WINDOW: usize = 8;

/// Encodes a program in slot form whose links are checked. The entry comes first.
pub(crate) fn encode(runtime: &Runtime, program: &Program) -> Result<Vec<Rc<Function>>> {
    let parents = program.parents();
    let mut linker = Linker {
        runtime,
        files: program.files.as_slice().into(),
        top_level: top_level_names(program),
        nested: FxHashMap::default(),
    };
    // A function refers to those nested in it, so the deepest come first.
    let mut order: Vec<_> = (0..parents.len()).collect();
    let depth =
        |index: usize| std::iter::successors(parents[index], |&outer| parents[outer]).count();
    order.sort_by_cached_key(|&index| std::cmp::Reverse(depth(index)));
    let mut functions = vec![None; order.len()];
    for index in order {
        let source = &program.functions[index];
        let function = Encoder::encode(&linker, source, parents[index].is_some())?;
        if let (true, Some(layout)) = (function.is_nested, &source.layout) {
            linker.nested.insert(source.name.clone(), (function.clone(), &layout.captures));
        }
        functions[index] = Some(function);
    }
    Ok(functions.into_iter().flatten().collect())
}

struct Linker<'a> {
    runtime: &'a Runtime,
    files: Arc<[SourceFile]>,
    top_level: FxHashSet<Name>,
    nested: FxHashMap<Name, (Rc<Function>, &'a [u16])>,
}

/// A place of the operand stack.
#[derive(Clone, Copy)]
struct Entry {
    operand: Operand,
    /// The operand is a register that nothing reads after this entry.
    is_last_use: bool,
}

struct Encoder<'a> {
    linker: &'a Linker<'a>,
    source: &'a ir::Function,
    layout: &'a Layout,
    flow: Flow,
    unset_reads: Vec<bool>,
    is_target: Vec<bool>,
    first_cell: usize,
    first_temporary: usize,
    /// The IR instruction that is being encoded, and the one to look at next.
    at: usize,
    next: usize,
    stack: Vec<Entry>,
    /// Jump targets are IR indices until the end, except in the instructions listed in `resolved`.
    ops: Vec<Op>,
    resolved: FxHashSet<usize>,
    positions: Vec<Pos>,
    handlers: Vec<Option<Handler>>,
    pool: Pool,
    scalars: FxHashMap<(Tag, u64), u32>,
}

impl<'a> Encoder<'a> {
    fn encode(
        linker: &'a Linker<'a>,
        source: &'a ir::Function,
        is_nested: bool,
    ) -> Result<Rc<Function>> {
        let layout =
            source.layout.as_ref().ok_or_else(|| Fault::value("the function has no slots"))?;
        let flow = verify::analyze(source).map_err(Fault::value)?;
        let first_cell = 1 + layout.slots.len().max(source.params.len());
        let first_temporary = first_cell + layout.cells.len() - layout.captures.len();
        let register_count = first_temporary + flow.max_height + 1;
        if register_count > MOST_REGISTERS {
            return Err(Fault::limit(format!(
                "`{}` needs more than {MOST_REGISTERS} slots",
                source.name
            )));
        }
        let mut is_target = vec![false; source.code.len()];
        source.code.iter().filter_map(IrInstr::target).for_each(|target| is_target[target] = true);
        let mut encoder = Self {
            linker,
            source,
            layout,
            flow,
            unset_reads: passes::unset_reads(source),
            is_target,
            first_cell,
            first_temporary,
            at: 0,
            next: 0,
            stack: Vec::new(),
            ops: Vec::new(),
            resolved: FxHashSet::default(),
            positions: Vec::new(),
            handlers: Vec::new(),
            pool: Pool::default(),
            scalars: FxHashMap::default(),
        };
        encoder.prologue();
        let starts = encoder.body()?;
        let spots = encoder.resolve_jumps(&starts);
        let countdown = linker.runtime.tier().map_or(u32::MAX, |tier| tier.first_countdown());
        let Self { ops, positions, handlers, pool, .. } = encoder;
        Ok(Rc::new_cyclic(|this| Function {
            origin: Rc::new(Origin { name: source.name.clone(), files: linker.files.clone() }),
            parameter_count: source.params.len(),
            register_count,
            is_nested,
            quick: vm::quicken(&ops, &pool, countdown),
            ops: ops.into(),
            positions: positions.into(),
            handlers: handlers.into(),
            pool,
            spots,
            tier_state: OnceCell::new(),
            native_entry: Cell::new(0),
            call_countdown: Cell::new(countdown),
            this: this.clone(),
        }))
    }

    fn prologue(&mut self) {
        let reads = self.source.code.iter().zip(&self.unset_reads).filter(|(_, unset)| **unset);
        let slot = |(instr, _): (&IrInstr, _)| match *instr {
            IrInstr::LoadLocal(slot) | IrInstr::HasLocal(slot) => Some(slot + 1),
            _ => None,
        };
        let mut unset: Vec<_> = reads.filter_map(slot).collect();
        unset.sort_unstable();
        unset.dedup();
        unset.retain(|&register| usize::from(register) > self.source.params.len());
        unset.into_iter().for_each(|dst| self.emit(Op::Unset { dst }));
        (self.first_cell..self.first_temporary)
            .for_each(|dst| self.emit(Op::NewCell { dst: dst as Reg }));
    }

    /// Encodes the code, and gives the bytecode index of each IR instruction.
    fn body(&mut self) -> Result<Vec<u32>> {
        let mut starts = vec![0; self.source.code.len()];
        while let Some(instr) = self.source.code.get(self.next) {
            (self.at, self.next) = (self.next, self.next + 1);
            let Some(state) = self.flow.states[self.at] else { continue };
            if self.is_target[self.at] {
                let height = state.height as usize;
                self.stack.truncate(height);
                (self.stack.len()..height).for_each(|_| self.push_settled());
            }
            starts[self.at] = self.ops.len() as u32;
            self.instruction(instr)?;
            if self.is_target.get(self.next) == Some(&true)
                && self.source.code[self.next - 1].falls_through()
            {
                self.settle_all();
            }
        }
        Ok(starts)
    }

    fn resolve_jumps(&mut self, starts: &[u32]) -> Box<[Spot]> {
        let mut spots = vec![Spot { start: 0, last: self.ops.len() as u32 - 1 }];
        let mut spot_at = FxHashMap::default();
        for (pc, op) in self.ops.iter_mut().enumerate() {
            if let Some(target) = op.target_mut().filter(|_| !self.resolved.contains(&pc)) {
                *target = starts[*target as usize];
            }
            if let Op::Loop { spot, target } = op {
                *spot = *spot_at.entry(*target).or_insert_with(|| {
                    spots.push(Spot { start: *target, last: 0 });
                    spots.len() as u32 - 1
                });
                spots[*spot as usize].last = pc as u32;
            }
        }
        self.handlers
            .iter_mut()
            .flatten()
            .for_each(|handler| handler.target = starts[handler.target as usize]);
        spots.into()
    }

    fn emit(&mut self, op: Op) {
        let begin = self.flow.states[self.at].and_then(|state| state.handler);
        let handler = begin.and_then(|begin| {
            let height = self.flow.states[begin as usize]?.height;
            let target = self.source.code[begin as usize].target()? as u32;
            Some(Handler { target, register: self.temporary(height as usize) })
        });
        self.ops.push(op);
        self.positions.push(self.source.positions[self.at]);
        self.handlers.push(handler);
    }

    fn temporary(&self, height: usize) -> Reg {
        (self.first_temporary + height) as Reg
    }

    fn push(&mut self, operand: Operand, is_last_use: bool) {
        self.stack.push(Entry { operand, is_last_use });
        if let Some(height) = self.stack.len().checked_sub(WINDOW + 1) {
            self.settle(height);
        }
    }

    /// Pushes the place's own register.
    fn push_settled(&mut self) {
        self.push(Operand::Reg(self.temporary(self.stack.len())), true);
    }

    fn pop_entry(&mut self) -> Entry {
        self.stack.pop().expect("the verifier rules out underflow")
    }

    fn pop(&mut self) -> Operand {
        self.pop_entry().operand
    }

    fn pop_pair(&mut self) -> (Operand, Operand) {
        let right = self.pop();
        (self.pop(), right)
    }

    /// Pops `count` values into consecutive registers, and gives the first.
    fn pop_run(&mut self, count: usize) -> Reg {
        let height = self.stack.len() - count;
        (height..self.stack.len()).for_each(|height| self.settle(height));
        self.stack.truncate(height);
        self.temporary(height)
    }

    fn window(&self) -> std::ops::Range<usize> {
        self.stack.len().saturating_sub(WINDOW + 1)..self.stack.len()
    }

    fn uses_of(&self, register: Reg) -> usize {
        self.stack[self.window()]
            .iter()
            .filter(|entry| entry.operand == Operand::Reg(register))
            .count()
    }

    /// Puts the value at `height` into that place's own register.
    fn settle(&mut self, height: usize) {
        let dst = self.temporary(height);
        let settled = Entry { operand: Operand::Reg(dst), is_last_use: true };
        let entry = std::mem::replace(&mut self.stack[height], settled);
        self.assign(dst, entry);
    }

    fn settle_all(&mut self) {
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

    fn assign(&mut self, dst: Reg, entry: Entry) {
        match entry.operand {
            Operand::Reg(src) if src == dst => {}
            Operand::Reg(src) if entry.is_last_use && self.uses_of(src) == 0 => {
                self.emit(Op::Move { dst, src })
            }
            src => self.emit(Op::Copy { dst, src }),
        }
    }

    /// The next instruction, if nothing jumps to it, so that it can be merged with this one.
    fn upcoming(&self) -> Option<&'a IrInstr> {
        self.source.code.get(self.next).filter(|_| !self.is_target[self.next])
    }

    /// The slot that the next instruction stores to, which this one can write instead.
    fn take_store(&mut self) -> Option<Reg> {
        match self.upcoming()? {
            &IrInstr::StoreLocal(slot) if self.uses_of(slot + 1) == 0 => {
                self.next += 1;
                Some(slot + 1)
            }
            _ => None,
        }
    }

    /// Emits an instruction with one result, whose operands are popped.
    fn produce(&mut self, make: impl FnOnce(Reg) -> Op) {
        let slot = self.take_store();
        self.emit(make(slot.unwrap_or(self.temporary(self.stack.len()))));
        if slot.is_none() {
            self.push_settled();
        }
    }

    fn constant(&mut self, value: Value) -> Operand {
        let constants = &mut self.pool.constants;
        Operand::Const(
            *self
                .scalars
                .entry((value.tag(), value.bits()))
                .or_insert_with(|| add(constants, value)),
        )
    }

    fn push_constant(&mut self, value: Value) {
        let operand = self.constant(value);
        self.push(operand, false);
    }

    fn global(&mut self, binding: Rc<Binding>) -> Variable {
        Variable::Global(add(&mut self.pool.bindings, binding))
    }

    fn cell(&self, cell: u16) -> Variable {
        match usize::from(cell).checked_sub(self.layout.captures.len()) {
            Some(own) => Variable::Cell((self.first_cell + own) as Reg),
            None => Variable::Capture(cell),
        }
    }

    fn load(&mut self, variable: Variable, name: &Name) {
        let name = add(&mut self.pool.names, name.clone());
        self.produce(|dst| Op::Load { dst, variable, name });
    }

    fn key(&mut self, name: &str) -> Result<u32> {
        Ok(add(&mut self.pool.keys, self.linker.runtime.heap().key(name)?))
    }

    /// Emits a conditional jump. A backward one goes by way of a `Loop`, which counts the turn.
    fn conditional(&mut self, target: usize, make: impl FnOnce(u32) -> Op) {
        if target > self.at {
            return self.emit(make(target as u32));
        }
        let pc = self.ops.len();
        self.resolved.extend([pc, pc + 1]);
        self.emit(make(pc as u32 + 2));
        self.emit(Op::Jump { target: pc as u32 + 3 });
        self.emit(Op::Loop { spot: 0, target: target as u32 });
    }

    fn branch(&mut self, test: Test, sense: bool, target: usize) {
        // Settling must not move a value away from under the test.
        self.window().for_each(|height| self.stack[height].is_last_use = false);
        self.settle_all();
        self.conditional(target, |target| Op::Branch { test, sense, target });
    }

    /// Emits a test, merged with the `Not`s and the forward jump that follow it.
    fn test(&mut self, test: Test, mut sense: bool) {
        while let Some(IrInstr::Not) = self.upcoming() {
            (self.next, sense) = (self.next + 1, !sense);
        }
        match self.upcoming() {
            Some(jump @ &(IrInstr::JumpIfFalse(target) | IrInstr::JumpIfTrue(target)))
                if target > self.next =>
            {
                self.next += 1;
                self.branch(test, sense == matches!(jump, IrInstr::JumpIfTrue(_)), target);
            }
            _ => self.produce(|dst| Op::Test { dst, test, sense }),
        }
    }

    /// Emits the step of a loop, which gives `count` values.
    fn loop_step(
        &mut self,
        target: usize,
        count: usize,
        make: impl FnOnce(Reg, [Reg; 2], u32) -> Op,
    ) {
        self.settle_all();
        let height = self.stack.len();
        let mut results = [self.temporary(height), self.temporary(height + count - 1)];
        let slot = self.take_store();
        results[1] = slot.unwrap_or(results[1]);
        let state = self.temporary(height - 3);
        self.conditional(target, |target| make(state, results, target));
        (usize::from(slot.is_some())..count).for_each(|_| self.push_settled());
    }

    fn loop_start(&mut self, count: usize, make: impl FnOnce(Reg) -> Op) {
        let state = self.pop_run(count);
        self.emit(make(state));
        (0..3).for_each(|_| self.push_settled());
    }

    fn call_builtin(&mut self, builtin: &'static Builtin, count: usize) {
        match (builtin.name, count) {
            ("len", 1) => {
                let src = self.pop();
                self.produce(|dst| Op::Len { dst, src });
            }
            ("push", 2) => {
                let (list, src) = self.pop_pair();
                self.emit(Op::Push { list, src });
                self.push_constant(Value::NULL);
            }
            ("__index", 2) => self.get_index(),
            ("__setindex", 3) => {
                let (index, src) = self.pop_pair();
                let collection = self.pop_entry();
                self.emit(Op::SetIndex { collection: collection.operand, index, src });
                self.stack.push(collection);
            }
            _ => {
                let first = self.pop_run(count);
                self.produce(|dst| Op::CallBuiltin { dst, builtin, first, count: count as u16 });
            }
        }
    }

    fn get_index(&mut self) {
        let (collection, index) = self.pop_pair();
        self.produce(|dst| Op::GetIndex { dst, collection, index });
    }

    fn defined_function(&self, name: &Name) -> Option<Rc<Binding>> {
        let Linker { runtime, top_level, .. } = self.linker;
        (top_level.contains(name) || runtime.function(name).is_some())
            .then(|| runtime.function_binding(name))
    }

    fn operator(&mut self, instr: &IrInstr) {
        let (right, Entry { operand: left, is_last_use }) = (self.pop(), self.pop_entry());
        if let Some(op) = instr.as_arithmetic() {
            let is_free =
                matches!(left, Operand::Reg(left) if is_last_use && self.uses_of(left) == 0);
            self.produce(|dst| {
                let consumes = (is_free || left == Operand::Reg(dst)) && left != right;
                Op::Arithmetic { op, dst, left, right, consumes }
            });
        } else if let Some(op) = instr.as_bitwise() {
            self.produce(|dst| Op::Bitwise { op, dst, left, right });
        } else {
            let test = match (instr.as_comparison(), instr) {
                (Some(op), _) => Test::Compare(op, left, right),
                (_, IrInstr::And) => Test::Both(left, right),
                (_, IrInstr::Or) => Test::Either(left, right),
                _ => Test::In(left, right),
            };
            self.test(test, true);
        }
    }

    fn instruction(&mut self, instr: &IrInstr) -> Result<()> {
        use IrInstr::*;
        let (runtime, heap) = (self.linker.runtime, self.linker.runtime.heap());
        let builtin = |name: &str| builtins::find(name).expect("links are checked");
        match *instr {
            ConstNum(_) | ConstInt(_) | ConstFloat(_) => {
                self.push_constant(instr.as_number().map(Value::from).unwrap_or_default());
            }
            ConstBool(bool) => self.push_constant(bool.into()),
            ConstText(ref text) => self.push_constant(heap.text(text)?),
            PushNull => self.push_constant(Value::NULL),
            ConstBytes(ref bytes) => {
                let bytes = add(&mut self.pool.bytes, bytes.clone());
                self.produce(|dst| Op::NewBytes { dst, bytes });
            }
            Pop => _ = self.pop(),
            Dup | Dup2 => {
                let count = instr.stack_effect().pops;
                (0..count)
                    .for_each(|_| self.push(self.stack[self.stack.len() - count].operand, false));
            }

            LoadVar(_) | StoreVar(_) | StoreOuter(_) => unreachable!("the slot form has no names"),
            LoadLocal(slot) | MoveLocal(slot) => {
                if self.unset_reads[self.at] {
                    let name =
                        add(&mut self.pool.names, self.layout.slots[usize::from(slot)].clone());
                    self.emit(Op::Require { src: slot + 1, name });
                }
                self.push(Operand::Reg(slot + 1), matches!(instr, MoveLocal(_)));
            }
            StoreLocal(slot) => {
                // The value stays on the stack meanwhile, so that nothing moves it away.
                let top = self.stack.len() - 1;
                if self.stack[top].operand != Operand::Reg(slot + 1) {
                    self.detach(slot + 1);
                }
                let entry = self.pop_entry();
                self.window().for_each(|height| {
                    self.stack[height].is_last_use &=
                        self.stack[height].operand != Operand::Reg(slot + 1)
                });
                self.assign(slot + 1, entry);
            }
            HasLocal(slot) if self.unset_reads[self.at] => self.test(Test::IsSet(slot + 1), true),
            HasLocal(_) => self.push_constant(true.into()),
            LoadCell(cell) => self.load(self.cell(cell), &self.layout.cells[usize::from(cell)]),
            HasCell(cell) => self.test(Test::Has(self.cell(cell)), true),
            LoadGlobal(ref name) => {
                let variable = self.global(runtime.variable_binding(name));
                self.load(variable, name);
            }
            StoreCell(cell) => {
                let src = self.pop();
                self.emit(Op::Store { variable: self.cell(cell), src });
            }
            StoreGlobal(ref name) => {
                let (variable, src) = (self.global(runtime.variable_binding(name)), self.pop());
                self.emit(Op::Store { variable, src });
            }

            Add | Sub | Mul | Div | IntDiv | Mod | BitAnd | BitOr | BitXor | Shl | Shr | Eq
            | Ne | Gt | Ge | Lt | Le | In | And | Or => self.operator(instr),
            Neg => {
                let src = self.pop();
                self.produce(|dst| Op::Negate { dst, src });
            }
            Not => {
                let operand = self.pop();
                self.test(Test::Truth(operand), false);
            }

            Jump(target) => {
                self.settle_all();
                let (is_forward, target) = (target > self.at, target as u32);
                self.emit(if is_forward {
                    Op::Jump { target }
                } else {
                    Op::Loop { spot: 0, target }
                });
            }
            JumpIfFalse(target) | JumpIfTrue(target) => {
                let operand = self.pop();
                self.branch(Test::Truth(operand), matches!(instr, JumpIfTrue(_)), target);
            }
            LoopStart => self.loop_start(1, |state| Op::LoopStart { state }),
            RangeStart => self.loop_start(3, |state| Op::RangeStart { state }),
            EachStart => self.loop_start(1, |state| Op::EachStart { state }),
            RangeNext(target) => {
                self.loop_step(target, 1, |state, [_, dst], target| Op::RangeNext {
                    state,
                    dst,
                    target,
                });
            }
            EachNext(target) | EachNextPair(target) => {
                let is_pair = matches!(instr, EachNextPair(_));
                self.loop_step(target, 1 + usize::from(is_pair), |state, [key, dst], target| {
                    Op::EachNext { state, key: is_pair.then_some(key), dst, target }
                });
            }
            TryBegin(_) => self.settle_all(),
            TryEnd => {}
            Throw | Return => {
                let src =
                    if self.stack.is_empty() { self.constant(Value::NULL) } else { self.pop() };
                self.emit(if matches!(instr, Throw) {
                    Op::Throw { src }
                } else {
                    Op::Return { src }
                });
                // What follows is reached by a jump, with every place in its own register.
                self.stack.truncate(self.window().start);
            }

            CallBuiltin(ref name, count) => self.call_builtin(builtin(name), count),
            CallFn(ref name, count) => match self.defined_function(name) {
                Some(binding) => {
                    let callee = Callee::Binding(add(&mut self.pool.bindings, binding));
                    let first = self.pop_run(count);
                    self.produce(|dst| Op::Call { dst, callee, first, count: count as u16 });
                }
                None => self.call_builtin(builtin(name), count),
            },
            CallValue(count) => {
                let first = self.pop_run(count + 1) + 1;
                self.produce(|dst| Op::Call {
                    dst,
                    callee: Callee::Value,
                    first,
                    count: count as u16,
                });
            }
            LoadFn(ref name) => match self.defined_function(name) {
                Some(binding) => {
                    let variable = self.global(binding);
                    self.load(variable, name);
                }
                None => self.push_constant(builtin(name).into()),
            },
            MakeClosure(ref name) => {
                let (function, captures) = &self.linker.nested[name];
                let captures = captures.iter().map(|&cell| self.cell(cell)).collect();
                let child = add(&mut self.pool.children, (function.clone(), captures));
                self.produce(|dst| Op::Closure { dst, child });
            }

            MakeList(count) => {
                let first = self.pop_run(count);
                self.produce(|dst| Op::NewList { dst, first, count: count as u16 });
            }
            MakeMap(ref names) => {
                let keys: Box<[_]> =
                    names.iter().map(|name| heap.key(name)).collect::<Result<_>>()?;
                let shape = heap.shape_of(&keys).map(|shape| std::ptr::from_ref(shape) as usize);
                let (layout, first) = (
                    add(&mut self.pool.layouts, MapLayout { keys, shape }),
                    self.pop_run(names.len()),
                );
                self.produce(|dst| Op::NewMap { dst, first, layout });
            }
            LoadField(ref name) => {
                let (key, map) = (self.key(name)?, self.pop());
                self.produce(|dst| Op::GetField { dst, map, key });
            }
            StoreField(ref name) => {
                let (key, (map, src)) = (self.key(name)?, self.pop_pair());
                self.emit(Op::SetField { map, key, src });
            }
            LoadIndex => self.get_index(),
            StoreIndex => {
                let ((index, src), collection) = (self.pop_pair(), self.pop());
                self.emit(Op::SetIndex { collection, index, src });
            }

            EmitSay | EmitAsk | EmitFetch | EmitText | EmitButton | EmitLog => {
                let src = self.pop();
                Action::of(instr)
                    .into_iter()
                    .for_each(|action| self.emit(Op::Emit { action, src }));
            }
            EmitUi(ref kind) => {
                let src = self.constant(heap.text(kind)?);
                self.emit(Op::Emit { action: Action::Ui, src });
            }
            LoadReply => self.produce(|dst| Op::Reply { dst }),
        }
        Ok(())
    }
}

/// Adds an item to a table, and gives its index.
fn add<T>(table: &mut Vec<T>, item: T) -> u32 {
    table.push(item);
    table.len() as u32 - 1
}
