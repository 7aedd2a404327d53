//! The table of a map used as a dictionary: entries in insertion order, after a head in one buffer.
//!
//! A small table is searched, and a larger one has an [`Index`]. A removed entry leaves a gap until
//! the table is next resized. No reference to an entry is held while the table gains or loses a key.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::mem::ManuallyDrop;

use foldhash::fast::RandomState;

use super::table_index::{FreeSlot, Index, place_of};
use super::text::fold_hash;
use super::{Heap, Key, Tag, Value, ValueCell, length};
use crate::Result;

/// The key is taken apart so that its hash fits where a value has padding.
#[repr(C)]
pub(super) struct Entry {
    /// `Unset` once the entry is removed.
    tag: Cell<Tag>,
    /// Zero until the key is first hashed.
    hash: Cell<u32>,
    bits: u64,
    pub(super) value: ValueCell,
}

impl Entry {
    /// An uncounted copy of the key, which is good until the entry is removed.
    #[inline(always)]
    pub(super) fn key(&self) -> ManuallyDrop<Value> {
        ManuallyDrop::new(Value::scalar(self.tag.get(), self.bits))
    }

    #[inline(always)]
    pub(super) fn is_removed(&self) -> bool {
        self.tag.get() == Tag::Unset
    }
}

/// Where a key that was not found would be indexed.
pub(super) enum Vacancy<'a> {
    Unindexed,
    Place(&'a Cell<u32>),
    Slot(FreeSlot<'a>, u32),
}

#[repr(C)]
pub(super) struct Table {
    index: Index,
    hasher: RandomState,
    /// The entries that have been written, removed ones too.
    used: Cell<u32>,
    len: Cell<u32>,
    capacity: u32,
}

const _: () = assert!(size_of::<Table>().is_multiple_of(align_of::<Entry>()));

/// The size of the buffer for `capacity` entries.
#[inline(always)]
fn bytes_for(capacity: usize) -> usize {
    size_of::<Table>() + capacity * size_of::<Entry>()
}

impl Table {
    /// An empty table that is laid out for the keys whose [`place_of`] is given.
    #[inline(always)]
    pub(super) fn allocate(
        heap: &Heap,
        capacity: usize,
        places_of_keys: impl Iterator<Item = usize>,
    ) -> Result<*mut Self> {
        let index = Index::new(heap, capacity, places_of_keys)?;
        // SAFETY: the index has no other owner, and a new buffer has room for the head.
        unsafe {
            let buffer = heap.allocate_buffer(bytes_for(capacity), false);
            let table = buffer.inspect_err(|_| index.free(heap))?.cast::<Self>();
            let (hasher, used, len) = (heap.hasher.clone(), Cell::new(0), Cell::new(0));
            table.write(Self { index, hasher, used, len, capacity: capacity as u32 });
            Ok(table)
        }
    }

    /// Closes the gaps and makes the room `capacity`, which must exceed the length. On failure the
    /// table stays as it was.
    ///
    /// # Safety
    /// `table` must come from `heap`. On success it is replaced by the result.
    pub(super) unsafe fn resize(
        heap: &Heap,
        table: *mut Self,
        capacity: usize,
    ) -> Result<*mut Self> {
        // SAFETY: by the contract. The table is whole during each allocation, and each entry ends
        // up in one place.
        unsafe {
            let (old_capacity, used) = ((*table).capacity as usize, (*table).position_count());
            let index = Index::new(heap, capacity, (*table).places_of_keys())?;
            let (old_bytes, bytes) = (bytes_for(old_capacity), bytes_for(capacity));
            let buffer = match capacity.cmp(&old_capacity) {
                std::cmp::Ordering::Less => heap.allocate_buffer(bytes, false),
                std::cmp::Ordering::Equal => Ok(table.cast()),
                std::cmp::Ordering::Greater => heap.grow_buffer(table.cast(), old_bytes, bytes),
            };
            let resized = buffer.inspect_err(|_| index.free(heap))?.cast::<Self>();
            let source = if capacity < old_capacity { table } else { resized };
            let old = source.read();
            old.index.free(heap);
            if old.len.get() as usize != used || source != resized {
                let (from, to) = (source.add(1).cast::<Entry>(), resized.add(1).cast::<Entry>());
                let kept = (0..used).filter(|&position| !(*from.add(position)).is_removed());
                kept.enumerate().for_each(|(new, old)| to.add(new).write(from.add(old).read()));
            }
            if source != resized {
                heap.free_buffer(source.cast(), old_bytes);
            }
            resized.write(Self { index, used: old.len.clone(), capacity: capacity as u32, ..old });
            (*resized).index_all();
            Ok(resized)
        }
    }

    /// A new table with the same keys and values.
    pub(super) fn copy(&self, heap: &Heap, capacity: usize) -> Result<*mut Self> {
        let copy = Self::allocate(heap, capacity, self.places_of_keys())?;
        // SAFETY: the table has just been made.
        let table = unsafe { &*copy };
        for entry in self.entries() {
            table.push(Value::clone(&entry.key()), entry.hash.get(), entry.value.get());
        }
        table.index_all();
        Ok(copy)
    }

    /// # Safety
    /// `table` must come from `heap`, and not be used again.
    #[inline(never)]
    pub(super) unsafe fn free(heap: &Heap, table: *mut Self) {
        // SAFETY: by the contract; the table owns a refcount of each key and value, and its index.
        unsafe {
            let entries = table.add(1).cast::<Entry>();
            for position in 0..(*table).position_count() {
                let entry = entries.add(position).read();
                drop(ManuallyDrop::into_inner(entry.key()));
            }
            (*table).index.free(heap);
            heap.free_buffer(table.cast(), bytes_for((*table).capacity as usize));
        }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        length(&self.len)
    }

    #[inline(always)]
    pub(super) fn position_count(&self) -> usize {
        length(&self.used)
    }

    /// Whether removed entries outnumber the others, so that walking the table is slow.
    #[inline(always)]
    pub(super) fn is_sparse(&self) -> bool {
        self.position_count() > 2 * self.len() + 16
    }

    #[inline(always)]
    fn first_entry(&self) -> *mut Entry {
        (std::ptr::from_ref(self) as usize + size_of::<Self>()) as *mut Entry
    }

    /// The entries by position, removed ones too.
    #[inline(always)]
    pub(super) fn positions(&self) -> &[Entry] {
        // SAFETY: that many entries have been written after the head.
        unsafe { std::slice::from_raw_parts(self.first_entry(), self.position_count()) }
    }

    #[inline(always)]
    pub(super) fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.positions().iter().filter(|entry| !entry.is_removed())
    }

    fn places_of_keys(&self) -> impl Iterator<Item = usize> {
        self.entries().map(|entry| place_of(&entry.key()))
    }

    #[inline(always)]
    fn hash(&self, key: &Value) -> u32 {
        key.long_text_hash().unwrap_or_else(|| fold_hash(self.hasher.hash_one(key.bits())))
    }

    /// The position of `key`, or where it would go.
    #[inline(always)]
    pub(super) fn search(&self, key: &Key) -> Result<usize, Vacancy<'_>> {
        let (tag, bits) = (key.value().tag(), key.value().bits());
        if let Some(place) = self.index.place(key.value()) {
            return (place.get() as usize).checked_sub(1).ok_or(Vacancy::Place(place));
        }
        if tag == Tag::Text {
            return self.search_long_text(key);
        }
        let is_key = |entry: &Entry| entry.bits == bits && entry.tag.get() == tag;
        if !self.index.exists() {
            return self.positions().iter().position(is_key).ok_or(Vacancy::Unindexed);
        }
        let hash = self.hash(key.value());
        let found = self.index.probe(hash, |at| self.positions().get(at).is_some_and(is_key));
        found.map_err(|slot| Vacancy::Slot(slot, hash))
    }

    #[inline(never)]
    fn search_long_text(&self, key: &Key) -> Result<usize, Vacancy<'_>> {
        let is_key = |entry: &Entry| key.matches(&entry.key());
        if !self.index.exists() {
            return self.positions().iter().position(is_key).ok_or(Vacancy::Unindexed);
        }
        let hash = self.hash(key.value());
        let has_hash = |at| self.positions().get(at).filter(|own: &&Entry| own.hash.get() == hash);
        let found = self.index.probe(hash, |at| has_hash(at).is_some_and(is_key));
        found.map_err(|slot| Vacancy::Slot(slot, hash))
    }

    #[inline(always)]
    pub(super) fn find(&self, key: &Key) -> Option<&ValueCell> {
        Some(&self.positions().get(self.search(key).ok()?)?.value)
    }

    /// Whether [`Self::add`] can fill `vacancy` without a resize.
    #[inline(always)]
    pub(super) fn has_room(&self, vacancy: &Vacancy) -> bool {
        self.used.get() < self.capacity
            && (self.index.has_room() || !matches!(vacancy, Vacancy::Slot(..)))
    }

    /// Adds the key for which a search has just given `vacancy`. There must be room.
    #[inline(always)]
    pub(super) fn add(&self, vacancy: Vacancy, key: &Key, value: Value) {
        let (position, mut hash) = (self.position_count(), 0);
        match vacancy {
            Vacancy::Unindexed => {}
            Vacancy::Place(place) => place.set(position as u32 + 1),
            Vacancy::Slot(slot, own_hash) => {
                hash = own_hash;
                self.index.occupy(slot, hash, position);
            }
        }
        self.push(key.value().clone(), hash, value);
    }

    /// Adds an entry without indexing it. `hash` may be zero.
    #[inline(always)]
    pub(super) fn push(&self, key: Value, hash: u32, value: Value) {
        assert!(self.used.get() < self.capacity);
        let (tag, bits) = key.into_parts();
        let entry =
            Entry { tag: tag.into(), hash: hash.into(), bits, value: ValueCell::new(value) };
        // SAFETY: the buffer has room for it.
        unsafe { self.first_entry().add(self.position_count()).write(entry) };
        self.used.set(self.used.get() + 1);
        self.len.set(self.len.get() + 1);
    }

    /// Fills the empty index of a table without gaps.
    pub(super) fn index_all(&self) {
        if !self.index.exists() {
            return;
        }
        for (position, entry) in self.positions().iter().enumerate() {
            if let Some(place) = self.index.place(&entry.key()) {
                place.set(position as u32 + 1);
                continue;
            }
            if entry.hash.get() == 0 {
                entry.hash.set(self.hash(&entry.key()));
            }
            if let Err(slot) = self.index.probe(entry.hash.get(), |_| false) {
                self.index.occupy(slot, entry.hash.get(), position);
            }
        }
    }

    /// Takes `key` out, and gives the table's own key and its value.
    pub(super) fn remove(&self, key: &Key) -> Option<(Value, Value)> {
        let (position, entries) = (self.search(key).ok()?, self.positions());
        if let Some(place) = self.index.place(key.value()) {
            place.set(0);
        } else if self.index.exists() {
            self.index.vacate(position, |position| entries[position].hash.get());
        }
        let entry = &entries[position];
        let removed = (ManuallyDrop::into_inner(entry.key()), entry.value.replace(Value::NULL));
        entry.tag.set(Tag::Unset);
        self.len.set(self.len.get() - 1);
        if position + 1 == entries.len() {
            self.used.set(position as u32);
        }
        Some(removed)
    }
}
