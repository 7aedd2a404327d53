//! A shortest route between two nodes: Dijkstra's search, and A*.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use naux_ir::number::Number::{self, Float};

use super::graph;
use crate::scratch::Scratch;
use naux_ext::{Fault, Key, Result, Runtime, Value, ops};

pub(super) fn dijkstra(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    search(runtime, args, None)
}

pub(super) fn a_star(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    search(runtime, args, Some(args.get(3).unwrap_or(&Value::NULL)))
}

/// A node in the queue. The greatest comes first: the lowest priority, then the greatest name.
struct Visit {
    priority: f64,
    /// Null in Dijkstra's search, which leaves ties to the heap.
    name: Value,
    node: usize,
    distance: f64,
}

impl Ord for Visit {
    fn cmp(&self, other: &Self) -> Ordering {
        let order = ops::number_order(Float(other.priority), Float(self.priority));
        order.then_with(|| self.name.as_str().cmp(&other.name.as_str()))
    }
}

impl PartialOrd for Visit {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Visit {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Visit {}

/// The best route to a node so far.
#[derive(Clone, Copy)]
struct Route {
    distance: f64,
    previous: Option<usize>,
    edge_count: usize,
}

fn negative_cycle() -> Fault {
    Fault::value("a cycle of negative weight leaves no route the shortest")
}

fn route_map(runtime: &Runtime, distance: f64, path: Value) -> Result<Value> {
    runtime.heap().map_from([("distance", distance.into()), ("path", path)])
}

fn search(runtime: &Runtime, args: &[Value], estimates: Option<&Value>) -> Result<Value> {
    let graph = graph(&args[0])?;
    let (start, goal) = (graph.find(&args[1])?, graph.find(&args[2])?);
    let Some(start) = start else {
        if !ops::equal(&args[1], &args[2])? {
            return Ok(Value::NULL);
        }
        return route_map(runtime, 0.0, runtime.heap().list_from([args[1].clone()])?);
    };
    let visit = |node, distance| {
        let name = estimates.map_or(Value::NULL, |_| graph.name(node));
        let estimate = estimates.and_then(Value::as_map).zip(Key::borrow(&name));
        let estimate = estimate.and_then(|(map, name)| map.get(name)?.as_number());
        Visit { priority: distance + estimate.map_or(0.0, Number::to_float), name, node, distance }
    };
    // A negative edge may still shorten the route to a node that has had its turn.
    let stops_at_goal = estimates.is_some() || !graph.has_negative_edge.get();
    let (edges, mut scratch) = (graph.edges(), Scratch::new(runtime));
    let unreached = Route { distance: f64::INFINITY, previous: None, edge_count: 0 };
    let mut routes = scratch.filled(edges.len(), unreached)?;
    routes[start].distance = 0.0;
    let mut queue = BinaryHeap::from([visit(start, 0.0)]);
    while let Some(Visit { node, distance, .. }) = queue.pop() {
        runtime.meter.step()?;
        if stops_at_goal && Some(node) == goal {
            break;
        }
        if distance > routes[node].distance {
            continue;
        }
        runtime.heap().check_room((queue.len() + edges[node].len()) * size_of::<Visit>())?;
        let edge_count = routes[node].edge_count + 1;
        for edge in &edges[node] {
            let distance = distance + edge.weight;
            if distance < routes[edge.to].distance {
                // So long a route has come to some node twice, and cheaper the second time.
                if edge_count >= edges.len() {
                    return Err(negative_cycle());
                }
                routes[edge.to] = Route { distance, previous: Some(node), edge_count };
                queue.push(visit(edge.to, distance));
            }
        }
    }
    let Some(goal) = goal.filter(|&goal| routes[goal].distance < f64::INFINITY) else {
        return Ok(Value::NULL);
    };
    let mut path = scratch.vec(edges.len() + 1)?;
    path.extend(
        std::iter::successors(Some(goal), |&node| routes[node].previous).take(edges.len() + 1),
    );
    if path.len() > edges.len() {
        return Err(negative_cycle());
    }
    route_map(runtime, routes[goal].distance, graph.names(runtime, path.into_iter().rev())?)
}
