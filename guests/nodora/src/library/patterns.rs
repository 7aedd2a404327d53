//! `semver::`, `uuid::` and `glob::`.

use std::ops::RangeInclusive;
use std::str::Chars;

use naux_ext::{Fault, Result, Runtime, Value};
use naux_ir::suggest::excerpt;
use semver::{BuildMetadata, Version};
use uuid::Uuid;

use super::arguments::string;

functions! {
    "semver::is_valid" (Str) -> Bool => |_, args| Ok(version(&args[0]).is_some().into());
    "semver::canonical" (Str) -> Str => |runtime, args| {
        runtime.heap().text(&version(&args[0]).map(|version| format!("v{version}")).unwrap_or_default())
    };
    "semver::compare" (Str, Str) -> Num => |_, args| Ok(f64::from(version(&args[0]).cmp(&version(&args[1])) as i8).into());
    "uuid::is_valid" (Str) -> Bool => |_, args| Ok(Uuid::try_parse(string(&args[0])?).is_ok().into());
    "glob::matches" (Str, Str) -> Bool => matches;
}

/// A version as Go's modules have it, without its build: after a `v`, and perhaps cut short.
fn version(text: &Value) -> Option<Version> {
    let text = text.as_str()?.strip_prefix('v')?;
    let is_plain = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    let missing = if is_plain { 2_usize.saturating_sub(text.matches('.').count()) } else { 0 };
    let version = Version::parse(&(text.to_owned() + &".0".repeat(missing))).ok()?;
    Some(Version { build: BuildMetadata::EMPTY, ..version })
}

/// A part of a pattern of Go's `path.Match`. The glob crates all read `**`, `{` or `[!` otherwise.
enum Part {
    Star,
    /// One character that is within the ranges, or with `false` is not.
    One(bool, Vec<RangeInclusive<char>>),
}

fn parts(mut rest: Chars) -> Option<Vec<Part>> {
    let just = |is_within, character| Part::One(is_within, vec![character..=character]);
    let mut parts = Vec::new();
    while let Some(character) = rest.next() {
        parts.push(match character {
            '*' => Part::Star,
            '?' => just(false, '/'),
            '[' => class(&mut rest)?,
            '\\' => just(true, rest.next()?),
            _ => just(true, character),
        });
    }
    Some(parts)
}

fn class(rest: &mut Chars) -> Option<Part> {
    let eat = |rest: &mut Chars, sign| rest.as_str().starts_with(sign) && rest.next().is_some();
    let member = |rest: &mut Chars| match rest.next()? {
        '-' | ']' => None,
        '\\' => rest.next(),
        character => Some(character),
    };
    let (is_within, mut ranges) = (!eat(rest, '^'), Vec::new());
    while ranges.is_empty() || !eat(rest, ']') {
        let low = member(rest)?;
        ranges.push(low..=if eat(rest, '-') { member(rest)? } else { low });
    }
    Some(Part::One(is_within, ranges))
}

fn matches(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let pattern = string(&args[0])?;
    runtime.heap().check_room(pattern.len() * 2 * size_of::<Part>())?;
    let malformed = || Fault::value(format!("the pattern {:?} is malformed", excerpt(pattern)));
    let parts = parts(pattern.chars()).ok_or_else(malformed)?;
    // For each number of parts, whether those match the text so far.
    let mut reached = vec![true];
    reached.extend(parts.iter().scan(true, |all, part| {
        *all &= matches!(part, Part::Star);
        Some(*all)
    }));
    for character in string(&args[1])?.chars() {
        runtime.meter.steps(pattern.len())?;
        let mut before = std::mem::take(&mut reached[0]);
        for (index, part) in parts.iter().enumerate() {
            let now = match part {
                Part::Star => reached[index] || reached[index + 1] && character != '/',
                Part::One(is_within, ranges) => {
                    before && *is_within == ranges.iter().any(|range| range.contains(&character))
                }
            };
            before = std::mem::replace(&mut reached[index + 1], now);
        }
    }
    Ok(reached[parts.len()].into())
}
