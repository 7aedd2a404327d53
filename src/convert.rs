//! Rust values to script values and back.

use naux_vm::{Fault, Runtime, View, ops};

use crate::{Error, Function, Value};

type Raw = naux_vm::Value;

/// No other crate can name it, so none can implement a trait with a constant of this type. Those
/// traits would hand the runtime to safe code.
#[derive(Debug)]
pub struct Sealed;

/// A type that a script can be given: `()`, `bool`, integers, floats, `char`, `&str`, `String`,
/// `Option` and `Vec` of such, [`Value`], [`Function`], [`Serde`](crate::Serde), and a `Result`
/// with an [`Error`], which is then raised. Only this crate implements it.
pub trait IntoValue {
    #[doc(hidden)]
    const SEALED: Sealed;

    #[doc(hidden)]
    fn into_raw(self, runtime: &Runtime) -> Result<Raw, Fault>;
}

/// A type that a script's value can become: those of [`IntoValue`] but `&str` and `Result`.
/// `()` takes any value, and an integer type takes a whole float. Only this crate implements it.
pub trait FromValue: Sized {
    #[doc(hidden)]
    const SEALED: Sealed;

    #[doc(hidden)]
    fn from_raw(raw: Raw, runtime: &Runtime) -> Result<Self, Fault>;
}

macro_rules! convert {
    (into $($kind:ty),+: |$value:pat_param, $runtime:pat_param| $body:expr) => {$(
        impl IntoValue for $kind {
            const SEALED: Sealed = Sealed;

            #[inline]
            fn into_raw(self, $runtime: &Runtime) -> Result<Raw, Fault> {
                let $value = self;
                $body
            }
        }
    )+};
    (from $($kind:ty),+: |$raw:pat_param, $runtime:pat_param| $body:expr) => {$(
        impl FromValue for $kind {
            const SEALED: Sealed = Sealed;

            #[inline]
            fn from_raw($raw: Raw, $runtime: &Runtime) -> Result<Self, Fault> {
                $body
            }
        }
    )+};
}

convert!(into (): |(), _| Ok(Raw::NULL));
convert!(into bool, char, f64: |value, _| Ok(value.into()));
convert!(into f32: |float, _| Ok(f64::from(float).into()));
convert!(into i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize: |int, _| fit::<_, i64>(int).map(Raw::from));
convert!(into &str, String, &String: |text, runtime| runtime.heap().text(text.as_ref()));
convert!(into Value, &Value: |value, runtime| value.raw_for(runtime));
convert!(into Function, &Function: |function, runtime| function.0.raw_for(runtime));

convert!(from (): |_, _| Ok(()));
convert!(from bool: |raw, _| match raw.view() {
    View::Bool(bool) => Ok(bool),
    _ => Err(Fault::wrong_type("a bool", &raw)),
});
convert!(from char: |raw, _| {
    ops::expect_text(&raw)?.parse().map_err(|_| Fault::value("expected a text of one character"))
});
convert!(from f32, f64: |raw, _| Ok(ops::expect_number(&raw)?.to_float() as Self));
convert!(from i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize: |raw, _| fit(ops::expect_whole(&raw)?));
convert!(from String: |raw, _| Ok(ops::expect_text(&raw)?.to_string()));
convert!(from Value: |raw, runtime| Ok(Self::new(raw, runtime.share())));
convert!(from Function: |raw, runtime| match raw.type_name() {
    "fn" => Value::from_raw(raw, runtime).map(Self),
    _ => Err(Fault::wrong_type("a function", &raw)),
});

#[inline]
fn fit<T: Copy + std::fmt::Display, U: TryFrom<T>>(int: T) -> Result<U, Fault> {
    U::try_from(int)
        .map_err(|_| Fault::value(format!("{int} does not fit in {}", std::any::type_name::<U>())))
}

impl<T: IntoValue> IntoValue for Option<T> {
    const SEALED: Sealed = Sealed;

    fn into_raw(self, runtime: &Runtime) -> Result<Raw, Fault> {
        self.map_or(Ok(Raw::NULL), |value| value.into_raw(runtime))
    }
}

impl<T: IntoValue> IntoValue for Vec<T> {
    const SEALED: Sealed = Sealed;

    fn into_raw(self, runtime: &Runtime) -> Result<Raw, Fault> {
        runtime.heap().try_list_from(self.into_iter().map(|item| item.into_raw(runtime)))
    }
}

impl<T: IntoValue> IntoValue for Result<T, Error> {
    const SEALED: Sealed = Sealed;

    #[inline]
    fn into_raw(self, runtime: &Runtime) -> Result<Raw, Fault> {
        self?.into_raw(runtime)
    }
}

impl<T: FromValue> FromValue for Option<T> {
    const SEALED: Sealed = Sealed;

    fn from_raw(raw: Raw, runtime: &Runtime) -> Result<Self, Fault> {
        (!matches!(raw.view(), View::Null)).then(|| T::from_raw(raw, runtime)).transpose()
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    const SEALED: Sealed = Sealed;

    fn from_raw(raw: Raw, runtime: &Runtime) -> Result<Self, Fault> {
        ops::expect_list(&raw)?.iter().map(|item| T::from_raw(item, runtime)).collect()
    }
}
