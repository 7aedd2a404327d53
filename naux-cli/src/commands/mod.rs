//! One module for each command.

pub mod check;
pub mod compile;
pub mod completions;
pub mod disasm;
pub mod fmt;
pub mod new;
pub mod repl;
pub mod rules;
pub mod run;
pub mod test;
