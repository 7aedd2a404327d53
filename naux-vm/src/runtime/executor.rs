//! What a runtime needs from the engine that runs its code.

use std::rc::Rc;

use naux_ir::passes::TopLevel;
use naux_ir::verify::Verified;
use naux_ir::{Arity, Name};

use super::{Namespace, Runtime};
use crate::{Heap, Result, Value};

/// What a compiled tier keeps of a run that is not the one under way.
#[derive(Default)]
pub struct CompiledFrames {
    /// How many entries into compiled code are on its stack.
    pub entries: u32,
    /// The lowest address that they may use.
    pub stack_limit: usize,
    /// How often compiled code had been invalidated when they were entered.
    pub generation: u64,
    /// The innermost link that a sampler follows.
    pub(crate) links: usize,
}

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

    /// Exchanges the code of two top-level functions, if this engine has made both. No code is running.
    fn swap_code(&self, left: &Value, right: &Value) -> bool;

    /// Drops all compiled code, because something that it relies on changes. No code is running, and
    /// the compiled frames of a paused task go back to the vm as soon as it is resumed.
    fn invalidate(&self);

    /// The same for code that uses a function that `has_changed`, or any method if `with_methods`.
    fn invalidate_users(&self, has_changed: &dyn Fn(&str) -> bool, with_methods: bool);

    /// Exchanges the compiled frames of the run under way for those of another.
    fn swap_compiled_frames(&self, runtime: &Runtime, other: &mut CompiledFrames);

    /// Keeps from now on what a profile needs. No code has run yet.
    fn start_sampling(&self, _runtime: &Runtime) -> Result<()> {
        Err(crate::Fault::value("the reference interpreter cannot be profiled"))
    }

    /// What takes the samples. It is a type of the vm, which lies in a higher layer.
    fn sampler(&self) -> Option<&dyn std::any::Any> {
        None
    }

    /// Drops the compiled code of a program's entry, which has ended.
    fn forget(&self, entry: &Value);
}
