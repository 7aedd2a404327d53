//! The values of texts: escapes, doubled braces, and the indentation of several lines.

use std::ops::Range;

use super::lexer::BLOCK_QUOTES;
use super::literal::Flaw;

/// How the characters between a text's quotes are read.
#[derive(Clone, Copy, Default)]
pub(super) struct Style<'a> {
    pub is_raw: bool,
    pub has_holes: bool,
    /// What is dropped at the start of each line.
    pub indentation: &'a str,
}

/// The value of a text without holes. `written` includes any prefix, and the quotes.
pub(super) fn text(written: &str) -> Result<String, Flaw> {
    let is_raw = written.starts_with('r');
    let start = usize::from(is_raw);
    if !written[start..].starts_with(BLOCK_QUOTES) {
        return piece(written, start + 1..written.len() - 1, Style { is_raw, ..Style::default() });
    }
    let (lines, indentation) =
        block(written, start + BLOCK_QUOTES.len()..written.len() - BLOCK_QUOTES.len())?;
    let value = piece(written, lines, Style { is_raw, has_holes: false, indentation })?;
    Ok(value.strip_prefix('\n').unwrap_or_default().into())
}

/// The lines of a text in `"""`, each with the line end before it, and their indentation.
pub(super) fn block(written: &str, inside: Range<usize>) -> Result<(Range<usize>, &str), Flaw> {
    let body = &written[inside.clone()];
    let is_blank = |line: &str| line.trim().is_empty();
    let first = body.find('\n').filter(|&end| is_blank(&body[..end])).ok_or_else(|| Flaw {
        bytes: 0..inside.start,
        message: "a text in `\"\"\"` starts on the next line".into(),
        help: "end the line after the quotes, or use `\"` for a text of one line",
    })?;
    let last = body.rfind('\n').filter(|&end| is_blank(&body[end..])).ok_or_else(|| Flaw {
        bytes: inside.end..written.len(),
        message: "the closing `\"\"\"` must start its line".into(),
        help: "its indentation is what is dropped from each line",
    })?;
    Ok((inside.start + first..inside.start + last, &body[last + 1..]))
}

/// The value of the characters at `bytes`.
pub(super) fn piece(written: &str, bytes: Range<usize>, style: Style) -> Result<String, Flaw> {
    let mut value = String::with_capacity(bytes.len());
    let mut rest = &written[bytes.clone()];
    while let Some(found) = rest.find(['\\', '\n', '{', '}']) {
        value.push_str(&rest[..found]);
        let (sign, offset) = (char::from(rest.as_bytes()[found]), bytes.end - rest.len() + found);
        rest = &rest[found + 1..];
        value.push(match sign {
            '\\' if !style.is_raw => escape(&mut rest, offset)?,
            '\n' => {
                rest = &rest[dropped(&written[offset + 1..], style.indentation, offset + 1)?
                    .min(rest.len())..];
                sign
            }
            '{' | '}' if style.has_holes => {
                rest = rest.strip_prefix(sign).ok_or_else(|| Flaw {
                    bytes: offset..offset + 1,
                    message: format!("this `{sign}` belongs to no hole"),
                    help: "write `{{` and `}}` for braces",
                })?;
                sign
            }
            _ => sign,
        });
    }
    value.push_str(rest);
    Ok(value)
}

/// How many bytes are dropped at the start of the line at `offset`.
fn dropped(text: &str, indentation: &str, offset: usize) -> Result<usize, Flaw> {
    match text.split('\n').next().unwrap_or_default() {
        line if line.starts_with(indentation) => Ok(indentation.len()),
        line if line.trim().is_empty() => Ok(line.len()),
        line => Err(Flaw {
            bytes: offset..offset + line.len(),
            message: "this line is not indented like the closing `\"\"\"`".into(),
            help: "each line must start with the same spaces or tabs as that one",
        }),
    }
}

/// Reads what follows the backslash at `offset`.
fn escape(rest: &mut &str, offset: usize) -> Result<char, Flaw> {
    let mut characters = rest.chars();
    let letter = characters.next().filter(|&letter| letter != '\n');
    *rest = characters.as_str();
    let bytes = offset..offset + 1 + letter.map_or(0, char::len_utf8);
    Ok(match letter {
        Some('n') => '\n',
        Some('t') => '\t',
        Some('r') => '\r',
        Some('0') => '\0',
        Some(letter @ ('"' | '\\')) => letter,
        Some('u') => {
            let bytes = bytes.start..bytes.end + braces_length(rest);
            code_point(rest).ok_or_else(|| Flaw {
                bytes,
                message: "this `\\u` escape names no character".into(),
                help: "write 1 to 6 hex digits in braces, as in `\\u{1F600}`, or `\\\\` for a backslash",
            })?
        }
        _ => {
            return Err(Flaw {
                bytes,
                message: format!("unknown escape `\\{}`", String::from_iter(letter)),
                help: r#"write `\\` for a backslash, or r"…"; the others are \n \t \r \0 \" \u{…}"#,
            });
        }
    })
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
