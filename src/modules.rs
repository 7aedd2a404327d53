//! Modules that the host supplies, and reloading any.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::io;
use std::path::PathBuf;
use std::rc::Rc;

use naux_ir::frontend::{self, Aliases};
use naux_ir::{Name, QUALIFIER, SourceFile};
use naux_vm::Runtime;

use crate::compile::{Imports, compile};
use crate::guests::Linked;
use crate::{Engine, Error, Program, Source};

type Resolver = dyn Fn(&str) -> io::Result<Option<String>>;

/// Where imports look before they look for a file.
#[derive(Default)]
pub(crate) struct HostModules {
    pub sources: HashMap<String, String>,
    pub resolver: Option<Rc<Resolver>>,
}

impl HostModules {
    pub fn is_empty(&self) -> bool {
        self.sources.is_empty() && self.resolver.is_none()
    }
}

/// What the programs that an engine has run have imported and defined.
#[derive(Default)]
pub(crate) struct EarlierImports {
    pub shared: HashSet<PathBuf>,
    pub modules: HashMap<PathBuf, Name>,
    pub aliases: Aliases,
    /// The file of each top-level function, as it was then.
    origins: HashMap<Name, SourceFile>,
    guests: Linked,
}

impl EarlierImports {
    pub fn add(&mut self, program: &Program, with_aliases: bool) {
        let imported = program.imports();
        self.shared.extend(imported.shared.iter().cloned());
        self.modules.extend(imported.modules.iter().cloned());
        if with_aliases {
            self.aliases.extend(&imported.aliases);
        }
        self.origins.extend(origins(program).map(|(name, file)| (name.clone(), file.clone())));
    }

    /// The functions that the modules and files of `program` had, and have no more.
    fn deleted_by(&self, program: &Program, with_main: bool) -> Vec<Name> {
        let remaining: HashSet<_> = origins(program).map(|(name, _)| name).collect();
        let is_under = |name: &str, prefix: &Name| name.starts_with(&**prefix);
        let is_reloaded = |name: &Name, file: &SourceFile| {
            program.imports().modules.iter().any(|(_, prefix)| is_under(name, prefix))
                || with_main
                    && !self.modules.values().any(|prefix| is_under(name, prefix))
                    && program.ir().files.iter().any(|own| own.name == file.name)
        };
        let gone = self
            .origins
            .iter()
            .filter(|(name, file)| !remaining.contains(name) && is_reloaded(name, file));
        let of_guests = program.guests().iter().flat_map(|guest| self.guests.deleted_by(guest));
        gone.map(|(name, _)| name.clone()).chain(of_guests).collect()
    }

    /// The functions of `program` whose files are not what they were.
    fn changed_by(&self, program: &Program) -> HashSet<Name> {
        let is_same = |name: &Name, new: &SourceFile| {
            self.origins
                .get(name)
                .is_some_and(|old| (&old.name, &old.text) == (&new.name, &new.text))
        };
        origins(program)
            .filter(|(name, file)| !is_same(name, file))
            .map(|(name, _)| name.clone())
            .collect()
    }
}

fn origins(program: &Program) -> impl Iterator<Item = (&Name, &SourceFile)> {
    let ir = program.ir();
    // Finding the parents takes a pass over all code, which most short programs can do without.
    let parents = if ir.functions.len() > 1 { ir.parents() } else { Vec::new() };
    let top_level = ir.functions.iter().zip(parents).skip(1).filter(|(_, parent)| parent.is_none());
    top_level.filter_map(|(function, _)| {
        let place = function.positions.iter().find(|pos| pos.line > 0)?;
        Some((&function.name, ir.files.get(place.file as usize)?))
    })
}

/// Runs the guest modules of a program, and defines what they export.
pub(crate) fn link_guests(
    runtime: &Runtime,
    imported: &RefCell<EarlierImports>,
    program: &Program,
) -> Result<(), Error> {
    if !program.has_guests() {
        return Ok(());
    }
    let linked = Linked::run(runtime, program.guests())?;
    for (name, function) in linked.exports() {
        runtime.define_export(&name, function).map_err(|fault| runtime.error_from(fault))?;
    }
    let replaced = imported.borrow_mut().guests.replace(linked);
    replaced.discard(runtime)
}

/// A program that only imports a module.
fn importer(name: &str) -> Source {
    let escaped =
        name.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n").replace('\r', "\\r");
    Source::new("<host>", format!("import \"{escaped}\" as module"))
}

impl Engine {
    /// Adds a module as [`EngineBuilder::module`](crate::EngineBuilder::module) does, or changes its
    /// source. One that has run stays as it is until it is [reloaded](Self::reload).
    pub fn set_module(&self, name: impl Into<String>, source: impl Into<String>) {
        self.host_modules.borrow_mut().sources.insert(name.into(), source.into());
    }

    /// Runs a module unless it has run. Rust then reaches its functions and variables as
    /// `"name::member"`, in [`call`](Self::call), [`get`](Self::get) and their kin.
    ///
    /// # Errors
    ///
    /// As [`eval`](Self::eval).
    pub fn import(&self, name: &str) -> Result<(), Error> {
        let program = compile(self, &importer(name), Imports::New)?;
        link_guests(&self.runtime, &self.imported, &program)?;
        let result =
            self.runtime.run(program.ir(), program.language(), naux_ir::passes::TopLevel::Shared);
        result.map_err(frontend::advise)?;
        self.imported.borrow_mut().add(&program, false);
        Ok(())
    }

    /// Reads a module and all that it imports again, and puts their functions in place of the old.
    ///
    /// Variables keep their values: of a top level that has run, only assignments to new variables
    /// run. A named function that Rust or a script has kept gets the new code, and a call that is under
    /// way in a paused [`Task`](crate::Task) ends in the old.
    ///
    /// # Errors
    ///
    /// As [`eval`](Self::eval). Functions, types and variables are then as they were.
    pub fn reload(&self, name: &str) -> Result<(), Error> {
        self.reload_from(&importer(name), false)
    }

    /// As [`reload`](Self::reload), for a new version of a source that was given to
    /// [`eval`](Self::eval). The two must have the same name.
    ///
    /// # Errors
    ///
    /// As [`reload`](Self::reload).
    pub fn reload_source(&self, source: impl Into<Source>) -> Result<(), Error> {
        self.reload_from(&source.into(), true)
    }

    fn reload_from(&self, source: &Source, with_main: bool) -> Result<(), Error> {
        let program = compile(self, source, Imports::Again { with_main, deleted: &[] })?;
        let mut deleted = self.imported.borrow().deleted_by(&program, with_main);
        deleted.retain(|name| !self.runtime.is_defined_natively(name));
        // The first pass let the old functions satisfy calls, and hide builtins.
        let program = match &deleted[..] {
            [] => program,
            deleted => compile(self, source, Imports::Again { with_main, deleted })?,
        };
        let changed = self.imported.borrow().changed_by(&program);
        let is_changed = |guest: &&_| !self.imported.borrow().guests.has_unchanged(guest);
        let linked = Linked::run(&self.runtime, program.guests().iter().filter(is_changed))?;
        let has_changed = |name: &str| changed.contains(name);
        if let Err(error) =
            self.runtime.reload(program.ir(), &has_changed, &deleted, linked.exports())
        {
            return linked.discard(&self.runtime).and(Err(frontend::advise(error)));
        }
        let mut imported = self.imported.borrow_mut();
        deleted.iter().for_each(|name| drop(imported.origins.remove(name)));
        imported.add(&program, with_main);
        let replaced = imported.guests.replace(linked);
        drop(imported);
        replaced.discard(&self.runtime)
    }

    pub(crate) fn host_module(&self, name: &str) -> io::Result<Option<String>> {
        if name.contains(QUALIFIER) {
            return Ok(None);
        }
        let modules = self.host_modules.borrow();
        let (source, resolver) = (modules.sources.get(name).cloned(), modules.resolver.clone());
        drop(modules);
        let source = match resolver {
            Some(resolver) if source.is_none() => resolver(name)?,
            _ => source,
        };
        let has_functions = || {
            !self.runtime.names().types().has(name)
                && self.runtime.has_natives_under(&format!("{name}{QUALIFIER}"))
        };
        Ok(source.or_else(|| has_functions().then(String::new)))
    }
}
