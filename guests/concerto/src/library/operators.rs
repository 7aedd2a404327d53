//! The meaning of each operator. Translated code does the commonest cases itself.

use std::cmp::Ordering;

use naux_ext::{Fault, Result, Runtime, Value};
use naux_ir::ErrorKind;

use crate::values::{
    Datum, Kind, Thrown, VALUE, brief, display, equal, throw, type_fault, wrong_type,
};

naux_ext::builtins! {
    "op::add" [2] Reads, as_operator => add;
    "op::sub" [2] Reads, as_operator => |_, args| arithmetic("subtract", args, |a, b| Some(a.wrapping_sub(b)), |a, b| a - b);
    "op::mul" [2] Reads, as_operator => |_, args| arithmetic("multiply", args, |a, b| Some(a.wrapping_mul(b)), |a, b| a * b);
    "op::div" [2] Reads, as_operator => |_, args| arithmetic("divide", args, |a, b| (b != 0).then(|| a.wrapping_div(b)), |a, b| a / b);
    "op::mod" [2] Reads, as_operator => |_, args| arithmetic("divide", args, |a, b| (b != 0).then(|| a.wrapping_rem(b)), |a, b| a % b);
    "op::neg" [1] Reads, as_operator => |_, args| match Datum::of(&args[0]) {
        Datum::Int(int) => Ok(int.wrapping_neg().into()),
        Datum::Float(float) => Ok((-float).into()),
        other => Err(type_fault(format!("cannot negate {}", other.type_name()))),
    };
    "op::eq" [2] Reads, as_operator => |runtime, args| Ok(equal(runtime, &args[0], &args[1])?.into());
    "op::neq" [2] Reads, as_operator => |runtime, args| Ok((!equal(runtime, &args[0], &args[1])?).into());
    "op::lt" [2] Reads, as_operator => |_, args| ordered(args, Ordering::is_lt);
    "op::gt" [2] Reads, as_operator => |_, args| ordered(args, Ordering::is_gt);
    "op::lte" [2] Reads, as_operator => |_, args| ordered(args, Ordering::is_le);
    "op::gte" [2] Reads, as_operator => |_, args| ordered(args, Ordering::is_ge);
    "op::and" [2] Reads, as_operator => |_, args| Ok(args.iter().all(|arg| Datum::of(arg).is_truthy()).into());
    "op::or" [2] Reads, as_operator => |_, args| Ok(args.iter().any(|arg| Datum::of(arg).is_truthy()).into());
    "op::truthy" [1] Reads, as_operator => |_, args| Ok(Datum::of(&args[0]).is_truthy().into());
    "op::is" [2] Reads, as_operator => |_, args| Ok((Some(&*Datum::of(&args[0]).type_name()) == args[1].as_str()).into());
    "op::cast" [2] Reads, as_operator => cast;
    "op::some_or_nil" [1] Reads, as_operator => |_, args| match Datum::of(&args[0]) {
        Datum::Record(Kind::Some | Kind::None, option) => Ok(option.part(VALUE)),
        _ => Ok(args[0].take()),
    };
    "op::succeeded" [1] Reads, as_operator => |_, args| match Datum::of(&args[0]) {
        outcome @ Datum::Record(Kind::Ok | Kind::Err | Kind::Some | Kind::None, _) => Ok(outcome.is_truthy().into()),
        _ => Err(wrong_type("Result or Option before `?`", &args[0])),
    };
    "op::throw_if_err" [1] Reads, as_operator => |runtime, args| match Datum::of(&args[0]) {
        Datum::Record(Kind::Err, result) => Err(throw(runtime.heap(), result.part(VALUE))),
        _ => Ok(args[0].take()),
    };
    "op::thrown" [1] Reads, as_operator => |runtime, args| runtime.heap().object(Thrown(args[0].take()));
    "op::caught" [1] Reads, as_operator => |_, args| Ok(args[0].downcast().map(|Thrown(value)| value.clone()).unwrap_or_default());
}

fn mismatch(verb: &str, left: Datum, right: Datum) -> Fault {
    type_fault(format!("cannot {verb} {} and {}", left.type_name(), right.type_name()))
}

fn arithmetic(
    verb: &str,
    args: &[Value],
    on_ints: fn(i64, i64) -> Option<i64>,
    on_floats: fn(f64, f64) -> f64,
) -> Result<Value> {
    match (Datum::of(&args[0]), Datum::of(&args[1])) {
        (Datum::Int(a), Datum::Int(b)) => {
            Ok(on_ints(a, b).ok_or_else(|| Fault::new(ErrorKind::Math, "division by zero"))?.into())
        }
        (a, b) => a
            .to_float()
            .zip(b.to_float())
            .map(|(a, b)| on_floats(a, b).into())
            .ok_or_else(|| mismatch(verb, a, b)),
    }
}

fn add(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let mut joined = match (args[0].as_str(), args[1].as_str()) {
        (None, None) => {
            return arithmetic("add", args, |a, b| Some(a.wrapping_add(b)), |a, b| a + b);
        }
        (Some(_), _) => args[0].take(),
        (None, _) => runtime.heap().text(&display(runtime, &args[0])?)?,
    };
    runtime.heap().append(&mut joined, &display(runtime, &args[1])?).map(|()| joined)
}

fn ordered(args: &[Value], holds: fn(Ordering) -> bool) -> Result<Value> {
    let order = match (Datum::of(&args[0]), Datum::of(&args[1])) {
        (Datum::Int(a), Datum::Int(b)) => Some(a.cmp(&b)),
        (Datum::String(a), Datum::String(b)) => Some(a.cmp(b)),
        (a, b) => a
            .to_float()
            .zip(b.to_float())
            .map(|(a, b)| a.partial_cmp(&b))
            .ok_or_else(|| mismatch("compare", a, b))?,
    };
    Ok(order.is_some_and(holds).into())
}

fn cast(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (value, wanted) = (&args[0], args[1].as_str().unwrap_or_default());
    let cast = match (wanted, Datum::of(value)) {
        (_, same) if same.type_name() == wanted => Some(value.clone()),
        ("Int", Datum::Float(float)) => Some((float as i64).into()),
        ("Int", Datum::Bool(bool)) => Some(i64::from(bool).into()),
        ("Int", Datum::String(text)) => text.parse::<i64>().ok().map(Value::from),
        ("Float", Datum::Int(int)) => Some((int as f64).into()),
        ("Float", Datum::String(text)) => text.parse::<f64>().ok().map(Value::from),
        ("String", _) => Some(runtime.heap().text(&display(runtime, value)?)?),
        ("Bool", any) => Some(any.is_truthy().into()),
        _ => None,
    };
    let Some(cast) = cast else {
        let message =
            format!("cannot cast {} '{}' to {wanted}", Datum::of(value).type_name(), brief(value));
        return Err(throw(runtime.heap(), runtime.heap().text(&message)?));
    };
    Ok(cast)
}
