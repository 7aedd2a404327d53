//! Buffers: the memory of an object that does not fit its block.
//!
//! Small ones are blocks too, and large ones come from the system's allocator. Either way the heap
//! is charged exactly the bytes that were asked for.

use std::alloc::{self, Layout};

use super::chunk::{SizeClass, recycle};
use super::{Heap, Value};
use crate::{Fault, Result};

impl Heap {
    /// Allocates and counts a buffer, aligned for any value.
    #[inline]
    pub(super) fn allocate_buffer(&self, bytes: usize, zeroed: bool) -> Result<*mut u8> {
        self.charge(bytes)?;
        self.uncounted_buffer(bytes, zeroed).inspect_err(|_| self.refund(bytes))
    }

    #[inline(always)]
    fn uncounted_buffer(&self, bytes: usize, zeroed: bool) -> Result<*mut u8> {
        let Some(class) = SizeClass::of_buffer(bytes) else {
            let allocate = if zeroed { alloc::alloc_zeroed } else { alloc::alloc };
            // SAFETY: the layout's size is not zero.
            return granted(unsafe { allocate(large_layout(bytes)) });
        };
        let buffer = self.take_block(class)?;
        if zeroed {
            // SAFETY: the block has at least that size.
            unsafe { buffer.write_bytes(0, bytes) };
        }
        Ok(buffer)
    }

    /// Enlarges a buffer. On failure it stays as it was.
    ///
    /// # Safety
    /// `buffer` must come from this heap with the size `old`, and `new` must not be smaller.
    pub(super) unsafe fn grow_buffer(
        &self,
        buffer: *mut u8,
        old: usize,
        new: usize,
    ) -> Result<*mut u8> {
        self.charge(new - old)?;
        // SAFETY: by the contract; the limit keeps `new` far below `isize::MAX`.
        let grown = unsafe {
            match SizeClass::of_buffer(old) {
                None => granted(alloc::realloc(buffer, large_layout(old), new)),
                Some(class) if new <= class.block_bytes() => Ok(buffer),
                Some(_) => self.uncounted_buffer(new, false).inspect(|grown| {
                    grown.copy_from_nonoverlapping(buffer, old);
                    recycle(buffer.cast());
                }),
            }
        };
        grown.inspect_err(|_| self.refund(new - old))
    }

    /// Frees a buffer.
    ///
    /// # Safety
    /// `buffer` must come from this heap with the size `bytes`, and not be used again.
    #[inline]
    pub(super) unsafe fn free_buffer(&self, buffer: *mut u8, bytes: usize) {
        self.refund(bytes);
        // SAFETY: by the contract; the size tells where the buffer came from.
        unsafe {
            match SizeClass::of_buffer(bytes) {
                Some(_) => recycle(buffer.cast()),
                None => alloc::dealloc(buffer, large_layout(bytes)),
            }
        }
    }
}

fn granted(buffer: *mut u8) -> Result<*mut u8> {
    if buffer.is_null() { Err(Fault::system_refused()) } else { Ok(buffer) }
}

fn large_layout(bytes: usize) -> Layout {
    Layout::from_size_align(bytes, align_of::<Value>()).expect("a size within the limit")
}
