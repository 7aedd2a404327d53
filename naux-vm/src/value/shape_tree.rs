//! The shapes of one heap, and the budgets within which new ones are made.
//!
//! Shapes live as long as their heap, as compiled code and inline caches hold their addresses. A
//! map for which there is no shape becomes a table, which programs cannot tell from a record.

use std::cell::{Cell, RefCell};
use std::ptr;

use rustc_hash::FxHashSet;

use super::{Heap, Key, Shape, Value};

/// A removal finds its shape by adding the later keys again, so with more of them it makes a table.
const MOST_KEYS_AFTER_REMOVED: usize = 16;

/// What a shape is made for. Each has its own budget, so that none can starve another.
#[derive(Clone, Copy)]
enum Origin {
    Literal,
    Field,
    /// A computed key or a removal. These can come in any order, so the shapes can be countless.
    Computed,
}

impl Origin {
    /// The bytes that such shapes may take together. One of eight keys takes about 350.
    fn budget(self) -> usize {
        match self {
            Self::Literal | Self::Field => 8 << 20,
            Self::Computed => 2 << 20,
        }
    }
}

pub(super) struct Shapes {
    empty: Shape,
    /// From `Box::into_raw`, in the order of their ids, which start at one.
    others: RefCell<Vec<*mut Shape>>,
    addresses: RefCell<FxHashSet<usize>>,
    /// The bytes that each [`Origin`] has spent.
    spent: [Cell<usize>; 3],
}

impl Default for Shapes {
    fn default() -> Self {
        let (others, addresses, spent) = Default::default();
        Self { empty: Shape::empty(), others, addresses, spent }
    }
}

impl Shapes {
    /// How many objects the shapes keep alive.
    pub(super) fn object_count(&self) -> usize {
        let others = self.others.borrow();
        // SAFETY: shapes live until `clear`.
        let keys = others.iter().filter_map(|&shape| unsafe { &*shape }.keys().last());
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
    #[inline(always)]
    pub fn empty_shape(&self) -> &Shape {
        &self.shapes.empty
    }

    /// The shape with one more key, which must be new; `None` if the map is to be a table.
    #[inline]
    pub fn shape_with<'a>(&'a self, shape: &'a Shape, key: &Key) -> Option<&'a Shape> {
        self.transition(shape, key, Origin::Field)
    }

    /// The shape with exactly these keys, if they are distinct and it can be had.
    pub fn shape_of(&self, keys: &[Key]) -> Option<&Shape> {
        if keys.len() > Shape::MOST_KEYS {
            return None;
        }
        keys.iter().try_fold(self.empty_shape(), |shape, key| {
            shape.find(key).is_none().then(|| self.transition(shape, key, Origin::Literal))?
        })
    }

    /// As [`Self::shape_with`] for a computed key, which gets a new shape only if it is a literal.
    #[inline]
    pub(super) fn shape_with_computed<'a>(
        &'a self,
        shape: &'a Shape,
        key: &Key,
    ) -> Option<&'a Shape> {
        key.value().as_text()?;
        shape.child(key).or_else(|| self.new_shape_if_literal(shape, key))
    }

    #[inline(never)]
    fn new_shape_if_literal<'a>(&'a self, shape: &'a Shape, key: &Key) -> Option<&'a Shape> {
        self.is_literal(key).then(|| self.new_shape(shape, key, Origin::Computed))?
    }

    /// The shape without the key at `position`; `None` if the map is to be a table.
    pub(super) fn shape_without<'a>(
        &'a self,
        shape: &'a Shape,
        position: usize,
    ) -> Option<&'a Shape> {
        let later = shape.keys().get(position + 1..)?;
        if later.len() > MOST_KEYS_AFTER_REMOVED {
            return None;
        }
        later.iter().try_fold(shape.prefix(position), |shape, key| {
            self.transition(shape, key, Origin::Computed)
        })
    }

    #[inline(always)]
    fn transition<'a>(&'a self, shape: &'a Shape, key: &Key, origin: Origin) -> Option<&'a Shape> {
        shape.child(key).or_else(|| self.new_shape(shape, key, origin))
    }

    #[cold]
    fn new_shape<'a>(&'a self, parent: &'a Shape, key: &Key, origin: Origin) -> Option<&'a Shape> {
        let (name, len) = (key.value().as_str()?, parent.keys().len() + 1);
        let spent = &self.shapes.spent[origin as usize];
        let total = spent.get() + size_of::<Shape>() + len * size_of::<Key>() + name.len();
        if len > Shape::MOST_KEYS || total > origin.budget().min(self.limit()) {
            return None;
        }
        // A parent from another heap might not last as long as its child.
        if !self.owns(parent) {
            return None;
        }
        let key = self.intern(name).ok()?;
        spent.set(total);
        let mut others = self.shapes.others.borrow_mut();
        // SAFETY: both shapes belong to this heap, which keeps them in place until it is dropped.
        unsafe {
            let child = Box::into_raw(Box::new(parent.extended(others.len() as u32 + 1, key)));
            others.push(child);
            self.shapes.addresses.borrow_mut().insert(child as usize);
            parent.transitions.add(&*child);
            Some(&*child)
        }
    }

    #[inline]
    pub(super) fn owns(&self, shape: &Shape) -> bool {
        self.shape_by_id(shape.id()).is_some_and(|own| ptr::eq(own, shape))
    }

    /// The shape with this [`Shape::id`], if there is one.
    #[inline]
    pub fn shape_by_id(&self, id: u32) -> Option<&Shape> {
        let Some(index) = (id as usize).checked_sub(1) else { return Some(self.empty_shape()) };
        // SAFETY: shapes live as long as the heap.
        self.shapes.others.borrow().get(index).map(|&shape| unsafe { &*shape })
    }

    /// The shape at this address, if there is one.
    pub fn shape_at(&self, address: usize) -> Option<&Shape> {
        let is_shape = address == ptr::from_ref(self.empty_shape()) as usize
            || self.shapes.addresses.borrow().contains(&address);
        // SAFETY: it is the address of a shape, and shapes live as long as the heap.
        is_shape.then(|| unsafe { &*(address as *const Shape) })
    }

    /// How many objects are alive only because shapes, which are never freed, name them.
    pub fn shape_object_count(&self) -> usize {
        self.shapes.object_count()
    }
}
