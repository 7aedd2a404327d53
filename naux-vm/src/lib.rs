//! Values, the meaning of each operation, both interpreters, the builtins and the host interface.
//!
//! Embedders use the `naux` crate. What is public here is shared between naux's own crates and
//! may change in any release.

pub mod attention;
pub mod builtins;
pub mod bytecode;
pub mod effects;
mod fault;
pub mod host;
mod interp;
pub mod memory;
pub mod meter;
mod native_function;
pub mod ops;
mod runtime;
pub mod tier;
mod timer;
pub mod value;
mod vm;

pub use fault::{Fault, Origin, Result};
pub use host::Host;
pub use native_function::{NativeBody, NativeFunction};
pub use runtime::{Binding, Executor, Runtime};
pub use value::{Heap, Value, View};
pub use vm::{variable_cell, with_arguments};
