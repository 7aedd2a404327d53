//! The REPL: lines become entries, and each entry is a command or code for one engine.

mod colours;
mod command;
mod complete;
mod lines;
mod session;

pub use lines::{Editor, Pipe};
pub use session::Session;
