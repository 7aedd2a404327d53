//! Calls whose callee is known only at run time.

use naux_ir::ErrorKind;
use naux_ir::suggest::excerpt;
use naux_vm::{Fault, Result, Runtime, Value};

use super::methods;
use crate::module::{Function, Module};
use crate::session::{Session, survive};
use crate::values::{Datum, Kind, NAME, VALUE, new_record, new_struct, type_fault};
use crate::{agents, library};

naux_vm::guest_builtins! {
    "op::start" [0] Reads => |runtime, _| agents::start(runtime).map(|()| Value::NULL);
    "op::call" [1, None] Calls => |runtime, args| {
        let (args, [callee]) = split(args);
        call(runtime, callee, args)
    };
    "op::method" [3, None] Calls => |runtime, args| {
        let (args, [name, schema]) = split(args);
        let (receiver, args) = args.split_at_mut(1);
        methods::call(runtime, &receiver[0], text(name), schema.as_str(), args)
    };
    "op::native" [1, None] Calls => native;
    "op::agent" [3, None] Calls => |runtime, args| {
        let (args, [agent, method, schema]) = split(args);
        agents::call(runtime, text(agent), text(method), schema.as_str(), args)
    };
    "op::tool" [2, None] Calls => |runtime, args| {
        let (args, [tool, method]) = split(args);
        call_tool(runtime, text(tool), text(method), args)
    };
    "op::store" [2, None] Calls => |runtime, args| {
        let (args, [store, method]) = split(args);
        methods::on_store(runtime, text(store), text(method), args)
    };
    "op::spawn" [1] Reads => |runtime, args| match Datum::of(&args[0]) {
        Datum::Record(Kind::Function, function) => new_record(runtime.heap(), Kind::Thunk, [(NAME, function.part(NAME)), (VALUE, args[0].clone())]),
        _ => Ok(args[0].take()),
    };
    "op::await" [1] Calls => |runtime, args| finish(runtime, &args[0]);
    "op::await_all" [0, None] Calls => |runtime, args| {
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

pub(crate) fn unknown(what: &str, name: &str) -> Fault {
    Fault::new(ErrorKind::Name, format!("unknown {what} `{}`", excerpt(name)))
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
    let builtin = library::find(name).filter(|builtin| builtin.arity.accepts(args.len()));
    let outcome = builtin.map_or(Ok(Value::NULL), |builtin| builtin.call(runtime, args));
    outcome.or_else(|fault| survive(runtime, fault).map(|_| Value::NULL))
}

pub(crate) fn call(runtime: &Runtime, callee: &Value, args: &mut [Value]) -> Result<Value> {
    let function = match Datum::of(callee) {
        Datum::Record(Kind::Function, function) => function,
        Datum::Record(Kind::Agent | Kind::Model, agent) => {
            return agents::call(runtime, &agent.name(), "execute", None, args);
        }
        other => return Err(type_fault(format!("cannot call {}", other.type_name()))),
    };
    let name = function.name();
    if let Some(builtin) = library::find(&name) {
        return runtime.call(&builtin.into(), args);
    }
    if let Some(known) = Session::of(runtime)?.module.functions.get(&*name) {
        let lacks_self = known.has_implied_self && args.len() < known.params.len();
        let receiver = lacks_self.then(|| runtime.heap().bytes(&[])).transpose()?;
        return invoke(runtime, (&name, known), receiver, args, function.part(VALUE));
    }
    match name.rsplit_once("::") {
        Some((_, variant)) if variant.starts_with(char::is_uppercase) => {
            let fields = runtime.heap().list_from(args.iter_mut().map(Value::take))?;
            new_record(
                runtime.heap(),
                Kind::Variant,
                [(NAME, function.part(NAME)), (VALUE, fields)],
            )
        }
        _ => Err(unknown("function", &name)),
    }
}

/// Calls a function of the program, with as many arguments as it has parameters.
pub(crate) fn invoke(
    runtime: &Runtime,
    (name, function): (&str, &Function),
    receiver: Option<Value>,
    args: &mut [Value],
    captured: Value,
) -> Result<Value> {
    let mut all: Vec<_> = receiver
        .into_iter()
        .chain(args.iter_mut().map(Value::take))
        .take(function.params.len())
        .collect();
    while all.len() < function.params.len() {
        all.push(runtime.heap().bytes(&[])?);
    }
    all.extend(function.captures.is_some().then_some(captured));
    runtime.call(&runtime.function(name).ok_or_else(|| unknown("function", name))?, &mut all)
}

fn find_method<'a>(
    module: &'a Module,
    owner: &str,
    method: &str,
) -> Option<(&'a str, &'a Function)> {
    let name = format!("{owner}::{method}");
    let of_trait = || module.functions.get_key_value(module.trait_methods.get(&name)?);
    module
        .functions
        .get_key_value(&*name)
        .or_else(of_trait)
        .map(|(name, function)| (&**name, function))
}

/// Calls `owner::method`, if the program has it.
pub(crate) fn call_own_method(
    runtime: &Runtime,
    owner: &str,
    method: &str,
    receiver: &Value,
    args: &mut [Value],
) -> Result<Option<Value>> {
    let session = Session::of(runtime)?;
    let Some((name, function)) = find_method(&session.module, owner, method) else {
        return Ok(None);
    };
    // A method that never reads `self` has no place for the receiver, unless one argument is short.
    let receiver =
        (function.takes_self() || args.len() < function.params.len()).then(|| receiver.clone());
    invoke(runtime, (name, function), receiver, args, Value::NULL).map(Some)
}

pub(crate) fn call_tool(
    runtime: &Runtime,
    tool: &str,
    method: &str,
    args: &mut [Value],
) -> Result<Value> {
    let session = Session::of(runtime)?;
    if session.module.servers.contains_key(tool) {
        return agents::call_server(runtime, tool, method, args);
    }
    let found = find_method(&session.module, tool, method)
        .ok_or_else(|| unknown("tool method", &format!("{tool}::{method}")))?;
    let receiver =
        found.1.takes_self().then(|| new_struct::<&str>(runtime.heap(), tool, [])).transpose()?;
    invoke(runtime, found, receiver, args, Value::NULL)
}
