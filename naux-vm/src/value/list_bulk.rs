//! Making and extending lists with many items at once, so that the kind and the room are settled
//! once and not for each item.

use std::ops::Range;

use super::list::ITEM_BYTES;
use super::{Heap, List, Tag, Value, length};
use crate::Result;

/// Up to this length, a list filled with null starts out mixed, as it is about to be overwritten.
/// A longer one is left untouched until then.
const LONGEST_SHORT_FILL: usize = 64;
/// A long fill looks at the limits after so many items.
const FILL_STRIDE: usize = 1 << 12;

/// The kind of a list with these tags.
#[inline(always)]
fn common_kind(mut tags: impl Iterator<Item = Tag>) -> Tag {
    let first = tags.next().unwrap_or(List::MIXED);
    if tags.all(|tag| tag == first) { List::kind_for(first) } else { List::MIXED }
}

impl List {
    /// Adds those items of another list that lie in `range`.
    #[inline]
    pub fn extend_from(&self, source: &Self, range: Range<usize>) -> Result<()> {
        let range = range.start..range.end.min(source.len());
        if range.is_empty() {
            return Ok(());
        }
        let kind = match source.kind() {
            // SAFETY: the indices are in range.
            Self::MIXED => common_kind(range.clone().map(|at| unsafe { source.peek(at) }.tag())),
            kind => kind,
        };
        if self.is_empty() && !self.is_shared() {
            self.set_kind(kind);
        }
        let (start, count) = (self.len(), range.len());
        if start + count > length(&self.capacity) || !self.accepts(kind) {
            self.prepare_to_add(count, kind)?;
        }
        // SAFETY: there is room after the last item, where no list shows anything, and the list
        // accepts the new tags. Each new item gets a refcount of its own.
        unsafe {
            let payloads = source.payloads.get().add(range.start);
            self.payloads.get().add(start).copy_from_nonoverlapping(payloads, count);
            if self.kind() == Self::MIXED {
                let tags = self.tags.get().add(start);
                match source.kind() {
                    Self::MIXED => tags.copy_from(source.tags.get().add(range.start), count),
                    kind => tags.write_bytes(kind as u8, count),
                }
            }
        }
        self.len.set((start + count) as u32);
        if kind == Self::MIXED || kind.is_counted() {
            self.trace(start..start + count, |item| std::mem::forget(item.clone()));
        }
        Ok(())
    }

    /// Adds `count` times the same item, for which the list must have room and the right kind.
    #[inline]
    fn push_copies(&self, count: usize, item: &Value) {
        let (start, end) = (self.len(), self.len() + count);
        assert!(end <= length(&self.capacity) && self.accepts(item.tag()));
        // SAFETY: room and tag are checked, and the refcounts follow.
        unsafe {
            let payloads = self.payloads.get();
            (start..end).for_each(|index| payloads.add(index).write(item.bits()));
            if self.kind() == Self::MIXED {
                self.tags.get().add(start).write_bytes(item.tag() as u8, count);
            }
        }
        if let Some(header) = item.header() {
            header.refcount.update(|held| held.wrapping_add(count as u32));
        }
        self.len.set(end as u32);
    }
}

impl Heap {
    /// A list that takes `items` over, and leaves null in their places.
    #[inline]
    pub fn list_of(&self, items: &mut [Value]) -> Result<Value> {
        let value = self.list(items.len())?;
        let list = value.known_list();
        list.set_kind(common_kind(items.iter().map(Value::tag)));
        let (payloads, tags) = (list.payloads.get(), list.tags.get());
        for (index, item) in items.iter_mut().enumerate() {
            let (tag, bits) = item.take().into_parts();
            // SAFETY: there is room for a payload and a tag of each item.
            unsafe {
                payloads.add(index).write(bits);
                tags.add(index).write(tag);
            }
        }
        list.len.set(items.len() as u32);
        Ok(value)
    }

    /// A list of `count` times the same `item`.
    pub fn filled_list(&self, count: usize, item: &Value) -> Result<Value> {
        if count > LONGEST_SHORT_FILL && (item.bits() == 0 || !item.tag().has_payload()) {
            return self.zeroed_list(count, item.tag());
        }
        let value = self.list(count)?;
        let list = value.known_list();
        if count > 0 && item.tag() != Tag::Null {
            list.set_kind(List::kind_for(item.tag()));
        }
        while list.len() < count {
            let stride = FILL_STRIDE.min(count - list.len());
            self.meter().steps(stride)?;
            list.push_copies(stride, item);
        }
        Ok(value)
    }

    /// Zeroed memory comes from the system untouched, and bools never touch their payloads.
    fn zeroed_list(&self, count: usize, tag: Tag) -> Result<Value> {
        let len = u32::try_from(count).map_err(|_| self.exhausted())?;
        let value = self.list(1)?;
        let list = value.known_list();
        list.set_storage(self.allocate_buffer(count * ITEM_BYTES, true)?.cast(), count);
        self.meter().steps(count)?;
        list.set_kind(List::kind_for(tag));
        if list.kind() == List::MIXED {
            // SAFETY: there are `count` tag bytes.
            unsafe { list.tags.get().write_bytes(tag as u8, count) };
        }
        list.len.set(len);
        Ok(value)
    }
}
