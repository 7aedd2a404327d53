//! What each operation does besides giving its result. No match here has a default.

use naux_vm::runtime::{Action, builtins};

use super::{AliasSet, FloatOp, Graph, Helper, Node, Op};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// It may be merged with an equal one, moved or dropped.
    Pure,
    /// It gives a new object. It may be dropped, but not merged.
    Allocation,
    /// It must run in its place, but the vm may do it again after a deopt.
    Replayable,
    /// It must run once, in its place.
    Ordered,
}

/// The arguments of which a node takes a refcount.
#[derive(Clone, Copy)]
enum Consumed {
    None,
    First,
    FirstTwo,
    AllButFirst,
    Last,
    /// A store has the old value after the new one.
    LastButOne,
    All,
}

#[derive(Clone, Copy)]
struct Effects {
    kind: Kind,
    /// The memory on which the result of a pure node depends.
    reads: AliasSet,
    writes: AliasSet,
    consumed: Consumed,
    /// Whether it may drop a refcount that a collection or variable holds.
    releases: bool,
    /// Whether the machine code calls a function on its usual path.
    calls: bool,
}

impl Effects {
    const fn of(kind: Kind) -> Self {
        let (reads, writes) = (AliasSet::NONE, AliasSet::NONE);
        Self { kind, reads, writes, consumed: Consumed::None, releases: false, calls: false }
    }

    const fn reading(reads: AliasSet) -> Self {
        Self { reads, ..Self::of(Kind::Pure) }
    }

    /// It adds to memory, or changes plain numbers there.
    const fn writing(writes: AliasSet) -> Self {
        Self { writes, ..Self::of(Kind::Ordered) }
    }

    const fn overwriting(writes: AliasSet) -> Self {
        Self { releases: true, ..Self::writing(writes) }
    }

    const fn consuming(self, consumed: Consumed) -> Self {
        Self { consumed, ..self }
    }

    const fn calling(self) -> Self {
        Self { calls: true, ..self }
    }
}

impl Helper {
    #[inline]
    fn effects(self) -> Effects {
        use Helper::*;
        let call = Effects::of(Kind::Ordered).calling();
        let changing = |regions| Effects::overwriting(regions).calling();
        match self {
            Bitwise(_)
            | Negate
            | Compare(_)
            | Contains
            | GetIndex
            | GetField { .. }
            | FindMethod { .. } => call,
            NewInstance(_) => call.consuming(Consumed::First),
            // A task may wait there, while other code runs.
            Emit(Action::Ask | Action::Fetch) => changing(AliasSet::ALL),
            EachStart | Emit(_) | Reply | NewBytes { .. } => call,
            IsTrue | Len | TextOrder => Effects::of(Kind::Replayable).calling(),
            TextsEqual => Effects::of(Kind::Replayable),
            Arithmetic(_) | Concat => call.consuming(Consumed::First),
            EachNext => call.consuming(Consumed::AllButFirst),
            NewList
            | NewMap { .. }
            | NewClosure { .. }
            | Builtin { effects: builtins::Effects::Reads, .. } => call.consuming(Consumed::All),
            Builtin { effects: builtins::Effects::Changes, .. } => {
                changing(AliasSet::COLLECTIONS).consuming(Consumed::All)
            }
            Builtin { effects: builtins::Effects::Walks | builtins::Effects::Calls, .. }
            | CallAny => changing(AliasSet::ALL).consuming(Consumed::All),
            SetIndex(regions) => changing(regions).consuming(Consumed::Last),
            SetField { .. } => changing(AliasSet::MAPS).consuming(Consumed::Last),
            AddField { region, .. } => {
                Effects::writing(AliasSet::MAP_KEYS.union(region)).consuming(Consumed::Last)
            }
            Push(Some(_)) => Effects::writing(AliasSet::GROWN_LIST).consuming(Consumed::Last),
            Push(None) => Push(Some(super::Storage::Either)).effects().calling(),
            Append(_, variable) => Effects::overwriting(AliasSet::GROWN_LIST.union(variable))
                .consuming(Consumed::FirstTwo),
            Detach => Effects::overwriting(AliasSet::GROWN_LIST).consuming(Consumed::First),
            Pop { is_first: true } => Effects::overwriting(AliasSet::LISTS),
            Pop { is_first: false } => {
                Effects::overwriting(AliasSet::LIST_LENGTH.union(AliasSet::ITEMS))
            }
        }
    }
}

impl Op {
    #[inline]
    fn effects(self) -> Effects {
        use Op::*;
        let bank = |access: naux_ir::MemoryAccess| AliasSet::BANKS.numbered(access.bank.into());
        let (pure, allocation) = (Effects::of(Kind::Pure), Effects::of(Kind::Allocation));
        match self {
            Const(..) | Phi | Borrow(_) | Cast | Guard(_) | Select | Not | Both | Either => pure,
            TagOf | Payload | HasTag(_) | Identical | Int(_) | Checked(_) | IntCompare(_) => pure,
            Below | FloatCompare(_) | ToFloat | Whole | NumResult | ItemAddress { .. } => pure,
            // Callees put the depth back, and loops poll for themselves.
            CheckDepth => pure,
            Float(op) => Effects { calls: matches!(op, FloatOp::Call(_)), ..pure },
            Header { region, .. } | Byte(region) => Effects::reading(region),
            Load(place) => Effects::reading(place.region()),
            LoadMemory(access) => Effects::reading(bank(access)),
            FindField { .. } => Effects::reading(AliasSet::MAP_KEYS),
            Lookup => Effects::reading(AliasSet::MAP_KEYS).calling(),
            Store(place) => Effects::overwriting(place.region()).consuming(Consumed::LastButOne),
            StoreByte => Effects::writing(AliasSet::BYTES),
            StoreMemory(access) => Effects::writing(bank(access)),
            NewList | NewRecord { .. } | NewClosure { .. } | NewCell => {
                allocation.consuming(Consumed::All)
            }
            Anchor | Poll | CountRun { .. } => Effects::of(Kind::Replayable),
            Take(_) | Reserve(_) | Output(_) | Tick | Retain | Release => {
                Effects::of(Kind::Ordered)
            }
            Kernel { writes, .. } => Effects::writing(writes),
            KernelResult(_) => pure,
            Call { .. } => Effects::overwriting(AliasSet::ALL).calling(),
            DirectCall { writes, releases, .. } => {
                Effects { releases, ..Effects::writing(writes).calling() }
            }
            Helper(helper) => helper.effects(),
        }
    }

    /// The memory on which the result depends.
    pub fn reads(self) -> AliasSet {
        self.effects().reads
    }

    pub fn writes(self) -> AliasSet {
        self.effects().writes
    }

    /// Whether the node must run in its place, whether or not its result is used.
    pub fn has_effect(self) -> bool {
        matches!(self.effects().kind, Kind::Replayable | Kind::Ordered)
    }

    /// Whether a deopt after the node may go back to before it.
    pub fn is_replayable(self) -> bool {
        self.effects().kind != Kind::Ordered
    }

    pub fn is_allocation(self) -> bool {
        self.effects().kind == Kind::Allocation
    }

    /// Whether two such nodes with equal arguments, and no write between them, are one.
    pub fn is_repeatable(self) -> bool {
        self.effects().kind == Kind::Pure && self != Self::Phi
    }

    /// Whether the machine code calls a function on its usual path.
    pub fn calls(self) -> bool {
        self.effects().calls
    }

    /// Whether the node takes a refcount of its argument at `position`, of `count`.
    pub fn consumes(self, position: usize, count: usize) -> bool {
        match self.effects().consumed {
            Consumed::None => false,
            Consumed::First => position == 0,
            Consumed::FirstTwo => position < 2,
            Consumed::AllButFirst => position > 0,
            Consumed::Last => position + 1 == count,
            Consumed::LastButOne => position + 2 == count,
            Consumed::All => true,
        }
    }
}

impl Graph {
    /// Whether the node may drop a refcount that a collection or variable holds.
    pub fn may_release(&self, node: &Node) -> bool {
        match (node.op, node.args.last()) {
            (Op::Store(_), Some(&old)) => self[old].ty.may_be_counted(),
            (op, _) => op.effects().releases,
        }
    }
}
