//! Values to JSON and back.

use naux_ext::{BYTES_PER_STEP, Fault, Heap, Result, Runtime, Value};
use serde_json::{Value as Json, json};

use super::{Datum, Kind, VALUE, brief, entries, new_map};

/// As deep as `serde_json` reads.
const DEEPEST: usize = 128;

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

/// Parses a text that the program chose, within its limits.
pub(crate) fn parse(runtime: &Runtime, text: &str) -> Result<serde_json::Result<Json>> {
    runtime.meter.steps(text.len() / BYTES_PER_STEP)?;
    let separators = text.bytes().filter(|byte| b",[{".contains(byte)).count();
    runtime.heap().check_room(text.len() + separators * size_of::<Json>())?;
    Ok(serde_json::from_str(text))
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
        self.bytes += size_of::<Json>() + text_bytes;
        self.runtime.meter.steps(1 + text_bytes / BYTES_PER_STEP)?;
        self.runtime.heap().check_room(self.bytes)
    }

    fn copy(&mut self, value: &Value, depth: usize) -> Result<Json> {
        if depth > DEEPEST {
            return Err(Fault::value(format!(
                "the value is nested more than {DEEPEST} deep for JSON"
            )));
        }
        self.count(value.as_str().map_or(0, str::len))?;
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
                json!({ kind.word(): self.copy(&record.part(VALUE), depth + 1)? })
            }
            Datum::Record(Kind::Variant, record) => {
                json!({ record.name(): self.copy(&record.part(VALUE), depth + 1)? })
            }
            Datum::Record(..) => brief(value).into(),
        })
    }
}
