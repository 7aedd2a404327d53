//! Modules of other languages, each with its own top-level names and byte memory.

use std::rc::{Rc, Weak};

use naux_ir::passes::TopLevel;
use naux_ir::verify::Verified;
use naux_ir::{Error, Name};

use super::{Language, Namespace, Runtime};
use crate::ops::memory::{Bank, Lease};
use crate::{Result, Value};

impl Runtime {
    /// Adds banks to the byte memory. No code may be running. They go at the first
    /// [`free_unused`](Self::free_unused) after their lease has ended.
    pub fn lease_memory(&self, banks: Vec<Bank>) -> Result<Lease> {
        self.check_idle()?;
        self.free_unused()?;
        // Compiled code takes a bank that it did not find for empty, and leaves the access to the vm.
        self.memory.lease(banks)
    }

    /// Frees discarded modules and the banks of ended leases, unless code may still be using them.
    pub fn free_unused(&self) -> Result<()> {
        let has_any = !self.discarded.borrow().is_empty() || self.memory.has_ended_leases();
        if !has_any || self.check_no_tasks().is_err() {
            return Ok(());
        }
        self.executor.invalidate();
        self.discarded.take().iter().for_each(|names| names.clear(self.heap()));
        self.memory.free_ended_leases()
    }
}

#[doc(hidden)]
impl Runtime {
    /// As [`Self::run`], among names of its own, of which `variables` have a value from the start.
    pub fn run_module(
        &self,
        program: &Verified,
        language: &'static Language,
        variables: Vec<(Name, Value)>,
    ) -> Result<Weak<Namespace>, Error> {
        // The first names of a language are those of its whole programs.
        self.names_of(language);
        let names = Namespace::new(language);
        names.check_links(program)?;
        variables.into_iter().for_each(|(name, value)| names.set_variable(&name, value));
        let module = Rc::downgrade(&names);
        self.other_names.borrow_mut().push(names.clone());
        let entry = self.load(&names, program, TopLevel::Shared);
        let result = self.conclude(entry.and_then(|entry| self.run_entry(&names, &entry)));
        result.inspect_err(|_| self.discard_module(&module)).map(|_| module)
    }

    /// Makes a module's function a top-level one of the engine's own language.
    pub fn define_export(&self, name: &Name, function: Value) -> Result<()> {
        self.define(&self.own_names, name, function)
    }

    /// Leaves a module to [`Self::free_unused`].
    pub fn discard_module(&self, module: &Weak<Namespace>) {
        let mut all = self.other_names.borrow_mut();
        let is_it = |names: &mut Rc<Namespace>| Rc::as_ptr(names) == module.as_ptr();
        self.discarded.borrow_mut().extend(all.extract_if(.., is_it));
    }
}
