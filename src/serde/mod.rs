//! Conversions through serde. Structs are maps, and enums are tagged as in `serde_json`.

mod from_value;
mod into_value;

use std::fmt;

use naux_vm::Fault;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::convert::{Raw, Sealed, through_raw};
use crate::{FromValue, IntoValue};

/// Serde recurses, and a script's value may contain itself, so nesting has a cap.
const DEEPEST: u32 = 128;

/// Passes any serde type to or from a script, as a copy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Serde<T>(pub T);

impl<T: Serialize> IntoValue for Serde<T> {
    through_raw!(into);

    fn into_raw(self, runtime: Sealed) -> Result<Raw, Fault> {
        self.0.serialize(into_value::Writer { runtime, depth: 0 }).map_err(|failure| failure.0)
    }
}

impl<T: DeserializeOwned> FromValue for Serde<T> {
    through_raw!(from);

    fn from_raw(raw: Raw, _: Sealed) -> Result<Self, Fault> {
        T::deserialize(from_value::Reader { raw, depth: 0 }).map(Self).map_err(|failure| failure.0)
    }
}

fn deeper(depth: u32) -> Result<u32, Failure> {
    if depth >= DEEPEST {
        return Err(Fault::value(format!(
            "the value contains itself or is nested more than {DEEPEST} deep"
        ))
        .into());
    }
    Ok(depth + 1)
}

/// A fault as serde's error type.
#[derive(Debug)]
struct Failure(Fault);

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self(fault)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:?}", self.0)
    }
}

impl std::error::Error for Failure {}

impl serde::ser::Error for Failure {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self(Fault::value(message.to_string()))
    }
}

impl serde::de::Error for Failure {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self(Fault::value(message.to_string()))
    }

    fn invalid_type(got: serde::de::Unexpected, expected: &dyn serde::de::Expected) -> Self {
        Self(Fault::new(crate::ErrorKind::Type, format!("expected {expected}, but got {got}")))
    }
}
