//! A text that is put together from pieces, in memory that the heap keeps for the next one.

use std::cell::Cell;

use super::short_text::ShortText;
use super::text::WORD;
use super::text_buffer::copy_bytes;
use super::{Heap, Value};
use crate::Result;

/// A larger buffer is not kept, as it does not count against the memory limit.
const MOST_KEPT_BYTES: usize = 32 << 10;
const LEAST_BYTES: usize = 256;

/// The empty buffer that the last builder has left.
#[derive(Default)]
pub(super) struct SpareText(Cell<String>);

/// Each addition fails if the text would no longer fit the heap.
pub struct TextBuilder<'a> {
    heap: &'a Heap,
    text: String,
    /// What it counts against the memory limit, as other builders may start before it ends.
    charged: usize,
}

impl<'a> TextBuilder<'a> {
    /// An empty text.
    #[inline(always)]
    pub fn new(heap: &'a Heap) -> Self {
        Self { heap, text: heap.spare_text.0.take(), charged: 0 }
    }

    /// Makes room for `bytes` more, and for a word after them.
    #[inline(always)]
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        if bytes.saturating_add(WORD) > self.text.capacity() - self.text.len() {
            return self.grow(bytes);
        }
        Ok(())
    }

    #[cold]
    fn grow(&mut self, bytes: usize) -> Result<()> {
        let more = self.text.len().saturating_add(bytes).saturating_sub(self.charged);
        self.heap.charge(more)?;
        self.charged += more;
        Ok(self.text.try_reserve(bytes.saturating_add(WORD).max(LEAST_BYTES))?)
    }

    /// Adds a piece.
    #[inline(always)]
    pub fn push(&mut self, piece: &str) -> Result<()> {
        self.reserve(piece.len())?;
        // SAFETY: there is room for the piece, which is UTF-8.
        unsafe {
            let bytes = self.text.as_mut_vec();
            copy_bytes(piece, bytes.as_mut_ptr().add(bytes.len()));
            bytes.set_len(bytes.len() + piece.len());
        }
        Ok(())
    }

    #[inline(always)]
    fn push_short(&mut self, piece: ShortText) -> Result<()> {
        self.reserve(piece.len())?;
        // SAFETY: there is room for a word, of which only the UTF-8 is kept.
        unsafe {
            let bytes = self.text.as_mut_vec();
            piece.write(bytes.as_mut_ptr().add(bytes.len()));
            bytes.set_len(bytes.len() + piece.len());
        }
        Ok(())
    }

    /// Adds a value that is a text.
    #[inline(always)]
    pub fn push_text(&mut self, text: &Value) -> Result<()> {
        match text.as_short_text() {
            Some(short) => self.push_short(short),
            None => self.push(text.as_str().unwrap_or_default()),
        }
    }

    /// Adds the digits of an integer, and tells how many bytes they are.
    #[inline]
    pub fn push_int(&mut self, int: i64) -> Result<usize> {
        let start = self.text.len();
        match ShortText::of_int(int) {
            Some(short) => self.push_short(short)?,
            None => self.push(itoa::Buffer::new().format(int))?,
        }
        Ok(self.text.len() - start)
    }

    /// The text so far, for additions for which room has been reserved.
    #[inline(always)]
    pub fn as_mut_string(&mut self) -> &mut String {
        &mut self.text
    }

    /// The text as a value.
    #[inline]
    pub fn finish(mut self) -> Result<Value> {
        self.refund();
        self.heap.text(&self.text)
    }

    #[inline(always)]
    fn refund(&mut self) {
        if self.charged > 0 {
            self.heap.refund(std::mem::take(&mut self.charged));
        }
    }
}

impl Drop for TextBuilder<'_> {
    #[inline]
    fn drop(&mut self) {
        self.refund();
        if self.text.capacity() <= MOST_KEPT_BYTES {
            self.text.clear();
            self.heap.spare_text.0.set(std::mem::take(&mut self.text));
        }
    }
}
