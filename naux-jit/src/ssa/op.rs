//! The operations of the SSA form.

use naux_ir::MemoryAccess;
use naux_ir::number::{Arithmetic, Bitwise, Comparison};
use naux_vm::runtime::Action;
use naux_vm::runtime::builtins;
use naux_vm::value::{Tag, TagSet, TypeId};

use super::{AliasSet, NodeId, Place, Storage};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Width {
    U8,
    U32,
    U64,
}

/// Integer operations that cannot fail, because they wrap or their operands are known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum IntOp {
    Add,
    Sub,
    Mul,
    /// Only those that do no arithmetic.
    Bits(Bitwise),
    UnsignedShr,
    UnsignedDiv,
    UnsignedRem,
    CountOnes,
    SwapBytes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
    Neg,
    Abs,
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    CopySign,
    /// The address of a C function of two floats that has no effect.
    Call(usize),
}

/// An operation that the vm's own function does. Addresses are those of a function's pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Helper {
    Arithmetic(Arithmetic),
    /// `+` with a text on the left.
    Concat,
    Bitwise(Bitwise),
    Negate,
    Compare(Comparison),
    /// `==` with a text on the left, with a fast path.
    TextsEqual,
    /// -1, 0 or 1.
    TextOrder,
    Contains,
    IsTrue,
    Len,
    GetIndex,
    /// With the regions that it may change.
    SetIndex(AliasSet),
    GetField {
        key: usize,
    },
    SetField {
        key: usize,
    },
    /// `[map, value]`, after the guard that the map has the shape before this one, with a fast path.
    AddField {
        key: usize,
        shape: usize,
        position: u16,
        region: AliasSet,
    },
    /// `[list, item]`, with a fast path for lists that keep their items so.
    Push(Option<Storage>),
    /// `[list, item, whether a variable that holds the list is about to get the result]`, with
    /// the region of that variable.
    Append(Storage, AliasSet),
    /// Gives a list's equal that has no other holder.
    Detach,
    /// Takes the first or last item off a list.
    Pop {
        is_first: bool,
    },
    /// Gives the second value of a walk's state.
    EachStart,
    /// Gives whether there is more, with the outputs: second value, position, key, item.
    EachNext,
    Emit(Action),
    Reply,
    NewInstance(TypeId),
    FindMethod {
        selector: usize,
    },
    Builtin {
        builtin: usize,
        effects: builtins::Effects,
    },
    /// The callee, then the arguments.
    CallAny,
    /// With too many captures to allocate inline.
    NewClosure {
        function: usize,
    },
    NewBytes {
        bytes: usize,
    },
    NewList,
    NewMap {
        layout: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Const(Tag, u64),
    Phi,
    /// A register of the vm frame, which keeps its refcount.
    Borrow(u16),
    /// A register of the vm frame, with its refcount.
    Take(u16),
    /// The same value as the node's type. It is checked if the node has a deopt.
    Cast,
    /// Deopts unless the bool is this.
    Guard(bool),
    /// Does nothing and never moves. What comes `after` it stays behind the branch before it.
    Anchor,
    /// `[bool, if true, if false]`, none of them counted.
    Select,
    Not,
    Both,
    Either,

    TagOf,
    /// The payload as an integer, or an integer as the payload of the node's type.
    Payload,
    HasTag(TagSet),
    /// Whether two values have the same tag and payload. One is of a kind without floats or bools.
    Identical,

    Int(IntOp),
    /// Deopts unless the result is an integer.
    Checked(Arithmetic),
    IntCompare(Comparison),
    /// Unsigned less-than.
    Below,
    Float(FloatOp),
    FloatCompare(Comparison),
    ToFloat,
    /// The integer that equals a float, or a deopt.
    Whole,
    /// `[float result, left, right]`: the result's form, which is an integer if both sides are.
    NumResult,

    /// `[object]`: a part of the object itself.
    Header {
        offset: i32,
        width: Width,
        region: AliasSet,
    },
    /// `[owner, address, index]`.
    Byte(AliasSet),
    /// `[owner, address, index, byte]`.
    StoreByte,
    /// `[base, length, index]`: the address of an item in byte memory, after the guard of its index.
    ItemAddress {
        stride: u32,
    },
    /// `[pointer]`, after the guards that keep it in its bank.
    LoadMemory(MemoryAccess),
    /// `[pointer, number]`.
    StoreMemory(MemoryAccess),
    /// The value at a place. Its type is checked if the node has a deopt.
    Load(Place),
    /// The place's arguments, then the new value and the old one, which is released.
    Store(Place),
    /// `[map, key]`: the address of the key's value, or that of the context's null.
    Lookup,
    /// The same for `[map, text, its shape, its values]`, with an inline search. A constant has a slot.
    FindField {
        slot: Option<u8>,
    },
    /// `[kind, items…]`.
    NewList,
    /// The values of a record with the shape at this address, and room for so many.
    NewRecord {
        shape: usize,
        capacity: u8,
        type_id: TypeId,
    },
    /// What a closure captures, with the addresses of its function and of that one's refcount.
    NewClosure {
        function: usize,
        refcount: usize,
    },
    /// A cell without a value.
    NewCell,
    /// Deopts unless an object of this size can be had.
    Reserve(usize),

    Helper(Helper),
    /// One more result of the helper just before.
    Output(u8),
    /// `[address of the function, closure, arguments…]`, from this many frames deep.
    Call {
        frames: u32,
    },
    /// A call of the unit's own code, with the graph's parameters in machine registers. It has the
    /// effects of that code, since a deopt in the callee ends its compiled callers too.
    DirectCall {
        frames: u32,
        writes: AliasSet,
        releases: bool,
    },
    /// `[the counter's first value, all else that the graph's kernel with this index uses…]`. The
    /// kernel's prologue gives the `count` of iterations that it may run.
    Kernel {
        index: usize,
        count: NodeId,
        writes: AliasSet,
    },
    /// `[kernel, a variable that it carries]`: that variable afterwards.
    KernelResult(usize),
    /// Deopts unless the native stack and the call depth have room.
    CheckDepth,
    /// Deopts if the run is to stop.
    Poll,
    /// Counts a loop iteration or call, or deopts if the work is used up.
    Tick,
    /// Counts a run of an entry point, at this address. It deopts once that has optimised code.
    CountRun {
        entry: u32,
        counter: usize,
    },
    Retain,
    Release,
}

impl Op {
    /// The operator on integers, whether a result beyond them wraps or deopts.
    pub fn arithmetic(self) -> Option<Arithmetic> {
        match self {
            Self::Checked(op) => Some(op),
            Self::Int(IntOp::Add) => Some(Arithmetic::Add),
            Self::Int(IntOp::Sub) => Some(Arithmetic::Sub),
            Self::Int(IntOp::Mul) => Some(Arithmetic::Mul),
            _ => None,
        }
    }
}
