//! The stack IR that every language of naux lowers to.

pub mod code;
mod error;
pub mod frontend;
mod instr;
pub mod listing;
mod normal_form;
pub mod number;
pub mod passes;
mod program;
mod report;
pub mod scanner;
pub mod sorting;
pub mod source;
mod span;
pub mod suggest;
pub mod verify;

pub use error::{Error, ErrorKind, Place, ReportLayout, Severity, TraceEntry};
pub use instr::{Instr, IrInstr, MemoryAccess, Operator, Scalar, StackEffect, Type};
pub use program::{
    Arity, Function, Layout, Name, Pos, Program, QUALIFIER, SourceFile, TEMPORARY_PREFIX, TypeDef,
    export_name, exported, unqualified,
};
pub use report::harmless;
pub use span::{LineIndex, Span};
