//! Agents: a prompt goes to a model, which may call tools, and its reply may be held to a schema.

mod mock;
mod schema;
mod tools;

use std::collections::BTreeSet;

use naux_ext::{Result, Runtime, Value};
use serde_json::{Value as Json, json};

use crate::clients::{Provider, Server};
use crate::faults::unknown;
use crate::functions::call_own_method;
use crate::host::emit;
use crate::host::warn;
use crate::module::Agent;
use crate::session::Session;
use crate::values::json::{fields, from_json};
use crate::values::{Attempt, NAME, display, new_record, new_struct, result};
use schema::Schema;
use tools::Toolbox;
pub(crate) use tools::call_tool;

const DEFAULT_MODEL: &str = "gpt-4";
const SCHEMA_REQUESTS: usize = 3;
/// How often a model may ask for tools before it must answer.
const MOST_TOOL_ROUNDS: usize = 10;

/// Gives the loader's warnings, finds the keys and starts the servers.
pub(crate) fn start(runtime: &Runtime) -> Result<()> {
    let session = Session::of(runtime)?;
    let module = &session.module;
    module.warnings.iter().try_for_each(|warning| warn(runtime, warning))?;
    for name in module.agents.values().map(|agent| &agent.connection).collect::<BTreeSet<_>>() {
        match Provider::new(runtime, name, module.connections.get(name))? {
            Ok(provider) => _ = session.providers.borrow_mut().insert(name.clone(), provider),
            Err(cause) => {
                warn(runtime, &format!("the connection `{name}` {cause}, so a mock answers"))?
            }
        }
    }
    for (name, entry) in &module.servers {
        match Server::start(runtime, entry, session.grants)? {
            Ok(server) => _ = session.servers.borrow_mut().insert(name.clone(), server),
            Err(cause) => warn(runtime, &format!("the MCP server `{name}` is not used: {cause}"))?,
        }
    }
    Ok(())
}

struct Reply {
    text: String,
    model: String,
    tokens_in: i64,
    tokens_out: i64,
}

struct Call<'a> {
    runtime: &'a Runtime,
    session: &'a Session,
    name: &'a str,
    agent: &'a Agent,
    prompt: &'a str,
}

pub(crate) fn call(
    runtime: &Runtime,
    name: &str,
    method: &str,
    schema: Option<&str>,
    args: &mut [Value],
) -> Result<Value> {
    let (session, heap) = (Session::of(runtime)?, runtime.heap());
    let agent = session.module.agents.get(name).ok_or_else(|| unknown("agent", name))?;
    if !matches!(method, "execute" | "execute_with_schema") {
        let receiver = new_record(heap, agent.kind, [(NAME, heap.text(name)?)])?;
        let outcome = call_own_method(runtime, name, method, &receiver, args)?;
        return outcome.ok_or_else(|| unknown("method", &format!("{name}::{method}")));
    }
    let prompt = args.first().map_or(Ok("".into()), |prompt| display(runtime, prompt))?;
    let call = Call { runtime, session: &session, name, agent, prompt: &prompt };
    let schema = schema.filter(|_| method == "execute_with_schema");
    let outcome = match schema.and_then(|schema| Schema::find(&session.module, schema)) {
        Some(schema) => {
            agent.policy.apply(runtime, |attempt| call.with_schema(&schema, attempt))?
        }
        None => agent.policy.apply(runtime, |attempt| call.plainly(attempt))?.map_err(|cause| {
            format!(
                "{} '{name}' failed after {} attempts: {cause}",
                agent.kind.word(),
                agent.policy.attempts()
            )
        }),
    };
    result(heap, outcome)
}

impl Call<'_> {
    fn plainly(&self, attempt: u64) -> Result<Attempt> {
        let (reply, heap) = match self.ask(self.prompt, None)? {
            Ok(reply) => (reply, self.runtime.heap()),
            Err(cause) => return Ok(Err(cause)),
        };
        self.log(&reply, attempt, None)?;
        let fields = [
            ("text", heap.text(&reply.text)?),
            ("tokens_in", reply.tokens_in.into()),
            ("tokens_out", reply.tokens_out.into()),
            ("model", heap.text(&reply.model)?),
        ];
        new_struct(heap, "Response", fields).map(Ok)
    }

    fn with_schema(&self, schema: &Schema, attempt: u64) -> Result<Attempt> {
        let (heap, mut prompt, mut problem) =
            (self.runtime.heap(), self.prompt.to_owned(), String::new());
        for request in 1..=SCHEMA_REQUESTS {
            let reply = match self.ask(&prompt, Some(schema))? {
                Ok(reply) => reply,
                Err(cause) => return Ok(Err(cause)),
            };
            problem = match schema.check(&reply.text) {
                Ok(json) => {
                    self.log(&reply, attempt, Some(request))?;
                    return Ok(Ok(match &json {
                        Json::Object(object) => {
                            new_struct(heap, schema.name, fields(heap, object)?)?
                        }
                        other => from_json(heap, other)?,
                    }));
                }
                Err(problem) => problem,
            };
            prompt = format!(
                "Your last reply was refused: {problem}\n\nReply with JSON that is valid under this schema, \
                 and nothing else:\n{}\n\nThe request was:\n{}",
                schema.standard, self.prompt
            );
        }
        Ok(Err(format!("schema validation failed after {SCHEMA_REQUESTS} attempts: {problem}")))
    }

    fn log(&self, reply: &Reply, attempt: u64, schema_attempt: Option<usize>) -> Result<()> {
        if !self.agent.policy.logs {
            return Ok(());
        }
        let (heap, word) = (self.runtime.heap(), self.agent.kind.word());
        let method = if schema_attempt.is_some() { "execute_with_schema" } else { "execute" };
        let start = [
            (word, heap.text(self.name)?),
            ("method", heap.text(method)?),
            ("attempt", (attempt as i64).into()),
        ];
        let middle = schema_attempt.map(|number| ("schema_attempt", number.into()));
        let end = [("tokens_in", reply.tokens_in.into()), ("tokens_out", reply.tokens_out.into())];
        emit(self.runtime, &format!("{word}:log"), start.into_iter().chain(middle).chain(end))
    }

    /// One conversation, to the model's first reply that asks for no tool.
    fn ask(&self, prompt: &str, schema: Option<&Schema>) -> Result<Attempt<Reply>> {
        let config = &self.agent.config;
        let model = config["model"].as_str().or(config["base"].as_str()).unwrap_or(DEFAULT_MODEL);
        let Some(provider) = self.session.providers.borrow().get(&self.agent.connection).cloned()
        else {
            return Ok(Ok(mock::reply(model, prompt, schema)));
        };
        let toolbox = Toolbox::of(self.session, self.agent);
        let system =
            config["system_prompt"].as_str().map(|text| json!({"role": "system", "content": text}));
        let mut messages: Vec<_> =
            system.into_iter().chain([json!({"role": "user", "content": prompt})]).collect();
        let format = |schema: &Schema| json!({"type": "json_schema", "json_schema": {"name": "response", "schema": schema.standard, "strict": true}});
        let mut body = json!({
            "model": model,
            "temperature": config["temperature"],
            "max_tokens": config["max_tokens"],
            "tools": toolbox.descriptions(),
            "response_format": schema.map(format),
        });
        body.as_object_mut().into_iter().for_each(|body| body.retain(|_, value| !value.is_null()));
        let (mut tokens_in, mut tokens_out) = (0_i64, 0_i64);
        for round in 0..=MOST_TOOL_ROUNDS {
            body["messages"] = messages.clone().into();
            let answer = match provider.complete(self.runtime, &body, self.agent.policy)? {
                Ok(answer) => answer,
                Err(cause) => return Ok(Err(cause)),
            };
            let used = |key: &str| answer["usage"][key].as_i64().unwrap_or(0);
            tokens_in = tokens_in.saturating_add(used("prompt_tokens"));
            tokens_out = tokens_out.saturating_add(used("completion_tokens"));
            let message = &answer["choices"][0]["message"];
            let Some(calls) = message["tool_calls"].as_array().filter(|calls| !calls.is_empty())
            else {
                let text = message["content"].as_str().unwrap_or_default().into();
                return Ok(Ok(Reply {
                    text,
                    model: answer["model"].as_str().unwrap_or(model).into(),
                    tokens_in,
                    tokens_out,
                }));
            };
            messages.push(
                json!({"role": "assistant", "content": message["content"], "tool_calls": calls}),
            );
            for call in calls.iter().filter(|_| round < MOST_TOOL_ROUNDS) {
                let content = toolbox.run(self.runtime, &call["function"])?;
                messages
                    .push(json!({"role": "tool", "tool_call_id": call["id"], "content": content}));
            }
        }
        Ok(Err(format!("the model still asks for tools after {MOST_TOOL_ROUNDS} rounds")))
    }
}
