//! Appending to a text: in the payload, in place, in a shared buffer, or else in a copy with room.

use super::short_text::ShortText;
use super::text::{MOST_INLINE, WORD, count_chars, inline_room};
use super::text_buffer::{Buffer, copy_bytes};
use super::{Heap, Text, Value, length};
use crate::Result;

impl Heap {
    /// Makes the text `left` longer by `tail`, in time amortised over the bytes of `tail`.
    ///
    /// Other holders of the old text see no change. On failure, neither does `left`.
    #[inline]
    pub fn append(&self, left: &mut Value, tail: &str) -> Result<()> {
        match ShortText::new(tail) {
            Some(short) => self.append_short(left, short),
            None => self.append_counted(left, tail, count_chars(tail)),
        }
    }

    /// As [`Self::append`], for a `tail` that is a text.
    #[inline(always)]
    pub(crate) fn append_text(&self, left: &mut Value, tail: &Value) -> Result<()> {
        if let Some(short) = tail.as_short_text() {
            return self.append_short(left, short);
        }
        let Some(text) = tail.object::<Text>() else { return Ok(()) };
        self.append_counted(left, text.as_str(), length(&text.chars))
    }

    /// As [`Self::append`], for the digits of an integer.
    #[inline]
    pub(crate) fn append_int(&self, left: &mut Value, int: i64) -> Result<()> {
        match ShortText::of_int(int) {
            Some(short) => self.append_short(left, short),
            None => self.append(left, itoa::Buffer::new().format(int)),
        }
    }

    #[inline(always)]
    fn append_short(&self, left: &mut Value, tail: ShortText) -> Result<()> {
        if let Some(head) = left.as_short_text() {
            match head.joined(tail) {
                Some(joined) => left.bits = Value::from(joined).into_parts().1,
                None => left.assign(self.join_short(head, tail)?),
            }
            return Ok(());
        }
        let Some(text) = left.object::<Text>() else { return Ok(()) };
        let len = length(&text.len);
        if !text.may_change() || len > u32::MAX as usize - WORD {
            return self.append_short_elsewhere(left, tail);
        }
        // SAFETY: nothing else can borrow from the text. Either the word fits its inline area, or
        // it has none and its data is that of a buffer.
        unsafe {
            if len + WORD <= text.inline_capacity() {
                tail.write(text.data.add(len));
            } else if text.inline_capacity() > 0 || !Buffer::try_extend_short(text.data, len, tail)
            {
                return self.append_short_elsewhere(left, tail);
            }
        }
        text.len.set((len + tail.len()) as u32);
        text.chars.set(text.chars.get() + tail.char_count() as u32);
        text.hash.set(0);
        Ok(())
    }

    /// Two short texts that together are not short.
    #[inline(never)]
    fn join_short(&self, head: ShortText, tail: ShortText) -> Result<Value> {
        let (len, chars) = (head.len() + tail.len(), head.char_count() + tail.char_count());
        self.text_object(inline_room(len + WORD), len, chars, |data| {
            // SAFETY: the inline area has room for a word after both texts.
            unsafe {
                head.write(data);
                tail.write(data.add(head.len()));
            }
            data
        })
    }

    /// Appends to a long text that is shared or full.
    #[inline(never)]
    fn append_short_elsewhere(&self, left: &mut Value, tail: ShortText) -> Result<()> {
        let Some(head) = left.object::<Text>() else { return Ok(()) };
        let (head_len, len) = (length(&head.len), length(&head.len) + tail.len());
        if head.inline_capacity() == 0 || len + WORD > MOST_INLINE || tail.len() == 0 {
            let text = Value::from(tail);
            return self.append_counted(left, text.as_str().unwrap_or_default(), tail.char_count());
        }
        let chars = length(&head.chars) + tail.char_count();
        let room = inline_room(capacity_for_growth(head_len, len));
        let longer = self.text_object(room, len, chars, |data| {
            // SAFETY: the inline area has room for a word after both texts.
            unsafe {
                copy_bytes(head.as_str(), data);
                tail.write(data.add(head_len));
            }
            data
        })?;
        left.assign(longer);
        Ok(())
    }

    /// Appends a `tail` of `tail_chars` characters, where the result is not short.
    #[inline(never)]
    fn append_counted(&self, left: &mut Value, tail: &str, tail_chars: usize) -> Result<()> {
        let Some(head) = left.as_text().filter(|_| !tail.is_empty()) else { return Ok(()) };
        let len = head.len() + tail.len();
        let new_len = u32::try_from(len).map_err(|_| self.exhausted())?;
        let chars = head.char_count() + tail_chars;
        let unique = head.object.is_some_and(Text::may_change);
        let object = left.bits as *mut Text;
        // SAFETY: a unique text can change in place, as `tail` cannot borrow from it. Bytes are
        // only ever written past the end of every text that shares the buffer.
        let grown = unsafe {
            match head.object {
                Some(text) if unique && len <= text.inline_capacity() => {
                    copy_bytes(tail, text.data.add(head.len()));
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
                let longer = self.text_object(0, len, chars, |_| data)?;
                // SAFETY: `left` still holds the buffer, and the new text now does too.
                unsafe { Buffer::of(data) }.retain();
                left.assign(longer);
            }
            None => {
                let capacity = capacity_for_growth(head.len(), len);
                let longer = self.long_text(&head, tail, chars, capacity)?;
                left.assign(longer);
            }
        }
        Ok(())
    }
}

/// The room for a text that appending has taken from `old_len` to `len` bytes. What has been
/// appended to will likely be appended to again, the more so if the addition was the smaller part.
#[inline(always)]
fn capacity_for_growth(old_len: usize, len: usize) -> usize {
    let spare = if 2 * old_len > len { (len / 2).max(WORD) } else { WORD };
    if len <= MOST_INLINE { (len + spare).min(MOST_INLINE) } else { len + spare }
}
