//! The meanings of the intrinsics on numbers, which the JIT must match.

use naux_ir::number::{Comparison, Number};

use crate::ops::{expect_number, expect_whole};
use crate::value::Tag;
use crate::{Fault, Result, Runtime, Value};

/// `abs(number)`; the smallest integer overflows to a float.
#[inline]
pub fn abs(number: Number) -> Number {
    match number {
        Number::Int(..0) => number.negated(),
        Number::Int(_) => number,
        Number::Float(float) => Number::Float(float.abs()),
    }
}

/// `min(first, later)`: `first` unless `later < first`, so NaN wins only as the first.
#[inline]
pub fn min(first: Number, later: Number) -> Number {
    if Comparison::Lt.apply(later, first) { later } else { first }
}

/// `max(first, later)`: `first` unless `later > first`, so NaN wins only as the first.
#[inline]
pub fn max(first: Number, later: Number) -> Number {
    if Comparison::Gt.apply(later, first) { later } else { first }
}

/// `floor(number)`.
#[inline]
pub fn floor(number: Number) -> Number {
    rounded(number, f64::floor)
}

/// `ceil(number)`.
#[inline]
pub fn ceil(number: Number) -> Number {
    rounded(number, f64::ceil)
}

/// `round(number)`.
#[inline]
pub fn round(number: Number) -> Number {
    rounded(number, naux_ir::number::round)
}

/// `trunc(number)`.
#[inline]
pub fn trunc(number: Number) -> Number {
    rounded(number, f64::trunc)
}

#[inline]
fn rounded(number: Number, round: impl Fn(f64) -> f64) -> Number {
    let Number::Float(float) = number else { return number };
    let rounded = Number::Float(round(float));
    rounded.whole().map_or(rounded, Number::Int)
}

/// `atan2(y, x)`.
pub fn atan2(y: Number, x: Number) -> Number {
    Number::Float(y.to_float().atan2(x.to_float()))
}

/// `pow(base, exponent)`.
pub fn pow(base: Number, exponent: Number) -> Number {
    if let (Number::Int(base), Number::Int(exponent @ 0..)) = (base, exponent) {
        // From 64 on, only the powers of -1, 0 and 1 fit, and for those the parity decides.
        let exponent = exponent.min(64 + exponent % 2) as u32;
        if let Some(exact) = base.checked_pow(exponent) {
            return Number::Int(exact);
        }
    }
    let (base, exponent) = (base.to_float(), exponent.to_float());
    // A product is rounded correctly, which the system's `pow` does not promise.
    Number::Float(if exponent == 2.0 { base * base } else { base.powf(exponent) })
}

pub(super) fn of_number(args: &[Value], function: impl Fn(Number) -> Number) -> Result<Value> {
    Ok(function(expect_number(&args[0])?).into())
}

pub(super) fn of_float(args: &[Value], function: impl Fn(f64) -> f64) -> Result<Value> {
    Ok(function(expect_number(&args[0])?.to_float()).into())
}

pub(super) fn of_two_numbers(
    args: &[Value],
    function: impl Fn(Number, Number) -> Number,
) -> Result<Value> {
    Ok(function(expect_number(&args[0])?, expect_number(&args[1])?).into())
}

pub(super) fn of_two_wholes(args: &[Value], function: impl Fn(i64, i64) -> i64) -> Result<Value> {
    Ok(function(expect_whole(&args[0])?, expect_whole(&args[1])?).into())
}

pub(super) fn extreme(
    runtime: &Runtime,
    args: &[Value],
    better: impl Fn(Number, Number) -> Number,
) -> Result<Value> {
    let step = |best, later: &Value| expect_number(later).map(|later| better(best, later));
    let best = if let [only] = args {
        let list = only.as_list();
        let list = list.ok_or_else(|| Fault::wrong_type("a list, or two or more numbers", only))?;
        let first = list.get(0);
        let first = first.ok_or_else(|| Fault::value("an empty list has no minimum or maximum"))?;
        if let Some(ints) = list.payloads_of(Tag::Int) {
            runtime.meter.steps(list.len() - 1)?;
            let best = ints.map(|bits| Number::Int(bits as i64)).reduce(&better);
            return Ok(best.map_or(first, Value::from));
        }
        let counted = |best, later| runtime.meter.step().and_then(|()| step(best, &later));
        list.iter().skip(1).try_fold(expect_number(&first)?, counted)?
    } else {
        args[1..].iter().try_fold(expect_number(&args[0])?, step)?
    };
    Ok(best.into())
}
