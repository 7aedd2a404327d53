//! Opaque structures: disjoint sets, range queries and lower envelopes.

mod dsu;
mod dynamic_tree;
mod lazy_tree;
mod lichao;
mod sparse_table;
mod sum_tree;

use std::ops::Range;

use super::arguments::cut_bound;
use naux_ext::{Result, Value};

naux_ext::builtins! {
    /// Disjoint sets, one for each number from 0 up to but without `count`.
    dsu_new("count") Reads => dsu::new;
    /// New sets, with those of `a` and `b` joined. The root of higher rank wins, else that of `a`. O(log n).
    dsu_union("dsu, a, b") Reads => dsu::union;
    /// `[the root of x, the same sets]`; O(log n).
    dsu_find("dsu, x") Reads => dsu::find;
    /// A tree of sums over a copy of the numbers.
    segtree_new("numbers") Reads => sum_tree::new;
    /// The sum from `from` up to but without `to`, both clamped; O(log n).
    segtree_query("tree, from, to") Reads => sum_tree::query;
    /// Sets an item in place, if `index` is in range, and gives the tree; O(log n).
    segtree_update("tree, index, value") Reads => sum_tree::update;
    /// A tree of sums that can also add to a range.
    segtree_lazy_new("numbers") Reads => lazy_tree::new;
    /// Adds `delta` in place to each item of the clamped range, and gives the tree; O(log n).
    segtree_lazy_add("tree, from, to, delta") Reads => lazy_tree::add;
    /// As `segtree_query`.
    segtree_lazy_query("tree, from, to") Reads => lazy_tree::query;
    /// A tree of sums over zeros from `from` up to but without `to`, which takes memory only as it is used.
    segtree_dynamic_new("from, to") Reads => dynamic_tree::new;
    /// Adds `delta` in place to an item, if `index` is in range, and gives the tree; O(log range).
    segtree_dynamic_add("tree, index, delta") Reads => dynamic_tree::add;
    /// As `segtree_query`.
    segtree_dynamic_query("tree, from, to") Reads => dynamic_tree::query;
    /// A table of the minima of a non-empty list's ranges, or of the maxima if `op` is `"max"`.
    sparse_table_new("numbers, op?, ...") Reads => sparse_table::new;
    /// The minimum or maximum from `first` up to and with `last`; O(1).
    sparse_table_query("table, first, last, ...") Reads => sparse_table::query;
    /// A Li Chao tree without lines, fastest for an x from `first` up to and with `last`.
    lichao_new("first, last") Reads => lichao::new;
    /// A new tree that also has the line `slope * x + offset`, whose slope is an integer; O(log range).
    lichao_add("tree, slope, offset") Reads => lichao::add;
    /// The least value of any line at the integer `x`; `inf` if there is none. O(log range).
    lichao_query("tree, x") Reads => lichao::query;
}

/// The part of `within` from the second argument up to the third, which may be empty.
fn clamped(args: &[Value], within: Range<i64>) -> Result<Range<i64>> {
    let from = cut_bound(&args[1])?.clamp(within.start, within.end);
    Ok(from..cut_bound(&args[2])?.clamp(from, within.end))
}

/// As [`clamped`], for the positions of `len` items.
fn clamped_positions(args: &[Value], len: usize) -> Result<Range<usize>> {
    clamped(args, 0..len as i64).map(|range| range.start as usize..range.end as usize)
}
