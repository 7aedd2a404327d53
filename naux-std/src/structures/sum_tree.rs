//! A segment tree of sums, with the children of node `i` at `2i` and `2i + 1`.

use std::cell::Cell;

use super::clamped_positions;
use crate::arguments::{cut_bound, float, structure};
use crate::scratch::Scratch;
use naux_ext::ops::expect_list;
use naux_ext::{Heap, Object, Result, Runtime, Value};

/// The items are the second half of `sums`, which is padded to a power of two.
#[derive(Clone)]
pub(super) struct SumTree {
    pub(super) len: usize,
    pub(super) sums: Vec<Cell<f64>>,
}

impl Object for SumTree {
    fn type_name(&self) -> &'static str {
        "segtree"
    }

    fn held_bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.sums[..])
    }

    fn copy(&self, heap: &Heap) -> Option<Result<Value>> {
        Some(heap.check_room(self.held_bytes()).and_then(|()| heap.object(self.clone())))
    }
}

impl SumTree {
    pub(super) fn over(runtime: &Runtime, numbers: &Value) -> Result<Self> {
        let numbers = expect_list(numbers)?;
        let width = numbers.len().next_power_of_two();
        let sums = Scratch::new(runtime).filled(2 * width, Cell::new(0.0))?;
        for (leaf, number) in sums[width..].iter().zip(numbers.iter()) {
            runtime.meter.step()?;
            leaf.set(float(&number)?);
        }
        let tree = Self { len: numbers.len(), sums };
        (1..width).rev().for_each(|node| tree.sums[node].set(tree.children_sum(node)));
        Ok(tree)
    }

    pub(super) fn width(&self) -> usize {
        self.sums.len() / 2
    }

    pub(super) fn children_sum(&self, node: usize) -> f64 {
        self.sums[2 * node].get() + self.sums[2 * node + 1].get()
    }
}

fn tree(value: &Value) -> Result<&SumTree> {
    structure(value, "a segtree")
}

pub(super) fn new(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    runtime.heap().object(SumTree::over(runtime, &args[0])?)
}

pub(super) fn query(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let tree = tree(&args[0])?;
    let range = clamped_positions(args, tree.len)?;
    let (mut low, mut high) = (range.start + tree.width(), range.end + tree.width());
    let (mut left, mut right) = (0.0, 0.0);
    while low < high {
        left += if low % 2 == 1 { tree.sums[low].get() } else { 0.0 };
        right += if high % 2 == 1 { tree.sums[high - 1].get() } else { 0.0 };
        (low, high) = (low.div_ceil(2), high / 2);
    }
    Ok((left + right).into())
}

pub(super) fn update(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (tree, index, value) = (tree(&args[0])?, cut_bound(&args[1])?, float(&args[2])?);
    if (0..tree.len as i64).contains(&index) {
        let mut node = tree.width() + index as usize;
        tree.sums[node].set(value);
        while node > 1 {
            node /= 2;
            tree.sums[node].set(tree.children_sum(node));
        }
    }
    Ok(args[0].clone())
}
