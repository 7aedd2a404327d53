//! The syntax tree.
//!
//! Whatever can be long without being nested (operators, `else if`, `?:`, suffixes) is a list
//! here, so the tree is only as deep as the source nests, and walking or dropping it may recurse.

use crate::{IrInstr, Name, Pos};

/// One file.
pub(super) struct Module {
    pub body: Block,
    /// For each `import` statement, the module that runs there; `None` if it ran earlier.
    pub imports: Vec<Option<usize>>,
    pub end: Pos,
}

pub(super) type Block = Vec<Statement>;

/// A name as written, without its `$` and in NFC.
#[derive(Clone)]
pub(super) struct Word {
    pub name: Name,
    pub pos: Pos,
}

pub(super) struct Statement {
    pub kind: StatementKind,
    pub pos: Pos,
}

pub(super) enum StatementKind {
    Assign(Box<Assignment>),
    Evaluate(Expr),
    Return(Option<Expr>),
    Throw(Expr),
    Action {
        argument: Option<Expr>,
        emit: IrInstr,
        reply: Option<Word>,
    },
    If {
        arms: Vec<(Expr, Block)>,
        otherwise: Block,
    },
    Loop(Box<LoopHead>, Block),
    Break,
    Continue,
    Function(Box<FunctionDef>),
    Outer(Vec<Word>),
    Try {
        body: Block,
        caught: Option<Word>,
        handler: Block,
    },
    /// `~ rite` or `~ unsafe`.
    Rite(Block),
    /// An index into [`Module::imports`].
    Import(usize),
}

pub(super) struct Assignment {
    pub target: Target,
    /// The operation of `+=` and its kin.
    pub update: Option<Operation>,
    pub value: Expr,
}

pub(super) enum Target {
    Variable(Word),
    Index { collection: Expr, index: Expr, pos: Pos },
    Field { map: Expr, field: Name, pos: Pos },
}

pub(super) enum LoopHead {
    While(Expr),
    Count(Expr),
    Each { key: Option<Word>, value: Word, source: Expr },
    Range { key: Option<Word>, value: Word, from: Expr, to: Expr, step: Option<Expr> },
}

pub(super) struct FunctionDef {
    /// `None` after a syntax error in the first line.
    pub name: Option<Word>,
    pub params: Vec<Word>,
    pub body: Block,
    pub end: Pos,
}

/// An operator, as the instruction that does it.
pub(super) struct Operation {
    pub instr: IrInstr,
    pub pos: Pos,
}

pub(super) struct Expr {
    pub kind: ExprKind,
    /// Where it starts.
    pub pos: Pos,
}

pub(super) enum ExprKind {
    /// A literal, as the instruction that pushes it.
    Constant(IrInstr),
    Variable(Name),
    /// A name without `$`: a variable or a function.
    Bare(Name),
    Call(Name, Vec<Expr>),
    List(Vec<Expr>),
    /// Each key is a text or number constant.
    Map(Vec<(Expr, Expr)>),
    Lambda(Vec<Word>, Box<Expr>),
    /// Prefix operators, outermost first.
    Prefixed(Vec<Operation>, Box<Expr>),
    Suffixed(Box<Expr>, Vec<Suffix>),
    /// Operands and binary operators in postfix order.
    Operators(Vec<Term>),
    /// Two or more operands of `&&` or `||`.
    Logic(Connective, Vec<Expr>),
    /// `c1 ? a : c2 ? b : otherwise`
    Conditional(Vec<(Expr, Expr)>, Box<Expr>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Connective {
    And,
    Or,
}

pub(super) enum Term {
    Operand(Expr),
    Operator(Operation),
}

pub(super) enum Suffix {
    Call(Vec<Expr>, Pos),
    Index(Expr, Pos),
    Field(Name, Pos),
}
