//! JSON. Both directions keep their own stack, so nesting costs no native stack.

mod read;
mod write;

use super::arguments::text;

naux_ext::builtins! {
    /// The value of a JSON text, nested at most 1,000,000 deep. Numbers are read as by `to_number`.
    json_parse("text") Reads => |runtime, args| read::parse(runtime, text(&args[0])?);
    /// Compact JSON, with keys in insertion order. NaN, infinity or a cycle is a `value` error.
    json_text("x") Reads => |runtime, args| write::text(runtime, &args[0]);
}

/// Bounds the memory of the stacks.
const DEEPEST_NESTING: usize = 1_000_000;
