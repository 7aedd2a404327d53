//! The parts of entries that hold no code: signatures, structs and decorators.

use serde_json::{Value as Json, json};

use super::fields::{Result, list, text};
use super::{Backoff, Policy, ToolMethod, ToolParam};

pub(super) fn last_segment(name: &str) -> &str {
    name.rsplit("::").next().unwrap_or(name)
}

pub(super) fn tool_method(entry: &Json) -> Result<ToolMethod> {
    let (mut properties, mut params) = (serde_json::Map::new(), Vec::new());
    for param in list(entry, "params")?.iter().filter(|param| param["name"] != super::SELF) {
        let name = text(param, "name")?;
        let mut property = json!({"type": param["type"].as_str().unwrap_or("any")});
        if let Some(description) = param["description"].as_str() {
            property["description"] = description.into();
        }
        properties.insert(name.into(), property);
        let type_name = param["type"].as_str().map(str::to_owned);
        params.push(ToolParam { name: name.into(), type_name, default: param["default"].clone() });
    }
    let is_required = |param: &&ToolParam| {
        param.default.is_null()
            && !param.type_name.as_ref().is_some_and(|name| name.starts_with("Option<"))
    };
    let required = params.iter().filter(is_required).map(|param| &param.name);
    Ok(ToolMethod {
        name: last_segment(text(entry, "name")?).into(),
        description: entry["description"].as_str().unwrap_or_default().into(),
        parameters: json!({"type": "object", "properties": properties, "required": required.collect::<Vec<_>>()}),
        params,
    })
}

pub(super) fn policy(entry: &Json) -> Result<Policy> {
    let mut policy = Policy::default();
    for decorator in list(entry, "decorators")? {
        let args = &decorator["args"];
        let parts = args.as_array().map_or(std::slice::from_ref(args), Vec::as_slice);
        let arg = |key: &str| parts.iter().find_map(|part| part.get(key)).unwrap_or(&Json::Null);
        match text(decorator, "name")? {
            "retry" => {
                let backoff = match arg("backoff").as_str() {
                    Some("none") => Backoff::None,
                    Some("linear") => Backoff::Linear,
                    _ => Backoff::Exponential,
                };
                policy.retry = Some((arg("max").as_u64().unwrap_or(3).max(1), backoff));
            }
            "timeout" => policy.timeout = Some(arg("seconds").as_f64().unwrap_or(30.0)),
            "log" => policy.logs = true,
            _ => {}
        }
    }
    Ok(policy)
}

/// The name and the schema of a type that is a struct. Types are only hints, so nothing is refused.
pub(super) fn struct_schema(entry: &Json) -> Option<(String, Json)> {
    let fields = entry["fields"].as_array().filter(|_| entry["kind"] == "struct")?;
    let property =
        |field: &Json| Some((field["name"].as_str()?.to_owned(), json!({"type": field["type"]})));
    let properties = Json::from_iter(fields.iter().filter_map(property));
    Some((entry["name"].as_str()?.into(), json!({"type": "object", "properties": properties})))
}
