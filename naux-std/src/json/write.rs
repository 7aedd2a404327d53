//! Writing JSON.

use naux_ir::number::Number;
use rustc_hash::FxHashSet;

use super::DEEPEST_NESTING;
use crate::output::Output;
use naux_ext::{Fault, Key, Result, Runtime, Value, View, ops};

pub(super) fn text(runtime: &Runtime, value: &Value, indent: usize) -> Result<Value> {
    let out = Output::new(runtime);
    let mut writer = Writer { runtime, out, open: Vec::new(), addresses: FxHashSet::default() };
    writer.start(value)?;
    let new_line = |out: &mut Output, depth: usize| match indent {
        0 => Ok(()),
        _ => out.push("\n").and_then(|()| out.repeat(' ', depth * indent)),
    };
    while let (depth, Some(open)) = (writer.open.len(), writer.open.last_mut()) {
        let list = open.collection.as_list();
        let next = match list {
            Some(list) => list.get(open.written).map(|item| (None, item)),
            None => open.entries.next().map(|(key, value)| (Some(key), value)),
        };
        let Some((key, item)) = next else {
            if open.written > 0 {
                new_line(&mut writer.out, depth - 1)?;
            }
            writer.out.push(if list.is_some() { "]" } else { "}" })?;
            writer.addresses.remove(&open.collection.bits());
            writer.open.pop();
            continue;
        };
        writer.out.push(if open.written == 0 { "" } else { "," })?;
        open.written += 1;
        new_line(&mut writer.out, depth)?;
        if let Some(key) = key {
            writer.string(&ops::display_borrowed(runtime.heap(), key.value())?)?;
            writer.out.push(if indent > 0 { ": " } else { ":" })?;
        }
        writer.start(&item)?;
    }
    writer.out.finish()
}

/// A list or map whose items are being written.
struct Open {
    collection: Value,
    entries: std::vec::IntoIter<(Key, Value)>,
    written: usize,
}

struct Writer<'a> {
    runtime: &'a Runtime,
    out: Output<'a>,
    open: Vec<Open>,
    addresses: FxHashSet<u64>,
}

impl Writer<'_> {
    /// Writes a value without items, or the start of one with items.
    fn start(&mut self, value: &Value) -> Result<()> {
        match value.view() {
            View::Number(Number::Int(int)) => self.out.push(itoa::Buffer::new().format(int)),
            View::Number(Number::Float(float)) if !float.is_finite() => {
                Err(Fault::value(format!("JSON has no number {float}")))
            }
            View::Null | View::Bool(_) | View::Number(_) => {
                self.out.push(&ops::repr(self.runtime.heap(), value)?)
            }
            View::Text(text) => self.string(&text),
            View::List(_) => self.enter(value, "[", Vec::new()),
            View::Map(map) => {
                self.runtime.heap().check_copy_room(map.len() * size_of::<(Key, Value)>())?;
                self.enter(value, "{", map.entries())
            }
            _ => Err(Fault::wrong_type("null, a bool, number, text, list or map", value)),
        }
    }

    fn enter(&mut self, value: &Value, opener: &str, entries: Vec<(Key, Value)>) -> Result<()> {
        if !self.addresses.insert(value.bits()) {
            return Err(Fault::value("JSON cannot show a collection that is inside itself"));
        }
        if self.open.len() == DEEPEST_NESTING {
            return Err(Fault::value(format!("JSON may have at most {DEEPEST_NESTING} levels")));
        }
        if self.open.len() == self.open.capacity() {
            // The stack and the set of addresses are about to double.
            self.runtime.heap().check_copy_room(3 * size_of_val(&self.open[..]))?;
        }
        self.open.push(Open {
            collection: value.clone(),
            entries: entries.into_iter(),
            written: 0,
        });
        self.out.push(opener)
    }

    fn string(&mut self, mut rest: &str) -> Result<()> {
        self.out.push("\"")?;
        while let Some(at) = rest.bytes().position(|byte| matches!(byte, ..b' ' | b'"' | b'\\')) {
            self.out.push(&rest[..at])?;
            match rest.as_bytes()[at] {
                b'"' => self.out.push("\\\""),
                b'\\' => self.out.push("\\\\"),
                b'\n' => self.out.push("\\n"),
                b'\r' => self.out.push("\\r"),
                b'\t' => self.out.push("\\t"),
                0x08 => self.out.push("\\b"),
                0x0C => self.out.push("\\f"),
                control => self.out.push(&format!("\\u{control:04x}")),
            }?;
            rest = &rest[at + 1..];
        }
        self.out.push(rest)?;
        self.out.push("\"")
    }
}
