//! What goes through the host: logs and time.

use naux_ext::{Result, Runtime, Value};

use crate::faults::unless_denied;

/// Logs a line. A host that takes no log is no reason to stop.
pub(crate) fn log(runtime: &Runtime, line: &str) -> Result<()> {
    let logged = runtime.host()?.log(line);
    unless_denied(logged).map(drop)
}

pub(crate) fn warn(runtime: &Runtime, warning: &str) -> Result<()> {
    log(runtime, &format!("warning: {}", naux_ir::harmless(warning)))
}

/// Calls a builtin of NAUX that does the same job, or goes through the host.
pub(crate) fn call_naux(runtime: &Runtime, name: &str, args: &mut [Value]) -> Result<Value> {
    naux_std::find(name).expect("NAUX has this builtin").call(runtime, args)
}

/// Seconds on the host's clock, which stands still if the host has none.
pub(crate) fn clock(runtime: &Runtime) -> Result<f64> {
    let time = runtime.host()?.clock();
    Ok(unless_denied(time)?.unwrap_or_default().as_secs_f64())
}

pub(crate) fn wait(runtime: &Runtime, seconds: f64) -> Result<()> {
    runtime.meter.consume_fuel()?;
    if seconds > 0.0 {
        call_naux(runtime, "sleep", &mut [seconds.into()])?;
    }
    Ok(())
}
