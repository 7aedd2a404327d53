//! The hosts of the command line, and the streams that they are made of.

mod input;
mod output;
mod silent;
mod terminal;

pub use output::{Output, is_closed_pipe};
pub use silent::SilentHost;
pub use terminal::TerminalHost;
