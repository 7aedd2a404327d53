//! Dominators and loops of a graph.

use fixedbitset::FixedBitSet;

use super::{BlockId, Graph, Regions};

pub(crate) struct Loop {
    pub header: BlockId,
    /// The block that runs just before the loop.
    pub entry: BlockId,
    pub blocks: FixedBitSet,
    pub writes: Regions,
    /// Whether a function is called on a usual path.
    pub calls: bool,
}

pub(crate) struct Flow {
    /// Each block's immediate dominator; the first block has itself.
    pub dominator: Vec<BlockId>,
    /// How many loops hold each block.
    pub depth: Vec<u32>,
    /// For each block, the numbers that a walk of the dominator tree gives to it and all below it.
    subtrees: Vec<std::ops::Range<usize>>,
    /// Inner loops come before those around them.
    pub loops: Vec<Loop>,
}

impl Flow {
    pub fn of(graph: &Graph) -> Self {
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
        let loops: Vec<_> =
            (0..graph.blocks.len()).rev().filter_map(|header| Loop::at(graph, header)).collect();
        let mut depth = vec![0; dominator.len()];
        loops.iter().flat_map(|each| each.blocks.ones()).for_each(|block| depth[block] += 1);
        Self { subtrees: subtrees(&dominator), dominator, depth, loops }
    }

    /// The innermost loop that holds `block`.
    pub fn loop_of(&self, block: BlockId) -> Option<&Loop> {
        self.loops.iter().find(|each| each.blocks.contains(block))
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
        let writes = ops().fold(Regions::NONE, |all, op| all.and(op.writes()));
        let calls = ops().any(|op| op.calls());
        Some(Self { header, entry: predecessors[0], blocks, writes, calls })
    }
}
