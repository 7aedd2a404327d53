//! The meaning of the `Emit*` instructions: each is one call on the host.

use std::cell::RefCell;

use super::host::{Request, Response};
use crate::value::{Map, ValueCell};
use crate::{Fault, Result, Runtime, Value, View, ops};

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
                let label = text()?.into_owned();
                self.host()?.button(&label)?;
                self.heap().charge(BUTTON_BYTES + label.len())?;
                buttons.borrow_mut().push(label);
            }
            Action::Ask => {
                let answer = self.host()?.ask(&text()?, &self.take_buttons())?;
                reply.set(answer.map_or(Ok(Value::NULL), |answer| self.heap().text(&answer))?);
            }
            Action::Fetch => {
                let response = self.host()?.fetch(&request(self, operand)?)?;
                reply.set(response_value(self, &response)?);
            }
        }
        Ok(())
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

fn request(runtime: &Runtime, operand: &Value) -> Result<Request> {
    let mut request = Request { method: "GET".into(), ..Request::default() };
    match operand.view() {
        View::Text(url) => request.url = url.to_string(),
        View::Map(map) => fill_request(runtime, &mut request, map)?,
        _ => return Err(Fault::wrong_type("a URL or a map to fetch", operand)),
    }
    if request.url.is_empty() {
        return Err(Fault::value("`!fetch` needs a `url`"));
    }
    Ok(request)
}

fn fill_request(runtime: &Runtime, request: &mut Request, map: &Map) -> Result<()> {
    for (key, value) in map.entries() {
        match (key.value().as_str().unwrap_or_default(), value.view()) {
            ("method" | "headers" | "body", View::Null) => {}
            ("url", View::Text(url)) => request.url = url.to_string(),
            ("method", View::Text(method)) => request.method = method.to_ascii_uppercase(),
            ("body", View::Text(body)) => request.body = Some(body.as_bytes().to_vec()),
            ("body", View::Bytes(body)) => request.body = Some(body.to_vec()),
            ("headers", View::Map(headers)) => {
                for (name, value) in headers.entries() {
                    let name = ops::display(runtime.heap(), name.value())?;
                    request.headers.push((name, ops::display(runtime.heap(), &value)?));
                }
            }
            ("headers", _) => return Err(Fault::wrong_type("a map as `headers`", &value)),
            (name @ ("url" | "method" | "body"), _) => {
                return Err(Fault::wrong_type(&format!("a text as `{name}`"), &value));
            }
            _ => {
                let key = ops::brief(key.value());
                let known = "`url`, `method`, `headers` and `body`";
                return Err(Fault::value(format!("`!fetch` knows {known}, but not {key}")));
            }
        }
    }
    Ok(())
}

fn response_value(runtime: &Runtime, response: &Response) -> Result<Value> {
    let heap = runtime.heap();
    let headers = heap.map()?;
    let map = ops::expect_map(&headers)?;
    for (name, value) in &response.headers {
        let key = heap.key(&name.to_ascii_lowercase())?;
        let earlier = map.get(&key).and_then(|earlier| earlier.as_str().map(str::to_owned));
        let joined = earlier.map_or_else(|| value.clone(), |earlier| format!("{earlier}, {value}"));
        map.insert(&key, heap.text(&joined)?)?;
    }
    let status = i64::from(response.status).into();
    heap.map_from([("status", status), ("headers", headers), ("body", heap.text(&response.body)?)])
}
