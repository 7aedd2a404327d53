//! What libraries and guests keep in an engine, each under a type of its own.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::rc::Rc;

use naux_ir::ErrorKind;

use super::Runtime;
use crate::{Fault, Result};

#[derive(Default)]
pub(super) struct States(RefCell<Vec<(TypeId, Rc<dyn Any>)>>);

impl States {
    pub fn clear(&self) {
        self.0.take();
    }

    pub fn is_empty(&self) -> bool {
        self.0.borrow().is_empty()
    }

    pub fn add<T: Any>(&self, state: Rc<T>) {
        self.0.borrow_mut().push((TypeId::of::<T>(), state));
    }

    #[inline]
    pub fn get<T: Any>(&self) -> Option<Rc<T>> {
        let states = self.0.borrow();
        let (_, state) = states.iter().find(|(id, _)| *id == TypeId::of::<T>())?;
        state.clone().downcast().ok()
    }
}

impl Runtime {
    /// Keeps `state` for builtins, in place of any earlier `T`.
    pub fn set_state<T: Any>(&self, state: T) -> Rc<T> {
        self.take_state::<T>();
        let state = Rc::new(state);
        self.states.add(state.clone());
        state
    }

    /// The `T` that [`Self::set_state`] was given.
    #[inline]
    pub fn state<T: Any>(&self) -> Result<Rc<T>> {
        let ended = || Fault::new(ErrorKind::Name, "the program of this builtin has ended");
        self.states.get().ok_or_else(ended)
    }

    /// As [`Self::state`], for one that may well be missing.
    #[inline]
    pub fn state_if_set<T: Any>(&self) -> Option<Rc<T>> {
        self.states.get()
    }

    /// As [`Self::state`], for one that is made when it is first needed.
    #[inline]
    pub fn state_or_default<T: Any + Default>(&self) -> Rc<T> {
        self.states.get().unwrap_or_else(|| self.set_state(T::default()))
    }

    /// Stops keeping the `T`, and gives it.
    pub fn take_state<T: Any>(&self) -> Option<Rc<T>> {
        let state = self.states.get();
        self.states.0.borrow_mut().retain(|(id, _)| *id != TypeId::of::<T>());
        state
    }
}
