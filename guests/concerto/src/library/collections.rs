//! `std::collections`: structs with one array, whose methods give new ones.

use naux_ext::{List, Result, Runtime, Value};

use super::arguments::{array, nth};
use crate::values::{Datum, Kind, Record, equal, new_struct, option, wrong_type};

const ELEMENTS: &str = "elements";

naux_ext::builtins! {
    "std::collections::Set::new" [0, None] Reads => |runtime, _| collection(runtime, "Set", runtime.heap().list(0)?);
    "std::collections::Queue::new" [0, None] Reads => |runtime, _| collection(runtime, "Queue", runtime.heap().list(0)?);
    "std::collections::Stack::new" [0, None] Reads => |runtime, _| collection(runtime, "Stack", runtime.heap().list(0)?);
    "std::collections::Set::from" [1, None] Reads => |runtime, args| {
        collection(runtime, "Set", with_new(runtime, &runtime.heap().list(0)?, array(runtime, &args[0])?.iter())?)
    };
}

fn collection(runtime: &Runtime, name: &str, elements: Value) -> Result<Value> {
    new_struct(runtime.heap(), name, [(ELEMENTS, elements)])
}

fn elements(runtime: &Runtime, record: Record) -> Result<Value> {
    Ok(record.0.get(&runtime.heap().key(ELEMENTS)?).unwrap_or_default())
}

fn contains(runtime: &Runtime, items: &List, wanted: &Value) -> Result<bool> {
    for item in items.iter() {
        runtime.meter.step()?;
        if equal(runtime, &item, wanted)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// A copy of the members, with those of `more` that it lacks.
fn with_new(
    runtime: &Runtime,
    members: &Value,
    more: impl Iterator<Item = Value>,
) -> Result<Value> {
    let copy = runtime.heap().list_from(array(runtime, members)?.iter())?;
    let list = array(runtime, &copy)?;
    for item in more {
        if !contains(runtime, list, &item)? {
            list.push(item)?;
        }
    }
    Ok(copy)
}

fn filtered(
    runtime: &Runtime,
    members: &List,
    keeps: impl Fn(&Value) -> Result<bool>,
) -> Result<Value> {
    let kept = members
        .iter()
        .filter_map(|member| keeps(&member).map(|is_kept| is_kept.then_some(member)).transpose());
    runtime.heap().list_from(kept.collect::<Result<Vec<_>>>()?)
}

/// `None` if the struct is no collection with such a method.
pub(super) fn method(
    runtime: &Runtime,
    record: Record,
    name: &str,
    args: &[Value],
) -> Result<Option<Value>> {
    let (owner, own, heap) = (record.name(), elements(runtime, record)?, runtime.heap());
    let Some(items) = own.as_list().filter(|_| matches!(&*owner, "Set" | "Queue" | "Stack")) else {
        return Ok(None);
    };
    let arg = || nth(args, 0, name);
    let other = || match Datum::of(arg()?) {
        Datum::Record(Kind::Struct, other) if other.name() == "Set" => elements(runtime, other),
        _ => Err(wrong_type("Set", arg()?)),
    };
    let all = || array(runtime, &own).map(List::iter);
    let changed =
        match (&*owner, name) {
            (_, "len") => return Ok(Some(items.len().into())),
            (_, "is_empty") => return Ok(Some(items.is_empty().into())),
            ("Set", "contains") => return Ok(Some(contains(runtime, items, arg()?)?.into())),
            ("Queue", "dequeue" | "peek") => return option(heap, items.get(0)).map(Some),
            ("Stack", "pop" | "peek") => {
                return option(heap, items.get(items.len().wrapping_sub(1))).map(Some);
            }
            ("Set", "insert") => with_new(runtime, &own, [arg()?.clone()].into_iter())?,
            ("Set", "union") => with_new(runtime, &own, array(runtime, &other()?)?.iter())?,
            ("Set", "remove") => filtered(runtime, array(runtime, &own)?, |member| {
                Ok(!equal(runtime, member, arg()?)?)
            })?,
            ("Set", "intersection" | "difference") => {
                let (other, keeps_common) = (other()?, name == "intersection");
                let other = array(runtime, &other)?;
                filtered(runtime, items, |member| {
                    Ok(contains(runtime, other, member)? == keeps_common)
                })?
            }
            ("Queue", "enqueue") | ("Stack", "push") => {
                heap.list_from(all()?.chain([arg()?.clone()]))?
            }
            ("Queue", "rest") => heap.list_from(all()?.skip(1))?,
            ("Stack", "rest") => heap.list_from(all()?.take(items.len().saturating_sub(1)))?,
            _ => return Ok(None),
        };
    collection(runtime, &owner, changed).map(Some)
}
