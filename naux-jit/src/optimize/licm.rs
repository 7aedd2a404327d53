//! LICM: moves what does not change in a loop to just before it, guards and allocations included.
//!
//! A moved guard may fail where the loop would never have reached it. It then deopts to the start
//! of the loop, which is harmless, and the next compilation leaves it in place.

use super::escape_analysis::escaping_values;
use crate::ssa::{BlockId, Flow, Graph, IntOp, Loop, Node, NodeId, Op, Ty};

pub(super) fn run(graph: &mut Graph, flow: &Flow) {
    if flow.loops.is_empty() {
        return;
    }
    let (mut homes, escaping) = (graph.homes(), escaping_values(graph));
    for each in &flow.loops {
        let Some(state) = graph.blocks[each.header].entry_state else { continue };
        for block in each.blocks.difference(&each.rare) {
            for id in std::mem::take(&mut graph.blocks[block].nodes) {
                guard_all_items(graph, each, &mut homes, id);
                let op = graph[id].op;
                let can_be_shared = op.is_allocation() && !escaping.contains(id.index());
                if (op.is_repeatable() || can_be_shared) && is_invariant(graph, each, &homes, id) {
                    homes[id.index()] = each.entry;
                    graph[id]
                        .deopt
                        .iter_mut()
                        .for_each(|deopt| (deopt.state, deopt.is_hoisted) = (state, true));
                }
                graph.blocks[homes[id.index()]].nodes.push(id);
            }
        }
    }
}

fn is_invariant(graph: &Graph, each: &Loop, homes: &[BlockId], id: NodeId) -> bool {
    let node = &graph[id];
    !node.is_pinned
        && !node.op.reads().meets(each.writes)
        && node.args.iter().chain(&node.after).all(|arg| !each.blocks.contains(homes[arg.index()]))
}

/// Turns the guard that one item lies in its bank of byte memory into a guard that all items do,
/// which the loop does not change. The guard of the index does the rest.
fn guard_all_items(graph: &mut Graph, each: &Loop, homes: &mut Vec<BlockId>, id: NodeId) {
    let guard = &graph[id];
    if guard.op != Op::Guard(true) || guard.is_pinned || graph[guard.args[0]].op != Op::Below {
        return;
    }
    let [item, bank_end] = graph[guard.args[0]].args[..] else { return };
    let (Op::ItemAddress { stride: stride @ 1.. }, &[base, len, _]) =
        (graph[item].op, &graph[item].args[..])
    else {
        return;
    };
    let is_fixed = |id: NodeId| !each.blocks.contains(homes[id.index()]);
    let cannot_wrap = |end: i64| end >= 0 && end.checked_mul(i64::from(stride) + 1).is_some();
    let is_bank = graph.as_int(bank_end).is_some_and(cannot_wrap);
    if !(is_bank && is_fixed(base) && is_fixed(len) && !is_fixed(item)) {
        return;
    }
    let stride = graph.int(stride.into());
    let mut in_front = |op, ty, args: &[NodeId]| {
        let id = graph.add(Node::new(op, ty, args));
        graph.blocks[each.entry].nodes.push(id);
        homes.resize(id.index(), 0);
        homes.push(each.entry);
        id
    };
    let size = in_front(Op::Int(IntOp::Mul), Ty::Int, &[len, stride]);
    let end = in_front(Op::Int(IntOp::Add), Ty::Int, &[base, size]);
    let [first, others @ ..] =
        [base, len, end].map(|part| in_front(Op::Below, Ty::Bool, &[part, bank_end]));
    let all =
        others.into_iter().fold(first, |all, next| in_front(Op::Both, Ty::Bool, &[all, next]));
    graph[id].args[0] = all;
}
