//! The meaning of each operator and of access. Translated code does the commonest cases itself.

use std::cmp::Ordering;

use naux_ext::{Fault, Key, Result, Runtime, Value};

use super::arguments::{items, number, object, or_undefined, string};
use crate::Dialect;
use crate::values::{Datum, UNDEFINED, equal, wrong_type};

functions! {
    "op::cp" (Any) -> Any => |_, args| Ok(args[0].take());
    "op::add" (Any, Any) -> Any => add;
    "op::sub" (Any, Any) -> Any => |_, args| on_numbers(args, |a, b| Some(a - b));
    "op::mul" (Any, Any) -> Any => |_, args| on_numbers(args, |a, b| Some(a * b));
    "op::div" (Any, Any) -> Any => |_, args| on_numbers(args, |a, b| (b != 0.0).then_some(a / b));
    "op::mod" (Any, Any) -> Any => |_, args| on_numbers(args, remainder);
    "op::and" (Any, Any) -> Any => |_, args| Ok(on_bools(&args[0], &args[1], |a, b| a && b));
    "op::or" (Any, Any) -> Any => |_, args| Ok(on_bools(&args[0], &args[1], |a, b| a || b));
    "op::not" (Any) -> Any => |_, args| Ok(on_bools(&args[0], &args[0], |a, _| !a));
    "op::lt" (Any, Any) -> Any => |_, args| ordered(args, Ordering::is_lt);
    "op::lte" (Any, Any) -> Any => |_, args| ordered(args, Ordering::is_le);
    "op::gt" (Any, Any) -> Any => |_, args| ordered(args, Ordering::is_gt);
    "op::gte" (Any, Any) -> Any => |_, args| ordered(args, Ordering::is_ge);
    "op::eq" (Any, Any) -> Any => |runtime, args| Ok(equal(runtime, &args[0], &args[1])?.into());
    "op::neq" (Any, Any) -> Any => |runtime, args| Ok((!equal(runtime, &args[0], &args[1])?).into());
    "op::in" (Any, Array(&Any)) -> Any => is_in;
    "op::select" (Any, Maybe(&Any), Maybe(&Any)) -> Any => |_, args| match Datum::of(&args[0]) {
        Datum::Bool(is_first) => Ok(args[if is_first { 1 } else { 2 }].take()),
        _ => Ok(UNDEFINED),
    };
    "op::field" (Any, Str) -> Any => field;
    "op::index" (Any, Any) -> Any => |_, args| index(args, Dialect::Pages);
    "op::kleene_and" (Maybe(&Any), Maybe(&Any)) -> Any => |_, args| Ok(kleene(args, false));
    "op::kleene_or" (Maybe(&Any), Maybe(&Any)) -> Any => |_, args| Ok(kleene(args, true));
    "op::lenient_index" (Any, Any) -> Any => |_, args| index(args, Dialect::Upstream);
}

/// The name of the function that does an operator in a dialect.
pub(super) fn name_in(dialect: Dialect, operator: &str) -> &str {
    match (dialect, operator) {
        (Dialect::Upstream, "and") => "kleene_and",
        (Dialect::Upstream, "or") => "kleene_or",
        (Dialect::Upstream, "index") => "lenient_index",
        _ => operator,
    }
}

fn on_numbers(args: &[Value], operation: impl Fn(f64, f64) -> Option<f64>) -> Result<Value> {
    Ok(or_undefined(args[0].as_float().zip(args[1].as_float()).and_then(|(a, b)| operation(a, b))))
}

fn on_bools(left: &Value, right: &Value, operation: impl Fn(bool, bool) -> bool) -> Value {
    match (Datum::of(left), Datum::of(right)) {
        (Datum::Bool(a), Datum::Bool(b)) => operation(a, b).into(),
        _ => UNDEFINED,
    }
}

/// Three-valued logic: a `decisive` side is the result, whatever the other is.
fn kleene(sides: &[Value], decisive: bool) -> Value {
    if sides.iter().any(|side| matches!(Datum::of(side), Datum::Bool(bool) if bool == decisive)) {
        return decisive.into();
    }
    on_bools(&sides[0], &sides[1], |_, _| !decisive)
}

fn add(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (Some(_), Some(tail)) = (args[0].as_str(), args[1].as_str()) else {
        return on_numbers(args, |a, b| Some(a + b));
    };
    let mut joined = args[0].clone();
    runtime.heap().append(&mut joined, tail).map(|()| joined)
}

fn remainder(left: f64, right: f64) -> Option<f64> {
    let whole = |number: f64| naux_ir::number::Number::Float(number.trunc()).whole();
    Some(whole(left)?.wrapping_rem(whole(right).filter(|&divisor| divisor != 0)?) as f64)
}

fn ordered(args: &[Value], holds: fn(Ordering) -> bool) -> Result<Value> {
    Ok(match (Datum::of(&args[0]), Datum::of(&args[1])) {
        (Datum::Number(a), Datum::Number(b)) => a.partial_cmp(&b).is_some_and(holds).into(),
        (Datum::String(a), Datum::String(b)) => holds(a.cmp(b)).into(),
        _ => UNDEFINED,
    })
}

fn is_in(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    for item in items(runtime, &args[1])? {
        if equal(runtime, &args[0], &item?)? {
            return Ok(true.into());
        }
    }
    Ok(false.into())
}

fn field(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let Some(object) = args[0].as_map() else {
        let (name, holder) = (string(&args[1])?, Datum::of(&args[0]).describe());
        return Err(Fault::index(format!("cannot read the field `{name}` of {holder}")));
    };
    Ok(object.get(&Key::new(&args[1])?).unwrap_or(UNDEFINED))
}

fn index(args: &[Value], dialect: Dialect) -> Result<Value> {
    let Some(array) = args[0].as_list() else {
        let object = object(&args[0]).map_err(|_| wrong_type("an array or an object", &args[0]))?;
        string(&args[1])?;
        return Ok(object.get(&Key::new(&args[1])?).unwrap_or(UNDEFINED));
    };
    let (index, len) = (number(&args[1])?, array.len());
    let is_whole = index.fract() == 0.0;
    let item = (is_whole && index >= 0.0).then(|| array.get(index as usize)).flatten();
    let item = item.or((is_whole && dialect == Dialect::Upstream).then_some(UNDEFINED));
    item.ok_or_else(|| Fault::index(format!("an array of length {len} has no index {index}")))
}
