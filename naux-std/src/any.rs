//! Builtins that take any value.

use naux_ext::{Fault, Result, Runtime, Value, View, ops};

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
    assert("condition, message?") Reads => assert;
    /// Whether `a == b`. Under `naux test`, a mismatch is a `value` error with the message.
    assert_equal("a, b, message") Reads => assert_equal;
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

fn assert(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    match args.get(1) {
        _ if ops::is_true(&args[0]) => Ok(Value::NULL),
        Some(message) => Err(Fault::value(ops::display(runtime.heap(), message)?)),
        None => Err(Fault::value("assertion failed")),
    }
}

struct Testing;

/// Makes a false `assert_equal` fail with its message, as `naux test` needs.
pub fn set_testing(runtime: &Runtime) {
    runtime.set_state(Testing);
}

fn assert_equal(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    match ops::equal(&args[0], &args[1])? {
        false if runtime.state::<Testing>().is_ok() => {
            let heap = runtime.heap();
            let (a, b) = (ops::repr(heap, &args[0])?, ops::repr(heap, &args[1])?);
            Err(Fault::value(format!("{}: {a} is not equal to {b}", ops::display(heap, &args[2])?)))
        }
        is_equal => Ok(is_equal.into()),
    }
}
