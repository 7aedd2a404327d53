//! Scalar replacement of cells: a variable that only inlined closures share needs no memory.
//!
//! Its loads become the values last stored, and its stores go. The cell and its closures are then
//! needed only by deopts, which make them and put in the value that their frame state names.

use fixedbitset::FixedBitSet;

use super::dce;
use crate::ssa::{BlockId, End, Flow, Graph, Node, NodeId, Op, StateId, Ty};
use naux_vm::value::{Tag, TagSet};

pub(super) fn run(graph: &mut Graph, flow: &Flow) {
    if graph.nodes.iter().all(|node| node.op != Op::NewCell) {
        return;
    }
    // It tells which closures are really made.
    dce::run(graph);
    let (escaping, homes) = (escaping(graph), graph.homes());
    let placed = graph.blocks.iter().flat_map(|block| &block.nodes).copied();
    let is_local = |&id: &NodeId| graph[id].op == Op::NewCell && !escaping.contains(id.index());
    for cell in placed.filter(is_local).collect::<Vec<_>>() {
        replace(graph, flow, cell, homes[cell.index()]);
    }
}

/// The values that are used other than as the owner and the address of a load or store.
fn escaping(graph: &Graph) -> FixedBitSet {
    let mut escaping = FixedBitSet::with_capacity(graph.nodes.len());
    for block in &graph.blocks {
        for node in block.phis.iter().chain(&block.nodes).map(|&id| &graph[id]) {
            let accessed = if matches!(node.op, Op::Load(_) | Op::Store(_)) { 2 } else { 0 };
            escaping.extend(node.args[accessed..].iter().map(|arg| arg.index()));
        }
    }
    escaping
}

fn replace(graph: &mut Graph, flow: &Flow, cell: NodeId, home: BlockId) {
    let unset = graph.constant(Tag::Unset, 0);
    let is_store = |graph: &Graph, id: NodeId| {
        matches!(graph[id].op, Op::Store(_)) && graph[id].args[0] == cell
    };
    let mut at_ends = vec![None; graph.blocks.len()];
    let mut phis = Vec::new();
    for block in (home..graph.blocks.len()).filter(|&block| flow.dominates(home, block)) {
        let predecessors = graph.blocks[block].predecessors.clone();
        let mut value =
            predecessors.first().filter(|_| block != home).and_then(|&from| at_ends[from]);
        graph.blocks[block].entry_state =
            graph.blocks[block].entry_state.map(|state| with_cell(graph, state, cell, value));
        let changes = match flow.loops.iter().find(|each| each.header == block) {
            Some(each) => each
                .blocks
                .ones()
                .any(|n| graph.blocks[n].nodes.iter().any(|&id| is_store(graph, id))),
            None => predecessors.iter().any(|&from| at_ends[from] != value),
        };
        if changes && block != home {
            let phi = graph.add(Node::new(Op::Phi, Ty::Void, &[]));
            graph.blocks[block].phis.push(phi);
            phis.push((block, phi));
            value = Some(phi);
        }
        let mut nodes = std::mem::take(&mut graph.blocks[block].nodes);
        let mut latest = None;
        let mut update = |graph: &mut Graph, state: StateId, value: Option<NodeId>| {
            // Guards that share a state go on sharing it.
            let known = latest.filter(|&(old, held, _)| (old, held) == (state, value));
            let new = known.map_or_else(|| with_cell(graph, state, cell, value), |(.., new)| new);
            latest = Some((state, value, new));
            new
        };
        nodes.retain(|&id| {
            if let Some(mut deopt) = graph[id].deopt.take() {
                deopt.state = update(graph, deopt.state, value);
                graph[id].deopt = Some(deopt);
            }
            match (graph[id].op, value) {
                _ if id == cell => value = Some(unset),
                _ if is_store(graph, id) => value = Some(graph[id].args[2]),
                (Op::Load(_), Some(value)) if graph[id].args[0] == cell => {
                    graph[id].become_cast_of(value)
                }
                _ => {}
            }
            id != cell && !is_store(graph, id)
        });
        graph.blocks[block].nodes = nodes;
        if let End::Deopt(mut deopt) = graph.blocks[block].end.clone() {
            deopt.state = update(graph, deopt.state, value);
            graph.blocks[block].end = End::Deopt(deopt);
        }
        at_ends[block] = value;
    }
    graph[cell].is_sunk = true;
    for &(block, phi) in &phis {
        let inputs =
            graph.blocks[block].predecessors.iter().map(|&from| at_ends[from].unwrap_or(unset));
        graph[phi].args = inputs.collect();
    }
    settle_types(graph, &phis);
}

/// `state`, knowing the cell's value if it needs the cell.
fn with_cell(graph: &mut Graph, state: StateId, cell: NodeId, value: Option<NodeId>) -> StateId {
    let mut is_needed = false;
    graph.for_each_deopt_value(state, |needed| is_needed |= needed == cell);
    let Some(value) = value.filter(|_| is_needed) else { return state };
    let mut extended = graph.states[state].clone();
    extended.cells.push((cell, value));
    graph.states.push(extended);
    graph.states.len() - 1
}

/// Gives each phi the least type that holds its inputs.
fn settle_types(graph: &mut Graph, phis: &[(BlockId, NodeId)]) {
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for &(_, phi) in phis {
            let types = graph[phi].args.iter().map(|&input| graph[input].ty);
            let known = types.filter(|ty| ty.tags() != TagSet::EMPTY);
            let ty = known
                .chain(Some(graph[phi].ty).filter(|&ty| ty != Ty::Void))
                .reduce(|a, b| a.join(b, false));
            has_changed |= ty.is_some_and(|ty| std::mem::replace(&mut graph[phi].ty, ty) != ty);
        }
    }
}
