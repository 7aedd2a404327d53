//! The bytecode interpreter.
//!
//! [`execute`] gives every instruction its meaning. [`inner_loop`] runs the common cases of the
//! common ones quickly, and leaves the rest to it. Calls between bytecode functions use no native
//! stack; a builtin or host function that calls back gets a thread of its own, so that the
//! registers of its caller never move.

mod code;
mod execute;
mod inner_loop;
mod quick;
mod thread;

pub(crate) use code::Code;
pub use execute::{variable_cell, with_arguments};
use quick::Quick;
pub(crate) use quick::quicken;
pub(crate) use thread::{Threads, call};
