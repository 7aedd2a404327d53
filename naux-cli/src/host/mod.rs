//! The hosts of the command line, and the streams that they are made of.
//!
//! [`CommandHost`] does what is the same in every mode, and leaves showing and asking to a [`Mode`].

mod cells;
mod command;
mod decoded;
mod fetch;
mod files;
mod html;
mod input;
mod json;
mod mode;
mod output;
mod plain;
mod process;
mod silent;
pub mod terminal;
mod web;

pub use command::CommandHost;
pub use decoded::Decoded;
pub use html::Html;
pub use input::limit_answers;
pub use json::Json;
pub use mode::{Ending, Mode};
pub use output::{Output, explain, is_closed_pipe};
pub use plain::Plain;
pub use silent::SilentHost;
pub use web::Web;
