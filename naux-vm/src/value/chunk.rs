//! Chunks: aligned stretches of memory, each cut into blocks of one size.
//!
//! A block finds its chunk, and so its heap and its free list, by rounding its address down.
//! Freeing therefore needs no context.

use std::cell::Cell;
use std::ops::Deref;
use std::ptr;

use super::{Header, Heap, Tag};

pub(super) const CHUNK_BYTES: usize = 16 << 10;
/// Blocks start one cache line into their chunk.
const FIRST_BLOCK: usize = 64;
const _: () = assert!(size_of::<ChunkHeader>() <= FIRST_BLOCK);

/// A block size, for objects or for buffers. The two never share a chunk, since the collector
/// takes every block of a chunk of objects to start with a header.
#[derive(Clone, Copy)]
pub(super) struct SizeClass(usize);

impl SizeClass {
    pub(super) const OBJECT_UNIT: usize = 16;
    /// Larger buffers come from the system's allocator.
    pub(super) const LARGEST_BUFFER: usize = 512;
    const BUFFER_UNIT: usize = 32;
    const LAST_OBJECT: usize = Heap::LARGEST_BLOCK / Self::OBJECT_UNIT;
    pub(super) const COUNT: usize =
        Self::LAST_OBJECT + Self::LARGEST_BUFFER / Self::BUFFER_UNIT + 1;

    #[inline(always)]
    pub(super) fn of_object(bytes: usize) -> Self {
        assert!(bytes <= Heap::LARGEST_BLOCK);
        Self(bytes.div_ceil(Self::OBJECT_UNIT))
    }

    #[inline(always)]
    pub(super) fn of_buffer(bytes: usize) -> Option<Self> {
        let units = bytes.saturating_sub(1) / Self::BUFFER_UNIT + 1;
        (bytes <= Self::LARGEST_BUFFER).then_some(Self(Self::LAST_OBJECT + units))
    }

    #[inline(always)]
    pub(super) fn index(self) -> usize {
        self.0
    }

    pub(super) fn holds_objects(self) -> bool {
        self.0 <= Self::LAST_OBJECT
    }

    /// What the heap is charged for a chunk. Buffers are charged one by one instead.
    pub(super) fn chunk_charge(self) -> usize {
        if self.holds_objects() { CHUNK_BYTES } else { 0 }
    }

    #[inline]
    pub(super) fn block_bytes(self) -> usize {
        if self.holds_objects() {
            self.0 * Self::OBJECT_UNIT
        } else {
            (self.0 - Self::LAST_OBJECT) * Self::BUFFER_UNIT
        }
    }
}

#[repr(C)]
struct FreeBlock {
    header: Header,
    next: *mut FreeBlock,
}

/// Free blocks of one size, the last freed first.
#[repr(transparent)]
pub(super) struct FreeList(Cell<*mut FreeBlock>);

impl FreeList {
    pub(super) const NEXT_OFFSET: usize = std::mem::offset_of!(FreeBlock, next);

    pub(super) const fn new() -> Self {
        Self(Cell::new(ptr::null_mut()))
    }

    #[inline(always)]
    pub(super) fn is_empty(&self) -> bool {
        self.0.get().is_null()
    }

    #[inline(always)]
    pub(super) fn pop(&self) -> Option<*mut Header> {
        let block = ptr::NonNull::new(self.0.get())?.as_ptr();
        // SAFETY: `push` wrote the link of each block on the list.
        self.0.set(unsafe { (*block).next });
        Some(block.cast())
    }

    /// Leaves the collector's marks as they are, which trial deletion relies on.
    ///
    /// # Safety
    /// `block` must be an unused block of the list's size that is on no list.
    #[inline(always)]
    pub(super) unsafe fn push(&self, block: *mut Header) {
        let block = block.cast::<FreeBlock>();
        // SAFETY: by the contract; the smallest block has room for a link.
        unsafe {
            (&raw mut (*block).header.tag).write(Cell::new(Tag::Unset));
            (&raw mut (*block).next).write(self.0.get());
        }
        self.0.set(block);
    }
}

/// What comes before the blocks of a chunk.
#[repr(C)]
pub(super) struct ChunkHeader {
    pub(super) heap: *const Heap,
    /// Where freed blocks go: the size class's list while the chunk is open, else `own_list`.
    returns_to: Cell<*const FreeList>,
    /// The length of `own_list`, unless the chunk is open.
    free_count: Cell<usize>,
    /// With so many free blocks the chunk is queued for reuse. Zero while it is open.
    reusable_at: Cell<usize>,
    own_list: FreeList,
    pub(super) class: SizeClass,
    /// Its place among the chunks in use.
    pub(super) position: Cell<usize>,
}

/// A chunk in use. It is *open* while allocation draws on it, and *closed* otherwise.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Chunk(*mut ChunkHeader);

impl Deref for Chunk {
    type Target = ChunkHeader;

    #[inline(always)]
    fn deref(&self) -> &ChunkHeader {
        // SAFETY: `format` wrote the header, and chunks stay allocated as long as their heap.
        unsafe { &*self.0 }
    }
}

impl Chunk {
    /// Makes a closed chunk of free blocks, which is about to be opened.
    ///
    /// # Safety
    /// `memory` must be an unused, aligned chunk's worth of memory that lasts as long as `heap`.
    pub(super) unsafe fn format(memory: *mut u8, heap: &Heap, class: SizeClass) -> Self {
        let chunk = Self(memory.cast());
        // SAFETY: by the contract; the blocks lie within the chunk.
        unsafe {
            chunk.0.write(ChunkHeader {
                heap,
                returns_to: Cell::new(&raw const (*chunk.0).own_list),
                free_count: Cell::new(0),
                reusable_at: Cell::new(0),
                own_list: FreeList::new(),
                class,
                position: Cell::new(0),
            });
            for index in (0..chunk.capacity()).rev() {
                let block = memory.add(FIRST_BLOCK + index * class.block_bytes()).cast::<Header>();
                block.write(Header::new(Tag::Unset, [0; 2]));
                chunk.own_list.push(block);
            }
        }
        chunk
    }

    /// # Safety
    /// `block` must be a block of a chunk in use.
    #[inline(always)]
    pub(super) unsafe fn of(block: *const Header) -> Self {
        Self((block as usize & !(CHUNK_BYTES - 1)) as *mut ChunkHeader)
    }

    pub(super) fn memory(self) -> *mut u8 {
        self.0.cast()
    }

    pub(super) fn capacity(self) -> usize {
        (CHUNK_BYTES - FIRST_BLOCK) / self.class.block_bytes()
    }

    /// Whether a closed chunk has no block in use.
    pub(super) fn is_empty(self) -> bool {
        self.free_count.get() == self.capacity()
    }

    /// The blocks that start with a header, free ones too. A chunk of buffers has none.
    #[inline]
    pub(super) fn headers(self) -> Headers {
        let (first, stride) = (self.memory().wrapping_add(FIRST_BLOCK), self.class.block_bytes());
        let count = if self.class.holds_objects() { self.capacity() } else { 0 };
        Headers { next: first, end: first.wrapping_add(count * stride), stride }
    }

    /// Moves the free blocks to `list`, the empty list of the size class, where more will follow.
    pub(super) fn open(self, list: &FreeList) {
        assert!(list.is_empty());
        list.0.swap(&self.own_list.0);
        self.returns_to.set(list);
        self.reusable_at.set(0);
    }

    /// Makes the chunk keep the blocks that are freed from now on, and ask for reuse at so many.
    pub(super) fn close(self, reusable_at: usize) {
        if !ptr::eq(self.returns_to.get(), &self.own_list) {
            self.returns_to.set(&self.own_list);
            self.free_count.set(0);
            self.reusable_at.set(reusable_at);
        }
    }

    /// Changes when a closed chunk asks for reuse, and tells whether that time has passed.
    pub(super) fn set_reusable_at(self, free_count: usize) -> bool {
        self.reusable_at.set(free_count);
        self.free_count.get() >= free_count
    }
}

/// Puts a block on the free list that its chunk names.
///
/// # Safety
/// `block` must be a block that is not used again and is on no list.
#[inline(always)]
pub(super) unsafe fn recycle(block: *mut Header) {
    // SAFETY: by the contract; the list lies in the chunk or in its heap.
    unsafe {
        let chunk = Chunk::of(block);
        (*chunk.returns_to.get()).push(block);
        let free_count = chunk.free_count.get().wrapping_add(1);
        chunk.free_count.set(free_count);
        if free_count == chunk.reusable_at.get() {
            (*chunk.heap).allocator.queue_for_reuse(chunk);
        }
    }
}

/// See [`Chunk::headers`].
#[derive(Clone, Default)]
pub(super) struct Headers {
    next: *mut u8,
    end: *mut u8,
    stride: usize,
}

impl Iterator for Headers {
    type Item = *mut Header;

    #[inline(always)]
    fn next(&mut self) -> Option<*mut Header> {
        let block = self.next;
        (block != self.end).then(|| {
            self.next = block.wrapping_add(self.stride);
            block.cast()
        })
    }
}
