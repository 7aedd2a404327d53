//! The JIT's own SSA form, between bytecode and Cranelift.
//!
//! A graph is plain data with addresses as numbers, so another thread can compile it. Blocks are
//! numbered so that every edge but a loop's back edges leads to a higher number, and no edge
//! leads from a branch straight to a block with several predecessors.

mod alias;
mod effects;
mod flow;
pub(crate) mod kernel;
mod op;
mod print;
mod simplify;
mod ty;
mod validate;

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use naux_vm::bytecode::Reg;
use naux_vm::value::{Tag, TagSet};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(crate) use alias::{AliasSet, Place, Storage};
pub(crate) use flow::{Flow, Loop};
pub(crate) use op::{FloatOp, Helper, IntOp, Op, Width};
pub(crate) use ty::{NUM_INT_LIMIT, Ty};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct NodeId(pub u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

pub(crate) type BlockId = usize;
pub(crate) type StateId = usize;
pub(crate) type Args = SmallVec<[NodeId; 4]>;

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub op: Op,
    pub ty: Ty,
    pub args: Args,
    /// Guards that must have passed before this node is safe.
    pub after: SmallVec<[NodeId; 2]>,
    pub deopt: Option<Deopt>,
    /// It must stay in its block: a branch makes it safe, or moving it has failed before.
    pub is_pinned: bool,
    /// It is an allocation that is in no block, because only deopts need it.
    pub is_sunk: bool,
}

impl Node {
    pub fn new(op: Op, ty: Ty, args: &[NodeId]) -> Self {
        Self {
            op,
            ty,
            args: args.into(),
            after: SmallVec::new(),
            deopt: None,
            is_pinned: false,
            is_sunk: false,
        }
    }

    /// Turns a load into a check of the value that it is known to find.
    pub fn become_cast_of(&mut self, value: NodeId) {
        (self.op, self.args) = (Op::Cast, [value][..].into());
        self.is_pinned |= self.deopt.is_none();
    }

    /// The values that an allocation holds.
    pub fn parts(&self) -> &[NodeId] {
        &self.args[usize::from(self.op == Op::NewList)..]
    }
}

/// An instruction of one of the unit's functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SiteRef {
    pub function: usize,
    pub pc: u32,
}

/// A way back to the vm.
#[derive(Clone, Debug)]
pub(crate) struct Deopt {
    pub state: StateId,
    /// The instruction whose speculation failed, which may be later than the state's.
    pub site: SiteRef,
    /// The version of that site's record on which the speculation rests.
    pub version: u32,
    pub reason: Reason,
    pub is_hoisted: bool,
    /// The values whose counts the code holds at this point.
    pub owned: Args,
    /// The values whose retains the code has left out so far.
    pub owed: Args,
}

/// The registers of one vm frame.
#[derive(Clone, Debug)]
pub(crate) struct FrameState {
    /// The frame into which this one is inlined.
    pub parent: Option<StateId>,
    pub at: SiteRef,
    pub registers: Vec<(Reg, NodeId)>,
    /// The cells of all frames that are never allocated, each with its value here.
    pub cells: Vec<(NodeId, NodeId)>,
    pub tail_calls: Option<TailCalls>,
}

/// The frames under one that have called it in tail position, and that a loop has done without.
#[derive(Clone, Debug)]
pub(crate) struct TailCalls {
    /// An integer: a one, and then for each frame, outermost first, the bits of its site's number.
    pub history: NodeId,
    /// The instructions that make such calls.
    pub sites: Arc<[u32]>,
}

impl TailCalls {
    /// The history without a call.
    pub const NONE: i64 = 1;
    /// With one bit each.
    pub const MOST_CALLS: u32 = 62;

    /// A power of two, so that a shift gives the number of calls.
    pub fn bits_per_call(sites: usize) -> u32 {
        sites.next_power_of_two().ilog2().next_power_of_two()
    }

    /// The instruction at which each frame waits, innermost first.
    pub fn unpack(history: i64, sites: &[u32]) -> impl Iterator<Item = u32> {
        let bits = Self::bits_per_call(sites.len());
        let earlier = std::iter::successors(Some(history), move |rest| Some(rest >> bits));
        earlier
            .take_while(|&rest| rest > Self::NONE)
            .map(move |rest| sites[rest as usize % (1 << bits)])
    }
}

/// Why compiled code goes back to the vm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reason {
    Type,
    Overflow,
    Operand,
    Range,
    ListKind,
    Shape,
    Callee,
    Step,
    Bounds,
    LongLoop,
    Unreached,
    LoopEnd,
    Promoted,
    Error,
    CalleeLeft,
    Limit,
    Depth,
    Injected,
}

impl Reason {
    /// Whether compiling again, with what has been learnt, can avoid the deopt.
    pub fn is_misspeculation(self) -> bool {
        !matches!(
            self,
            Self::LoopEnd
                | Self::Promoted
                | Self::Error
                | Self::CalleeLeft
                | Self::Limit
                | Self::Depth
                | Self::Injected
        )
    }

    pub fn text(self) -> &'static str {
        match self {
            Self::Type => "a value had another type",
            Self::Overflow => "an integer overflowed",
            Self::Operand => "an operand was not the usual kind of number or text",
            Self::Range => "an index or key was not there",
            Self::ListKind => "a list held other items",
            Self::Shape => "a map had other keys",
            Self::Callee => "another function was called",
            Self::Step => "a range had another step",
            Self::Bounds => "a loop counted with large numbers",
            Self::LongLoop => "a loop had very many iterations",
            Self::Unreached => "code ran for the first time",
            Self::LoopEnd => "the loop ended",
            Self::Promoted => "the code has been optimised",
            Self::Error => "an error was raised",
            Self::CalleeLeft => "a callee left compiled code",
            Self::Limit => "a limit or an interrupt was due",
            Self::Depth => "calls were nested too deeply for the native stack",
            Self::Injected => "a test made the guard fail",
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) enum End {
    /// Only while the block is being built.
    #[default]
    Open,
    Jump(BlockId),
    /// To the first block if the bool is true.
    Branch(NodeId, [BlockId; 2]),
    Return(NodeId),
    Deopt(Deopt),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Block {
    /// Each has one argument for each predecessor. A loop's first predecessor is its entry.
    pub phis: Vec<NodeId>,
    pub nodes: Vec<NodeId>,
    pub end: End,
    pub predecessors: SmallVec<[BlockId; 2]>,
    /// The state just before a loop's header or a branch's arm, to which moved guards deopt.
    pub entry_state: Option<StateId>,
    /// The share of the iterations of its branch that it took while profiled, if that is known.
    pub share: Option<f32>,
    /// It is the header of a loop that has had too many iterations to go without a poll.
    pub is_long: bool,
}

impl Block {
    pub fn successors(&self) -> &[BlockId] {
        match &self.end {
            End::Jump(target) => std::slice::from_ref(target),
            End::Branch(_, targets) => targets,
            End::Open | End::Return(_) | End::Deopt(_) => &[],
        }
    }
}

#[derive(Default)]
pub(crate) struct Graph {
    pub nodes: Vec<Node>,
    pub blocks: Vec<Block>,
    pub states: Vec<FrameState>,
    /// How many frames have a loop of tail calls.
    pub tail_loops: usize,
    pub kernels: Vec<kernel::Kernel>,
    /// For the shape of each `NewRecord`, the region of each field.
    pub field_regions: FxHashMap<usize, Vec<AliasSet>>,
    /// The address of the function, if the graph is the whole of it.
    pub function: Option<usize>,
    /// What direct calls pass, if there are any.
    pub parameters: Option<Vec<Parameter>>,
    /// What the addresses in the graph stand for, if it is to be printed.
    pub names: Option<FxHashMap<usize, String>>,
    /// Where its nodes come from, if it is to be profiled.
    pub sites: Option<Sites>,
    constants: FxHashMap<(Op, Ty), NodeId>,
}

/// The instructions that a graph's nodes stand for.
#[derive(Default)]
pub(crate) struct Sites {
    /// Each is an instruction, and then the inlined calls that have led to it.
    pub chains: Vec<Vec<SiteRef>>,
    pub of_node: Vec<Option<u32>>,
}

impl Sites {
    pub fn add(&mut self, node: NodeId, chain: Vec<SiteRef>) {
        if self.chains.last() != Some(&chain) {
            self.chains.push(chain);
        }
        self.of_node.resize(node.index(), None);
        self.of_node.push(Some(self.chains.len() as u32 - 1));
    }
}

/// A register that the code reads at its start.
pub(crate) struct Parameter {
    pub register: Reg,
    pub borrowed: NodeId,
    /// The check of its type, or `borrowed` again.
    pub checked: NodeId,
}

impl Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }
}

impl IndexMut<NodeId> for Graph {
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.index()]
    }
}

impl Graph {
    /// Adds a node that is in no block yet.
    pub fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        NodeId(self.nodes.len() as u32 - 1)
    }

    /// Adds a node at the end of the block, unless it simplifies to a value that exists.
    pub fn append(&mut self, block: BlockId, mut node: Node) -> NodeId {
        self.simplify(&mut node).unwrap_or_else(|| {
            let id = self.add(node);
            self.blocks[block].nodes.push(id);
            id
        })
    }

    /// Constants are in no block; each use makes its own.
    fn typed_constant(&mut self, tag: Tag, bits: u64, ty: Ty) -> NodeId {
        let op = Op::Const(tag, if tag.has_payload() { bits } else { 0 });
        if let Some(&known) = self.constants.get(&(op, ty)) {
            return known;
        }
        let id = self.add(Node::new(op, ty, &[]));
        self.constants.insert((op, ty), id);
        id
    }

    pub fn constant(&mut self, tag: Tag, bits: u64) -> NodeId {
        self.typed_constant(tag, bits, Ty::of(TagSet::of(tag)))
    }

    pub fn int(&mut self, value: i64) -> NodeId {
        self.constant(Tag::Int, value as u64)
    }

    pub fn float(&mut self, value: f64) -> NodeId {
        self.constant(Tag::Float, value.to_bits())
    }

    pub fn bool(&mut self, value: bool) -> NodeId {
        self.constant(if value { Tag::True } else { Tag::False }, 0)
    }

    pub fn null(&mut self) -> NodeId {
        self.constant(Tag::Null, 0)
    }

    pub fn is_constant(&self, id: NodeId) -> bool {
        matches!(self[id].op, Op::Const(..))
    }

    /// The tags that a value may have.
    pub fn tags(&self, id: NodeId) -> TagSet {
        match self[id].op {
            Op::Const(tag, _) => TagSet::of(tag),
            _ => self[id].ty.tags(),
        }
    }

    pub fn as_int(&self, id: NodeId) -> Option<i64> {
        match self[id].op {
            Op::Const(Tag::Int, bits) => Some(bits as i64),
            _ => None,
        }
    }

    pub fn as_float(&self, id: NodeId) -> Option<f64> {
        match self[id].op {
            Op::Const(Tag::Float, bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn as_bool(&self, id: NodeId) -> Option<bool> {
        match self[id].op {
            Op::Const(tag @ (Tag::False | Tag::True), _) => Some(tag == Tag::True),
            _ => None,
        }
    }

    /// The value before any casts.
    pub fn uncast(&self, mut id: NodeId) -> NodeId {
        while self[id].op == Op::Cast {
            id = self[id].args[0];
        }
        id
    }

    /// A state and those of its callers.
    pub fn frames(&self, state: StateId) -> impl Iterator<Item = &FrameState> {
        std::iter::successors(Some(&self.states[state]), |state| Some(&self.states[state.parent?]))
    }

    /// Every value of a state and its callers.
    pub fn state_values(&self, state: StateId) -> impl Iterator<Item = NodeId> {
        let in_cells = self.states[state].cells.iter().map(|&(_, value)| value);
        let registers = self.frames(state).flat_map(|state| &state.registers);
        let histories =
            self.frames(state).filter_map(|state| Some(state.tail_calls.as_ref()?.history));
        registers.map(|&(_, value)| value).chain(in_cells).chain(histories)
    }

    /// Visits every value that a deopt to `state` needs, the parts of sunk allocations included.
    pub fn for_each_deopt_value(&self, state: StateId, mut visit: impl FnMut(NodeId)) {
        let mut open: SmallVec<[NodeId; 32]> = self.state_values(state).collect();
        let mut expanded: SmallVec<[NodeId; 8]> = SmallVec::new();
        while let Some(value) = open.pop() {
            if self[value].is_sunk && !expanded.contains(&value) {
                expanded.push(value);
                open.extend_from_slice(self[value].parts());
            }
            visit(value);
        }
    }

    /// Visits every value that `node` or its deopt needs.
    pub fn for_each_use(&self, node: &Node, mut visit: impl FnMut(NodeId)) {
        node.args.iter().copied().for_each(&mut visit);
        node.deopt.iter().for_each(|deopt| self.for_each_deopt_value(deopt.state, &mut visit));
    }

    /// Makes every use of a node a use of `replacement(node)`.
    pub fn replace_uses(&mut self, replacement: impl Fn(NodeId) -> NodeId) {
        let in_nodes =
            self.nodes.iter_mut().flat_map(|node| node.args.iter_mut().chain(&mut node.after));
        let in_states = self.states.iter_mut().flat_map(
            |FrameState { registers, cells, tail_calls, .. }| {
                let in_cells = cells.iter_mut().map(|(_, value)| value);
                let history = tail_calls.as_mut().map(|calls| &mut calls.history);
                registers.iter_mut().map(|(_, value)| value).chain(in_cells).chain(history)
            },
        );
        let in_ends = self.blocks.iter_mut().filter_map(|block| match &mut block.end {
            End::Branch(value, _) | End::Return(value) => Some(value),
            _ => None,
        });
        in_nodes.chain(in_states).chain(in_ends).for_each(|id| *id = replacement(*id));
    }

    /// Whether the node calls the runtime, or any function but the graph's own.
    pub fn calls_out(&self, node: &Node) -> bool {
        let is_own = |&own: &usize| self.as_int(node.args[0]) == Some(own as i64);
        let is_recursion = matches!(node.op, Op::Call { .. }) && self.function.iter().any(is_own);
        node.op.calls() && !is_recursion
    }

    /// How many times the usual count the code must run before optimising it pays. Cranelift
    /// gains nothing in the runtime's functions, yet takes long over the calls of them.
    pub fn promotion_factor(&self) -> f32 {
        const WITH_ONLY_CALLS: f32 = 200.0;
        let is_slow = |node: &&Node| self.calls_out(node) || node.op.is_allocation();
        let share = self.nodes.iter().filter(is_slow).count() as f32 / self.nodes.len() as f32;
        1.0 + WITH_ONLY_CALLS * share
    }

    /// The block of each node; the first block for constants.
    pub fn homes(&self) -> Vec<BlockId> {
        let mut homes = vec![0; self.nodes.len()];
        for (id, block) in self.blocks.iter().enumerate() {
            block.phis.iter().chain(&block.nodes).for_each(|node| homes[node.index()] = id);
        }
        homes
    }

    /// The position of `from` among the predecessors of `to`.
    pub fn edge(&self, from: BlockId, to: BlockId) -> usize {
        self.blocks[to]
            .predecessors
            .iter()
            .position(|&block| block == from)
            .expect("an edge has both ends")
    }
}
