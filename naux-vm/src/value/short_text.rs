//! Texts that fit a payload, worked on as whole words.

use super::{SHORT_TEXT_BYTES, Tag, Value};

const LEN_SHIFT: u32 = SHORT_TEXT_BYTES as u32 * u8::BITS;
/// The highest bit of each byte of the text.
const HIGH_BITS: u64 = 0x0080_8080_8080_8080;

/// UTF-8 from the lowest byte on, then zeros, and the length in the highest byte.
#[derive(Clone, Copy)]
pub(super) struct ShortText(u64);

impl ShortText {
    /// `text`, if it is short.
    #[inline(always)]
    pub(super) fn new(text: &str) -> Option<Self> {
        let (bytes, len) = (text.as_bytes(), text.len());
        if len > SHORT_TEXT_BYTES {
            return None;
        }
        // Loads that overlap cover every length without a loop.
        let bits = if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
            let word = |bytes| u64::from(u32::from_le_bytes(bytes));
            word(first) | word(last) << (8 * (len - 4))
        } else if len > 0 {
            let byte = |index: usize| u64::from(bytes[index]) << (8 * index);
            byte(0) | byte(len / 2) | byte(len - 1)
        } else {
            0
        };
        Some(Self(bits | (len as u64) << LEN_SHIFT))
    }

    /// The digits of `int`, if it is not negative and they are few enough.
    #[inline(always)]
    pub(super) fn of_int(int: i64) -> Option<Self> {
        let mut rest =
            u32::try_from(int).ok().filter(|&int| int < 10_u32.pow(SHORT_TEXT_BYTES as _))?;
        let (mut bits, mut len) = (0, 0);
        loop {
            bits = bits << u8::BITS | u64::from(u32::from(b'0') + rest % 10);
            (rest, len) = (rest / 10, len + 1);
            if rest == 0 {
                return Some(Self(bits | len << LEN_SHIFT));
            }
        }
    }

    #[inline(always)]
    pub(super) fn len(self) -> usize {
        (self.0 >> LEN_SHIFT) as usize
    }

    #[inline(always)]
    pub(super) fn char_count(self) -> usize {
        // A byte that goes on with a character starts with the bits 10. The product adds them up.
        let continuations = (self.0 & !(self.0 << 1) & HIGH_BITS) >> 7;
        self.len() - (continuations.wrapping_mul(0x0101_0101_0101_0101) >> LEN_SHIFT) as usize
    }

    /// The two in a row, if that is short too.
    #[inline(always)]
    pub(super) fn joined(self, tail: Self) -> Option<Self> {
        let tail_len = (tail.len() as u64) << LEN_SHIFT;
        (self.len() + tail.len() <= SHORT_TEXT_BYTES)
            .then(|| Self((self.0 | (tail.0 - tail_len) << (8 * self.len())) + tail_len))
    }

    /// A number that sorts as the text does: the first byte highest, and the length last.
    #[inline(always)]
    pub(super) fn rank(self) -> u64 {
        self.0.swap_bytes()
    }

    /// Writes the text, and after it what else is in the word.
    ///
    /// # Safety
    /// `target` must have room for eight bytes.
    #[inline(always)]
    pub(super) unsafe fn write(self, target: *mut u8) {
        // SAFETY: by the contract.
        unsafe { target.cast::<[u8; 8]>().write(self.0.to_le_bytes()) };
    }
}

impl From<ShortText> for Value {
    #[inline(always)]
    fn from(text: ShortText) -> Self {
        Self::scalar(Tag::ShortText, text.0.to_le())
    }
}

impl Value {
    /// The text, if it is short enough to need no heap.
    pub fn short_text(text: &str) -> Option<Self> {
        ShortText::new(text).map(Self::from)
    }

    #[inline(always)]
    pub(super) fn as_short_text(&self) -> Option<ShortText> {
        (self.tag == Tag::ShortText).then_some(ShortText(u64::from_le(self.bits)))
    }
}
