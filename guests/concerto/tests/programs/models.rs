//! A program with a model, and what that model may answer.

use naux::Response;
use serde_json::{Value as Json, json};

use crate::assembly::{file, function};
use crate::support::{World, bodies, run_in};

pub const KEY: &str = "sk-very-secret";
pub const EXECUTE: &str = "Clerk \"hi\" .execute(1) println(1)";
pub const WITH_SCHEMA: &str = "\"hi\" CALL_AGENT_SCHEMA/agent=Clerk/schema=Order/argc=1 println(1)";

pub fn program(main: &str) -> Json {
    let order = json!({"type": "object", "required": ["items"], "properties": {"note": {"type": "Option<String>"}, "items": {"type": "Array<Item>"}}});
    let item = json!({"type": "object", "properties": {"count": {"type": "Int"}}});
    file(
        &[("main", main)],
        json!({
            "agents": [{"name": "Clerk", "connection": "llm", "config": {"model": "small", "system_prompt": "Be brief."}, "tools": ["Scale"]}],
            "connections": [{"name": "llm", "config": {"api_key": KEY, "base_url": "http://models.invalid/v1/"}}],
            "tools": [{"name": "Scale", "methods": [function("share a b", "a b DIV Ok(1) RETURN")]}],
            "schemas": [{"name": "Order", "json_schema": order}, {"name": "Item", "json_schema": item}],
        }),
    )
}

pub fn reply(message: Json) -> Response {
    Response::new(
        200,
        json!({"model": "m", "choices": [{"message": message}], "usage": {"prompt_tokens": 3}})
            .to_string(),
    )
}

pub fn says(text: &str) -> Response {
    reply(json!({ "content": text }))
}

pub fn calls(name: &str, arguments: &str) -> Response {
    reply(
        json!({"tool_calls": [{"id": "c1", "type": "function", "function": {"name": name, "arguments": arguments}}]}),
    )
}

/// The world after the run, and the body of each request.
pub fn converse(program: &Json, replies: &[Response]) -> (World, Vec<Json>) {
    let world = run_in(program, || World { replies: replies.to_vec().into(), ..World::default() });
    let bodies = bodies(&world);
    (world, bodies)
}

pub fn stops(reason: &str, message: Json) -> Response {
    Response::new(
        200,
        json!({"choices": [{"message": message, "finish_reason": reason}]}).to_string(),
    )
}

pub fn rejects(message: &str) -> Response {
    Response::new(400, json!({"error": {"message": message}}).to_string())
}
