//! A checked program: names are resolved, every expression has its type, constants are folded, and
//! the operations on tables are spelt out.

use std::rc::Rc;

use naux_ir::{Name, Pos};

use crate::natives::Native;
use crate::syntax::ast::{Operator, Prefix};
use crate::types::Type;

/// An index into [`Program::variables`].
pub(crate) type VariableId = usize;
/// An index into [`Program::functions`].
pub(crate) type FunctionId = usize;

pub(crate) struct Program {
    pub variables: Vec<Variable>,
    /// Each with its initial value, in the order in which they get it.
    pub globals: Vec<(VariableId, Expr)>,
    pub functions: Vec<Function>,
    pub entrances: Entrances,
}

/// What the first file is compiled as.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Program,
    /// One that NAUX imports.
    Module,
}

/// The functions that are called from outside.
pub(crate) enum Entrances {
    Main(FunctionId),
    Exports(Vec<FunctionId>),
}

pub(crate) struct Variable {
    /// That of a global is unique in the program.
    pub name: Name,
    pub ty: Type,
    pub is_mutable: bool,
    pub role: Role,
    /// Whether it, or a field of it, is passed by `ref`. A global then needs an address.
    pub is_referenced: bool,
}

impl Variable {
    pub fn written_name(&self) -> std::borrow::Cow<'_, str> {
        naux_ir::suggest::excerpt(self.name.rsplit(['.', '$']).next().unwrap_or_default())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Global,
    Local,
    /// A parameter that stands for a variable of a caller. A slice is passed as it is instead.
    Reference,
}

pub(crate) struct Function {
    /// Unique in the program.
    pub name: Name,
    pub parameters: Vec<VariableId>,
    pub result: Type,
    pub body: Block,
    pub is_library: bool,
    pub pos: Pos,
}

#[derive(Clone, Default)]
pub(crate) struct Block {
    pub statements: Vec<Statement>,
    pub value: Option<Box<Expr>>,
    /// Whether control never comes to its end.
    pub diverges: bool,
}

impl Block {
    pub fn ty(&self) -> Type {
        match &self.value {
            _ if self.diverges => Type::Never,
            Some(value) => value.ty.clone(),
            None => Type::Void,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Statement {
    pub kind: StatementKind,
    pub pos: Pos,
}

#[derive(Clone)]
pub(crate) enum StatementKind {
    Declare(VariableId, Expr),
    Assign(Expr, Option<Operator>, Expr),
    Evaluate(Expr),
    Return(Option<Expr>),
    /// Panics unless the condition holds.
    Require(Expr, Panic),
    /// Panics unless an index is below a length.
    RequireIndex(Expr, Expr),
    While(Expr, Block),
    For(VariableId, Expr, Expr, Block),
    Break,
    Continue,
}

#[derive(Clone)]
pub(crate) enum Panic {
    Assertion,
    /// With the capacity.
    FullTable(Box<Expr>),
}

#[derive(Clone)]
pub(crate) struct Expr {
    pub kind: Kind,
    pub ty: Type,
    pub pos: Pos,
}

#[derive(Clone)]
pub(crate) enum Kind {
    /// Also a variant of a plain enum.
    Int(i64),
    Float(f64),
    Bool(bool),
    String(Rc<[u8]>),
    Variable(VariableId),
    Field(Box<Expr>, usize),
    Length(Box<Expr>),
    Item(Box<Expr>, Box<Expr>),
    SubSlice(Box<Expr>, Option<Box<Expr>>, Option<Box<Expr>>),
    /// What a `ref` argument passes.
    Address(Box<Expr>),
    Prefix(Prefix, Box<Expr>),
    /// Each operator's left side has the type of its right side.
    Chain(Box<Expr>, Vec<(Operator, Pos, Expr)>),
    /// `&&` or `||`: the first operand that is `decisive` gives the result.
    Logic {
        decisive: bool,
        operands: Vec<Expr>,
    },
    Cast(Box<Expr>),
    Call(FunctionId, Vec<Expr>),
    Native(&'static Native, Vec<Expr>),
    NewArena(Box<Expr>),
    /// With the count.
    Allocate(VariableId, Box<Expr>),
    Reset(VariableId),
    /// The fields in the order in which they are written.
    Record(Vec<(usize, Expr)>),
    Array(Vec<Expr>),
    Variant(usize, Option<Box<Expr>>),
    Block(Block),
    If(Vec<(Expr, Block)>, Block),
    /// The last arm takes all that the others leave.
    Match(Box<Expr>, Vec<Arm>),
}

#[derive(Clone)]
pub(crate) struct Arm {
    /// Tags or integers; 0 and 1 for bools.
    pub cases: Vec<i64>,
    pub payload: Option<VariableId>,
    pub body: Block,
}

impl Expr {
    pub fn new(kind: Kind, ty: Type, pos: Pos) -> Self {
        Self { kind, ty, pos }
    }

    pub fn is_literal(&self) -> bool {
        matches!(self.kind, Kind::Int(_) | Kind::Float(_) | Kind::Bool(_) | Kind::String(_))
    }

    /// What this is a field, an item or a stretch of, or itself.
    pub fn root(&self) -> &Self {
        match &self.kind {
            Kind::Field(whole, _) | Kind::Item(whole, _) | Kind::SubSlice(whole, ..) => {
                whole.root()
            }
            _ => self,
        }
    }

    /// The blocks whose value it may be.
    pub fn blocks(&self) -> Vec<&Block> {
        match &self.kind {
            Kind::Block(block) => vec![block],
            Kind::If(branches, last) => {
                branches.iter().map(|(_, block)| block).chain([last]).collect()
            }
            Kind::Match(_, arms) => arms.iter().map(|arm| &arm.body).collect(),
            _ => Vec::new(),
        }
    }

    pub fn blocks_mut(&mut self) -> Vec<&mut Block> {
        match &mut self.kind {
            Kind::Block(block) => vec![block],
            Kind::If(branches, last) => {
                branches.iter_mut().map(|(_, block)| block).chain([last]).collect()
            }
            Kind::Match(_, arms) => arms.iter_mut().map(|arm| &mut arm.body).collect(),
            _ => Vec::new(),
        }
    }

    /// Visits the expressions whose value it may be, through blocks and choices.
    pub fn for_each_outcome<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        if !matches!(self.kind, Kind::Block(_) | Kind::If(..) | Kind::Match(..)) {
            return visit(self);
        }
        for value in self.blocks().into_iter().filter_map(|block| block.value.as_ref()) {
            value.for_each_outcome(visit);
        }
    }
}
