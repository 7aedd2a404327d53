//! Builtins on maps.

use naux_ext::ops::expect_map;

naux_ext::builtins! {
    /// The value for `key`, or `default` if the map does not have that key.
    get("map, key, default") Intrinsic => GetOr;
    /// A list of the keys, in insertion order.
    keys("map") Reads => |_, args| expect_map(&args[0])?.keys();
    /// A list of the values, in the order of their keys.
    values("map") Reads => |_, args| expect_map(&args[0])?.values();
}
