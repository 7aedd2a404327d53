//! The builtins that need no `std::`, events, and JSON.

use naux_ext::{Fault, Result, Runtime, Value};

use super::arguments::{append, string};
use crate::events;
use crate::faults::unless_denied;
use crate::host::call_naux;
use crate::values::{Datum, Kind, brief, display, json, new_struct, result, wrap, wrong_type};

naux_ext::builtins! {
    "core::Ok" [0, None] Reads => |runtime, args| wrap(runtime.heap(), Kind::Ok, first(args));
    "core::Err" [0, None] Reads => |runtime, args| wrap(runtime.heap(), Kind::Err, first(args));
    "core::Some" [0, None] Reads => |runtime, args| wrap(runtime.heap(), Kind::Some, first(args));
    "core::print" [0, None] Reads => |runtime, args| Ok(runtime.host()?.write(&joined(runtime, args)?).map(|()| Value::NULL)?);
    "core::println" [0, None] Reads => |runtime, args| Ok(runtime.host()?.say(&joined(runtime, args)?).map(|()| Value::NULL)?);
    "core::len" [1, None] Reads => |_, args| match Datum::of(&args[0]) {
        Datum::String(text) => Ok(text.len().into()),
        Datum::Array(array) => Ok(array.len().into()),
        Datum::Map(map) => Ok(map.len().into()),
        _ => Err(wrong_type("String, Array or Map", &args[0])),
    };
    "core::typeof" [0, None] Reads => |runtime, args| runtime.heap().text(&Datum::of(&first(args)).type_name());
    "core::env" [1, None] Reads => |runtime, args| call_naux(runtime, "env", &mut args[..1]);
    "core::panic" [0, None] Reads => |_, args| Err(Fault::value(format!("panic: {}", brief(&first(args)))));
    "core::ToolError::new" [0, None] Reads => |runtime, args| new_struct(runtime.heap(), "ToolError", [("message", first(args))]);

    "op::event" [2] Reads, as_operator => |runtime, args| runtime.heap().text(&events::line(runtime, &display(runtime, &args[0])?, &args[1])?);
    "op::emit" [2] Changes, as_operator => |runtime, args| events::emit(runtime, &display(runtime, &args[0])?, &args[1]).map(|()| Value::NULL);
    "op::emit_await" [2] Changes, as_operator => emit_await;

    "std::json::parse" [1, None] Reads => parse_json;
    "std::json::parse_as" [1, None] Reads => parse_json;
    "std::json::is_valid" [1, None] Reads => |runtime, args| Ok(json::is_valid(runtime, string(runtime, &args[0])?)?.into());
    "std::json::stringify" [1, None] Reads => |runtime, args| stringify(runtime, &args[0], false);
    "std::json::stringify_pretty" [1, None] Reads => |runtime, args| stringify(runtime, &args[0], true);
}

fn first(args: &[Value]) -> Value {
    args.first().cloned().unwrap_or_default()
}

pub(super) fn joined(runtime: &Runtime, args: &[Value]) -> Result<String> {
    let mut line = String::new();
    for (index, arg) in args.iter().enumerate() {
        line.extend((index > 0).then_some(' '));
        append(runtime, &mut line, &display(runtime, arg)?, 1)?;
    }
    Ok(line)
}

fn emit_await(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let channel = display(runtime, &args[0])?;
    events::emit(runtime, &channel, &args[1])?;
    let answer = unless_denied(runtime.host()?.ask(&format!("{channel}:"), &[]))?.flatten();
    answer.map_or(Ok(Value::NULL), |answer| runtime.heap().text(&answer))
}

fn parse_json(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    result(runtime.heap(), json::read(runtime, string(runtime, &args[0])?)?)
}

fn stringify(runtime: &Runtime, value: &Value, is_pretty: bool) -> Result<Value> {
    runtime.heap().text(&json::to_text(runtime, &json::to_json(runtime, value)?, is_pretty)?)
}
