//! Making collections, and reading and replacing their parts.

use naux_ext::{Fault, List, Result, Runtime, Value};
use naux_ir::suggest::excerpt;

use super::arguments::int;
use crate::values::{
    COUNT, Datum, END, Kind, Record, START, VALUE, display, key, new_map, new_record, type_fault,
};

naux_ext::builtins! {
    "op::map" [0, None] Reads, as_operator => |runtime, args| {
        let entries = args.chunks_exact(2).map(|pair| Ok((display(runtime, &pair[0])?, pair[1].clone())));
        new_map(runtime.heap(), entries.collect::<Result<Vec<_>>>()?)
    };
    "op::range" [3] Reads, as_operator => range;
    "op::field" [2] Reads, as_operator => |runtime, args| field(runtime, &args[0], &args[1]);
    "op::index" [2] Reads, as_operator => |runtime, args| item(runtime, &args[0], &args[1]);
    "op::set" [3, None] Changes, as_operator => set;
}

fn range(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let bound =
        |value, default| if let Datum::Nil = Datum::of(value) { Ok(default) } else { int(value) };
    let (start, end) = (bound(&args[0], 0)?, bound(&args[1], i64::MAX)?);
    let is_inclusive = Datum::of(&args[2]).is_truthy();
    let count = (i128::from(end) - i128::from(start) + i128::from(is_inclusive))
        .clamp(0, i64::MAX.into()) as i64;
    let parts = [
        (START, start.into()),
        (END, end.into()),
        (VALUE, is_inclusive.into()),
        (COUNT, count.into()),
    ];
    new_record(runtime.heap(), Kind::Range, parts)
}

fn field(runtime: &Runtime, owner: &Value, name: &Value) -> Result<Value> {
    let (datum, key) = (Datum::of(owner), key(runtime.heap(), name)?);
    let message = || {
        format!(
            "{} has no field `{}`",
            datum.type_name(),
            excerpt(name.as_str().unwrap_or_default())
        )
    };
    match datum {
        Datum::Map(map) => Ok(map.get(&key).unwrap_or_default()),
        Datum::Record(Kind::Struct, Record(fields)) => {
            fields.get(&key).ok_or_else(|| Fault::new(naux_ir::ErrorKind::Name, message()))
        }
        _ => Err(type_fault(message())),
    }
}

fn outside(index: i64, len: impl std::fmt::Display) -> Fault {
    Fault::index(format!("the index {index} is out of bounds for a length of {len}"))
}

fn position(index: i64) -> usize {
    usize::try_from(index).unwrap_or(usize::MAX)
}

fn array_item(array: &List, index: i64) -> Result<Value> {
    array.get(position(index)).ok_or_else(|| outside(index, array.len()))
}

fn cannot_index(owner: &Value, index: &Value) -> Fault {
    type_fault(format!(
        "cannot index {} with {}",
        Datum::of(owner).type_name(),
        Datum::of(index).type_name()
    ))
}

fn item(runtime: &Runtime, owner: &Value, index: &Value) -> Result<Value> {
    match (Datum::of(owner), Datum::of(index)) {
        (Datum::Array(array), Datum::Int(index)) => array_item(array, index),
        (Datum::Array(array), Datum::Record(Kind::Range, range)) => {
            let is_inclusive = Datum::of(&range.part(VALUE)).is_truthy();
            let bounds = [range.int(START), range.int(END).saturating_add(is_inclusive.into())];
            let [start, end] = bounds.map(|bound| position(bound.max(0)).min(array.len()));
            runtime.meter.steps(end.saturating_sub(start))?;
            runtime.heap().list_from((start..end).filter_map(|index| array.get(index)))
        }
        (Datum::String(_), Datum::Int(index)) if let Some(text) = owner.as_text() => text
            .char_at(position(index))
            .map(Value::from)
            .ok_or_else(|| outside(index, text.char_count())),
        (Datum::Record(Kind::Range, range), Datum::Int(index)) => {
            match (0..range.int(COUNT)).contains(&index) {
                true => Ok(range.int(START).wrapping_add(index).into()),
                false => Err(outside(index, range.int(COUNT))),
            }
        }
        (
            Datum::Record(Kind::Ok | Kind::Err | Kind::Some | Kind::None, wrapper),
            Datum::Int(index),
        ) => {
            if index == 0 {
                Ok(wrapper.part(VALUE))
            } else {
                Err(outside(index, 1))
            }
        }
        (Datum::Record(Kind::Variant, variant), Datum::Int(_)) => {
            item(runtime, &variant.part(VALUE), index)
        }
        (Datum::Map(_) | Datum::Record(Kind::Struct, _), Datum::String(_)) => {
            field(runtime, owner, index)
        }
        _ => Err(cannot_index(owner, index)),
    }
}

/// Takes a collection, the keys that lead to a place in it, and a value. It gives the collection
/// with that value there, and copies only what something else holds.
fn set(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let [root, way @ .., last, value] = args else { return Ok(Value::NULL) };
    let (mut current, mut owners) = (root.take(), Vec::new());
    for key in way.iter() {
        let inner = item(runtime, &current, key)?;
        put(runtime, &mut current, key, Value::NULL)?;
        owners.push(std::mem::replace(&mut current, inner));
    }
    put(runtime, &mut current, last, value.take())?;
    for (mut owner, key) in owners.into_iter().zip(way.iter()).rev() {
        put(runtime, &mut owner, key, current)?;
        current = owner;
    }
    Ok(current)
}

fn put(runtime: &Runtime, owner: &mut Value, index: &Value, item: Value) -> Result<()> {
    if !owner.is_unique() {
        runtime.meter.steps(naux_ext::ops::len(owner))?;
        if let Some(array) = owner.as_list() {
            *owner = runtime.heap().list_from(array.iter())?;
        } else if let Some(map) = owner.as_map() {
            *owner = map.copy()?;
        }
    }
    match (Datum::of(owner), Datum::of(index)) {
        (Datum::Array(array), Datum::Int(index)) => array
            .set(position(index), item)?
            .then_some(())
            .ok_or_else(|| outside(index, array.len())),
        (Datum::Map(map) | Datum::Record(Kind::Struct, Record(map)), Datum::String(_)) => {
            map.insert(&key(runtime.heap(), index)?, item)
        }
        _ => Err(cannot_index(owner, index)),
    }
}
