//! One module for each command.

pub mod compile;
pub mod disasm;
pub mod repl;
pub mod run;
