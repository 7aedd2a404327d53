//! The form in which the inner loop reads instructions: sixteen bytes, one variant for each
//! operator and kind of operand, with constants and caches inline.

use std::cell::Cell;

use naux_ir::MemoryAccess;
use naux_ir::number::{Arithmetic, Bitwise, Comparison};

use super::Code;
use crate::Value;
use crate::bytecode::{Callee, Child, MapLayout, Op, Operand, Pool, Reg, Test, Variable};
use crate::runtime::Selector;
use crate::runtime::builtins::Builtin;
use crate::value::{Key, Shape, Tag, TagSet, TypeId, ValueCell};

/// A register, as its distance from register 0 in words, which x86 can scale in an address.
#[derive(Clone, Copy)]
pub(crate) struct R(pub(crate) u16);

impl R {
    pub(crate) const WORDS: u16 = (size_of::<Value>() / size_of::<u64>()) as u16;
}

/// A jump, in bytes from the instruction that makes it.
pub(crate) type Offset = i32;

/// The fields are the destination, then the operands in order. In branches, the bool is the
/// answer that makes them jump. Addresses are those of the function's pool.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(crate) enum Quick {
    /// The general step does all of it.
    Slow,
    Copy(R, R),
    Move(R, R),
    Scalar(Tag, R, u64),
    Constant(R, *const Value),
    Require(R),
    LoadGlobal(R, *const ValueCell),
    StoreGlobal(R, *const ValueCell),
    NewCell(R),
    LoadCell(R, R),
    StoreCell(R, R),
    LoadCapture(R, u16),
    StoreCapture(R, u16),
    LoadCaptured(R, u16),

    /// The bool is `consumes`.
    Add(bool, R, R, R),
    Sub(R, R, R),
    Mul(R, R, R),
    Div(R, R, R),
    IntDiv(R, R, R),
    Mod(R, R, R),
    AddInt(R, R, i64),
    SubInt(R, R, i64),
    MulInt(R, R, i64),
    IntDivInt(R, R, i64),
    ModInt(R, R, i64),
    AddConst(bool, R, R, *const Value),
    MulConst(R, R, *const Value),
    DivFloat(R, R, f64),
    /// The constant is the dividend.
    FloatDiv(R, R, f64),
    /// Any operator with a constant on the right.
    WithConst(Arithmetic, R, R, *const Value),
    /// Any operator with a constant on the left.
    ConstWith(Arithmetic, R, R, *const Value),
    Bitwise(Bitwise, R, R, R),
    BitwiseInt(Bitwise, R, R, i64),
    /// The constant is the left side.
    IntBitwise(Bitwise, R, R, i64),
    Negate(R, R),
    /// The constant is a text on the left.
    Prefix(R, R, *const Value),
    /// In these, the bool is the answer that gives true.
    Compare(Comparison, bool, R, R, R),
    CompareConst(Comparison, bool, R, R, *const Value),
    Truth(bool, R, R),

    IfEq(bool, R, R, Offset),
    IfLt(bool, R, R, Offset),
    IfLe(bool, R, R, Offset),
    IfEqInt(bool, R, Offset, i64),
    IfLtInt(bool, R, Offset, i64),
    IfLeInt(bool, R, Offset, i64),
    IfGtInt(bool, R, Offset, i64),
    IfGeInt(bool, R, Offset, i64),
    IfEqShortText(bool, R, Offset, u64),
    IfEqConst(bool, R, Offset, *const Value),
    IfConst(Comparison, R, Offset, *const Value),
    UnlessConst(Comparison, R, Offset, *const Value),
    IfIn(bool, R, R, Offset),
    IfConstIn(bool, R, Offset, *const Value),
    IfInConst(bool, R, Offset, *const Value),
    IfTrue(bool, R, Offset),
    IfAmong(TagSet, R, Offset),
    Jump(Offset),
    /// With its hotness counter.
    Loop(Offset, *const Cell<u32>),
    LoopStart(R),
    RangeStart(R),
    RangeNext(R, R, Offset),
    EachStart(R),
    /// With an item, it passes over as many instructions as its first field says.
    EachNext(u8, R, R, Offset),
    EachNextPair(R, R, R, Offset),
    /// A `Loop` to a `RangeNext`, which it does too.
    RangeLoop(R, R, i16, *const Cell<u32>),
    /// The same for an `EachNext` without a key.
    EachLoop(u8, R, R, i16, *const Cell<u32>),

    Call(R, R, u16, *const ValueCell),
    CallValue(R, R, u16),
    CallBuiltin(R, R, u16, &'static Builtin),
    Return(R),
    ReturnConst(*const Value),

    Closure(R, *const Child),
    NewList(R, R, u16),
    NewRecord(R, R, *const Shape),
    NewInstance(R, R, TypeId, *const Shape),
    FindMethod(R, R, *const Selector),
    /// These have an inline cache: a shape, and the field's position in it.
    GetField(R, R, u16, usize),
    SetField(R, R, u16, usize),
    /// They become these once a map has missed the cache.
    GetAnyField(R, R, *const Key),
    SetAnyField(R, R, *const Key),
    GetIndex(R, R, R),
    GetIndexInt(R, R, i64),
    SetIndex(R, R, R),
    SetIndexConst(R, R, *const Value),
    Len(R, R),
    Push(R, R),
    PushConst(R, *const Value),
    /// An `Append` that consumes its list, with the top-level variable that it replaces, or null.
    Append(R, R, R, *const ValueCell),
    AppendConst(R, R, *const Value),

    ItemAddress(R, R, R, R, u32),
    LoadMemory(R, R, MemoryAccess),
    StoreMemory(R, R, MemoryAccess),
    /// These have a constant for an address, or for the number.
    LoadMemoryAt(R, MemoryAccess, i64),
    StoreMemoryAt(R, MemoryAccess, i64),
    StoreMemoryConst(R, MemoryAccess, *const Value),
}

const _: () = assert!(size_of::<Quick>() == 16);

/// Matches no shape and no table, whose shape address is zero.
pub(crate) const NO_SHAPE: usize = 1;

/// The quick form of each instruction. `pool` and the loops' `countdowns` must not move afterwards.
pub(crate) fn quicken(ops: &[Op], pool: &Pool, countdowns: &[Cell<u32>], is_sampled: bool) -> Code {
    let is_allowed = |quick: &Quick| !(is_sampled && matches!(quick, Quick::CallBuiltin(..)));
    let quick = |pc| {
        Quickener { ops, pool, pc, countdowns }.quick().filter(is_allowed).unwrap_or(Quick::Slow)
    };
    Code::new((0..ops.len()).map(quick))
}

fn r(register: Reg) -> R {
    R(register * R::WORDS)
}

/// An operand by what the quick forms care about.
#[derive(Clone, Copy)]
enum Kind<'a> {
    Reg(R),
    Const(&'a Value),
}

struct Quickener<'a> {
    ops: &'a [Op],
    pool: &'a Pool,
    pc: usize,
    countdowns: &'a [Cell<u32>],
}

impl<'a> Quickener<'a> {
    fn kind(&self, operand: Operand) -> Kind<'a> {
        match operand {
            Operand::Reg(register) => Kind::Reg(r(register)),
            Operand::Const(index) => Kind::Const(&self.pool.constants[index as usize]),
        }
    }

    fn register(&self, operand: Operand) -> Option<R> {
        match self.kind(operand) {
            Kind::Reg(register) => Some(register),
            Kind::Const(_) => None,
        }
    }

    fn int(&self, operand: Operand) -> Option<i64> {
        match self.kind(operand) {
            Kind::Reg(_) => None,
            Kind::Const(constant) => constant.as_int(),
        }
    }

    /// How far a short jump at `pc` leads. Most walks have one, over their code for generators.
    fn jumped_over(&self, pc: usize) -> u8 {
        let Op::Jump { target } = self.ops[pc] else { return 0 };
        (target as usize).checked_sub(pc).and_then(|distance| distance.try_into().ok()).unwrap_or(0)
    }

    fn offset(&self, target: u32) -> Option<Offset> {
        ((i64::from(target) - self.pc as i64) * size_of::<Quick>() as i64).try_into().ok()
    }

    fn global(&self, index: u32) -> *const ValueCell {
        &self.pool.bindings[index as usize].value
    }

    fn quick(&self) -> Option<Quick> {
        let register = |operand| self.register(operand);
        Some(match self.ops[self.pc] {
            Op::Copy { dst, src } => match self.kind(src) {
                Kind::Reg(src) => Quick::Copy(r(dst), src),
                Kind::Const(value) if value.tag().is_counted() => Quick::Constant(r(dst), value),
                Kind::Const(value) => Quick::Scalar(value.tag(), r(dst), value.bits()),
            },
            Op::Move { dst, src } => Quick::Move(r(dst), r(src)),
            Op::Unset { dst } => Quick::Scalar(Tag::Unset, r(dst), 0),
            Op::Require { src, .. } => Quick::Require(r(src)),
            Op::NewCell { dst } => Quick::NewCell(r(dst)),
            Op::LoadCaptured { dst, index } => Quick::LoadCaptured(r(dst), index),
            Op::Load { dst, variable, .. } => match variable {
                Variable::Global(index) => Quick::LoadGlobal(r(dst), self.global(index)),
                Variable::Cell(cell) => Quick::LoadCell(r(dst), r(cell)),
                Variable::Capture(index) => Quick::LoadCapture(r(dst), index),
            },
            Op::Store { variable, src } => match variable {
                Variable::Global(index) => Quick::StoreGlobal(register(src)?, self.global(index)),
                Variable::Cell(cell) => Quick::StoreCell(register(src)?, r(cell)),
                Variable::Capture(index) => Quick::StoreCapture(register(src)?, index),
            },
            Op::Arithmetic { op, dst, left, right, consumes } => {
                arithmetic(op, r(dst), self.kind(left), self.kind(right), consumes)?
            }
            Op::Bitwise { op, dst, left, right } => match (self.int(left), self.int(right)) {
                (_, Some(int)) => Quick::BitwiseInt(op, r(dst), register(left)?, int),
                (Some(int), _) => Quick::IntBitwise(op, r(dst), register(right)?, int),
                _ => Quick::Bitwise(op, r(dst), register(left)?, register(right)?),
            },
            Op::Negate { dst, src } => Quick::Negate(r(dst), register(src)?),
            Op::Test { dst, test, sense } => match test {
                Test::Compare(op, left, right) => match self.kind(right) {
                    Kind::Reg(right) => Quick::Compare(op, sense, r(dst), register(left)?, right),
                    Kind::Const(right) => {
                        Quick::CompareConst(op, sense, r(dst), register(left)?, right)
                    }
                },
                Test::Truth(operand) => Quick::Truth(sense, r(dst), register(operand)?),
                _ => return None,
            },
            Op::Branch { test, sense, target } => match test {
                Test::Compare(op, left, right) => {
                    branch(op, self.kind(left), self.kind(right), sense, self.offset(target)?)?
                }
                Test::In(item, all) => {
                    match (self.kind(item), self.kind(all), self.offset(target)?) {
                        (Kind::Reg(item), Kind::Reg(all), to) => Quick::IfIn(sense, item, all, to),
                        (Kind::Const(item), Kind::Reg(all), to) => {
                            Quick::IfConstIn(sense, all, to, item)
                        }
                        (Kind::Reg(item), Kind::Const(all), to) => {
                            Quick::IfInConst(sense, item, to, all)
                        }
                        (Kind::Const(_), Kind::Const(_), _) => return None,
                    }
                }
                Test::Truth(operand) => {
                    Quick::IfTrue(sense, register(operand)?, self.offset(target)?)
                }
                Test::Is(operand, tags) => {
                    among(tags, register(operand)?, sense, self.offset(target)?)
                }
                Test::IsSet(src) => among(TagSet::VALUE, r(src), sense, self.offset(target)?),
                _ => return None,
            },
            Op::Jump { target } => Quick::Jump(self.offset(target)?),
            Op::Loop { entry, target } => {
                let (countdown, to) = (&self.countdowns[entry as usize - 1], self.offset(target)?);
                match (self.ops[target as usize], i16::try_from(to)) {
                    (Op::RangeNext { state, dst, .. }, Ok(to)) => {
                        Quick::RangeLoop(r(dst), r(state), to, countdown)
                    }
                    (Op::EachNext { state, key: None, dst, .. }, Ok(to)) => Quick::EachLoop(
                        self.jumped_over(target as usize + 1),
                        r(dst),
                        r(state),
                        to,
                        countdown,
                    ),
                    _ => Quick::Loop(to, countdown),
                }
            }
            Op::LoopStart { state } => Quick::LoopStart(r(state)),
            Op::EachStart { state } => Quick::EachStart(r(state)),
            Op::RangeStart { state } => Quick::RangeStart(r(state)),
            Op::RangeNext { state, dst, target } => {
                Quick::RangeNext(r(dst), r(state), self.offset(target)?)
            }
            Op::EachNext { state, key, dst, target } => match key {
                Some(key) => Quick::EachNextPair(r(key), r(dst), r(state), self.offset(target)?),
                None => Quick::EachNext(
                    self.jumped_over(self.pc + 1),
                    r(dst),
                    r(state),
                    self.offset(target)?,
                ),
            },
            Op::Return { src } => match self.kind(src) {
                Kind::Reg(src) => Quick::Return(src),
                Kind::Const(value) => Quick::ReturnConst(value),
            },
            Op::Call { dst, callee, first, argc } => match callee {
                Callee::Binding(index) => {
                    Quick::Call(r(dst), r(first - 1), argc, self.global(index))
                }
                Callee::Value => Quick::CallValue(r(dst), r(first - 1), argc),
            },
            Op::CallBuiltin { dst, builtin, first, argc } => {
                Quick::CallBuiltin(r(dst), r(first), argc, builtin)
            }
            Op::Closure { dst, child } => {
                Quick::Closure(r(dst), &self.pool.children[child as usize])
            }
            Op::NewList { dst, first, count } => Quick::NewList(r(dst), r(first), count),
            Op::NewMap { dst, first, layout } => {
                let MapLayout { shape, type_id, .. } = self.pool.layouts[layout as usize];
                let shape = shape? as *const Shape;
                match type_id {
                    TypeId::NONE => Quick::NewRecord(r(dst), r(first), shape),
                    _ => Quick::NewInstance(r(dst), r(first), type_id, shape),
                }
            }
            Op::FindMethod { dst, src, selector } => {
                Quick::FindMethod(r(dst), register(src)?, &*self.pool.selectors[selector as usize])
            }
            Op::GetField { dst, map, .. } => Quick::GetField(r(dst), register(map)?, 0, NO_SHAPE),
            Op::SetField { map, src, .. } => {
                Quick::SetField(register(map)?, register(src)?, 0, NO_SHAPE)
            }
            Op::GetIndex { dst, collection, index } => match self.int(index) {
                Some(int) => Quick::GetIndexInt(r(dst), register(collection)?, int),
                None => Quick::GetIndex(r(dst), register(collection)?, register(index)?),
            },
            Op::SetIndex { collection, index, src } => match self.kind(src) {
                Kind::Reg(src) => Quick::SetIndex(register(collection)?, register(index)?, src),
                Kind::Const(value) => {
                    Quick::SetIndexConst(register(collection)?, register(index)?, value)
                }
            },
            Op::ItemAddress { dst, stride, base, len, index } => {
                Quick::ItemAddress(r(dst), r(base), r(len), r(index), stride)
            }
            Op::LoadMemory { dst, access, address } => match self.int(address) {
                Some(address) => Quick::LoadMemoryAt(r(dst), access, address),
                None => Quick::LoadMemory(r(dst), register(address)?, access),
            },
            Op::StoreMemory { access, address, src } => match (self.int(address), self.kind(src)) {
                (Some(address), _) => Quick::StoreMemoryAt(register(src)?, access, address),
                (_, Kind::Reg(src)) => Quick::StoreMemory(register(address)?, src, access),
                (_, Kind::Const(src)) => Quick::StoreMemoryConst(register(address)?, access, src),
            },
            Op::Len { dst, src } => Quick::Len(r(dst), register(src)?),
            Op::Push { list, src } => match self.kind(src) {
                Kind::Reg(src) => Quick::Push(register(list)?, src),
                Kind::Const(value) => Quick::PushConst(register(list)?, value),
            },
            Op::Append { dst, list, src, consumes: true, replaces, .. } => {
                match (self.kind(src), replaces) {
                    (Kind::Const(value), None) => Quick::AppendConst(r(dst), r(list), value),
                    (Kind::Reg(src), None) => Quick::Append(r(dst), r(list), src, std::ptr::null()),
                    (Kind::Reg(src), Some(Variable::Global(index))) => {
                        Quick::Append(r(dst), r(list), src, self.global(index))
                    }
                    _ => return None,
                }
            }
            _ => return None,
        })
    }
}

fn arithmetic(op: Arithmetic, dst: R, left: Kind, right: Kind, consumes: bool) -> Option<Quick> {
    use Arithmetic::*;
    Some(match (left, right) {
        (Kind::Reg(left), Kind::Reg(right)) => match op {
            Add => Quick::Add(consumes, dst, left, right),
            Sub => Quick::Sub(dst, left, right),
            Mul => Quick::Mul(dst, left, right),
            Div => Quick::Div(dst, left, right),
            IntDiv => Quick::IntDiv(dst, left, right),
            Mod => Quick::Mod(dst, left, right),
        },
        (Kind::Reg(left), Kind::Const(right)) => match (op, right.as_int()) {
            (Add, Some(int)) => Quick::AddInt(dst, left, int),
            (Sub, Some(int)) => Quick::SubInt(dst, left, int),
            (Mul, Some(int)) => Quick::MulInt(dst, left, int),
            (IntDiv, Some(int)) => Quick::IntDivInt(dst, left, int),
            (Mod, Some(int)) => Quick::ModInt(dst, left, int),
            (Add, None) => Quick::AddConst(consumes, dst, left, right),
            (Mul, None) => Quick::MulConst(dst, left, right),
            (Div, _) => Quick::DivFloat(dst, left, right.as_number()?.to_float()),
            _ => Quick::WithConst(op, dst, left, right),
        },
        // Most of these quick forms handle only numbers, for which the sides can change places.
        (Kind::Const(left), Kind::Reg(right)) => match (op, left.as_int()) {
            (Add, Some(int)) => Quick::AddInt(dst, right, int),
            (Add, None) if left.as_text().is_some() => Quick::Prefix(dst, right, left),
            (Mul, Some(int)) => Quick::MulInt(dst, right, int),
            (Mul, None) => Quick::MulConst(dst, right, left),
            (Div, _) => Quick::FloatDiv(dst, right, left.as_number()?.to_float()),
            _ => Quick::ConstWith(op, dst, right, left),
        },
        (Kind::Const(_), Kind::Const(_)) => return None,
    })
}

fn among(tags: TagSet, src: R, sense: bool, offset: Offset) -> Quick {
    Quick::IfAmong(if sense { tags } else { TagSet::ALL.without(tags) }, src, offset)
}

fn branch(op: Comparison, left: Kind, right: Kind, sense: bool, offset: Offset) -> Option<Quick> {
    use Comparison::*;
    Some(match (left, right) {
        (Kind::Reg(left), Kind::Reg(right)) => match op {
            Eq | Ne => Quick::IfEq(sense == (op == Eq), left, right, offset),
            Lt => Quick::IfLt(sense, left, right, offset),
            Le => Quick::IfLe(sense, left, right, offset),
            Gt => Quick::IfLt(sense, right, left, offset),
            Ge => Quick::IfLe(sense, right, left, offset),
        },
        (Kind::Reg(left), Kind::Const(right)) => match (op, right.as_int()) {
            (Eq | Ne, Some(int)) => Quick::IfEqInt(sense == (op == Eq), left, offset, int),
            (Lt, Some(int)) => Quick::IfLtInt(sense, left, offset, int),
            (Le, Some(int)) => Quick::IfLeInt(sense, left, offset, int),
            (Gt, Some(int)) => Quick::IfGtInt(sense, left, offset, int),
            (Ge, Some(int)) => Quick::IfGeInt(sense, left, offset, int),
            (Eq | Ne, None) => match (right.tag(), sense == (op == Eq)) {
                (tag, sense) if !tag.has_payload() => among(TagSet::of(tag), left, sense, offset),
                (Tag::ShortText, sense) => Quick::IfEqShortText(sense, left, offset, right.bits()),
                (_, sense) => Quick::IfEqConst(sense, left, offset, right),
            },
            _ if sense => Quick::IfConst(op, left, offset, right),
            _ => Quick::UnlessConst(op, left, offset, right),
        },
        (Kind::Const(_), Kind::Reg(_)) => branch(op.mirrored(), right, left, sense, offset)?,
        (Kind::Const(_), Kind::Const(_)) => return None,
    })
}
