//! Calls, inlining and returns.

use std::hash::BuildHasher;
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use naux_ir::number::Comparison;
use naux_vm::bytecode::{self, Callee, Function, Operand, Reg};
use naux_vm::value::{Closure, Tag, TagSet};
use naux_vm::{Value, ops};
use rustc_hash::FxBuildHasher;

use super::inlining::{Candidate, callees, profile_tiny_callees};
use super::tail_calls::is_only_descent;
use super::{Builder, Frame, partial_inlining};
use crate::Tier;
use crate::feedback::Events;
use crate::profile::Profile;
use crate::ssa::{AliasSet, BlockId, End, Helper, Node, NodeId, Op, Reason, StateId, Ty, Width};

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
        if innermost.is_none_or(|(handler, pc)| handler.keeps || handler.target <= pc) {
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
        profile_tiny_callees(&self.frame.function, self.frame.pc as usize);
        let (closure, function) = match callee {
            // A new definition drops all compiled code, so the function is a constant.
            Callee::Binding(index) => {
                let value =
                    self.frame.function.pool.bindings[index as usize].get().unwrap_or_default();
                (
                    self.constant(&value),
                    value.as_closure().map(|closure| closure.function().share()),
                )
            }
            Callee::Value => {
                let closure = self.operand(Operand::Reg(first - 1), 0);
                (closure, self.function_of(closure))
            }
        };
        let returns = match function {
            Some(function) if self.is_tail_call() => {
                self.tail_call(&function, closure, first, count)
            }
            Some(function) => self.call_known(&function, closure, None, first, count),
            None if self.ty(closure).tags().has(Tag::Closure) && self.frame.may_speculate => {
                self.call_value(closure, first, count)
            }
            None => {
                let result = self.call_any(closure, first, count);
                return self.set_result(dst, result);
            }
        };
        self.merge_returns(dst, returns);
    }

    fn tail_call(
        &mut self,
        function: &Function,
        closure: NodeId,
        first: Reg,
        count: usize,
    ) -> Vec<Returned> {
        self.narrow_arguments(function, first, count);
        self.close_tail_loop(first, count);
        let mut returns = Vec::new();
        if self.block.is_some() {
            let address = self.function_address(function);
            let value = self.call_native(address, closure, &self.run(first, count));
            self.end_call_with(value, &mut returns);
        }
        returns
    }

    /// Makes the speculations of the callee's start before a call of the unit's own function,
    /// which can then be direct.
    fn narrow_arguments(&mut self, callee: &Function, first: Reg, count: usize) {
        if self.graph.function != Some(std::ptr::from_ref(callee) as usize)
            || !self.frame.may_speculate
        {
            return;
        }
        let seen = Profile::of(callee).sites.borrow()[0].registers.clone();
        for (argument, &tags) in (first..).zip(&seen[1..=count]) {
            if matches!(self.ty(self.register(argument)), Ty::Tagged(_)) {
                self.narrow(self.register(argument), self.expected(tags));
            }
        }
    }

    /// The function of a closure that the unit has made itself, or that is a top-level function.
    fn function_of(&self, closure: NodeId) -> Option<Rc<Function>> {
        self.known_closures.get(&self.graph.uncast(closure)).cloned()
    }

    fn call_any(&mut self, callee: NodeId, first: Reg, count: usize) -> NodeId {
        self.helper(Helper::CallAny, Ty::ANY, &[vec![callee], self.run(first, count)].concat())
    }

    /// Calls what may be a closure.
    fn call_value(&mut self, callee: NodeId, first: Reg, count: usize) -> Vec<Returned> {
        let (is_closure, checkpoint) =
            (self.has_tag(callee, TagSet::of(Tag::Closure)), self.checkpoint);
        let [yes, no] = self.fork(is_closure);
        self.block = yes;
        let closure = self.assume(callee, Ty::only(Tag::Closure));
        let mut returns = self.call_closure(closure, first, count);
        self.set(first - 1, callee);
        if no.is_some() {
            (self.block, self.checkpoint) = (no, checkpoint);
            let value = self.call_any(callee, first, count);
            self.end_call_with(value, &mut returns);
        }
        returns
    }

    /// An inline cache: it tests for each function that the site has called and that gains by being
    /// known. Any other is called through its closure.
    fn call_closure(&mut self, closure: NodeId, first: Reg, count: usize) -> Vec<Returned> {
        let mut known = callees(&self.frame.function, self.frame.pc as usize);
        let all = known.len();
        known.retain(|function| {
            let call = self.candidate(function, all);
            let is_recursion = all == 1 && Rc::ptr_eq(function, &self.functions[0]);
            function.arity().accepts(count)
                && (is_recursion || self.inlining.allows(&call, self.inlined_ops))
        });
        // Only the optimizing tier gains enough from a deopt, after which all is still known.
        let has_others = known.len() < all
            || known.is_empty()
            || self.frame.feedback.had(Events::MEGAMORPHIC)
            || self.tier == Tier::Baseline;
        let (checkpoint, mut returns) = (self.checkpoint, Vec::new());
        for function in &known {
            // A top-level function has one closure, which then needs no refcount.
            let constant = self.only_closure(function);
            let is_it = match constant {
                Some(constant) => self.add(Op::Identical, Ty::Bool, &[constant, closure]),
                None => {
                    let sides = [self.function_in(closure), self.function_address(function)];
                    self.add(Op::IntCompare(Comparison::Eq), Ty::Bool, &sides)
                }
            };
            let (guard, otherwise) = if known.len() == 1 && !has_others {
                (self.guard(is_it, Reason::Callee), None)
            } else {
                let [yes, no] = self.fork(is_it);
                self.block = yes;
                (self.assume_here(), no)
            };
            let known = constant.unwrap_or(closure);
            self.set(first - 1, known);
            returns.extend(self.call_known(function, known, Some((guard, all)), first, count));
            self.set(first - 1, closure);
            (self.block, self.checkpoint) = (otherwise, checkpoint);
        }
        if self.block.is_some() && !has_others {
            self.leave_to(self.frame.pc, Reason::Callee);
        } else if self.block.is_some() {
            let address = self.function_in(closure);
            let expected =
                self.header(address, Function::PLAIN_ARGC_OFFSET, Width::U64, AliasSet::NONE);
            let fits = self.compare_with(Comparison::Eq, expected, count as i64);
            if self.frame.feedback.had(Events::VARIADIC) {
                // The vm binds the arguments.
                let [yes, no] = self.fork(fits);
                let checkpoint = self.checkpoint;
                self.block = no;
                let value = self.call_any(closure, first, count);
                self.end_call_with(value, &mut returns);
                (self.block, self.checkpoint) = (yes, checkpoint);
            } else {
                self.guard(fits, Reason::Callee);
            }
            let value = self.call_native(address, closure, &self.run(first, count));
            self.end_call_with(value, &mut returns);
        }
        returns
    }

    /// The values of the function's parameters, as the vm binds them.
    fn bound_arguments(&mut self, function: &Function, first: Reg, count: usize) -> Vec<NodeId> {
        let mut args = self.run(first, count);
        if let Some(arity) = function.variadic {
            let listed = ops::listed_parameters(arity, function.parameter_count);
            let rest = args.split_off(listed.min(count));
            args.resize(listed, self.graph.null());
            args.extend(arity.max.is_none().then(|| self.new_list(&rest)));
            args.push(self.graph.int(count as i64));
        }
        args
    }

    fn only_closure(&mut self, function: &Function) -> Option<NodeId> {
        let is_it = |value: &Value| {
            value.as_closure().is_some_and(|own| std::ptr::eq(own.function(), function))
        };
        let defined = self.runtime.functions_named(function.name()).into_iter().find(is_it)?;
        Some(self.constant(&defined))
    }

    fn function_in(&mut self, closure: NodeId) -> NodeId {
        self.header(closure, Closure::FUNCTION_OFFSET, Width::U64, AliasSet::NONE)
    }

    fn function_address(&mut self, function: &Function) -> NodeId {
        let address = self.named(function, || function.name().into());
        self.graph.int(address as i64)
    }

    /// The call of `callee`, which is one of so many that the current instruction calls.
    fn candidate<'f>(&self, callee: &'f Function, among: usize) -> Candidate<'f> {
        let frames = self.callers.iter().chain([&self.frame]);
        let own = self.inlining.frequency(&self.frame.function, self.frame.pc as usize);
        let copies = frames.filter(|frame| std::ptr::eq(&*frame.function, callee));
        let is_descent = copies.clone().all(|frame| is_only_descent(callee, frame.pc));
        Candidate {
            callee,
            is_descent,
            frequency: self.frame.frequency * own / among as f32,
            depth: self.callers.len(),
            copies: copies.count(),
        }
    }

    /// A node that stays in the current block, for what only a branch makes safe to depend on.
    fn assume_here(&mut self) -> NodeId {
        self.add(Op::Anchor, Ty::Void, &[])
    }

    /// `chosen` is what shows that the closure is of this function, and how many the site tests for.
    fn call_known(
        &mut self,
        function: &Rc<Function>,
        closure: NodeId,
        chosen: Option<(NodeId, usize)>,
        first: Reg,
        count: usize,
    ) -> Vec<Returned> {
        self.referenced.push(function.clone());
        if !function.arity().accepts(count) {
            self.leave_to(self.frame.pc, Reason::Error);
            return Vec::new();
        }
        if chosen.is_none() && function.variadic.is_none() {
            self.narrow_arguments(function, first, count);
        }
        let mut callee = Frame::new(function.clone(), 0, self.graph.null());
        let call = self.candidate(function, chosen.map_or(1, |(_, among)| among));
        (callee.callee_guard, callee.frequency) = (chosen.map(|(guard, _)| guard), call.frequency);
        callee.registers[0] = closure;
        let args = self.bound_arguments(function, first, count);
        callee.registers[1..=args.len()].copy_from_slice(&args);
        if self.inlining.allows(&call, self.inlined_ops) {
            self.inlined_ops += self.inlining.size(function);
            self.consume_fuel();
            return self.inline(callee).returns;
        }
        let mut returns = Vec::new();
        if let Some(early_returns) = self.early_returns(&call) {
            self.inlined_ops += early_returns.count_ones(..);
            let before = self.checkpoint;
            let inlined = self.inline(Frame { early_returns: Some(early_returns), ..callee });
            returns = inlined.returns;
            self.join(&inlined.given_up);
            self.checkpoint = before;
        }
        if self.block.is_some() {
            let address = self.function_address(function);
            let value = self.call_native(address, closure, &args);
            self.end_call_with(value, &mut returns);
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
        self.open_tail_loop();
        self.walk();
        let caller = self.callers.pop().expect("the caller was pushed above");
        std::mem::replace(&mut self.frame, caller)
    }

    /// Where work is metered there is none, as what is repeated might be counted twice.
    fn early_returns(&self, call: &Candidate) -> Option<FixedBitSet> {
        let is_allowed = self.inlining.allows_early_returns(call, self.inlined_ops)
            && !self.runtime.meter.is_metered();
        is_allowed.then(|| partial_inlining::find(call.callee))?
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

    fn call_native(&mut self, function: NodeId, closure: NodeId, args: &[NodeId]) -> NodeId {
        self.checked(Op::CheckDepth, Ty::Void, &[], Reason::Depth);
        self.consume_fuel();
        let args = [&[function, closure], args].concat();
        let call = Op::Call { frames: self.callers.len() as u32 + 1 };
        let node = Node::new(call, Ty::ANY, &args);
        let state = self.state_during_call();
        self.push(Node { deopt: Some(self.deopt(state, Reason::CalleeLeft)), ..node })
    }

    /// Makes the current block a way out of a call that was not inlined.
    fn end_call_with(&mut self, value: NodeId, returns: &mut Vec<Returned>) {
        let returned = |block| Returned { block, value, is_thrown: false, checkpoint: None };
        returns.extend(self.block.take().map(returned));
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
