//! The state of one engine: heap, top-level names, host and limits.

use std::any::Any;
use std::cell::{Cell, RefCell, RefMut};
use std::rc::{Rc, Weak};

use naux_ir::passes::{self, TopLevel};
use naux_ir::{Error, ErrorKind, IrInstr, Name, Program, TEMPORARY_PREFIX};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::builtins::Builtin;
use crate::bytecode::{self, Function};
use crate::effects::Conversation;
use crate::memory::{Bank, Memory};
use crate::meter::{Limits, Meter};
use crate::tier::{DeoptFrames, Tier};
use crate::value::{OwnedHeap, Tag, ValueCell};
use crate::vm::{self, Threads};
use crate::{Fault, Heap, Host, NativeFunction, Result, Value, builtins, interp};

/// Builtins and host functions that call back nest on the native stack, so they have a cap.
const DEEPEST_CALLBACK: u32 = 10_000;
/// The native stack that must be left when script code starts, enough for a debug build and for
/// Cranelift. Where there is less, a segment of `STACK_SEGMENT` bytes is added.
const STACK_RESERVE: usize = if cfg!(debug_assertions) { 1 << 20 } else { 256 << 10 };
const STACK_SEGMENT: usize = 4 << 20;

/// A top-level variable or function. Its address is fixed, so code can refer to it directly.
pub struct Binding {
    /// The name.
    pub name: Name,
    /// The value, which may be unset.
    pub value: ValueCell,
}

#[derive(Default)]
struct Bindings(RefCell<FxHashMap<Name, Rc<Binding>>>);

impl Bindings {
    fn binding(&self, name: &Name) -> Rc<Binding> {
        let new = || Rc::new(Binding { name: name.clone(), value: ValueCell::new(Value::UNSET) });
        self.0.borrow_mut().entry(name.clone()).or_insert_with(new).clone()
    }

    fn value(&self, name: &str) -> Option<Value> {
        self.0
            .borrow()
            .get(name)
            .map(|binding| binding.value.get())
            .filter(|v| v.tag() != Tag::Unset)
    }

    fn names(&self) -> Vec<Name> {
        let bindings = self.0.borrow();
        let set = bindings.values().filter(|binding| binding.value.tag() != Tag::Unset);
        let mut names: Vec<_> = set.map(|binding| binding.name.clone()).collect();
        names.sort();
        names
    }

    fn unset(&self, chosen: impl Fn(&str) -> bool) {
        let all: Vec<_> = self.0.borrow().values().filter(|b| chosen(&b.name)).cloned().collect();
        all.iter().for_each(|binding| binding.value.set(Value::UNSET));
    }
}

/// What runs a program.
pub enum Executor {
    /// The named IR as it is.
    Interp,
    /// Bytecode, with a compiled tier or without.
    Vm(Option<Rc<dyn Tier>>),
}

/// One engine's state. Everything takes `&self`, since builtins and compiled code call back in.
pub struct Runtime {
    /// The limits' counters.
    pub meter: Rc<Meter>,
    pub(crate) conversation: Conversation,
    pub(crate) threads: Threads,
    pub(crate) catches_only_throws: Cell<bool>,
    executor: Executor,
    memory: Memory,
    variables: Bindings,
    functions: Bindings,
    added_builtins: RefCell<FxHashMap<&'static str, &'static Builtin>>,
    guest_state: RefCell<Option<Rc<dyn Any>>>,
    host: RefCell<Box<dyn Host>>,
    callback_depth: Cell<u32>,
    this: Weak<Self>,
    is_testing: Cell<bool>,
    // Last, so that the values above are dropped before it.
    heap: OwnedHeap,
}

impl Runtime {
    /// A new engine. It is shared so that its address, which compiled code holds, is fixed.
    pub fn new(executor: Executor, host: Box<dyn Host>, limits: Limits) -> Rc<Self> {
        let meter = Rc::new(Meter::new(limits));
        let heap = OwnedHeap::new(limits.memory, meter.clone());
        Rc::new_cyclic(|this| Self {
            meter,
            conversation: Conversation::default(),
            threads: Threads::default(),
            catches_only_throws: Cell::new(false),
            executor,
            memory: Memory::default(),
            variables: Bindings::default(),
            functions: Bindings::default(),
            added_builtins: RefCell::default(),
            guest_state: RefCell::default(),
            host: RefCell::new(host),
            callback_depth: Cell::new(0),
            this: this.clone(),
            is_testing: Cell::new(false),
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

    /// Replaces the byte memory. No code may be running, as compiled code holds its addresses.
    pub fn set_memory(&self, banks: Vec<Bank>) -> Result<()> {
        self.check_idle()?;
        self.tier().inspect(|tier| tier.invalidate());
        self.memory.replace(banks);
        Ok(())
    }

    /// Keeps what the builtins of another language share during a run, or with `None` drops it.
    pub fn set_guest_state(&self, state: Option<Rc<dyn Any>>) {
        self.guest_state.replace(state);
    }

    /// What [`Self::set_guest_state`] was given.
    pub fn guest_state<T: Any>(&self) -> Result<Rc<T>> {
        let state = self.guest_state.borrow().clone().and_then(|state| state.downcast().ok());
        state.ok_or_else(|| Fault::new(ErrorKind::Name, "the program of this builtin has ended"))
    }

    /// The host, unless one of its methods is running.
    pub fn host(&self) -> Result<RefMut<'_, dyn Host>> {
        let host = self.host.try_borrow_mut();
        let host = host
            .map_err(|_| Fault::new(ErrorKind::Io, "a method of the host cannot use its engine"))?;
        Ok(RefMut::map(host, |host| &mut **host))
    }

    /// Fails within a method of the host. Compiled code relies on those changing no value.
    #[inline]
    pub fn check_outside_host(&self) -> Result<()> {
        self.host().map(drop)
    }

    #[inline(always)]
    pub(crate) fn tier(&self) -> Option<&dyn Tier> {
        match &self.executor {
            Executor::Vm(tier) => tier.as_deref(),
            Executor::Interp => None,
        }
    }

    /// Makes a false `assert_equal` fail with its message, as `naux test` needs.
    pub fn set_testing(&self, is_testing: bool) {
        self.is_testing.set(is_testing);
    }

    pub(crate) fn is_testing(&self) -> bool {
        self.is_testing.get()
    }

    pub(crate) fn variable_binding(&self, name: &Name) -> Rc<Binding> {
        self.variables.binding(name)
    }

    pub(crate) fn function_binding(&self, name: &Name) -> Rc<Binding> {
        self.functions.binding(name)
    }

    /// Adds the builtins of another language. Their names must be none of the library's.
    pub fn add_builtins(&self, builtins: impl Iterator<Item = &'static Builtin>) {
        self.added_builtins.borrow_mut().extend(builtins.map(|builtin| (builtin.name, builtin)));
    }

    /// Makes handlers blind to all errors but thrown values, as another language needs.
    pub fn catch_only_throws(&self) {
        self.catches_only_throws.set(true);
    }

    /// The builtin with this name.
    pub fn builtin(&self, name: &str) -> Option<&'static Builtin> {
        self.added_builtins.borrow().get(name).copied().or_else(|| builtins::find(name))
    }

    /// The value of a top-level variable.
    pub fn variable(&self, name: &str) -> Option<Value> {
        self.variables.value(name)
    }

    /// Assigns a top-level variable.
    pub fn set_variable(&self, name: &Name, value: Value) {
        self.variables.binding(name).value.set(value);
    }

    /// The top-level variables that have a value, sorted.
    pub fn variable_names(&self) -> Vec<Name> {
        self.variables.names()
    }

    /// A top-level function.
    pub fn function(&self, name: &str) -> Option<Value> {
        self.functions.value(name)
    }

    /// Whether the binding is that of a top-level function, and not of a variable.
    pub fn is_function(&self, binding: &Rc<Binding>) -> bool {
        self.functions.0.borrow().get(&binding.name).is_some_and(|own| Rc::ptr_eq(own, binding))
    }

    /// The number of parameters of a top-level function.
    pub fn parameter_count(&self, name: &str) -> Option<usize> {
        let function = self.function(name)?;
        let compiled = function.as_closure().map(|closure| closure.function().parameter_count);
        let native = || function.downcast::<NativeFunction>().map(|native| native.parameter_count);
        compiled.or_else(native).or_else(|| interp::parameter_count(&function))
    }

    /// The top-level functions, sorted.
    pub fn function_names(&self) -> Vec<Name> {
        self.functions.names()
    }

    /// Defines a top-level function. No code may be running, as frames rely on the old one.
    pub fn define_function(&self, name: &Name, function: Value) -> Result<()> {
        self.check_idle()?;
        let old = self.functions.binding(name).value.replace(function);
        if let (Some(tier), true) = (self.tier(), old.tag() != Tag::Unset) {
            tier.invalidate();
        }
        Ok(())
    }

    /// Drops the embedder's functions, whose closures may hold values and so the runtime itself.
    pub fn drop_native_functions(&self) {
        for name in self.function_names() {
            if self
                .function(&name)
                .is_some_and(|function| function.downcast::<NativeFunction>().is_some())
            {
                // While code runs they must stay, and at worst are leaked.
                drop(self.define_function(&name, Value::UNSET));
            }
        }
    }

    fn check_idle(&self) -> Result<()> {
        if self.is_running() {
            return Err(Fault::value("code cannot be loaded while other code is running"));
        }
        Ok(())
    }

    /// Whether script code is under way.
    pub fn is_running(&self) -> bool {
        self.callback_depth.get() > 0
    }

    /// Defines the functions of a verified program in named form, and runs its entry.
    pub fn run(&self, program: &Program, top_level: TopLevel) -> Result<Value, Error> {
        self.check_links(program)?;
        let result = self.load(program, top_level).and_then(|entry| {
            let result = self.call(&entry, &mut []);
            if let (Some(tier), Some(closure)) = (self.tier(), entry.as_closure()) {
                tier.forget(closure.function());
            }
            result
        });
        self.variables.unset(|name| name.starts_with(TEMPORARY_PREFIX));
        self.conclude(result)
    }

    /// Turns the result of a call from Rust into its final form. The outermost call also flushes.
    #[inline]
    pub fn conclude<T>(&self, result: Result<T>) -> Result<T, Error> {
        let result = result.map_err(|fault| fault.into_error(self));
        if self.is_running() {
            return result;
        }
        let flushed = self.host().and_then(|mut host| Ok(host.flush()?));
        self.meter.end_run();
        match (result, flushed) {
            // An `exit` is no failure, so it must not hide output that was lost.
            (Err(error), _) if error.exit_code().is_none() => Err(error),
            (_, Err(fault)) => Err(fault.into_error(self)),
            (result, Ok(())) => result,
        }
    }

    /// The bytecode of a verified program in named form, entry first, without defining anything.
    pub fn encode(&self, program: &Program, top_level: TopLevel) -> Result<Vec<Rc<Function>>> {
        let mut program = passes::to_slots(program, top_level);
        passes::optimize(&mut program);
        bytecode::encode(self, &program)
    }

    fn load(&self, program: &Program, top_level: TopLevel) -> Result<Value> {
        self.check_idle()?;
        let functions = match self.executor {
            Executor::Interp => interp::load(self, program)?,
            Executor::Vm(_) => {
                let functions = self.encode(program, top_level)?.into_iter();
                let value = |function: Rc<Function>| {
                    Ok((
                        function.origin.name.clone(),
                        self.heap.closure(&function, std::iter::empty())?,
                    ))
                };
                functions
                    .filter(|function| !function.is_nested)
                    .map(value)
                    .collect::<Result<_>>()?
            }
        };
        let mut functions = functions.into_iter();
        let entry = functions.next().map(|(_, entry)| entry);
        functions.try_for_each(|(name, function)| self.define_function(&name, function))?;
        entry.ok_or_else(|| Fault::value("the program has no entry"))
    }

    /// Finds calls of functions that do not exist, and wrong counts for builtins.
    pub fn check_links(&self, program: &Program) -> Result<(), Error> {
        let own = top_level_names(program);
        let is_defined = |name: &Name| own.contains(name) || self.function(name).is_some();
        for function in &program.functions {
            for (instr, pos) in function.code.iter().zip(&function.positions) {
                let (name, count) = match instr {
                    IrInstr::CallFn(name, _) | IrInstr::LoadFn(name) if is_defined(name) => {
                        continue;
                    }
                    IrInstr::CallFn(name, count) | IrInstr::CallBuiltin(name, count) => {
                        (name, Some(*count))
                    }
                    IrInstr::LoadFn(name) => (name, None),
                    _ => continue,
                };
                let error = match (self.builtin(name), count) {
                    (None, _) => Error::new(ErrorKind::Name, format!("unknown function `{name}`")),
                    (Some(builtin), Some(count)) if !builtin.arity.accepts(count) => {
                        Error::new(ErrorKind::Call, builtin.arity.mismatch(name, count))
                    }
                    _ => continue,
                };
                return Err(error.at(pos.place(&program.files)));
            }
        }
        Ok(())
    }

    /// Calls a function value. It may take the arguments.
    #[inline]
    pub fn call(&self, callee: &Value, args: &mut [Value]) -> Result<Value> {
        let _nesting = self.nest()?;
        self.call_nested(callee, args)
    }

    /// For a builtin that calls `callee` many times, with the checks of [`Self::call`] made once.
    #[inline]
    pub fn callback<'a, const N: usize>(
        &'a self,
        callee: &'a Value,
    ) -> impl FnMut([Value; N]) -> Result<Value> + 'a {
        let has_stack = stacker::remaining_stack().is_some_and(|left| left >= STACK_RESERVE);
        let is_plain = has_stack && callee.tag() == Tag::Closure && self.is_running();
        let nesting = is_plain.then(|| self.nest().ok()).flatten();
        let mut deoptimized = DeoptFrames::default();
        #[inline(always)]
        move |mut args| match &nesting {
            Some(_) => vm::call(self, callee, &mut args, &mut deoptimized),
            None => self.call(callee, &mut args),
        }
    }

    /// Counts a call from Rust, and starts a run if it is the outermost.
    #[inline]
    fn nest(&self) -> Result<Nesting<'_>> {
        self.check_outside_host()?;
        let depth = self.callback_depth.get();
        if depth == 0 {
            self.meter.start_run()?;
        } else if depth >= DEEPEST_CALLBACK {
            let message = format!("builtins and host functions call back more than {depth} deep");
            return Err(Fault::limit(message));
        }
        Ok(Nesting::enter(&self.callback_depth))
    }

    /// As [`Self::call`], for a call that script code makes itself.
    #[inline]
    pub fn call_nested(&self, callee: &Value, args: &mut [Value]) -> Result<Value> {
        stacker::maybe_grow(STACK_RESERVE, STACK_SEGMENT, || match callee.tag() {
            Tag::Closure => vm::call(self, callee, args, &mut DeoptFrames::default()),
            _ => self.call_native(callee, args),
        })
    }

    /// Calls anything but a closure of the vm.
    pub(crate) fn call_native(&self, callee: &Value, args: &mut [Value]) -> Result<Value> {
        match (callee.as_builtin(), callee.as_object()) {
            (Some(builtin), _) if builtin.arity.accepts(args.len()) => builtin.call(self, args),
            (Some(builtin), _) => Err(Fault::wrong_count(builtin.name, builtin.arity, args.len())),
            (_, Some(object)) => object.call(self, args),
            _ => Err(Fault::not_callable(callee.type_name())),
        }
    }

    /// Drops every variable and function, collects, and counts the objects that are still alive.
    /// Unless a value is held from outside, anything but zero is a leak.
    pub fn clear(&self) -> usize {
        if self.is_running() {
            return self.heap.object_count();
        }
        self.tier().inspect(|tier| tier.invalidate());
        self.variables.unset(|_| true);
        self.functions.unset(|_| true);
        self.set_guest_state(None);
        self.take_reply();
        self.heap.collect();
        self.heap.object_count() - self.heap.shape_object_count()
    }
}

/// The names that `CallFn` and `LoadFn` find in `program`.
pub(crate) fn top_level_names(program: &Program) -> FxHashSet<Name> {
    let functions = program.functions.iter().zip(program.parents()).skip(1);
    functions.filter(|(_, parent)| parent.is_none()).map(|(f, _)| f.name.clone()).collect()
}

/// Undoes a count even if a host function panics.
struct Nesting<'a>(&'a Cell<u32>);

impl<'a> Nesting<'a> {
    #[inline(always)]
    fn enter(depth: &'a Cell<u32>) -> Self {
        depth.set(depth.get() + 1);
        Self(depth)
    }
}

impl Drop for Nesting<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.set(self.0.get() - 1);
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        // Recursive functions and their bindings hold each other.
        self.tier().inspect(|tier| tier.invalidate());
        self.variables.unset(|_| true);
        self.functions.unset(|_| true);
    }
}
