//! Rust types whose values a script holds and uses in place.

mod builder;
mod instance;
mod members;

use naux_vm::Fault;

pub use builder::{Operator, TypeBuilder};
pub(crate) use instance::Instance;

use crate::convert::{Raw, Sealed, through_raw};
use crate::{Engine, Error, FromValue, IntoValue, Value};

/// A Rust type that scripts use as it is, once [`Engine::register_type`] has been called for it.
///
/// A script shares such a value as it does a list. It is dropped when the script lets go of it, or
/// at the latest with the engine.
///
/// ```
/// use naux::{HostType, TypeBuilder};
///
/// struct Counter(i64);
///
/// impl HostType for Counter {
///     const NAME: &'static str = "Counter";
///
///     fn define(builder: &mut TypeBuilder<Self>) {
///         builder
///             .constructor(|| Self(0))
///             .getter("count", |counter| counter.0)
///             .method("add", |counter: &mut Self, more: i64| counter.0 += more);
///     }
/// }
///
/// let engine = naux::Engine::new();
/// engine.register_type::<Counter>()?;
/// assert_eq!(engine.eval("$c = Counter()\n$c->add(2)\n$c.count")?.to(), Ok(2));
/// # Ok::<(), naux::Error>(())
/// ```
pub trait HostType: Sized + 'static {
    /// What scripts call the type.
    const NAME: &'static str;

    /// Says what scripts can do with its values.
    fn define(builder: &mut TypeBuilder<Self>);

    /// The memory that the value owns besides itself. It is asked when a script gets the value, and
    /// counts toward the memory limit.
    fn held_bytes(&self) -> usize {
        0
    }
}

impl<T: HostType> IntoValue for T {
    through_raw!(into);

    #[inline]
    fn into_raw(self, runtime: Sealed) -> Result<Raw, Fault> {
        Instance::owning(self, runtime)
    }
}

impl<T: HostType + Clone> FromValue for T {
    through_raw!(from);

    #[inline]
    fn from_raw(raw: Raw, _: Sealed) -> Result<Self, Fault> {
        Ok(Instance::<T>::of(&raw)?.borrow()?.clone())
    }

    #[inline]
    fn fits(raw: &Raw, _: Sealed) -> bool {
        Instance::<T>::is(raw)
    }
}

impl Engine {
    /// Makes a type known to code that is compiled from now on, modules included.
    ///
    /// # Errors
    ///
    /// A `value` error if the engine has a type of that name, or if script code is running.
    pub fn register_type<T: HostType>(&self) -> Result<(), Error> {
        let mut builder = TypeBuilder::new();
        T::define(&mut builder);
        builder.register(&self.runtime).map_err(|fault| self.runtime.error_from(fault))
    }

    /// Gives `then` a script's value that stands for `target`. If a script keeps it, using it after
    /// `then` has returned is a `value` error.
    ///
    /// # Errors
    ///
    /// That of `then`, or a `value` error if the type is not registered.
    pub fn lend<T: HostType, R>(
        &self,
        target: &mut T,
        then: impl FnOnce(&Value) -> Result<R, Error>,
    ) -> Result<R, Error> {
        crate::Caller(&self.runtime).lend(target, then)
    }
}

impl crate::Caller<'_> {
    /// As [`Engine::lend`].
    pub fn lend<T: HostType, R>(
        &self,
        target: &mut T,
        then: impl FnOnce(&Value) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let lend = |raw: &Raw| then(&Value::new(raw.clone(), self.0.share()));
        Instance::lending(target, Sealed(self.0), lend).map_err(|fault| self.0.error_from(fault))?
    }
}

impl Value {
    /// Lends the `T` that this value is.
    ///
    /// # Errors
    ///
    /// A `type` error if it is no `T`, or a `value` error if it is being changed or its loan is over.
    pub fn with<T: HostType, R>(&self, read: impl FnOnce(&T) -> R) -> Result<R, Error> {
        Ok(read(&*self.checked(Instance::of(&self.value).and_then(Instance::borrow))?))
    }

    /// As [`with`](Self::with), to change it.
    ///
    /// # Errors
    ///
    /// Those of `with`, also if it is being read.
    pub fn with_mut<T: HostType, R>(&self, change: impl FnOnce(&mut T) -> R) -> Result<R, Error> {
        Ok(change(&mut *self.checked(Instance::of(&self.value).and_then(Instance::borrow_mut))?))
    }
}
