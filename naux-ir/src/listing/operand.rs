//! How each type of operand is spelled, for printing and reading alike.

use std::fmt::{self, Display, Formatter, Write};

use super::{Cursor, Mistake};
use crate::{MemoryAccess, Name, Scalar, Type};

/// The one operand that a listing labels, as in `CallFn square argc=1`.
const LABELLED: &str = "argc";

/// An operand of an instruction. `role` is its name in the instruction table.
pub(crate) trait Operand: Sized {
    fn write(&self, role: &str, out: &mut Formatter<'_>) -> fmt::Result;
    fn read(role: &str, line: &mut Cursor<'_>) -> Result<Self, Mistake>;
}

macro_rules! plain_operands {
    ($($kind:ty: $description:literal,)+) => {$(
        impl Operand for $kind {
            fn write(&self, _: &str, out: &mut Formatter<'_>) -> fmt::Result {
                write!(out, "{self}")
            }

            fn read(_: &str, line: &mut Cursor<'_>) -> Result<Self, Mistake> {
                line.parse($description)
            }
        }
    )+};
}

plain_operands! {
    bool: "`true` or `false`",
    i64: "a 64-bit integer",
    u16: "a number from 0 to 65535",
    u32: "a number from 0 to 4294967295",
}

impl Operand for usize {
    fn write(&self, role: &str, out: &mut Formatter<'_>) -> fmt::Result {
        if role == LABELLED { write!(out, "{role}={self}") } else { write!(out, "{self}") }
    }

    fn read(role: &str, line: &mut Cursor<'_>) -> Result<Self, Mistake> {
        if role != LABELLED {
            return line.parse("a whole number, 0 or more");
        }
        if line.eat_word(role) {
            line.expect('=')?;
        }
        line.parse("the number of arguments, as in `argc=1`")
    }
}

impl Operand for f64 {
    fn write(&self, _: &str, out: &mut Formatter<'_>) -> fmt::Result {
        if self.is_nan() && self.to_bits() != f64::NAN.to_bits() {
            write!(out, "NaN({:x})", self.to_bits())
        } else if *self == 0.0 || (1e-6..1e19).contains(&self.abs()) {
            write!(out, "{self}")
        } else {
            write!(out, "{self:e}")
        }
    }

    fn read(_: &str, line: &mut Cursor<'_>) -> Result<Self, Mistake> {
        let value: f64 = line.parse("a number")?;
        if !(value.is_nan() && line.eat('(')) {
            return Ok(value);
        }
        let nan = line.word("the bits of a NaN", |digits| {
            u64::from_str_radix(digits, 16).ok().map(f64::from_bits).filter(|nan| nan.is_nan())
        })?;
        line.expect(')')?;
        Ok(nan)
    }
}

impl Operand for String {
    fn write(&self, _: &str, out: &mut Formatter<'_>) -> fmt::Result {
        Quoted(self).fmt(out)
    }

    fn read(_: &str, line: &mut Cursor<'_>) -> Result<Self, Mistake> {
        line.text()
    }
}

impl Operand for Name {
    fn write(&self, _: &str, out: &mut Formatter<'_>) -> fmt::Result {
        Spelled(self).fmt(out)
    }

    fn read(_: &str, line: &mut Cursor<'_>) -> Result<Self, Mistake> {
        line.name()
    }
}

impl Operand for Type {
    fn write(&self, _: &str, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "{self:?}")
    }

    fn read(_: &str, line: &mut Cursor<'_>) -> Result<Self, Mistake> {
        line.word("a type such as `Float`", |word| {
            Self::ALL.into_iter().find(|own| format!("{own:?}") == word)
        })
    }
}

impl Operand for MemoryAccess {
    fn write(&self, _: &str, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "{:?} {} {}", self.scalar, self.bank, self.offset)
    }

    fn read(role: &str, line: &mut Cursor<'_>) -> Result<Self, Mistake> {
        let scalar = line.word("a scalar such as `I64`", |word| {
            Scalar::ALL.into_iter().find(|own| format!("{own:?}") == word)
        })?;
        let bank = line.parse("a bank from 0 to 255")?;
        Ok(Self { scalar, bank, offset: u16::read(role, line)? })
    }
}

impl Operand for u8 {
    fn write(&self, _: &str, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "{self:02X}")
    }

    fn read(_: &str, line: &mut Cursor<'_>) -> Result<Self, Mistake> {
        line.word("a byte in hexadecimal", |digits| u8::from_str_radix(digits, 16).ok())
    }
}

impl<T: Operand> Operand for Vec<T> {
    fn write(&self, role: &str, out: &mut Formatter<'_>) -> fmt::Result {
        out.write_char('[')?;
        for (index, item) in self.iter().enumerate() {
            out.write_str(if index > 0 { "," } else { "" })?;
            item.write(role, out)?;
        }
        out.write_char(']')
    }

    fn read(role: &str, line: &mut Cursor<'_>) -> Result<Self, Mistake> {
        line.expect('[')?;
        line.items(']', |line| T::read(role, line))
    }
}

/// Displays a name, in quotes if it needs them.
pub(super) struct Spelled<'a>(pub &'a str);

impl Display for Spelled<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let is_plain = |character: char| character.is_alphanumeric() || "_%$./".contains(character);
        if !self.0.is_empty() && self.0.chars().all(is_plain) {
            out.write_str(self.0)
        } else {
            Quoted(self.0).fmt(out)
        }
    }
}

/// Displays a text in quotes. What an editor might drop or change is escaped.
pub(super) struct Quoted<'a>(pub &'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.write_char('"')?;
        for character in self.0.chars() {
            match character {
                '\n' | '\t' | '\r' | '\0' | '"' | '\\' => character.escape_debug().fmt(out)?,
                ' ' => out.write_char(' ')?,
                _ if character.is_control()
                    || character.is_whitespace()
                    || character == '\u{feff}' =>
                {
                    character.escape_unicode().fmt(out)?;
                }
                _ => out.write_char(character)?,
            }
        }
        out.write_char('"')
    }
}
