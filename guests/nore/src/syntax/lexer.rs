//! The tokens of a file.

use naux_ir::Pos;
use naux_ir::scanner::{CURLY_QUOTES, Scanner};
use naux_ir::suggest::excerpt;

use crate::diagnostics::{Checked, Diagnostics};

const KEYWORDS: [&str; 32] = [
    "func", "value", "struct", "enum", "table", "match", "import", "pub", "native", "str", "Arena",
    "ref", "val", "mut", "return", "assert", "if", "else", "while", "for", "in", "break",
    "continue", "true", "false", "i64", "i32", "u8", "u32", "f64", "bool", "void",
];
/// Each comes before those that start it.
const SIGNS: [&str; 42] = [
    "<<=", ">>=", "<<", ">>", "==", "!=", "<=", ">=", "&&", "||", "+=", "-=", "*=", "/=", "%=",
    "&=", "|=", "^=", "..", "+", "-", "*", "/", "%", "&", "|", "^", "~", "<", ">", "!", "=", "(",
    ")", "{", "}", "[", "]", ":", ";", ",", ".",
];

#[derive(Clone, PartialEq)]
pub(super) enum Kind {
    Name,
    /// A keyword or a sign.
    Fixed,
    /// Digits, which the parser joins with their sign.
    Digits,
    Character(u8),
    Float,
    String(Vec<u8>),
    /// Its error has been reported.
    Broken,
    End,
}

#[derive(Clone)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub pos: Pos,
}

impl Token<'_> {
    pub fn is(&self, text: &str) -> bool {
        self.kind == Kind::Fixed && self.text == text
    }

    pub fn describe(&self) -> String {
        match self.kind {
            Kind::End => "the end of the file".into(),
            _ => format!("`{}`", excerpt(self.text)),
        }
    }
}

pub(super) fn next_token<'a>(text: &mut Scanner<'a>, diagnostics: &mut Diagnostics) -> Token<'a> {
    let skipped = skip_space(text, diagnostics);
    let Scanner { rest, pos } = *text;
    let kind = skipped.and_then(|()| kind(text, diagnostics)).unwrap_or(Kind::Broken);
    Token { kind, text: &rest[..rest.len() - text.rest.len()], pos }
}

fn skip_space(text: &mut Scanner, diagnostics: &mut Diagnostics) -> Checked<()> {
    loop {
        text.take_while(char::is_whitespace);
        if text.rest.starts_with("//") {
            text.take_while(|next| next != '\n');
        } else if let Some(comment) = text.rest.strip_prefix("/*") {
            let (pos, end) = (text.pos, comment.find("*/"));
            text.take(end.map_or(text.rest.len(), |end| end + "/**/".len()));
            end.ok_or_else(|| diagnostics.report(pos, "L002", "this comment has no `*/`"))?;
        } else {
            return Ok(());
        }
    }
}

fn kind(text: &mut Scanner, diagnostics: &mut Diagnostics) -> Checked<Kind> {
    let (pos, is_digit) = (text.pos, |next: char| next.is_ascii_digit());
    Ok(match text.rest.chars().next() {
        None => Kind::End,
        Some('a'..='z' | 'A'..='Z' | '_') => {
            let word = text.take_while(|next| next.is_ascii_alphanumeric() || next == '_');
            if KEYWORDS.contains(&word) { Kind::Fixed } else { Kind::Name }
        }
        Some('0'..='9') => {
            text.take_while(is_digit);
            if !text.rest.strip_prefix('.').is_some_and(|rest| rest.starts_with(is_digit)) {
                return Ok(Kind::Digits);
            }
            text.take(1);
            text.take_while(is_digit);
            Kind::Float
        }
        Some('"') => Kind::String(quoted(text, '"', diagnostics)?),
        Some('\'') => match quoted(text, '\'', diagnostics)?[..] {
            [byte] => Kind::Character(byte),
            [] => return Err(diagnostics.report(pos, "L005", "there is no character in `''`")),
            _ => return Err(diagnostics.report(pos, "L006", "a character must be one byte")),
        },
        Some(other) => {
            let sign = SIGNS.iter().find(|sign| text.rest.starts_with(**sign));
            text.take(sign.map_or(other.len_utf8(), |sign| sign.len()));
            let advice = if CURLY_QUOTES.contains(&other) { "; use straight quotes" } else { "" };
            let stray = || format!("the character {other:?} cannot stand here{advice}");
            sign.map(|_| Kind::Fixed).ok_or_else(|| diagnostics.report(pos, "L001", stray()))?
        }
    })
}

/// The bytes between two quotes on one line.
fn quoted(text: &mut Scanner, quote: char, diagnostics: &mut Diagnostics) -> Checked<Vec<u8>> {
    let (start, mut bytes, mut outcome) = (text.pos, Vec::new(), Ok(()));
    text.take(1);
    loop {
        bytes.extend(text.take_while(|next| ![quote, '\\', '\n'].contains(&next)).bytes());
        let mut ahead = text.rest.chars();
        let escaped = match (ahead.next(), ahead.next()) {
            (Some('\\'), Some(escaped)) if escaped != '\n' => escaped,
            (Some(end), _) if end == quote => {
                text.take(1);
                return outcome.map(|()| bytes);
            }
            _ => {
                text.take_while(|next| next != '\n');
                return Err(diagnostics.report(
                    start,
                    "L003",
                    "this quote is not closed on its line",
                ));
            }
        };
        match escaped {
            'n' => bytes.push(b'\n'),
            't' => bytes.push(b'\t'),
            'r' => bytes.push(b'\r'),
            '0' => bytes.push(0),
            _ if escaped == '\\' || escaped == quote => bytes.push(escaped as u8),
            _ => {
                let message = format!(
                    r"`\{escaped}` is no escape; there are \n, \t, \r, \0, \\ and \{quote}"
                );
                outcome = Err(diagnostics.report(text.pos, "L004", message));
            }
        }
        text.take(1 + escaped.len_utf8());
    }
}
