//! A function's calls of itself in tail position, as a loop.
//!
//! The calls still count toward the depth limit, and still show in the trace of an error. So the
//! loop keeps their [`TailCalls`] history, from which a deopt makes their frames.

use std::rc::Rc;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use naux_ir::number::Bitwise;
use naux_vm::bytecode::{self, Callee, Function, Operand, Reg};
use naux_vm::value::Tag;

use super::Builder;
use crate::Tier;
use crate::feedback::Events;
use crate::liveness::{Liveness, Touched};
use crate::profile::Profile;
use crate::ssa::{IntOp, Op, Reason, TailCalls, Ty};

const MOST_SITES: usize = 16;
/// The jumps and moves between a call and its return.
const LONGEST_WAY_OUT: usize = 8;

/// The instructions that have run and call the function itself, each with whether it is a tail call.
fn recursive_calls(function: &Function) -> Vec<(u32, bool)> {
    let sites = Profile::of(function).sites.borrow();
    let recursive = |pc: usize| {
        let bytecode::Op::Call { dst, callee: Callee::Binding(index), argc, .. } = function.ops[pc]
        else {
            return None;
        };
        let callee = function.pool.bindings[index as usize].get().unwrap_or_default();
        let is_recursive = std::ptr::eq(callee.as_closure()?.function(), function)
            && function.variadic.is_none()
            && usize::from(argc) == function.parameter_count
            && sites[pc].feedback.had(Events::REACHED);
        let is_tail = function.handlers[pc].is_none() && only_returns(function, pc + 1, dst);
        is_recursive.then_some((pc as u32, is_tail))
    };
    (0..function.ops.len()).filter_map(recursive).collect()
}

/// Whether the instruction is the function's only call of itself that needs a frame, and what comes
/// after it waits for its result. Two calls that need nothing of each other make a tree instead.
pub(super) fn is_only_descent(function: &Function, pc: u32) -> bool {
    let result = function.ops[pc as usize].destination();
    let is_used = |liveness: &Liveness| {
        result.is_some_and(|dst| liveness.before(pc + 1).contains(dst.into()))
    };
    recursive_calls(function).into_iter().filter(|&(_, is_tail)| !is_tail).eq([(pc, false)])
        && Profile::liveness(function).is_ok_and(is_used)
}

/// Whether the code from `pc` on does nothing but return the value of the register.
fn only_returns(function: &Function, mut pc: usize, mut result: Reg) -> bool {
    use bytecode::Op::{Copy, Jump, Move, Return};
    let is_null = |operand| matches!(operand, Operand::Const(index) if function.pool.constants[index as usize].tag() == Tag::Null);
    for _ in 0..LONGEST_WAY_OUT {
        match function.ops[pc] {
            Jump { target } => pc = target as usize,
            Move { dst, src } | Copy { dst, src: Operand::Reg(src) } if src == result => {
                (pc, result) = (pc + 1, dst);
            }
            Return { src: Operand::Reg(src) } => return src == result,
            // Null is the result of every call of a function that returns nothing else.
            Return { .. } => {
                return function
                    .ops
                    .iter()
                    .all(|op| !matches!(*op, Return { src } if !is_null(src)));
            }
            _ => return false,
        }
    }
    false
}

impl Builder<'_> {
    /// At the start of a function, opens the loop that its tail calls close.
    pub(super) fn open_tail_loop(&mut self) {
        let function = self.frame.function.clone();
        let starts_with_loop = function.entry_points[1..].iter().any(|entry| entry.start == 0);
        if self.tier == Tier::Baseline || starts_with_loop || self.frame.early_returns.is_some() {
            return;
        }
        // In an inlined copy of a recursion, the history costs more registers than the calls do.
        if self.callers.iter().any(|caller| Rc::ptr_eq(&caller.function, &function)) {
            return;
        }
        let tail_calls = recursive_calls(&function).into_iter().filter(|&(_, is_tail)| is_tail);
        let sites: Arc<[u32]> = tail_calls.map(|(pc, _)| pc).take(MOST_SITES).collect();
        if sites.is_empty() {
            return;
        }
        self.go_to(0);
        let mut parameters = FixedBitSet::with_capacity(function.register_count);
        parameters.insert_range(1..function.parameter_count + 1);
        self.frame.tail_calls = Some(TailCalls { history: self.graph.int(TailCalls::NONE), sites });
        self.graph.tail_loops += 1;
        self.open_loop(&Touched { read: parameters.clone(), written: parameters });
    }

    /// Jumps back if the current instruction is such a call. Control goes on here where the history
    /// is full, and the call must be made.
    pub(super) fn close_tail_loop(&mut self, first: Reg, count: usize) {
        let (pc, Some(before)) = (self.frame.pc, self.frame.tail_calls.clone()) else { return };
        let Some(site) = before.sites.iter().position(|&site| site == pc) else { return };
        let bits = TailCalls::bits_per_call(before.sites.len());
        let full = self.graph.int(1 << (TailCalls::MOST_CALLS - bits));
        let has_room = self.below(before.history, full);
        let [again, deeper] = self.fork(has_room);
        let (registers, checkpoint) = (self.frame.registers.clone(), self.checkpoint);
        again.into_iter().for_each(|block| self.graph.blocks[block].share = Some(1.0));
        self.block = again;
        self.checked(Op::CheckDepth, Ty::Void, &[], Reason::Depth);
        let shifted = self.int_op_with(IntOp::Bits(Bitwise::Shl), before.history, bits.into());
        let history = self.int_op_with(IntOp::Add, shifted, site as i64);
        let arguments = self.run(first, count);
        self.frame.registers[1..=count].copy_from_slice(&arguments);
        self.frame.tail_calls = Some(TailCalls { history, ..before.clone() });
        self.close_loop(0);
        self.go_to(pc);
        (self.frame.registers, self.frame.tail_calls) = (registers, Some(before));
        (self.block, self.checkpoint) = (deeper, checkpoint);
    }

    pub(super) fn is_tail_call(&self) -> bool {
        self.frame.tail_calls.as_ref().is_some_and(|calls| calls.sites.contains(&self.frame.pc))
    }
}
