//! Values as text.

use std::borrow::Cow;
use std::fmt::Write;

use naux_ext::{BYTES_PER_STEP, Result, Runtime, Value};

use super::{Datum, END, Kind, START, VALUE, entries};

/// An error shows about so many bytes of a value.
const BRIEF_BYTES: usize = 4000;

enum Piece {
    Text(Cow<'static, str>),
    Value(Value),
}

pub(crate) fn display<'a>(runtime: &Runtime, value: &'a Value) -> Result<Cow<'a, str>> {
    if let Some(text) = value.as_str() {
        return Ok(text.into());
    }
    let (mut out, mut waiting) = (String::new(), Vec::new());
    open(&mut out, value, &mut waiting);
    while let Some(piece) = waiting.pop() {
        let start = out.len();
        write(&mut out, piece, &mut waiting);
        // Shared parts can make the text exponentially larger than the value.
        runtime.meter.steps(1 + (out.len() - start) / BYTES_PER_STEP)?;
        runtime.heap().check_room(out.len())?;
    }
    Ok(out.into())
}

pub(crate) fn brief(value: &Value) -> String {
    let (mut out, mut waiting) = (String::new(), vec![Piece::Value(value.clone())]);
    while let Some(piece) = waiting.pop() {
        write(&mut out, piece, &mut waiting);
        if out.len() > BRIEF_BYTES {
            out.truncate(out.floor_char_boundary(BRIEF_BYTES));
            return out + "…";
        }
    }
    out
}

fn write(out: &mut String, piece: Piece, waiting: &mut Vec<Piece>) {
    match piece {
        Piece::Text(text) => out.push_str(&text),
        Piece::Value(value) => open(out, &value, waiting),
    }
}

/// Writes the start of a value, and leaves the rest of it waiting.
fn open(out: &mut String, value: &Value, waiting: &mut Vec<Piece>) {
    let mut enclose = |items: Vec<(Option<String>, Value)>, end: &'static str| {
        waiting.push(Piece::Text(end.into()));
        for (index, (label, item)) in items.into_iter().enumerate().rev() {
            waiting.push(Piece::Value(item));
            waiting.extend(label.map(|label| Piece::Text(label.into())));
            waiting.extend((index > 0).then_some(Piece::Text(", ".into())));
        }
    };
    let items = |list: &Value| {
        list.as_list().into_iter().flat_map(|list| list.iter()).map(|item| (None, item)).collect()
    };
    let labelled = |map, quote| {
        entries(map)
            .into_iter()
            .map(|(key, item)| (Some(format!("{quote}{key}{quote}: ")), item))
            .collect()
    };
    let _ = match Datum::of(value) {
        Datum::Nil => write!(out, "nil"),
        Datum::Bool(bool) => write!(out, "{bool}"),
        Datum::Int(int) => write!(out, "{int}"),
        Datum::Float(float) => write!(out, "{float}"),
        Datum::String(text) => write!(out, "{text}"),
        Datum::Array(_) => write!(out, "[").map(|()| enclose(items(value), "]")),
        Datum::Map(map) => write!(out, "{{").map(|()| enclose(labelled(map, "\""), "}")),
        Datum::Record(kind, record) => match kind {
            Kind::Struct => {
                write!(out, "{} {{", record.name()).map(|()| enclose(labelled(record.0, ""), "}"))
            }
            Kind::Variant => {
                write!(out, "{}(", record.name()).map(|()| enclose(items(&record.part(VALUE)), ")"))
            }
            Kind::Ok | Kind::Err | Kind::Some => write!(out, "{}(", kind.word())
                .map(|()| enclose(vec![(None, record.part(VALUE))], ")")),
            Kind::None => write!(out, "None"),
            Kind::Range => {
                let sign = if Datum::of(&record.part(VALUE)).is_truthy() { "..=" } else { ".." };
                write!(out, "{}{sign}{}", record.int(START), record.int(END))
            }
            _ => write!(out, "<{} {}>", kind.word(), record.name()),
        },
    };
}
