//! Loops. The state of each is three values, which live on the operand stack.
//!
//! | loop | state |
//! |---|---|
//! | range | next number, end, step |
//! | list, bytes | the collection, null, position |
//! | text | the text, byte offset, position |
//! | record | the map, the id of its shape at the start, position |
//! | table | the map, its keys at the start, position |
//! | set | the set, its members at the start, position |
//! | object of the host | the object, its items at the start, position |
//! | generator | the generator, its function, zero |

use naux_ir::ErrorKind;

use super::{Sorted, SortedKind, expect_map, expect_whole};
use crate::value::{Key, Map, Operation};
use crate::{Fault, Result, Value, View};

/// Only a listing that was written by hand can get here.
#[cold]
fn not_started() -> Fault {
    Fault::new(ErrorKind::Type, "the top of the stack is not the state of a loop")
}

/// `LoopStart`.
pub fn loop_start(count: &Value) -> Result<[Value; 3]> {
    match expect_whole(count)? {
        count @ 0.. => Ok([0i64.into(), count.into(), 1i64.into()]),
        count => Err(Fault::value(format!("a loop cannot run {count} times"))),
    }
}

/// `RangeStart`.
pub fn range_start(state: &mut [Value; 3]) -> Result<()> {
    for bound in &mut *state {
        bound.assign(expect_whole(bound)?.into());
    }
    if state[2].as_int() == Some(0) {
        return Err(Fault::value("the step of a range cannot be 0"));
    }
    Ok(())
}

/// `RangeNext`.
#[inline(always)]
pub fn range_next(state: &mut [Value; 3]) -> Result<Option<i64>> {
    let (Some(next), Some(end), Some(step)) =
        (state[0].as_int(), state[1].as_int(), state[2].as_int())
    else {
        return Err(not_started());
    };
    if step <= 0 || next >= end {
        std::hint::cold_path();
        if step > 0 || next <= end {
            return Ok(None);
        }
    }
    // The old value is an integer, which needs no release.
    std::mem::forget(std::mem::replace(
        &mut state[0],
        next.checked_add(step).unwrap_or(end).into(),
    ));
    Ok(Some(next))
}

/// `EachStart`.
#[inline]
pub fn each_start(collection: Value) -> Result<[Value; 3]> {
    let second = match collection.as_map().and_then(Map::shape) {
        Some(shape) => i64::from(shape.id()).into(),
        None if collection.as_list().is_some() => Value::NULL,
        None => second_of_walk(&collection)?,
    };
    Ok([collection, second, 0i64.into()])
}

/// The second value of the walk of anything but a record or a list.
#[inline(never)]
fn second_of_walk(collection: &Value) -> Result<Value> {
    Ok(match collection.view() {
        View::Bytes(_) => Value::NULL,
        View::Text(_) => 0i64.into(),
        View::Map(map) => map.keys()?,
        View::Object(object) if let Some(resume) = object.resume() => resume.clone(),
        _ if let Some(items) = collection.operate(Operation::Items, &[collection]) => items?,
        _ => match Sorted::of(collection, SortedKind::Set).zip(collection.heap()) {
            Some((set, heap)) => heap.list_from(set.members()?)?,
            None => {
                return Err(Fault::wrong_type(
                    "a list, map, set, text, bytes or generator to walk",
                    collection,
                ));
            }
        },
    })
}

/// `EachNextPair`: the next index or key, and its value.
#[inline]
pub fn each_next(state: &mut [Value; 3]) -> Result<Option<(Value, Value)>> {
    let [collection, second, cursor] = state;
    let as_position = |value: &Value| usize::try_from(value.as_int()?).ok();
    let mut position = as_position(cursor).ok_or_else(not_started)?;
    let numbered = |item: Value| (Value::from(position), item);
    let found = match collection.view() {
        View::List(list) => list.get(position).map(numbered),
        View::Bytes(bytes) => {
            bytes.cells().get(position).map(|b| numbered(i64::from(b.get()).into()))
        }
        View::Text(text) => {
            let offset = as_position(second).ok_or_else(not_started)?;
            let character = text.get(offset..).ok_or_else(not_started)?.chars().next();
            *second = (offset + character.map_or(0, char::len_utf8)).into();
            character.map(|character| numbered(character.into()))
        }
        View::Map(map) => match map.shape() {
            Some(shape) if second.as_int() == Some(shape.id().into()) => map.entry_at(position),
            _ => next_by_key(collection, second, &mut position)?,
        },
        View::Object(_) => second.as_list().and_then(|members| members.get(position)).map(numbered),
        _ => return Err(not_started()),
    };
    *cursor = (position + usize::from(found.is_some())).into();
    Ok(found)
}

/// The first of a walk's keys from `position` on that the map still has, and its value.
#[inline]
fn next_by_key(map: &Value, keys: &Value, position: &mut usize) -> Result<Option<(Value, Value)>> {
    let (heap, map) = (map.heap().ok_or_else(not_started)?, expect_map(map)?);
    loop {
        let key = if let Some(keys) = keys.as_list() {
            keys.get(*position)
        } else {
            let id = keys.as_int().and_then(|id| u32::try_from(id).ok());
            let shape = id.and_then(|id| heap.shape_by_id(id)).ok_or_else(not_started)?;
            shape.keys().get(*position).map(|key| key.value().clone())
        };
        let Some(key) = key else { return Ok(None) };
        if let Some(value) = map.get_at(*position, &key) {
            return Ok(Some((key, value)));
        }
        match map.get(&Key::new(&key)?) {
            Some(value) => return Ok(Some((key, value))),
            None => *position += 1,
        }
    }
}
