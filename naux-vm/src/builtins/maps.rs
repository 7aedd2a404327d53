//! Builtins on maps.

use crate::ops::expect_map;
use crate::{Result, Runtime, Value};

family! {
    "Maps"

    /// A list of the keys, in insertion order.
    keys("map") Reads => |_, args| expect_map(&args[0])?.keys();
    /// A list of the values, in the order of their keys.
    values("map") Reads => values;
}

fn values(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let entries = expect_map(&args[0])?.entries();
    runtime.heap().list_from(entries.into_iter().map(|(_, value)| value))
}
