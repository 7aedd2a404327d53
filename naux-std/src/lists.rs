//! Builtins that make a new list, or one value of a list.

use naux_ir::number::{Arithmetic, Number};

use super::arguments::cut;
use super::generators::{Generator, items};
use super::scratch::list_of;
use super::sort::{Keys, sorted_by};
use naux_ext::ops::{self, expect_list, expect_number};
use naux_ext::{Fault, List, Result, Runtime, Tag, Value};

naux_ext::builtins! {
    /// A list of `count` times the same `value`, which is not copied.
    fill("count, value") Intrinsic => Fill;
    /// The integers from 0 up to but without `count`, whose fraction is cut off.
    list_range("count") Reads => |runtime, args| list_of(runtime, 0..ops::list_length(cut(&args[0])?)?);
    /// The items in ascending order: all numbers (NaN last), all texts, or all lists. Stable.
    sort("list") Reads => |runtime, args| sorted_by(runtime, &args[0], &args[0]);
    /// The items in the order that `sort` gives their keys. `key(item)` is called once for each.
    sort_by("list, key") Calls => sort_by;
    /// A list of `f(item)` for each item.
    map("list, f") Calls => map;
    /// A list of the items for which `f(item)` is true.
    filter("list, f") Calls => filter;
    /// `start`, replaced by `f(result, item)` for each item.
    reduce("list, start, f") Calls => reduce;
    /// The numbers added to 0 with `+`, from left to right.
    sum("list") Walks => sum;
    /// Whether `f(item)` is true for some item; it stops at the first.
    any("list, f") Calls => |runtime, args| Ok(finds(runtime, args, true)?.into());
    /// Whether `f(item)` is true for every item; it stops at the first that fails.
    all("list, f") Calls => |runtime, args| Ok((!finds(runtime, args, false)?).into());
}

/// The items as `each` visits them, once `function` is known to be one.
fn walk<'a>(
    runtime: &'a Runtime,
    list: &'a Value,
    function: &Value,
) -> Result<impl Iterator<Item = Result<Value>> + use<'a>> {
    let items = items(runtime, list)?;
    if function.tag() != Tag::Closure && function.type_name() != "fn" {
        return Err(Fault::wrong_type("a function", function));
    }
    Ok(items)
}

fn sort_by(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    // Lists of its own, as the function may change the one that it is called for.
    let len = args[0].as_list().map_or(0, List::len);
    let (items, mut keys) = (runtime.heap().list(len)?, Keys::new(runtime, len)?);
    let mut key = runtime.callback(&args[1]);
    for item in walk(runtime, &args[0], &args[1])? {
        let item = item?;
        keys.push(key([item.clone()])?)?;
        ops::push(&items, item)?;
    }
    keys.sort(runtime, &items)
}

fn map(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let results = runtime.heap().list(args[0].as_list().map_or(0, List::len))?;
    let (list, mut function) = (expect_list(&results)?, runtime.callback(&args[1]));
    for item in walk(runtime, &args[0], &args[1])? {
        list.push(function([item?])?)?;
    }
    Ok(results)
}

fn filter(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (kept, mut test) = (runtime.heap().list(0)?, runtime.callback(&args[1]));
    for item in walk(runtime, &args[0], &args[1])? {
        let item = item?;
        if ops::is_true(&test([item.clone()])?) {
            ops::push(&kept, item)?;
        }
    }
    Ok(kept)
}

fn reduce(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (start, mut function) = (args[1].take(), runtime.callback(&args[2]));
    walk(runtime, &args[0], &args[2])?.try_fold(start, |result, item| function([result, item?]))
}

fn sum(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    if args[0].downcast::<Generator>().is_some() {
        return sum_of(runtime, items(runtime, &args[0])?.map(|item| expect_number(&item?)));
    }
    let list = expect_list(&args[0])?;
    if let Some(ints) = list.payloads_of(Tag::Int) {
        sum_of(runtime, ints.map(|bits| Ok(Number::Int(bits as i64))))
    } else if let Some(floats) = list.payloads_of(Tag::Float) {
        sum_of(runtime, floats.map(|bits| Ok(Number::Float(f64::from_bits(bits)))))
    } else {
        sum_of(runtime, list.iter().map(|item| expect_number(&item)))
    }
}

#[inline(always)]
fn sum_of(runtime: &Runtime, numbers: impl Iterator<Item = Result<Number>>) -> Result<Value> {
    let mut total = Number::Int(0);
    for number in numbers {
        runtime.meter.step()?;
        total = Arithmetic::Add.apply(total, number?)?;
    }
    Ok(total.into())
}

/// Whether the function's answer for some item has the truth `wanted`.
fn finds(runtime: &Runtime, args: &[Value], wanted: bool) -> Result<bool> {
    let mut test = runtime.callback(&args[1]);
    for item in walk(runtime, &args[0], &args[1])? {
        if ops::is_true(&test([item?])?) == wanted {
            return Ok(true);
        }
    }
    Ok(false)
}
