//! Which file imports which, and the programs that they make.
//!
//! What is cached carries the stamps of the files that it came from, so it is never out of date,
//! even with an editor that reports no changes on the disk.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use lsp_types::TextDocumentPositionParams;
use naux_ir::frontend::lexer::{Lexer, TokenKind};

use crate::Languages;
use crate::files::{self, Files, Stamp};
use crate::program::{Cursor, Program};
use crate::text::Text;

/// Texts to analyse in place of those that the files have.
pub type Overlay = HashMap<PathBuf, Text>;

struct Import {
    path: PathBuf,
    is_plain: bool,
}

/// A value for each file, made anew when the file has changed.
pub struct PerFile<T>(RefCell<HashMap<PathBuf, (Stamp, Rc<T>)>>);

impl<T> Default for PerFile<T> {
    fn default() -> Self {
        Self(RefCell::default())
    }
}

impl<T> PerFile<T> {
    pub fn get(&self, files: &Files, path: &Path, make: impl FnOnce() -> T) -> Rc<T> {
        let stamp = files.stamp(path);
        if let Some((_, known)) = self.0.borrow().get(path).filter(|(own, _)| *own == stamp) {
            return known.clone();
        }
        let made = Rc::new(make());
        self.0.borrow_mut().insert(path.into(), (stamp, made.clone()));
        made
    }
}

pub struct Workspace {
    pub files: Files,
    pub languages: Box<dyn Languages>,
    /// The NAUX files on the disk, once they have been looked for.
    saved: RefCell<Option<Vec<PathBuf>>>,
    imports: PerFile<Vec<Import>>,
    /// By their main files.
    programs: RefCell<HashMap<PathBuf, Rc<Program>>>,
}

impl Workspace {
    pub fn new(languages: Box<dyn Languages>) -> Self {
        let (files, saved, imports, programs) = Default::default();
        Self { files, languages, saved, imports, programs }
    }

    /// Has the folders searched again, when next their files are needed.
    pub fn forget_listing(&self) {
        self.saved.take();
    }

    /// Also forgets the programs, since no stamp covers what a guest module imports.
    pub fn forget_disk(&self) {
        self.forget_listing();
        self.programs.take();
    }

    /// Frees the programs that nothing else holds.
    pub fn trim(&self) {
        self.programs.borrow_mut().retain(|_, program| Rc::strong_count(program) > 1);
    }

    pub fn naux_files(&self) -> BTreeSet<PathBuf> {
        let mut saved = self.saved.borrow_mut();
        let open = self.files.open.keys().filter(|path| !self.languages.is_guest(path));
        saved.get_or_insert_with(|| self.files.find_saved()).iter().chain(open).cloned().collect()
    }

    fn imports(&self, path: &Path) -> Rc<Vec<Import>> {
        self.imports.get(&self.files, path, || {
            let text = self.files.text(path);
            text.iter()
                .flat_map(|text| text.as_str().lines())
                .filter_map(|line| import_in(path, line))
                .collect()
        })
    }

    /// The files that import this one, directly or through others.
    fn importers(&self, path: &Path, only_plain: bool) -> BTreeSet<PathBuf> {
        let mut direct: HashMap<PathBuf, Vec<PathBuf>> = HashMap::new();
        for file in self.naux_files() {
            for import in self.imports(&file).iter().filter(|own| own.is_plain || !only_plain) {
                direct.entry(import.path.clone()).or_default().push(file.clone());
            }
        }
        let mut found = reachable(path, |next| direct.remove(next).unwrap_or_default());
        found.remove(path);
        found
    }

    /// Whether an import leads to a pipe or a device, from which a read may never return.
    fn imports_device(&self, main: &Path) -> bool {
        let imported =
            |path: &Path| self.imports(path).iter().map(|own| own.path.clone()).collect();
        let is_device = |path: &PathBuf| path.exists() && !path.is_file() && !path.is_dir();
        reachable(main, imported).iter().any(is_device)
    }

    pub fn analyze(&self, main: &Path, overlay: &Overlay) -> Option<Program> {
        let unsaved = |path: &Path| {
            overlay.get(path).or_else(|| Some(&self.files.open.get(path)?.text)).cloned()
        };
        let text = unsaved(main).or_else(|| self.files.text(main))?;
        let engine = self.languages.engine().file_imports(!self.imports_device(main)).build();
        let source = files::source(main, text.as_str());
        let analysis = engine.analyze(&source, &|path| Some(unsaved(path)?.as_str().to_owned()));
        Some(Program::new(main, analysis, &self.files, unsaved))
    }

    /// The program whose main file this is.
    pub fn program(&self, main: &Path) -> Option<Rc<Program>> {
        let known = self.programs.borrow().get(main).cloned();
        known.filter(|known| known.is_current(&self.files)).or_else(|| {
            let program = Rc::new(self.analyze(main, &Overlay::new())?);
            self.programs.borrow_mut().insert(main.into(), program.clone());
            Some(program)
        })
    }

    /// The program in which a file makes most sense: its own, unless it uses names that a file
    /// which imports it plainly has.
    pub fn context(&self, path: &Path) -> Option<Rc<Program>> {
        let own = self.program(path)?;
        if own.unknown_names(path) == 0 {
            return Some(own);
        }
        let importers = self.importers(path, true);
        let others = importers.iter().filter_map(|importer| self.program(importer));
        let others = others.filter(|program| program.file_of(path).is_some());
        [own].into_iter().chain(others).min_by_key(|program| program.unknown_names(path))
    }

    /// All programs that have this file.
    pub fn programs_with(&self, path: &Path) -> Vec<Rc<Program>> {
        let mains = [path.to_owned()].into_iter().chain(self.importers(path, false));
        mains.filter_map(|main| self.program(&main)).collect()
    }

    /// `None` unless the file is NAUX.
    pub fn cursor(&self, at: &TextDocumentPositionParams) -> Option<Cursor> {
        let path = self.files.path(&at.text_document.uri);
        let program = self.context(Some(&path).filter(|path| !self.languages.is_guest(path))?)?;
        let file = program.file_of(&path)?;
        Some(Cursor { offset: program.files[file].text.offset(at.position), program, file })
    }
}

/// Looks at a line alone, which is far cheaper than parsing each file of a workspace. A false
/// find, as in a text of several lines, only costs an analysis.
fn import_in(importer: &Path, line: &str) -> Option<Import> {
    let rest = line.trim_start().strip_prefix("import")?;
    let mut tokens = Lexer::new(rest);
    let literal = tokens.next().filter(|token| token.kind == TokenKind::Text)?.text(rest);
    let written = serde_json::from_str(literal)
        .unwrap_or_else(|_| literal.trim_start_matches('r').trim_matches('"').to_owned());
    let is_plain = tokens.next().is_none_or(|next| next.kind != TokenKind::Name);
    Some(Import { path: files::resolve(importer, &written), is_plain })
}

fn reachable(start: &Path, mut neighbours: impl FnMut(&Path) -> Vec<PathBuf>) -> BTreeSet<PathBuf> {
    let (mut found, mut pending) = (BTreeSet::new(), vec![start.to_owned()]);
    while let Some(next) = pending.pop() {
        if found.insert(next.clone()) {
            pending.extend(neighbours(&next));
        }
    }
    found
}
