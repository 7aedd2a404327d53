//! Reads and parses the main file and, depth first, all that it imports.

use std::path::{Path, PathBuf};

use naux::{Engine, Source};
use naux_ir::frontend::MAX_NESTING;
use naux_ir::{SourceFile, source};
use rustc_hash::FxHashMap;

use crate::diagnostics::{Checked, Diagnostics, coded};
use crate::syntax::ast::{Declaration, DeclarationKind, Word};
use crate::syntax::parse;

macro_rules! library {
    ($($path:literal),+) => { [$(($path, include_str!(concat!("../", $path)))),+] };
}

const LIBRARY: [(&str, &str); 6] = library![
    "std/file.nore",
    "std/io.nore",
    "std/json.nore",
    "std/math.nore",
    "std/string.nore",
    "std/sys.nore"
];

/// A file. Its index is that of its positions.
pub(crate) struct Module {
    pub declarations: Vec<Declaration>,
    pub is_library: bool,
}

/// The modules, the main one first.
pub(crate) fn load(engine: &Engine, main: &Source, diagnostics: &mut Diagnostics) -> Vec<Module> {
    let mut loader =
        Loader { engine, diagnostics, modules: Vec::new(), known: FxHashMap::default(), bytes: 0 };
    loader
        .known
        .extend(main.path().and_then(|path| path.canonicalize().ok()).map(|path| (path, 0)));
    let (name, text) = main.parts();
    loader.module(name, text, Some(main.path().unwrap_or(Path::new(""))), 0);
    loader.modules
}

struct Loader<'a> {
    engine: &'a Engine,
    diagnostics: &'a mut Diagnostics,
    modules: Vec<Module>,
    /// By canonical path, or by the relative one of the library.
    known: FxHashMap<PathBuf, usize>,
    bytes: usize,
}

impl Loader<'_> {
    /// The library has no path.
    fn module(&mut self, name: &str, text: &str, path: Option<&Path>, depth: usize) -> usize {
        let (index, text) = (self.modules.len(), source::plain(text));
        self.modules.push(Module { declarations: Vec::new(), is_library: path.is_none() });
        self.diagnostics.files.push(SourceFile { name: name.into(), text: Some((*text).into()) });
        self.bytes += text.len();
        if let Err(error) = source::check_size(name, self.bytes) {
            self.diagnostics.add(coded(error, "P102"));
            return index;
        }
        let mut declarations = parse(&text, index as u32, self.diagnostics);
        let folder = path.and_then(Path::parent).unwrap_or(Path::new(""));
        for declaration in &mut declarations {
            if let DeclarationKind::Import { path, module } = &mut declaration.kind
                && !self.diagnostics.is_full()
            {
                *module = self.import(path, folder, depth + 1).unwrap_or_default();
            }
        }
        self.modules[index].declarations = declarations;
        index
    }

    fn import(&mut self, written: &Word, folder: &Path, depth: usize) -> Checked<usize> {
        if depth > MAX_NESTING {
            let message = format!("imports are nested more than {MAX_NESTING} deep");
            return Err(self.diagnostics.report(written.pos, "P102", message));
        } else if written.text.starts_with("std/") {
            return self.import_library(written, depth);
        }
        let path = folder.join(&*written.text);
        let name = path.display().to_string();
        let (canonical, bytes) = self.engine.read_import(&path).map_err(|cause| {
            self.diagnostics.report(written.pos, "D007", format!("cannot import `{name}`: {cause}"))
        })?;
        if let Some(known) = self.recall(canonical) {
            return Ok(known);
        }
        let text = source::decode(&name, &bytes).map_err(|error| self.diagnostics.add(error))?;
        Ok(self.module(&name, &text, Some(&path), depth))
    }

    fn import_library(&mut self, written: &Word, depth: usize) -> Checked<usize> {
        let Some((name, text)) = LIBRARY.into_iter().find(|(name, _)| **name == *written.text)
        else {
            let all = LIBRARY.map(|(name, _)| name).join(", ");
            let message = format!("cannot import `{}`: the library has {all}", written.text);
            return Err(self.diagnostics.report(written.pos, "D007", message));
        };
        Ok(self.recall(name.into()).unwrap_or_else(|| self.module(name, text, None, depth)))
    }

    /// The module of a file that was reached before. Otherwise the file is noted as the next one.
    fn recall(&mut self, path: PathBuf) -> Option<usize> {
        let next = self.modules.len();
        Some(*self.known.entry(path).or_insert(next)).filter(|&index| index != next)
    }
}
