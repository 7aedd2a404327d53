//! Dead-store elimination in byte memory: a store goes if its block stores to the same number again
//! before anything can see it.

use naux_ir::MemoryAccess;

use crate::InjectedFault;
use crate::ssa::{Graph, NodeId, Op};

/// How many of the later stores a store is compared with.
const MOST_REMEMBERED: usize = 32;

pub(super) fn run(graph: &mut Graph, fault: Option<InjectedFault>) {
    let sees_loads = fault != Some(InjectedFault::UnseenLoads);
    for block in 0..graph.blocks.len() {
        let mut nodes = std::mem::take(&mut graph.blocks[block].nodes);
        let mut overwritten: Vec<(MemoryAccess, NodeId)> = Vec::new();
        nodes.reverse();
        nodes.retain(|&id| {
            let node = &graph[id];
            match node.op {
                Op::StoreMemory(access) if overwritten.contains(&(access, node.args[0])) => {
                    return false;
                }
                Op::StoreMemory(access) if overwritten.len() < MOST_REMEMBERED => {
                    overwritten.push((access, node.args[0]));
                }
                Op::StoreMemory(_) => {}
                // The vm goes on with memory as it is.
                op if node.deopt.is_some() || op.has_effect() => overwritten.clear(),
                op if sees_loads => overwritten
                    .retain(|&(access, _)| !Op::StoreMemory(access).writes().meets(op.reads())),
                _ => {}
            }
            true
        });
        nodes.reverse();
        graph.blocks[block].nodes = nodes;
    }
}
