//! The cycle collector: it frees what refcounts alone never would, in short steps.
//!
//! It needs no roots and no write barrier. Only [`trial`] deletion ever frees anything, and that
//! is sound on any set of objects, so the rest is a matter of choosing good sets:
//!
//! - A minor collection takes the nursery, where most cycles die.
//! - A [`major`] collection starts when the heap has doubled, and looks for suspects bit by bit.
//! - A full collection takes every object at once.

mod components;
mod major;
mod trace;
mod trial;

use std::cell::{Cell, RefCell};

use self::major::Major;
use self::trial::Trial;
use super::Heap;
use super::chunk::{CHUNK_BYTES, Chunk};

/// The allocation between two steps. A nursery of this size stays in the second-level cache.
pub(super) const STEP_BYTES: usize = 256 << 10;
/// Small programs never have a major collection.
const FIRST_MAJOR_BYTES: usize = 4 << 20;
/// Up to this size, a full collection is short enough to stand in for a major one.
const LARGEST_FULL_BYTES: usize = 6 << 20;
/// The work of a major collection in one step, in objects and references looked at. The heap
/// grows by about a third at most before the collection is through.
const MAJOR_STEP_WORK: usize = 1 << 17;
const STRESS_STEP_WORK: usize = 64;
/// Should the heap grow by this factor all the same, the major collection is finished at once.
const MOST_GROWTH_IN_MAJOR: usize = 3;
/// A minor collection takes any record, any object with so few references, and others while they fit
/// [`MINOR_LARGE_WORK`] together.
const SMALL_OBJECT_WORK: usize = 16;
const MINOR_LARGE_WORK: usize = 1 << 15;
/// A minor collection has paid off if it freed one object in so many, or that share of a step.
const WORTHWHILE_SHARE: usize = 8;
const MOST_SKIPPED_NURSERIES: u32 = 32;

/// What the cycle collector has done. Work is counted in objects and references looked at.
#[derive(Clone, Copy, Debug, Default)]
pub struct CollectorStats {
    /// The nurseries that were examined.
    pub minor_collections: u64,
    /// The incremental collections of the whole heap that were finished.
    pub major_collections: u64,
    /// The collections of the whole heap at once.
    pub full_collections: u64,
    /// All work.
    pub work: u64,
    /// The most work in one stop.
    pub longest_stop: u64,
}

#[derive(Default)]
pub(super) struct Collector {
    /// Borrowed during a stop, so that an allocation by some `Drop` starts no other.
    state: RefCell<State>,
    stats: Cell<CollectorStats>,
    pub(super) is_stressed: Cell<bool>,
}

#[derive(Default)]
struct State {
    trial: Trial,
    retired: Vec<Chunk>,
    /// Doubles with each minor collection that does not pay off, so that a program without cyclic
    /// garbage has hardly any.
    back_off: u32,
    nurseries_to_skip: u32,
    major: Option<Major>,
    size_at_major_start: usize,
    next_major_size: usize,
    stats: CollectorStats,
}

impl Heap {
    /// Frees the cycles that nothing refers to, all at once.
    pub fn collect(&self) {
        self.stop_for(|state| state.collect_fully(self));
    }

    /// Does a step of a major collection, which it starts if need be, and tells whether that ended.
    pub fn step_major_collection(&self) -> bool {
        let mut has_ended = false;
        self.stop_for(|state| {
            if state.major.is_none() {
                (state.major, state.size_at_major_start) = (Some(Major::default()), self.size());
            }
            let work = state.advance_major(self);
            has_ended = state.major.is_none();
            work
        });
        has_ended
    }

    /// From now on every allocation runs a minor collection and a step of a major one. This is
    /// very slow, and meant for finding code that is not ready for a collection.
    pub fn collect_at_every_chance(&self) {
        self.collector.is_stressed.set(true);
        self.collect_step();
    }

    pub(crate) fn is_collecting(&self) -> bool {
        self.collector.state.try_borrow().is_err()
    }

    /// What the cycle collector has done so far.
    pub fn collector_stats(&self) -> CollectorStats {
        self.collector.stats.get()
    }

    /// Does the collector's share of work for a nursery's worth of allocation.
    pub(super) fn collect_step(&self) {
        self.stop_for(|state| state.collect_nursery(self) + state.advance_major(self));
        self.schedule_step(0);
    }

    fn stop_for(&self, collect: impl FnOnce(&mut State) -> usize) {
        if !self.freeing.is_under_way()
            && let Ok(mut state) = self.collector.state.try_borrow_mut()
        {
            let work = collect(&mut state) as u64;
            state.stats.work += work;
            state.stats.longest_stop = state.stats.longest_stop.max(work);
            self.collector.stats.set(state.stats);
        }
    }

    /// What paces major collections. Chunks of buffers count even when they are empty, as it takes
    /// such a collection to release them.
    fn size(&self) -> usize {
        self.used().max(self.allocator.chunks().len() * CHUNK_BYTES)
    }
}

// Each of these methods gives the work that it did.
impl State {
    fn collect_nursery(&mut self, heap: &Heap) -> usize {
        heap.allocator.retire_nursery(&mut self.retired);
        if self.nurseries_to_skip > 0 && !heap.collector.is_stressed.get() {
            self.nurseries_to_skip -= 1;
            return 0;
        }
        let (used_before, mut work_left) = (heap.used(), MINOR_LARGE_WORK);
        let is_affordable = |work: usize| {
            work <= SMALL_OBJECT_WORK
                || work_left.checked_sub(work).map(|left| work_left = left).is_some()
        };
        let blocks = self.retired.iter().map(|chunk| chunk.headers());
        // SAFETY: these are blocks of chunks in use, and no object is being freed.
        let outcome = unsafe { self.trial.run(blocks, is_affordable) };
        let has_paid_off = outcome.garbage * WORTHWHILE_SHARE > outcome.members
            || used_before.saturating_sub(heap.used()) * WORTHWHILE_SHARE > STEP_BYTES;
        self.back_off =
            if has_paid_off { 0 } else { (2 * self.back_off).clamp(1, MOST_SKIPPED_NURSERIES) };
        self.nurseries_to_skip = self.back_off;
        self.stats.minor_collections += 1;
        outcome.work
    }

    fn advance_major(&mut self, heap: &Heap) -> usize {
        let (size, is_stressed) = (heap.size(), heap.collector.is_stressed.get());
        if self.major.is_none() {
            if !is_stressed && size <= self.next_major_size.max(FIRST_MAJOR_BYTES) {
                return 0;
            }
            if !is_stressed && size <= LARGEST_FULL_BYTES {
                return self.collect_fully(heap);
            }
            self.size_at_major_start = size;
        }
        let budget = if size / MOST_GROWTH_IN_MAJOR > self.size_at_major_start {
            usize::MAX
        } else if is_stressed {
            STRESS_STEP_WORK
        } else {
            MAJOR_STEP_WORK
        };
        let major = self.major.get_or_insert_default();
        // SAFETY: no object is being freed, and chunks are released only once `major` is gone.
        let work = unsafe { major.advance(heap, &mut self.trial, budget) };
        if major.is_finished() {
            self.major = None;
            self.stats.major_collections += 1;
            self.conclude(heap, size.saturating_sub(self.size_at_major_start));
        }
        work
    }

    fn collect_fully(&mut self, heap: &Heap) -> usize {
        if self.major.take().is_some() {
            heap.for_each_object(|header| header.marks.set(0));
        }
        // A copy, since dropping the garbage may allocate.
        let chunks = heap.allocator.chunks().to_vec();
        let blocks = chunks.iter().map(|chunk| chunk.headers());
        // SAFETY: these are blocks of chunks in use, and no object is being freed.
        let outcome = unsafe { self.trial.run(blocks, |_| true) };
        self.stats.full_collections += 1;
        self.conclude(heap, 0);
        outcome.work
    }

    /// Releases empty chunks and plans the next major collection. What the heap has grown by
    /// during this one may be garbage, so it does not count as having survived.
    fn conclude(&mut self, heap: &Heap, growth: usize) {
        self.trial = Trial::default();
        heap.allocator.set_frugal(heap.used() > heap.limit() / 2);
        heap.refund(heap.allocator.release_empty_chunks());
        heap.forget_granted();
        let size = heap.size();
        let doubled = size.saturating_sub(growth).saturating_mul(2);
        self.next_major_size = doubled.max(size.saturating_add(size / 4));
        heap.schedule_step(0);
    }
}
