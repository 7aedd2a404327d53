//! The panics that lowered code raises. Those of an index and a division come from the engine.

use naux::{Error, ErrorKind};
use naux_ext::{Fault, ops};

use super::integers;
use crate::diagnostics::coded;

naux_ext::builtins! {
    "op::fail_assertion" [0] Reads, as_operator => |_, _| Err(panic("R001", "the assertion is false".into()));
    "op::fail_cast" [2] Reads, as_operator => |runtime, args| {
        let (number, ty) = (ops::display(runtime.heap(), &args[0])?, ops::display(runtime.heap(), &args[1])?);
        Err(panic("R003", format!("{number} is outside the range of `{ty}`")))
    };
    "op::fail_range" [3] Reads, as_operator => |_, args| {
        let [start, end, len] = integers(args)?;
        Err(panic("R004", format!("{start}..{end} is no part of 0..{len}")))
    };
    "op::fail_full_table" [1] Reads, as_operator => |_, args| {
        let [capacity] = integers(args)?;
        Err(panic("R103", format!("the table is full: its capacity is {capacity}")))
    };
    "op::fail_stack" [0] Reads, as_operator => |_, _| Err(limit("R104", "the stack has no room for this call's variables".into()));
}

pub(super) fn panic(code: &'static str, message: String) -> Fault {
    let kind = if code == "R004" { ErrorKind::Index } else { ErrorKind::Value };
    coded(Error::new(kind, message), code).into()
}

/// One that NAUX cannot catch.
pub(super) fn limit(code: &'static str, message: String) -> Fault {
    coded(Error::new(ErrorKind::Limit, message), code).into()
}
