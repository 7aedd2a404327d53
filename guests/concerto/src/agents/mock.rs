//! What answers when there is no key, word for word as in Concerto.

use serde_json::{Value as Json, json};

use super::conversation::Reply;
use super::schema::Schema;

const QUOTED_BYTES: usize = 50;
const TOKENS_OUT: i64 = 42;

pub(super) fn reply(model: &str, prompt: &str, schema: Option<&Schema>) -> Reply {
    let text = match schema {
        Some(schema) => {
            let properties = schema.written["properties"].as_object().into_iter().flatten();
            Json::from_iter(
                properties.map(|(name, property)| (name.clone(), sample(name, property))),
            )
            .to_string()
        }
        None => {
            format!("[mock response to: {}]", &prompt[..prompt.floor_char_boundary(QUOTED_BYTES)])
        }
    };
    let tokens_in = prompt.len() as i64;
    Reply { text, model: model.into(), tokens_in, tokens_out: TOKENS_OUT, is_strict: false }
}

fn sample(name: &str, property: &Json) -> Json {
    if let Some(first) = property["enum"].get(0) {
        return first.clone();
    }
    match property["type"].as_str().unwrap_or_default().split('<').next().unwrap_or_default() {
        "integer" | "Int" => json!(0),
        "number" | "Float" => json!(0.0),
        "boolean" | "Bool" => json!(false),
        "array" | "Array" => json!([format!("[mock {name} item]")]),
        _ => json!(format!("[mock {name}]")),
    }
}
