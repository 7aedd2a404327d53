//! Emits: lines that the host says, or that a test records.

use naux_ext::{Result, Runtime, Value, ops};

use crate::session::Session;
use crate::values::{display, new_map, new_struct};

pub(crate) fn line(runtime: &Runtime, channel: &str, payload: &Value) -> Result<String> {
    Ok(format!("[emit:{channel}] {}", display(runtime, payload)?))
}

pub(crate) fn emit(runtime: &Runtime, channel: &str, payload: &Value) -> Result<()> {
    let (session, heap) = (Session::of(runtime)?, runtime.heap());
    if session.test.is_none() {
        let line = line(runtime, channel, payload)?;
        return Ok(runtime.host()?.say(&line)?);
    }
    let fields = [("channel", heap.text(channel)?), ("payload", payload.clone())];
    ops::expect_list(&session.emits)?.push(new_struct(heap, "Emit", fields)?)
}

pub(crate) fn emit_map<'a>(
    runtime: &Runtime,
    channel: &str,
    payload: impl IntoIterator<Item = (&'a str, Value)>,
) -> Result<()> {
    emit(runtime, channel, &new_map(runtime.heap(), payload)?)
}
