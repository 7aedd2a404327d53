//! Builtins that order or group the items of a list by a function.

use std::cmp::Ordering;

use naux_ext::ops::{self, expect_list, expect_map};
use naux_ext::{Key, List, Result, Runtime, Value};

use crate::generators::to_list;
use crate::lists::walk;
use crate::scratch::{Scratch, list_of};
use crate::sort::Keys;

naux_ext::builtins! {
    /// The items in the order that `sort` gives their keys. `key(item)` is called once for each.
    sort_by("list, key") Calls => sort_by;
    /// The items in the order that `is_before(a, b)` says. Stable, and no item is lost whatever it says.
    sort_with("list, is_before") Calls => sort_with;
    /// The item whose key `sort` would put first; the first of equals, and `null` if there is none.
    min_by("list, key") Calls => |runtime, args| extreme(runtime, args, Ordering::Less);
    /// The same for the key that `sort` would put last.
    max_by("list, key") Calls => |runtime, args| extreme(runtime, args, Ordering::Greater);
    /// A map from each `key(item)` to a list of its items, in the order of first sight.
    group_by("list, key") Calls => group_by;
    /// A map from each `key(item)` to the number of its items, in the same order.
    count_by("list, key") Calls => count_by;
}

fn sort_by(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    // Lists of its own, as the function may change the one that it is called for.
    let len = args[0].as_list().map_or(0, List::len);
    let (items, mut keys) = (runtime.heap().list(len)?, Keys::new(runtime, len)?);
    let mut key = runtime.callback(&args[1]);
    for item in walk(runtime, &args[0], &args[1])? {
        let item = item?;
        keys.push(key([item.clone()])?)?;
        ops::push(&items, item)?;
    }
    keys.sort(runtime, &items)
}

/// A merge sort of its own, as the standard library's may panic at a function that is no order.
fn sort_with(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    _ = walk(runtime, &args[0], &args[1])?;
    let mut scratch = Scratch::new(runtime);
    let mut items = scratch.items(&to_list(runtime, &args[0])?, Ok)?;
    let (mut merged, mut is_before) = (scratch.vec(items.len())?, runtime.callback(&args[1]));
    let mut width = 1;
    while width < items.len() {
        for pair in items.chunks_mut(2 * width) {
            let (left, right) = pair.split_at_mut(width.min(pair.len()));
            let (mut left, mut right) = (left.iter_mut().peekable(), right.iter_mut().peekable());
            while let Some((first, second)) = left.peek().zip(right.peek()) {
                runtime.meter.step()?;
                let swaps = ops::is_true(&is_before([Value::clone(second), Value::clone(first)])?);
                merged.extend(if swaps { right.next() } else { left.next() }.map(Value::take));
            }
            merged.extend(left.chain(right).map(Value::take));
        }
        items.clear();
        (items, merged, width) = (merged, items, 2 * width);
    }
    list_of(runtime, items)
}

/// Calls `visit` with the key of each item, and the item.
fn for_each_keyed(
    runtime: &Runtime,
    args: &[Value],
    mut visit: impl FnMut(Value, Value) -> Result<()>,
) -> Result<()> {
    let mut key = runtime.callback(&args[1]);
    walk(runtime, &args[0], &args[1])?.try_for_each(|item| {
        let item = item?;
        visit(key([item.clone()])?, item)
    })
}

fn extreme(runtime: &Runtime, args: &[Value], wins: Ordering) -> Result<Value> {
    let mut best: Option<(Value, Value)> = None;
    for_each_keyed(runtime, args, |key, item| {
        if best.as_ref().map_or(Ok(wins), |(best, _)| ops::sort_order(&key, best))? == wins {
            best = Some((key, item));
        }
        Ok(())
    })?;
    Ok(best.map(|(_, item)| item).unwrap_or_default())
}

fn group_by(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let groups = runtime.heap().map()?;
    let map = expect_map(&groups)?;
    for_each_keyed(runtime, args, |key, item| {
        let key = Key::new(&key)?;
        match map.get(&key) {
            Some(group) => expect_list(&group)?.push(item),
            None => map.insert(&key, runtime.heap().list_from([item])?),
        }
    })?;
    Ok(groups)
}

fn count_by(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let counts = runtime.heap().map()?;
    let map = expect_map(&counts)?;
    for_each_keyed(runtime, args, |key, _| {
        let key = Key::new(&key)?;
        map.insert(&key, (map.get(&key).and_then(|count| count.as_int()).unwrap_or(0) + 1).into())
    })?;
    Ok(counts)
}
