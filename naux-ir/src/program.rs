//! Programs, functions and source positions.

use std::fmt;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::{IrInstr, Place, Span};

/// The name of a variable, function or field.
pub type Name = Arc<str>;

/// Starts the names of variables that a frontend makes up. These never outlive a run.
pub const TEMPORARY_PREFIX: char = '%';

/// A point in a source file, and the range around it that it stands for. The default is "unknown".
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Pos {
    /// An index into [`Program::files`].
    pub file: u32,
    /// Counted from 1.
    pub line: u32,
    /// In characters, counted from 1.
    pub column: u32,
    /// What an error underlines: for `a + b` both sides, while the point is the `+`. It is empty
    /// where only the point is known.
    pub span: Span,
}

impl Pos {
    /// A position without a range.
    pub const fn point(file: u32, line: u32, column: u32) -> Self {
        Self { file, line, column, span: Span { start: 0, end: 0 } }
    }

    /// The position as an error shows it, if it is known.
    pub fn place(self, files: &[SourceFile]) -> Option<Place> {
        let file = files.get(self.file as usize).filter(|_| self.line > 0)?;
        Some(Place::new(file.clone(), self.line, self.column).with_span(self.span))
    }
}

/// A file that positions refer to. Cloning it is cheap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceFile {
    /// The name that errors show.
    pub name: Arc<str>,
    /// The text, with `\n` line ends, where it is known.
    pub text: Option<Arc<str>>,
}

/// One function.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Function {
    /// Unique in its program, except that a function may share the entry's name, `main`.
    pub name: Name,
    /// The parameters, which are also the first slots.
    pub params: Vec<Name>,
    /// Set if it has optional parameters, or with no most a last one for a list of the rest. A call
    /// fills those that it leaves out with null, and passes its number of arguments after them all.
    pub variadic: Option<Arity>,
    /// The instructions.
    pub code: Vec<IrInstr>,
    /// One position for each instruction.
    pub positions: Vec<Pos>,
    /// Where the variables live; `None` in the named form.
    pub layout: Option<Layout>,
}

impl Function {
    /// The numbers of arguments that it takes.
    pub fn arity(&self) -> Arity {
        self.variadic.unwrap_or(Arity::exactly(self.params.len()))
    }

    /// The variable that `LoadLocal` and `StoreLocal` mean in the named form.
    pub fn slot_variable(&self, slot: u16) -> Name {
        let parameter = self.params.get(usize::from(slot)).cloned();
        parameter.unwrap_or_else(|| format!("{TEMPORARY_PREFIX}{}.{slot}", self.name).into())
    }

    /// The number of slots in the slot form.
    pub(crate) fn slot_count(&self) -> usize {
        self.layout.as_ref().map_or(self.params.len(), |layout| layout.slots.len())
    }

    /// The index and operand of each `MakeClosure`.
    pub(crate) fn closures(&self) -> impl Iterator<Item = (usize, &Name)> {
        self.code.iter().enumerate().filter_map(|(index, instr)| match instr {
            IrInstr::MakeClosure(name) => Some((index, name)),
            _ => None,
        })
    }
}

/// The variables of a function in slot form.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    /// A name for each slot. A slot that may be read without a value holds one variable only.
    pub slots: Vec<Name>,
    /// A name for each cell: first the captured ones, then those that each call makes anew.
    pub cells: Vec<Name>,
    /// For each captured cell, its number in the function that makes the closure.
    pub captures: Vec<u16>,
}

/// Joins the name of a type or module to that of something in it.
pub const QUALIFIER: &str = "::";

/// The name in the IR of the function through which a guest module exports `name`. It only converts
/// values, so traces leave it out.
pub fn export_name(name: &str) -> Name {
    format!("{QUALIFIER}{name}").into()
}

/// What the function of this name in the IR exports, if it is one of those.
pub fn exported(name: &str) -> Option<&str> {
    name.strip_prefix(QUALIFIER)
}

/// `name` without the type or module that it is in.
pub fn unqualified(name: &str) -> &str {
    name.rsplit_once(QUALIFIER).map_or(name, |(_, own)| own)
}

/// A type of maps. The top-level function of its name makes one, and `Name::m` is its method `m`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TypeDef {
    /// Its name.
    pub name: Name,
    /// The type whose methods it inherits.
    pub parent: Option<Name>,
}

/// A whole program.
///
/// A function that a `MakeClosure` names is nested in the function that holds that instruction.
/// The others, but for the entry, are top-level functions, which `CallFn` and `LoadFn` find.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    /// The entry, whose scope is the top level, and then the other functions.
    pub functions: Vec<Function>,
    /// The types that it defines.
    pub types: Vec<TypeDef>,
    /// The files that positions refer to.
    pub files: Vec<SourceFile>,
}

impl Program {
    /// For each function, the one that makes its closure; `None` for the entry and top-level functions.
    pub fn parents(&self) -> Vec<Option<usize>> {
        let indices = self.function_indices();
        let mut parents = vec![None; self.functions.len()];
        for (parent, function) in self.functions.iter().enumerate() {
            for &child in function.closures().filter_map(|(_, name)| indices.get(&**name)) {
                parents[child] = Some(parent);
            }
        }
        parents
    }

    /// The function that each name refers to, which is never the entry.
    pub(crate) fn function_indices(&self) -> FxHashMap<&str, usize> {
        let functions = self.functions.iter().enumerate().skip(1);
        functions.map(|(index, function)| (&*function.name, index)).collect()
    }
}

/// How many arguments a function takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Arity {
    /// The fewest.
    pub min: usize,
    /// The most, if there is a bound.
    pub max: Option<usize>,
}

impl Arity {
    /// Exactly `count` arguments.
    pub const fn exactly(count: usize) -> Self {
        Self { min: count, max: Some(count) }
    }

    /// Whether a call may pass `count` arguments.
    pub fn accepts(self, count: usize) -> bool {
        count >= self.min && self.max.is_none_or(|max| count <= max)
    }

    /// The message of the `call` error for passing `count` arguments to `function`.
    pub fn mismatch(self, function: &str, count: usize) -> String {
        format!("`{function}` takes {self}, but got {count}")
    }
}

impl fmt::Display for Arity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let noun = if self.max.unwrap_or(self.min) == 1 { "argument" } else { "arguments" };
        match self.max {
            Some(max) if max == self.min => write!(out, "{max} {noun}"),
            Some(max) => write!(out, "{} to {max} {noun}", self.min),
            None => write!(out, "at least {} {noun}", self.min),
        }
    }
}
