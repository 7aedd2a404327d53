//! OpenAI's Chat Completions API, which many other servers speak too.

use serde_json::{Value as Json, json};

use super::chat::{Answer, Chat, Format, Stop, Tool, ToolCall, text_of, without_nulls};
use super::quirks::Quirks;
use crate::values::Attempt;

const PATH: &str = "/chat/completions";
/// What servers add to a message and want back with the results of its tool calls.
const REASONING: [&str; 4] =
    ["reasoning_content", "reasoning", "reasoning_details", "extra_content"];

/// `/v1` is added only to a base that names no version.
pub(super) fn url(base: &str) -> String {
    let (base, query) = base.split_at(base.find('?').unwrap_or(base.len()));
    let base = base.trim_end_matches('/');
    let is_version = |segment: &str| matches!(segment.as_bytes(), [b'v', b'0'..=b'9', ..]);
    // The first three are the scheme, nothing and the host.
    let has_version = base.split('/').skip(3).any(is_version) || query.contains("api-version=");
    match base.ends_with(PATH) {
        true => format!("{base}{query}"),
        false => format!("{base}{}{PATH}{query}", if has_version { "" } else { "/v1" }),
    }
}

pub(super) fn body(chat: &Chat, quirks: Quirks) -> Json {
    let format = |schema: &Json, is_strict: bool| {
        let wanted = json!({"name": "response", "schema": schema, "strict": is_strict});
        json!({"type": "json_schema", "json_schema": wanted})
    };
    let (format, instruction) = match &chat.format {
        Format::Strict { strict, .. } => (Some(format(strict, true)), None),
        Format::Loose(schema) => (Some(format(schema, false)), None),
        Format::Described(schema) => {
            (None, Some(format!("Reply only with JSON that is valid under this schema: {schema}")))
        }
        Format::Free => (None, None),
    };
    let messages = instruction.iter().map(|text| ("system", &**text));
    let messages = messages.chain(chat.messages.iter().copied());
    let messages = messages.map(|(role, content)| json!({"role": role, "content": content}));
    let tool = |Tool { name, description, parameters }: &Tool| {
        let function = json!({"name": name, "description": description, "parameters": parameters});
        json!({"type": "function", "function": function})
    };
    let limit = if quirks.limits_completion { "max_completion_tokens" } else { "max_tokens" };
    let mut body = json!({
        "model": chat.model,
        "temperature": (!quirks.has_fixed_temperature).then_some(chat.temperature),
        limit: chat.max_tokens,
        "tools": (!chat.tools.is_empty()).then(|| Json::from_iter(chat.tools.iter().map(tool))),
        "response_format": format,
    });
    body["messages"] = messages.chain(chat.tool_rounds.iter().cloned()).collect();
    without_nulls(body)
}

pub(super) fn answer(body: &Json) -> Option<Answer> {
    let choice = &body["choices"][0];
    let message = Some(&choice["message"]).filter(|message| message.is_object())?;
    let calls = message["tool_calls"].as_array().into_iter().flatten().map(|call| ToolCall {
        id: call["id"].clone(),
        name: call["function"]["name"].as_str().unwrap_or_default().into(),
        arguments: call["function"]["arguments"].clone(),
    });
    let refusal = message["refusal"].as_str().filter(|reason| !reason.is_empty());
    let stop = match (refusal, choice["finish_reason"].as_str()) {
        (Some(reason), _) => Stop::Refused(reason.into()),
        (_, Some("content_filter")) => Stop::Refused("a content filter stopped the reply".into()),
        (_, Some("length")) => Stop::CutOff,
        _ => Stop::Done,
    };
    let mut turn = json!({
        "role": "assistant",
        "content": message["content"],
        "tool_calls": message["tool_calls"],
    });
    for key in REASONING {
        if let Some(reasoning) = message.get(key).filter(|reasoning| !reasoning.is_null()) {
            turn[key] = reasoning.clone();
        }
    }
    Some(Answer {
        text: text_of(&message["content"]),
        model: body["model"].as_str().map(str::to_owned),
        tokens_in: body["usage"]["prompt_tokens"].as_i64().unwrap_or(0),
        tokens_out: body["usage"]["completion_tokens"].as_i64().unwrap_or(0),
        calls: calls.collect(),
        stop,
        turn,
    })
}

pub(super) fn tool_results(results: impl Iterator<Item = (Json, Attempt<String>)>) -> Vec<Json> {
    let message = |(id, result): (Json, Attempt<String>)| {
        let content = result.unwrap_or_else(|cause| format!("error: {cause}"));
        json!({"role": "tool", "tool_call_id": id, "content": content})
    };
    results.map(message).collect()
}
