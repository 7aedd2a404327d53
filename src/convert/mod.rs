//! Rust values to script values and back.

/// The public half of a conversion that this crate makes without a [`Value`].
macro_rules! through_raw {
    (into) => {
        fn into_value(self, caller: &$crate::Caller) -> Result<$crate::Value, $crate::Error> {
            caller.value(self)
        }
    };
    (from) => {
        fn from_value(value: &$crate::Value) -> Result<Self, $crate::Error> {
            value.to()
        }
    };
}

mod collections;
mod scalars;

use std::ops::Deref;

use naux_vm::{Fault, Runtime, View};

pub use collections::Bytes;
pub(crate) use collections::{list_of, part, part_name};
pub(crate) use through_raw;

use crate::{Caller, Error, Value};

pub(crate) type Raw = naux_vm::Value;

/// The runtime, in a type that no other crate can name or make. So none can call or override the
/// hidden methods that take it, which would hand the runtime to safe code.
#[derive(Clone, Copy)]
pub struct Sealed<'a>(pub(crate) &'a Runtime);

impl Deref for Sealed<'_> {
    type Target = Runtime;

    #[inline(always)]
    fn deref(&self) -> &Runtime {
        self.0
    }
}

/// A type that a script can be given.
///
/// naux has it for `()`, `bool`, numbers, `char`, texts, [`Bytes`], `Option`, vectors, slices,
/// arrays, tuples and maps of such, [`Value`], [`Function`](crate::Function),
/// [`Serde`](crate::Serde), each [`HostType`](crate::HostType), and a `Result` with an [`Error`],
/// which is then raised.
///
/// ```
/// use naux::{Caller, Error, FromValue, IntoValue, Value};
///
/// #[derive(Debug, PartialEq)]
/// struct Span(u32, u32);
///
/// impl IntoValue for Span {
///     fn into_value(self, caller: &Caller) -> Result<Value, Error> {
///         caller.value(std::collections::BTreeMap::from([("from", self.0), ("to", self.1)]))
///     }
/// }
///
/// impl FromValue for Span {
///     fn from_value(value: &Value) -> Result<Self, Error> {
///         Ok(Self(value.get("from")?, value.get("to")?))
///     }
/// }
///
/// let engine = naux::Engine::new();
/// engine.set("span", Span(1, 2))?;
/// assert_eq!(engine.eval("{from: $span.to, to: 9}")?.to(), Ok(Span(2, 9)));
/// # Ok::<(), Error>(())
/// ```
pub trait IntoValue {
    /// The value in the caller's engine.
    ///
    /// # Errors
    ///
    /// A `value` error if it has no form there, or a `limit` error.
    fn into_value(self, caller: &Caller) -> Result<Value, Error>;

    #[doc(hidden)]
    fn into_raw(self, runtime: Sealed) -> Result<Raw, Fault>
    where
        Self: Sized,
    {
        let value = self.into_value(&Caller(runtime.0));
        value.map_err(|error| runtime.fault_from(error))?.raw_for(runtime.0)
    }
}

/// A type that a script's value can become. [`IntoValue`] has an example.
pub trait FromValue: Sized {
    /// Whether a last parameter of this type may be left out.
    #[doc(hidden)]
    const IS_OPTIONAL: bool = false;

    /// The Rust value.
    ///
    /// # Errors
    ///
    /// A `type` or `value` error if `value` has no such form.
    fn from_value(value: &Value) -> Result<Self, Error>;

    #[doc(hidden)]
    fn from_raw(raw: Raw, runtime: Sealed) -> Result<Self, Fault> {
        Self::from_value(&Value::new(raw, runtime.share()))
            .map_err(|error| runtime.fault_from(error))
    }

    /// Whether an overload with a parameter of this type is the one for `raw`.
    #[doc(hidden)]
    fn fits(raw: &Raw, runtime: Sealed) -> bool {
        Self::from_raw(raw.clone(), runtime).is_ok()
    }
}

impl<T: IntoValue> IntoValue for Option<T> {
    through_raw!(into);

    fn into_raw(self, runtime: Sealed) -> Result<Raw, Fault> {
        self.map_or(Ok(Raw::NULL), |value| value.into_raw(runtime))
    }
}

impl<T: IntoValue> IntoValue for Result<T, Error> {
    through_raw!(into);

    #[inline]
    fn into_raw(self, runtime: Sealed) -> Result<Raw, Fault> {
        self.map_err(|error| runtime.fault_from(error))?.into_raw(runtime)
    }
}

impl<T: FromValue> FromValue for Option<T> {
    const IS_OPTIONAL: bool = true;

    through_raw!(from);

    fn from_raw(raw: Raw, runtime: Sealed) -> Result<Self, Fault> {
        (!matches!(raw.view(), View::Null)).then(|| T::from_raw(raw, runtime)).transpose()
    }
}
