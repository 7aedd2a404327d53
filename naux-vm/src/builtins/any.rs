//! Builtins that take any value.

use super::Reach::Reads;
use super::{Builtin, Family};
use crate::{Value, ops};

pub(super) static FAMILY: Family = Family {
    title: "Any value",
    builtins: &[
        Builtin::new(
            "len",
            "x?, ...",
            Reads,
            "The number of items or characters; 0 for what has none.",
            |_, args| Ok(args.first().map_or(0, ops::len).into()),
        ),
        Builtin::new(
            "to_text",
            "x?, ...",
            Reads,
            "The value as `!say` shows it.",
            |runtime, args| ops::to_text(runtime, args.first().unwrap_or(&Value::NULL)),
        ),
    ],
};
