//! Conversions of values that have no parts.

use std::borrow::Cow;

use naux_vm::{Fault, View, ops};

use super::{FromValue, IntoValue, Raw, Sealed};
use crate::{Function, Value};

macro_rules! convert {
    (into $($kind:ty),+: |$value:pat_param, $runtime:pat_param| $body:expr) => {$(
        impl IntoValue for $kind {
            through_raw!(into);

            #[inline]
            fn into_raw(self, $runtime: Sealed) -> Result<Raw, Fault> {
                let $value = self;
                $body
            }
        }
    )+};
    (from $($kind:ty),+: |$raw:pat_param, $runtime:pat_param| $body:expr, if $fits:expr) => {$(
        impl FromValue for $kind {
            through_raw!(from);

            #[inline]
            fn from_raw($raw: Raw, $runtime: Sealed) -> Result<Self, Fault> {
                $body
            }

            #[inline]
            fn fits($raw: &Raw, _: Sealed) -> bool {
                $fits
            }
        }
    )+};
}

convert!(into (): |(), _| Ok(Raw::NULL));
convert!(into bool, char, f64: |value, _| Ok(value.into()));
convert!(into f32: |float, _| Ok(f64::from(float).into()));
convert!(into i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize: |int, _| fit::<_, i64>(int).map(Raw::from));
convert!(into &str, String, &String, Cow<'_, str>: |text, runtime| runtime.heap().text(text.as_ref()));
convert!(into Value, &Value: |value, runtime| value.raw_for(&runtime));
convert!(into Function, &Function: |function, runtime| function.0.raw_for(&runtime));

convert!(from (): |_, _| Ok(()), if true);
convert!(from bool: |raw, _| match raw.view() {
    View::Bool(bool) => Ok(bool),
    _ => Err(Fault::wrong_type("a bool", &raw)),
}, if matches!(raw.view(), View::Bool(_)));
convert!(from char: |raw, _| {
    ops::expect_text(&raw)?.parse().map_err(|_| Fault::value("expected a text of one character"))
}, if raw.as_str().is_some_and(|text| text.parse::<char>().is_ok()));
convert!(from f32, f64: |raw, _| Ok(ops::expect_number(&raw)?.to_float() as Self), if raw.as_number().is_some());
convert!(from i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize: |raw, _| {
    fit(ops::expect_whole(&raw)?)
}, if raw.as_number().is_some_and(|number| number.whole().is_some()));
convert!(from String: |raw, _| Ok(ops::expect_text(&raw)?.to_string()), if raw.as_str().is_some());
convert!(from Function: |raw, runtime| match raw.type_name() {
    "fn" => Value::from_raw(raw, runtime).map(Self),
    _ => Err(Fault::wrong_type("a function", &raw)),
}, if raw.type_name() == "fn");

impl FromValue for Value {
    through_raw!(from);

    #[inline]
    fn from_raw(raw: Raw, runtime: Sealed) -> Result<Self, Fault> {
        Ok(Self::new(raw, runtime.share()))
    }
}

#[inline]
fn fit<T: Copy + std::fmt::Display, U: TryFrom<T>>(int: T) -> Result<U, Fault> {
    U::try_from(int)
        .map_err(|_| Fault::value(format!("{int} does not fit in {}", std::any::type_name::<U>())))
}
