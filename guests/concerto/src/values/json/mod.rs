//! Values to JSON and back.

mod foreign;
mod read;

use std::fmt::{self, Write};

use naux_ext::{BYTES_PER_STEP, Fault, Heap, Result, Runtime, Value};
use serde_json::Value as Json;

use super::{Datum, Kind, VALUE, brief, entries, new_map};
pub(crate) use foreign::{footprint, parse, parse_lossy};
pub(crate) use read::{is_valid, read};

/// As deep as `serde_json` reads.
const DEEPEST: usize = 128;
/// What the parts of a `Json` take. A vector may be half empty, and so may the nodes of a B-tree,
/// of which the smallest object has a whole one, with eleven slots.
const ITEM_BYTES: usize = 2 * size_of::<Json>();
const MEMBER_BYTES: usize = 2 * size_of::<(String, Json)>();
pub(crate) const OBJECT_BYTES: usize = 11 * size_of::<(String, Json)>();

/// The JSON comes from a parser, which has capped its depth.
pub(crate) fn from_json(heap: &Heap, json: &Json) -> Result<Value> {
    match json {
        Json::Null => Ok(Value::NULL),
        Json::Bool(bool) => Ok((*bool).into()),
        Json::Number(number) => Ok(number
            .as_i64()
            .map_or_else(|| number.as_f64().unwrap_or_default().into(), Value::from)),
        Json::String(text) => heap.text(text),
        Json::Array(items) => heap.try_list_from(items.iter().map(|item| from_json(heap, item))),
        Json::Object(object) => new_map(heap, fields(heap, object)?),
    }
}

pub(crate) fn fields<'a>(
    heap: &Heap,
    object: &'a serde_json::Map<String, Json>,
) -> Result<Vec<(&'a String, Value)>> {
    object.iter().map(|(key, item)| Ok((key, from_json(heap, item)?))).collect()
}

/// Writes JSON within the limits, since escapes and indentation make it larger than its tree.
pub(crate) fn to_text(runtime: &Runtime, json: &Json, is_pretty: bool) -> Result<String> {
    let mut out = Bounded { runtime, text: String::new(), outcome: Ok(()) };
    _ = if is_pretty { write!(out, "{json:#}") } else { write!(out, "{json}") };
    out.outcome.map(|()| out.text)
}

struct Bounded<'a> {
    runtime: &'a Runtime,
    text: String,
    outcome: Result<()>,
}

impl Write for Bounded<'_> {
    fn write_str(&mut self, part: &str) -> fmt::Result {
        self.outcome = self.runtime.heap().check_room(self.text.len() + part.len());
        self.outcome.as_ref().map(|()| self.text.push_str(part)).map_err(|_| fmt::Error)
    }
}

pub(crate) fn to_json(runtime: &Runtime, value: &Value) -> Result<Json> {
    Copier { runtime, bytes: 0 }.copy(value, 0)
}

struct Copier<'a> {
    runtime: &'a Runtime,
    bytes: usize,
}

impl Copier<'_> {
    fn count(&mut self, text_bytes: usize) -> Result<()> {
        self.bytes += ITEM_BYTES + text_bytes;
        self.runtime.meter.steps(1 + text_bytes / BYTES_PER_STEP)?;
        self.runtime.heap().check_copy_room(self.bytes)
    }

    fn copy(&mut self, value: &Value, depth: usize) -> Result<Json> {
        if depth > DEEPEST {
            return Err(Fault::value(format!(
                "the value is nested more than {DEEPEST} deep for JSON"
            )));
        }
        self.count(value.as_str().map_or(0, str::len))?;
        self.bytes += value.as_map().map_or(0, |_| OBJECT_BYTES);
        Ok(match Datum::of(value) {
            Datum::Nil | Datum::Record(Kind::None, _) => Json::Null,
            Datum::Bool(bool) => bool.into(),
            Datum::Int(int) => int.into(),
            Datum::Float(float) => float.into(),
            Datum::String(text) => text.into(),
            Datum::Array(items) => {
                items.iter().map(|item| self.copy(&item, depth + 1)).collect::<Result<_>>()?
            }
            Datum::Map(map) | Datum::Record(Kind::Struct, super::Record(map)) => {
                let entry = |(key, item): (String, Value)| {
                    self.count(key.len())?;
                    Ok((key, self.copy(&item, depth + 1)?))
                };
                Json::Object(entries(map).into_iter().map(entry).collect::<Result<_>>()?)
            }
            Datum::Record(kind @ (Kind::Ok | Kind::Err | Kind::Some), record) => {
                Json::from_iter([(kind.word(), self.copy(&record.part(VALUE), depth + 1)?)])
            }
            Datum::Record(Kind::Variant, record) => {
                Json::from_iter([(record.name(), self.copy(&record.part(VALUE), depth + 1)?)])
            }
            Datum::Record(..) => brief(value).into(),
        })
    }
}
