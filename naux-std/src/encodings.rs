//! Texts as bytes, bytes as texts, and escapes.

use std::borrow::Cow;
use std::cell::Cell;

use data_encoding::{BASE64, BASE64_NOPAD, HEXLOWER, HEXLOWER_PERMISSIVE};
use encoding_rs::{CoderResult, Decoder, Encoding, UTF_8};
use naux_ext::{BYTES_PER_STEP, Fault, Result, Runtime, Value, View, ops};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use sha2::{Digest, Sha256};

use crate::arguments::{optional, text};
use crate::output::Output;

naux_ext::builtins! {
    /// The bytes of a text in UTF-8.
    encode("text") Reads => |runtime, args| runtime.heap().bytes(text(&args[0])?.as_bytes());
    /// The text in some bytes, in UTF-8 or an encoding such as `"windows-1252"`. Bad bytes become U+FFFD.
    decode("bytes, encoding?") Reads => decode;
    /// Two hex digits in lower case for each byte of a text or of bytes.
    to_hex("x") Reads => |runtime, args| to_digits(runtime, &args[0], &HEXLOWER);
    /// The bytes that hex digits stand for.
    from_hex("x") Reads => |runtime, args| from_digits(runtime, &args[0], "hex", |_| HEXLOWER_PERMISSIVE);
    /// A text or bytes in standard, padded base64.
    to_base64("x") Reads => |runtime, args| to_digits(runtime, &args[0], &BASE64);
    /// The bytes that base64 stands for. Its padding may be missing, and white space is ignored.
    from_base64("x") Reads => |runtime, args| from_digits(runtime, &args[0], "base64", |is_padded| if is_padded { BASE64 } else { BASE64_NOPAD });
    /// The SHA-256 hash of a text or of bytes, in hex.
    sha256("x") Reads => sha256;
    /// The text with `%XX` for each byte but letters, digits and `-._~`.
    url_encode("text") Reads => url_encode;
    /// The text with each `%XX` decoded. A `+` stays.
    url_decode("text") Reads => url_decode;
    /// The text with entities for `&`, `<`, `>`, `"` and `'`.
    html_escape("text") Reads => html_escape;
}

/// How much is worked on between two looks at the limits. Base64 needs a multiple of three.
const CHUNK: usize = 3 << 14;
const UNRESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// The bytes of a text or of bytes.
pub(crate) fn content<'a>(runtime: &Runtime, value: &'a Value) -> Result<Cow<'a, [u8]>> {
    runtime.meter.steps(ops::len(value) / BYTES_PER_STEP)?;
    match value.view() {
        View::Text(text) => Ok(text.as_str().as_bytes().into()),
        View::Bytes(bytes) => {
            let mut copy = Vec::new();
            copy.try_reserve_exact(bytes.cells().len())?;
            copy.extend(bytes.cells().iter().map(Cell::get));
            Ok(copy.into())
        }
        _ => Err(Fault::wrong_type("a text or bytes", value)),
    }
}

/// A decoder for a WHATWG label. For UTF-8 and UTF-16, a byte-order mark decides and is dropped.
pub(crate) fn decoder(label: Option<&Value>) -> Result<Decoder> {
    let Some(label) = label else { return Ok(UTF_8.new_decoder()) };
    match Encoding::for_label_no_replacement(text(label)?.as_bytes()) {
        Some(unicode) if unicode.output_encoding() == UTF_8 => Ok(unicode.new_decoder()),
        Some(other) => Ok(other.new_decoder_without_bom_handling()),
        None => {
            let examples = r#""utf-8", "utf-16le", "windows-1252" or "shift_jis""#;
            Err(Fault::value(format!("{} is no encoding like {examples}", ops::brief(label))))
        }
    }
}

/// Adds the text in the next bytes of a stream, which no bytes end.
pub(crate) fn decode_more(decoder: &mut Decoder, mut bytes: &[u8], text: &mut String) {
    let is_last = bytes.is_empty();
    loop {
        text.reserve(bytes.len() + 16);
        let (result, read, _) = decoder.decode_to_string(bytes, text, is_last);
        bytes = &bytes[read..];
        if result == CoderResult::InputEmpty {
            return;
        }
    }
}

fn decode(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let View::Bytes(bytes) = args[0].view() else {
        return Err(Fault::wrong_type("bytes", &args[0]));
    };
    let (mut decoder, mut out, mut piece) =
        (decoder(optional(args, 1))?, Output::new(runtime), String::new());
    for chunk in bytes.cells().chunks(CHUNK).chain([&[][..]]) {
        piece.clear();
        decode_more(&mut decoder, &Vec::from_iter(chunk.iter().map(Cell::get)), &mut piece);
        out.push(&piece)?;
    }
    out.finish()
}

fn to_digits(runtime: &Runtime, value: &Value, digits: &data_encoding::Encoding) -> Result<Value> {
    let (bytes, mut out) = (content(runtime, value)?, Output::new(runtime));
    out.reserve(digits.encode_len(bytes.len()))?;
    bytes.chunks(CHUNK).try_for_each(|chunk| out.push(&digits.encode(chunk)))?;
    drop(bytes);
    out.finish()
}

fn from_digits(
    runtime: &Runtime,
    value: &Value,
    name: &str,
    digits: fn(bool) -> data_encoding::Encoding,
) -> Result<Value> {
    runtime.heap().check_room(ops::len(value))?;
    let mut written = content(runtime, value)?.into_owned();
    written.retain(|byte| !byte.is_ascii_whitespace());
    let decoded = digits(written.ends_with(b"=")).decode(&written);
    let bytes = decoded
        .map_err(|error| Fault::value(format!("{} is not {name}: {error}", ops::brief(value))))?;
    drop(written);
    runtime.heap().bytes(&bytes)
}

fn sha256(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let mut hash = Sha256::new();
    for chunk in content(runtime, &args[0])?.chunks(CHUNK) {
        runtime.meter.check()?;
        hash.update(chunk);
    }
    runtime.heap().text(&HEXLOWER.encode(&hash.finalize()))
}

fn url_encode(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let mut out = Output::new(runtime);
    utf8_percent_encode(text(&args[0])?, UNRESERVED).try_for_each(|piece| out.push(piece))?;
    out.finish()
}

fn url_decode(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (encoded, mut out) = (text(&args[0])?, Output::new(runtime));
    runtime.heap().check_room(encoded.len())?;
    out.push_lossy(&Cow::from(percent_decode_str(encoded)))?;
    out.finish()
}

fn html_escape(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (mut rest, mut out) = (text(&args[0])?, Output::new(runtime));
    while let Some(at) = rest.find(['&', '<', '>', '"', '\'']) {
        out.push(&rest[..at])?;
        out.push(match rest.as_bytes()[at] {
            b'&' => "&amp;",
            b'<' => "&lt;",
            b'>' => "&gt;",
            b'"' => "&quot;",
            _ => "&#39;",
        })?;
        rest = &rest[at + 1..];
    }
    out.push(rest)?;
    out.finish()
}
