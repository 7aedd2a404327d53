//! The texts of files: the editor's for those that it has open, and else the disk's.
//!
//! A file is known by its canonical path, and a buffer without a file by its URI.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use lsp_types::{Location, Range, TextDocumentContentChangeEvent, Uri};
use naux::Source;
use naux_ir::Span;
use walkdir::{DirEntry, WalkDir};

use crate::text::Text;
use crate::uri;

/// A file that the editor has open.
pub struct Document {
    pub uri: Uri,
    pub version: i32,
    pub text: Text,
    pub line_end: &'static str,
    revision: u64,
}

/// Differs whenever the text of a file does.
#[derive(Clone, Copy, PartialEq)]
pub enum Stamp {
    Open { revision: u64 },
    Saved { at: Option<SystemTime>, length: u64 },
    Missing,
}

#[derive(Default)]
pub struct Files {
    pub open: BTreeMap<PathBuf, Document>,
    /// The folders of the workspace, as the editor names them.
    pub folders: Vec<PathBuf>,
    revisions: u64,
}

/// Also for a file that is yet to be saved.
pub fn canonical(path: &Path) -> PathBuf {
    let by_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(by_folder).unwrap_or_else(|| path.into())
}

/// The file that an `import` in `importer` names.
pub fn resolve(importer: &Path, written: &str) -> PathBuf {
    let folder = importer.parent().filter(|_| importer.is_absolute());
    canonical(&folder.unwrap_or(Path::new(".")).join(written))
}

pub fn source(path: &Path, text: &str) -> Source {
    let source = Source::new(path.display().to_string(), text);
    if path.is_absolute() { source.at_path(path) } else { source }
}

pub fn is_naux(path: &Path) -> bool {
    path.extension().is_some_and(|end| end == "naux" || end == "nx")
}

impl Files {
    pub fn path(&self, uri: &Uri) -> PathBuf {
        // A file that is deleted or moved while it is open keeps the path that it had.
        let open = self.open.iter().find(|(_, document)| document.uri == *uri);
        let known = open.map(|(path, _)| path.clone());
        known
            .or_else(|| uri::to_path(uri).map(|path| canonical(&path)))
            .unwrap_or_else(|| uri.as_str().into())
    }

    /// As the editor names the file, which may be through a link.
    pub fn uri(&self, path: &Path) -> Option<Uri> {
        if let Some(document) = self.open.get(path) {
            return Some(document.uri.clone());
        }
        let within =
            |folder: &PathBuf| Some(folder.join(path.strip_prefix(canonical(folder)).ok()?));
        uri::from_path(self.folders.iter().find_map(within).as_deref().unwrap_or(path))
    }

    pub fn location(&self, path: &Path, range: Range) -> Option<Location> {
        Some(Location::new(self.uri(path)?, range))
    }

    pub fn set(&mut self, uri: Uri, version: i32, written: &str) {
        self.revisions += 1;
        let line_end = if written.contains("\r\n") { "\r\n" } else { "\n" };
        let (path, text) = (self.path(&uri), Text::new(written));
        self.open.insert(path, Document { uri, version, text, line_end, revision: self.revisions });
    }

    pub fn change(&mut self, uri: &Uri, version: i32, change: &TextDocumentContentChangeEvent) {
        let Some(Document { text, line_end, .. }) = self.open.get(&self.path(uri)) else { return };
        let Some(range) = change.range else { return self.set(uri.clone(), version, &change.text) };
        let span = Span { start: text.offset(range.start), end: text.offset(range.end) };
        let inserted = naux_ir::source::with_plain_line_ends(&change.text);
        let edited = text.edited([(span, &*inserted)]).replace('\n', line_end);
        self.set(uri.clone(), version, &edited);
    }

    pub fn stamp(&self, path: &Path) -> Stamp {
        if let Some(document) = self.open.get(path) {
            return Stamp::Open { revision: document.revision };
        }
        let saved =
            |file: fs::Metadata| Stamp::Saved { at: file.modified().ok(), length: file.len() };
        fs::metadata(path).map_or(Stamp::Missing, saved)
    }

    pub fn text(&self, path: &Path) -> Option<Text> {
        match self.open.get(path) {
            Some(document) => Some(document.text.clone()),
            None if path.is_file() => Some(Text::new(Source::from_file(path).ok()?.parts().1)),
            None => None,
        }
    }

    /// The NAUX files of the workspace's folders, and those beside an open file that is in none.
    pub fn find_saved(&self) -> Vec<PathBuf> {
        let folders: Vec<_> = self.folders.iter().map(|folder| canonical(folder)).collect();
        let is_stray = |path: &&PathBuf| {
            path.is_absolute() && !folders.iter().any(|own| path.starts_with(own))
        };
        let beside = self.open.keys().filter(is_stray).filter_map(|path| path.parent());
        let walks = folders.iter().map(WalkDir::new);
        let is_visited = |entry: &DirEntry| {
            let name = entry.file_name().to_string_lossy();
            let is_skipped = name.starts_with('.') || name == "target" || name == "node_modules";
            entry.depth() == 0 || !is_skipped
        };
        (walks.chain(beside.map(|folder| WalkDir::new(folder).max_depth(1))))
            .flat_map(|walk| walk.into_iter().filter_entry(is_visited).flatten())
            .filter(|entry| is_naux(entry.path()) && entry.path().is_file())
            .map(|entry| canonical(entry.path()))
            .collect()
    }
}
