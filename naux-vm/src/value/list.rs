//! Lists: an array of payloads, and an array of tags that is used only once the items differ.
//!
//! A list of integers, floats or lists therefore takes eight bytes an item and needs one check for
//! all of them. Room for the tags is always there, so becoming mixed moves nothing.

use std::cell::Cell;
use std::mem::{ManuallyDrop, offset_of};
use std::ops::Range;

use super::{Header, Heap, Stored, Tag, Value, length};
use crate::Result;

pub(super) const ITEM_BYTES: usize = size_of::<u64>() + size_of::<Tag>();

/// The object of a list.
///
/// The header's own bytes are the kind (the tag of all items, or [`List::MIXED`]) and the write
/// kind (the same, but [`List::SHARED`] while the items belong to another list).
#[repr(C)]
pub struct List {
    pub(super) header: Header,
    pub(super) len: Cell<u32>,
    /// Counted from `payloads`, which moves on as items leave the front.
    pub(super) capacity: Cell<u32>,
    pub(super) payloads: Cell<*mut u64>,
    pub(super) tags: Cell<*mut Tag>,
}

// SAFETY: `repr(C)`, header first.
unsafe impl Stored for List {
    const TAG: Tag = Tag::List;
}

impl List {
    /// The kind of a list whose tags are in use.
    pub const MIXED: Tag = Tag::Unset;
    /// The write kind of a list that must get its own items before it changes.
    pub const SHARED: u8 = u8::MAX;
    /// The most items that lie in the object itself.
    pub const MOST_INLINE: usize = 8;
    /// Where the kind lies.
    pub const KIND_OFFSET: usize = Header::OWN_OFFSET;
    /// Where the write kind lies.
    pub const WRITE_KIND_OFFSET: usize = Header::OWN_OFFSET + 1;
    /// Where the 32-bit length lies.
    pub const LEN_OFFSET: usize = offset_of!(Self, len);
    /// Where the 32-bit capacity lies.
    pub const CAPACITY_OFFSET: usize = offset_of!(Self, capacity);
    /// Where the address of the payloads lies.
    pub const PAYLOADS_OFFSET: usize = offset_of!(Self, payloads);
    /// Where the address of the tags lies.
    pub const TAGS_OFFSET: usize = offset_of!(Self, tags);

    /// The object's size and inline capacity for a new list of `len` items.
    #[inline(always)]
    pub const fn inline_layout(len: usize) -> (usize, usize) {
        let wanted = if len == 0 || len > Self::MOST_INLINE { 1 } else { len };
        let size = Heap::block_size(size_of::<Self>() + wanted * ITEM_BYTES);
        let size = if len == 0 { 64 } else { size };
        (size, (size - size_of::<Self>()) / ITEM_BYTES)
    }

    /// The kind of a list whose items all have `tag`.
    #[inline(always)]
    pub const fn kind_for(tag: Tag) -> Tag {
        if matches!(tag, Tag::False | Tag::True) { Self::MIXED } else { tag }
    }

    /// The number of items.
    #[inline(always)]
    pub fn len(&self) -> usize {
        length(&self.len)
    }

    /// Whether there is no item.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The tag of all items, or [`Self::MIXED`].
    #[inline(always)]
    pub fn kind(&self) -> Tag {
        // SAFETY: only `set_kind` and the constructors write this byte, always with a tag.
        unsafe { std::mem::transmute::<u8, Tag>(self.header.own[0].get()) }
    }

    /// Whether the items belong to another list.
    #[inline(always)]
    pub fn is_shared(&self) -> bool {
        self.write_kind() == Self::SHARED
    }

    #[inline(always)]
    fn write_kind(&self) -> u8 {
        self.header.own[1].get()
    }

    #[inline(always)]
    pub(super) fn set_kind(&self, kind: Tag) {
        self.header.own.iter().for_each(|byte| byte.set(kind as u8));
    }

    #[inline(always)]
    pub(super) fn inline_area(&self) -> *mut u64 {
        (std::ptr::from_ref(self) as usize + size_of::<Self>()) as *mut u64
    }

    /// The start of the storage, and how many items fit from there.
    fn storage(&self) -> (*mut u64, usize) {
        let (payloads, capacity) = (self.payloads.get(), length(&self.capacity));
        // Each item that left the front moved `payloads` on by eight bytes and `tags` by one.
        let left = self.tags.get() as usize - payloads as usize - capacity * size_of::<u64>();
        (payloads.wrapping_sub(left), capacity + left)
    }

    #[inline(always)]
    pub(super) fn set_storage(&self, start: *mut u64, capacity: usize) {
        self.payloads.set(start);
        self.tags.set(start.wrapping_add(capacity).cast());
        self.capacity.set(capacity as u32);
    }

    /// An uncounted copy of an item.
    ///
    /// # Safety
    /// `index` must be in range.
    #[inline(always)]
    pub(super) unsafe fn peek(&self, index: usize) -> ManuallyDrop<Value> {
        // SAFETY: by the contract; the tags are initialised whenever the list is mixed.
        unsafe {
            let kind = self.kind();
            let tag = if kind == Self::MIXED { *self.tags.get().add(index) } else { kind };
            ManuallyDrop::new(Value::from_parts(tag, *self.payloads.get().add(index)))
        }
    }

    /// Writes an item without releasing what was there.
    ///
    /// # Safety
    /// `index` must be below the capacity, and the list must accept the item's tag.
    #[inline(always)]
    pub(super) unsafe fn write(&self, index: usize, item: Value) {
        let (tag, bits) = item.into_parts();
        // SAFETY: by the contract.
        unsafe {
            *self.payloads.get().add(index) = bits;
            if self.kind() == Self::MIXED {
                *self.tags.get().add(index) = tag;
            }
        }
    }

    #[inline(always)]
    pub(super) fn accepts(&self, tag: Tag) -> bool {
        self.write_kind() == tag as u8 || self.write_kind() == Self::MIXED as u8
    }

    /// Gets the list ready for an item with `tag`.
    #[cold]
    fn admit(&self, tag: Tag) -> Result<()> {
        self.unshare()?;
        if !self.accepts(tag) {
            // SAFETY: there is a tag byte for each item.
            unsafe { self.tags.get().write_bytes(self.kind() as u8, self.len()) };
            self.set_kind(Self::MIXED);
        }
        Ok(())
    }

    /// The item at `index`.
    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<Value> {
        // SAFETY: the index is checked.
        (index < self.len()).then(|| Value::clone(&*unsafe { self.peek(index) }))
    }

    /// The items by position, up to whatever the end is by then.
    pub fn iter(&self) -> impl Iterator<Item = Value> + '_ {
        (0..).map_while(|index| self.get(index))
    }

    /// The payloads, if the list's kind says that all items have `tag`.
    #[inline(always)]
    pub fn payloads_of(&self, tag: Tag) -> Option<impl Iterator<Item = u64> + '_> {
        let is_uniform = move || tag.has_payload() && self.kind() == tag;
        let payload = move |index| {
            // SAFETY: the index is checked, and such items have payloads.
            (index < self.len() && is_uniform()).then(|| unsafe { *self.payloads.get().add(index) })
        };
        is_uniform().then(|| (0..).map_while(payload))
    }

    /// Replaces an item if that is all there is to do; else gives `item` back.
    #[inline(always)]
    fn try_set(&self, index: usize, item: Value) -> Result<(), Value> {
        if index >= self.len() || !self.accepts(item.tag()) {
            return Err(item);
        }
        // SAFETY: index and tag are checked, and the old item's refcount moves to `old`.
        unsafe {
            let old = ManuallyDrop::into_inner(self.peek(index));
            self.write(index, item);
            drop(old);
        }
        Ok(())
    }

    /// Replaces an item if that changes no refcount and not the kind.
    #[inline(always)]
    pub(crate) fn try_set_plain(&self, index: usize, item: &Value) -> bool {
        if index >= self.len() || item.tag().is_counted() {
            return false;
        }
        // SAFETY: the index is checked, the list accepts the tag, and neither item is an object.
        unsafe {
            if self.write_kind() != item.tag() as u8 {
                let tag = self.tags.get().wrapping_add(index);
                if self.write_kind() != Self::MIXED as u8 || (*tag).is_counted() {
                    return false;
                }
                *tag = item.tag();
            }
            *self.payloads.get().add(index) = item.bits();
        }
        true
    }

    /// Replaces the item at `index`; false if there is none.
    #[inline]
    pub fn set(&self, index: usize, item: Value) -> Result<bool> {
        if index < self.len() && !self.accepts(item.tag()) {
            self.admit(item.tag())?;
        }
        Ok(self.try_set(index, item).is_ok())
    }

    /// Adds an item at the end.
    #[inline(always)]
    pub fn push(&self, item: Value) -> Result<()> {
        if self.is_empty() && !self.is_shared() {
            self.set_kind(Self::kind_for(item.tag()));
        }
        if self.len.get() >= self.capacity.get() || !self.accepts(item.tag()) {
            self.prepare_to_add(1, item.tag())?;
        }
        // SAFETY: there is room, and the tag is accepted.
        unsafe { self.write(self.len(), item) };
        self.len.set(self.len.get() + 1);
        Ok(())
    }

    /// Gets the list ready for `count` more items of `kind`.
    #[cold]
    pub(super) fn prepare_to_add(&self, count: usize, kind: Tag) -> Result<()> {
        if !self.accepts(kind) {
            self.admit(kind)?;
        }
        if self.len() + count > length(&self.capacity) {
            self.reserve((self.len() + count).max(self.len() * 2).max(Self::MOST_INLINE))?;
        }
        Ok(())
    }

    /// Moves the items of a list that is not shared to a buffer for `capacity` of them.
    fn reserve(&self, capacity: usize) -> Result<()> {
        let heap = self.header.heap();
        u32::try_from(capacity).map_err(|_| heap.exhausted())?;
        let (start, old_capacity) = self.storage();
        let is_buffer = start != self.inline_area();
        let tag_count = if self.kind() == Self::MIXED { self.len() } else { 0 };
        let (old_bytes, bytes) = (old_capacity * ITEM_BYTES, capacity * ITEM_BYTES);
        // SAFETY: the list owns its storage, and the copies stay within the old and the new one.
        unsafe {
            if is_buffer && start == self.payloads.get() && capacity >= old_capacity {
                let grown = heap.grow_buffer(start.cast(), old_bytes, bytes)?.cast::<u64>();
                self.set_storage(grown, capacity);
                self.tags.get().copy_from(grown.add(old_capacity).cast(), tag_count);
                return Ok(());
            }
            let buffer = heap.allocate_buffer(bytes, false)?.cast::<u64>();
            buffer.copy_from_nonoverlapping(self.payloads.get(), self.len());
            buffer.add(capacity).cast::<Tag>().copy_from_nonoverlapping(self.tags.get(), tag_count);
            self.set_storage(buffer, capacity);
            if is_buffer {
                heap.free_buffer(start.cast(), old_bytes);
            }
        }
        Ok(())
    }

    /// Takes the last item off.
    #[inline]
    pub fn pop(&self) -> Option<Value> {
        let last = self.len().checked_sub(1)?;
        // SAFETY: the index is in range.
        let item = self.own_copy(unsafe { self.peek(last) });
        self.len.set(last as u32);
        Some(item)
    }

    /// Takes the first item off, in constant time.
    pub fn pop_front(&self) -> Option<Value> {
        let rest = self.len().checked_sub(1)?;
        // SAFETY: there is a first item.
        let item = self.own_copy(unsafe { self.peek(0) });
        self.payloads.set(self.payloads.get().wrapping_add(1));
        self.tags.set(self.tags.get().wrapping_add(1));
        self.capacity.set(self.capacity.get().saturating_sub(1));
        self.len.set(rest as u32);
        Some(item)
    }

    /// The refcount for an item that is leaving: the list's own, unless the items are shared.
    #[inline(always)]
    fn own_copy(&self, item: ManuallyDrop<Value>) -> Value {
        if self.is_shared() { Value::clone(&item) } else { ManuallyDrop::into_inner(item) }
    }

    /// Puts an item at `index`, which may be the length; false if it is beyond.
    pub fn insert(&self, index: usize, item: Value) -> Result<bool> {
        if index > self.len() {
            return Ok(false);
        }
        self.push(item)?;
        let last = self.len() - 1;
        // SAFETY: the push has given the list its own items, among which the new one only moves.
        unsafe {
            let item = ManuallyDrop::into_inner(self.peek(last));
            self.move_items(index..last, index + 1);
            self.write(index, item);
        }
        Ok(true)
    }

    /// Takes the item at `index` out.
    pub fn remove(&self, index: usize) -> Result<Option<Value>> {
        if index >= self.len() || index == 0 {
            return Ok((index == 0).then(|| self.pop_front()).flatten());
        }
        self.unshare()?;
        // SAFETY: the index is in range, and the item's refcount leaves with it.
        let item = unsafe {
            let item = ManuallyDrop::into_inner(self.peek(index));
            self.move_items(index + 1..self.len(), index);
            item
        };
        self.len.set(self.len.get() - 1);
        Ok(Some(item))
    }

    /// Copies the items in `from` to the positions that start at `to`, without changing a refcount.
    ///
    /// # Safety
    /// Both stretches must lie within the items, which must be the list's own.
    #[inline(always)]
    unsafe fn move_items(&self, from: Range<usize>, to: usize) {
        let (payloads, tags) = (self.payloads.get(), self.tags.get());
        // SAFETY: by the contract.
        unsafe {
            payloads.add(to).copy_from(payloads.add(from.start), from.len());
            if self.kind() == Self::MIXED {
                tags.add(to).copy_from(tags.add(from.start), from.len());
            }
        }
    }

    #[inline(always)]
    fn may_hold_objects(&self) -> bool {
        self.kind() == Self::MIXED || self.kind().is_counted()
    }

    /// How many positions [`Self::trace`] has.
    #[inline(always)]
    pub(super) fn position_count(&self) -> usize {
        if self.is_shared() {
            1
        } else if self.may_hold_objects() {
            self.len()
        } else {
            0
        }
    }

    /// Visits the objects at `positions` of which the list holds a refcount. `visit` must not change
    /// the list.
    #[inline(always)]
    pub(super) fn trace(&self, positions: Range<usize>, mut visit: impl FnMut(&Value)) {
        let (kind, payloads, tags) = (self.kind(), self.payloads.get(), self.tags.get());
        // A slice's one position is its owner, whose address lies in the inline area.
        let (kind, payloads) =
            if self.is_shared() { (Tag::List, self.inline_area()) } else { (kind, payloads) };
        for index in positions.start..positions.end.min(self.position_count()) {
            // SAFETY: the index is in range, and the tags are initialised if the list is mixed.
            unsafe {
                let tag = if kind == Self::MIXED { *tags.add(index) } else { kind };
                if tag.is_counted() {
                    visit(&ManuallyDrop::new(Value::from_parts(tag, *payloads.add(index))));
                }
            }
        }
    }

    /// Frees the list's buffer, if it has one, without releasing any item.
    ///
    /// # Safety
    /// The list must not be used again.
    #[inline(always)]
    pub(super) unsafe fn free_storage(&self) {
        if self.payloads.get() == self.inline_area() || self.is_shared() {
            return;
        }
        let (start, capacity) = self.storage();
        if start != self.inline_area() {
            // SAFETY: the list owns its storage.
            unsafe { self.header.heap().free_buffer(start.cast(), capacity * ITEM_BYTES) };
        }
    }
}

impl Heap {
    /// An empty list with room for `capacity` items.
    #[inline]
    pub fn list(&self, capacity: usize) -> Result<Value> {
        let (size, inline) = List::inline_layout(capacity);
        let value = self.allocate(size, |block| {
            let start = block.wrapping_add(size_of::<List>()).cast::<u64>();
            List {
                header: Header::new(Tag::List, [List::MIXED as u8; 2]),
                len: Cell::new(0),
                capacity: Cell::new(inline as u32),
                payloads: Cell::new(start),
                tags: Cell::new(start.wrapping_add(inline).cast()),
            }
        })?;
        if capacity > inline {
            value.known_list().reserve(capacity)?;
        }
        Ok(value)
    }

    /// A list of `items`.
    #[inline]
    pub fn list_from(&self, items: impl IntoIterator<Item = Value>) -> Result<Value> {
        self.try_list_from(items.into_iter().map(Ok))
    }

    /// A list of `items`, or the first error among them.
    #[inline]
    pub fn try_list_from(&self, items: impl IntoIterator<Item = Result<Value>>) -> Result<Value> {
        let mut items = items.into_iter();
        let value = self.list(items.size_hint().0)?;
        items.try_for_each(|item| value.known_list().push(item?))?;
        Ok(value)
    }
}

impl Value {
    #[inline(always)]
    pub(super) fn known_list(&self) -> &List {
        self.as_list().expect("the value was made as a list")
    }
}
