//! The tools that an agent offers its model: the program's own, and those of MCP servers.

use naux_ext::{Result, Runtime, Value};
use serde_json::{Value as Json, json};

use super::schema::standardize;
use crate::faults::survive;
use crate::faults::unknown;
use crate::functions::{find_method, invoke};
use crate::module::{Agent, ToolMethod};
use crate::session::Session;
use crate::values::json::{from_json, to_json};
use crate::values::{Attempt, Datum, Kind, VALUE, new_struct, wrap};

/// Providers take names of at most so many letters, digits, `_` and `-`.
const LONGEST_NAME: usize = 64;

struct Offer<'a> {
    name: String,
    owner: &'a str,
    method: ToolMethod,
}

pub(super) struct Toolbox<'a> {
    session: &'a Session,
    offers: Vec<Offer<'a>>,
}

fn offered_name(name: &str) -> String {
    name.chars()
        .map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' })
        .take(LONGEST_NAME)
        .collect()
}

impl<'a> Toolbox<'a> {
    pub fn of(session: &'a Session, agent: &'a Agent) -> Self {
        let (servers, mut offers) = (session.servers.borrow(), Vec::new());
        for owner in &agent.tools {
            let own =
                session.module.tools.get(owner).into_iter().flatten().map(|method| ToolMethod {
                    parameters: standardize(&session.module, &method.parameters),
                    ..method.clone()
                });
            let served = servers.get(owner).into_iter().flat_map(|server| server.tools.clone());
            let offer = |method: ToolMethod| Offer {
                name: offered_name(&format!("{owner}::{}", method.name)),
                owner,
                method,
            };
            offers.extend(own.chain(served).map(offer));
        }
        Self { session, offers }
    }

    pub fn descriptions(&self) -> Option<Json> {
        let describe = |Offer { name, method, .. }: &Offer| json!({"type": "function", "function": {"name": name, "description": method.description, "parameters": method.parameters}});
        (!self.offers.is_empty()).then(|| self.offers.iter().map(describe).collect())
    }

    /// Runs what a model asked for. Any failure is told to the model, which may try again.
    pub fn run(&self, runtime: &Runtime, request: &Json) -> Result<String> {
        runtime.meter.consume_fuel()?;
        let name = request["name"].as_str().unwrap_or_default();
        let exact = self.offers.iter().find(|offer| offer.name == offered_name(name));
        let arguments = match &request["arguments"] {
            Json::Null => json!({}),
            Json::String(text) if text.trim().is_empty() => json!({}),
            Json::String(text) => serde_json::from_str(text).unwrap_or_default(),
            object => object.clone(),
        };
        let outcome =
            match exact.or_else(|| self.offers.iter().find(|offer| offer.method.name == name)) {
                None => Err(format!("there is no tool `{name}`")),
                Some(_) if !arguments.is_object() => Err("the arguments are no JSON object".into()),
                Some(offer) if self.session.module.tools.contains_key(offer.owner) => {
                    match run_own(runtime, offer, &arguments) {
                        Ok(outcome) => outcome,
                        Err(fault) => Err(survive(runtime, fault)?),
                    }
                }
                Some(offer) => {
                    run_served(runtime, self.session, offer.owner, &offer.method.name, arguments)?
                }
            };
        Ok(outcome.unwrap_or_else(|cause| format!("error: {cause}")))
    }
}

fn run_own(runtime: &Runtime, offer: &Offer, arguments: &Json) -> Result<Attempt<String>> {
    let arg = |(name, default): &(String, Json)| {
        from_json(runtime.heap(), arguments.get(name).unwrap_or(default))
    };
    let mut args = offer.method.params.iter().map(arg).collect::<Result<Vec<_>>>()?;
    let outcome = call_tool(runtime, offer.owner, &offer.method.name, &mut args)?;
    let text = |value: &Value| match value.as_str() {
        Some(text) => Ok(text.to_owned()),
        None => to_json(runtime, value).map(|json| json.to_string()),
    };
    Ok(match Datum::of(&outcome) {
        Datum::Record(Kind::Ok, result) => Ok(text(&result.part(VALUE))?),
        Datum::Record(Kind::Err, result) => Err(text(&result.part(VALUE))?),
        _ => Ok(text(&outcome)?),
    })
}

fn run_served(
    runtime: &Runtime,
    session: &Session,
    server: &str,
    tool: &str,
    arguments: Json,
) -> Result<Attempt<String>> {
    match session.servers.borrow_mut().get_mut(server) {
        Some(server) => server.call(runtime, tool, arguments),
        None => Ok(Err(format!("the MCP server `{server}` is not running"))),
    }
}

/// A program's own call of a tool that it declared for a server. It gives the text or a `ToolError`.
fn call_server(runtime: &Runtime, server: &str, tool: &str, args: &[Value]) -> Result<Value> {
    let (session, heap) = (Session::of(runtime)?, runtime.heap());
    let mut declared =
        session.module.servers.get(server).into_iter().flat_map(|entry| &entry.declared);
    let method = declared
        .find(|method| method.name == tool)
        .ok_or_else(|| unknown("tool method", &format!("{server}::{tool}")))?;
    let mut arguments = json!({});
    for (index, (name, default)) in method.params.iter().enumerate() {
        match args.get(index) {
            Some(arg) => arguments[name] = to_json(runtime, arg)?,
            None if default.is_null() => {}
            None => arguments[name] = default.clone(),
        }
    }
    match run_served(runtime, &session, server, tool, arguments)? {
        Ok(text) => wrap(heap, Kind::Ok, heap.text(&text)?),
        Err(cause) => {
            wrap(heap, Kind::Err, new_struct(heap, "ToolError", [("message", heap.text(&cause)?)])?)
        }
    }
}

pub(crate) fn call_tool(
    runtime: &Runtime,
    tool: &str,
    method: &str,
    args: &mut [Value],
) -> Result<Value> {
    let session = Session::of(runtime)?;
    if session.module.servers.contains_key(tool) {
        return call_server(runtime, tool, method, args);
    }
    let found = find_method(&session.module, tool, method)
        .ok_or_else(|| unknown("tool method", &format!("{tool}::{method}")))?;
    let receiver =
        found.1.takes_self().then(|| new_struct::<&str>(runtime.heap(), tool, [])).transpose()?;
    invoke(runtime, found, receiver, args, Value::NULL)
}
