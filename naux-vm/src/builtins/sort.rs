//! Stable sorting. No code of the program runs here, so nothing changes meanwhile.

use super::arguments::{float, text};
use super::scratch::{Scratch, list_of};
use crate::ops::{expect_list, expect_number, expect_whole, number_order, sort_order, unordered};
use crate::value::Tag;
use crate::{Fault, Result, Runtime, Value, View};

/// A new list of `items` in the order of `keys`, a list of the same length.
pub(super) fn sorted_by(runtime: &Runtime, items: &Value, keys: &Value) -> Result<Value> {
    let (item_list, key_list) = (expect_list(items)?, expect_list(keys)?);
    let Some(first) = key_list.get(0) else { return runtime.heap().list(0) };
    if let Some(other) = key_list.iter().find(|key| key.type_name() != first.type_name()) {
        return Err(unordered(&first, &other));
    }
    let scratch = &mut Scratch::new(runtime);
    let item = |position: usize| item_list.get(position).unwrap_or_default();
    // Each key is paired with its position, which makes the standard unstable sort stable.
    let mut positions = 0..;
    let mut position = || positions.next().unwrap_or_default();
    match (key_list.kind(), first.view()) {
        (Tag::Int, _) if items.is_identical(keys) => {
            let mut ints = scratch.items(keys, |key| expect_whole(&key))?;
            ints.sort_unstable();
            list_of(runtime, ints)
        }
        (kind @ (Tag::Int | Tag::Float), _) => {
            let mut pairs = scratch.items(keys, |key| {
                let rank =
                    if kind == Tag::Int { expect_whole(&key)? } else { float_rank(float(&key)?) };
                Ok((rank, position()))
            })?;
            pairs.sort_unstable();
            list_of(runtime, pairs.into_iter().map(|pair| item(pair.1)))
        }
        (_, View::Number(_)) => {
            let mut pairs = scratch.items(keys, |key| Ok((expect_number(&key)?, position())))?;
            pairs.sort_unstable_by(|a, b| number_order(a.0, b.0).then(a.1.cmp(&b.1)));
            list_of(runtime, pairs.into_iter().map(|pair| item(pair.1)))
        }
        (_, View::Text(_)) => {
            let mut triples =
                scratch.items(keys, |key| Ok((text_rank(text(&key)?), key, position())))?;
            triples.sort_unstable_by(|a, b| {
                a.0.cmp(&b.0).then_with(|| (a.1.as_str(), a.2).cmp(&(b.1.as_str(), b.2)))
            });
            list_of(runtime, triples.into_iter().map(|triple| item(triple.2)))
        }
        (_, View::List(_)) => {
            let keys = scratch.items(keys, Ok)?;
            let order = merge_sort(scratch, keys.len(), |a, b| {
                runtime.meter.poll()?;
                Ok(sort_order(&keys[a], &keys[b])?.is_lt())
            })?;
            list_of(runtime, order.into_iter().map(item))
        }
        _ => Err(Fault::wrong_type("numbers, texts or lists to order", &first)),
    }
}

/// An integer that sorts as the float does, with both zeros alike and NaN last.
fn float_rank(float: f64) -> i64 {
    let size = float.abs().to_bits() as i64;
    match float {
        _ if float.is_nan() => i64::MAX,
        ..0.0 => -size,
        _ => size,
    }
}

/// The first bytes, which decide most comparisons without a look at the text.
fn text_rank(text: &str) -> u64 {
    let mut bytes = [0; 8];
    bytes.iter_mut().zip(text.bytes()).for_each(|(byte, own)| *byte = own);
    u64::from_be_bytes(bytes)
}

/// The positions `0..len` in stable order. Unlike the standard sorts it lets a comparison fail,
/// and accepts one that contradicts itself, as that of cyclic lists may.
fn merge_sort(
    scratch: &mut Scratch<'_>,
    len: usize,
    is_less: impl Fn(usize, usize) -> Result<bool>,
) -> Result<Vec<usize>> {
    let (mut runs, mut merged) = (scratch.vec(len)?, scratch.vec(len)?);
    runs.extend(0..len);
    let mut width = 1;
    while width < len {
        for pair in runs.chunks(2 * width) {
            let (mut left, mut right) = pair.split_at(width.min(pair.len()));
            while let ([a, after_a @ ..], [b, after_b @ ..]) = (left, right) {
                if is_less(*b, *a)? {
                    merged.push(*b);
                    right = after_b;
                } else {
                    merged.push(*a);
                    left = after_a;
                }
            }
            merged.extend(left.iter().chain(right));
        }
        std::mem::swap(&mut runs, &mut merged);
        merged.clear();
        width *= 2;
    }
    Ok(runs)
}
