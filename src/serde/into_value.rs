//! A serde serializer that makes a script's value.

use naux_vm::ops;
use serde::ser::{self, Serialize, Serializer};

use super::{Failure, Raw, deeper};
use crate::IntoValue;
use crate::convert::Sealed;

type Result<T = Raw> = std::result::Result<T, Failure>;

#[derive(Clone, Copy)]
pub(super) struct Writer<'a> {
    pub runtime: Sealed<'a>,
    pub depth: u32,
}

/// A list or map that is being filled.
pub(super) struct Open<'a> {
    writer: Writer<'a>,
    collection: Raw,
    variant: Option<&'static str>,
    key: Raw,
}

impl<'a> Writer<'a> {
    fn inner(self) -> Result<Self> {
        Ok(Self { depth: deeper(self.depth)?, ..self })
    }

    fn open(self, is_list: bool, variant: Option<&'static str>) -> Result<Open<'a>> {
        let heap = self.runtime.heap();
        let collection = if is_list { heap.list(0) } else { heap.map() }?;
        Ok(Open { writer: self.inner()?, collection, variant, key: Raw::NULL })
    }

    fn tagged(self, variant: Option<&str>, value: Raw) -> Result {
        match variant {
            Some(variant) => Ok(self.runtime.heap().map_from([(variant, value)])?),
            None => Ok(value),
        }
    }
}

macro_rules! scalars {
    ($($method:ident: $kind:ty),+) => {$(
        fn $method(self, value: $kind) -> Result {
            Ok(value.into_raw(self.runtime)?)
        }
    )+};
}

impl<'a> Serializer for Writer<'a> {
    type Ok = Raw;
    type Error = Failure;
    type SerializeSeq = Open<'a>;
    type SerializeTuple = Open<'a>;
    type SerializeTupleStruct = Open<'a>;
    type SerializeTupleVariant = Open<'a>;
    type SerializeMap = Open<'a>;
    type SerializeStruct = Open<'a>;
    type SerializeStructVariant = Open<'a>;

    scalars!(serialize_i8: i8, serialize_i16: i16, serialize_i32: i32, serialize_i64: i64, serialize_i128: i128);
    scalars!(serialize_u8: u8, serialize_u16: u16, serialize_u32: u32, serialize_u64: u64, serialize_u128: u128);
    scalars!(serialize_bool: bool, serialize_f32: f32, serialize_f64: f64, serialize_char: char, serialize_str: &str);

    fn serialize_bytes(self, bytes: &[u8]) -> Result {
        Ok(self.runtime.heap().bytes(bytes)?)
    }

    fn serialize_none(self) -> Result {
        Ok(Raw::NULL)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Result {
        Ok(Raw::NULL)
    }

    fn serialize_unit_struct(self, _: &str) -> Result {
        Ok(Raw::NULL)
    }

    fn serialize_unit_variant(self, _: &str, _: u32, variant: &str) -> Result {
        self.serialize_str(variant)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &str, value: &T) -> Result {
        value.serialize(self.inner()?)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        variant: &str,
        value: &T,
    ) -> Result {
        self.tagged(Some(variant), value.serialize(self.inner()?)?)
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Open<'a>> {
        self.open(true, None)
    }

    fn serialize_tuple(self, _: usize) -> Result<Open<'a>> {
        self.open(true, None)
    }

    fn serialize_tuple_struct(self, _: &str, _: usize) -> Result<Open<'a>> {
        self.open(true, None)
    }

    fn serialize_tuple_variant(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Open<'a>> {
        self.open(true, Some(variant))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Open<'a>> {
        self.open(false, None)
    }

    fn serialize_struct(self, _: &str, _: usize) -> Result<Open<'a>> {
        self.open(false, None)
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Open<'a>> {
        self.open(false, Some(variant))
    }
}

/// Implements one of serde's traits for filling a collection, given its methods that add.
macro_rules! filling {
    ($($kind:ident { $(fn $method:ident($this:ident, $($name:ident: $named:ty)?; $item:ident) $body:block)+ })+) => {$(
        impl ser::$kind for Open<'_> {
            type Ok = Raw;
            type Error = Failure;

            $(fn $method<T: Serialize + ?Sized>(&mut self, $($name: $named,)? item: &T) -> Result<()> {
                let ($item, $this) = (item.serialize(self.writer)?, self);
                $body
            })+

            fn end(self) -> Result {
                self.writer.tagged(self.variant, self.collection)
            }
        }
    )+};
}

impl Open<'_> {
    fn push(&self, item: Raw) -> Result<()> {
        Ok(ops::push(&self.collection, item)?)
    }

    fn set_field(&self, name: &str, value: Raw) -> Result<()> {
        Ok(ops::set_field(&self.collection, &self.writer.runtime.heap().key(name)?, value)?)
    }
}

filling! {
    SerializeSeq { fn serialize_element(open,; item) { open.push(item) } }
    SerializeTuple { fn serialize_element(open,; item) { open.push(item) } }
    SerializeTupleStruct { fn serialize_field(open,; item) { open.push(item) } }
    SerializeTupleVariant { fn serialize_field(open,; item) { open.push(item) } }
    SerializeStruct { fn serialize_field(open, name: &'static str; value) { open.set_field(name, value) } }
    SerializeStructVariant { fn serialize_field(open, name: &'static str; value) { open.set_field(name, value) } }
    SerializeMap {
        fn serialize_key(open,; key) {
            open.key = key;
            Ok(())
        }
        fn serialize_value(open,; value) { Ok(ops::set_index(&open.collection, &open.key, value)?) }
    }
}
