//! The `naux` binary, tried as its users would.

mod compile;
mod concerto;
#[cfg(windows)]
mod console;
mod disasm;
#[cfg(unix)]
mod everyday;
mod fetch;
mod guest_modules;
mod jit;
mod limits;
mod lsp;
mod manual;
#[cfg(target_os = "linux")]
mod memory;
mod modes;
mod nore;
#[cfg(target_os = "linux")]
mod profile;
mod projects;
mod repl;
mod rules;
mod run;
mod served;
mod streams;
mod support;
#[cfg(unix)]
mod terminal;
mod tools;
mod trust;
mod web;
#[cfg(windows)]
mod windows;
mod world;
