//! A place in a text that a lexer moves forward.

use crate::Pos;

/// What word processors make of straight quotes.
pub const CURLY_QUOTES: [char; 8] = ['“', '”', '„', '‘', '’', '‚', '«', '»'];

/// The rest of a text with `\n` line ends, and where that starts.
#[derive(Clone)]
pub struct Scanner<'a> {
    /// What has not been taken.
    pub rest: &'a str,
    /// The position of its first character.
    pub pos: Pos,
}

impl<'a> Scanner<'a> {
    /// Starts at the beginning of the file with this number.
    pub fn new(text: &'a str, file: u32) -> Self {
        Self { rest: text, pos: Pos::point(file, 1, 1) }
    }

    /// Takes `len` bytes, which must be whole characters.
    pub fn take(&mut self, len: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(len);
        for character in taken.chars() {
            self.pos.line += u32::from(character == '\n');
            self.pos.column = if character == '\n' { 1 } else { self.pos.column + 1 };
        }
        taken
    }

    /// Takes characters as long as they fit.
    pub fn take_while(&mut self, fits: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|next| !fits(next)).unwrap_or(self.rest.len()))
    }
}
