//! `math::`.

use naux_ext::{Result, Runtime, Value};

use super::arguments::{number, or_undefined};
use crate::values::{UNDEFINED, is_undefined};

functions! {
    "math::abs" (Num) -> Num => |_, args| Ok(number(&args[0])?.abs().into());
    "math::ceil" (Num) -> Num => |_, args| Ok(number(&args[0])?.ceil().into());
    "math::floor" (Num) -> Num => |_, args| Ok(number(&args[0])?.floor().into());
    "math::min" (Num, Num) -> Num => |_, args| of_two(args, f64::min);
    "math::max" (Num, Num) -> Num => |_, args| of_two(args, f64::max);
    "math::pow" (Num, Num) -> Num => |_, args| Ok(power(number(&args[0])?, number(&args[1])?).into());
    "math::sqrt" (Num) -> Num => sqrt;
    "math::clamp" (Num, Num, Num) -> Num => clamp;
    "math::round" (Num; Num) -> Num => round;
}

/// NaN on either side gives NaN.
fn of_two(args: &[Value], function: fn(f64, f64) -> f64) -> Result<Value> {
    let (a, b) = (number(&args[0])?, number(&args[1])?);
    Ok(if a.is_nan() || b.is_nan() { f64::NAN } else { function(a, b) }.into())
}

/// Upstream's Go squares repeatedly for a whole exponent, which rounds otherwise than C's `pow`.
fn power(base: f64, exponent: f64) -> f64 {
    let (mut result, mut square, mut bits) = (1.0, base, exponent.abs() as u64);
    while bits > 0 {
        result *= if bits & 1 == 1 { square } else { 1.0 };
        (square, bits) = (square * square, bits >> 1);
    }
    let result = if exponent < 0.0 { 1.0 / result } else { result };
    if exponent.fract() == 0.0 && result.is_normal() { result } else { base.powf(exponent) }
}

fn sqrt(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let number = number(&args[0])?;
    Ok(or_undefined((number >= 0.0 || number.is_nan()).then(|| number.sqrt())))
}

fn clamp(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (value, low, high) = (number(&args[0])?, number(&args[1])?, number(&args[2])?);
    Ok(match value {
        _ if value < low => low,
        _ if value > high => high,
        _ => value,
    }
    .into())
}

fn round(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let scale = match args.get(1) {
        Some(places) if is_undefined(places) => return Ok(UNDEFINED),
        places => power(10.0, places.map_or(Ok(0.0), number)?.trunc()),
    };
    Ok((naux_ir::number::round(number(&args[0])? * scale) / scale).into())
}
