//! One stable sort for wherever sorting is a small part of the work. A standard sort adds about 8 KB of machine code for
//! each type and closure that it is used with, which only a hot path repays.

use std::cmp::Ordering;

/// Sorts as [`slice::sort_by`] does.
pub fn sort_by<T>(items: &mut [T], order: impl Fn(&T, &T) -> Ordering) {
    let sources = sorted_positions(items.len(), &|a, b| order(&items[a], &items[b]));
    rearrange(sources, &mut |a, b| items.swap(a, b));
}

/// Sorts as [`slice::sort_by_cached_key`] does.
pub fn sort_by_key<T, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K) {
    let keys: Vec<K> = items.iter().map(key).collect();
    let sources = sorted_positions(keys.len(), &|a, b| keys[a].cmp(&keys[b]));
    rearrange(sources, &mut |a, b| items.swap(a, b));
}

/// The positions up to `len` in their order, or none if they are in order already.
#[inline(never)]
fn sorted_positions(len: usize, order: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    if (1..len).all(|at| order(at - 1, at).is_le()) {
        return Vec::new();
    }
    let mut positions: Vec<_> = (0..len).collect();
    merge_sort(&mut positions, &mut Vec::with_capacity(len / 2), order);
    positions
}

fn merge_sort(run: &mut [usize], lower: &mut Vec<usize>, order: &dyn Fn(usize, usize) -> Ordering) {
    let middle = run.len() / 2;
    if middle == 0 {
        return;
    }
    merge_sort(&mut run[..middle], lower, order);
    merge_sort(&mut run[middle..], lower, order);
    lower.clear();
    lower.extend_from_slice(&run[..middle]);
    let (mut upper, mut to) = (middle, 0);
    for &position in &*lower {
        while upper < run.len() && order(run[upper], position).is_lt() {
            run[to] = run[upper];
            (upper, to) = (upper + 1, to + 1);
        }
        run[to] = position;
        to += 1;
    }
}

/// Brings the item from `sources[at]` to each position `at`, one cycle after the other.
#[inline(never)]
fn rearrange(mut sources: Vec<usize>, swap: &mut dyn FnMut(usize, usize)) {
    for start in 0..sources.len() {
        let mut at = start;
        loop {
            let source = std::mem::replace(&mut sources[at], at);
            if source == start {
                break;
            }
            swap(at, source);
            at = source;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_standard_stable_sort() {
        for len in 0..200 {
            let items: Vec<_> = (0..len).map(|at| ((at * at * 31 + len) % 17, len - at)).collect();
            let (mut expected, mut by_order, mut by_key) = (items.clone(), items.clone(), items);
            expected.sort_by_key(|item| item.0);
            sort_by(&mut by_order, |a, b| a.0.cmp(&b.0));
            sort_by_key(&mut by_key, |item| item.0);
            assert_eq!(by_order, expected);
            assert_eq!(by_key, expected);
        }
    }
}
