//! Anthropic's Messages API.

use naux::Response;
use serde_json::{Value as Json, json};

use crate::models::{EXECUTE, KEY, WITH_SCHEMA, converse, program};

fn at_anthropic(main: &str) -> Json {
    let mut file = program(main);
    file["connections"][0]["config"]["provider"] = "anthropic".into();
    file["memories"] = json!([{"name": "talk"}]);
    file
}

fn message(stop_reason: &str, content: Json) -> Response {
    let usage = json!({"input_tokens": 3, "output_tokens": 2});
    let body =
        json!({"model": "m", "content": content, "stop_reason": stop_reason, "usage": usage});
    Response::new(200, body.to_string())
}

fn text(text: &str) -> Json {
    json!({"type": "text", "text": text})
}

#[test]
fn a_request_has_its_system_text_apart_and_a_token_limit() {
    let main = r#"talk "system" "Rhyme." .append(2) talk "guest" "a" .append(2) talk "assistant" "" .append(2)
        Clerk .without_tools(0) talk .with_memory(1) "hi" .execute(1) println(1)"#;
    let replies = [Response::new(529, ""), message("end_turn", json!([text("a"), text("b")]))];
    let (world, bodies) = converse(&at_anthropic(main), &replies);
    assert_eq!(world.screen, "Ok(Response {text: ab, tokens_in: 3, tokens_out: 2, model: m})\n");
    let request = &world.requests[1];
    assert_eq!(request.url, "http://models.invalid/v1/messages");
    let headers = [("x-api-key", KEY), ("anthropic-version", "2023-06-01")];
    assert_eq!(request.headers[1..], headers.map(|(name, value)| (name.into(), value.into())));
    let messages = ["a", "hi"].map(|content| json!({"role": "user", "content": content}));
    let body = json!({"model": "small", "system": "Be brief.\nRhyme.", "max_tokens": 4096, "messages": messages});
    assert_eq!(bodies[1], body);
}

#[test]
fn tool_results_go_back_together_after_the_thinking() {
    let call = |id, b| json!({"type": "tool_use", "id": id, "name": "Scale__share", "input": {"a": 8, "b": b}});
    let blocks = json!([{"type": "thinking", "thinking": "hm", "signature": "s"}, call("x", 2), call("y", 0)]);
    let replies = [message("tool_use", blocks.clone()), message("end_turn", json!([text("done")]))];
    let (world, bodies) = converse(&at_anthropic(EXECUTE), &replies);
    assert!(world.screen.contains("text: done, tokens_in: 6"));
    assert_eq!(bodies[0]["tools"][0]["input_schema"]["properties"]["a"]["type"], "integer");
    assert_eq!(bodies[1]["messages"][1], json!({"role": "assistant", "content": blocks}));
    let results = [("x", "4", false), ("y", "error: division by zero", true)].map(|(id, content, is_error)| {
        json!({"type": "tool_result", "tool_use_id": id, "content": content, "is_error": is_error})
    });
    assert_eq!(bodies[1]["messages"][2], json!({"role": "user", "content": results}));
}

#[test]
fn a_schema_is_checked_and_a_stop_is_reported() {
    let replies = ["no", r#"{"items":[]}"#].map(|reply| message("end_turn", json!([text(reply)])));
    let (world, bodies) = converse(&at_anthropic(WITH_SCHEMA), &replies);
    assert!(
        world.screen == "Ok(Order {items: []})\n" && bodies[0].get("response_format").is_none()
    );
    for (reason, cause) in [("refusal", "refused"), ("max_tokens", "cut off")] {
        let (world, _) = converse(&at_anthropic(EXECUTE), &[message(reason, json!([]))]);
        assert!(
            world.screen.starts_with("Err(") && world.screen.contains(cause),
            "{}",
            world.screen
        );
    }
}
