//! The heap of one engine: it hands out blocks, and counts all the memory in use.

use std::cell::Cell;
use std::ops::Deref;
use std::ptr::{self, NonNull};
use std::rc::Rc;

use foldhash::fast::RandomState;

use super::allocator::Allocator;
use super::chunk::{CHUNK_BYTES, FreeList, SizeClass};
use super::collect::{Collector, STEP_BYTES};
use super::free::Freeing;
use super::shape_tree::Shapes;
use super::{Header, Stored, Tag, Value};
use crate::value::limits::Meter;
use crate::{Fault, Result};

/// The growth after which the system is asked again whether it has memory.
const PROBE_STRIDE: usize = 1 << 20;
/// For one stride, and for all that is not counted.
const LEAST_HEADROOM: usize = 3 * PROBE_STRIDE;
/// The collector's work lists take about one byte for so many of objects.
const OBJECT_BYTES_PER_HEADROOM: usize = 4;

/// The memory of one engine.
pub struct Heap {
    pub(super) allocator: Allocator,
    used: Cell<usize>,
    /// A charge that takes `used` this far is due a step of the collector or a look at the limit.
    next_check: Cell<usize>,
    limit: usize,
    /// Up to this size, the system is known to have memory.
    granted: Cell<usize>,
    meter: Rc<Meter>,
    pub(super) collector: Collector,
    pub(super) freeing: Freeing,
    pub(super) shapes: Shapes,
    pub(super) hasher: RandomState,
    pub(super) type_names: super::types::TypeNames,
    pub(super) literals: super::literals::Literals,
    pub(super) spare_text: super::text_builder::SpareText,
}

impl Heap {
    /// The largest object; more data goes to a buffer of its own.
    pub const LARGEST_BLOCK: usize = 256;
    /// Where a free block keeps the address of the next one.
    pub const NEXT_FREE_OFFSET: usize = FreeList::NEXT_OFFSET;
    /// A reference takes at least eight bytes, so no refcount in a heap of this size overflows.
    pub const LARGEST_LIMIT: u64 = 31 << 30;

    /// The bytes in use.
    #[inline]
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

    /// Whether the `Drop` of an object is running.
    #[inline(always)]
    pub(crate) fn is_freeing(&self) -> bool {
        self.freeing.is_under_way()
    }

    /// Fails unless `bytes` more would fit. For scratch memory that is about to be allocated.
    pub fn check_room(&self, bytes: usize) -> Result<()> {
        let fits = || self.used().saturating_add(bytes) <= self.limit;
        if !fits() && bytes <= self.limit {
            self.collect();
        }
        if fits() { self.check_system(bytes) } else { Err(self.exhausted()) }
    }

    /// What copies outside the count may take, so that all together is within twice the limit.
    pub(crate) fn copy_room(&self) -> usize {
        self.limit.saturating_mul(2).saturating_sub(self.used())
    }

    /// Fails unless `bytes` outside the count would leave all together within twice the limit.
    pub fn check_copy_room(&self, bytes: usize) -> Result<()> {
        if bytes > self.copy_room() {
            self.collect();
        }
        if bytes <= self.copy_room() { self.check_system(bytes) } else { Err(self.exhausted()) }
    }

    /// Fails unless the system would give `bytes` and some headroom. Rust aborts when a small
    /// allocation fails, and even reporting an error takes some, so it must never come to that.
    #[inline]
    fn check_system(&self, bytes: usize) -> Result<()> {
        let size = self.used().saturating_add(bytes);
        if size <= self.granted.get() { Ok(()) } else { self.probe_system(bytes, size) }
    }

    #[cold]
    fn probe_system(&self, bytes: usize, size: usize) -> Result<()> {
        let objects = self.allocator.chunks().len() * CHUNK_BYTES;
        let headroom = LEAST_HEADROOM
            + self.allocator.next_region_bytes()
            + objects / OBJECT_BYTES_PER_HEADROOM;
        let mut probe = Vec::<u8>::new();
        probe.try_reserve_exact(bytes.saturating_add(headroom))?;
        // Freeing a large block would make glibc keep all smaller ones from then on.
        std::hint::black_box(&mut probe).shrink_to(1);
        self.granted.set(size.saturating_add(PROBE_STRIDE));
        Ok(())
    }

    /// For when the heap has shrunk without giving anything back to the system.
    pub(super) fn forget_granted(&self) {
        self.granted.set(self.used() + PROBE_STRIDE);
    }

    /// Counts `bytes` as used, if they fit. This may run the collector.
    #[inline]
    pub fn charge(&self, bytes: usize) -> Result<()> {
        if self.used().saturating_add(bytes) >= self.next_check.get() {
            self.make_room(bytes)?;
        }
        self.used.set(self.used() + bytes);
        Ok(())
    }

    #[cold]
    fn make_room(&self, bytes: usize) -> Result<()> {
        self.collect_step();
        self.check_room(bytes)?;
        self.schedule_step(bytes);
        Ok(())
    }

    /// Has the collector take its next step once the heap has grown beyond `coming_bytes` more.
    pub(super) fn schedule_step(&self, coming_bytes: usize) {
        let next = self.used().saturating_add(coming_bytes).saturating_add(STEP_BYTES);
        let is_stressed = self.collector.is_stressed.get();
        self.next_check.set(if is_stressed { 0 } else { next.min(self.limit.saturating_add(1)) });
    }

    /// Gives back what [`Self::charge`] counted.
    #[inline]
    pub fn refund(&self, bytes: usize) {
        self.used.set(self.used().saturating_sub(bytes));
    }

    #[cold]
    pub(crate) fn exhausted(&self) -> Fault {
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
        bytes.next_multiple_of(SizeClass::OBJECT_UNIT)
    }

    /// The address of the list of free blocks for objects of `bytes`, for compiled code.
    pub fn free_list_address(&self, bytes: usize) -> usize {
        ptr::from_ref(self.allocator.free_list(SizeClass::of_object(bytes))) as usize
    }

    /// Makes sure that there is a free block for an object of `bytes`, until the next allocation
    /// or charge.
    pub fn refill(&self, bytes: usize) -> Result<()> {
        self.refill_class(SizeClass::of_object(bytes.max(1)))
    }

    #[cold]
    fn refill_class(&self, class: SizeClass) -> Result<()> {
        let is_stressed = self.collector.is_stressed.get();
        if is_stressed || self.allocator.filled_bytes() >= STEP_BYTES {
            self.collect_step();
        }
        if !self.allocator.reuse_chunk(class) {
            self.add_chunk(class)?;
        }
        if is_stressed {
            self.allocator.ration(class);
        }
        Ok(())
    }

    fn add_chunk(&self, class: SizeClass) -> Result<()> {
        let bytes = class.chunk_charge();
        if self.is_too_fragmented() {
            self.collect();
        }
        let charged = self.charge(bytes);
        if self.allocator.reuse_chunk(class) {
            // A collection made room.
            self.refund(if charged.is_ok() { bytes } else { 0 });
            return Ok(());
        }
        charged?;
        if self.is_too_fragmented() {
            self.refund(bytes);
            return Err(self.exhausted());
        }
        self.allocator.add_chunk(self, class).inspect_err(|_| self.refund(bytes))
    }

    /// The gaps between buffers are not charged, so they need a bound of their own.
    fn is_too_fragmented(&self) -> bool {
        let chunks = self.allocator.chunks().len().saturating_sub(SizeClass::COUNT);
        chunks * CHUNK_BYTES / 2 > self.limit
    }

    #[inline(always)]
    pub(super) fn take_block(&self, class: SizeClass) -> Result<*mut u8> {
        loop {
            match self.allocator.free_list(class).pop() {
                Some(block) => return Ok(block.cast()),
                None => self.refill_class(class)?,
            }
        }
    }

    /// Makes an object of `bytes`, which `build` lays out given its address without allocating.
    #[inline(always)]
    pub(super) fn allocate<T: Stored>(
        &self,
        bytes: usize,
        build: impl FnOnce(*mut u8) -> T,
    ) -> Result<Value> {
        assert!(bytes >= size_of::<T>());
        let block = self.take_block(SizeClass::of_object(bytes))?;
        // SAFETY: the block is free, aligned, and large enough for a `T`, whose refcount starts at 1.
        unsafe {
            block.cast::<T>().write(build(block));
            Ok(Value::from_parts(T::TAG, block as u64))
        }
    }

    /// Calls `visit` with every object. It must not allocate or free.
    pub(super) fn for_each_object(&self, visit: impl FnMut(&Header)) {
        let chunks = self.allocator.chunks();
        // SAFETY: the chunks are in use, so each of these blocks starts with a header.
        let headers = chunks.iter().flat_map(|chunk| chunk.headers()).map(|at| unsafe { &*at });
        headers.filter(|header| header.tag.get() != Tag::Unset).for_each(visit);
    }

    /// How many objects are alive, cycles that wait for the collector included.
    pub fn object_count(&self) -> usize {
        let mut count = 0;
        self.for_each_object(|_| count += 1);
        count
    }
}

/// Owns a heap, at a fixed address. If a value outlives it, the heap is leaked, not freed.
pub(crate) struct OwnedHeap(NonNull<Heap>);

impl OwnedHeap {
    /// An empty heap whose values may take `limit` bytes together.
    pub(crate) fn new(limit: u64, meter: Rc<Meter>) -> Self {
        let limit = usize::try_from(limit.min(Heap::LARGEST_LIMIT)).unwrap_or(usize::MAX);
        Self(NonNull::from(Box::leak(Box::new(Heap {
            allocator: Allocator::new(),
            used: Cell::new(0),
            next_check: Cell::new(STEP_BYTES.min(limit)),
            limit,
            granted: Cell::new(PROBE_STRIDE),
            meter,
            collector: Collector::default(),
            freeing: Default::default(),
            shapes: Shapes::default(),
            hasher: RandomState::default(),
            type_names: Default::default(),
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
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}
