//! Modules in other languages, which NAUX imports as it does its own.

use std::fmt;
use std::path::Path;
use std::rc::{Rc, Weak};
use std::sync::Arc;

use naux_ir::{Arity, Name, exported};
use naux_vm::Runtime;
use naux_vm::runtime::Namespace;

use crate::{CompileErrors, Engine, Error, Program, Source};

type Compile = dyn Fn(&Engine, Source) -> Result<Arc<dyn GuestModule>, CompileErrors>;

/// Lets `import` load the files of another language.
///
/// That language's crate makes it, and [`EngineBuilder::importer`](crate::EngineBuilder::importer)
/// takes it.
#[derive(Clone)]
pub struct Importer {
    extensions: &'static [&'static str],
    pub(crate) compile: Rc<Compile>,
}

impl Importer {
    /// # Safety
    /// The modules must keep the runtime's [rules](Runtime#rules).
    #[doc(hidden)]
    #[allow(unsafe_code)]
    pub unsafe fn new(
        extensions: &'static [&'static str],
        compile: impl Fn(&Engine, Source) -> Result<Arc<dyn GuestModule>, CompileErrors> + 'static,
    ) -> Self {
        Self { extensions, compile: Rc::new(compile) }
    }

    pub(crate) fn takes(&self, name: &str) -> bool {
        let extension = Path::new(name).extension().unwrap_or_default();
        self.extensions.iter().any(|own| extension.eq_ignore_ascii_case(own))
    }
}

impl fmt::Debug for Importer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Importer").field("extensions", &self.extensions).finish_non_exhaustive()
    }
}

/// A compiled module of another language.
#[doc(hidden)]
pub trait GuestModule: fmt::Debug + Send + Sync {
    /// Its code. What it exports are the functions that [`naux_ir::export_name`] has named.
    fn program(&self) -> &Program;

    /// The code for one engine, and the top-level variables that it expects.
    fn prepare(&self, _: &Runtime) -> Result<(Program, Vec<(Name, naux_vm::Value)>), Error> {
        Ok((self.program().clone(), Vec::new()))
    }
}

/// A guest module that a program imports.
#[derive(Clone, Debug)]
pub(crate) struct Guest {
    /// What starts the names of its exports in NAUX.
    pub prefix: Name,
    pub module: Arc<dyn GuestModule>,
}

impl Guest {
    /// The name in NAUX and the function of each export.
    fn exports(&self) -> impl Iterator<Item = (Name, &naux_ir::Function)> {
        self.module.program().functions().iter().filter_map(|function| {
            Some((format!("{}{}", self.prefix, exported(&function.name)?).into(), function))
        })
    }

    pub fn arities(&self) -> impl Iterator<Item = (Name, Arity)> {
        self.exports().map(|(name, function)| (name, function.arity()))
    }

    fn has_same_source(&self, other: &Self) -> bool {
        self.module.program().ir().files == other.module.program().ir().files
    }
}

/// The guest modules that have run in an engine.
#[derive(Default)]
pub(crate) struct Linked(Vec<(Guest, Weak<Namespace>)>);

impl Linked {
    /// Runs the modules, none or all, but defines nothing.
    pub fn run<'a>(
        runtime: &Runtime,
        guests: impl IntoIterator<Item = &'a Guest>,
    ) -> Result<Self, Error> {
        let mut linked = Self::default();
        let run_each = guests.into_iter().try_for_each(|guest| {
            let (program, variables) = guest.module.prepare(runtime)?;
            let names = runtime.run_module(program.ir(), program.language(), variables)?;
            linked.0.push((guest.clone(), names));
            Ok(())
        });
        match run_each {
            Ok(()) => Ok(linked),
            Err(error) => linked.discard(runtime).and(Err(error)),
        }
    }

    pub fn exports(&self) -> Vec<(Name, naux_vm::Value)> {
        let of_module = self.0.iter().flat_map(|(guest, names)| {
            let value = |function: &naux_ir::Function| names.upgrade()?.function(&function.name);
            guest.exports().filter_map(move |(name, function)| Some((name, value(function)?)))
        });
        of_module.collect()
    }

    fn find(&self, prefix: &Name) -> Option<&Guest> {
        self.0.iter().map(|(guest, _)| guest).find(|guest| guest.prefix == *prefix)
    }

    pub fn has_unchanged(&self, guest: &Guest) -> bool {
        self.find(&guest.prefix).is_some_and(|old| old.has_same_source(guest))
    }

    /// What an earlier version of the module exported, and it does not.
    pub fn deleted_by(&self, guest: &Guest) -> Vec<Name> {
        let remaining: Vec<_> = guest.exports().map(|(name, _)| name).collect();
        let old = self.find(&guest.prefix).into_iter().flat_map(Guest::exports);
        old.map(|(name, _)| name).filter(|name| !remaining.contains(name)).collect()
    }

    /// Takes in later modules, and gives those that they replace.
    pub fn replace(&mut self, later: Self) -> Self {
        let is_replaced = |(old, _): &mut (Guest, _)| later.find(&old.prefix).is_some();
        let replaced = self.0.extract_if(.., is_replaced).collect();
        self.0.extend(later.0);
        Self(replaced)
    }

    pub fn discard(self, runtime: &Runtime) -> Result<(), Error> {
        self.0.iter().for_each(|(_, names)| runtime.discard_module(names));
        runtime.free_unused().map_err(|fault| runtime.error_from(fault))
    }
}
