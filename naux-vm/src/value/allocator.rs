//! Which chunk the next block comes from.
//!
//! Each size class has one free list, which holds the free blocks of its open chunks. The chunks
//! opened since the last minor collection are the nursery: all new objects lie there, so the
//! collector finds them without a write barrier or a list of allocations.

use std::alloc::{self, Layout};
use std::cell::{Cell, Ref, RefCell};
use std::ptr::NonNull;

use super::Heap;
use super::chunk::{CHUNK_BYTES, Chunk, FreeList, SizeClass, recycle};
use crate::{Fault, Result};

const CHUNKS_PER_REGION: std::ops::RangeInclusive<usize> = 4..=256;
/// A closed chunk is reused once one block in so many is free. Any sooner, and a program that
/// frees here and there would open a chunk for every allocation.
const FREE_SHARE_FOR_REUSE: usize = 4;

pub(super) struct Allocator {
    free: [FreeList; SizeClass::COUNT],
    /// Closed chunks with room, by size class. The last is the likeliest to be in the cache.
    reusable: RefCell<Vec<Vec<Chunk>>>,
    nursery: RefCell<Vec<Chunk>>,
    /// One bit for each size class that has an open chunk.
    open_classes: Cell<u64>,
    /// How many chunks of the nursery allocation has used up.
    filled_count: Cell<usize>,
    /// Whether memory is so short that a single free block is worth opening a chunk for.
    is_frugal: Cell<bool>,
    in_use: RefCell<Vec<Chunk>>,
    spare: RefCell<Vec<*mut u8>>,
    regions: RefCell<Vec<(NonNull<u8>, Layout)>>,
}

impl Allocator {
    pub(super) fn new() -> Self {
        Self {
            free: [const { FreeList::new() }; SizeClass::COUNT],
            reusable: RefCell::default(),
            nursery: RefCell::default(),
            open_classes: Cell::new(0),
            filled_count: Cell::new(0),
            is_frugal: Cell::new(false),
            in_use: RefCell::default(),
            spare: RefCell::default(),
            regions: RefCell::default(),
        }
    }

    #[inline(always)]
    pub(super) fn free_list(&self, class: SizeClass) -> &FreeList {
        &self.free[class.index()]
    }

    /// The chunks in use. Until [`Self::release_empty_chunks`], they keep their places and sizes.
    pub(super) fn chunks(&self) -> Ref<'_, [Chunk]> {
        Ref::map(self.in_use.borrow(), Vec::as_slice)
    }

    /// The bytes of the nursery that allocation has used up.
    pub(super) fn filled_bytes(&self) -> usize {
        self.filled_count.get() * CHUNK_BYTES
    }

    #[cold]
    #[inline(never)]
    pub(super) fn queue_for_reuse(&self, chunk: Chunk) {
        let (mut reusable, index) = (self.reusable.borrow_mut(), chunk.class.index());
        if reusable.len() <= index {
            reusable.resize_with(index + 1, Vec::new);
        }
        reusable[index].push(chunk);
    }

    /// Tries to have a block on the free list of `class` without taking more memory.
    pub(super) fn reuse_chunk(&self, class: SizeClass) -> bool {
        if !self.free_list(class).is_empty() {
            return true;
        }
        let chunk = self.reusable.borrow_mut().get_mut(class.index()).and_then(Vec::pop);
        chunk.map(|chunk| self.open(chunk)).is_some()
    }

    /// Fills the empty free list of `class` from a new chunk. `heap` owns this allocator.
    pub(super) fn add_chunk(&self, heap: &Heap, class: SizeClass) -> Result<()> {
        // SAFETY: spare chunks are unused and aligned, and their regions last as long as the heap.
        let chunk = unsafe { Chunk::format(self.spare_chunk()?, heap, class) };
        let mut in_use = self.in_use.borrow_mut();
        chunk.position.set(in_use.len());
        in_use.push(chunk);
        self.open(chunk);
        Ok(())
    }

    fn open(&self, chunk: Chunk) {
        chunk.open(self.free_list(chunk.class));
        self.nursery.borrow_mut().push(chunk);
        let bit = 1 << chunk.class.index();
        if self.open_classes.replace(self.open_classes.get() | bit) & bit != 0 {
            self.filled_count.set(self.filled_count.get() + 1);
        }
    }

    /// What the system is asked for when the spare chunks run out.
    pub(super) fn next_region_bytes(&self) -> usize {
        let (fewest, most) = CHUNKS_PER_REGION.into_inner();
        self.chunks().len().clamp(fewest, most) * CHUNK_BYTES
    }

    fn spare_chunk(&self) -> Result<*mut u8> {
        let mut spare = self.spare.borrow_mut();
        if spare.is_empty() {
            let count = self.next_region_bytes() / CHUNK_BYTES;
            let layout = Layout::from_size_align(count * CHUNK_BYTES, CHUNK_BYTES);
            let layout = layout.map_err(|_| Fault::system_refused())?;
            // SAFETY: the size is not zero.
            let region =
                NonNull::new(unsafe { alloc::alloc(layout) }).ok_or_else(Fault::system_refused)?;
            self.regions.borrow_mut().push((region, layout));
            let chunk = |index| region.as_ptr().wrapping_add(index * CHUNK_BYTES);
            spare.extend((0..count).rev().map(chunk));
        }
        spare.pop().ok_or_else(Fault::system_refused)
    }

    fn reusable_at(&self, chunk: Chunk) -> usize {
        if self.is_frugal.get() { 1 } else { chunk.capacity() / FREE_SHARE_FOR_REUSE }
    }

    /// Closes the open chunks, which empties the free lists of all size classes.
    fn close_chunks(&self) {
        for &chunk in self.nursery.borrow().iter() {
            chunk.close(self.reusable_at(chunk));
        }
        for list in &self.free {
            while let Some(block) = list.pop() {
                // SAFETY: the block is free, and now on no list.
                unsafe { recycle(block) };
            }
        }
        self.open_classes.set(0);
        self.filled_count.set(0);
    }

    /// Starts a new nursery, and leaves the chunks of the old one in `retired`.
    pub(super) fn retire_nursery(&self, retired: &mut Vec<Chunk>) {
        self.close_chunks();
        retired.clear();
        std::mem::swap(retired, &mut self.nursery.borrow_mut());
    }

    /// Leaves one block on the free list of `class` and none on any other, and keeps freed blocks
    /// off them, so that the allocation after the next has to refill again.
    pub(super) fn ration(&self, class: SizeClass) {
        let block = self.free_list(class).pop();
        self.close_chunks();
        if let Some(block) = block {
            // SAFETY: the block has just been taken off this list.
            unsafe { self.free_list(class).push(block) };
        }
    }

    /// Sets empty chunks aside for any size class, and tells what the heap was charged for them.
    pub(super) fn release_empty_chunks(&self) -> usize {
        self.close_chunks();
        self.nursery.borrow_mut().clear();
        let (mut in_use, mut spare) = (self.in_use.borrow_mut(), self.spare.borrow_mut());
        let mut charged = 0;
        for chunk in in_use.extract_if(.., |chunk| chunk.is_empty()) {
            charged += chunk.class.chunk_charge();
            spare.push(chunk.memory());
        }
        self.reusable.borrow_mut().iter_mut().for_each(Vec::clear);
        for (position, &chunk) in in_use.iter().enumerate().rev() {
            chunk.position.set(position);
            if chunk.set_reusable_at(self.reusable_at(chunk)) {
                self.queue_for_reuse(chunk);
            }
        }
        charged
    }

    /// Takes effect as chunks are closed, and for all at [`Self::release_empty_chunks`].
    pub(super) fn set_frugal(&self, is_frugal: bool) {
        self.is_frugal.set(is_frugal);
    }
}

impl Drop for Allocator {
    fn drop(&mut self) {
        for (region, layout) in self.regions.take() {
            // SAFETY: a heap is dropped only once no object is left in its regions.
            unsafe { alloc::dealloc(region.as_ptr(), layout) };
        }
    }
}
