//! The NAUX frontend: from source text to the named IR.
//!
//! The lexer's tokens are grouped into statement lines and parsed, file by file. Lowering then
//! resolves each name as it meets it. Every stage goes on after an error, so that one call finds
//! them all. [`compile`] keeps the code; [`analyze`] runs the same stages and keeps what tools
//! need. The frontend does no I/O of its own.

pub mod ast;
mod declarations;
mod diagnostics;
mod format;
mod habits;
mod imports;
pub mod lexer;
mod lines;
mod literal;
mod lower;
mod parser;
mod scope;
pub mod symbols;
#[cfg(test)]
mod tests;
mod warnings;

pub use format::format;

use std::io;
use std::path::{Path, PathBuf};

use crate::{Arity, Error, Function, Program, Severity, SourceFile};
use diagnostics::Diagnostics;
use scope::Resolver;
use symbols::{Recorder, SymbolTable};

/// How deep blocks, brackets, function values and imports may nest, counted together.
///
/// The stages recurse over the syntax tree, and this much fits a 2 MiB stack in a debug build.
pub const MAX_NESTING: usize = 200;

/// The most bytes of source in a program, its imports included.
pub const MAX_SOURCE_BYTES: usize = 64 << 20;

/// The most errors that [`compile`] reports.
pub const MAX_ERRORS: usize = 50;

/// The most errors that [`analyze`] reports. The bound keeps a file that is no program cheap.
pub const MAX_ANALYSIS_ERRORS: usize = 10_000;

/// The most warnings for a program. They do not count as errors.
pub const MAX_WARNINGS: usize = 1_000;

/// What exists before the program does.
pub trait Environment {
    /// The arity of the builtin of this name.
    fn builtin(&self, name: &str) -> Option<Arity>;

    /// The parameter count of a top-level function that the engine has. It may be redefined.
    fn function(&self, name: &str) -> Option<usize>;

    /// Whether the engine has this top-level variable.
    fn has_variable(&self, name: &str) -> bool;

    /// The names of all builtins and top-level functions, for "did you mean".
    fn function_names(&self) -> Vec<String>;

    /// The names of all top-level variables, for "did you mean".
    fn variable_names(&self) -> Vec<String>;

    /// Whether the engine has already run this file.
    fn is_imported(&self, canonical: &Path) -> bool;

    /// The canonical path and the content of a file. An error's text goes into the `import` error.
    fn read_import(&self, path: &Path) -> io::Result<(PathBuf, Vec<u8>)>;
}

/// The source to compile.
#[derive(Clone, Copy, Debug, Default)]
pub struct Input<'a> {
    /// The name that errors show.
    pub name: &'a str,
    /// The text, with or without a byte-order mark, and with any kind of line end.
    pub text: &'a str,
    /// The path as the user gave it. Imports are relative to it, else to the working folder.
    pub path: Option<&'a Path>,
    /// The canonical path, to see a cycle of imports through this file.
    pub canonical: Option<&'a Path>,
    /// Whether a final top-level expression statement is returned rather than dropped.
    pub returns_last_value: bool,
}

/// A program without errors.
#[derive(Clone, Debug)]
pub struct Compiled {
    /// The program in the named form.
    pub program: Program,
    /// The canonical paths of the imported files that are part of it.
    pub imported: Vec<PathBuf>,
    /// The warnings, in source order.
    pub warnings: Vec<Error>,
}

/// What is known of a program, with or without errors.
#[derive(Debug)]
pub struct Analysis {
    /// The files that positions refer to: the main one, and then those that it imports.
    pub files: Vec<SourceFile>,
    /// The canonical paths of the files after the first.
    pub imported: Vec<PathBuf>,
    /// The syntax tree of each file.
    pub modules: Vec<ast::Module>,
    /// The definitions and uses of all files.
    pub symbols: SymbolTable,
    /// The errors and warnings, in source order.
    pub diagnostics: Vec<Error>,
}

/// Compiles a program and the files that it imports.
///
/// # Errors
///
/// At least one and at most [`MAX_ERRORS`], in source order.
pub fn compile(input: &Input, env: &dyn Environment) -> Result<Compiled, Vec<Error>> {
    let mut diagnostics = Diagnostics::new(MAX_ERRORS);
    let (modules, imported) = imports::load(input, env, &mut diagnostics);
    let functions = check_and_lower(&modules, input, env, &mut diagnostics, None);
    let has_errors = diagnostics.has_errors();
    let (files, mut found) = diagnostics.finish();
    if has_errors {
        found.retain(|diagnostic| diagnostic.severity() == Severity::Error);
        return Err(found);
    }
    Ok(Compiled { program: Program { functions, files }, imported, warnings: found })
}

/// Parses and resolves a program and the files that it imports, whatever errors they have.
pub fn analyze(input: &Input, env: &dyn Environment) -> Analysis {
    let mut diagnostics = Diagnostics::new(MAX_ANALYSIS_ERRORS);
    let (modules, imported) = imports::load(input, env, &mut diagnostics);
    let mut recorder = Recorder::new();
    check_and_lower(&modules, input, env, &mut diagnostics, Some(&mut recorder));
    let (files, diagnostics) = diagnostics.finish();
    Analysis { files, imported, modules, symbols: recorder.finish(), diagnostics }
}

fn check_and_lower(
    modules: &[ast::Module],
    input: &Input,
    env: &dyn Environment,
    diagnostics: &mut Diagnostics,
    recorder: Option<&mut Recorder>,
) -> Vec<Function> {
    for module in modules {
        warnings::check(&module.body, diagnostics);
    }
    let resolver = Resolver::new(env, diagnostics, recorder);
    lower::lower(modules, input.returns_last_value, resolver)
}

/// Whether `text` ends inside a block or a bracket, so that a prompt should ask for more.
pub fn is_incomplete(text: &str) -> bool {
    text.len() <= MAX_SOURCE_BYTES && lines::Lines::new(text).is_incomplete(text)
}
