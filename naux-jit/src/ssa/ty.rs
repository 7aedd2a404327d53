//! What is known about a value, which also decides how it lies in machine registers.

use naux_vm::value::{Tag, TagSet};

/// The integers of a [`Ty::Num`] are at most this large, so float arithmetic on them is exact
/// wherever its result is in that range too.
pub(crate) const NUM_INT_LIMIT: i64 = 1 << 52;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Ty {
    /// No value.
    Void,
    Bool,
    /// An integer, or a machine word such as an address.
    Int,
    Float,
    /// A float or a small integer: a tag, and a float in both cases. A variable that starts as `0`
    /// and then holds floats thus stays in a float register.
    Num,
    /// A tag, which is a constant if the set has one, and a payload.
    Tagged(TagSet),
}

impl Ty {
    pub const ANY: Self = Self::Tagged(TagSet::VALUE);

    /// The type that holds exactly the values with these tags.
    pub fn of(tags: TagSet) -> Self {
        match tags.single() {
            Some(Tag::Int) => Self::Int,
            Some(Tag::Float) => Self::Float,
            _ if tags.within(TagSet::BOOL) => Self::Bool,
            _ => Self::Tagged(tags),
        }
    }

    pub fn only(tag: Tag) -> Self {
        Self::of(TagSet::of(tag))
    }

    /// As [`Self::of`], speculating that integers among floats are small.
    pub fn speculated(tags: TagSet) -> Self {
        if tags == TagSet::NUMBER { Self::Num } else { Self::of(tags) }
    }

    pub fn tags(self) -> TagSet {
        match self {
            Self::Void => TagSet::EMPTY,
            Self::Bool => TagSet::BOOL,
            Self::Int => TagSet::of(Tag::Int),
            Self::Float => TagSet::of(Tag::Float),
            Self::Num => TagSet::NUMBER,
            Self::Tagged(tags) => tags,
        }
    }

    pub fn is(self, tag: Tag) -> bool {
        self.tags().is(tag)
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Int | Self::Float | Self::Num)
    }

    pub fn may_be_counted(self) -> bool {
        self.tags().meets(TagSet::COUNTED)
    }

    /// Whether every value of `other` can be held as this type, with no check.
    pub fn holds(self, other: Self) -> bool {
        match self {
            Self::Num => matches!(other, Self::Num | Self::Float),
            _ => other.tags().within(self.tags()),
        }
    }

    /// The type for values of both. With `may_speculate`, it may need a check of the integers.
    pub fn join(self, other: Self, may_speculate: bool) -> Self {
        match () {
            _ if self.holds(other) => self,
            _ if may_speculate && self.is_number() && other.is_number() => Self::Num,
            _ => Self::of(self.tags() | other.tags()),
        }
    }
}
