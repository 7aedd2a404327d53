//! A `.conc-ir` file as Rust values, with both dialects made one.

mod declarations;
mod fields;
mod instructions;
mod scopes;
mod sections;

use std::collections::{BTreeMap, BTreeSet};

use naux_ir::{Error, ErrorKind, Name, Pos, SourceFile};
use serde_json::Value as Json;

use crate::values::Kind;
pub(crate) use instructions::{Constant, Op, Operator};

pub(crate) const SELF: &str = "self";

#[derive(Default)]
pub(crate) struct Module {
    pub source_file: String,
    pub entry: Name,
    pub warnings: Vec<String>,
    /// With methods and stages.
    pub functions: BTreeMap<Name, Function>,
    /// The functions that set constants, in order.
    pub initializers: Vec<Name>,
    /// The full name of each `Type::Trait::method`, by `Type::method`.
    pub trait_methods: BTreeMap<String, Name>,
    pub agents: BTreeMap<String, Agent>,
    pub schemas: BTreeMap<String, Json>,
    pub stores: BTreeMap<String, Kind>,
    pub ledgers: BTreeSet<String>,
    /// The most messages that each memory keeps.
    pub memories: BTreeMap<String, Option<usize>>,
    /// The fields of each struct, as a schema with Concerto's type names.
    pub structs: BTreeMap<String, Json>,
    pub pipelines: BTreeMap<String, Vec<Stage>>,
    /// The methods of each tool.
    pub tools: BTreeMap<String, Vec<ToolMethod>>,
    /// The `config` of each connection to a model.
    pub connections: BTreeMap<String, Json>,
    pub servers: BTreeMap<String, ServerEntry>,
    pub tests: Vec<Test>,
}

impl Module {
    /// Whether a tool or an MCP server has this name.
    pub fn has_tool(&self, name: &str) -> bool {
        self.tools.contains_key(name) || self.servers.contains_key(name)
    }
}

pub(crate) struct Test {
    pub description: String,
    pub function: Name,
    /// If it must fail, a part of the message that it must fail with.
    pub expected_failure: Option<String>,
}

#[derive(Default)]
pub(crate) struct Function {
    pub params: Vec<Name>,
    /// `self` is the first parameter only because the code reads it.
    pub has_implied_self: bool,
    /// For a closure, the names that it takes from where it is made.
    pub captures: Option<Vec<Name>>,
    /// The names that may have a value in a call.
    pub locals: BTreeSet<Name>,
    /// It is a test, and so has no caller to give an `Err` to.
    pub is_test: bool,
    pub code: Vec<Op>,
    pub positions: Vec<Pos>,
}

impl Function {
    pub fn takes_self(&self) -> bool {
        self.params.first().is_some_and(|first| &**first == SELF)
    }
}

pub(crate) struct Agent {
    pub kind: Kind,
    pub connection: String,
    pub config: Json,
    pub tools: Vec<String>,
    pub policy: Policy,
}

pub(crate) struct Stage {
    pub name: String,
    pub function: Name,
    pub policy: Policy,
}

/// What the decorators say.
#[derive(Clone, Copy, Default)]
pub(crate) struct Policy {
    pub retry: Option<(u64, Backoff)>,
    pub timeout: Option<f64>,
    pub logs: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Backoff {
    None,
    Linear,
    Exponential,
}

/// A method of a tool or of an MCP server, as a model is told of it.
#[derive(Clone)]
pub(crate) struct ToolMethod {
    pub name: String,
    pub description: String,
    /// A schema, perhaps with Concerto's type names.
    pub parameters: Json,
    pub params: Vec<ToolParam>,
}

#[derive(Clone)]
pub(crate) struct ToolParam {
    pub name: String,
    pub type_name: Option<String>,
    /// Null if it has none.
    pub default: Json,
}

pub(crate) struct ServerEntry {
    pub transport: String,
    pub command: String,
    pub declared: Vec<ToolMethod>,
}

pub(crate) fn read(file: &str, text: &str) -> Result<Module, Error> {
    let text = &*naux_ir::source::plain(text);
    let json = serde_json::from_str(text).map_err(|cause| {
        // The line is not shown, as it may hold a key.
        let source = SourceFile { name: file.into(), text: None };
        naux_ir::source::not_json(source, text, &cause.to_string(), cause.line(), cause.column())
    })?;
    let mut module = sections::module(&json).map_err(|cause| refusal(file, &cause))?;
    scopes::resolve(&mut module).map_err(|cause| refusal(file, &cause))?;
    Ok(module)
}

pub(crate) fn refusal(file: &str, cause: &str) -> Error {
    Error::new(ErrorKind::Syntax, format!("cannot load `{file}`: {cause}"))
}

pub(crate) fn no_entry(module: &Module) -> String {
    format!("there is no function `{}`, the entry point", naux_ir::suggest::excerpt(&module.entry))
}

/// Says in which instruction of which function something is wrong.
pub(crate) fn at(function: &str, index: usize, cause: &str) -> String {
    format!("function `{}`, instruction {index}: {cause}", naux_ir::suggest::excerpt(function))
}
