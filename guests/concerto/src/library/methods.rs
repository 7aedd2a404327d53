//! The methods of values.

use naux_ext::{Fault, Result, Runtime, Value};
use naux_ir::suggest::excerpt;

use super::arguments::{int, nth, string};
use super::{calls, collections, ledgers};
use crate::agents::call_tool;
use crate::faults::unknown;
use crate::functions::call_own_method;
use crate::memory::Memory;
use crate::session::Session;
use crate::values::{
    COUNT, Datum, Kind, VALUE, brief, display, entries, enum_name, key, new_map, option, type_fault,
};
use crate::{agents, pipeline};

pub(super) fn call(
    runtime: &Runtime,
    receiver: &Value,
    name: &str,
    schema: Option<&str>,
    args: &mut [Value],
) -> Result<Value> {
    let (heap, datum) = (runtime.heap(), Datum::of(receiver));
    let found = match (datum, name) {
        (Datum::String(text), "len") => Some(text.len().into()),
        (Datum::String(_), "contains") => {
            Some(string(runtime, receiver)?.contains(string(runtime, nth(args, 0, name)?)?).into())
        }
        (Datum::String(_), "trim") => Some(heap.text(string(runtime, receiver)?.trim())?),
        (Datum::String(_), "to_uppercase") => {
            Some(heap.text(&string(runtime, receiver)?.to_uppercase())?)
        }
        (Datum::String(_), "to_lowercase") => {
            Some(heap.text(&string(runtime, receiver)?.to_lowercase())?)
        }
        (Datum::Array(array), "len") => Some(array.len().into()),
        (Datum::Array(array), "is_empty") => Some(array.is_empty().into()),
        (Datum::Array(array), "get") => {
            let index = usize::try_from(int(nth(args, 0, name)?)?).ok();
            Some(option(heap, index.and_then(|index| array.get(index)))?)
        }
        (Datum::Record(Kind::Range, range), "len") => Some(range.part(COUNT)),
        (Datum::Record(Kind::Range, range), "is_empty") => Some((range.int(COUNT) == 0).into()),
        (Datum::Record(Kind::Ok | Kind::Some, wrapper), "unwrap") => Some(wrapper.part(VALUE)),
        (Datum::Record(Kind::Err | Kind::None, _), "unwrap") => {
            return Err(Fault::value(format!("called unwrap() on {}", brief(receiver))));
        }
        (Datum::Record(Kind::Ok | Kind::Err, _), "is_ok")
        | (Datum::Record(Kind::Some | Kind::None, _), "is_some") => Some(datum.is_truthy().into()),
        (Datum::Record(Kind::Ok | Kind::Err, _), "is_err")
        | (Datum::Record(Kind::Some | Kind::None, _), "is_none") => {
            Some((!datum.is_truthy()).into())
        }
        (Datum::Record(Kind::Database | Kind::HashMap, store), _) => {
            Some(on_store(runtime, &store.name(), name, args)?)
        }
        (Datum::Record(Kind::Agent | Kind::Model, agent), _) => {
            Some(agents::call(runtime, &agent.name(), name, schema, args)?)
        }
        (Datum::Record(Kind::Builder, builder), _) => {
            agents::call_builder(runtime, builder, name, schema, args)?
        }
        (Datum::Record(Kind::Ledger, ledger), _) => ledgers::method(runtime, ledger, name, args)?,
        (Datum::Record(Kind::Memory, memory), _) => on_memory(runtime, &memory.name(), name, args)?,
        (Datum::Record(Kind::Pipeline, named), "run") => {
            Some(pipeline::run(runtime, &named.name(), args.first().cloned().unwrap_or_default())?)
        }
        (Datum::Record(Kind::Struct, record), _) => {
            match call_own_method(runtime, &record.name(), name, receiver, args)? {
                None => collections::method(runtime, record, name, args)?,
                found => found,
            }
        }
        (Datum::Record(Kind::Function | Kind::Variant, record), _) => {
            let (owner, session) = (record.name(), Session::of(runtime)?);
            match session.module.has_tool(&owner) {
                true => Some(call_tool(runtime, &owner, name, args)?),
                false => call_own_method(runtime, enum_name(&owner), name, receiver, args)?,
            }
        }
        _ => None,
    };
    found.ok_or_else(|| no_method(&datum.type_name(), name))
}

fn no_method(owner: &str, method: &str) -> Fault {
    type_fault(format!("{} has no method `{}`", excerpt(owner), excerpt(method)))
}

fn on_memory(runtime: &Runtime, name: &str, method: &str, args: &[Value]) -> Result<Option<Value>> {
    let session = Session::of(runtime)?;
    let memory = Memory::named(&session, name)?;
    let count = memory.messages.len();
    let last = |wanted: usize| {
        runtime.meter.steps(wanted.min(count))?;
        let positions = count.saturating_sub(wanted)..count;
        runtime.heap().list_from(positions.filter_map(|position| memory.messages.get(position)))
    };
    Ok(Some(match method {
        "append" => {
            let text = |index| display(runtime, nth(args, index, method)?);
            memory.append(runtime, &text(0)?, &text(1)?).map(|()| Value::NULL)?
        }
        "messages" => last(count)?,
        "last" => last(usize::try_from(int(nth(args, 0, method)?)?).unwrap_or(count))?,
        "len" => count.into(),
        "clear" => {
            while memory.messages.pop().is_some() {}
            Value::NULL
        }
        _ => return Ok(None),
    }))
}

pub(super) fn on_store(
    runtime: &Runtime,
    store: &str,
    method: &str,
    args: &mut [Value],
) -> Result<Value> {
    let (session, heap) = (Session::of(runtime)?, runtime.heap());
    let map =
        session.stores.get(store).and_then(Value::as_map).ok_or_else(|| unknown("store", store))?;
    let key = || key(heap, &heap.text(&display(runtime, nth(args, 0, method)?)?)?);
    match method {
        "get" => option(heap, map.get(&key()?)),
        "has" => Ok(map.contains(&key()?).into()),
        "set" => map.insert(&key()?, nth(args, 1, method)?.clone()).map(|()| Value::NULL),
        "delete" => map.remove(&key()?).map(|_| Value::NULL),
        "query" => {
            let mut chosen = Vec::new();
            for (key, value) in entries(map) {
                let verdict = calls::call(
                    runtime,
                    nth(args, 0, method)?,
                    &mut [heap.text(&key)?, value.clone()],
                )?;
                chosen.extend(Datum::of(&verdict).is_truthy().then_some((key, value)));
            }
            new_map(heap, chosen)
        }
        _ => Err(no_method(store, method)),
    }
}
