//! The bytes of long texts.
//!
//! Each text that uses a buffer is a prefix of it. Appending to the longest one writes into the
//! spare room and makes a longer prefix, so `$s += $t` is cheap wherever `$s` is kept and whoever
//! else holds the old text.

use std::cell::{Cell, RefCell};

use super::Heap;
use super::short_text::ShortText;
use super::text::WORD;
use crate::Result;

/// Characters from one landmark to the next.
const LANDMARK_DISTANCE: usize = 32;

/// What comes before the bytes.
#[repr(C)]
pub(super) struct Buffer {
    texts: Cell<usize>,
    used: Cell<usize>,
    capacity: usize,
    /// The byte offsets of every 32nd character, as far as indexing has needed them.
    landmarks: RefCell<Vec<u32>>,
}

const HEADER: usize = size_of::<Buffer>();

/// Copies `text` to `target`. Most pieces are small, and two moves that overlap beat a call.
///
/// # Safety
/// `target` must have room for the text, and not overlap it.
#[inline(always)]
pub(super) unsafe fn copy_bytes(text: &str, target: *mut u8) {
    let (source, len) = (text.as_ptr(), text.len());
    // SAFETY: by the contract; each width is at most the length.
    unsafe {
        let copy_ends = |width: usize| {
            target.copy_from_nonoverlapping(source, width);
            target.add(len - width).copy_from_nonoverlapping(source.add(len - width), width);
        };
        match len {
            0 => {}
            1..4 => {
                *target.add(len / 2) = *source.add(len / 2);
                copy_ends(1);
            }
            4..8 => copy_ends(4),
            8..16 => copy_ends(8),
            16..=32 => copy_ends(16),
            _ => target.copy_from_nonoverlapping(source, len),
        }
    }
}

impl Buffer {
    /// A buffer for one text, which writes its `used` bytes at the address given.
    pub(super) fn allocate(heap: &Heap, used: usize, capacity: usize) -> Result<*mut u8> {
        let start = heap.allocate_buffer(HEADER + capacity, false)?;
        let buffer =
            Self { texts: 1.into(), used: used.into(), capacity, landmarks: [].to_vec().into() };
        // SAFETY: the new memory has room for the header and is aligned for it.
        unsafe { start.cast::<Self>().write(buffer) };
        Ok(start.wrapping_add(HEADER))
    }

    /// # Safety
    /// `data` must be the bytes of a buffer that stays alive and in place for `'a`.
    #[inline(always)]
    pub(super) unsafe fn of<'a>(data: *mut u8) -> &'a Self {
        // SAFETY: by the contract.
        unsafe { &*data.sub(HEADER).cast() }
    }

    pub(super) fn retain(&self) {
        self.texts.set(self.texts.get() + 1);
    }

    /// # Safety
    /// `data` must be the bytes of a buffer, and the caller gives up its refcount.
    pub(super) unsafe fn release(heap: &Heap, data: *mut u8) {
        // SAFETY: by the contract; the last holder frees it.
        unsafe {
            let buffer = data.sub(HEADER).cast::<Self>();
            (*buffer).texts.set((*buffer).texts.get() - 1);
            if (*buffer).texts.get() == 0 {
                let bytes = HEADER + (*buffer).capacity;
                buffer.drop_in_place();
                heap.free_buffer(buffer.cast(), bytes);
            }
        }
    }

    /// Writes `tail` after the first `len` bytes if that disturbs no other text, and tells where
    /// the bytes are now.
    ///
    /// # Safety
    /// `data` must be the bytes of a buffer that a text of `len` bytes holds. With `may_move`,
    /// nothing may borrow from that text, and the caller must store the new address in it.
    #[inline]
    pub(super) unsafe fn extend(
        heap: &Heap,
        mut data: *mut u8,
        len: usize,
        tail: &str,
        may_move: bool,
    ) -> Result<Option<*mut u8>> {
        // SAFETY: by the contract; the buffer moves only if this is its only text.
        unsafe {
            let buffer = Self::of(data);
            let (alone, old_capacity) = (buffer.texts.get() == 1, buffer.capacity);
            if buffer.used.get() != len {
                if !alone {
                    return Ok(None);
                }
                buffer.landmarks.borrow_mut().retain(|&offset| offset as usize <= len);
            }
            let needed = len + tail.len();
            if needed > old_capacity {
                if !(alone && may_move) {
                    return Ok(None);
                }
                let capacity = needed + needed / 2;
                let start =
                    heap.grow_buffer(data.sub(HEADER), HEADER + old_capacity, HEADER + capacity)?;
                (*start.cast::<Self>()).capacity = capacity;
                data = start.add(HEADER);
            }
            copy_bytes(tail, data.add(len));
            Self::of(data).used.set(needed);
        }
        Ok(Some(data))
    }

    /// Writes `tail` after the first `len` bytes if they are all that is used, and there is room.
    ///
    /// # Safety
    /// `data` must be the bytes of a buffer.
    #[inline(always)]
    pub(super) unsafe fn try_extend_short(data: *mut u8, len: usize, tail: ShortText) -> bool {
        // SAFETY: by the contract; the word lies in the buffer, past the end of every text.
        unsafe {
            let buffer = Self::of(data);
            let fits = buffer.used.get() == len && len + WORD <= buffer.capacity;
            if fits {
                tail.write(data.add(len));
                buffer.used.set(len + tail.len());
            }
            fits
        }
    }

    /// A byte offset at or before character `index` of `text`, and the characters left to skip.
    pub(super) fn landmark(&self, text: &str, index: usize) -> (usize, usize) {
        let wanted = index / LANDMARK_DISTANCE;
        let mut landmarks = self.landmarks.borrow_mut();
        if landmarks.len() <= wanted {
            let start = landmarks.pop().unwrap_or(0);
            let missing = wanted + 1 - landmarks.len();
            let offsets = text[start as usize..].char_indices().step_by(LANDMARK_DISTANCE);
            landmarks.extend(offsets.take(missing).map(|(offset, _)| start + offset as u32));
        }
        (landmarks[wanted] as usize, index % LANDMARK_DISTANCE)
    }
}
