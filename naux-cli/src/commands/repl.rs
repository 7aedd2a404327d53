//! `naux repl`, and `naux` alone.

use std::io::{self, IsTerminal};
use std::mem::ManuallyDrop;
use std::rc::Rc;

use crate::ctrl_c;
use crate::failure::Outcome;
use crate::host::{CommandHost, Output};
use crate::options::EngineOptions;
use crate::repl::{Editor, Pipe, Session};

#[derive(clap::Args, Default)]
pub struct Options {
    #[command(flatten)]
    engine: EngineOptions,
}

pub fn execute(options: Options) -> Outcome {
    let output = Rc::new(Output::new());
    let host = CommandHost::plain(output.clone());
    let engine = ManuallyDrop::new(Rc::new(options.engine.build(host)));
    ctrl_c::stop_runs_of(&engine)?;
    let mut session = Session::new(&engine, &output);
    let outcome = match io::stdin().is_terminal() {
        true => session.run(&mut Editor::new(Rc::clone(&engine))?),
        false => session.run(&mut Pipe(&engine)),
    };
    options.engine.show_stats(&engine);
    outcome
}
