//! The functions and types that the embedder defines, which outlast programs.

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;

use naux_ir::{Name, QUALIFIER};
use rustc_hash::FxHashMap;

use super::{NativeFunction, Runtime, States};
use crate::value::TypeId;
use crate::{Fault, Result, Value};

#[derive(Default)]
pub(super) struct Definitions {
    /// Also those that a program has replaced.
    functions: RefCell<FxHashMap<Name, Value>>,
    types: RefCell<Vec<Name>>,
    /// What the embedder keeps for each of its types.
    descriptions: States,
}

impl Definitions {
    pub fn clear(&self) {
        self.functions.take();
        self.types.take();
        self.descriptions.clear();
    }
}

#[doc(hidden)]
impl Runtime {
    /// Makes a Rust closure a top-level function of the engine's own language.
    pub fn define_native(&self, function: NativeFunction) -> Result<()> {
        self.check_idle()?;
        let (name, function) = (function.name.clone(), self.heap.object(function)?);
        self.define(&self.own_names, &name, function.clone())?;
        // Dropping a closure may run any code, so the table is not borrowed then.
        let replaced = self.definitions.functions.borrow_mut().insert(name, function);
        drop(replaced);
        Ok(())
    }

    /// Whether the embedder has defined a function whose name starts so.
    pub fn has_natives_under(&self, prefix: &str) -> bool {
        self.definitions.functions.borrow().keys().any(|name| name.starts_with(prefix))
    }

    /// Whether the embedder has defined a function of this name.
    pub fn is_defined_natively(&self, name: &str) -> bool {
        self.definitions.functions.borrow().contains_key(name)
    }

    /// Defines a type, given its constructor and its methods, which are named `Type::method`.
    pub fn define_native_type<T: Any>(
        &self,
        constructor: NativeFunction,
        methods: Vec<NativeFunction>,
        describe: impl FnOnce(TypeId) -> T,
    ) -> Result<()> {
        self.check_idle()?;
        let (name, types) = (constructor.name.clone(), &self.own_names.types);
        if types.has(&name) || self.native_type::<T>().is_some() {
            return Err(Fault::value(format!("there is a type `{name}` already")));
        }
        let id = types.id(self.heap(), &name)?;
        [constructor].into_iter().chain(methods).try_for_each(|each| self.define_native(each))?;
        self.definitions.descriptions.add(Rc::new(describe(id)));
        self.definitions.types.borrow_mut().push(name.clone());
        self.install_type(&name)
    }

    /// What `describe` gave for a type.
    #[inline]
    pub fn native_type<T: Any>(&self) -> Option<Rc<T>> {
        self.definitions.descriptions.get()
    }

    fn install_type(&self, name: &Name) -> Result<()> {
        let prefix = format!("{name}{QUALIFIER}");
        let mut functions = self.native_functions();
        functions.retain(|(own, _)| own == name || own.starts_with(&prefix));
        self.executor.invalidate();
        self.own_names.types.define_native(self.heap(), name, &functions)
    }

    fn native_functions(&self) -> Vec<(Name, Value)> {
        self.definitions.functions.borrow().clone().into_iter().collect()
    }

    /// As [`Executor::start_sampling`](super::Executor::start_sampling).
    pub fn start_sampling(&self) -> Result<()> {
        self.check_no_tasks()?;
        self.executor.start_sampling(self)
    }

    /// As [`Executor::sampler`](super::Executor::sampler).
    pub fn sampler(&self) -> Option<&dyn Any> {
        self.executor.sampler()
    }

    /// Drops all that programs have made, and keeps what the embedder has defined.
    pub fn reset(&self) -> Result<()> {
        self.check_no_tasks()?;
        self.forget_programs();
        self.memory.clear();
        let mut functions = self.native_functions().into_iter();
        functions.try_for_each(|(name, function)| self.define(&self.own_names, &name, function))?;
        let types = self.definitions.types.borrow().clone();
        types.iter().try_for_each(|name| self.install_type(name))
    }

    /// Drops the embedder's functions and objects, which may hold values and so the runtime itself.
    /// While code runs they must stay, and at worst are leaked.
    pub fn drop_definitions(&self) {
        if self.check_idle().is_err() {
            return;
        }
        self.end_abandoned_tasks();
        if !self.definitions.descriptions.is_empty() {
            self.executor.invalidate();
            self.own_names.types.drop_native_methods(self.heap());
            if !self.heap.is_freeing() {
                self.heap.close_objects();
            }
        }
        for (name, native) in self.native_functions() {
            if self.own_names.function(&name).is_some_and(|now| now.is_identical(&native)) {
                drop(self.define(&self.own_names, &name, Value::UNSET));
            }
        }
        self.definitions.clear();
    }
}
