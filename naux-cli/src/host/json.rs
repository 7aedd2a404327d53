//! `--mode json`: one object a line. The web mode sends the same objects to its page.

use std::io::{self, BufRead};
use std::rc::Rc;

use naux::{Error, Place};
use serde_json::Value;

use super::Output;
use super::input::read_answer;
use super::mode::{Ending, Event, Mode};

pub struct Json(pub Rc<Output>);

impl Mode for Json {
    fn show(&self, event: Event) -> io::Result<()> {
        self.0.write([&of_event(event), "\n"])
    }

    fn ask(
        &self,
        input: &mut dyn BufRead,
        prompt: &str,
        choices: &[String],
    ) -> io::Result<Option<String>> {
        read_answer(input, choices, |_| self.0.write([&of_question(prompt, choices), "\n"]))
    }

    fn flush(&self) -> io::Result<()> {
        self.0.flush()
    }

    fn finish(&self, ending: Ending) -> io::Result<()> {
        ending.errors.iter().try_for_each(|error| self.0.write([&of_error(error), "\n"]))?;
        self.flush()
    }
}

pub fn of_event(event: Event) -> String {
    match event {
        Event::Write(text) => object("write", [("text", text.into())]),
        Event::Say(text) => object("say", [("text", text.into())]),
        Event::Log(text) => object("log", [("text", text.into())]),
        Event::Ui(kind) => object("ui", [("kind", kind.into())]),
        Event::Text(text) => object("text", [("text", text.into())]),
        Event::Button(label) => object("button", [("label", label.into())]),
        Event::Fetch { method, url } => {
            object("fetch", [("method", method.into()), ("url", url.into())])
        }
    }
}

pub fn of_question(prompt: &str, choices: &[String]) -> String {
    object("ask", [("prompt", prompt.into()), ("choices", choices.into())])
}

pub fn of_error(error: &Error) -> String {
    let place = error.place();
    let fields = [
        ("kind", error.kind().name().into()),
        ("message", error.message().into()),
        ("file", place.map(Place::file).into()),
        ("line", place.map(Place::line).into()),
        ("column", place.map(Place::column).into()),
        ("report", error.report(false).into()),
    ];
    object("error", fields)
}

/// An object on one line, with its fields in the given order.
pub fn object<const N: usize>(event: &str, fields: [(&str, Value); N]) -> String {
    let mut line = format!(r#"{{"event":"{event}""#);
    for (name, value) in fields {
        line.extend([",\"", name, "\":"]);
        for character in value.to_string().chars() {
            match character {
                // JSON allows these as they are, but some readers end a line or obey them.
                '\u{7F}'..='\u{9F}' | '\u{2028}' | '\u{2029}' => {
                    line += &format!("\\u{:04x}", u32::from(character));
                }
                _ => line.push(character),
            }
        }
    }
    line + "}"
}
