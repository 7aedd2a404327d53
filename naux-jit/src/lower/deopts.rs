//! Deopts, and the table that says what their values are.
//!
//! For Cranelift, a deopt is cold code that stores the values. For the baseline backend it is a
//! trap, and the values are read where they are.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use cranelift_codegen::ir::condcodes::CondCode;
use cranelift_codegen::ir::{self, BlockArg, InstBuilder, InstructionData, TrapCode, Value, types};
use naux_vm::value::Tag;
use rustc_hash::FxHashMap;

use super::{Backend, Lowered, Lowering, TRUSTED, WORD};
use crate::baseline::Traps;
use crate::native::{
    DeoptLayout, DeoptRecord, DeoptTable, FrameLayout, Source, Sunk, SunkKind, helpers,
};
use crate::ssa::{Args, Deopt, FrameState, Node, NodeId, Op, Reason, StateId, Ty};

const DEOPT: TrapCode = TrapCode::unwrap_user(1);

#[derive(Default)]
pub(super) struct Pending<'a> {
    table: DeoptTable,
    /// Deopts with the same state and refcounts share a layout.
    layouts: FxHashMap<(StateId, &'a Args, &'a Args), usize>,
    traps: Traps,
    /// For Cranelift: the block of each deopt, and a deopt for each layout.
    blocks: Vec<ir::Block>,
    examples: Vec<&'a Deopt>,
}

impl Pending<'_> {
    /// From here on, the same nodes have other values.
    pub fn forget_layouts(&mut self) {
        self.layouts.clear();
    }
}

/// One layout while its values are being described.
#[derive(Default)]
struct Description {
    words: Vec<Value>,
    sources: FxHashMap<NodeId, Source>,
    sunk: Vec<Sunk>,
}

impl<'a> Lowering<'a> {
    fn record(&mut self, deopt: &'a Deopt, reason: Reason) {
        let count = self.deopts.examples.len();
        let layout =
            *self.deopts.layouts.entry((deopt.state, &deopt.owned, &deopt.owed)).or_insert(count);
        let Deopt { site, version, is_hoisted, .. } = *deopt;
        self.deopts.table.deopts.push(DeoptRecord { layout, site, version, reason, is_hoisted });
        self.deopts.examples.extend((layout == count).then_some(deopt));
        if self.backend == Backend::Baseline {
            self.deopts.traps.layouts.push(layout);
            if layout == count {
                let words = self.add_layout(deopt);
                self.deopts.traps.values.push(words);
            }
        } else {
            let block = self.builder.create_block();
            self.builder.set_cold_block(block);
            self.deopts.blocks.push(block);
        }
    }

    /// Ends the current block.
    pub(super) fn deopt(&mut self, deopt: &'a Deopt) {
        self.record(deopt, deopt.reason);
        match self.deopts.blocks.last() {
            Some(&block) => self.builder.ins().jump(block, &[]),
            None => self.builder.ins().trap(DEOPT),
        };
    }

    fn deopt_unless(&mut self, condition: Value, expected: bool, deopt: &'a Deopt, reason: Reason) {
        self.record(deopt, reason);
        match self.deopts.blocks.last().copied() {
            // Cranelift numbers a branch's first target last. A deopt then lies outside the loop for
            // the register allocator, which spills the values that only deopts need.
            Some(block) if expected && let Some(opposite) = self.opposite(condition) => {
                self.unless(opposite, false, block)
            }
            Some(block) => self.unless(condition, expected, block),
            None if expected => _ = self.builder.ins().trapz(condition, DEOPT),
            None => _ = self.builder.ins().trapnz(condition, DEOPT),
        }
    }

    fn opposite(&mut self, condition: Value) -> Option<Value> {
        let dfg = &self.builder.func.dfg;
        Some(match dfg.value_def(condition).inst().map(|inst| dfg.insts[inst]) {
            Some(InstructionData::IntCompare { cond, args: [left, right], .. }) => {
                self.builder.ins().icmp(cond.complement(), left, right)
            }
            Some(InstructionData::FloatCompare { cond, args: [left, right], .. }) => {
                self.builder.ins().fcmp(cond.complement(), left, right)
            }
            _ => return None,
        })
    }

    /// Takes the deopt of a guard once, after so many `passes`. The other nodes deopt with an error.
    pub(super) fn fail_once(&mut self, node: &'a Node, passes: u8) {
        let raises = matches!(
            node.op,
            Op::Helper(_) | Op::Call { .. } | Op::DirectCall { .. } | Op::Reserve(_)
        );
        let Some(deopt) = node.deopt.as_ref().filter(|_| !raises) else { return };
        let countdown = Arc::new(AtomicU64::new(u64::from(passes) + 1));
        let left = self.add_to(countdown.as_ptr() as usize, -1);
        self.deopts.table.countdowns.push(countdown);
        self.deopt_unless(left, true, deopt, Reason::Injected);
    }

    /// Takes the node's deopt, if it has one, unless `condition` is `expected`.
    pub(super) fn check(&mut self, node: &'a Node, condition: Value, expected: bool) {
        match (&node.deopt, self.refusal) {
            (None, _) => {}
            (Some(_), Some(refused)) => self.unless(condition, expected, refused),
            (Some(deopt), None) => self.deopt_unless(condition, expected, deopt, deopt.reason),
        }
    }

    fn cold_block_with_number(&mut self) -> ir::Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        self.builder.append_block_param(block, WORD);
        block
    }

    pub(super) fn finish_deopts(&mut self) -> Lowered {
        let handler = (
            helpers::deoptimize as *const () as usize,
            [self.addresses.context, self.addresses.unit],
        );
        if self.backend != Backend::Baseline {
            self.write_deopts(handler);
        }
        let Pending { table, traps, .. } = std::mem::take(&mut self.deopts);
        Lowered { deopts: table, traps: Traps { handler, ..traps } }
    }

    /// Each deopt passes its number to the block that stores the words of its layout.
    fn write_deopts(&mut self, (handler, addresses): (usize, [usize; 2])) {
        let examples = std::mem::take(&mut self.deopts.examples);
        let shared: Vec<_> = examples.iter().map(|_| self.cold_block_with_number()).collect();
        for (number, block) in std::mem::take(&mut self.deopts.blocks).into_iter().enumerate() {
            self.builder.switch_to_block(block);
            let (target, number) =
                (shared[self.deopts.table.deopts[number].layout], self.address(number));
            self.builder.ins().jump(target, &[BlockArg::Value(number)]);
        }
        let leave = self.cold_block_with_number();
        for (block, deopt) in shared.into_iter().zip(examples) {
            self.builder.switch_to_block(block);
            let words = self.add_layout(deopt);
            let area = self.scratch(words.len() * size_of::<u64>());
            for (offset, word) in (0..).step_by(size_of::<u64>()).zip(words) {
                self.builder.ins().store(TRUSTED, word, area, offset);
            }
            let number = self.builder.block_params(block)[0];
            self.builder.ins().jump(leave, &[BlockArg::Value(number)]);
        }
        self.builder.switch_to_block(leave);
        let (area, number) = (self.scratch(size_of::<u64>()), self.builder.block_params(leave)[0]);
        let [context, unit] = addresses.map(|address| self.address(address));
        self.call_native(handler, &[area, context, unit, number], 0);
        let nothing = self.word(Tag::Unset as i64);
        self.builder.ins().return_(&[nothing, nothing]);
    }

    /// Adds the deopt's layout to the table, and gives its words.
    fn add_layout(&mut self, deopt: &Deopt) -> Vec<Value> {
        let (graph, mut description) = (self.graph, Description::default());
        // Parts come before what is made of them, so describing needs no recursion.
        let mut values: Vec<_> = [&deopt.owned[..], &deopt.owed].concat();
        graph.for_each_deopt_value(deopt.state, |value| values.push(value));
        values.sort_unstable_by_key(|&value| (graph[value].is_sunk, value));
        values.dedup();
        for value in values {
            let source = self.describe(value, &mut description);
            description.sources.insert(value, source);
        }
        let Description { words, sources, sunk } = description;
        let frame = |state: &FrameState| FrameLayout {
            at: state.at,
            registers: state
                .registers
                .iter()
                .map(|(register, value)| (*register, sources[value]))
                .collect(),
            tail_calls: state
                .tail_calls
                .as_ref()
                .map(|calls| (sources[&calls.history], calls.sites.clone())),
        };
        let cells = graph.states[deopt.state].cells.iter();
        self.deopts.table.layouts.push(DeoptLayout {
            frames: graph.frames(deopt.state).map(frame).collect(),
            owned: deopt.owned.iter().map(|value| sources[value]).collect(),
            owed: deopt.owed.iter().map(|value| sources[value]).collect(),
            sunk,
            cells: cells
                .filter_map(|(cell, value)| Some((*sources.get(cell)?, sources[value])))
                .collect(),
            words: None,
        });
        words
    }

    fn describe(&mut self, value: NodeId, description: &mut Description) -> Source {
        let node = &self.graph[value];
        if let Op::Const(tag, bits) = node.op {
            return Source::Const(tag, bits);
        }
        if node.is_sunk {
            let kind = match node.op {
                Op::NewRecord { shape, type_id, .. } => SunkKind::Record { shape, type_id },
                Op::NewClosure { function, .. } => SunkKind::Closure { function },
                Op::NewCell => SunkKind::Cell,
                _ => SunkKind::List,
            };
            let parts = node.parts().iter().map(|part| description.sources[part]).collect();
            description.sunk.push(Sunk { kind, parts });
            return Source::Sunk(description.sunk.len() - 1);
        }
        let (at, parts) = (description.words.len(), self.parts(value));
        for word in [parts.payload].into_iter().chain(parts.tag) {
            let is_byte = self.builder.func.dfg.value_type(word) == types::I8;
            description.words.push(if is_byte {
                self.builder.ins().uextend(WORD, word)
            } else {
                word
            });
        }
        match (node.ty, node.ty.tags().single()) {
            (Ty::Bool, _) => Source::Bool(at),
            (Ty::Num, _) => Source::Num(at),
            (_, Some(tag)) => Source::Payload(tag, at),
            (_, None) => Source::Tagged(at),
        }
    }
}
