//! An event as it is kept for pages: not yet escaped, so that it takes no more than its text.

use std::io::{self, Write};

use naux::Error;

use crate::host::mode::Event;
use crate::host::{cells, json};

/// What keeping an entry or a choice costs beyond its text.
const OVERHEAD_BYTES: usize = 128;

pub enum Entry {
    Shown(fn(&str) -> Event, Box<str>),
    Fetch { method: String, url: String },
    Question { prompt: String, choices: Vec<String> },
    Answer(String),
    Error(Error),
    End { status: u8 },
}

impl Entry {
    pub fn of(event: Event) -> Self {
        match event {
            Event::Write(text) => Self::Shown(|text| Event::Write(text), text.into()),
            Event::Say(text) => Self::Shown(|text| Event::Say(text), text.into()),
            Event::Log(text) => Self::Shown(|text| Event::Log(text), text.into()),
            Event::Ui(kind) => Self::Shown(|kind| Event::Ui(kind), kind.into()),
            Event::Text(text) => Self::Shown(|text| Event::Text(text), text.into()),
            Event::Button(label) => Self::Shown(|label| Event::Button(label), label.into()),
            Event::Fetch { method, url } => Self::Fetch { method: method.into(), url: url.into() },
        }
    }

    /// What an entry with these texts takes.
    pub fn bytes_for(text: &str, choices: &[String]) -> usize {
        let choices = choices.iter().map(|choice| OVERHEAD_BYTES / 2 + choice.len());
        OVERHEAD_BYTES + text.len() + choices.sum::<usize>()
    }

    pub fn takes_answer(&self, text: &str) -> bool {
        matches!(self, Self::Question { choices, .. }
            if choices.is_empty() || choices.iter().any(|choice| choice == text))
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let object = match self {
            Self::Shown(event, text) => match (event(text), json::of_event(out, event(text))?) {
                (Event::Text(_), object) => with_layout(object, text),
                (_, object) => Ok(object),
            },
            Self::Fetch { method, url } => json::of_event(out, Event::Fetch { method, url }),
            Self::Question { prompt, choices } => json::of_question(out, prompt, choices),
            Self::Answer(text) => json::Object::new(out, "answer")?.field("text", text),
            Self::Error(error) => json::of_error(out, error),
            Self::End { status } => json::Object::new(out, "end")?.field("status", status),
        };
        object?.end()
    }
}

/// A script cannot tell the columns that a terminal gives a character.
fn with_layout<'a>(object: json::Object<'a>, text: &str) -> io::Result<json::Object<'a>> {
    if cells::is_prose(text) {
        object.field("prose", true)
    } else if cells::runs(text).any(|(_, columns)| columns.is_some()) {
        object.list("runs", cells::runs(text))
    } else {
        Ok(object)
    }
}
