//! Cancels a retain against the release of the same value later in its block, as when a link
//! moves from one place to another.
//!
//! Without the retain, the value is kept alive by the place that it was loaded from. So nothing
//! between the two may drop a refcount, and the deopts between them must not release the value.

use crate::ssa::{Graph, NodeId, Op};

pub(super) fn run(graph: &mut Graph) {
    for block in 0..graph.blocks.len() {
        let mut nodes = std::mem::take(&mut graph.blocks[block].nodes);
        let mut start = 0;
        while start < nodes.len() {
            match cancelling(graph, &nodes[start..]) {
                Some(distance) => {
                    cancel(graph, &nodes[start..=start + distance]);
                    if graph[nodes[start + distance]].op == Op::Release {
                        nodes.remove(start + distance);
                    }
                    nodes.remove(start);
                }
                None => start += 1,
            }
        }
        graph.blocks[block].nodes = nodes;
    }
}

/// If the first node retains a value that has just been loaded: how far on it is released.
fn cancelling(graph: &Graph, nodes: &[NodeId]) -> Option<usize> {
    let retain = Some(&graph[nodes[0]]).filter(|node| node.op == Op::Retain)?;
    let value = graph.uncast(retain.args[0]);
    let is_it = |&id: &NodeId| graph.uncast(id) == value;
    for (distance, node) in nodes.iter().map(|&id| &graph[id]).enumerate().skip(1) {
        let consumes = |(position, arg)| is_it(arg) && node.op.consumes(position, node.args.len());
        let holds_it = node.deopt.as_ref().is_none_or(|deopt| deopt.owned.iter().any(is_it));
        match node.op {
            _ if node.args.iter().enumerate().any(consumes) || !holds_it => return None,
            Op::Release | Op::Store(_) if node.args.last().is_some_and(is_it) => {
                return Some(distance);
            }
            Op::Release => return None,
            op if graph.may_release(node) || op.calls() && op.has_effect() => return None,
            _ => {}
        }
    }
    None
}

/// `nodes` go from the retain to the release.
fn cancel(graph: &mut Graph, nodes: &[NodeId]) {
    let value = graph.uncast(graph[nodes[0]].args[0]);
    for &id in nodes {
        if let Some(mut deopt) = graph[id].deopt.take() {
            deopt.owned.retain(|owned| graph.uncast(*owned) != value);
            graph[id].deopt = Some(deopt);
        }
    }
    // A store then takes the old value for one that needs no release.
    let last = nodes[nodes.len() - 1];
    if matches!(graph[last].op, Op::Store(_)) {
        graph[last].args.pop();
        let unset = graph.constant(naux_vm::value::Tag::Unset, 0);
        graph[last].args.push(unset);
    }
}
