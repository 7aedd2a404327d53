//! Shapes: the keys of a map used as a record, shared by all maps with those keys in that order.
//!
//! A shape has a hash index of fixed size, so that compiled code can search any shape inline. Its
//! long keys are interned, so a literal is found by comparing payloads.

use std::cell::Cell;
use std::mem::offset_of;
use std::ptr;

use super::transitions::Transitions;
use super::{Key, Map, Tag, Text};

/// The most inline room that records get beyond the keys they are made with.
const MOST_SLACK: usize = 8;
/// Less for `{}`, whose maps have little in common and often become tables.
const MOST_SLACK_WHEN_EMPTY: usize = 4;

/// Neither an address nor a short text.
const NO_PAYLOAD: u64 = u64::MAX;

/// An ordered list of text keys.
#[repr(C)]
pub struct Shape {
    /// A boxed slice of `len` keys.
    keys: *mut Key,
    id: u32,
    len: u8,
    inline_capacity: Cell<u8>,
    /// The payloads of the first keys, which compiled code can read whatever the length.
    leading: [u64; Shape::LEADING_COUNT],
    /// Open addressing with linear probing: zero, or a key's position plus one.
    slots: [u8; Shape::SLOT_COUNT],
    /// The shape without the last key; null for the empty shape.
    parent: *const Shape,
    pub(super) transitions: Transitions,
}

impl Shape {
    /// The most keys.
    pub const MOST_KEYS: usize = 64;
    /// The index is at most half full, so every search ends at an empty slot, and soon.
    pub const SLOT_COUNT: usize = 2 * Self::MOST_KEYS;
    /// How many payloads there are at [`Self::LEADING_OFFSET`].
    pub const LEADING_COUNT: usize = 16;
    /// Where the payloads of the first keys lie. Beyond the last key, they are those of no text.
    pub const LEADING_OFFSET: usize = offset_of!(Self, leading);
    /// Where the one-byte slots lie. Each is zero, or the position of a key plus one.
    pub const SLOTS_OFFSET: usize = offset_of!(Self, slots);
    /// Where the address of the keys lies. Each has the layout of a value.
    pub const KEYS_OFFSET: usize = offset_of!(Self, keys);
    /// Where the 32-bit id lies.
    pub const ID_OFFSET: usize = offset_of!(Self, id);
    /// What a short text's payload is multiplied by for its slot: 2^64 over the golden ratio.
    pub const MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;
    /// How far that product is shifted to the right.
    pub const SLOT_SHIFT: u32 = u64::BITS - Self::SLOT_COUNT.ilog2();

    fn new(id: u32, keys: Box<[Key]>, slots: [u8; Self::SLOT_COUNT], parent: *const Self) -> Self {
        let len = keys.len();
        let payload = |position| keys.get(position).map(|key: &Key| key.value().bits());
        Self {
            leading: std::array::from_fn(|position| payload(position).unwrap_or(NO_PAYLOAD)),
            keys: Box::into_raw(keys).cast(),
            id,
            len: len as u8,
            inline_capacity: Cell::new(Map::inline_layout(len).1 as u8),
            slots,
            parent,
            transitions: Transitions::default(),
        }
    }

    pub(super) fn empty() -> Self {
        Self::new(0, Box::default(), [0; Self::SLOT_COUNT], ptr::null())
    }

    /// This shape and a new key, which is short or interned.
    ///
    /// # Safety
    /// This shape must stay where it is for as long as the new one is used.
    pub(super) unsafe fn extended(&self, id: u32, key: Key) -> Self {
        assert!(self.keys().len() < Self::MOST_KEYS);
        let (mut slots, mut slot) = (self.slots, Self::slot_of(&key));
        while slots[slot] != 0 {
            slot = (slot + 1) % Self::SLOT_COUNT;
        }
        slots[slot] = self.len + 1;
        Self::new(id, self.keys().iter().cloned().chain([key]).collect(), slots, self)
    }

    /// The number that [`super::Heap::shape_by_id`] knows the shape by.
    #[inline(always)]
    pub fn id(&self) -> u32 {
        self.id
    }

    /// The keys, in order.
    #[inline(always)]
    pub fn keys(&self) -> &[Key] {
        // SAFETY: the shape owns that many keys there, and never changes them.
        unsafe { std::slice::from_raw_parts(self.keys, self.len.into()) }
    }

    /// The slot at which the search for `key` starts.
    #[inline(always)]
    pub fn slot_of(key: &Key) -> usize {
        Self::slot_for(key, key.value().long_text_hash())
    }

    #[inline(always)]
    fn slot_for(key: &Key, long_text_hash: Option<u32>) -> usize {
        let mixed = match long_text_hash {
            Some(hash) => u64::from(hash) << u32::BITS,
            None => key.value().bits().wrapping_mul(Self::MULTIPLIER),
        };
        (mixed >> Self::SLOT_SHIFT) as usize
    }

    /// The position of `key`.
    #[inline(always)]
    pub fn find(&self, key: &Key) -> Option<usize> {
        let slot = if key.value().tag() == Tag::ShortText {
            Self::slot_for(key, None)
        } else if let hash @ Some(_) = key.value().object::<Text>()?.interned_hash() {
            Self::slot_for(key, hash)
        } else {
            return self.find_by_bytes(key);
        };
        // No address is the payload of a short text, so the tags need no comparing.
        self.probe(slot, |own| own.value().bits() == key.value().bits())
    }

    #[inline(never)]
    fn find_by_bytes(&self, key: &Key) -> Option<usize> {
        self.probe(Self::slot_of(key), |own| own == key)
    }

    #[inline(always)]
    fn probe(&self, mut slot: usize, is_key: impl Fn(&Key) -> bool) -> Option<usize> {
        loop {
            let position = usize::from(self.slots[slot]).checked_sub(1)?;
            // SAFETY: the slots hold only positions of keys.
            if is_key(unsafe { self.keys().get_unchecked(position) }) {
                return Some(position);
            }
            slot = (slot + 1) % Self::SLOT_COUNT;
        }
    }

    /// The shape with this one more key, if it has been made.
    #[inline(always)]
    pub fn child(&self, key: &Key) -> Option<&Self> {
        self.transitions.find(key)
    }

    /// The shape with only the first `len` keys.
    pub(super) fn prefix(&self, len: usize) -> &Self {
        // SAFETY: a shape with a key has a parent, which by `extended` is still there.
        (len..self.keys().len()).fold(self, |shape, _| unsafe { &*shape.parent })
    }

    /// How many values a new record of this shape has room for in its object. It only grows.
    ///
    /// With more than [`Map::MOST_INLINE`] keys, the values lie in a buffer from the start.
    #[inline(always)]
    pub fn inline_capacity(&self) -> usize {
        self.inline_capacity.get().into()
    }

    /// Slack tracking: a record that was made with this shape has come to need `capacity`.
    pub(super) fn learn_capacity(&self, capacity: usize) {
        let slack = if self.len == 0 { MOST_SLACK_WHEN_EMPTY } else { MOST_SLACK };
        if capacity <= (self.keys().len() + slack).min(Map::MOST_INLINE) {
            self.inline_capacity.set(self.inline_capacity.get().max(capacity as u8));
        }
    }
}

impl Drop for Shape {
    fn drop(&mut self) {
        // SAFETY: `new` made the pointer of a boxed slice of this length.
        drop(unsafe { Box::from_raw(ptr::slice_from_raw_parts_mut(self.keys, self.len.into())) });
    }
}
