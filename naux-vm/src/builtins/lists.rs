//! Builtins that give a new list.

use super::numbers::trunc;
use crate::ops::{expect_list, expect_number, expect_whole};
use crate::{Fault, Result, Runtime, Value};

family! {
    "Lists, new"

    /// A list of `count` times the same `value`, which is not copied.
    fill("count, value") Reads => fill;
    /// The integers from 0 up to but without `count`, whose fraction is cut off.
    list_range("count") Reads => list_range;
    /// The items of `queue` and then `value`; amortised O(1) as `$q = queue_push($q, v)`.
    queue_push("queue, value") Changes => queue_push;
}

fn expect_length(count: &Value) -> Result<usize> {
    match expect_whole(count)? {
        count @ 0.. => Ok(usize::try_from(count).unwrap_or(usize::MAX)),
        count => Err(Fault::value(format!("a list cannot have {count} items"))),
    }
}

fn fill(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    runtime.heap().filled_list(expect_length(&args[0])?, &args[1], &runtime.meter)
}

fn list_range(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let count = expect_length(&trunc(expect_number(&args[0])?).into())?;
    runtime.heap().try_list_from((0..count).map(|item| runtime.meter.poll().map(|()| item.into())))
}

fn queue_push(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    expect_list(&args[0])?;
    runtime.heap().list_with(args[0].take(), args[1].take())
}
