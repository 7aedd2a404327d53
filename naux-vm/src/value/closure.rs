//! Function values of the vm, and the cells that they share.

use std::any::Any;
use std::cell::Cell;
use std::mem::offset_of;
use std::rc::Rc;

use super::{Header, Heap, Stored, Tag, Value, ValueCell};
use crate::Result;

/// A variable that closures share.
#[repr(C)]
pub struct SharedCell {
    header: Header,
    variable: ValueCell,
}

// SAFETY: `repr(C)`, header first.
unsafe impl Stored for SharedCell {
    const TAG: Tag = Tag::Cell;
}

impl SharedCell {
    /// Where the variable lies.
    pub const VARIABLE_OFFSET: usize = offset_of!(Self, variable);

    #[inline(always)]
    pub(super) fn variable(&self) -> &ValueCell {
        &self.variable
    }
}

/// The first field of a function, which keeps it alive for its closures. Compiled code cannot count
/// in an `Rc`, whose layout is not known, so closures have a refcount of their own, and all together
/// one of the `Rc`.
#[derive(Default)]
#[repr(C)]
pub(crate) struct Keeper {
    refcount: Cell<usize>,
    function: Cell<Option<Rc<dyn Any>>>,
}

/// A counted reference to a function, of which values know only the [`Keeper`].
#[repr(transparent)]
pub(crate) struct CodeRef(Cell<*const Keeper>);

impl CodeRef {
    /// # Safety
    /// `function` must point to a live function, which `share` must give.
    #[inline]
    pub(crate) unsafe fn new(function: *const Keeper, share: impl FnOnce() -> Rc<dyn Any>) -> Self {
        let code = Self(function.into());
        let Keeper { refcount, function: kept } = code.keeper();
        if refcount.replace(refcount.get() + 1) == 0 {
            kept.set(Some(share()));
        }
        code
    }

    /// The address of the function.
    #[inline(always)]
    pub(crate) fn as_ptr(&self) -> *const Keeper {
        self.0.get()
    }

    pub(crate) fn refcount_address(&self) -> usize {
        self.keeper().refcount.as_ptr() as usize
    }

    #[inline(always)]
    fn keeper(&self) -> &Keeper {
        // SAFETY: the function keeps itself alive while its refcount is above zero.
        unsafe { &*self.0.get() }
    }
}

impl Drop for CodeRef {
    #[inline]
    fn drop(&mut self) {
        let refcount = &self.keeper().refcount;
        if refcount.replace(refcount.get() - 1) == 1 {
            drop(self.keeper().function.take());
        }
    }
}

/// A function with the cells and values that it captured.
#[repr(C)]
pub struct Closure {
    header: Header,
    function: CodeRef,
    /// Right after the closure where they fit, else in a buffer.
    captures: *mut Value,
    count: usize,
}

// SAFETY: `repr(C)`, header first.
unsafe impl Stored for Closure {
    const TAG: Tag = Tag::Closure;
}

impl Closure {
    /// Where the function's address lies.
    pub const FUNCTION_OFFSET: usize = offset_of!(Self, function);
    /// Where the address of the captures lies.
    pub const CAPTURES_OFFSET: usize = offset_of!(Self, captures);
    /// Where their number lies.
    pub const COUNT_OFFSET: usize = offset_of!(Self, count);
    /// The most captures that lie right after the closure.
    pub const MOST_INLINE: usize = (Heap::LARGEST_BLOCK - size_of::<Self>()) / size_of::<Value>();

    #[inline(always)]
    pub(crate) fn code(&self) -> &CodeRef {
        &self.function
    }

    /// The captured cells and values, which never change.
    #[inline(always)]
    pub(crate) fn captures(&self) -> &[Value] {
        // SAFETY: `count` values were written there when the closure was made.
        unsafe { std::slice::from_raw_parts(self.captures, self.count) }
    }

    #[inline(always)]
    pub(super) fn is_last_of_its_function(&self) -> bool {
        self.function.keeper().refcount.get() == 1
    }

    /// # Safety
    /// The closure must not be the last of its function, and must be freed without its `Drop`.
    #[inline(always)]
    pub(super) unsafe fn release_function(&self) {
        let refcount = &self.function.keeper().refcount;
        refcount.set(refcount.get() - 1);
    }
}

impl Value {
    /// Exchanges the functions of two closures that have captured nothing. A reference to either
    /// function stays valid while both closures live.
    pub(crate) fn swap_code(&self, other: &Self) -> bool {
        let both =
            self.as_closure().zip(other.as_closure()).filter(|(a, b)| a.count + b.count == 0);
        both.inspect(|(own, other)| own.function.0.swap(&other.function.0)).is_some()
    }
}

impl Drop for Closure {
    fn drop(&mut self) {
        // SAFETY: the closure owns its captures, and their buffer if any.
        unsafe {
            std::ptr::slice_from_raw_parts_mut(self.captures, self.count).drop_in_place();
            if self.count > Self::MOST_INLINE {
                self.header.heap().free_buffer(self.captures.cast(), size_of_val(self.captures()));
            }
        }
    }
}

impl Heap {
    /// A new cell without a value.
    #[inline]
    pub(crate) fn cell(&self) -> Result<Value> {
        self.allocate(size_of::<SharedCell>(), |_| SharedCell {
            header: Header::new(Tag::Cell, [0; 2]),
            variable: ValueCell::new(Value::UNSET),
        })
    }

    /// A new cell without a value. For deopts.
    ///
    /// # Safety
    /// It may go only where the bytecode keeps a cell.
    #[doc(hidden)]
    pub unsafe fn restored_cell(&self) -> Result<Value> {
        self.cell()
    }

    #[inline]
    pub(crate) fn closure_of(
        &self,
        function: impl FnOnce() -> CodeRef,
        mut captured: impl ExactSizeIterator<Item = Value>,
    ) -> Result<Value> {
        let (count, bytes) = (captured.len(), captured.len() * size_of::<Value>());
        let buffer = (count > Closure::MOST_INLINE).then(|| self.allocate_buffer(bytes, false));
        let buffer = buffer.transpose()?;
        let size = size_of::<Closure>() + if buffer.is_some() { 0 } else { bytes };
        let closure = self.allocate(size, |block| {
            let captures =
                buffer.unwrap_or(block.wrapping_add(size_of::<Closure>())).cast::<Value>();
            for index in 0..count {
                // SAFETY: there is room for `count` values in either place.
                unsafe { captures.add(index).write(captured.next().unwrap_or_default()) };
            }
            let header = Header::new(Tag::Closure, [0; 2]);
            Closure { header, function: function(), captures, count }
        });
        if let (Err(_), Some(buffer)) = (&closure, buffer) {
            // SAFETY: no object took the buffer.
            unsafe { self.free_buffer(buffer, bytes) };
        }
        closure
    }
}
