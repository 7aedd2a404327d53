//! Builtins on maps.

use naux_ext::ops::{self, expect_list, expect_map};
use naux_ext::{Fault, Result, Runtime, Value};

use crate::generators::items;

naux_ext::builtins! {
    /// The value for `key`, or `default` if the map does not have that key.
    get("map, key, default") Intrinsic => GetOr;
    /// A list of the keys, in insertion order.
    keys("map") Reads => |_, args| expect_map(&args[0])?.keys();
    /// A list of the values, in the order of their keys.
    values("map") Reads => |_, args| expect_map(&args[0])?.values();
    /// A list of pairs `[key, value]`, in the same order.
    entries("map") Reads => entries;
    /// A map of pairs `[key, value]`; of two equal keys the later value counts.
    from_entries("pairs") Walks => from_entries;
    /// A new plain map with the entries of `a` and then those of `b`, which win.
    merge("a, b") Reads => merge;
}

/// Lists of the keys and of the values, which count toward the memory limit.
fn columns(map: &Value) -> Result<[Value; 2]> {
    let map = expect_map(map)?;
    Ok([map.keys()?, map.values()?])
}

fn entries(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    crate::lists::zip(runtime, &mut columns(&args[0])?)
}

fn from_entries(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let map = runtime.heap().map()?;
    for pair in items(runtime, &args[0])? {
        let pair = pair?;
        let list =
            pair.as_list().ok_or_else(|| Fault::wrong_type("a pair `[key, value]`", &pair))?;
        let (Some(key), Some(value), 2) = (list.get(0), list.get(1), list.len()) else {
            return Err(Fault::value(format!("a pair has 2 items, but one has {}", list.len())));
        };
        ops::set_index(&map, &key, value)?;
    }
    Ok(map)
}

fn merge(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (merged, [keys, values]) = (expect_map(&args[0])?.untyped_copy()?, columns(&args[1])?);
    runtime.meter.steps(ops::len(&args[0]) + ops::len(&args[1]))?;
    for (key, value) in expect_list(&keys)?.iter().zip(expect_list(&values)?.iter()) {
        ops::set_index(&merged, &key, value)?;
    }
    Ok(merged)
}
