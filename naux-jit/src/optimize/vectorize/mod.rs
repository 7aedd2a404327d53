//! Vectorization: gives an innermost loop a [`Kernel`] at the end of its body.
//!
//! The kernel's prologue is the loop's versioning: one test of lengths, kinds and aliasing. The loop
//! itself stays as it is. It runs the first iteration, the last few, and any that the kernel refuses.
//! Floats are never reordered, and an integer that might overflow fails a check.

mod control;
mod memory;
mod prologue;
mod values;
mod variables;

use fixedbitset::FixedBitSet;
use naux_ir::number::Comparison;
use rustc_hash::FxHashMap;

use crate::ssa::kernel::{Carried, Kernel, LaneId, Lanes, Update};
use crate::ssa::{BlockId, End, FloatOp, Flow, Graph, IntOp, Loop, Node, NodeId, Op, Ty};
use control::Predicate;
use memory::Access;
use values::Value;
use variables::Variable;

const MOST_NODES: usize = 128;
const MOST_BLOCKS: usize = 24;
/// Loops whose test passed less often than this are too short.
const LONG_RUNNING: f32 = 0.92;
/// A kernel with no more loads and stores than this has registers for chunks of twice the width.
const FEW_ACCESSES: usize = 2;
const NARROW_CHUNK: usize = 4;
/// An ordered sum waits for each addition, so vectors gain only beside this much other work.
const WORK_BESIDE_ORDERED_SUM: usize = 6;

pub(super) fn run(graph: &mut Graph, flow: &Flow) {
    for each in &flow.loops {
        let Some(counting) = Counting::of(graph, flow, each) else { continue };
        // Rare blocks that have no vector form can be left to the loop.
        let attempts = [false, true].into_iter().take(1 + usize::from(!each.rare.is_clear()));
        for avoids_rare in attempts {
            if Vectorizer::new(graph, each, counting, avoids_rare).run(flow).is_some() {
                break;
            }
        }
    }
}

/// An innermost loop that counts to a fixed end.
#[derive(Clone, Copy)]
struct Counting {
    counter: NodeId,
    end: NodeId,
    /// The one block that jumps back.
    latch: BlockId,
}

impl Counting {
    fn of(graph: &Graph, flow: &Flow, each: &Loop) -> Option<Self> {
        let header = &graph.blocks[each.header];
        let (&[_, latch], &End::Branch(test, [body, _])) = (&header.predecessors[..], &header.end)
        else {
            return None;
        };
        let (Op::IntCompare(_), &[counter, end]) = (graph[test].op, &graph[test].args[..]) else {
            return None;
        };
        let size: usize = each.blocks.ones().map(|block| graph.blocks[block].nodes.len()).sum();
        let fits = size <= MOST_NODES
            && each.blocks.count_ones(..) <= MOST_BLOCKS
            && each.blocks.ones().all(|block| flow.depth[block] == flow.depth[each.header])
            && graph.blocks[body].share.is_none_or(|share| share >= LONG_RUNNING)
            && header.phis.contains(&counter);
        fits.then_some(Self { counter, end, latch })
    }
}

/// One attempt at a loop. A method gives `None` where it meets what has no vector form.
struct Vectorizer<'a> {
    graph: &'a mut Graph,
    each: &'a Loop,
    counting: Counting,
    avoids_rare: bool,
    /// The phis and nodes of the loop.
    inside: FixedBitSet,
    kernel: Kernel,
    variables: Vec<Variable>,
    values: FxHashMap<NodeId, Value>,
    /// When the current block runs, and when each edge that has been passed is taken.
    predicate: Predicate,
    edges: FxHashMap<(BlockId, BlockId), Predicate>,
    /// Whether even the iterations that are left to the loop come by the current block.
    is_unconditional: bool,
    accesses: Vec<Access>,
    /// The upper bounds of the number of iterations.
    limits: Vec<NodeId>,
    /// How many bits, with the sign, scalars and lanes are known to need.
    scalar_bits: FxHashMap<NodeId, u32>,
    lane_bits: FxHashMap<LaneId, u32>,
}

impl<'a> Vectorizer<'a> {
    fn new(graph: &'a mut Graph, each: &'a Loop, counting: Counting, avoids_rare: bool) -> Self {
        let blocks = each.blocks.ones().map(|block| &graph.blocks[block]);
        let inside = blocks.flat_map(|block| block.phis.iter().chain(&block.nodes));
        Self {
            inside: inside.map(|id| id.index()).collect(),
            graph,
            each,
            counting,
            avoids_rare,
            kernel: Kernel::default(),
            variables: Vec::new(),
            values: FxHashMap::default(),
            predicate: Predicate::always(),
            edges: FxHashMap::default(),
            is_unconditional: true,
            accesses: Vec::new(),
            limits: Vec::new(),
            scalar_bits: FxHashMap::default(),
            lane_bits: FxHashMap::default(),
        }
    }

    fn run(mut self, flow: &Flow) -> Option<()> {
        (!self.inside.contains(self.counting.end.index())).then_some(())?;
        self.classify_variables()?;
        for block in self.each.blocks.ones() {
            self.is_unconditional = flow.dominates(block, self.counting.latch);
            self.block(block)?;
        }
        self.edges.contains_key(&(self.counting.latch, self.each.header)).then_some(())?;
        let carriers = self.carry_variables()?;
        let count = self.separate_accesses()?;
        self.kernel.width = self.profitable_width()?;
        self.insert(&carriers, count);
        Some(())
    }

    fn profitable_width(&self) -> Option<usize> {
        let needed = self.kernel.needed_lanes();
        let lanes = || self.kernel.lanes.iter().zip(&needed).filter(|(_, is_needed)| **is_needed);
        let cost = |(lanes, _): (&Lanes, _)| match lanes {
            Lanes::Apply(Op::Float(FloatOp::Div | FloatOp::Sqrt), _) => WORK_BESIDE_ORDERED_SUM,
            Lanes::Apply(..) => 1,
            _ => 0,
        };
        let work = lanes().map(cost).sum::<usize>() + 2 * self.kernel.stores.len();
        let is_ordered = |carried: &Carried| matches!(carried.update, Update::OrderedSum(_));
        if self.kernel.carried.iter().any(is_ordered) && work < WORK_BESIDE_ORDERED_SUM {
            return None;
        }
        let loads = lanes().filter(|(lanes, _)| matches!(lanes, Lanes::Load(_))).count();
        let is_light = loads + self.kernel.stores.len() <= FEW_ACCESSES && work <= 2 * FEW_ACCESSES;
        Some(if is_light { 2 * NARROW_CHUNK } else { NARROW_CHUNK })
    }

    /// Puts the kernel at the end of the latch. `carriers` are the phis that get its results.
    fn insert(mut self, carriers: &[NodeId], count: NodeId) {
        let first = self.graph[self.counting.counter].args[0];
        let first_attempt = self.first_attempt(first);
        let resume = self.graph.add(Node::new(Op::Phi, Ty::Int, &[first_attempt; 2]));
        self.graph.blocks[self.each.header].phis.push(resume);
        self.kernel.carried.push(Carried { before: resume, update: Update::Resume, home: None });

        let op = Op::Kernel { index: self.graph.kernels.len(), count, writes: self.each.writes };
        let args = [vec![first], self.inputs()].concat();
        let node = self.graph.add(Node::new(op, Ty::Int, &args));
        let mut added = vec![node];
        for (index, &phi) in carriers.iter().chain([&resume]).enumerate() {
            let before = self.kernel.carried[index].before;
            let result = Node::new(Op::KernelResult(index), self.graph[before].ty, &[node, before]);
            added.push(self.graph.add(result));
            self.graph[phi].args[1] = added[index + 1];
        }
        self.graph.blocks[self.counting.latch].nodes.extend(added);
        self.graph.kernels.push(self.kernel);
    }

    /// The counter's first value, or one that it never reaches if the loop is short.
    fn first_attempt(&mut self, first: NodeId) -> NodeId {
        let Update::Step(step) = self.kernel.carried[0].update else { return first };
        let (never, fewest) = (
            self.graph.int(if step > 0 { i64::MAX } else { i64::MIN }),
            self.graph.int(Kernel::FEWEST_ITERATIONS * step.abs()),
        );
        let ends = if step > 0 { [self.counting.end, first] } else { [first, self.counting.end] };
        let mut in_front =
            |op, ty, args: &[NodeId]| self.graph.append(self.each.entry, Node::new(op, ty, args));
        let span = in_front(Op::Int(IntOp::Sub), Ty::Int, &ends);
        let is_long = in_front(Op::IntCompare(Comparison::Gt), Ty::Bool, &[span, fewest]);
        in_front(Op::Select, Ty::Int, &[is_long, first, never])
    }

    /// The values from outside the kernel that it uses.
    fn inputs(&self) -> Vec<NodeId> {
        let Kernel { prologue, carried, .. } = &self.kernel;
        let in_prologue = prologue.iter().flat_map(|&id| &self.graph[id].args).copied();
        let mut inputs: Vec<_> = in_prologue.chain(self.kernel.scalars()).collect();
        for store in carried.iter().filter_map(|carried| carried.home) {
            let args = &self.graph[store].args;
            inputs.extend(&args[..args.len() - 2]);
        }
        inputs.retain(|id| !prologue.contains(id) && !self.graph.is_constant(*id));
        inputs.sort_unstable();
        inputs.dedup();
        inputs
    }
}
