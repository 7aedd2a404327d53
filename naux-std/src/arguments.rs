//! Reading the arguments that several families share.

use naux_ext::ops::{expect_number, expect_text, expect_whole};
use naux_ext::{Fault, Result, Tag, Value};

#[inline(always)]
pub(super) fn text(value: &Value) -> Result<&str> {
    Ok(expect_text(value)?.as_str())
}

/// An argument that may be left out, or be `null` to the same effect.
pub(super) fn optional(args: &[Value], position: usize) -> Option<&Value> {
    args.get(position).filter(|value| value.tag() != Tag::Null)
}

pub(super) fn float(value: &Value) -> Result<f64> {
    Ok(expect_number(value)?.to_float())
}

/// An integer parameter of the classic set: a float loses its fraction, and must then fit.
pub(super) fn cut(value: &Value) -> Result<i64> {
    expect_whole(&naux_ext::ops::trunc(expect_number(value)?).into())
}

/// As [`cut`] for a bound or position, where all that is too large means the same.
#[cfg(feature = "algorithms")]
pub(super) fn cut_bound(value: &Value) -> Result<i64> {
    match expect_number(value)? {
        naux_ir::number::Number::Float(float) if !float.is_nan() => Ok(float as i64),
        _ => expect_whole(value),
    }
}

/// A count of `what`, which may be beyond any memory.
pub(super) fn count(number: i64, what: &str) -> Result<usize> {
    match number {
        0.. => Ok(usize::try_from(number).unwrap_or(usize::MAX)),
        _ => Err(Fault::value(format!("there cannot be {number} {what}"))),
    }
}

/// The structure, or a `type` error that asks for `expected`.
#[cfg(any(feature = "algorithms", feature = "files"))]
pub(super) fn structure<'a, T: naux_ext::Object>(
    value: &'a Value,
    expected: &str,
) -> Result<&'a T> {
    value.downcast().ok_or_else(|| Fault::wrong_type(expected, value))
}
