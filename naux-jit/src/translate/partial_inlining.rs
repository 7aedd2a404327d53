//! Partial inlining: the early returns of a function that is too large or too deep to inline, such as the base case
//! of a recursion. They are inlined alone. Any other way gives up before it has had an effect,
//! and makes the call.

use fixedbitset::FixedBitSet;
use naux_vm::bytecode::{Function, Op, Test};
use naux_vm::value::TagSet;

use crate::feedback::{Events, Feedback};
use crate::profile::Profile;

/// In instructions.
const LONGEST_EARLY_RETURNS: usize = 16;

/// What is known about the ways on from an instruction.
#[derive(Clone, Copy, Default)]
struct Outlook {
    /// None of them gives up.
    is_sure: bool,
    /// One of them is a quick return.
    returns: bool,
}

/// The instructions to inline, if the function has quick ways out.
pub(super) fn find(function: &Function) -> Option<FixedBitSet> {
    let sites = Profile::of(function).sites.borrow();
    let successors = |pc: usize| {
        let op = &function.ops[pc];
        op.falls_through().then_some(pc + 1).into_iter().chain(op.target().map(|to| to as usize))
    };
    let mut is_loop = FixedBitSet::with_capacity(function.ops.len());
    is_loop.extend(function.entry_points[1..].iter().map(|entry| entry.start as usize));
    let is_deopt =
        |pc: usize| !sites[pc].no_speculation && !sites[pc].feedback.had(Events::REACHED);
    let mut outlooks = vec![Outlook::default(); function.ops.len() + 1];
    for (pc, op) in function.ops.iter().enumerate().rev() {
        let mut onward = successors(pc).map(|next| outlooks[next]);
        outlooks[pc] = match op {
            _ if is_deopt(pc) => Outlook { is_sure: true, returns: false },
            _ if is_loop.contains(pc) => Outlook::default(),
            Op::Loop { .. } | Op::Call { .. } | Op::Throw { .. } => Outlook::default(),
            Op::Return { .. } => Outlook { is_sure: true, returns: true },
            _ => {
                let is_sure = onward.clone().all(|next| next.is_sure);
                let may_go_on = is_sure || is_cheap_to_repeat(op, &sites[pc].feedback);
                Outlook { is_sure, returns: may_go_on && onward.any(|next| next.returns) }
            }
        };
    }
    let mut inlined = FixedBitSet::with_capacity(function.ops.len());
    let mut open = Vec::from_iter(outlooks[0].returns.then_some(0));
    while let Some(pc) = open.pop() {
        if (outlooks[pc].is_sure || outlooks[pc].returns) && !is_deopt(pc) && !inlined.put(pc) {
            open.extend(successors(pc));
        }
    }
    (1..=LONGEST_EARLY_RETURNS).contains(&inlined.count_ones(..)).then_some(inlined)
}

/// Whether the call may still be made after this instruction.
fn is_cheap_to_repeat(op: &Op, seen: &Feedback) -> bool {
    let objects = seen.operands[..2].iter().filter(|tags| tags.meets(TagSet::COUNTED)).count();
    match op {
        Op::Copy { .. }
        | Op::Move { .. }
        | Op::Unset { .. }
        | Op::Jump { .. }
        | Op::LoadCaptured { .. }
        | Op::Load { .. } => true,
        Op::GetField { .. } | Op::Len { .. } | Op::ItemAddress { .. } | Op::LoadMemory { .. } => {
            true
        }
        Op::Arithmetic { .. } | Op::Bitwise { .. } | Op::Negate { .. } => objects == 0,
        Op::Test { test, .. } | Op::Branch { test, .. } => {
            objects < 2 && !matches!(test, Test::In(..))
        }
        Op::GetIndex { .. } => objects < 2,
        _ => false,
    }
}
