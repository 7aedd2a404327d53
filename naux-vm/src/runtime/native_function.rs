//! A Rust closure as a function value.

use naux_ir::{Arity, Name};

use crate::value::Object;
use crate::{Fault, Result, Runtime, Value};

/// The body of a native function. It may take its arguments.
pub type NativeBody = dyn Fn(&Runtime, &mut [Value]) -> Result<Value>;

/// A function that an embedder supplies.
pub struct NativeFunction {
    /// Its name, for errors.
    pub name: Name,
    /// How many arguments `body` gets.
    pub arity: Arity,
    /// What it does.
    pub body: Box<NativeBody>,
}

impl Object for NativeFunction {
    fn type_name(&self) -> &'static str {
        "fn"
    }
}

impl NativeFunction {
    pub(super) fn call(&self, runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
        if !self.arity.accepts(args.len()) {
            return Err(Fault::wrong_count(&self.name, self.arity, args.len()));
        }
        (self.body)(runtime, args).map_err(|fault| fault.in_builtin(&self.name))
    }
}
