//! Which function each slot is a variable of.
//!
//! In NIR all slots are the rule's. One that only a lambda uses, and writes before it reads it,
//! may as well be that lambda's own, which spares it a cell.

use std::collections::BTreeMap;

use crate::nir::{INPUT, Rule, Slot, Visit};

/// Bodies are numbered as they open: the rule is 0.
pub(super) struct Homes {
    by_slot: BTreeMap<Slot, usize>,
    by_body: BTreeMap<usize, Vec<Slot>>,
}

impl Homes {
    pub fn of(rule: &Rule) -> Self {
        let mut by_slot: BTreeMap<_, _> =
            rule.outputs.values().chain([&INPUT]).map(|&slot| (slot, 0)).collect();
        let (mut open, mut count) = (vec![0], 0);
        let mut visit = |visit: Visit<'_>| match visit {
            Visit::EnterLambda => {
                count += 1;
                open.push(count);
            }
            Visit::LeaveLambda => _ = open.pop(),
            Visit::Read(&mut slot) | Visit::Write(&mut slot) => {
                let first_home =
                    if matches!(visit, Visit::Write(_)) { open[open.len() - 1] } else { 0 };
                let home = by_slot.entry(slot).or_insert(first_home);
                *home = if open.contains(home) { *home } else { 0 };
            }
        };
        rule.ops.clone().iter_mut().for_each(|op| op.walk(&mut visit));
        let mut by_body: BTreeMap<_, Vec<_>> = BTreeMap::new();
        by_slot.iter().for_each(|(&slot, &body)| by_body.entry(body).or_default().push(slot));
        Self { by_slot, by_body }
    }

    pub fn of_slot(&self, slot: Slot) -> usize {
        self.by_slot[&slot]
    }

    pub fn take_slots(&mut self, body: usize) -> Vec<Slot> {
        self.by_body.remove(&body).unwrap_or_default()
    }
}
