//! Concerto IR from a short text, so that tests and benchmarks stay readable.

use serde_json::{Value as Json, json};

/// Makes a file of `sections`, with `functions` such as `("add a b", "a b ADD RETURN")`.
///
/// | word | instruction |
/// |---|---|
/// | `1`, `2.5`, `"text"`, `true`, `null` | `PUSH` |
/// | `x`, `=x`, `@x`, `=@x` | loads and stores of a local and a global |
/// | `.x`, `=.x` | `FIELD_GET`, `FIELD_SET` |
/// | `f(2)`, `.m(2)`, `[2]` | a call, a method call and an array of two values |
/// | `again:`, `JUMP>again` | a label, and an instruction with its offset |
/// | `CAST/type_name=Int` | any instruction, with keys |
pub fn file(functions: &[(&str, &str)], mut sections: Json) -> Json {
    sections["version"] = "0.1.0".into();
    sections["source_file"] = "app.conc".into();
    sections["functions"] = functions.iter().map(|(head, code)| function(head, code)).collect();
    sections
}

/// Each instruction's span is its line in `code`.
pub fn function(head: &str, code: &str) -> Json {
    let (mut instructions, mut labels) = (Vec::new(), serde_json::Map::new());
    for (line, number) in code.lines().zip(1..) {
        for word in line.split_whitespace() {
            if let Some(label) = word.strip_suffix(':') {
                labels.insert(label.into(), instructions.len().into());
                continue;
            }
            for mut instruction in instructions_of(word) {
                instruction["span"] = json!([number, 1]);
                instructions.push(instruction);
            }
        }
    }
    for instruction in &mut instructions {
        if let Some(label) = instruction["offset"].as_str() {
            instruction["offset"] = labels[label].clone();
        }
    }
    let mut names = head.split_whitespace();
    let name = names.next();
    let params: Vec<_> = names.map(|name| json!({"name": name, "type": "Int"})).collect();
    json!({"name": name, "params": params, "instructions": instructions})
}

fn instructions_of(word: &str) -> Vec<Json> {
    let json = |text: &str| serde_json::from_str(text).unwrap_or_else(|_| Json::from(text));
    match (serde_json::from_str(word), word.strip_suffix(')').and_then(|call| call.split_once('(')))
    {
        (Ok(Json::Array(count)), _) => {
            return vec![json!({"op": "BUILD_ARRAY", "count": count[0]})];
        }
        (Ok(scalar), _) => return vec![json!({"op": "PUSH", "arg": scalar})],
        (_, Some((name, count))) => {
            return match name.strip_prefix('.') {
                Some(method) => {
                    vec![json!({"op": "CALL_METHOD", "name": method, "argc": json(count)})]
                }
                None => vec![
                    json!({"op": "LOAD_LOCAL", "name": name}),
                    json!({"op": "CALL", "argc": json(count)}),
                ],
            };
        }
        _ => {}
    }
    if let Some((op, label)) = word.split_once('>') {
        return vec![json!({"op": op, "offset": label})];
    }
    let mut parts = word.split('/');
    if let Some(op) =
        parts.next().filter(|op| op.chars().all(|c| c.is_ascii_uppercase() || c == '_'))
    {
        let keys =
            parts.map(|part| part.split_once('=').unwrap()).map(|(key, value)| (key, json(value)));
        return vec![keys.chain([("op", op.into())]).collect()];
    }
    let signs = [
        ("=@", "STORE_GLOBAL"),
        ("=.", "FIELD_SET"),
        ("=", "STORE_LOCAL"),
        ("@", "LOAD_GLOBAL"),
        (".", "FIELD_GET"),
        ("", "LOAD_LOCAL"),
    ];
    let (name, op) =
        signs.into_iter().find_map(|(sign, op)| Some((word.strip_prefix(sign)?, op))).unwrap();
    vec![json!({"op": op, "name": name})]
}
