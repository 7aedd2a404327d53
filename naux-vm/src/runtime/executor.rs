//! What a runtime needs from the engine that runs its code.

use std::rc::Rc;

use naux_ir::passes::TopLevel;
use naux_ir::verify::Verified;
use naux_ir::{Arity, Name};

use super::{Namespace, Runtime};
use crate::{Heap, Result, Value};

/// The reference interpreter or the vm.
pub trait Executor {
    /// The entry and then the top-level functions of a program whose links are checked.
    fn load(
        &self,
        heap: &Heap,
        names: &Rc<Namespace>,
        program: &Verified,
        top_level: TopLevel,
    ) -> Result<Vec<(Name, Value)>>;

    /// Calls any function value. It may take the arguments.
    fn call(&self, runtime: &Runtime, callee: &Value, args: &mut [Value]) -> Result<Value>;

    /// The numbers of arguments, if the value is a function that this engine has made.
    fn arity(&self, function: &Value) -> Option<Arity>;

    /// Drops all compiled code, because something that it relies on changes. No code is running.
    fn invalidate(&self);

    /// Drops the compiled code of a program's entry, which has ended.
    fn forget(&self, entry: &Value);
}
