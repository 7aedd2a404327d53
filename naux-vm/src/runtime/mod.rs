//! Builtins, and the state of the engine that they work on: heap, names, host and limits.

mod actions;
pub mod builtins;
mod calls;
mod embedder;
mod executor;
mod fetch;
mod guests;
pub mod host;
mod language;
mod namespace;
mod native_function;
#[doc(hidden)]
pub mod native_stack;
mod reload;
#[cfg(target_os = "linux")]
mod stack_blocks;
mod states;
#[doc(hidden)]
pub mod task;
mod thrown;
mod types;

use std::cell::{Cell, RefCell, RefMut};
use std::rc::{Rc, Weak};

use naux_ir::passes::TopLevel;
use naux_ir::verify::Verified;
use naux_ir::{Arity, Error, ErrorKind, Name, TEMPORARY_PREFIX};

pub use actions::Action;
use actions::Conversation;
use builtins::Builtin;
use embedder::Definitions;
pub use executor::{CompiledFrames, Executor};
use host::Host;
pub use language::Language;
pub(crate) use namespace::top_level_names;
pub use namespace::{Binding, Namespace};
pub use native_function::{NativeBody, NativeFunction};
use states::States;
use task::Tasks;
use thrown::ThrownValues;
pub use types::{Selector, Types};

use crate::ops::memory::Memory;
use crate::value::limits::{Limits, Meter};
use crate::value::{OwnedHeap, Tag};
use crate::{Fault, Heap, Result, Value};

/// One engine's state. Everything takes `&self`, since builtins and compiled code call back in.
///
/// # Rules
///
/// Safe code cannot get a runtime, a heap or a value of one. Each way to one is an `unsafe`
/// function, whose caller answers for these rules. Compiled code relies on them, and checks would
/// slow every program.
///
/// 1. A value stays with its engine: it is not given to another runtime, heap or their values. Nor
///    are so many copies of it made outside the heap that its 32-bit refcount overflows.
/// 2. A builtin does no more than its [`Effects`](builtins::Effects) say.
/// 3. Outside a builtin or host function, no value or variable is changed while code runs: not by a
///    method of the host or of an [`Object`](crate::value::Object), nor by a `Drop`.
pub struct Runtime {
    /// The limits' counters.
    pub meter: Rc<Meter>,
    executor: Box<dyn Executor>,
    conversation: Conversation,
    memory: Memory,
    own_names: Rc<Namespace>,
    other_names: RefCell<Vec<Rc<Namespace>>>,
    /// Modules that have been replaced, and that a paused task may still be in.
    discarded: RefCell<Vec<Rc<Namespace>>>,
    states: States,
    definitions: Definitions,
    thrown: ThrownValues,
    tasks: Tasks,
    /// Replaced functions, which the frames of a paused task may still be in.
    retired: RefCell<Vec<Value>>,
    /// Whether the top level of a program is under way, perhaps paused.
    is_in_top_level: Cell<bool>,
    host: RefCell<Box<dyn Host>>,
    callback_depth: Cell<u32>,
    this: Weak<Self>,
    // Last, so that the values above are dropped before it.
    heap: OwnedHeap,
}

impl Runtime {
    /// A new engine, whose own language is `language`. It is shared so that its address, which
    /// compiled code holds, is fixed.
    ///
    /// # Safety
    /// All who get the runtime must keep its [rules](Self#rules). If the executor has a compiled
    /// tier, nothing but that executor may drive it.
    #[doc(hidden)]
    #[allow(unsafe_code)]
    pub unsafe fn new(
        executor: Box<dyn Executor>,
        language: &'static Language,
        host: Box<dyn Host>,
        limits: Limits,
    ) -> Rc<Self> {
        let meter = Rc::new(Meter::new(limits));
        let heap = OwnedHeap::new(limits.memory, meter.clone());
        Rc::new_cyclic(|this| Self {
            meter,
            executor,
            conversation: Conversation::default(),
            memory: Memory::default(),
            own_names: Namespace::new(language),
            other_names: RefCell::default(),
            discarded: RefCell::default(),
            states: States::default(),
            definitions: Definitions::default(),
            thrown: ThrownValues::default(),
            tasks: Tasks::default(),
            retired: RefCell::default(),
            is_in_top_level: Cell::new(false),
            host: RefCell::new(host),
            callback_depth: Cell::new(0),
            this: this.clone(),
            heap,
        })
    }

    /// A counted reference to the runtime.
    pub fn share(&self) -> Rc<Self> {
        self.this.upgrade().expect("a runtime is only made in an `Rc`")
    }

    /// The heap.
    #[inline(always)]
    pub fn heap(&self) -> &Heap {
        &self.heap
    }

    /// The byte memory.
    #[inline(always)]
    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// The host, unless one of its methods is running.
    #[inline]
    pub fn host(&self) -> Result<RefMut<'_, dyn Host>> {
        let host = self.host.try_borrow_mut();
        let host = host
            .map_err(|_| Fault::new(ErrorKind::Io, "a method of the host cannot use its engine"))?;
        Ok(RefMut::map(host, |host| &mut **host))
    }

    /// The top-level names of the engine's own language.
    #[inline]
    pub fn names(&self) -> &Namespace {
        &self.own_names
    }

    /// The top-level names of any language.
    pub fn names_of(&self, language: &'static Language) -> Rc<Namespace> {
        let mut others = self.other_names.borrow_mut();
        let mut all = std::iter::once(&self.own_names).chain(&*others);
        if let Some(names) = all.find(|names| std::ptr::eq(names.language, language)) {
            return names.clone();
        }
        let names = Namespace::new(language);
        others.push(names.clone());
        names
    }

    /// The top-level function of this name in each language that has one.
    #[doc(hidden)]
    pub fn functions_named(&self, name: &str) -> Vec<Value> {
        let others = self.other_names.borrow();
        let all = std::iter::once(&self.own_names).chain(&*others);
        all.filter_map(|names| names.function(name)).collect()
    }

    /// The numbers of arguments that a function of the program or of the host takes.
    pub fn arity(&self, function: &Value) -> Option<Arity> {
        let native = function.downcast::<NativeFunction>().map(|native| native.arity);
        native.or_else(|| self.executor.arity(function))
    }

    /// No code may be running, as frames rely on the old function.
    fn define(&self, names: &Namespace, name: &Name, function: Value) -> Result<()> {
        self.check_idle()?;
        let old = names.functions.binding(name).define(function);
        if old.tag() != Tag::Unset {
            self.executor.invalidate();
            self.retire(old);
        }
        Ok(())
    }

    fn retire(&self, function: Value) {
        if self.tasks.started.get() > 0 {
            self.retired.borrow_mut().push(function);
        }
    }

    fn drop_retired(&self) {
        if self.tasks.started.get() == 0 {
            self.retired.take();
        }
    }

    fn check_idle(&self) -> Result<()> {
        if self.is_running() || self.tasks.resumers.get() > 0 || self.heap.is_collecting() {
            return Err(Fault::value("code cannot be loaded while other code is running"));
        }
        Ok(())
    }

    fn check_no_tasks(&self) -> Result<()> {
        self.check_idle()?;
        self.end_abandoned_tasks();
        match self.tasks.started.get() {
            0 => Ok(()),
            _ => Err(Fault::value("the engine has a task that has not ended; drop it first")),
        }
    }

    /// Defines the functions of a program among the names of its language, and runs its entry.
    pub fn run(
        &self,
        program: &Verified,
        language: &'static Language,
        top_level: TopLevel,
    ) -> Result<Value, Error> {
        let names = self.names_of(language);
        names.check_links(program)?;
        let result = self.load(&names, program, top_level);
        self.conclude(result.and_then(|entry| self.run_entry(&names, &entry)))
    }

    fn run_entry(&self, names: &Namespace, entry: &Value) -> Result<Value> {
        struct UnderWay<'a>(&'a Cell<bool>);
        impl Drop for UnderWay<'_> {
            fn drop(&mut self) {
                self.0.set(false);
            }
        }
        self.is_in_top_level.set(true);
        let _under_way = UnderWay(&self.is_in_top_level);
        let result = self.call(entry, &mut []);
        self.executor.forget(entry);
        names.variables.unset(|name| name.starts_with(TEMPORARY_PREFIX));
        result
    }

    /// The temporaries of a top level are variables of the engine, so there is one at a time.
    fn check_may_load(&self) -> Result<()> {
        self.check_idle()?;
        if self.is_in_top_level.get() {
            return Err(Fault::value("code cannot be loaded while a task is within a top level"));
        }
        Ok(())
    }

    fn load(
        &self,
        names: &Rc<Namespace>,
        program: &Verified,
        top_level: TopLevel,
    ) -> Result<Value> {
        self.check_may_load()?;
        let mut functions = self.executor.load(self.heap(), names, program, top_level)?.into_iter();
        let entry = functions.next().map(|(_, entry)| entry);
        if !program.types.is_empty() {
            self.executor.invalidate();
            names.types.define(self.heap(), &program.types, functions.as_slice())?;
        }
        functions.try_for_each(|(name, function)| self.define(names, &name, function))?;
        entry.ok_or_else(|| Fault::value("the program has no entry"))
    }

    /// Drops every variable and function, collects, and counts the objects that are still alive.
    /// Unless a value is held from outside, anything but zero is a leak.
    #[doc(hidden)]
    pub fn clear(&self) -> usize {
        if self.check_no_tasks().is_err() {
            return self.heap.object_count();
        }
        self.definitions.clear();
        self.forget_programs();
        self.heap.object_count() - self.heap.shape_object_count()
    }

    fn forget_programs(&self) {
        self.unset_names();
        self.states.clear();
        self.thrown.clear();
        self.take_reply();
        self.heap.collect();
    }

    fn unset_names(&self) {
        self.executor.invalidate();
        let others = self.other_names.take().into_iter().chain(self.discarded.take());
        [self.own_names.clone()]
            .into_iter()
            .chain(others)
            .for_each(|names| names.clear(self.heap()));
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        // Recursive functions and their bindings hold each other.
        self.unset_names();
    }
}
