//! The distances from one node over whole weights, and those between all pairs.

use std::collections::{BTreeMap, VecDeque};

use naux_ir::ErrorKind;

use super::graph;
use crate::scratch::Scratch;
use naux_ext::{Fault, Result, Runtime, Value, ops};

/// Nodes that wait for their turn, nearest first.
trait Frontier: Default {
    /// The greatest weight that it can take.
    const HEAVIEST: f64;
    /// The weights that it takes, for an error message.
    const WEIGHTS: &str;

    fn add(&mut self, distance: u128, node: usize);
    fn take(&mut self) -> Option<(u128, usize)>;
}

/// With weights of 0 and 1, only two distances ever wait.
impl Frontier for VecDeque<(u128, usize)> {
    const HEAVIEST: f64 = 1.0;
    const WEIGHTS: &str = "0 or 1";

    fn add(&mut self, distance: u128, node: usize) {
        match self.front() {
            Some(&(nearest, _)) if distance <= nearest => self.push_front((distance, node)),
            _ => self.push_back((distance, node)),
        }
    }

    fn take(&mut self) -> Option<(u128, usize)> {
        self.pop_front()
    }
}

/// Dial's buckets. Only those in use exist, so a heavy edge costs nothing.
impl Frontier for BTreeMap<u128, Vec<usize>> {
    const HEAVIEST: f64 = f64::INFINITY;
    const WEIGHTS: &str = "0 or more";

    fn add(&mut self, distance: u128, node: usize) {
        self.entry(distance).or_default().push(node);
    }

    fn take(&mut self) -> Option<(u128, usize)> {
        let mut bucket = self.first_entry()?;
        let next = (*bucket.key(), bucket.get_mut().pop()?);
        if bucket.get().is_empty() {
            bucket.remove();
        }
        Some(next)
    }
}

pub(super) fn zero_one(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    whole_distances::<VecDeque<_>>(runtime, args)
}

pub(super) fn dials(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    whole_distances::<BTreeMap<_, _>>(runtime, args)
}

fn whole_distances<F: Frontier>(runtime: &Runtime, args: &[Value]) -> Result<Value> {
    const UNREACHED: u128 = u128::MAX;
    let graph = graph(&args[0])?;
    let (edges, mut scratch) = (graph.edges(), Scratch::new(runtime));
    let mut distances = scratch.filled(edges.len(), UNREACHED)?;
    // Each edge adds to the frontier at most once.
    scratch.reserve::<(u128, usize)>(edges.iter().map(Vec::len).sum())?;
    let mut frontier = F::default();
    if let Some(start) = graph.find(&args[1])? {
        distances[start] = 0;
        frontier.add(0, start);
    }
    while let Some((distance, node)) = frontier.take() {
        runtime.meter.step()?;
        if distance > distances[node] {
            continue;
        }
        for edge in &edges[node] {
            if !(0.0..=F::HEAVIEST).contains(&edge.weight.round()) {
                let message =
                    format!("the weight {} does not round to {}", edge.weight, F::WEIGHTS);
                return Err(Fault::value(message));
            }
            let distance = distance + u128::from(edge.weight.round() as u64);
            if distance < distances[edge.to] {
                distances[edge.to] = distance;
                frontier.add(distance, edge.to);
            }
        }
    }
    let map = runtime.heap().map()?;
    ops::set_index(&map, &args[1], 0i64.into())?;
    for (node, distance) in distances.into_iter().enumerate() {
        runtime.meter.step()?;
        let distance = match distance {
            UNREACHED if edges[node].is_empty() => continue,
            UNREACHED => i64::MAX,
            _ => i64::try_from(distance).map_err(|_| {
                Fault::new(ErrorKind::Math, "a distance is too large for an integer")
            })?,
        };
        ops::set_index(&map, &graph.name(node), distance.into())?;
    }
    Ok(map)
}

pub(super) fn all_pairs(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let graph = graph(&args[0])?;
    let (edges, mut scratch) = (graph.edges(), Scratch::new(runtime));
    let (count, rows) = (edges.len(), runtime.heap().map()?);
    if count == 0 {
        return Ok(rows);
    }
    let mut table = scratch.filled(count.saturating_mul(count), f64::INFINITY)?;
    for (from, row) in table.chunks_mut(count).enumerate() {
        row[from] = 0.0;
        edges[from].iter().for_each(|edge| row[edge.to] = row[edge.to].min(edge.weight));
    }
    let mut onward = scratch.filled(count, 0.0)?;
    for via in 0..count {
        onward.copy_from_slice(&table[via * count..][..count]);
        for row in table.chunks_mut(count).filter(|row| row[via] < f64::INFINITY) {
            runtime.meter.steps(count)?;
            let to_via = row[via];
            row.iter_mut().zip(&onward).for_each(|(best, rest)| *best = best.min(to_via + rest));
        }
    }
    for (from, row) in table.chunks(count).enumerate() {
        runtime.meter.steps(count)?;
        let reached = runtime.heap().map()?;
        for (to, &distance) in row.iter().enumerate().filter(|entry| *entry.1 < f64::INFINITY) {
            ops::set_index(&reached, &graph.name(to), distance.into())?;
        }
        ops::set_index(&rows, &graph.name(from), reached)?;
    }
    Ok(rows)
}
