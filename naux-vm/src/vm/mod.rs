//! The bytecode interpreter.
//!
//! [`execute`] gives every instruction its meaning. [`inner_loop`] runs the common cases of the
//! common ones quickly, and leaves the rest to it. Calls between bytecode functions use no native
//! stack; a builtin or host function that calls back gets a thread of its own, so that the
//! registers of its caller never move.

mod execute;
mod inner_loop;
mod quick;
mod thread;

pub use execute::{variable_cell, with_arguments};
pub(crate) use quick::{Quick, quicken};
pub(crate) use thread::{Threads, call};
