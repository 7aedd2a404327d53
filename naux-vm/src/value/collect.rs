//! Freeing objects, and finding the cycles that counts alone never free.
//!
//! The collector needs no roots. It subtracts the references that objects hold to each other;
//! what still has a count is held from outside, and what cannot be reached from there is garbage.

use std::cell::{Cell, RefCell};

use super::object::Boxed;
use super::{Bytes, Closure, Header, Heap, List, Map, SharedCell, Tag, Text, Value};

/// Objects nested deeper than this are freed from a work list, not by recursion.
const DEEPEST_FREE: u32 = 48;

#[derive(Default)]
pub(super) struct Freeing {
    depth: Cell<u32>,
    has_postponed: Cell<bool>,
    postponed: RefCell<Vec<*mut Header>>,
    collecting: Cell<bool>,
}

/// Frees an object and releases what it holds.
///
/// # Safety
/// `object` must be an object whose count has just reached zero.
#[inline(never)]
pub unsafe extern "C" fn free_object(object: *mut Header) {
    // SAFETY: the object is still whole, and its heap outlives this call.
    let heap = unsafe { &*std::ptr::from_ref((*object).heap()) };
    let freeing = &heap.freeing;
    let depth = freeing.depth.get();
    if depth >= DEEPEST_FREE {
        return postpone(freeing, object);
    }
    freeing.depth.set(depth + 1);
    // SAFETY: by the contract.
    unsafe { destroy(heap, object) };
    if freeing.has_postponed.get() && depth == 0 {
        free_postponed(heap);
    }
    freeing.depth.set(depth);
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
            Tag::List => (*object.cast::<List>()).release_contents(heap),
            Tag::Map => (*object.cast::<Map>()).release_contents(heap),
            Tag::Text => (*object.cast::<Text>()).release_contents(heap),
            _ => destroy_rare(object),
        }
        heap.recycle(object);
    }
}

/// # Safety
/// As for [`free_object`].
#[inline(never)]
unsafe fn destroy_rare(object: *mut Header) {
    // SAFETY: as in `destroy`.
    unsafe {
        match (*object).tag.get() {
            Tag::Bytes => object.cast::<Bytes>().drop_in_place(),
            Tag::Closure => object.cast::<Closure>().drop_in_place(),
            Tag::Cell => object.cast::<SharedCell>().drop_in_place(),
            _ => object.cast::<Boxed>().drop_in_place(),
        }
    }
}

/// Calls `visit` with the header of each object that `object` holds a count of.
///
/// # Safety
/// `object` must be alive.
unsafe fn for_each_child(object: *mut Header, mut visit: impl FnMut(&Header)) {
    let visit = &mut |value: &Value| value.header().map_or((), &mut visit);
    // SAFETY: the tag gives the object's type.
    unsafe {
        match (*object).tag.get() {
            Tag::List => (*object.cast::<List>()).trace(visit),
            Tag::Map => {
                let map = &*object.cast::<Map>();
                map.trace(0..map.position_count(), visit);
            }
            Tag::Closure => (*object.cast::<Closure>()).captures().iter().for_each(visit),
            Tag::Cell => visit(&(*object.cast::<SharedCell>()).variable().peek()),
            Tag::Object => (*object.cast::<Boxed>()).get().trace(visit),
            _ => {}
        }
    }
}

impl Heap {
    /// Frees the cycles that nothing refers to.
    pub fn collect(&self) {
        if self.freeing.depth.get() > 0 || self.freeing.collecting.replace(true) {
            return;
        }
        let garbage = self.find_garbage();
        // Every cycle passes through something that can change, so emptying those breaks them all.
        for value in &garbage {
            if let Some(list) = value.as_list() {
                list.break_cycles();
            } else if let Some(map) = value.as_map() {
                map.clear();
            } else if let Some(cell) = value.as_cell() {
                cell.set(Value::UNSET);
            } else if let Some(object) = value.as_object() {
                object.clear();
            }
        }
        drop(garbage);
        self.tidy();
        self.freeing.collecting.set(false);
    }

    fn find_garbage(&self) -> Vec<Value> {
        let add = |header: &Header, n| header.count.set(header.count.get().wrapping_add_signed(n));
        let mut work = Vec::new();
        let mut garbage = Vec::new();
        // SAFETY: nothing is freed or allocated meanwhile, and the counts end as they began, plus
        // one for each value in `garbage`.
        unsafe {
            self.for_each_object(|object| for_each_child(object, |child| add(child, -1)));
            self.for_each_object(|object| {
                if (*object).count.get() != 0 && !(*object).reached.replace(true) {
                    work.push(object);
                }
                while let Some(reached) = work.pop() {
                    for_each_child(reached, |child| {
                        add(child, 1);
                        if !child.reached.replace(true) {
                            work.push(std::ptr::from_ref(child).cast_mut());
                        }
                    });
                }
            });
            self.for_each_object(|object| {
                if !(*object).reached.replace(false) {
                    for_each_child(object, |child| add(child, 1));
                    add(&*object, 1);
                    garbage.push(Value::from_parts((*object).tag.get(), object as u64));
                }
            });
        }
        garbage
    }
}
