//! Pipelines.

use std::cell::Cell;

use naux_ext::{Result, Runtime, Value};

use crate::events::emit_map;
use crate::faults::{survive, unknown};
use crate::functions::invoke;
use crate::host::clock;
use crate::module::Stage;
use crate::session::Session;
use crate::values::{Attempt, Datum, Kind, VALUE, display, result};

pub(crate) fn run(runtime: &Runtime, name: &str, mut value: Value) -> Result<Value> {
    let (session, heap) = (Session::of(runtime)?, runtime.heap());
    let stages = session.module.pipelines.get(name).ok_or_else(|| unknown("pipeline", name))?;
    let since = |start: f64| {
        clock(runtime).map(|now| ("duration_ms", Value::from(((now - start) * 1e3) as i64)))
    };
    let (own, start) = (heap.text(name)?, clock(runtime)?);
    emit_map(runtime, "pipeline:start", [("name", own.clone()), ("stages", stages.len().into())])?;
    for stage in stages {
        let (place, start) =
            ([("pipeline", own.clone()), ("stage", heap.text(&stage.name)?)], clock(runtime)?);
        emit_map(runtime, "pipeline:stage_start", place.clone())?;
        let run_stage = |_| attempt(runtime, &session, stage, &value);
        value = match stage.policy.apply(runtime, &Cell::default(), run_stage)? {
            Ok(value) => value,
            Err(message) => {
                emit_map(
                    runtime,
                    "pipeline:error",
                    place.into_iter().chain([("error", heap.text(&message)?)]),
                )?;
                return result(
                    heap,
                    Err(format!("pipeline '{name}' failed at stage '{}': {message}", stage.name)),
                );
            }
        };
        emit_map(runtime, "pipeline:stage_complete", place.into_iter().chain([since(start)?]))?;
    }
    emit_map(runtime, "pipeline:complete", [("name", own), since(start)?])?;
    result(heap, Ok(value))
}

fn attempt(runtime: &Runtime, session: &Session, stage: &Stage, input: &Value) -> Result<Attempt> {
    let function = (&*stage.function, &session.module.functions[&stage.function]);
    let output = match invoke(runtime, function, None, &mut [input.clone()], Value::NULL) {
        Ok(output) => output,
        Err(fault) => return survive(runtime, fault).map(Err),
    };
    Ok(match Datum::of(&output) {
        Datum::Record(Kind::Ok, result) => Ok(result.part(VALUE)),
        Datum::Record(Kind::Err, result) => {
            Err(display(runtime, &result.part(VALUE))?.into_owned())
        }
        _ => Ok(output),
    })
}
