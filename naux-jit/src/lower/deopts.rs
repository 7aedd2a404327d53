//! Deopts: cold code that stores the live values, and the table that says what they are.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use cranelift_codegen::ir::{self, BlockArg, InstBuilder, Value, types};
use naux_vm::value::Tag;
use rustc_hash::FxHashMap;

use super::{Lowering, TRUSTED, WORD};
use crate::native::{DeoptLayout, DeoptRecord, DeoptTable, FrameLayout, Source, Sunk, helpers};
use crate::ssa::{Args, Deopt, Node, NodeId, Op, Reason, StateId, Ty};

/// The deopts that have been jumped to, each with its block and the reason to record.
#[derive(Default)]
pub(super) struct Pending<'a> {
    jumps: Vec<(ir::Block, &'a Deopt, Reason)>,
    table: DeoptTable,
}

/// One layout while its values are being stored.
struct Spill {
    area: Value,
    words: usize,
    sources: FxHashMap<NodeId, Source>,
    sunk: Vec<Sunk>,
}

impl<'a> Lowering<'a> {
    pub(super) fn deopt_block(&mut self, deopt: &'a Deopt) -> ir::Block {
        self.deopt_block_for(deopt, deopt.reason)
    }

    fn deopt_block_for(&mut self, deopt: &'a Deopt, reason: Reason) -> ir::Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        self.deopts.jumps.push((block, deopt, reason));
        block
    }

    /// Takes the deopt of a guard once, after so many `passes`. The other nodes deopt with an error.
    pub(super) fn fail_once(&mut self, node: &'a Node, passes: u8) {
        let raises = matches!(node.op, Op::Helper(_) | Op::Call { .. } | Op::Reserve(_));
        let Some(deopt) = node.deopt.as_ref().filter(|_| !raises) else { return };
        let countdown = Arc::new(AtomicU64::new(passes.into()));
        let (address, block) =
            (countdown.as_ptr() as usize, self.deopt_block_for(deopt, Reason::Injected));
        self.deopts.table.countdowns.push(countdown);
        let left = self.load_counter(address);
        self.add_to(address, -1);
        self.unless(left, true, block);
    }

    /// Takes the node's deopt, if it has one, unless `condition` is `expected`.
    pub(super) fn check(&mut self, node: &'a Node, condition: Value, expected: bool) {
        if let Some(deopt) = &node.deopt {
            let block = self.deopt_block(deopt);
            self.unless(condition, expected, block);
        }
    }

    fn cold_block_with_number(&mut self) -> ir::Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        self.builder.append_block_param(block, WORD);
        block
    }

    /// Each deopt passes its number to the block that stores its state, which guards share.
    pub(super) fn finish_deopts(&mut self) -> DeoptTable {
        let Pending { jumps, mut table } = std::mem::take(&mut self.deopts);
        let mut shared: Vec<(ir::Block, &Deopt)> = Vec::new();
        let mut layouts: FxHashMap<(StateId, &Args), usize> = FxHashMap::default();
        for (block, deopt, reason) in jumps {
            let layout = *layouts.entry((deopt.state, &deopt.owned)).or_insert(shared.len());
            if layout == shared.len() {
                shared.push((self.cold_block_with_number(), deopt));
            }
            self.builder.switch_to_block(block);
            let number = self.address(table.deopts.len());
            self.builder.ins().jump(shared[layout].0, &[BlockArg::Value(number)]);
            let Deopt { site, version, is_hoisted, .. } = *deopt;
            table.deopts.push(DeoptRecord { layout, site, version, reason, is_hoisted });
        }
        let leave = self.cold_block_with_number();
        for (block, deopt) in shared {
            self.builder.switch_to_block(block);
            table.layouts.push(self.spill(deopt));
            let number = self.builder.block_params(block)[0];
            self.builder.ins().jump(leave, &[BlockArg::Value(number)]);
        }
        self.builder.switch_to_block(leave);
        let (area, number) = (self.scratch(size_of::<u64>()), self.builder.block_params(leave)[0]);
        let args =
            [area, self.address(self.addresses.context), self.address(self.addresses.unit), number];
        self.call_native(helpers::leave as *const () as usize, &args, 0);
        let nothing = self.word(Tag::Unset as i64);
        self.builder.ins().return_(&[nothing, nothing]);
        table
    }

    fn spill(&mut self, deopt: &Deopt) -> DeoptLayout {
        let graph = self.graph;
        let mut spill = Spill {
            area: self.scratch(0),
            words: 0,
            sources: FxHashMap::default(),
            sunk: Vec::new(),
        };
        // Parts come before what is made of them, so describing needs no recursion.
        let mut values: Vec<_> = deopt.owned.to_vec();
        graph.for_each_deopt_value(deopt.state, |value| values.push(value));
        values.sort_unstable_by_key(|&value| (graph[value].is_sunk, value));
        values.dedup();
        for value in values {
            let source = self.describe(value, &mut spill);
            spill.sources.insert(value, source);
        }
        self.scratch(spill.words * size_of::<u64>());
        let frame = |state: &crate::ssa::FrameState| FrameLayout {
            at: state.at,
            registers: state
                .registers
                .iter()
                .map(|(register, value)| (*register, spill.sources[value]))
                .collect(),
        };
        let frames = graph.frames(deopt.state).map(frame).collect();
        DeoptLayout {
            frames,
            owned: deopt.owned.iter().map(|value| spill.sources[value]).collect(),
            sunk: spill.sunk,
        }
    }

    fn describe(&mut self, value: NodeId, spill: &mut Spill) -> Source {
        let node = &self.graph[value];
        if let Op::Const(tag, bits) = node.op {
            return Source::Const(tag, bits);
        }
        if node.is_sunk {
            let parts = node.parts().iter().map(|part| spill.sources[part]).collect();
            spill.sunk.push(Sunk {
                shape: if let Op::NewRecord(shape) = node.op { Some(shape) } else { None },
                parts,
            });
            return Source::Sunk(spill.sunk.len() - 1);
        }
        let (at, parts) = (spill.words, self.parts(value));
        for mut word in [parts.payload].into_iter().chain(parts.tag) {
            if self.builder.func.dfg.value_type(word) == types::I8 {
                word = self.builder.ins().uextend(WORD, word);
            }
            self.builder.ins().store(
                TRUSTED,
                word,
                spill.area,
                (spill.words * size_of::<u64>()) as i32,
            );
            spill.words += 1;
        }
        match (node.ty, node.ty.tags().single()) {
            (Ty::Bool, _) => Source::Bool(at),
            (Ty::Num, _) => Source::Num(at),
            (_, Some(tag)) => Source::Payload(tag, at),
            (_, None) => Source::Tagged(at),
        }
    }
}
