//! Conversation memory: a list of messages, with a bound on their number.

use naux_ext::{BYTES_PER_STEP, List, Result, Runtime, Value, ops};

use crate::clients::Message;
use crate::faults::unknown;
use crate::session::Session;
use crate::values::json::OBJECT_BYTES;
use crate::values::new_struct;

const ROLE: &str = "role";
const CONTENT: &str = "content";

pub(crate) struct Memory<'a> {
    /// Structs `Message`, the oldest first.
    pub messages: &'a List,
    bound: usize,
}

impl<'a> Memory<'a> {
    pub fn named(session: &'a Session, name: &str) -> Result<Self> {
        let messages = session.memories.get(name).ok_or_else(|| unknown("memory", name))?;
        let bound = session.module.memories[name].unwrap_or(usize::MAX);
        Ok(Self { messages: ops::expect_list(messages)?, bound })
    }

    pub fn append(&self, runtime: &Runtime, role: &str, content: &str) -> Result<()> {
        runtime.meter.steps((role.len() + content.len()) / BYTES_PER_STEP)?;
        let heap = runtime.heap();
        let fields = [(ROLE, heap.text(role)?), (CONTENT, heap.text(content)?)];
        self.messages.push(new_struct(heap, "Message", fields)?)?;
        if self.messages.len() > self.bound {
            self.messages.pop_front();
        }
        Ok(())
    }

    pub fn history(&self, runtime: &Runtime) -> Result<Vec<Message>> {
        // In a request each is a JSON object, which is larger than a short message.
        runtime.heap().check_copy_room(self.messages.len().saturating_mul(OBJECT_BYTES))?;
        let text = |message: &Value, field| -> Result<String> {
            let text = ops::get_field(message, &runtime.heap().key(field)?)?;
            let text = ops::expect_text(&text)?;
            runtime.meter.steps(1 + text.len() / BYTES_PER_STEP).map(|()| text.as_str().into())
        };
        let copy = |message| {
            Ok(Message { role: text(&message, ROLE)?, content: text(&message, CONTENT)? })
        };
        self.messages.iter().map(copy).collect()
    }
}
