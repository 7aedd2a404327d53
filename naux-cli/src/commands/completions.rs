//! `naux completions`.

use crate::failure::Outcome;
use crate::host::Output;

#[derive(clap::Args)]
pub struct Options {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn execute(options: Options, mut command: clap::Command) -> Outcome {
    // The generator panics when a write fails, so it gets memory to write to.
    let mut script = Vec::new();
    clap_complete::generate(options.shell, &mut command, "naux", &mut script);
    Ok(Output::new().print(&String::from_utf8_lossy(&script))?)
}
