//! Searching a text for a part. Offsets count bytes, and UTF-8 only ever matches whole characters.

use memchr::memmem::Finder;

use crate::Value;
use crate::value::SHORT_TEXT_BYTES;

/// From this length on, the search for one byte is worth a call of a vectorised one.
const LONG_FOR_BYTE: usize = 33;
/// The same for a longer part, whose search takes more setting up.
const LONG_FOR_PART: usize = 65;
const WORD: usize = size_of::<u64>();

/// Where `part` first occurs in the text `whole`.
#[inline(always)]
pub fn find_part(whole: &Value, part: &str) -> Option<usize> {
    let bytes = whole.as_str()?.as_bytes();
    match *part.as_bytes() {
        // A short text is the start of its payload.
        [byte] if bytes.len() <= SHORT_TEXT_BYTES => {
            find_in_word(whole.bits().to_ne_bytes(), byte).filter(|&offset| offset < bytes.len())
        }
        _ => find_bytes(bytes, part.as_bytes()),
    }
}

#[inline(always)]
fn find_bytes(whole: &[u8], part: &[u8]) -> Option<usize> {
    match *part {
        [] => Some(0),
        [byte] if whole.len() < LONG_FOR_BYTE => find_nearby(whole, byte),
        // Separators tend to be near, so the first word often spares the call.
        [byte] => find_in_word(*whole.first_chunk()?, byte).or_else(|| memchr::memchr(byte, whole)),
        _ => find_longer_part(whole, part),
    }
}

#[inline(never)]
fn find_longer_part(whole: &[u8], part: &[u8]) -> Option<usize> {
    match *part {
        [first, .., last] if whole.len() < LONG_FOR_PART => whole
            .windows(part.len())
            .position(|own| own[0] == first && own[own.len() - 1] == last && own == part),
        _ => memchr::memmem::find(whole, part),
    }
}

/// Searches a word at a time; the last may overlap the one before.
#[inline(always)]
fn find_nearby(whole: &[u8], byte: u8) -> Option<usize> {
    let Some(&last) = whole.last_chunk() else { return whole.iter().position(|&own| own == byte) };
    let mut words = whole.as_chunks().0.iter().enumerate();
    let found = words.find_map(|(index, &word)| Some(index * WORD + find_in_word(word, byte)?));
    found.or_else(|| Some(whole.len() - WORD + find_in_word(last, byte)?))
}

#[inline(always)]
fn find_in_word(word: [u8; WORD], byte: u8) -> Option<usize> {
    const ONES: u64 = u64::from_le_bytes([1; WORD]);
    // Subtracting one sets the high bit of a zero byte. A borrow misleads only above the first.
    let differences = u64::from_le_bytes(word) ^ (ONES * u64::from(byte));
    let zeros = differences.wrapping_sub(ONES) & !differences & (ONES << 7);
    (zeros != 0).then(|| (zeros.trailing_zeros() / u8::BITS) as usize)
}

/// Calls `visit` with each piece of `whole` between the occurrences of `separator`, from the left.
/// The separator must not be empty.
#[inline]
pub fn for_each_piece<E>(
    whole: &str,
    separator: &str,
    mut visit: impl FnMut(&str) -> Result<(), E>,
) -> Result<(), E> {
    let is_worth_a_finder = separator.len() > 1 && whole.len() >= LONG_FOR_PART;
    let finder = is_worth_a_finder.then(|| Box::new(Finder::new(separator)));
    let mut rest = whole;
    loop {
        let found = match &finder {
            Some(finder) => finder.find(rest.as_bytes()),
            None => find_bytes(rest.as_bytes(), separator.as_bytes()),
        };
        let Some(offset) = found else { return visit(rest) };
        visit(&rest[..offset])?;
        rest = &rest[offset + separator.len()..];
    }
}
