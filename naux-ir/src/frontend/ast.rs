//! The syntax tree.
//!
//! Whatever can be long without being nested (operators, `else if`, `?:`, suffixes) is a list
//! here, so the tree is only as deep as the source nests, and walking or dropping it may recurse.
//!
//! A line with a syntax error keeps what was parsed before the error. The rest of it becomes an
//! [`ExprKind::Error`] if it starts where an expression may stand, else a [`StatementKind::Error`].

use crate::number::Number;
use crate::{Name, Pos, Span};

/// One file.
#[derive(Debug)]
pub struct Module {
    /// Its top-level statements.
    pub body: Block,
    /// Its well-formed imports, in source order.
    pub imports: Vec<Import>,
    /// The end of its last line of code.
    pub end: Pos,
}

/// `import "path"`
#[derive(Debug)]
pub struct Import {
    /// The path, relative to the importing file.
    pub path: String,
    /// That of the path.
    pub pos: Pos,
    /// The index of the file that runs here; `None` if it ran earlier or cannot be imported.
    pub module: Option<usize>,
    /// The nesting at which the imported file starts.
    pub(super) depth: usize,
}

/// Statements in source order.
pub type Block = Vec<Statement>;

/// A name in the source.
#[derive(Clone, Debug)]
pub struct Word {
    /// Without its `$` and in NFC.
    pub name: Name,
    /// Its range includes the `$`.
    pub pos: Pos,
}

/// A statement and its place.
#[derive(Debug)]
pub struct Statement {
    /// What it is.
    pub kind: StatementKind,
    /// Its start. For a statement with blocks, the range is only the line that opens it.
    pub pos: Pos,
    /// All of it, up to its `~ end` or, if that is missing, the end of its last block.
    pub span: Span,
}

/// What a statement is.
#[derive(Debug)]
pub enum StatementKind {
    /// `target = value` or `target += value`
    Assign(Box<Assignment>),
    /// An expression on its own.
    Evaluate(Expr),
    /// `^` or `^ value`
    Return(Option<Expr>),
    /// `~ throw value`
    Throw(Expr),
    /// `!action argument -> $reply`
    Action(Box<Action>),
    /// `~ if`
    If {
        /// The condition and block of the `~ if` and of each `~ else if`.
        arms: Vec<(Expr, Block)>,
        /// The block of `~ else`.
        otherwise: Block,
    },
    /// `~ while`, `~ loop` or `~ each`
    Loop(Box<LoopHead>, Block),
    /// `~ break`
    Break,
    /// `~ continue`
    Continue,
    /// `~ fn`
    Function(Box<FunctionDef>),
    /// `~ outer $a, $b`
    Outer(Vec<Word>),
    /// `~ try`
    Try {
        /// The block before `~ catch`.
        body: Block,
        /// The variable after `~ catch`.
        caught: Option<Word>,
        /// The block after `~ catch`.
        handler: Block,
    },
    /// `~ rite` or `~ unsafe`
    Rite(Block),
    /// An index into [`Module::imports`].
    Import(usize),
    /// Source that did not parse, with the variables and the names of calls in it. It follows
    /// what was parsed of its line or, if that line opens a block, starts the block.
    Error(Vec<Expr>),
}

/// `target = value` or `target += value`
#[derive(Debug)]
pub struct Assignment {
    /// What is assigned.
    pub target: Target,
    /// The operation of `+=` and its kin.
    pub update: Option<Operation<BinaryOperator>>,
    /// The right side.
    pub value: Expr,
}

/// The left side of an assignment.
#[derive(Debug)]
pub enum Target {
    /// `$name`
    Variable(Word),
    /// `collection[index]`
    Index {
        /// What stands before the `[`.
        collection: Expr,
        /// What stands in the brackets.
        index: Expr,
        /// At the `[`.
        pos: Pos,
    },
    /// `map.field`
    Field {
        /// What stands before the `.`.
        map: Expr,
        /// What stands after it.
        field: Word,
        /// At the `.`.
        pos: Pos,
    },
}

/// `!action argument -> $reply`
#[derive(Debug)]
pub struct Action {
    /// The word after the `!`.
    pub kind: ActionKind,
    /// `None` for `!ui`.
    pub argument: Option<Expr>,
    /// The variable after `->`.
    pub reply: Option<Word>,
}

/// What an action does.
#[derive(Debug, PartialEq, Eq)]
pub enum ActionKind {
    /// `!say`
    Say,
    /// `!log`
    Log,
    /// `!ask`
    Ask,
    /// `!fetch`
    Fetch,
    /// `!ui`, with the kind of panel.
    Ui(Name),
    /// `!text`
    Text,
    /// `!button`
    Button,
}

/// The first line of a loop.
#[derive(Debug)]
pub enum LoopHead {
    /// `~ while condition`
    While(Expr),
    /// `~ loop count`
    Count(Expr),
    /// `~ each $key, $value in source`
    Each {
        /// The first of two variables.
        key: Option<Word>,
        /// The last variable.
        value: Word,
        /// What is walked.
        source: Expr,
    },
    /// `~ each $key, $value in from..to by step`
    Range {
        /// The first of two variables.
        key: Option<Word>,
        /// The last variable.
        value: Word,
        /// The first value.
        from: Expr,
        /// The bound.
        to: Expr,
        /// What follows `by`.
        step: Option<Expr>,
    },
    /// A `~ each` without a variable.
    Error,
}

/// `~ fn name($a, $b)`
#[derive(Debug)]
pub struct FunctionDef {
    /// `None` if it is missing, which is a syntax error.
    pub name: Option<Word>,
    /// The parameters.
    pub params: Vec<Word>,
    /// The statements.
    pub body: Block,
    /// Where its `~ end` is due.
    pub end: Pos,
}

/// An operator in the source.
#[derive(Clone, Copy, Debug)]
pub struct Operation<Operator> {
    /// Which one it is.
    pub operator: Operator,
    /// At the operator. The range includes the operands.
    pub pos: Pos,
}

/// An operator before its operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOperator {
    /// `-`
    Negate,
    /// `!`
    Not,
}

/// An operator that always evaluates both its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOperator {
    /// `+`
    Add,
    /// `-`
    Sub,
    /// `*`
    Mul,
    /// `/`
    Div,
    /// `//`
    IntDiv,
    /// `%`
    Mod,
    /// `&`
    BitAnd,
    /// `|`
    BitOr,
    /// `^`
    BitXor,
    /// `<<`
    Shl,
    /// `>>`
    Shr,
    /// `==`
    Eq,
    /// `!=`
    Ne,
    /// `<`
    Lt,
    /// `<=`
    Le,
    /// `>`
    Gt,
    /// `>=`
    Ge,
    /// `in`
    In,
}

/// An expression and its place.
#[derive(Debug)]
pub struct Expr {
    /// What it is.
    pub kind: ExprKind,
    /// Its range leaves out parentheses around the whole.
    pub pos: Pos,
}

/// What an expression is.
#[derive(Debug)]
pub enum ExprKind {
    /// A value written out.
    Literal(Literal),
    /// `$name`
    Variable(Name),
    /// A name without `$`: a variable or a function.
    Bare(Name),
    /// `name(arguments)`
    Call(Box<Word>, Vec<Expr>),
    /// `[a, b]`
    List(Vec<Expr>),
    /// `{key: value}`. Each key is a text or number literal.
    Map(Vec<(Expr, Expr)>),
    /// `|$a, $b| value`
    Lambda(Vec<Word>, Box<Expr>),
    /// Prefix operators, outermost first, and their operand.
    Prefixed(Vec<Operation<UnaryOperator>>, Box<Expr>),
    /// A value and the calls, indices and fields after it.
    Suffixed(Box<Expr>, Vec<Suffix>),
    /// Operands and binary operators in postfix order.
    Operators(Vec<Term>),
    /// Two or more operands of `&&` or `||`.
    Logic(Connective, Vec<Expr>),
    /// `c1 ? a : c2 ? b : otherwise`
    Conditional(Vec<(Expr, Expr)>, Box<Expr>),
    /// A missing expression or source that did not parse, with the variables and the names of
    /// calls in it.
    Error(Vec<Expr>),
}

/// A value written out.
#[derive(Debug, PartialEq)]
pub enum Literal {
    /// `null`
    Null,
    /// `true` or `false`
    Bool(bool),
    /// `42`, `2.5e-3`, `0xFF`
    Number(Number),
    /// `"text"`, with its escapes decoded.
    Text(String),
    /// `<bytes:DE AD>`
    Bytes(Vec<u8>),
}

/// An operator that may skip its right operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connective {
    /// `&&`
    And,
    /// `||`
    Or,
}

/// A step of [`ExprKind::Operators`].
#[derive(Debug)]
pub enum Term {
    /// A value.
    Operand(Expr),
    /// An operation on the last two values.
    Operator(Operation<BinaryOperator>),
}

/// What follows a value. Its range starts with that value.
#[derive(Debug)]
pub enum Suffix {
    /// `(arguments)`, at the name before it or else at the `(`.
    Call(Vec<Expr>, Pos),
    /// `[index]`, at the `[`.
    Index(Expr, Pos),
    /// `.field`, at the `.`.
    Field(Word, Pos),
}
