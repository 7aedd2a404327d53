//! Arguments as Rust values, and results within the limits.

use std::ops::Range;

use naux_ext::{BYTES_PER_STEP, List, Map, Result, Runtime, Value};

use crate::values::{Datum, UNDEFINED, is_undefined, wrong_type};

pub(super) fn number(value: &Value) -> Result<f64> {
    value.as_float().ok_or_else(|| wrong_type("a number", value))
}

pub(super) fn string(value: &Value) -> Result<&str> {
    value.as_str().ok_or_else(|| wrong_type("a string", value))
}

pub(super) fn bool(value: &Value) -> Result<bool> {
    match Datum::of(value) {
        Datum::Bool(bool) => Ok(bool),
        _ => Err(wrong_type("a bool", value)),
    }
}

pub(super) fn array(value: &Value) -> Result<&List> {
    value.as_list().ok_or_else(|| wrong_type("an array", value))
}

pub(super) fn object(value: &Value) -> Result<&Map> {
    value.as_map().ok_or_else(|| wrong_type("an object", value))
}

/// The steps of looking at a value, without its items.
pub(super) fn steps(value: &Value) -> usize {
    1 + value.as_str().map_or(0, str::len) / BYTES_PER_STEP
}

/// The items of an array, each counted against the limits.
pub(super) fn items<'a>(
    runtime: &'a Runtime,
    value: &'a Value,
) -> Result<impl Iterator<Item = Result<Value>> + 'a> {
    Ok(array(value)?.iter().map(|item| runtime.meter.steps(steps(&item)).map(|()| item)))
}

/// An optional argument that counts as left out if it is undefined.
pub(super) fn defined(arg: Option<&Value>) -> Option<&Value> {
    arg.filter(|value| !is_undefined(value))
}

pub(super) fn or_undefined(value: Option<impl Into<Value>>) -> Value {
    value.map_or(UNDEFINED, Into::into)
}

pub(super) fn count(count: usize) -> Value {
    (count as f64).into()
}

/// The start and the optional stop of a slice, cut to whole numbers within `len`.
pub(super) fn bounds(args: &[Value], len: usize) -> Result<Range<usize>> {
    let bound = |value| number(value).map(|bound| (bound as usize).min(len));
    let start = bound(&args[0])?;
    Ok(start..args.get(1).map_or(Ok(len), bound)?.max(start))
}

/// Bytes as a string, with U+FFFD for each byte that is no part of a character.
pub(super) fn lossy(runtime: &Runtime, bytes: &[u8]) -> Result<Value> {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|_| char::REPLACEMENT_CHARACTER));
    }
    runtime.heap().text(&text)
}
