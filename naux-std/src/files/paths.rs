//! Paths, as texts.

use std::path::is_separator;

use naux_ext::{Result, Runtime, Value};

use crate::arguments::text;
use crate::output::Output;

pub(super) fn join(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (mut out, mut last) = (Output::new(runtime), None);
    for part in args.iter().map(text) {
        let part = if last.is_some() { part?.trim_start_matches(is_separator) } else { part? };
        let lacks_separator = last.is_some_and(|last| !is_separator(last));
        out.repeat('/', usize::from(lacks_separator && !part.is_empty()))?;
        out.push(part)?;
        last = part.chars().next_back().or(last);
    }
    out.finish()
}

pub(super) fn parts(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (heap, whole) = (runtime.heap(), text(&args[0])?);
    let root = &whole[..usize::from(whole.starts_with(is_separator))];
    let path = whole.trim_end_matches(is_separator);
    let (folder, name) = path.rsplit_once(is_separator).unwrap_or(("", path));
    let folder = Some(folder.trim_end_matches(is_separator))
        .filter(|folder| !folder.is_empty())
        .unwrap_or(root);
    let is_extended = |&(stem, extension): &(&str, &str)| {
        !stem.trim_start_matches('.').is_empty() && !extension.is_empty()
    };
    let (stem, extension) = name.rsplit_once('.').filter(is_extended).unwrap_or((name, ""));
    heap.map_from([
        ("folder", heap.text(folder)?),
        ("name", heap.text(name)?),
        ("stem", heap.text(stem)?),
        ("extension", heap.text(extension)?),
    ])
}
