//! Structural equality.

use naux_ext::{BYTES_PER_STEP, Result, Runtime, Value};

use super::{Datum, Kind, NAME};

pub(crate) fn equal(runtime: &Runtime, left: &Value, right: &Value) -> Result<bool> {
    let mut waiting = Vec::new();
    let mut is_equal = alike(left, right, &mut waiting);
    while is_equal && let Some((left, right)) = waiting.pop() {
        runtime.meter.steps(1 + left.as_str().map_or(0, str::len) / BYTES_PER_STEP)?;
        is_equal = alike(&left, &right, &mut waiting);
    }
    Ok(is_equal)
}

/// Whether two values are equal if the pairs that this leaves waiting are.
fn alike(left: &Value, right: &Value, waiting: &mut Vec<(Value, Value)>) -> bool {
    match (Datum::of(left), Datum::of(right)) {
        (Datum::Nil, Datum::Nil) => true,
        (Datum::Bool(a), Datum::Bool(b)) => a == b,
        (Datum::Int(a), Datum::Int(b)) => a == b,
        (Datum::String(a), Datum::String(b)) => a == b,
        (Datum::Array(a), Datum::Array(b)) if a.len() == b.len() => {
            waiting.extend(a.iter().zip(b.iter()));
            true
        }
        (Datum::Map(a), Datum::Map(b)) if a.len() == b.len() => {
            a.entries().into_iter().zip(b.entries()).all(|((own_key, own), (key, other))| {
                waiting.push((own, other));
                own_key == key
            })
        }
        // A bare variant is a function, and stands for the tag of one with data.
        (Datum::Record(Kind::Function, a), Datum::Record(Kind::Function | Kind::Variant, b))
        | (Datum::Record(Kind::Variant, a), Datum::Record(Kind::Function, b)) => {
            a.part(NAME).as_str() == b.part(NAME).as_str()
        }
        (Datum::Record(Kind::None, _), Datum::Record(Kind::None, _)) => true,
        (
            Datum::Record(
                Kind::Struct | Kind::Ok | Kind::Err | Kind::Some | Kind::Range | Kind::Variant,
                a,
            ),
            Datum::Record(_, b),
        ) => {
            let mut pairs = a.0.entries().into_iter().map(|(key, own)| Some((own, b.0.get(&key)?)));
            a.0.len() == b.0.len()
                && pairs.all(|pair| pair.map(|pair| waiting.push(pair)).is_some())
        }
        (a, b) => a.to_float().is_some_and(|a| Some(a) == b.to_float()),
    }
}
