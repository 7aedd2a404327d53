//! The bytecode interpreter.
//!
//! `execute` gives every instruction its meaning. `inner_loop` runs the common cases of the
//! common ones quickly, and leaves the rest to it. Calls between bytecode functions use no native
//! stack; a builtin or host function that calls back gets a call stack of its own, so that the
//! registers of its caller never move.

mod call_stack;
mod execute;
mod inner_loop;
pub mod sampler;
pub mod tier;

use std::any::Any;
use std::cell::OnceCell;
use std::rc::Rc;

use naux_ir::passes::TopLevel;
use naux_ir::verify::Verified;
use naux_ir::{Arity, Name};

use call_stack::SpareStacks;
pub use execute::{variable_tag, with_arguments};
use sampler::Sampler;
use tier::Tier;

use crate::bytecode::{self, Cold, Function};
use crate::runtime::{CompiledFrames, Executor, Namespace};
use crate::{Heap, Result, Runtime, Value};

/// The engine that runs bytecode.
pub struct Vm {
    tier: Option<Rc<dyn Tier>>,
    spare_stacks: SpareStacks,
    sampler: OnceCell<Rc<Sampler>>,
}

impl Vm {
    /// A vm, with a compiled tier or without.
    pub fn new(tier: Option<Rc<dyn Tier>>) -> Self {
        Self { tier, spare_stacks: SpareStacks::default(), sampler: OnceCell::new() }
    }
}

impl Executor for Vm {
    fn load(
        &self,
        heap: &Heap,
        names: &Rc<Namespace>,
        program: &Verified,
        top_level: TopLevel,
    ) -> Result<Vec<(Name, Value)>> {
        let cold = self.tier.as_ref().map_or_else(Cold::default, |tier| Cold {
            countdown: tier.first_countdown(),
            native_entry: tier.vm_entry(),
            ..Cold::default()
        });
        let cold = Cold { is_sampled: self.sampler.get().is_some(), ..cold };
        let functions = bytecode::encode(heap, names, program, top_level, cold)?;
        self.sampler.get().into_iter().for_each(|sampler| sampler.keep(&functions));
        let value = |function: &Rc<Function>| {
            Ok((function.origin.name.clone(), heap.closure(function, std::iter::empty())?))
        };
        functions.iter().filter(|function| !function.is_nested).map(value).collect()
    }

    fn call(&self, runtime: &Runtime, callee: &Value, args: &mut [Value]) -> Result<Value> {
        match callee.as_closure() {
            Some(closure) => self.call_closure(runtime, callee, closure.function(), args),
            None => runtime.call_native(callee, args),
        }
    }

    fn arity(&self, function: &Value) -> Option<Arity> {
        function.as_closure().map(|closure| closure.function().arity())
    }

    fn swap_code(&self, left: &Value, right: &Value) -> bool {
        left.swap_code(right)
    }

    fn invalidate(&self) {
        self.tier.iter().for_each(|tier| tier.invalidate(&|_| true));
    }

    fn invalidate_users(&self, has_changed: &dyn Fn(&str) -> bool, with_methods: bool) {
        let is_affected = |Function { pool, origin, .. }: &Function| {
            has_changed(&origin.name)
                || with_methods && !pool.selectors.is_empty()
                || pool.bindings.iter().any(|used| used.is_function && has_changed(&used.name))
        };
        self.tier.iter().for_each(|tier| tier.invalidate(&is_affected));
    }

    fn swap_compiled_frames(&self, runtime: &Runtime, other: &mut CompiledFrames) {
        other.links = self.sampler.get().map_or(0, |sampler| sampler.swap_head(other.links));
        self.tier.iter().for_each(|tier| tier.swap_frames(runtime, other));
    }

    fn start_sampling(&self, runtime: &Runtime) -> Result<()> {
        let new = Sampler::new(runtime.meter.interrupt_flag().clone())?;
        let sampler = self.sampler.get_or_init(|| new.into());
        self.tier.iter().for_each(|tier| tier.start_sampling(sampler.clone()));
        Ok(())
    }

    fn sampler(&self) -> Option<&dyn Any> {
        self.sampler.get().map(|sampler| &**sampler as _)
    }

    fn forget(&self, entry: &Value) {
        if let (Some(tier), Some(closure)) = (&self.tier, entry.as_closure()) {
            tier.forget(closure.function());
        }
    }
}
