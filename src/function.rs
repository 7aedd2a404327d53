//! Calls between Rust and a script, in both directions.

use std::fmt;

use naux_vm::runtime::NativeBody;
use naux_vm::{Fault, Runtime};

use crate::convert::Sealed;
use crate::{Error, ErrorKind, FromValue, IntoValue, Value};

type Raw = naux_vm::Value;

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
    let result = args.pass(runtime, |args| runtime.call(callee, args));
    runtime.conclude(result.and_then(|result| R::from_raw(result, runtime)))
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
        T::from_raw(self.0.names().variable(name).ok_or_else(unset)?, self.0)
            .map_err(|fault| fault.into_error(self.0.heap()))
    }

    /// As [`Engine::set`](crate::Engine::set).
    pub fn set(&self, name: &str, value: impl IntoValue) -> Result<(), Error> {
        let value = self.0.check_may_change().and_then(|()| value.into_raw(self.0));
        let value = value.map_err(|fault| fault.into_error(self.0.heap()))?;
        self.0.names().set_variable(&name.into(), value);
        Ok(())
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
    const SEALED: Sealed;

    #[doc(hidden)]
    fn pass(
        self,
        runtime: &Runtime,
        call: impl FnOnce(&mut [Raw]) -> Result<Raw, Fault>,
    ) -> Result<Raw, Fault>;
}

/// A closure that [`Engine::register`](crate::Engine::register) takes: up to eight [`FromValue`]
/// parameters, after a `&`[`Caller`] if it wants one, and an [`IntoValue`] result.
///
/// `Signature` only tells the forms apart. Only this crate implements it.
pub trait HostFunction<Signature>: 'static {
    #[doc(hidden)]
    const SEALED: Sealed;

    #[doc(hidden)]
    const PARAMETER_COUNT: usize;

    #[doc(hidden)]
    fn into_body(self) -> Box<NativeBody>;
}

/// Marks the signature of a closure that takes a [`Caller`].
#[doc(hidden)]
pub struct WithCaller;

macro_rules! host_function {
    ($signature:ty, [$($caller:ty)?], |$runtime:ident| [$($first:expr)?], $($kind:ident)*) => {
        impl<Body, R: IntoValue, $($kind: FromValue),*> HostFunction<$signature> for Body
        where
            Body: Fn($($caller,)? $($kind),*) -> R + 'static,
        {
            const SEALED: Sealed = Sealed;
            const PARAMETER_COUNT: usize = <[&str]>::len(&[$(stringify!($kind)),*]);

            #[allow(unused_mut, unused_variables, reason = "there may be no parameter")]
            fn into_body(self) -> Box<NativeBody> {
                Box::new(move |$runtime, args| {
                    let mut args = args.iter_mut().map(Raw::take);
                    self($($first,)? $($kind::from_raw(args.next().unwrap_or_default(), $runtime)?),*).into_raw($runtime)
                })
            }
        }
    };
}

macro_rules! for_each_arity {
    ($(($($kind:ident $name:ident),*))+) => {$(
        impl<$($kind: IntoValue),*> Arguments for ($($kind,)*) {
            const SEALED: Sealed = Sealed;

            #[inline]
            #[allow(unused_variables, reason = "there may be no argument")]
            fn pass(self, runtime: &Runtime, call: impl FnOnce(&mut [Raw]) -> Result<Raw, Fault>) -> Result<Raw, Fault> {
                let ($($name,)*) = self;
                call(&mut [$($name.into_raw(runtime)?),*])
            }
        }
        host_function!(fn($($kind),*) -> R, [], |runtime| [], $($kind)*);
        host_function!((WithCaller, fn($($kind),*) -> R), [&Caller<'_>], |runtime| [&Caller(runtime)], $($kind)*);
    )+};
}

for_each_arity! {
    ()
    (A a)
    (A a, B b)
    (A a, B b, C c)
    (A a, B b, C c, D d)
    (A a, B b, C c, D d, E e)
    (A a, B b, C c, D d, E e, F f)
    (A a, B b, C c, D d, E e, F f, G g)
    (A a, B b, C c, D d, E e, F f, G g, H h)
}
