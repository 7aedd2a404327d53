//! Loading a new version of code that has run, all or nothing.

use std::rc::Rc;

use naux_ir::passes::TopLevel;
use naux_ir::verify::Verified;
use naux_ir::{Arity, Error, ErrorKind, Name, unqualified};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Binding, NativeFunction, Runtime};
use crate::{Fault, Result, Value};

/// One function's change, with what undoes it.
enum Change {
    /// The value in the binding has the new code, and this one the old.
    Swapped(Rc<Binding>, Value),
    Replaced {
        binding: Rc<Binding>,
        old: Value,
        was_deleted: bool,
    },
}

impl Runtime {
    /// As [`Self::run`], but only functions that `has_changed` are defined, and within the values
    /// that stand for them already, as are the `exports` of new guest modules. If it fails, functions, types and variables are as before.
    #[doc(hidden)]
    pub fn reload(
        &self,
        program: &Verified,
        has_changed: &dyn Fn(&str) -> bool,
        deleted: &[Name],
        exports: Vec<(Name, Value)>,
    ) -> Result<Value, Error> {
        self.conclude(self.check_may_load())?;
        let invalidate = |is_needed: bool| is_needed.then(|| self.executor.invalidate());
        invalidate(!exports.is_empty());
        let changes: Vec<_> =
            exports.into_iter().map(|(name, new)| self.change(&name, new)).collect();
        let result = (self.own_names.check_links(program))
            .and_then(|()| self.conclude(self.try_reload(program, has_changed, deleted)));
        invalidate(result.is_err() && !changes.is_empty());
        changes.into_iter().for_each(|change| self.retire(self.settle(change, result.is_err())));
        result
    }

    fn try_reload(
        &self,
        program: &Verified,
        has_changed: &dyn Fn(&str) -> bool,
        deleted: &[Name],
    ) -> Result<Value> {
        let (names, heap) = (&self.own_names, self.heap());
        let mut functions = self.executor.load(heap, names, program, TopLevel::Shared)?;
        let (_, entry) = functions.remove(0);
        let own: Vec<_> = functions.iter().map(|(name, _)| name.clone()).collect();
        functions.retain(|(name, _)| has_changed(name) || names.function(name).is_none());
        let stubs = deleted.iter().map(|name| heap.object(stub(name)));
        let stubs = stubs.collect::<Result<Vec<_>>>()?;
        let changed: FxHashSet<Name> =
            functions.iter().map(|(name, _)| name).chain(deleted).cloned().collect();
        let with_types = program.types.iter().any(|each| changed.contains(&each.name));
        let invalidate =
            || self.executor.invalidate_users(&|name| changed.contains(name), with_types);
        let types = with_types.then(|| names.types.snapshot());
        let variables = names.variable_names().into_iter();
        let variables: FxHashMap<_, _> =
            variables.filter_map(|name| Some((name.clone(), names.variable(&name)?))).collect();

        invalidate();
        let mut changes: Vec<_> =
            functions.into_iter().map(|(name, new)| self.change(&name, new)).collect();
        for (name, stub) in deleted.iter().zip(stubs) {
            changes.push(self.change(name, stub));
            names.functions.binding(name).is_deleted.set(true);
        }
        let define_types = || {
            let now: Vec<_> = own
                .into_iter()
                .filter_map(|name| Some((name.clone(), names.function(&name)?)))
                .collect();
            names.types.define(heap, &program.types, &now)
        };
        let result =
            with_types.then(define_types).transpose().and_then(|_| self.run_entry(names, &entry));
        if result.is_err() {
            invalidate();
            types.into_iter().for_each(|types| names.types.restore(heap, types));
            names.variables.unset(|name| !variables.contains_key(name));
            variables.into_iter().for_each(|(name, value)| names.set_variable(&name, value));
        }
        changes.into_iter().for_each(|change| self.retire(self.settle(change, result.is_err())));
        result
    }

    fn change(&self, name: &Name, new: Value) -> Change {
        let binding = self.own_names.functions.binding(name);
        if binding.get().is_some_and(|old| self.executor.swap_code(&old, &new)) {
            return Change::Swapped(binding, new);
        }
        Change::Replaced {
            was_deleted: binding.is_deleted.get(),
            old: binding.define(new),
            binding,
        }
    }

    /// Keeps or undoes a change, and gives the function that is no longer needed.
    fn settle(&self, change: Change, undoes: bool) -> Value {
        match change {
            Change::Swapped(binding, other) if undoes => {
                self.executor.swap_code(&binding.value.get(), &other);
                other
            }
            Change::Replaced { binding, old, was_deleted } if undoes => {
                let new = binding.define(old);
                binding.is_deleted.set(was_deleted);
                new
            }
            Change::Swapped(_, old) | Change::Replaced { old, .. } => old,
        }
    }
}

/// What code that was not reloaded calls in place of a deleted function.
fn stub(name: &Name) -> NativeFunction {
    let message = format!("the function `{}` has been deleted by a reload", unqualified(name));
    let body =
        Box::new(move |_: &Runtime, _: &mut [Value]| Err(Fault::new(ErrorKind::Name, &*message)));
    NativeFunction { name: name.clone(), arity: Arity { min: 0, max: None }, body }
}
