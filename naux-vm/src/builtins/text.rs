//! Builtins on texts.

use super::arguments::{count, text};
use super::format::format;
use super::output::Output;
use super::scratch::list_of;
use crate::meter::BYTES_PER_STEP;
use crate::ops::{self, expect_list, expect_whole};
use crate::{Fault, Result, Runtime, Value};

family! {
    "Text"

    /// The parts between each `separator`, or without one the runs of all but white space.
    split("text, separator?") Reads => split;
    /// The items as displayed, with `separator` between them.
    join("list, separator") Reads => join;
    /// The text without the white space at its ends.
    trim("text") Reads => |runtime, args| runtime.heap().text(text(&args[0])?.trim());
    /// The text in upper case, by Unicode's rules.
    upper("text") Reads => |runtime, args| recased(runtime, &args[0], str::to_uppercase);
    /// The text in lower case, by Unicode's rules.
    lower("text") Reads => |runtime, args| recased(runtime, &args[0], str::to_lowercase);
    /// The text with `new` for each `old`, from the left; `old` must not be empty.
    replace("text, old, new") Reads => replace;
    /// Whether the text starts with `part`.
    starts_with("text, part") Reads => |_, args| Ok(text(&args[0])?.starts_with(text(&args[1])?).into());
    /// Whether the text ends with `part`.
    ends_with("text, part") Reads => |_, args| Ok(text(&args[0])?.ends_with(text(&args[1])?).into());
    /// The text `count` times in a row.
    repeat("text, count") Reads => repeat;
    /// A list of the characters (code points).
    chars("text") Reads => |runtime, args| list_of(runtime, text(&args[0])?.chars());
    /// The code point of a text of exactly one character.
    ord("character") Reads => ord;
    /// The character with this code point.
    chr("code") Reads => chr;
    /// The pattern with each field, such as `{}` or `{:>8.2}`, replaced by the next value.
    format("pattern, ...") Reads => format;
}

fn non_empty<'a>(value: &'a Value, role: &str) -> Result<&'a str> {
    match text(value)? {
        "" => Err(Fault::value(format!("{role} cannot be empty"))),
        text => Ok(text),
    }
}

fn split(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (heap, whole) = (runtime.heap(), text(&args[0])?);
    let part = |part| runtime.meter.step().and_then(|()| heap.text(part));
    let Some(separator) = args.get(1) else {
        return heap.try_list_from(whole.split_whitespace().map(part));
    };
    let separator = non_empty(separator, "the separator")?;
    match separator.parse::<char>() {
        Ok(character) => heap.try_list_from(whole.split(character).map(part)),
        Err(_) => heap.try_list_from(whole.split(separator).map(part)),
    }
}

fn join(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (list, separator) = (expect_list(&args[0])?, text(&args[1])?);
    let least = list.iter().map(|item| item.as_str().map_or(1, str::len) + separator.len());
    runtime
        .heap()
        .check_room(least.fold(0, usize::saturating_add).saturating_sub(separator.len()))?;
    let mut out = Output::new(runtime);
    for (index, item) in list.iter().enumerate() {
        out.push(if index == 0 { "" } else { separator })?;
        match item.as_int() {
            Some(int) => out.push(itoa::Buffer::new().format(int))?,
            None => out.push(&ops::display_borrowed(runtime, &item)?)?,
        }
    }
    out.finish()
}

fn recased(runtime: &Runtime, value: &Value, recase: fn(&str) -> String) -> Result<Value> {
    let text = text(value)?;
    // No character's other case takes more than three times its bytes.
    runtime.heap().check_room(text.len() * if text.is_ascii() { 1 } else { 3 })?;
    runtime.meter.steps(text.len() / BYTES_PER_STEP)?;
    runtime.heap().text(&recase(text))
}

fn replace(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (whole, new) = (text(&args[0])?, text(&args[2])?);
    let old = non_empty(&args[1], "the text to replace")?;
    // The matches are counted first only where the result might not fit.
    if runtime.heap().check_room((whole.len() / old.len()).saturating_mul(new.len())).is_err() {
        runtime.heap().check_room(whole.matches(old).count().saturating_mul(new.len()))?;
    }
    let mut out = Output::new(runtime);
    for (index, part) in whole.split(old).enumerate() {
        out.push(if index == 0 { "" } else { new })?;
        out.push(part)?;
    }
    out.finish()
}

fn repeat(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (text, times) = (text(&args[0])?, count(expect_whole(&args[1])?, "repeats")?);
    runtime.heap().check_room(text.len().saturating_mul(times))?;
    runtime.meter.steps(text.len() * times / BYTES_PER_STEP)?;
    runtime.heap().text(&text.repeat(times))
}

fn ord(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    match text(&args[0])?.parse::<char>() {
        Ok(character) => Ok(i64::from(u32::from(character)).into()),
        Err(_) => {
            Err(Fault::value(format!("expected one character, but got {}", ops::len(&args[0]))))
        }
    }
}

fn chr(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let code = expect_whole(&args[0])?;
    let character = u32::try_from(code).ok().and_then(char::from_u32);
    character.map(Value::from).ok_or_else(|| Fault::value(format!("{code} is no character's code")))
}
