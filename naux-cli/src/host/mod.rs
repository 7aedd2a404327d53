//! The hosts of the command line, and the streams that they are made of.

mod input;
mod output;
mod terminal;

pub use output::is_closed_pipe;
pub use terminal::TerminalHost;
