//! The patterns of `format`: `{}`, or `{:` `<` or `>`, `0`, width, `.`precision `}`, each optional.

use std::borrow::Cow;

use naux_ir::number::Number;
use naux_ir::suggest::excerpt;

use super::fixed_point::FixedPoint;
use super::output::Output;
use naux_ext::{Fault, Result, Runtime, Value, ops};

/// Every float's decimal expansion has ended by here. Rust panics on far larger precisions.
const MOST_DECIMALS: usize = 1074;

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
            let examples = "`{}`, `{:.3}`, `{:8}`, `{:<8}`, `{:>8.2}` or `{:08}`";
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

struct Field {
    /// If the pattern does not say, numbers go to the right and all else to the left.
    to_right: Option<bool>,
    pads_with_zeros: bool,
    width: usize,
    precision: Option<usize>,
}

impl Field {
    fn parse(inside: &str) -> Option<Self> {
        let options = inside.strip_prefix(':')?;
        let sizes = options.strip_prefix(['<', '>']);
        let to_right = sizes.map(|_| options.starts_with('>'));
        let sizes = sizes.unwrap_or(options);
        let (width, precision) = match split_at_byte(sizes, b'.') {
            Some((_, "")) => return None,
            Some((width, precision)) => (width, Some(size(precision)?)),
            None => (sizes, None),
        };
        let pads_with_zeros = width.starts_with('0');
        Some(Self { to_right, pads_with_zeros, width: size(width)?, precision })
    }

    fn write(&self, out: &mut Output, value: &Value) -> Result<()> {
        let (number, mut digits) = (value.as_number(), itoa::Buffer::new());
        let mut fixed_point = FixedPoint::default();
        let (shown, trailing_zeros) = match (number, self.precision) {
            (Some(number), Some(precision)) => {
                let (float, decimals) = (number.to_float(), precision.min(MOST_DECIMALS));
                let zeros = if float.is_finite() { precision - decimals } else { 0 };
                let quickly = fixed_point.format(float, decimals).map(Cow::Borrowed);
                (quickly.unwrap_or_else(|| format!("{float:.decimals$}").into()), zeros)
            }
            (Some(Number::Int(int)), None) => (Cow::Borrowed(digits.format(int)), 0),
            _ => (ops::display_borrowed(out.runtime.heap(), value)?, 0),
        };
        let most_chars = self.precision.filter(|_| number.is_none());
        let cut = most_chars.and_then(|most| shown.char_indices().nth(most));
        let shown = cut.map_or(&*shown, |(end, _)| &shown[..end]);
        let chars = if number.is_some() { shown.len() } else { shown.chars().count() };
        let padding = self.width.saturating_sub(chars).saturating_sub(trailing_zeros);

        let mut padding_after = 0;
        if self.pads_with_zeros && number.is_some() {
            let (sign, digits) = shown.split_at(usize::from(shown.starts_with('-')));
            out.push(sign)?;
            out.repeat('0', padding)?;
            out.push(digits)?;
        } else if self.to_right.unwrap_or(number.is_some()) {
            out.repeat(' ', padding)?;
            out.push(shown)?;
        } else {
            out.push(shown)?;
            padding_after = padding;
        }
        out.repeat('0', trailing_zeros)?;
        out.repeat(' ', padding_after)
    }
}

/// The value of some digits. One that is too large is left for the memory limit to refuse.
fn size(digits: &str) -> Option<usize> {
    digits.bytes().try_fold(0_usize, |size, digit| {
        Some(size.saturating_mul(10).saturating_add(char::from(digit).to_digit(10)? as usize))
    })
}

/// As `split_once` for an ASCII character, without setting up a search for so few bytes.
#[inline]
fn split_at_byte(text: &str, ascii: u8) -> Option<(&str, &str)> {
    let offset = text.bytes().position(|byte| byte == ascii)?;
    Some((&text[..offset], &text[offset + 1..]))
}
