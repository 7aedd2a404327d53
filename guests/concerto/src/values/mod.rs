//! Concerto's values as the vm's.
//!
//! Nil, bools, numbers, strings, arrays and maps are the vm's own. All else is a *record*: a map
//! with a [`Kind`], whose parts have keys of one sign. A program's own key is never one of those,
//! since it is stored escaped. No value is changed while anything else holds it.

mod display;
mod equality;
pub(crate) mod json;

use std::borrow::Cow;

use naux_ext::{Fault, Heap, Key, List, Map, Object, Result, Value, View};
use naux_ir::ErrorKind;
use naux_ir::number::Number;

pub(crate) use display::{brief, display};
pub(crate) use equality::equal;

pub(crate) const KIND: char = '#';
pub(crate) const NAME: char = '@';
/// A payload, a closure's captures, a variant's fields, or whether a range is inclusive.
pub(crate) const VALUE: char = '=';
pub(crate) const START: char = '<';
pub(crate) const END: char = '>';
/// The length of a range.
pub(crate) const COUNT: char = '*';
const PARTS: [char; 6] = [KIND, NAME, VALUE, START, END, COUNT];
const ESCAPE: char = '\\';

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Struct,
    Ok,
    Err,
    Some,
    None,
    Range,
    Function,
    /// Of an enum, with data.
    Variant,
    Thunk,
    Agent,
    Model,
    Database,
    HashMap,
    Pipeline,
    Schema,
    Ledger,
    Memory,
    /// A model with the settings of its calls.
    Builder,
}

/// In the order of the enum, each with its type's name and the word that shows it.
const KINDS: [(Kind, &str, &str); 18] = [
    (Kind::Struct, "", ""),
    (Kind::Ok, "Result", "Ok"),
    (Kind::Err, "Result", "Err"),
    (Kind::Some, "Option", "Some"),
    (Kind::None, "Option", "None"),
    (Kind::Range, "Range", ""),
    (Kind::Function, "Function", "fn"),
    (Kind::Variant, "", ""),
    (Kind::Thunk, "Thunk", "thunk"),
    (Kind::Agent, "AgentRef", "agent"),
    (Kind::Model, "ModelRef", "model"),
    (Kind::Database, "DatabaseRef", "db"),
    (Kind::HashMap, "HashMapRef", "hashmap"),
    (Kind::Pipeline, "PipelineRef", "pipeline"),
    (Kind::Schema, "SchemaRef", "schema"),
    (Kind::Ledger, "LedgerRef", "ledger"),
    (Kind::Memory, "MemoryRef", "memory"),
    (Kind::Builder, "ModelBuilder", "builder"),
];

impl Kind {
    pub fn word(self) -> &'static str {
        KINDS[self as usize].2
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Record<'a>(pub &'a Map);

impl Record<'_> {
    #[inline]
    pub fn part(self, key: char) -> Value {
        Key::borrow(&key.into()).and_then(|key| self.0.get(key)).unwrap_or_default()
    }

    pub fn name(self) -> String {
        self.part(NAME).as_str().unwrap_or_default().into()
    }

    pub fn int(self, key: char) -> i64 {
        self.part(key).as_int().unwrap_or_default()
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Datum<'a> {
    Nil,
    Bool(bool),
    Int(i64),
    Float(f64),
    String(&'a str),
    Array(&'a List),
    Map(&'a Map),
    Record(Kind, Record<'a>),
}

impl<'a> Datum<'a> {
    #[inline]
    pub fn of(value: &'a Value) -> Self {
        match value.view() {
            View::Bool(bool) => Self::Bool(bool),
            View::Number(Number::Int(int)) => Self::Int(int),
            View::Number(Number::Float(float)) => Self::Float(float),
            View::Text(text) => Self::String(text.as_str()),
            View::List(list) => Self::Array(list),
            View::Map(map) => {
                match Record(map).part(KIND).as_int().and_then(|kind| KINDS.get(kind as usize)) {
                    Some(&(kind, ..)) => Self::Record(kind, Record(map)),
                    None => Self::Map(map),
                }
            }
            _ => Self::Nil,
        }
    }

    pub fn type_name(self) -> Cow<'static, str> {
        Cow::Borrowed(match self {
            Self::Nil => "Nil",
            Self::Bool(_) => "Bool",
            Self::Int(_) => "Int",
            Self::Float(_) => "Float",
            Self::String(_) => "String",
            Self::Array(_) => "Array",
            Self::Map(_) => "Map",
            Self::Record(Kind::Struct, record) => return record.name().into(),
            Self::Record(Kind::Variant, record) => {
                return enum_name(&record.name()).to_owned().into();
            }
            Self::Record(kind, _) => KINDS[kind as usize].1,
        })
    }

    pub fn is_truthy(self) -> bool {
        match self {
            Self::Nil | Self::Record(Kind::Err | Kind::None, _) => false,
            Self::Bool(bool) => bool,
            Self::Int(int) => int != 0,
            Self::Float(float) => float != 0.0,
            Self::String(text) => !text.is_empty(),
            Self::Array(array) => !array.is_empty(),
            Self::Map(map) => !map.is_empty(),
            Self::Record(..) => true,
        }
    }

    pub fn to_float(self) -> Option<f64> {
        match self {
            Self::Int(int) => Some(int as f64),
            Self::Float(float) => Some(float),
            _ => None,
        }
    }
}

pub(crate) fn enum_name(variant: &str) -> &str {
    variant.rsplit_once("::").map_or(variant, |(owner, _)| owner)
}

/// Whether a key is the sign of a part, after any escapes.
fn is_like_a_part(key: &str) -> bool {
    key.trim_start_matches(ESCAPE).strip_prefix(PARTS) == Some("")
}

pub(crate) fn stored_key(key: &str) -> Cow<'_, str> {
    if is_like_a_part(key) { format!("{ESCAPE}{key}").into() } else { key.into() }
}

/// The stored form of a key that is a string.
pub(crate) fn key(heap: &Heap, text: &Value) -> Result<Key> {
    match text.as_str().map(stored_key) {
        Some(Cow::Owned(escaped)) => heap.key(&escaped),
        _ => Key::new(text),
    }
}

/// The entries of a map or the fields of a struct, in order.
pub(crate) fn entries(map: &Map) -> Vec<(String, Value)> {
    let entry = |(key, value): (Key, Value)| {
        let key = key.value().as_str()?;
        Some((if is_like_a_part(key) { key.strip_prefix(ESCAPE)? } else { key }.to_owned(), value))
    };
    map.entries().into_iter().filter_map(entry).collect()
}

pub(crate) fn new_map<K: AsRef<str>>(
    heap: &Heap,
    entries: impl IntoIterator<Item = (K, Value)>,
) -> Result<Value> {
    let value = heap.map()?;
    let map = naux_ext::ops::expect_map(&value)?;
    for (name, item) in entries {
        map.insert(&heap.key(&stored_key(name.as_ref()))?, item)?;
    }
    Ok(value)
}

/// Makes a new map a record.
fn with_parts(
    value: Value,
    kind: Kind,
    parts: impl IntoIterator<Item = (char, Value)>,
) -> Result<Value> {
    let map = naux_ext::ops::expect_map(&value)?;
    for (part, item) in parts.into_iter().chain([(KIND, (kind as i64).into())]) {
        map.set_field(&Key::new(&part.into())?, item)?;
    }
    Ok(value)
}

pub(crate) fn new_record(
    heap: &Heap,
    kind: Kind,
    parts: impl IntoIterator<Item = (char, Value)>,
) -> Result<Value> {
    with_parts(heap.map()?, kind, parts)
}

pub(crate) fn new_struct<K: AsRef<str>>(
    heap: &Heap,
    name: &str,
    fields: impl IntoIterator<Item = (K, Value)>,
) -> Result<Value> {
    with_parts(new_map(heap, fields)?, Kind::Struct, [(NAME, heap.text(name)?)])
}

pub(crate) fn wrap(heap: &Heap, kind: Kind, payload: Value) -> Result<Value> {
    new_record(heap, kind, [(VALUE, payload)])
}

pub(crate) fn option(heap: &Heap, value: Option<Value>) -> Result<Value> {
    match value {
        Some(value) => wrap(heap, Kind::Some, value),
        None => new_record(heap, Kind::None, []),
    }
}

/// What may fail with a message for the program to handle.
pub(crate) type Attempt<T = Value> = std::result::Result<T, String>;

pub(crate) fn result(heap: &Heap, attempt: Attempt) -> Result<Value> {
    match attempt {
        Ok(value) => wrap(heap, Kind::Ok, value),
        Err(message) => wrap(heap, Kind::Err, heap.text(&message)?),
    }
}

pub(crate) fn type_fault(message: String) -> Fault {
    Fault::new(ErrorKind::Type, message)
}

pub(crate) fn wrong_type(expected: &str, got: &Value) -> Fault {
    type_fault(format!("expected {expected}, but got {}", Datum::of(got).type_name()))
}

/// A thrown value on its way, which an error shows as Concerto would.
pub(crate) struct Thrown(pub Value);

impl Object for Thrown {
    fn type_name(&self) -> &'static str {
        "thrown"
    }

    fn display(&self) -> String {
        format!("unhandled error: {}", brief(&self.0))
    }
}

pub(crate) fn throw(heap: &Heap, value: Value) -> Fault {
    heap.object(Thrown(value)).map_or_else(|fault| fault, Fault::thrown)
}
