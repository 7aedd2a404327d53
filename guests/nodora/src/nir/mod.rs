//! NIR: the compiled form of a ruleset, which is a register machine for each rule.

mod passes;
mod read;
mod write;

use std::collections::BTreeMap;

use naux_ir::Pos;
use serde_json::Value as Json;

pub(crate) use passes::{mark_dead_ops, optimize};
pub(crate) use read::read;
pub(crate) use write::write;

use crate::Dialect;
use crate::library::Function;

pub(crate) type Slot = usize;

/// The slot that holds the input.
pub(crate) const INPUT: Slot = 0;
/// What `meta.dialect` is in NIR that was compiled for upstream's dialect.
const UPSTREAM: &str = "upstream";

#[derive(Clone, Debug, Default)]
pub(crate) struct Nir {
    pub dialect: Dialect,
    /// The names of each signal's parameters.
    pub signals: BTreeMap<String, Vec<String>>,
    pub rules: BTreeMap<String, Rule>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Rule {
    pub outputs: BTreeMap<String, Slot>,
    pub slot_count: usize,
    pub ops: Vec<Op>,
}

#[derive(Clone, Debug)]
pub(crate) struct Op {
    pub action: Action,
    pub pos: Pos,
    /// The name that the source binds to the result. NIR has none.
    pub name: Option<String>,
    /// The passes would have removed it, so its failure is none of the rule's.
    pub is_dead: bool,
}

impl Op {
    pub fn new(action: Action, pos: Pos) -> Self {
        Self { action, pos, name: None, is_dead: false }
    }

    pub fn out(&self) -> Option<Slot> {
        match self.action {
            Action::Compute { out, .. } => Some(out),
            Action::Emit { .. } => None,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Action {
    Compute { operator: Operator, args: Vec<Node>, out: Slot },
    Emit { signal: String, args: Vec<Node>, when: Option<Node> },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Copy,
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    And,
    Or,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    In,
    Not,
    Select,
}

impl Operator {
    const NAMES: [(Self, &'static str); 17] = [
        (Self::Copy, "cp"),
        (Self::Add, "add"),
        (Self::Sub, "sub"),
        (Self::Mul, "mul"),
        (Self::Div, "div"),
        (Self::Mod, "mod"),
        (Self::And, "and"),
        (Self::Or, "or"),
        (Self::Less, "lt"),
        (Self::AtMost, "lte"),
        (Self::Greater, "gt"),
        (Self::AtLeast, "gte"),
        (Self::Equal, "eq"),
        (Self::Unequal, "neq"),
        (Self::In, "in"),
        (Self::Not, "not"),
        (Self::Select, "select"),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::NAMES.into_iter().find(|&(_, own)| own == name).map(|(operator, _)| operator)
    }

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].1
    }

    pub fn is_comparison(self) -> bool {
        use Operator::*;
        matches!(self, Less | AtMost | Greater | AtLeast | Equal | Unequal)
    }

    pub fn function(self, dialect: Dialect) -> &'static Function {
        Function::operator(self.name(), dialect)
    }
}

/// An expression node. Unlike an op, it runs only if what holds it asks for its value.
#[derive(Clone, Debug)]
pub(crate) enum Node {
    Constant(Json),
    Slot(Slot),
    Array(Vec<Node>),
    Object(BTreeMap<String, Node>),
    /// NIR's selectors and indices.
    Access(Box<Node>, Vec<Step>),
    /// There may be more arguments than the function takes.
    Call(&'static Function, Vec<Node>, Pos),
    Lambda(Vec<Slot>, Vec<Op>),
}

#[derive(Clone, Debug)]
pub(crate) enum Step {
    Field(String),
    Index(Node),
}

impl Action {
    pub fn nodes_mut(&mut self) -> impl Iterator<Item = &mut Node> {
        let (args, when) = match self {
            Self::Compute { args, .. } => (args, None),
            Self::Emit { args, when, .. } => (args, when.as_mut()),
        };
        when.into_iter().chain(args)
    }
}

impl Node {
    /// The nodes directly within this one, in the order in which they run, but not a lambda's.
    pub fn children_mut(&mut self) -> Vec<&mut Self> {
        match self {
            Self::Constant(_) | Self::Slot(_) | Self::Lambda(..) => Vec::new(),
            Self::Array(nodes) | Self::Call(_, nodes, _) => nodes.iter_mut().collect(),
            Self::Object(nodes) => nodes.values_mut().collect(),
            Self::Access(from, steps) => {
                let indices = steps.iter_mut().filter_map(|step| match step {
                    Step::Field(_) => None,
                    Step::Index(index) => Some(index),
                });
                [&mut **from].into_iter().chain(indices).collect()
            }
        }
    }
}

/// What a walk over ops meets, in the order in which it would run.
pub(crate) enum Visit<'a> {
    Read(&'a mut Slot),
    Write(&'a mut Slot),
    EnterLambda,
    LeaveLambda,
}

impl Op {
    pub fn walk(&mut self, visit: &mut impl FnMut(Visit)) {
        self.action.nodes_mut().for_each(|node| node.walk(visit));
        if let Action::Compute { out, .. } = &mut self.action {
            visit(Visit::Write(out));
        }
    }
}

impl Node {
    fn walk(&mut self, visit: &mut impl FnMut(Visit)) {
        match self {
            Self::Slot(slot) => visit(Visit::Read(slot)),
            Self::Lambda(params, ops) => {
                visit(Visit::EnterLambda);
                params.iter_mut().for_each(|param| visit(Visit::Write(param)));
                ops.iter_mut().for_each(|op| op.walk(visit));
                visit(Visit::LeaveLambda);
            }
            _ => self.children_mut().into_iter().for_each(|child| child.walk(visit)),
        }
    }
}
