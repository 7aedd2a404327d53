//! Builtins that take any value.

use crate::assertions;
use naux_ext::{Result, Runtime, Value, View, ops};

naux_ext::builtins! {
    /// The number of items, or of a text's code points; 0 for what has none.
    len("x?, ...") Intrinsic => Len;
    /// The value as `!say` shows it.
    to_text("x?, ...") Reads => to_text;
    /// The name of the type: `null`, `bool`, `number`, `text`, `bytes`, `list`, `map`, `fn`, or a structure's: `set`, `pq`, `graph`, ….
    type_of("x") Intrinsic => TypeOf;
    /// The value as a literal, such as `[1, "a", {k: 2.0}]`; what has none, as displayed.
    repr("x") Reads => |runtime, args| runtime.heap().text(&ops::repr(runtime.heap(), &args[0])?);
    /// A new collection or structure with the same items; what cannot change, itself.
    copy("x") Reads => copy;
    /// Whether the two are one and the same list, map or bytes; for other values, `a == b`.
    same("a, b") Intrinsic => Same;
    /// Raises a `value` error with the message unless the condition is true.
    assert("condition, message?") Reads => assertions::assert;
    /// Whether `a == b`. Under `naux test`, a mismatch is a `value` error with the message.
    assert_equal("a, b, message") Reads => assertions::assert_equal;
}

fn to_text(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    ops::to_text(runtime.heap(), args.first().unwrap_or(&Value::NULL))
}

pub(crate) fn copy(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    runtime.meter.steps(if args[0].as_str().is_some() { 0 } else { ops::len(&args[0]) })?;
    match args[0].view() {
        View::List(list) => list.copy(),
        View::Map(map) => map.copy(),
        View::Bytes(bytes) => runtime.heap().bytes(&bytes.to_vec()),
        View::Object(object) => object.copy(runtime.heap()).unwrap_or_else(|| Ok(args[0].clone())),
        _ => Ok(args[0].clone()),
    }
}
