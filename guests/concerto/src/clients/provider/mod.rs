//! The client of a model's provider. No error that leaves it holds the key.

mod anthropic;
pub(super) mod chat;
mod openai;
mod quirks;
mod retry_after;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::time::Duration;

use naux_ext::{Fault, Request, Response, Result, Runtime};
use naux_ir::ErrorKind;
use naux_ir::suggest::excerpt;
use serde_json::Value as Json;

use crate::faults::{survive, unless_denied};
use crate::host::{wait, warn};
use crate::module::Policy;
use crate::values::Attempt;
use crate::values::json::{parse, to_text};
use chat::{Answer, Chat, Format};
use quirks::Quirks;
use retry_after::requested_pause;

const OPENAI: &str = "https://api.openai.com";
const OLLAMA: &str = "http://localhost:11434";
const ANTHROPIC: &str = "https://api.anthropic.com";
/// A connection of such a name speaks that vendor's protocol, unless it names its provider.
const VENDORS: [&str; 3] = ["ollama", "anthropic", "google"];
const DEFAULT_TIMEOUT: f64 = 120.0;
/// The pauses, in seconds, before a busy server is asked again, where no decorator retries.
const PAUSES: [f64; 2] = [0.5, 1.0];
const QUOTED_BYTES: usize = 300;
/// A shorter key is a placeholder, and hiding it would garble messages.
const SHORTEST_SECRET: usize = 6;

#[derive(Clone, Copy, PartialEq)]
enum Vendor {
    OpenAi,
    Ollama,
    Anthropic,
}

pub(crate) struct Provider {
    vendor: Vendor,
    url: String,
    key: Option<String>,
    /// By model.
    quirks: RefCell<BTreeMap<String, Quirks>>,
}

impl Provider {
    /// The provider, or why there is none. One that could be asked but is not spoken is a fault.
    pub(crate) fn new(
        runtime: &Runtime,
        name: &str,
        config: Option<&Json>,
    ) -> Result<Attempt<Self>> {
        let Some(config) = config else { return Ok(Err("is not declared".into())) };
        let provider = config["provider"]
            .as_str()
            .or(VENDORS.contains(&name).then_some(name))
            .unwrap_or("openai");
        let variable = config["api_key"]["$env"].as_str().or(config["api_key_env"].as_str());
        let key = match (config["api_key"].as_str(), variable) {
            (None, Some(variable)) => match unless_denied(runtime.host()?.env(variable))? {
                None if provider != "ollama" => {
                    return Ok(Err("may not read its key from the environment".into()));
                }
                key => key.flatten(),
            },
            (key, _) => key.map(str::to_owned),
        };
        let key = key.map(|key| key.trim().to_owned()).filter(|key| !key.is_empty());
        let (vendor, default) = match (provider, &key) {
            ("ollama", _) => (Vendor::Ollama, OLLAMA),
            ("openai", Some(_)) => (Vendor::OpenAi, OPENAI),
            ("anthropic", Some(_)) => (Vendor::Anthropic, ANTHROPIC),
            (_, None) => return Ok(Err(format!("has no API key for `{}`", excerpt(provider)))),
            _ => {
                let message = format!(
                    "the connection `{name}` needs the provider `{}`, which is not supported: only `openai`, \
                     for any compatible `base_url`, `anthropic` and `ollama` are",
                    excerpt(provider)
                );
                return Err(Fault::new(ErrorKind::Value, message));
            }
        };
        let base = config["base_url"].as_str().unwrap_or(default);
        let url =
            if vendor == Vendor::Anthropic { anthropic::url(base) } else { openai::url(base) };
        Ok(Ok(Self { vendor, url, key, quirks: RefCell::default() }))
    }

    /// The model's next message. A busy server's wish for a pause is left in `pause`.
    pub(crate) fn complete(
        &self,
        runtime: &Runtime,
        chat: &mut Chat,
        policy: Policy,
        pause: &Cell<f64>,
    ) -> Result<Attempt<Answer>> {
        let is_anthropic = self.vendor == Vendor::Anthropic;
        if is_anthropic {
            chat.format = Format::Free;
        }
        let mut quirks = self.quirks_of(chat.model);
        loop {
            let body = if is_anthropic { anthropic::body } else { openai::body }(chat, quirks);
            let response = match self.post(runtime, &body, policy, pause)? {
                Ok(response) => response,
                Err(cause) => return Ok(Err(cause)),
            };
            let had_temperature = !quirks.has_fixed_temperature;
            if !(matches!(response.status, 400 | 422) && quirks.adapt(chat, &body, &response.body))
            {
                return self.read(runtime, &response);
            }
            if had_temperature && quirks.has_fixed_temperature {
                let model = excerpt(chat.model);
                warn(
                    runtime,
                    &format!("the model `{model}` takes no `temperature`, so none is sent"),
                )?;
            }
            self.quirks.borrow_mut().insert(chat.model.into(), quirks);
        }
    }

    /// Adds the model's calls to the chat, and the result of each.
    pub(crate) fn add_tool_round(
        &self,
        chat: &mut Chat,
        answer: Answer,
        results: Vec<Attempt<String>>,
    ) {
        let results = answer.calls.into_iter().map(|call| call.id).zip(results);
        chat.tool_rounds.push(answer.turn);
        chat.tool_rounds.extend(match self.vendor {
            Vendor::Anthropic => anthropic::tool_results(results),
            Vendor::OpenAi | Vendor::Ollama => openai::tool_results(results),
        });
    }

    fn quirks_of(&self, model: &str) -> Quirks {
        let learnt = self.quirks.borrow().get(model).copied();
        learnt.unwrap_or_else(|| match self.vendor {
            Vendor::OpenAi => Quirks::guess(model, self.url.starts_with(&format!("{OPENAI}/"))),
            Vendor::Ollama | Vendor::Anthropic => Quirks::default(),
        })
    }

    fn headers(&self) -> Vec<(String, String)> {
        let mut headers = vec![("content-type".into(), "application/json".into())];
        match (self.vendor, &self.key) {
            (_, None) => {}
            (Vendor::Anthropic, Some(key)) => headers.extend([
                ("x-api-key".into(), key.clone()),
                ("anthropic-version".into(), anthropic::VERSION.into()),
            ]),
            (_, Some(key)) => headers.push(("authorization".into(), format!("Bearer {key}"))),
        }
        headers
    }

    /// Sends a request, and again to a busy server unless a decorator does so.
    fn post(
        &self,
        runtime: &Runtime,
        body: &Json,
        policy: Policy,
        pause: &Cell<f64>,
    ) -> Result<Attempt<Response>> {
        let mut request = Request::default();
        (request.url, request.method) = (self.url.clone(), "POST".into());
        request.headers = self.headers();
        request.body = Some(to_text(runtime, body, false)?.into_bytes());
        request.room = Some(runtime.heap().limit());
        let seconds = policy.timeout.unwrap_or(DEFAULT_TIMEOUT).min(u32::MAX.into());
        request.timeout = Duration::try_from_secs_f64(seconds).ok();
        let mut pauses = PAUSES.into_iter().filter(|_| policy.retry.is_none());
        loop {
            runtime.meter.consume_fuel()?;
            let fetched = runtime.host()?.fetch(&request);
            let response = match fetched {
                Ok(response) if matches!(response.status, 408 | 429 | 500..=599) => response,
                Ok(response) => return Ok(Ok(response)),
                Err(cause) => return Ok(Err(self.hide_key(&survive(runtime, cause.into())?))),
            };
            let requested = requested_pause(runtime, &response)?;
            let Some(usual) = pauses.next() else {
                pause.set(requested.unwrap_or_default());
                return Ok(Ok(response));
            };
            wait(runtime, requested.unwrap_or(usual))?;
        }
    }

    fn read(&self, runtime: &Runtime, response: &Response) -> Result<Attempt<Answer>> {
        let (json, is_success) = (parse(runtime, &response.body)?.ok(), response.status / 100 == 2);
        let read =
            if self.vendor == Vendor::Anthropic { anthropic::answer } else { openai::answer };
        if let Some(answer) = json.as_ref().filter(|_| is_success).and_then(read) {
            return Ok(Ok(answer));
        }
        // Written anew, so that no escape hides the key from the search.
        let rewritten = json.map(|json| json.to_string());
        let body = self.hide_key(rewritten.as_ref().unwrap_or(&response.body));
        let quoted = &body[..body.floor_char_boundary(QUOTED_BYTES)];
        Ok(Err(match is_success {
            true => format!("the provider's answer has no message: {quoted}"),
            false => format!("the provider answered with status {}: {quoted}", response.status),
        }))
    }

    fn hide_key(&self, text: &str) -> String {
        // Ollama's clients send its name for a key.
        let is_secret = |key: &&str| key.len() >= SHORTEST_SECRET && !VENDORS.contains(key);
        self.key.as_deref().filter(is_secret).map_or(text.into(), |key| text.replace(key, "[key]"))
    }
}
