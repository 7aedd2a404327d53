//! Texts. Up to seven bytes live in the value, up to a hundred in the object, more in a buffer.

use std::cell::Cell;
use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::mem::offset_of;
use std::ops::Deref;

use super::short_text::ShortText;
use super::text_buffer::{Buffer, copy_bytes};
use super::{Header, Heap, Shape, Stored, Tag, Value, length};
use crate::Result;

/// The longest text that fits a payload. The last byte holds the length; unused ones are zero.
pub const SHORT_TEXT_BYTES: usize = 7;
const INLINE_OFFSET: usize = offset_of!(Text, hash) + size_of::<u32>();
pub(super) const MOST_INLINE: usize = 128 - INLINE_OFFSET;
/// A short text is written as a whole payload, so it needs this much room whatever its length.
pub(super) const WORD: usize = size_of::<u64>();

/// The object of a text that is not short. The header's first own byte is the inline capacity,
/// or zero if the data is in a buffer. The second is one if the text is interned.
#[repr(C, packed(4))]
pub struct Text {
    header: Header,
    pub(super) len: Cell<u32>,
    pub(super) chars: Cell<u32>,
    pub(super) data: *mut u8,
    /// Zero until it is first needed.
    pub(super) hash: Cell<u32>,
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
    /// Where the 32-bit hash lies, which is zero until it has been needed.
    pub const HASH_OFFSET: usize = offset_of!(Self, hash);
    /// Where the address of the UTF-8 data lies.
    pub const DATA_OFFSET: usize = offset_of!(Self, data);

    #[inline(always)]
    pub(super) fn as_str(&self) -> &str {
        // SAFETY: the first `len` bytes are UTF-8, and they move only when the text is appended
        // to through the one `&mut Value` that refers to it.
        unsafe {
            str::from_utf8_unchecked(std::slice::from_raw_parts(self.data, length(&self.len)))
        }
    }

    #[inline(always)]
    pub(super) fn inline_capacity(&self) -> usize {
        self.header.own[0].get().into()
    }

    #[inline(always)]
    fn buffer(&self) -> Option<&Buffer> {
        // SAFETY: data that is not inline is that of a buffer, of which this text holds a refcount.
        (self.inline_capacity() == 0).then(|| unsafe { Buffer::of(self.data) })
    }

    #[inline(always)]
    pub(super) fn is_interned(&self) -> bool {
        self.header.own[1].get() != 0
    }

    pub(super) fn mark_interned(&self) {
        self.hash();
        self.header.own[1].set(1);
    }

    /// The hash, if the text is interned.
    #[inline(always)]
    pub(super) fn interned_hash(&self) -> Option<u32> {
        self.is_interned().then(|| self.hash.get())
    }

    /// Whether the one value that holds the text may change it in place.
    #[inline(always)]
    pub(super) fn may_change(&self) -> bool {
        self.header.refcount.get() == 1 && !self.is_interned()
    }

    /// The seeded hash, which is never zero.
    #[inline(always)]
    pub(super) fn hash(&self) -> u32 {
        if self.hash.get() == 0 {
            self.hash.set(self.header.heap().hash_text(self.as_str()));
        }
        self.hash.get()
    }

    #[inline(always)]
    fn equals(&self, other: &Self) -> bool {
        // An interned text always has its hash, so two of them are told apart without their bytes.
        let (own_hash, other_hash) = (self.hash.get(), other.hash.get());
        if self.len != other.len || own_hash != other_hash && own_hash != 0 && other_hash != 0 {
            return false;
        }
        let (own, other) = (self.as_str().as_bytes(), other.as_str().as_bytes());
        if own.len() > 2 * WORD {
            return own == other;
        }
        own.first_chunk::<WORD>() == other.first_chunk()
            && own.last_chunk::<WORD>() == other.last_chunk()
    }

    /// # Safety
    /// The text must not be used again.
    #[inline(always)]
    pub(super) unsafe fn release_contents(&self, heap: &Heap) {
        if self.is_interned() {
            heap.literals.forget(self);
        }
        if self.inline_capacity() == 0 {
            // SAFETY: the text gives up its refcount of the buffer.
            unsafe { Buffer::release(heap, self.data) };
        }
    }
}

/// A borrowed text, which dereferences to `str`.
#[derive(Clone, Copy)]
pub struct TextRef<'a> {
    text: &'a str,
    pub(super) object: Option<&'a Text>,
    /// The number of characters, if there is no object.
    short_chars: u8,
}

impl<'a> TextRef<'a> {
    /// The text.
    #[inline(always)]
    pub fn as_str(self) -> &'a str {
        self.text
    }

    /// The number of characters, in constant time.
    #[inline(always)]
    pub fn char_count(self) -> usize {
        self.object.map_or(self.short_chars.into(), |object| length(&object.chars))
    }

    /// Whether all characters are ASCII, in constant time.
    #[inline(always)]
    pub fn is_ascii(self) -> bool {
        self.char_count() == self.text.len()
    }

    /// The byte at which character `index` starts, or the length; in amortised constant time.
    #[inline]
    pub fn offset_of_char(self, index: usize) -> usize {
        let chars = self.char_count();
        if index >= chars || chars == self.text.len() {
            return index.saturating_add(self.text.len() - chars).min(self.text.len());
        }
        self.search_for_char(index)
    }

    fn search_for_char(self, index: usize) -> usize {
        let buffer = self.object.and_then(Text::buffer);
        let (start, skip) = buffer.map_or((0, index), |buffer| buffer.landmark(self.text, index));
        start + self.text[start..].char_indices().nth(skip).map_or(0, |(offset, _)| offset)
    }

    /// The character at `index`.
    #[inline]
    pub fn char_at(self, index: usize) -> Option<char> {
        if self.is_ascii() {
            return self.text.as_bytes().get(index).map(|&byte| char::from(byte & 0x7F));
        }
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
pub(super) fn count_chars(text: &str) -> usize {
    // Whole words, of which the last may overlap, spare a loop over the bytes that are left.
    let is_ascii = match text.as_bytes().last_chunk::<WORD>() {
        Some(last) => {
            let words = text.as_bytes().as_chunks().0.iter().map(|&word| u64::from_ne_bytes(word));
            words.fold(u64::from_ne_bytes(*last), |all, word| all | word) & 0x8080_8080_8080_8080
                == 0
        }
        None => text.is_ascii(),
    };
    if is_ascii { text.len() } else { text.chars().count() }
}

/// 32 bits of a hash, mixed well enough for linear probing, and never zero.
#[inline(always)]
pub(super) fn fold_hash(hash: u64) -> u32 {
    ((hash.wrapping_mul(Shape::MULTIPLIER) >> u32::BITS) as u32).max(1)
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
            let short_chars = self.as_short_text()?.char_count() as u8;
            return Some(TextRef { text, object: None, short_chars });
        }
        let object = self.object::<Text>()?;
        Some(TextRef { text: object.as_str(), object: Some(object), short_chars: 0 })
    }

    /// The text as a `str`, if it is one.
    #[inline(always)]
    pub fn as_str(&self) -> Option<&str> {
        self.as_text().map(TextRef::as_str)
    }

    /// The hash of a text that is not short.
    #[inline(always)]
    pub(super) fn long_text_hash(&self) -> Option<u32> {
        self.object().map(Text::hash)
    }

    /// Whether the two are equal texts that are not short.
    #[inline(always)]
    pub(crate) fn is_same_long_text(&self, other: &Self) -> bool {
        self.object::<Text>().zip(other.object()).is_some_and(|(own, other)| own.equals(other))
    }

    /// The order of two texts by their code points, which is that of their UTF-8.
    #[inline(always)]
    pub(crate) fn text_order(&self, other: &Self) -> Ordering {
        if let (Some(own), Some(other)) = (self.as_short_text(), other.as_short_text()) {
            return own.rank().cmp(&other.rank());
        }
        let by_start = self.text_start().cmp(&other.text_start());
        by_start.then_with(|| self.as_str().cmp(&other.as_str()))
    }

    /// The first seven bytes of a text, padded with zeros, as a number that sorts as they do.
    #[inline(always)]
    fn text_start(&self) -> u64 {
        let long = self.object::<Text>().and_then(|text| text.as_str().as_bytes().first_chunk());
        long.map_or(self.bits.to_be(), |&start| u64::from_be_bytes(start)) >> u8::BITS
    }
}

impl Heap {
    /// A text with a copy of `text`.
    #[inline(always)]
    pub fn text(&self, text: &str) -> Result<Value> {
        match ShortText::new(text) {
            Some(short) => Ok(short.into()),
            None => self.copy_of_long_text(text),
        }
    }

    #[inline(never)]
    fn copy_of_long_text(&self, text: &str) -> Result<Value> {
        self.long_text(text, "", count_chars(text), text.len())
    }

    /// The integer in decimal digits.
    #[inline]
    pub fn text_of_int(&self, int: i64) -> Result<Value> {
        match ShortText::of_int(int) {
            Some(short) => Ok(short.into()),
            None => self.text(itoa::Buffer::new().format(int)),
        }
    }

    #[inline(never)]
    pub(super) fn hash_text(&self, text: &str) -> u32 {
        fold_hash(self.hasher.hash_one(text))
    }

    #[inline(always)]
    pub(super) fn long_text(
        &self,
        head: &str,
        tail: &str,
        chars: usize,
        capacity: usize,
    ) -> Result<Value> {
        let len = head.len() + tail.len();
        let fill = |data: *mut u8| {
            // SAFETY: `data` is new memory with room for `capacity` bytes, which is at least `len`.
            unsafe {
                copy_bytes(head, data);
                copy_bytes(tail, data.add(head.len()));
            }
            data
        };
        if capacity <= MOST_INLINE {
            return self.text_object(inline_room(capacity), len, chars, fill);
        }
        u32::try_from(len).map_err(|_| self.exhausted())?;
        let data = fill(Buffer::allocate(self, len, capacity)?);
        self.text_object(0, len, chars, |_| data)
            // SAFETY: no text took the buffer's one refcount.
            .inspect_err(|_| unsafe { Buffer::release(self, data) })
    }

    /// `data` is given the inline area, and answers where the bytes are.
    #[inline(always)]
    pub(super) fn text_object(
        &self,
        inline_capacity: usize,
        len: usize,
        chars: usize,
        data: impl FnOnce(*mut u8) -> *mut u8,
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

/// The inline capacity of the smallest object that holds `bytes`.
#[inline(always)]
pub(super) fn inline_room(bytes: usize) -> usize {
    Heap::block_size(INLINE_OFFSET + bytes) - INLINE_OFFSET
}
