//! Builtins on numbers.

use naux_ir::number::{Comparison, Number};

use naux_ext::ops::{expect_number, expect_text};
use naux_ext::{Fault, Result, Runtime, Value};

naux_ext::builtins! {
    /// `x` without its sign.
    abs("x") Intrinsic => Abs;
    /// The least of two or more numbers, or of one non-empty list; the first of equals.
    min("x, ...") Intrinsic => Min;
    /// The greatest of two or more numbers, or of one non-empty list; the first of equals.
    max("x, ...") Intrinsic => Max;
    /// `low` if `x` is below it, `high` if it is above that, and else `x`.
    clamp("x, low, high") Reads => clamp;
    /// `x` rounded down; an integer where it fits.
    floor("x") Intrinsic => Floor;
    /// `x` rounded up; an integer where it fits.
    ceil("x") Intrinsic => Ceil;
    /// `x` rounded to the nearest, a half away from zero; an integer where it fits. With `decimals`, a float rounded to that place.
    round("x, decimals?") Intrinsic => Round;
    /// `x` rounded toward zero; an integer where it fits.
    trunc("x") Intrinsic => Trunc;
    /// The square root, a float; NaN below zero.
    sqrt("x") Intrinsic => Sqrt;
    /// e to the power `x`.
    exp("x") Float => f64::exp;
    /// The natural logarithm; `-inf` for zero and NaN below.
    ln("x") Float => f64::ln;
    /// The logarithm to base 2.
    log2("x") Float => f64::log2;
    /// The logarithm to base 10.
    log10("x") Float => f64::log10;
    /// The sine of an angle in radians.
    sin("x") Float => f64::sin;
    /// The cosine of an angle in radians.
    cos("x") Float => f64::cos;
    /// The tangent of an angle in radians.
    tan("x") Float => f64::tan;
    /// The arcsine in radians; NaN outside -1 to 1.
    asin("x") Float => f64::asin;
    /// The arccosine in radians; NaN outside -1 to 1.
    acos("x") Float => f64::acos;
    /// The arctangent in radians.
    atan("x") Float => f64::atan;
    /// The angle of the point (x, y) in radians, from -π to π.
    atan2("y, x") Intrinsic => Atan2;
    /// `a` to the power `b`: an exact integer for integers with `b` ≥ 0 where it fits, else a float.
    pow("a, b") Intrinsic => Pow;
    /// The float nearest to π.
    pi("") Intrinsic => Pi;
    /// The float nearest to `x`.
    to_float("x") Intrinsic => ToFloat;
    /// The value of a decimal number, such as `-12`, `1e3`, `.5` or `5.`, with any space around it; else `null`.
    to_number("text") Reads => to_number;
    /// The sum of two whole numbers in 64 bits, wrapping.
    wrap_add("a, b") Intrinsic => WrapAdd;
    /// The product of two whole numbers in 64 bits, wrapping.
    wrap_mul("a, b") Intrinsic => WrapMul;
    /// How many of a whole number's 64 bits are set.
    popcount("n") Intrinsic => Popcount;
}

fn to_number(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let text = expect_text(&args[0])?;
    // Parsers try every word, and no number starts with a letter.
    if text.as_bytes().first().is_some_and(u8::is_ascii_alphabetic) {
        return Ok(Value::NULL);
    }
    Ok(parse(text.trim()).map_or(Value::NULL, Value::from))
}

/// A decimal literal, which may lack the digits on one side of its point.
#[inline]
pub(crate) fn parse(text: &str) -> Option<Number> {
    let is_plain = |byte| matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'.' | b'e' | b'E');
    let with_bare_point = || text.bytes().all(is_plain).then(|| text.parse().ok())?;
    Number::from_decimal(text).or_else(|| with_bare_point().map(Number::Float))
}

fn clamp(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let [x, low, high] =
        [expect_number(&args[0])?, expect_number(&args[1])?, expect_number(&args[2])?];
    if !Comparison::Le.apply(low, high) {
        return Err(Fault::value(format!("no number is from {low} to {high}")));
    }
    let beyond = [(Comparison::Lt, low), (Comparison::Gt, high)]
        .into_iter()
        .find(|&(side, bound)| side.apply(x, bound));
    Ok(beyond.map_or(x, |(_, bound)| bound).into())
}
