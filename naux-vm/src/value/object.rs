//! Values of types that the core does not know: library structures, host functions, guests' own.

use std::any::Any;
use std::cell::Cell;

use naux_ir::number::{Arithmetic, Comparison};

use super::{Header, Heap, Stored, Tag, TypeId, Value};
use crate::Result;

/// A Rust type as a value. It is shared like a list, so what changes sits in a `RefCell`.
///
/// It may own values. A cycle through those is collected only if it also implements [`Trace`].
pub trait Object: Any {
    /// The name that `type_of` gives; `fn` for what can be called.
    fn type_name(&self) -> &'static str;

    /// The memory outside the heap that counts against the limit: it is charged when the object
    /// is made and refunded when it is freed. An object that grows charges the difference itself.
    fn held_bytes(&self) -> usize {
        0
    }

    /// What `!say` shows.
    fn display(&self) -> String {
        format!("<{}>", self.type_name())
    }

    /// If it is a generator, the function that `~ each` calls for its values.
    fn resume(&self) -> Option<&Value> {
        None
    }

    /// What `copy` gives, if not the object itself.
    fn copy(&self, _heap: &Heap) -> Option<Result<Value>> {
        None
    }

    /// Its type in [`Types`](crate::runtime::Types), if it has methods. It must not change.
    fn type_with_methods(&self) -> TypeId {
        TypeId::NONE
    }

    /// The result of an operation that it is an operand of, if it gives that a meaning.
    fn operate(&self, _operation: Operation, _operands: &[&Value]) -> Option<Result<Value>> {
        None
    }

    /// Drops what may keep the engine alive, because the embedder has let go of that.
    fn close(&self) {}
}

/// What an object can give a meaning to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation<'a> {
    /// Of the left and the right side.
    Arithmetic(Arithmetic),
    /// Of the object.
    Negate,
    /// Of the left and the right side. `!=` is asked as `==`.
    Compare(Comparison),
    /// Of the object.
    GetField(&'a str),
    /// Of the object and the new value.
    SetField(&'a str),
    /// Of the object and the index.
    GetIndex,
    /// Of the object, the index and the new item.
    SetIndex,
    /// Of the object and the item.
    Contains,
    /// Of the object. The result is a list for `~ each` to walk.
    Items,
}

/// An object whose values the cycle collector may follow. [`Heap::traced_object`] makes one.
///
/// # Safety
/// The collector subtracts from the refcounts of what `trace` visits, and adds them back in a
/// second call. So it must visit only values that this object alone owns, each once, and the same
/// ones in every call of one collection. It must not panic, allocate in the heap or drop a value.
pub unsafe trait Trace: Object {
    /// Calls `visit` with the values that the object owns, without cloning them.
    fn trace(&self, visit: &mut dyn FnMut(&Value));

    /// Drops the values that were put in after the object was made. It is garbage by then.
    fn clear(&self) {}
}

type AsTrace = fn(&dyn Any) -> Option<&dyn Trace>;

#[repr(C)]
pub(super) struct Boxed {
    header: Header,
    type_id: TypeId,
    object: Box<dyn Object>,
    as_trace: AsTrace,
}

// SAFETY: `repr(C)`, header first.
unsafe impl Stored for Boxed {
    const TAG: Tag = Tag::Object;
}

impl Boxed {
    pub(super) fn get(&self) -> &dyn Object {
        &*self.object
    }

    pub(super) fn traced(&self) -> Option<&dyn Trace> {
        (self.as_trace)(self.get())
    }

    pub(super) fn trace(&self, visit: &mut impl FnMut(&Value)) {
        let mut count = 0u16;
        if let Some(object) = self.traced() {
            object.trace(&mut |value| {
                count = count.saturating_add(1);
                visit(value);
            });
        }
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
    /// Where the [`TypeId`] of an object lies.
    pub const OBJECT_TYPE_OFFSET: usize = std::mem::offset_of!(Boxed, type_id);

    /// The type that has the methods of a map or an object.
    #[inline]
    pub fn type_with_methods(&self) -> TypeId {
        match self.as_map() {
            Some(map) => map.type_id(),
            None => self.object::<Boxed>().map_or(TypeId::NONE, |boxed| boxed.type_id),
        }
    }

    /// Whether it is of a type that the embedder has defined.
    #[inline]
    pub fn is_native(&self) -> bool {
        self.object::<Boxed>().is_some_and(|boxed| boxed.type_id != TypeId::NONE)
    }

    /// [`Object::operate`], if the value is an object.
    #[inline]
    pub fn operate(&self, operation: Operation, operands: &[&Self]) -> Option<Result<Self>> {
        self.as_object()?.operate(operation, operands)
    }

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
        self.boxed(Box::new(object), |_| None)
    }

    /// Makes `object` a value through which cycles are collected.
    pub fn traced_object<T: Trace>(&self, object: T) -> Result<Value> {
        self.boxed(Box::new(object), |object| Some(object.downcast_ref::<T>()?))
    }

    /// Calls [`Object::close`] on every object. No object may be being freed.
    pub(crate) fn close_objects(&self) {
        let mut objects = Vec::new();
        self.for_each_object(|header| {
            if header.tag.get() == Tag::Object {
                header.add_to_refcount(1);
                // SAFETY: the header is that of a live object, whose new refcount the value takes.
                let object =
                    unsafe { Value::from_parts(Tag::Object, std::ptr::from_ref(header) as u64) };
                objects.push(object);
            }
        });
        objects.iter().filter_map(Value::as_object).for_each(Object::close);
    }

    fn boxed(&self, object: Box<dyn Object>, as_trace: AsTrace) -> Result<Value> {
        let held = object.held_bytes();
        if held > 0 {
            self.charge(held)?;
        }
        self.allocate(size_of::<Boxed>(), |_| Boxed {
            header: Header::new(Tag::Object, [0; 2]),
            type_id: object.type_with_methods(),
            object,
            as_trace,
        })
        .inspect_err(|_| self.refund(held))
    }
}
