//! Dominators and loops of a graph.

use fixedbitset::FixedBitSet;

use super::{AliasSet, BlockId, Graph, Op};

/// Code behind a branch that was taken less often than this is rare.
const RARE: f32 = 0.1;

pub(crate) struct Loop {
    pub header: BlockId,
    /// The block that runs just before the loop.
    pub entry: BlockId,
    pub blocks: FixedBitSet,
    pub writes: AliasSet,
    /// The blocks that few iterations come by.
    pub rare: FixedBitSet,
    /// Whether a function is called on the usual path of any node.
    pub calls: bool,
    /// Whether it makes a call that may change registers. A helper in a rare block does not.
    pub spills: bool,
}

pub(crate) struct Flow {
    /// How many loops hold each block.
    pub depth: Vec<u32>,
    /// For each block, the numbers that a walk of the dominator tree gives to it and all below it.
    subtrees: Vec<std::ops::Range<usize>>,
    /// Inner loops come before those around them.
    pub loops: Vec<Loop>,
}

impl Flow {
    pub fn of(graph: &Graph) -> Self {
        // Each block's immediate dominator; the first block has itself.
        let mut dominator = vec![0; graph.blocks.len()];
        for (id, block) in graph.blocks.iter().enumerate() {
            let common = |mut left: BlockId, mut right: BlockId| {
                while left != right {
                    (left, right) = (left.min(right), dominator[left.max(right)]);
                }
                left
            };
            let forward = block.predecessors.iter().copied().filter(|&from| from < id);
            dominator[id] = forward.reduce(common).unwrap_or(0);
        }
        let mut loops: Vec<_> =
            (0..graph.blocks.len()).rev().filter_map(|header| Loop::at(graph, header)).collect();
        let mut depth = vec![0; dominator.len()];
        loops.iter().flat_map(|each| each.blocks.ones()).for_each(|block| depth[block] += 1);
        loops.iter_mut().for_each(|each| each.find_rare(graph, &dominator, &depth));
        Self { subtrees: subtrees(&dominator), depth, loops }
    }

    /// The innermost loop that holds `block`.
    pub fn loop_of(&self, block: BlockId) -> Option<&Loop> {
        self.loops.iter().find(|each| each.blocks.contains(block))
    }

    /// Whether few iterations of its innermost loop come by `block`.
    pub fn is_rare(&self, block: BlockId) -> bool {
        self.loop_of(block).is_some_and(|each| each.rare.contains(block))
    }

    /// Whether every path to `block` passes through `by`.
    pub fn dominates(&self, by: BlockId, block: BlockId) -> bool {
        self.subtrees[by].contains(&self.subtrees[block].start)
    }
}

fn subtrees(dominator: &[BlockId]) -> Vec<std::ops::Range<usize>> {
    let mut sizes = vec![1; dominator.len()];
    (1..sizes.len()).rev().for_each(|block| sizes[dominator[block]] += sizes[block]);
    let mut subtrees = vec![0..sizes[0]; sizes.len()];
    let mut next_free = vec![1; sizes.len()];
    for block in 1..sizes.len() {
        let start = next_free[dominator[block]];
        next_free[dominator[block]] += sizes[block];
        (subtrees[block], next_free[block]) = (start..start + sizes[block], start + 1);
    }
    subtrees
}

impl Loop {
    fn at(graph: &Graph, header: BlockId) -> Option<Self> {
        let predecessors = &graph.blocks[header].predecessors;
        let mut open: Vec<_> =
            predecessors.iter().copied().filter(|&from| from >= header).collect();
        open.first()?;
        let mut blocks = FixedBitSet::with_capacity(graph.blocks.len());
        blocks.insert(header);
        while let Some(block) = open.pop() {
            if !blocks.put(block) {
                open.extend(&graph.blocks[block].predecessors);
            }
        }
        let ops =
            || blocks.ones().flat_map(|block| &graph.blocks[block].nodes).map(|&id| graph[id].op);
        let writes = ops().fold(AliasSet::NONE, |all, op| all.union(op.writes()));
        let calls = ops().any(|op| op.calls());
        let rare = FixedBitSet::with_capacity(graph.blocks.len());
        Some(Self { header, entry: predecessors[0], blocks, writes, rare, calls, spills: false })
    }

    fn find_rare(&mut self, graph: &Graph, dominator: &[BlockId], depth: &[u32]) {
        for id in self.blocks.ones() {
            let (block, above) = (&graph.blocks[id], dominator[id]);
            // The way out of an inner loop is seldom taken, yet every iteration of this one comes by it.
            let is_seldom =
                depth[above] <= depth[id] && block.share.is_some_and(|share| share < RARE);
            let is_rare = id > self.header && (is_seldom || self.rare.contains(above));
            self.rare.set(id, is_rare);
            // A rare block can hold a hot loop, whose own calls save nothing.
            let saves = is_rare && depth[id] == depth[self.header];
            let spills = |op: Op| op.calls() && !(saves && matches!(op, Op::Helper(_)));
            self.spills |= block.nodes.iter().any(|&node| spills(graph[node].op));
        }
    }
}
