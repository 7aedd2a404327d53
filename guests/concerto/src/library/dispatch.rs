//! The operators that call: functions, methods, agents, tools and tasks.

use naux_ext::{Result, Runtime, Value};

use super::calls::call;
use super::methods;
use super::named::find;
use crate::agents::{self, call_tool};
use crate::faults::survive;
use crate::session::Session;
use crate::values::{Datum, Kind, NAME, VALUE, new_record};

naux_ext::builtins! {
    "op::start" [0] Reads, as_operator => |runtime, _| agents::start(runtime).map(|()| Value::NULL);
    "op::call" [1, None] Calls, as_operator => |runtime, args| {
        let (args, [callee]) = split(args);
        call(runtime, callee, args)
    };
    "op::method" [3, None] Calls, as_operator => |runtime, args| {
        let (args, [name, schema]) = split(args);
        let (receiver, args) = args.split_at_mut(1);
        methods::call(runtime, &receiver[0], text(name), schema.as_str(), args)
    };
    "op::native" [1, None] Calls, as_operator => native;
    "op::agent" [3, None] Calls, as_operator => |runtime, args| {
        let (args, [agent, method, schema]) = split(args);
        agents::call(runtime, text(agent), text(method), schema.as_str(), args)
    };
    "op::tool" [2, None] Calls, as_operator => |runtime, args| {
        let (args, [tool, method]) = split(args);
        call_tool(runtime, text(tool), text(method), args)
    };
    "op::store" [2, None] Calls, as_operator => |runtime, args| {
        let (args, [store, method]) = split(args);
        methods::on_store(runtime, text(store), text(method), args)
    };
    "op::spawn" [1] Reads, as_operator => |runtime, args| match Datum::of(&args[0]) {
        Datum::Record(Kind::Function, function) => new_record(runtime.heap(), Kind::Thunk, [(NAME, function.part(NAME)), (VALUE, args[0].clone())]),
        _ => Ok(args[0].take()),
    };
    "op::await" [1] Calls, as_operator => |runtime, args| finish(runtime, &args[0]);
    "op::await_all" [0, None] Calls, as_operator => |runtime, args| {
        runtime.heap().list_from(args.iter().map(|task| finish(runtime, task)).collect::<Result<Vec<_>>>()?)
    };
}

/// The arguments, and the operands that follow them.
fn split<const N: usize>(args: &mut [Value]) -> (&mut [Value], &mut [Value; N]) {
    args.split_last_chunk_mut().expect("the builtin's arity demands them")
}

fn text(name: &Value) -> &str {
    name.as_str().unwrap_or_default()
}

fn finish(runtime: &Runtime, task: &Value) -> Result<Value> {
    match Datum::of(task) {
        Datum::Record(Kind::Thunk, thunk) => call(runtime, &thunk.part(VALUE), &mut []),
        _ => Ok(task.clone()),
    }
}

fn native(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (args, [name]) = split(args);
    let name = match text(name) {
        "ok" => "Ok",
        "err" => "Err",
        "some" => "Some",
        name => name,
    };
    let builtin = find(&Session::of(runtime)?.module, name)
        .filter(|builtin| builtin.arity.accepts(args.len()));
    let outcome = builtin.map_or(Ok(Value::NULL), |builtin| builtin.call(runtime, args));
    outcome.or_else(|fault| survive(runtime, fault).map(|_| Value::NULL))
}
