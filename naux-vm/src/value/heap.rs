//! The allocator: small blocks in aligned chunks, and a count of all the memory in use.
//!
//! An object finds its heap by rounding its address down to the chunk, so dropping a value needs
//! no context. The collector finds every object by walking the chunks.

use std::alloc::{self, Layout};
use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::ptr::{self, NonNull};
use std::rc::Rc;

use foldhash::fast::RandomState;

use super::shape_tree::Shapes;
use super::{Stored, Tag, Value};
use crate::meter::Meter;
use crate::{Fault, Result};

const CHUNK_BYTES: usize = 16 << 10;
/// Blocks start one cache line into their chunk.
const FIRST_BLOCK: usize = 64;
const BLOCK_UNIT: usize = 16;
const SIZE_CLASSES: usize = Heap::LARGEST_BLOCK / BLOCK_UNIT + 1;
const CHUNKS_PER_REGION: std::ops::RangeInclusive<usize> = 4..=256;
/// Small programs never collect.
const FIRST_COLLECTION: usize = 4 << 20;

/// The start of every object.
#[repr(C)]
pub struct Header {
    pub(super) count: Cell<u32>,
    /// `Unset` while the block is free.
    pub(super) tag: Cell<Tag>,
    pub(super) reached: Cell<bool>,
    /// Two bytes for the object's own use.
    pub(super) own: [Cell<u8>; 2],
}

impl Header {
    pub(super) const OWN_OFFSET: usize = std::mem::offset_of!(Self, own);

    #[inline(always)]
    pub(super) fn new(tag: Tag, own: [u8; 2]) -> Self {
        Self { count: 1.into(), tag: tag.into(), reached: false.into(), own: own.map(Cell::new) }
    }

    /// The header of a new object as the word that compiled code stores.
    pub fn word(tag: Tag, own: [u8; 2]) -> u64 {
        let [a, b, c, d] = 1u32.to_ne_bytes();
        u64::from_ne_bytes([a, b, c, d, tag as u8, 0, own[0], own[1]])
    }

    #[inline(always)]
    pub(super) fn heap(&self) -> &Heap {
        // SAFETY: a header lies in a chunk, and the heap outlives its objects.
        unsafe { &*(*chunk_of(self)).heap }
    }
}

#[repr(C)]
struct FreeBlock {
    header: Header,
    next: *mut FreeBlock,
}

#[repr(C)]
struct Chunk {
    heap: *const Heap,
    class: usize,
}

#[inline(always)]
fn chunk_of(header: *const Header) -> *const Chunk {
    (header as usize & !(CHUNK_BYTES - 1)) as *const Chunk
}

/// The memory of one engine.
pub struct Heap {
    free: [Cell<*mut FreeBlock>; SIZE_CLASSES],
    chunks: RefCell<Vec<*mut Chunk>>,
    spare_chunks: RefCell<Vec<*mut Chunk>>,
    regions: RefCell<Vec<(NonNull<u8>, Layout)>>,
    used: Cell<usize>,
    limit: usize,
    meter: Rc<Meter>,
    next_collection: Cell<usize>,
    pub(super) freeing: super::collect::Freeing,
    pub(super) shapes: Shapes,
    pub(super) hasher: RandomState,
    pub(super) literals: super::literals::Literals,
    pub(super) spare_text: super::text_builder::SpareText,
}

impl Heap {
    /// The largest object; more data goes to a buffer of its own.
    pub const LARGEST_BLOCK: usize = 256;
    /// Where a free block keeps the address of the next one.
    pub const NEXT_FREE_OFFSET: usize = std::mem::offset_of!(FreeBlock, next);
    /// A reference takes at least eight bytes, so no count in a heap of this size overflows.
    pub const LARGEST_LIMIT: u64 = 31 << 30;

    /// The bytes in use.
    pub fn used(&self) -> usize {
        self.used.get()
    }

    /// The bytes that may be in use.
    pub fn limit(&self) -> usize {
        self.limit
    }

    /// The engine's counters, for operations that have only a value to go by.
    #[inline(always)]
    pub fn meter(&self) -> &Meter {
        &self.meter
    }

    /// Fails unless `bytes` more would fit. For scratch memory that is about to be allocated.
    pub fn check_room(&self, bytes: usize) -> Result<()> {
        let fits = || self.used().saturating_add(bytes) <= self.limit;
        if !fits() && bytes <= self.limit {
            self.collect();
        }
        if fits() { Ok(()) } else { Err(self.exhausted()) }
    }

    /// Counts `bytes` as used, if they fit. This may run the collector.
    pub fn charge(&self, bytes: usize) -> Result<()> {
        if self.used() > self.next_collection.get() {
            self.collect();
        }
        self.check_room(bytes)?;
        self.used.set(self.used() + bytes);
        Ok(())
    }

    /// Gives back what [`Self::charge`] counted.
    pub fn refund(&self, bytes: usize) {
        self.used.set(self.used().saturating_sub(bytes));
    }

    #[cold]
    pub(super) fn exhausted(&self) -> Fault {
        let limit = self.limit;
        let (amount, unit) = [(30, "GiB"), (20, "MiB"), (10, "KiB")]
            .into_iter()
            .find(|(shift, _)| limit > 0 && limit.trailing_zeros() >= *shift)
            .map_or((limit, "bytes"), |(shift, unit)| (limit >> shift, unit));
        Fault::limit(format!("out of memory: values may take {amount} {unit}"))
    }

    /// The size of the block that holds an object of `bytes`.
    #[inline(always)]
    pub const fn block_size(bytes: usize) -> usize {
        bytes.next_multiple_of(BLOCK_UNIT)
    }

    /// The address of the list of free blocks for objects of `bytes`, for compiled code.
    pub fn free_list_address(&self, bytes: usize) -> usize {
        self.free[bytes.div_ceil(BLOCK_UNIT)].as_ptr() as usize
    }

    /// Makes sure that there is a free block for an object of `bytes`.
    #[cold]
    pub fn refill(&self, bytes: usize) -> Result<()> {
        let class = bytes.div_ceil(BLOCK_UNIT);
        let charged = self.charge(CHUNK_BYTES);
        if !self.free[class].get().is_null() {
            // A collection made room.
            self.refund(if charged.is_ok() { CHUNK_BYTES } else { 0 });
            return Ok(());
        }
        charged?;
        let chunk = self.spare_chunk().inspect_err(|_| self.refund(CHUNK_BYTES))?;
        // SAFETY: the chunk is unused memory of this heap, and its blocks lie within it.
        unsafe {
            chunk.write(Chunk { heap: self, class });
            blocks(chunk).rev().for_each(|block| self.recycle(block));
        }
        self.chunks.borrow_mut().push(chunk);
        Ok(())
    }

    fn spare_chunk(&self) -> Result<*mut Chunk> {
        let mut spare = self.spare_chunks.borrow_mut();
        if spare.is_empty() {
            let (fewest, most) = CHUNKS_PER_REGION.into_inner();
            let count = self.chunks.borrow().len().clamp(fewest, most);
            let layout = Layout::from_size_align(count * CHUNK_BYTES, CHUNK_BYTES);
            let layout = layout.map_err(|_| Fault::system_refused())?;
            // SAFETY: the size is not zero.
            let region =
                NonNull::new(unsafe { alloc::alloc(layout) }).ok_or_else(Fault::system_refused)?;
            self.regions.borrow_mut().push((region, layout));
            let chunk = |index| region.as_ptr().wrapping_add(index * CHUNK_BYTES).cast::<Chunk>();
            spare.extend((0..count).rev().map(chunk));
        }
        spare.pop().ok_or_else(Fault::system_refused)
    }

    /// Makes an object of `bytes`, which `build` lays out given its address without allocating.
    #[inline(always)]
    pub(super) fn allocate<T: Stored>(
        &self,
        bytes: usize,
        build: impl FnOnce(*mut u8) -> T,
    ) -> Result<Value> {
        assert!(bytes >= size_of::<T>());
        let free = &self.free[bytes.div_ceil(BLOCK_UNIT)];
        if free.get().is_null() {
            self.refill(bytes)?;
        }
        let block = free.get();
        // SAFETY: the block is free, aligned, and large enough for a `T`, whose count starts at 1.
        unsafe {
            free.set((*block).next);
            block.cast::<T>().write(build(block.cast()));
            Ok(Value::from_parts(T::TAG, block as u64))
        }
    }

    /// Puts a block on its free list.
    ///
    /// # Safety
    /// It must be a block of this heap that holds no object any more.
    #[inline(always)]
    pub(super) unsafe fn recycle(&self, block: *mut Header) {
        // SAFETY: by the contract; a chunk's class is always in range.
        unsafe {
            let free = self.free.get_unchecked((*chunk_of(block)).class);
            let header = Header::new(Tag::Unset, [0; 2]);
            block.cast::<FreeBlock>().write(FreeBlock { header, next: free.get() });
            free.set(block.cast());
        }
    }

    /// Allocates and counts a buffer outside the chunks, aligned for any value.
    pub(super) fn allocate_buffer(&self, bytes: usize, zeroed: bool) -> Result<*mut u8> {
        self.charge(bytes)?;
        let allocate = if zeroed { alloc::alloc_zeroed } else { alloc::alloc };
        // SAFETY: the layout's size is not zero.
        self.granted(unsafe { allocate(buffer_layout(bytes)) }, bytes)
    }

    /// Enlarges a buffer. On failure it stays as it was.
    ///
    /// # Safety
    /// `buffer` must come from this heap with the size `old`, and `new` must not be smaller.
    pub(super) unsafe fn grow_buffer(
        &self,
        buffer: *mut u8,
        old: usize,
        new: usize,
    ) -> Result<*mut u8> {
        self.charge(new - old)?;
        // SAFETY: by the contract; the limit keeps `new` far below `isize::MAX`.
        self.granted(unsafe { alloc::realloc(buffer, buffer_layout(old), new) }, new - old)
    }

    fn granted(&self, buffer: *mut u8, charged: usize) -> Result<*mut u8> {
        if buffer.is_null() {
            self.refund(charged);
            return Err(Fault::system_refused());
        }
        Ok(buffer)
    }

    /// Frees a buffer.
    ///
    /// # Safety
    /// `buffer` must come from this heap with the size `bytes`, and not be used again.
    pub(super) unsafe fn free_buffer(&self, buffer: *mut u8, bytes: usize) {
        self.refund(bytes);
        // SAFETY: by the contract.
        unsafe { alloc::dealloc(buffer, buffer_layout(bytes)) };
    }

    /// Calls `visit` with every object. It must not allocate or free.
    pub(super) fn for_each_object(&self, mut visit: impl FnMut(*mut Header)) {
        for &chunk in self.chunks.borrow().iter() {
            // SAFETY: the chunk is in use, so each of its blocks starts with a header.
            unsafe { blocks(chunk).filter(|&block| is_object(block)).for_each(&mut visit) };
        }
    }

    /// How many objects are alive, cycles that wait for the collector included.
    pub fn object_count(&self) -> usize {
        let mut count = 0;
        self.for_each_object(|_| count += 1);
        count
    }

    /// After a collection: sets empty chunks aside, and puts the free lists in address order.
    pub(super) fn tidy(&self) {
        self.free.iter().for_each(|free| free.set(ptr::null_mut()));
        self.chunks.borrow_mut().retain(|&chunk| {
            // SAFETY: the chunk is in use, and only its free blocks are relinked.
            unsafe {
                let in_use = blocks(chunk).any(|block| is_object(block));
                if in_use {
                    let free = blocks(chunk).rev().filter(|&block| !is_object(block));
                    free.for_each(|block| self.recycle(block));
                } else {
                    self.spare_chunks.borrow_mut().push(chunk);
                    self.refund(CHUNK_BYTES);
                }
                in_use
            }
        });
        self.next_collection.set(self.used().saturating_mul(2).max(FIRST_COLLECTION));
    }
}

fn buffer_layout(bytes: usize) -> Layout {
    Layout::from_size_align(bytes.max(1), align_of::<Value>()).expect("a size within the limit")
}

/// # Safety
/// `chunk` must have its header written.
unsafe fn blocks(chunk: *mut Chunk) -> impl DoubleEndedIterator<Item = *mut Header> {
    // SAFETY: by the contract.
    let size = unsafe { (*chunk).class } * BLOCK_UNIT;
    (0..(CHUNK_BYTES - FIRST_BLOCK) / size)
        .map(move |index| chunk.wrapping_byte_add(FIRST_BLOCK + index * size).cast())
}

/// # Safety
/// `block` must be a block of a chunk in use.
unsafe fn is_object(block: *mut Header) -> bool {
    // SAFETY: by the contract.
    unsafe { (*block).tag.get() != Tag::Unset }
}

/// Owns a heap, at a fixed address. If a value outlives it, the heap is leaked, not freed.
pub struct OwnedHeap(NonNull<Heap>);

impl OwnedHeap {
    /// An empty heap whose values may take `limit` bytes together.
    pub fn new(limit: u64, meter: Rc<Meter>) -> Self {
        Self(NonNull::from(Box::leak(Box::new(Heap {
            free: [const { Cell::new(ptr::null_mut()) }; SIZE_CLASSES],
            chunks: RefCell::default(),
            spare_chunks: RefCell::default(),
            regions: RefCell::default(),
            used: Cell::new(0),
            limit: usize::try_from(limit.min(Heap::LARGEST_LIMIT)).unwrap_or(usize::MAX),
            meter,
            next_collection: Cell::new(FIRST_COLLECTION),
            freeing: Default::default(),
            shapes: Shapes::default(),
            hasher: RandomState::default(),
            literals: Default::default(),
            spare_text: Default::default(),
        }))))
    }
}

impl Deref for OwnedHeap {
    type Target = Heap;

    #[inline(always)]
    fn deref(&self) -> &Heap {
        // SAFETY: the heap lives at least as long as its owner.
        unsafe { self.0.as_ref() }
    }
}

impl Drop for OwnedHeap {
    fn drop(&mut self) {
        self.collect();
        if self.object_count() > self.shapes.object_count() {
            return;
        }
        // SAFETY: the only objects left are keys of shapes, which no map uses any more.
        unsafe { self.shapes.clear() };
        if self.object_count() > 0 {
            return;
        }
        // SAFETY: no object is left to refer to the heap or its regions.
        unsafe {
            let heap = Box::from_raw(self.0.as_ptr());
            for (region, layout) in heap.regions.take() {
                alloc::dealloc(region.as_ptr(), layout);
            }
        }
    }
}
