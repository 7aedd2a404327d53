//! The functions without a namespace.

use std::cmp::Ordering;

use naux_ext::{Result, Runtime, Value, ops};
use xxhash_rust::xxh32::Xxh32;

use super::arguments::{array, bool, count, defined, items, number, steps};
use super::encodings::parse_float;
use super::go_format::sprintf;
use crate::values::{Datum, UNDEFINED, deeper, is_undefined, sorted_entries, wrong_type};

functions! {
    "core::is_defined" (Maybe(&Any)) -> Bool => |_, args| Ok((!is_undefined(&args[0])).into());
    "core::fallback" (Maybe(&T), Maybe(&T)) -> T => |_, args| Ok(args[usize::from(is_undefined(&args[0]))].take());
    "core::is_string" (Any) -> Bool => |_, args| Ok(args[0].as_str().is_some().into());
    "core::is_number" (Any) -> Bool => |_, args| Ok(args[0].as_float().is_some().into());
    "core::is_bool" (Any) -> Bool => |_, args| Ok(matches!(Datum::of(&args[0]), Datum::Bool(_)).into());
    "core::is_array" (Any) -> Bool => |_, args| Ok(args[0].as_list().is_some().into());
    "core::is_object" (Any) -> Bool => |_, args| Ok(args[0].as_map().is_some().into());
    "core::is_empty" (Array(&Any)) -> Bool => |_, args| Ok(array(&args[0])?.is_empty().into());
    "core::len" (OneOf(&[Str, Array(&Any), Object])) -> Num => len;
    "core::int" (OneOf(&[Num, Str, Bool])) -> Num => int;
    "core::min" (Array(&T)) -> T => |runtime, args| extreme(runtime, &args[0], Ordering::Less);
    "core::max" (Array(&T)) -> T => |runtime, args| extreme(runtime, &args[0], Ordering::Greater);
    "core::sum" (Array(&Num)) -> Num => |runtime, args| total(runtime, &args[0], 0.0, |a, b| a + b);
    "core::product" (Array(&Num)) -> Num => |runtime, args| total(runtime, &args[0], 1.0, |a, b| a * b);
    "core::some" (Array(&Any), Lambda(1, &Bool)) -> Bool => |runtime, args| quantify(runtime, args, true);
    "core::every" (Array(&Any), Lambda(1, &Bool)) -> Bool => |runtime, args| quantify(runtime, args, false);
    "core::sprintf" (Str; Array(&Any)) -> Str => sprintf;
    "core::hash" (Any; Num) -> Num => hash;
}

fn len(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    Ok(count(args[0].as_str().map_or_else(|| ops::len(&args[0]), str::len)))
}

fn int(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let number = match Datum::of(&args[0]) {
        Datum::String(text) => parse_float(text)?,
        Datum::Bool(bool) => u8::from(bool).into(),
        _ => number(&args[0])?,
    };
    // Adding zero turns -0 into 0.
    Ok((number.trunc() + 0.0).into())
}

fn extreme(runtime: &Runtime, array: &Value, wins: Ordering) -> Result<Value> {
    let mut best: Option<Value> = None;
    for item in items(runtime, array)? {
        let item = item?;
        let order = match (Datum::of(&item), Datum::of(best.as_ref().unwrap_or(&item))) {
            (Datum::Number(a), Datum::Number(b)) => a.partial_cmp(&b),
            (Datum::String(a), Datum::String(b)) => Some(a.cmp(b)),
            _ => return Ok(UNDEFINED),
        };
        best = best.filter(|_| order != Some(wins)).or(Some(item));
    }
    Ok(best.unwrap_or(UNDEFINED))
}

fn total(
    runtime: &Runtime,
    array: &Value,
    mut total: f64,
    join: fn(f64, f64) -> f64,
) -> Result<Value> {
    for item in items(runtime, array)? {
        let Some(item) = defined(Some(&item?)).map(number) else { return Ok(UNDEFINED) };
        total = join(total, item?);
    }
    Ok(total.into())
}

/// What the lambda says of an item; `None` for undefined.
pub(super) fn verdict(runtime: &Runtime, lambda: &Value, item: Value) -> Result<Option<bool>> {
    defined(Some(&runtime.call(lambda, &mut [item])?)).map(bool).transpose()
}

/// It goes on after a `decisive` answer, as a later one may still be undefined.
fn quantify(runtime: &Runtime, args: &[Value], decisive: bool) -> Result<Value> {
    let mut is_decided = false;
    for item in items(runtime, &args[0])? {
        let Some(answer) = verdict(runtime, &args[1], item?)? else { return Ok(UNDEFINED) };
        is_decided |= answer == decisive;
    }
    Ok((is_decided == decisive).into())
}

fn hash(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let seed = defined(args.get(1)).map_or(Ok(0.0), number)?;
    let mut hasher = Xxh32::new(seed as i64 as u32);
    feed(runtime, &mut hasher, &args[0], 0)?;
    Ok(f64::from(hasher.digest()).into())
}

/// As unsigned LEB128.
fn feed_length(hasher: &mut Xxh32, mut length: usize) {
    while length >= 0x80 {
        hasher.update(&[length as u8 | 0x80]);
        length >>= 7;
    }
    hasher.update(&[length as u8]);
}

fn feed_text(hasher: &mut Xxh32, text: &str) {
    feed_length(hasher, text.len());
    hasher.update(text.as_bytes());
}

/// A byte for the type, and then the contents.
fn feed(runtime: &Runtime, hasher: &mut Xxh32, value: &Value, depth: usize) -> Result<()> {
    runtime.meter.steps(steps(value))?;
    match Datum::of(value) {
        Datum::Undefined => hasher.update(&[0]),
        Datum::Null => hasher.update(&[1]),
        Datum::Bool(bool) => hasher.update(&[2 + u8::from(bool)]),
        Datum::Number(number) => {
            hasher.update(&[4]);
            hasher.update(&(number + 0.0).to_be_bytes());
        }
        Datum::String(text) => {
            hasher.update(&[5]);
            feed_text(hasher, text);
        }
        Datum::Array(array) => {
            hasher.update(&[6]);
            feed_length(hasher, array.len());
            array.iter().try_for_each(|item| feed(runtime, hasher, &item, deeper(depth)?))?;
        }
        Datum::Object(object) => {
            hasher.update(&[7]);
            feed_length(hasher, object.len());
            for (key, item) in sorted_entries(object) {
                feed_text(hasher, key.as_str().unwrap_or_default());
                feed(runtime, hasher, &item, deeper(depth)?)?;
            }
        }
        Datum::Lambda => return Err(wrong_type("a value to hash", value)),
    }
    Ok(())
}
