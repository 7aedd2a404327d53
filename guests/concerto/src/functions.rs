//! Calls of the program's own functions and methods, by name.

use naux_ext::{Result, Runtime, Value};

use crate::faults::unknown;
use crate::module::{Function, Module};
use crate::session::Session;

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
    let callee = Session::of(runtime)?.names.function(name);
    runtime.call(&callee.ok_or_else(|| unknown("function", name))?, &mut all)
}

pub(crate) fn find_method<'a>(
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
