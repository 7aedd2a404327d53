//! The tokens of a ruleset.

use naux_ir::scanner::{CURLY_QUOTES, Scanner};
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

pub(super) struct Lexer<'a>(Scanner<'a>);

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self(Scanner::new(text, 0))
    }

    fn run(&self, belongs: impl Fn(char) -> bool) -> usize {
        self.0.rest.find(|character| !belongs(character)).unwrap_or(self.0.rest.len())
    }

    pub fn next(&mut self) -> Result<Token<'a>, Mistake> {
        loop {
            self.0.take_while(char::is_whitespace);
            if !self.0.rest.starts_with("//") {
                break;
            }
            self.0.take_while(|character| character != '\n');
        }
        let pos = self.0.pos;
        let (kind, len) = self.scan().map_err(|message| Mistake::new(pos, message))?;
        Ok(Token { kind, text: self.0.take(len), pos })
    }

    fn scan(&self) -> Result<(Kind, usize), String> {
        let Some(first) = self.0.rest.chars().next() else { return Ok((Kind::End, 0)) };
        match first {
            '0'..='9' => self.number(),
            '"' => self.string(),
            'a'..='z' | 'A'..='Z' | '_' => {
                let word = &self.0.rest[..self.run(|c| c.is_ascii_alphanumeric() || c == '_')];
                Ok((if KEYWORDS.contains(&word) { Kind::Fixed } else { Kind::Name }, word.len()))
            }
            _ if first == '\'' || CURLY_QUOTES.contains(&first) => {
                Err(format!("`{first}` starts no string; use straight double quotes"))
            }
            _ => match SIGNS.into_iter().find(|sign| self.0.rest.starts_with(sign)) {
                Some(sign) => Ok((Kind::Fixed, sign.len())),
                None => Err(format!("the character {first:?} means nothing here")),
            },
        }
    }

    fn number(&self) -> Result<(Kind, usize), String> {
        let written = &self.0.rest[..self.run(|c| c.is_ascii_digit() || c == '.')];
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
        let (mut text, mut rest) = (String::new(), self.0.rest[1..].chars());
        while let Some(character) = rest.next() {
            match character {
                '"' => return Ok((Kind::String(text), self.0.rest.len() - rest.as_str().len())),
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
