//! TOML.

use naux_ext::ops::expect_map;
use naux_ext::{Fault, Result, Runtime, Value};
use naux_ir::suggest::excerpt;
use toml::de::{DeTable, DeValue};

use crate::arguments::text;
use crate::scratch::Scratch;

naux_ext::builtins! {
    /// The map that a TOML text of at most 16 MiB describes, with keys in its order and dates as texts.
    toml_parse("text") Reads => parse;
}

/// The parser cannot be interrupted, and takes about a second for this much.
const LONGEST: usize = 16 << 20;
/// More than the parser keeps for a token, or for the value or table that it starts.
const BYTES_PER_TOKEN: usize = 256;

fn parse(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let text = text(&args[0])?;
    if text.len() > LONGEST {
        return Err(Fault::limit(format!("a TOML text may have at most {} MiB", LONGEST >> 20)));
    }
    let tokens = text
        .as_bytes()
        .chunk_by(|a, b| a.is_ascii_alphanumeric() && b.is_ascii_alphanumeric() || !b.is_ascii())
        .count();
    let mut scratch = Scratch::new(runtime);
    scratch.reserve::<u8>(text.len() + tokens * BYTES_PER_TOKEN)?;
    runtime.meter.steps(text.len())?;
    let table = DeTable::parse(text)
        .map_err(|error| fault(text, error.span().unwrap_or_default().start, error.message()))?;
    convert(runtime, text, &DeValue::Table(table.into_inner()), 0)
}

fn fault(text: &str, offset: usize, problem: &str) -> Fault {
    let (before, after) = text.split_at(text.floor_char_boundary(offset));
    let start = before.rsplit('\n').next().unwrap_or_default();
    let (line, column) = (before.matches('\n').count() + 1, start.chars().count() + 1);
    let found = after.lines().next().filter(|rest| !rest.is_empty());
    let found = found.map(|rest| format!(", at {:?}", excerpt(rest))).unwrap_or_default();
    Fault::value(format!("bad TOML at line {line}, column {column}: {problem}{found}"))
}

/// The parser bounds how deep values nest.
fn convert(runtime: &Runtime, text: &str, value: &DeValue, offset: usize) -> Result<Value> {
    let heap = runtime.heap();
    let too_large = || fault(text, offset, "the number does not fit in 64 bits");
    let inner = |value: &toml::Spanned<DeValue>| {
        convert(runtime, text, value.get_ref(), value.span().start)
    };
    match value {
        DeValue::String(text) => heap.text(text),
        DeValue::Integer(int) => {
            i64::from_str_radix(int.as_str(), int.radix()).map(Value::from).map_err(|_| too_large())
        }
        DeValue::Float(float) => {
            float.as_str().parse::<f64>().map(Value::from).map_err(|_| too_large())
        }
        DeValue::Boolean(truth) => Ok((*truth).into()),
        DeValue::Datetime(time) => heap.text(&time.to_string()),
        DeValue::Array(items) => heap.try_list_from(items.iter().map(inner)),
        DeValue::Table(table) => {
            let map = heap.map()?;
            for (key, value) in table {
                expect_map(&map)?.insert(&heap.key(key.get_ref())?, inner(value)?)?;
            }
            Ok(map)
        }
    }
}
