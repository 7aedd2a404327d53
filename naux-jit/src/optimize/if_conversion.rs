//! If-conversion: turns a short branch that goes both ways into a select, which cannot be mispredicted.

use naux_ir::number::Arithmetic;

use crate::ssa::{BlockId, End, FloatOp, Graph, NodeId, Op, Ty};

const LONGEST_ARM: usize = 4;
const MOST_SELECTS: usize = 3;
/// A branch that nearly always goes one way is predicted well, and costs less than a select.
const BOTH_WAYS: std::ops::Range<f32> = 0.15..0.85;

pub(super) fn run(graph: &mut Graph) {
    for block in 0..graph.blocks.len() {
        if let End::Branch(condition, arms) = graph.blocks[block].end
            && let Some(joined) = join_of(graph, arms)
        {
            convert(graph, block, condition, arms, joined);
        }
    }
}

/// The block where the arms meet, if both can run whatever the condition.
fn join_of(graph: &Graph, arms: [BlockId; 2]) -> Option<BlockId> {
    let [yes, no] = arms.map(|arm| &graph.blocks[arm]);
    let (&End::Jump(joined), &End::Jump(other)) = (&yes.end, &no.end) else { return None };
    let target = &graph.blocks[joined];
    let is_selectable = |phi: &NodeId| matches!(graph[*phi].ty, Ty::Int | Ty::Bool);
    let is_harmless = |arm: BlockId| {
        let arm = &graph.blocks[arm];
        arm.nodes.len() <= LONGEST_ARM
            && arm.nodes.iter().all(|&id| {
                let node = &graph[id];
                is_cheap(graph, id)
                    && !node.is_pinned
                    && node.deopt.as_ref().is_none_or(|deopt| Some(deopt.state) == arm.entry_state)
            })
    };
    let is_worth_it = BOTH_WAYS.contains(&yes.share?) && target.phis.len() <= MOST_SELECTS;
    let is_diamond = joined == other && joined > arms[1] && target.predecessors.len() == 2;
    (is_diamond
        && is_worth_it
        && target.phis.iter().all(is_selectable)
        && arms.into_iter().all(is_harmless))
    .then_some(joined)
}

fn is_cheap(graph: &Graph, id: NodeId) -> bool {
    let node = &graph[id];
    match node.op {
        Op::Checked(Arithmetic::IntDiv | Arithmetic::Mod) => {
            graph.as_int(node.args[1]).is_some_and(|by| by > 0)
        }
        Op::Float(op) => {
            matches!(op, FloatOp::Add | FloatOp::Sub | FloatOp::Mul | FloatOp::Neg | FloatOp::Abs)
        }
        Op::Checked(_)
        | Op::Int(_)
        | Op::IntCompare(_)
        | Op::FloatCompare(_)
        | Op::Below
        | Op::Not
        | Op::Select => true,
        _ => false,
    }
}

fn convert(
    graph: &mut Graph,
    block: BlockId,
    condition: NodeId,
    [yes, no]: [BlockId; 2],
    joined: BlockId,
) {
    let edges = [yes, no].map(|arm| graph.edge(arm, joined));
    let mut moved = std::mem::take(&mut graph.blocks[yes].nodes);
    moved.extend(std::mem::take(&mut graph.blocks[no]).nodes);
    for &id in &moved {
        graph[id].deopt.iter_mut().for_each(|deopt| deopt.is_hoisted = true);
    }
    for phi in std::mem::take(&mut graph.blocks[joined].phis) {
        let node = &mut graph[phi];
        (node.op, node.args) =
            (Op::Select, [condition, node.args[edges[0]], node.args[edges[1]]][..].into());
        moved.push(phi);
    }
    graph.blocks[block].nodes.extend(moved);
    graph.blocks[block].end = End::Jump(yes);
    graph.blocks[yes].share = None;
    graph.blocks[joined].predecessors = [yes][..].into();
}
