//! `objects::`.

use naux_ext::{Key, Result, Runtime, Value};

use super::arguments::{items, object, string};
use crate::values::{equal, sorted_entries};

functions! {
    "objects::get" (Object, Str, T) -> T => get;
    "objects::keys" (Object) -> Array(&Str) => |runtime, args| listed(runtime, &args[0], |entry| entry.0);
    "objects::values" (Object) -> Array(&Any) => |runtime, args| listed(runtime, &args[0], |entry| entry.1);
    "objects::filter" (Object, Array(&Str)) -> Object => filter;
    "objects::remove" (Object, Array(&Str)) -> Object => remove;
    "objects::union" (Object, Object) -> Object => union;
    "objects::is_subset" (Object, Object) -> Bool => is_subset;
}

fn key(name: &Value) -> Result<Key> {
    string(name).and_then(|_| Key::new(name))
}

fn get(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    Ok(object(&args[0])?.get(&key(&args[1])?).unwrap_or_else(|| args[2].clone()))
}

fn listed(runtime: &Runtime, value: &Value, part: fn((Value, Value)) -> Value) -> Result<Value> {
    runtime.meter.steps(object(value)?.len())?;
    runtime.heap().list_from(sorted_entries(object(value)?).into_iter().map(part))
}

fn copy(runtime: &Runtime, value: &Value) -> Result<Value> {
    runtime.meter.steps(object(value)?.len())?;
    object(value)?.copy()
}

fn filter(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let kept = runtime.heap().map()?;
    for name in items(runtime, &args[1])? {
        let key = key(&name?)?;
        if let Some(value) = object(&args[0])?.get(&key) {
            object(&kept)?.insert(&key, value)?;
        }
    }
    Ok(kept)
}

fn remove(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let rest = copy(runtime, &args[0])?;
    for name in items(runtime, &args[1])? {
        object(&rest)?.remove(&key(&name?)?)?;
    }
    Ok(rest)
}

fn union(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let both = copy(runtime, &args[0])?;
    for (key, value) in object(&args[1])?.entries() {
        runtime.meter.step()?;
        object(&both)?.insert(&key, value)?;
    }
    Ok(both)
}

fn is_subset(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    for (key, value) in object(&args[1])?.entries() {
        runtime.meter.step()?;
        if !object(&args[0])?.get(&key).map_or(Ok(false), |own| equal(runtime, &own, &value))? {
            return Ok(false.into());
        }
    }
    Ok(true.into())
}
