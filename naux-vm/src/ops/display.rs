//! Values as text: as `!say` shows them, and as literals. Nesting costs no native stack.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt::{self, Write};

use naux_ir::Error;
use naux_ir::frontend::lexer::is_name;
use naux_ir::number::Number;
use rustc_hash::FxHashSet;

use super::{Sorted, SortedKind};
use crate::value::Map;
use crate::value::limits::BYTES_PER_STEP;
use crate::{Fault, Heap, Result, Value, View};

/// How much output may be written between two looks at the limits.
const BYTES_PER_CHECK: usize = 64 << 10;

/// What `!say` shows.
pub fn display(heap: &Heap, value: &Value) -> Result<String> {
    Printer::new(Style::Display).print(heap, value)
}

/// As [`display`], without copying a text.
#[inline]
pub fn display_borrowed<'a>(heap: &Heap, value: &'a Value) -> Result<Cow<'a, str>> {
    value.as_str().map_or_else(|| display(heap, value).map(Cow::Owned), |text| Ok(text.into()))
}

/// `to_text(value)`.
pub fn to_text(heap: &Heap, value: &Value) -> Result<Value> {
    match value.view() {
        View::Text(_) => Ok(value.clone()),
        View::Number(Number::Int(int)) => heap.text_of_int(int),
        _ => heap.text(&display(heap, value)?),
    }
}

/// The value as a literal, where it has one.
pub fn repr(heap: &Heap, value: &Value) -> Result<String> {
    Printer::new(Style::Literal).print(heap, value)
}

/// A few words for an error message: a short literal, or else the type.
pub fn brief(value: &Value) -> String {
    let mut printer = Printer::new(Style::Literal);
    match value.view() {
        View::Null | View::Bool(_) | View::Number(_) => printer.open(value),
        View::Text(text) if text.len() <= 40 => printer.open(value),
        _ => return value.a_type(),
    }
    printer.out
}

impl fmt::Debug for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&brief(self))
    }
}

impl Fault {
    /// The error as a user sees it.
    pub fn into_error(self, heap: &Heap) -> Error {
        self.into_error_with(|thrown| display(heap, &thrown).unwrap_or_else(|_| brief(&thrown)))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Style {
    Display,
    Literal,
}

/// A collection whose items are being printed.
struct Open {
    collection: Value,
    bytes: usize,
    /// The labels and values; a list is read directly.
    entries: Vec<(String, Value)>,
    next: usize,
    closer: &'static str,
    /// The style to go back to afterwards.
    outer_style: Style,
    /// Where each entry starts in the output, if they must be sorted once they are complete.
    starts: Option<Vec<usize>>,
}

struct Printer {
    style: Style,
    out: String,
    open: Vec<Open>,
    open_addresses: FxHashSet<u64>,
    /// What the entries of the open collections take.
    waiting_bytes: usize,
    /// How much has been copied besides the output itself.
    extra_bytes: usize,
}

impl Printer {
    fn new(style: Style) -> Self {
        let (out, open, open_addresses) = Default::default();
        Self { style, out, open, open_addresses, waiting_bytes: 0, extra_bytes: 0 }
    }

    fn print(mut self, heap: &Heap, value: &Value) -> Result<String> {
        let mut checked = 0;
        self.open(value);
        while let Some(open) = self.open.last_mut() {
            let item = match open.collection.as_list() {
                Some(list) => list.get(open.next).map(|item| (String::new(), item)),
                None => open.entries.get_mut(open.next).map(std::mem::take),
            };
            if let Some((label, item)) = item {
                self.out.push_str(if open.next == 0 { "" } else { ", " });
                open.starts.iter_mut().for_each(|starts| starts.push(self.out.len()));
                open.next += 1;
                self.out.push_str(&label);
                self.open(&item);
            } else {
                self.close();
            }
            // Shared parts can make the output exponentially larger than the value.
            let bytes = self.out.len() + self.extra_bytes;
            if bytes > checked + BYTES_PER_CHECK {
                heap.meter().steps((bytes - checked) / BYTES_PER_STEP)?;
                heap.check_room(self.out.capacity() + self.waiting_bytes)?;
                checked = bytes;
            }
        }
        Ok(self.out)
    }

    /// Prints a value without items, or the start of one with items.
    fn open(&mut self, value: &Value) {
        let literal = self.style == Style::Literal;
        let out = &mut self.out;
        // Writing to a `String` cannot fail.
        let _ = match value.view() {
            View::Null => out.write_str("null"),
            View::Bool(bool) => write!(out, "{bool}"),
            View::Number(Number::Float(float)) if literal && float.fract() == 0.0 => {
                write!(out, "{float}.0")
            }
            View::Number(number) => write!(out, "{number}"),
            View::Text(text) if literal => out.write_str(&quoted(&text)),
            View::Text(text) => out.write_str(&text),
            View::Bytes(bytes) => {
                out.push_str(if literal { "<bytes:" } else { "Bytes [" });
                for (index, byte) in bytes.cells().iter().map(Cell::get).enumerate() {
                    out.push_str(if index == 0 { "" } else { " " });
                    let _ =
                        if literal { write!(out, "{byte:02X}") } else { write!(out, "{byte:02x}") };
                }
                out.write_char(if literal { '>' } else { ']' })
            }
            View::Function => out.write_str("<fn>"),
            View::Object(object) if value.downcast::<Sorted>().is_none() => {
                out.write_str(&object.display())
            }
            View::List(_) | View::Map(_) | View::Object(_) => return self.open_collection(value),
        };
    }

    fn open_collection(&mut self, value: &Value) {
        if !self.open_addresses.insert(value.bits()) {
            return self.out.push_str("...");
        }
        let (sorted, outer_style) = (value.downcast::<Sorted>(), self.style);
        let (name, opener, closer) = match (value.as_map(), sorted.map(Sorted::kind)) {
            (Some(_), _) => ("Map ", '{', "}"),
            (_, Some(SortedKind::Set)) => ("Set ", '[', "]"),
            (_, Some(SortedKind::PriorityQueue)) => ("PriorityQueue ", '[', "]"),
            _ => ("List ", '[', "]"),
        };
        if sorted.is_some() {
            // These have no literal.
            self.style = Style::Display;
        }
        let type_name = value.as_map().and_then(Map::type_name);
        let is_call = type_name.is_some() && self.style == Style::Literal;
        match &type_name {
            Some(name) => self.out.extend([&**name, if is_call { "(" } else { " " }]),
            None if self.style == Style::Display => self.out.push_str(name),
            None => {}
        }
        self.out.push(opener);
        let closer = if is_call { "})" } else { closer };
        let mut entries = value.as_map().map_or_else(Vec::new, |map| self.labelled(map));
        let mut starts = None;
        if let Some(sorted) = sorted {
            entries.extend(sorted.members().map(|member| (String::new(), member)));
            if sorted.kind() == SortedKind::PriorityQueue {
                entries.reverse();
            }
        } else if self.style == Style::Display {
            // The labels alone decide the order, unless one starts with another.
            entries.sort_by(|a, b| a.0.cmp(&b.0));
            starts =
                entries.windows(2).any(|pair| pair[1].0.starts_with(&pair[0].0)).then(Vec::new);
        }
        let bytes = size_of::<Open>()
            + entries.iter().map(|entry| size_of_val(entry) + entry.0.len()).sum::<usize>();
        self.waiting_bytes += bytes;
        self.extra_bytes += bytes;
        self.open.push(Open {
            collection: value.clone(),
            bytes,
            entries,
            next: 0,
            closer,
            outer_style,
            starts,
        });
    }

    fn labelled(&self, map: &Map) -> Vec<(String, Value)> {
        let label = |key: &Value| {
            let is_bare = key.as_str().is_some_and(is_name);
            let mut printer = Self::new(if is_bare { Style::Display } else { self.style });
            printer.open(key);
            printer.out + if self.style == Style::Display { ":" } else { ": " }
        };
        map.entries().into_iter().map(|(key, value)| (label(key.value()), value)).collect()
    }

    fn close(&mut self) {
        let Some(open) = self.open.pop() else { return };
        self.waiting_bytes -= open.bytes;
        if let Some(starts) = open.starts {
            self.extra_bytes += self.out.len() - starts[0];
            let ends = starts[1..].iter().map(|start| start - ", ".len()).chain([self.out.len()]);
            let mut parts: Vec<_> =
                starts.iter().zip(ends).map(|(&a, b)| &self.out[a..b]).collect();
            parts.sort_unstable();
            let sorted = parts.join(", ");
            self.out.replace_range(starts[0].., &sorted);
        }
        self.out.push_str(open.closer);
        self.style = open.outer_style;
        self.open_addresses.remove(&open.collection.bits());
    }
}

fn quoted(text: &str) -> String {
    let mut out = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => out.extend(['\\', character]),
            '\n' | '\t' | '\r' | '\0' => out.extend(character.escape_debug()),
            _ if character.is_control() => out.extend(character.escape_unicode()),
            _ => out.push(character),
        }
    }
    out + "\""
}
