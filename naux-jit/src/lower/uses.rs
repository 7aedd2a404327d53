//! What the lowering needs to know about the uses of each node.

use crate::ssa::{End, Graph, NodeId, Op};

#[derive(Clone, Copy, Default)]
pub(super) struct Uses {
    /// By anything but a store that overwrites it.
    pub is_read: bool,
    /// By another node, a branch or a return.
    is_computed_with: bool,
    /// Several times, in another block, or on both paths of a helper.
    pub is_shared: bool,
}

impl Uses {
    pub fn of(graph: &Graph) -> Vec<Self> {
        let (homes, mut all) = (graph.homes(), vec![Self::default(); graph.nodes.len()]);
        let mut states = Vec::new();
        for (index, block) in graph.blocks.iter().enumerate() {
            let mut note = |id: NodeId, is_far: bool| {
                let uses = &mut all[id.index()];
                uses.is_shared |= uses.is_computed_with || is_far || homes[id.index()] != index;
                (uses.is_read, uses.is_computed_with) = (true, true);
            };
            for node in block.phis.iter().chain(&block.nodes).map(|&id| &graph[id]) {
                let read = node.args.len() - usize::from(matches!(node.op, Op::Store(_)));
                node.args[..read]
                    .iter()
                    .for_each(|&arg| note(arg, matches!(node.op, Op::Helper(_))));
                node.deopt.iter().flat_map(|deopt| &deopt.owed).for_each(|&owed| note(owed, false));
                states.extend(node.deopt.as_ref().map(|deopt| deopt.state));
            }
            match &block.end {
                End::Branch(value, _) | End::Return(value) => note(*value, false),
                End::Deopt(deopt) => states.push(deopt.state),
                End::Open | End::Jump(_) => {}
            }
        }
        let prologues = graph.kernels.iter().flat_map(|kernel| &kernel.prologue);
        prologues.for_each(|id| all[id.index()].is_read = true);
        states.sort_unstable();
        states.dedup();
        for state in states {
            graph.for_each_deopt_value(state, |value| all[value.index()].is_read = true);
        }
        all
    }
}
