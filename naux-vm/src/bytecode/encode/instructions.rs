//! The bytecode for each IR instruction.

use std::rc::Rc;

use naux_ir::{Instr, IrInstr, Name, Operator};

use super::stack::Entry;
use super::{Encoder, Linker};
use crate::bytecode::{Callee, FunctionRef, MapLayout, Op, Operand, Reg, Test, Variable};
use crate::runtime::builtins::{Builtin, Intrinsic};
use crate::runtime::{Action, Binding};
use crate::value::{Key, Tag, TagSet, TypeId};
use crate::{Result, Value};

impl Encoder<'_> {
    fn constant(&mut self, value: Value) -> Operand {
        let constants = &mut self.pool.constants;
        Operand::Const(
            *self
                .scalars
                .entry((value.tag(), value.bits()))
                .or_insert_with(|| add(constants, value)),
        )
    }

    pub(super) fn push_constant(&mut self, value: Value) {
        let operand = self.constant(value);
        self.push(operand, false);
    }

    fn global(&mut self, binding: Rc<Binding>) -> Variable {
        Variable::Global(add(&mut self.pool.bindings, binding))
    }

    pub(super) fn load(&mut self, variable: Variable, name: &Name) {
        let name = add(&mut self.pool.names, name.clone());
        self.produce(|dst| Op::Load { dst, variable, name });
    }

    fn key(&mut self, name: &str) -> Result<u32> {
        Ok(add(&mut self.pool.keys, self.linker.heap.literal(name)?))
    }

    /// Emits a conditional jump. A backward one goes by way of a `Loop`, which counts the iteration.
    fn conditional(&mut self, target: usize, make: impl FnOnce(u32) -> Op) {
        if target > self.at {
            return self.emit(make(target as u32));
        }
        let pc = self.ops.len();
        self.resolved.extend([pc, pc + 1]);
        self.emit(make(pc as u32 + 2));
        self.emit(Op::Jump { target: pc as u32 + 3 });
        self.emit(Op::Loop { entry: 0, target: target as u32 });
    }

    fn branch(&mut self, test: Test, sense: bool, target: usize) {
        if let Test::Truth(Operand::Const(index)) = test
            && crate::ops::is_true(&self.pool.constants[index as usize]) != sense
        {
            return;
        }
        // Settling must not move a value away from under the test.
        self.window().for_each(|height| self.stack[height].is_last_use = false);
        self.settle_all();
        self.conditional(target, |target| Op::Branch { test, sense, target });
    }

    /// Emits a test, merged with the `Not`s and the forward jump that follow it.
    pub(super) fn test(&mut self, test: Test, mut sense: bool) {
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
        match (builtin.intrinsic, count) {
            (Some(Intrinsic::Len), 1) => {
                let src = self.pop();
                self.produce(|dst| Op::Len { dst, src });
            }
            (Some(Intrinsic::Push), _) => {
                let (list, src) = self.pop_pair();
                self.emit(Op::Push { list, src });
                self.push_constant(Value::NULL);
            }
            (Some(Intrinsic::GetIndex), _) => self.get_index(),
            (Some(Intrinsic::SetIndex), _) => {
                let (index, src) = self.pop_pair();
                let collection = self.pop_entry();
                self.set_index(collection.operand, index, src);
                self.stack.push(collection);
            }
            (Some(Intrinsic::WithLast), _) => self.append(builtin),
            _ => {
                let first = self.pop_run(count);
                self.produce(|dst| Op::CallBuiltin { dst, builtin, first, argc: count as u16 });
            }
        }
    }

    fn get_index(&mut self) {
        let (collection, index) = self.pop_pair();
        match self.text_key(index) {
            Some(key) => {
                self.produce(|dst| Op::GetField { dst, map: collection, key, is_index: true })
            }
            None => self.produce(|dst| Op::GetIndex { dst, collection, index }),
        }
    }

    fn set_index(&mut self, collection: Operand, index: Operand, src: Operand) {
        let op = match self.text_key(index) {
            Some(key) => Op::SetField { map: collection, key, src, is_index: true },
            None => Op::SetIndex { collection, index, src },
        };
        self.emit(op);
    }

    /// An index that is a text constant, as the name of a field.
    fn text_key(&mut self, index: Operand) -> Option<u32> {
        let Operand::Const(index) = index else { return None };
        let text =
            Some(&self.pool.constants[index as usize]).filter(|text| text.as_str().is_some());
        Some(add(&mut self.pool.keys, Key::borrow(text?)?.clone()))
    }

    fn append(&mut self, builtin: &'static Builtin) {
        let Entry { operand: Operand::Reg(list), is_last_use } = self.stack[self.stack.len() - 2]
        else {
            let first = self.pop_run(2);
            return self.produce(|dst| Op::CallBuiltin { dst, builtin, first, argc: 2 });
        };
        let (_, src) = self.pop_pair();
        let is_free = is_last_use && self.uses_of(list) == 0;
        let replaces = match self.upcoming() {
            Some(&IrInstr::StoreCell(cell)) => self.shared_cell(cell),
            Some(IrInstr::StoreGlobal(name)) => {
                Some(self.global(self.linker.names.variables.binding(name)))
            }
            _ => None,
        };
        self.produce(|dst| Op::Append {
            dst,
            builtin,
            list,
            src,
            consumes: is_free || dst == list,
            replaces,
        });
    }

    fn defined_function(&self, name: &Name) -> Option<Rc<Binding>> {
        let Linker { names, top_level, .. } = self.linker;
        (top_level.contains(name) || names.function(name).is_some())
            .then(|| names.functions.binding(name))
    }

    fn operator(&mut self, operator: Operator) {
        let (right, Entry { operand: left, is_last_use }) = (self.pop(), self.pop_entry());
        match operator {
            Operator::Arithmetic(op) => {
                let is_free =
                    matches!(left, Operand::Reg(left) if is_last_use && self.uses_of(left) == 0);
                self.produce(|dst| {
                    let consumes = (is_free || left == Operand::Reg(dst)) && left != right;
                    Op::Arithmetic { op, dst, left, right, consumes }
                });
            }
            Operator::Bitwise(op) => self.produce(|dst| Op::Bitwise { op, dst, left, right }),
            Operator::Comparison(op) => self.test(Test::Compare(op, left, right), true),
            Operator::In => self.test(Test::In(left, right), true),
            Operator::And => self.test(Test::Both(left, right), true),
            Operator::Or => self.test(Test::Either(left, right), true),
        }
    }

    fn action(&mut self, action: Action) {
        let src = self.pop();
        self.emit(Op::Emit { action, src });
    }

    pub(super) fn instruction(&mut self, instr: &IrInstr) -> Result<()> {
        use Instr::*;
        let Linker { heap, names, .. } = self.linker;
        let builtin = |name: &str| names.language.builtin(name).expect("links are checked");
        let view = instr.view();
        match view {
            ConstNum(_) | ConstInt(_) | ConstFloat(_) => {
                self.push_constant(instr.as_number().map(Value::from).unwrap_or_default());
            }
            ConstBool(&bool) => self.push_constant(bool.into()),
            ConstText(text) => self.push_constant(heap.literal(text)?.into_value()),
            PushNull => self.push_constant(Value::NULL),
            ConstBytes(bytes) => {
                let bytes = add(&mut self.pool.bytes, bytes.clone());
                self.produce(|dst| Op::NewBytes { dst, bytes });
            }
            Pop => _ = self.pop(),
            Dup | Dup2 => {
                let count = instr.stack_effect().pops;
                (0..count)
                    .for_each(|_| self.push(self.stack[self.stack.len() - count].operand, false));
            }

            LoadLocal(&slot) | MoveLocal(&slot) => {
                if self.unset_reads[self.at] {
                    let name =
                        add(&mut self.pool.names, self.layout.slots[usize::from(slot)].clone());
                    self.emit(Op::Require { src: slot + 1, name });
                }
                self.push(Operand::Reg(slot + 1), matches!(view, MoveLocal(_)));
            }
            StoreLocal(&slot) => self.store_register(slot + 1),
            HasLocal(&slot) if self.unset_reads[self.at] => self.test(Test::IsSet(slot + 1), true),
            HasLocal(_) => self.push_constant(true.into()),
            LoadCell(&cell) => self.load_cell(cell),
            HasCell(&cell) => self.has_cell(cell),
            LoadGlobal(name) => {
                let variable = self.global(names.variables.binding(name));
                self.load(variable, name);
            }
            StoreCell(&cell) => self.store_cell(cell),
            StoreGlobal(name) => {
                let variable = self.global(names.variables.binding(name));
                let [src] = self.pop_registers().map(Operand::Reg);
                self.emit(Op::Store { variable, src });
            }

            Operator(operator) => self.operator(operator),
            Neg => {
                let src = self.pop();
                self.produce(|dst| Op::Negate { dst, src });
            }
            Not => {
                let operand = self.pop();
                self.test(Test::Truth(operand), false);
            }

            Is(&wanted) => {
                let operand = self.pop();
                self.test(Test::Is(operand, wanted.into()), true);
            }

            Jump(&target) => {
                self.settle_all();
                let (is_forward, target) = (target > self.at, target as u32);
                self.emit(if is_forward {
                    Op::Jump { target }
                } else {
                    Op::Loop { entry: 0, target }
                });
            }
            JumpIfFalse(&target) | JumpIfTrue(&target) => {
                let operand = self.pop();
                self.branch(Test::Truth(operand), matches!(view, JumpIfTrue(_)), target);
            }
            LoopStart => self.loop_start(1, |state| Op::LoopStart { state }),
            RangeStart => self.loop_start(3, |state| Op::RangeStart { state }),
            EachStart => self.loop_start(1, |state| Op::EachStart { state }),
            RangeNext(&target) => {
                self.loop_step(target, 1, |state, [_, dst], target| Op::RangeNext {
                    state,
                    dst,
                    target,
                });
            }
            EachNext(&target) | EachNextPair(&target) => {
                let is_pair = matches!(view, EachNextPair(_));
                self.loop_step(target, 1 + usize::from(is_pair), |state, [key, dst], target| {
                    Op::EachNext { state, key: is_pair.then_some(key), dst, target }
                });
            }
            EachResume(&target) => {
                self.settle_all();
                let resume = Operand::Reg(self.temporary(self.stack.len() - 2));
                self.branch(
                    Test::Is(resume, TagSet::of(Tag::Closure).with(Tag::Object)),
                    false,
                    target,
                );
                self.produce(|dst| Op::Copy { dst, src: resume });
            }
            TryBegin(_) | TryKeep(_) => self.settle_all(),
            TryEnd => {}
            Throw | Return => {
                let src =
                    if self.stack.is_empty() { self.constant(Value::NULL) } else { self.pop() };
                self.emit(if matches!(view, Throw) {
                    Op::Throw { src }
                } else {
                    Op::Return { src }
                });
                // What follows is reached by a jump, with every place in its own register.
                self.stack.truncate(self.window().start);
            }

            CallBuiltin(name, &count) => self.call_builtin(builtin(name), count),
            CallFn(name, &count) => match self.defined_function(name) {
                Some(binding) => {
                    let callee = Callee::Binding(add(&mut self.pool.bindings, binding));
                    let first = self.pop_run(count);
                    self.produce(|dst| Op::Call { dst, callee, first, argc: count as u16 });
                }
                None => self.call_builtin(builtin(name), count),
            },
            CallValue(&count) => {
                let first = self.pop_run(count + 1) + 1;
                self.produce(|dst| Op::Call {
                    dst,
                    callee: Callee::Value,
                    first,
                    argc: count as u16,
                });
            }
            LoadFn(name) => match self.defined_function(name) {
                Some(binding) => {
                    let variable = self.global(binding);
                    self.load(variable, name);
                }
                None => self.push_constant(builtin(name).into()),
            },
            LoadBuiltin(name) => self.push_constant(builtin(name).into()),
            FindMethod(name) => {
                let selector = add(&mut self.pool.selectors, names.types.selector(heap, name)?);
                let src = self.pop();
                self.produce(|dst| Op::FindMethod { dst, src, selector });
            }
            MakeInstance(name) => {
                let (type_id, src) = (names.types.id(heap, name)?, self.pop_run(1));
                self.produce(|dst| Op::NewInstance { dst, src, type_id });
            }
            MakeClosure(name) => {
                let (function, captures) = &self.linker.nested[name];
                let captures = captures.iter().map(|&cell| self.cell(cell)).collect();
                let child = add(&mut self.pool.children, (FunctionRef::new(function), captures));
                self.produce(|dst| Op::Closure { dst, child });
            }

            MakeList(&count) => {
                let first = self.pop_run(count);
                self.produce(|dst| Op::NewList { dst, first, count: count as u16 });
            }
            MakeMap(names) => {
                let mut type_id = TypeId::NONE;
                if let Some(IrInstr::MakeInstance(name)) = self.upcoming() {
                    (type_id, self.next) = (self.linker.names.types.id(heap, name)?, self.next + 1);
                }
                let keys: Box<[_]> =
                    names.iter().map(|name| heap.literal(name)).collect::<Result<_>>()?;
                let shape = heap.shape_of(&keys).map(|shape| std::ptr::from_ref(shape) as usize);
                let (layout, first) = (
                    add(&mut self.pool.layouts, MapLayout { keys, shape, type_id }),
                    self.pop_run(names.len()),
                );
                self.produce(|dst| Op::NewMap { dst, first, layout });
            }
            LoadField(name) => {
                let (key, map) = (self.key(name)?, self.pop());
                self.produce(|dst| Op::GetField { dst, map, key, is_index: false });
            }
            StoreField(name) => {
                let (key, [map, src]) = (self.key(name)?, self.pop_registers().map(Operand::Reg));
                self.emit(Op::SetField { map, key, src, is_index: false });
            }
            LoadIndex => self.get_index(),
            StoreIndex => {
                let ((index, src), collection) = (self.pop_pair(), self.pop());
                self.set_index(collection, index, src);
            }

            ItemAddress(&stride) => {
                let [base, len, index] = self.pop_registers();
                self.produce(|dst| Op::ItemAddress { dst, stride, base, len, index });
            }
            LoadMemory(&access) => {
                let address = self.pop();
                self.produce(|dst| Op::LoadMemory { dst, access, address });
            }
            StoreMemory(&access) => {
                let (address, src) = self.pop_pair();
                self.emit(Op::StoreMemory { access, address, src });
            }

            EmitSay => self.action(Action::Say),
            EmitAsk => self.action(Action::Ask),
            EmitFetch => self.action(Action::Fetch),
            EmitText => self.action(Action::Text),
            EmitButton => self.action(Action::Button),
            EmitLog => self.action(Action::Log),
            EmitUi(kind) => {
                let src = self.constant(heap.text(kind)?);
                self.emit(Op::Emit { action: Action::Ui, src });
            }
            LoadReply => self.produce(|dst| Op::Reply { dst }),
            LoadVar(_) | StoreVar(_) | StoreOuter(_) => unreachable!("the slot form has no names"),
        }
        Ok(())
    }
}

/// Adds an item to a table, and gives its index.
pub(super) fn add<T>(table: &mut Vec<T>, item: T) -> u32 {
    table.push(item);
    table.len() as u32 - 1
}
