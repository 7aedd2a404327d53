//! Collects the errors of all files and stages, and knows which would only repeat another.

use rustc_hash::FxHashSet;

use super::MAX_ERRORS;
use crate::{Error, ErrorKind, Name, Pos, SourceFile};

#[derive(Default)]
pub(super) struct Diagnostics {
    files: Vec<SourceFile>,
    /// For each file, the `import` that brought it in.
    imported_at: Vec<Option<Pos>>,
    errors: Vec<(Pos, Error)>,
    /// Names that a line with a syntax error may have meant to define.
    excused: FxHashSet<Name>,
    /// Whether a missing file or a broken block leaves it open what each scope holds.
    are_scopes_unsure: bool,
}

impl Diagnostics {
    /// Gives the file's index.
    pub fn add_file(&mut self, file: SourceFile, imported_at: Option<Pos>) -> u32 {
        self.files.push(file);
        self.imported_at.push(imported_at);
        self.files.len() as u32 - 1
    }

    /// An error at `pos`, not yet reported.
    pub fn error(&self, kind: ErrorKind, pos: Pos, message: impl Into<String>) -> Error {
        Error::new(kind, message).at(pos.place(&self.files))
    }

    pub fn relate(&self, error: Error, pos: Pos, label: impl Into<String>) -> Error {
        match pos.place(&self.files) {
            Some(place) => error.with_related(place, label),
            None => error,
        }
    }

    /// Records an error, to be sorted as if it were at `pos`.
    pub fn report(&mut self, pos: Pos, error: Error) {
        self.errors.push((pos, error));
    }

    pub fn count(&self) -> usize {
        self.errors.len()
    }

    pub fn excuse(&mut self, name: Name) {
        self.excused.insert(name);
    }

    pub fn distrust_scopes(&mut self) {
        self.are_scopes_unsure = true;
    }

    /// Whether a fault in the use of this name may follow from an error already reported.
    pub fn is_excused(&self, name: &str) -> bool {
        self.are_scopes_unsure || self.excused.contains(name)
    }

    /// The files, or the errors in the order in which a reader who follows imports meets them.
    pub fn finish(mut self) -> Result<Vec<SourceFile>, Vec<Error>> {
        if self.errors.is_empty() {
            return Ok(self.files);
        }
        self.errors.sort_by_cached_key(|&(pos, _)| {
            let outward = |pos: &Pos| self.imported_at.get(pos.file as usize).copied().flatten();
            let chain = std::iter::successors(Some(pos), outward);
            let mut key: Vec<_> = chain.map(|pos| (pos.line, pos.column)).collect();
            key.reverse();
            key
        });
        Err(self.errors.into_iter().take(MAX_ERRORS).map(|(_, error)| error).collect())
    }
}
