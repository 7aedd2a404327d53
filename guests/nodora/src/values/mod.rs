//! Nodora's values as the vm's.
//!
//! Undefined is the vm's `null`, which a missing field gives by itself. Every number is a float,
//! and that leaves an integer free to stand for Nodora's own `null`. No value ever changes.

mod equality;
pub(crate) mod from_json;
pub(crate) mod to_json;

pub(crate) use equality::equal;
use naux_ext::{Fault, List, Map, Result, Tag, Value};

pub(crate) const UNDEFINED: Value = Value::NULL;
/// What recursion over a value may reach. Only a fold can build anything deeper than an input.
const DEEPEST: usize = 256;

pub(crate) fn null() -> Value {
    0_i64.into()
}

pub(crate) fn is_undefined(value: &Value) -> bool {
    value.tag() == Tag::Null
}

/// A value taken apart by its type in Nodora.
#[derive(Clone, Copy)]
pub(crate) enum Datum<'a> {
    Undefined,
    Null,
    Bool(bool),
    Number(f64),
    String(&'a str),
    Array(&'a List),
    Object(&'a Map),
    Lambda,
}

impl<'a> Datum<'a> {
    #[inline]
    pub fn of(value: &'a Value) -> Self {
        let datum = match value.tag() {
            Tag::Null => Some(Self::Undefined),
            Tag::Int => Some(Self::Null),
            Tag::False | Tag::True => Some(Self::Bool(value.tag() == Tag::True)),
            Tag::Float => value.as_float().map(Self::Number),
            Tag::List => value.as_list().map(Self::Array),
            Tag::Map => value.as_map().map(Self::Object),
            _ => value.as_str().map(Self::String),
        };
        datum.unwrap_or(Self::Lambda)
    }

    /// The type with its article.
    pub fn describe(self) -> &'static str {
        match self {
            Self::Undefined => "undefined",
            Self::Null => "null",
            Self::Bool(_) => "a bool",
            Self::Number(_) => "a number",
            Self::String(_) => "a string",
            Self::Array(_) => "an array",
            Self::Object(_) => "an object",
            Self::Lambda => "a lambda",
        }
    }
}

#[cold]
pub(crate) fn wrong_type(expected: &str, got: &Value) -> Fault {
    let message = format!("expected {expected}, but got {}", Datum::of(got).describe());
    Fault::new(naux_ir::ErrorKind::Type, message)
}

/// The depth of the items of a collection at `depth`.
#[inline]
pub(crate) fn deeper(depth: usize) -> Result<usize> {
    if depth >= DEEPEST {
        return Err(Fault::limit(format!("a value is nested more than {DEEPEST} deep")));
    }
    Ok(depth + 1)
}

/// The keys, which are all strings, and the values, in the order of the keys' bytes.
pub(crate) fn sorted_entries(object: &Map) -> Vec<(Value, Value)> {
    let entries = object.entries().into_iter().map(|(key, value)| (key.into_value(), value));
    let mut entries: Vec<_> = entries.collect();
    entries.sort_unstable_by(|a, b| a.0.as_str().cmp(&b.0.as_str()));
    entries
}
