//! Builtins that take a list or a text.

use std::ops::Range;

use super::arguments::text;
use super::scratch::list_of;
use naux_ext::ops::{self, expect_whole};
use naux_ext::{Fault, Result, Runtime, Value, View};

naux_ext::builtins! {
    /// A new list or text from `from` up to but without `to`, both clamped to 0..length.
    slice("x, from, to?") Reads => slice;
    /// The first position of an item in a list, or of a part in a text; -1 if there is none.
    find("x, item") Reads => find;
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

fn slice(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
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

fn find(_: &Runtime, args: &mut [Value]) -> Result<Value> {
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
