//! Finding files by a glob. Only the folders in which it can match are listed.

use std::collections::BTreeSet;
use std::path::is_separator;

use glob::{MatchOptions, Pattern};
use naux_ext::{Fault, FileInfo, Result, Runtime};
use naux_ir::suggest::excerpt;
use rustc_hash::FxHashSet;

use super::ask;
use super::paths::split_root;
use crate::scratch::Scratch;

/// The matcher recurses for each `*`.
const LONGEST_GLOB: usize = 1024;
const MOST_ALTERNATIVES: usize = 1024;
/// What a path takes in a collection, beside its bytes.
const PATH_OVERHEAD: usize = 64;
/// A call of the host is worth many steps.
const STEPS_PER_PATH: usize = 100;

/// What stands between two slashes.
enum Step<'a> {
    Name(&'a str),
    Names(Pattern),
    /// `**`
    AnyFolders,
}

pub(super) fn files(runtime: &Runtime, glob: &str) -> Result<BTreeSet<String>> {
    let bad = |problem: &str| Fault::value(format!("bad glob {:?}: {problem}", excerpt(glob)));
    if glob.len() > LONGEST_GLOB {
        return Err(bad("it is too long"));
    }
    let mut search = Search { runtime, found: BTreeSet::new(), scratch: Scratch::new(runtime) };
    for glob in alternatives(glob).ok_or_else(|| bad("it has too many alternatives"))? {
        let step = |part| match part {
            "**" => Ok(Step::AnyFolders),
            _ if str::contains(part, ['*', '?', '[']) => {
                Pattern::new(part).map(Step::Names).map_err(|error| bad(error.msg))
            }
            _ => Ok(Step::Name(part)),
        };
        let (root, rest) = split_root(&glob);
        let mut steps: Vec<_> = rest
            .split(is_separator)
            .filter(|part| !matches!(*part, "" | "."))
            .map(step)
            .collect::<Result<_>>()?;
        if let Some(Step::AnyFolders) = steps.last() {
            steps.push(step("*")?);
        }
        search.run(root, &steps)?;
    }
    Ok(search.found)
}

/// A glob for each choice in each `{a,b}`.
fn alternatives(glob: &str) -> Option<Vec<String>> {
    let (mut pending, mut done) = (vec![glob.to_owned()], Vec::new());
    while let Some(glob) = pending.pop() {
        let innermost = glob.match_indices('}').find_map(|(end, _)| {
            let start = glob[..end].rfind('{')?;
            Some((start, end))
                .filter(|_| glob[start..end].contains(',') && !glob[start..end].contains('}'))
        });
        match innermost {
            Some((start, end)) => pending.extend(
                glob[start + 1..end]
                    .split(',')
                    .map(|choice| [&glob[..start], choice, &glob[end + 1..]].concat()),
            ),
            None => done.push(glob),
        }
        if done.len() + pending.len() > MOST_ALTERNATIVES {
            return None;
        }
    }
    Some(done)
}

struct Search<'a> {
    runtime: &'a Runtime,
    found: BTreeSet<String>,
    scratch: Scratch<'a>,
}

impl Search<'_> {
    fn run(&mut self, root: &str, steps: &[Step]) -> Result<()> {
        // As in a shell, only a pattern that starts with a dot fits a name that does.
        let options = MatchOptions { require_literal_leading_dot: true, ..MatchOptions::new() };
        let (mut pending, mut listed) = (vec![(root.to_owned(), 0)], FxHashSet::default());
        while let Some((path, done)) = pending.pop() {
            let within =
                |name: &str| format!("{path}{}{name}", if path == root { "" } else { "/" });
            match steps.get(done) {
                None if self.info(&path)?.is_some_and(|info| !info.is_folder) => {
                    self.keep(&path)?;
                    self.found.insert(path);
                }
                None => {}
                Some(Step::Name(name)) => pending.push((within(name), done + 1)),
                // Several `**` can lead to one folder in many ways.
                Some(_) if !listed.insert((path.clone(), done)) => {}
                Some(Step::Names(pattern)) => {
                    let names = self
                        .names(&path)?
                        .into_iter()
                        .filter(|name| pattern.matches_with(name, options));
                    pending.extend(names.map(|name| (within(&name), done + 1)));
                }
                Some(Step::AnyFolders) => {
                    for inner in self
                        .names(&path)?
                        .iter()
                        .filter(|name| !name.starts_with('.'))
                        .map(|name| within(name))
                    {
                        // A link may lead back to where it is.
                        if self.info(&inner)?.is_some_and(|info| info.is_folder && !info.is_link) {
                            pending.push((inner, done));
                        }
                    }
                    pending.push((path, done + 1));
                }
            }
        }
        Ok(())
    }

    fn keep(&mut self, path: &str) -> Result<()> {
        self.scratch.reserve::<u8>(path.len() + PATH_OVERHEAD)
    }

    fn info(&self, path: &str) -> Result<Option<FileInfo>> {
        self.runtime.meter.steps(STEPS_PER_PATH)?;
        ask(self.runtime, "look at", or_here(path), |host, path| host.file_info(path))
    }

    /// None, for what is no folder.
    fn names(&mut self, path: &str) -> Result<Vec<String>> {
        self.keep(path)?;
        if !self.info(path)?.is_some_and(|info| info.is_folder) {
            return Ok(Vec::new());
        }
        ask(self.runtime, "list", or_here(path), |host, path| host.list_folder(path))
    }
}

fn or_here(path: &str) -> &str {
    if path.is_empty() { "." } else { path }
}
