//! The vm's inner loop.
//!
//! Each handler either does its whole instruction or changes nothing and leaves it to the general
//! step, which also raises nearly all errors. Registers and jumps are not checked here: the
//! encoder makes them from verified IR, and a frame's registers are reserved when it starts.
#![allow(unsafe_code)]

use std::hint::cold_path;
use std::mem::ManuallyDrop;

use naux_ir::MemoryAccess;
use naux_ir::number::{Arithmetic, Comparison, Number};

use super::call_stack::{CallStack, Frame};
use super::execute::{new_closure, with_arguments};
use crate::bytecode::quick::{NO_SHAPE, Quick, R};
use crate::bytecode::{Function, Op};
use crate::ops::{self, memory};
use crate::runtime::Selector;
use crate::value::{Key, Map, Shape, Tag, TypeId, ValueCell};
use crate::{Result, Runtime, Value};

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
        (Tag::ShortText | Tag::Text, Tag::ShortText | Tag::Text) if op.is_equality() => {
            Some(ops::texts_equal(left, right) == (op == Comparison::Eq))
        }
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
        return general_add(runtime, &mut left.clone(), right, true);
    }
    match left.tag() {
        Tag::ShortText | Tag::Text => ops::concat(runtime.heap(), left, right)?,
        _ => ops::arithmetic_in_place(runtime.heap(), Arithmetic::Add, left, right)?,
    }
    Ok(left.take())
}

#[inline(never)]
fn general_contains(item: &Value, collection: &Value) -> Result<bool> {
    ops::contains(item, collection)
}

#[inline(never)]
fn general_each_next(state: &mut [Value; 3]) -> Result<Option<(Value, Value)>> {
    ops::each_next(state)
}

#[inline(never)]
fn set_any_field(map: &Map, key: &Key, value: &Value) -> Result<()> {
    map.set_field(key, value.clone())
}

#[inline(never)]
fn new_instance(
    runtime: &Runtime,
    id: TypeId,
    shape: &Shape,
    values: &mut [Value],
) -> Result<Value> {
    let heap = runtime.heap();
    heap.instance(id, heap.own_record(shape, values.iter_mut().map(Value::take))?)
}

#[inline(never)]
fn find_method(selector: &Selector, receiver: &Value) -> Result<Value> {
    selector.find(receiver)
}

#[inline(never)]
fn load_memory(runtime: &Runtime, access: MemoryAccess, address: &Value) -> Option<Value> {
    runtime.memory().load(access, address).ok()
}

#[inline(never)]
fn store_memory(runtime: &Runtime, access: MemoryAccess, at: &Value, src: &Value) -> Result<()> {
    runtime.memory().store(access, at, src)
}

/// What becomes of an access to a field whose inline cache `map` has missed.
#[inline(never)]
fn recached(function: &Function, pc: usize, access: Quick, map: &Map) -> Option<Quick> {
    let (Op::GetField { key, .. } | Op::SetField { key, .. }) = function.ops[pc] else {
        return None;
    };
    let (key, shape) = (&function.pool.keys[key as usize], map.shape_address());
    let position = map.shape().and_then(|shape| shape.find(key)).map(|position| position as u16);
    Some(match (access, position) {
        (Quick::GetField(dst, map, _, NO_SHAPE), Some(at)) => Quick::GetField(dst, map, at, shape),
        (Quick::SetField(map, src, _, NO_SHAPE), Some(at)) => Quick::SetField(map, src, at, shape),
        (Quick::GetField(dst, map, ..), _) => Quick::GetAnyField(dst, map, key),
        (Quick::SetField(map, src, ..), _) => Quick::SetAnyField(map, src, key),
        _ => return None,
    })
}

impl CallStack {
    /// Runs until the top frame's instruction needs the general step, or the call stack has a result.
    #[inline(never)]
    pub(super) fn run_quickly(&mut self, runtime: &Runtime) -> Result<Option<Value>> {
        let Some(&Frame { mut ip, base, .. }) = self.frames.last() else { return Ok(None) };
        let (meter, interrupt_flag) = (&*runtime.meter, &**runtime.meter.interrupt_flag());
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
            macro_rules! start_turn {
                ($skipped:expr, $dst:expr, $item:expr) => {{
                    set!($dst, $item);
                    ip = ip.add($skipped.into());
                }};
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
                    if $countdown.get() == 0 || interrupt_flag.is_raised() {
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
                ($map:expr, $position:expr, $shape:expr) => {{
                    let map = or_step!(get!($map).as_map());
                    if map.shape_address() != $shape {
                        cold_path();
                        let function = top!().function();
                        *ip = or_step!(recached(function, function.code.pc_of(ip), *ip, map));
                        continue;
                    }
                    map.values_address().add(usize::from($position))
                }};
            }
            macro_rules! next_in_list {
                ($state:expr) => {{
                    let state = &mut *at!($state).cast::<[Value; 3]>();
                    let walk = state[0].as_list().zip(state[2].as_int());
                    let item = walk.and_then(|(list, position)| list.get(position as usize));
                    item.inspect(|_| at!($state).add(2).write((state[2].bits() as i64 + 1).into()))
                }};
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
                    if function.plain_argc != usize::from($count)
                        || base + function.register_count > self.values.len()
                        || depth == self.frames.capacity()
                        || meter.depth_left.get() <= 0
                    {
                        leave!(Ok(None));
                    }
                    count_hotness!(function.call_countdown);
                    meter.add_depth(1);
                    top!().ip = ip;
                    (ip, registers) = (function.code.start(), at!($base));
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
                    Quick::NewCell(dst) => set!(dst, or_raise!(runtime.heap().cell())),
                    Quick::LoadCell(dst, cell) => load!(dst, or_step!(get!(cell).as_cell())),
                    Quick::StoreCell(src, cell) => {
                        or_step!(get!(cell).as_cell()).set(get!(src).clone())
                    }
                    Quick::LoadCapture(dst, index) => load!(dst, capture!(index)),
                    Quick::StoreCapture(src, index) => capture!(index).set(get!(src).clone()),

                    Quick::LoadCaptured(dst, index) => {
                        let closure = or_step!((*registers).as_closure());
                        set!(dst, or_step!(closure.captures().get(usize::from(index))).clone());
                    }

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
                    Quick::Prefix(dst, right, left) => {
                        let left = &mut (*left).clone();
                        set!(dst, or_raise!(general_add(runtime, left, get!(right), true)));
                    }
                    Quick::Compare(op, sense, dst, left, right) => {
                        let answer = or_step!(comparison_result(op, get!(left), get!(right)));
                        set!(dst, (answer == sense).into());
                    }
                    Quick::CompareConst(op, sense, dst, left, right) => {
                        let answer = or_step!(comparison_result(op, get!(left), &*right));
                        set!(dst, (answer == sense).into());
                    }
                    Quick::Truth(sense, dst, src) => {
                        set!(dst, (ops::is_true(get!(src)) == sense).into())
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
                    Quick::IfEqShortText(sense, left, to, bits) => {
                        let is_equal =
                            get!(left).tag() == Tag::ShortText && get!(left).bits() == bits;
                        jump_if!(is_equal == sense, to);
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
                        jump_if!(or_raise!(general_contains(get!(item), get!(all))) == sense, to);
                    }
                    Quick::IfConstIn(sense, all, to, item) => {
                        jump_if!(or_raise!(general_contains(&*item, get!(all))) == sense, to);
                    }
                    Quick::IfInConst(sense, item, to, all) => {
                        jump_if!(or_raise!(general_contains(get!(item), &*all)) == sense, to);
                    }
                    Quick::IfTrue(sense, src, to) => {
                        let (value, tag) = (get!(src), get!(src).tag());
                        let is_true = match value.as_map() {
                            _ if !tag.has_payload() => tag == Tag::True,
                            Some(map) => !map.is_empty(),
                            None => ops::is_true(value),
                        };
                        jump_if!(is_true == sense, to);
                    }
                    Quick::IfAmong(tags, src, to) => jump_if!(tags.has(get!(src).tag()), to),
                    Quick::Jump(to) => jump_if!(true, to),
                    Quick::Loop(to, countdown) => {
                        count_hotness!(*countdown);
                        jump_if!(true, to);
                    }
                    Quick::LoopStart(state) => {
                        *at!(state).cast() = or_raise!(ops::loop_start(get!(state)));
                    }
                    Quick::EachStart(state) => {
                        *at!(state).cast() = or_raise!(ops::each_start((*at!(state)).take()));
                    }
                    Quick::RangeStart(state) => {
                        or_raise!(ops::range_start(&mut *at!(state).cast()))
                    }
                    Quick::RangeNext(dst, state, to) => match range_step!(state) {
                        Some(number) => set!(dst, number.into()),
                        None => jump_if!(true, to),
                    },
                    Quick::RangeLoop(dst, state, to, countdown) => {
                        count_hotness!(*countdown);
                        ip = ip.byte_offset(to as isize);
                        match range_step!(state) {
                            Some(number) => set!(dst, number.into()),
                            None => continue,
                        }
                    }
                    Quick::EachNext(skipped, dst, state, to) => match next_in_list!(state) {
                        Some(item) => start_turn!(skipped, dst, item),
                        None => match or_raise!(general_each_next(&mut *at!(state).cast())) {
                            Some((_, item)) => start_turn!(skipped, dst, item),
                            None => jump_if!(true, to),
                        },
                    },
                    Quick::EachLoop(skipped, dst, state, to, countdown) => {
                        count_hotness!(*countdown);
                        ip = ip.byte_offset(to as isize);
                        match next_in_list!(state) {
                            Some(item) => start_turn!(skipped, dst, item),
                            None => continue,
                        }
                    }
                    Quick::EachNextPair(key, dst, state, to) => {
                        let next = match next_in_list!(state) {
                            Some(item) => {
                                Some((((*at!(state).add(2)).bits() as i64 - 1).into(), item))
                            }
                            None => or_raise!(general_each_next(&mut *at!(state).cast())),
                        };
                        match next {
                            Some((next_key, item)) => {
                                set!(key, next_key);
                                set!(dst, item);
                            }
                            None => jump_if!(true, to),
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

                    Quick::Closure(dst, child) => {
                        let count = top!().function().register_count;
                        let frame = std::slice::from_raw_parts(registers, count);
                        set!(dst, or_raise!(new_closure(runtime.heap(), &*child, frame)));
                    }
                    Quick::NewList(dst, first, count) => {
                        let items = std::slice::from_raw_parts_mut(at!(first), count.into());
                        set!(dst, or_raise!(runtime.heap().list_of(items)));
                    }
                    Quick::NewRecord(dst, first, shape) => {
                        let values = (0..).map(|index| (*at!(first).add(index)).take());
                        set!(dst, or_raise!(runtime.heap().own_record(&*shape, values)));
                    }
                    Quick::NewInstance(dst, first, type_id, shape) => {
                        let values =
                            std::slice::from_raw_parts_mut(at!(first), (*shape).keys().len());
                        set!(dst, or_raise!(new_instance(runtime, type_id, &*shape, values)));
                    }
                    Quick::FindMethod(dst, src, selector) => {
                        set!(dst, or_raise!(find_method(&*selector, get!(src))))
                    }
                    Quick::GetField(dst, map, position, shape) => {
                        set!(dst, (*field!(map, position, shape)).clone());
                    }
                    Quick::SetField(map, src, position, shape) => {
                        (*field!(map, position, shape)).assign(get!(src).clone());
                    }
                    Quick::GetAnyField(dst, map, key) => {
                        set!(dst, or_step!(get!(map).as_map()).get(&*key).unwrap_or_default());
                    }
                    Quick::SetAnyField(map, src, key) => {
                        or_raise!(set_any_field(or_step!(get!(map).as_map()), &*key, get!(src)));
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
