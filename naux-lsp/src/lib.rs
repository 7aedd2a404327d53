//! The language server of NAUX. `docs/editors.md` is its manual.
//!
//! `files` has the texts, `workspace` knows which file imports which, and `program` answers
//! questions about one analysed program. Each module of `features` turns those answers into the
//! protocol's. No program is ever run.
//!
//! This crate is shared between naux's own crates, and may change in any release.

mod features;
mod files;
mod program;
mod server;
mod text;
mod tokens;
mod transport;
mod uri;
mod workspace;

use std::path::Path;

use naux::{EngineBuilder, Error, Source};

pub use server::serve;

/// What the server needs to know of the languages beside NAUX.
pub trait Languages {
    /// An engine that can import the modules of all of them.
    fn engine(&self) -> EngineBuilder;

    /// Whether a file is named like one of another language.
    fn is_guest(&self, path: &Path) -> bool;

    /// The errors and warnings of such a file.
    fn check_guest(&self, path: &Path, source: Source) -> Vec<Error>;
}
