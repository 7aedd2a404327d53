//! Regular expressions, on the engines of the `regex` crate.

mod cache;
mod long_search;
mod pattern;
mod template;

use std::ops::Range;

use naux_ext::ops::{self, expect_text};
use naux_ext::{Fault, Result, Runtime, TextRef, Value};
use smallvec::SmallVec;

use crate::arguments::text;
use crate::output::Output;
use crate::records::Records;
use pattern::{Pattern, Slots};
use template::Template;

naux_ext::builtins! {
    /// Whether the pattern matches anywhere in the text.
    regex_test("text, pattern") Reads => |runtime, args| with_search(runtime, args, false, |search| Ok(search.advance()?.is_some().into()));
    /// The first match as `{text, start, end, groups, named}`; `null` if there is none.
    regex_match("text, pattern") Reads => |runtime, args| with_search(runtime, args, true, first);
    /// A list of all matches.
    regex_all("text, pattern") Reads => |runtime, args| with_search(runtime, args, true, all);
    /// The text with `with` for each match: a text with `$1`, `${name}` and `$$`, or a function of the match.
    regex_replace("text, pattern, with") Calls => replace;
    /// The parts between the matches.
    regex_split("text, pattern") Reads => |runtime, args| with_search(runtime, args, false, split);
}

/// The matches of a pattern in a text, one after another.
struct Search<'a> {
    runtime: &'a Runtime,
    text: TextRef<'a>,
    pattern: &'a Pattern,
    /// Those of the current match.
    slots: Slots,
    last_end: Option<usize>,
    /// An offset, and the number of characters before it.
    counted: (usize, usize),
    /// The makers of a match and of its `named`, once there is one.
    records: Option<[Records<'a>; 2]>,
}

fn with_search(
    runtime: &Runtime,
    args: &[Value],
    needs_groups: bool,
    run: impl FnOnce(&mut Search) -> Result<Value>,
) -> Result<Value> {
    let text = expect_text(&args[0])?;
    cache::with_pattern(runtime, self::text(&args[1])?, |pattern| {
        let slots = pattern.slots(needs_groups);
        run(&mut Search {
            runtime,
            text,
            pattern,
            slots,
            last_end: None,
            counted: (0, 0),
            records: None,
        })
    })
}

impl Search<'_> {
    /// Finds the next match. An empty one right after another does not count.
    fn advance(&mut self) -> Result<Option<Range<usize>>> {
        let mut from = self.last_end.unwrap_or(0);
        while from <= self.text.len()
            && self.pattern.find(self.runtime, &self.text, from, &mut self.slots)?
        {
            let found = self.range(0).unwrap_or_default();
            if self.last_end != Some(found.end) && self.text.is_char_boundary(found.end) {
                self.last_end = Some(found.end);
                return Ok(Some(found));
            }
            from = found.end + 1;
        }
        Ok(None)
    }

    fn range(&self, group: usize) -> Option<Range<usize>> {
        Some(self.slots.get(2 * group).copied()??.get()..self.slots[2 * group + 1]?.get())
    }

    fn group(&self, group: usize) -> Option<&str> {
        self.text.as_str().get(self.range(group)?)
    }

    /// Offsets must come in ascending order.
    fn position(&mut self, offset: usize) -> Value {
        if self.text.is_ascii() {
            return offset.into();
        }
        let (counted, chars) = self.counted;
        self.counted = (offset, chars + self.text[counted..offset].chars().count());
        self.counted.1.into()
    }

    fn match_map(&mut self, found: Range<usize>) -> Result<Value> {
        let heap = self.runtime.heap();
        let mut groups = SmallVec::<[Value; 12]>::new();
        for group in 0..self.slots.len() / 2 {
            groups.push(self.group(group).map_or(Ok(Value::NULL), |text| heap.text(text))?);
        }
        let [start, end] = [found.start, found.end].map(|offset| self.position(offset));
        let names = &self.pattern.names;
        let [matches, named] = match &mut self.records {
            Some(records) => records,
            none => {
                let fields = ["text", "start", "end", "groups", "named"].map(|name| heap.key(name));
                none.insert([
                    Records::new(heap, fields)?,
                    Records::new(heap, names.iter().map(|(name, _)| heap.key(name)))?,
                ])
            }
        };
        let named = named.make(names.iter().map(|&(_, group)| groups[group].clone()))?;
        let list = heap.list_from(groups.drain(1..))?;
        matches.make([groups[0].take(), start, end, list, named])
    }
}

fn first(search: &mut Search) -> Result<Value> {
    search.advance()?.map_or(Ok(Value::NULL), |found| search.match_map(found))
}

fn all(search: &mut Search) -> Result<Value> {
    let matches = search.runtime.heap().list(0)?;
    while let Some(found) = search.advance()? {
        ops::push(&matches, search.match_map(found)?)?;
    }
    Ok(matches)
}

fn split(search: &mut Search) -> Result<Value> {
    let heap = search.runtime.heap();
    let (parts, mut start) = (heap.list(0)?, 0);
    while let Some(found) = search.advance()? {
        ops::push(&parts, heap.text(&search.text[start..found.start])?)?;
        start = found.end;
    }
    ops::push(&parts, heap.text(&search.text[start..])?)?;
    Ok(parts)
}

fn replace(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let with = &args[2];
    if let Some(template) = with.as_str() {
        return with_search(runtime, args, template.contains('$'), |search| {
            let template = Template::new(template, search.pattern)?;
            replace_each(search, |search, _, out| template.write(out, |group| search.group(group)))
        });
    }
    if with.type_name() != "fn" {
        return Err(Fault::wrong_type("a text or a function", with));
    }
    let mut function = runtime.callback(with);
    with_search(runtime, args, true, |search| {
        replace_each(search, |search, found, out| {
            out.push_displayed(&function([search.match_map(found)?])?)
        })
    })
}

fn replace_each(
    search: &mut Search,
    mut write: impl FnMut(&mut Search, Range<usize>, &mut Output) -> Result<()>,
) -> Result<Value> {
    let (mut out, mut start) = (Output::new(search.runtime), 0);
    while let Some(found) = search.advance()? {
        out.push(&search.text[start..found.start])?;
        start = found.end;
        write(search, found, &mut out)?;
    }
    out.push(&search.text[start..])?;
    out.finish()
}
