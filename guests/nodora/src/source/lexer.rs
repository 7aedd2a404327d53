//! The tokens of a ruleset.

use naux_ir::{ErrorKind, Pos};

const KEYWORDS: [&str; 14] = [
    "signal", "rule", "const", "emit", "when", "out", "in", "if", "then", "else", "true", "false",
    "null", "match",
];
/// Each comes before those that start it.
const SIGNS: [&str; 28] = [
    "::", "==", "!=", "<=", ">=", "&&", "||", "=>", "+", "-", "*", "/", "%", "<", ">", "!", "=",
    "?", ":", "|", ".", ",", "(", ")", "[", "]", "{", "}",
];

/// A syntax error, or a cap that was passed.
pub(super) struct Mistake {
    pub kind: ErrorKind,
    pub message: String,
    pub pos: Pos,
}

impl Mistake {
    pub fn new(pos: Pos, message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Syntax, message: message.into(), pos }
    }
}

#[derive(Clone, PartialEq)]
pub(super) enum Kind {
    Name,
    /// A keyword or a sign.
    Fixed,
    Number(f64),
    String(String),
    End,
}

#[derive(Clone)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub pos: Pos,
}

pub(super) struct Lexer<'a> {
    rest: &'a str,
    pos: Pos,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, pos: Pos { file: 0, line: 1, column: 1 } }
    }

    fn take(&mut self, len: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(len);
        for character in taken.chars() {
            self.pos.line += u32::from(character == '\n');
            self.pos.column = if character == '\n' { 1 } else { self.pos.column + 1 };
        }
        taken
    }

    fn run(&self, belongs: impl Fn(char) -> bool) -> usize {
        self.rest.find(|character| !belongs(character)).unwrap_or(self.rest.len())
    }

    pub fn next(&mut self) -> Result<Token<'a>, Mistake> {
        loop {
            self.take(self.run(char::is_whitespace));
            if !self.rest.starts_with("//") {
                break;
            }
            self.take(self.run(|character| character != '\n'));
        }
        let pos = self.pos;
        let (kind, len) = self.scan().map_err(|message| Mistake::new(pos, message))?;
        Ok(Token { kind, text: self.take(len), pos })
    }

    fn scan(&self) -> Result<(Kind, usize), String> {
        let Some(first) = self.rest.chars().next() else { return Ok((Kind::End, 0)) };
        match first {
            '0'..='9' => self.number(),
            '"' => self.string(),
            'a'..='z' | 'A'..='Z' | '_' => {
                let word = &self.rest[..self.run(|c| c.is_ascii_alphanumeric() || c == '_')];
                Ok((if KEYWORDS.contains(&word) { Kind::Fixed } else { Kind::Name }, word.len()))
            }
            '\'' | '‘' | '’' | '“' | '”' | '„' => {
                Err(format!("`{first}` starts no string; use straight double quotes"))
            }
            _ => match SIGNS.into_iter().find(|sign| self.rest.starts_with(sign)) {
                Some(sign) => Ok((Kind::Fixed, sign.len())),
                None => Err(format!("the character {first:?} means nothing here")),
            },
        }
    }

    fn number(&self) -> Result<(Kind, usize), String> {
        let written = &self.rest[..self.run(|c| c.is_ascii_digit() || c == '.')];
        let fits = |number: &f64| {
            if written.contains('.') { number.is_finite() } else { written.parse::<i64>().is_ok() }
        };
        let number = written.parse().map_err(|_| "a number has at most one `.`")?;
        Ok((
            Kind::Number(Some(number).filter(fits).ok_or("the number is too large")?),
            written.len(),
        ))
    }

    fn string(&self) -> Result<(Kind, usize), String> {
        let (mut text, mut rest) = (String::new(), self.rest[1..].chars());
        while let Some(character) = rest.next() {
            match character {
                '"' => return Ok((Kind::String(text), self.rest.len() - rest.as_str().len())),
                '\\' => text.extend(rest.next().map(|escaped| match escaped {
                    'n' => '\n',
                    't' => '\t',
                    'r' => '\r',
                    _ => escaped,
                })),
                _ => text.push(character),
            }
        }
        Err("the string has no closing quote".into())
    }
}
