//! Listings: the IR as text, to read and as `.nxir` files. `docs/ir.md` gives the format.

mod assemble;
mod cursor;
mod operand;
mod print;
#[cfg(test)]
mod tests;

pub use assemble::assemble;
pub(crate) use cursor::{Cursor, Mistake};
pub(crate) use operand::Operand;
pub use print::{disasm_definition, disasm_function, disasm_program, write};

/// The format that [`write()`] writes. A reader takes every minor version of its own major one.
const VERSION: Version = Version { major: 1, minor: 1 };
/// The entry's name in a listing.
const ENTRY_NAME: &str = "main";

#[derive(Clone, Copy)]
struct Version {
    major: u32,
    minor: u32,
}

impl std::fmt::Display for Version {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}.{}", self.major, self.minor)
    }
}
