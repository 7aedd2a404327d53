//! A file as it is written. What may be long without being nested is a list.

use naux_ir::{Name, Pos};

use crate::types::Type;

#[derive(Clone)]
pub(crate) struct Word {
    pub text: Name,
    pub pos: Pos,
}

pub(crate) struct Declaration {
    pub is_public: bool,
    pub name: Word,
    pub kind: DeclarationKind,
}

pub(crate) enum DeclarationKind {
    /// The module is its index, once it is loaded.
    Import {
        path: Word,
        module: usize,
    },
    /// A native has no body.
    Function {
        parameters: Vec<Parameter>,
        result: TypeName,
        body: Option<Block>,
    },
    Record(RecordKind, Vec<(Word, TypeName)>),
    Enum(Vec<(Word, Option<TypeName>)>),
    /// With the paths that its value mentions, which tell what must be known before it.
    Global(Binding, Vec<Vec<Word>>),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum RecordKind {
    Value,
    Struct,
    Table,
}

/// How an argument is passed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mode {
    Value,
    Ref,
    MutRef,
}

impl Mode {
    /// What stands before the parameter or argument.
    pub fn prefix(self) -> &'static str {
        match self {
            Self::Value => "",
            Self::Ref => "ref ",
            Self::MutRef => "mut ref ",
        }
    }
}

pub(crate) struct Parameter {
    pub mode: Mode,
    pub name: Word,
    pub ty: TypeName,
}

pub(crate) struct TypeName {
    pub kind: TypeKind,
    pub pos: Pos,
    /// The error for what is no type, which depends on where it stands.
    pub code: &'static str,
}

pub(crate) enum TypeKind {
    Builtin(Type),
    Path(Vec<Word>),
    Array(Box<TypeName>, i64),
    Slice(Box<TypeName>),
}

/// What follows `val` or `mut` and the name.
pub(crate) struct Binding {
    pub is_mutable: bool,
    pub ty: Option<TypeName>,
    pub value: Expr,
}

pub(crate) struct Block {
    pub statements: Vec<Statement>,
    /// The expression just before the end.
    pub last: Option<Box<Expr>>,
    pub end: Pos,
}

pub(crate) struct Statement {
    pub kind: StatementKind,
    pub pos: Pos,
}

pub(crate) enum StatementKind {
    Declare(Word, Binding),
    /// With the operator of `+=` and its kin.
    Assign(Expr, Option<Operator>, Expr),
    /// A call, an `if`, a `match` or a plain scope.
    Evaluate(Expr),
    Return(Option<Expr>),
    Assert(Expr),
    While(Expr, Block),
    For(Word, Expr, Expr, Block),
    Break,
    Continue,
}

pub(crate) struct Expr {
    pub kind: ExprKind,
    pub pos: Pos,
}

pub(crate) enum ExprKind {
    Int(i64),
    Float(f64),
    Bool(bool),
    String(Vec<u8>),
    /// Names with dots between them: of modules, types, variants, variables or fields.
    Path(Vec<Word>),
    Call(Vec<Word>, Vec<Argument>),
    Construct(Vec<Word>, Vec<(Word, Expr)>),
    Array(Vec<Expr>),
    Cast(Type, Box<Expr>),
    Field(Box<Expr>, Word),
    Item(Box<Expr>, Box<Expr>),
    SubSlice(Box<Expr>, Option<Box<Expr>>, Option<Box<Expr>>),
    Prefix(Prefix, Box<Expr>),
    /// Operators that apply from left to right.
    Chain(Box<Expr>, Vec<(Operator, Pos, Expr)>),
    Block(Block),
    If(Vec<(Expr, Block)>, Option<Block>),
    Match(Box<Expr>, Vec<Arm>),
}

pub(crate) struct Argument {
    pub mode: Mode,
    pub value: Expr,
}

pub(crate) struct Arm {
    pub patterns: Vec<Pattern>,
    pub body: Block,
    pub pos: Pos,
}

pub(crate) enum Pattern {
    /// A variant or a constant, with the name for its payload.
    Named(Word, Option<Word>),
    Literal(Expr),
    Else(Pos),
}

impl Pattern {
    /// Its place, if it takes every case. On an enum, `_` is the name of a variant.
    pub fn catch_all(&self, is_on_enum: bool) -> Option<Pos> {
        match self {
            Self::Named(name, None) if &*name.text == "_" && !is_on_enum => Some(name.pos),
            Self::Else(pos) => Some(*pos),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Prefix {
    Negate,
    Not,
    Invert,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Shl,
    Shr,
    BitAnd,
    BitXor,
    BitOr,
    Compare(naux_ir::number::Comparison),
    And,
    Or,
}

impl Operator {
    /// Each with its sign and how tightly it binds.
    pub const ALL: [(Self, &str, u8); 18] = {
        use naux_ir::number::Comparison::*;
        [
            (Self::Mul, "*", 8),
            (Self::Div, "/", 8),
            (Self::Rem, "%", 8),
            (Self::Add, "+", 7),
            (Self::Sub, "-", 7),
            (Self::Shl, "<<", 6),
            (Self::Shr, ">>", 6),
            (Self::BitAnd, "&", 5),
            (Self::BitXor, "^", 4),
            (Self::BitOr, "|", 3),
            (Self::Compare(Eq), "==", 2),
            (Self::Compare(Ne), "!=", 2),
            (Self::Compare(Lt), "<", 2),
            (Self::Compare(Le), "<=", 2),
            (Self::Compare(Gt), ">", 2),
            (Self::Compare(Ge), ">=", 2),
            (Self::And, "&&", 1),
            (Self::Or, "||", 0),
        ]
    };

    pub fn sign(self) -> &'static str {
        Self::ALL.iter().find(|(own, ..)| *own == self).map_or("", |(_, sign, _)| sign)
    }
}
