//! Without the feature `jit`, asking for the JIT gives the vm.

use naux::{EngineBuilder, JitReport};
use naux_jit::Tier;

use crate::case::Case;

pub fn set_up(builder: EngineBuilder, _: Option<Tier>) -> EngineBuilder {
    builder
}

pub fn check(_: &Case, report: &JitReport) -> Result<(), String> {
    if report.compiled() == 0 { Ok(()) } else { Err(format!("code was compiled:\n{report}")) }
}
