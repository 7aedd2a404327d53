//! A field: `:`, and then any of a fill with `<`, `>` or `^`; `+`; `0`; a width; `,`; a precision;
//! and `x`, `b` or `e`, in this order.

use std::borrow::Cow;

use naux_ext::{Fault, Result, Value, ops};
use naux_ir::number::Number;

use super::fixed_point::FixedPoint;
use crate::output::Output;

/// Every float's decimal expansion has ended by here. Rust panics on far larger precisions.
const MOST_DECIMALS: usize = 1074;
const USUAL_DECIMALS_BEFORE_EXPONENT: usize = 6;
const GROUP: usize = 3;

#[derive(Default)]
pub(super) struct Field {
    fill: Option<char>,
    /// Without one, numbers go to the right and all else to the left.
    alignment: Option<u8>,
    shows_plus: bool,
    pads_with_zeros: bool,
    width: usize,
    groups_thousands: bool,
    precision: Option<usize>,
    notation: Option<u8>,
}

/// A number as it is shown: `digits`, so many zeros, and `exponent`.
struct Numeral<'a> {
    digits: Cow<'a, str>,
    zeros: usize,
    exponent: String,
}

/// Takes the first byte if it is one of these.
#[inline(always)]
fn take(rest: &mut &str, wanted: &[u8]) -> Option<u8> {
    let first = rest.bytes().next().filter(|first| wanted.contains(first))?;
    *rest = &rest[1..];
    Some(first)
}

/// Takes digits. A size that is too large is left for the memory limit to refuse.
#[inline(always)]
fn take_size(rest: &mut &str) -> Option<usize> {
    let digits;
    (digits, *rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    let values = digits.bytes().map(|digit| usize::from(digit - b'0'));
    values.reduce(|size, digit| size.saturating_mul(10).saturating_add(digit))
}

impl Field {
    pub fn parse(inside: &str) -> Option<Self> {
        let (rest, mut field) = (&mut inside.strip_prefix(':')?, Self::default());
        let mut characters = rest.chars();
        if let (Some(fill), [b'<' | b'>' | b'^', ..]) =
            (characters.next(), characters.as_str().as_bytes())
        {
            (field.fill, *rest) = (Some(fill), characters.as_str());
        }
        field.alignment = take(rest, b"<>^");
        field.shows_plus = take(rest, b"+").is_some();
        field.pads_with_zeros = take(rest, b"0").is_some() && field.fill.is_none();
        field.width = take_size(rest).unwrap_or(0);
        field.groups_thousands = take(rest, b",").is_some();
        if take(rest, b".").is_some() {
            field.precision = Some(take_size(rest)?);
        }
        field.notation = take(rest, b"xbe");
        let is_in_conflict = matches!(field.notation, Some(b'x' | b'b'))
            && (field.groups_thousands || field.precision.is_some());
        (rest.is_empty() && !is_in_conflict).then_some(field)
    }

    pub fn write(&self, out: &mut Output, value: &Value) -> Result<()> {
        if let Some(number) = value.as_number() {
            let (mut integer, mut fixed_point) = (itoa::Buffer::new(), FixedPoint::default());
            return self.write_numeral(out, &self.numeral(number, &mut integer, &mut fixed_point)?);
        }
        if self.shows_plus || self.groups_thousands || self.notation.is_some() {
            return Err(Fault::wrong_type(
                "a number for a field with `+`, `,`, `x`, `b` or `e`",
                value,
            ));
        }
        let shown = ops::display_borrowed(out.runtime.heap(), value)?;
        let cut = self.precision.and_then(|most| shown.char_indices().nth(most));
        let shown = cut.map_or(&*shown, |(end, _)| &shown[..end]);
        self.pad(out, shown.chars().count(), b'<', |out| out.push(shown))
    }

    #[inline(always)]
    fn pad(
        &self,
        out: &mut Output,
        chars: usize,
        usual: u8,
        write: impl FnOnce(&mut Output) -> Result<()>,
    ) -> Result<()> {
        let (padding, fill) = (self.width.saturating_sub(chars), self.fill.unwrap_or(' '));
        let before = match self.alignment.unwrap_or(usual) {
            b'<' => 0,
            b'^' => padding / 2,
            _ => padding,
        };
        out.repeat(fill, before)?;
        write(out)?;
        out.repeat(fill, padding - before)
    }

    #[inline(always)]
    fn numeral<'a>(
        &self,
        number: Number,
        integer: &'a mut itoa::Buffer,
        fixed_point: &'a mut FixedPoint,
    ) -> Result<Numeral<'a>> {
        let (float, mut exponent) = (number.to_float(), String::new());
        let precision = self.precision.or(self
            .notation
            .filter(|&notation| notation == b'e')
            .map(|_| USUAL_DECIMALS_BEFORE_EXPONENT));
        let decimals = precision.unwrap_or(0).min(MOST_DECIMALS);
        let digits = match (self.notation, precision, number) {
            (None, None, Number::Int(int)) => integer.format(int).into(),
            (None, None, _) => number.to_string().into(),
            (None, Some(_), _) => fixed_point
                .format(float, decimals)
                .map_or_else(|| format!("{float:.decimals$}").into(), Cow::Borrowed),
            (Some(b'e'), ..) => {
                let whole = format!("{float:.decimals$e}");
                let (mantissa, power) = whole.split_once('e').unwrap_or((&whole, ""));
                exponent =
                    power.parse().map(|power: i32| format!("e{power:+03}")).unwrap_or_default();
                mantissa.to_owned().into()
            }
            (Some(radix), ..) => {
                let int = ops::expect_whole(&number.into())?;
                let (sign, size) = (if int < 0 { "-" } else { "" }, int.unsigned_abs());
                if radix == b'x' { format!("{sign}{size:x}") } else { format!("{sign}{size:b}") }
                    .into()
            }
        };
        let zeros =
            precision.filter(|_| float.is_finite()).map_or(0, |precision| precision - decimals);
        Ok(Numeral { digits, zeros, exponent })
    }

    #[inline(always)]
    fn write_numeral(
        &self,
        out: &mut Output,
        Numeral { digits, zeros, exponent }: &Numeral,
    ) -> Result<()> {
        let (sign, digits) = digits.split_at(usize::from(digits.starts_with('-')));
        let sign = if sign.is_empty() && self.shows_plus { "+" } else { sign };
        let grouped = if self.groups_thousands {
            digits.bytes().take_while(u8::is_ascii_digit).count()
        } else {
            0
        };
        let chars =
            (sign.len() + digits.len() + grouped.saturating_sub(1) / GROUP + exponent.len())
                .saturating_add(*zeros);
        let leading = if self.pads_with_zeros { self.width.saturating_sub(chars) } else { 0 };
        self.pad(out, chars + leading, b'>', |out| {
            if !sign.is_empty() {
                out.push(sign)?;
            }
            if grouped > 0 {
                write_grouped(out, &digits[..grouped], leading)?;
            } else if leading > 0 {
                out.repeat('0', leading)?;
            }
            out.push(&digits[grouped..])?;
            out.repeat('0', *zeros)?;
            if exponent.is_empty() { Ok(()) } else { out.push(exponent) }
        })
    }
}

/// Writes digits with commas, after zeros and commas that take at least `leading` characters.
fn write_grouped(out: &mut Output, digits: &str, leading: usize) -> Result<()> {
    let chars = (digits.len() + (digits.len() - 1) / GROUP).saturating_add(leading);
    out.reserve(chars)?;
    let count = chars - (chars - 1) / (GROUP + 1);
    for place in (0..count).rev() {
        out.push(digits.len().checked_sub(place + 1).map_or("0", |at| &digits[at..=at]))?;
        if place > 0 && place % GROUP == 0 {
            out.push(",")?;
        }
    }
    Ok(())
}
