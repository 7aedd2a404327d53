//! Values, the meaning of each operation, and the engines that run the IR.
//!
//! The modules are layers, and each imports only from those before it: [`value`], [`ops`],
//! [`runtime`] with the builtins, and then the engines [`bytecode`], [`vm`] and [`interp`].
//!
//! Embedders use the `naux` crate, and libraries and guests `naux-ext`. What is public here is
//! shared between naux's own crates and may change in any release.
// Clippy does not see a `const` initializer on MinGW, which has no native thread-local storage.
#![cfg_attr(windows, allow(clippy::missing_const_for_thread_local))]

pub mod value;

mod jit_abi;
pub mod ops;

pub mod runtime;

pub mod bytecode;
pub mod interp;
pub mod vm;

pub use runtime::Runtime;
pub use value::{Fault, Heap, Result, Value, View};
