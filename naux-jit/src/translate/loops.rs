//! Ranges and walks.

use naux_ir::number::{Arithmetic, Comparison};
use naux_vm::bytecode::{Operand, Reg};
use naux_vm::value::{Tag, TagSet};

use super::Builder;
use crate::feedback::Events;
use crate::ssa::{Helper, NodeId, Op, Reason, Ty};

impl Builder<'_> {
    /// A register of a loop's state as an integer, guarding that it is whole.
    fn bound(&mut self, state: Reg, position: usize) -> NodeId {
        let value = self.operand(Operand::Reg(state + position as Reg), position);
        let value = if self.ty(value).is_number() { value } else { self.cast(value, Ty::Int) };
        if self.ty(value) == Ty::Int {
            return value;
        }
        let float = self.as_float(value);
        self.checked(Op::Whole, Ty::Int, &[float], Reason::Operand)
    }

    fn set_state(&mut self, state: Reg, values: [NodeId; 3]) {
        (state..).zip(values).for_each(|(register, value)| self.set(register, value));
    }

    pub(super) fn loop_start(&mut self, state: Reg) {
        let count = self.bound(state, 0);
        let is_count = self.compare_with(Comparison::Ge, count, 0);
        self.guard(is_count, Reason::Error);
        let values = [self.graph.int(0), count, self.graph.int(1)];
        self.set_state(state, values);
    }

    pub(super) fn range_start(&mut self, state: Reg) {
        let values = [0, 1, 2].map(|position| self.bound(state, position));
        let is_step = self.compare_with(Comparison::Ne, values[2], 0);
        self.guard(is_step, Reason::Error);
        self.set_state(state, values);
    }

    pub(super) fn range_next(&mut self, state: Reg, dst: Reg, target: u32) {
        let [next, end, mut step] =
            [0, 1, 2].map(|offset| self.cast(self.register(state + offset), Ty::Int));
        let steps =
            self.frame.feedback.events & (Events::STEP_ONE | Events::STEP_UP | Events::STEP_DOWN);
        let mut goes_up = self.compare_with(Comparison::Gt, step, 0);
        if self.graph.is_constant(step) || steps.is_empty() {
            // Nothing to speculate on.
        } else if steps == Events::STEP_ONE {
            let is_one = self.compare_with(Comparison::Eq, step, 1);
            self.guard(is_one, Reason::Step);
            (step, goes_up) = (self.graph.int(1), self.graph.bool(true));
        } else if steps == Events::STEP_DOWN || !steps.contains(Events::STEP_DOWN) {
            let expected = steps != Events::STEP_DOWN;
            self.checked(Op::Guard(expected), Ty::Void, &[goes_up], Reason::Step);
            goes_up = self.graph.bool(expected);
        }
        let ways = [Comparison::Lt, Comparison::Gt].map(|op| self.compare_ints(op, next, end));
        let has_more = self.add(Op::Select, Ty::Bool, &[goes_up, ways[0], ways[1]]);
        self.branch(has_more, false, target);
        if self.block.is_some() {
            let following = self.checked_int(Arithmetic::Add, next, step);
            self.set(state, following);
            self.set(dst, next);
        }
    }

    pub(super) fn each_start(&mut self, state: Reg) {
        let collection = self.operand(Operand::Reg(state), 0);
        let (tags, zero) = (self.ty(collection).tags(), self.graph.int(0));
        let second = match tags {
            _ if tags.within(TagSet::of(Tag::List).with(Tag::Bytes)) => self.graph.null(),
            _ if tags.within(TagSet::TEXT) => zero,
            _ => self.helper(Helper::EachStart, Ty::ANY, &[collection]),
        };
        self.set_state(state, [collection, second, zero]);
    }

    pub(super) fn each_next(&mut self, state: Reg, key: Option<Reg>, dst: Reg, target: u32) {
        let collection = self.operand(Operand::Reg(state), 0);
        let tags = self.ty(collection).tags();
        let is_ascii = tags.within(TagSet::TEXT) && self.expects_ascii();
        if !(is_ascii || self.frame.may_speculate && (tags.is(Tag::List) || tags.is(Tag::Bytes))) {
            return self.general_each_next(state, key, dst, target);
        }
        let position = self.cast(self.register(state + 2), Ty::Int);
        let len = if is_ascii {
            // In an ASCII text the byte offset is the position, unless a listing made up the state.
            let offset = self.cast(self.register(state + 1), Ty::Int);
            let is_in_step = self.compare_ints(Comparison::Eq, offset, position);
            self.guard(is_in_step, Reason::Operand);
            self.by_text_form(collection, Self::ascii_len)
        } else {
            self.len(collection)
        };
        let is_position = self.compare_with(Comparison::Ge, position, 0);
        self.guard(is_position, Reason::Error);
        let has_more = self.compare_ints(Comparison::Lt, position, len);
        self.branch(has_more, false, target);
        if self.block.is_none() {
            return;
        }
        let item = match tags.single() {
            Some(Tag::List) => self.item(collection, position, None),
            Some(Tag::Bytes) => self.byte(collection, position, None),
            _ => self.by_text_form(collection, |this, text| this.ascii_char(text, position, None)),
        };
        let one = self.graph.int(1);
        let following = self.checked_int(Arithmetic::Add, position, one);
        let second = if is_ascii { following } else { self.register(state + 1) };
        self.set_state(state, [collection, second, following]);
        key.into_iter().for_each(|key| self.set(key, position));
        self.set(dst, item);
    }

    fn general_each_next(&mut self, state: Reg, key: Option<Reg>, dst: Reg, target: u32) {
        let has_more = self.helper(Helper::EachNext, Ty::Bool, &self.run(state, 3));
        let types = [Ty::ANY, Ty::Int, Ty::ANY, Ty::ANY];
        let [second, position, next_key, item] =
            [0, 1, 2, 3].map(|n| self.add(Op::Output(n + 1), types[usize::from(n)], &[]));
        self.set_state(state, [self.register(state), second, position]);
        self.branch(has_more, false, target);
        key.into_iter().for_each(|key| self.set(key, next_key));
        self.set_result(dst, item);
    }
}
