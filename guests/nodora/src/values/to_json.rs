//! Values as JSON: the text that upstream writes, or a `serde_json::Value`.

use std::fmt::Write;

use naux_ext::{BYTES_PER_STEP, Fault, Result, Runtime, Value};
use serde_json::Value as Json;

use super::{Datum, deeper, sorted_entries, wrong_type};

/// Below this, every whole float is written with the digits of its integer.
const EXACT_INTEGERS: f64 = (1_u64 << 53) as f64;

/// The integer that is written like `number`, if there is one.
pub(crate) fn as_integer(number: f64) -> Option<i64> {
    let integer = number as i64;
    (number.abs() < EXACT_INTEGERS && (integer as f64).to_bits() == number.to_bits())
        .then_some(integer)
}

pub(crate) fn not_finite(number: f64) -> Fault {
    Fault::value(format!("JSON has no way to write the number {number}"))
}

/// Appends compact JSON with sorted keys. Undefined is written as `null`.
pub(crate) fn write(
    runtime: &Runtime,
    out: &mut String,
    value: &Value,
    depth: usize,
) -> Result<()> {
    // Shared parts can make the text exponentially larger than the value.
    let write_item = |out: &mut String, item: &Value| {
        runtime.meter.steps(1 + item.as_str().map_or(0, str::len) / BYTES_PER_STEP)?;
        runtime.heap().check_room(out.len())?;
        write(runtime, out, item, deeper(depth)?)
    };
    match Datum::of(value) {
        Datum::Undefined | Datum::Null => out.push_str("null"),
        Datum::Bool(bool) => out.push_str(if bool { "true" } else { "false" }),
        Datum::Number(number) => write_number(out, number)?,
        Datum::String(text) => write_string(out, text),
        Datum::Array(array) => {
            out.push('[');
            for (index, item) in array.iter().enumerate() {
                out.push_str(if index == 0 { "" } else { "," });
                write_item(out, &item)?;
            }
            out.push(']');
        }
        Datum::Object(object) => {
            out.push('{');
            for (index, (key, item)) in sorted_entries(object).iter().enumerate() {
                out.push_str(if index == 0 { "" } else { "," });
                write_item(out, key)?;
                out.push(':');
                write_item(out, item)?;
            }
            out.push('}');
        }
        Datum::Lambda => return Err(wrong_type("a value that JSON has", value)),
    }
    Ok(())
}

fn write_number(out: &mut String, number: f64) -> Result<()> {
    if let Some(integer) = as_integer(number) {
        out.push_str(itoa::Buffer::new().format(integer));
    } else if number == 0.0 || (1e-6..1e21).contains(&number.abs()) {
        let _ = write!(out, "{number}");
    } else if number.is_finite() {
        let sign = if number.abs() < 1.0 { "e" } else { "e+" };
        out.push_str(&format!("{number:e}").replace('e', sign));
    } else {
        return Err(not_finite(number));
    }
    Ok(())
}

/// What could be taken for markup, or for a line end in a script, is escaped too.
pub(crate) fn write_string(out: &mut String, mut text: &str) {
    let is_escaped =
        |c: char| matches!(c, '\0'..' ' | '"' | '\\' | '<' | '>' | '&' | '\u{2028}' | '\u{2029}');
    out.push('"');
    while let Some((at, character)) =
        text.char_indices().find(|&(_, character)| is_escaped(character))
    {
        out.push_str(&text[..at]);
        let _ = match character {
            '"' | '\\' | '\n' | '\r' | '\t' => write!(out, "{}", character.escape_debug()),
            _ => write!(out, "\\u{:04x}", u32::from(character)),
        };
        text = &text[at + character.len_utf8()..];
    }
    out.push_str(text);
    out.push('"');
}

/// Copies values out of the engine, within its memory limit.
pub(crate) struct Copier<'a> {
    runtime: &'a Runtime,
    pub bytes: usize,
    pub has_met_undefined: bool,
}

impl<'a> Copier<'a> {
    pub fn new(runtime: &'a Runtime) -> Self {
        Self { runtime, bytes: 0, has_met_undefined: false }
    }

    /// Whole numbers become integers, so that `json!(65)` equals the number 65.
    pub fn copy(&mut self, value: &Value, depth: usize) -> Result<Json> {
        self.bytes += size_of::<Json>() + value.as_str().map_or(0, str::len);
        self.runtime.heap().check_room(self.bytes)?;
        self.runtime.meter.step()?;
        Ok(match Datum::of(value) {
            datum @ (Datum::Undefined | Datum::Null) => {
                self.has_met_undefined |= matches!(datum, Datum::Undefined);
                Json::Null
            }
            Datum::Bool(bool) => bool.into(),
            Datum::Number(number) if !number.is_finite() => return Err(not_finite(number)),
            Datum::Number(number) => json_number(number),
            Datum::String(text) => text.into(),
            Datum::Array(array) => {
                array.iter().map(|item| self.copy(&item, deeper(depth)?)).collect::<Result<_>>()?
            }
            Datum::Object(object) => {
                let entry = |(key, item): (Value, Value)| {
                    let key = key.as_str().unwrap_or_default();
                    self.bytes += key.len();
                    Ok((key.to_owned(), self.copy(&item, deeper(depth)?)?))
                };
                Json::Object(sorted_entries(object).into_iter().map(entry).collect::<Result<_>>()?)
            }
            Datum::Lambda => return Err(wrong_type("a value that JSON has", value)),
        })
    }
}

/// A finite number.
pub(crate) fn json_number(number: f64) -> Json {
    as_integer(number).map_or(number.into(), Json::from)
}
