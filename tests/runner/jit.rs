//! How the JIT is set up for a case, and what it must have done.

use naux::{EngineBuilder, JitReport};
use naux_jit::{Declined, Tier};

use crate::case::Case;

/// Below the default, so that scripts get hot with little work.
const HOT_IN_SCRIPTS: u32 = 1000;

pub fn set_up(builder: EngineBuilder, only_tier: Option<Tier>) -> EngineBuilder {
    builder.jit_settings(|jit| (jit.threshold, jit.only_tier) = (HOT_IN_SCRIPTS, only_tier))
}

pub fn check(case: &Case, report: &JitReport) -> Result<(), String> {
    let units = &report.details().units;
    if report.details().declined.iter().any(Declined::is_failure) {
        return Err(format!("the result is right, but the compiler failed\n{report}"));
    }
    if case.is_hot && units.iter().all(|unit| unit.entries == 0) {
        return Err(format!("the result is right, but no compiled code was entered\n{report}"));
    }
    if case.takes_deopt && units.iter().flat_map(|unit| &unit.deopts).all(|deopt| deopt.count == 0)
    {
        return Err(format!("the result is right, but no deopt was taken\n{report}"));
    }
    Ok(())
}
