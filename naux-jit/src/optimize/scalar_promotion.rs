//! Scalar promotion: keeps in a register a number that a loop both loads and stores at one place: a top-level or
//! captured variable, or a field or item that stays the same. The stores remain, so that deopts and
//! other loads find it in memory.

use rustc_hash::FxHashMap;

use crate::ssa::{AliasSet, BlockId, Flow, Graph, Loop, Node, NodeId, Op, Place, Ty};

pub(super) fn run(graph: &mut Graph, flow: &Flow) {
    // What an outer loop keeps, those within it get as well.
    for each in flow.loops.iter().rev() {
        for load in promotable(graph, each) {
            promote(graph, flow, each, load);
        }
    }
}

/// The place of a load or store, the same however its object was cast.
fn place_of(graph: &Graph, id: NodeId) -> Option<(Place, NodeId, Option<NodeId>)> {
    let node = &graph[id];
    let (Op::Load(place) | Op::Store(place)) = node.op else { return None };
    let second = (!matches!(place, Place::Field { .. })).then(|| graph.uncast(node.args[1]));
    Some((place, graph.uncast(node.args[0]), second))
}

fn stored_value(store: &Node) -> NodeId {
    store.args[store.args.len() - 2]
}

/// One load for each place whose region nothing else in the loop writes.
fn promotable(graph: &Graph, each: &Loop) -> Vec<NodeId> {
    let nodes = |block: BlockId| graph.blocks[block].nodes.iter().copied();
    let mut stores: FxHashMap<AliasSet, Vec<NodeId>> = FxHashMap::default();
    let mut others = AliasSet::NONE;
    for id in each.blocks.ones().flat_map(nodes) {
        match (graph[id].op, graph[id].op.writes()) {
            (Op::Store(_), region) if region.iter().count() == 1 => {
                stores.entry(region).or_default().push(id);
            }
            (_, regions) => others = others.union(regions),
        }
    }
    stores.retain(|region, _| !region.meets(others));
    let homes = if stores.is_empty() { return Vec::new() } else { graph.homes() };
    let is_promotable = |&id: &NodeId| {
        let load = &graph[id];
        let is_fixed = |arg: &NodeId| !each.blocks.contains(homes[arg.index()]);
        let fits = |&store: &NodeId| {
            place_of(graph, store) == place_of(graph, id)
                && load.ty.holds(graph[stored_value(&graph[store])].ty)
        };
        matches!(load.op, Op::Load(_))
            && load.ty.is_number()
            && !load.is_pinned
            && load.args.iter().chain(&load.after).all(is_fixed)
            && stores.remove(&load.op.reads()).is_some_and(|stores| stores.iter().all(fits))
    };
    each.blocks.difference(&each.rare).flat_map(nodes).filter(is_promotable).collect()
}

fn promote(graph: &mut Graph, flow: &Flow, each: &Loop, load: NodeId) {
    let Some(state) = graph.blocks[each.header].entry_state else { return };
    let (place, mut first) = (place_of(graph, load), graph[load].clone());
    let (ty, region) = (first.ty, first.op.reads());
    first.deopt.iter_mut().for_each(|deopt| (deopt.state, deopt.is_hoisted) = (state, true));
    let first = graph.add(first);
    graph.blocks[each.entry].nodes.push(first);

    let mut at_ends = FxHashMap::from_iter([(each.entry, first)]);
    let mut phis = Vec::new();
    for block in each.blocks.ones() {
        let predecessors = &graph.blocks[block].predecessors;
        let mut value = at_ends[&predecessors[0]];
        let changes = match flow.loops.iter().find(|inner| inner.header == block) {
            Some(inner) => inner.writes.meets(region),
            None => predecessors.iter().any(|from| at_ends[from] != value),
        };
        if changes {
            value = graph.add(Node::new(Op::Phi, ty, &[]));
            graph.blocks[block].phis.push(value);
            phis.push((block, value));
        }
        for id in graph.blocks[block].nodes.clone() {
            if place_of(graph, id) != place {
                continue;
            }
            let node = &mut graph[id];
            if node.ty == Ty::Void {
                value = stored_value(node);
            } else {
                node.become_cast_of(value);
            }
        }
        at_ends.insert(block, value);
    }
    for (block, phi) in phis {
        graph[phi].args =
            graph.blocks[block].predecessors.iter().map(|from| at_ends[from]).collect();
    }
}
