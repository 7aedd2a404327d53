//! The values of number, text and bytes tokens.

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

/// `written` includes both quotes.
pub(super) fn text(written: &str) -> Result<String, Flaw> {
    let mut value = String::with_capacity(written.len() - 2);
    let mut rest = &written[1..written.len() - 1];
    while let Some((plain, escape)) = rest.split_once('\\') {
        value.push_str(plain);
        let offset = written.len() - escape.len() - 2;
        let mut characters = escape.chars();
        let letter = characters.next().unwrap_or('\\');
        rest = characters.as_str();
        let bytes = offset..offset + 1 + letter.len_utf8();
        value.push(match letter {
            'n' => '\n',
            't' => '\t',
            'r' => '\r',
            '0' => '\0',
            '"' | '\\' => letter,
            'u' => code_point(&mut rest).ok_or_else(|| Flaw {
                bytes: bytes.start..bytes.end + braces_length(&escape[1..]),
                message: "this `\\u` escape names no character".into(),
                help: "write 1 to 6 hex digits in braces, as in `\\u{1F600}`, \
                       or `\\\\` for a backslash",
            })?,
            _ => {
                return Err(Flaw {
                    bytes,
                    message: format!("unknown escape `\\{letter}`"),
                    help: r#"write `\\` for a backslash; the others are \n \t \r \0 \" \u{…}"#,
                });
            }
        });
    }
    value.push_str(rest);
    Ok(value)
}

/// The length of the `{…}` that `text` starts with, if it does.
fn braces_length(text: &str) -> usize {
    text.find('}').filter(|_| text.starts_with('{')).map_or(0, |closer| closer + 1)
}

fn code_point(rest: &mut &str) -> Option<char> {
    let (digits, after) = rest.strip_prefix('{')?.split_once('}')?;
    if digits.len() > 6 || !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
        return None;
    }
    *rest = after;
    char::from_u32(u32::from_str_radix(digits, 16).ok()?)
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
