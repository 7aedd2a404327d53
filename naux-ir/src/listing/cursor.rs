//! Reads the words, texts and signs of one line of a listing.

use std::str::FromStr;

use crate::Name;

/// The characters that end a word, beside white space.
const SIGNS: &str = "\"#;,[]():@=";
/// How much of an unexpected word a message shows.
const SHOWN_CHARACTERS: usize = 40;

/// What is wrong with a line, and where.
#[derive(Debug)]
pub(crate) struct Mistake {
    pub column: u32,
    pub message: String,
}

/// A point in a line, never at white space or a comment.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    line: &'a str,
    rest: &'a str,
}

impl<'a> Cursor<'a> {
    pub fn new(line: &'a str) -> Self {
        let mut cursor = Self { line, rest: line };
        cursor.advance(0);
        cursor
    }

    #[inline(never)]
    fn advance(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start();
        if self.rest.starts_with(['#', ';']) {
            self.line = &self.line[..self.line.len() - self.rest.len()];
            self.rest = "";
        }
    }

    pub fn at_end(&self) -> bool {
        self.rest.is_empty()
    }

    /// In characters, counted from 1.
    #[inline(never)]
    pub fn column(&self) -> u32 {
        let before = &self.line[..self.line.len() - self.rest.len()];
        u32::try_from(before.chars().count() + 1).unwrap_or(u32::MAX)
    }

    #[inline(never)]
    pub fn mistake(&self, message: impl Into<String>) -> Mistake {
        Mistake { column: self.column(), message: message.into() }
    }

    #[inline(never)]
    pub fn expected(&self, what: &str) -> Mistake {
        let found = match self.peek_word() {
            "" => self.rest.chars().take(1).collect(),
            word => word.chars().take(SHOWN_CHARACTERS).collect::<String>(),
        };
        self.mistake(match found.as_str() {
            "" => format!("expected {what}, but the line ends"),
            "\"" => format!("expected {what}, but found a text"),
            _ => format!("expected {what}, but found `{}`", found.escape_debug()),
        })
    }

    /// The next word; empty if something else comes.
    #[inline(never)]
    pub fn peek_word(&self) -> &'a str {
        let end = self.rest.find(|next: char| next.is_whitespace() || SIGNS.contains(next));
        &self.rest[..end.unwrap_or(self.rest.len())]
    }

    #[inline(never)]
    pub fn eat_word(&mut self, word: &str) -> bool {
        let found = self.peek_word() == word;
        if found {
            self.advance(word.len());
        }
        found
    }

    #[inline(never)]
    pub fn eat(&mut self, sign: char) -> bool {
        let found = self.rest.starts_with(sign);
        if found {
            self.advance(sign.len_utf8());
        }
        found
    }

    #[inline(never)]
    pub fn expect(&mut self, sign: char) -> Result<(), Mistake> {
        if self.eat(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    pub fn expect_end(&self) -> Result<(), Mistake> {
        if self.at_end() { Ok(()) } else { Err(self.expected("the end of the line")) }
    }

    /// The next word, as `convert` understands it.
    pub fn word<T>(
        &mut self,
        what: &str,
        convert: impl FnOnce(&'a str) -> Option<T>,
    ) -> Result<T, Mistake> {
        let word = self.peek_word();
        let value = Some(word).filter(|word| !word.is_empty()).and_then(convert);
        let value = value.ok_or_else(|| self.expected(what))?;
        self.advance(word.len());
        Ok(value)
    }

    pub fn parse<T: FromStr>(&mut self, what: &str) -> Result<T, Mistake> {
        self.word(what, |word| word.parse().ok())
    }

    /// A word or a quoted text.
    pub fn name(&mut self) -> Result<Name, Mistake> {
        if self.rest.starts_with('"') {
            return self.text().map(Name::from);
        }
        self.word("a name", |word| Some(word.into()))
    }

    pub fn text(&mut self) -> Result<String, Mistake> {
        let mut rest = self.rest.strip_prefix('"').ok_or_else(|| self.expected("a quoted text"))?;
        let mut text = String::new();
        loop {
            let stop = rest
                .find(['"', '\\'])
                .ok_or_else(|| self.mistake("the text has no closing quote"))?;
            text.push_str(&rest[..stop]);
            rest = &rest[stop..];
            if rest.starts_with('"') {
                self.advance(self.rest.len() - rest.len() + 1);
                return Ok(text);
            }
            let (character, after) = unescape(&rest[1..]).ok_or_else(|| {
                Self { rest, ..*self }.mistake(r#"the escapes are \n \t \r \0 \" \\ and \u{…}"#)
            })?;
            text.push(character);
            rest = after;
        }
    }

    /// Items between commas, up to and with the sign that closes them.
    pub fn items<T>(
        &mut self,
        close: char,
        mut item: impl FnMut(&mut Self) -> Result<T, Mistake>,
    ) -> Result<Vec<T>, Mistake> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(',') {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }
}

/// The character that the text after a backslash stands for, and what follows.
fn unescape(escape: &str) -> Option<(char, &str)> {
    let (letter, rest) = escape.split_at_checked(1)?;
    let character = match letter {
        "n" => '\n',
        "t" => '\t',
        "r" => '\r',
        "0" => '\0',
        "\"" => '"',
        "\\" => '\\',
        "u" => {
            let (digits, rest) = rest.strip_prefix('{')?.split_once('}')?;
            return Some((char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, rest));
        }
        _ => return None,
    };
    Some((character, rest))
}
