//! The syntax tree.
//!
//! Whatever can be long without being nested (operators, `else if`, `?:`, suffixes) is a list
//! here, so the tree is only as deep as the source nests, and walking or dropping it may recurse.
//!
//! A line with a syntax error keeps what was parsed before the error. The rest of it becomes an
//! [`ExprKind::Error`] if it starts where an expression may stand, else a [`StatementKind::Error`].

use crate::number::Number;
use crate::{Arity, Name, Pos, Span};

/// One file.
#[derive(Debug)]
pub struct Module {
    /// Its top-level statements.
    pub body: Block,
    /// Its well-formed imports, in source order.
    pub imports: Vec<Import>,
    /// Each `$name` in braces that is short for `name: $name`.
    pub shorthands: Vec<Span>,
    /// The end of its last line of code.
    pub end: Pos,
}

/// `import "path"`, with any `as` or `for`
#[derive(Debug)]
pub struct Import {
    /// The path, relative to the importing file.
    pub path: String,
    /// That of the path.
    pub pos: Pos,
    /// The index of the file that runs here; `None` if it ran earlier or cannot be imported.
    pub module: Option<usize>,
    /// How the importer gets at the file's names.
    pub names: ImportedNames,
    /// For a module that could be imported, what starts its names in the IR.
    pub(super) prefix: Option<Name>,
    /// The nesting at which the imported file starts.
    pub(super) depth: usize,
}

/// How an importer gets at a file's names.
#[derive(Debug)]
pub enum ImportedNames {
    /// The file joins the importer's top level.
    Shared,
    /// `as name`
    As(Word),
    /// `for a, $b`, each a path of one part.
    For(Vec<Path>),
}

/// `module::Type::function` or `module::$variable`
#[derive(Debug)]
pub struct Path {
    /// There is at least one.
    pub parts: Vec<Word>,
    /// Whether the last has a `$`.
    pub is_variable: bool,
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
    /// `[$a, $b] = value` or `{$a} = value`
    Destructure(Box<Pattern>, Expr),
    /// An expression on its own.
    Evaluate(Expr),
    /// `^` or `^ value`
    Return(Option<Expr>),
    /// `~ throw value`
    Throw(Expr),
    /// `~ throw` without a value
    Rethrow,
    /// `~ yield value -> reply`
    Yield(Expr, Option<Box<Pattern>>),
    /// `~ match`
    Match {
        /// What is matched.
        subject: Expr,
        /// Each `~ case`.
        cases: Vec<Case>,
        /// The block of `~ else`.
        otherwise: Block,
    },
    /// `~ type`
    Type(Box<TypeDecl>),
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
        /// The block after `~ try`.
        body: Block,
        /// The `~ catch`.
        catch: Option<Box<Catch>>,
        /// The block after `~ finally`.
        finally: Option<Block>,
    },
    /// `~ rite` or `~ unsafe`
    Rite(Block),
    /// An index into [`Module::imports`].
    Import(usize),
    /// Source that did not parse, with the variables and the names of calls in it. It follows
    /// what was parsed of its line or, if that line opens a block, starts the block.
    Error(Vec<Expr>),
}

impl Statement {
    /// Its blocks in source order, but for those of functions and types.
    pub fn blocks(&self) -> Vec<&Block> {
        use StatementKind::*;
        match &self.kind {
            If { arms, otherwise } => {
                arms.iter().map(|(_, body)| body).chain([otherwise]).collect()
            }
            Match { cases, otherwise, .. } => {
                cases.iter().map(|case| &case.body).chain([otherwise]).collect()
            }
            Loop(_, body) | Rite(body) => vec![body],
            Try { body, catch, finally } => [body]
                .into_iter()
                .chain(catch.iter().map(|catch| &catch.body))
                .chain(finally)
                .collect(),
            Assign(_) | Destructure(..) | Evaluate(_) | Return(_) | Throw(_) | Rethrow
            | Yield(..) | Type(_) | Action(_) | Break | Continue | Function(_) | Outer(_)
            | Import(_) | Error(_) => Vec::new(),
        }
    }
}

/// `~ catch $error`
#[derive(Debug)]
pub struct Catch {
    /// What receives the error.
    pub caught: Option<Pattern>,
    /// Its block.
    pub body: Block,
    /// Whether a `~ throw` without a value belongs to it.
    pub rethrows: bool,
}

/// `~ case a, b if condition`
#[derive(Debug)]
pub struct Case {
    /// The alternatives.
    pub patterns: Vec<Pattern>,
    /// What follows `if`.
    pub condition: Option<Expr>,
    /// Its block.
    pub body: Block,
}

/// `~ type Name from Parent`
#[derive(Debug)]
pub struct TypeDecl {
    /// `None` if it is missing, which is a syntax error.
    pub name: Option<Word>,
    /// What follows `from`.
    pub parent: Option<Path>,
    /// Its methods. Any other statement is a syntax error.
    pub body: Block,
}

/// What takes a value apart, or tests it.
#[derive(Debug)]
pub struct Pattern {
    /// What it is.
    pub kind: PatternKind,
    /// All of it.
    pub pos: Pos,
}

/// What a pattern is.
#[derive(Debug)]
pub enum PatternKind {
    /// What receives the whole value.
    Target(Target),
    /// `_`, or what did not parse.
    Discard,
    /// `[a, b, ...rest]`
    List(Vec<Pattern>, Option<Box<Pattern>>),
    /// `{key: pattern, $name}`. Each key is a text or number literal.
    Map(Vec<(Expr, Pattern)>),
    /// In a case, a value that the subject must equal.
    Literal(Literal),
    /// In a case, `Type({…})`.
    Instance(Path, Box<Pattern>),
}

impl Pattern {
    /// Its variable, if it is no more than that.
    pub fn as_variable(&self) -> Option<&Word> {
        match &self.kind {
            PatternKind::Target(Target::Variable(variable)) => Some(variable),
            _ => None,
        }
    }

    /// Calls `visit` with each variable that it assigns, in source order.
    pub fn for_each_variable<'a>(&'a self, visit: &mut impl FnMut(&'a Word)) {
        match &self.kind {
            PatternKind::Target(Target::Variable(variable)) => visit(variable),
            PatternKind::List(items, rest) => {
                items.iter().chain(rest.as_deref()).for_each(|item| item.for_each_variable(visit));
            }
            PatternKind::Map(entries) => {
                entries.iter().for_each(|(_, value)| value.for_each_variable(visit))
            }
            PatternKind::Instance(_, fields) => fields.for_each_variable(visit),
            PatternKind::Target(_) | PatternKind::Discard | PatternKind::Literal(_) => {}
        }
    }
}

/// `$a`, `$b = default`, `...$rest`, or a pattern in place of the variable
#[derive(Debug)]
pub struct Parameter {
    /// What receives the argument.
    pub pattern: Pattern,
    /// What follows `=`.
    pub default: Option<Expr>,
    /// Whether it follows `...`.
    pub is_rest: bool,
}

/// The numbers of arguments that these parameters take.
pub fn arity(params: &[Parameter]) -> Arity {
    let min = params.iter().filter(|each| each.default.is_none() && !each.is_rest).count();
    Arity { min, max: params.last().is_none_or(|last| !last.is_rest).then_some(params.len()) }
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
    /// What follows `->`.
    pub reply: Option<Pattern>,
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
        key: Option<Pattern>,
        /// The last variable.
        value: Pattern,
        /// What is walked.
        source: Expr,
    },
    /// `~ each $key, $value in from..to by step`
    Range {
        /// The first of two variables.
        key: Option<Pattern>,
        /// The last variable.
        value: Pattern,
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

/// `~ fn name($a, $b)`, or without a name a function value
#[derive(Debug)]
pub struct FunctionDef {
    /// `None` for a function value, and after a syntax error.
    pub name: Option<Word>,
    /// The parameters.
    pub params: Vec<Parameter>,
    /// Whether it has a `~ yield` of its own.
    pub is_generator: bool,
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
    Lambda(Vec<Parameter>, Box<Expr>),
    /// `~ fn ($a)`, with its statements
    Function(Box<FunctionDef>),
    /// `a::b`, with the arguments if it is called
    Qualified(Box<Path>, Option<Vec<Expr>>),
    /// `...value`, among items or arguments
    Spread(Box<Expr>),
    /// `$"text {value}"`
    Interpolated(Vec<Piece>),
    /// Two or more operands of `??`.
    Coalesce(Vec<Expr>),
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

/// A part of a text with holes.
#[derive(Debug)]
pub enum Piece {
    /// Characters, with their escapes decoded.
    Text(String),
    /// A value, and any field as `format` takes it, such as `{:>8}`.
    Hole(Expr, Option<(String, Pos)>),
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
    /// `?.field`, at the `?.`.
    OptionalField(Word, Pos),
    /// `->name(arguments)`, at the name.
    Method(Word, Vec<Expr>, Pos),
}

impl Suffix {
    /// Its place.
    pub fn pos(&self) -> Pos {
        let (Self::Call(_, pos)
        | Self::Index(_, pos)
        | Self::Field(_, pos)
        | Self::OptionalField(_, pos)
        | Self::Method(.., pos)) = self;
        *pos
    }
}
