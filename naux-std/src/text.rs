//! Builtins on texts.

use super::arguments::{count, text};
use super::format::format;
use super::generators::{Generator, to_list};
use super::output::Output;
use super::scratch::{list_of, texts};
use naux_ext::ops::{expect_list, expect_text, expect_whole, find_part, for_each_piece};
use naux_ext::{BYTES_PER_STEP, Fault, List, Result, Runtime, TextBuilder, Value};

naux_ext::builtins! {
    /// The parts between each `separator`, or without one the runs of all but white space. The last of `most_parts` is all the rest.
    split("text, separator?, most_parts?") Reads => split;
    /// The lines, without their `\n`, `\r\n` or `\r`. A line end at the very end starts no line.
    lines("text") Reads => lines;
    /// The items as displayed, with `separator` between them.
    join("list, separator") Walks => join;
    /// The text without the white space at its ends.
    trim("text") Reads => |runtime, args| part_of(runtime, &args[0], text(&args[0])?.trim());
    /// The text without the white space at its start.
    trim_start("text") Reads => |runtime, args| part_of(runtime, &args[0], text(&args[0])?.trim_start());
    /// The text without the white space at its end.
    trim_end("text") Reads => |runtime, args| part_of(runtime, &args[0], text(&args[0])?.trim_end());
    /// The text without `part` at its start; the text itself if it starts otherwise.
    strip_prefix("text, part") Reads => |runtime, args| stripped(runtime, args, |whole, part| whole.strip_prefix(part));
    /// The text without `part` at its end; the text itself if it ends otherwise.
    strip_suffix("text, part") Reads => |runtime, args| stripped(runtime, args, |whole, part| whole.strip_suffix(part));
    /// The text in upper case, by Unicode's rules.
    upper("text") Reads => |runtime, args| recased(runtime, &args[0], str::make_ascii_uppercase, str::to_uppercase);
    /// The text in lower case, by Unicode's rules.
    lower("text") Reads => |runtime, args| recased(runtime, &args[0], str::make_ascii_lowercase, str::to_lowercase);
    /// The text with `new` for each `old`, from the left; `old` must not be empty.
    replace("text, old, new") Reads => replace;
    /// Whether the text starts with `part`.
    starts_with("text, part") Reads => starts_with;
    /// Whether the text ends with `part`.
    ends_with("text, part") Reads => |_, args| Ok(text(&args[0])?.ends_with(text(&args[1])?).into());
    /// The text `count` times in a row.
    repeat("text, count") Reads => repeat;
    /// A list of the characters (code points).
    chars("text") Reads => |runtime, args| list_of(runtime, text(&args[0])?.chars());
    /// The code point of a text of exactly one character.
    ord("character") Intrinsic => Ord;
    /// The character with this code point.
    chr("code") Intrinsic => Chr;
    /// The pattern with each field, such as `{}` or `{:>8.2}`, replaced by the next value.
    format("pattern, ...") Reads => format;
}

/// Measuring the result first does not pay for so few items.
const LONGEST_UNMEASURED_JOIN: usize = 32;

#[inline(always)]
fn non_empty<'a>(value: &'a Value, role: &str) -> Result<&'a str> {
    match text(value)? {
        "" => Err(empty_text(role)),
        text => Ok(text),
    }
}

#[cold]
fn empty_text(role: &str) -> Fault {
    Fault::value(format!("{role} cannot be empty"))
}

fn split(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (heap, whole) = (runtime.heap(), expect_text(&args[0])?);
    let separator = args.get(1).map(|value| non_empty(value, "the separator")).transpose()?;
    if let Some((separator, most)) = separator.zip(args.get(2)) {
        return match expect_whole(most)? {
            most @ 1.. => texts(runtime, whole.splitn(count(most, "parts")?, separator)),
            most => Err(Fault::value(format!("a text cannot be split into {most} parts"))),
        };
    }
    let capacity = match separator.map(str::as_bytes) {
        Some(&[byte]) => memchr::memchr_iter(byte, whole.as_bytes()).count() + 1,
        _ => (whole.len() / 2).min(List::MOST_INLINE),
    };
    let parts = heap.list(capacity)?;
    let list = expect_list(&parts)?;
    let add = |part: &str| {
        runtime.meter.step()?;
        list.push(heap.text(part)?)
    };
    match separator {
        Some(separator) => for_each_piece(&whole, separator, add)?,
        None if whole.is_ascii() => for_each_ascii_word(&whole, add)?,
        None => whole.split_whitespace().try_for_each(add)?,
    }
    Ok(parts)
}

fn lines(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let mut rest = text(&args[0])?;
    let next_line = || {
        let (line, after) = first_line(rest).or((!rest.is_empty()).then_some((rest, "")))?;
        rest = after;
        Some(line)
    };
    texts(runtime, std::iter::from_fn(next_line))
}

/// What stands before and after the first line end.
#[inline]
pub(crate) fn first_line(text: &str) -> Option<(&str, &str)> {
    let (line, rest) = text.split_at(memchr::memchr2(b'\n', b'\r', text.as_bytes())?);
    Some((line, rest.strip_prefix("\r\n").unwrap_or(&rest[1..])))
}

/// As `split_whitespace`, without decoding. `split_ascii_whitespace` would miss the vertical tab.
#[inline]
fn for_each_ascii_word(whole: &str, visit: impl Fn(&str) -> Result<()>) -> Result<()> {
    let mut start = 0;
    for run in whole.as_bytes().split(|byte| matches!(byte, b' ' | b'\t'..=b'\r')) {
        if !run.is_empty() {
            visit(&whole[start..start + run.len()])?;
        }
        start += run.len() + 1;
    }
    Ok(())
}

fn join(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    if args[0].downcast::<Generator>().is_some() {
        text(&args[1])?;
        args[0] = to_list(runtime, &args[0])?;
    }
    let (list, separator) = (expect_list(&args[0])?, text(&args[1])?);
    let mut out = Output::new(runtime);
    // A long result is refused before any work is done on it, or else never has to move.
    if list.len() > LONGEST_UNMEASURED_JOIN {
        let least = list.iter().map(|item| item.as_str().map_or(1, str::len) + separator.len());
        out.reserve(least.fold(0, usize::saturating_add) - separator.len())?;
    }
    for (index, item) in list.iter().enumerate() {
        if index == 0 { out.count_empty_pieces(1) } else { out.push_displayed(&args[1]) }?;
        out.push_displayed(&item)?;
    }
    out.finish()
}

#[inline(always)]
fn part_of(runtime: &Runtime, whole: &Value, part: &str) -> Result<Value> {
    if part.len() == text(whole)?.len() { Ok(whole.clone()) } else { runtime.heap().text(part) }
}

fn stripped(
    runtime: &Runtime,
    args: &[Value],
    strip: for<'a> fn(&'a str, &str) -> Option<&'a str>,
) -> Result<Value> {
    let whole = text(&args[0])?;
    part_of(runtime, &args[0], strip(whole, text(&args[1])?).unwrap_or(whole))
}

fn starts_with(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (whole, part) = (text(&args[0])?.as_bytes(), text(&args[1])?.as_bytes());
    // The first byte decides most cases without a call.
    let starts = match part {
        [] => true,
        [first, rest @ ..] => {
            whole.first() == Some(first) && (rest.is_empty() || whole.starts_with(part))
        }
    };
    Ok(starts.into())
}

#[inline]
fn recased(
    runtime: &Runtime,
    value: &Value,
    recase_ascii: impl Fn(&mut str),
    recase: impl Fn(&str) -> String,
) -> Result<Value> {
    let text = expect_text(value)?;
    // No character's other case takes more than three times its bytes.
    runtime.heap().check_room(text.len() * if text.is_ascii() { 1 } else { 3 })?;
    runtime.meter.steps(text.len() / BYTES_PER_STEP)?;
    if !text.is_ascii() {
        return runtime.heap().text(&recase(&text));
    }
    let mut recased = TextBuilder::new(runtime.heap());
    recased.push_text(value)?;
    recase_ascii(recased.as_mut_string());
    recased.finish()
}

fn replace(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (whole, _) = (text(&args[0])?, text(&args[2])?);
    let old = non_empty(&args[1], "the text to replace")?;
    if let Some(first) = find_part(&args[0], old) {
        return replace_from(runtime, whole, first, old, &args[2]);
    }
    // The work is that of copying the text after an empty piece.
    runtime.meter.steps(2 + whole.len() / BYTES_PER_STEP)?;
    Ok(args[0].clone())
}

/// `whole` with `new` for each `old`, the first of which is at the offset `first`.
#[inline(never)]
fn replace_from(
    runtime: &Runtime,
    whole: &str,
    first: usize,
    old: &str,
    new: &Value,
) -> Result<Value> {
    let new_len = text(new)?.len();
    // The matches are counted first only where the result might not fit.
    if runtime.heap().check_room((whole.len() / old.len()).saturating_mul(new_len)).is_err() {
        runtime.heap().check_room(whole.matches(old).count().saturating_mul(new_len))?;
    }
    let mut out = Output::new(runtime);
    out.count_empty_pieces(1)?;
    out.push(&whole[..first])?;
    for_each_piece(&whole[first + old.len()..], old, |piece| {
        out.push_displayed(new)?;
        out.push(piece)
    })?;
    out.finish()
}

fn repeat(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (text, times) = (text(&args[0])?, count(expect_whole(&args[1])?, "repeats")?);
    let (len, mut repeated) = (text.len().saturating_mul(times), TextBuilder::new(runtime.heap()));
    repeated.reserve(len)?;
    runtime.meter.steps(len / BYTES_PER_STEP)?;
    repeated.push(if times == 0 { "" } else { text })?;
    let so_far = repeated.as_mut_string();
    while so_far.len() < len {
        so_far.extend_from_within(..so_far.len().min(len - so_far.len()));
    }
    repeated.finish()
}
