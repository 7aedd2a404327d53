//! Getting a Rust value of the type that an operation needs, or the error for it.

use naux_ir::number::{Number, NumberError};

use crate::value::{List, Map, TextRef};
use crate::{Fault, Result, Value};

/// The number, or a `type` error.
#[inline]
pub fn expect_number(value: &Value) -> Result<Number> {
    value.as_number().ok_or_else(|| Fault::wrong_type("a number", value))
}

/// The whole number, or a `value` error for another number, or a `type` error.
#[inline]
pub fn expect_whole(value: &Value) -> Result<i64> {
    let number = expect_number(value)?;
    Ok(number.whole().ok_or(NumberError::NotWhole(number))?)
}

/// The byte, or a `value` error for another number, or a `type` error.
#[inline]
pub fn expect_byte(value: &Value) -> Result<u8> {
    let number = expect_whole(value)?;
    u8::try_from(number).map_err(|_| Fault::value(format!("the byte {number} is outside 0..255")))
}

/// The text, or a `type` error.
#[inline]
pub fn expect_text(value: &Value) -> Result<TextRef<'_>> {
    value.as_text().ok_or_else(|| Fault::wrong_type("a text", value))
}

/// The list, or a `type` error.
#[inline]
pub fn expect_list(value: &Value) -> Result<&List> {
    value.as_list().ok_or_else(|| Fault::wrong_type("a list", value))
}

/// The map, or a `type` error.
#[inline]
pub fn expect_map(value: &Value) -> Result<&Map> {
    value.as_map().ok_or_else(|| Fault::wrong_type("a map", value))
}

/// An index as a position. A negative one gives a position beyond every length.
#[inline]
pub fn position(index: &Value) -> Result<usize> {
    let number = index.as_number().ok_or_else(|| Fault::wrong_type("a number as index", index))?;
    let whole = number.whole();
    let whole =
        whole.ok_or_else(|| Fault::index(format!("the index {number} is not a whole number")))?;
    Ok(usize::try_from(whole).unwrap_or(usize::MAX))
}

/// The length of a new list, which may be beyond any memory.
pub fn list_length(count: i64) -> Result<usize> {
    match count {
        0.. => Ok(usize::try_from(count).unwrap_or(usize::MAX)),
        _ => Err(Fault::value(format!("a list cannot have {count} items"))),
    }
}
