//! Function values of the vm, and the cells that they share.

use std::mem::offset_of;
use std::rc::Rc;

use super::{Header, Heap, Stored, Tag, Value, ValueCell};
use crate::Result;
use crate::bytecode::Function;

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

/// A function with the cells and values that it captured.
#[repr(C)]
pub struct Closure {
    header: Header,
    /// From `Rc::into_raw`, so that compiled code can compare it.
    function: *const Function,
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
    const MOST_INLINE: usize = (Heap::LARGEST_BLOCK - size_of::<Self>()) / size_of::<Value>();

    /// The code.
    #[inline(always)]
    pub fn function(&self) -> &Function {
        // SAFETY: the closure owns a count of the function.
        unsafe { &*self.function }
    }

    /// The captured cells and values, which never change.
    #[inline(always)]
    pub fn captures(&self) -> &[Value] {
        // SAFETY: `count` values were written there when the closure was made.
        unsafe { std::slice::from_raw_parts(self.captures, self.count) }
    }
}

impl Drop for Closure {
    fn drop(&mut self) {
        // SAFETY: the closure owns its captures, their buffer if any, and a count of the function.
        unsafe {
            std::ptr::slice_from_raw_parts_mut(self.captures, self.count).drop_in_place();
            if self.count > Self::MOST_INLINE {
                self.header.heap().free_buffer(self.captures.cast(), size_of_val(self.captures()));
            }
            drop(Rc::from_raw(self.function));
        }
    }
}

impl Heap {
    /// A new cell without a value.
    #[inline]
    pub fn cell(&self) -> Result<Value> {
        self.allocate(size_of::<SharedCell>(), |_| SharedCell {
            header: Header::new(Tag::Cell, [0; 2]),
            variable: ValueCell::new(Value::UNSET),
        })
    }

    /// A closure of `function` that has captured these cells and values.
    #[inline]
    pub fn closure(
        &self,
        function: Rc<Function>,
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
            Closure { header, function: Rc::into_raw(function), captures, count }
        });
        if let (Err(_), Some(buffer)) = (&closure, buffer) {
            // SAFETY: no object took the buffer.
            unsafe { self.free_buffer(buffer, bytes) };
        }
        closure
    }
}
