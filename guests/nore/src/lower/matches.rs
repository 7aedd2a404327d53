//! `match`: a search for the case, and then the arms.

use naux_ir::code::Forward;
use naux_ir::{IrInstr, Name};

use super::Lowering;
use super::places::Place;
use super::values::Target;
use super::writer::Writer;
use crate::tree::{Arm, Expr, VariableId};
use crate::types::{Part, Type, WORD};

/// So many cases are tried in turn. More are halved first.
const LONGEST_CHAIN: usize = 6;

/// A tag or an integer, and the index of its arm.
type Case = (i64, usize);

struct Search {
    subject: Name,
    is_bool: bool,
    /// For each arm, the jumps that lead to it. The last arm takes all that is not found.
    entries: Vec<Vec<Forward>>,
}

impl Search {
    /// The cases are in ascending order.
    fn among(&mut self, out: &mut Writer, cases: &[Case]) {
        if cases.len() > LONGEST_CHAIN {
            let (lower, upper) = cases.split_at(cases.len() / 2);
            let is_upper = out.load(&self.subject).int(upper[0].0).add(IrInstr::Ge).jump_if(true);
            self.among(out, lower);
            out.land([is_upper]);
            return self.among(out, upper);
        }
        for &(case, arm) in cases {
            match self.is_bool {
                true => out.load(&self.subject).add(IrInstr::ConstBool(case == 1)),
                false => out.load(&self.subject).int(case),
            };
            self.entries[arm].push(out.add(IrInstr::Eq).jump_if(true));
        }
        if let Some(otherwise) = self.entries.last_mut() {
            otherwise.push(out.jump(IrInstr::Jump));
        }
    }
}

impl Lowering<'_> {
    pub(super) fn arms(&mut self, subject: &Expr, arms: &[Arm], target: Target) {
        let whole = self.place(subject);
        match subject.ty.is_tagged_union() {
            true => self.load_part(&whole, &Part::tag()),
            false => self.load(&whole, &subject.ty),
        }
        let mut search = Search {
            subject: self.out.hold(),
            is_bool: subject.ty == Type::Bool,
            entries: arms.iter().map(|_| Vec::new()).collect(),
        };
        search.among(&mut self.out, &cases_before_last(arms));
        let mut done = Vec::new();
        for (arm, entries) in arms.iter().zip(search.entries) {
            self.out.land(entries);
            self.in_scope(false, |this| {
                if let Some(id) = arm.payload {
                    this.bind_payload(id, &whole);
                }
                this.block(&arm.body, target);
            });
            done.push(self.out.jump(IrInstr::Jump));
        }
        self.out.land(done);
    }

    fn bind_payload(&mut self, id: VariableId, union: &Place) {
        let (binding, ty) = (self.declare(id), &self.program.variables[id].ty);
        match union {
            Place::Memory(union) => self.transfer(&binding, &Place::Memory(union.plus(WORD)), ty),
            Place::Slots(_) => {
                self.load_payload(union, ty);
                self.store(&binding, ty);
            }
        }
    }
}

fn cases_before_last(arms: &[Arm]) -> Vec<Case> {
    let tested = arms.iter().enumerate().take(arms.len().saturating_sub(1));
    let mut cases: Vec<_> =
        tested.flat_map(|(index, arm)| arm.cases.iter().map(move |&case| (case, index))).collect();
    cases.sort_unstable();
    cases
}
