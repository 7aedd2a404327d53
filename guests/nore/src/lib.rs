//! The Nore language on the naux virtual machine.
//!
//! A [`Program`] is parsed, type-checked and lowered to the stack IR that naux's engines run. Its
//! data lies in the engine's checked byte memory, and its natives go through the engine's host.

mod check;
mod diagnostics;
mod language;
mod layout;
mod lower;
mod modules;
mod natives;
mod program;
mod runtime;
mod shapes;
mod syntax;
mod tree;
mod types;

pub use diagnostics::exit_status;
pub use language::importer;
pub use naux::{CompileErrors, Error, ErrorKind, Source};
pub use program::Program;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/nore.md")]
struct Manual;
