//! The heap as a graph: the references between objects, and the marks that the collector leaves.

use std::ops::Range;

use crate::value::object::Boxed;
use crate::value::{Closure, Header, List, Map, SharedCell, Tag, Value, ValueCell};

// The bits of `Header::marks`.
/// A member of the trial under way that is not known to be alive.
pub(super) const ON_TRIAL: u8 = 1;
/// Tallied by the major collection under way, and not known to be alive.
pub(super) const SUSPECT: u8 = 2;
/// The other bits tally references to the object, modulo 64.
pub(super) const TALLY_UNIT: u8 = 4;
/// All of the marks of a suspect whose component is being searched for, when no tally is left.
pub(super) const ON_PATH: u8 = TALLY_UNIT;

/// A large list or table is traced so many positions at a time.
const SLICE_POSITIONS: usize = 1024;

/// A block of a chunk of objects. What it holds may change between the steps of a collection.
///
/// Whoever makes one promises that the chunk is not released while it is in use, and that it is
/// used only while no object is half freed.
#[derive(Clone, Copy)]
pub(super) struct Node(*mut Header);

impl Node {
    /// # Safety
    /// See the type.
    #[inline(always)]
    pub(super) unsafe fn new(block: *mut Header) -> Self {
        Self(block)
    }

    /// The node of a value that some node holds, if it can be part of a cycle.
    #[inline(always)]
    pub(super) fn of_child(child: &Value) -> Option<Self> {
        child.tag().is_container().then_some(Self(child.bits() as *mut Header))
    }

    #[inline(always)]
    pub(super) fn block(self) -> *mut Header {
        self.0
    }

    #[inline(always)]
    pub(super) fn header(&self) -> &Header {
        // SAFETY: even a free block starts with a header.
        unsafe { &*self.0 }
    }

    /// Whether the block holds an object that can refer to others.
    #[inline(always)]
    pub(super) fn is_container(self) -> bool {
        self.header().tag.get().is_container()
    }

    #[inline(always)]
    pub(super) fn has_mark(self, mark: u8) -> bool {
        self.header().marks.get() & mark != 0
    }

    #[inline(always)]
    pub(super) fn add_mark(self, mark: u8) {
        self.header().marks.update(|marks| marks | mark);
    }

    #[inline(always)]
    pub(super) fn remove_mark(self, mark: u8) {
        self.header().marks.update(|marks| marks & !mark);
    }

    /// The values of a record. Most containers are records, so the collector asks this first.
    #[inline(always)]
    pub(super) fn record_fields(&self) -> Option<&[ValueCell]> {
        // SAFETY: the tag gives the object's type.
        let map =
            (self.header().tag.get() == Tag::Map).then(|| unsafe { &*self.0.cast::<Map>() })?;
        map.shape().map(|_| map.fields())
    }

    #[inline(always)]
    pub(super) fn as_list(&self) -> Option<&List> {
        // SAFETY: the tag gives the object's type.
        (self.header().tag.get() == Tag::List).then(|| unsafe { &*self.0.cast() })
    }

    /// About how many references tracing the object looks at.
    #[inline(always)]
    pub(super) fn position_count(self) -> usize {
        if let Some(fields) = self.record_fields() {
            fields.len()
        } else if let Some(list) = self.as_list() {
            list.position_count()
        } else {
            self.other_position_count()
        }
    }

    #[inline(never)]
    fn other_position_count(self) -> usize {
        // SAFETY: the tag gives the object's type.
        unsafe {
            match self.header().tag.get() {
                Tag::Map => (*self.0.cast::<Map>()).position_count(),
                Tag::Closure => (*self.0.cast::<Closure>()).captures().len(),
                Tag::Object => (*self.0.cast::<Boxed>()).last_traced_count(),
                _ => 1,
            }
        }
    }

    /// Visits each container of which the object holds a refcount, once for each refcount.
    #[inline(always)]
    pub(super) fn for_each_child(self, visit: impl FnMut(Self)) {
        self.trace(0..usize::MAX, visit);
    }

    /// Only lists and tables heed `positions`.
    #[inline(always)]
    fn trace(self, positions: Range<usize>, mut visit: impl FnMut(Self)) {
        let mut visit = |value: &Value| Self::of_child(value).map_or((), &mut visit);
        if let Some(fields) = self.record_fields() {
            fields.iter().for_each(|field| visit(&field.peek()));
        } else if let Some(list) = self.as_list() {
            list.trace(positions, visit);
        } else {
            self.trace_other(positions, visit);
        }
    }

    #[inline(never)]
    fn trace_other(self, positions: Range<usize>, mut visit: impl FnMut(&Value)) {
        // SAFETY: the tag gives the object's type.
        unsafe {
            match self.header().tag.get() {
                Tag::Map => {
                    let map = &*self.0.cast::<Map>();
                    map.trace(positions.start..positions.end.min(map.position_count()), &mut visit);
                }
                Tag::Closure => (*self.0.cast::<Closure>()).captures().iter().for_each(visit),
                Tag::Cell => visit(&(*self.0.cast::<SharedCell>()).variable().peek()),
                Tag::Object => (*self.0.cast::<Boxed>()).trace(&mut visit),
                _ => {}
            }
        }
    }
}

/// As much of an object, from some position on, as is traced in one go.
#[derive(Clone, Copy)]
pub(super) struct Slice {
    node: Node,
    start: usize,
}

impl Slice {
    #[inline(always)]
    pub(super) fn first(node: Node) -> Self {
        Self { node, start: 0 }
    }

    /// The next slice, if the object goes on.
    #[inline(always)]
    pub(super) fn next(self) -> Option<Self> {
        let start = self.start + SLICE_POSITIONS;
        let goes_on = self.node.position_count() > start
            && matches!(self.node.header().tag.get(), Tag::List | Tag::Map);
        goes_on.then_some(Self { start, ..self })
    }

    /// Visits the children in this slice, and gives the work that it took.
    #[inline(always)]
    pub(super) fn trace(self, visit: impl FnMut(Node)) -> usize {
        self.node.trace(self.start..self.start + SLICE_POSITIONS, visit);
        let count = self.node.position_count();
        let is_sliced = matches!(self.node.header().tag.get(), Tag::List | Tag::Map);
        1 + if is_sliced { count.saturating_sub(self.start).min(SLICE_POSITIONS) } else { count }
    }
}
