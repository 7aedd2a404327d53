//! The hash table of a map used as a dictionary. It keeps insertion order.
#![deny(unsafe_code)]

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{Key, Tag, Value, ValueCell};

pub(super) struct Entry {
    /// Unset once the entry is removed.
    pub(super) key: Value,
    pub(super) value: ValueCell,
}

pub(super) struct Table {
    entries: Vec<Entry>,
    positions: HashTable<u32>,
    hasher: RandomState,
}

#[inline(always)]
fn hash(hasher: &RandomState, key: &Value) -> u64 {
    hasher.hash_one(key.long_text_hash().map_or(key.bits(), u64::from))
}

impl Table {
    pub(super) fn new(hasher: RandomState) -> Self {
        Self { entries: Vec::new(), positions: HashTable::new(), hasher }
    }

    /// What the heap is charged for a table with room for `capacity` entries.
    pub(super) fn bytes_for(capacity: usize) -> usize {
        size_of::<Self>() + capacity * (size_of::<Entry>() + 2 * size_of::<u32>())
    }

    pub(super) fn capacity(&self) -> usize {
        self.entries.capacity()
    }

    pub(super) fn len(&self) -> usize {
        self.positions.len()
    }

    pub(super) fn is_full(&self) -> bool {
        self.entries.len() == self.capacity()
    }

    /// Closes the gaps of removed entries and makes the room exactly `capacity`.
    pub(super) fn rebuild(&mut self, capacity: usize) {
        self.entries.retain(|entry| entry.key.tag() != Tag::Unset);
        self.entries.shrink_to(capacity);
        self.entries.reserve_exact(capacity - self.entries.len());
        self.positions = HashTable::with_capacity(capacity);
        (0..self.entries.len()).for_each(|position| self.index(position));
    }

    fn index(&mut self, position: usize) {
        let hash_at = |&position: &u32| hash(&self.hasher, &self.entries[position as usize].key);
        self.positions.insert_unique(hash_at(&(position as u32)), position as u32, hash_at);
    }

    #[inline]
    pub(super) fn find(&self, key: &Key) -> Option<&ValueCell> {
        let is_key = |&position: &u32| key.matches(&self.entries[position as usize].key);
        let position = self.positions.find(hash(&self.hasher, key.value()), is_key)?;
        Some(&self.entries[*position as usize].value)
    }

    /// Adds a key that is not there yet to a table that is not full.
    pub(super) fn add(&mut self, key: Key, value: Value) {
        self.entries.push(Entry { key: key.into_value(), value: ValueCell::new(value) });
        self.index(self.entries.len() - 1);
    }

    pub(super) fn remove(&mut self, key: &Key) -> Option<Value> {
        let is_key = |&position: &u32| key.matches(&self.entries[position as usize].key);
        let found = self.positions.find_entry(hash(&self.hasher, key.value()), is_key).ok()?;
        let entry = &mut self.entries[found.remove().0 as usize];
        entry.key = Value::UNSET;
        Some(entry.value.replace(Value::NULL))
    }

    /// Whether removed entries outnumber the others, so that walking the table is slow.
    pub(super) fn is_sparse(&self) -> bool {
        self.entries.len() > 2 * self.len() + 16
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| entry.key.tag() != Tag::Unset)
    }
}
