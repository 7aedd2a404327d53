//! Machine code for finding and adding fields, and for comparing the texts that they often hold.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, Value};
use naux_vm::value::{Map, Shape, Tag, Text};

use super::memory::{Location, VALUE_BYTES};
use super::{Lowering, TRUSTED, WORD};
use crate::native::helpers;
use crate::ssa::{Node, NodeId, Width};

impl Lowering<'_> {
    pub(super) fn lookup(&mut self, args: &[NodeId]) -> Value {
        if self.preserving_stub().is_some() {
            return self.run_helper(helpers::rare_lookup(self.addresses.missing), args)[1];
        }
        let (map, (tag, bits)) = (self.payload(args[0]), self.boxed(args[1]));
        let args = [map, tag, bits, self.address(self.addresses.missing)];
        self.call_native(helpers::lookup as *const () as usize, &args, 1)[0]
    }

    /// Starts the search of the shape's index. Tables and long searches are left to the helper.
    pub(super) fn find_field(&mut self, args: &[NodeId], slot: Option<u8>) -> Value {
        let [slow, collided] = [(); 2].map(|()| self.builder.create_block());
        let done = self.block_alike();
        let address = self.builder.append_block_param(done, WORD);
        let shape = self.payload(args[2]);
        self.unless(shape, true, slow);
        let (slots, first) = match slot {
            Some(slot) => (shape, usize::from(slot)),
            None => {
                let slot = self.slot_of(args[1], slow);
                (self.builder.ins().iadd(shape, slot), 0)
            }
        };
        // A computed key may be equal to one that has another address.
        self.probe(args, slots, first, done, if slot.is_some() { collided } else { slow });
        if slot.is_some() {
            self.builder.switch_to_block(collided);
            self.mark_cold();
            self.probe(args, slots, (first + 1) % Shape::SLOT_COUNT, done, slow);
        }
        self.builder.switch_to_block(slow);
        self.mark_cold();
        let searched = self.lookup(&args[..2]);
        self.builder.ins().jump(done, &[searched.into()]);
        self.builder.switch_to_block(done);
        address
    }

    /// Goes to `done` with the value's address, or to `other` if the slot is another key's.
    fn probe(&mut self, args: &[NodeId], slots: Value, slot: usize, done: Block, other: Block) {
        let (shape, values) = (self.payload(args[2]), self.payload(args[3]));
        // One more than the position, or zero.
        let number = self.load_word(Width::U8, slots, Shape::SLOTS_OFFSET + slot);
        let missing = self.address(self.addresses.missing);
        self.go_on_or_give(number, done, &[missing]);
        let offset = self.builder.ins().ishl_imm_s(number, i64::from(VALUE_BYTES.ilog2()));
        let keys = self.load_word(Width::U64, shape, Shape::KEYS_OFFSET);
        let after_key = self.builder.ins().iadd(keys, offset);
        let back = naux_vm::Value::PAYLOAD_OFFSET as i32 - VALUE_BYTES as i32;
        let (found, wanted) =
            (self.builder.ins().load(WORD, TRUSTED, after_key, back), self.payload(args[1]));
        let is_it = self.builder.ins().icmp(IntCC::Equal, found, wanted);
        self.unless(is_it, true, other);
        let after_value = self.builder.ins().iadd(values, offset);
        let value = self.builder.ins().iadd_imm_s(after_value, -(VALUE_BYTES as i64));
        self.builder.ins().jump(done, &[value.into()]);
    }

    /// As [`Shape::slot_of`]. A long text that has no hash yet goes to `slow`.
    fn slot_of(&mut self, text: NodeId, slow: Block) -> Value {
        let (done, (tag, bits)) = (self.block_alike(), self.boxed(text));
        let mixed = self.builder.append_block_param(done, WORD);
        let (is_long, of_short) = (
            self.is_tag(tag, Tag::Text),
            self.builder.ins().imul_imm_s(bits, Shape::MULTIPLIER as i64),
        );
        self.go_on_or_give(is_long, done, &[of_short]);
        let hash = self.load_word(Width::U32, bits, Text::HASH_OFFSET);
        self.unless(hash, true, slow);
        let of_long = self.builder.ins().ishl_imm_s(hash, i64::from(u32::BITS));
        self.builder.ins().jump(done, &[of_long.into()]);
        self.builder.switch_to_block(done);
        self.builder.ins().ushr_imm_s(mixed, i64::from(Shape::SLOT_SHIFT))
    }

    /// Goes on if `condition` holds, and otherwise to `done` with `results`.
    fn go_on_or_give(&mut self, condition: Value, done: Block, results: &[Value]) {
        let (next, results) = (self.block_alike(), results.iter().copied().map(BlockArg::Value));
        self.builder.ins().brif(condition, next, &[], done, &results.collect::<Vec<_>>());
        self.builder.switch_to_block(next);
    }

    pub(super) fn add_field(
        &mut self,
        node: &Node,
        shape: usize,
        position: u16,
        slow: Block,
    ) -> [Value; 2] {
        let map = self.payload(node.args[0]);
        let capacity = self.load_word(Width::U8, map, Map::CAPACITY_OFFSET);
        let has_room = self.builder.ins().icmp_imm_s(
            IntCC::UnsignedGreaterThan,
            capacity,
            i64::from(position),
        );
        self.unless(has_room, true, slow);
        let values = self.load_word(Width::U64, map, Map::VALUES_OFFSET);
        self.write(node.args[1], Location::at(values, usize::from(position) * VALUE_BYTES));
        self.store_constant(Width::U32, u64::from(position) + 1, map, Map::LEN_OFFSET);
        self.store_constant(Width::U64, shape as u64, map, Map::SHAPE_OFFSET);
        [self.word(Tag::Null as i64); 2]
    }

    /// Leaves to `slow` only two long texts of one length that are not the same object.
    pub(super) fn texts_equal(&mut self, args: &[NodeId], slow: Block) -> [Value; 2] {
        let done = self.block_alike();
        let answer = self.builder.append_block_param(done, WORD);
        let ((tag, bits), (other_tag, other_bits)) = (self.boxed(args[0]), self.boxed(args[1]));
        let [no, yes] = [Tag::False, Tag::True].map(|tag| self.word(tag as i64));
        let has_its_form = self.builder.ins().icmp(IntCC::Equal, tag, other_tag);
        self.go_on_or_give(has_its_form, done, &[no]);
        let differs = self.builder.ins().icmp(IntCC::NotEqual, bits, other_bits);
        self.go_on_or_give(differs, done, &[yes]);
        if !self.graph.tags(args[0]).is(Tag::Text) {
            let is_long = self.is_tag(tag, Tag::Text);
            self.go_on_or_give(is_long, done, &[no]);
        }
        let [len, other_len] =
            [bits, other_bits].map(|text| self.load_word(Width::U32, text, Text::LEN_OFFSET));
        let has_its_length = self.builder.ins().icmp(IntCC::Equal, len, other_len);
        self.builder.ins().brif(has_its_length, slow, &[], done, &[no.into()]);
        self.builder.switch_to_block(done);
        [answer, no]
    }
}
