//! The last step: variables that are never live together share a slot, and last reads become moves.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fixedbitset::FixedBitSet;

use super::assigned::unset_reads_in;
use super::blocks::{Block, basic_blocks};
use super::liveness::Liveness;
use super::rewrite::Rewriter;
use crate::{Function, IrInstr, Name};

/// How many variables a shared slot's name shows. A listing repeats the name at each use.
const NAMES_SHOWN: usize = 4;

/// The stretch of code outside which a slot is neither used nor live.
#[derive(Clone, Copy)]
struct Span {
    first: usize,
    last: usize,
    /// Whether the slot may be read or tested without a value, which another variable would hide.
    exclusive: bool,
}

pub(super) fn compact_and_move(function: &mut Function) {
    let blocks = basic_blocks(function);
    let unset = unset_reads_in(function, &blocks);
    let liveness = Liveness::new(function, &blocks);
    let last_reads = find_last_reads(function, &blocks, &liveness);
    let spans = find_spans(function, &blocks, &liveness, &unset);
    let tenants = share_slots(&spans, function.params.len());
    let mut new_slots = vec![0; spans.len()];
    for (new, old_slots) in (0..).zip(&tenants) {
        old_slots.iter().for_each(|&old| new_slots[old] = new);
    }

    let mut out = Rewriter::new(function);
    for index in blocks.iter().flat_map(|block| block.range.clone()) {
        out.begin(index, function.positions[index]);
        let renumbered = |slot: u16| new_slots[usize::from(slot)];
        match function.code[index] {
            IrInstr::LoadLocal(slot) if last_reads.contains(index) => {
                // A move cannot fail, so a read goes first to raise the `name` error. Without the
                // move, `$s = $s + $t` would copy whenever `$s` was first assigned in a branch.
                if unset[index] {
                    out.push(IrInstr::LoadLocal(renumbered(slot)));
                    out.push(IrInstr::Pop);
                }
                out.push(IrInstr::MoveLocal(renumbered(slot)));
            }
            IrInstr::LoadLocal(slot) => out.push(IrInstr::LoadLocal(renumbered(slot))),
            IrInstr::StoreLocal(slot) => out.push(IrInstr::StoreLocal(renumbered(slot))),
            IrInstr::HasLocal(slot) => out.push(IrInstr::HasLocal(renumbered(slot))),
            ref other => out.push(other.clone()),
        }
    }
    out.finish(function);
    if let Some(layout) = &mut function.layout {
        layout.slots = tenants.iter().map(|slots| joined_name(slots, &layout.slots)).collect();
    }
}

/// The `LoadLocal`s after which the slot is dead, but for those that only check for a value.
fn find_last_reads(function: &Function, blocks: &[Block], liveness: &Liveness<'_>) -> FixedBitSet {
    let code = &function.code;
    let mut last_reads = FixedBitSet::with_capacity(code.len());
    for block in blocks {
        let mut live = liveness.at_end(block);
        for index in block.range.clone().rev() {
            if let IrInstr::LoadLocal(slot) = code[index] {
                last_reads.set(index, !live.contains(slot) && code[index + 1] != IrInstr::Pop);
            }
            live.step_back(&code[index]);
        }
    }
    last_reads
}

/// The span of each slot; `None` if it is not used.
fn find_spans(
    function: &Function,
    blocks: &[Block],
    liveness: &Liveness<'_>,
    unset: &[bool],
) -> Vec<Option<Span>> {
    let mut spans = vec![None; function.slot_count()];
    let mut cover = |slot: usize, index: usize, exclusive: bool| {
        let span = spans[slot].get_or_insert(Span { first: index, last: index, exclusive });
        span.first = span.first.min(index);
        span.last = span.last.max(index);
        span.exclusive |= exclusive;
    };
    for index in blocks.iter().flat_map(|block| block.range.clone()) {
        if let IrInstr::LoadLocal(slot) | IrInstr::StoreLocal(slot) | IrInstr::HasLocal(slot) =
            function.code[index]
        {
            cover(slot.into(), index, unset[index]);
        }
    }

    // Only the first and the last block that a slot is live in can widen its span.
    let mut cover_unseen = |live: &FixedBitSet, seen: &mut FixedBitSet, index: usize| {
        if !live.is_subset(seen) {
            let mut unseen = live.clone();
            unseen.difference_with(seen);
            unseen.ones().for_each(|slot| cover(slot, index, false));
            seen.union_with(live);
        }
    };
    let mut seen = FixedBitSet::with_capacity(function.slot_count());
    for (number, block) in blocks.iter().enumerate() {
        cover_unseen(liveness.at_top(number), &mut seen, block.range.start);
    }
    seen.clear();
    for block in blocks.iter().rev() {
        cover_unseen(liveness.at_end(block).slots(), &mut seen, block.range.end - 1);
    }
    spans
}

/// For each new slot, the old ones that it holds, by a linear scan. Parameters stay as they are.
fn share_slots(spans: &[Option<Span>], parameters: usize) -> Vec<Vec<usize>> {
    let mut tenants: Vec<_> = (0..parameters).map(|slot| vec![slot]).collect();
    let mut used: Vec<_> =
        (parameters..spans.len()).filter_map(|slot| Some((slot, spans[slot]?))).collect();
    crate::sorting::sort_by(&mut used, |(_, a), (_, b)| a.first.cmp(&b.first));
    // The slots that may be shared, by the last instruction at which they are taken.
    let mut shareable: BinaryHeap<Reverse<(usize, usize)>> = BinaryHeap::new();
    for (old, span) in used {
        let new = match shareable.peek() {
            Some(&Reverse((taken_until, free))) if taken_until < span.first && !span.exclusive => {
                shareable.pop();
                free
            }
            _ => {
                tenants.push(Vec::new());
                tenants.len() - 1
            }
        };
        tenants[new].push(old);
        if !span.exclusive {
            shareable.push(Reverse((span.last, new)));
        }
    }
    tenants
}

fn joined_name(slots: &[usize], names: &[Name]) -> Name {
    if let [only] = *slots {
        return names[only].clone();
    }
    let shown = slots.iter().take(NAMES_SHOWN).map(|&slot| &*names[slot]);
    let parts: Vec<_> = shown.chain((slots.len() > NAMES_SHOWN).then_some("...")).collect();
    parts.join("/").into()
}
