//! The meaning of each operation on numbers, shared by the folder and all engines.

use std::cmp::Ordering;
use std::fmt;

use crate::ErrorKind;

/// 2^63, the first float beyond the integers.
const INTEGER_END: f64 = 9_223_372_036_854_775_808.0;

/// A number in one of its two forms. `==` on this type compares the forms too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    /// An exact integer.
    Int(i64),
    /// An IEEE 754 double.
    Float(f64),
}

impl Number {
    /// The value of a decimal literal with an optional sign: an integer if it is one that fits.
    pub fn from_decimal(written: &str) -> Option<Self> {
        fn unsigned(text: &str) -> &str {
            text.strip_prefix(['+', '-']).unwrap_or(text)
        }
        if let Ok(int) = written.parse() {
            return Some(Self::Int(int));
        }
        // Most other numbers are only digits on both sides of a point.
        let whole_digits = written.bytes().take_while(u8::is_ascii_digit).count();
        if let (1.., [b'.', decimals @ ..]) = (whole_digits, &written.as_bytes()[whole_digits..])
            && !decimals.is_empty()
            && decimals.iter().all(u8::is_ascii_digit)
        {
            return written.parse().map(Self::Float).ok();
        }
        let (mantissa, exponent) = written.split_once(['e', 'E']).unwrap_or((written, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
        if ![unsigned(whole), fraction, unsigned(exponent)].iter().all(|part| is_digits(part, 10)) {
            return None;
        }
        let plain = written.replace('_', "");
        plain.parse().map(Self::Int).or_else(|_| plain.parse().map(Self::Float)).ok()
    }

    /// The nearest float.
    #[inline]
    pub fn to_float(self) -> f64 {
        match self {
            Self::Int(int) => int as f64,
            Self::Float(float) => float,
        }
    }

    /// The integer that equals this number, if there is one.
    #[inline]
    pub fn whole(self) -> Option<i64> {
        match self {
            Self::Int(int) => Some(int),
            Self::Float(float) => {
                let int = float as i64;
                (int as f64 == float && float < INTEGER_END).then_some(int)
            }
        }
    }

    /// Whether the number counts as true.
    #[inline]
    pub fn is_true(self) -> bool {
        self.to_float() != 0.0
    }

    /// `-self`; the smallest integer overflows to a float.
    #[inline]
    pub fn negated(self) -> Self {
        match self {
            Self::Int(int) => int.checked_neg().map_or(Self::Float(INTEGER_END), Self::Int),
            Self::Float(float) => Self::Float(-float),
        }
    }

    /// The exact order of two numbers; `None` if one is NaN.
    #[inline]
    pub fn order(self, other: Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Int(left), Self::Int(right)) => Some(left.cmp(&right)),
            (Self::Float(left), Self::Float(right)) => left.partial_cmp(&right),
            (Self::Int(left), Self::Float(right)) => order_mixed(left, right),
            (Self::Float(left), Self::Int(right)) => {
                order_mixed(right, left).map(Ordering::reverse)
            }
        }
    }
}

/// Whether these are digits, with single underscores between them.
pub(crate) fn is_digits(text: &str, radix: u32) -> bool {
    text.split('_').all(|group| !group.is_empty() && group.chars().all(|c| c.is_digit(radix)))
}

#[inline]
fn order_mixed(int: i64, float: f64) -> Option<Ordering> {
    // Rounding keeps the order, so only a tie needs a closer look, and then the float is whole.
    match (int as f64).partial_cmp(&float)? {
        Ordering::Equal if float >= INTEGER_END => Some(Ordering::Less),
        Ordering::Equal => Some(int.cmp(&(float as i64))),
        unequal => Some(unequal),
    }
}

impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(int) => int.fmt(out),
            Self::Float(float) => float.fmt(out),
        }
    }
}

/// Why an operation on numbers has no result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NumberError {
    /// The right side of `/`, `//` or `%` is zero.
    ZeroDivisor,
    /// A shift count is outside 0..63.
    ShiftCount(i64),
    /// A whole number is needed.
    NotWhole(Number),
}

impl NumberError {
    /// The kind of error that a program sees.
    pub fn kind(self) -> ErrorKind {
        match self {
            Self::ZeroDivisor | Self::ShiftCount(_) => ErrorKind::Math,
            Self::NotWhole(_) => ErrorKind::Value,
        }
    }
}

impl fmt::Display for NumberError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ZeroDivisor => out.write_str("division by zero"),
            Self::ShiftCount(count) => write!(out, "the shift count {count} is outside 0..63"),
            Self::NotWhole(number) => write!(out, "expected a whole number, but got {number}"),
        }
    }
}

/// An arithmetic operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    /// `+`
    Add,
    /// `-`
    Sub,
    /// `*`
    Mul,
    /// `/`
    Div,
    /// `//`
    IntDiv,
    /// `%`
    Mod,
}

impl Arithmetic {
    /// The operator as it is written.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Sub => "-",
            Self::Mul => "*",
            Self::Div => "/",
            Self::IntDiv => "//",
            Self::Mod => "%",
        }
    }

    /// The result for two integers, where it is an integer.
    #[inline(always)]
    pub fn on_ints(self, left: i64, right: i64) -> Option<i64> {
        match self {
            Self::Add => left.checked_add(right),
            Self::Sub => left.checked_sub(right),
            Self::Mul => left.checked_mul(right),
            Self::Div => None,
            Self::IntDiv => left.checked_div(right),
            Self::Mod => (right != 0).then(|| left.wrapping_rem(right)),
        }
    }

    /// The result for two floats; `None` for a zero divisor.
    #[inline(always)]
    pub fn on_floats(self, left: f64, right: f64) -> Option<f64> {
        match self {
            Self::Add => Some(left + right),
            Self::Sub => Some(left - right),
            Self::Mul => Some(left * right),
            Self::Div | Self::IntDiv | Self::Mod if right == 0.0 => None,
            Self::Div => Some(left / right),
            Self::IntDiv => Some((left / right).trunc()),
            Self::Mod => Some(left % right),
        }
    }

    /// The result for any two numbers.
    #[inline(always)]
    pub fn apply(self, left: Number, right: Number) -> Result<Number, NumberError> {
        if let (Number::Int(left), Number::Int(right)) = (left, right)
            && let Some(exact) = self.on_ints(left, right)
        {
            return Ok(Number::Int(exact));
        }
        let result = self.on_floats(left.to_float(), right.to_float());
        result.map(Number::Float).ok_or(NumberError::ZeroDivisor)
    }
}

/// An operator on whole numbers as 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bitwise {
    /// `&`
    And,
    /// `|`
    Or,
    /// `^`
    Xor,
    /// `<<`
    Shl,
    /// `>>`
    Shr,
    /// `+`, wrapping
    WrapAdd,
    /// `-`, wrapping
    WrapSub,
    /// `*`, wrapping
    WrapMul,
    /// `//`, wrapping
    WrapDiv,
}

impl Bitwise {
    /// The operator as it is written.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::And => "&",
            Self::Or => "|",
            Self::Xor => "^",
            Self::Shl => "<<",
            Self::Shr => ">>",
            Self::WrapAdd => "+%",
            Self::WrapSub => "-%",
            Self::WrapMul => "*%",
            Self::WrapDiv => "//%",
        }
    }

    /// The result for two integers; `None` for a bad shift count or a zero divisor.
    #[inline(always)]
    pub fn on_ints(self, left: i64, right: i64) -> Option<i64> {
        match self {
            Self::And => Some(left & right),
            Self::Or => Some(left | right),
            Self::Xor => Some(left ^ right),
            Self::Shl => (0..64).contains(&right).then(|| left << right),
            Self::Shr => (0..64).contains(&right).then(|| left >> right),
            Self::WrapAdd => Some(left.wrapping_add(right)),
            Self::WrapSub => Some(left.wrapping_sub(right)),
            Self::WrapMul => Some(left.wrapping_mul(right)),
            Self::WrapDiv => (right != 0).then(|| left.wrapping_div(right)),
        }
    }

    /// The result for any two numbers.
    #[inline]
    pub fn apply(self, left: Number, right: Number) -> Result<i64, NumberError> {
        let whole = |number: Number| number.whole().ok_or(NumberError::NotWhole(number));
        let (left, right) = (whole(left)?, whole(right)?);
        self.on_ints(left, right).ok_or(match self {
            Self::WrapDiv => NumberError::ZeroDivisor,
            _ => NumberError::ShiftCount(right),
        })
    }
}

/// A comparison operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    /// `==`
    Eq,
    /// `!=`
    Ne,
    /// `<`
    Lt,
    /// `<=`
    Le,
    /// `>`
    Gt,
    /// `>=`
    Ge,
}

impl Comparison {
    /// The operator as it is written.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Eq => "==",
            Self::Ne => "!=",
            Self::Lt => "<",
            Self::Le => "<=",
            Self::Gt => ">",
            Self::Ge => ">=",
        }
    }

    /// Whether this is `==` or `!=`, which take values of any type.
    pub fn is_equality(self) -> bool {
        matches!(self, Self::Eq | Self::Ne)
    }

    /// The operator that gives the same answer with the sides exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Eq | Self::Ne => self,
            Self::Lt => Self::Gt,
            Self::Le => Self::Ge,
            Self::Gt => Self::Lt,
            Self::Ge => Self::Le,
        }
    }

    /// The operator that holds for two integers if this one gives `answer` for them.
    pub fn given(self, answer: bool) -> Self {
        match self {
            _ if answer => self,
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Lt => Self::Ge,
            Self::Le => Self::Gt,
            Self::Gt => Self::Le,
            Self::Ge => Self::Lt,
        }
    }

    /// The answer for two values of one Rust type.
    #[inline(always)]
    pub fn on<T: PartialOrd>(self, left: T, right: T) -> bool {
        match self {
            Self::Eq => left == right,
            Self::Ne => left != right,
            Self::Lt => left < right,
            Self::Le => left <= right,
            Self::Gt => left > right,
            Self::Ge => left >= right,
        }
    }

    /// The answer for any two numbers.
    #[inline(always)]
    pub fn apply(self, left: Number, right: Number) -> bool {
        match (left, right) {
            (Number::Float(left), Number::Float(right)) => self.on(left, right),
            (Number::Float(left), Number::Int(right)) if left != right as f64 => {
                self.on(left, right as f64)
            }
            _ => {
                left.order(right).map_or(self == Self::Ne, |order| self.on(order, Ordering::Equal))
            }
        }
    }
}

/// The nearest whole float, with halves away from zero. MinGW's `round` is wrong just below a half.
#[inline]
pub fn round(float: f64) -> f64 {
    (float + 0.5_f64.next_down().copysign(float)).trunc()
}
