//! Escape analysis: finds the objects that the code may change, keep or tell apart from an equal one.
//!
//! Any other is only read, so one allocation can stand for those of all iterations of a loop. A deopt
//! may hand it to the vm: those of earlier iterations would be gone by then.

use fixedbitset::FixedBitSet;

use crate::ssa::{End, Graph, Helper, NodeId, Op};

pub(super) fn escaping_values(graph: &Graph) -> FixedBitSet {
    let mut open = Vec::new();
    for block in &graph.blocks {
        for node in block.phis.iter().chain(&block.nodes).map(|&id| &graph[id]) {
            if !only_reads(node.op) {
                open.extend(node.args.iter().map(|&arg| Escaping::Whole(arg)));
            }
        }
        if let End::Return(value) = block.end {
            open.push(Escaping::Whole(value));
        }
    }
    let mut wholes = FixedBitSet::with_capacity(graph.nodes.len());
    let mut opened = wholes.clone();
    while let Some(escaping) = open.pop() {
        match escaping {
            Escaping::Whole(id) if graph[id].ty.may_be_counted() => {
                let id = graph.uncast(id);
                wholes.insert(id.index());
                open.push(Escaping::Parts(id));
            }
            Escaping::Parts(id) if !opened.put(id.index()) => match graph[id].op {
                Op::Cast | Op::Load(_) => open.push(Escaping::Parts(graph[id].args[0])),
                op if op.is_allocation() => {
                    open.extend(graph[id].parts().iter().map(|&part| Escaping::Whole(part)));
                }
                _ => {}
            },
            _ => {}
        }
    }
    wholes
}

enum Escaping {
    Whole(NodeId),
    /// All that it holds, at any depth.
    Parts(NodeId),
}

/// Whether the operation exposes no argument, unless through its own result.
fn only_reads(op: Op) -> bool {
    op.is_allocation()
        || matches!(op, Op::Cast | Op::TagOf | Op::HasTag(_) | Op::Header { .. } | Op::Load(_))
        || op == Op::Helper(Helper::Contains)
}
