//! Arguments as Rust values.

use naux_ext::{BYTES_PER_STEP, Fault, List, Result, Runtime, Value};

use crate::values::{Datum, wrong_type};

pub(super) fn int(value: &Value) -> Result<i64> {
    value.as_int().ok_or_else(|| wrong_type("Int", value))
}

pub(super) fn float(value: &Value) -> Result<f64> {
    Datum::of(value).to_float().ok_or_else(|| wrong_type("Int or Float", value))
}

/// A position, width or count, for which all below zero is zero.
pub(super) fn size(value: &Value) -> Result<usize> {
    Ok(usize::try_from(int(value)?.max(0)).unwrap_or(usize::MAX))
}

/// A string, with one pass over it counted against the limits.
pub(super) fn string<'a>(runtime: &Runtime, value: &'a Value) -> Result<&'a str> {
    let text = value.as_str().ok_or_else(|| wrong_type("String", value))?;
    runtime.meter.steps(text.len() / BYTES_PER_STEP).map(|()| text)
}

pub(super) fn array<'a>(runtime: &Runtime, value: &'a Value) -> Result<&'a List> {
    let list = value.as_list().ok_or_else(|| wrong_type("Array", value))?;
    runtime.meter.steps(list.len()).map(|()| list)
}

/// An argument of a method, whose count nothing has checked.
pub(super) fn nth<'a>(args: &'a [Value], index: usize, method: &str) -> Result<&'a Value> {
    args.get(index)
        .ok_or_else(|| Fault::wrong_count(method, naux_ir::Arity::exactly(index + 1), args.len()))
}

/// Adds to a text that is being built, within the limits.
pub(super) fn append(runtime: &Runtime, out: &mut String, part: &str, times: usize) -> Result<()> {
    let bytes = part.len().saturating_mul(times);
    runtime.heap().check_room(out.len().saturating_add(bytes))?;
    runtime.meter.steps(1 + bytes / BYTES_PER_STEP)?;
    out.try_reserve(bytes)?;
    out.extend(std::iter::repeat_n(part, if part.is_empty() { 0 } else { times }));
    Ok(())
}
