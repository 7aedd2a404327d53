//! The strict form of a schema, to which OpenAI's structured outputs hold a reply. Its objects are
//! closed and require all their properties, so one that may be left out becomes one that may be null.

use serde_json::{Map, Value as Json, json};

/// What strict mode takes as it is.
const KEPT: [&str; 13] = [
    "type",
    "enum",
    "const",
    "title",
    "description",
    "pattern",
    "multipleOf",
    "minimum",
    "maximum",
    "exclusiveMinimum",
    "exclusiveMaximum",
    "minItems",
    "maxItems",
];
/// What constrains nothing.
const DROPPED: [&str; 4] = ["$schema", "$comment", "default", "examples"];
/// References and unions can go round without reaching a value.
const DEEPEST_CHOICE: usize = 4;

/// `None` if strict mode cannot say what the schema says, as for a map or a value of any type.
pub(super) fn form(schema: &Json) -> Option<Json> {
    let is_plain = schema.get("anyOf").or(schema.get("$ref")).is_none();
    (is_plain && schema["type"] == "object").then(|| rewrite(schema))?
}

fn rewrite(schema: &Json) -> Option<Json> {
    if let Some(reference) = schema.get("$ref") {
        // Nothing may stand beside a reference.
        return Some(json!({ "$ref": reference }));
    }
    let mut strict = Map::new();
    for (keyword, value) in schema.as_object()? {
        let value = match keyword.as_str() {
            "properties" | "$defs" => {
                let each = value.as_object()?.iter().map(|(name, inner)| {
                    let is_optional = keyword == "properties" && !is_required(schema, name);
                    let inner = rewrite(inner)?;
                    Some((name.clone(), if is_optional { nullable(inner) } else { inner }))
                });
                Json::Object(each.collect::<Option<_>>()?)
            }
            "anyOf" => value.as_array()?.iter().map(rewrite).collect::<Option<_>>()?,
            "items" => rewrite(value)?,
            "additionalProperties" if *value == false => continue,
            "required" => continue,
            keyword if DROPPED.contains(&keyword) => continue,
            keyword if KEPT.contains(&keyword) => value.clone(),
            _ => return None,
        };
        strict.insert(keyword.clone(), value);
    }
    if has_type(schema, "object") {
        let names = schema["properties"].as_object()?.keys().cloned().collect();
        strict.extend([("required".into(), names), ("additionalProperties".into(), false.into())]);
    }
    if schema["enum"].as_array().is_some_and(|choices| choices.iter().all(Json::is_string)) {
        strict.entry("type").or_insert("string".into());
    }
    let is_typed = strict.contains_key("type") || strict.contains_key("anyOf");
    let lacks_items = has_type(schema, "array") && !strict.contains_key("items");
    (is_typed && !lacks_items).then(|| strict.into())
}

fn lists(list: &Json, word: &str) -> bool {
    list.as_array().is_some_and(|items| items.iter().any(|item| item == word))
}

pub(super) fn has_type(schema: &Json, name: &str) -> bool {
    schema["type"] == name || lists(&schema["type"], name)
}

pub(super) fn is_required(schema: &Json, property: &str) -> bool {
    lists(&schema["required"], property)
}

fn allows_null(schema: &Json) -> bool {
    has_type(schema, "null")
        || schema["anyOf"].as_array().is_some_and(|all| all.iter().any(allows_null))
}

fn nullable(schema: Json) -> Json {
    if allows_null(&schema) { schema } else { json!({"anyOf": [schema, {"type": "null"}]}) }
}

/// Takes out of a reply the nulls that stand for properties that are left out.
pub(super) fn drop_absent(root: &Json, schema: &Json, reply: &mut Json) {
    let fits = |schema: &Json| match &*reply {
        Json::Object(members) => {
            members.keys().all(|name| schema["properties"].get(name).is_some())
        }
        Json::Array(_) => schema.get("items").is_some(),
        _ => false,
    };
    let Some(schema) = choose(root, schema, &fits, 0) else { return };
    if let Json::Object(members) = reply {
        members.retain(|name, member| {
            let Some(property) = schema["properties"].get(name) else { return true };
            drop_absent(root, property, member);
            !member.is_null() || is_required(schema, name) || allows_null(property)
        });
    }
    for item in reply.as_array_mut().into_iter().flatten() {
        drop_absent(root, &schema["items"], item);
    }
}

/// The schema behind references and unions: the first that fits, or the only one.
fn choose<'a>(
    root: &'a Json,
    schema: &'a Json,
    fits: &dyn Fn(&Json) -> bool,
    depth: usize,
) -> Option<&'a Json> {
    match (schema["$ref"].as_str(), schema["anyOf"].as_array()) {
        _ if depth > DEEPEST_CHOICE => None,
        (Some(place), _) => choose(root, root.pointer(place.strip_prefix('#')?)?, fits, depth + 1),
        (None, Some(choices)) => choices
            .iter()
            .find_map(|choice| choose(root, choice, fits, depth + 1).filter(|found| fits(found))),
        (None, None) => Some(schema),
    }
}
