//! The values of number and bytes tokens.

use std::ops::Range;

use super::lexer::BYTES_OPENER;
use crate::number::{Number, is_digits};
use crate::suggest::excerpt;

/// Why a literal is malformed.
pub(super) struct Flaw {
    /// The faulty part, counted from the start of the token.
    pub bytes: Range<usize>,
    pub message: String,
    pub help: &'static str,
}

pub(super) fn number(written: &str) -> Result<Number, Flaw> {
    let value = match written.strip_prefix("0x").or_else(|| written.strip_prefix("0X")) {
        Some(digits) => hexadecimal(digits),
        None => Number::from_decimal(written),
    };
    value.ok_or_else(|| Flaw {
        bytes: 0..written.len(),
        message: format!("`{}` is not a number", excerpt(written)),
        help: "numbers look like `42`, `3.5`, `2.5e-3`, `1_000` or `0xFF`",
    })
}

fn hexadecimal(digits: &str) -> Option<Number> {
    if !is_digits(digits, 16) {
        return None;
    }
    let (mut leading, mut scale) = (0_u128, 1.0);
    for digit in digits.chars().filter_map(|digit| digit.to_digit(16)) {
        if leading >> 124 == 0 {
            leading = leading << 4 | u128::from(digit);
        } else {
            // This far below a float's precision, a digit can only break a tie in rounding.
            leading |= u128::from(digit != 0);
            scale *= 16.0;
        }
    }
    Some(i64::try_from(leading).map_or(Number::Float(leading as f64 * scale), Number::Int))
}

pub(super) fn bytes(written: &str) -> Result<Vec<u8>, Flaw> {
    let flaw = |bytes, message: &str| Flaw {
        bytes,
        message: message.into(),
        help: "bytes look like `<bytes:DE AD 0A>`",
    };
    let body = written
        .strip_suffix('>')
        .ok_or_else(|| flaw(0..written.len(), "these bytes lack their `>`"))?;
    let mut value = Vec::new();
    let mut characters = body.char_indices();
    characters.nth(BYTES_OPENER.len() - 1);
    while let Some((offset, high)) = characters.find(|(_, next)| !next.is_whitespace()) {
        let low = characters.next().and_then(|(_, low)| low.to_digit(16));
        let Some((high, low)) = high.to_digit(16).zip(low) else {
            let pair = body[offset..characters.offset()].trim_end();
            return Err(flaw(offset..offset + pair.len(), "a byte is two hex digits"));
        };
        value.push((high << 4 | low) as u8);
    }
    Ok(value)
}
