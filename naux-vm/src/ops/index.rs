//! Reading and writing the parts of collections.

use naux_ir::ErrorKind;

use super::{
    Sorted, SortedKind, brief, expect_byte, expect_list, find_part, position, position_in,
};
use crate::value::{Key, Operation, Tag};
use crate::{Fault, Heap, Result, Value, View};

/// `len(value)`: zero for what has no length.
#[inline]
pub fn len(value: &Value) -> usize {
    match value.view() {
        View::Text(text) => text.char_count(),
        View::Bytes(bytes) => bytes.cells().len(),
        View::List(list) => list.len(),
        View::Map(map) => map.len(),
        _ => value.downcast().map_or(0, Sorted::len),
    }
}

/// `push(list, item)`.
#[inline]
pub fn push(list: &Value, item: Value) -> Result<()> {
    expect_list(list).map_err(|fault| fault.in_builtin("push"))?.push(item)
}

/// Lends the key that `key` stands for.
#[inline(always)]
pub fn with_key<T>(key: &Value, then: impl FnOnce(&Key) -> T) -> Result<T> {
    match Key::borrow(key) {
        Some(key) => Ok(then(key)),
        None => Ok(then(&Key::new(key)?)),
    }
}

/// `collection[index]`.
#[inline]
pub fn get_index(collection: &Value, index: &Value) -> Result<Value> {
    let item = match collection.view() {
        View::List(list) => list.get(position(index)?),
        View::Map(map) => with_key(index, |key| map.get(key))?,
        View::Text(text) => text.char_at(position(index)?).map(Value::from),
        View::Bytes(bytes) => {
            bytes.cells().get(position(index)?).map(|b| i64::from(b.get()).into())
        }
        _ => {
            return overloaded(Operation::GetIndex, &[collection, index], || {
                Fault::new(ErrorKind::Type, format!("cannot index {}", collection.a_type()))
            });
        }
    };
    Ok(item.unwrap_or_default())
}

/// The `index` error for a position that `collection` does not have.
#[cold]
pub fn out_of_range(collection: &Value, index: &Value) -> Fault {
    let (index, what, len) = (brief(index), collection.a_type(), len(collection));
    Fault::index(format!("the index {index} is out of range for {what} of length {len}"))
}

/// `collection[index] = item`.
#[inline]
pub fn set_index(collection: &Value, index: &Value, item: Value) -> Result<()> {
    let out_of_range = || out_of_range(collection, index);
    match collection.view() {
        View::List(list) => {
            list.set(position(index)?, item)?.then_some(()).ok_or_else(out_of_range)
        }
        View::Map(map) => with_key(index, |key| map.insert(key, item))?,
        View::Bytes(bytes) => {
            let cell = bytes.cells().get(position(index)?).ok_or_else(out_of_range)?;
            cell.set(expect_byte(&item)?);
            Ok(())
        }
        _ => overloaded(Operation::SetIndex, &[collection, index, &item], || {
            Fault::new(ErrorKind::Type, format!("cannot store into {}", collection.a_type()))
        })
        .map(drop),
    }
}

/// The operation as its first operand defines it.
#[inline(never)]
fn overloaded(
    operation: Operation,
    operands: &[&Value],
    undefined: impl FnOnce() -> Fault,
) -> Result<Value> {
    operands[0].operate(operation, operands).unwrap_or_else(|| Err(undefined()))
}

#[cold]
fn has_no_fields(value: &Value, field: &str) -> Fault {
    Fault::wrong_type(&format!("a map before `.{field}`"), value)
}

/// `map.field`.
#[inline]
pub fn get_field(map: &Value, field: &Key) -> Result<Value> {
    if let Some(map) = map.as_map() {
        return Ok(map.get(field).unwrap_or_default());
    }
    let field = field.value().as_str().unwrap_or_default();
    overloaded(Operation::GetField(field), &[map], || has_no_fields(map, field))
}

/// `map.field = value`.
#[inline]
pub fn set_field(map: &Value, field: &Key, value: Value) -> Result<()> {
    if let Some(map) = map.as_map() {
        return map.set_field(field, value);
    }
    let field = field.value().as_str().unwrap_or_default();
    overloaded(Operation::SetField(field), &[map, &value], || has_no_fields(map, field)).map(drop)
}

/// A map literal. It takes the values.
pub fn make_map(heap: &Heap, keys: &[Key], values: &mut [Value]) -> Result<Value> {
    let map = heap.map()?;
    keys.iter().zip(values).try_for_each(|(key, value)| set_field(&map, key, value.take()))?;
    Ok(map)
}

/// `item in collection`.
#[inline]
pub fn contains(item: &Value, collection: &Value) -> Result<bool> {
    match collection.view() {
        View::Map(map) => with_key(item, |key| map.contains(key)),
        View::List(_) => Ok(position_in(collection, item)?.is_some()),
        View::Text(_) => match item.as_str() {
            Some(part) => Ok(find_part(collection, part).is_some()),
            None => Err(Fault::wrong_type("a text to look for in a text", item)),
        },
        _ if let Some(set) = Sorted::of(collection, SortedKind::Set) => set.contains(item),
        _ => overloaded(Operation::Contains, &[collection, item], || {
            Fault::wrong_type("a list, map, set or text after `in`", collection)
        })
        .map(|answer| answer.tag() == Tag::True),
    }
}
