//! The uses of a name in all programs of the workspace that share its files.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::PathBuf;
use std::rc::Rc;

use lsp_types::{DocumentHighlight, DocumentHighlightKind, Location};

use crate::program::{Cursor, Program, Use};
use crate::text::Text;
use crate::workspace::Workspace;

#[derive(Default)]
pub struct References {
    /// For each file, its text and the uses by their offsets.
    pub files: BTreeMap<PathBuf, (Text, BTreeMap<u32, Use>)>,
    /// The programs that have each of those files.
    pub programs: HashMap<PathBuf, Vec<Rc<Program>>>,
}

impl References {
    /// A use may be part of several programs, and stand for more uses in each. The search follows
    /// them until it finds no new one.
    pub fn find(workspace: &Workspace, cursor: &Cursor) -> Self {
        workspace.forget_listing();
        let Self { mut files, mut programs } = Self::default();
        let mut pending = vec![(cursor.source().path.clone(), cursor.offset)];
        let mut searched = HashSet::new();
        while let Some((path, offset)) = pending.pop() {
            for program in
                programs.entry(path.clone()).or_insert_with(|| workspace.programs_with(&path))
            {
                for file in
                    (0..program.files.len()).filter(|&file| program.files[file].path == path)
                {
                    if !searched.insert((Rc::as_ptr(program), file, offset)) {
                        continue;
                    }
                    for found in program.uses(file, offset) {
                        let (source, start) = (&program.files[found.file], found.span.start);
                        searched.insert((Rc::as_ptr(program), found.file, start));
                        let new = || (source.text.clone(), BTreeMap::new());
                        let (_, uses) = files.entry(source.path.clone()).or_insert_with(new);
                        let known = uses.entry(start).or_insert_with(|| {
                            pending.push((source.path.clone(), start));
                            found
                        });
                        known.is_foreign |= found.is_foreign;
                    }
                }
            }
        }
        Self { files, programs }
    }
}

pub fn references(
    workspace: &Workspace,
    cursor: &Cursor,
    with_declarations: bool,
) -> Vec<Location> {
    let mut locations = Vec::new();
    for (path, (text, uses)) in References::find(workspace, cursor).files {
        let Some(uri) = workspace.files.uri(&path) else { continue };
        let wanted = uses.values().filter(|own| with_declarations || !own.is_declaration);
        locations.extend(wanted.map(|own| Location::new(uri.clone(), text.range(own.span))));
    }
    locations
}

pub fn highlights(cursor: &Cursor) -> Vec<DocumentHighlight> {
    let highlight = |own: Use| DocumentHighlight {
        range: cursor.source().text.range(own.span),
        kind: Some(if own.is_write {
            DocumentHighlightKind::WRITE
        } else {
            DocumentHighlightKind::READ
        }),
    };
    let uses = cursor.program.uses(cursor.file, cursor.offset).into_iter();
    uses.filter(|own| own.file == cursor.file).map(highlight).collect()
}
