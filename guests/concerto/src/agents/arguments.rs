//! A model's JSON arguments, as values of the types that the tool declares.

use naux_ext::{Heap, Result, Value};
use serde_json::Value as Json;

use super::schema::split_type;
use super::strict::is_required;
use crate::module::{Module, ToolMethod};
use crate::values::json::from_json;
use crate::values::{Kind, new_map, new_struct, option, type_fault, wrap};

/// Options can nest without the value doing so.
const DEEPEST: usize = 128;

/// A misfit is a `type` fault, which names the argument.
pub(super) fn convert(
    heap: &Heap,
    module: &Module,
    method: &ToolMethod,
    given: &Json,
) -> Result<Vec<Value>> {
    let mut args = Vec::new();
    for param in &method.params {
        let (name, schema) = (&*param.name, &method.parameters["properties"][&param.name]);
        let declared = param.type_name.as_deref().or(schema["type"].as_str()).unwrap_or_default();
        let is_option = split_type(declared).0 == "Option";
        let converter = Converter { heap, module, name };
        args.push(match given.get(name) {
            Some(json) if is_option || !json.is_null() => {
                converter.value(declared, schema, json, 0)?
            }
            _ if !param.default.is_null() || is_option => {
                converter.value(declared, schema, &param.default, 0)?
            }
            _ if !is_required(&method.parameters, name) => Value::NULL,
            Some(null) => converter.value(declared, schema, null, 0)?,
            None => return Err(type_fault(format!("the argument `{name}` is missing"))),
        });
    }
    Ok(args)
}

struct Converter<'a> {
    heap: &'a Heap,
    module: &'a Module,
    /// That of the argument.
    name: &'a str,
}

impl Converter<'_> {
    /// The type has Concerto's name or JSON Schema's. One that is unknown takes anything.
    fn value(&self, declared: &str, schema: &Json, json: &Json, depth: usize) -> Result<Value> {
        let (heap, (outer, inner)) = (self.heap, split_type(declared));
        let misfit = || {
            type_fault(format!(
                "the argument `{}` needs {declared} here: {}",
                self.name,
                brief(json)
            ))
        };
        let part = |schema: &Json, json: &Json| {
            let declared =
                if outer == "Map" { inner.split_once(',').unwrap_or_default().1 } else { inner };
            let declared =
                Some(declared).filter(|name| !name.is_empty()).or(schema["type"].as_str());
            self.value(declared.unwrap_or_default(), schema, json, depth + 1)
        };
        let members = |schema: &Json| {
            let members = json.as_object().ok_or_else(misfit)?.iter();
            let member = |(name, json)| Ok((name, part(&schema["properties"][name], json)?));
            members.map::<Result<(&String, _)>, _>(member).collect::<Result<Vec<_>>>()
        };
        match outer {
            _ if depth > DEEPEST => Err(misfit()),
            "Int" | "integer" => whole_number(json).map(Value::from).ok_or_else(misfit),
            "Float" | "number" => json.as_f64().map(Value::from).ok_or_else(misfit),
            "Bool" | "boolean" => json.as_bool().map(Value::from).ok_or_else(misfit),
            "String" | "string" => heap.text(json.as_str().ok_or_else(misfit)?),
            "Option" if json.is_null() => option(heap, None),
            "Option" => wrap(heap, Kind::Some, self.value(inner, schema, json, depth + 1)?),
            "Array" | "array" => {
                let items = json.as_array().ok_or_else(misfit)?;
                heap.try_list_from(items.iter().map(|item| part(&schema["items"], item)))
            }
            "Map" | "object" => new_map(heap, members(schema)?),
            name => match self.module.schemas.get(name).or(self.module.structs.get(name)) {
                Some(schema) => new_struct(heap, name, members(schema)?),
                None => from_json(heap, json),
            },
        }
    }
}

/// In JSON Schema, `5.0` is an integer.
fn whole_number(json: &Json) -> Option<i64> {
    let is_whole = |float: &f64| float.fract() == 0.0 && float.abs() < i64::MAX as f64;
    json.as_i64().or_else(|| json.as_f64().filter(is_whole).map(|float| float as i64))
}

fn brief(json: &Json) -> String {
    naux_ir::suggest::excerpt(&json.to_string()).to_string()
}
