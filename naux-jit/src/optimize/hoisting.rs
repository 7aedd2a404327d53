//! Moves what does not change in a loop to just before it, guards included.
//!
//! A moved guard may fail where the loop would never have reached it. It then exits to the start
//! of the loop, which is harmless, and the next compilation leaves it in place.

use crate::ssa::{BlockId, Flow, Graph, Loop, NodeId};

pub(super) fn run(graph: &mut Graph, flow: &Flow) {
    let mut homes = graph.homes();
    for each in &flow.loops {
        let Some(state) = graph.blocks[each.header].entry_state else { continue };
        for block in each.blocks.difference(&each.rare) {
            for id in std::mem::take(&mut graph.blocks[block].nodes) {
                if is_invariant(graph, each, &homes, id) {
                    homes[id.index()] = each.entry;
                    graph[id]
                        .exit
                        .iter_mut()
                        .for_each(|exit| (exit.state, exit.is_hoisted) = (state, true));
                }
                graph.blocks[homes[id.index()]].nodes.push(id);
            }
        }
    }
}

fn is_invariant(graph: &Graph, each: &Loop, homes: &[BlockId], id: NodeId) -> bool {
    let node = &graph[id];
    node.op.is_repeatable()
        && !node.is_pinned
        && !node.op.reads().meets(each.writes)
        && node.args.iter().chain(&node.after).all(|arg| !each.blocks.contains(homes[arg.index()]))
}
