//! The OpenAI-compatible client. No text that leaves it holds the key.

use std::time::Duration;

use naux_ext::{Fault, Request, Response, Result, Runtime};
use naux_ir::ErrorKind;
use naux_ir::suggest::excerpt;
use serde_json::Value as Json;

use crate::faults::{survive, unless_denied};
use crate::host::wait;
use crate::module::Policy;
use crate::values::Attempt;

const OPENAI: &str = "https://api.openai.com";
const OLLAMA: &str = "http://localhost:11434";
/// A connection of such a name speaks that vendor's protocol, unless it names its provider.
const VENDORS: [&str; 3] = ["ollama", "anthropic", "google"];
const DEFAULT_TIMEOUT: f64 = 120.0;
/// The pauses, in seconds, before a busy server is asked again, where no decorator retries.
const PAUSES: [f64; 2] = [0.5, 1.0];
const LONGEST_PAUSE: f64 = 30.0;
const QUOTED_BYTES: usize = 300;
/// A shorter key is a placeholder, and hiding it would garble replies.
const SHORTEST_SECRET: usize = 6;

#[derive(Clone)]
pub(crate) struct Provider {
    url: String,
    key: Option<String>,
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
        let default = match (provider, &key) {
            ("ollama", _) => OLLAMA,
            ("openai", Some(_)) => OPENAI,
            (_, None) => return Ok(Err(format!("has no API key for `{}`", excerpt(provider)))),
            _ => {
                let message = format!(
                    "the connection `{name}` needs the provider `{}`, which is not supported: only `openai`, \
                     for any compatible `base_url`, and `ollama` are",
                    excerpt(provider)
                );
                return Err(Fault::new(ErrorKind::Value, message));
            }
        };
        let base = config["base_url"].as_str().unwrap_or(default).trim_end_matches('/');
        Ok(Ok(Self { url: format!("{}/v1/chat/completions", base.trim_end_matches("/v1")), key }))
    }

    /// The server's answer to one request, which has a message.
    pub(crate) fn complete(
        &self,
        runtime: &Runtime,
        body: &Json,
        policy: Policy,
    ) -> Result<Attempt<Json>> {
        let mut request = Request::default();
        (request.url, request.method) = (self.url.clone(), "POST".into());
        request.headers.push(("content-type".into(), "application/json".into()));
        request
            .headers
            .extend(self.key.iter().map(|key| ("authorization".into(), format!("Bearer {key}"))));
        request.body = Some(body.to_string().into_bytes());
        request.room = Some(runtime.heap().limit());
        request.timeout = Duration::try_from_secs_f64(
            policy.timeout.unwrap_or(DEFAULT_TIMEOUT).min(u32::MAX.into()),
        )
        .ok();
        let mut pauses = PAUSES.into_iter().filter(|_| policy.retry.is_none());
        loop {
            runtime.meter.consume_fuel()?;
            let fetched = runtime.host()?.fetch(&request);
            let response = match fetched {
                Ok(response) => response,
                Err(cause) => return Ok(Err(self.hide_key(&survive(runtime, cause.into())?))),
            };
            match pauses.next().filter(|_| matches!(response.status, 429 | 500..=599)) {
                Some(pause) => wait(runtime, requested_pause(&response).unwrap_or(pause))?,
                None => return Ok(self.read(&response)),
            }
        }
    }

    fn read(&self, response: &Response) -> Attempt<Json> {
        // Written anew, so that no escape hides the key from the search.
        let parsed = serde_json::from_str::<Json>(&response.body).map(|json| json.to_string());
        let body = self.hide_key(parsed.as_ref().unwrap_or(&response.body));
        let quoted = &body[..body.floor_char_boundary(QUOTED_BYTES)];
        match serde_json::from_str::<Json>(&body) {
            _ if !(200..300).contains(&response.status) => {
                Err(format!("the provider answered with status {}: {quoted}", response.status))
            }
            Ok(answer) if answer["choices"][0]["message"].is_object() => Ok(answer),
            _ => Err(format!("the provider's answer has no message: {quoted}")),
        }
    }

    fn hide_key(&self, text: &str) -> String {
        let secret = self.key.as_ref().filter(|key| key.len() >= SHORTEST_SECRET);
        secret.map_or(text.into(), |key| text.replace(key, "[key]"))
    }
}

fn requested_pause(response: &Response) -> Option<f64> {
    let (_, seconds) =
        response.headers.iter().find(|(name, _)| name.eq_ignore_ascii_case("retry-after"))?;
    Some(f64::from(seconds.trim().parse::<u32>().ok()?).min(LONGEST_PAUSE))
}
