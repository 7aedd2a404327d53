//! Reads and parses the main file and, depth first, all that it imports.

use std::mem;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{Import, Module};
use super::diagnostics::Diagnostics;
use super::{Environment, Input, parser};
use crate::{Error, ErrorKind, Pos, SourceFile, source};

/// The modules, the main one first, and the canonical paths of the others.
pub(super) fn load(
    input: &Input,
    env: &dyn Environment,
    diagnostics: &mut Diagnostics,
) -> (Vec<Module>, Vec<PathBuf>) {
    let mut loader = Loader {
        env,
        diagnostics,
        modules: Vec::new(),
        imported: Vec::new(),
        canonical: FxHashMap::default(),
        seen: FxHashSet::default(),
        active: Vec::new(),
        source_bytes: 0,
    };
    loader.active.extend(input.canonical.map(|path| (path.to_owned(), input.name.to_owned())));
    loader.module(input.name, input.text, input.path, None);
    (loader.modules, loader.imported)
}

struct Loader<'a> {
    env: &'a dyn Environment,
    diagnostics: &'a mut Diagnostics,
    modules: Vec<Module>,
    imported: Vec<PathBuf>,
    /// The canonical form of each path that was read, so that none is read twice.
    canonical: FxHashMap<PathBuf, PathBuf>,
    seen: FxHashSet<PathBuf>,
    /// The canonical path and name of each file whose imports are being loaded.
    active: Vec<(PathBuf, String)>,
    source_bytes: usize,
}

impl Loader<'_> {
    fn module(
        &mut self,
        name: &str,
        text: &str,
        path: Option<&Path>,
        origin: Option<&Import>,
    ) -> Option<usize> {
        self.source_bytes += text.len();
        if let Err(error) = source::check_size(name, self.source_bytes) {
            let error =
                error.with_help("keep data in a file of its own, and read it with `read_file`");
            return self.fail(origin.map_or(Pos::default(), |import| import.pos), error);
        }
        let text: Arc<str> = source::plain(text).into();
        let file = SourceFile { name: name.into(), text: Some(text.clone()) };
        let file = self.diagnostics.add_file(file, origin.map(|import| import.pos));
        let depth = origin.map_or(0, |import| import.depth);
        let mut module = parser::parse(&text, file, depth, self.diagnostics);
        let mut imports = mem::take(&mut module.imports);
        let index = self.modules.len();
        self.modules.push(module);
        let folder = path.and_then(Path::parent).unwrap_or(Path::new(""));
        for import in &mut imports {
            import.module = self.import(import, folder);
        }
        self.modules[index].imports = imports;
        Some(index)
    }

    fn import(&mut self, import: &Import, folder: &Path) -> Option<usize> {
        if self.diagnostics.is_full() {
            self.diagnostics.distrust_scopes();
            return None;
        }
        let path = folder.join(&import.path);
        let name = path.display().to_string();
        let (canonical, bytes) = match self.canonical.get(&path) {
            Some(known) => (known.clone(), Vec::new()),
            None => match self.env.read_import(&path) {
                Ok(file) => file,
                Err(cause) => {
                    return self.refuse(import, format!("cannot import `{name}`: {cause}"));
                }
            },
        };
        self.canonical.insert(path.clone(), canonical.clone());
        if let Some(start) = self.active.iter().position(|(active, _)| *active == canonical) {
            let cycle: Vec<&str> = self.active[start..].iter().map(|(_, name)| &**name).collect();
            let message = format!("the imports form a cycle: {} -> {name}", cycle.join(" -> "));
            return self.refuse(import, message);
        }
        if self.env.is_imported(&canonical) || !self.seen.insert(canonical.clone()) {
            return None;
        }
        let text = match source::decode(&name, &bytes) {
            Ok(text) => text,
            Err(error) => return self.fail(import.pos, error),
        };
        self.imported.push(canonical.clone());
        self.active.push((canonical, name.clone()));
        let module = self.module(&name, &text, Some(&path), Some(import));
        if module.is_none() {
            self.imported.pop();
        }
        self.active.pop();
        module
    }

    fn refuse(&mut self, import: &Import, message: String) -> Option<usize> {
        self.fail(import.pos, self.diagnostics.error(ErrorKind::Import, import.pos, message))
    }

    fn fail(&mut self, pos: Pos, error: Error) -> Option<usize> {
        self.diagnostics.report(pos, error);
        self.diagnostics.distrust_scopes();
        None
    }
}
