//! Values and the heap that holds their objects.
//!
//! A [`Value`] is a tag and a 64-bit payload. Objects are reference counted, and a collector
//! frees cycles. The raw memory stays behind the safe types here, under these invariants:
//!
//! 1. A value with a counted tag owns one refcount of a live object of that tag.
//! 2. A heap's memory stays until its last object is gone.
//! 3. No reference to an item of a collection is handed out; reading gives a counted copy.
//! 4. Any allocation may run the collector, so every object is consistent whenever one happens.
#![allow(unsafe_code)]

mod allocator;
mod buffer;
mod bytes;
mod chunk;
mod closure;
mod collect;
mod fault;
mod free;
mod header;
mod heap;
mod key;
pub mod limits;
mod list;
mod list_bulk;
mod list_sharing;
mod literals;
mod map;
mod map_entries;
mod object;
mod shape;
mod shape_tree;
mod short_text;
mod table;
mod table_index;
mod tag;
mod text;
mod text_append;
mod text_buffer;
mod text_builder;
mod transitions;
mod types;

use std::cell::{Cell, UnsafeCell};
use std::mem::ManuallyDrop;

use naux_ir::number::Number;

pub use bytes::Bytes;
pub use closure::{Closure, SharedCell};
pub(crate) use closure::{CodeRef, Keeper};
pub use collect::CollectorStats;
pub(crate) use fault::Origin;
pub use fault::{Catch, Fault, Kept, Result};
pub use free::free_object;
pub use header::Header;
pub use heap::Heap;
pub(crate) use heap::OwnedHeap;
pub use key::Key;
pub use list::List;
pub use map::Map;
pub use object::{Object, Operation, Trace};
pub use shape::Shape;
pub use tag::{Tag, TagSet};
pub use text::{SHORT_TEXT_BYTES, Text, TextRef};
pub use text_builder::TextBuilder;
pub use types::TypeId;

/// Any value of a program. Cloning shares the object, if there is one.
#[repr(C)]
pub struct Value {
    tag: Tag,
    bits: u64,
    not_send: std::marker::PhantomData<*const ()>,
}

/// A value taken apart by type, for `match`.
#[derive(Clone, Copy)]
pub enum View<'a> {
    /// `null`.
    Null,
    /// A bool.
    Bool(bool),
    /// A number.
    Number(Number),
    /// A text.
    Text(TextRef<'a>),
    /// Bytes.
    Bytes(&'a Bytes),
    /// A list.
    List(&'a List),
    /// A map.
    Map(&'a Map),
    /// A builtin or closure.
    Function,
    /// Anything else.
    Object(&'a dyn Object),
}

impl Value {
    /// `null`.
    pub const NULL: Self = Self::scalar(Tag::Null, 0);
    /// What a variable holds before it is assigned.
    pub(crate) const UNSET: Self = Self::scalar(Tag::Unset, 0);
    /// Where the payload lies in a value; the tag's byte comes first.
    pub const PAYLOAD_OFFSET: usize = std::mem::offset_of!(Self, bits);

    #[inline(always)]
    const fn scalar(tag: Tag, bits: u64) -> Self {
        Self { tag, bits, not_send: std::marker::PhantomData }
    }

    /// Puts a value together.
    ///
    /// # Safety
    /// `bits` must be a payload for `tag`. The value takes over one refcount of its object.
    #[inline(always)]
    pub const unsafe fn from_parts(tag: Tag, bits: u64) -> Self {
        Self::scalar(tag, bits)
    }

    /// Takes a value apart; the caller now owns its refcount.
    #[inline(always)]
    pub fn into_parts(self) -> (Tag, u64) {
        let value = ManuallyDrop::new(self);
        (value.tag, value.bits)
    }

    /// An uncounted copy, which is good while this value lives.
    #[inline(always)]
    pub(crate) fn borrowed(&self) -> ManuallyDrop<Self> {
        ManuallyDrop::new(Self::scalar(self.tag, self.bits))
    }

    /// The tag.
    #[inline(always)]
    pub fn tag(&self) -> Tag {
        self.tag
    }

    /// The payload; for an object, its address.
    #[inline(always)]
    pub fn bits(&self) -> u64 {
        self.bits
    }

    /// Moves the value out and leaves `null`.
    #[inline(always)]
    pub fn take(&mut self) -> Self {
        let taken = Self::scalar(self.tag, self.bits);
        self.tag = Tag::Null;
        taken
    }

    /// Assigns, releasing the old value last.
    #[inline(always)]
    pub fn assign(&mut self, value: Self) {
        let old = self.take();
        (self.tag, self.bits) = value.into_parts();
        drop(old);
    }

    /// Whether the two have the same tag and payload: one object, or one scalar.
    #[inline(always)]
    pub fn is_identical(&self, other: &Self) -> bool {
        self.tag == other.tag && (self.bits == other.bits || !self.tag.has_payload())
    }

    /// Whether this is the only reference to an object.
    #[inline]
    pub fn is_unique(&self) -> bool {
        self.header().is_some_and(|header| header.refcount.get() == 1)
    }

    #[inline(always)]
    fn header(&self) -> Option<&Header> {
        // SAFETY: every object starts with a header, and this value keeps it alive.
        let header = self.tag.is_counted().then(|| unsafe { &*(self.bits as *const Header) });
        // Tools that watch `malloc` cannot see into the heap's chunks.
        debug_assert!(header.is_none_or(|header| header.tag.get() == self.tag), "use after free");
        header
    }

    /// The heap of the object, if the value is one.
    #[inline(always)]
    pub(crate) fn heap(&self) -> Option<&Heap> {
        self.header().map(Header::heap)
    }

    /// Counts steps of an operation on this value. One that is no object makes for no long one.
    #[inline(always)]
    pub fn count_steps(&self, count: usize) -> crate::Result<()> {
        self.heap().map_or(Ok(()), |heap| heap.meter().steps(count))
    }

    /// The steps of comparing the value, not counting its items.
    #[inline]
    pub fn comparison_steps(&self) -> usize {
        let bytes =
            self.as_str().map(str::len).or(self.as_bytes().map(|bytes| bytes.cells().len()));
        1 + bytes.unwrap_or(0) / crate::value::limits::BYTES_PER_STEP
    }

    #[inline(always)]
    fn object<T: Stored>(&self) -> Option<&T> {
        // SAFETY: the tag says that the payload points to a `T`, which this value keeps alive.
        (self.tag == T::TAG).then(|| unsafe { &*(self.bits as *const T) })
    }

    /// The integer, if the value has that form.
    #[inline(always)]
    pub fn as_int(&self) -> Option<i64> {
        (self.tag == Tag::Int).then_some(self.bits as i64)
    }

    /// The float, if the value has that form.
    #[inline(always)]
    pub fn as_float(&self) -> Option<f64> {
        (self.tag == Tag::Float).then_some(f64::from_bits(self.bits))
    }

    /// The number, in either form.
    #[inline(always)]
    pub fn as_number(&self) -> Option<Number> {
        self.as_int().map(Number::Int).or(self.as_float().map(Number::Float))
    }

    /// The bytes, if that is the value's type.
    #[inline(always)]
    pub fn as_bytes(&self) -> Option<&Bytes> {
        self.object()
    }

    /// The list, if it is one.
    #[inline(always)]
    pub fn as_list(&self) -> Option<&List> {
        self.object()
    }

    /// The map, if it is one.
    #[inline(always)]
    pub fn as_map(&self) -> Option<&Map> {
        self.object()
    }

    /// The closure, if it is one.
    #[inline(always)]
    pub fn as_closure(&self) -> Option<&Closure> {
        self.object()
    }

    /// The variable, if the value is a cell.
    #[inline(always)]
    pub(crate) fn as_cell(&self) -> Option<&ValueCell> {
        self.object().map(SharedCell::variable)
    }

    /// Assigns the variable, if the value is a cell. For deopts.
    ///
    /// # Safety
    /// Compiled code must not be relying on the variable's old value.
    #[doc(hidden)]
    pub unsafe fn set_cell(&self, value: Self) {
        if let Some(variable) = self.as_cell() {
            variable.set(value);
        }
    }

    /// The value by type. An unset variable and a cell, which programs never hold, give `Null`.
    #[inline]
    pub fn view(&self) -> View<'_> {
        let view = match self.tag {
            Tag::Unset | Tag::Null | Tag::Cell => None,
            Tag::False | Tag::True => Some(View::Bool(self.tag == Tag::True)),
            Tag::Int | Tag::Float => self.as_number().map(View::Number),
            Tag::ShortText | Tag::Text => self.as_text().map(View::Text),
            Tag::Builtin | Tag::Closure => Some(View::Function),
            Tag::Bytes => self.as_bytes().map(View::Bytes),
            Tag::List => self.as_list().map(View::List),
            Tag::Map => self.as_map().map(View::Map),
            Tag::Object => self.as_object().map(View::Object),
        };
        view.unwrap_or(View::Null)
    }

    /// The name that `type_of` gives.
    pub fn type_name(&self) -> &'static str {
        self.tag.type_name().or_else(|| self.as_object().map(Object::type_name)).unwrap_or_default()
    }

    /// The type with its article: "a list", "null".
    pub fn a_type(&self) -> String {
        match self.type_name() {
            name @ ("null" | "bytes") => name.into(),
            "fn" => "a function".into(),
            "pq" => "a priority queue".into(),
            name => with_article(name),
        }
    }
}

/// "a list", "an Entity".
#[cold]
pub fn with_article(name: &str) -> String {
    let has_vowel = name.starts_with(['a', 'e', 'i', 'o', 'A', 'E', 'I', 'O']);
    format!("{} {name}", if has_vowel { "an" } else { "a" })
}

/// Whether `type_of` gives this name for one of the core's own values.
pub fn is_builtin_type_name(name: &str) -> bool {
    matches!(name, "null" | "bool" | "number" | "text" | "bytes" | "list" | "map" | "set" | "fn")
}

/// A kind of heap object.
///
/// # Safety
/// The type must be `repr(C)`, start with a [`Header`], and be the only one with its tag.
unsafe trait Stored {
    const TAG: Tag;
}

impl Clone for Value {
    #[inline(always)]
    fn clone(&self) -> Self {
        if let Some(header) = self.header() {
            // The cap on a heap's size keeps a refcount below 2^32.
            header.refcount.set(header.refcount.get().wrapping_add(1));
        }
        Self::scalar(self.tag, self.bits)
    }
}

impl Drop for Value {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(header) = self.header() {
            let refcount = header.refcount.get().wrapping_sub(1);
            header.refcount.set(refcount);
            if refcount == 0 {
                // SAFETY: that was the last reference.
                unsafe { free_object(self.bits as *mut Header) };
            }
        }
    }
}

impl Default for Value {
    fn default() -> Self {
        Self::NULL
    }
}

impl From<bool> for Value {
    #[inline(always)]
    fn from(value: bool) -> Self {
        Self::scalar(if value { Tag::True } else { Tag::False }, 0)
    }
}

impl From<i64> for Value {
    #[inline(always)]
    fn from(value: i64) -> Self {
        Self::scalar(Tag::Int, value as u64)
    }
}

impl From<usize> for Value {
    /// For lengths and positions, which are far below 2^63.
    #[inline(always)]
    fn from(value: usize) -> Self {
        Self::from(value as i64)
    }
}

impl From<f64> for Value {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::scalar(Tag::Float, value.to_bits())
    }
}

impl From<Number> for Value {
    #[inline(always)]
    fn from(number: Number) -> Self {
        match number {
            Number::Int(int) => int.into(),
            Number::Float(float) => float.into(),
        }
    }
}

/// A value that can be assigned through a shared reference. It has the layout of a [`Value`].
#[derive(Default)]
#[repr(transparent)]
pub struct ValueCell(UnsafeCell<Value>);

impl ValueCell {
    /// A cell that holds `value`.
    pub const fn new(value: Value) -> Self {
        Self(UnsafeCell::new(value))
    }

    /// A copy of the value.
    #[inline(always)]
    pub fn get(&self) -> Value {
        // SAFETY: no reference to the contents outlives a method of the cell.
        unsafe { (*self.0.get()).clone() }
    }

    /// The value's tag.
    #[inline(always)]
    pub fn tag(&self) -> Tag {
        self.peek().tag
    }

    /// Assigns, and gives the old value.
    #[inline(always)]
    pub fn replace(&self, value: Value) -> Value {
        // SAFETY: as in `get`; the old value is dropped only after the reference is gone.
        let contents = unsafe { &mut *self.0.get() };
        let old = contents.take();
        (contents.tag, contents.bits) = value.into_parts();
        old
    }

    /// Assigns.
    #[inline(always)]
    pub fn set(&self, value: Value) {
        drop(self.replace(value));
    }

    /// The value's address, for compiled code.
    #[inline(always)]
    pub fn as_ptr(&self) -> *mut Value {
        self.0.get()
    }

    /// An uncounted copy, which is good until the cell is next assigned.
    #[inline(always)]
    fn peek(&self) -> ManuallyDrop<Value> {
        // SAFETY: as in `get`.
        unsafe { &*self.0.get() }.borrowed()
    }
}

/// Lengths are kept in 32 bits, which also tells the JIT their range.
#[inline(always)]
fn length(cell: &Cell<u32>) -> usize {
    cell.get() as usize
}
