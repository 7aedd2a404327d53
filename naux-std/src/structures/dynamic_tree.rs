//! A segment tree of sums over a huge range, whose nodes are made as they are needed.
//!
//! A query recurses once for each bit of a position, so at most 65 deep.

use std::cell::RefCell;
use std::ops::Range;

use super::clamped;
use crate::arguments::{cut_bound, float, structure};
use crate::scratch::make_room;
use naux_ext::{Fault, Heap, Object, Result, Runtime, Value};

const LONGEST_PATH: usize = 64;

#[derive(Clone, Copy, Default)]
struct Node {
    sum: f64,
    /// Zero, the root's index, stands for none. The memory limit keeps an index within 32 bits.
    children: [u32; 2],
}

#[derive(Clone)]
struct DynamicTree {
    range: Range<i64>,
    nodes: RefCell<Vec<Node>>,
}

impl Object for DynamicTree {
    fn type_name(&self) -> &'static str {
        "segtree_dynamic"
    }

    fn held_bytes(&self) -> usize {
        size_of::<Self>() + self.nodes.borrow().capacity() * size_of::<Node>()
    }

    fn copy(&self, heap: &Heap) -> Option<Result<Value>> {
        Some(heap.check_room(self.held_bytes()).and_then(|()| heap.object(self.clone())))
    }
}

fn tree(value: &Value) -> Result<&DynamicTree> {
    structure(value, "a segtree_dynamic")
}

fn halves(span: &Range<i64>) -> [Range<i64>; 2] {
    let middle = span.start.midpoint(span.end);
    [span.start..middle, middle..span.end]
}

pub(super) fn new(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let range = cut_bound(&args[0])?..cut_bound(&args[1])?;
    if range.is_empty() {
        return Err(Fault::value(format!("the range {range:?} is empty")));
    }
    runtime.heap().object(DynamicTree { range, nodes: vec![Node::default()].into() })
}

pub(super) fn add(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (tree, index, delta) = (tree(&args[0])?, cut_bound(&args[1])?, float(&args[2])?);
    if tree.range.contains(&index) {
        let nodes = &mut *tree.nodes.borrow_mut();
        make_room(runtime.heap(), nodes, LONGEST_PATH)?;
        let (mut at, mut span) = (0, tree.range.clone());
        nodes[at].sum += delta;
        while span.start + 1 < span.end {
            let halves = halves(&span);
            let side = usize::from(halves[1].contains(&index));
            if nodes[at].children[side] == 0 {
                nodes[at].children[side] = nodes.len() as u32;
                nodes.push(Node::default());
            }
            (at, span) = (nodes[at].children[side] as usize, halves[side].clone());
            nodes[at].sum += delta;
        }
    }
    Ok(args[0].clone())
}

pub(super) fn query(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let tree = tree(&args[0])?;
    let wanted = clamped(args, tree.range.clone())?;
    Ok(sum(&tree.nodes.borrow(), 0, &tree.range, &wanted).into())
}

fn sum(nodes: &[Node], at: usize, span: &Range<i64>, wanted: &Range<i64>) -> f64 {
    let overlap = span.start.max(wanted.start)..span.end.min(wanted.end);
    if overlap.is_empty() {
        return 0.0;
    }
    if overlap == *span {
        return nodes[at].sum;
    }
    let children =
        nodes[at].children.into_iter().zip(halves(span)).filter(|(child, _)| *child != 0);
    children.fold(0.0, |total, (child, half)| total + sum(nodes, child as usize, &half, wanted))
}
