//! One `execute` or `execute_with_schema`: its attempts, its memory and its log.

use std::cell::Cell;

use naux_ext::{Result, Runtime, Value};
use serde_json::Value as Json;

use super::builder::Builder;
use super::conversation::{Conversation, Reply};
use super::schema::Schema;
use crate::events::emit_map;
use crate::memory::Memory;
use crate::module::Agent;
use crate::session::Session;
use crate::values::json::{fields, from_json};
use crate::values::{Attempt, new_struct};

const SCHEMA_REQUESTS: usize = 3;

pub(super) struct Call<'a> {
    pub runtime: &'a Runtime,
    pub session: &'a Session,
    pub name: &'a str,
    pub agent: &'a Agent,
    pub builder: &'a Builder,
    pub prompt: &'a str,
    pub schema: Option<Schema<'a>>,
}

/// What the program gets, and the raw text that it was made from.
type Accepted = (Value, String);

impl Call<'_> {
    pub fn run(&self) -> Result<Attempt> {
        let mocked = self.session.mocks.borrow().get(self.name).cloned();
        match mocked {
            Some(Ok(text)) => {
                return self.accept(&Reply { text, model: "mock".into(), ..Reply::default() });
            }
            Some(Err(cause)) => return Ok(Err(cause)),
            None => {}
        }
        let memory = self.builder.memory.as_ref().map(|name| Memory::named(self.session, name));
        let memory = memory.transpose()?;
        let conversation = Conversation {
            call: self,
            history: memory.as_ref().map_or(Ok(Vec::new()), |it| it.history(self.runtime))?,
            requested_pause: Cell::new(0.0),
        };
        let (policy, mut invalid) = (self.agent.policy, None);
        let outcome = policy.apply(self.runtime, &conversation.requested_pause, |number| {
            invalid = None;
            self.attempt(&conversation, number, &mut invalid)
        })?;
        let last_reply = outcome.as_ref().map_or(invalid.as_ref(), |(_, text)| Some(text));
        if let Some((memory, reply)) = memory.zip(last_reply).filter(|_| !self.builder.is_read_only)
        {
            memory.append(self.runtime, "user", self.prompt)?;
            memory.append(self.runtime, "assistant", reply)?;
        }
        Ok(outcome.map(|(value, _)| value).map_err(|cause| match self.schema {
            Some(_) => cause,
            None => {
                let (word, attempts) = (self.agent.kind.word(), policy.attempts());
                format!("{word} '{}' failed after {attempts} attempts: {cause}", self.name)
            }
        }))
    }

    /// Asks until a reply fits the schema. If none does, the last is left in `invalid`.
    fn attempt(
        &self,
        conversation: &Conversation,
        number: u64,
        invalid: &mut Option<String>,
    ) -> Result<Attempt<Accepted>> {
        let (mut prompt, mut request) = (self.prompt.to_owned(), 1);
        loop {
            let reply = match conversation.ask(&prompt)? {
                Ok(reply) => reply,
                Err(cause) => return Ok(Err(cause)),
            };
            let problem = match self.accept(&reply)? {
                Ok(value) => {
                    self.log(&reply, number, request)?;
                    return Ok(Ok((value, reply.text)));
                }
                Err(problem) => problem,
            };
            let Some(schema) = self.schema.as_ref().filter(|_| request < SCHEMA_REQUESTS) else {
                *invalid = Some(reply.text);
                let cause = format!("schema validation failed after {request} attempts: {problem}");
                return Ok(Err(cause));
            };
            prompt = format!(
                "Your last reply was refused: {problem}\n\nReply with JSON that is valid under this schema, \
                 and nothing else:\n{}\n\nThe request was:\n{}",
                schema.standard, self.prompt
            );
            request += 1;
        }
    }

    /// The reply as the program gets it, or how it misses the schema.
    fn accept(&self, reply: &Reply) -> Result<Attempt> {
        let heap = self.runtime.heap();
        let Some(schema) = &self.schema else {
            let fields = [
                ("text", heap.text(&reply.text)?),
                ("tokens_in", reply.tokens_in.into()),
                ("tokens_out", reply.tokens_out.into()),
                ("model", heap.text(&reply.model)?),
            ];
            return new_struct(heap, "Response", fields).map(Ok);
        };
        match schema.check(self.runtime, &reply.text, reply.is_strict)? {
            Ok(Json::Object(object)) => {
                new_struct(heap, schema.name, fields(heap, &object)?).map(Ok)
            }
            Ok(other) => from_json(heap, &other).map(Ok),
            Err(problem) => Ok(Err(problem)),
        }
    }

    fn log(&self, reply: &Reply, attempt: u64, request: usize) -> Result<()> {
        if !self.agent.policy.logs {
            return Ok(());
        }
        let (heap, word) = (self.runtime.heap(), self.agent.kind.word());
        let method = if self.schema.is_some() { "execute_with_schema" } else { "execute" };
        let start = [
            (word, heap.text(self.name)?),
            ("method", heap.text(method)?),
            ("attempt", (attempt as i64).into()),
        ];
        let middle = self.schema.as_ref().map(|_| ("schema_attempt", request.into()));
        let end = [("tokens_in", reply.tokens_in.into()), ("tokens_out", reply.tokens_out.into())];
        emit_map(self.runtime, &format!("{word}:log"), start.into_iter().chain(middle).chain(end))
    }
}
