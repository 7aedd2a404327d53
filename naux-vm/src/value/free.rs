//! Freeing an object whose refcount has reached zero, and whatever dies with it.
//!
//! Lists, records, closures, cells and texts are freed here directly, with the depth of nesting as an
//! argument. Everything else may run any `Drop`, so the heap keeps the depth for it.

use std::cell::{Cell, RefCell};

use super::chunk::recycle;
use super::object::Boxed;
use super::{Bytes, Closure, Header, Heap, List, Map, SharedCell, Tag, Text, Value};

/// Objects nested deeper than this are freed from a work list, not by recursion.
const DEEPEST_FREE: u32 = 32;

#[derive(Default)]
pub(super) struct Freeing {
    depth: Cell<u32>,
    has_postponed: Cell<bool>,
    postponed: RefCell<Vec<*mut Header>>,
}

impl Freeing {
    /// Whether a `Drop` is running, below objects that are half freed.
    pub(super) fn is_under_way(&self) -> bool {
        self.depth.get() > 0
    }
}

crate::jit_abi! {
    /// Frees an object and releases what it holds.
    ///
    /// # Safety
    /// `object` must be an object whose refcount has just reached zero.
    #[inline(never)]
    pub unsafe fn free_object(object: *mut Header) {
        // SAFETY: by the contract.
        unsafe { free_nested(object, 0) }
    }
}

/// # Safety
/// As for [`free_object`].
#[inline(always)]
unsafe fn free_nested(object: *mut Header, depth: u32) {
    // SAFETY: the tag gives the object's type, and nothing refers to it any more.
    unsafe {
        match (*object).tag.get() {
            Tag::Map => free_map(object, depth),
            Tag::List => free_list(object, depth),
            Tag::Text => free_text(object),
            Tag::Cell => free_cell(object, depth),
            Tag::Closure => free_closure(object, depth),
            _ => free_by_drop(object, depth),
        }
    }
}

/// Gives up the refcount that a dead object at `depth` has of `child`.
///
/// # Safety
/// The dead object must not release it again.
#[inline(always)]
unsafe fn release(child: &Value, depth: u32) {
    if child.header().is_some_and(|header| header.add_to_refcount(-1) == 0) {
        let child = child.bits() as *mut Header;
        // SAFETY: that was the last reference.
        unsafe {
            if depth < DEEPEST_FREE {
                free_nested(child, depth + 1);
            } else {
                free_by_drop(child, depth);
            }
        }
    }
}

/// Whether the map is a record that owns nothing but its values, which lie in its own block.
#[inline(always)]
pub(super) fn is_inline_record(map: &Map) -> bool {
    map.values_address() as usize == std::ptr::from_ref(map) as usize + size_of::<Map>()
        && map.shape().is_some()
}

/// # Safety
/// As for [`free_object`], and it must be a map.
#[inline(never)]
unsafe fn free_map(object: *mut Header, depth: u32) {
    // SAFETY: by the contract.
    unsafe {
        let map = &*object.cast::<Map>();
        if !is_inline_record(map) {
            return free_by_drop(object, depth);
        }
        map.fields().iter().for_each(|field| release(&field.peek(), depth));
        recycle(object);
    }
}

/// # Safety
/// As for [`free_object`], and it must be a list.
#[inline(never)]
unsafe fn free_list(object: *mut Header, depth: u32) {
    // SAFETY: by the contract.
    unsafe {
        let list = &*object.cast::<List>();
        list.trace(0..usize::MAX, |item| release(item, depth));
        list.free_storage();
        recycle(object);
    }
}

/// # Safety
/// As for [`free_object`], and it must be a text.
#[inline(never)]
unsafe fn free_text(object: *mut Header) {
    // SAFETY: by the contract.
    unsafe {
        (*object.cast::<Text>()).release_contents((*object).heap());
        recycle(object);
    }
}

/// # Safety
/// As for [`free_object`], and it must be a cell.
#[inline(never)]
unsafe fn free_cell(object: *mut Header, depth: u32) {
    // SAFETY: by the contract.
    unsafe {
        release(&(*object.cast::<SharedCell>()).variable().peek(), depth);
        recycle(object);
    }
}

/// # Safety
/// As for [`free_object`], and it must be a closure.
#[inline(never)]
unsafe fn free_closure(object: *mut Header, depth: u32) {
    // SAFETY: by the contract.
    unsafe {
        let closure = &*object.cast::<Closure>();
        // With its last closure, a function may go, and its constants and top-level variables.
        if closure.captures().len() > Closure::MOST_INLINE || closure.is_last_of_its_function() {
            return free_by_drop(object, depth);
        }
        closure.release_function();
        closure.captures().iter().for_each(|captured| release(captured, depth));
        recycle(object);
    }
}

/// Frees an object of any type, `depth` levels below the last one that came this way.
///
/// # Safety
/// As for [`free_object`].
#[inline(never)]
unsafe fn free_by_drop(object: *mut Header, depth: u32) {
    // SAFETY: the object is still whole, and its heap outlives this call.
    let heap = unsafe { &*std::ptr::from_ref((*object).heap()) };
    let freeing = &heap.freeing;
    let outer_depth = freeing.depth.get();
    if outer_depth >= DEEPEST_FREE {
        return postpone(freeing, object);
    }
    freeing.depth.set(outer_depth + depth + 1);
    // SAFETY: by the contract.
    unsafe { destroy(heap, object) };
    if freeing.has_postponed.get() && outer_depth == 0 {
        free_postponed(heap);
    }
    freeing.depth.set(outer_depth);
}

#[cold]
fn postpone(freeing: &Freeing, object: *mut Header) {
    freeing.has_postponed.set(true);
    freeing.postponed.borrow_mut().push(object);
}

#[cold]
fn free_postponed(heap: &Heap) {
    let next = || heap.freeing.postponed.borrow_mut().pop();
    while let Some(object) = next() {
        // SAFETY: only objects without references are postponed, each once.
        unsafe { destroy(heap, object) };
    }
    heap.freeing.has_postponed.set(false);
}

/// # Safety
/// As for [`free_object`].
#[inline(always)]
unsafe fn destroy(heap: &Heap, object: *mut Header) {
    // SAFETY: the tag gives the object's type, and nothing refers to it any more.
    unsafe {
        match (*object).tag.get() {
            Tag::Closure => object.cast::<Closure>().drop_in_place(),
            Tag::Map => (*object.cast::<Map>()).release_contents(heap),
            Tag::Bytes => object.cast::<Bytes>().drop_in_place(),
            Tag::List => return free_list(object, 0),
            Tag::Text => return free_text(object),
            Tag::Cell => return free_cell(object, 0),
            _ => object.cast::<Boxed>().drop_in_place(),
        }
        recycle(object);
    }
}
