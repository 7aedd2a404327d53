//! The instructions of the vm.

use std::ops::Range;

use naux_ir::MemoryAccess;
use naux_ir::number::{Arithmetic, Bitwise, Comparison};
use smallvec::SmallVec;

use super::Pool;
use crate::runtime::Action;
use crate::runtime::builtins::Builtin;
use crate::value::{TagSet, TypeId};

/// The number of a register.
pub type Reg = u16;

/// A value that an instruction reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// A register.
    Reg(Reg),
    /// An index into the constants.
    Const(u32),
}

/// A variable outside the registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    /// The cell that a register holds.
    Cell(Reg),
    /// A cell of the running closure.
    Capture(u16),
    /// An index into the bindings.
    Global(u32),
}

/// What a call calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    /// A top-level function: an index into the bindings.
    Binding(u32),
    /// The value in the register before the arguments.
    Value,
}

/// A question with a bool for an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    /// `left op right`.
    Compare(Comparison, Operand, Operand),
    /// `item in collection`.
    In(Operand, Operand),
    /// Whether the value is true.
    Truth(Operand),
    /// Whether both values are true.
    Both(Operand, Operand),
    /// Whether either value is true.
    Either(Operand, Operand),
    /// Whether the value has one of these tags.
    Is(Operand, TagSet),
    /// Whether the register has a value.
    IsSet(Reg),
    /// Whether the variable has a value.
    Has(Variable),
}

/// One instruction. `dst` is written last, and only on success. `first` starts a run of
/// registers that the instruction may empty, and `state` the three registers of a loop.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "the fields are described by their variants")]
pub enum Op {
    /// Copies a value.
    Copy { dst: Reg, src: Operand },
    /// Copies a value that is not read again, and may leave null in its place.
    Move { dst: Reg, src: Reg },
    /// Takes the register's value away.
    Unset { dst: Reg },
    /// Raises a `name` error if the register has no value.
    Require { src: Reg, name: u32 },
    /// Makes a cell without a value.
    NewCell { dst: Reg },
    /// Reads a variable; a `name` error if it has no value.
    Load { dst: Reg, variable: Variable, name: u32 },
    /// Copies what the running closure has captured without a cell, which may be no value.
    LoadCaptured { dst: Reg, index: u16 },
    /// Assigns a variable.
    Store { variable: Variable, src: Operand },
    /// With `consumes`, the left side is a register that is not read again.
    Arithmetic { op: Arithmetic, dst: Reg, left: Operand, right: Operand, consumes: bool },
    /// An operation on bits.
    Bitwise { op: Bitwise, dst: Reg, left: Operand, right: Operand },
    /// Negation.
    Negate { dst: Reg, src: Operand },
    /// Gives whether the test's answer is `sense`.
    Test { dst: Reg, test: Test, sense: bool },
    /// Jumps forward if the test's answer is `sense`.
    Branch { test: Test, sense: bool, target: u32 },
    /// Jumps forward.
    Jump { target: u32 },
    /// Jumps back to the start of an entry point: one loop iteration.
    Loop { entry: u32, target: u32 },
    /// Makes the count in `state` a range.
    LoopStart { state: Reg },
    /// Checks a range.
    RangeStart { state: Reg },
    /// Gives the range's next number, or jumps forward.
    RangeNext { state: Reg, dst: Reg, target: u32 },
    /// Makes the collection in `state` a walk.
    EachStart { state: Reg },
    /// Gives the walk's next key and value, or jumps forward.
    EachNext { state: Reg, key: Option<Reg>, dst: Reg, target: u32 },
    /// Throws.
    Throw { src: Operand },
    /// Returns.
    Return { src: Operand },
    /// Calls a function.
    Call { dst: Reg, callee: Callee, first: Reg, argc: u16 },
    /// Calls a builtin with a count that it accepts.
    CallBuiltin { dst: Reg, builtin: &'static Builtin, first: Reg, argc: u16 },
    /// Makes a closure of one of the children.
    Closure { dst: Reg, child: u32 },
    /// Makes a list.
    NewList { dst: Reg, first: Reg, count: u16 },
    /// Makes a map with one of the layouts.
    NewMap { dst: Reg, first: Reg, layout: u32 },
    /// Makes a map of a type from the one in `src`, which it may empty.
    NewInstance { dst: Reg, src: Reg, type_id: TypeId },
    /// Finds the method of `src` for one of the selectors.
    FindMethod { dst: Reg, src: Operand, selector: u32 },
    /// Makes a copy of one of the bytes literals.
    NewBytes { dst: Reg, bytes: u32 },
    /// `map.key`; with `is_index`, `map["key"]`, which differs only for what is no map.
    GetField { dst: Reg, map: Operand, key: u32, is_index: bool },
    /// `map.key = src`, or `map["key"] = src`.
    SetField { map: Operand, key: u32, src: Operand, is_index: bool },
    /// `collection[index]`.
    GetIndex { dst: Reg, collection: Operand, index: Operand },
    /// `collection[index] = src`.
    SetIndex { collection: Operand, index: Operand, src: Operand },
    /// The address of an item in byte memory.
    ItemAddress { dst: Reg, stride: u32, base: Reg, len: Reg, index: Reg },
    /// Reads byte memory.
    LoadMemory { dst: Reg, access: MemoryAccess, address: Operand },
    /// Writes byte memory.
    StoreMemory { access: MemoryAccess, address: Operand, src: Operand },
    /// `len(src)`.
    Len { dst: Reg, src: Operand },
    /// `push(list, src)`.
    Push { list: Operand, src: Operand },
    /// `queue_push(list, src)` or its like. With `consumes`, the list's register is not read
    /// again, and the next instruction may store the result to the variable `replaces`.
    Append {
        dst: Reg,
        builtin: &'static Builtin,
        list: Reg,
        src: Operand,
        consumes: bool,
        replaces: Option<Variable>,
    },
    /// An action.
    Emit { action: Action, src: Operand },
    /// Takes the reply to the last action.
    Reply { dst: Reg },
}

impl Variable {
    /// The register through which the variable is reached.
    fn register(self) -> Option<Reg> {
        match self {
            Self::Cell(register) => Some(register),
            Self::Capture(_) => Some(0),
            Self::Global(_) => None,
        }
    }
}

impl Op {
    /// The values that the instruction reads, in order.
    pub fn operands(&self, pool: &Pool) -> SmallVec<[Operand; 4]> {
        let run =
            |first: Reg, count: usize| (first..first + count as Reg).map(Operand::Reg).collect();
        let through = |variable: &Variable| variable.register().map(Operand::Reg);
        let operands: &[Operand] = match *self {
            Self::Unset { .. } | Self::NewCell { .. } | Self::Jump { .. } | Self::Loop { .. } => {
                &[]
            }
            Self::NewBytes { .. } | Self::Reply { .. } => &[],
            Self::LoadCaptured { .. } => &[Operand::Reg(0)],
            Self::Move { src, .. } | Self::Require { src, .. } => &[Operand::Reg(src)],
            Self::Copy { src, .. } | Self::Negate { src, .. } | Self::Len { src, .. } => &[src],
            Self::Throw { src } | Self::Return { src } | Self::Emit { src, .. } => &[src],
            Self::Load { variable, .. } => return through(&variable).into_iter().collect(),
            Self::Store { variable, src } => {
                return [src].into_iter().chain(through(&variable)).collect();
            }
            Self::Arithmetic { left, right, .. } | Self::Bitwise { left, right, .. } => {
                &[left, right]
            }
            Self::Test { test, .. } | Self::Branch { test, .. } => match test {
                Test::Compare(_, a, b) | Test::In(a, b) | Test::Both(a, b) | Test::Either(a, b) => {
                    &[a, b]
                }
                Test::Truth(operand) | Test::Is(operand, _) => &[operand],
                Test::IsSet(register) => &[Operand::Reg(register)],
                Test::Has(variable) => return through(&variable).into_iter().collect(),
            },
            Self::LoopStart { state } | Self::EachStart { state } => &[Operand::Reg(state)],
            Self::RangeStart { state }
            | Self::RangeNext { state, .. }
            | Self::EachNext { state, .. } => {
                return run(state, 3);
            }
            Self::Call { callee: Callee::Value, first, argc, .. } => {
                return run(first - 1, usize::from(argc) + 1);
            }
            Self::Call { first, argc: count, .. }
            | Self::CallBuiltin { first, argc: count, .. }
            | Self::NewList { first, count, .. } => return run(first, count.into()),
            Self::NewMap { first, layout, .. } => {
                return run(first, pool.layouts[layout as usize].keys.len());
            }
            Self::Closure { child, .. } => {
                return pool.children[child as usize].1.iter().filter_map(through).collect();
            }
            Self::NewInstance { src, .. } => &[Operand::Reg(src)],
            Self::FindMethod { src, .. } => &[src],
            Self::GetField { map, .. } => &[map],
            Self::SetField { map, src, .. } => &[map, src],
            Self::GetIndex { collection, index, .. } => &[collection, index],
            Self::SetIndex { collection, index, src } => &[collection, index, src],
            Self::ItemAddress { base, len, index, .. } => &[base, len, index].map(Operand::Reg),
            Self::LoadMemory { address, .. } => &[address],
            Self::StoreMemory { address, src, .. } => &[address, src],
            Self::Push { list, src } => &[list, src],
            Self::Append { list, src, replaces, .. } => {
                let replaced = replaces.as_ref().and_then(through);
                return [Operand::Reg(list), src].into_iter().chain(replaced).collect();
            }
        };
        SmallVec::from_slice(operands)
    }

    /// What the instruction writes, and where control goes. It has no default, as a wrong one would
    /// mislead the JIT's liveness analysis.
    #[inline]
    fn outline(&mut self) -> (Option<Reg>, Flow<'_>) {
        match self {
            Self::Copy { dst, .. }
            | Self::Move { dst, .. }
            | Self::Unset { dst }
            | Self::NewCell { dst }
            | Self::Load { dst, .. }
            | Self::LoadCaptured { dst, .. }
            | Self::Arithmetic { dst, .. }
            | Self::Bitwise { dst, .. }
            | Self::Negate { dst, .. }
            | Self::Test { dst, .. }
            | Self::Call { dst, .. }
            | Self::CallBuiltin { dst, .. }
            | Self::Closure { dst, .. }
            | Self::NewList { dst, .. }
            | Self::NewMap { dst, .. }
            | Self::NewBytes { dst, .. }
            | Self::NewInstance { dst, .. }
            | Self::FindMethod { dst, .. }
            | Self::GetField { dst, .. }
            | Self::GetIndex { dst, .. }
            | Self::ItemAddress { dst, .. }
            | Self::LoadMemory { dst, .. }
            | Self::Len { dst, .. }
            | Self::Append { dst, .. }
            | Self::Reply { dst } => (Some(*dst), Flow::Next),
            Self::Require { .. }
            | Self::Store { .. }
            | Self::SetField { .. }
            | Self::SetIndex { .. }
            | Self::StoreMemory { .. }
            | Self::Push { .. }
            | Self::Emit { .. } => (None, Flow::Next),
            Self::LoopStart { state } | Self::RangeStart { state } | Self::EachStart { state } => {
                (None, Flow::Start { state: *state..*state + 3 })
            }
            Self::RangeNext { dst, state, target } => {
                (Some(*dst), Flow::Step { state: *state..*state + 1, key: None, target })
            }
            Self::EachNext { dst, state, key, target } => {
                (Some(*dst), Flow::Step { state: *state + 1..*state + 3, key: *key, target })
            }
            Self::Branch { target, .. } => (None, Flow::Branch(target)),
            Self::Jump { target } | Self::Loop { target, .. } => (None, Flow::Jump(target)),
            Self::Throw { .. } | Self::Return { .. } => (None, Flow::End),
        }
    }

    /// The register that gets the result when control goes on to the next instruction.
    pub fn destination(&self) -> Option<Reg> {
        { *self }.outline().0
    }

    /// Every register that has a new value when control goes on to the next instruction.
    pub fn written(&self) -> SmallVec<[Reg; 4]> {
        match { *self }.outline() {
            (dst, Flow::Start { state }) => state.chain(dst).collect(),
            (dst, Flow::Step { state, key, .. }) => state.chain(key).chain(dst).collect(),
            (dst, Flow::Next | Flow::Branch(_) | Flow::Jump(_) | Flow::End) => {
                dst.into_iter().collect()
            }
        }
    }

    /// Where the instruction may jump.
    pub fn target(&self) -> Option<u32> {
        { *self }.target_mut().copied()
    }

    pub(super) fn target_mut(&mut self) -> Option<&mut u32> {
        match self.outline().1 {
            Flow::Step { target, .. } | Flow::Branch(target) | Flow::Jump(target) => Some(target),
            Flow::Next | Flow::Start { .. } | Flow::End => None,
        }
    }

    /// Whether control can go on to the next instruction.
    pub fn falls_through(&self) -> bool {
        !matches!({ *self }.outline().1, Flow::Jump(_) | Flow::End)
    }
}

/// Where control goes after an instruction. A loop's instructions also write some of its `state`.
enum Flow<'a> {
    Next,
    Start { state: Range<Reg> },
    Step { state: Range<Reg>, key: Option<Reg>, target: &'a mut u32 },
    Branch(&'a mut u32),
    Jump(&'a mut u32),
    End,
}
