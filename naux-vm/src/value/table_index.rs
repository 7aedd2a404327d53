//! The index of a table that is too large to search: from a key to the position of its entry.
//!
//! Integer keys that lie densely from zero on index an array of places. All other keys are hashed
//! into slots, with linear probing. A word of either kind is zero, or a position plus one. A slot
//! keeps bits of the hash above that, so that a probe seldom reads an entry in vain.

use std::cell::Cell;
use std::ptr::NonNull;

use super::{Heap, Value};
use crate::Result;

/// The largest capacity at which a table has no index.
const MOST_SEARCHED: usize = 8;
/// The array of places has at most this many for each key in it.
const PLACES_PER_KEY: usize = 8;

pub(super) struct Index {
    /// The places, then the slots.
    words: NonNull<Cell<u32>>,
    places: u32,
    /// A power of two, or zero if there is no index.
    slots: u32,
    /// The bits of a word that hold the position.
    position_mask: u32,
    /// How many more keys the slots take. They stay at least half empty, so every probe ends.
    room: Cell<u32>,
}

/// The free slot at which a probe has ended.
pub(super) type FreeSlot<'a> = &'a Cell<u32>;

/// Where `key` belongs in an array of places that is long enough.
#[inline(always)]
pub(super) fn place_of(key: &Value) -> usize {
    key.as_int().and_then(|int| usize::try_from(int).ok()).unwrap_or(usize::MAX)
}

/// The length for the array of places, and how many of the keys are then left to hash.
fn dense_start(places_of_keys: impl Iterator<Item = usize>) -> (usize, usize) {
    let mut by_width = [0; usize::BITS as usize + 1];
    for place in places_of_keys {
        by_width[(usize::BITS - place.leading_zeros()) as usize] += 1;
    }
    let all: usize = by_width.iter().sum();
    let (mut best, mut keys) = ((0, all), 0);
    for (width, count) in by_width.into_iter().enumerate().take(u32::BITS as usize - 1) {
        keys += count;
        // Where it can, it leaves room for keys that go on counting up.
        let mut sizes = [2 << width, 1 << width].into_iter().filter(|_| count > 0);
        if let Some(places) = sizes.find(|places| places / PLACES_PER_KEY <= keys) {
            best = (places, all - keys);
        }
    }
    best
}

impl Index {
    /// An empty index for a table of `capacity` entries, with room for the keys whose
    /// [`place_of`] is given, and for one more if the table has.
    #[inline(always)]
    pub(super) fn new(
        heap: &Heap,
        capacity: usize,
        places_of_keys: impl Iterator<Item = usize>,
    ) -> Result<Self> {
        if capacity <= MOST_SEARCHED {
            let words = NonNull::dangling();
            return Ok(Self { words, places: 0, slots: 0, position_mask: 0, room: Cell::new(0) });
        }
        let (places, hashed) = dense_start(places_of_keys);
        Self::allocate(heap, capacity, places, hashed)
    }

    fn allocate(heap: &Heap, capacity: usize, places: usize, hashed: usize) -> Result<Self> {
        let most_slots = 2 * capacity.next_power_of_two();
        // A dense table gets fewer, but enough that filling them pays for building the next index.
        let slots = if places > 0 && hashed <= capacity / 32 { most_slots / 8 } else { most_slots };
        u32::try_from(places + most_slots).map_err(|_| heap.exhausted())?;
        let words = heap.allocate_buffer((places + slots) * size_of::<u32>(), true)?;
        Ok(Self {
            words: NonNull::new(words.cast()).ok_or_else(|| heap.exhausted())?,
            places: places as u32,
            slots: slots as u32,
            position_mask: most_slots as u32 - 1,
            room: Cell::new(slots as u32 / 2),
        })
    }

    /// # Safety
    /// The index must come from `heap`, and not be used again.
    #[inline(always)]
    pub(super) unsafe fn free(&self, heap: &Heap) {
        if self.exists() {
            let bytes = (self.places + self.slots) as usize * size_of::<u32>();
            // SAFETY: by the contract.
            unsafe { heap.free_buffer(self.words.as_ptr().cast(), bytes) };
        }
    }

    #[inline(always)]
    pub(super) fn exists(&self) -> bool {
        self.slots != 0
    }

    /// The word for `key`, if it has a place.
    #[inline(always)]
    pub(super) fn place(&self, key: &Value) -> Option<&Cell<u32>> {
        // SAFETY: the words start with that many places.
        let places = unsafe { std::slice::from_raw_parts(self.words.as_ptr(), self.places as _) };
        places.get(place_of(key))
    }

    /// The slot with this number, which wraps around.
    #[inline(always)]
    fn slot(&self, number: u32) -> &Cell<u32> {
        assert!(self.exists());
        // SAFETY: the slots follow the places, and the mask keeps the number among them.
        unsafe { self.words.add((self.places + (number & (self.slots - 1))) as usize).as_ref() }
    }

    /// The first position with this hash for which `is_key` holds.
    #[inline(always)]
    pub(super) fn probe(
        &self,
        hash: u32,
        is_key: impl Fn(usize) -> bool,
    ) -> Result<usize, FreeSlot<'_>> {
        let mut number = hash;
        loop {
            let slot = self.slot(number);
            if slot.get() == 0 {
                return Err(slot);
            }
            let position = self.position_in(slot.get());
            if slot.get() ^ hash <= self.position_mask && is_key(position) {
                return Ok(position);
            }
            number = number.wrapping_add(1);
        }
    }

    #[inline(always)]
    fn position_in(&self, word: u32) -> usize {
        (word & self.position_mask) as usize - 1
    }

    #[inline(always)]
    pub(super) fn has_room(&self) -> bool {
        self.room.get() > 0
    }

    /// Fills the slot that a probe for `hash` has ended at. There must be room.
    #[inline(always)]
    pub(super) fn occupy(&self, slot: FreeSlot<'_>, hash: u32, position: usize) {
        self.room.set(self.room.get() - 1);
        slot.set(hash & !self.position_mask | (position as u32 + 1));
    }

    /// Empties the slot of `position`. Later slots move up, so that no tombstone slows a probe.
    pub(super) fn vacate(&self, position: usize, hash_at: impl Fn(usize) -> u32) {
        let mut gap = hash_at(position);
        while self.position_in(self.slot(gap).get()) != position {
            gap = gap.wrapping_add(1);
        }
        let mut number = gap.wrapping_add(1);
        while let word @ 1.. = self.slot(number).get() {
            let probed = number.wrapping_sub(hash_at(self.position_in(word))) & (self.slots - 1);
            if probed >= number.wrapping_sub(gap) {
                self.slot(gap).set(word);
                gap = number;
            }
            number = number.wrapping_add(1);
        }
        self.slot(gap).set(0);
        self.room.set(self.room.get() + 1);
    }
}
