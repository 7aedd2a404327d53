//! Collects the errors and warnings of all files and stages, and knows which would only repeat another.

use rustc_hash::FxHashSet;

use super::MAX_WARNINGS;
use crate::{Error, ErrorKind, Name, Pos, Severity, SourceFile, Span};

#[derive(Default)]
pub(super) struct Diagnostics {
    files: Vec<SourceFile>,
    /// For each file, the `import` that brought it in.
    imported_at: Vec<Option<Pos>>,
    errors: Vec<(Pos, Error)>,
    /// At this many errors, the search for more ends.
    max_errors: usize,
    warnings: Vec<(Pos, Error)>,
    /// The file and range of each line with a syntax error, in order.
    broken_lines: Vec<(u32, Span)>,
    /// Names that a line with a syntax error may have meant to define.
    excused: FxHashSet<Name>,
    /// Whether a missing file or a broken block leaves it open what each scope holds.
    are_scopes_unsure: bool,
}

impl Diagnostics {
    pub fn new(max_errors: usize) -> Self {
        Self { max_errors, ..Self::default() }
    }

    /// Gives the file's index.
    pub fn add_file(&mut self, file: SourceFile, imported_at: Option<Pos>) -> u32 {
        self.files.push(file);
        self.imported_at.push(imported_at);
        self.files.len() as u32 - 1
    }

    pub fn source(&self, file: u32) -> &str {
        self.files[file as usize].text.as_deref().unwrap_or_default()
    }

    /// An error at `pos`, not yet reported.
    #[inline(never)]
    pub fn error(&self, kind: ErrorKind, pos: Pos, message: impl Into<String>) -> Error {
        Error::new(kind, message).at(pos.place(&self.files))
    }

    /// A warning at `pos`, not yet reported. Its name shows as `warning[name]`.
    #[inline(never)]
    pub fn warning(&self, name: &'static str, pos: Pos, message: &str) -> Error {
        self.error(ErrorKind::Syntax, pos, message).with_code(name).with_severity(Severity::Warning)
    }

    #[inline(never)]
    pub fn relate(&self, error: Error, pos: Pos, label: impl Into<String>) -> Error {
        match pos.place(&self.files) {
            Some(place) => error.with_related(place, label),
            None => error,
        }
    }

    /// Records an error, to be sorted as if it were at `pos`.
    #[inline(never)]
    pub fn report(&mut self, pos: Pos, error: Error) {
        self.errors.push((pos, error));
    }

    #[inline(never)]
    pub fn warn(&mut self, pos: Pos, warning: Error) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings.push((pos, warning));
        }
    }

    pub fn max_errors(&self) -> usize {
        self.max_errors
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.errors.len() >= self.max_errors
    }

    pub fn add_broken_line(&mut self, file: u32, line: Span) {
        self.broken_lines.push((file, line));
    }

    /// Whether `pos` is in a line with a syntax error, whose tree may not be what was meant.
    #[inline(never)]
    pub fn is_in_broken_line(&self, Pos { file, span, .. }: Pos) -> bool {
        let is_before = |(own, line): &(u32, Span)| (*own, line.end) < (file, span.start);
        let next = self.broken_lines.get(self.broken_lines.partition_point(is_before));
        next.is_some_and(|(own, line)| *own == file && line.touches(span.start))
    }

    #[inline(never)]
    pub fn excuse(&mut self, name: Name) {
        self.excused.insert(name);
    }

    pub fn distrust_scopes(&mut self) {
        self.are_scopes_unsure = true;
    }

    pub fn are_scopes_unsure(&self) -> bool {
        self.are_scopes_unsure
    }

    /// Whether a fault in the use of this name may follow from an error already reported.
    #[inline(never)]
    pub fn is_excused(&self, name: &str) -> bool {
        self.are_scopes_unsure || self.excused.contains(name)
    }

    /// The files, and the diagnostics in the order in which a reader who follows imports meets them.
    pub fn finish(self) -> (Vec<SourceFile>, Vec<Error>) {
        let reading_order = |&(pos, _): &(Pos, Error)| {
            let outward = |pos: &Pos| self.imported_at.get(pos.file as usize).copied().flatten();
            let chain = std::iter::successors(Some(pos), outward);
            let mut key: Vec<_> = chain.map(|pos| (pos.line, pos.column)).collect();
            key.reverse();
            key
        };
        let mut all = self.errors;
        crate::sorting::sort_by_key(&mut all, reading_order);
        all.truncate(self.max_errors);
        all.extend(self.warnings);
        crate::sorting::sort_by_key(&mut all, reading_order);
        (self.files, all.into_iter().map(|(_, diagnostic)| diagnostic).collect())
    }
}
