//! `sprintf`, which is Go's, and Go's plain form of a value.

use naux_ext::{Result, Runtime, Value};
use naux_ir::number::Number;

use super::arguments::{items, steps, string};
use crate::values::{Datum, UNDEFINED, deeper, is_undefined, sorted_entries};

/// Go takes no larger width or precision.
const LARGEST_SIZE: usize = 1_000_000;
/// Every float's decimal expansion has ended by here, and Rust panics on far larger precisions.
const MOST_DECIMALS: usize = 1100;

/// `%` with its flags, width, precision and verb.
#[derive(Clone, Copy, Default)]
struct Field<'a> {
    flags: &'a str,
    width: usize,
    precision: Option<usize>,
    verb: char,
}

struct Printer<'a> {
    runtime: &'a Runtime,
    out: String,
}

pub(super) fn sprintf(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let values = match args.get(1) {
        Some(values) if is_undefined(values) => return Ok(UNDEFINED),
        Some(values) => items(runtime, values)?.collect::<Result<Vec<_>>>()?,
        None => Vec::new(),
    };
    if values.iter().any(is_undefined) {
        return Ok(UNDEFINED);
    }
    let (mut printer, mut values) = (Printer { runtime, out: String::new() }, values.iter());
    let mut rest = string(&args[0])?;
    while let Some((before, after)) = rest.split_once('%') {
        printer.out += before;
        let field;
        (field, rest) = Field::parse(after);
        match field {
            None => printer.out += "%!(NOVERB)",
            Some(Field { verb: '%', .. }) => printer.out.push('%'),
            Some(field) => match values.next() {
                Some(value) => printer.value(field, value, true, 0)?,
                None => printer.out += &format!("%!{}(MISSING)", field.verb),
            },
        }
    }
    printer.out += rest;
    let surplus = values.len();
    for (index, value) in values.enumerate() {
        printer.out += if index == 0 { "%!(EXTRA " } else { ", " };
        printer.typed(Field::default(), value, true, 0)?;
    }
    printer.out += if surplus > 0 { ")" } else { "" };
    runtime.heap().text(&printer.out)
}

/// What `%v` gives, with every number as a float.
pub(super) fn plain_text(runtime: &Runtime, value: &Value) -> Result<String> {
    let mut printer = Printer { runtime, out: String::new() };
    printer.value(Field { verb: 'v', ..Field::default() }, value, false, 0)?;
    Ok(printer.out)
}

impl<'a> Field<'a> {
    /// Reads what follows a `%`, and gives the rest too.
    fn parse(text: &'a str) -> (Option<Self>, &'a str) {
        let run = |text: &'a str, signs: &str| {
            text.split_at(text.find(|c| !signs.contains(c)).unwrap_or(text.len()))
        };
        let size = |text| {
            let (digits, rest) = run(text, "0123456789");
            (digits.parse().unwrap_or(0).min(LARGEST_SIZE), rest)
        };
        let (flags, rest) = run(text, "+-# 0");
        let (width, rest) = size(rest);
        let decimals = rest.strip_prefix('.').map(size);
        let mut rest = decimals.map_or(rest, |(_, rest)| rest).chars();
        let precision = decimals.map(|(precision, _)| precision);
        (rest.next().map(|verb| Self { flags, width, precision, verb }), rest.as_str())
    }

    fn sign(self, is_negative: bool) -> &'static str {
        let wanted = ["+", " "].into_iter().find(|sign| self.flags.contains(sign));
        if is_negative { "-" } else { wanted.unwrap_or_default() }
    }

    /// The sign or prefix and the body, unless the verb does not fit an integer.
    fn integer(self, integer: i64) -> Option<(String, String)> {
        let size = integer.unsigned_abs();
        let (prefix, digits) = match self.verb {
            'd' | 'v' => ("", size.to_string()),
            'x' => ("0x", format!("{size:x}")),
            'X' => ("0X", format!("{size:X}")),
            'o' => ("0", format!("{size:o}")),
            'b' => ("0b", format!("{size:b}")),
            'c' => {
                let character = u32::try_from(integer).ok().and_then(char::from_u32);
                return Some((
                    String::new(),
                    character.unwrap_or(char::REPLACEMENT_CHARACTER).into(),
                ));
            }
            _ => return None,
        };
        let zeros = "0".repeat(self.precision.unwrap_or(0).saturating_sub(digits.len()));
        let prefix = if self.flags.contains('#') { prefix } else { "" };
        Some((self.sign(integer < 0).to_owned() + prefix, zeros + &digits))
    }

    fn float(self, float: f64) -> Option<(String, String)> {
        let (size, precision) =
            (float.abs(), self.precision.map(|digits| digits.min(MOST_DECIMALS)));
        let body = match self.verb {
            'f' | 'F' | 'e' | 'E' | 'g' | 'G' | 'v' if !float.is_finite() => {
                let body = if float.is_nan() {
                    "NaN"
                } else if float < 0.0 {
                    "-Inf"
                } else {
                    "+Inf"
                };
                return Some((String::new(), body.into()));
            }
            'f' | 'F' => format!("{size:.*}", precision.unwrap_or(6)),
            'e' | 'E' => with_long_exponent(&format!("{size:.*e}", precision.unwrap_or(6))),
            'g' | 'G' | 'v' => general(size, precision),
            _ => return None,
        };
        let body = if self.verb.is_uppercase() { body.to_uppercase() } else { body };
        Some((self.sign(float.is_sign_negative()).into(), body))
    }

    fn text(self, text: &str) -> Option<String> {
        let end = self.precision.and_then(|most| text.char_indices().nth(most));
        let text = end.map_or(text, |(end, _)| &text[..end]);
        Some(match self.verb {
            's' | 'v' => text.into(),
            'q' => format!("{text:?}"),
            'x' => text.bytes().map(|byte| format!("{byte:02x}")).collect(),
            'X' => text.bytes().map(|byte| format!("{byte:02X}")).collect(),
            _ => return None,
        })
    }
}

/// Rust's `1.5e6` as Go's `1.5e+06`.
fn with_long_exponent(text: &str) -> String {
    let (digits, exponent) = text.split_once('e').unwrap_or_default();
    format!("{digits}e{:+03}", exponent.parse().unwrap_or(0))
}

/// `%g`: so many digits, or the fewest that tell the float apart, with an exponent where it is shorter.
fn general(size: f64, digits: Option<usize>) -> String {
    let digits = digits.map(|digits| digits.max(1));
    let rounded =
        digits.map_or(size, |digits| format!("{size:.*e}", digits - 1).parse().unwrap_or(size));
    let is_plain =
        rounded == 0.0 || (1e-4..10_f64.powi(digits.unwrap_or(6) as i32)).contains(&rounded);
    if is_plain { rounded.to_string() } else { with_long_exponent(&format!("{rounded:e}")) }
}

impl Printer<'_> {
    /// With `may_be_integer`, a whole number is one, as `sprintf`'s own arguments are.
    fn value(
        &mut self,
        field: Field,
        value: &Value,
        may_be_integer: bool,
        depth: usize,
    ) -> Result<()> {
        self.runtime.meter.steps(steps(value) + field.width)?;
        self.runtime.heap().check_room(self.out.len())?;
        let unsigned = |body: Option<String>| body.map(|body| (String::new(), body));
        let shown = match Datum::of(value) {
            Datum::Number(number) => match Number::Float(number).whole().filter(|_| may_be_integer)
            {
                Some(integer) => field.integer(integer),
                None => field.float(number),
            },
            Datum::String(text) => unsigned(field.text(text)),
            Datum::Bool(bool) => {
                unsigned(matches!(field.verb, 't' | 'v').then(|| bool.to_string()))
            }
            Datum::Array(array) => {
                return self.collection(field, "[", array.iter().map(|item| (None, item)), depth);
            }
            Datum::Object(object) => {
                let entries =
                    sorted_entries(object).into_iter().map(|(key, item)| (Some(key), item));
                return self.collection(field, "map[", entries, depth);
            }
            Datum::Undefined | Datum::Null | Datum::Lambda => {
                unsigned((field.verb == 'v').then(|| "<nil>".into()))
            }
        };
        let Some((sign, body)) = shown else {
            self.out += &format!("%!{}(", field.verb);
            return self.typed(field, value, may_be_integer, depth).map(|()| self.out.push(')'));
        };
        let room = field.width.saturating_sub(sign.len() + body.chars().count());
        self.out += &match (field.flags.contains('-'), field.flags.contains('0')) {
            (true, _) => sign + &body + &" ".repeat(room),
            (_, true) => sign + &"0".repeat(room) + &body,
            _ => " ".repeat(room) + &sign + &body,
        };
        Ok(())
    }

    fn collection(
        &mut self,
        field: Field,
        opener: &str,
        entries: impl Iterator<Item = (Option<Value>, Value)>,
        depth: usize,
    ) -> Result<()> {
        self.out += opener;
        for (index, (key, item)) in entries.enumerate() {
            self.out += if index == 0 { "" } else { " " };
            key.iter().filter_map(Value::as_str).for_each(|key| self.out += &format!("{key}:"));
            self.value(field, &item, false, deeper(depth)?)?;
        }
        self.out.push(']');
        Ok(())
    }

    /// Go's name of the type and the plain value, as in the marker for a verb that does not fit.
    fn typed(
        &mut self,
        field: Field,
        value: &Value,
        may_be_integer: bool,
        depth: usize,
    ) -> Result<()> {
        self.out += match Datum::of(value) {
            Datum::Number(number) if may_be_integer && Number::Float(number).whole().is_some() => {
                "int64="
            }
            Datum::Number(_) => "float64=",
            Datum::String(_) => "string=",
            Datum::Bool(_) => "bool=",
            _ => "",
        };
        self.value(Field { verb: 'v', ..field }, value, may_be_integer, depth)
    }
}
