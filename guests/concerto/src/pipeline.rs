//! Pipelines, and the decorators that stages share with agents.

use naux_vm::{Result, Runtime, Value};

use crate::library::calls::{invoke, unknown};
use crate::library::emit;
use crate::module::{Backoff, Policy, Stage};
use crate::session::{Session, call_naux, clock, survive};
use crate::values::{Attempt, Datum, Kind, VALUE, display, result};

pub(crate) fn run(runtime: &Runtime, name: &str, mut value: Value) -> Result<Value> {
    let (session, heap) = (Session::of(runtime)?, runtime.heap());
    let stages = session.module.pipelines.get(name).ok_or_else(|| unknown("pipeline", name))?;
    let since = |start: f64| {
        clock(runtime).map(|now| ("duration_ms", Value::from(((now - start) * 1e3) as i64)))
    };
    let (own, start) = (heap.text(name)?, clock(runtime)?);
    emit(runtime, "pipeline:start", [("name", own.clone()), ("stages", stages.len().into())])?;
    for stage in stages {
        let (place, start) =
            ([("pipeline", own.clone()), ("stage", heap.text(&stage.name)?)], clock(runtime)?);
        emit(runtime, "pipeline:stage_start", place.clone())?;
        value = match stage.policy.apply(runtime, |_| attempt(runtime, &session, stage, &value))? {
            Ok(value) => value,
            Err(message) => {
                emit(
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
        emit(runtime, "pipeline:stage_complete", place.into_iter().chain([since(start)?]))?;
    }
    emit(runtime, "pipeline:complete", [("name", own), since(start)?])?;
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

impl Policy {
    pub(crate) fn attempts(self) -> u64 {
        self.retry.map_or(1, |(most, _)| most)
    }

    /// Makes attempts, which are counted from 1, until one succeeds in time.
    pub(crate) fn apply<T>(
        self,
        runtime: &Runtime,
        mut attempt: impl FnMut(u64) -> Result<Attempt<T>>,
    ) -> Result<Attempt<T>> {
        let mut number = 1;
        loop {
            let start = clock(runtime)?;
            let mut outcome = attempt(number)?;
            let taken = clock(runtime)? - start;
            if let Some(seconds) = self.timeout.filter(|&seconds| taken > seconds) {
                outcome = Err(format!("timeout exceeded ({seconds}s)"));
            }
            let pause = match self.retry {
                Some((most, backoff)) if outcome.is_err() && number < most => {
                    backoff.seconds_after(number)
                }
                _ => return Ok(outcome),
            };
            wait(runtime, pause)?;
            number += 1;
        }
    }
}

impl Backoff {
    fn seconds_after(self, attempt: u64) -> f64 {
        match self {
            Self::None => 0.0,
            Self::Linear => attempt as f64,
            Self::Exponential => f64::from(1_u32 << (attempt - 1).min(31)),
        }
    }
}

pub(crate) fn wait(runtime: &Runtime, seconds: f64) -> Result<()> {
    runtime.meter.count_work()?;
    if seconds > 0.0 {
        call_naux(runtime, "sleep", &mut [seconds.into()])?;
    }
    Ok(())
}
