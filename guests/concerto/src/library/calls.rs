//! Calls whose callee is known only at run time.

use naux_ext::{Result, Runtime, Value};

use super::named::find;
use crate::agents;
use crate::faults::unknown;
use crate::functions::invoke;
use crate::session::Session;
use crate::values::{Datum, Kind, NAME, VALUE, new_record, type_fault};

pub(super) fn call(runtime: &Runtime, callee: &Value, args: &mut [Value]) -> Result<Value> {
    let function = match Datum::of(callee) {
        Datum::Record(Kind::Function, function) => function,
        Datum::Record(Kind::Agent | Kind::Model, agent) => {
            return agents::call(runtime, &agent.name(), "execute", None, args);
        }
        other => return Err(type_fault(format!("cannot call {}", other.type_name()))),
    };
    let (name, session) = (function.name(), Session::of(runtime)?);
    if let Some(builtin) = find(&session.module, &name) {
        return runtime.call(&builtin.into(), args);
    }
    if let Some(known) = session.module.functions.get(&*name) {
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
