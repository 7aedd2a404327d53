//! Concerto IR on the naux virtual machine.
//!
//! A [`Program`] is loaded from the JSON that Concerto's compiler writes, validated, and translated
//! to the stack IR that naux's engines run.

mod agents;
mod clients;
mod events;
mod faults;
mod functions;
mod grants;
mod host;
mod language;
mod library;
mod memory;
mod module;
mod pipeline;
mod policy;
mod program;
mod session;
mod translate;
mod values;

pub use grants::Grants;
pub use naux::{Error, ErrorKind, Source};
pub use program::Program;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/concerto.md")]
struct Manual;
