//! The NAUX scripting language: an embeddable VM with a Cranelift JIT.
//!
//! ```
//! let engine = naux::Engine::new();
//! engine.eval("~ fn square($n)\n  ^ $n * $n\n~ end")?;
//! engine.eval("$side = 12")?;
//! assert_eq!(engine.eval("square($side)")?.to_string(), "144");
//! # Ok::<(), naux::Error>(())
//! ```
//!
//! A script reaches the world only through its engine's [`Host`], and the default one denies
//! everything. An [`Engine`] and its [`Value`]s stay on one thread; a [`Program`] may go to any.
// Clippy does not see a `const` initializer on MinGW, which has no native thread-local storage.
#![cfg_attr(windows, allow(clippy::missing_const_for_thread_local))]

mod builder;
mod compile;
mod convert;
mod engine;
mod extension;
mod function;
mod guests;
mod host_type;
mod jit;
mod jit_report;
mod modules;
mod program;
mod serde;
mod source;
mod task;
#[cfg(test)]
mod tests;
mod value;

pub use self::serde::Serde;
pub use builder::{EngineBuilder, EngineKind};
pub use compile::{CompileErrors, OUTSIDE_IMPORT_FOLDER};
pub use convert::{Bytes, FromValue, IntoValue};
pub use engine::{Engine, InterruptHandle};
pub use function::{Arguments, Async, Caller, Fallible, Function, HostFunction, Mutable, Rest};
pub use guests::{GuestModule, Importer};
pub use host_type::{HostType, Operator, TypeBuilder};
pub use jit_report::JitReport;
pub use naux_ir::{Error, ErrorKind, Place, TraceEntry};
pub use naux_vm::runtime::host::{
    Command, CommandOutput, FileInfo, FileMode, Host, HostFuture, OpenFile, Request, Response,
};
pub use program::Program;
pub use source::Source;
pub use task::Task;
pub use value::Value;

/// A view into the virtual machine.
pub mod vm {
    /// The stack IR that programs are compiled to. Later releases may add instructions.
    ///
    /// ```
    /// use naux::vm::ir::disasm_function;
    ///
    /// let program = naux::Engine::new().compile("!say 7")?;
    /// assert_eq!(
    ///     disasm_function(&program.functions()[0]),
    ///     "fn main:\n  0000: ConstNum 7\n  0001: EmitSay\n  0002: Return\n",
    /// );
    /// # Ok::<(), naux::Error>(())
    /// ```
    pub mod ir {
        pub use naux_ir::listing::disasm_function;
        pub use naux_ir::{Function, IrInstr};
    }
}

#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct EmbeddingGuide;

#[cfg(doctest)]
#[doc = include_str!("../docs/host-types.md")]
struct HostTypesGuide;

#[cfg(doctest)]
#[doc = include_str!("../docs/tasks.md")]
struct TasksGuide;

#[cfg(doctest)]
#[doc = include_str!("../docs/plugins.md")]
struct PluginsGuide;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
