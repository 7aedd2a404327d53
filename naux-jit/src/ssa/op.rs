//! The operations of the SSA form, and what each does to memory.

use naux_ir::MemoryAccess;
use naux_ir::number::{Arithmetic, Bitwise, Comparison};
use naux_vm::builtins::Reach;
use naux_vm::effects::Action;
use naux_vm::value::{List, Tag, TagSet};

use super::{Graph, Node};

/// Parts of memory that are told apart when loads are reused or moved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct AliasSet(pub u64);

impl AliasSet {
    /// What never changes.
    pub const NONE: Self = Self(0);
    /// A list's kinds and the addresses of its items.
    pub const LIST_STORAGE: Self = Self(1);
    pub const LIST_LENGTH: Self = Self(1 << 1);
    /// Which keys a map has, and where its values are.
    pub const MAP_KEYS: Self = Self(1 << 2);
    pub const BYTES: Self = Self(1 << 3);
    pub const ITEMS: Self = Self(0xF << 4);
    pub const VARIABLES: Self = Self(0xFF_FFFF << 8);
    pub const FIELDS: Self = Self(0xFFFF_FFFF << 32);
    /// The banks of byte memory. A language has those or maps, so they can share their numbers.
    const BANKS: Self = Self::FIELDS;
    pub const LISTS: Self = Self::LIST_STORAGE.union(Self::LIST_LENGTH).union(Self::ITEMS);
    /// A list that becomes mixed takes its items along to that region.
    const GROWN_LIST: Self =
        Self::LIST_STORAGE.union(Self::LIST_LENGTH).union(Storage::Mixed.region());
    pub const MAPS: Self = Self::MAP_KEYS.union(Self::FIELDS);
    pub const COLLECTIONS: Self = Self::LISTS.union(Self::MAPS).union(Self::BYTES);
    pub const ALL: Self = Self(u64::MAX);

    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// The numbers of the regions.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        let rest = |&bits: &u64| Some(bits & bits.wrapping_sub(1));
        let sets = std::iter::successors(Some(self.0), rest).take_while(|&bits| bits != 0);
        sets.map(|bits| bits.trailing_zeros() as usize)
    }

    /// One of these regions, for the name with this number. Only many names have to share.
    pub fn numbered(self, number: usize) -> Self {
        Self(1 << (self.0.trailing_zeros() + number as u32 % self.0.count_ones()))
    }
}

/// How a list is known to keep its items.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Storage {
    /// All have this tag.
    Uniform(Tag),
    Mixed,
    /// The list's kind tells.
    Either,
}

impl Storage {
    pub fn for_kinds(kinds: TagSet) -> Self {
        match kinds.single() {
            Some(List::MIXED) => Self::Mixed,
            Some(tag) => Self::Uniform(tag),
            None => Self::Either,
        }
    }

    const fn region(self) -> AliasSet {
        match self {
            Self::Uniform(Tag::Int) => AliasSet(1 << 4),
            Self::Uniform(Tag::Float) => AliasSet(1 << 5),
            Self::Uniform(_) => AliasSet(1 << 6),
            Self::Mixed => AliasSet(1 << 7),
            Self::Either => AliasSet::ITEMS,
        }
    }
}

/// Where a value lies. The first argument is always the object that keeps the place alive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    /// `[owner, address]`.
    At { offset: i32, region: AliasSet },
    /// `[map, address of its values]`.
    Field { position: u16, region: AliasSet },
    /// `[list, index, payloads]`, then the tags unless it is uniform, then for `Either` the kind.
    Item(Storage),
}

impl Place {
    pub fn region(self) -> AliasSet {
        match self {
            Self::At { region, .. } | Self::Field { region, .. } => region,
            Self::Item(storage) => storage.region(),
        }
    }
}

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
    Bitwise(Bitwise),
    Negate,
    Compare(Comparison),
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
    Builtin {
        builtin: usize,
        reach: Reach,
    },
    /// The callee, then the arguments.
    CallAny,
    NewCell,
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
    /// `[kind, items…]`.
    NewList,
    /// The values of a record with the shape at this address.
    NewRecord(usize),
    /// Deopts unless an object of this size can be had.
    Reserve(usize),

    Helper(Helper),
    /// One more result of the helper just before.
    Output(u8),
    /// `[address of the function, closure, arguments…]`, from this many frames deep. A direct call
    /// goes to the unit's own code, with the graph's parameters in machine registers.
    Call {
        frames: u32,
        is_direct: bool,
    },
    /// Deopts unless the native stack and the call depth have room.
    CheckDepth,
    /// Deopts if the run is to stop.
    Poll,
    /// Counts a loop iteration or call, or deopts if the work is used up.
    Tick,
    Retain,
    Release,
}

impl Op {
    /// The memory on which the result depends.
    pub fn reads(self) -> AliasSet {
        match self {
            Self::Header { region, .. } | Self::Byte(region) => region,
            Self::Load(place) => place.region(),
            Self::LoadMemory(access) => AliasSet::BANKS.numbered(access.bank.into()),
            Self::Lookup => AliasSet::MAP_KEYS,
            _ => AliasSet::NONE,
        }
    }

    pub fn writes(self) -> AliasSet {
        match self {
            Self::Store(place) => place.region(),
            Self::StoreByte => AliasSet::BYTES,
            Self::StoreMemory(access) => Self::LoadMemory(access).reads(),
            Self::Helper(Helper::Push(_) | Helper::Detach) => AliasSet::GROWN_LIST,
            Self::Helper(Helper::Append(_, variable)) => AliasSet::GROWN_LIST.union(variable),
            Self::Helper(Helper::Pop { is_first: true }) => AliasSet::LISTS,
            Self::Helper(Helper::Pop { .. }) => AliasSet::LIST_LENGTH.union(AliasSet::ITEMS),
            Self::Helper(Helper::SetIndex(regions)) => regions,
            Self::Helper(Helper::SetField { .. }) => AliasSet::MAPS,
            Self::Helper(Helper::Builtin { reach: Reach::Changes, .. }) => AliasSet::COLLECTIONS,
            Self::Helper(Helper::Builtin { reach: Reach::Calls, .. } | Helper::CallAny) => {
                AliasSet::ALL
            }
            Self::Call { .. } => AliasSet::ALL,
            _ => AliasSet::NONE,
        }
    }

    /// Whether the node must run, once and in its place, whether or not its result is used.
    pub fn has_effect(self) -> bool {
        use Op::*;
        matches!(
            self,
            Take(_)
                | StoreByte
                | StoreMemory(_)
                | Store(_)
                | Reserve(_)
                | Helper(_)
                | Output(_)
                | Call { .. }
                | Anchor
                | Poll
                | Tick
                | Retain
                | Release
        )
    }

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

    pub fn is_allocation(self) -> bool {
        matches!(self, Self::NewList | Self::NewRecord(_))
    }

    /// Whether two such nodes with equal arguments, and no write between them, are one.
    pub fn is_repeatable(self) -> bool {
        !self.has_effect() && !self.is_allocation() && self != Self::Phi
    }

    /// Whether the machine code calls a function on its usual path.
    pub fn calls(self) -> bool {
        use Helper::*;
        match self {
            Self::Helper(helper) => {
                !matches!(helper, Push(Some(_)) | Append(..) | Detach | Pop { .. })
            }
            _ => matches!(self, Self::Call { .. } | Self::Lookup | Self::Float(FloatOp::Call(_))),
        }
    }

    /// Whether the node takes a refcount of its argument at `position`, of `count`.
    pub fn consumes(self, position: usize, count: usize) -> bool {
        use Helper::*;
        match self {
            Self::Store(_) => position + 2 == count,
            Self::Helper(SetIndex(_) | SetField { .. } | Push(_)) => position + 1 == count,
            Self::Helper(Arithmetic(_) | Detach) => position == 0,
            Self::Helper(Append(..)) => position < 2,
            Self::Helper(EachNext) => position > 0,
            Self::Helper(
                Builtin { .. } | CallAny | NewClosure { .. } | NewList | NewMap { .. },
            ) => true,
            _ => self.is_allocation(),
        }
    }
}

impl Graph {
    /// Whether the node may drop a refcount that a collection or variable holds.
    pub fn may_release(&self, node: &Node) -> bool {
        match node.op {
            Op::Store(_) => node.args.last().is_some_and(|&old| self[old].ty.may_be_counted()),
            Op::StoreByte | Op::StoreMemory(_) | Op::Helper(Helper::Push(_)) => false,
            op => op.writes() != AliasSet::NONE,
        }
    }
}
