//! What is wrong with an input that is not one JSON object.

use naux::{Error, ErrorKind};
use naux_ir::SourceFile;
use naux_ir::scanner::CURLY_QUOTES;
use naux_ir::source::not_json;
use serde_json::Value as Json;

const ONE_A_LINE: &str = "`--jsonl` decides on one object a line";

/// `None` if the input is sound, so that the fault is the rule's.
pub fn diagnose(name: &str, text: &str) -> Option<Error> {
    let error = |message: String| Error::new(ErrorKind::Value, message);
    let cause = match serde_json::from_str::<Json>(text) {
        Ok(Json::Object(_)) => return None,
        Ok(other) => {
            let error =
                error(format!("the input in `{name}` must be an object, not {}", describe(&other)));
            return Some(if other.is_array() { error.with_help(ONE_A_LINE) } else { error });
        }
        Err(_) if text.trim().is_empty() => {
            return Some(error(format!("bad JSON in `{name}`: it is empty")));
        }
        Err(cause) => cause,
    };
    let file = SourceFile { name: name.into(), text: Some(text.into()) };
    let written = cause.to_string();
    let place = not_json(file, text, &written, cause.line(), cause.column()).place().cloned();
    let (reason, help) = if has_second_value(text) {
        ("there is more than one value", Some(ONE_A_LINE))
    } else {
        (written.split(" at line ").next().unwrap_or_default(), advice(text, &cause))
    };
    let error = error(format!("bad JSON in `{name}`: {reason}")).at(place);
    Some(help.into_iter().fold(error, Error::with_help))
}

fn describe(json: &Json) -> &'static str {
    match json {
        Json::Null => "null",
        Json::Bool(_) => "a bool",
        Json::Number(_) => "a number",
        Json::String(_) => "a string",
        Json::Array(_) => "an array",
        Json::Object(_) => "an object",
    }
}

/// Whether another object follows the first value, be it a broken one.
fn has_second_value(text: &str) -> bool {
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<Json>();
    matches!(values.next(), Some(Ok(_)))
        && text[values.byte_offset()..]
            .trim_start_matches([',', ' ', '\t', '\r', '\n'])
            .starts_with('{')
}

/// Whether the input may be at fault. A failure of the rule has a place, and after a limit the
/// input must not be read again.
pub fn is_suspect(error: &Error) -> bool {
    error.kind() == ErrorKind::Value && error.place().is_none()
}

/// The advice for a line of a stream that is no JSON.
pub fn advice_on_line(line: &str) -> Option<&'static str> {
    advice(line, &serde_json::from_str::<Json>(line).err()?)
}

/// What a line of a stream that fails tells of the whole.
pub fn advice_on_layout(line: &[u8]) -> Option<&'static str> {
    match line.trim_ascii() {
        b"{" => Some("for one object over several lines, leave out `--jsonl`"),
        [b'[', ..] => Some("`--jsonl` takes one object a line, with no array around them"),
        _ => None,
    }
}

/// For what people write in place of JSON, by the text at which the reading stopped.
fn advice(text: &str, cause: &serde_json::Error) -> Option<&'static str> {
    let line = text.lines().nth(cause.line().saturating_sub(1)).unwrap_or_default();
    let rest = &line[line.floor_char_boundary(cause.column().saturating_sub(1))..];
    let starts = |words: &[&str]| words.iter().any(|word| rest.starts_with(word));
    if rest.starts_with('\'') || rest.starts_with(CURLY_QUOTES) {
        Some("JSON has only straight double quotes")
    } else if starts(&["//", "/*", "#"]) {
        Some("JSON has no comments")
    } else if starts(&["```"]) {
        Some("JSON has no Markdown fence around it")
    } else if starts(&["True", "False", "None"]) {
        Some("JSON writes `true`, `false` and `null`")
    } else if starts(&["NaN", "Infinity"]) {
        Some("JSON has only finite numbers")
    } else {
        None
    }
}
