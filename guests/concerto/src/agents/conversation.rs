//! From a prompt to the model's first reply that asks for no tool.

use std::cell::Cell;

use naux_ext::Result;

use super::call::Call;
use super::tools::Toolbox;
use super::{mock, strict};
use crate::clients::{Chat, Format, Message, Provider, Stop};
use crate::host::warn;
use crate::values::Attempt;

const DEFAULT_MODEL: &str = "gpt-4";
/// How often a model may ask for tools before it must answer.
const MOST_TOOL_ROUNDS: usize = 10;
const CUT_OFF: &str = "the reply was cut off at its length limit; raise `max_tokens`";

#[derive(Default)]
pub(super) struct Reply {
    pub text: String,
    pub model: String,
    pub tokens_in: i64,
    pub tokens_out: i64,
    /// It was asked for under the strict form of its schema.
    pub is_strict: bool,
}

pub(super) struct Conversation<'a> {
    pub call: &'a Call<'a>,
    pub history: Vec<Message>,
    /// The seconds for which a busy server last asked to be left alone.
    pub requested_pause: Cell<f64>,
}

impl Conversation<'_> {
    pub fn ask(&self, prompt: &str) -> Result<Attempt<Reply>> {
        let Call { runtime, session, agent, builder, ref schema, .. } = *self.call;
        let config = &agent.config;
        let model = config["model"].as_str().or(config["base"].as_str()).unwrap_or(DEFAULT_MODEL);
        let Some(provider) = session.providers.borrow().get(&agent.connection).cloned() else {
            return Ok(Ok(mock::reply(model, prompt, schema.as_ref())));
        };
        let toolbox = Toolbox::of(runtime, session, builder.tools(agent))?;
        let system = config["system_prompt"].as_str().map(|text| ("system", text));
        let history = self.history.iter().map(|message| (&*message.role, &*message.content));
        let format = match schema {
            Some(schema) => match strict::form(&schema.standard) {
                Some(strict) => Format::Strict { strict, standard: &schema.standard },
                None => Format::Loose(&schema.standard),
            },
            None => Format::Free,
        };
        let chat = Chat {
            model,
            temperature: &config["temperature"],
            max_tokens: &config["max_tokens"],
            messages: system.into_iter().chain(history).chain([("user", prompt)]).collect(),
            tools: toolbox.descriptions(),
            format,
            tool_rounds: Vec::new(),
        };
        self.run_tools_until_answered(&provider, chat, &toolbox)
    }

    fn run_tools_until_answered(
        &self,
        provider: &Provider,
        mut chat: Chat,
        toolbox: &Toolbox,
    ) -> Result<Attempt<Reply>> {
        let Call { runtime, agent, name, ref schema, .. } = *self.call;
        let mut reply = Reply::default();
        for round in 0..=MOST_TOOL_ROUNDS {
            let answer = provider.complete(runtime, &mut chat, agent.policy, &self.requested_pause);
            let answer = match answer? {
                Ok(answer) => answer,
                Err(cause) => return Ok(Err(cause)),
            };
            reply.tokens_in = reply.tokens_in.saturating_add(answer.tokens_in);
            reply.tokens_out = reply.tokens_out.saturating_add(answer.tokens_out);
            // The start of a text is of use, but not that of JSON or of a tool's arguments.
            let is_prose = schema.is_none() && answer.calls.is_empty() && !answer.text.is_empty();
            match &answer.stop {
                Stop::Done => {}
                Stop::CutOff if is_prose => warn(runtime, &format!("`{name}`: {CUT_OFF}"))?,
                Stop::CutOff => return Ok(Err(CUT_OFF.into())),
                Stop::Refused(reason) => return Ok(Err(format!("the model refused: {reason}"))),
            }
            if answer.calls.is_empty() {
                reply.model = answer.model.unwrap_or_else(|| chat.model.into());
                reply.is_strict = matches!(chat.format, Format::Strict { .. });
                return Ok(Ok(Reply { text: answer.text, ..reply }));
            }
            if round < MOST_TOOL_ROUNDS {
                let (mut results, mut bytes) = (Vec::new(), 0);
                for call in &answer.calls {
                    let result = toolbox.run(runtime, call)?;
                    let (Ok(text) | Err(text)) = &result;
                    bytes += text.len();
                    runtime.heap().check_room(bytes)?;
                    results.push(result);
                }
                provider.add_tool_round(&mut chat, answer, results);
            }
        }
        Ok(Err(format!("the model still asks for tools after {MOST_TOOL_ROUNDS} rounds")))
    }
}
