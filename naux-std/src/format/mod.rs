//! The patterns of `format`.

mod field;
mod fixed_point;

use naux_ext::{Fault, Result, Runtime, Value, ops};
use naux_ir::suggest::excerpt;

use crate::output::Output;
use field::Field;

pub(super) fn format(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let mut rest = ops::expect_text(&args[0])?.as_str();
    let values = &args[1..];
    let mut out = Output::new(runtime);
    let mut field_count = 0;
    while let Some(start) = rest.bytes().position(|byte| matches!(byte, b'{' | b'}')) {
        out.push(&rest[..start])?;
        if let Some(after) = rest[start..].strip_prefix("{}") {
            if let Some(value) = values.get(field_count) {
                write_plain(&mut out, value)?;
            }
            field_count += 1;
            rest = after;
            continue;
        }
        let (brace, after) = rest[start..].split_at(1);
        if let Some(after) = after.strip_prefix(brace) {
            out.push(brace)?;
            rest = after;
            continue;
        }
        let (inside, after) =
            split_at_byte(after, b'}').filter(|_| brace == "{").ok_or_else(|| {
                Fault::value(format!(
                    "the pattern has a lone `{brace}`; `{brace}{brace}` writes one"
                ))
            })?;
        let field = Field::parse(inside).ok_or_else(|| {
            let examples = "`{}`, `{:.3}`, `{:<8}`, `{:*^9}`, `{:>+12,.2}` or `{:08x}`";
            Fault::value(format!("`{{{}}}` is not a field like {examples}", excerpt(inside)))
        })?;
        if let Some(value) = values.get(field_count) {
            field.write(&mut out, value)?;
        }
        field_count += 1;
        rest = after;
    }
    if field_count != values.len() {
        let (plural, count) = (if field_count == 1 { "" } else { "s" }, values.len());
        let message = format!("the pattern takes {field_count} value{plural}, but got {count}");
        return Err(Fault::value(message));
    }
    out.push(rest)?;
    out.finish()
}

/// Writes the field `{}`, for the work that [`Field::write`] counts with its empty paddings.
#[inline(always)]
fn write_plain(out: &mut Output, value: &Value) -> Result<()> {
    out.push_displayed(value)?;
    out.count_empty_pieces(2 + usize::from(value.as_number().is_some()))
}

/// As `split_once` for an ASCII character, without setting up a search for so few bytes.
#[inline]
fn split_at_byte(text: &str, ascii: u8) -> Option<(&str, &str)> {
    let offset = text.bytes().position(|byte| byte == ascii)?;
    Some((&text[..offset], &text[offset + 1..]))
}
