//! From a source to a verified program, among the names that an engine has.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{fmt, io};

use naux_ir::frontend::{self, Aliases, Environment, Imported, Input};
use naux_ir::{Arity, Name, QUALIFIER};
use naux_vm::runtime::NativeFunction;

use crate::guests::Guest;
use crate::source::{Language, read_file};
use crate::{Engine, Error, Program, Source};

/// Why a source is no program: one error or more, in source order.
///
/// It displays as all their reports, and converts into the first.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CompileErrors(Vec<Error>);

impl CompileErrors {
    /// For another language's frontend. There must be an error.
    #[doc(hidden)]
    pub fn new(errors: Vec<Error>) -> Self {
        assert!(!errors.is_empty());
        Self(errors)
    }

    /// The errors. There is at least one.
    pub fn errors(&self) -> &[Error] {
        &self.0
    }
}

impl From<Error> for CompileErrors {
    fn from(error: Error) -> Self {
        Self(vec![error])
    }
}

impl From<CompileErrors> for Error {
    fn from(CompileErrors(mut errors): CompileErrors) -> Self {
        errors.swap_remove(0)
    }
}

impl fmt::Display for CompileErrors {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0.iter().map(Error::to_string).collect::<Vec<_>>().join("\n\n"))
    }
}

impl std::error::Error for CompileErrors {}

/// Which of a source's imports become part of its program.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Imports<'a> {
    All,
    /// Those that the engine has not run.
    New,
    /// All, to be reloaded, as if the engine had none of the `deleted` functions.
    Again {
        with_main: bool,
        deleted: &'a [Name],
    },
}

pub(crate) fn compile(
    engine: &Engine,
    source: &Source,
    imports: Imports,
) -> Result<Program, CompileErrors> {
    let surroundings = Surroundings::new(engine, imports, &|_| None);
    let (ir, imported) = match source.language {
        Language::Listing(assemble) => {
            let program = assemble(&source.name, &source.text)?;
            engine.runtime.names().check_links(&program)?;
            (program, Imported::default())
        }
        Language::Naux => {
            let compiled = surroundings.read(source, frontend::compile).map_err(CompileErrors)?;
            (compiled.program, compiled.imported)
        }
    };
    Ok(Program::new(ir, &naux_std::NAUX, imported, surroundings.guests.take())?)
}

struct Surroundings<'a> {
    engine: &'a Engine,
    imports: Imports<'a>,
    unsaved: Unsaved<'a>,
    guests: RefCell<Vec<Guest>>,
    exports: RefCell<HashMap<Name, Arity>>,
}

/// Gives the text that an editor has for the file of a canonical path, if it has one.
type Unsaved<'a> = &'a dyn Fn(&Path) -> Option<String>;

impl<'a> Surroundings<'a> {
    fn new(engine: &'a Engine, imports: Imports<'a>, unsaved: Unsaved<'a>) -> Self {
        Self { engine, imports, unsaved, guests: Default::default(), exports: Default::default() }
    }

    fn read<T>(&self, source: &Source, stage: fn(&Input, &dyn Environment) -> T) -> T {
        let Source { name, text, path, .. } = source;
        let canonical = path.as_ref().and_then(|path| path.canonicalize().ok());
        let (path, canonical) = (path.as_deref(), canonical.as_deref());
        let returns_last_value = !matches!(self.imports, Imports::Again { .. });
        stage(&Input { name, text, path, canonical, returns_last_value }, self)
    }
}

impl Environment for Surroundings<'_> {
    fn builtin(&self, name: &str) -> Option<Arity> {
        naux_std::find(name).map(|builtin| builtin.arity)
    }

    fn function(&self, name: &str) -> Option<Arity> {
        let (runtime, types) = (&self.engine.runtime, self.engine.runtime.names().types());
        if self.guests.borrow().iter().any(|guest| name.starts_with(&*guest.prefix)) {
            return self.exports.borrow().get(name).copied();
        }
        // A type that is defined again leaves its old functions behind.
        let is_outdated = |(owner, method)| types.has(owner) && !types.has_method(owner, method);
        if name.rsplit_once(QUALIFIER).is_some_and(is_outdated) {
            return None;
        }
        if matches!(self.imports, Imports::Again { deleted, .. } if deleted.iter().any(|own| **own == *name))
        {
            return None;
        }
        runtime.arity(&runtime.names().function(name)?)
    }

    fn is_host_function(&self, name: &str) -> bool {
        let function = self.engine.runtime.names().function(name);
        function.is_some_and(|function| function.downcast::<NativeFunction>().is_some())
    }

    fn is_type(&self, name: &str) -> bool {
        let names = self.engine.runtime.names();
        names.function(name).is_some_and(|function| names.types().is_constructor(&function))
    }

    fn parent_type(&self, name: &str) -> Option<Name> {
        self.engine.runtime.names().types().parent(name)
    }

    fn has_variable(&self, name: &str) -> bool {
        self.engine.runtime.names().variable(name).is_some()
    }

    fn function_names(&self) -> Vec<String> {
        let own = self.engine.function_names().into_iter().map(|name| name.to_string());
        let exports: Vec<_> = self.exports.borrow().keys().map(Name::to_string).collect();
        own.chain(exports).chain(naux_std::all().map(|builtin| builtin.name.to_owned())).collect()
    }

    fn variable_names(&self) -> Vec<String> {
        self.engine.variable_names().iter().map(|name| name.to_string()).collect()
    }

    fn is_imported(&self, canonical: &Path) -> bool {
        self.imports == Imports::New && self.engine.imported.borrow().shared.contains(canonical)
    }

    fn module(&self, canonical: &Path) -> Option<Name> {
        self.engine
            .imported
            .borrow()
            .modules
            .get(canonical)
            .filter(|_| self.imports == Imports::New)
            .cloned()
    }

    fn aliases(&self) -> Aliases {
        self.engine.aliases()
    }

    fn read_import(&self, path: &Path) -> io::Result<(PathBuf, Vec<u8>)> {
        let (canonical, saved) = self.engine.read_import(path)?;
        let bytes = (self.unsaved)(&canonical).map_or(saved, String::into_bytes);
        Ok((canonical, bytes))
    }

    fn is_testing(&self) -> bool {
        naux_std::is_testing(&self.engine.runtime)
    }

    fn read_host_module(&self, name: &str) -> io::Result<Option<String>> {
        self.engine.host_module(name)
    }

    fn compile_guest(&self, prefix: &Name, module: &Input) -> Option<Result<usize, Vec<Error>>> {
        let importer = self.engine.importers.iter().find(|own| own.takes(module.name))?;
        let path = module.path.map(Path::to_owned);
        let source = Source { path, ..Source::new(module.name, module.text) };
        let add = |module| {
            let guest = Guest { prefix: prefix.clone(), module };
            let count = guest.arities().count();
            if !prefix.is_empty() {
                self.exports.borrow_mut().extend(guest.arities());
                self.guests.borrow_mut().push(guest);
            }
            count
        };
        Some((importer.compile)(self.engine, source).map(add).map_err(|errors| errors.0))
    }

    fn reloaded_module(&self, canonical: &Path) -> Option<Name> {
        let is_reload = matches!(self.imports, Imports::Again { .. });
        self.engine.imported.borrow().modules.get(canonical).filter(|_| is_reload).cloned()
    }

    fn is_reloaded(&self, prefix: &str) -> bool {
        let Imports::Again { with_main, .. } = self.imports else { return false };
        let imported = self.engine.imported.borrow();
        if prefix.is_empty() {
            with_main
        } else {
            imported.modules.values().any(|own| **own == *prefix)
        }
    }
}

impl Engine {
    /// What tools need to know of NAUX code, whatever errors it has.
    #[doc(hidden)]
    pub fn analyze(&self, source: &Source, unsaved: Unsaved) -> frontend::Analysis {
        Surroundings::new(self, Imports::All, unsaved).read(source, frontend::analyze)
    }

    /// The canonical path and the content of a file, if this engine may import it.
    #[doc(hidden)]
    pub fn read_import(&self, path: &Path) -> io::Result<(PathBuf, Vec<u8>)> {
        if !self.file_imports {
            let message = match self.host_modules.borrow().is_empty() {
                true => "this engine does not allow imports from files",
                false => "the host has no such module, and does not allow imports from files",
            };
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, message));
        }
        if self.import_folder.as_ref().is_some_and(|folder| !is_within(path, folder)) {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, OUTSIDE_IMPORT_FOLDER));
        }
        let bytes = read_file(path, Language::Naux)?;
        Ok((path.canonicalize()?, bytes))
    }
}

/// How the error for an import outside the allowed folder ends.
#[doc(hidden)]
pub const OUTSIDE_IMPORT_FOLDER: &str = "it is outside the folder that imports may come from";

/// A missing file counts by its nearest folder that exists, so that the error for a path outside
/// does not tell whether it exists.
fn is_within(path: &Path, folder: &Path) -> bool {
    let resolve = |path: &Path| Path::new(".").join(path).canonicalize().ok();
    let resolved = path.ancestors().find_map(resolve).zip(resolve(folder));
    resolved.is_some_and(|(path, folder)| path.starts_with(folder))
}
