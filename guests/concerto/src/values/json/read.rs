//! JSON text straight to values, so that all that it becomes is counted against the memory limit.

use std::cell::Cell;
use std::fmt;

use naux_ext::{BYTES_PER_STEP, Fault, Result, Runtime, Value};
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use crate::values::{Attempt, new_map};

/// The value of a JSON text, with the keys of its maps sorted.
pub(crate) fn read(runtime: &Runtime, text: &str) -> Result<Attempt> {
    run(runtime, text, true)
}

/// Whether [`read`] would take the text, given the memory.
pub(crate) fn is_valid(runtime: &Runtime, text: &str) -> Result<bool> {
    run(runtime, text, false).map(|outcome| outcome.is_ok())
}

fn run(runtime: &Runtime, text: &str, keeps: bool) -> Result<Attempt> {
    runtime.meter.steps(text.len() / BYTES_PER_STEP)?;
    let (fault, mut parser) = (Cell::new(None), serde_json::Deserializer::from_str(text));
    let value = Reader { runtime, keeps, fault: &fault }.deserialize(&mut parser);
    let value = value.and_then(|value| parser.end().map(|()| value));
    fault.take().map_or(Ok(value.map_err(|cause| cause.to_string())), Err)
}

/// The parser caps the depth of its recursion.
#[derive(Clone, Copy)]
struct Reader<'a> {
    runtime: &'a Runtime,
    /// Without it, texts and collections are read as nil.
    keeps: bool,
    /// What stopped the reading, since the parser's error holds only a message.
    fault: &'a Cell<Option<Fault>>,
}

type Parsed<E, T = Value> = std::result::Result<T, E>;

impl Reader<'_> {
    fn lift<T, E: de::Error>(self, result: Result<T>) -> Parsed<E, T> {
        result.map_err(|fault| {
            self.fault.set(Some(fault));
            E::custom("a limit was reached")
        })
    }

    fn keep<E: de::Error>(self, make: impl FnOnce() -> Result<Value>) -> Parsed<E> {
        if self.keeps { self.lift(make()) } else { Ok(Value::NULL) }
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = Value;

    fn deserialize<D: de::Deserializer<'de>>(self, parser: D) -> Parsed<D::Error> {
        self.lift(self.runtime.meter.step())?;
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Reader<'_> {
    type Value = Value;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Parsed<E> {
        Ok(Value::NULL)
    }

    fn visit_bool<E>(self, bool: bool) -> Parsed<E> {
        Ok(bool.into())
    }

    fn visit_i64<E>(self, int: i64) -> Parsed<E> {
        Ok(int.into())
    }

    fn visit_u64<E>(self, int: u64) -> Parsed<E> {
        Ok(i64::try_from(int).map_or((int as f64).into(), Value::from))
    }

    fn visit_f64<E>(self, float: f64) -> Parsed<E> {
        Ok(float.into())
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Parsed<E> {
        self.keep(|| self.runtime.heap().text(text))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Parsed<A::Error> {
        let array = self.keep(|| self.runtime.heap().list(0))?;
        while let Some(item) = items.next_element_seed(self)? {
            if let Some(list) = array.as_list() {
                self.lift(list.push(item))?;
            }
        }
        Ok(array)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Parsed<A::Error> {
        let (heap, mut entries) = (self.runtime.heap(), Vec::new());
        while let Some(entry) = members.next_entry_seed(self, self)? {
            if self.keeps {
                self.lift(heap.check_room(size_of_val(&entries[..])))?;
                entries.push(entry);
            }
        }
        // The sort is stable, so the last of equal keys wins.
        entries.sort_by(|(left, _), (right, _)| left.as_str().cmp(&right.as_str()));
        let entries = entries.iter().map(|(key, item)| (key.as_str().unwrap_or(""), item.clone()));
        self.keep(|| new_map(heap, entries))
    }
}
