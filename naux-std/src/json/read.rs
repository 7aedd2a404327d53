//! Reading JSON (RFC 8259).

use naux_ir::number::Number;

use super::DEEPEST_NESTING;
use crate::output::Output;
use naux_ext::{Fault, Result, Runtime, Value, ops};

pub(super) fn parse(runtime: &Runtime, text: &str) -> Result<Value> {
    let mut reader = Reader { runtime, text, rest: text };
    // The lists and maps that are not yet closed, each map with the key whose value is next.
    let mut open: Vec<(Value, Option<Value>)> = Vec::new();
    loop {
        runtime.meter.step()?;
        let mut value = reader.value_or_opener()?;
        let is_map = value.as_map().is_some();
        if is_map || value.as_list().is_some() {
            if open.len() == DEEPEST_NESTING {
                return Err(reader.expected(&format!("at most {DEEPEST_NESTING} levels")));
            }
            if !reader.token(if is_map { "}" } else { "]" }) {
                open.try_reserve(1)?;
                open.push((value, is_map.then(|| reader.key()).transpose()?));
                continue;
            }
        }
        loop {
            let Some((collection, key)) = open.pop() else {
                reader.skip_space();
                return reader
                    .rest
                    .is_empty()
                    .then_some(value)
                    .ok_or_else(|| reader.expected("the end"));
            };
            match &key {
                Some(key) => ops::set_index(&collection, key, value)?,
                None => ops::push(&collection, value)?,
            }
            if reader.token(",") {
                open.push((collection, key.map(|_| reader.key()).transpose()?));
                break;
            }
            let closer = if key.is_some() { "}" } else { "]" };
            if !reader.token(closer) {
                return Err(reader.expected(&format!("`,` or `{closer}`")));
            }
            value = collection;
        }
    }
}

struct Reader<'a> {
    runtime: &'a Runtime,
    text: &'a str,
    rest: &'a str,
}

impl<'a> Reader<'a> {
    #[cold]
    fn expected(&self, what: &str) -> Fault {
        let read = self.read_since(self.text);
        let line = read.matches('\n').count() + 1;
        let column = read.chars().rev().take_while(|&character| character != '\n').count() + 1;
        let found = self.rest.chars().next();
        let found = found.map_or("the end".into(), |found| ops::brief(&found.into()));
        Fault::value(format!(
            "bad JSON at line {line}, column {column}: expected {what}, but found {found}"
        ))
    }

    fn read_since(&self, earlier_rest: &'a str) -> &'a str {
        &earlier_rest[..earlier_rest.len() - self.rest.len()]
    }

    fn take(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    /// `accepts` must answer alike for all bytes beyond ASCII.
    fn take_while(&mut self, accepts: impl Fn(u8) -> bool) -> &'a str {
        let len = self.rest.bytes().position(|byte| !accepts(byte)).unwrap_or(self.rest.len());
        let taken;
        (taken, self.rest) = self.rest.split_at(len);
        taken
    }

    fn skip_space(&mut self) {
        self.take_while(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r'));
    }

    fn token(&mut self, token: &str) -> bool {
        self.skip_space();
        self.take(token)
    }

    /// A value without parts, or an empty list or map for the bracket that opens one.
    fn value_or_opener(&mut self) -> Result<Value> {
        self.skip_space();
        match self.rest.bytes().next() {
            Some(b'-' | b'0'..=b'9') => self.number(),
            _ if self.take("\"") => self.string(),
            _ if self.take("[") => self.runtime.heap().list(0),
            _ if self.take("{") => self.runtime.heap().map(),
            _ if self.take("true") => Ok(true.into()),
            _ if self.take("false") => Ok(false.into()),
            _ if self.take("null") => Ok(Value::NULL),
            _ => Err(self.expected("a value")),
        }
    }

    fn key(&mut self) -> Result<Value> {
        if !self.token("\"") {
            return Err(self.expected("a key in double quotes"));
        }
        let key = self.string()?;
        self.token(":").then_some(key).ok_or_else(|| self.expected("`:`"))
    }

    fn digits(&mut self) -> Result<()> {
        match self.take_while(|byte| byte.is_ascii_digit()) {
            "" => Err(self.expected("a digit")),
            _ => Ok(()),
        }
    }

    fn number(&mut self) -> Result<Value> {
        let start = self.rest;
        self.take("-");
        if !self.take("0") {
            self.digits()?;
        }
        if self.take(".") {
            self.digits()?;
        }
        if self.take("e") || self.take("E") {
            self.rest = self.rest.strip_prefix(['+', '-']).unwrap_or(self.rest);
            self.digits()?;
        }
        let number = Number::from_decimal(self.read_since(start));
        number.map(Value::from).ok_or_else(|| self.expected("a number"))
    }

    /// A string after its opening quote.
    fn string(&mut self) -> Result<Value> {
        let is_plain = |byte| byte >= b' ' && byte != b'"' && byte != b'\\';
        let start = self.take_while(is_plain);
        if self.take("\"") {
            return self.runtime.heap().text(start);
        }
        let mut out = Output::new(self.runtime);
        out.push(start)?;
        while self.take("\\") {
            out.push(self.escape()?.encode_utf8(&mut [0; 4]))?;
            out.push(self.take_while(is_plain))?;
        }
        if self.take("\"") { out.finish() } else { Err(self.expected("a closing `\"`")) }
    }

    fn escape(&mut self) -> Result<char> {
        let character = match self.rest.bytes().next() {
            Some(same @ (b'"' | b'\\' | b'/')) => same.into(),
            Some(b'b') => '\u{8}',
            Some(b'f') => '\u{c}',
            Some(b'n') => '\n',
            Some(b'r') => '\r',
            Some(b't') => '\t',
            _ if self.take("u") => return self.code_point(),
            _ => return Err(self.expected("an escape")),
        };
        self.rest = &self.rest[1..];
        Ok(character)
    }

    fn code_point(&mut self) -> Result<char> {
        let first = self.code_unit()?;
        let has_second = (0xD800..0xDC00).contains(&first) && self.take("\\u");
        let second = has_second.then(|| self.code_unit()).transpose()?;
        let decoded = char::decode_utf16([first].into_iter().chain(second)).next();
        decoded.and_then(Result::ok).ok_or_else(|| self.expected("both halves of a surrogate pair"))
    }

    fn code_unit(&mut self) -> Result<u16> {
        let digits = self.rest.get(..4).filter(|digits| !digits.starts_with('+'));
        let unit = digits.and_then(|digits| u16::from_str_radix(digits, 16).ok());
        let unit = unit.ok_or_else(|| self.expected("four hexadecimal digits"))?;
        self.rest = &self.rest[4..];
        Ok(unit)
    }
}
