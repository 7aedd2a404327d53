//! Rust closures as functions of a script.

use std::cell::RefCell;
use std::fmt::Display;

use naux_ir::{Arity, Name};
use naux_vm::Fault;
use naux_vm::runtime::NativeFunction;

use super::parameters::{Cursor, MarkedBy, Parameter, Takes, arity};
use crate::convert::{Raw, Sealed};
use crate::{Error, ErrorKind, IntoValue};

/// A closure that [`Engine::register`](crate::Engine::register) takes: an `Fn` with an
/// [`IntoValue`] result, or one wrapped in [`Mutable`], [`Fallible`] or [`Async`].
///
/// It has up to eight parameters, after a `&`[`Caller`](crate::Caller) if it wants one. Each is a
/// [`FromValue`](crate::FromValue), a `&str`, a `&[u8]`, or a `&T` or `&mut T` of a
/// [`HostType`](crate::HostType). The last ones may be `Option`s, which a call can leave out, or
/// a [`Rest`](crate::Rest).
///
/// `Signature` only tells the forms apart. Only this crate implements it.
#[diagnostic::on_unimplemented(
    note = "give each parameter a type; wrap an `FnMut` in `Mutable`, a closure with its own error type in `Fallible`, and one that gives a future in `Async`"
)]
pub trait HostFunction<Signature>: Callable<Signature, Output: IntoValue> {}

impl<Signature, F: Callable<Signature, Output: IntoValue>> HostFunction<Signature> for F {}

/// Lets an `FnMut` be a [`HostFunction`]. Calling it again from within itself is a `value` error.
///
/// ```
/// let (engine, mut last) = (naux::Engine::new(), 0);
/// engine.register("next_id", naux::Mutable(move || { last += 1; last }))?;
/// assert_eq!(engine.eval("next_id() + next_id()")?.to(), Ok(3));
/// # Ok::<(), naux::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Mutable<F>(pub F);

/// Lets a [`HostFunction`] return an error of any type that displays. The script gets an `io` error
/// for a [`std::io::Error`], and a `value` error for others.
///
/// ```
/// let engine = naux::Engine::new();
/// engine.register("port", naux::Fallible(|text: &str| text.parse::<u16>()))?;
/// assert_eq!(engine.eval(r#"port("x")"#).unwrap_err().message(), "invalid digit found in string");
/// # Ok::<(), naux::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Fallible<F>(pub F);

/// Lets a [`HostFunction`] return a future, for which a [`Task`](crate::Task) waits. In any other
/// run, the call is an `io` error. [`Fallible`] goes around it, and [`Mutable`] inside.
#[derive(Clone, Copy, Debug)]
pub struct Async<F>(pub F);

impl<Signature, F, T: 'static> Callable<Async<Signature>> for Async<F>
where
    F: Callable<Signature, Output: Future<Output = T> + 'static>,
{
    type Output = T;
    const PARAMETERS: &'static [Takes] = F::PARAMETERS;
    const FITS: fn(Sealed, &[&Raw]) -> bool = F::FITS;

    fn into_body(self) -> impl Fn(Cursor) -> Result<T, Fault> + 'static {
        let body = self.0.into_body();
        move |cursor| cursor.runtime.0.wait(body(cursor)?)
    }
}

/// A closure with its parameters' conversions. No other crate can name it.
pub trait Callable<Signature>: Sized + 'static {
    type Output;
    const PARAMETERS: &'static [Takes];
    /// Whether the closure is the overload for some arguments.
    const FITS: fn(Sealed, &[&Raw]) -> bool;

    fn into_body(self) -> impl Fn(Cursor) -> Result<Self::Output, Fault> + 'static;

    fn arity() -> Arity {
        arity(Self::PARAMETERS)
    }

    /// `uncounted` is how many of the first arguments an error does not count.
    fn into_native(self, name: Name, uncounted: isize) -> NativeFunction
    where
        Self::Output: IntoValue,
    {
        let body = self.into_body();
        NativeFunction {
            name,
            arity: Self::arity(),
            body: Box::new(move |runtime, args| {
                let runtime = Sealed(runtime);
                body(Cursor { runtime, rest: args.iter_mut(), number: -uncounted })?
                    .into_raw(runtime)
            }),
        }
    }
}

impl<Signature, F, T, E> Callable<Fallible<Signature>> for Fallible<F>
where
    F: Callable<Signature, Output = Result<T, E>>,
    E: Display + 'static,
{
    type Output = Result<T, Error>;
    const PARAMETERS: &'static [Takes] = F::PARAMETERS;
    const FITS: fn(Sealed, &[&Raw]) -> bool = F::FITS;

    fn into_body(self) -> impl Fn(Cursor) -> Result<Self::Output, Fault> + 'static {
        let body = self.0.into_body();
        move |cursor| Ok(body(cursor)?.map_err(|error| script_error(&error)))
    }
}

/// One of naux's own errors stays as it is, so that a limit cannot be caught on its way through.
#[cold]
fn script_error<E: Display + 'static>(error: &E) -> Error {
    type Boxed = Box<dyn std::error::Error>;
    type SharedBoxed = Box<dyn std::error::Error + Send + Sync>;
    let any: &dyn std::any::Any = error;
    let known: Option<&dyn std::error::Error> = (any.downcast_ref::<Error>().map(|own| own as _))
        .or_else(|| any.downcast_ref::<std::io::Error>().map(|own| own as _))
        .or_else(|| any.downcast_ref::<Boxed>().map(|own| &**own))
        .or_else(|| any.downcast_ref::<SharedBoxed>().map(|own| &**own as _));
    let is_io = known.is_some_and(|known| known.is::<std::io::Error>());
    let kind = if is_io { ErrorKind::Io } else { ErrorKind::Value };
    let own = known.and_then(|known| known.downcast_ref::<Error>());
    own.cloned().unwrap_or_else(|| Error::new(kind, error.to_string()))
}

macro_rules! signature {
    ($($kind:ident)*) => {
        type Output = R;
        const PARAMETERS: &'static [Takes] = &[$($kind::TAKES),*];
        #[allow(unused_mut, unused_variables, reason = "there may be no parameter")]
        const FITS: fn(Sealed, &[&Raw]) -> bool = |runtime, args| {
            let mut args = args.iter();
            true $(&& (matches!($kind::TAKES, Takes::None) || args.next().is_none_or(|raw| $kind::fits(raw, runtime))))*
        };
    };
}

/// `()`, once the compiler has found all these markers. A bound on it waits for that, where one on
/// the closure would be refused at once if all that is known of that is an `impl Fn`.
macro_rules! once_known {
    () => { () };
    ($first:ident $($rest:ident)*) => { $first::Then<once_known!($($rest)*)> };
}

/// Calls a `Body` with what its parameters hold.
pub trait Invoke<Body, Signature, R> {
    fn invoke(body: Body, cursor: Cursor) -> Result<R, Fault>;
}

macro_rules! closures {
    ($(($($kind:ident $declared:ident $name:ident),*))+) => {$(
        impl<Body, R, $($kind: Parameter),*> Invoke<Body, ($($kind,)*), R> for ()
        where
            Body: FnOnce($($kind::Passed<'_>),*) -> R,
        {
            #[inline(always)]
            #[allow(unused_mut, unused_variables, reason = "there may be no parameter")]
            fn invoke(body: Body, mut cursor: Cursor) -> Result<R, Fault> {
                $(let mut $name = Some($kind::hold(&mut cursor)?);)*
                Ok(body($($kind::pass(&mut $name)),*))
            }
        }

        impl<Body, R, $($kind, $declared),*> Callable<fn($($kind),*) -> R> for Body
        where
            Body: Fn($($declared),*) -> R + 'static,
            $($kind: Parameter<Declared = $declared>, $declared: MarkedBy<$kind>,)*
            once_known!($($kind)*): for<'a> Invoke<&'a Body, ($($kind,)*), R>,
        {
            signature!($($kind)*);

            fn into_body(self) -> impl Fn(Cursor) -> Result<R, Fault> + 'static {
                #[inline(always)]
                move |cursor| <once_known!($($kind)*)>::invoke(&self, cursor)
            }
        }

        impl<Body, R, $($kind, $declared),*> Callable<Mutable<fn($($kind),*) -> R>> for Mutable<Body>
        where
            Body: FnMut($($declared),*) -> R + 'static,
            $($kind: Parameter<Declared = $declared>, $declared: MarkedBy<$kind>,)*
            once_known!($($kind)*): for<'a> Invoke<&'a mut Body, ($($kind,)*), R>,
        {
            signature!($($kind)*);

            fn into_body(self) -> impl Fn(Cursor) -> Result<R, Fault> + 'static {
                let body = RefCell::new(self.0);
                move |cursor| {
                    let mut body = body.try_borrow_mut().map_err(|_| is_running())?;
                    <once_known!($($kind)*)>::invoke(&mut *body, cursor)
                }
            }
        }
    )+};
}

#[cold]
fn is_running() -> Fault {
    Fault::value("this function of the host cannot be called while it is running")
}

closures! {
    ()
    (A DA a)
    (A DA a, B DB b)
    (A DA a, B DB b, C DC c)
    (A DA a, B DB b, C DC c, D DD d)
    (A DA a, B DB b, C DC c, D DD d, E DE e)
    (A DA a, B DB b, C DC c, D DD d, E DE e, F DF f)
    (A DA a, B DB b, C DC c, D DD d, E DE e, F DF f, G DG g)
    (A DA a, B DB b, C DC c, D DD d, E DE e, F DF f, G DG g, H DH h)
    (A DA a, B DB b, C DC c, D DD d, E DE e, F DF f, G DG g, H DH h, I DI i)
}
