//! The table of a map used as a dictionary: entries in insertion order, and ways to find them.
//!
//! A small table is searched. In a larger one, integer keys that lie densely from zero on index an
//! array of positions, and all other keys are hashed.
#![deny(unsafe_code)]

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{Key, Tag, Value, ValueCell};

/// The largest capacity at which entries are searched.
const MOST_SEARCHED: usize = 8;
/// The array of positions has at most this many places for each key in it.
const PLACES_PER_KEY: usize = 8;
const ABSENT: u32 = u32::MAX;

pub(super) struct Entry {
    /// Unset once the entry is removed.
    pub(super) key: Value,
    pub(super) value: ValueCell,
}

pub(super) struct Table {
    entries: Vec<Entry>,
    direct: Box<[u32]>,
    hashed: HashTable<u32>,
    hasher: RandomState,
    len: usize,
}

#[inline(always)]
fn hash(hasher: &RandomState, key: &Value) -> u64 {
    hasher.hash_one(key.long_text_hash().map_or(key.bits(), u64::from))
}

/// Where `key` belongs in an array of positions that is long enough.
#[inline(always)]
fn place(key: &Value) -> usize {
    key.as_int().and_then(|int| usize::try_from(int).ok()).unwrap_or(usize::MAX)
}

impl Table {
    pub(super) fn new(hasher: RandomState) -> Self {
        let (entries, direct, hashed) = Default::default();
        Self { entries, direct, hashed, hasher, len: 0 }
    }

    /// What the heap is charged for a table with room for `capacity` entries.
    pub(super) fn bytes_for(capacity: usize) -> usize {
        size_of::<Self>() + capacity * (size_of::<Entry>() + PLACES_PER_KEY / 2 * size_of::<u32>())
    }

    pub(super) fn capacity(&self) -> usize {
        self.entries.capacity()
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn position_count(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn is_full(&self) -> bool {
        self.entries.len() == self.capacity()
    }

    #[inline(always)]
    fn is_searched(&self) -> bool {
        self.capacity() <= MOST_SEARCHED
    }

    /// Closes the gaps of removed entries and makes the room exactly `capacity`.
    pub(super) fn rebuild(&mut self, capacity: usize) {
        (self.direct, self.hashed) = Default::default();
        if self.len < self.entries.len() {
            self.entries.retain(|entry| entry.key.tag() != Tag::Unset);
        }
        self.entries.shrink_to(capacity);
        self.entries.reserve_exact(capacity - self.entries.len());
        if !self.is_searched() {
            let (places, keys) = self.dense_start();
            self.direct = vec![ABSENT; places].into();
            self.hashed = HashTable::with_capacity(capacity.min(2 * (self.len - keys)));
            (0..self.len).for_each(|position| self.index(position));
        }
    }

    /// The length for the array of positions, and how many keys it then holds.
    fn dense_start(&self) -> (usize, usize) {
        let mut by_width = [0; usize::BITS as usize + 1];
        for entry in &self.entries {
            by_width[(usize::BITS - place(&entry.key).leading_zeros()) as usize] += 1;
        }
        let (mut best, mut keys) = ((0, 0), 0);
        for (width, count) in by_width.into_iter().enumerate().take(u32::BITS as usize - 1) {
            keys += count;
            // Where it can, it leaves room for keys that go on counting up.
            let mut sizes = [2 << width, 1 << width].into_iter().filter(|_| count > 0);
            if let Some(places) = sizes.find(|places| places / PLACES_PER_KEY <= keys) {
                best = (places, keys);
            }
        }
        best
    }

    #[inline]
    fn index(&mut self, position: usize) {
        let hash_at = |&position: &u32| hash(&self.hasher, &self.entries[position as usize].key);
        match self.direct.get_mut(place(&self.entries[position].key)) {
            Some(place) => *place = position as u32,
            None => {
                self.hashed.insert_unique(hash_at(&(position as u32)), position as u32, hash_at);
            }
        }
    }

    #[inline(always)]
    fn position(&self, key: &Key) -> Option<usize> {
        match self.direct.get(place(key.value())) {
            Some(&position) => (position != ABSENT).then_some(position as usize),
            None => self.search(key),
        }
    }

    #[inline(never)]
    fn search(&self, key: &Key) -> Option<usize> {
        if self.is_searched() {
            return self.entries.iter().position(|entry| key.matches(&entry.key));
        }
        let is_key = |&position: &u32| key.matches(&self.entries[position as usize].key);
        self.hashed.find(hash(&self.hasher, key.value()), is_key).map(|&found| found as usize)
    }

    #[inline(always)]
    pub(super) fn find(&self, key: &Key) -> Option<&ValueCell> {
        Some(&self.entries.get(self.position(key)?)?.value)
    }

    /// Removed entries have positions too.
    #[inline(always)]
    pub(super) fn entry(&self, position: usize) -> Option<&Entry> {
        self.entries.get(position)
    }

    /// Adds a key that is not there yet to a table that is not full.
    #[inline]
    pub(super) fn add(&mut self, key: Key, value: Value) {
        self.entries.push(Entry { key: key.into_value(), value: ValueCell::new(value) });
        self.len += 1;
        if !self.is_searched() {
            self.index(self.entries.len() - 1);
        }
    }

    pub(super) fn remove(&mut self, key: &Key) -> Option<Value> {
        let position = self.position(key)?;
        if let Some(place) = self.direct.get_mut(place(key.value())) {
            *place = ABSENT;
        } else if let Ok(found) =
            self.hashed.find_entry(hash(&self.hasher, key.value()), |&own| own as usize == position)
        {
            found.remove();
        }
        self.len -= 1;
        let entry = &mut self.entries[position];
        entry.key = Value::UNSET;
        Some(entry.value.replace(Value::NULL))
    }

    /// Whether removed entries outnumber the others, so that walking the table is slow.
    pub(super) fn is_sparse(&self) -> bool {
        self.entries.len() > 2 * self.len + 16
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| entry.key.tag() != Tag::Unset)
    }
}
