//! The instructions.

use std::collections::BTreeMap;

use naux_ir::Name;
use naux_ir::suggest::excerpt;
use serde_json::Value as Json;

use super::fields::{Result, field, text, variable};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Constant {
    Nil,
    Bool(bool),
    Int(i64),
    Float(f64),
    String(Name),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    Eq,
    Neq,
    Lt,
    Gt,
    Lte,
    Gte,
    And,
    Or,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Op {
    Push(Constant),
    /// In place of the string that the compiler writes for a closure.
    Closure(Name),
    Pop,
    Dup,
    Swap,
    LoadLocal(Name),
    StoreLocal(Name),
    LoadGlobal(Name),
    StoreGlobal(Name),
    Binary(Operator),
    Neg,
    Not,
    Jump(usize),
    JumpIf(bool, usize),
    Return,
    /// Without a name, the callee is on top of the arguments.
    Call(Option<Name>, usize),
    Method {
        name: Name,
        schema: Constant,
        count: usize,
    },
    Emit,
    /// A model's name, and the reply or the error that it is to give.
    Mock([Constant; 3]),
    TryBegin(usize),
    TryEnd,
    Catch(Option<Name>),
    Throw,
    Propagate,
    Array(usize),
    Struct {
        name: Name,
        fields: Vec<String>,
    },
    FieldGet(Name),
    IndexGet,
    /// `FIELD_SET`, or without a field `INDEX_SET`. One that `is_assignment` leaves nothing on the
    /// stack, and changes the variable that the collection came from.
    Set {
        field: Option<Name>,
        is_assignment: bool,
    },
    /// A builtin on `count` values and then the constants.
    Apply {
        builtin: &'static str,
        count: usize,
        constants: Vec<Constant>,
    },
}

impl Op {
    /// How many values it takes, and how many it leaves.
    pub fn stack_effect(&self) -> (usize, usize) {
        use Op::*;
        match self {
            Push(_) | Closure(_) | LoadLocal(_) | LoadGlobal(_) => (0, 1),
            Pop | StoreLocal(_) | StoreGlobal(_) | JumpIf(..) | Throw => (1, 0),
            Dup => (1, 2),
            Swap => (2, 2),
            Binary(_) | IndexGet => (2, 1),
            Neg | Not | Catch(_) | Propagate | FieldGet(_) => (1, 1),
            Jump(_) | Return | TryBegin(_) | TryEnd | Mock(_) => (0, 0),
            Call(None, count) | Method { count, .. } => (count.saturating_add(1), 1),
            Call(Some(_), count) | Array(count) | Apply { count, .. } => (*count, 1),
            Emit => (2, 0),
            Struct { fields, .. } => (fields.len(), 1),
            Set { field, is_assignment } => {
                (if field.is_some() { 2 } else { 3 }, usize::from(!is_assignment))
            }
        }
    }

    pub fn target(&self) -> Option<usize> {
        match *self {
            Self::Jump(target) | Self::JumpIf(_, target) | Self::TryBegin(target) => Some(target),
            _ => None,
        }
    }
}

/// Its `type` decides, if it has one.
pub(super) fn constant(kind: Option<&str>, value: &Json) -> Result<Constant> {
    Ok(match (kind.map(str::to_ascii_lowercase).as_deref(), value) {
        (Some("nil"), _) | (None, Json::Null) => Constant::Nil,
        (None | Some("bool"), Json::Bool(bool)) => Constant::Bool(*bool),
        (None | Some("int"), _) if let Some(int) = value.as_i64() => Constant::Int(int),
        (None | Some("float"), _) if let Some(float) = value.as_f64() => Constant::Float(float),
        (None | Some("string"), Json::String(text)) => Constant::String(text.as_str().into()),
        (None, _) => return Err("the value must be a scalar".into()),
        (Some(kind), _) => return Err(format!("the value is no `{}`", excerpt(kind))),
    })
}

pub(super) fn unsupported(feature: &str, sign: &str) -> String {
    format!("it needs {feature} (`{sign}`), which is beyond the IR specification and not supported")
}

fn operator(name: &str) -> Option<Operator> {
    use Operator::*;
    let names =
        ["ADD", "SUB", "MUL", "DIV", "MOD", "EQ", "NEQ", "LT", "GT", "LTE", "GTE", "AND", "OR"];
    let operators = [Add, Sub, Mul, Div, Mod, Eq, Neq, Lt, Gt, Lte, Gte, And, Or];
    names.iter().position(|known| *known == name).map(|index| operators[index])
}

pub(super) fn op(json: &Json, constants: &BTreeMap<usize, Constant>) -> Result<Op> {
    let opcode = text(json, "op")?;
    let name = || variable(text(json, "name")?);
    let string =
        |keys: &[&'static str]| field(json, keys).text().map(|text| Constant::String(text.into()));
    let schema = || {
        Ok::<_, String>(
            field(json, &["schema"])
                .optional_text()?
                .map_or(Constant::Nil, |name| Constant::String(name.into())),
        )
    };
    let offset = || field(json, &["offset", "catch_offset"]).count();
    let argc = || if json["argc"].is_null() { Ok(0) } else { field(json, &["argc"]).count() };
    let count = || field(json, &["count"]).count();
    let apply = |builtin, count, constants: &[Constant]| Op::Apply {
        builtin,
        count,
        constants: constants.into(),
    };
    let store = |method: &str, count| {
        let store = string(&["db_name", "hashmap_name"])?;
        Ok::<_, String>(apply("op::store", count, &[store, Constant::String(method.into())]))
    };
    let agent = |method: Option<&str>| {
        let method = method.or(field(json, &["method"]).optional_text()?).unwrap_or("execute");
        let constants = [string(&["agent", "model"])?, Constant::String(method.into()), schema()?];
        Ok::<_, String>(apply("op::agent", argc()?, &constants))
    };
    Ok(match opcode {
        "PUSH" => Op::Push(constant(None, field(json, &["arg", "value"]).value)?),
        "LOAD_CONST" => {
            let index = field(json, &["arg", "index"]).count()?;
            Op::Push(
                constants
                    .get(&index)
                    .ok_or_else(|| format!("there is no constant {index}"))?
                    .clone(),
            )
        }
        "POP" => Op::Pop,
        "DUP" => Op::Dup,
        "SWAP" => Op::Swap,
        "LOAD_LOCAL" => Op::LoadLocal(name()?),
        "STORE_LOCAL" => Op::StoreLocal(name()?),
        "LOAD_GLOBAL" => Op::LoadGlobal(name()?),
        "STORE_GLOBAL" => Op::StoreGlobal(name()?),
        "NEG" => Op::Neg,
        "NOT" => Op::Not,
        "JUMP" => Op::Jump(offset()?),
        "JUMP_IF_TRUE" => Op::JumpIf(true, offset()?),
        "JUMP_IF_FALSE" => Op::JumpIf(false, offset()?),
        "RETURN" => Op::Return,
        "CALL" => Op::Call((!json["name"].is_null()).then(name).transpose()?, argc()?),
        "CALL_METHOD" => {
            Op::Method { name: text(json, "name")?.into(), schema: schema()?, count: argc()? }
        }
        "CALL_NATIVE" => apply("op::native", argc()?, &[string(&["name"])?]),
        "CALL_AGENT" | "CALL_AGENT_STREAM" | "CALL_AGENT_CHAT" => agent(None)?,
        "CALL_MODEL" | "CALL_MODEL_STREAM" | "CALL_MODEL_CHAT" => agent(None)?,
        "CALL_AGENT_SCHEMA" | "CALL_MODEL_SCHEMA" => agent(Some("execute_with_schema"))?,
        "CALL_TOOL" => {
            apply("op::tool", argc()?, &[string(&["tool"])?, string(&["name", "method"])?])
        }
        "DB_GET" | "HASH_MAP_GET" => store("get", 1)?,
        "DB_SET" | "HASH_MAP_SET" => store("set", 2)?,
        "DB_DELETE" | "HASH_MAP_DELETE" => store("delete", 1)?,
        "DB_HAS" | "HASH_MAP_HAS" => store("has", 1)?,
        "DB_QUERY" | "HASH_MAP_QUERY" => store("query", 1)?,
        "EMIT" => Op::Emit,
        "EMIT_AWAIT" => apply("op::emit_await", 2, &[]),
        "TRY_BEGIN" => Op::TryBegin(offset()?),
        "TRY_END" => Op::TryEnd,
        "CATCH" => {
            Op::Catch(field(json, &["type_name", "error_type"]).optional_text()?.map(Name::from))
        }
        "THROW" => Op::Throw,
        "PROPAGATE" => Op::Propagate,
        "BUILD_ARRAY" => Op::Array(count()?),
        "BUILD_MAP" => apply("op::map", count()?.saturating_mul(2), &[]),
        "BUILD_STRUCT" => match field(json, &["arg"]).texts()? {
            fields if fields.len() == count()? => {
                Op::Struct { name: text(json, "type_name")?.into(), fields }
            }
            _ => return Err("`arg` must name `count` fields".into()),
        },
        "BUILD_RANGE" => apply("op::range", 3, &[]),
        "FIELD_GET" => Op::FieldGet(text(json, "name")?.into()),
        "FIELD_SET" => Op::Set { field: Some(text(json, "name")?.into()), is_assignment: false },
        "INDEX_GET" => Op::IndexGet,
        "INDEX_SET" => Op::Set { field: None, is_assignment: false },
        "CHECK_TYPE" => apply("op::is", 1, &[string(&["type_name"])?]),
        "CAST" => apply("op::cast", 1, &[string(&["type_name"])?]),
        "NIL_COALESCE_PREP" => apply("op::some_or_nil", 1, &[]),
        "SPAWN_ASYNC" => apply("op::spawn", 1, &[]),
        "AWAIT" => apply("op::await", 1, &[]),
        "AWAIT_ALL" => apply("op::await_all", count()?, &[]),
        "LISTEN_BEGIN" => return Err(unsupported("listen", opcode)),
        "MOCK_MODEL" | "MOCK_AGENT" => {
            let part = |key: &str| match &json["arg"][key] {
                Json::Null => Constant::Nil,
                Json::String(text) => Constant::String(text.as_str().into()),
                other => Constant::String(other.to_string().into()),
            };
            Op::Mock([string(&["name", "model", "agent"])?, part("response"), part("error")])
        }
        _ => Op::Binary(
            operator(opcode)
                .ok_or_else(|| format!("`{}` is an unknown opcode", excerpt(opcode)))?,
        ),
    })
}

/// The compiler ends an assignment to a field or item with a nil, as the statement's value.
pub(super) fn mark_assignments(code: &mut [Op]) {
    for index in 0..code.len() {
        let ends_statement = matches!(
            code.get(index + 2),
            None | Some(
                Op::Pop | Op::Jump(_) | Op::Return | Op::TryEnd | Op::StoreLocal(_) | Op::Catch(_)
            )
        );
        if let [Op::Set { is_assignment, .. }, Op::Push(Constant::Nil), ..] = &mut code[index..] {
            *is_assignment = ends_statement;
        }
    }
}
