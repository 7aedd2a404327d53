//! A request to a model and its answer, in no vendor's form.

use serde_json::Value as Json;

pub(crate) struct Message {
    pub role: String,
    pub content: String,
}

pub(crate) struct Chat<'a> {
    pub model: &'a str,
    /// Null if it is not set, like `max_tokens`.
    pub temperature: &'a Json,
    pub max_tokens: &'a Json,
    /// Roles and contents, up to the prompt.
    pub messages: Vec<(&'a str, &'a str)>,
    pub tools: Vec<Tool<'a>>,
    pub format: Format<'a>,
    /// The messages after the prompt, in the vendor's form.
    pub tool_rounds: Vec<Json>,
}

pub(crate) struct Tool<'a> {
    pub name: &'a str,
    pub description: &'a str,
    pub parameters: &'a Json,
}

/// How a schema reaches the model. Where a server refuses one way, the next is tried.
pub(crate) enum Format<'a> {
    Strict {
        strict: Json,
        standard: &'a Json,
    },
    Loose(&'a Json),
    /// As a system message.
    Described(&'a Json),
    Free,
}

pub(crate) struct Answer {
    pub text: String,
    pub model: Option<String>,
    pub tokens_in: i64,
    pub tokens_out: i64,
    pub calls: Vec<ToolCall>,
    pub stop: Stop,
    /// The model's message as it must be sent back, with any reasoning and its signatures.
    pub(super) turn: Json,
}

pub(crate) struct ToolCall {
    pub(super) id: Json,
    pub name: String,
    /// An object, or the JSON text of one.
    pub arguments: Json,
}

pub(crate) enum Stop {
    Done,
    CutOff,
    Refused(String),
}

/// The text of a message's content, which is a string or a list of typed parts.
pub(super) fn text_of(content: &Json) -> String {
    match content {
        Json::Array(parts) => {
            let texts = parts.iter().filter(|part| part["type"] == "text");
            texts.filter_map(|part| part["text"].as_str()).collect()
        }
        other => other.as_str().unwrap_or_default().into(),
    }
}

pub(super) fn without_nulls(mut object: Json) -> Json {
    object.as_object_mut().into_iter().for_each(|all| all.retain(|_, value| !value.is_null()));
    object
}
