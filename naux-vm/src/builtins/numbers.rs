//! Builtins on numbers. The public functions are their meanings, which the JIT must match.
//!
//! `sqrt` and its kin are the `f64` methods on [`Number::to_float`]. `wrap_add`, `wrap_mul` and
//! `popcount` are `i64`'s `wrapping_add`, `wrapping_mul` and `count_ones` on [`Number::whole`].

use naux_ir::number::{Comparison, Number};

use crate::ops::{expect_number, expect_text, expect_whole};
use crate::value::Tag;
use crate::{Fault, Result, Runtime, Value};

family! {
    "Numbers"

    /// `x` without its sign.
    abs("x") Reads => |_, args| of_number(args, abs);
    /// The least of two or more numbers, or of one non-empty list; the first of equals.
    min("x, ...") Reads => |runtime, args| extreme(runtime, args, min);
    /// The greatest of two or more numbers, or of one non-empty list; the first of equals.
    max("x, ...") Reads => |runtime, args| extreme(runtime, args, max);
    /// `x` rounded down; an integer where it fits.
    floor("x") Reads => |_, args| of_number(args, floor);
    /// `x` rounded up; an integer where it fits.
    ceil("x") Reads => |_, args| of_number(args, ceil);
    /// `x` rounded to the nearest, a half away from zero; an integer where it fits.
    round("x") Reads => |_, args| of_number(args, round);
    /// `x` rounded toward zero; an integer where it fits.
    trunc("x") Reads => |_, args| of_number(args, trunc);
    /// The square root, a float; NaN below zero.
    sqrt("x") Reads => |_, args| of_float(args, f64::sqrt);
    /// e to the power `x`.
    exp("x") Reads => |_, args| of_float(args, f64::exp);
    /// The natural logarithm; `-inf` for zero and NaN below.
    ln("x") Reads => |_, args| of_float(args, f64::ln);
    /// The logarithm to base 2.
    log2("x") Reads => |_, args| of_float(args, f64::log2);
    /// The logarithm to base 10.
    log10("x") Reads => |_, args| of_float(args, f64::log10);
    /// The sine of an angle in radians.
    sin("x") Reads => |_, args| of_float(args, f64::sin);
    /// The cosine of an angle in radians.
    cos("x") Reads => |_, args| of_float(args, f64::cos);
    /// The tangent of an angle in radians.
    tan("x") Reads => |_, args| of_float(args, f64::tan);
    /// The arcsine in radians; NaN outside -1 to 1.
    asin("x") Reads => |_, args| of_float(args, f64::asin);
    /// The arccosine in radians; NaN outside -1 to 1.
    acos("x") Reads => |_, args| of_float(args, f64::acos);
    /// The arctangent in radians.
    atan("x") Reads => |_, args| of_float(args, f64::atan);
    /// The angle of the point (x, y) in radians, from -π to π.
    atan2("y, x") Reads => |_, args| of_two_numbers(args, atan2);
    /// `a` to the power `b`: an exact integer for integers with `b` ≥ 0 where it fits, else a float.
    pow("a, b") Reads => |_, args| of_two_numbers(args, pow);
    /// The float nearest to π.
    pi("") Reads => |_, _| Ok(std::f64::consts::PI.into());
    /// The float nearest to `x`.
    to_float("x") Reads => |_, args| of_float(args, |float| float);
    /// The value of a decimal literal with optional sign and surrounding space, else `null`.
    to_number("text") Reads => to_number;
    /// The sum of two whole numbers in 64 bits, wrapping.
    wrap_add("a, b") Reads => |_, args| of_two_wholes(args, i64::wrapping_add);
    /// The product of two whole numbers in 64 bits, wrapping.
    wrap_mul("a, b") Reads => |_, args| of_two_wholes(args, i64::wrapping_mul);
    /// How many of a whole number's 64 bits are set.
    popcount("n") Reads => |_, args| Ok(i64::from(expect_whole(&args[0])?.count_ones()).into());
}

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
    rounded(number, f64::round)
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

fn of_number(args: &[Value], function: impl Fn(Number) -> Number) -> Result<Value> {
    Ok(function(expect_number(&args[0])?).into())
}

fn of_float(args: &[Value], function: impl Fn(f64) -> f64) -> Result<Value> {
    Ok(function(expect_number(&args[0])?.to_float()).into())
}

fn of_two_numbers(args: &[Value], function: impl Fn(Number, Number) -> Number) -> Result<Value> {
    Ok(function(expect_number(&args[0])?, expect_number(&args[1])?).into())
}

fn of_two_wholes(args: &[Value], function: impl Fn(i64, i64) -> i64) -> Result<Value> {
    Ok(function(expect_whole(&args[0])?, expect_whole(&args[1])?).into())
}

fn extreme(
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

fn to_number(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let text = expect_text(&args[0])?;
    // Parsers try every word, and no number starts with a letter.
    if text.as_bytes().first().is_some_and(u8::is_ascii_alphabetic) {
        return Ok(Value::NULL);
    }
    Ok(Number::from_decimal(text.trim()).map_or(Value::NULL, Value::from))
}
