//! The tools that an agent offers its model: the program's own, and those of MCP servers.

use std::collections::BTreeSet;

use naux_ext::{Result, Runtime, Value};
use naux_ir::suggest::excerpt;
use serde_json::{Value as Json, json};

use super::schema::standardize;
use super::{arguments, parameters};
use crate::clients::{Tool, ToolCall};
use crate::faults::{survive, unknown};
use crate::functions::{find_method, invoke};
use crate::module::{Module, ToolMethod};
use crate::session::Session;
use crate::values::json::{parse, to_json, to_text};
use crate::values::{Attempt, Datum, Kind, VALUE, new_struct, wrap};

/// Providers take names of at most so many letters, digits, `_` and `-`.
const LONGEST_NAME: usize = 64;

struct Offer<'a> {
    /// What the model calls it, which no other offer is called.
    name: String,
    /// The parameters as the model is told of them.
    parameters: Json,
    owner: &'a str,
    method: ToolMethod,
}

pub(super) struct Toolbox<'a> {
    session: &'a Session,
    offers: Vec<Offer<'a>>,
}

/// A name that providers take. One that is taken ends in a number.
fn distinct_name(owner: &str, method: &str, taken: &mut BTreeSet<String>) -> String {
    let allowed = |sign: char| if sign.is_ascii_alphanumeric() || sign == '-' { sign } else { '_' };
    let stem = String::from_iter(format!("{owner}__{method}").chars().map(allowed));
    let (mut suffix, mut number) = (String::new(), taken.len());
    loop {
        let name = format!("{}{suffix}", &stem[..stem.len().min(LONGEST_NAME - suffix.len())]);
        if taken.insert(name.clone()) {
            return name;
        }
        number += 1;
        suffix = format!("_{number}");
    }
}

impl<'a> Toolbox<'a> {
    pub fn of(
        runtime: &Runtime,
        session: &'a Session,
        owners: impl Iterator<Item = &'a str>,
    ) -> Result<Self> {
        let (mut offers, mut seen, mut taken) = (Vec::new(), BTreeSet::new(), BTreeSet::new());
        for owner in owners.filter(|&owner| seen.insert(owner)) {
            let mut offer = |method: &ToolMethod, schema| {
                let name = distinct_name(owner, &method.name, &mut taken);
                let parameters = parameters::acceptable(schema);
                offers.push(Offer { name, parameters, owner, method: method.clone() });
            };
            if let Some(methods) = session.module.tools.get(owner) {
                for method in methods {
                    offer(method, standardize(&session.module, &method.parameters));
                }
            } else if let Some(server) = session.servers.borrow_mut().get_mut(owner) {
                for method in server.tools(runtime)? {
                    offer(method, method.parameters.clone());
                }
            }
        }
        Ok(Self { session, offers })
    }

    pub fn descriptions(&self) -> Vec<Tool<'_>> {
        let described = self.offers.iter().map(|Offer { name, parameters, method, .. }| Tool {
            name,
            description: &method.description,
            parameters,
        });
        described.collect()
    }

    /// A model may also use the method's own name, where that leaves no doubt.
    fn find(&self, name: &str) -> Option<&Offer<'a>> {
        let mut others = self.offers.iter().filter(|Offer { owner, method, .. }| {
            let rest = name.strip_prefix(owner).map(|rest| rest.trim_start_matches([':', '.']));
            name == method.name || rest == Some(&method.name)
        });
        let exact = self.offers.iter().find(|offer| offer.name == name);
        exact.or_else(|| others.next().filter(|_| others.next().is_none()))
    }

    /// Runs what a model asked for. Any failure is told to the model, which may try again.
    pub fn run(&self, runtime: &Runtime, call: &ToolCall) -> Result<Attempt<String>> {
        runtime.meter.consume_fuel()?;
        let Some(offer) = self.find(&call.name) else {
            return Ok(Err(format!("there is no tool `{}`", excerpt(&call.name))));
        };
        let arguments = match &call.arguments {
            Json::Null => json!({}),
            Json::String(text) if text.trim().is_empty() => json!({}),
            Json::String(text) => parse(runtime, text)?.unwrap_or_default(),
            object => object.clone(),
        };
        if !arguments.is_object() {
            return Ok(Err("the arguments are no JSON object".into()));
        }
        match self.session.module.tools.contains_key(offer.owner) {
            true => run_own(runtime, &self.session.module, offer, &arguments)
                .or_else(|fault| survive(runtime, fault).map(Err)),
            false => run_served(runtime, self.session, offer.owner, &offer.method.name, arguments),
        }
    }
}

fn run_own(
    runtime: &Runtime,
    module: &Module,
    offer: &Offer,
    given: &Json,
) -> Result<Attempt<String>> {
    let mut args = arguments::convert(runtime.heap(), module, &offer.method, given)?;
    let outcome = call_tool(runtime, offer.owner, &offer.method.name, &mut args)?;
    let text = |value: &Value| match value.as_str() {
        Some(text) => Ok(text.to_owned()),
        None => to_text(runtime, &to_json(runtime, value)?, false),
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
    for (index, param) in method.params.iter().enumerate() {
        // A server knows no `Option`: what is optional is there or not.
        arguments[&param.name] = match args.get(index).map(|arg| (arg, Datum::of(arg))) {
            Some((_, Datum::Record(Kind::Some, some))) => to_json(runtime, &some.part(VALUE))?,
            None | Some((_, Datum::Record(Kind::None, _))) if param.default.is_null() => continue,
            None | Some((_, Datum::Record(Kind::None, _))) => param.default.clone(),
            Some((arg, _)) => to_json(runtime, arg)?,
        };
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
