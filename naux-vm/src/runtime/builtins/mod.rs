//! Builtins: functions in Rust that programs call by name.
//!
//! One declaration serves calls, the JIT, completion and the reference page.

mod as_value;
mod decimals;
mod declare;
mod intrinsics;
pub mod numbers;

pub use intrinsics::Intrinsic;
pub use naux_ir::Arity;

use super::Runtime;
use crate::{Fault, Result, Value};

/// A function of a library. [`builtins!`](crate::builtins!) declares one.
#[non_exhaustive]
pub struct Builtin {
    /// The name that programs call.
    pub name: &'static str,
    /// The parameters as the reference shows them: `x, from, to?`, with `...` for any more.
    pub params: &'static str,
    /// One line that says what it does.
    pub doc: &'static str,
    /// The numbers of arguments that it takes.
    pub arity: Arity,
    /// What it may do to values that already exist.
    pub effects: Effects,
    /// What the engines know it as, if anything.
    pub intrinsic: Option<Intrinsic>,
    /// What compiled code calls in its place, once the argument is a float.
    pub on_float: Option<FloatFunction>,
    is_named_in_errors: bool,
    run: Run,
}

/// What a builtin does. It gets a number of arguments that its arity accepts, and may take them.
pub type Run = fn(&Runtime, &mut [Value]) -> Result<Value>;

crate::jit_abi! {
    /// A pure function as compiled code calls it. One of a single float ignores the second.
    pub type FloatFunction = fn(f64, f64) -> f64;
}

/// What a builtin may do to existing values. Compiled code relies on this for memory safety.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Effects {
    /// It changes no list, map, bytes or byte memory, and drops nothing that one holds. It may use
    /// the host.
    Reads,
    /// It may change collections and byte memory, or how a list stores its items.
    Changes,
    /// As `Calls` if its first argument is an [`Object`](crate::value::Object), and else as `Reads`.
    Walks,
    /// It may do anything, such as call a function of the program or assign a variable.
    Calls,
}

impl Builtin {
    /// A builtin that runs `run`.
    pub const fn new(name: &'static str, arity: Arity, effects: Effects, run: Run) -> Self {
        let (params, doc, intrinsic, on_float) = ("", "", None, None);
        Self {
            name,
            params,
            doc,
            arity,
            effects,
            intrinsic,
            on_float,
            is_named_in_errors: true,
            run,
        }
    }

    #[doc(hidden)]
    pub const fn of_intrinsic(name: &'static str, arity: Arity, intrinsic: Intrinsic) -> Self {
        let (own, effects, run) = intrinsic.definition();
        assert!(is_within(arity, own), "the intrinsic does not take these arguments");
        let is_named_in_errors = !intrinsic.is_instruction();
        Self {
            intrinsic: Some(intrinsic),
            is_named_in_errors,
            ..Self::new(name, arity, effects, run)
        }
    }

    #[doc(hidden)]
    pub const fn of_float(
        name: &'static str,
        arity: Arity,
        direct: FloatFunction,
        run: Run,
    ) -> Self {
        assert!(is_within(arity, Arity::exactly(1)), "a function of a float takes one argument");
        Self { on_float: Some(direct), ..Self::new(name, arity, Effects::Reads, run) }
    }

    #[doc(hidden)]
    pub const fn documented(self, params: &'static str, doc: &'static str) -> Self {
        Self { params, doc: doc.trim_ascii(), ..self }
    }

    /// For a builtin that stands for an operator: programs do not know its name, so errors omit it.
    pub const fn as_operator(self) -> Self {
        Self { is_named_in_errors: false, ..self }
    }

    /// Runs the builtin on a number of arguments that its arity accepts. It may take them.
    #[inline]
    pub fn call(&self, runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
        (self.run)(runtime, args).map_err(|fault| self.explain(fault))
    }

    #[cold]
    fn explain(&self, fault: Fault) -> Fault {
        if self.is_named_in_errors { fault.in_builtin(self.name) } else { fault }
    }
}

impl std::fmt::Debug for Builtin {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(self.name)
    }
}

impl PartialEq for Builtin {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

#[doc(hidden)]
pub const fn arity_of(params: &str) -> Arity {
    let bytes = params.as_bytes();
    let (mut count, mut optional, mut index) = (!bytes.is_empty() as usize, 0, 0);
    while index < bytes.len() {
        count += (bytes[index] == b',') as usize;
        optional += (bytes[index] == b'?') as usize;
        index += 1;
    }
    match bytes {
        [.., b'.'] => Arity { min: count - 1 - optional, max: None },
        _ => Arity { min: count - optional, max: Some(count) },
    }
}

const fn is_within(inner: Arity, outer: Arity) -> bool {
    match (inner.max, outer.max) {
        _ if inner.min < outer.min => false,
        (Some(inner), Some(outer)) => inner <= outer,
        (_, outer) => outer.is_none(),
    }
}
