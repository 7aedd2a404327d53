//! New lists that differ from an old one at an end, without copying.
//!
//! `queue_push` and its kin give a new list and leave the old one alone. Where the old one has no
//! other holder, it is simply changed. Otherwise the items move to a hidden owner, and both lists
//! become copy-on-write slices of it. A slice gets items of its own again before it is written to.

use std::mem::ManuallyDrop;

use super::{Heap, List, Tag, Value};
use crate::Result;

/// Shorter lists are copied. Longer ones always have their items in a buffer.
const SHORTEST_SHARED: usize = 2 * List::MOST_INLINE;

impl List {
    /// The list that owns the items of a slice, which keeps it in its inline area.
    pub(super) fn owner(&self) -> ManuallyDrop<Value> {
        assert!(self.is_shared());
        // SAFETY: a slice holds a refcount of the list whose address is stored there.
        ManuallyDrop::new(unsafe { Value::from_parts(Tag::List, *self.inline_area()) })
    }

    /// Points this list at the items of `source`, without counting or releasing any.
    fn alias(&self, source: &Self) {
        self.set_kind(source.kind());
        self.len.set(source.len.get());
        self.capacity.set(source.capacity.get());
        self.payloads.set(source.payloads.get());
        self.tags.set(source.tags.get());
    }

    fn become_slice(&self, owner: Value) {
        self.header.own[1].set(Self::SHARED);
        self.capacity.set(0);
        // SAFETY: every list has room for one payload inline, and a slice has no item there.
        unsafe { *self.inline_area() = owner.into_parts().1 };
    }

    fn end(&self) -> *mut u64 {
        self.payloads.get().wrapping_add(self.len())
    }

    /// If no other slice is left, drops the owner's items that this one does not show.
    fn trim_owner(&self) -> bool {
        let owner = self.owner();
        let alone = owner.is_unique();
        let owner = owner.known_list();
        while alone && owner.end() > self.end() && owner.pop().is_some() {}
        while alone && owner.payloads.get() < self.payloads.get() && owner.pop_front().is_some() {}
        alone
    }

    /// Gives a slice items of its own.
    pub(super) fn unshare(&self) -> Result<()> {
        if !self.is_shared() {
            return Ok(());
        }
        let copy;
        let owner = self.owner();
        let source = if self.trim_owner() {
            owner.known_list()
        } else {
            copy = self.copy_with_room(self.len().max(SHORTEST_SHARED))?;
            copy.known_list()
        };
        // The source has its items in a buffer, which moves here.
        self.alias(source);
        source.len.set(0);
        source.set_storage(source.inline_area(), 1);
        drop(ManuallyDrop::into_inner(owner));
        Ok(())
    }

    fn copy_with_room(&self, capacity: usize) -> Result<Value> {
        let copy = self.header.heap().list(capacity)?;
        copy.known_list().extend_from(self, 0..self.len())?;
        Ok(copy)
    }

    /// A new list with the same items.
    pub fn copy(&self) -> Result<Value> {
        self.copy_with_room(self.len())
    }
}

impl Heap {
    /// A list equal to `value` that has no other holder, in constant time. It is meant for
    /// [`List::pop`] and [`List::pop_front`], which never copy. `value` must be a list.
    pub fn detached_list(&self, value: Value) -> Result<Value> {
        let list = value.known_list();
        if value.is_unique() {
            return Ok(value);
        }
        if list.len() < SHORTEST_SHARED {
            return list.copy_with_room(list.len() + 1);
        }
        let slice = self.list(1)?;
        if list.is_shared() {
            list.trim_owner();
        } else {
            let owner = self.list(1)?;
            owner.known_list().alias(list);
            list.become_slice(owner);
        }
        slice.known_list().alias(list);
        slice.known_list().become_slice(Value::clone(&list.owner()));
        Ok(slice)
    }

    /// A new list of the items of `value` and then `item`, in amortised constant time if the old
    /// list is not added to again. `value` must be a list. With `is_replaced`, one of its other
    /// holders is about to get the new list instead.
    #[inline(always)]
    pub fn list_with(&self, value: Value, item: Value, is_replaced: bool) -> Result<Value> {
        let list = value.known_list();
        if list.header.refcount.get() == 1 + u32::from(is_replaced) && !list.is_shared() {
            return list.push(item).map(|()| value);
        }
        self.slice_with(value, item)
    }

    fn slice_with(&self, value: Value, item: Value) -> Result<Value> {
        let value = self.detached_list(value)?;
        let list = value.known_list();
        if list.is_shared() {
            let owner = list.owner();
            let owner = owner.known_list();
            let has_room = owner.len.get() < owner.capacity.get();
            if list.end() == owner.end() && has_room && owner.accepts(item.tag()) {
                // SAFETY: room and tag are checked, and no slice shows that position yet.
                unsafe { owner.write(owner.len(), item) };
                owner.len.set(owner.len.get() + 1);
                list.len.set(list.len.get() + 1);
                return Ok(value);
            }
        }
        list.push(item)?;
        Ok(value)
    }
}
