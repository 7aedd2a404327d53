//! The vm's inner loop.
//!
//! Each handler either does its whole instruction or changes nothing and leaves it to the general
//! step, which also raises nearly all errors. Registers and jumps are not checked here: the
//! encoder makes them from verified IR, and a frame's registers are reserved when it starts.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::hint::cold_path;
use std::mem::ManuallyDrop;

use naux_ir::MemoryAccess;
use naux_ir::number::{Arithmetic, Comparison, Number};

use super::execute::with_arguments;
use super::quick::{Quick, R};
use super::thread::{Frame, Thread};
use crate::bytecode::{Function, Op};
use crate::value::{Tag, ValueCell};
use crate::{Result, Runtime, Value, memory, ops};

/// A number as a float. The test for a float comes first.
#[inline(always)]
fn float(value: &Value) -> Option<f64> {
    if value.tag() == Tag::Float {
        return value.as_float();
    }
    value.as_int().map(|int| int as f64)
}

/// The answer of a comparison, unless it is an error.
#[inline(always)]
fn comparison_result(op: Comparison, left: &Value, right: &Value) -> Option<bool> {
    match (left.tag(), right.tag()) {
        (Tag::Int, Tag::Int) => Some(op.on(left.bits() as i64, right.bits() as i64)),
        (Tag::Float, Tag::Float) => Some(op.on(left.as_float(), right.as_float())),
        // With the first byte highest and the length last, short texts sort as integers.
        (Tag::ShortText, Tag::ShortText) => Some(op.on(left.bits().to_be(), right.bits().to_be())),
        (_, Tag::Null) if op == Comparison::Eq => Some(left.tag() == Tag::Null),
        _ => general_comparison(op, &left.borrowed(), &right.borrowed()),
    }
}

#[inline(never)]
fn general_comparison(op: Comparison, left: &Value, right: &Value) -> Option<bool> {
    ops::compare(op, left, right).ok()
}

#[inline(never)]
fn general_index(collection: &Value, index: &Value) -> Option<Value> {
    ops::get_index(collection, index).ok()
}

#[inline(never)]
fn general_store(collection: &Value, index: &Value, item: &Value) -> Result<()> {
    ops::set_index(collection, index, item.clone())
}

#[inline(never)]
fn general_add(
    runtime: &Runtime,
    left: &mut Value,
    right: &Value,
    consumes: bool,
) -> Result<Value> {
    if !consumes {
        return ops::arithmetic(runtime, Arithmetic::Add, left, right);
    }
    ops::arithmetic_in_place(runtime, Arithmetic::Add, left, right).map(|()| left.take())
}

#[inline(never)]
fn load_memory(runtime: &Runtime, access: MemoryAccess, address: &Value) -> Option<Value> {
    runtime.memory().load(access, address).ok()
}

#[inline(never)]
fn store_memory(runtime: &Runtime, access: MemoryAccess, at: &Value, src: &Value) -> Result<()> {
    runtime.memory().store(access, at, src)
}

/// The address of a field that its cache has missed. The cache then points at the map's shape.
#[inline(never)]
fn find_field(
    function: &Function,
    ip: *const Quick,
    map: &Value,
    position: &Cell<u16>,
    shape: &Cell<usize>,
) -> Option<*mut Value> {
    let pc = (ip as usize - function.quick.as_ptr() as usize) / size_of::<Quick>();
    let (Op::GetField { key, .. } | Op::SetField { key, .. }) = function.ops[pc] else {
        return None;
    };
    let map = map.as_map()?;
    let field = map.address_of(&function.pool.keys[key as usize])?;
    if map.shape().is_some() {
        position
            .set(((field as usize - map.values_address() as usize) / size_of::<Value>()) as u16);
        shape.set(map.shape_address());
    }
    Some(field)
}

impl Thread {
    /// Runs until the top frame's instruction needs the general step, or the thread has a result.
    #[inline(never)]
    pub(super) fn run_quickly(&mut self, runtime: &Runtime) -> Result<Option<Value>> {
        let Some(&Frame { mut ip, base, .. }) = self.frames.last() else { return Ok(None) };
        let (meter, attention) = (&*runtime.meter, &**runtime.meter.attention());
        // SAFETY: see the module's comment. Addresses in instructions are those of the running
        // function's pool, and `registers` is set anew whenever the frame changes. A register is
        // written only after the last use of any reference to it.
        unsafe {
            let mut registers = self.values.as_mut_ptr().add(base);

            macro_rules! at {
                ($register:expr) => {
                    registers.cast::<u64>().add(usize::from($register.0)).cast::<Value>()
                };
            }
            macro_rules! get {
                ($register:expr) => {
                    &*at!($register)
                };
            }
            macro_rules! set {
                ($register:expr, $value:expr) => {{
                    let (value, place): (Value, *mut Value) = ($value, at!($register));
                    if (*place).tag().is_counted() {
                        cold_path();
                        (*place).assign(value);
                    } else {
                        place.write(value);
                    }
                }};
            }
            macro_rules! top {
                () => {
                    self.frames.last_mut().unwrap_unchecked()
                };
            }
            macro_rules! leave {
                ($result:expr) => {{
                    cold_path();
                    top!().ip = ip;
                    return $result;
                }};
            }
            macro_rules! or_step {
                ($option:expr) => {
                    match $option {
                        Some(value) => value,
                        None => leave!(Ok(None)),
                    }
                };
            }
            macro_rules! or_raise {
                ($result:expr) => {
                    match $result {
                        Ok(value) => value,
                        Err(fault) => leave!(Err(fault)),
                    }
                };
            }
            macro_rules! int {
                ($int:expr) => {
                    &ManuallyDrop::new(Value::from($int))
                };
            }
            // Each kind of operand gets a whole path of its own, as merging them costs jumps.
            macro_rules! arithmetic {
                ($op:expr, $dst:expr, $left:expr, $right:expr) => {
                    arithmetic!($op, $dst, $left, $right, leave!(Ok(None)))
                };
                ($op:expr, $dst:expr, $left:expr, $right:expr, $otherwise:expr) => {{
                    let (op, left, right): (Arithmetic, &Value, &Value) = ($op, $left, $right);
                    if op != Arithmetic::Div
                        && let Some(left) = left.as_int()
                        && let Some(right) = right.as_int()
                    {
                        set!($dst, or_step!(op.on_ints(left, right)).into());
                    } else if let Some(left) = float(left)
                        && let Some(right) = float(right)
                    {
                        set!($dst, or_step!(op.on_floats(left, right)).into());
                    } else {
                        $otherwise
                    }
                }};
            }
            macro_rules! add {
                ($consumes:expr, $dst:expr, $left:expr, $right:expr) => {
                    arithmetic!(Arithmetic::Add, $dst, get!($left), $right, {
                        let (left, right) = (&mut *at!($left), Value::borrowed($right));
                        set!($dst, or_raise!(general_add(runtime, left, &right, $consumes)));
                    })
                };
            }
            macro_rules! jump_if {
                ($condition:expr, $offset:expr) => {
                    if $condition {
                        // A real branch lets the processor run ahead, where a select would stall it.
                        std::arch::asm!("", options(nomem, nostack, preserves_flags));
                        ip = ip.byte_offset($offset as isize);
                        continue;
                    }
                };
            }
            macro_rules! compare {
                ($op:expr, $left:expr, $right:expr, $sense:expr, $offset:expr) => {{
                    let (op, left, right): (Comparison, &Value, &Value) = ($op, $left, $right);
                    if let Some(left) = left.as_int()
                        && let Some(right) = right.as_int()
                    {
                        jump_if!(op.on(left, right) == $sense, $offset);
                    } else if let Some(left) = left.as_float()
                        && let Some(right) = right.as_number()
                    {
                        jump_if!(op.apply(Number::Float(left), right) == $sense, $offset);
                    } else {
                        cold_path();
                        jump_if!(or_step!(comparison_result(op, left, right)) == $sense, $offset);
                    }
                }};
            }
            macro_rules! count_hotness {
                ($countdown:expr) => {{
                    if $countdown.get() == 0 || attention.is_needed() {
                        leave!(Ok(None));
                    }
                    $countdown.set($countdown.get() - 1);
                }};
            }
            macro_rules! load {
                ($dst:expr, $cell:expr) => {{
                    let cell = $cell;
                    or_step!((cell.tag() != Tag::Unset).then_some(()));
                    set!($dst, cell.get());
                }};
            }
            macro_rules! capture {
                ($index:expr) => {
                    or_step!(
                        (*registers)
                            .as_closure()
                            .and_then(|c| c.captures().get(usize::from($index))?.as_cell())
                    )
                };
            }
            macro_rules! field {
                ($map:expr, $position:expr, $shape:expr) => {
                    match get!($map).as_map().filter(|map| map.shape_address() == $shape.get()) {
                        Some(map) => map.values_address().add(usize::from($position.get())),
                        None => {
                            cold_path();
                            let function = top!().function();
                            or_step!(find_field(function, ip, get!($map), $position, $shape))
                        }
                    }
                };
            }
            macro_rules! get_index {
                ($dst:expr, $collection:expr, $index:expr) => {{
                    let (collection, index): (&Value, &Value) = ($collection, $index);
                    if let Some(list) = collection.as_list()
                        && let Some(index) = index.as_int()
                        && let Some(item) = list.get(index as usize)
                    {
                        set!($dst, item);
                    } else {
                        cold_path();
                        set!($dst, or_step!(general_index(collection, &index.borrowed())));
                    }
                }};
            }
            macro_rules! set_index {
                ($collection:expr, $index:expr, $item:expr) => {{
                    let (collection, index, item): (&Value, &Value, &Value) =
                        ($collection, $index, $item);
                    if let Some(list) = collection.as_list()
                        && let Some(index) = index.as_int()
                        && list.try_set_plain(index as usize, item)
                    {
                    } else {
                        cold_path();
                        or_raise!(general_store(collection, index, item));
                    }
                }};
            }
            macro_rules! append {
                ($dst:expr, $list:expr, $item:expr, $is_replaced:expr) => {{
                    or_step!(get!($list).as_list());
                    let (item, is_replaced) = (Value::clone($item), $is_replaced);
                    let list = (*at!($list)).take();
                    set!($dst, or_raise!(runtime.heap().list_with(list, item, is_replaced)));
                }};
            }
            macro_rules! call {
                ($dst:expr, $base:expr, $count:expr, $callee:expr) => {{
                    let function = or_step!($callee.as_closure()).function();
                    let (base, depth) =
                        (top!().base + usize::from($base.0 / R::WORDS), self.frames.len());
                    if function.parameter_count != usize::from($count)
                        || base + function.register_count > self.values.len()
                        || depth == self.frames.capacity()
                        || meter.depth_left.get() <= 0
                    {
                        leave!(Ok(None));
                    }
                    count_hotness!(function.call_countdown);
                    meter.add_depth(1);
                    top!().ip = ip;
                    (ip, registers) = (function.quick.as_ptr(), at!($base));
                    self.frames.as_mut_ptr().add(depth).write(Frame {
                        function,
                        ip,
                        base,
                        result: $dst.0 / R::WORDS,
                    });
                    self.frames.set_len(depth + 1);
                    continue;
                }};
            }
            macro_rules! finish {
                ($result:expr) => {{
                    let (result, frame): (Value, Frame) =
                        ($result, self.frames.pop().unwrap_unchecked());
                    for register in 1..frame.function().register_count {
                        if (*registers.add(register)).tag().is_counted() {
                            drop((*registers.add(register)).take());
                        }
                    }
                    meter.add_depth(-1);
                    let Some(caller) = self.frames.last() else { return Ok(Some(result)) };
                    (ip, registers) = (caller.ip, self.values.as_mut_ptr().add(caller.base));
                    (*registers.add(usize::from(frame.result))).assign(result);
                }};
            }
            macro_rules! range_step {
                ($state:expr) => {
                    or_step!(ops::range_next(&mut *at!($state).cast()).ok())
                };
            }

            loop {
                use Arithmetic::*;
                use Comparison::*;
                match *ip {
                    Quick::Slow => leave!(Ok(None)),
                    Quick::Copy(dst, src) => set!(dst, get!(src).clone()),
                    Quick::Move(dst, src) => set!(dst, (*at!(src)).take()),
                    Quick::Scalar(tag, dst, bits) => set!(dst, Value::from_parts(tag, bits)),
                    Quick::Constant(dst, value) => set!(dst, (*value).clone()),
                    Quick::Require(src) => or_step!((get!(src).tag() != Tag::Unset).then_some(())),
                    Quick::LoadGlobal(dst, cell) => load!(dst, &*cell),
                    Quick::StoreGlobal(src, cell) => (*cell).set(get!(src).clone()),
                    Quick::LoadCell(dst, cell) => load!(dst, or_step!(get!(cell).as_cell())),
                    Quick::StoreCell(src, cell) => {
                        or_step!(get!(cell).as_cell()).set(get!(src).clone())
                    }
                    Quick::LoadCapture(dst, index) => load!(dst, capture!(index)),
                    Quick::StoreCapture(src, index) => capture!(index).set(get!(src).clone()),

                    Quick::Add(consumes, dst, left, right) => {
                        add!(consumes, dst, left, get!(right))
                    }
                    Quick::Sub(dst, left, right) => arithmetic!(Sub, dst, get!(left), get!(right)),
                    Quick::Mul(dst, left, right) => arithmetic!(Mul, dst, get!(left), get!(right)),
                    Quick::Div(dst, left, right) => arithmetic!(Div, dst, get!(left), get!(right)),
                    Quick::IntDiv(dst, left, right) => {
                        arithmetic!(IntDiv, dst, get!(left), get!(right))
                    }
                    Quick::Mod(dst, left, right) => arithmetic!(Mod, dst, get!(left), get!(right)),
                    Quick::AddInt(dst, left, int) => arithmetic!(Add, dst, get!(left), int!(int)),
                    Quick::SubInt(dst, left, int) => arithmetic!(Sub, dst, get!(left), int!(int)),
                    Quick::MulInt(dst, left, int) => arithmetic!(Mul, dst, get!(left), int!(int)),
                    Quick::IntDivInt(dst, left, int) => {
                        arithmetic!(IntDiv, dst, get!(left), int!(int))
                    }
                    Quick::ModInt(dst, left, int) => arithmetic!(Mod, dst, get!(left), int!(int)),
                    Quick::AddConst(consumes, dst, left, right) => {
                        add!(consumes, dst, left, &*right)
                    }
                    Quick::MulConst(dst, left, right) => arithmetic!(Mul, dst, get!(left), &*right),
                    Quick::DivFloat(dst, left, right) => {
                        set!(
                            dst,
                            or_step!(Div.on_floats(or_step!(float(get!(left))), right)).into()
                        )
                    }
                    Quick::WithConst(op, dst, left, right) => {
                        arithmetic!(op, dst, get!(left), &*right)
                    }
                    Quick::FloatDiv(dst, right, left) => {
                        set!(
                            dst,
                            or_step!(Div.on_floats(left, or_step!(float(get!(right))))).into()
                        )
                    }
                    Quick::ConstWith(op, dst, right, left) => {
                        arithmetic!(op, dst, &*left, get!(right))
                    }
                    Quick::Bitwise(op, dst, left, right) => {
                        let (left, right) = or_step!(get!(left).as_int().zip(get!(right).as_int()));
                        set!(dst, or_step!(op.on_ints(left, right)).into());
                    }
                    Quick::BitwiseInt(op, dst, left, right) => {
                        set!(
                            dst,
                            or_step!(op.on_ints(or_step!(get!(left).as_int()), right)).into()
                        );
                    }
                    Quick::IntBitwise(op, dst, right, left) => {
                        let right = or_step!(get!(right).as_int());
                        set!(dst, or_step!(op.on_ints(left, right)).into());
                    }
                    Quick::Negate(dst, src) => {
                        set!(dst, or_step!(get!(src).as_number()).negated().into())
                    }
                    Quick::Compare(op, dst, left, right) => {
                        set!(dst, or_step!(comparison_result(op, get!(left), get!(right))).into());
                    }

                    Quick::IfEq(sense, left, right, to) => {
                        compare!(Eq, get!(left), get!(right), sense, to)
                    }
                    Quick::IfLt(sense, left, right, to) => {
                        compare!(Lt, get!(left), get!(right), sense, to)
                    }
                    Quick::IfLe(sense, left, right, to) => {
                        compare!(Le, get!(left), get!(right), sense, to)
                    }
                    Quick::IfEqInt(sense, left, to, int) => {
                        compare!(Eq, get!(left), int!(int), sense, to)
                    }
                    Quick::IfLtInt(sense, left, to, int) => {
                        compare!(Lt, get!(left), int!(int), sense, to)
                    }
                    Quick::IfLeInt(sense, left, to, int) => {
                        compare!(Le, get!(left), int!(int), sense, to)
                    }
                    Quick::IfGtInt(sense, left, to, int) => {
                        compare!(Gt, get!(left), int!(int), sense, to)
                    }
                    Quick::IfGeInt(sense, left, to, int) => {
                        compare!(Ge, get!(left), int!(int), sense, to)
                    }
                    Quick::IfEqConst(sense, left, to, right) => {
                        compare!(Eq, get!(left), &*right, sense, to)
                    }
                    Quick::IfConst(op, left, to, right) => {
                        compare!(op, get!(left), &*right, true, to)
                    }
                    Quick::UnlessConst(op, left, to, right) => {
                        compare!(op, get!(left), &*right, false, to)
                    }
                    Quick::IfIn(sense, item, all, to) => {
                        jump_if!(or_raise!(ops::contains(get!(item), get!(all))) == sense, to);
                    }
                    Quick::IfTrue(sense, src, to) => {
                        let tag = get!(src).tag();
                        let is_true = if tag.has_payload() {
                            ops::is_true(get!(src))
                        } else {
                            tag == Tag::True
                        };
                        jump_if!(is_true == sense, to);
                    }
                    Quick::IfAmong(tags, src, to) => jump_if!(tags.has(get!(src).tag()), to),
                    Quick::Jump(to) => jump_if!(true, to),
                    Quick::Loop(to, ref countdown) => {
                        count_hotness!(countdown);
                        jump_if!(true, to);
                    }
                    Quick::RangeStart(state) => {
                        or_raise!(ops::range_start(&mut *at!(state).cast()))
                    }
                    Quick::RangeNext(dst, state, to) => match range_step!(state) {
                        Some(number) => set!(dst, number.into()),
                        None => jump_if!(true, to),
                    },
                    Quick::RangeLoop(dst, state, to, ref countdown) => {
                        count_hotness!(countdown);
                        ip = ip.byte_offset(to as isize);
                        match range_step!(state) {
                            Some(number) => set!(dst, number.into()),
                            None => continue,
                        }
                    }
                    Quick::EachNext(dst, state, to) => {
                        let state = &mut *at!(state).cast::<[Value; 3]>();
                        let walk = state[0].as_list().zip(state[2].as_int());
                        match walk.and_then(|(list, position)| list.get(position as usize)) {
                            Some(item) => {
                                state[2].assign((state[2].bits() as i64 + 1).into());
                                set!(dst, item);
                            }
                            None => match or_raise!(ops::each_next(state)) {
                                Some((_, item)) => set!(dst, item),
                                None => jump_if!(true, to),
                            },
                        }
                    }

                    Quick::Call(dst, base, count, binding) => {
                        call!(dst, base, count, (*(*binding).as_ptr()))
                    }
                    Quick::CallValue(dst, base, count) => call!(dst, base, count, get!(base)),
                    Quick::CallBuiltin(dst, first, count, builtin) => {
                        let args = std::slice::from_raw_parts_mut(at!(first), count.into());
                        set!(
                            dst,
                            or_raise!(with_arguments(args, |args| builtin.call(runtime, args)))
                        );
                    }
                    Quick::Return(src) => finish!((*at!(src)).take()),
                    Quick::ReturnConst(value) => finish!((*value).clone()),

                    Quick::NewList(dst, first, count) => {
                        let items = std::slice::from_raw_parts_mut(at!(first), count.into());
                        set!(
                            dst,
                            or_raise!(runtime.heap().list_from(items.iter_mut().map(Value::take)))
                        );
                    }
                    Quick::NewRecord(dst, first, shape) => {
                        let values = (0..).map(|index| (*at!(first).add(index)).take());
                        set!(dst, or_raise!(runtime.heap().record(&*shape, values)));
                    }
                    Quick::GetField(dst, map, ref position, ref shape) => {
                        set!(dst, (*field!(map, position, shape)).clone());
                    }
                    Quick::SetField(map, src, ref position, ref shape) => {
                        (*field!(map, position, shape)).assign(get!(src).clone());
                    }
                    Quick::GetIndex(dst, collection, index) => {
                        get_index!(dst, get!(collection), get!(index))
                    }
                    Quick::GetIndexInt(dst, collection, index) => {
                        get_index!(dst, get!(collection), int!(index))
                    }
                    Quick::SetIndex(collection, index, src) => {
                        set_index!(get!(collection), get!(index), get!(src))
                    }
                    Quick::SetIndexConst(collection, index, src) => {
                        set_index!(get!(collection), get!(index), &*src)
                    }
                    Quick::Len(dst, src) => {
                        let value = get!(src);
                        set!(
                            dst,
                            value
                                .as_list()
                                .map_or_else(|| ops::len(value), |list| list.len())
                                .into()
                        );
                    }
                    Quick::Push(list, src) => or_raise!(ops::push(get!(list), get!(src).clone())),
                    Quick::PushConst(list, src) => or_raise!(ops::push(get!(list), (*src).clone())),
                    Quick::Append(dst, list, src, cell) => {
                        let holds_list =
                            |cell: &ValueCell| (*cell.as_ptr()).is_identical(get!(list));
                        append!(dst, list, get!(src), cell.as_ref().is_some_and(holds_list));
                    }
                    Quick::AppendConst(dst, list, src) => append!(dst, list, &*src, false),

                    Quick::ItemAddress(dst, base, len, index, stride) => {
                        let item = memory::item_address(stride, get!(base), get!(len), get!(index));
                        set!(dst, or_raise!(item));
                    }
                    Quick::LoadMemory(dst, address, access) => {
                        set!(dst, or_step!(load_memory(runtime, access, get!(address))))
                    }
                    Quick::LoadMemoryAt(dst, access, address) => {
                        set!(dst, or_step!(load_memory(runtime, access, int!(address))))
                    }
                    Quick::StoreMemory(address, src, access) => {
                        or_raise!(store_memory(runtime, access, get!(address), get!(src)))
                    }
                    Quick::StoreMemoryAt(src, access, address) => {
                        or_raise!(store_memory(runtime, access, int!(address), get!(src)))
                    }
                    Quick::StoreMemoryConst(address, access, src) => {
                        or_raise!(store_memory(runtime, access, get!(address), &*src))
                    }
                }
                ip = ip.add(1);
            }
        }
    }
}
