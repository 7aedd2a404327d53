//! Bytes: a mutable array of fixed length.

use std::cell::Cell;
use std::mem::offset_of;

use super::{Header, Heap, Stored, Tag, Value};
use crate::Result;

/// The object of a bytes value.
#[repr(C)]
pub struct Bytes {
    header: Header,
    len: u32,
    data: *mut u8,
}

// SAFETY: `repr(C)`, header first.
unsafe impl Stored for Bytes {
    const TAG: Tag = Tag::Bytes;
}

impl Bytes {
    /// Where the 32-bit length lies.
    pub const LEN_OFFSET: usize = offset_of!(Self, len);
    /// Where the address of the data lies.
    pub const DATA_OFFSET: usize = offset_of!(Self, data);

    /// The bytes, each of which can be assigned.
    #[inline]
    pub fn cells(&self) -> &[Cell<u8>] {
        // SAFETY: the buffer has `len` initialised bytes and lives as long as the object.
        unsafe { std::slice::from_raw_parts(self.data.cast(), self.len as usize) }
    }

    /// A copy of the bytes.
    pub fn to_vec(&self) -> Vec<u8> {
        self.cells().iter().map(Cell::get).collect()
    }
}

impl Drop for Bytes {
    fn drop(&mut self) {
        // SAFETY: the object owns its buffer.
        unsafe { self.header.heap().free_buffer(self.data, self.len as usize) };
    }
}

impl Heap {
    /// A bytes value with a copy of `contents`.
    pub fn bytes(&self, contents: &[u8]) -> Result<Value> {
        let len = u32::try_from(contents.len()).map_err(|_| self.exhausted())?;
        let data = self.allocate_buffer(contents.len(), false)?;
        // SAFETY: the new buffer has that length.
        unsafe { data.copy_from_nonoverlapping(contents.as_ptr(), contents.len()) };
        let header = Header::new(Tag::Bytes, [0; 2]);
        self.allocate(size_of::<Bytes>(), |_| Bytes { header, len, data })
            // SAFETY: no object took the buffer.
            .inspect_err(|_| unsafe { self.free_buffer(data, contents.len()) })
    }
}
