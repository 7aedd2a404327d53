//! Calls, inlining and returns.

use std::hash::BuildHasher;
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use naux_ir::number::Comparison;
use naux_vm::bytecode::{self, Callee, Function, Operand, Reg};
use naux_vm::value::{Closure, Tag};
use rustc_hash::FxBuildHasher;

use super::instructions::address_of;
use super::{Builder, Frame, partial_inlining};
use crate::feedback::Events;
use crate::profile::Profile;
use crate::ssa::{AliasSet, BlockId, End, Helper, Node, NodeId, Op, Reason, StateId, Ty, Width};

/// The most frames that one native frame stands for, beyond its own.
pub(crate) const DEEPEST_INLINING: usize = 6;
/// Sizes count the instructions that have run. A tiny function is no larger than its call.
const TINY_CALLEE: usize = 12;
const LARGEST_CALLEE: usize = 80;
const MOST_INLINED: usize = 400;
/// A recursive function is inlined into itself this often, if it is no larger than that.
const RECURSIVE_COPIES: usize = 2;
const LARGEST_RECURSIVE: usize = 24;

/// One way out of a call, whose block is still open.
pub(super) struct Returned {
    block: BlockId,
    value: NodeId,
    is_thrown: bool,
    checkpoint: Option<StateId>,
}

impl Builder<'_> {
    pub(super) fn return_value(&mut self, value: NodeId) {
        if self.callers.is_empty() {
            return self.end(End::Return(value));
        }
        self.end_call(value, false);
    }

    fn end_call(&mut self, value: NodeId, is_thrown: bool) {
        let checkpoint = self.checkpoint;
        let returned =
            self.block.take().map(|block| Returned { block, value, is_thrown, checkpoint });
        self.frame.returns.extend(returned);
    }

    /// Jumps to the handler, if the unit has it.
    pub(super) fn throw(&mut self, value: NodeId) {
        let handler = |frame: &Frame| Some((frame.function.handlers[frame.pc as usize]?, frame.pc));
        let innermost = self.callers.iter().chain([&self.frame]).rev().find_map(handler);
        if innermost.is_none_or(|(handler, pc)| handler.target <= pc) {
            return self.leave_to(self.frame.pc, Reason::Error);
        }
        match handler(&self.frame) {
            Some((handler, _)) => {
                self.set(handler.register, value);
                self.jump(handler.target);
            }
            None => self.end_call(value, true),
        }
    }

    pub(super) fn call(&mut self, dst: Reg, callee: Callee, first: Reg, count: usize) {
        let closure = match callee {
            Callee::Binding(index) => {
                // A new definition drops all compiled code, so the function is a constant.
                let value = self.frame.function.pool.bindings[index as usize].value.get();
                let closure = self.graph.constant(value.tag(), value.bits());
                if let Some(function) = value.as_closure().map(|closure| closure.function().share())
                {
                    let returns = self.call_known(&function, closure, None, first, count);
                    return self.merge_returns(dst, returns);
                }
                closure
            }
            Callee::Value => self.operand(Operand::Reg(first - 1), 0),
        };
        if self.ty(closure).is(Tag::Closure) && self.frame.may_speculate {
            let returns = self.call_closure(closure, first, count);
            return self.merge_returns(dst, returns);
        }
        let args = [vec![closure], self.run(first, count)].concat();
        let result = self.helper(Helper::CallAny, Ty::ANY, &args);
        self.set_result(dst, result);
    }

    /// Tests for each function that the site has called, so that each can be inlined.
    fn call_closure(&mut self, closure: NodeId, first: Reg, count: usize) -> Vec<Returned> {
        let address = self.header(closure, Closure::FUNCTION_OFFSET, Width::U64, AliasSet::NONE);
        let mut known: Vec<_> = Profile::of(&self.frame.function).sites.borrow()
            [self.frame.pc as usize]
            .callees()
            .collect();
        let all = known.len();
        known.retain(|function| self.should_inline(function, count));
        let has_others =
            known.len() < all || known.is_empty() || self.frame.feedback.had(Events::OTHER_TARGET);
        let (checkpoint, mut returns) = (self.checkpoint, Vec::new());
        for function in &known {
            let is_it = self.compare_with(Comparison::Eq, address, address_of(&**function) as i64);
            let (guard, otherwise) = if known.len() == 1 && !has_others {
                (self.guard(is_it, Reason::Callee), None)
            } else {
                let [yes, no] = self.fork(is_it);
                self.block = yes;
                (self.assume_here(), no)
            };
            returns.extend(self.call_known(function, closure, Some(guard), first, count));
            (self.block, self.checkpoint) = (otherwise, checkpoint);
        }
        if self.block.is_some() && !has_others {
            self.leave_to(self.frame.pc, Reason::Callee);
        } else if self.block.is_some() {
            let expected =
                self.header(address, Function::PARAMETER_COUNT_OFFSET, Width::U64, AliasSet::NONE);
            let fits = self.compare_with(Comparison::Eq, expected, count as i64);
            self.guard(fits, Reason::Error);
            returns.extend(self.call_native(address, closure, first, count));
        }
        returns
    }

    /// A node that stays in the current block, for what only a branch makes safe to depend on.
    fn assume_here(&mut self) -> NodeId {
        self.add(Op::Anchor, Ty::Void, &[])
    }

    fn call_known(
        &mut self,
        function: &Rc<Function>,
        closure: NodeId,
        guard: Option<NodeId>,
        first: Reg,
        count: usize,
    ) -> Vec<Returned> {
        self.referenced.push(function.clone());
        if function.parameter_count != count {
            self.leave_to(self.frame.pc, Reason::Error);
            return Vec::new();
        }
        let mut callee = Frame::new(function.clone(), 0, self.graph.null());
        callee.callee_guard = guard;
        callee.registers[0] = closure;
        callee.registers[1..=count].copy_from_slice(&self.run(first, count));
        if self.should_inline(function, count) {
            self.inlined_ops += size_of_run_code(function);
            self.count_work();
            return self.inline(callee).returns;
        }
        let mut returns = Vec::new();
        if let Some(early_returns) = self.early_returns(function) {
            self.inlined_ops += early_returns.count_ones(..);
            let before = self.checkpoint;
            let inlined = self.inline(Frame { early_returns: Some(early_returns), ..callee });
            returns = inlined.returns;
            self.join(&inlined.given_up);
            self.checkpoint = before;
        }
        if self.block.is_some() {
            let address = self.graph.int(address_of(&**function) as i64);
            returns.extend(self.call_native(address, closure, first, count));
        }
        returns
    }

    /// Builds the frame within the current one, and gives it back.
    fn inline(&mut self, mut callee: Frame) -> Frame {
        let known = self.functions.iter().position(|known| Rc::ptr_eq(known, &callee.function));
        callee.index = known.unwrap_or_else(|| {
            self.functions.push(callee.function.clone());
            self.functions.len() - 1
        });
        callee.path = FxBuildHasher.hash_one((self.frame.path, self.frame.pc, callee.index));
        callee.parent = Some(self.state_during_call());
        self.callers.push(std::mem::replace(&mut self.frame, callee));
        self.walk();
        let caller = self.callers.pop().expect("the caller was pushed above");
        std::mem::replace(&mut self.frame, caller)
    }

    /// Where work is metered there is none, as what is repeated might be counted twice.
    fn early_returns(&self, function: &Function) -> Option<FixedBitSet> {
        let is_allowed = self.may_inline(function)
            && self.inlined_ops < MOST_INLINED
            && !self.runtime.meter.is_metered();
        is_allowed.then(|| partial_inlining::find(function))?
    }

    fn may_inline(&self, function: &Function) -> bool {
        self.callers.len() < DEEPEST_INLINING
            && self.inlined_ops < 2 * MOST_INLINED
            && Profile::liveness(function).is_ok()
    }

    fn should_inline(&self, function: &Rc<Function>, count: usize) -> bool {
        let size = size_of_run_code(function);
        let copies = self
            .callers
            .iter()
            .chain([&self.frame])
            .filter(|frame| Rc::ptr_eq(&frame.function, function));
        let fits = match copies.count() {
            0 => {
                size <= TINY_CALLEE
                    || size <= LARGEST_CALLEE && self.inlined_ops + size <= MOST_INLINED
            }
            copies => {
                copies <= RECURSIVE_COPIES
                    && size <= LARGEST_RECURSIVE
                    && self.inlined_ops + size <= MOST_INLINED / 4
            }
        };
        fits && size > 0 && function.parameter_count == count && self.may_inline(function)
    }

    /// The current frame while its callee runs.
    fn state_during_call(&mut self) -> StateId {
        let Frame { function, pc, .. } = &self.frame;
        let mut live = self.frame.liveness().during(function, *pc as usize);
        if let bytecode::Op::Call { callee: Callee::Value, first, .. } = function.ops[*pc as usize]
        {
            live.insert(usize::from(first) - 1);
        }
        self.state(self.frame.pc, &live)
    }

    fn call_native(
        &mut self,
        function: NodeId,
        closure: NodeId,
        first: Reg,
        count: usize,
    ) -> Option<Returned> {
        self.checked(Op::CheckDepth, Ty::Void, &[], Reason::Depth);
        self.count_work();
        let args = [vec![function, closure], self.run(first, count)].concat();
        let call = Op::Call { frames: self.callers.len() as u32 + 1, is_direct: false };
        let node = Node::new(call, Ty::ANY, &args);
        let state = self.state_during_call();
        let value = self.push(Node { deopt: Some(self.deopt(state, Reason::CalleeLeft)), ..node });
        self.block.take().map(|block| Returned { block, value, is_thrown: false, checkpoint: None })
    }

    fn merge_returns(&mut self, dst: Reg, mut returns: Vec<Returned>) {
        for thrown in returns.extract_if(.., |returned| returned.is_thrown) {
            let registers = self.frame.registers.clone();
            (self.block, self.checkpoint) = (Some(thrown.block), thrown.checkpoint);
            self.throw(thrown.value);
            self.frame.registers = registers;
        }
        let next = self.frame.pc + 1;
        let is_used = self.frame.liveness().before(next).contains(dst.into());
        let ty = self.common_type(returns.iter().map(|returned| returned.value));
        let (mut blocks, mut values) = (Vec::new(), Vec::new());
        for Returned { block, value, checkpoint, .. } in returns {
            (self.block, self.checkpoint) = (Some(block), checkpoint);
            self.set(dst, value);
            if is_used && !ty.holds(self.ty(value)) {
                self.checkpoint = Some(self.state_before(next));
                values.push(self.checked(Op::Cast, ty, &[value], Reason::Type));
            } else {
                values.push(value);
            }
            blocks.push(block);
        }
        self.join(&blocks);
        self.checkpoint = self.checkpoint.filter(|_| blocks.len() == 1);
        let result = if is_used { self.phi(ty, &values) } else { self.graph.null() };
        self.set(dst, result);
    }
}

/// How many of the function's instructions have been seen to run. A guest's test of a type comes
/// with a copy of its operand and a jump, and all three vanish, so they do not count.
fn size_of_run_code(function: &Function) -> usize {
    let (mut size, mut type_tests) = (0, 0);
    for (site, op) in Profile::of(function).sites.borrow().iter().zip(&function.ops) {
        if site.feedback.had(Events::REACHED) {
            size += 1;
            type_tests += usize::from(matches!(
                op,
                bytecode::Op::Branch { test: bytecode::Test::Is(..), .. }
            ));
        }
    }
    size - (3 * type_tests).min(size / 2)
}
