//! The parameters of a tool, as a schema that providers take.

use serde_json::{Map, Value as Json, json};

use super::strict::has_type;

const COMBINATORS: [&str; 3] = ["allOf", "anyOf", "oneOf"];

/// Providers refuse a whole request unless each tool takes a plain object with `properties`, and
/// each array has `items`. JSON Schema and MCP demand neither.
pub(super) fn acceptable(schema: Json) -> Json {
    let Json::Object(mut root) = schema else { return json!({"type": "object", "properties": {}}) };
    let mut properties = match root.remove("properties") {
        Some(Json::Object(properties)) => properties,
        _ => Map::new(),
    };
    for combinator in COMBINATORS {
        let branches = root.remove(combinator).unwrap_or_default();
        for branch in branches.as_array().into_iter().flatten() {
            for (name, property) in branch["properties"].as_object().into_iter().flatten() {
                properties.entry(name).or_insert_with(|| property.clone());
            }
        }
    }
    root.retain(|keyword, value| !(value.is_null() || keyword == "not" || keyword == "enum"));
    root.extend([("type".into(), "object".into()), ("properties".into(), properties.into())]);
    let mut schema = root.into();
    complete(&mut schema);
    schema
}

fn complete(schema: &mut Json) {
    let needs = [("array", "items"), ("object", "properties")];
    for (kind, keyword) in needs {
        if has_type(schema, kind) && schema[keyword].is_null() {
            schema[keyword] = json!({});
        }
    }
    for (keyword, value) in schema.as_object_mut().into_iter().flatten() {
        match (keyword.as_str(), value) {
            ("properties" | "$defs" | "definitions", Json::Object(each)) => {
                each.values_mut().for_each(complete)
            }
            ("allOf" | "anyOf" | "oneOf" | "prefixItems", Json::Array(each)) => {
                each.iter_mut().for_each(complete)
            }
            ("items" | "additionalProperties", inner) => complete(inner),
            _ => {}
        }
    }
}
