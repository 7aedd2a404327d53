//! Reads and parses the main file and, depth first, all that it imports.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::{io, mem};

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{Import, ImportedNames, Module};
use super::diagnostics::Diagnostics;
use super::{Environment, Imported, Input, host_module_path, parser};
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
        host_modules: FxHashMap::default(),
        seen: FxHashSet::default(),
        active: Vec::new(),
        source_bytes: 0,
    };
    loader.active.extend(input.canonical.map(|path| (path.to_owned(), input.name.to_owned())));
    loader.module(input.name, input.text, Location::File(input.path), None);
    loader.loaded
}

/// Where an importer came from.
#[derive(Clone, Copy)]
enum Location<'a> {
    File(Option<&'a Path>),
    Host(&'a str),
}

/// The name of a host's module as `importer` writes it. Only one that starts with `./` or `../` is
/// relative.
fn host_module_name(written: &str, importer: Location) -> String {
    let Location::Host(importer) = importer else { return written.into() };
    if !written.starts_with("./") && !written.starts_with("../") {
        return written.into();
    }
    let mut parts: Vec<_> = importer.split('/').collect();
    parts.pop();
    for part in written.split('/').filter(|&part| part != ".") {
        if part != ".." || parts.pop_if(|last| *last != "..").is_none() {
            parts.push(part);
        }
    }
    parts.join("/")
}

/// What an import has found.
struct Found {
    name: String,
    /// That of a file.
    path: Option<PathBuf>,
    canonical: PathBuf,
    bytes: Rc<[u8]>,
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
    /// What the host has answered for each name.
    host_modules: FxHashMap<String, Option<Rc<[u8]>>>,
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
        location: Location,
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
        for import in &mut imports {
            import.module = self.import(import, location);
        }
        self.loaded.modules[index].imports = imports;
        Some(index)
    }

    fn import(&mut self, import: &mut Import, importer: Location) -> Option<usize> {
        if self.diagnostics.is_full() {
            self.diagnostics.distrust_scopes();
            return None;
        }
        let Found { name, path, canonical, bytes } = match self.find(&import.path, importer) {
            Ok(found) => found,
            Err((name, cause)) => {
                let message = format!("cannot import `{name}`: {cause}");
                let error = self.diagnostics.error(ErrorKind::Import, import.pos, message);
                let help = (Path::new(&name).extension().is_none()
                    && cause.kind() == io::ErrorKind::NotFound)
                    .then(|| format!("name the whole file, as in \"{}.naux\"", import.path));
                return self.fail(import.pos, help.into_iter().fold(error, Error::with_help));
            }
        };
        if let Some(start) = self.active.iter().position(|(active, _)| *active == canonical) {
            let cycle: Vec<&str> = self.active[start..].iter().map(|(_, name)| &**name).collect();
            let message = format!("the imports form a cycle: {} -> {name}", cycle.join(" -> "));
            return self.refuse(import, message);
        }
        let prefix = self.top_level_for(import, &canonical, &name, path.is_some())?;
        let text = match source::decode(&name, &bytes) {
            Ok(text) => text,
            Err(error) => return self.fail(import.pos, error),
        };
        self.loaded.imported.files.push(canonical.clone());
        let input = Input { name: &name, text: &text, path: path.as_deref(), ..Input::default() };
        if self.import_guest(import, &input) {
            return None;
        }
        self.active.push((canonical, name.clone()));
        let importer = mem::replace(&mut self.prefix, prefix);
        let location =
            path.as_deref().map_or(Location::Host(&name), |path| Location::File(Some(path)));
        let module = self.module(&name, &text, location, Some(import));
        if module.is_none() {
            self.loaded.imported.files.pop();
        }
        self.prefix = importer;
        self.active.pop();
        module
    }

    /// Whether the module is in another language. A plain import takes NAUX under any file name.
    fn import_guest(&mut self, import: &Import, module: &Input) -> bool {
        let prefix = import.prefix.clone().unwrap_or_default();
        match (self.env.compile_guest(&prefix, module), &import.prefix) {
            (Some(Ok(_)), Some(_)) => {}
            (Some(Err(errors)), Some(_)) => {
                errors.into_iter().for_each(|error| _ = self.fail(import.pos, error));
            }
            (Some(Ok(1..)), None) => {
                let message = format!("`{}` is not NAUX, so it needs `as` or `for`", module.name);
                self.refuse(import, message);
            }
            _ => return false,
        }
        true
    }

    /// A module of the host, or else a file. An error comes with the name of what failed.
    fn find(&mut self, written: &str, importer: Location) -> Result<Found, (String, io::Error)> {
        let name = host_module_name(written, importer);
        if !self.host_modules.contains_key(&name) {
            let text = self.env.read_host_module(&name).map_err(|cause| (name.clone(), cause))?;
            self.host_modules.insert(name.clone(), text.map(|text| text.as_bytes().into()));
        }
        if let Some(bytes) = self.host_modules[&name].clone() {
            return Ok(Found { canonical: host_module_path(&name), name, path: None, bytes });
        }
        let path = match importer {
            Location::File(Some(path)) => path.parent().unwrap_or(Path::new("")).join(written),
            _ => written.into(),
        };
        let name = path.display().to_string();
        if !self.canonical.contains_key(&path) {
            let (canonical, bytes) =
                self.env.read_import(&path).map_err(|cause| (name.clone(), cause))?;
            self.canonical.insert(path.clone(), (canonical, bytes.into()));
        }
        let (canonical, bytes) = self.canonical[&path].clone();
        Ok(Found { name, path: Some(path), canonical, bytes })
    }

    /// The prefix of the top level in which the file runs, unless it has run there before.
    fn top_level_for(
        &mut self,
        import: &mut Import,
        canonical: &Path,
        name: &str,
        is_file: bool,
    ) -> Option<Name> {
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
        let folder = if name.contains('.') || !is_file { "" } else { "./" };
        let new = || format!("{folder}{name}{QUALIFIER}").into();
        let prefix: Name = self.env.reloaded_module(canonical).unwrap_or_else(new);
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
