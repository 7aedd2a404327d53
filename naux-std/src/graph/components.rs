//! How a graph hangs together: components, what cuts them, and topological order.

use super::storage::Edge;
use super::{Graph, graph};
use crate::scratch::Scratch;
use crate::sort::sorted_by;
use naux_ext::{Fault, Result, Runtime, Value, ops};

fn graph_of_kind(value: &Value, is_directed: bool) -> Result<&Graph> {
    Some(graph(value)?).filter(|graph| graph.is_directed == is_directed).ok_or_else(|| {
        Fault::value(format!("the graph must be {}directed", if is_directed { "" } else { "un" }))
    })
}

/// Tarjan's depth-first search, from each node in turn.
struct Search {
    /// When each node was found, from 1 on; `usize::MAX` once it no longer counts for `low`.
    found: Vec<usize>,
    /// The earliest node that one edge from each node's subtree leads to.
    low: Vec<usize>,
    /// The nodes in the order found, but for those that `leave` has taken off.
    stack: Vec<usize>,
}

impl Search {
    /// Calls `leave` with each node and its parent once the node's subtree is done.
    fn run(
        runtime: &Runtime,
        edges: &[Vec<Edge>],
        skips_edges_to_parent: bool,
        mut leave: impl FnMut(&mut Self, usize, Option<usize>) -> Result<()>,
    ) -> Result<()> {
        let (count, mut scratch) = (edges.len(), Scratch::new(runtime));
        let (found, low) = (scratch.filled(count, 0)?, scratch.filled(count, 0)?);
        let mut search = Self { found, low, stack: scratch.vec(count)? };
        let mut path = scratch.vec(count)?;
        let mut time = 0;
        for root in 0..count {
            if search.found[root] == 0 {
                path.push((root, None, edges[root].iter()));
            }
            while let Some(&mut (node, parent, ref mut rest)) = path.last_mut() {
                runtime.meter.step()?;
                if search.found[node] == 0 {
                    time += 1;
                    (search.found[node], search.low[node]) = (time, time);
                    search.stack.push(node);
                }
                match rest.next().map(|edge| edge.to) {
                    Some(to) if search.found[to] == 0 => {
                        path.push((to, Some(node), edges[to].iter()))
                    }
                    Some(to) if skips_edges_to_parent && Some(to) == parent => {}
                    Some(to) => search.low[node] = search.low[node].min(search.found[to]),
                    None => {
                        path.pop();
                        if let Some(parent) = parent {
                            search.low[parent] = search.low[parent].min(search.low[node]);
                        }
                        leave(&mut search, node, parent)?;
                    }
                }
            }
        }
        Ok(())
    }
}

pub(super) fn strongly_connected(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (graph, components) = (graph(&args[0])?, runtime.heap().list(0)?);
    Search::run(runtime, &graph.edges(), false, |Search { found, low, stack }, node, _| {
        if low[node] < found[node] {
            return Ok(());
        }
        let first = stack.iter().rposition(|&member| member == node).unwrap_or_default();
        let members = stack.drain(first..).rev().inspect(|&member| found[member] = usize::MAX);
        ops::push(&components, graph.names(runtime, members)?)
    })?;
    Ok(components)
}

pub(super) fn bridges(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (heap, graph) = (runtime.heap(), graph_of_kind(&args[0], false)?);
    let (bridges, keys) = (heap.list(0)?, heap.list(0)?);
    Search::run(runtime, &graph.edges(), true, |search, node, parent| {
        let Some(parent) = parent.filter(|&parent| search.low[node] > search.found[parent]) else {
            return Ok(());
        };
        let mut ends = [graph.name(node), graph.name(parent)];
        ends.sort_by(|a, b| a.as_str().cmp(&b.as_str()));
        ops::push(&keys, heap.list_from(ends.clone())?)?;
        ops::push(&bridges, heap.map_from(["u", "v"].into_iter().zip(ends))?)
    })?;
    sorted_by(runtime, &bridges, &keys)
}

pub(super) fn articulation_points(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let graph = graph_of_kind(&args[0], false)?;
    let (edges, mut scratch) = (graph.edges(), Scratch::new(runtime));
    // Into how many pieces each node's component falls without it.
    let mut pieces = scratch.filled(edges.len(), 0usize)?;
    Search::run(runtime, &edges, true, |search, node, parent| {
        if let Some(parent) = parent {
            pieces[node] += 1;
            pieces[parent] += usize::from(search.low[node] >= search.found[parent]);
        }
        Ok(())
    })?;
    let names = graph.names(runtime, (0..edges.len()).filter(|&node| pieces[node] > 1))?;
    sorted_by(runtime, &names, &names)
}

pub(super) fn topological_order(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let graph = graph_of_kind(&args[0], true)?;
    let (edges, mut scratch) = (graph.edges(), Scratch::new(runtime));
    let mut incoming = scratch.filled(edges.len(), 0usize)?;
    edges.iter().flatten().for_each(|edge| incoming[edge.to] += 1);
    let mut order = scratch.vec(edges.len())?;
    order.extend((0..edges.len()).filter(|&node| incoming[node] == 0));
    let mut visited = 0;
    while let Some(&node) = order.get(visited) {
        runtime.meter.step()?;
        for edge in &edges[node] {
            incoming[edge.to] -= 1;
            order.extend((incoming[edge.to] == 0).then_some(edge.to));
        }
        visited += 1;
    }
    if order.len() < edges.len() {
        return Err(Fault::value("a graph with a cycle has no topological order"));
    }
    graph.names(runtime, order)
}
