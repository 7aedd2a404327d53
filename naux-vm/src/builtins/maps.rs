//! Builtins on maps.

use crate::ops::{expect_map, with_key};
use crate::{Result, Runtime, Value};

family! {
    "Maps"

    /// The value for `key`, or `default` if the map does not have that key.
    get("map, key, default") Reads => get;
    /// A list of the keys, in insertion order.
    keys("map") Reads => |_, args| expect_map(&args[0])?.keys();
    /// A list of the values, in the order of their keys.
    values("map") Reads => |_, args| expect_map(&args[0])?.values();
}

fn get(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let map = expect_map(&args[0])?;
    let found = with_key(&args[1], |key| map.get(key))?;
    Ok(found.unwrap_or_else(|| args[2].take()))
}
