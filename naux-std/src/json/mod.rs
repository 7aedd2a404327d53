//! JSON. Both directions keep their own stack, so nesting costs no native stack.

mod read;
mod write;

use naux_ext::ops::expect_whole;
use naux_ext::{Result, Runtime, Value};

use super::arguments::{count, optional, text};

naux_ext::builtins! {
    /// The value of a JSON text, nested at most 1,000,000 deep. Numbers are read as by `to_number`.
    json_parse("text") Reads => |runtime, args| read::parse(runtime, text(&args[0])?);
    /// JSON with keys in insertion order: compact, or in lines that are indented by up to 10 spaces a level. NaN, infinity or a cycle is a `value` error.
    json_text("x, indent?") Reads => json_text;
}

/// Bounds the memory of the stacks.
const DEEPEST_NESTING: usize = 1_000_000;
/// As in JavaScript.
const WIDEST_INDENT: usize = 10;

fn json_text(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let indent =
        optional(args, 1).map_or(Ok(0), |indent| count(expect_whole(indent)?, "spaces"))?;
    write::text(runtime, &args[0], indent.min(WIDEST_INDENT))
}
