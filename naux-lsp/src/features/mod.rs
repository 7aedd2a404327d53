//! One module for each thing that an editor asks for.

pub mod completion;
pub mod definition;
pub mod diagnostics;
pub mod formatting;
pub mod hover;
pub mod references;
pub mod rename;
pub mod signature;
pub mod symbols;
