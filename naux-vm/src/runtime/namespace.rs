//! The top-level names of one language in one engine.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use naux_ir::{Error, ErrorKind, IrInstr, Name, Program};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Language, Types};
use crate::Value;
use crate::value::{Tag, ValueCell};

/// A top-level variable or function. Its address is fixed, so code can refer to it directly.
pub struct Binding {
    /// The name.
    pub name: Name,
    /// Whether it is that of a function, which cannot change while code runs.
    pub is_function: bool,
    pub(crate) value: ValueCell,
    /// Whether a reload has deleted the function. Its value then only raises an error.
    pub(super) is_deleted: Cell<bool>,
}

impl Binding {
    /// Gives the old value.
    pub(super) fn define(&self, function: Value) -> Value {
        self.is_deleted.set(false);
        self.value.replace(function)
    }

    /// The value, if it has one.
    pub fn get(&self) -> Option<Value> {
        Some(self.value.get()).filter(|value| value.tag() != Tag::Unset)
    }

    /// The address of the value, for compiled code.
    pub fn address(&self) -> *mut Value {
        self.value.as_ptr()
    }
}

pub(crate) struct Bindings {
    are_functions: bool,
    by_name: RefCell<FxHashMap<Name, Rc<Binding>>>,
}

impl Bindings {
    fn new(are_functions: bool) -> Self {
        Self { are_functions, by_name: RefCell::default() }
    }

    /// The binding of a name, which is made if need be.
    pub fn binding(&self, name: &Name) -> Rc<Binding> {
        let new = || {
            let value = ValueCell::new(Value::UNSET);
            let (name, is_function) = (name.clone(), self.are_functions);
            Rc::new(Binding { name, is_function, value, is_deleted: false.into() })
        };
        self.by_name.borrow_mut().entry(name.clone()).or_insert_with(new).clone()
    }

    fn value(&self, name: &str) -> Option<Value> {
        self.by_name.borrow().get(name).filter(|binding| !binding.is_deleted.get())?.get()
    }

    /// What code that is loaded already finds under a name.
    pub fn even_deleted(&self, name: &str) -> Option<Value> {
        self.by_name.borrow().get(name)?.get()
    }

    fn names(&self) -> Vec<Name> {
        let bindings = self.by_name.borrow();
        let set =
            bindings.values().filter(|own| own.value.tag() != Tag::Unset && !own.is_deleted.get());
        let mut names: Vec<_> = set.map(|binding| binding.name.clone()).collect();
        naux_ir::sorting::sort_by(&mut names, Ord::cmp);
        names
    }

    pub fn unset(&self, chosen: impl Fn(&str) -> bool) {
        let all: Vec<_> =
            self.by_name.borrow().values().filter(|b| chosen(&b.name)).cloned().collect();
        all.iter().for_each(|binding| binding.value.set(Value::UNSET));
    }
}

/// The top-level variables and functions of one language. Code of another does not see them.
pub struct Namespace {
    pub(crate) language: &'static Language,
    pub(crate) variables: Bindings,
    pub(crate) functions: Bindings,
    pub(crate) types: Rc<Types>,
}

impl Namespace {
    pub(super) fn new(language: &'static Language) -> Rc<Self> {
        Rc::new(Self {
            language,
            variables: Bindings::new(false),
            functions: Bindings::new(true),
            types: Rc::default(),
        })
    }

    pub(super) fn clear(&self, heap: &crate::Heap) {
        self.variables.unset(|_| true);
        self.functions.unset(|_| true);
        self.types.clear(heap);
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

    /// The top-level functions, sorted.
    pub fn function_names(&self) -> Vec<Name> {
        self.functions.names()
    }

    /// The types.
    pub fn types(&self) -> &Types {
        &self.types
    }

    /// Finds calls of functions that do not exist, and wrong counts for builtins.
    pub fn check_links(&self, program: &Program) -> Result<(), Error> {
        self.types.check(program)?;
        let own = top_level_names(program);
        let own_types: FxHashSet<_> = program.types.iter().map(|each| each.name.clone()).collect();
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
                    IrInstr::LoadFn(name) | IrInstr::LoadBuiltin(name) => (name, None),
                    IrInstr::MakeInstance(name)
                        if !own_types.contains(name)
                            && (!self.types.has(name) || self.types.is_native(name)) =>
                    {
                        let error = Error::new(ErrorKind::Name, format!("unknown type `{name}`"));
                        return Err(error.at(pos.place(&program.files)));
                    }
                    _ => continue,
                };
                let error = match (self.language.builtin(name), count) {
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
}

/// The names that `CallFn` and `LoadFn` find in `program`.
pub(crate) fn top_level_names(program: &Program) -> FxHashSet<Name> {
    let functions = program.functions.iter().zip(program.parents()).skip(1);
    functions.filter(|(_, parent)| parent.is_none()).map(|(f, _)| f.name.clone()).collect()
}
