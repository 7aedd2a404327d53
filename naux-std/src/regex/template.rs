//! The text that replaces a match.

use naux_ext::{Fault, Result};
use naux_ir::suggest::excerpt;

use super::pattern::Pattern;
use crate::output::Output;

/// It is read again for each match, so that it takes no memory.
pub(super) struct Template<'a>(&'a str, &'a Pattern);

impl<'a> Template<'a> {
    /// Fails for an unknown group, even if nothing will match.
    pub fn new(text: &'a str, pattern: &'a Pattern) -> Result<Self> {
        let template = Self(text, pattern);
        template.for_each_piece(|_, _| Ok(())).map(|()| template)
    }

    pub fn write<'t>(
        &self,
        out: &mut Output,
        group: impl Fn(usize) -> Option<&'t str>,
    ) -> Result<()> {
        self.for_each_piece(|text, number| {
            out.push(text).and_then(|()| out.push(number.and_then(&group).unwrap_or("")))
        })
    }

    /// Visits each plain text, with the group after it.
    fn for_each_piece(
        &self,
        mut visit: impl FnMut(&str, Option<usize>) -> Result<()>,
    ) -> Result<()> {
        let mut rest = self.0;
        while let Some(at) = rest.find('$') {
            let (name, after) = reference(&rest[at + 1..]);
            match name {
                Some(name) => visit(&rest[..at], Some(self.group(name)?))?,
                None => visit(&rest[..=at], None)?,
            }
            rest = after;
        }
        visit(rest, None)
    }

    fn group(&self, name: &str) -> Result<usize> {
        let by_name =
            || self.1.names.iter().find(|(known, _)| known == name).map(|&(_, group)| group);
        let group =
            name.parse().ok().filter(|&group| group < self.1.group_count()).or_else(by_name);
        group.ok_or_else(|| {
            Fault::value(format!(
                "the pattern has no group `{}`; `$$` writes a dollar sign",
                excerpt(name)
            ))
        })
    }
}

/// The name or number that follows a `$`, and the rest.
fn reference(text: &str) -> (Option<&str>, &str) {
    if let Some((name, rest)) = text.strip_prefix('{').and_then(|inside| inside.split_once('}')) {
        return (Some(name), rest);
    }
    let is_number = text.starts_with(|first: char| first.is_ascii_digit());
    let goes_on = |next: char| {
        if is_number { next.is_ascii_digit() } else { next.is_alphanumeric() || next == '_' }
    };
    match text.split_at(text.find(|next| !goes_on(next)).unwrap_or(text.len())) {
        ("", rest) => (None, rest.strip_prefix('$').unwrap_or(rest)),
        (name, rest) => (Some(name), rest),
    }
}
