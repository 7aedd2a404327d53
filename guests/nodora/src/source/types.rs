//! Static types.

use std::collections::BTreeMap;
use std::fmt;

use serde_json::Value as Json;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Base {
    /// That of the input's fields and of lambdas' parameters.
    Unknown,
    Any,
    Null,
    Bool,
    Number,
    String,
    Object,
    Lambda,
}

/// A base within so many levels of arrays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Type {
    base: Base,
    arrays: usize,
}

impl From<Base> for Type {
    fn from(base: Base) -> Self {
        Self { base, arrays: 0 }
    }
}

impl Type {
    pub fn of_literal(literal: &Json) -> Self {
        Self::from(match literal {
            Json::Bool(_) => Base::Bool,
            Json::Number(_) => Base::Number,
            Json::String(_) => Base::String,
            _ => Base::Null,
        })
    }

    pub fn is(self, base: Base) -> bool {
        self == base.into()
    }

    /// Whether it passes every check.
    pub fn is_open(self) -> bool {
        self.is(Base::Unknown) || self.is(Base::Any)
    }

    pub fn may_be(self, base: Base) -> bool {
        self.is(base) || self.is_open()
    }

    pub fn array(self) -> Self {
        Self { arrays: self.arrays + 1, ..self }
    }

    /// The type of the items, if it may be an array.
    pub fn item(self) -> Option<Self> {
        let item = self.arrays.checked_sub(1).map(|arrays| Self { arrays, ..self });
        item.or(self.is_open().then_some(Base::Unknown.into()))
    }

    pub fn is_compatible(self, other: Self) -> bool {
        let shared = self.arrays.min(other.arrays);
        let [own, other] = [self, other].map(|ty| Self { arrays: ty.arrays - shared, ..ty });
        own == other || own.is_open() || other.is_open()
    }
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let base = format!("{:?}", self.base).to_lowercase();
        write!(out, "{}{base}{}", "array<".repeat(self.arrays), ">".repeat(self.arrays))
    }
}

/// What is known of an expression before it runs.
#[derive(Clone, Copy)]
pub(super) struct Known {
    pub ty: Type,
    /// The index of the literal that it traces back to.
    pub origin: Option<usize>,
}

impl<T: Into<Type>> From<T> for Known {
    fn from(ty: T) -> Self {
        Self { ty: ty.into(), origin: None }
    }
}

pub(super) enum Origin {
    /// A number, string, bool or null.
    Scalar(Json),
    Array(Vec<Known>),
    Object(BTreeMap<String, Known>),
    Lambda {
        param_count: usize,
        result: Type,
    },
}
