//! One analysed program: a main file and all that it imports, whatever errors they have.

mod describe;
mod fallback;
mod scope;
mod uses;

use std::cell::OnceCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use naux_ir::frontend::Analysis;
use naux_ir::frontend::ast::{Import, ImportedNames, Statement, StatementKind, Word};
use naux_ir::frontend::symbols::{Definition, DefinitionId, Occurrence};
use naux_ir::{Arity, Error, ErrorKind, Place, QUALIFIER, Severity};

pub use describe::Description;
pub use scope::Item;
pub use uses::Use;

use crate::files::{Files, Stamp, canonical, resolve};
use crate::text::Text;
use crate::tokens::Tokens;

pub struct Program {
    pub analysis: Analysis,
    /// In the order of the analysis.
    pub files: Vec<File>,
    /// The type of each method.
    owners: HashMap<DefinitionId, DefinitionId>,
    parents: HashMap<DefinitionId, DefinitionId>,
    exports: Vec<Export>,
    /// Each file that was read or looked for.
    inputs: Vec<(PathBuf, Stamp)>,
}

pub struct File {
    pub path: PathBuf,
    pub text: Text,
    /// The file that each of its imports names.
    pub imported: Vec<PathBuf>,
    /// The index of the file whose top level it shares, which may be its own.
    top_level: usize,
    tokens: OnceCell<Tokens>,
}

/// A function of a module in another language.
pub struct Export {
    pub path: PathBuf,
    pub name: String,
    arity: Arity,
}

pub struct Cursor {
    pub program: Rc<Program>,
    pub file: usize,
    pub offset: u32,
}

impl Cursor {
    pub fn source(&self) -> &File {
        &self.program.files[self.file]
    }
}

impl File {
    pub fn tokens(&self) -> &Tokens {
        self.tokens.get_or_init(|| Tokens::new(&self.text))
    }
}

impl Program {
    pub fn new(
        main: &Path,
        analysis: Analysis,
        known: &Files,
        unsaved: impl Fn(&Path) -> Option<Text>,
    ) -> Self {
        let mut top_levels: Vec<_> = (0..analysis.files.len()).collect();
        let mut files = Vec::new();
        for (index, (source, module)) in analysis.files.iter().zip(&analysis.modules).enumerate() {
            let name = Path::new(&*source.name);
            let path = if index == 0 { main.into() } else { canonical(name) };
            let saved = || Text::new(source.text.as_deref().unwrap_or_default());
            let is_plain = |import: &&Import| matches!(import.names, ImportedNames::Shared);
            for shared in module.imports.iter().filter(is_plain).filter_map(|own| own.module) {
                top_levels[shared] = top_levels[index];
            }
            files.push(File {
                text: unsaved(&path).unwrap_or_else(saved),
                imported: module.imports.iter().map(|own| resolve(name, &own.path)).collect(),
                path,
                top_level: top_levels[index],
                tokens: OnceCell::new(),
            });
        }
        let read = files.iter().flat_map(|file| &file.imported).map(PathBuf::as_path);
        let inputs = read.chain([main]).map(|path| (path.into(), known.stamp(path))).collect();
        let export = |(name, arity): &(String, Arity)| {
            let (file, name) = name.rsplit_once(QUALIFIER)?;
            Some(Export { path: canonical(Path::new(file)), name: name.into(), arity: *arity })
        };
        let exports = analysis.guest_exports.iter().filter_map(export).collect();
        let (owners, parents) = Default::default();
        let mut program = Self { analysis, files, owners, parents, exports, inputs };
        program.find_types();
        program
    }

    fn find_types(&mut self) {
        let (mut owners, mut parents) = (HashMap::new(), HashMap::new());
        let mut pending: Vec<&Statement> =
            self.analysis.modules.iter().flat_map(|module| &module.body).collect();
        while let Some(statement) = pending.pop() {
            pending.extend(statement.blocks().into_iter().flatten());
            let StatementKind::Type(declared) = &statement.kind else { continue };
            let Some(owner) = declared.name.as_ref().and_then(|name| self.meaning(name)) else {
                continue;
            };
            let parent = declared.parent.as_ref().and_then(|path| self.meaning(path.parts.last()?));
            parents.extend(parent.map(|parent| (owner, parent)));
            owners.extend(declared.body.iter().filter_map(|member| match &member.kind {
                StatementKind::Function(method) => {
                    Some((self.meaning(method.name.as_ref()?)?, owner))
                }
                _ => None,
            }));
        }
        (self.owners, self.parents) = (owners, parents);
    }

    pub fn is_current(&self, files: &Files) -> bool {
        self.inputs.iter().all(|(path, stamp)| files.stamp(path) == *stamp)
    }

    pub fn file_of(&self, path: &Path) -> Option<usize> {
        self.files.iter().position(|file| file.path == path)
    }

    /// The file that a place is in, which may be one of another language.
    pub fn path_of(&self, place: &Place) -> PathBuf {
        let index = self.analysis.files.iter().position(|file| *file.name == *place.file());
        index.map_or_else(|| canonical(Path::new(place.file())), |at| self.files[at].path.clone())
    }

    pub fn errors(&self) -> impl Iterator<Item = &Error> {
        self.analysis.diagnostics.iter().filter(|found| found.severity() == Severity::Error)
    }

    pub fn errors_in(&self, path: &Path) -> impl Iterator<Item = &Error> {
        self.errors().filter(move |error| error.place().is_some_and(|at| self.path_of(at) == path))
    }

    pub fn unknown_names(&self, path: &Path) -> usize {
        self.errors_in(path).filter(|error| error.kind() == ErrorKind::Name).count()
    }

    pub fn definition(&self, id: DefinitionId) -> &Definition {
        self.analysis.symbols.definition(id)
    }

    pub fn is_method(&self, id: DefinitionId) -> bool {
        self.owners.contains_key(&id)
    }

    /// The occurrence that starts right here.
    fn occurrence(&self, file: usize, start: u32) -> Option<&Occurrence> {
        let found = self.analysis.symbols.occurrence_at(file as u32, start);
        found.filter(|found| found.pos.span.start == start)
    }

    fn meaning(&self, Word { pos, .. }: &Word) -> Option<DefinitionId> {
        Some(self.occurrence(pos.file as usize, pos.span.start)?.definition)
    }

    /// Each import of a file, with the file that it names.
    pub fn imports(&self, file: usize) -> impl Iterator<Item = (&Import, &Path)> {
        let paths = self.files[file].imported.iter().map(PathBuf::as_path);
        self.analysis.modules[file].imports.iter().zip(paths)
    }

    /// The files that share a top level with this one, itself included.
    fn sharing(&self, file: usize) -> impl Iterator<Item = usize> {
        let top_level = self.files[file].top_level;
        (0..self.files.len()).filter(move |&other| self.files[other].top_level == top_level)
    }
}
