//! Reads and parses the main file and, depth first, all that it imports.

use std::mem;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{Import, ImportedNames, Module};
use super::diagnostics::Diagnostics;
use super::{Environment, Imported, Input, parser};
use crate::{Error, ErrorKind, Name, Pos, QUALIFIER, SourceFile, source};

/// All files of a program.
#[derive(Default)]
pub(super) struct Loaded {
    /// The main one first.
    pub modules: Vec<Module>,
    pub imported: Imported,
}

pub(super) fn load(input: &Input, env: &dyn Environment, diagnostics: &mut Diagnostics) -> Loaded {
    let mut loader = Loader {
        env,
        diagnostics,
        loaded: Loaded::default(),
        prefix: Name::default(),
        prefixes: FxHashMap::default(),
        canonical: FxHashMap::default(),
        seen: FxHashSet::default(),
        active: Vec::new(),
        source_bytes: 0,
    };
    loader.active.extend(input.canonical.map(|path| (path.to_owned(), input.name.to_owned())));
    loader.module(input.name, input.text, input.path, None);
    loader.loaded
}

struct Loader<'a> {
    env: &'a dyn Environment,
    diagnostics: &'a mut Diagnostics,
    loaded: Loaded,
    /// That of the top level whose imports are being loaded.
    prefix: Name,
    prefixes: FxHashMap<PathBuf, Name>,
    /// The canonical form and the content of each path that was read, so that none is read twice.
    canonical: FxHashMap<PathBuf, (PathBuf, Rc<[u8]>)>,
    /// The files that have joined a top level, each with the prefix of that.
    seen: FxHashSet<(Name, PathBuf)>,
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
        let index = self.loaded.modules.len();
        self.loaded.modules.push(module);
        let folder = path.and_then(Path::parent).unwrap_or(Path::new(""));
        for import in &mut imports {
            import.module = self.import(import, folder);
        }
        self.loaded.modules[index].imports = imports;
        Some(index)
    }

    fn import(&mut self, import: &mut Import, folder: &Path) -> Option<usize> {
        if self.diagnostics.is_full() {
            self.diagnostics.distrust_scopes();
            return None;
        }
        let path = folder.join(&import.path);
        let name = path.display().to_string();
        let (canonical, bytes) = match self.canonical.get(&path) {
            Some(known) => known.clone(),
            None => match self.env.read_import(&path) {
                Ok((canonical, bytes)) => (canonical, bytes.into()),
                Err(cause) => {
                    let message = format!("cannot import `{name}`: {cause}");
                    let error = self.diagnostics.error(ErrorKind::Import, import.pos, message);
                    let help = path
                        .extension()
                        .is_none()
                        .then(|| format!("name the whole file, as in \"{}.naux\"", import.path));
                    return self.fail(import.pos, help.into_iter().fold(error, Error::with_help));
                }
            },
        };
        self.canonical.insert(path.clone(), (canonical.clone(), bytes.clone()));
        if let Some(start) = self.active.iter().position(|(active, _)| *active == canonical) {
            let cycle: Vec<&str> = self.active[start..].iter().map(|(_, name)| &**name).collect();
            let message = format!("the imports form a cycle: {} -> {name}", cycle.join(" -> "));
            return self.refuse(import, message);
        }
        let prefix = self.top_level_for(import, &canonical, &name)?;
        let text = match source::decode(&name, &bytes) {
            Ok(text) => text,
            Err(error) => return self.fail(import.pos, error),
        };
        self.loaded.imported.files.push(canonical.clone());
        self.active.push((canonical, name.clone()));
        let importer = mem::replace(&mut self.prefix, prefix);
        let module = self.module(&name, &text, Some(&path), Some(import));
        if module.is_none() {
            self.loaded.imported.files.pop();
        }
        self.prefix = importer;
        self.active.pop();
        module
    }

    /// The prefix of the top level in which the file runs, unless it has run there before.
    fn top_level_for(&mut self, import: &mut Import, canonical: &Path, name: &str) -> Option<Name> {
        if let ImportedNames::Shared = import.names {
            let is_main = self.prefix.is_empty();
            if is_main && self.env.is_imported(canonical)
                || !self.seen.insert((self.prefix.clone(), canonical.into()))
            {
                return None;
            }
            self.loaded.imported.shared.extend(is_main.then(|| canonical.into()));
            return Some(self.prefix.clone());
        }
        import.prefix =
            self.prefixes.get(canonical).cloned().or_else(|| self.env.module(canonical));
        if import.prefix.is_some() {
            return None;
        }
        // No type can have a name with a dot.
        let folder = if name.contains('.') { "" } else { "./" };
        let prefix: Name = format!("{folder}{name}{QUALIFIER}").into();
        self.prefixes.insert(canonical.into(), prefix.clone());
        self.loaded.imported.modules.push((canonical.into(), prefix.clone()));
        import.prefix = Some(prefix.clone());
        Some(prefix)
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
