//! Dead-code elimination, and allocation sinking. An object that only deopts need is not allocated: it leaves
//! its block, and a deopt that is taken builds it from its parts.

use fixedbitset::FixedBitSet;

use crate::ssa::{End, Graph, NodeId, Op, StateId};

struct Marker<'a> {
    graph: &'a Graph,
    needed: FixedBitSet,
    /// Allocations whose parts a deopt needs.
    described: FixedBitSet,
    seen_states: FixedBitSet,
    /// Each with whether only a deopt asks for it.
    open: Vec<(NodeId, bool)>,
}

pub(super) fn run(graph: &mut Graph) {
    let nodes = FixedBitSet::with_capacity(graph.nodes.len());
    let seen_states = FixedBitSet::with_capacity(graph.states.len());
    let mut marker =
        Marker { graph, needed: nodes.clone(), described: nodes, seen_states, open: Vec::new() };
    for block in &graph.blocks {
        let is_root = |&&id: &&NodeId| {
            let node = &graph[id];
            // These deopt only for the sake of their own result.
            let is_optional = node.op.is_allocation() || node.op == Op::NumResult;
            node.op.has_effect() || node.deopt.is_some() && !is_optional
        };
        marker.open.extend(block.nodes.iter().filter(is_root).map(|&id| (id, false)));
        match &block.end {
            End::Branch(value, _) | End::Return(value) => marker.open.push((*value, false)),
            End::Deopt(deopt) => marker.state(deopt.state),
            End::Open | End::Jump(_) => {}
        }
    }
    marker.finish();
    let Marker { needed, .. } = marker;
    for block in &mut graph.blocks {
        block.phis.retain(|id| needed.contains(id.index()));
        block.nodes.retain(|id| needed.contains(id.index()));
    }
    for (index, node) in graph.nodes.iter_mut().enumerate() {
        node.is_sunk = node.op.is_allocation() && !needed.contains(index);
    }
}

impl Marker<'_> {
    fn state(&mut self, state: StateId) {
        if !self.seen_states.put(state) {
            self.open.extend(self.graph.state_values(state).map(|value| (value, true)));
        }
    }

    fn finish(&mut self) {
        while let Some((id, is_for_deopt)) = self.open.pop() {
            let node = &self.graph[id];
            if is_for_deopt && node.op.is_allocation() {
                if !self.described.put(id.index()) {
                    self.open.extend(node.parts().iter().map(|&part| (part, true)));
                }
            } else if !self.needed.put(id.index()) {
                self.open.extend(node.args.iter().map(|&arg| (arg, false)));
                node.deopt.iter().for_each(|deopt| self.state(deopt.state));
            }
        }
    }
}
