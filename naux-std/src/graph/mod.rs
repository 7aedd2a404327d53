//! Graphs whose nodes are named by texts. Every search keeps its own stack or queue.

mod components;
mod distances;
mod routes;
mod storage;

use storage::Graph;

use super::arguments::{structure, text};
use super::scratch::Scratch;
use naux_ext::{Result, Runtime, Tag, Value};

naux_ext::builtins! {
    /// An empty graph, directed only if `directed` is `true`.
    graph_new("directed?, ...") Reads => new;
    /// Adds an edge in place, both ways unless the graph is directed. A weight that is no number is 1.
    graph_add_edge("graph, from, to, weight?, ...") Changes => add_edge;
    /// The node at the end of each edge from `node`, in the order added.
    graph_neighbors("graph, node") Reads => neighbors;
    /// The nodes that `start` reaches, in breadth-first order.
    graph_bfs("graph, start") Reads => breadth_first;
    /// `{distance, path}` of a shortest route, or `null`. Edges may be negative, but no cycle in reach.
    graph_dijkstra("graph, from, to, ...") Reads => routes::dijkstra;
    /// The same by A*, with a map from each node to an estimate of its distance to `to` (default 0).
    graph_astar("graph, from, to, estimates?, ...") Reads => routes::a_star;
    /// A map from each node to its distance, where weights round to 0 or 1; O(nodes + edges).
    graph_zero_one_bfs("graph, start") Reads => distances::zero_one;
    /// The same by buckets, where weights round to 0 or more. Further arguments are ignored.
    graph_dials("graph, start, ...") Reads => distances::dials;
    /// A map from each node to a map of its distance to each node that it reaches; O(nodes³).
    graph_floyd_warshall("graph") Reads => distances::all_pairs;
    /// The sorted `{u, v}`, with `u < v`, whose loss splits an undirected graph. Parallel edges count as one.
    graph_bridges("graph") Reads => components::bridges;
    /// The sorted nodes whose loss splits an undirected graph.
    graph_articulation_points("graph") Reads => components::articulation_points;
    /// The strongly connected components, each after all those that it reaches.
    graph_scc("graph") Reads => components::strongly_connected;
    /// The nodes of a directed graph, each before those that it has edges to. A cycle is a `value` error.
    graph_toposort("graph") Reads => components::topological_order;
}

fn graph(value: &Value) -> Result<&Graph> {
    structure(value, "a graph")
}

fn new(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let is_directed = args.first().is_some_and(|flag| flag.tag() == Tag::True);
    runtime.heap().object(Graph::new(runtime.heap(), is_directed)?)
}

fn add_edge(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let graph = graph(&args[0])?;
    args[1..3].iter().try_for_each(|name| text(name).map(drop))?;
    let weight = args.get(3).and_then(Value::as_number).map_or(1.0, |weight| weight.to_float());
    graph.add_edge(runtime.heap(), &args[1], &args[2], weight).map(|()| Value::NULL)
}

fn neighbors(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let graph = graph(&args[0])?;
    let (node, edges) = (graph.find(&args[1])?, graph.edges());
    graph.names(runtime, node.iter().flat_map(|&node| &edges[node]).map(|edge| edge.to))
}

fn breadth_first(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let graph = graph(&args[0])?;
    let Some(start) = graph.find(&args[1])? else {
        return runtime.heap().list_from([args[1].clone()]);
    };
    let (edges, mut scratch) = (graph.edges(), Scratch::new(runtime));
    let (mut is_seen, mut order) = (scratch.filled(edges.len(), false)?, scratch.vec(edges.len())?);
    is_seen[start] = true;
    order.push(start);
    let mut visited = 0;
    while let Some(&node) = order.get(visited) {
        runtime.meter.step()?;
        let targets = edges[node].iter().map(|edge| edge.to);
        order.extend(targets.filter(|&to| !std::mem::replace(&mut is_seen[to], true)));
        visited += 1;
    }
    graph.names(runtime, order)
}
