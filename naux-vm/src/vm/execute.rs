//! What each instruction does to the registers of its frame.

use crate::bytecode::{Callee, Child, Function, Op, Operand, Reg, Test, Variable};
use crate::ops::{self, memory};
use crate::value::{Tag, ValueCell};
use crate::{Fault, Heap, Result, Runtime, Value};

/// What the call stack is to do after an instruction.
pub(super) enum Control {
    Next,
    Jump(u32),
    Loop { entry: u32, target: u32 },
    Call { closure: Value, dst: Reg, first: Reg, argc: usize },
    Return(Value),
}

/// The value that holds a cell variable, or is a copied one.
fn holder(variable: Variable, registers: &[Value]) -> Option<&Value> {
    match variable {
        Variable::Cell(register) => Some(&registers[usize::from(register)]),
        Variable::Capture(index) => registers[0].as_closure()?.captures().get(usize::from(index)),
        Variable::Global(_) => None,
    }
}

/// The tag of `variable`, for a frame of `function` with these registers.
pub fn variable_tag(function: &Function, variable: Variable, registers: &[Value]) -> Tag {
    variable_cell(function, variable, registers).tag()
}

#[inline]
fn variable_cell<'a>(
    function: &'a Function,
    variable: Variable,
    registers: &'a [Value],
) -> &'a ValueCell {
    match variable {
        Variable::Global(index) => &function.pool.bindings[index as usize].value,
        _ => holder(variable, registers)
            .and_then(Value::as_cell)
            .expect("the encoder made this cell"),
    }
}

pub(super) fn new_closure(
    heap: &Heap,
    (function, captures): &Child,
    registers: &[Value],
) -> Result<Value> {
    let captured = |&variable| holder(variable, registers).cloned().unwrap_or_default();
    heap.closure(function, captures.iter().map(captured))
}

fn run(registers: &mut [Value], first: Reg, count: usize) -> &mut [Value] {
    &mut registers[usize::from(first)..][..count]
}

fn loop_state(registers: &mut [Value], state: Reg) -> &mut [Value; 3] {
    registers[usize::from(state)..].first_chunk_mut().expect("a loop has three registers")
}

/// Calls with `args`, and releases those that the callee leaves.
#[inline(always)]
pub fn with_arguments(
    args: &mut [Value],
    call: impl FnOnce(&mut [Value]) -> Result<Value>,
) -> Result<Value> {
    /// Compiled code has its arguments in plain memory, which a host's panic would not clean up.
    struct Released<'a>(&'a mut [Value]);

    impl Drop for Released<'_> {
        #[inline(always)]
        fn drop(&mut self) {
            self.0.iter_mut().for_each(|arg| drop(arg.take()));
        }
    }

    let released = Released(args);
    call(released.0)
}

fn answer(function: &Function, test: Test, registers: &[Value]) -> Result<bool> {
    let read = |operand| function.read(operand, registers);
    Ok(match test {
        Test::Compare(op, left, right) => ops::compare(op, read(left), read(right))?,
        Test::In(item, collection) => ops::contains(read(item), read(collection))?,
        Test::Truth(operand) => ops::is_true(read(operand)),
        Test::Both(left, right) => ops::is_true(read(left)) && ops::is_true(read(right)),
        Test::Either(left, right) => ops::is_true(read(left)) || ops::is_true(read(right)),
        Test::Is(operand, tags) => tags.has(read(operand).tag()),
        Test::IsSet(register) => registers[usize::from(register)].tag() != Tag::Unset,
        Test::Has(variable) => variable_cell(function, variable, registers).tag() != Tag::Unset,
    })
}

/// Runs one instruction, as far as it concerns this frame.
pub(super) fn execute(
    runtime: &Runtime,
    function: &Function,
    op: &Op,
    registers: &mut [Value],
) -> Result<Control> {
    let (pool, heap) = (&function.pool, runtime.heap());
    let read = |operand| function.read(operand, registers);
    let unset = |name: u32| Fault::unset(&pool.names[name as usize]);
    let next = |()| Control::Next;
    let (dst, result) = match *op {
        Op::Copy { dst, src } => (dst, read(src).clone()),
        Op::Move { dst, src } => (dst, registers[usize::from(src)].take()),
        Op::Unset { dst } => (dst, Value::UNSET),
        Op::Require { src, name } if registers[usize::from(src)].tag() == Tag::Unset => {
            return Err(unset(name));
        }
        Op::Require { .. } => return Ok(Control::Next),
        Op::NewCell { dst } => (dst, heap.cell()?),
        Op::Load { dst, variable, name } => {
            match variable_cell(function, variable, registers).get() {
                value if value.tag() == Tag::Unset => return Err(unset(name)),
                value => (dst, value),
            }
        }
        Op::LoadCaptured { dst, index } => {
            (dst, holder(Variable::Capture(index), registers).cloned().unwrap_or_default())
        }
        Op::Store { variable, src } => {
            variable_cell(function, variable, registers).set(read(src).clone());
            return Ok(Control::Next);
        }
        Op::Arithmetic { op, dst, left: Operand::Reg(left), right, consumes: true } => {
            let (right, left) = (read(right).clone(), &mut registers[usize::from(left)]);
            ops::arithmetic_in_place(runtime.heap(), op, left, &right)?;
            (dst, left.take())
        }
        Op::Arithmetic { op, dst, left, right, .. } => {
            (dst, ops::arithmetic(runtime.heap(), op, read(left), read(right))?)
        }
        Op::Bitwise { op, dst, left, right } => (dst, ops::bitwise(op, read(left), read(right))?),
        Op::Negate { dst, src } => (dst, ops::negate(read(src))?),
        Op::Test { dst, test, sense } => {
            (dst, (answer(function, test, registers)? == sense).into())
        }
        Op::Branch { test, sense, target } => {
            let is_taken = answer(function, test, registers)? == sense;
            return Ok(if is_taken { Control::Jump(target) } else { Control::Next });
        }
        Op::Jump { target } => return Ok(Control::Jump(target)),
        Op::Loop { entry, target } => return Ok(Control::Loop { entry, target }),
        Op::LoopStart { state } | Op::EachStart { state } => {
            let (state, is_count) =
                (loop_state(registers, state), matches!(op, Op::LoopStart { .. }));
            *state = if is_count {
                ops::loop_start(&state[0])
            } else {
                ops::each_start(state[0].take())
            }?;
            return Ok(Control::Next);
        }
        Op::RangeStart { state } => {
            return ops::range_start(loop_state(registers, state)).map(next);
        }
        Op::RangeNext { state, dst, target } => {
            match ops::range_next(loop_state(registers, state))? {
                Some(number) => (dst, number.into()),
                None => return Ok(Control::Jump(target)),
            }
        }
        Op::EachNext { state, key, dst, target } => {
            match ops::each_next(loop_state(registers, state))? {
                Some((next_key, value)) => {
                    key.into_iter()
                        .zip([next_key])
                        .for_each(|(key, next)| registers[usize::from(key)] = next);
                    (dst, value)
                }
                None => return Ok(Control::Jump(target)),
            }
        }
        Op::Throw { src } => return Err(Fault::thrown(read(src).clone())),
        Op::Return { src } => return Ok(Control::Return(read(src).clone())),
        Op::Call { dst, callee, first, argc } => {
            let callee = match callee {
                Callee::Binding(index) => pool.bindings[index as usize].value.get(),
                Callee::Value => registers[usize::from(first - 1)].clone(),
            };
            if callee.tag() == Tag::Closure {
                return Ok(Control::Call { closure: callee, dst, first, argc: argc.into() });
            }
            (
                dst,
                with_arguments(run(registers, first, argc.into()), |args| {
                    runtime.call_native(&callee, args)
                })?,
            )
        }
        Op::CallBuiltin { dst, builtin, first, argc } => (
            dst,
            with_arguments(run(registers, first, argc.into()), |args| builtin.call(runtime, args))?,
        ),
        Op::Closure { dst, child } => {
            (dst, new_closure(heap, &pool.children[child as usize], registers)?)
        }
        Op::NewList { dst, first, count } => {
            (dst, heap.list_of(run(registers, first, count.into()))?)
        }
        Op::NewMap { dst, first, layout } => {
            let layout = &pool.layouts[layout as usize];
            (dst, layout.make(heap, run(registers, first, layout.keys.len()))?)
        }
        Op::NewInstance { dst, src, type_id } => {
            (dst, heap.instance(type_id, registers[usize::from(src)].take())?)
        }
        Op::FindMethod { dst, src, selector } => {
            (dst, pool.selectors[selector as usize].find(read(src))?)
        }
        Op::NewBytes { dst, bytes } => (dst, heap.bytes(&pool.bytes[bytes as usize])?),
        Op::GetField { dst, map, key, is_index } => match (read(map), &pool.keys[key as usize]) {
            (map, key) if is_index => (dst, ops::get_index(map, key.value())?),
            (map, key) => (dst, ops::get_field(map, key)?),
        },
        Op::SetField { map, key, src, is_index } => {
            let (map, key, value) = (read(map), &pool.keys[key as usize], read(src).clone());
            return match map.as_map() {
                None if is_index => ops::set_index(map, key.value(), value).map(next),
                _ => ops::set_field(map, key, value).map(next),
            };
        }
        Op::GetIndex { dst, collection, index } => {
            (dst, ops::get_index(read(collection), read(index))?)
        }
        Op::SetIndex { collection, index, src } => {
            return ops::set_index(read(collection), read(index), read(src).clone()).map(next);
        }
        Op::ItemAddress { dst, stride, base, len, index } => {
            let [base, len, index] = [base, len, index].map(Operand::Reg).map(read);
            (dst, memory::item_address(stride, base, len, index)?)
        }
        Op::LoadMemory { dst, access, address } => {
            (dst, runtime.memory().load(access, read(address))?)
        }
        Op::StoreMemory { access, address, src } => {
            return runtime.memory().store(access, read(address), read(src)).map(next);
        }
        Op::Len { dst, src } => (dst, ops::len(read(src)).into()),
        Op::Push { list, src } => return ops::push(read(list), read(src).clone()).map(next),
        Op::Append { dst, builtin, list, src, consumes, replaces } => {
            let (item, list) = (read(src).clone(), usize::from(list));
            let replaced = replaces.map(|variable| variable_cell(function, variable, registers));
            let is_replaced =
                replaced.is_some_and(|cell| cell.get().is_identical(&registers[list]));
            match &mut registers[list] {
                list if consumes && list.tag() == Tag::List => {
                    (dst, heap.list_with(list.take(), item, is_replaced)?)
                }
                list => (dst, builtin.call(runtime, &mut [list.clone(), item])?),
            }
        }
        Op::Emit { action, src } => return runtime.emit(action, read(src)).map(next),
        Op::Reply { dst } => (dst, runtime.take_reply()),
    };
    registers[usize::from(dst)].assign(result);
    Ok(Control::Next)
}
