//! The engine: top-level variables and functions, and the ways to run code among them.

use std::cell::RefCell;
use std::fmt;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use naux_ir::frontend;
use naux_ir::passes::TopLevel;
use naux_vm::Runtime;
use naux_vm::value::limits::InterruptFlag;

use crate::compile::{self, Imports};
use crate::jit::Jit;
use crate::modules::{EarlierImports, HostModules, link_guests};
use crate::{
    Arguments, Caller, CompileErrors, EngineBuilder, Error, FromValue, Function, HostFunction,
    IntoValue, JitReport, Program, Source, Value,
};

/// Runs programs, and keeps their top-level variables and functions for the next.
///
/// Engines share nothing with each other. One stays usable after any error.
pub struct Engine {
    // Before the runtime, whose heap must outlive the values that compiled code holds.
    pub(crate) jit: Option<Jit>,
    pub(crate) runtime: Rc<Runtime>,
    pub(crate) file_imports: bool,
    pub(crate) import_folder: Option<PathBuf>,
    pub(crate) imported: Rc<RefCell<EarlierImports>>,
    pub(crate) host_modules: RefCell<HostModules>,
    pub(crate) importers: Vec<crate::Importer>,
}

impl Engine {
    /// An engine with the JIT, whose programs can have no effect and import nothing.
    pub fn new() -> Self {
        Self::builder().build()
    }

    /// Starts an engine with other settings.
    pub fn builder() -> EngineBuilder {
        EngineBuilder::new()
    }

    /// Compiles and runs `source`, and gives its value as [`run`](Self::run) does.
    /// A file that this engine has imported before does not run again, even if it has been edited:
    /// [`reload_source`](Self::reload_source) is for that.
    ///
    /// # Errors
    ///
    /// The first error in the source, or the one that ended the run.
    pub fn eval(&self, source: impl Into<Source>) -> Result<Value, Error> {
        self.run(&self.compile_increment(source)?)
    }

    /// Compiles `source` with all that it imports, and runs nothing.
    ///
    /// The source may use the variables and functions that this engine has now. Any engine that
    /// has those too can run the program.
    ///
    /// # Errors
    ///
    /// Everything that is found before a run, such as bad syntax and unknown names.
    pub fn compile(&self, source: impl Into<Source>) -> Result<Program, CompileErrors> {
        compile::compile(self, &source.into(), Imports::All)
    }

    /// Defines the program's functions and runs its top level. The value is that of a top-level
    /// `^`, else of the last statement if it is an expression, else null.
    ///
    /// # Errors
    ///
    /// The error that ended the run. What was assigned until then stays.
    pub fn run(&self, program: &Program) -> Result<Value, Error> {
        self.run_as(program, TopLevel::Shared)
    }

    /// Calls a top-level function with a tuple of arguments.
    ///
    /// # Errors
    ///
    /// A `name` error if there is no such function; else as [`Function::call`].
    pub fn call<R: FromValue>(&self, name: &str, args: impl Arguments) -> Result<R, Error> {
        Caller(&self.runtime).call(name, args)
    }

    /// A top-level function as it is defined now, to call many times.
    ///
    /// # Errors
    ///
    /// A `name` error if there is no such function.
    pub fn function(&self, name: &str) -> Result<Function, Error> {
        Ok(Function(Value::new(Caller(&self.runtime).function(name)?, self.runtime.clone())))
    }

    /// Makes a Rust closure a top-level function, for code that is compiled from now on. With a name
    /// such as `"math::add"` it is a function of the module that `import "math"` finds.
    ///
    /// # Errors
    ///
    /// A `value` error if script code is running.
    pub fn register<Signature, F: HostFunction<Signature>>(
        &self,
        name: &str,
        function: F,
    ) -> Result<(), Error> {
        let native = function.into_native(name.into(), 0);
        self.runtime.define_native(native).map_err(|fault| fault.into_error(self.runtime.heap()))
    }

    /// The top-level variable `$name`.
    ///
    /// # Errors
    ///
    /// A `name` error if it has no value, or a `type` or `value` error if that is not a `T`.
    pub fn get<T: FromValue>(&self, name: &str) -> Result<T, Error> {
        Caller(&self.runtime).get(name)
    }

    /// Assigns the top-level variable `$name`.
    ///
    /// # Errors
    ///
    /// A `value` error if the value has no form in this engine.
    pub fn set(&self, name: &str, value: impl IntoValue) -> Result<(), Error> {
        Caller(&self.runtime).set(name, value)
    }

    /// A Rust value as a value of this engine.
    ///
    /// # Errors
    ///
    /// A `value` error if it has no form in this engine.
    pub fn value(&self, value: impl IntoValue) -> Result<Value, Error> {
        Caller(&self.runtime).value(value)
    }

    /// What the script threw, for an error of kind `thrown`. It is kept until the next run ends.
    pub fn thrown(&self, error: &Error) -> Option<Value> {
        Caller(&self.runtime).thrown(error)
    }

    /// Drops all variables, functions, types and modules that programs have made, and their compiled
    /// code. The settings and what Rust has registered stay.
    ///
    /// # Errors
    ///
    /// A `value` error if script code is running, or a [`Task`](crate::Task) is paused.
    pub fn reset(&self) -> Result<(), Error> {
        self.runtime.reset().map_err(|fault| self.runtime.error_from(fault))?;
        self.imported.take();
        Ok(())
    }

    /// The bytes that count toward [`max_memory`](EngineBuilder::max_memory) now.
    pub fn memory_used(&self) -> u64 {
        self.runtime.heap().used() as u64
    }

    /// The work of the run under way, or else of the last one. Work is counted only under
    /// [`max_work`](EngineBuilder::max_work) or [`pause_every`](EngineBuilder::pause_every).
    pub fn work_used(&self) -> u64 {
        self.runtime.meter.work()
    }

    /// Frees all cycles that nothing refers to. Other values are freed as soon as they are let go.
    pub fn collect_garbage(&self) {
        self.runtime.heap().collect();
    }

    /// Does a short step of that work, and tells whether a pass over all values has ended. Steps
    /// between frames spare the frames theirs.
    pub fn step_collector(&self) -> bool {
        self.runtime.heap().step_major_collection()
    }

    /// A handle that stops this engine's run from any thread.
    pub fn interrupt_handle(&self) -> InterruptHandle {
        InterruptHandle(self.runtime.meter.interrupt_flag().clone())
    }

    /// What the JIT has done so far. It is empty for the other kinds of engine.
    pub fn jit_report(&self) -> JitReport {
        JitReport(self.jit.as_ref().map(Jit::report).unwrap_or_default())
    }

    pub(crate) fn run_as(&self, program: &Program, top_level: TopLevel) -> Result<Value, Error> {
        run(&self.runtime, &self.imported, program, top_level)
    }
}

pub(crate) fn run(
    runtime: &Runtime,
    imported: &RefCell<EarlierImports>,
    program: &Program,
    top_level: TopLevel,
) -> Result<Value, Error> {
    let is_naux = std::ptr::eq(program.language(), &*naux_std::NAUX);
    link_guests(runtime, imported, program)?;
    let result = runtime.run(program.ir(), program.language(), top_level);
    let value = result.map_err(|error| if is_naux { frontend::advise(error) } else { error })?;
    if is_naux {
        imported.borrow_mut().add(program, true);
    }
    Ok(Value::new(value, runtime.share()))
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.runtime.drop_definitions();
    }
}

impl Default for Engine {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Engine").finish_non_exhaustive()
    }
}

/// Stops an engine's run. It is `Send + Sync`.
#[derive(Clone)]
pub struct InterruptHandle(Arc<InterruptFlag>);

impl InterruptHandle {
    /// Ends the run under way, or else the next one, with a `limit` error.
    ///
    /// It only sets a flag, so a signal handler may call it.
    pub fn interrupt(&self) {
        self.0.interrupt();
    }

    /// For a host that waits: whether the run is to go on.
    ///
    /// # Errors
    ///
    /// The `limit` error that ends the run, once it is interrupted or out of time.
    pub fn check(&self) -> Result<(), Error> {
        self.0.check()
    }

    /// Withdraws an interrupt that no run has answered.
    pub fn reset(&self) {
        self.0.clear_interrupt();
    }
}

impl fmt::Debug for InterruptHandle {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("InterruptHandle").finish_non_exhaustive()
    }
}
