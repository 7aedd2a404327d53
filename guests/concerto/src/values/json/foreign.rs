//! JSON from outside services, which may be huge, and may hold text that is no Unicode.

use std::borrow::Cow;

use naux_ext::{BYTES_PER_STEP, Result, Runtime};
use serde_json::Value as Json;

use super::{ITEM_BYTES, MEMBER_BYTES, OBJECT_BYTES};

const ESCAPE_LENGTH: usize = r"\u0000".len();

/// Parses a text within the limits of the run.
pub(crate) fn parse(runtime: &Runtime, text: &str) -> Result<serde_json::Result<Json>> {
    runtime.meter.steps(text.len() / BYTES_PER_STEP)?;
    runtime.heap().check_room(footprint(text))?;
    Ok(parse_lossy(text))
}

/// Half of a surrogate pair, which JSON allows and a string cannot hold, becomes U+FFFD.
pub(crate) fn parse_lossy(text: &str) -> serde_json::Result<Json> {
    serde_json::from_str(&without_lone_surrogates(text))
}

/// About how many bytes the tree of a text takes.
pub(crate) fn footprint(text: &str) -> usize {
    let (mut total, mut in_string, mut bytes) = (text.len(), false, text.bytes());
    while let Some(byte) = bytes.next() {
        match (byte, in_string) {
            (b'"', _) => in_string = !in_string,
            (b'\\', true) => _ = bytes.next(),
            (b',', false) => total = total.saturating_add(ITEM_BYTES),
            // A vector starts with room for four.
            (b'[', false) => total = total.saturating_add(4 * size_of::<Json>()),
            (b':', false) => total = total.saturating_add(MEMBER_BYTES),
            (b'{', false) => total = total.saturating_add(OBJECT_BYTES),
            _ => {}
        }
    }
    total
}

fn without_lone_surrogates(text: &str) -> Cow<'_, str> {
    let unit_at = |start: usize| {
        let digits = text.get(start..start + ESCAPE_LENGTH)?.strip_prefix(r"\u")?;
        u16::from_str_radix(digits, 16).ok()
    };
    let (mut repaired, mut next) = (Cow::Borrowed(text), 0);
    for (start, _) in text.match_indices('\\') {
        if start < next {
            continue;
        }
        let end = start + ESCAPE_LENGTH;
        next = match (unit_at(start), unit_at(end)) {
            (Some(0xD800..0xDC00), Some(0xDC00..0xE000)) => end + ESCAPE_LENGTH,
            (Some(0xD800..0xE000), _) => {
                repaired.to_mut().replace_range(start..end, r"\ufffd");
                end
            }
            _ => start + 2,
        };
    }
    repaired
}
