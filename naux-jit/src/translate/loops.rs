//! Ranges and walks.

use naux_ir::number::{Arithmetic, Bitwise, Comparison};
use naux_vm::Value;
use naux_vm::bytecode::{Operand, Reg};
use naux_vm::value::{Map, Shape, Tag, TagSet};

use super::Builder;
use super::instructions::Access;
use crate::feedback::Events;
use crate::ssa::{AliasSet, Helper, IntOp, NodeId, Op, Reason, Ty, Width};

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
            _ if self.walks_records(tags) => {
                self.shape_header(collection, Shape::ID_OFFSET, Width::U32)
            }
            _ => self.helper(Helper::EachStart, Ty::ANY, &[collection]),
        };
        self.set_state(state, [collection, second, zero]);
    }

    pub(super) fn each_next(&mut self, state: Reg, key: Option<Reg>, dst: Reg, target: u32) {
        let collection = self.operand(Operand::Reg(state), 0);
        let tags = self.ty(collection).tags();
        if self.walks_records(tags) {
            return self.next_field(collection, state, key, dst, target);
        }
        if tags.is(Tag::Object)
            && self.frame.may_speculate
            && self.frame.feedback.operands[1].is(Tag::Closure)
        {
            return self.end_of_generator_walk(state, target);
        }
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
        if !self.branch_on_position(position, len, target) {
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

    fn end_of_generator_walk(&mut self, state: Reg, target: u32) {
        let resume = self.cast(self.register(state + 1), Ty::only(Tag::Closure));
        self.set(state + 1, resume);
        let (position, len) = (self.cast(self.register(state + 2), Ty::Int), self.graph.int(0));
        let is_unused = self.compare_ints(Comparison::Eq, position, len);
        self.guard(is_unused, Reason::Error);
        self.branch_on_position(len, len, target);
    }

    fn walks_records(&self, tags: TagSet) -> bool {
        tags.is(Tag::Map) && self.frame.may_speculate && !self.frame.feedback.had(Events::TABLE)
    }

    /// A step of the walk of a record that still has the shape that the walk began with.
    fn next_field(&mut self, map: NodeId, state: Reg, key: Option<Reg>, dst: Reg, target: u32) {
        let [walked, position] =
            [1, 2].map(|offset| self.cast(self.register(state + offset), Ty::Int));
        let id = self.shape_header(map, Shape::ID_OFFSET, Width::U32);
        let is_unchanged = self.compare_ints(Comparison::Eq, id, walked);
        self.guard(is_unchanged, Reason::Shape);
        let keys = self.shape_header(map, Shape::KEYS_OFFSET, Width::U64);
        let len = self.len(map);
        if !self.branch_on_position(position, len, target) {
            return;
        }
        let values = self.header(map, Map::VALUES_OFFSET, Width::U64, AliasSet::MAP_KEYS);
        let offset = self.int_op_with(
            IntOp::Bits(Bitwise::Shl),
            position,
            size_of::<Value>().ilog2().into(),
        );
        let [key_address, value_address] =
            [keys, values].map(|start| self.int_op(IntOp::Add, &[start, offset]));
        self.pinning += 1;
        // The shape keeps its keys alive.
        let key_place = Access::at(key_address, key_address, 0, AliasSet::NONE);
        let name = self.load(&key_place, TagSet::TEXT, Ty::of(TagSet::TEXT));
        let value_place = Access::at(map, value_address, 0, AliasSet::FIELDS);
        let value = self.load(&value_place, TagSet::VALUE, self.result_type(Ty::ANY));
        self.pinning -= 1;
        let following = self.int_op_with(IntOp::Add, position, 1);
        self.set_state(state, [map, walked, following]);
        key.into_iter().for_each(|key| self.set(key, name));
        self.set(dst, value);
    }

    /// Jumps unless `position` is below `len`, and tells whether control can go on.
    fn branch_on_position(&mut self, position: NodeId, len: NodeId, target: u32) -> bool {
        let is_position = self.compare_with(Comparison::Ge, position, 0);
        self.guard(is_position, Reason::Error);
        let has_more = self.compare_ints(Comparison::Lt, position, len);
        self.branch(has_more, false, target);
        self.block.is_some()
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
