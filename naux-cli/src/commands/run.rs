//! `naux run`.

use std::mem::ManuallyDrop;

use crate::ctrl_c;
use crate::failure::Outcome;
use crate::host::{Output, TerminalHost};
use crate::options::{EngineOptions, ProgramOptions};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    program: ProgramOptions,
    #[command(flatten)]
    engine: EngineOptions,
    /// Arguments for the program
    #[arg(last = true)]
    args: Vec<String>,
}

pub fn execute(options: Options) -> Outcome {
    let source = options.program.read()?;
    let host = TerminalHost::new(Output::new().into(), options.args);
    // The system takes the memory back faster than the heap could be torn down.
    let engine = ManuallyDrop::new(options.engine.build(host));
    let program = engine.compile(source)?;
    ctrl_c::stop_runs_of(&engine)?;
    let result = engine.run_private(&program).map(std::mem::forget);
    options.engine.show_stats(&engine);
    Ok(result?)
}
