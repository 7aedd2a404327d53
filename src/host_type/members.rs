//! The fields and operators of a host type, and how an operation finds its own.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::rc::Weak;

use naux_ir::number::Comparison;
use naux_ir::suggest::{did_you_mean, excerpt};
use naux_vm::runtime::NativeFunction;
use naux_vm::value::{Operation, TypeId};
use naux_vm::{Fault, Result, Runtime, ops};

use super::{HostType, Instance};
use crate::ErrorKind;
use crate::convert::{Raw, Sealed};

pub(super) type Getter<T> = Box<dyn Fn(&Instance<T>, Sealed) -> Result<Raw>>;
pub(super) type Setter<T> = Box<dyn Fn(&Instance<T>, Raw, Sealed) -> Result<Raw>>;

pub(super) struct Overload {
    pub operation: Operation<'static>,
    pub fits: fn(Sealed, &[&Raw]) -> bool,
    pub function: NativeFunction,
}

pub(super) struct Members<T: HostType> {
    pub getters: Vec<(Box<str>, Getter<T>)>,
    pub setters: Vec<(Box<str>, Setter<T>)>,
    pub overloads: Vec<Overload>,
    pub items: Option<Getter<T>>,
    pub equal: Option<fn(&T, &T) -> bool>,
    pub order: Option<fn(&T, &T) -> Option<Ordering>>,
    pub display: Option<fn(&T) -> String>,
    pub copy: Option<fn(&T) -> T>,
}

impl<T: HostType> Default for Members<T> {
    fn default() -> Self {
        let (getters, setters, overloads, items, equal, order, display, copy) = Default::default();
        Self { getters, setters, overloads, items, equal, order, display, copy }
    }
}

/// A host type in one engine.
pub(super) struct Description<T: HostType> {
    pub id: TypeId,
    pub runtime: Weak<Runtime>,
    pub slots: Vec<Box<str>>,
    pub members: RefCell<Members<T>>,
}

#[inline]
fn named<'a, T>(all: &'a [(Box<str>, T)], name: &str) -> Option<&'a T> {
    all.iter().find(|(own, _)| is_same(own, name)).map(|(_, member)| member)
}

/// Names are short, so a call of `memcmp` would cost more than it saves.
#[inline]
fn is_same(left: &str, right: &str) -> bool {
    left.len() == right.len() && left.bytes().zip(right.bytes()).all(|(a, b)| a == b)
}

impl<T: HostType> Description<T> {
    /// Runs the embedder's code where compiled code relies on no value changing. It cannot use the
    /// engine then, just as a method of the host cannot.
    #[inline]
    fn guarded<R>(&self, run: impl FnOnce(&Members<T>, Sealed) -> Option<R>) -> Option<R> {
        let runtime = self.runtime.upgrade()?;
        let _host = runtime.host();
        run(&self.members.borrow(), Sealed(&runtime))
    }

    pub fn display(&self, instance: &Instance<T>) -> Option<String> {
        self.guarded(|members, _| Some(members.display?(&*instance.borrow().ok()?)))
    }

    pub fn copy(&self, instance: &Instance<T>) -> Option<Result<Raw>> {
        self.guarded(|members, runtime| {
            let copy = members.copy?;
            Some(instance.borrow().and_then(|own| {
                let raw = Instance::owning(copy(&own), runtime)?;
                let slots = Instance::<T>::of(&raw)?.slots.iter().zip(&instance.slots);
                slots.for_each(|(new, old)| drop(new.replace(old.borrow().clone())));
                Ok(raw)
            }))
        })
    }

    /// Drops the closures, which may hold values of the engine.
    pub fn close(&self) {
        let members = self.members.try_borrow_mut().map(|mut own| std::mem::take(&mut *own));
        drop(members);
    }

    #[inline]
    pub fn operate(
        &self,
        own: &Instance<T>,
        operation: Operation,
        operands: &[&Raw],
    ) -> Option<Result<Raw>> {
        self.guarded(|members, runtime| match operation {
            Operation::GetField(name) => Some(self.get(members, own, name, runtime)),
            Operation::SetField(name) => Some(self.set(members, own, name, operands[1], runtime)),
            Operation::Compare(op) => members.compare(op, operands[0], operands[1]),
            Operation::Items => Some(members.items.as_ref()?(own, runtime)),
            _ => members.overloaded(operation, operands, runtime).or_else(|| {
                // As in a map, `$v["x"]` is `$v.x`. Patterns rely on it.
                let name = operands.get(1)?.as_str()?;
                match operation {
                    Operation::GetIndex => Some(self.get(members, own, name, runtime)),
                    Operation::SetIndex => Some(self.set(members, own, name, operands[2], runtime)),
                    Operation::Contains => {
                        Some(Ok(self.readable(members).any(|own| own == name).into()))
                    }
                    _ => None,
                }
            }),
        })
    }

    #[inline]
    fn get(
        &self,
        members: &Members<T>,
        own: &Instance<T>,
        name: &str,
        runtime: Sealed,
    ) -> Result<Raw> {
        match named(&members.getters, name) {
            Some(getter) => getter(own, runtime),
            None => Ok(self.slot(members, own, name, "read")?.borrow().clone()),
        }
    }

    #[inline]
    fn set(
        &self,
        members: &Members<T>,
        own: &Instance<T>,
        name: &str,
        value: &Raw,
        runtime: Sealed,
    ) -> Result<Raw> {
        match named(&members.setters, name) {
            Some(setter) => setter(own, value.clone(), runtime),
            None => Ok(self.slot(members, own, name, "assigned")?.replace(value.clone())),
        }
    }

    fn slot<'a>(
        &self,
        members: &Members<T>,
        own: &'a Instance<T>,
        name: &str,
        verb: &str,
    ) -> Result<&'a RefCell<Raw>> {
        if let Some(position) = self.slots.iter().position(|own| is_same(own, name)) {
            return Ok(&own.slots[position]);
        }
        // A value that is gone says so, whatever field is asked for.
        own.borrow()?;
        let (owner, field) = (T::NAME, excerpt(name));
        let message =
            if named(&members.getters, name).is_some() || named(&members.setters, name).is_some() {
                format!("the field `{field}` of {owner} cannot be {verb}")
            } else {
                let near = did_you_mean(".", name, self.readable(members));
                format!(
                    "{owner} has no field `{field}`{}",
                    near.map(|near| format!("; {near}")).unwrap_or_default()
                )
            };
        Err(Fault::new(ErrorKind::Type, message))
    }

    fn readable<'a>(&'a self, members: &'a Members<T>) -> impl Iterator<Item = &'a str> {
        members.getters.iter().map(|(name, _)| name).chain(&self.slots).map(|name| &**name)
    }
}

impl<T: HostType> Members<T> {
    #[inline]
    fn compare(&self, op: Comparison, left: &Raw, right: &Raw) -> Option<Result<Raw>> {
        let (left, right) = (left.downcast::<Instance<T>>()?, right.downcast::<Instance<T>>()?);
        let sides = left.borrow().and_then(|left| Ok((left, right.borrow()?)));
        let answer = if op.is_equality() {
            let equal = self.equal?;
            sides.map(|(left, right)| equal(&left, &right))
        } else {
            let order = self.order?;
            sides.map(|(left, right)| {
                order(&left, &right).is_some_and(|own| op.on(own, Ordering::Equal))
            })
        };
        Some(answer.map(Raw::from))
    }

    #[inline]
    fn overloaded(
        &self,
        operation: Operation,
        operands: &[&Raw],
        runtime: Sealed,
    ) -> Option<Result<Raw>> {
        let is_it = |own: &&Overload| own.operation == operation && (own.fits)(runtime, operands);
        let function = &self.overloads.iter().find(is_it)?.function;
        let mut args: [Raw; 3] =
            std::array::from_fn(|at| operands.get(at).copied().cloned().unwrap_or_default());
        let result = (function.body)(runtime.0, &mut args[..operands.len()]);
        Some(if operation == Operation::Contains {
            result.map(|raw| ops::is_true(&raw).into())
        } else {
            result
        })
    }
}
