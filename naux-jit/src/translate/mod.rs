//! From bytecode and feedback to the SSA form.
//!
//! The builder walks the instructions in order, with a node for each register. It speculates on types
//! from the feedback and guards each speculation. A guard deopts to the last checkpoint, the state after
//! the last effect, from which the vm can run the instructions again.

mod builtins;
mod byte_memory;
mod calls;
mod collections;
mod conditions;
mod control;
mod inlining;
mod instructions;
mod intrinsics;
mod list_ends;
mod loops;
mod maps;
mod methods;
mod numbers;
mod partial_inlining;
mod peeling;
mod tail_calls;
mod variables;
mod whole_floats;

use std::collections::BTreeMap;
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use naux_vm::bytecode::{Function, Operand, Reg};
use naux_vm::value::{Tag, TagSet};
use naux_vm::{Runtime, Value, ops};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::entry_state::Entry;
use crate::feedback::Feedback;
use crate::liveness::{Liveness, Touched};
use crate::profile::Profile;
use crate::ssa::{
    AliasSet, Args, Block, BlockId, Deopt, End, FrameState, Graph, Helper, Node, NodeId, Op,
    Reason, SiteRef, StateId, TailCalls, Ty,
};
use crate::{InjectedFault, Settings, Tier};
use control::{Edge, OpenLoop};
pub(crate) use inlining::DEEPEST_INLINING;

/// Beyond this many nodes, Cranelift takes longer than the code is likely to gain.
const MOST_NODES: usize = 12_000;
/// Each attempt widens the type of some loop variable; few need more than three.
const MOST_ATTEMPTS: usize = 24;

/// A graph, and the functions that its states and addresses refer to, the compiled one first.
pub(crate) struct Translation {
    pub graph: Graph,
    pub functions: Vec<Rc<Function>>,
    /// Functions that the code calls or tests for, whose addresses must stay theirs.
    pub referenced: Vec<Rc<Function>>,
}

/// Builds the graph for an entry point, or says why not.
pub(crate) fn translate(
    runtime: &Runtime,
    entry: Entry,
    tier: Tier,
    settings: &Settings,
    missing: usize,
) -> Result<Translation, &'static str> {
    let function = entry.function;
    Profile::liveness(function)?;
    let (mut lessons, mut inlining) = (Lessons::default(), inlining::Plan::of(entry, tier));
    for _ in 0..MOST_ATTEMPTS {
        let mut graph = Graph::default();
        graph.names =
            settings.listed_pass.map(|_| FxHashMap::from_iter([(missing, "missing".into())]));
        graph.sites = runtime.sampler().map(|_| Default::default());
        let frame = Frame {
            frequency: inlining.scale(entry),
            ..Frame::new(function.share(), 0, graph.null())
        };
        let mut builder = Builder {
            runtime,
            tier,
            counts_runs: tier == Tier::Baseline && settings.only_tier.is_none(),
            injected_fault: settings.injected_fault,
            inlining: &inlining,
            missing,
            graph,
            functions: vec![function.share()],
            referenced: Vec::new(),
            frame,
            callers: Vec::new(),
            block: None,
            checkpoint: None,
            lessons,
            has_widened: false,
            inlined_ops: 0,
            pinning: 0,
            variable_regions: Default::default(),
            field_regions: Default::default(),
            type_names: FxHashMap::default(),
            known_closures: FxHashMap::default(),
        };
        builder.enter(entry.index);
        builder.walk();
        if builder.is_too_large() {
            return Err("the code is too large");
        }
        let Builder { graph, functions, referenced, has_widened, .. } = builder;
        lessons = builder.lessons;
        if lessons.peeled != lessons.peeled_before {
            // Types that a first iteration has widened may not be needed after all.
            lessons.peeled_before.clone_from(&lessons.peeled);
            lessons.loop_types.clear();
        }
        if !(inlining.shrink_for(&graph, entry) || has_widened) {
            return Ok(Translation { graph, functions, referenced });
        }
    }
    Err("the types of its variables do not settle")
}

/// What one attempt learns for the next about loops, each known by its frame's path and its start.
#[derive(Default)]
struct Lessons {
    /// The types that their variables turned out to need, by register.
    loop_types: FxHashMap<(u64, u32, Reg), Ty>,
    /// Those to peel, and those that the current attempt does peel.
    peeled: FxHashSet<(u64, u32)>,
    peeled_before: FxHashSet<(u64, u32)>,
}

/// One call that is being built: the unit's own, or an inlined one.
struct Frame {
    function: Rc<Function>,
    /// The function's index in the unit.
    index: usize,
    /// Tells this chain of inlined calls from the others, the same in each attempt.
    path: u64,
    /// How often it runs for each run of the unit.
    frequency: f32,
    parent: Option<StateId>,
    /// What shows that an inlined closure is of this function, and so has its captures.
    callee_guard: Option<NodeId>,
    registers: Vec<NodeId>,
    pc: u32,
    /// The feedback of the instruction at `pc`; empty if no speculation is to be made there.
    feedback: Feedback,
    may_speculate: bool,
    /// The instructions to build.
    extent: std::ops::RangeInclusive<u32>,
    /// When a running loop is entered: the registers that move here. The others stay in the vm.
    taken: Option<FixedBitSet>,
    pending: BTreeMap<u32, Vec<Edge>>,
    open_loops: FxHashMap<u32, OpenLoop>,
    returns: Vec<calls::Returned>,
    /// If only some instructions are inlined: those, and the open blocks that have come to another.
    early_returns: Option<FixedBitSet>,
    given_up: Vec<BlockId>,
    tail_calls: Option<TailCalls>,
    peeling: Option<peeling::Peeling>,
}

impl Frame {
    fn new(function: Rc<Function>, index: usize, null: NodeId) -> Self {
        Self {
            index,
            path: 0,
            frequency: 1.0,
            parent: None,
            callee_guard: None,
            registers: vec![null; function.register_count],
            pc: 0,
            feedback: Feedback::default(),
            may_speculate: true,
            extent: 0..=function.entry_points[0].last,
            taken: None,
            pending: BTreeMap::new(),
            open_loops: FxHashMap::default(),
            returns: Vec::new(),
            early_returns: None,
            given_up: Vec::new(),
            tail_calls: None,
            peeling: None,
            function,
        }
    }

    fn liveness(&self) -> &Liveness {
        Profile::liveness(&self.function).expect("only analysed functions are built")
    }
}

struct Builder<'a> {
    runtime: &'a Runtime,
    tier: Tier,
    /// Whether the code has hotness counters.
    counts_runs: bool,
    injected_fault: Option<InjectedFault>,
    inlining: &'a inlining::Plan,
    /// The address that a `Lookup` gives for a missing key.
    missing: usize,
    graph: Graph,
    functions: Vec<Rc<Function>>,
    referenced: Vec<Rc<Function>>,
    frame: Frame,
    callers: Vec<Frame>,
    /// `None` where control cannot be.
    block: Option<BlockId>,
    /// `None` after an effect.
    checkpoint: Option<StateId>,
    lessons: Lessons,
    has_widened: bool,
    inlined_ops: usize,
    /// How many branches within one instruction enclose the current block.
    pinning: u32,
    variable_regions: Names,
    field_regions: Names,
    /// For each result of `type_of`, its argument.
    type_names: FxHashMap<NodeId, NodeId>,
    known_closures: FxHashMap<NodeId, Rc<Function>>,
}

/// Numbers names in the order in which they come up.
#[derive(Default)]
struct Names(FxHashMap<Box<str>, usize>);

impl Names {
    fn region(&mut self, name: &str, among: AliasSet) -> AliasSet {
        let next = self.0.len();
        among.numbered(*self.0.entry(name.into()).or_insert(next))
    }
}

impl Builder<'_> {
    fn is_too_large(&self) -> bool {
        self.graph.nodes.len() > MOST_NODES
    }

    /// Starts the graph with the registers that the vm hands over.
    fn enter(&mut self, entry: usize) {
        let function = self.frame.function.clone();
        let extent = function.entry_points[entry];
        self.block = Some(self.new_block());
        self.frame.extent = extent.start..=extent.last;
        self.frame.taken = (entry > 0).then(|| Touched::of(&function, extent).written);
        self.go_to(extent.start);
        let live = self.frame.liveness().before(extent.start).clone();
        for register in live.ones() {
            let is_taken = self.frame.taken.as_ref().is_some_and(|taken| taken.contains(register));
            let op = if is_taken { Op::Take(register as Reg) } else { Op::Borrow(register as Reg) };
            let ty = match register {
                0 => Ty::only(Tag::Closure),
                _ if register <= function.parameter_count => Ty::ANY,
                _ => Ty::Tagged(TagSet::ALL),
            };
            self.frame.registers[register] = self.add(op, ty, &[]);
        }
        // What the loop would overwrite must not stay in the vm, where it would never be released.
        let overwritten = self.frame.taken.iter().flat_map(|taken| taken.difference(&live));
        let objects = overwritten.filter(|&register| self.seen_in(register).meets(TagSet::COUNTED));
        for register in objects.collect::<Vec<_>>() {
            self.add(Op::Take(register as Reg), Ty::Tagged(TagSet::ALL), &[]);
        }
        if entry == 0 {
            self.graph.function = Some(Rc::as_ptr(&function) as usize);
            self.checkpoint_here();
            for register in live.ones().filter(|&register| register > 0) {
                self.narrow(self.frame.registers[register], self.expected(self.seen_in(register)));
            }
            self.count_run(0);
            self.open_tail_loop();
        }
    }

    /// Counts a call or iteration of an entry point of the unit's own function.
    fn count_run(&mut self, entry: usize) {
        if self.counts_runs && self.callers.is_empty() {
            let counter = Entry::of(&self.frame.function, entry).counter.as_ptr() as usize;
            let node = Node::new(Op::CountRun { entry: entry as u32, counter }, Ty::Void, &[]);
            let node = self.with_deopt(node, Reason::Promoted);
            self.push(node);
        }
    }

    /// The address of `item`, for which a listing has this name.
    fn named<T>(&mut self, item: *const T, name: impl FnOnce() -> String) -> usize {
        self.name_address(item as usize, name)
    }

    fn name_address(&mut self, address: usize, name: impl FnOnce() -> String) -> usize {
        if let Some(names) = &mut self.graph.names {
            names.entry(address).or_insert_with(name);
        }
        address
    }

    fn constant(&mut self, value: &Value) -> NodeId {
        if value.tag() >= Tag::Builtin {
            self.name_address(value.bits() as usize, || ops::brief(value));
        }
        let constant = self.graph.constant(value.tag(), value.bits());
        self.known_closures
            .extend(value.as_closure().map(|closure| (constant, closure.function().share())));
        constant
    }

    fn new_block(&mut self) -> BlockId {
        self.graph.blocks.push(Block::default());
        self.graph.blocks.len() - 1
    }

    /// Ends the current block.
    fn end(&mut self, end: End) {
        let Some(block) = self.block.take() else { return };
        self.graph.blocks[block].end = end;
        for target in self.graph.blocks[block].successors().to_vec() {
            self.graph.blocks[target].predecessors.push(block);
        }
    }

    /// Makes `pc` the instruction that speculations and deopts belong to.
    fn go_to(&mut self, pc: u32) {
        let sites = Profile::of(&self.frame.function).sites.borrow();
        let site = &sites[pc as usize];
        let mut seen = if site.no_speculation { Feedback::default() } else { site.feedback };
        if site.has_zero_start() && self.tier == Tier::Optimizing {
            seen.list_kinds = seen.list_kinds.without(TagSet::of(Tag::Int));
        }
        (self.frame.pc, self.frame.feedback, self.frame.may_speculate) =
            (pc, seen, !site.no_speculation);
    }

    fn ty(&self, value: NodeId) -> Ty {
        self.graph[value].ty
    }

    fn read(&mut self, operand: Operand) -> NodeId {
        match operand {
            Operand::Reg(register) => self.register(register),
            Operand::Const(index) => {
                self.constant(&self.frame.function.clone().pool.constants[index as usize])
            }
        }
    }

    /// An operand, narrowed to what the site has seen as its operand number `position`.
    fn operand(&mut self, operand: Operand, position: usize) -> NodeId {
        let value = self.read(operand);
        self.narrow(value, self.frame.feedback.operands[position])
    }

    fn register(&self, register: Reg) -> NodeId {
        self.frame.registers[usize::from(register)]
    }

    fn run(&self, first: Reg, count: usize) -> Vec<NodeId> {
        self.frame.registers[usize::from(first)..][..count].to_vec()
    }

    fn set(&mut self, register: Reg, value: NodeId) {
        self.frame.registers[usize::from(register)] = value;
    }

    fn push(&mut self, mut node: Node) -> NodeId {
        if let Some(equal) = self.graph.simplify(&mut node) {
            return equal;
        }
        if !node.op.is_replayable() {
            self.checkpoint = None;
        }
        node.is_pinned |= self.pinning > 0;
        let id = self.graph.add(node);
        if let Some(sites) = &mut self.graph.sites {
            let frames = std::iter::once(&self.frame).chain(self.callers.iter().rev());
            sites.add(
                id,
                frames.map(|frame| SiteRef { function: frame.index, pc: frame.pc }).collect(),
            );
        }
        self.block.into_iter().for_each(|block| self.graph.blocks[block].nodes.push(id));
        id
    }

    fn add(&mut self, op: Op, ty: Ty, args: &[NodeId]) -> NodeId {
        self.push(Node::new(op, ty, args))
    }

    /// Adds a node that may deopt to the checkpoint.
    fn checked(&mut self, op: Op, ty: Ty, args: &[NodeId], reason: Reason) -> NodeId {
        let node = self.with_deopt(Node::new(op, ty, args), reason);
        self.push(node)
    }

    fn with_deopt(&mut self, mut node: Node, reason: Reason) -> Node {
        let state = self.checkpoint.expect("an instruction's guards come before its effects");
        node.deopt = Some(self.deopt(state, reason));
        node.is_pinned |=
            Profile::of(&self.frame.function).sites.borrow()[self.frame.pc as usize].no_hoisting;
        node
    }

    fn guard(&mut self, condition: NodeId, reason: Reason) -> NodeId {
        self.checked(Op::Guard(true), Ty::Void, &[condition], reason)
    }

    fn deopt(&self, state: StateId, reason: Reason) -> Deopt {
        let Frame { function, index, pc, .. } = &self.frame;
        let version = Profile::of(function).sites.borrow()[*pc as usize].version;
        let site = SiteRef { function: *index, pc: *pc };
        Deopt {
            state,
            site,
            version,
            reason,
            is_hoisted: false,
            owned: Args::new(),
            owed: Args::new(),
        }
    }

    /// The frame at `pc` with the registers in `live`.
    fn state(&mut self, pc: u32, live: &FixedBitSet) -> StateId {
        let Frame { index, parent, registers, taken, .. } = &self.frame;
        let is_here =
            |&register: &usize| register > 0 && taken.as_ref().is_none_or(|t| t.contains(register));
        let registers =
            live.ones().filter(is_here).map(|register| (register as Reg, registers[register]));
        let at = SiteRef { function: *index, pc };
        self.graph.states.push(FrameState {
            parent: *parent,
            at,
            registers: registers.collect(),
            cells: Vec::new(),
            tail_calls: self.frame.tail_calls.clone(),
        });
        self.graph.states.len() - 1
    }

    /// The frame just before the instruction at `pc`.
    fn state_before(&mut self, pc: u32) -> StateId {
        let live = self.frame.liveness().before(pc).clone();
        self.state(pc, &live)
    }

    fn checkpoint_here(&mut self) {
        self.checkpoint = Some(self.state_before(self.frame.pc));
    }

    /// Hands the instruction at `pc` to the vm.
    fn leave_to(&mut self, pc: u32, reason: Reason) {
        let state = self.state_before(pc);
        self.end(End::Deopt(self.deopt(state, reason)));
    }

    /// Adds a node that may raise an error in the current instruction.
    fn raising(&mut self, op: Op, ty: Ty, args: &[NodeId]) -> NodeId {
        let live = self.frame.liveness().on_error(&self.frame.function, self.frame.pc as usize);
        let state = self.state(self.frame.pc, &live);
        self.push(Node { deopt: Some(self.deopt(state, Reason::Error)), ..Node::new(op, ty, args) })
    }

    /// Adds a node whose only error is one that nothing catches, so that no register is needed.
    fn raising_limit(&mut self, op: Op, ty: Ty, args: &[NodeId]) -> NodeId {
        let state = self.state(self.frame.pc, &FixedBitSet::new());
        self.push(Node { deopt: Some(self.deopt(state, Reason::Error)), ..Node::new(op, ty, args) })
    }

    fn helper(&mut self, helper: Helper, ty: Ty, args: &[NodeId]) -> NodeId {
        self.raising(Op::Helper(helper), ty, args)
    }

    /// The type to speculate on for a value of type `known` where `seen` was seen.
    fn speculate(known: Ty, seen: TagSet) -> Ty {
        let tags = known.tags() & seen;
        if tags.is_empty() { known } else { Ty::speculated(tags) }
    }

    /// What to speculate on where a value is defined, if it has been seen with these tags; nothing
    /// if that is left to its uses. A use speculates only on what it needs, and so fails less often.
    fn expected(&self, seen: TagSet) -> TagSet {
        match self.tier {
            _ if seen.within(TagSet::NUMBER) => seen,
            Tier::Baseline => TagSet::EMPTY,
            Tier::Optimizing if seen.within(TagSet::BOOL) => TagSet::BOOL,
            Tier::Optimizing if seen.within(TagSet::TEXT) => TagSet::TEXT,
            Tier::Optimizing => seen.single().map(TagSet::of).unwrap_or_default(),
        }
    }

    /// The type for the current instruction's result, which is among `possible`.
    fn result_type(&self, possible: Ty) -> Ty {
        Self::speculate(possible, self.expected(self.frame.feedback.result))
    }

    /// As [`Self::operand`], where the form of a text does not matter.
    fn operand_of_any_length(&mut self, operand: Operand, position: usize) -> NodeId {
        let (value, seen) = (self.read(operand), self.frame.feedback.operands[position]);
        self.narrow(value, if seen.meets(TagSet::TEXT) { seen | TagSet::TEXT } else { seen })
    }

    /// Guards that `value` is of the kinds that were seen, if that tells more.
    fn narrow(&mut self, value: NodeId, seen: TagSet) -> NodeId {
        self.cast(value, Self::speculate(self.ty(value), seen))
    }

    /// Guards that `value` has the type, and lets the registers that hold it know.
    fn cast(&mut self, value: NodeId, ty: Ty) -> NodeId {
        if ty.holds(self.ty(value)) {
            return value;
        }
        let cast = self.checked(Op::Cast, ty, &[value], Reason::Type);
        if self.pinning == 0 && self.ty(value) != Ty::Int {
            self.frame
                .registers
                .iter_mut()
                .filter(|held| **held == value)
                .for_each(|held| *held = cast);
            if self.ty(value).may_be_counted() && !ty.may_be_counted() {
                self.replace_in_checkpoint(value, cast);
            }
        }
        cast
    }

    /// Lets later deopts use the unboxed value, so that the boxed one needs no register or release.
    fn replace_in_checkpoint(&mut self, boxed: NodeId, unboxed: NodeId) {
        let Some(mut state) = self.checkpoint.map(|state| self.graph.states[state].clone()) else {
            return;
        };
        if state.registers.iter().any(|&(_, value)| value == boxed) {
            state
                .registers
                .iter_mut()
                .filter(|(_, value)| *value == boxed)
                .for_each(|(_, value)| *value = unboxed);
            self.checkpoint = Some(self.graph.states.len());
            self.graph.states.push(state);
        }
    }

    /// `value` as a type that a branch or guard has shown it to have.
    fn assume(&mut self, value: NodeId, ty: Ty) -> NodeId {
        self.push(Node { is_pinned: true, ..Node::new(Op::Cast, ty, &[value]) })
    }

    /// What the current site, the start of an entry point, has seen in a register.
    fn seen_in(&self, register: usize) -> TagSet {
        let sites = Profile::of(&self.frame.function).sites.borrow();
        let tags = sites[self.frame.pc as usize]
            .registers
            .get(register)
            .filter(|_| self.frame.may_speculate);
        tags.copied().unwrap_or_default()
    }
}
