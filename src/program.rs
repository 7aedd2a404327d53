//! A compiled program.

use std::path::PathBuf;
use std::sync::Arc;

use naux_ir::frontend::Imported;
use naux_ir::verify::Verified;
use naux_ir::{Error, Function, listing};
use naux_vm::runtime::Language;

use crate::guests::Guest;

/// A compiled and verified program. It is `Send + Sync`, and cloning it is cheap.
#[derive(Clone, Debug)]
pub struct Program(Arc<Contents>);

#[derive(Debug)]
struct Contents {
    ir: Verified,
    language: &'static Language,
    imported: Imported,
    guests: Vec<Guest>,
}

impl Program {
    pub(crate) fn new(
        ir: naux_ir::Program,
        language: &'static Language,
        imported: Imported,
        guests: Vec<Guest>,
    ) -> Result<Self, Error> {
        Ok(Self(Arc::new(Contents { ir: Verified::new(ir)?, language, imported, guests })))
    }

    pub(crate) fn language(&self) -> &'static Language {
        self.0.language
    }

    pub(crate) fn imports(&self) -> &Imported {
        &self.0.imported
    }

    pub(crate) fn guests(&self) -> &[Guest] {
        &self.0.guests
    }

    /// Whether it imports a module of another language.
    #[doc(hidden)]
    pub fn has_guests(&self) -> bool {
        !self.0.guests.is_empty()
    }

    /// The IR of the top level, and then of each function.
    pub fn functions(&self) -> &[Function] {
        &self.ir().functions
    }

    /// The program as the text of a `.nxir` file, which
    /// [`Source::listing`](crate::Source::listing) takes back. It leaves out the modules of other
    /// languages, so the engine that runs it must have imported those.
    pub fn to_listing(&self) -> String {
        listing::write(self.ir())
    }

    /// The program of another language's frontend, once it is verified.
    #[doc(hidden)]
    pub fn from_ir(ir: naux_ir::Program, language: &'static Language) -> Result<Self, Error> {
        Self::new(ir, language, Imported::default(), Vec::new())
    }

    /// The IR in the named form.
    #[doc(hidden)]
    pub fn ir(&self) -> &Verified {
        &self.0.ir
    }

    /// The canonical paths of the files that were imported into it.
    #[doc(hidden)]
    pub fn imported(&self) -> &[PathBuf] {
        &self.0.imported.files
    }
}
