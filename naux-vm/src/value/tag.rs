//! The tags that tell values apart, and sets of them.

use std::fmt;
use std::ops::{BitAnd, BitOr, BitOrAssign};

use naux_ir::Type;

/// The form of a value. Tags from [`Tag::FIRST_COUNTED`] on have a counted object as payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[repr(u8)]
pub enum Tag {
    /// A variable without a value. Programs never get hold of it.
    Unset,
    /// `null`.
    Null,
    /// `false`. Bools need no payload, so a list of them touches one byte an item.
    False,
    /// `true`.
    True,
    /// An integer.
    Int,
    /// A float.
    Float,
    /// A text of up to seven bytes, inside the payload. Such a text never has the tag `Text`.
    ShortText,
    /// A builtin as a value.
    Builtin,
    /// A longer text.
    Text,
    /// Bytes.
    Bytes,
    /// A list.
    List,
    /// A map.
    Map,
    /// A bytecode function with its captured cells.
    Closure,
    /// A variable that closures share.
    Cell,
    /// Anything that implements [`super::Object`].
    Object,
}

impl Tag {
    /// The lowest tag whose payload is a counted object.
    pub const FIRST_COUNTED: Self = Self::Text;

    /// Every tag, in order.
    pub const ALL: [Self; 15] = {
        use Tag::*;
        [
            Unset, Null, False, True, Int, Float, ShortText, Builtin, Text, Bytes, List, Map,
            Closure, Cell, Object,
        ]
    };

    /// Whether the payload is a counted object.
    #[inline(always)]
    pub const fn is_counted(self) -> bool {
        self as u8 >= Self::FIRST_COUNTED as u8
    }

    /// Whether the payload is an object that can refer to others, and so be part of a cycle.
    #[inline(always)]
    pub(super) const fn is_container(self) -> bool {
        self as u8 >= Self::List as u8
    }

    /// The name that `type_of` gives, unless the object has its own.
    pub const fn type_name(self) -> Option<&'static str> {
        Some(match self {
            Self::Unset | Self::Null | Self::Cell => "null",
            Self::False | Self::True => "bool",
            Self::Int | Self::Float => "number",
            Self::ShortText | Self::Text => "text",
            Self::Bytes => "bytes",
            Self::List => "list",
            Self::Map => "map",
            Self::Builtin | Self::Closure => "fn",
            Self::Object => return None,
        })
    }

    /// Whether the payload means anything.
    #[inline(always)]
    pub const fn has_payload(self) -> bool {
        self as u8 >= Self::Int as u8
    }
}

/// A set of tags: what a site has seen, or what a value may be.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct TagSet(u16);

impl TagSet {
    /// No tag.
    pub const EMPTY: Self = Self(0);
    /// Every tag.
    pub const ALL: Self = Self((1 << Tag::ALL.len()) - 1);
    /// Every tag but `Unset`.
    pub const VALUE: Self = Self::ALL.without(Self::of(Tag::Unset));
    /// Both bools.
    pub const BOOL: Self = Self::of(Tag::False).with(Tag::True);
    /// Both forms of numbers.
    pub const NUMBER: Self = Self::of(Tag::Int).with(Tag::Float);
    /// Both forms of texts.
    pub const TEXT: Self = Self::of(Tag::ShortText).with(Tag::Text);
    /// The tags of counted objects.
    pub const COUNTED: Self = Self::ALL.without(Self((1 << Tag::FIRST_COUNTED as u8) - 1));

    /// The set of one tag.
    pub const fn of(tag: Tag) -> Self {
        Self(1 << tag as u8)
    }

    /// This set and one more tag.
    pub const fn with(self, tag: Tag) -> Self {
        Self(self.0 | Self::of(tag).0)
    }

    /// The tags that are not in `other`.
    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Bit `n` stands for the tag with number `n`.
    pub const fn bits(self) -> u16 {
        self.0
    }

    /// Whether there is no tag.
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether the tag is in the set.
    pub const fn has(self, tag: Tag) -> bool {
        self.meets(Self::of(tag))
    }

    /// Whether the sets have a tag in common.
    pub const fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether there is a tag, and `other` has all of them.
    pub const fn within(self, other: Self) -> bool {
        !self.is_empty() && self.without(other).is_empty()
    }

    /// Whether this tag is the only one.
    pub const fn is(self, tag: Tag) -> bool {
        self.0 == Self::of(tag).0
    }

    /// The tag, if there is exactly one.
    pub fn single(self) -> Option<Tag> {
        self.0.is_power_of_two().then(|| Tag::ALL[self.0.trailing_zeros() as usize])
    }

    /// The tags, in order.
    pub fn iter(self) -> impl Iterator<Item = Tag> {
        Tag::ALL.into_iter().filter(move |&tag| self.has(tag))
    }
}

impl From<Type> for TagSet {
    fn from(wanted: Type) -> Self {
        match wanted {
            Type::Null => Self::of(Tag::Null),
            Type::Bool => Self::BOOL,
            Type::Int => Self::of(Tag::Int),
            Type::Float => Self::of(Tag::Float),
            Type::Text => Self::TEXT,
            Type::Bytes => Self::of(Tag::Bytes),
            Type::List => Self::of(Tag::List),
            Type::Map => Self::of(Tag::Map),
        }
    }
}

impl BitOr for TagSet {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for TagSet {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOrAssign<Tag> for TagSet {
    fn bitor_assign(&mut self, tag: Tag) {
        *self = self.with(tag);
    }
}

impl fmt::Debug for TagSet {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_set().entries(self.iter()).finish()
    }
}
