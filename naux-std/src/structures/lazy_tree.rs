//! A segment tree that adds to ranges. An addition stays at the highest nodes that it covers.
//!
//! Its walks recurse once for each bit of a position, so at most 33 deep.

use std::cell::Cell;
use std::ops::Range;

use super::clamped_positions;
use super::sum_tree::SumTree;
use crate::arguments::{float, structure};
use crate::scratch::Scratch;
use naux_ext::{Heap, Object, Result, Runtime, Value};

#[derive(Clone)]
struct LazyTree {
    /// Each node's sum, without the additions at the nodes above it.
    tree: SumTree,
    /// What was added to each item below a node.
    added: Vec<Cell<f64>>,
}

impl Object for LazyTree {
    fn type_name(&self) -> &'static str {
        "segtree_lazy"
    }

    fn held_bytes(&self) -> usize {
        self.tree.held_bytes() + size_of_val(&self.added[..])
    }

    fn copy(&self, heap: &Heap) -> Option<Result<Value>> {
        Some(heap.check_room(self.held_bytes()).and_then(|()| heap.object(self.clone())))
    }
}

impl LazyTree {
    /// The children of `node` with the part of `range` that lies below each, if any does.
    fn split(
        &self,
        node: usize,
        range: Range<usize>,
    ) -> impl Iterator<Item = (usize, Range<usize>)> {
        let middle = (2 * node + 1) * self.span(node) / 2 - self.tree.width();
        let parts = [range.start..range.end.min(middle), range.start.max(middle)..range.end];
        (2 * node..).zip(parts).filter(|(_, part)| !part.is_empty())
    }

    /// The number of leaves below `node`.
    fn span(&self, node: usize) -> usize {
        self.tree.width() >> node.ilog2()
    }

    fn add(&self, node: usize, range: Range<usize>, delta: f64) {
        let (span, added, sum) = (self.span(node), &self.added[node], &self.tree.sums[node]);
        if range.len() == span {
            added.set(added.get() + delta);
            sum.set(sum.get() + delta * span as f64);
        } else {
            self.split(node, range).for_each(|(child, part)| self.add(child, part, delta));
            sum.set(self.tree.children_sum(node) + added.get() * span as f64);
        }
    }

    fn sum(&self, node: usize, range: Range<usize>) -> f64 {
        if range.len() == self.span(node) {
            return self.tree.sums[node].get();
        }
        let added = self.added[node].get() * range.len() as f64;
        self.split(node, range).fold(added, |sum, (child, part)| sum + self.sum(child, part))
    }
}

fn tree_and_range(args: &[Value]) -> Result<(&LazyTree, Range<usize>)> {
    let lazy: &LazyTree = structure(&args[0], "a segtree_lazy")?;
    Ok((lazy, clamped_positions(args, lazy.tree.len)?))
}

pub(super) fn new(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let tree = SumTree::over(runtime, &args[0])?;
    let added = Scratch::new(runtime).filled(tree.sums.len(), Cell::new(0.0))?;
    runtime.heap().object(LazyTree { tree, added })
}

pub(super) fn add(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let ((tree, range), delta) = (tree_and_range(args)?, float(&args[3])?);
    if !range.is_empty() {
        tree.add(1, range, delta);
    }
    Ok(args[0].clone())
}

pub(super) fn query(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (tree, range) = tree_and_range(args)?;
    Ok(if range.is_empty() { 0.0 } else { tree.sum(1, range) }.into())
}
