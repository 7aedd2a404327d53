//! Where values lie, and which places may be the same.

use naux_vm::value::{List, Tag, TagSet};

/// A set of alias classes, or regions: parts of memory that never overlap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct AliasSet(pub u64);

impl AliasSet {
    /// What never changes.
    pub const NONE: Self = Self(0);
    /// A list's kinds and the addresses of its items.
    pub const LIST_STORAGE: Self = Self(1);
    pub const LIST_LENGTH: Self = Self(1 << 1);
    /// Which keys a map has, and where its values are.
    pub const MAP_KEYS: Self = Self(1 << 2);
    pub const BYTES: Self = Self(1 << 3);
    pub const ITEMS: Self = Self(0xF << 4);
    pub const VARIABLES: Self = Self(0xFF_FFFF << 8);
    pub const FIELDS: Self = Self(0xFFFF_FFFF << 32);
    /// The banks of byte memory. A language has those or maps, so they can share their numbers.
    pub const BANKS: Self = Self::FIELDS;
    pub const LISTS: Self = Self::LIST_STORAGE.union(Self::LIST_LENGTH).union(Self::ITEMS);
    /// A list that becomes mixed takes its items along to that region.
    pub const GROWN_LIST: Self =
        Self::LIST_STORAGE.union(Self::LIST_LENGTH).union(Storage::Mixed.region());
    pub const MAPS: Self = Self::MAP_KEYS.union(Self::FIELDS);
    pub const COLLECTIONS: Self = Self::LISTS.union(Self::MAPS).union(Self::BYTES);
    pub const ALL: Self = Self(u64::MAX);

    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// The numbers of the regions.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        let rest = |&bits: &u64| Some(bits & bits.wrapping_sub(1));
        let sets = std::iter::successors(Some(self.0), rest).take_while(|&bits| bits != 0);
        sets.map(|bits| bits.trailing_zeros() as usize)
    }

    /// One of these regions, for the name with this number. Only many names have to share.
    pub fn numbered(self, number: usize) -> Self {
        Self(1 << (self.0.trailing_zeros() + number as u32 % self.0.count_ones()))
    }
}

/// How a list is known to keep its items.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Storage {
    /// All have this tag.
    Uniform(Tag),
    Mixed,
    /// The list's kind tells.
    Either,
}

impl Storage {
    pub fn for_kinds(kinds: TagSet) -> Self {
        match kinds.single() {
            Some(List::MIXED) => Self::Mixed,
            Some(tag) => Self::Uniform(tag),
            None => Self::Either,
        }
    }

    const fn region(self) -> AliasSet {
        match self {
            Self::Uniform(Tag::Int) => AliasSet(1 << 4),
            Self::Uniform(Tag::Float) => AliasSet(1 << 5),
            Self::Uniform(_) => AliasSet(1 << 6),
            Self::Mixed => AliasSet(1 << 7),
            Self::Either => AliasSet::ITEMS,
        }
    }
}

/// Where a value lies. The first argument is always the object that keeps the place alive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    /// `[owner, address]`.
    At { offset: i32, region: AliasSet },
    /// `[map, address of its values]`.
    Field { position: u16, region: AliasSet },
    /// `[list, index, payloads]`, then the tags unless it is uniform, then for `Either` the kind.
    Item(Storage),
}

impl Place {
    pub fn region(self) -> AliasSet {
        match self {
            Self::At { region, .. } | Self::Field { region, .. } => region,
            Self::Item(storage) => storage.region(),
        }
    }
}
