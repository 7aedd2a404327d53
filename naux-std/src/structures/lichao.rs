//! A Li Chao tree whose versions share their nodes. A node is a hidden list.
//!
//! It spans all integers, so it is exact outside the declared range too. That range only decides
//! the first two splits.

use std::ops::RangeInclusive;

use crate::arguments::{cut, cut_bound, float, structure};
use naux_ext::{Fault, Heap, Object, Result, Runtime, Value};

type Span = RangeInclusive<i64>;

const ALL: Span = i64::MIN..=i64::MAX;

struct LiChao {
    range: Span,
    root: Value,
}

impl Object for LiChao {
    fn type_name(&self) -> &'static str {
        "lichao"
    }

    fn held_bytes(&self) -> usize {
        size_of::<Self>()
    }
}

impl LiChao {
    /// The last x of the left half, and both halves. The right one of a single x is never used.
    fn split(&self, span: &Span) -> (i64, [Span; 2]) {
        let (&low, &high) = (span.start(), span.end());
        let middle = match (*self.range.start(), *self.range.end()) {
            (first, _) if low < first && first <= high => first - 1,
            (_, last) if low <= last && last < high => last,
            _ => low.saturating_add_unsigned(high.abs_diff(low) / 2),
        };
        (middle, [low..=middle, middle.saturating_add(1).min(high)..=high])
    }
}

#[derive(Clone, Copy)]
struct Line {
    slope: i64,
    offset: f64,
}

impl Line {
    /// By differences, as the offsets would vanish beside the values at a huge `x`.
    fn is_below(self, other: Self, x: i64) -> bool {
        let slope = i128::from(self.slope) - i128::from(other.slope);
        slope as f64 * (x as f64) < other.offset - self.offset
    }
}

struct Node {
    line: Line,
    children: [Value; 2],
}

impl Node {
    fn open(tree: &Value) -> Option<Self> {
        let list = tree.as_list()?;
        let line = Line { slope: list.get(0)?.as_int()?, offset: list.get(1)?.as_float()? };
        Some(Self { line, children: [list.get(2)?, list.get(3)?] })
    }

    fn store(self, heap: &Heap) -> Result<Value> {
        let [left, right] = self.children;
        heap.list_from([self.line.slope.into(), self.line.offset.into(), left, right])
    }
}

fn tree(value: &Value) -> Result<&LiChao> {
    structure(value, "a lichao")
}

pub(super) fn new(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (first, last) = (cut_bound(&args[0])?, cut_bound(&args[1])?);
    if first > last {
        return Err(Fault::value(format!("the range from {first} to {last} is empty")));
    }
    runtime.heap().object(LiChao { range: first..=last, root: Value::NULL })
}

pub(super) fn add(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (heap, tree) = (runtime.heap(), tree(&args[0])?);
    let mut line = Line { slope: cut(&args[1])?, offset: float(&args[2])? };
    let (mut subtree, mut span, mut path) = (tree.root.clone(), ALL, Vec::new());
    // A line of NaN is nowhere the least, and in a node it would hide others.
    while !line.offset.is_nan() {
        let Some(mut node) = Node::open(&subtree) else {
            subtree = Node { line, children: Default::default() }.store(heap)?;
            break;
        };
        let (middle, halves) = tree.split(&span);
        if line.is_below(node.line, middle) {
            std::mem::swap(&mut line, &mut node.line);
        }
        let Some(side) =
            [*span.start(), *span.end()].iter().position(|&x| line.is_below(node.line, x))
        else {
            subtree = node.store(heap)?;
            break;
        };
        (subtree, span) = (node.children[side].take(), halves[side].clone());
        path.push((node, side));
    }
    while let Some((mut node, side)) = path.pop() {
        node.children[side] = subtree;
        subtree = node.store(heap)?;
    }
    heap.object(LiChao { range: tree.range.clone(), root: subtree })
}

pub(super) fn query(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (tree, x) = (tree(&args[0])?, cut(&args[1])?);
    let (mut subtree, mut span, mut least) = (tree.root.clone(), ALL, f64::INFINITY);
    while let Some(Node { line, mut children }) = Node::open(&subtree) {
        least = least.min(line.slope as f64 * x as f64 + line.offset);
        let (middle, halves) = tree.split(&span);
        let side = usize::from(x > middle);
        (subtree, span) = (children[side].take(), halves[side].clone());
    }
    Ok(least.into())
}
