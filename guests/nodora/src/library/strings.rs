//! `strings::`. Lengths and offsets count bytes of UTF-8.

use naux_ext::{Result, Runtime, Value};
use unicode_properties::{GeneralCategoryGroup as Group, UnicodeGeneralCategory};

use super::arguments::{bounds, count, items, lossy, or_undefined, steps, string};
use crate::values::UNDEFINED;

functions! {
    "strings::contains" (Str, Str) -> Bool => |_, args| Ok(string(&args[0])?.contains(string(&args[1])?).into());
    "strings::starts_with" (Str, Str) -> Bool => |_, args| Ok(string(&args[0])?.starts_with(string(&args[1])?).into());
    "strings::ends_with" (Str, Str) -> Bool => |_, args| Ok(string(&args[0])?.ends_with(string(&args[1])?).into());
    "strings::lower" (Str) -> Str => |runtime, args| recased(runtime, &args[0], |c| c.to_lowercase().next());
    "strings::upper" (Str) -> Str => |runtime, args| recased(runtime, &args[0], simple_upper);
    "strings::trim" (Str, Str) -> Str => |runtime, args| trimmed(runtime, args, [true, true]);
    "strings::trim_start" (Str, Str) -> Str => |runtime, args| trimmed(runtime, args, [true, false]);
    "strings::trim_end" (Str, Str) -> Str => |runtime, args| trimmed(runtime, args, [false, true]);
    "strings::split" (Str, Str) -> Array(&Str) => split;
    "strings::concat" (Str, Array(&Str)) -> Str => concat;
    "strings::replace" (Str, Str, Str) -> Str => replace;
    "strings::substring" (Str, Num; Num) -> Str => substring;
    "strings::is_alpha" (Str) -> Bool => |_, args| is_made_of(&args[0], &[Group::Letter]);
    "strings::is_alnum" (Str) -> Bool => |_, args| is_made_of(&args[0], &[Group::Letter, Group::Number]);
    "strings::min_length" (Array(&Str)) -> Num => |runtime, args| length(runtime, &args[0], usize::min);
    "strings::max_length" (Array(&Str)) -> Num => |runtime, args| length(runtime, &args[0], usize::max);
}

/// None where the upper case is several characters, as that of `ß`.
fn simple_upper(character: char) -> Option<char> {
    Some(character.to_uppercase()).filter(|upper| upper.len() == 1)?.next()
}

fn recased(runtime: &Runtime, text: &Value, recase: fn(char) -> Option<char>) -> Result<Value> {
    runtime.meter.steps(steps(text))?;
    let characters = string(text)?.chars().map(|character| recase(character).unwrap_or(character));
    runtime.heap().text(&characters.collect::<String>())
}

fn trimmed(runtime: &Runtime, args: &[Value], [at_start, at_end]: [bool; 2]) -> Result<Value> {
    let mut unwanted: Vec<_> = string(&args[1])?.chars().collect();
    unwanted.sort_unstable();
    let is_unwanted = |character| unwanted.binary_search(&character).is_ok();
    let text = string(&args[0])?.trim_start_matches(|c| at_start && is_unwanted(c));
    runtime.heap().text(text.trim_end_matches(|c| at_end && is_unwanted(c)))
}

fn split(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (heap, text, separator) = (runtime.heap(), string(&args[0])?, string(&args[1])?);
    // An empty separator also matches at both ends, where there is no character.
    let parts = text.split(separator).filter(|part| !(separator.is_empty() && part.is_empty()));
    heap.try_list_from(parts.map(|part| runtime.meter.step().and_then(|()| heap.text(part))))
}

fn concat(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (separator, mut joined) = (string(&args[0])?, Value::EMPTY_TEXT);
    for (index, item) in items(runtime, &args[1])?.enumerate() {
        runtime.heap().append(&mut joined, if index == 0 { "" } else { separator })?;
        runtime.heap().append(&mut joined, string(&item?)?)?;
    }
    Ok(joined)
}

fn replace(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (new, mut replaced) = (string(&args[2])?, Value::EMPTY_TEXT);
    for (index, part) in string(&args[0])?.split(string(&args[1])?).enumerate() {
        runtime.meter.steps(steps(&args[2]))?;
        runtime.heap().append(&mut replaced, if index == 0 { "" } else { new })?;
        runtime.heap().append(&mut replaced, part)?;
    }
    Ok(replaced)
}

fn substring(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let bytes = string(&args[0])?.as_bytes();
    lossy(runtime, &bytes[bounds(&args[1..], bytes.len())?])
}

fn is_made_of(text: &Value, groups: &[Group]) -> Result<Value> {
    let (text, belongs) = (string(text)?, |c: char| groups.contains(&c.general_category_group()));
    Ok((!text.is_empty() && text.chars().all(belongs)).into())
}

fn length(runtime: &Runtime, array: &Value, better: fn(usize, usize) -> usize) -> Result<Value> {
    let mut best = None;
    for item in items(runtime, array)? {
        let Some(len) = item?.as_str().map(str::len) else { return Ok(UNDEFINED) };
        best = Some(better(best.unwrap_or(len), len));
    }
    Ok(or_undefined(best.map(count)))
}
