//! How tools are offered to a model, and how its arguments reach them.

use serde_json::{Value as Json, json};

use crate::assembly::function;
use crate::models::{EXECUTE, calls, converse, program, says};

/// What a tool with one parameter shows of it.
fn received(kind: &str, arguments: &str) -> Json {
    let mut file = program(EXECUTE);
    file["tools"][0]["methods"] = json!([function("show x", "x typeof(1) \":\" ADD x ADD RETURN")]);
    file["tools"][0]["methods"][0]["params"][0]["type"] = kind.into();
    file["types"] = json!([{"name": "Box", "kind": "struct", "fields": [{"name": "side", "type": "Option<Int>"}]}]);
    let (_, mut bodies) = converse(&file, &[calls("Scale__show", arguments), says("")]);
    bodies[1]["messages"][3]["content"].take()
}

#[test]
fn an_argument_gets_its_declared_type() {
    let rows = [
        ("Float", r#"{"x":5}"#, "Float:5"),
        ("Int", r#"{"x":5.0}"#, "Int:5"),
        ("Option<Int>", r#"{"x":5}"#, "Option:Some(5)"),
        ("Option<Int>", "{}", "Option:None"),
        (
            "Map<String, Array<Option<Int>>>",
            r#"{"x":{"a":[1,null]}}"#,
            r#"Map:{"a": [Some(1), None]}"#,
        ),
        ("Item", r#"{"x":{"count":1}}"#, "Item:Item {count: 1}"),
        ("Box", r#"{"x":{"side":1}}"#, "Box:Box {side: Some(1)}"),
        ("any", r#"{"x":null}"#, "Nil:nil"),
        ("Int", "{}", "error: the argument `x` is missing"),
        ("Array<Int>", r#"{"x":[2.5]}"#, "error: the argument `x` needs Int here: 2.5"),
    ];
    for (kind, arguments, shown) in rows {
        assert_eq!(received(kind, arguments), shown, "{kind}");
    }
}

#[test]
fn names_that_providers_cannot_tell_apart_are_numbered() {
    let long = "long_".repeat(13);
    let names =
        ["a.b".into(), "a_b".into(), "a_b_2".into(), format!("{long}x"), format!("{long}y")];
    let mut file = program(EXECUTE);
    file["tools"][0]["methods"] =
        names.iter().map(|name: &String| function(name, &format!("\"{name}\" RETURN"))).collect();
    let offered = converse(&file, &[says("")]).1[0]["tools"].take();
    for (index, name) in names.iter().enumerate() {
        let own = offered[index]["function"]["name"].as_str().unwrap();
        assert!(own.len() <= 64 && !own.contains('.'), "{own}");
        assert_eq!(
            converse(&file, &[calls(own, ""), says("")]).1[1]["messages"][3]["content"],
            **name
        );
    }
}

#[test]
fn parameters_are_a_plain_object_whose_arrays_have_items() {
    let mut file = program(EXECUTE);
    let written = json!({"anyOf": [{"properties": {"a": {"type": "array"}}}], "required": null});
    file["tools"][0]["tool_schemas"] =
        json!([{"method_name": "Scale::share", "parameters": written}]);
    let offered = json!({"type": "object", "properties": {"a": {"type": "array", "items": {}}}});
    assert_eq!(converse(&file, &[says("")]).1[0]["tools"][0]["function"]["parameters"], offered);
}
