//! Makes the calls of a function to itself direct, where their arguments are known to pass the
//! checks at its start. They need no boxes, and have the result types and effects of its code.

use fixedbitset::FixedBitSet;
use naux_vm::value::TagSet;

use crate::lower::fits_in_registers;
use crate::ssa::{AliasSet, End, Graph, Node, NodeId, Op, Parameter, Ty};

pub(super) fn run(graph: &mut Graph) {
    let Some(function) = graph.function else { return };
    let parameters = parameters(graph);
    if !fits_in_registers(parameters.iter().map(|parameter| graph[parameter.checked].ty)) {
        return;
    }
    let is_eligible = |call: &Node| {
        let passes = |parameter: &Parameter| {
            let argument = call.args.get(1 + usize::from(parameter.register));
            argument.is_some_and(|&argument| graph[parameter.checked].ty.holds(graph[argument].ty))
        };
        matches!(call.op, Op::Call { .. })
            && graph.as_int(call.args[0]) == Some(function as i64)
            && parameters.iter().all(passes)
    };
    let nodes = || graph.blocks.iter().flat_map(|block| &block.nodes).copied();
    let calls: Vec<_> = nodes().filter(|&id| is_eligible(&graph[id])).collect();
    if calls.is_empty() {
        return;
    }
    let returned = returned_tags(graph, &calls);
    let others = nodes().filter(|id| !calls.contains(id)).map(|id| &graph[id]);
    let (writes, releases) = others.fold((AliasSet::NONE, false), |(writes, releases), node| {
        (writes.union(node.op.writes()), releases || graph.may_release(node))
    });
    graph.parameters = Some(parameters);
    for id in calls {
        let node = &mut graph[id];
        if let Op::Call { frames } = node.op {
            node.op = Op::DirectCall { frames, writes, releases };
        }
        node.ty = if returned.is_empty() { node.ty } else { Ty::of(returned) };
    }
    // The results may merge with those of inlined code.
    for phi in graph.blocks.iter().flat_map(|block| block.phis.clone()).collect::<Vec<_>>() {
        if graph[phi].ty == Ty::ANY {
            let inputs = graph[phi].args.iter().map(|&input| graph[input].ty.tags());
            graph[phi].ty = Ty::of(inputs.fold(TagSet::EMPTY, |all, tags| all | tags));
        }
    }
}

/// The first block starts with the reads of all registers, and then the checks of their types.
fn parameters(graph: &Graph) -> Vec<Parameter> {
    let mut parameters = Vec::<Parameter>::new();
    for &id in &graph.blocks[0].nodes {
        let node = &graph[id];
        let unchecked = |parameter: &&mut Parameter| {
            node.args[..] == [parameter.borrowed] && parameter.checked == parameter.borrowed
        };
        match (node.op, parameters.iter_mut().find(unchecked)) {
            (Op::Borrow(register), _) => {
                parameters.push(Parameter { register, borrowed: id, checked: id });
            }
            (Op::Cast, Some(parameter)) if node.deopt.is_some() => parameter.checked = id,
            _ => break,
        }
    }
    parameters
}

/// What the code can return. The results of `calls` add nothing, as they are among that.
fn returned_tags(graph: &Graph, calls: &[NodeId]) -> TagSet {
    let (mut tags, mut seen) = (TagSet::EMPTY, FixedBitSet::with_capacity(graph.nodes.len()));
    seen.extend(calls.iter().map(|call| call.index()));
    let returns = graph.blocks.iter().filter_map(|block| match block.end {
        End::Return(value) => Some(value),
        _ => None,
    });
    let mut open: Vec<_> = returns.collect();
    while let Some(id) = open.pop() {
        match graph[id].op {
            _ if seen.put(id.index()) => {}
            Op::Phi => open.extend(&graph[id].args),
            _ => tags = tags | graph.tags(id),
        }
    }
    tags
}
