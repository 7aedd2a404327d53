//! Builtins that take a list or a text.

use std::ops::Range;

use memchr::memmem;

use super::arguments::text;
use super::scratch::list_of;
use naux_ext::ops::{self, expect_whole};
use naux_ext::{BYTES_PER_STEP, Fault, Result, Runtime, Value, View};

naux_ext::builtins! {
    /// A new list or text from `from` up to but without `to`, both clamped to 0..length.
    slice("x, from, to?") Reads => slice;
    /// The first position of an item in a list, or of a part in a text, at or after `from`; -1 if there is none.
    find("x, item, from?") Reads => find;
    /// The last such position; -1 if there is none.
    find_last("x, item") Reads => find_last;
    /// A new list or text in the opposite order.
    reverse("x") Reads => reverse;
}

fn not_a_sequence(value: &Value) -> Fault {
    Fault::wrong_type("a list or a text", value)
}

/// The range that the arguments of `slice` ask for.
#[inline(always)]
fn clamped_range(args: &[Value], len: usize) -> Result<Range<usize>> {
    let bound = |bound| expect_whole(bound).map(|bound| bound.clamp(0, len as i64) as usize);
    let from = bound(&args[1])?;
    Ok(from..args.get(2).map_or(Ok(len), bound)?.max(from))
}

pub(crate) fn slice(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    match args[0].view() {
        View::List(list) => {
            let range = clamped_range(args, list.len())?;
            let part = runtime.heap().list(range.len())?;
            runtime.meter.steps(range.len())?;
            ops::expect_list(&part)?.extend_from(list, range).map(|()| part)
        }
        View::Text(text) => {
            let range = clamped_range(args, text.char_count())?;
            let bytes = text.offset_of_char(range.start)..text.offset_of_char(range.end);
            runtime.heap().text(&text[bytes])
        }
        _ => Err(not_a_sequence(&args[0])),
    }
}

fn find(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    if let [whole, item, from] = args {
        let from = expect_whole(from)?.clamp(0, ops::len(whole) as i64) as usize;
        return find_from(runtime, whole, item, from, false);
    }
    match args[0].view() {
        View::List(_) => {
            if let Some(position) = ops::position_in(&args[0], &args[1])? {
                return Ok(position.into());
            }
        }
        View::Text(whole) => {
            if let Some(offset) = ops::find_part(&args[0], text(&args[1])?) {
                let chars = if whole.is_ascii() { offset } else { whole[..offset].chars().count() };
                return Ok(chars.into());
            }
        }
        _ => return Err(not_a_sequence(&args[0])),
    }
    Ok((-1i64).into())
}

fn find_last(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    find_from(runtime, &args[0], &args[1], 0, true)
}

/// Takes time for what it passes over, and none for what lies before `from`.
fn find_from(
    runtime: &Runtime,
    whole: &Value,
    item: &Value,
    from: usize,
    is_last: bool,
) -> Result<Value> {
    match whole.view() {
        View::List(list) => {
            for step in from..list.len() {
                let position = if is_last { list.len() - 1 - step } else { step };
                runtime.meter.step()?;
                if ops::equal(&list.get(position).unwrap_or_default(), item)? {
                    return Ok(position.into());
                }
            }
        }
        View::Text(whole) => {
            let (rest, part) = (&whole[whole.offset_of_char(from)..], text(item)?.as_bytes());
            let found = if is_last {
                memmem::rfind(rest.as_bytes(), part)
            } else {
                memmem::find(rest.as_bytes(), part)
            };
            runtime
                .meter
                .steps(found.filter(|_| !is_last).unwrap_or(rest.len()) / BYTES_PER_STEP)?;
            if let Some(offset) = found {
                return Ok((from
                    + if whole.is_ascii() { offset } else { rest[..offset].chars().count() })
                .into());
            }
        }
        _ => return Err(not_a_sequence(whole)),
    }
    Ok((-1i64).into())
}

fn reverse(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    match args[0].view() {
        View::List(list) => {
            list_of(runtime, (0..list.len()).rev().map(|i| list.get(i).unwrap_or_default()))
        }
        View::Text(text) => {
            runtime.heap().check_room(text.len())?;
            let mut reversed = String::with_capacity(text.len());
            reversed.extend(text.chars().rev());
            runtime.heap().text(&reversed)
        }
        _ => Err(not_a_sequence(&args[0])),
    }
}
