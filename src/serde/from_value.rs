//! A script's value as a serde deserializer.

use naux_ir::number::Number;
use naux_vm::value::Map;
use naux_vm::{Fault, View};
use serde::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{Deserializer, IntoDeserializer, Visitor};

use super::{Failure, Raw, deeper};

pub(super) struct Reader {
    pub raw: Raw,
    pub depth: u32,
}

impl Reader {
    fn entries<'de>(
        &self,
        map: &Map,
    ) -> Result<MapDeserializer<'de, impl Iterator<Item = (Self, Self)> + use<>, Failure>, Failure>
    {
        let depth = deeper(self.depth)?;
        let reader = move |raw| Self { raw, depth };
        Ok(MapDeserializer::new(
            map.entries()
                .into_iter()
                .map(move |(key, value)| (reader(key.into_value()), reader(value))),
        ))
    }
}

impl IntoDeserializer<'_, Failure> for Reader {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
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
                let depth = deeper(self.depth)?;
                SeqDeserializer::new(list.iter().map(|raw| Self { raw, depth }))
                    .deserialize_any(visitor)
            }
            View::Map(map) => self.entries(map)?.deserialize_any(visitor),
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
