//! Paths, as texts.

use std::path::{Component, Path, is_separator};

use naux_ext::{Result, Runtime, Value};

use crate::arguments::text;
use crate::output::Output;

/// Splits off `/`, or on Windows also a drive or share, such as `C:\` or `\\server\share\`.
pub(super) fn split_root(path: &str) -> (&str, &str) {
    let prefix = match Path::new(path).components().next() {
        Some(Component::Prefix(prefix)) => prefix.as_os_str().len(),
        _ => 0,
    };
    path.split_at(prefix + usize::from(path[prefix..].starts_with(is_separator)))
}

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
    let (root, rest) = split_root(whole);
    let path = rest.trim_end_matches(is_separator);
    let (folder, name) = path.rsplit_once(is_separator).unwrap_or(("", path));
    let folder = &whole[..root.len() + folder.trim_end_matches(is_separator).len()];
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
