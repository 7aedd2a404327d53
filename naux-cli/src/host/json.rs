//! `--mode json`: one object a line. The web mode sends the same objects to its page.
//!
//! They are written as they are escaped, which can make a text six times as long.

use std::io::{self, BufRead, Write};
use std::rc::Rc;

use naux::{Error, Place};
use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};

use super::Output;
use super::input::read_answer;
use super::mode::{Ending, Event, Mode};

pub struct Json(pub Rc<Output>);

impl Json {
    fn line(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        self.0.stream(|out| write(out).and_then(|()| out.write_all(b"\n")))
    }
}

impl Mode for Json {
    fn show(&self, event: Event) -> io::Result<()> {
        self.line(|out| of_event(out, event)?.end())
    }

    fn ask(
        &self,
        input: &mut dyn BufRead,
        prompt: &str,
        choices: &[String],
    ) -> io::Result<Option<String>> {
        read_answer(input, choices, |_| self.line(|out| of_question(out, prompt, choices)?.end()))
    }

    fn flush(&self) -> io::Result<()> {
        self.0.flush()
    }

    fn finish(&self, ending: Ending) -> io::Result<()> {
        ending.errors.iter().try_for_each(|error| self.line(|out| of_error(out, error)?.end()))?;
        self.flush()
    }
}

pub fn of_event<'a>(out: &'a mut dyn Write, event: Event) -> io::Result<Object<'a>> {
    let (name, field, text) = match event {
        Event::Write(text) => ("write", "text", text),
        Event::Say(text) => ("say", "text", text),
        Event::Log(text) => ("log", "text", text),
        Event::Ui(kind) => ("ui", "kind", kind),
        Event::Text(text) => ("text", "text", text),
        Event::Button(label) => ("button", "label", label),
        Event::Fetch { method, url } => {
            return Object::new(out, "fetch")?.field("method", method)?.field("url", url);
        }
    };
    Object::new(out, name)?.field(field, text)
}

pub fn of_question<'a>(
    out: &'a mut dyn Write,
    prompt: &str,
    choices: &[String],
) -> io::Result<Object<'a>> {
    Object::new(out, "ask")?.field("prompt", prompt)?.field("choices", choices)
}

pub fn of_error<'a>(out: &'a mut dyn Write, error: &Error) -> io::Result<Object<'a>> {
    let place = error.place();
    Object::new(out, "error")?
        .field("kind", error.kind().name())?
        .field("message", error.message())?
        .field("file", place.map(Place::file))?
        .field("line", place.map(Place::line))?
        .field("column", place.map(Place::column))?
        .field("report", error.report(false))
}

/// An object that is being written, on one line.
#[must_use]
pub struct Object<'a>(&'a mut dyn Write);

impl<'a> Object<'a> {
    pub fn new(out: &'a mut dyn Write, event: &str) -> io::Result<Self> {
        write!(out, r#"{{"event":"{event}""#).map(|()| Self(out))
    }

    pub fn field(self, name: &str, value: impl Serialize) -> io::Result<Self> {
        write!(self.0, r#","{name}":"#)?;
        value.serialize(&mut Serializer::with_formatter(&mut *self.0, OneLine))?;
        Ok(self)
    }

    pub fn list(self, name: &str, items: impl Iterator<Item: Serialize>) -> io::Result<Self> {
        write!(self.0, r#","{name}":"#)?;
        let mut serializer = Serializer::with_formatter(&mut *self.0, OneLine);
        serde::Serializer::collect_seq(&mut serializer, items)?;
        Ok(self)
    }

    pub fn end(self) -> io::Result<()> {
        self.0.write_all(b"}")
    }
}

struct OneLine;

impl Formatter for OneLine {
    fn write_string_fragment<W>(&mut self, out: &mut W, mut rest: &str) -> io::Result<()>
    where
        W: ?Sized + Write,
    {
        // JSON allows these as they are, but some readers end a line or obey them.
        let is_risky = |each| matches!(each, '\u{7F}'..='\u{9F}' | '\u{2028}' | '\u{2029}');
        while let Some((at, risky)) = rest.char_indices().find(|&(_, each)| is_risky(each)) {
            write!(out, "{}\\u{:04x}", &rest[..at], u32::from(risky))?;
            rest = &rest[at + risky.len_utf8()..];
        }
        out.write_all(rest.as_bytes())
    }
}
