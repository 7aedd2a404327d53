//! Values of types that the core does not know: library structures, host functions, guests' own.

use std::any::Any;
use std::cell::Cell;

use super::{Header, Heap, Stored, Tag, Value};
use crate::{Fault, Result, Runtime};

/// A Rust type as a value. It is shared like a list, so what changes sits in a `RefCell`.
pub trait Object: Any {
    /// The name that `type_of` gives; `fn` for what can be called.
    fn type_name(&self) -> &'static str;

    /// Calls `visit` once with each value that the object owns, without cloning it.
    ///
    /// Leaving one out is safe, as when a `RefCell` is borrowed, but cycles through it then stay.
    fn trace(&self, _visit: &mut dyn FnMut(&Value)) {}

    /// Drops the values that were put in after the object was made. It is garbage by then.
    fn clear(&self) {}

    /// The memory outside the heap that counts against the limit: it is charged when the object
    /// is made and refunded when it is freed. An object that grows charges the difference itself.
    fn held_bytes(&self) -> usize {
        0
    }

    /// What `!say` shows.
    fn display(&self) -> String {
        format!("<{}>", self.type_name())
    }

    /// What `copy` gives, if not the object itself.
    fn copy(&self, _heap: &Heap) -> Option<Result<Value>> {
        None
    }

    /// Calls the object.
    fn call(&self, _runtime: &Runtime, _args: &mut [Value]) -> Result<Value> {
        Err(Fault::not_callable(self.type_name()))
    }
}

#[repr(C)]
pub(super) struct Boxed {
    header: Header,
    object: Box<dyn Object>,
}

// SAFETY: `repr(C)`, header first.
unsafe impl Stored for Boxed {
    const TAG: Tag = Tag::Object;
}

impl Boxed {
    pub(super) fn get(&self) -> &dyn Object {
        &*self.object
    }

    pub(super) fn trace(&self, visit: &mut impl FnMut(&Value)) {
        let mut count = 0u16;
        self.object.trace(&mut |value| {
            count = count.saturating_add(1);
            visit(value);
        });
        self.header.own.iter().zip(count.to_ne_bytes()).for_each(|(own, byte)| own.set(byte));
    }

    /// How many values the last trace visited, up to 65,535: the only hint at the cost of the next.
    pub(super) fn last_traced_count(&self) -> usize {
        u16::from_ne_bytes(self.header.own.each_ref().map(Cell::get)).into()
    }
}

impl Drop for Boxed {
    fn drop(&mut self) {
        self.header.heap().refund(self.object.held_bytes());
    }
}

impl Value {
    /// The object, if the value is one.
    #[inline]
    pub fn as_object(&self) -> Option<&dyn Object> {
        self.object().map(Boxed::get)
    }

    /// The object, if it is a `T`.
    #[inline]
    pub fn downcast<T: Object>(&self) -> Option<&T> {
        (self.as_object()? as &dyn Any).downcast_ref()
    }
}

impl Heap {
    /// Makes `object` a value.
    pub fn object(&self, object: impl Object) -> Result<Value> {
        let held = object.held_bytes();
        if held > 0 {
            self.charge(held)?;
        }
        let object = Box::new(object);
        self.allocate(size_of::<Boxed>(), |_| Boxed {
            header: Header::new(Tag::Object, [0; 2]),
            object,
        })
        .inspect_err(|_| self.refund(held))
    }
}
