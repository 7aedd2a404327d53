//! `==`, which lets numbers differ a little.

use naux_ext::{BYTES_PER_STEP, Result, Runtime, Value};

use super::{Datum, deeper};

const TOLERANCE: f64 = 1e-9;

#[inline]
pub(crate) fn equal(runtime: &Runtime, left: &Value, right: &Value) -> Result<bool> {
    equal_at(runtime, left, right, 0)
}

fn equal_at(runtime: &Runtime, left: &Value, right: &Value, depth: usize) -> Result<bool> {
    let are_equal = |left: Value, right: Option<Value>| {
        runtime.meter.steps(1 + left.as_str().map_or(0, str::len) / BYTES_PER_STEP)?;
        right.map_or(Ok(false), |right| equal_at(runtime, &left, &right, deeper(depth)?))
    };
    let is_no_match = |answer: &Result<bool>| !matches!(answer, Ok(true));
    match (Datum::of(left), Datum::of(right)) {
        (Datum::Number(a), Datum::Number(b)) => {
            let distance = (a - b).abs();
            Ok(a == b
                || distance.is_finite() && distance <= TOLERANCE * a.abs().max(b.abs()).max(1.0))
        }
        (Datum::String(a), Datum::String(b)) => Ok(a == b),
        (Datum::Array(a), Datum::Array(b)) if a.len() == b.len() => {
            let mut answers = a.iter().zip(b.iter()).map(|(a, b)| are_equal(a, Some(b)));
            answers.find(is_no_match).unwrap_or(Ok(true))
        }
        (Datum::Object(a), Datum::Object(b)) if a.len() == b.len() => {
            let mut answers = a.entries().into_iter().map(|(key, a)| are_equal(a, b.get(&key)));
            answers.find(is_no_match).unwrap_or(Ok(true))
        }
        _ => Ok(left.is_identical(right)),
    }
}
