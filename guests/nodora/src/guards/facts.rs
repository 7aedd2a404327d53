//! What is known of a value, and what the library's functions make of that.

use naux_ext::{Runtime, Value};
use naux_ir::ErrorKind;
use serde_json::{Value as Json, json};

use crate::library::Function;
use crate::nir::Node;
use crate::values::from_json::Reader;
use crate::values::to_json::Copier;
use crate::values::{UNDEFINED, is_undefined};

const LONGEST_STRING: usize = 64;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) enum Fact {
    #[default]
    Unknown,
    Undefined,
    /// A scalar or an empty array.
    Known(Json),
}

/// The evaluation ends here.
pub(super) struct Fails;

impl From<Json> for Fact {
    fn from(json: Json) -> Self {
        if is_small(&json) { Self::Known(json) } else { Self::Unknown }
    }
}

fn is_small(json: &Json) -> bool {
    match json {
        Json::String(text) => text.len() <= LONGEST_STRING,
        Json::Array(items) => items.is_empty(),
        other => !other.is_object(),
    }
}

impl Fact {
    pub fn of_literal(node: &Node) -> Self {
        match node {
            Node::Constant(json) if is_small(json) => Self::Known(json.clone()),
            Node::Array(items) if items.is_empty() => json!([]).into(),
            _ => Self::Unknown,
        }
    }

    pub fn as_bool(&self) -> Option<bool> {
        if let Self::Known(json) = self { json.as_bool() } else { None }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Known(json) if json.as_f64() == Some(0.0))
    }

    pub fn is_empty_array(&self) -> bool {
        matches!(self, Self::Known(Json::Array(_)))
    }

    fn to_value(&self, runtime: &Runtime) -> Option<Value> {
        match self {
            Self::Unknown => None,
            Self::Undefined => Some(UNDEFINED),
            Self::Known(json) => Reader::default().read_value(runtime.heap(), json).ok(),
        }
    }
}

/// The function's own result if all arguments are known, or if the unknown ones cannot matter.
pub(super) fn apply(runtime: &Runtime, function: &Function, args: &[Fact]) -> Result<Fact, Fails> {
    let args = &args[..args.len().min(function.params.len())];
    if args
        .iter()
        .enumerate()
        .any(|(at, arg)| *arg == Fact::Undefined && function.needs_defined(at))
    {
        return Ok(Fact::Undefined);
    }
    let with = |stand_in: Json| {
        let filled =
            |arg: &Fact| if *arg == Fact::Unknown { stand_in.clone().into() } else { arg.clone() };
        call(runtime, function, &args.iter().map(filled).collect::<Vec<_>>())
    };
    match (function.name(), args) {
        ("op::and" | "op::or" | "op::kleene_and" | "op::kleene_or", _) => {
            let (if_true, if_false) = (with(true.into())?, with(false.into())?);
            Ok(if if_true == if_false { if_true } else { Fact::Unknown })
        }
        ("op::div" | "op::mod", [_, divisor]) if divisor.is_zero() => with(0.into()),
        ("op::index" | "op::lenient_index", [array, _]) if array.is_empty_array() => with(0.into()),
        _ => call(runtime, function, args),
    }
}

fn call(runtime: &Runtime, function: &Function, args: &[Fact]) -> Result<Fact, Fails> {
    let values: Option<Vec<_>> = args.iter().map(|arg| arg.to_value(runtime)).collect();
    let Some(mut values) = values.filter(|_| function.is_pure()) else { return Ok(Fact::Unknown) };
    match function.builtin.call(runtime, &mut values) {
        Ok(value) if is_undefined(&value) => Ok(Fact::Undefined),
        Ok(value) => Ok(Copier::new(runtime).copy(&value, 0).map_or(Fact::Unknown, Fact::from)),
        Err(fault) if fault.kind() == ErrorKind::Limit => Ok(Fact::Unknown),
        Err(_) => Err(Fails),
    }
}
