//! Builtins that make a new list, or one value of a list.

use naux_ir::number::{Arithmetic, Number};

use super::arguments::{count, cut};
use super::generators::{Generator, items};
use super::scratch::list_of;
use super::sequences::slice;
use super::sort::sorted_by;
use naux_ext::ops::{self, Sorted, SortedKind, expect_list, expect_number, expect_whole};
use naux_ext::{Fault, List, Result, Runtime, Tag, Value, View};

naux_ext::builtins! {
    /// A list of `count` times the same `value`, which is not copied.
    fill("count, value") Intrinsic => Fill;
    /// The integers from 0 up to but without `count`, whose fraction is cut off.
    list_range("count") Reads => |runtime, args| list_of(runtime, 0..ops::list_length(cut(&args[0])?)?);
    /// The items in ascending order: all numbers (NaN last), all texts, or all lists. Stable.
    sort("list") Reads => |runtime, args| sorted_by(runtime, &args[0], &args[0]);
    /// The first item; `null` if there is none.
    first("list") Reads => |_, args| Ok(expect_list(&args[0])?.get(0).unwrap_or_default());
    /// The last item; `null` if there is none.
    last("list") Reads => |_, args| expect_list(&args[0]).map(|list| list.get(list.len().wrapping_sub(1)).unwrap_or_default());
    /// The items after the first `count`.
    drop("list, count") Reads => drop;
    /// Pairs `[a[i], b[i]]`, as many as the shorter list has items.
    zip("a, b") Reads => zip;
    /// The items without those that equal an earlier one.
    unique("list") Reads => unique;
    /// A list of `f(item)` for each item.
    map("list, f") Calls => map;
    /// The items of the lists `f(item)`, one after another.
    flat_map("list, f") Calls => flat_map;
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
pub(crate) fn walk<'a>(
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

fn drop(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    expect_list(&args[0])?;
    count(expect_whole(&args[1])?, "items to drop")?;
    slice(runtime, args)
}

pub(crate) fn zip(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let pairs = expect_list(&args[0])?.iter().zip(expect_list(&args[1])?.iter());
    runtime.heap().try_list_from(pairs.map(|pair| list_of(runtime, <[Value; 2]>::from(pair))))
}

fn unique(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let heap = runtime.heap();
    let (kept, keys, others) = (heap.list(0)?, heap.map()?, Sorted::empty(heap, SortedKind::Set)?);
    let seen = || ops::len(&keys) + ops::len(&others);
    for item in expect_list(&args[0])?.iter() {
        runtime.meter.step()?;
        let (before, is_nan) = (seen(), item.as_float().is_some_and(f64::is_nan));
        match (item.view(), others.downcast::<Sorted>()) {
            _ if is_nan => {}
            (View::Number(_) | View::Text(_), _) | (_, None) => {
                ops::set_index(&keys, &item, Value::NULL)?
            }
            (_, Some(set)) => set.add(heap, item.clone())?,
        }
        if is_nan || seen() > before {
            ops::push(&kept, item)?;
        }
    }
    Ok(kept)
}

fn flat_map(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (all, mut function) = (runtime.heap().list(0)?, runtime.callback(&args[1]));
    for item in walk(runtime, &args[0], &args[1])? {
        let part = function([item?])?;
        items(runtime, &part)?.try_for_each(|item| ops::push(&all, item?))?;
    }
    Ok(all)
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
