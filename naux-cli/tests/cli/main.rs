//! The `naux` binary, tried as its users would.

mod compile;
mod disasm;
mod repl;
mod run;
#[cfg(unix)]
mod streams;
mod support;
#[cfg(unix)]
mod terminal;
mod tools;
