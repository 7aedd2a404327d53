//! The syntax tree. Chains are lists, so that only nesting makes it deep.

use naux_ir::Pos;
use serde_json::Value as Json;

use crate::nir::Operator;

#[derive(Clone, Copy)]
pub(super) struct Name<'a> {
    pub text: &'a str,
    pub pos: Pos,
}

pub(super) enum Declaration<'a> {
    Signal(Name<'a>, Vec<Name<'a>>),
    Const(Name<'a>, Expr<'a>),
    Rule(Name<'a>, Vec<Statement<'a>>),
}

pub(super) enum Statement<'a> {
    Binding { is_output: bool, name: Name<'a>, value: Expr<'a> },
    Emit { pos: Pos, signal: Name<'a>, args: Vec<Expr<'a>>, when: Option<Expr<'a>> },
}

pub(super) struct Expr<'a> {
    pub pos: Pos,
    pub form: Form<'a>,
}

pub(super) enum Form<'a> {
    /// A number, string, bool or null.
    Literal(Json),
    Variable(&'a str),
    Array(Vec<Expr<'a>>),
    Object(Vec<(String, Expr<'a>)>),
    Not(Box<Expr<'a>>),
    Negate(Box<Expr<'a>>),
    /// Operators of one precedence, from left to right, each with how it is written.
    Chain(Box<Expr<'a>>, Vec<(Operator, Name<'a>, Expr<'a>)>),
    Access(Box<Expr<'a>>, Vec<Step<'a>>),
    Call {
        namespace: Option<&'a str>,
        name: &'a str,
        args: Vec<Expr<'a>>,
    },
    Lambda(Vec<Name<'a>>, Box<Expr<'a>>),
    /// The branches in order, and the value if none holds.
    Conditional(Vec<Branch<'a>>, Box<Expr<'a>>),
    Match(Box<Expr<'a>>, Vec<Arm<'a>>),
}

pub(super) enum Step<'a> {
    Field(&'a str),
    Index(Expr<'a>),
}

pub(super) struct Branch<'a> {
    pub pos: Pos,
    pub condition: Expr<'a>,
    pub value: Expr<'a>,
}

pub(super) struct Arm<'a> {
    /// A literal or a variable.
    pub pattern: Expr<'a>,
    pub guard: Option<Expr<'a>>,
    pub value: Expr<'a>,
}
