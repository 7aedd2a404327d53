//! Agents: a prompt goes to a model, which may call tools, and its reply may be held to a schema.

mod arguments;
mod builder;
mod call;
mod conversation;
mod mock;
mod parameters;
mod schema;
mod strict;
mod tools;

use std::collections::BTreeSet;

use naux_ext::{Result, Runtime, Value};

use crate::clients::{Provider, Server};
use crate::faults::unknown;
use crate::functions::call_own_method;
use crate::host::warn;
use crate::session::Session;
use crate::values::{NAME, Record, display, new_record, result};
use builder::Builder;
use call::Call;
use schema::Schema;
pub(crate) use tools::call_tool;

/// Gives the loader's warnings, finds the keys and starts the servers.
pub(crate) fn start(runtime: &Runtime) -> Result<()> {
    let session = Session::of(runtime)?;
    let module = &session.module;
    module.warnings.iter().try_for_each(|warning| warn(runtime, warning))?;
    for name in module.agents.values().map(|agent| &agent.connection).collect::<BTreeSet<_>>() {
        match Provider::new(runtime, name, module.connections.get(name))? {
            Ok(provider) => {
                _ = session.providers.borrow_mut().insert(name.clone(), provider.into())
            }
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

/// A method of a model: one that all have, or its own.
pub(crate) fn call(
    runtime: &Runtime,
    name: &str,
    method: &str,
    schema: Option<&str>,
    args: &mut [Value],
) -> Result<Value> {
    if let Some(value) = common_method(runtime, name, Builder::default(), method, schema, args)? {
        return Ok(value);
    }
    let (kind, heap) = (Session::of(runtime)?.module.agents[name].kind, runtime.heap());
    let receiver = new_record(heap, kind, [(NAME, heap.text(name)?)])?;
    let outcome = call_own_method(runtime, name, method, &receiver, args)?;
    outcome.ok_or_else(|| unknown("method", &format!("{name}::{method}")))
}

/// `None` if a builder has no such method.
pub(crate) fn call_builder(
    runtime: &Runtime,
    receiver: Record,
    method: &str,
    schema: Option<&str>,
    args: &[Value],
) -> Result<Option<Value>> {
    let (name, builder) = (receiver.name(), Builder::of(receiver));
    match method {
        // A context is for external agents.
        "with_context" => builder.to_value(runtime.heap(), &name).map(Some),
        _ => common_method(runtime, &name, builder, method, schema, args),
    }
}

/// What models and their builders share: the steps, and the calls that end a chain of them.
fn common_method(
    runtime: &Runtime,
    name: &str,
    mut builder: Builder,
    method: &str,
    schema: Option<&str>,
    args: &[Value],
) -> Result<Option<Value>> {
    let (session, heap) = (&*Session::of(runtime)?, runtime.heap());
    let agent = session.module.agents.get(name).ok_or_else(|| unknown("agent", name))?;
    let schema = match method {
        "execute" => None,
        "execute_with_schema" => schema.and_then(|schema| Schema::find(&session.module, schema)),
        _ => {
            let is_step = builder.step(runtime, &session.module, method, args)?;
            return is_step.then(|| builder.to_value(heap, name)).transpose();
        }
    };
    let prompt = args.first().map_or(Ok("".into()), |prompt| display(runtime, prompt))?;
    let call = Call { runtime, session, name, agent, builder: &builder, prompt: &prompt, schema };
    result(heap, call.run()?).map(Some)
}
