//! Values as text: as `!say` shows them, and as literals. Nesting costs no native stack.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt::{self, Write};

use naux_ir::Error;
use naux_ir::frontend::lexer::is_name;
use naux_ir::number::Number;
use naux_ir::sorting;
use rustc_hash::FxHashSet;

use super::{Sorted, SortedKind};
use crate::value::Map;
use crate::value::limits::BYTES_PER_STEP;
use crate::{Fault, Heap, Result, Value, View};

/// How much output may be written between two looks at the limits.
const BYTES_PER_CHECK: usize = 64 << 10;
/// A report takes many times the memory of its message, so that is cut to a share of the limit.
const LIMIT_PER_MESSAGE_BYTE: usize = 128;
const LEAST_MESSAGE_BYTES: usize = 16 << 10;
/// What the printer keeps for an entry of a map or a member of a set, beside the text of its key.
const ENTRY_BYTES: usize = 80;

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
        View::Null | View::Bool(_) | View::Number(_) => printer.print_flat(value),
        View::Text(text) if text.len() <= 40 => printer.print_flat(value),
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
        let most = LEAST_MESSAGE_BYTES.max(heap.limit() / LIMIT_PER_MESSAGE_BYTE);
        let cut = |text: &str| format!("{}…", &text[..text.floor_char_boundary(most)]);
        let error = self.into_error_with(|thrown| match display_borrowed(heap, &thrown) {
            Ok(text) if text.len() > most => cut(&text),
            Ok(text) => text.into_owned(),
            Err(_) => brief(&thrown),
        });
        if error.message().len() <= most {
            return error;
        }
        let message = cut(error.message());
        error.with_message(message)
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
        self.open_within(heap, "", value)?;
        while let Some(open) = self.open.last_mut() {
            let item = match open.collection.as_list() {
                Some(list) => list.get(open.next).map(|item| (String::new(), item)),
                None => open.entries.get_mut(open.next).map(std::mem::take),
            };
            if let Some((label, item)) = item {
                self.out.push_str(if open.next == 0 { "" } else { ", " });
                open.starts.iter_mut().for_each(|starts| starts.push(self.out.len()));
                open.next += 1;
                self.open_within(heap, &label, &item)?;
            } else {
                self.close(heap)?;
            }
            // Shared parts can make the output exponentially larger than the value.
            let bytes = self.out.len() + self.extra_bytes;
            if bytes > checked + BYTES_PER_CHECK {
                heap.meter().steps((bytes - checked) / BYTES_PER_STEP)?;
                heap.check_room(self.out.capacity() + self.waiting_bytes)?;
                self.out.try_reserve(2 * BYTES_PER_CHECK)?;
                checked = bytes;
            }
        }
        Ok(self.out)
    }

    /// As [`Self::open`] after `label`, unless that would take too much memory at once.
    fn open_within(&mut self, heap: &Heap, label: &str, value: &Value) -> Result<()> {
        let waiting = match (value.as_map(), value.downcast::<Sorted>()) {
            (Some(map), _) => {
                map.each_entry().map(|(key, _)| ENTRY_BYTES + self.length(&key)).sum()
            }
            (_, sorted) => sorted.map_or(0, |sorted| sorted.len() * ENTRY_BYTES),
        };
        let written = label.len() + self.length(value);
        if written + waiting > BYTES_PER_CHECK {
            heap.check_copy_room(self.out.len() + self.waiting_bytes + written + waiting)?;
            self.out.try_reserve(written + BYTES_PER_CHECK)?;
        }
        self.out.push_str(label);
        self.open(value)
    }

    /// About the bytes that a text or bytes is printed with. Other values start with few.
    fn length(&self, value: &Value) -> usize {
        match value.view() {
            View::Text(text) if self.style == Style::Literal => {
                let mut length = 0;
                escape(&text, |character| length += character.len_utf8());
                length
            }
            View::Text(text) => text.len(),
            View::Bytes(bytes) => "00 ".len() * bytes.cells().len(),
            _ => 0,
        }
    }

    /// Prints a value without items, or the start of one with items.
    fn open(&mut self, value: &Value) -> Result<()> {
        if value.as_list().is_some()
            || value.as_map().is_some()
            || value.downcast::<Sorted>().is_some()
        {
            return self.open_collection(value);
        }
        self.print_flat(value);
        Ok(())
    }

    /// Prints a value without items.
    fn print_flat(&mut self, value: &Value) {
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
            View::Text(text) if literal => {
                out.push('"');
                escape(&text, |character| out.push(character));
                out.write_char('"')
            }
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
            View::Object(object) => out.write_str(&object.display()),
            View::List(_) | View::Map(_) => out.write_str(value.type_name()),
        };
    }

    fn open_collection(&mut self, value: &Value) -> Result<()> {
        if !self.open_addresses.insert(value.bits()) {
            self.out.push_str("...");
            return Ok(());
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
            entries.extend(sorted.members()?.map(|member| (String::new(), member)));
            if sorted.kind() == SortedKind::PriorityQueue {
                entries.reverse();
            }
        } else if self.style == Style::Display {
            // The labels alone decide the order, unless one starts with another.
            sorting::sort_by(&mut entries, |a, b| a.0.cmp(&b.0));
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
        Ok(())
    }

    fn labelled(&self, map: &Map) -> Vec<(String, Value)> {
        let label = |key: &Value| {
            let is_bare = key.as_str().is_some_and(is_name);
            let mut printer = Self::new(if is_bare { Style::Display } else { self.style });
            printer.print_flat(key);
            printer.out + if self.style == Style::Display { ":" } else { ": " }
        };
        let mut entries = Vec::with_capacity(map.len());
        entries.extend(map.each_entry().map(|(key, value)| (label(&key), value)));
        entries
    }

    fn close(&mut self, heap: &Heap) -> Result<()> {
        let Some(open) = self.open.pop() else { return Ok(()) };
        self.waiting_bytes -= open.bytes;
        if let Some(starts) = open.starts {
            heap.check_copy_room(self.waiting_bytes + open.bytes + 2 * self.out.len() - starts[0])?;
            self.extra_bytes += self.out.len() - starts[0];
            let ends = starts[1..].iter().map(|start| start - ", ".len()).chain([self.out.len()]);
            let mut parts: Vec<_> =
                starts.iter().zip(ends).map(|(&a, b)| &self.out[a..b]).collect();
            sorting::sort_by(&mut parts, Ord::cmp);
            let sorted = parts.join(", ");
            self.out.replace_range(starts[0].., &sorted);
        }
        self.out.push_str(open.closer);
        self.style = open.outer_style;
        self.open_addresses.remove(&open.collection.bits());
        Ok(())
    }
}

/// Gives `push` the characters that stand for `text` between quotes.
fn escape(text: &str, mut push: impl FnMut(char)) {
    for character in text.chars() {
        match character {
            '"' | '\\' => ['\\', character].into_iter().for_each(&mut push),
            '\n' | '\t' | '\r' | '\0' => character.escape_debug().for_each(&mut push),
            _ if character.is_control() => character.escape_unicode().for_each(&mut push),
            _ => push(character),
        }
    }
}
