//! `std::string`, `std::fmt` and `std::prompt`.

use std::str::FromStr;

use naux_ext::{Result, Runtime, Value};

use super::arguments::{append, array, size, string};
use crate::values::{Datum, Kind, Record, display, key, result, wrong_type};

naux_ext::builtins! {
    "std::string::split" [2, None] Reads => |runtime, args| {
        let parts = string(runtime, &args[0])?.split(string(runtime, &args[1])?);
        runtime.heap().try_list_from(parts.map(|part| runtime.heap().text(part)))
    };
    "std::string::join" [2, None] Reads => |runtime, args| {
        let (items, mut out) = (array(runtime, &args[0])?, String::new());
        for (index, item) in items.iter().enumerate() {
            append(runtime, &mut out, string(runtime, &args[1])?, index.min(1))?;
            append(runtime, &mut out, &display(runtime, &item)?, 1)?;
        }
        runtime.heap().text(&out)
    };
    "std::string::trim" [1, None] Reads => |runtime, args| runtime.heap().text(string(runtime, &args[0])?.trim());
    "std::string::trim_start" [1, None] Reads => |runtime, args| runtime.heap().text(string(runtime, &args[0])?.trim_start());
    "std::string::trim_end" [1, None] Reads => |runtime, args| runtime.heap().text(string(runtime, &args[0])?.trim_end());
    "std::string::to_upper" [1, None] Reads => |runtime, args| runtime.heap().text(&string(runtime, &args[0])?.to_uppercase());
    "std::string::to_lower" [1, None] Reads => |runtime, args| runtime.heap().text(&string(runtime, &args[0])?.to_lowercase());
    "std::string::reverse" [1, None] Reads => |runtime, args| runtime.heap().text(&String::from_iter(string(runtime, &args[0])?.chars().rev()));
    "std::string::replace" [3, None] Reads => |runtime, args| fill(runtime, &args[0], string(runtime, &args[1])?, |_| Some(args[2].clone()));
    "std::string::contains" [2, None] Reads => |runtime, args| Ok(string(runtime, &args[0])?.contains(string(runtime, &args[1])?).into());
    "std::string::starts_with" [2, None] Reads => |runtime, args| Ok(string(runtime, &args[0])?.starts_with(string(runtime, &args[1])?).into());
    "std::string::ends_with" [2, None] Reads => |runtime, args| Ok(string(runtime, &args[0])?.ends_with(string(runtime, &args[1])?).into());
    "std::string::substring" [3, None] Reads => |runtime, args| substring(runtime, &args[0], size(&args[1])?, size(&args[2])?);
    "std::string::len" [1, None] Reads => |_, args| Ok(character_count(&args[0])?.into());
    "std::string::repeat" [2, None] Reads => |runtime, args| concatenate(runtime, [(string(runtime, &args[0])?, size(&args[1])?)]);
    "std::string::parse_int" [1, None] Reads => |runtime, args| parse::<i64>(runtime, &args[0]);
    "std::string::parse_float" [1, None] Reads => |runtime, args| parse::<f64>(runtime, &args[0]);

    "std::fmt::format" [2, None] Reads => |runtime, args| {
        let items = array(runtime, &args[1])?;
        fill(runtime, &args[0], "{}", |index| items.get(index))
    };
    "std::fmt::pad_left" [2, None] Reads => |runtime, args| concatenate(runtime, [padding(runtime, args)?, (string(runtime, &args[0])?, 1)]);
    "std::fmt::pad_right" [2, None] Reads => |runtime, args| concatenate(runtime, [(string(runtime, &args[0])?, 1), padding(runtime, args)?]);
    "std::fmt::truncate" [2, None] Reads => |runtime, args| substring(runtime, &args[0], 0, size(&args[1])?);
    "std::fmt::indent" [2, None] Reads => |runtime, args| {
        let width = size(&args[1])?;
        let lines = string(runtime, &args[0])?.lines().enumerate();
        concatenate(runtime, lines.flat_map(|(index, line)| [("\n", index.min(1)), (" ", width), (line, 1)]))
    };

    "std::prompt::template" [2, None] Reads => |runtime, args| template(runtime, &args[0], &args[1]);
    // An estimate: a word is about a token and a third.
    "std::prompt::count_tokens" [1, None] Reads => |runtime, args| Ok((string(runtime, &args[0])?.split_whitespace().count() * 4).div_ceil(3).into());
}

fn character_count(text: &Value) -> Result<usize> {
    Ok(text.as_text().ok_or_else(|| wrong_type("String", text))?.char_count())
}

fn substring(runtime: &Runtime, value: &Value, start: usize, end: usize) -> Result<Value> {
    let text = value.as_text().ok_or_else(|| wrong_type("String", value))?;
    let [start, end] =
        [start, end.max(start)].map(|index| text.offset_of_char(index.min(text.char_count())));
    runtime.heap().text(&text[start..end])
}

/// Each part as often as the number beside it says.
fn concatenate<'a>(
    runtime: &Runtime,
    parts: impl IntoIterator<Item = (&'a str, usize)>,
) -> Result<Value> {
    let mut out = String::new();
    parts.into_iter().try_for_each(|(part, times)| append(runtime, &mut out, part, times))?;
    runtime.heap().text(&out)
}

fn padding<'a>(runtime: &Runtime, args: &'a [Value]) -> Result<(&'a str, usize)> {
    let filler = args.get(2).map_or(Ok(""), |filler| string(runtime, filler))?;
    let filler = filler.chars().next().map_or(" ", |first| &filler[..first.len_utf8()]);
    Ok((filler, size(&args[1])?.saturating_sub(character_count(&args[0])?)))
}

/// Replaces each `hole` for whose number there is a value.
fn fill(
    runtime: &Runtime,
    text: &Value,
    hole: &str,
    value: impl Fn(usize) -> Option<Value>,
) -> Result<Value> {
    let mut out = String::new();
    for (index, part) in string(runtime, text)?.split(hole).enumerate() {
        match index.checked_sub(1).map(&value) {
            Some(Some(value)) => append(runtime, &mut out, &display(runtime, &value)?, 1)?,
            Some(None) => out.push_str(hole),
            None => {}
        }
        out.push_str(part);
    }
    runtime.heap().text(&out)
}

pub(super) fn template(runtime: &Runtime, text: &Value, values: &Value) -> Result<Value> {
    let (Datum::Map(values) | Datum::Record(Kind::Struct, Record(values))) = Datum::of(values)
    else {
        return Err(wrong_type("Map", values));
    };
    let (heap, mut parts) = (runtime.heap(), string(runtime, text)?.split("${"));
    let mut out = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match part.split_once('}') {
            Some((name, rest)) if let Some(value) = values.get(&key(heap, &heap.text(name)?)?) => {
                append(runtime, &mut out, &display(runtime, &value)?, 1)?;
                out.push_str(rest);
            }
            _ => out.extend(["${", part]),
        }
    }
    heap.text(&out)
}

fn parse<T: FromStr<Err: ToString> + Into<Value>>(
    runtime: &Runtime,
    text: &Value,
) -> Result<Value> {
    let parsed = string(runtime, text)?.trim().parse::<T>();
    result(runtime.heap(), parsed.map(Into::into).map_err(|cause| cause.to_string()))
}
