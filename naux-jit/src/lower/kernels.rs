//! Machine code for a kernel: when it runs, its loop over chunks, and its results.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, Value, types};

use super::lanes::{Chunk, LANES};
use super::values::Parts;
use super::{Lowering, TRUSTED, WORD};
use crate::ssa::kernel::{Kernel, Update};
use crate::ssa::{Node, NodeId, Op};

fn arguments(values: &[Value]) -> Vec<BlockArg> {
    values.iter().copied().map(BlockArg::Value).collect()
}

impl<'a> Lowering<'a> {
    /// Runs the kernel if the counter has come to where it is due. Its results are noted for later.
    pub(super) fn kernel(&mut self, node: &Node, kernel: &'a Kernel, count: NodeId) -> Value {
        let before: Vec<_> =
            kernel.carried.iter().map(|carried| self.payload(carried.before)).collect();
        let Update::Step(step) = kernel.carried[0].update else {
            unreachable!("the first variable is the counter")
        };
        let (attempt, after) = (self.builder.create_block(), self.block_alike());
        let results = self.parameters_like(after, &before);
        let reaches =
            if step > 0 { IntCC::SignedGreaterThanOrEqual } else { IntCC::SignedLessThanOrEqual };
        let is_due = self.builder.ins().icmp(reaches, before[0], before[before.len() - 1]);
        self.builder.ins().brif(is_due, attempt, &[], after, &arguments(&before));

        self.builder.switch_to_block(attempt);
        self.mark_cold();
        let [refused, chunk, stop] = [(); 3].map(|()| self.block_alike());
        let mut state = vec![self.word(0)];
        state.extend(kernel.carried.iter().zip(&before).map(
            |(carried, &value)| match carried.update {
                Update::Sum(_) => self.splat_word(0),
                Update::Step(_) | Update::OrderedSum(_) | Update::Last(_) | Update::Resume => value,
            },
        ));
        self.prologue(kernel, refused);
        let count = self.payload(count);
        let whole_chunks = self.builder.ins().band_imm_s(count, -(kernel.width as i64));
        // Cranelift would repeat a plain operation with a constant in each chunk.
        let direction = self.word(kernel.direction());
        let end = self.builder.ins().smul_overflow(whole_chunks, direction).0;
        self.builder.ins().jump(chunk, &arguments(&state));

        self.builder.switch_to_block(refused);
        self.builder.ins().jump(stop, &arguments(&state));
        let [in_chunk, at_stop] = [chunk, stop].map(|block| self.parameters_like(block, &state));
        self.builder.switch_to_block(chunk);
        let next = self.chunk(kernel, &in_chunk, &before, stop);
        let has_more = self.builder.ins().icmp(IntCC::NotEqual, next[0], end);
        self.builder.ins().brif(has_more, chunk, &arguments(&next), stop, &arguments(&next));

        self.builder.switch_to_block(stop);
        let first = self.payload(node.args[0]);
        let finals = self.finish(kernel, &at_stop, &before, first, step);
        self.builder.ins().jump(after, &arguments(&finals));
        self.builder.switch_to_block(after);
        self.kernel_results = results;
        self.word(0)
    }

    pub(super) fn kernel_result(&mut self, node: &Node, index: usize) -> Parts {
        Parts { payload: self.kernel_results[index], ..self.parts(node.args[1]) }
    }

    fn parameters_like(&mut self, block: Block, values: &[Value]) -> Vec<Value> {
        let like = |&value: &Value| {
            let ty = self.builder.func.dfg.value_type(value);
            self.builder.append_block_param(block, ty)
        };
        values.iter().map(like).collect()
    }

    fn prologue(&mut self, kernel: &'a Kernel, refused: Block) {
        self.refusal = Some(refused);
        for &id in &kernel.prologue {
            if let Op::Guard(expected) = self.graph[id].op {
                let condition = self.payload(self.graph[id].args[0]);
                self.unless(condition, expected, refused);
            } else if let Some(parts) = self.node(id) {
                self.define(id, parts);
            }
        }
        self.refusal = None;
    }

    /// `state` is how many items the streams have moved, and a value for each variable. Gives the next state.
    fn chunk(
        &mut self,
        kernel: &Kernel,
        state: &[Value],
        before: &[Value],
        stop: Block,
    ) -> Vec<Value> {
        let chunk = Chunk::new(self, kernel, state[0]);
        for has_failed in self.failures(&chunk).into_iter().flatten() {
            let next = self.block_alike();
            self.builder.ins().brif(has_failed, stop, &arguments(state), next, &[]);
            self.builder.switch_to_block(next);
        }
        kernel.stores.iter().for_each(|&store| self.store_lanes(&chunk, store));
        let mut next =
            vec![self.builder.ins().iadd_imm_s(state[0], kernel.width as i64 * kernel.direction())];
        for (index, carried) in kernel.carried.iter().enumerate() {
            let so_far = state[1 + index];
            next.push(match carried.update {
                Update::Step(_) | Update::Resume => before[index],
                Update::Sum(lanes) => {
                    let terms = chunk.vectors(lanes).iter().copied();
                    let gain = terms.reduce(|sum, term| self.builder.ins().iadd(sum, term));
                    gain.map_or(so_far, |gain| self.builder.ins().iadd(so_far, gain))
                }
                Update::OrderedSum(lanes) => (0..kernel.width).fold(so_far, |sum, iteration| {
                    let term = self.lane(&chunk, lanes, iteration);
                    self.builder.ins().fadd(sum, term)
                }),
                Update::Last(lanes) => self.lane(&chunk, lanes, kernel.width - 1),
            });
        }
        next
    }

    /// The variables after the kernel. `first` is where the counter started in the loop.
    fn finish(
        &mut self,
        kernel: &Kernel,
        state: &[Value],
        before: &[Value],
        first: Value,
        step: i64,
    ) -> Vec<Value> {
        let (done, mut results) =
            (self.builder.ins().imul_imm_s(state[0], kernel.direction()), Vec::new());
        for (index, carried) in kernel.carried.iter().enumerate() {
            let result = match carried.update {
                Update::Step(step) => {
                    let distance = self.builder.ins().imul_imm_s(done, step);
                    self.builder.ins().iadd(before[index], distance)
                }
                Update::Sum(_) => (0..LANES as u8).fold(before[index], |sum, lane| {
                    let part = self.builder.ins().extractlane(state[1 + index], lane);
                    self.builder.ins().iadd(sum, part)
                }),
                Update::OrderedSum(_) | Update::Last(_) => state[1 + index],
                Update::Resume => {
                    // The loop first passes the chunk that failed. An attempt that did nothing
                    // doubles the way to the next, so that a loop makes few of those.
                    let (counter, chunk) = (results[0], self.word(step * kernel.width as i64));
                    let (way, zero) = (self.builder.ins().isub(counter, first), self.word(0));
                    let penalty = self.builder.ins().select(done, zero, way);
                    let pause = self.builder.ins().iadd(chunk, penalty);
                    self.builder.ins().iadd(counter, pause)
                }
            };
            if let Some(store) = carried.home.map(|store| &self.graph[store])
                && let Op::Store(place) = store.op
            {
                let (base, offset) = self.locate(place, &store.args).payload;
                self.builder.ins().store(TRUSTED, result, base, offset);
            }
            results.push(result);
        }
        results
    }

    pub(super) fn splat_word(&mut self, word: i64) -> Value {
        let word = self.builder.ins().iconst(WORD, word);
        self.builder.ins().splat(types::I64X2, word)
    }
}
