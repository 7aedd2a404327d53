//! Builtins that take any value.

use crate::{Fault, Result, Runtime, Value, View, ops};

family! {
    "Any value"

    /// The number of items, or of a text's code points; 0 for what has none.
    len("x?, ...") Reads => |_, args| Ok(args.first().map_or(0, ops::len).into());
    /// The value as `!say` shows it.
    to_text("x?, ...") Reads => to_text;
    /// The name of the type: `null`, `bool`, `number`, `text`, `bytes`, `list`, `map` or `fn`.
    type_of("x") Reads => |runtime, args| runtime.heap().text(args[0].type_name());
    /// The value as a literal, such as `[1, "a", {k: 2.0}]`; what has none, as displayed.
    repr("x") Reads => |runtime, args| runtime.heap().text(&ops::repr(runtime, &args[0])?);
    /// A new list, map or bytes with the same items; any other value itself.
    copy("x") Reads => copy;
    /// Whether the two are one and the same list, map or bytes; for other values, `a == b`.
    same("a, b") Reads => same;
    /// Raises a `value` error with the message unless the condition is true.
    assert("condition, message?") Reads => assert;
    /// `collection[index]`.
    __index("collection, index") Reads => |_, args| ops::get_index(&args[0], &args[1]);
    /// Does `collection[index] = value`, and gives the collection.
    __setindex("collection, index, value") Changes => set_index;
}

fn to_text(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    ops::to_text(runtime, args.first().unwrap_or(&Value::NULL))
}

fn copy(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    match args[0].view() {
        View::List(list) => list.copy(),
        View::Map(map) => map.copy(),
        View::Bytes(bytes) => runtime.heap().bytes(&bytes.to_vec()),
        _ => Ok(args[0].clone()),
    }
}

fn same(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let is_same = match args[0].view() {
        View::List(_) | View::Map(_) | View::Bytes(_) => args[0].is_identical(&args[1]),
        _ => ops::equal(&args[0], &args[1]),
    };
    Ok(is_same.into())
}

fn assert(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    match args.get(1) {
        _ if ops::is_true(&args[0]) => Ok(Value::NULL),
        Some(message) => Err(Fault::value(ops::display(runtime, message)?)),
        None => Err(Fault::value("assertion failed")),
    }
}

fn set_index(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let item = args[2].take();
    ops::set_index(&args[0], &args[1], item)?;
    Ok(args[0].clone())
}
