//! `# allow: name`, at the end of a warning's line or alone on the line above.

use naux_ir::{Error, SourceFile};
use rustc_hash::FxHashSet;

pub(crate) fn remove_allowed(warnings: &mut Vec<Error>, files: &[SourceFile]) {
    if warnings.is_empty() {
        return;
    }
    let mut allowed = FxHashSet::default();
    for file in files {
        for (line, number) in file.text.as_deref().unwrap_or_default().lines().zip(1u32..) {
            let Some((code, names)) = allowing_comment(line) else { continue };
            let number = number + u32::from(code.trim().is_empty());
            let names = names.split(|each: char| !each.is_alphanumeric() && each != '-');
            allowed.extend(names.map(|name| (&*file.name, number, name)));
        }
    }
    warnings.retain(|warning| {
        let found = warning.place().zip(warning.code());
        found.is_none_or(|(place, name)| !allowed.contains(&(place.file(), place.line(), name)))
    });
}

/// What stands before the comment, and after its `allow:`.
fn allowing_comment(line: &str) -> Option<(&str, &str)> {
    line.match_indices('#').find_map(|(start, _)| {
        Some((&line[..start], line[start + 1..].trim_start().strip_prefix("allow:")?))
    })
}
