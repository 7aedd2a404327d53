//! Calls between Rust and a script, in both directions.

mod closures;
mod parameters;

use std::fmt;

use naux_vm::{Fault, Runtime};

pub use closures::{Async, Fallible, HostFunction, Mutable};
pub use parameters::Rest;

use crate::convert::{Raw, Sealed};
use crate::{Error, ErrorKind, FromValue, IntoValue, Value};

/// A function of a script. Keeping it saves looking the name up at each call.
#[derive(Clone, Debug)]
pub struct Function(pub(crate) Value);

impl Function {
    /// Calls the function with a tuple of arguments.
    ///
    /// # Errors
    ///
    /// The function's own error, or a `type` or `value` error if the result is not an `R`.
    #[inline]
    pub fn call<R: FromValue>(&self, args: impl Arguments) -> Result<R, Error> {
        call(&self.0.runtime, &self.0.value, args)
    }
}

#[inline]
fn call<R: FromValue>(runtime: &Runtime, callee: &Raw, args: impl Arguments) -> Result<R, Error> {
    conclude(runtime, args.pass(Sealed(runtime), |args| runtime.call(callee, args)))
}

#[inline]
pub(crate) fn conclude<R: FromValue>(
    runtime: &Runtime,
    result: Result<Raw, Fault>,
) -> Result<R, Error> {
    runtime.conclude(result.and_then(|result| R::from_raw(result, Sealed(runtime))))
}

/// The engine, as a registered closure sees it. Make `&Caller` the closure's first parameter.
pub struct Caller<'a>(pub(crate) &'a Runtime);

impl Caller<'_> {
    /// As [`Engine::call`](crate::Engine::call).
    pub fn call<R: FromValue>(&self, name: &str, args: impl Arguments) -> Result<R, Error> {
        call(self.0, &self.function(name)?, args)
    }

    /// As [`Engine::get`](crate::Engine::get).
    pub fn get<T: FromValue>(&self, name: &str) -> Result<T, Error> {
        let unset = || Error::new(ErrorKind::Name, format!("there is no variable `${name}`"));
        T::from_raw(self.0.names().variable(name).ok_or_else(unset)?, Sealed(self.0))
            .map_err(|fault| self.0.error_from(fault))
    }

    /// As [`Engine::set`](crate::Engine::set).
    pub fn set(&self, name: &str, value: impl IntoValue) -> Result<(), Error> {
        let value = self.0.check_may_change().and_then(|()| value.into_raw(Sealed(self.0)));
        let value = value.map_err(|fault| self.0.error_from(fault))?;
        self.0.names().set_variable(&name.into(), value);
        Ok(())
    }

    /// As [`Engine::value`](crate::Engine::value).
    pub fn value(&self, value: impl IntoValue) -> Result<Value, Error> {
        let raw = value.into_raw(Sealed(self.0)).map_err(|fault| self.0.error_from(fault))?;
        Ok(Value::new(raw, self.0.share()))
    }

    /// The error that throws `value`, as `~ throw` does, once the closure returns it.
    pub fn throw(&self, value: impl IntoValue) -> Error {
        self.0.error_from(value.into_raw(Sealed(self.0)).map_or_else(|fault| fault, Fault::thrown))
    }

    /// As [`Engine::thrown`](crate::Engine::thrown).
    pub fn thrown(&self, error: &Error) -> Option<Value> {
        Some(Value::new(self.0.thrown_value(error)?, self.0.share()))
    }

    pub(crate) fn function(&self, name: &str) -> Result<Raw, Error> {
        self.0
            .names()
            .function(name)
            .ok_or_else(|| Error::new(ErrorKind::Name, format!("unknown function `{name}`")))
    }
}

impl fmt::Debug for Caller<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Caller").finish_non_exhaustive()
    }
}

/// A tuple of up to eight [`IntoValue`]s. Only this crate implements it.
pub trait Arguments {
    #[doc(hidden)]
    fn pass(
        self,
        runtime: Sealed,
        call: impl FnOnce(&mut [Raw]) -> Result<Raw, Fault>,
    ) -> Result<Raw, Fault>;
}

macro_rules! arguments {
    ($(($($kind:ident $position:tt),*))+) => {$(
        impl<$($kind: IntoValue),*> Arguments for ($($kind,)*) {
            #[inline]
            #[allow(unused_variables, reason = "there may be no argument")]
            fn pass(self, runtime: Sealed, call: impl FnOnce(&mut [Raw]) -> Result<Raw, Fault>) -> Result<Raw, Fault> {
                call(&mut [$(self.$position.into_raw(runtime)?),*])
            }
        }
    )+};
}

arguments! {
    ()
    (A 0)
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
    (A 0, B 1, C 2, D 3, E 4)
    (A 0, B 1, C 2, D 3, E 4, F 5)
    (A 0, B 1, C 2, D 3, E 4, F 5, G 6)
    (A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7)
}
