//! Texts. Up to seven bytes live in the value, up to a hundred in the object, more in a buffer.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::mem::offset_of;
use std::ops::Deref;

use super::text_buffer::Buffer;
use super::{Header, Heap, Stored, Tag, Value, length};
use crate::Result;

/// The longest text that fits a payload. The last byte holds the length; unused ones are zero.
pub const SHORT_TEXT_BYTES: usize = 7;
const INLINE_OFFSET: usize = offset_of!(Text, hash) + size_of::<u32>();
const MOST_INLINE: usize = 128 - INLINE_OFFSET;

/// The object of a text that is not short. The header's first own byte is the inline capacity,
/// or zero if the data is in a buffer.
#[repr(C, packed(4))]
pub struct Text {
    header: Header,
    len: Cell<u32>,
    chars: Cell<u32>,
    data: *mut u8,
    /// Zero until it is first needed.
    hash: Cell<u32>,
}

// SAFETY: `repr(C)`, header first.
unsafe impl Stored for Text {
    const TAG: Tag = Tag::Text;
}

impl Text {
    /// Where the 32-bit length in bytes lies.
    pub const LEN_OFFSET: usize = offset_of!(Self, len);
    /// Where the 32-bit length in characters lies.
    pub const CHARS_OFFSET: usize = offset_of!(Self, chars);
    /// Where the address of the UTF-8 data lies.
    pub const DATA_OFFSET: usize = offset_of!(Self, data);

    #[inline(always)]
    fn as_str(&self) -> &str {
        // SAFETY: the first `len` bytes are UTF-8, and they move only when the text is appended
        // to through the one `&mut Value` that refers to it.
        unsafe {
            str::from_utf8_unchecked(std::slice::from_raw_parts(self.data, length(&self.len)))
        }
    }

    #[inline(always)]
    fn inline_capacity(&self) -> usize {
        self.header.own[0].get().into()
    }

    #[inline(always)]
    fn buffer(&self) -> Option<&Buffer> {
        // SAFETY: data that is not inline is that of a buffer, of which this text holds a count.
        (self.inline_capacity() == 0).then(|| unsafe { Buffer::of(self.data) })
    }

    /// # Safety
    /// The text must not be used again.
    #[inline(always)]
    pub(super) unsafe fn release_contents(&self, heap: &Heap) {
        if self.inline_capacity() == 0 {
            // SAFETY: the text gives up its count of the buffer.
            unsafe { Buffer::release(heap, self.data) };
        }
    }
}

/// A borrowed text, which dereferences to `str`.
#[derive(Clone, Copy)]
pub struct TextRef<'a> {
    text: &'a str,
    object: Option<&'a Text>,
}

impl<'a> TextRef<'a> {
    /// The text.
    #[inline(always)]
    pub fn as_str(self) -> &'a str {
        self.text
    }

    /// The number of characters, in constant time.
    #[inline]
    pub fn char_count(self) -> usize {
        self.object.map_or_else(|| count_chars(self.text), |object| length(&object.chars))
    }

    /// The byte at which character `index` starts, or the length; in amortised constant time.
    pub fn offset_of_char(self, index: usize) -> usize {
        let chars = self.char_count();
        if index >= chars || chars == self.text.len() {
            return index.saturating_add(self.text.len() - chars).min(self.text.len());
        }
        let buffer = self.object.and_then(Text::buffer);
        let (start, skip) = buffer.map_or((0, index), |buffer| buffer.landmark(self.text, index));
        start + self.text[start..].char_indices().nth(skip).map_or(0, |(offset, _)| offset)
    }

    /// The character at `index`.
    pub fn char_at(self, index: usize) -> Option<char> {
        self.text[self.offset_of_char(index)..].chars().next()
    }
}

impl Deref for TextRef<'_> {
    type Target = str;

    #[inline(always)]
    fn deref(&self) -> &str {
        self.text
    }
}

#[inline(always)]
fn count_chars(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.chars().count() }
}

impl From<char> for Value {
    #[inline]
    fn from(character: char) -> Self {
        let mut bytes = [0; 8];
        bytes[SHORT_TEXT_BYTES] = character.encode_utf8(&mut bytes).len() as u8;
        Self::scalar(Tag::ShortText, u64::from_ne_bytes(bytes))
    }
}

impl Value {
    /// The empty text.
    pub const EMPTY_TEXT: Self = Self::scalar(Tag::ShortText, 0);

    /// The text, if it is one.
    #[inline(always)]
    pub fn as_text(&self) -> Option<TextRef<'_>> {
        if self.tag == Tag::ShortText {
            let len = usize::from(self.bits.to_ne_bytes()[SHORT_TEXT_BYTES]);
            // SAFETY: the payload starts with `len` bytes of UTF-8.
            let text = unsafe {
                str::from_utf8_unchecked(std::slice::from_raw_parts(
                    (&raw const self.bits).cast(),
                    len,
                ))
            };
            return Some(TextRef { text, object: None });
        }
        self.object::<Text>().map(|object| TextRef { text: object.as_str(), object: Some(object) })
    }

    /// The text as a `str`, if it is one.
    #[inline(always)]
    pub fn as_str(&self) -> Option<&str> {
        self.as_text().map(TextRef::as_str)
    }

    /// The hash of a text that is not short.
    #[inline]
    pub(super) fn long_text_hash(&self) -> Option<u32> {
        let text = self.object::<Text>()?;
        if text.hash.get() == 0 {
            text.hash.set((text.header.heap().hasher.hash_one(text.as_str()) as u32).max(1));
        }
        Some(text.hash.get())
    }
}

#[inline(always)]
fn short_text(head: &str, tail: &str) -> Value {
    let len = head.len() + tail.len();
    let bytes = head.bytes().chain(tail.bytes()).rev();
    let bits = bytes.fold(0, |bits, byte| bits << 8 | u64::from(byte));
    Value::scalar(Tag::ShortText, (bits | (len as u64) << 56).to_le())
}

impl Heap {
    /// A text with a copy of `text`.
    #[inline]
    pub fn text(&self, text: &str) -> Result<Value> {
        if text.len() <= SHORT_TEXT_BYTES {
            return Ok(short_text(text, ""));
        }
        self.long_text(text, "", count_chars(text), text.len())
    }

    /// Makes the text `left` longer by `tail`, in time amortised over the bytes of `tail`.
    ///
    /// Other holders of the old text see no change. On failure, neither does `left`.
    #[inline]
    pub fn append(&self, left: &mut Value, tail: &str) -> Result<()> {
        let Some(head) = left.as_text() else { return Ok(()) };
        let len = head.len() + tail.len();
        if len <= SHORT_TEXT_BYTES {
            *left = short_text(&head, tail);
            return Ok(());
        }
        let new_len = u32::try_from(len).map_err(|_| self.exhausted())?;
        let chars = head.char_count() + count_chars(tail);
        let unique = left.is_unique();
        let object = left.bits as *mut Text;
        // SAFETY: a unique text can change in place, as `tail` cannot borrow from it. Bytes are
        // only ever written past the end of every text that shares the buffer.
        let grown = unsafe {
            match head.object {
                Some(text) if unique && len <= text.inline_capacity() => {
                    text.data.add(head.len()).copy_from_nonoverlapping(tail.as_ptr(), tail.len());
                    Some(text.data)
                }
                Some(text) if text.inline_capacity() == 0 => {
                    Buffer::extend(self, text.data, head.len(), tail, unique)?
                }
                _ => None,
            }
        };
        match grown {
            // SAFETY: the text is unique, and `data` has `len` bytes of UTF-8.
            Some(data) if unique => unsafe {
                (*object).data = data;
                (*object).len.set(new_len);
                (*object).chars.set(chars as u32);
                (*object).hash.set(0);
            },
            Some(data) => {
                let longer = self.text_object(0, |_| data, len, chars)?;
                // SAFETY: `left` still holds the buffer, and the new text now does too.
                unsafe { Buffer::of(data) }.retain();
                left.assign(longer);
            }
            None => {
                // What has been appended to once it is long will likely be appended to again.
                let capacity = if head.len() > tail.len() { len + len / 2 } else { len };
                let capacity =
                    if len <= MOST_INLINE { capacity.min(MOST_INLINE) } else { capacity };
                let longer = self.long_text(&head, tail, chars, capacity)?;
                left.assign(longer);
            }
        }
        Ok(())
    }

    fn long_text(&self, head: &str, tail: &str, chars: usize, capacity: usize) -> Result<Value> {
        let len = head.len() + tail.len();
        u32::try_from(len).map_err(|_| self.exhausted())?;
        let fill = |data: *mut u8| {
            // SAFETY: `data` is new memory with room for `capacity` bytes, which is at least `len`.
            unsafe {
                data.copy_from_nonoverlapping(head.as_ptr(), head.len());
                data.add(head.len()).copy_from_nonoverlapping(tail.as_ptr(), tail.len());
            }
            data
        };
        if capacity <= MOST_INLINE {
            let capacity = Self::block_size(INLINE_OFFSET + capacity) - INLINE_OFFSET;
            return self.text_object(capacity, fill, len, chars);
        }
        let data = fill(Buffer::allocate(self, len, capacity)?);
        self.text_object(0, |_| data, len, chars)
            // SAFETY: no text took the buffer's one count.
            .inspect_err(|_| unsafe { Buffer::release(self, data) })
    }

    /// `data` is given the inline area, and answers where the bytes are.
    #[inline(always)]
    fn text_object(
        &self,
        inline_capacity: usize,
        data: impl FnOnce(*mut u8) -> *mut u8,
        len: usize,
        chars: usize,
    ) -> Result<Value> {
        self.allocate(INLINE_OFFSET + inline_capacity, |block| Text {
            header: Header::new(Tag::Text, [inline_capacity as u8, 0]),
            len: Cell::new(len as u32),
            chars: Cell::new(chars as u32),
            data: data(block.wrapping_add(INLINE_OFFSET)),
            hash: Cell::new(0),
        })
    }
}
