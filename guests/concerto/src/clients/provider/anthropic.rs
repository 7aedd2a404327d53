//! Anthropic's Messages API.

use serde_json::{Value as Json, json};

use super::chat::{Answer, Chat, Stop, Tool, ToolCall, text_of, without_nulls};
use super::quirks::Quirks;
use crate::values::Attempt;

pub(super) const VERSION: &str = "2023-06-01";
/// The API demands a limit.
const DEFAULT_MAX_TOKENS: i64 = 4096;

pub(super) fn url(base: &str) -> String {
    let base = base.trim_end_matches('/');
    let root = base.strip_suffix("/v1/messages").or(base.strip_suffix("/v1")).unwrap_or(base);
    format!("{root}/v1/messages")
}

pub(super) fn body(chat: &Chat, quirks: Quirks) -> Json {
    let (mut system, mut messages) = (Vec::new(), Vec::new());
    for (index, &(role, content)) in chat.messages.iter().enumerate() {
        // The API knows two roles, and refuses a message without text.
        let is_prompt = index + 1 == chat.messages.len();
        match role {
            _ if content.trim().is_empty() && !is_prompt => {}
            "system" => system.push(content),
            "assistant" => messages.push(json!({"role": role, "content": content})),
            _ => messages.push(json!({"role": "user", "content": content})),
        }
    }
    messages.extend(chat.tool_rounds.iter().cloned());
    let tool = |Tool { name, description, parameters }: &Tool| json!({"name": name, "description": description, "input_schema": parameters});
    let mut body = json!({
        "model": chat.model,
        "system": (!system.is_empty()).then(|| system.join("\n")),
        "max_tokens": chat.max_tokens.as_i64().unwrap_or(DEFAULT_MAX_TOKENS),
        "temperature": (!quirks.has_fixed_temperature).then_some(chat.temperature),
        "tools": (!chat.tools.is_empty()).then(|| Json::from_iter(chat.tools.iter().map(tool))),
    });
    body["messages"] = messages.into();
    without_nulls(body)
}

pub(super) fn answer(body: &Json) -> Option<Answer> {
    let (blocks, text) = (body["content"].as_array()?, text_of(&body["content"]));
    let calls = blocks.iter().filter(|block| block["type"] == "tool_use").map(|block| ToolCall {
        id: block["id"].clone(),
        name: block["name"].as_str().unwrap_or_default().into(),
        arguments: block["input"].clone(),
    });
    let stop = match body["stop_reason"].as_str() {
        Some("max_tokens" | "model_context_window_exceeded") => Stop::CutOff,
        Some("refusal") if text.is_empty() => Stop::Refused("it gave no reason".into()),
        Some("refusal") => Stop::Refused(text.clone()),
        _ => Stop::Done,
    };
    // Thinking goes back unchanged. An empty text is given, but not taken.
    let kept = blocks.iter().filter(|block| block["text"] != "").cloned();
    Some(Answer {
        text,
        model: body["model"].as_str().map(str::to_owned),
        tokens_in: body["usage"]["input_tokens"].as_i64().unwrap_or(0),
        tokens_out: body["usage"]["output_tokens"].as_i64().unwrap_or(0),
        calls: calls.collect(),
        stop,
        turn: json!({"role": "assistant", "content": Json::from_iter(kept)}),
    })
}

/// All the results of a turn go in one message.
pub(super) fn tool_results(results: impl Iterator<Item = (Json, Attempt<String>)>) -> Vec<Json> {
    let block = |(id, result): (Json, Attempt<String>)| {
        let is_error = result.is_err();
        let content = result.unwrap_or_else(|cause| format!("error: {cause}"));
        json!({"type": "tool_result", "tool_use_id": id, "content": content, "is_error": is_error})
    };
    vec![json!({"role": "user", "content": Json::from_iter(results.map(block))})]
}
