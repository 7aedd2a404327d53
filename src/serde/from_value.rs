//! A script's value as a serde deserializer.

use naux_ir::number::Number;
use naux_vm::value::Map;
use naux_vm::{Fault, View};
use serde::de::value::MapAccessDeserializer;
use serde::de::{DeserializeSeed, Deserializer, IntoDeserializer, MapAccess, SeqAccess, Visitor};

use super::{Failure, Raw, deeper};
use crate::convert::part_name;

pub(super) struct Reader {
    pub raw: Raw,
    pub depth: u32,
}

/// The parts of a list or map, whose errors name the part.
struct Parts {
    whole: Raw,
    rest: std::vec::IntoIter<(Raw, Raw)>,
    /// The entry whose key has been read.
    entry: (Raw, Raw),
    depth: u32,
}

impl Reader {
    fn parts(&self, parts: impl Iterator<Item = (Raw, Raw)>) -> Result<Parts, Failure> {
        let (whole, rest) = (self.raw.clone(), parts.collect::<Vec<_>>().into_iter());
        Ok(Parts { whole, rest, entry: Default::default(), depth: deeper(self.depth)? })
    }

    fn entries(&self, map: &Map) -> Result<Parts, Failure> {
        self.parts(map.entries().into_iter().map(|(key, value)| (key.into_value(), value)))
    }
}

impl Parts {
    fn read<'de, S: DeserializeSeed<'de>>(
        &self,
        seed: S,
        (key, raw): (Raw, Raw),
    ) -> Result<S::Value, Failure> {
        let name = |Failure(fault)| Failure(Fault::within(fault, part_name(&self.whole, &key)));
        seed.deserialize(Reader { raw, depth: self.depth }).map_err(name)
    }

    /// Fails if a visitor has left parts unread, as that of a tuple does in a longer list.
    fn visit<T>(
        mut self,
        visit: impl FnOnce(&mut Self) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let (len, value) = (self.rest.len(), visit(&mut self)?);
        match self.rest.len() {
            0 => Ok(value),
            left => {
                Err(Fault::value(format!("expected a length of {}, but it is {len}", len - left))
                    .into())
            }
        }
    }
}

impl<'de> SeqAccess<'de> for Parts {
    type Error = Failure;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Failure> {
        self.rest.next().map(|part| self.read(seed, part)).transpose()
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.rest.len())
    }
}

impl<'de> MapAccess<'de> for Parts {
    type Error = Failure;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Failure> {
        let Some(entry) = self.rest.next() else { return Ok(None) };
        self.entry = entry;
        seed.deserialize(Reader { raw: self.entry.0.clone(), depth: self.depth }).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Failure> {
        let entry = std::mem::take(&mut self.entry);
        self.read(seed, entry)
    }
}

/// A whole float serves wherever an integer is needed.
macro_rules! integers {
    ($($method:ident)+) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
            match self.raw.as_number().and_then(Number::whole) {
                Some(int) => visitor.visit_i64(int),
                None => self.deserialize_any(visitor),
            }
        }
    )+};
}

impl<'de> Deserializer<'de> for Reader {
    type Error = Failure;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
        match self.raw.view() {
            View::Null => visitor.visit_unit(),
            View::Bool(bool) => visitor.visit_bool(bool),
            View::Number(Number::Int(int)) => visitor.visit_i64(int),
            View::Number(Number::Float(float)) => visitor.visit_f64(float),
            View::Text(text) => visitor.visit_str(&text),
            View::Bytes(bytes) => visitor.visit_byte_buf(bytes.to_vec()),
            View::List(list) => {
                let items = list.iter().enumerate().map(|(position, raw)| (position.into(), raw));
                self.parts(items)?.visit(|parts| visitor.visit_seq(parts))
            }
            View::Map(map) => self.entries(map)?.visit(|parts| visitor.visit_map(parts)),
            View::Function | View::Object(_) => {
                Err(Fault::wrong_type("plain data", &self.raw).into())
            }
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
        match self.raw.as_bytes() {
            Some(bytes) => bytes.to_vec().into_deserializer().deserialize_any(visitor),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
        if matches!(self.raw.view(), View::Null) {
            visitor.visit_none()
        } else {
            visitor.visit_some(self)
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Failure> {
        visitor.visit_newtype_struct(Self { depth: deeper(self.depth)?, ..self })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Failure> {
        match self.raw.view() {
            View::Text(variant) => visitor.visit_enum(variant.to_string().into_deserializer()),
            View::Map(map) if map.len() == 1 => {
                visitor.visit_enum(MapAccessDeserializer::new(self.entries(map)?))
            }
            _ => Err(Fault::wrong_type("a variant's name or a map with one key", &self.raw).into()),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Failure> {
        visitor.visit_unit()
    }

    integers!(deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128);
    integers!(deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128);

    serde::forward_to_deserialize_any! {
        bool f32 f64 char str string bytes byte_buf unit unit_struct tuple tuple_struct map struct identifier
    }
}
