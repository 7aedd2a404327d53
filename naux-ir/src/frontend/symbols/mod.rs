//! The symbol table: each definition, each place that names one, and the scopes.
//!
//! Offsets count bytes of [`SourceFile::text`](crate::SourceFile::text), and
//! [`LineIndex`](crate::LineIndex) converts them. A name that is unknown is not in the table.

mod recorder;

pub(super) use recorder::Recorder;
pub use recorder::closing_comment;

use crate::{Arity, Name, Pos, Span};

/// What a program defines and uses.
#[derive(Debug, Default)]
pub struct SymbolTable {
    definitions: Vec<Definition>,
    /// By file and offset.
    occurrences: Vec<Occurrence>,
    /// Each before those in it.
    scopes: Vec<Scope>,
}

/// Stands for a [`Definition`] in its table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DefinitionId(usize);

/// Stands for a [`Scope`] in its table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ScopeId(usize);

impl ScopeId {
    /// The top levels of all files.
    pub const TOP_LEVEL: Self = Self(0);
}

/// The top level, a `~ fn` or a function value.
#[derive(Debug)]
pub struct Scope {
    /// The scope around it; `None` for the top level.
    pub parent: Option<ScopeId>,
    /// The function's whole range; `None` for the top level.
    pub pos: Option<Pos>,
}

/// A variable, a function or a type.
#[derive(Debug)]
pub struct Definition {
    /// Without a `$`.
    pub name: Name,
    /// What it is.
    pub kind: DefinitionKind,
    /// Its name in the declaration or first assignment; `None` if it exists before the program.
    pub pos: Option<Pos>,
    /// The scope that holds it; `None` if it exists before the program.
    pub scope: Option<ScopeId>,
    /// Whether it belongs to a function and is named in a function inside that one.
    pub is_captured: bool,
    /// The variable of the same name further out, which reads find until this one has a value.
    pub fallback: Option<DefinitionId>,
    /// How many arguments it takes, if it is a function.
    pub arity: Option<Arity>,
    /// The rest of what a `~ fn` says.
    pub function: Option<FunctionDetails>,
}

/// What a definition is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DefinitionKind {
    /// A variable that the program assigns.
    Variable,
    /// A parameter of a `~ fn` or of a function value.
    Parameter,
    /// A `~ fn`, also one of a type.
    Function,
    /// A `~ type`.
    Type,
    /// A builtin.
    Builtin,
    /// A top-level variable that the engine has and the top level does not assign.
    EngineVariable,
    /// A top-level function that the engine has and the program does not redefine.
    EngineFunction,
}

/// What a `~ fn` says about itself.
#[derive(Debug)]
pub struct FunctionDetails {
    /// The name of each parameter, or its pattern as it is written.
    pub parameters: Vec<Name>,
    /// The comment lines right above it, each without its `#` and one space.
    pub comment: Option<String>,
    /// From `~ fn` to `~ end`.
    pub span: Span,
}

/// A name in the source.
#[derive(Clone, Copy, Debug)]
pub struct Occurrence {
    /// Its range includes the `$`, where one is written.
    pub pos: Pos,
    /// What it means.
    pub definition: DefinitionId,
    /// What is done with that.
    pub role: Role,
    /// The scope in which it stands.
    pub scope: ScopeId,
}

/// What an occurrence does with its definition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Declares it, as a parameter or the name of a `~ fn`.
    Declaration,
    /// Lists it after `~ outer`.
    Outer,
    /// Takes its value.
    Read,
    /// Assigns it.
    Write,
    /// Reads and assigns it, as `+=` does.
    Update,
    /// Calls it, as `name(…)`.
    Call,
}

impl SymbolTable {
    /// The definitions of the program, and those of the engine that it names.
    pub fn definitions(&self) -> impl Iterator<Item = (DefinitionId, &Definition)> {
        self.definitions.iter().enumerate().map(|(index, found)| (DefinitionId(index), found))
    }

    /// The definition for an id from this table.
    pub fn definition(&self, id: DefinitionId) -> &Definition {
        &self.definitions[id.0]
    }

    /// The scope for an id from this table.
    pub fn scope(&self, id: ScopeId) -> &Scope {
        &self.scopes[id.0]
    }

    /// All occurrences, by file and offset.
    pub fn occurrences(&self) -> &[Occurrence] {
        &self.occurrences
    }

    /// The occurrences of one definition, its own included, by file and offset.
    pub fn occurrences_of(&self, id: DefinitionId) -> impl Iterator<Item = &Occurrence> {
        self.occurrences.iter().filter(move |occurrence| occurrence.definition == id)
    }

    /// The name that a cursor is in or right after.
    pub fn occurrence_at(&self, file: u32, offset: u32) -> Option<&Occurrence> {
        let started = self.occurrences.partition_point(|it| it.start() <= (file, offset));
        self.occurrences[..started].last().filter(|last| is_at(last.pos, file, offset))
    }

    /// The innermost scope that a cursor is in.
    pub fn scope_at(&self, file: u32, offset: u32) -> ScopeId {
        let is_around = |scope: &Scope| scope.pos.is_some_and(|pos| is_at(pos, file, offset));
        self.scopes.iter().rposition(is_around).map_or(ScopeId::TOP_LEVEL, ScopeId)
    }
}

impl Occurrence {
    fn start(&self) -> (u32, u32) {
        (self.pos.file, self.pos.span.start)
    }
}

fn is_at(pos: Pos, file: u32, offset: u32) -> bool {
    pos.file == file && pos.span.touches(offset)
}
