//! Shapes: the keys of a map used as a record, shared by all maps with those keys in that order.

use std::cell::RefCell;

use foldhash::HashMap;
use rustc_hash::FxHashSet;

use super::{Heap, Key, Value};

/// Shapes live as long as their heap, so their number is capped. Further maps are tables.
const MOST_SHAPES: usize = 1 << 13;

/// An ordered list of text keys.
#[derive(Default)]
pub struct Shape {
    keys: Box<[Key]>,
    /// The shapes with one more key.
    children: RefCell<HashMap<Box<str>, *const Shape>>,
}

impl Shape {
    /// The most keys; a key is found by a linear search.
    pub const MOST_KEYS: usize = 32;

    /// The keys, in order.
    pub fn keys(&self) -> &[Key] {
        &self.keys
    }

    /// The shape with this one more key, if a map has had it before.
    #[inline]
    pub fn child(&self, name: &str) -> Option<&Self> {
        // SAFETY: shapes live as long as the heap.
        self.children.borrow().get(name).map(|&child| unsafe { &*child })
    }

    /// The position of `key`.
    #[inline]
    pub fn find(&self, key: &Key) -> Option<usize> {
        self.keys.iter().position(|own| own == key)
    }
}

#[derive(Default)]
pub(super) struct Shapes {
    empty: Shape,
    /// From `Box::into_raw`.
    others: RefCell<Vec<*mut Shape>>,
}

impl Shapes {
    /// How many objects the shapes keep alive.
    pub(super) fn object_count(&self) -> usize {
        let others = self.others.borrow();
        // SAFETY: shapes live until `clear`.
        let keys = others.iter().filter_map(|&shape| unsafe { &*shape }.keys.last());
        let objects = keys.map(|key| key.value()).filter(|key| key.tag().is_counted());
        objects.map(Value::bits).collect::<FxHashSet<_>>().len()
    }

    /// # Safety
    /// No shape may be used again.
    pub(super) unsafe fn clear(&self) {
        // SAFETY: each was boxed once.
        self.others.take().into_iter().for_each(|shape| drop(unsafe { Box::from_raw(shape) }));
    }
}

impl Heap {
    /// The shape without keys.
    pub fn empty_shape(&self) -> &Shape {
        &self.shapes.empty
    }

    /// The shape with one more key, which must be new; `None` if the map is to be a table.
    pub fn shape_with<'a>(&'a self, shape: &'a Shape, key: &Key) -> Option<&'a Shape> {
        let name = key.value().as_str().filter(|_| shape.keys.len() < Shape::MOST_KEYS)?;
        shape.child(name).or_else(|| {
            let mut others = self.shapes.others.borrow_mut();
            if others.len() >= MOST_SHAPES {
                return None;
            }
            let keys = shape.keys.iter().chain([key]).cloned().collect();
            let child = Box::into_raw(Box::new(Shape { keys, children: RefCell::default() }));
            others.push(child);
            shape.children.borrow_mut().insert(name.into(), child);
            shape.child(name)
        })
    }

    /// The shape with exactly these keys, if they are distinct and it can be had.
    pub fn shape_of(&self, keys: &[Key]) -> Option<&Shape> {
        keys.iter().try_fold(self.empty_shape(), |shape, key| {
            shape.find(key).is_none().then(|| self.shape_with(shape, key))?
        })
    }

    /// The shape at this address, if there is one.
    pub fn shape_at(&self, address: usize) -> Option<&Shape> {
        let others = self.shapes.others.borrow();
        // SAFETY: shapes live as long as the heap.
        let mut all = others.iter().map(|&shape| unsafe { &*shape }).chain([self.empty_shape()]);
        all.find(|&shape| std::ptr::from_ref(shape) as usize == address)
    }

    /// How many objects are alive only because shapes, which are never freed, name them.
    pub fn shape_object_count(&self) -> usize {
        self.shapes.object_count()
    }
}
