//! The meaning of the `Emit*` instructions: each is one call on the host.

use std::cell::RefCell;

use super::host::{Host, HostFuture};
use crate::value::ValueCell;
use crate::{Result, Runtime, Value, ops};

/// What keeping a label costs beyond its text.
const BUTTON_BYTES: usize = 64;

/// One kind of `Emit*`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    /// `!say`
    Say,
    /// `!log`
    Log,
    /// `!ask`
    Ask,
    /// `!fetch`
    Fetch,
    /// `!ui`, whose operand is the kind
    Ui,
    /// `!text`
    Text,
    /// `!button`
    Button,
}

/// What actions leave for later ones.
#[derive(Default)]
pub(crate) struct Conversation {
    reply: ValueCell,
    buttons: RefCell<Vec<String>>,
}

impl Runtime {
    /// Carries out an action.
    pub fn emit(&self, action: Action, operand: &Value) -> Result<()> {
        let Conversation { reply, buttons, .. } = &self.conversation;
        let text = || ops::display_borrowed(self.heap(), operand);
        match action {
            Action::Say => self.host()?.say(&text()?)?,
            Action::Log => self.host()?.log(&text()?)?,
            Action::Text => self.host()?.text(&text()?)?,
            Action::Ui => {
                self.take_buttons();
                self.host()?.ui(&text()?)?;
            }
            Action::Button => {
                let label = text()?;
                let bytes = BUTTON_BYTES + label.len();
                buttons.borrow_mut().try_reserve(1)?;
                // The host may keep a copy too, so the limit comes first.
                self.heap().charge(bytes)?;
                let shown = self.host().and_then(|mut host| Ok(host.button(&label)?));
                shown.inspect_err(|_| self.heap().refund(bytes))?;
                let mut label = label.into_owned();
                label.shrink_to_fit();
                buttons.borrow_mut().push(label);
            }
            Action::Ask => {
                let (prompt, choices) = (text()?, self.take_buttons());
                let answer = self.call_host(
                    |host| host.ask_async(&prompt, &choices),
                    |host| host.ask(&prompt, &choices),
                )??;
                reply.set(answer.map_or(Ok(Value::NULL), |answer| self.heap().text(&answer))?);
            }
            Action::Fetch => reply.set(super::fetch::fetch(self, operand)?),
        }
        Ok(())
    }

    /// Calls the method that waits, if the run can and the host has it, and else the one that blocks.
    pub(super) fn call_host<T: 'static>(
        &self,
        waiting: impl FnOnce(&mut dyn Host) -> Option<HostFuture<T>>,
        blocking: impl FnOnce(&mut dyn Host) -> std::io::Result<T>,
    ) -> Result<std::io::Result<T>> {
        let future = if self.can_wait() { waiting(&mut *self.host()?) } else { None };
        match future {
            Some(future) => self.wait(future),
            None => Ok(blocking(&mut *self.host()?)),
        }
    }

    fn take_buttons(&self) -> Vec<String> {
        let labels = self.conversation.buttons.take();
        self.heap().refund(labels.iter().map(|label| BUTTON_BYTES + label.len()).sum());
        labels
    }

    /// `LoadReply`.
    pub fn take_reply(&self) -> Value {
        self.conversation.reply.replace(Value::NULL)
    }
}
