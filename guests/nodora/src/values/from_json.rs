//! From JSON, as text or as a `serde_json::Value`, straight to the vm's values.

use std::fmt;

use naux_ext::{Fault, Heap, Key, Result, Shape, Value};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

/// Shapes are never freed, so a longer key makes its object a table.
const LONGEST_SHAPED_KEY: usize = 64;
/// As serde_json allows in a text.
pub(crate) const DEEPEST_INPUT: usize = 128;

/// Keeps its buffer from one document to the next.
#[derive(Default)]
pub(crate) struct Reader {
    /// The values of the objects that are open.
    open: Vec<Value>,
    /// What stopped the reading, if not the JSON itself.
    fault: Option<Fault>,
}

impl Reader {
    pub fn read_text(&mut self, heap: &Heap, text: &str) -> Result<Value> {
        let mut json = serde_json::Deserializer::from_str(text);
        let value = Reading { heap, reader: self, depth: 0 }.deserialize(&mut json);
        self.conclude(value.and_then(|value| json.end().map(|()| value)))
    }

    pub fn read_value(&mut self, heap: &Heap, json: &serde_json::Value) -> Result<Value> {
        let value = Reading { heap, reader: self, depth: 0 }.deserialize(json);
        self.conclude(value)
    }

    fn conclude(&mut self, value: serde_json::Result<Value>) -> Result<Value> {
        self.open.clear();
        value.map_err(|cause| {
            let cause = cause.to_string().replace("at line 1 column", "at column");
            self.fault.take().unwrap_or_else(|| Fault::value(format!("bad JSON: {cause}")))
        })
    }
}

struct Reading<'a> {
    heap: &'a Heap,
    reader: &'a mut Reader,
    depth: usize,
}

impl Reading<'_> {
    #[inline]
    fn pass<T, E: de::Error>(&mut self, result: Result<T>) -> Result<T, E> {
        result.map_err(|fault| {
            self.reader.fault = Some(fault);
            E::custom("stopped")
        })
    }

    #[inline]
    fn inner<E: de::Error>(&mut self) -> Result<Reading<'_>, E> {
        if self.depth >= DEEPEST_INPUT {
            return Err(E::custom("recursion limit exceeded"));
        }
        self.pass(self.heap.meter().step())?;
        Ok(Reading { heap: self.heap, reader: self.reader, depth: self.depth + 1 })
    }
}

impl<'de> DeserializeSeed<'de> for Reading<'_> {
    type Value = Value;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<Value, D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Reading<'_> {
    type Value = Value;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(super::null())
    }

    fn visit_bool<E>(self, bool: bool) -> Result<Value, E> {
        Ok(bool.into())
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok((number as f64).into())
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        Ok((number as f64).into())
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_str<E: de::Error>(mut self, text: &str) -> Result<Value, E> {
        self.pass(self.heap.text(text))
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Value, A::Error> {
        let array = self.pass(self.heap.list(items.size_hint().unwrap_or(0)))?;
        while let Some(item) = items.next_element_seed(self.inner()?)? {
            self.pass(naux_ext::ops::push(&array, item))?;
        }
        Ok(array)
    }

    /// Follows the shapes as far as they go, so that the usual object is made in one step.
    fn visit_map<A: MapAccess<'de>>(mut self, mut entries: A) -> Result<Value, A::Error> {
        let (heap, start) = (self.heap, self.reader.open.len());
        let mut shape = heap.empty_shape();
        let mut next = entries.next_key_seed(NextKey { heap, shape: Some(shape) })?;
        while let Some(Step::Shape(longer)) = next {
            let value = entries.next_value_seed(self.inner()?)?;
            self.reader.open.push(value);
            shape = longer;
            next = entries.next_key_seed(NextKey { heap, shape: Some(shape) })?;
        }
        let object = heap.record(shape, self.reader.open.drain(start..));
        let object = self.pass(object)?;
        while let Some(Step::Key(key)) = next {
            let (key, value) = (self.pass(key)?, entries.next_value_seed(self.inner()?)?);
            self.pass(naux_ext::ops::set_index(&object, key.value(), value))?;
            next = entries.next_key_seed(NextKey { heap, shape: None })?;
        }
        Ok(object)
    }
}

struct NextKey<'a> {
    heap: &'a Heap,
    shape: Option<&'a Shape>,
}

enum Step<'a> {
    Shape(&'a Shape),
    /// One that is repeated, or for which there is no shape.
    Key(Result<Key>),
}

impl<'de, 'a> DeserializeSeed<'de> for NextKey<'a> {
    type Value = Step<'a>;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<Step<'a>, D::Error> {
        json.deserialize_str(self)
    }
}

impl<'a> Visitor<'_> for NextKey<'a> {
    type Value = Step<'a>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a key")
    }

    #[inline]
    fn visit_str<E>(self, name: &str) -> Result<Step<'a>, E> {
        let shape = self.shape.filter(|_| name.len() <= LONGEST_SHAPED_KEY);
        let key = self.heap.key(name);
        let longer = shape.zip(key.as_ref().ok()).and_then(|(shape, key)| {
            let is_new = || shape.find(key).is_none();
            shape.child(key).or_else(|| is_new().then(|| self.heap.shape_with(shape, key))?)
        });
        Ok(longer.map_or(Step::Key(key), Step::Shape))
    }
}
