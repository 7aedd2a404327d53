//! A value of a host type in a script's heap.
#![allow(unsafe_code)]

use std::cell::{Ref, RefCell, RefMut};
use std::ptr::NonNull;
use std::rc::Rc;

use naux_vm::runtime::task;
use naux_vm::value::{Object, Operation, Trace, TypeId};
use naux_vm::{Fault, Heap, Result};

use super::HostType;
use super::members::Description;
use crate::convert::{Raw, Sealed};

enum Content<T> {
    Owned(T),
    /// An exclusive reference, which [`Loan`] takes away before it ends.
    Lent(NonNull<T>),
    Returned,
    Closed,
}

pub(crate) struct Instance<T: HostType> {
    content: RefCell<Content<T>>,
    description: Rc<Description<T>>,
    pub(super) slots: Box<[RefCell<Raw>]>,
    held_bytes: usize,
}

impl<T: HostType> Instance<T> {
    #[inline]
    pub(super) fn owning(own: T, runtime: Sealed) -> Result<Raw> {
        Self::allocate(own.held_bytes(), Content::Owned(own), runtime)
    }

    pub(super) fn lending<R>(
        target: &mut T,
        runtime: Sealed,
        then: impl FnOnce(&Raw) -> R,
    ) -> Result<R> {
        let raw = Self::allocate(0, Content::Lent(target.into()), runtime)?;
        let watched = raw.clone();
        let is_borrowed =
            move || Self::of(&watched).is_ok_and(|own| own.content.try_borrow_mut().is_err());
        let is_borrowed: Rc<task::IsBorrowed> = Rc::new(is_borrowed);
        task::watch_loan(&is_borrowed);
        let _loan = Loan(Self::of(&raw)?);
        Ok(then(&raw))
    }

    #[inline]
    fn allocate(held_bytes: usize, content: Content<T>, runtime: Sealed) -> Result<Raw> {
        let unknown =
            || Fault::value(format!("the type `{}` is not registered with this engine", T::NAME));
        let description = runtime.native_type::<Description<T>>().ok_or_else(unknown)?;
        let slots: Box<[_]> = description.slots.iter().map(|_| RefCell::default()).collect();
        let held_bytes = held_bytes.saturating_add(size_of::<Self>() + size_of_val(&*slots));
        let instance = Self { content: content.into(), description, slots, held_bytes };
        if instance.slots.is_empty() {
            runtime.heap().object(instance)
        } else {
            runtime.heap().traced_object(instance)
        }
    }

    #[inline]
    pub(crate) fn is(raw: &Raw) -> bool {
        raw.downcast::<Self>().is_some()
    }

    #[inline]
    pub(crate) fn of(raw: &Raw) -> Result<&Self> {
        raw.downcast().ok_or_else(|| Fault::wrong_type(&naux_vm::value::with_article(T::NAME), raw))
    }

    #[inline]
    pub(crate) fn borrow(&self) -> Result<Ref<'_, T>> {
        let content = self.content.try_borrow().map_err(|_| in_use(T::NAME))?;
        Ref::filter_map(content, |content| match content {
            Content::Owned(own) => Some(own),
            // SAFETY: the loan lasts, and cannot end while the cell is borrowed.
            Content::Lent(target) => Some(unsafe { target.as_ref() }),
            Content::Returned | Content::Closed => None,
        })
        .map_err(|content| content.gone())
    }

    #[inline]
    pub(crate) fn borrow_mut(&self) -> Result<RefMut<'_, T>> {
        let content = self.content.try_borrow_mut().map_err(|_| in_use(T::NAME))?;
        RefMut::filter_map(content, |content| match content {
            Content::Owned(own) => Some(own),
            // SAFETY: as in `borrow`, and the cell makes this the only reference.
            Content::Lent(target) => Some(unsafe { target.as_mut() }),
            Content::Returned | Content::Closed => None,
        })
        .map_err(|content| content.gone())
    }
}

#[cold]
fn in_use(name: &str) -> Fault {
    Fault::value(format!(
        "this {name} is in use by a call that is under way, and one of the two changes it"
    ))
}

impl<T: HostType> Content<T> {
    #[cold]
    fn gone(&self) -> Fault {
        let cause = match self {
            Self::Closed => "its engine has been dropped",
            _ => "it was lent, and the loan has ended",
        };
        Fault::value(format!("this {} cannot be used: {cause}", T::NAME))
    }
}

/// Ends a loan, even in a panic.
struct Loan<'a, T: HostType>(&'a Instance<T>);

impl<T: HostType> Drop for Loan<'_, T> {
    fn drop(&mut self) {
        // Each borrow lasts for one call within the loan, and no task pauses in that call. Should the
        // host switch stacks by means of its own, going on would leave the borrow dangling.
        let Ok(mut content) = self.0.content.try_borrow_mut() else { std::process::abort() };
        *content = Content::Returned;
    }
}

impl<T: HostType> Object for Instance<T> {
    fn type_name(&self) -> &'static str {
        T::NAME
    }

    fn held_bytes(&self) -> usize {
        self.held_bytes
    }

    fn display(&self) -> String {
        self.description.display(self).unwrap_or_else(|| format!("<{}>", T::NAME))
    }

    fn copy(&self, _: &Heap) -> Option<Result<Raw>> {
        self.description.copy(self)
    }

    fn type_with_methods(&self) -> TypeId {
        self.description.id
    }

    fn operate(&self, operation: Operation, operands: &[&Raw]) -> Option<Result<Raw>> {
        self.description.operate(self, operation, operands)
    }

    fn close(&self) {
        self.description.close();
        let content = self
            .content
            .try_borrow_mut()
            .map(|mut own| std::mem::replace(&mut *own, Content::Closed));
        drop(content);
    }
}

// SAFETY: it alone owns its slots, which are borrowed only to clone or replace a value, and so never
// during a collection.
unsafe impl<T: HostType> Trace for Instance<T> {
    fn trace(&self, visit: &mut dyn FnMut(&Raw)) {
        self.slots.iter().for_each(|slot| visit(&slot.borrow()));
    }

    fn clear(&self) {
        self.slots.iter().for_each(|slot| drop(slot.take()));
    }
}
