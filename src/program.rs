//! A compiled program.

use std::path::PathBuf;
use std::sync::Arc;

use naux_ir::frontend::Compiled;
use naux_ir::{Error, Function, listing, verify};

/// A compiled and verified program. It is `Send + Sync`, and cloning it is cheap.
#[derive(Clone, Debug)]
pub struct Program(pub(crate) Arc<Compiled>);

impl Program {
    /// The IR of the top level, and then of each function.
    pub fn functions(&self) -> &[Function] {
        &self.ir().functions
    }

    /// The program as the text of a `.nxir` file, which
    /// [`Source::listing`](crate::Source::listing) takes back.
    pub fn to_listing(&self) -> String {
        listing::write(self.ir())
    }

    /// The program of another language's frontend, once it is verified.
    #[doc(hidden)]
    pub fn from_ir(program: naux_ir::Program) -> Result<Self, Error> {
        verify::verify(&program)?;
        Ok(Self(Arc::new(Compiled { program, imported: Vec::new() })))
    }

    /// The IR in the named form.
    #[doc(hidden)]
    pub fn ir(&self) -> &naux_ir::Program {
        &self.0.program
    }

    /// The canonical paths of the files that were imported into it.
    #[doc(hidden)]
    pub fn imported(&self) -> &[PathBuf] {
        &self.0.imported
    }
}
