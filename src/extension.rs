//! What naux's own crates need of an engine. None of it is promised.

use std::io::BufRead;

use naux_ir::Name;
use naux_ir::frontend::Aliases;
use naux_ir::passes::TopLevel;
use naux_vm::Runtime;

use crate::compile::{self, Imports};
use crate::{CompileErrors, Engine, Error, Program, Source, Value};

impl Engine {
    /// The first half of `eval`, with all errors.
    #[doc(hidden)]
    pub fn compile_increment(&self, source: impl Into<Source>) -> Result<Program, CompileErrors> {
        compile::compile(self, &source.into(), Imports::New)
    }

    /// A faster `run` for an engine's only program: top-level variables that no
    /// function uses need not be shared with the engine.
    #[doc(hidden)]
    pub fn run_private(&self, program: &Program) -> Result<Value, Error> {
        self.run_as(program, TopLevel::Private)
    }

    /// Drops all variables, functions and compiled code, and counts the objects still alive.
    /// Unless a [`Value`] is held, anything but zero is a leak.
    #[doc(hidden)]
    pub fn clear_and_count_leaks(&self) -> usize {
        self.imported.take();
        self.runtime.clear()
    }

    /// Makes a false `assert_equal` fail with its message.
    #[doc(hidden)]
    pub fn set_testing(&self) {
        naux_std::set_testing(&self.runtime);
    }

    /// Readies the engine for a profile, before it runs any code.
    #[doc(hidden)]
    pub fn start_sampling(&self) -> Result<(), Error> {
        self.runtime.start_sampling().map_err(|fault| self.runtime.error_from(fault))
    }

    /// What takes its samples from then on.
    #[doc(hidden)]
    pub fn sampler(&self) -> Option<&naux_vm::vm::sampler::Sampler> {
        self.runtime.sampler()?.downcast_ref()
    }

    /// The top-level functions, sorted.
    #[doc(hidden)]
    pub fn function_names(&self) -> Vec<Name> {
        self.runtime.names().function_names()
    }

    /// The top-level variables that have a value, sorted.
    #[doc(hidden)]
    pub fn variable_names(&self) -> Vec<Name> {
        self.runtime.names().variable_names()
    }

    /// What programs have imported with `as` and `for`.
    #[doc(hidden)]
    pub fn aliases(&self) -> Aliases {
        self.imported.borrow().aliases.clone()
    }

    /// The name and the bytecode of each function of a program.
    #[doc(hidden)]
    pub fn bytecode(&self, program: &Program) -> Result<Vec<(Name, String)>, Error> {
        crate::modules::link_guests(&self.runtime, &self.imported, program)?;
        naux_vm::bytecode::listings(&self.runtime, program.ir(), program.language())
    }

    /// Lends the host's input, which programs read too.
    #[doc(hidden)]
    pub fn with_input<T>(&self, read: impl FnOnce(&mut dyn BufRead) -> T) -> Result<T, Error> {
        let attempt = || Ok(read(self.runtime.host()?.input()?));
        attempt().map_err(|fault: naux_vm::Fault| fault.into_error(self.runtime.heap()))
    }

    /// The runtime, for a guest language.
    ///
    /// # Safety
    /// The caller must keep the runtime's [rules](Runtime#rules).
    #[doc(hidden)]
    #[allow(unsafe_code)]
    #[inline]
    pub unsafe fn runtime(&self) -> &Runtime {
        &self.runtime
    }
}
