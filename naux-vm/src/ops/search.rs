//! Searching a text for a part. Offsets count bytes, and UTF-8 only ever matches whole characters.

use memchr::memmem::Finder;

/// Up to this length a plain loop is quicker than setting up a vectorised search for one byte.
const SHORT_FOR_BYTE: usize = 16;
/// The same for a longer part, whose search takes more setting up.
const SHORT_FOR_PART: usize = 64;

/// Where `part` first occurs in `whole`.
#[inline]
pub(crate) fn find_part(whole: &str, part: &str) -> Option<usize> {
    find_bytes(whole.as_bytes(), part.as_bytes())
}

#[inline(always)]
fn find_bytes(whole: &[u8], part: &[u8]) -> Option<usize> {
    match *part {
        [] => Some(0),
        [byte] if whole.len() <= SHORT_FOR_BYTE => whole.iter().position(|&own| own == byte),
        [byte] => memchr::memchr(byte, whole),
        [first, .., last] if whole.len() <= SHORT_FOR_PART => whole
            .windows(part.len())
            .position(|own| own[0] == first && own[own.len() - 1] == last && own == part),
        _ => memchr::memmem::find(whole, part),
    }
}

/// Calls `visit` with each piece of `whole` between the occurrences of `separator`, from the left.
/// The separator must not be empty.
#[inline]
pub(crate) fn for_each_piece<E>(
    whole: &str,
    separator: &str,
    mut visit: impl FnMut(&str) -> Result<(), E>,
) -> Result<(), E> {
    let is_worth_a_finder = separator.len() > 1 && whole.len() > SHORT_FOR_PART;
    let finder = is_worth_a_finder.then(|| Box::new(Finder::new(separator)));
    let mut rest = whole;
    loop {
        let found = match &finder {
            Some(finder) => finder.find(rest.as_bytes()),
            None => find_part(rest, separator),
        };
        let Some(offset) = found else { return visit(rest) };
        visit(&rest[..offset])?;
        rest = &rest[offset + separator.len()..];
    }
}
