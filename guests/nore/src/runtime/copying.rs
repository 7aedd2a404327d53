//! Copying between NAUX's values and a module's memory. Recursion follows a type, whose depth is capped.

use naux::ErrorKind;
use naux_ext::{Fault, Result, Runtime, Value, View, ops};
use naux_ir::{MemoryAccess, Scalar};

use super::Session;
use super::bytes::lend;
use crate::layout::GENERAL;
use crate::shapes::{Field, Form, Shape};
use crate::types::{Integer, WORD};

#[derive(Clone, Copy)]
pub(super) struct Location {
    pub bank: u8,
    pub address: i64,
}

impl Location {
    fn plus(self, offset: i64) -> Self {
        Self { address: self.address.wrapping_add(offset), ..self }
    }

    fn of_field(self, field: &Field) -> Self {
        Self { bank: field.bank.unwrap_or(self.bank), ..self.plus(field.offset) }
    }
}

fn misfit(shape: &Shape, value: &Value) -> Fault {
    let expected = match &shape.form {
        Form::Bool => "a bool".into(),
        Form::Float => "a number".into(),
        Form::Int(_) => format!("a whole number that fits `{}`", shape.name),
        Form::Array(_, len) => format!("a list of length {len}"),
        Form::Slice(item) if is_byte(item) => "a text, bytes or a list".into(),
        Form::Slice(_) => "a list".into(),
        Form::Record(_) => format!("a map for `{}`", shape.name),
        Form::Enum(_) => format!("a variant of `{}`", shape.name),
    };
    let got = match value.as_list() {
        Some(list) => format!("a list of length {}", list.len()),
        None => ops::brief(value),
    };
    Fault::new(ErrorKind::Type, format!("expected {expected}, but got {got}"))
}

fn is_byte(shape: &Shape) -> bool {
    shape.form == Form::Int(Integer::U8)
}

/// A number or a bool in the form that lowered code expects.
pub(super) fn plain(shape: &Shape, value: &Value) -> Result<Value> {
    let fitting = match (&shape.form, value.view()) {
        (Form::Bool, View::Bool(bool)) => Some(bool.into()),
        (Form::Float, View::Number(number)) => Some(number.to_float().into()),
        (Form::Int(integer), View::Number(number)) => {
            number.whole().filter(|int| integer.range().contains(int)).map(Value::from)
        }
        _ => None,
    };
    fitting.ok_or_else(|| misfit(shape, value))
}

pub(super) struct Copier<'a> {
    pub runtime: &'a Runtime,
    pub session: &'a Session,
    /// The items of slices go into the arena after so many.
    pub kept_arenas: usize,
}

impl Copier<'_> {
    fn access(&self, location: Location, scalar: Scalar) -> MemoryAccess {
        MemoryAccess { scalar, bank: self.session.bank(location.bank), offset: 0 }
    }

    fn store(&self, location: Location, scalar: Scalar, number: Value) -> Result<()> {
        self.runtime.memory().store(
            self.access(location, scalar),
            &location.address.into(),
            &number,
        )
    }

    fn load(&self, location: Location, scalar: Scalar) -> Result<Value> {
        self.runtime.memory().load(self.access(location, scalar), &location.address.into())
    }

    fn load_word(&self, location: Location) -> Result<i64> {
        ops::expect_integer(&self.load(location, Scalar::I64)?)
    }

    pub fn write(&self, shape: &Shape, to: Location, value: &Value) -> Result<()> {
        self.runtime.meter.step()?;
        match (&shape.form, value.view()) {
            (Form::Bool, View::Bool(bool)) => self.store(to, Scalar::U32, i64::from(bool).into()),
            (Form::Int(integer), _) => self.store(to, integer.scalar(), plain(shape, value)?),
            (Form::Float, _) => self.store(to, Scalar::F64, plain(shape, value)?),
            (Form::Array(item, len), View::List(list)) if list.len() as i64 == *len => {
                self.write_items(item, to, list)
            }
            (Form::Slice(item), View::List(list)) => {
                self.write_items(item, self.new_slice(item, to, list.len())?, list)
            }
            (Form::Slice(item), View::Text(text)) if is_byte(item) => {
                self.write_bytes(item, to, text.as_str().as_bytes())
            }
            (Form::Slice(item), View::Bytes(bytes)) if is_byte(item) => {
                self.write_bytes(item, to, &bytes.to_vec())
            }
            (Form::Record(fields), View::Map(map)) => fields.iter().try_for_each(|field| {
                let value = map.get(&self.runtime.heap().key(&field.name)?).unwrap_or_default();
                let written = self.write(&field.shape, to.of_field(field), &value);
                written.map_err(|fault| fault.within(format_args!("field `{}`", field.name)))
            }),
            (Form::Enum(variants), view) => {
                let (name, data) = match view {
                    View::Map(map) if map.len() == 1 => {
                        let (key, data) = map.entries().swap_remove(0);
                        (key.into_value(), Some(data))
                    }
                    _ => (value.clone(), None),
                };
                let fits = |(own, payload): &(naux_ir::Name, Option<_>)| {
                    Some(&**own) == name.as_str() && payload.is_some() == data.is_some()
                };
                let tag = variants.iter().position(fits).ok_or_else(|| misfit(shape, value))?;
                if let (name, Some(payload), Some(data)) =
                    (&variants[tag].0, &variants[tag].1, &data)
                {
                    let written = self.write(payload, to.plus(WORD), data);
                    written.map_err(|fault| fault.within(format_args!("field `{name}`")))?;
                }
                self.store(to, Scalar::I64, (tag as i64).into())
            }
            _ => Err(misfit(shape, value)),
        }
    }

    /// Writes a slice of new room, and gives that.
    fn new_slice(&self, item: &Shape, to: Location, len: usize) -> Result<Location> {
        let size = item.size.saturating_mul(len as i64);
        let address =
            self.session.arenas.borrow_mut().append(self.runtime, self.kept_arenas, size)?;
        self.store(to, Scalar::I64, address.into())?;
        self.store(to.plus(WORD), Scalar::I64, (len as i64).into())?;
        Ok(Location { bank: GENERAL, address })
    }

    fn write_items(&self, item: &Shape, first: Location, list: &naux_ext::List) -> Result<()> {
        list.iter().zip(0..).try_for_each(|(value, index)| {
            let written = self.write(item, first.plus(index * item.size), &value);
            written.map_err(|fault| fault.within(format_args!("item {index}")))
        })
    }

    fn write_bytes(&self, byte: &Shape, to: Location, bytes: &[u8]) -> Result<()> {
        let address = self.new_slice(byte, to, bytes.len())?.address;
        lend(self.runtime, address, bytes.len() as i64, |room| room.copy_from_slice(bytes))
    }

    /// Where `earlier` is a list, bytes or a map that can hold the value, it is changed and given.
    pub fn read(&self, shape: &Shape, from: Location, earlier: &Value) -> Result<Value> {
        let heap = self.runtime.heap();
        self.runtime.meter.step()?;
        match &shape.form {
            Form::Bool => Ok((self.load(from, Scalar::U32)?.as_int() != Some(0)).into()),
            Form::Int(integer) => self.load(from, integer.scalar()),
            Form::Float => self.load(from, Scalar::F64),
            Form::Array(item, len) => self.read_items(item, from, *len, earlier),
            Form::Slice(item) => {
                let (address, len) = (self.load_word(from)?, self.load_word(from.plus(WORD))?);
                match is_byte(item) && earlier.as_list().is_none() {
                    true => self.read_bytes(address, len, earlier),
                    false => {
                        self.read_items(item, Location { bank: GENERAL, address }, len, earlier)
                    }
                }
            }
            Form::Record(fields) => {
                let map = earlier.as_map().map_or_else(|| heap.map(), |_| Ok(earlier.clone()))?;
                for field in fields {
                    let key = heap.key(&field.name)?;
                    let value = self.read(
                        &field.shape,
                        from.of_field(field),
                        &ops::get_field(&map, &key)?,
                    )?;
                    ops::expect_map(&map)?.set_field(&key, value)?;
                }
                Ok(map)
            }
            Form::Enum(variants) => match variants.get(self.load_word(from)? as usize) {
                Some((name, None)) => heap.text(name),
                Some((name, Some(payload))) => {
                    heap.map_from([(&**name, self.read(payload, from.plus(WORD), &Value::NULL)?)])
                }
                None => {
                    Err(Fault::value(format!("the memory holds no variant of `{}`", shape.name)))
                }
            },
        }
    }

    fn read_items(
        &self,
        item: &Shape,
        first: Location,
        len: i64,
        earlier: &Value,
    ) -> Result<Value> {
        let read = |index: i64, earlier: &Value| {
            self.read(item, first.plus(index.wrapping_mul(item.size)), earlier)
        };
        let Some(list) = earlier.as_list().filter(|list| list.len() as i64 == len) else {
            return self
                .runtime
                .heap()
                .try_list_from((0..len).map(|index| read(index, &Value::NULL)));
        };
        for index in 0..list.len() {
            list.set(index, read(index as i64, &list.get(index).unwrap_or_default())?)?;
        }
        Ok(earlier.clone())
    }

    /// Bytes are a text if they are UTF-8.
    fn read_bytes(&self, address: i64, len: i64, earlier: &Value) -> Result<Value> {
        let heap = self.runtime.heap();
        heap.check_room(len.max(0) as usize)?;
        let bytes = lend(self.runtime, address, len, |bytes| bytes.to_vec())?;
        match (earlier.as_bytes(), str::from_utf8(&bytes)) {
            (Some(own), _) if own.cells().len() == bytes.len() => {
                own.cells().iter().zip(bytes).for_each(|(cell, byte)| cell.set(byte));
                Ok(earlier.clone())
            }
            (None, Ok(text)) => heap.text(text),
            _ => heap.bytes(&bytes),
        }
    }
}
