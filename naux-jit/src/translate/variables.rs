//! Top-level and captured variables, and the closures that capture.

use naux_vm::Value;
use naux_vm::bytecode::{Child, Variable};
use naux_vm::value::{Closure, SharedCell, Tag, TagSet};

use super::Builder;
use super::instructions::Access;
use crate::ssa::{AliasSet, Helper, NodeId, Op, Ty, Width};

impl Builder<'_> {
    /// What the running closure has captured, which has a type that holds `possible`.
    pub(super) fn captured(&mut self, index: u16, possible: TagSet, ty: Ty) -> NodeId {
        let closure = self.register(0);
        let made = &self.graph[self.graph.uncast(closure)];
        if let Op::NewClosure { .. } = made.op {
            return made.args[usize::from(index)];
        }
        let captures = self.header(closure, Closure::CAPTURES_OFFSET, Width::U64, AliasSet::NONE);
        let offset = usize::from(index) * size_of::<Value>();
        let mut access = Access::at(closure, captures, offset, AliasSet::NONE);
        access.guards.extend(self.frame.callee_guard);
        self.load(&access, possible, ty)
    }

    pub(super) fn new_closure(&mut self, (function, holders): &Child) -> NodeId {
        let held = |&holder: &Variable| match holder {
            Variable::Capture(index) => self.captured(index, TagSet::ALL, Ty::Tagged(TagSet::ALL)),
            Variable::Cell(register) => self.register(register),
            Variable::Global(_) => unreachable!("no closure captures a global"),
        };
        let captured: Vec<_> = holders.iter().map(held).collect();
        let (refcount, address) =
            (function.refcount_address(), self.named(&**function, || function.name().into()));
        let op = match captured.len() <= Closure::MOST_INLINE {
            true => Op::NewClosure { function: address, refcount },
            false => Op::Helper(Helper::NewClosure { function: address }),
        };
        let closure = self.raising_limit(op, Ty::only(Tag::Closure), &captured);
        self.known_closures.insert(closure, function.share());
        closure
    }

    pub(super) fn variable(&mut self, variable: Variable) -> Access {
        let function = self.frame.function.clone();
        let (name, ty) = (function.variable_name(variable), Ty::only(Tag::Cell));
        let region = self.variable_regions.region(name, AliasSet::VARIABLES);
        let holder = match variable {
            Variable::Capture(index) => self.captured(index, ty.tags(), ty),
            Variable::Cell(register) => self.register(register),
            Variable::Global(index) => {
                let value = function.pool.bindings[index as usize].address();
                let address = self.named(value, || format!("${name}"));
                let address = self.graph.int(address as i64);
                return Access::at(address, address, 0, region);
            }
        };
        let cell = self.cast(holder, ty);
        Access::at(cell, cell, SharedCell::VARIABLE_OFFSET, region)
    }

    pub(super) fn load_variable(&mut self, variable: Variable) -> NodeId {
        if let Variable::Global(index) = variable {
            let binding = self.frame.function.pool.bindings[index as usize].clone();
            // A new definition drops all compiled code.
            if let Some(function) = binding.get().filter(|_| binding.is_function) {
                return self.constant(&function);
            }
        }
        let access = self.variable(variable);
        self.load(&access, TagSet::ALL, self.result_type(Ty::ANY))
    }
}
