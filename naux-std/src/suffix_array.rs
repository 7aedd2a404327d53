//! Suffix arrays by prefix doubling with counting sorts, and Kasai's common prefixes.

use super::arguments::text;
use super::scratch::{Scratch, list_of};
use super::sort::common_prefix;
use naux_ext::{Result, Runtime, Value};

pub(super) fn suffix_array(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let text = text(&args[0])?.as_bytes();
    let mut scratch = Scratch::new(runtime);
    let (starts, ranks) = sorted_suffixes(runtime, &mut scratch, text)?;
    let mut shared = scratch.filled(text.len(), 0)?;
    let mut known = 0;
    for (start, &rank) in ranks.iter().enumerate() {
        runtime.meter.step()?;
        known = starts
            .get(rank + 1)
            .map_or(0, |next| known + common_prefix(&text[start + known..], &text[next + known..]));
        shared[rank] = known;
        known = known.saturating_sub(1);
    }
    runtime.heap().map_from([("sa", list_of(runtime, starts)?), ("lcp", list_of(runtime, shared)?)])
}

/// The start of each suffix in ascending order, and for each start its place in that order.
fn sorted_suffixes(
    runtime: &Runtime,
    scratch: &mut Scratch<'_>,
    text: &[u8],
) -> Result<(Vec<usize>, Vec<usize>)> {
    let len = text.len();
    let mut ranks = scratch.vec(len)?;
    ranks.extend(text.iter().map(|&byte| usize::from(byte)));
    let mut by_second_half = scratch.vec(len)?;
    by_second_half.extend(0..len);
    let (mut starts, mut next_ranks) = (scratch.filled(len, 0)?, scratch.filled(len, 0)?);
    let mut slots = scratch.filled(len.max(256) + 1, 0)?;
    // Each round orders by a first half of the length so far, and a second one `half` bytes on.
    let mut half = 0;
    loop {
        runtime.meter.steps(len)?;
        slots.fill(0);
        ranks.iter().for_each(|rank| slots[rank + 1] += 1);
        (1..slots.len()).for_each(|rank| slots[rank] += slots[rank - 1]);
        for &start in &by_second_half {
            starts[slots[ranks[start]]] = start;
            slots[ranks[start]] += 1;
        }
        let key = |start: usize| (ranks[start], ranks.get(start + half));
        let mut classes = 0;
        for class in starts.chunk_by(|&a, &b| key(a) == key(b)) {
            class.iter().for_each(|&start| next_ranks[start] = classes);
            classes += 1;
        }
        std::mem::swap(&mut ranks, &mut next_ranks);
        if classes == len {
            return Ok((starts, ranks));
        }
        half = (2 * half).max(1);
        by_second_half.clear();
        by_second_half.extend(len.saturating_sub(half)..len);
        by_second_half.extend(starts.iter().filter_map(|start| start.checked_sub(half)));
    }
}
