//! Machine code for calls and for the limits.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, MemFlagsData, Signature, Value, types};
use cranelift_codegen::isa::CallConv;
use naux_vm::bytecode::Function;
use naux_vm::runtime::builtins;
use smallvec::SmallVec;

use super::memory::{Location, VALUE_BYTES};
use super::values::Parts;
use super::{Backend, Lowering, TRUSTED, WORD, signature};
use crate::native::DEPTH_MARGIN;
use crate::native::helpers::{self, Request};
use crate::ssa::{Helper, Node, NodeId, TailCalls, Ty, Width};
use crate::translate::DEEPEST_INLINING;

/// The most values that a helper reads or writes beyond its arguments.
const MOST_OUTPUTS: usize = 5;

impl<'a> Lowering<'a> {
    pub(super) fn call_with(
        &mut self,
        signature: Signature,
        function: Value,
        args: &[Value],
    ) -> SmallVec<[Value; 2]> {
        let builder = &mut self.builder;
        let signature = *self
            .signatures
            .entry(signature)
            .or_insert_with_key(|new| builder.import_signature(new.clone()));
        let call = builder.ins().call_indirect(signature, function, args);
        builder.inst_results(call).into()
    }

    /// Calls a C function of words.
    pub(super) fn call_native(
        &mut self,
        function: usize,
        args: &[Value],
        results: usize,
    ) -> SmallVec<[Value; 2]> {
        self.note_leaf();
        let function = self.address(function);
        self.call_with(signature(self.convention, args.len(), results), function, args)
    }

    /// The stub through which to call here. In a loop that calls nothing on its usual path, rare
    /// calls go by way of one that saves all registers, so that Cranelift spills none.
    pub(super) fn preserving_stub(&self) -> Option<usize> {
        let Backend::Cranelift { preserving_stub } = self.backend else { return None };
        self.flow.loop_of(self.block).filter(|each| !each.spills).map(|_| preserving_stub)
    }

    /// Calls `function(argument, context)` from a rare path.
    pub(super) fn call_rarely(&mut self, function: usize, argument: Value) {
        let context = self.address(self.addresses.context);
        if let Some(stub) = self.preserving_stub() {
            self.note_leaf();
            let (stub, function) = (self.address(stub), self.address(function));
            self.call_with(
                signature(CallConv::PreserveAll, 3, 0),
                stub,
                &[argument, context, function],
            );
        } else {
            self.call_native(function, &[argument, context], 0);
        }
    }

    /// Lays the values out in the scratch area, and gives its address.
    pub(super) fn arguments(&mut self, values: &[NodeId]) -> Value {
        let area = self.scratch(values.len() * VALUE_BYTES);
        values
            .iter()
            .enumerate()
            .for_each(|(index, &value)| self.write(value, Location::at(area, index * VALUE_BYTES)));
        area
    }

    /// The result of a call.
    fn result(&mut self, node: &'a Node, [tag, bits]: [Value; 2]) -> Parts {
        let payload = |this: &mut Self, ty| {
            if ty == WORD {
                bits
            } else {
                this.builder.ins().bitcast(ty, MemFlagsData::new(), bits)
            }
        };
        self.unboxed(node.ty, tag, payload, None)
    }

    pub(super) fn helper(&mut self, node: &'a Node, helper: Helper) -> Option<Parts> {
        let results = match helper {
            Helper::Push(Some(storage)) | Helper::Append(storage, _) => {
                self.with_fast_path(node, helper, |this, slow| this.push(node, storage, slow))
            }
            Helper::Detach => {
                self.with_fast_path(node, helper, |this, slow| this.detach(node, slow))
            }
            Helper::Pop { is_first } => {
                self.with_fast_path(node, helper, |this, slow| this.pop(node, is_first, slow))
            }
            Helper::CallAny | Helper::Builtin { effects: builtins::Effects::Calls, .. } => {
                let frames = node.deopt.iter().flat_map(|deopt| self.graph.frames(deopt.state));
                let inlined = frames.skip(1).count() as i64;
                let (left, meter) =
                    (self.depth_left(node, inlined), self.address(self.addresses.depth_left));
                self.store_word(Width::U64, left, meter, 0);
                self.call_helper(node, helper)
            }
            Helper::AddField { shape, position, .. } => {
                self.with_fast_path(node, helper, |this, slow| {
                    this.add_field(node, shape, position, slow)
                })
            }
            Helper::TextsEqual => {
                self.with_fast_path(node, helper, |this, slow| this.texts_equal(&node.args, slow))
            }
            _ => self.call_helper(node, helper),
        };
        Some(self.result(node, results)).filter(|_| node.ty != Ty::Void)
    }

    /// The tag and payload that `fast` gives, or the helper if that goes to the block that it gets.
    fn with_fast_path(
        &mut self,
        node: &'a Node,
        helper: Helper,
        fast: impl FnOnce(&mut Self, Block) -> [Value; 2],
    ) -> [Value; 2] {
        let (slow, done) = (self.builder.create_block(), self.block_alike());
        let merged = [(); 2].map(|()| self.builder.append_block_param(done, WORD));
        let results = fast(self, slow);
        self.builder.ins().jump(done, &results.map(BlockArg::Value));
        self.builder.switch_to_block(slow);
        self.mark_cold();
        let results = self.call_helper(node, helper);
        self.builder.ins().jump(done, &results.map(BlockArg::Value));
        self.builder.switch_to_block(done);
        merged
    }

    /// Calls the helper, and deopts if it gives no result.
    fn call_helper(&mut self, node: &'a Node, helper: Helper) -> [Value; 2] {
        if helper == Helper::EachNext {
            self.scratch(MOST_OUTPUTS * VALUE_BYTES);
        }
        let run = |this: &mut Self| this.run_helper(helpers::entry_point(helper), &node.args);
        let calls_back = matches!(
            helper,
            Helper::CallAny | Helper::Builtin { effects: builtins::Effects::Calls, .. }
        );
        let results = if calls_back { self.with_link(run) } else { run(self) };
        self.check(node, results[0], true);
        results
    }

    pub(super) fn run_helper(
        &mut self,
        (function, detail): (usize, usize),
        values: &[NodeId],
    ) -> [Value; 2] {
        let args = self.arguments(values);
        let (count, detail) = (self.address(values.len()), self.address(detail));
        // In a loop that does not spill, every call of a helper is a rare one.
        if self.preserving_stub().is_some() {
            self.builder.func.sized_stack_slots[self.request].size = size_of::<Request>() as u32;
            let request = self.builder.ins().stack_addr(WORD, self.request, 0);
            for (index, word) in
                [self.address(function), args, count, detail].into_iter().enumerate()
            {
                self.store_word(Width::U64, word, request, index * size_of::<u64>());
            }
            self.call_rarely(helpers::relay as *const () as usize, request);
            [0, size_of::<u64>()].map(|offset| self.load_word(Width::U64, request, offset))
        } else {
            let context = self.address(self.addresses.context);
            let results = self.call_native(function, &[args, context, count, detail], 2);
            [results[0], results[1]]
        }
    }

    pub(super) fn output(&mut self, node: &'a Node, index: u8) -> Parts {
        let area = self.scratch(0);
        self.read_value(node, area, index.into())
    }

    /// Gives the sum.
    pub(super) fn add_to(&mut self, counter: usize, amount: i64) -> Value {
        let counter = self.address(counter);
        let value = self.load_word(Width::U64, counter, 0);
        let value = self.builder.ins().iadd_imm_s(value, amount);
        self.store_word(Width::U64, value, counter, 0);
        value
    }

    pub(super) fn call(&mut self, node: &'a Node, frames: u32, is_direct: bool) -> Parts {
        let results = match is_direct {
            true => self.call_directly(node, frames),
            false => self.call_by_entry(node, frames),
        };
        self.check(node, results[0], true);
        self.result(node, results)
    }

    fn call_by_entry(&mut self, node: &Node, frames: u32) -> [Value; 2] {
        let function = self.payload(node.args[0]);
        let entry = self.load_word(Width::U64, function, Function::NATIVE_ENTRY_OFFSET);
        let (left, context) =
            (self.depth_left(node, frames.into()), self.address(self.addresses.context));
        let args = [left, self.arguments(&node.args[1..]), context];
        let results =
            self.with_link(|this| this.call_with(signature(this.convention, 3, 2), entry, &args));
        [results[0], results[1]]
    }

    /// So many frames, and those of the tail calls that are under way at the node.
    pub(super) fn frames_at(&mut self, node: &Node, frames: i64) -> Value {
        let (graph, mut count) = (self.graph, self.word(frames));
        let states = node.deopt.iter().flat_map(|deopt| graph.frames(deopt.state));
        for calls in states.filter_map(|state| state.tail_calls.as_ref()) {
            let history = self.payload(calls.history);
            let zeros = self.builder.ins().clz(history);
            let bits = self.builder.ins().bxor_imm_u(zeros, i64::from(u64::BITS - 1));
            let shift = TailCalls::bits_per_call(calls.sites.len()).ilog2();
            let own = self.builder.ins().ushr_imm_u(bits, i64::from(shift));
            count = self.builder.ins().iadd(count, own);
        }
        count
    }

    /// The call depth that is left within so many more frames.
    fn depth_left(&mut self, node: &Node, frames: i64) -> Value {
        let own = if self.graph.parameters.is_some() {
            self.builder.ins().bnot(self.depth)
        } else {
            self.depth
        };
        let frames = self.frames_at(node, frames);
        self.builder.ins().isub(own, frames)
    }

    pub(super) fn load_counter(&mut self, address: usize) -> Value {
        let address = self.address(address);
        self.load_word(Width::U64, address, 0)
    }

    pub(super) fn check_depth(&mut self, node: &'a Node) {
        let (pointer, limit) = (
            self.builder.ins().get_stack_pointer(WORD),
            self.load_counter(self.addresses.stack_limit),
        );
        let has_stack = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, pointer, limit);
        self.check(node, has_stack, true);
        let in_tail_loops =
            self.graph.tail_loops.min(DEEPEST_INLINING + 1) * TailCalls::MOST_CALLS as usize;
        let margin = DEPTH_MARGIN as i64 + in_tail_loops as i64;
        let has_depth = match self.graph.parameters {
            Some(_) => self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, self.depth, !margin),
            None => self.builder.ins().icmp_imm_s(IntCC::SignedGreaterThan, self.depth, margin),
        };
        self.check(node, has_depth, true);
        self.poll(node);
    }

    pub(super) fn poll(&mut self, node: &'a Node) {
        let (address, stop_bits) = self.addresses.interrupt_flag;
        let address = self.address(address);
        // Cranelift would merge a plain load with an earlier one and take it out of the loop.
        let mut flags = self.builder.ins().atomic_load(types::I8, TRUSTED, address);
        if self.addresses.is_metered {
            flags = self.builder.ins().band_imm_u(flags, i64::from(stop_bits));
        }
        self.check(node, flags, false);
    }

    pub(super) fn count_run(&mut self, node: &'a Node, entry: u32, counter: usize) {
        let left = self.add_to(counter, -1);
        let has_run_out = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, left, 0);
        self.when_rarely(has_run_out, |this| {
            let args = [this.addresses.jit, this.addresses.unit, entry as usize]
                .map(|word| this.address(word));
            let is_promoted =
                this.call_native(helpers::counter_ran_out as *const () as usize, &args, 1)[0];
            this.check(node, is_promoted, false);
        });
    }

    pub(super) fn tick(&mut self, node: &'a Node) {
        let left = self.load_counter(self.addresses.fuel);
        self.check(node, left, true);
        self.add_to(self.addresses.fuel, -1);
    }
}
