//! Turns files, as people save them, into text.

use std::borrow::Cow;
use std::fmt;

use crate::frontend::MAX_SOURCE_BYTES;
use crate::suggest::excerpt;
use crate::{Error, ErrorKind, Place, SourceFile};

/// How many bytes at the start of a file tell what kind it is.
const SAMPLE: usize = 4096;

/// Why some bytes are no text, and where. It displays as the cause alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DecodeError {
    cause: Cause,
    line: u32,
    column: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Cause {
    CodePage(u8),
    CutShort,
    UnmarkedUtf16,
    BrokenUtf16,
    Utf32,
    Binary,
}

impl DecodeError {
    /// An error right after the text `before`.
    fn after(before: &str, cause: Cause) -> Self {
        let before = with_plain_line_ends(before);
        let from_one = |count: usize| u32::try_from(count + 1).unwrap_or(u32::MAX);
        let line = from_one(before.matches('\n').count());
        let column = from_one(before.chars().rev().take_while(|&next| next != '\n').count());
        Self { cause, line, column }
    }

    /// The line of the first bad byte, counted from 1.
    pub fn line(&self) -> u32 {
        self.line
    }

    /// Its column in characters, counted from 1.
    pub fn column(&self) -> u32 {
        self.column
    }
}

impl fmt::Display for DecodeError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self.cause {
            Cause::CodePage(byte) => {
                return write!(
                    out,
                    "the byte 0x{byte:02X} is not UTF-8; \
                     the text seems to be in another code page, such as Windows-1252"
                );
            }
            Cause::CutShort => "the text ends in the middle of a UTF-8 character",
            Cause::UnmarkedUtf16 => "the text seems to be UTF-16 without a byte-order mark",
            Cause::BrokenUtf16 => "the UTF-16 text has half a character",
            Cause::Utf32 => "the text is UTF-32, which is not supported",
            Cause::Binary => "this is binary data, not text",
        })
    }
}

impl std::error::Error for DecodeError {}

/// Decodes a source file: as [`decode_text`], with all line ends made `\n`.
///
/// # Errors
///
/// A `syntax` error with a place in the file `name`. A zero byte marks a binary file.
pub fn decode(name: &str, bytes: &[u8]) -> Result<String, Error> {
    let failure = match decode_text(bytes) {
        Ok(text) => match text.find('\0') {
            None => return Ok(with_plain_line_ends(&text).into_owned()),
            Some(zero) => DecodeError::after(&text[..zero], Cause::Binary),
        },
        Err(failure) => failure,
    };
    let is_legible = matches!(failure.cause, Cause::CodePage(_) | Cause::CutShort);
    let text = is_legible
        .then(|| with_plain_line_ends(without_mark(&String::from_utf8_lossy(bytes))).into());
    let place = Place::new(SourceFile { name: name.into(), text }, failure.line, failure.column);
    let help = match failure.cause {
        Cause::Binary => "a program is a text file; check the path",
        _ => "save the file as UTF-8",
    };
    Err(Error::new(ErrorKind::Syntax, failure.to_string()).at(Some(place)).with_help(help))
}

/// Decodes UTF-8 with or without a byte-order mark, or UTF-16 with one. Line ends stay as they are.
///
/// # Errors
///
/// For any other encoding, and for binary data that is not UTF-8.
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>, DecodeError> {
    check_start(bytes)?;
    match bytes {
        [0xFF, 0xFE, rest @ ..] => decode_utf16(rest, u16::from_le_bytes).map(Cow::Owned),
        [0xFE, 0xFF, rest @ ..] => decode_utf16(rest, u16::from_be_bytes).map(Cow::Owned),
        [0xEF, 0xBB, 0xBF, rest @ ..] => decode_utf8(rest).map(Cow::Borrowed),
        _ => decode_utf8(bytes).map(Cow::Borrowed),
    }
}

/// Looks at the start of a text for encodings that could pass for another.
///
/// # Errors
///
/// For UTF-32, and for UTF-16 without a byte-order mark.
pub fn check_start(bytes: &[u8]) -> Result<(), DecodeError> {
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            Err(DecodeError::after("", Cause::Utf32))
        }
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [0xEF, 0xBB, 0xBF, ..] => Ok(()),
        _ if seems_utf16(bytes) => Err(DecodeError::after("", Cause::UnmarkedUtf16)),
        _ => Ok(()),
    }
}

/// A piece of a stream, whose position is not known, as text.
///
/// # Errors
///
/// A message with the cause, and the line that has it.
pub fn input_as_text(bytes: &[u8]) -> Result<&str, String> {
    decode_utf8(bytes).map_err(|cause| {
        let mut lines = bytes.split(|&byte| byte == b'\n');
        let line = lines.find(|line| str::from_utf8(line).is_err()).unwrap_or_default();
        format!("the input is not UTF-8 at {:?}: {cause}", excerpt(&String::from_utf8_lossy(line)))
    })
}

fn decode_utf8(bytes: &[u8]) -> Result<&str, DecodeError> {
    str::from_utf8(bytes).map_err(|failure| {
        let (valid, rest) = bytes.split_at(failure.valid_up_to());
        let cause = if bytes.iter().take(SAMPLE).any(|&byte| byte == 0) {
            Cause::Binary
        } else if failure.error_len().is_none() && rest.len() > 1 {
            Cause::CutShort
        } else {
            Cause::CodePage(rest[0])
        };
        DecodeError::after(&String::from_utf8_lossy(valid), cause)
    })
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, DecodeError> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let mut text = String::with_capacity(pairs.len());
    for decoded in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(decoded.map_err(|_| DecodeError::after(&text, Cause::BrokenUtf16))?);
    }
    if odd_byte.is_empty() { Ok(text) } else { Err(DecodeError::after(&text, Cause::BrokenUtf16)) }
}

/// Whether most pairs of bytes are a printable ASCII character and a zero, in one order.
fn seems_utf16(bytes: &[u8]) -> bool {
    let (pairs, _) = bytes[..bytes.len().min(SAMPLE)].as_chunks::<2>();
    let is_ascii_at = |side: usize| {
        let is_printable = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
        let matching = pairs.iter().filter(|pair| is_printable(pair[side]) && pair[1 - side] == 0);
        matching.count() > (pairs.len() / 2).max(1)
    };
    is_ascii_at(0) || is_ascii_at(1)
}

/// `text` as a lexer takes it: without a byte-order mark, and with `\n` for each line end.
pub fn plain(text: &str) -> Cow<'_, str> {
    with_plain_line_ends(without_mark(text))
}

/// Fails if the file `name` brings a program's source to more than [`MAX_SOURCE_BYTES`].
pub fn check_size(name: &str, total_bytes: usize) -> Result<(), Error> {
    if total_bytes <= MAX_SOURCE_BYTES {
        return Ok(());
    }
    let start = Place::new(SourceFile { name: name.into(), text: None }, 1, 1);
    let message = format!("the source is larger than {} MiB", MAX_SOURCE_BYTES >> 20);
    Err(Error::new(ErrorKind::Limit, message).at(Some(start)))
}

/// The error for `text`, the content of `file`, in which a JSON parser has found `cause` in a line,
/// after so many bytes of it.
pub fn not_json(file: SourceFile, text: &str, cause: &str, line: usize, bytes: usize) -> Error {
    let written = text.lines().nth(line.saturating_sub(1)).unwrap_or_default();
    let column = written.char_indices().take_while(|&(at, _)| at < bytes).count().max(1);
    let cause = cause.split(" at line ").next().unwrap_or_default();
    let place = Place::new(file, line as u32, column as u32);
    Error::new(ErrorKind::Syntax, format!("the file is not JSON: {cause}")).at(Some(place))
}

pub(crate) fn without_mark(text: &str) -> &str {
    text.strip_prefix('\u{FEFF}').unwrap_or(text)
}

/// `text` with each CRLF and CR made LF.
pub fn with_plain_line_ends(text: &str) -> Cow<'_, str> {
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(unit).collect()
    }

    #[test]
    fn every_way_to_save_gives_the_same_text() {
        let plain = "!say \"é😀\"\n^\n";
        for line_end in ["\n", "\r\n", "\r"] {
            let saved = plain.replace('\n', line_end);
            let marked = format!("\u{FEFF}{saved}");
            let (little, big) =
                (utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes));
            for bytes in [saved.as_bytes(), marked.as_bytes(), &little, &big] {
                assert_eq!(decode("a", bytes).unwrap(), plain);
                assert_eq!(decode_text(bytes).unwrap(), saved);
            }
        }
        assert_eq!(decode("a", b"").unwrap(), "");
    }

    #[test]
    fn a_refusal_names_cause_and_place() {
        let cases: [(&[u8], &str, &str); 9] = [
            (b"^\r\n!say \"caf\xE9\"", "0xE9 is not UTF-8", "a:2:10"),
            (b"\xEF\xBB\xBF# \xE2\x82", "middle of a UTF-8 character", "a:1:3"),
            (&utf16("!say \"é\"", u16::to_le_bytes), "UTF-16 without", "a:1:1"),
            (&utf16("!say 1", u16::to_be_bytes), "UTF-16 without", "a:1:1"),
            (b"\xFF\xFEa\0\n\0\x00\xD8b\0", "half a character", "a:2:1"),
            (b"\xFF\xFEa\0b", "half a character", "a:1:2"),
            (b"\xFF\xFE\0\0a\0\0\0", "UTF-32", "a:1:1"),
            (b"\x7FELF\x02\x01\x01\0\0\0\0\0", "binary", "a:1:8"),
            (b"\x89PNG\r\n\x1A\n\0\0\0\r", "binary", "a:1:1"),
        ];
        for (bytes, cause, place) in cases {
            let error = decode("a", bytes).unwrap_err();
            assert!(error.message().contains(cause), "{error}");
            assert_eq!(error.place().unwrap().to_string(), place);
        }
    }

    #[test]
    fn data_may_hold_a_zero() {
        assert_eq!(decode_text(b"one\0two\0").unwrap(), "one\0two\0");
    }
}
