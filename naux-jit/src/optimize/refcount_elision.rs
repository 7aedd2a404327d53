//! Cancels a retain against a later release of the same value in its block, as when a link moves
//! from one place to another.
//!
//! Between the two, the refcount is one too low. So nothing there may free an object or look at a
//! refcount, and a deopt there makes up for the retain.

use naux_vm::value::Tag;

use crate::ssa::{Graph, NodeId, Op};

pub(super) fn run(graph: &mut Graph) {
    for block in 0..graph.blocks.len() {
        let mut nodes: Vec<_> =
            std::mem::take(&mut graph.blocks[block].nodes).into_iter().map(Some).collect();
        // The retains that may still be cancelled, each with its position.
        let mut open: Vec<(usize, NodeId)> = Vec::new();
        for position in 0..nodes.len() {
            let Some(id) = nodes[position] else { continue };
            let (op, last) = (graph[id].op, graph[id].args.last().copied());
            match (op, last) {
                (Op::Retain, Some(value)) => open.push((position, value)),
                (Op::Release | Op::Store(_), Some(old)) if graph[old].ty.may_be_counted() => {
                    let is_old =
                        |&(_, value): &(_, NodeId)| graph.uncast(value) == graph.uncast(old);
                    match open.iter().rposition(is_old).map(|index| open.remove(index)) {
                        Some((start, value)) => cancel(graph, &mut nodes[start..=position], value),
                        None => open.clear(),
                    }
                }
                (Op::Store(_), _) => {}
                _ if op.is_repeatable() => {}
                _ => open.clear(),
            }
        }
        graph.blocks[block].nodes = nodes.into_iter().flatten().collect();
    }
}

/// `nodes` go from the retain of `value` to its release.
fn cancel(graph: &mut Graph, nodes: &mut [Option<NodeId>], value: NodeId) {
    let [retain, between @ .., last] = nodes else { return };
    for &id in between.iter().flatten() {
        graph[id].deopt.iter_mut().for_each(|deopt| deopt.owed.push(value));
    }
    *retain = None;
    // A store stays, and takes the old value for one that needs no release.
    *last = last.filter(|&id| graph[id].op != Op::Release);
    if let Some(store) = *last {
        let unset = graph.constant(Tag::Unset, 0);
        graph[store].args.pop();
        graph[store].args.push(unset);
    }
}
