//! The eight bytes that every object starts with.

use std::cell::Cell;

use super::chunk::Chunk;
use super::{Heap, Tag};

/// The start of every object.
#[repr(C)]
pub struct Header {
    pub(super) refcount: Cell<u32>,
    /// `Unset` while the block is free.
    pub(super) tag: Cell<Tag>,
    /// The cycle collector's notes; zero in a new object.
    pub(super) marks: Cell<u8>,
    /// Two bytes for the object's own use.
    pub(super) own: [Cell<u8>; 2],
}

impl Header {
    pub(super) const OWN_OFFSET: usize = std::mem::offset_of!(Self, own);

    #[inline(always)]
    pub(super) fn new(tag: Tag, own: [u8; 2]) -> Self {
        Self { refcount: 1.into(), tag: tag.into(), marks: 0.into(), own: own.map(Cell::new) }
    }

    /// The header of a new object as the word that compiled code stores.
    pub fn word(tag: Tag, own: [u8; 2]) -> u64 {
        let [a, b, c, d] = 1u32.to_ne_bytes();
        u64::from_ne_bytes([a, b, c, d, tag as u8, 0, own[0], own[1]])
    }

    #[inline(always)]
    pub(super) fn heap(&self) -> &Heap {
        // SAFETY: a header lies in a chunk, and the heap outlives its objects.
        unsafe { &*Chunk::of(self).heap }
    }

    /// Changes the refcount without freeing anything, and gives the new one.
    #[inline(always)]
    pub(super) fn add_to_refcount(&self, change: i32) -> u32 {
        let refcount = self.refcount.get().wrapping_add_signed(change);
        self.refcount.set(refcount);
        refcount
    }
}
