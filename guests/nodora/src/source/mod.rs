//! From the text of a ruleset to NIR, before any pass.

mod access;
mod ast;
mod calls;
mod choices;
mod declarations;
mod expressions;
mod lexer;
mod parser;
mod types;

use naux_ir::{Error, SourceFile};

use crate::Dialect;
use crate::nir::Nir;

/// A syntax error is the only one; otherwise all errors are found in one go.
pub(crate) fn compile(file: &SourceFile, dialect: Dialect) -> Result<Nir, Vec<Error>> {
    let text = file.text.as_deref().unwrap_or_default();
    naux_ir::source::check_size(&file.name, text.len()).map_err(|error| vec![error])?;
    let declarations = parser::parse(text, dialect).map_err(|mistake| {
        vec![
            Error::new(mistake.kind, mistake.message)
                .at(mistake.pos.place(std::slice::from_ref(file))),
        ]
    })?;
    declarations::Compiler::new(file).compile(&declarations).map(|nir| Nir { dialect, ..nir })
}
