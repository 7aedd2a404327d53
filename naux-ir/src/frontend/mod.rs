//! The NAUX frontend: from source text to the named IR.
//!
//! The lexer's tokens are grouped into statement lines and parsed, file by file. Lowering then
//! resolves each name as it meets it. Every stage goes on after an error, so that one call finds
//! them all. [`compile`] keeps the code; [`analyze`] runs the same stages and keeps what tools
//! need. The frontend does no I/O of its own.

mod advice;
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
pub mod support;
pub mod symbols;
#[cfg(test)]
mod tests;
mod text_literal;
mod warnings;

pub use advice::advise;
pub use format::format;
pub use habits::builtin_for;
pub use lines::BLOCK_WORDS;
pub use parser::{ACTIONS, KEYWORDS};

use std::io;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::{Arity, Error, Name, Program, QUALIFIER, Severity, SourceFile};
use diagnostics::Diagnostics;
use imports::Loaded;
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

    /// The arity of a top-level function that the engine has. It may be redefined.
    fn function(&self, name: &str) -> Option<Arity>;

    /// Whether that function is the host's, which modules see too.
    fn is_host_function(&self, name: &str) -> bool;

    /// Whether that function makes a value of the type of its name.
    fn is_type(&self, name: &str) -> bool;

    /// The type that the engine's type of this name inherits from.
    fn parent_type(&self, name: &str) -> Option<Name>;

    /// Whether the engine has this top-level variable.
    fn has_variable(&self, name: &str) -> bool;

    /// The names of all builtins and top-level functions, for "did you mean".
    fn function_names(&self) -> Vec<String>;

    /// The names of all top-level variables, for "did you mean".
    fn variable_names(&self) -> Vec<String>;

    /// Whether this file has already run as a part of the engine's top level.
    fn is_imported(&self, canonical: &Path) -> bool;

    /// The prefix of this file's names, if it has already run as a module.
    fn module(&self, canonical: &Path) -> Option<Name>;

    /// What earlier programs have imported with `as` and `for`.
    fn aliases(&self) -> Aliases;

    /// The canonical path and the content of a file. An error's text goes into the `import` error.
    fn read_import(&self, path: &Path) -> io::Result<(PathBuf, Vec<u8>)>;

    /// Whether an `assert` of a comparison is to show both sides.
    fn is_testing(&self) -> bool {
        false
    }

    /// The text of the host's module of this name, if there is one.
    fn read_host_module(&self, _name: &str) -> io::Result<Option<String>> {
        Ok(None)
    }

    /// Compiles a module of another language, if its name says that it is one. From then on
    /// [`function`](Self::function) knows what it exports, behind `prefix`. Gives how many those are.
    fn compile_guest(&self, _prefix: &Name, _module: &Input) -> Option<Result<usize, Vec<Error>>> {
        None
    }

    /// The prefix of this file's names, if it has run as a module and is now being reloaded.
    fn reloaded_module(&self, _canonical: &Path) -> Option<Name> {
        None
    }

    /// Whether the top level of this prefix is being reloaded. Of its statements, only imports and
    /// those that assign a new variable then run.
    fn is_reloaded(&self, _prefix: &str) -> bool {
        false
    }
}

/// What stands for the canonical path of a module of the host. That of a file is never relative.
pub fn host_module_path(name: &str) -> PathBuf {
    format!("host:{name}").into()
}

/// What the names that a top level has imported stand for in the IR.
#[derive(Clone, Debug, Default)]
pub struct Aliases {
    variables: FxHashMap<Name, Name>,
    functions: FxHashMap<Name, Name>,
    modules: FxHashMap<Name, Name>,
}

impl Aliases {
    /// Adds those of a later program.
    pub fn extend(&mut self, later: &Self) {
        self.variables.extend(later.variables.clone());
        self.functions.extend(later.functions.clone());
        self.modules.extend(later.modules.clone());
    }

    /// Each variable: its name in the source, and that in the IR.
    pub fn variables(&self) -> impl Iterator<Item = (&Name, &Name)> {
        self.variables.iter()
    }

    /// The same for each function or type.
    pub fn functions(&self) -> impl Iterator<Item = (&Name, &Name)> {
        self.functions.iter()
    }

    /// Each module: its name, and what starts the names of its members in the IR.
    pub fn modules(&self) -> impl Iterator<Item = (&Name, &Name)> {
        self.modules.iter()
    }
}

/// What a program imports, which an engine keeps for later programs.
#[derive(Clone, Debug, Default)]
pub struct Imported {
    /// The canonical paths of all files that are part of it, but for the main one.
    pub files: Vec<PathBuf>,
    /// Those of them that have joined the main file's top level.
    pub shared: Vec<PathBuf>,
    /// Those that are modules, each with the prefix of its names.
    pub modules: Vec<(PathBuf, Name)>,
    /// The main file's.
    pub aliases: Aliases,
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
    /// What it imports.
    pub imported: Imported,
    /// The warnings, in source order.
    pub warnings: Vec<Error>,
}

/// What is known of a program, with or without errors.
#[derive(Debug)]
pub struct Analysis {
    /// The files that positions refer to: the main one, and then those that it imports.
    pub files: Vec<SourceFile>,
    /// The canonical paths of the files after the first, with those of guest modules among them.
    pub imported: Vec<PathBuf>,
    /// The syntax tree of each file.
    pub modules: Vec<ast::Module>,
    /// The definitions and uses of all files.
    pub symbols: SymbolTable,
    /// The errors and warnings, in source order.
    pub diagnostics: Vec<Error>,
    /// What the modules of other languages export, each as `file::name`.
    pub guest_exports: Vec<(String, Arity)>,
}

/// Compiles a program and the files that it imports.
///
/// # Errors
///
/// At least one and at most [`MAX_ERRORS`], in source order.
pub fn compile(input: &Input, env: &dyn Environment) -> Result<Compiled, Vec<Error>> {
    let mut diagnostics = Diagnostics::new(MAX_ERRORS);
    let Loaded { modules, mut imported } = imports::load(input, env, &mut diagnostics);
    let mut resolver = Resolver::new(env, &modules, &mut diagnostics, None);
    let functions = lower::lower(&modules, input.returns_last_value, &mut resolver);
    let types;
    (types, imported.aliases) = resolver.finish();
    let has_errors = diagnostics.has_errors();
    let (files, mut found) = diagnostics.finish();
    if has_errors {
        found.retain(|diagnostic| diagnostic.severity() == Severity::Error);
        return Err(found);
    }
    Ok(Compiled { program: Program { functions, types, files }, imported, warnings: found })
}

/// Parses and resolves a program and the files that it imports, whatever errors they have.
pub fn analyze(input: &Input, env: &dyn Environment) -> Analysis {
    let mut diagnostics = Diagnostics::new(MAX_ANALYSIS_ERRORS);
    let Loaded { modules, imported } = imports::load(input, env, &mut diagnostics);
    let mut recorder = Recorder::new();
    let mut resolver = Resolver::new(env, &modules, &mut diagnostics, Some(&mut recorder));
    lower::lower(&modules, input.returns_last_value, &mut resolver);
    let (files, diagnostics) = diagnostics.finish();
    let exported = env.function_names().into_iter().filter(|name| name.contains(QUALIFIER));
    let guest_exports =
        exported.filter_map(|name| env.function(&name).map(|arity| (name, arity))).collect();
    let symbols = recorder.finish();
    Analysis { files, imported: imported.files, modules, symbols, diagnostics, guest_exports }
}

/// Whether `text` ends inside a block, a bracket or a text of several lines, so that a prompt should ask for more.
pub fn is_incomplete(text: &str) -> bool {
    text.len() <= MAX_SOURCE_BYTES && lines::Lines::new(text).is_incomplete
}
