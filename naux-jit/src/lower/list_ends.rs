//! The fast paths for adding to a list and taking from it. Each goes to `slow` before it has
//! changed anything, and otherwise gives the result's tag and payload.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use naux_vm::value::{List, Tag};

use super::{Lowering, WORD};
use crate::ssa::{Node, Storage, Width};

impl Lowering<'_> {
    /// Goes on only if the object has this many holders.
    fn require_count(&mut self, object: Value, expected: Value, slow: Block) {
        let count = self.load_word(Width::U32, object, 0);
        let is_expected = self.builder.ins().icmp(IntCC::Equal, count, expected);
        self.unless(is_expected, true, slow);
    }

    fn add_to_header(&mut self, width: Width, list: Value, offset: usize, amount: i64) {
        let old = self.load_word(width, list, offset);
        let new = self.builder.ins().iadd_imm_s(old, amount);
        self.store_word(width, new, list, offset);
    }

    /// `Push`, and with a third argument `Append`.
    pub(super) fn push(&mut self, node: &Node, storage: Storage, slow: Block) -> [Value; 2] {
        let (list, item) = (self.payload(node.args[0]), node.args[1]);
        if let Some(&is_replaced) = node.args.get(2) {
            let is_replaced = self.payload(is_replaced);
            let others = self.builder.ins().uextend(WORD, is_replaced);
            let holders = self.builder.ins().iadd_imm_s(others, 1);
            self.require_count(list, holders, slow);
        }
        let [len, capacity] = [List::LEN_OFFSET, List::CAPACITY_OFFSET]
            .map(|at| self.load_word(Width::U32, list, at));
        // A window has no room, so from here on the list has its own items.
        let has_room = self.builder.ins().icmp(IntCC::UnsignedLessThan, len, capacity);
        self.unless(has_room, true, slow);
        let kind = self.load_word(Width::U8, list, List::WRITE_KIND_OFFSET);
        match storage {
            Storage::Uniform(tag) => {
                let is_other = self.builder.ins().icmp_imm_s(IntCC::NotEqual, kind, tag as i64);
                // An empty list takes the kind of its first item.
                self.when_rarely(is_other, |this| {
                    this.unless(len, false, slow);
                    let kind = this.word(tag as i64);
                    this.store_word(Width::U8, kind, list, List::KIND_OFFSET);
                    this.store_word(Width::U8, kind, list, List::WRITE_KIND_OFFSET);
                });
            }
            Storage::Mixed => self.unless(kind, false, slow),
            Storage::Either => {
                let (tag, is_mixed) = (self.tag(item), self.is_tag(kind, List::MIXED));
                let is_same = self.builder.ins().icmp(IntCC::Equal, kind, tag);
                let accepts = self.builder.ins().bor(is_mixed, is_same);
                self.unless(accepts, true, slow);
                // The vm gives an empty list its kind, so that it does not stay mixed.
                self.unless(len, true, slow);
            }
        }
        let payloads = self.load_word(Width::U64, list, List::PAYLOADS_OFFSET);
        let tags = (!matches!(storage, Storage::Uniform(_)))
            .then(|| self.load_word(Width::U64, list, List::TAGS_OFFSET));
        let location = self.item_location(payloads, tags, len);
        self.write(item, location);
        let len = self.builder.ins().iadd_imm_s(len, 1);
        self.store_word(Width::U32, len, list, List::LEN_OFFSET);
        [self.word(Tag::List as i64), list]
    }

    pub(super) fn detach(&mut self, node: &Node, slow: Block) -> [Value; 2] {
        let (list, one) = (self.payload(node.args[0]), self.word(1));
        self.require_count(list, one, slow);
        [self.word(Tag::List as i64), list]
    }

    pub(super) fn pop(&mut self, node: &Node, is_first: bool, slow: Block) -> [Value; 2] {
        const { assert!(List::MIXED as u8 == 0) };
        let list = self.payload(node.args[0]);
        let len = self.load_word(Width::U32, list, List::LEN_OFFSET);
        self.unless(len, true, slow);
        let kind = self.load_word(Width::U8, list, List::WRITE_KIND_OFFSET);
        let is_shared = self.builder.ins().icmp_imm_s(IntCC::Equal, kind, i64::from(List::SHARED));
        self.unless(is_shared, false, slow);
        let rest = self.builder.ins().iadd_imm_s(len, -1);
        let index = if is_first { self.word(0) } else { rest };
        let [payloads, tags] = [List::PAYLOADS_OFFSET, List::TAGS_OFFSET]
            .map(|at| self.load_word(Width::U64, list, at));
        let location = self.item_location(payloads, Some(tags), index);
        let own_tag = self.stored_tag(location).expect("the tags were given");
        let bits = self.load_word(Width::U64, location.payload.0, 0);
        self.store_word(Width::U32, rest, list, List::LEN_OFFSET);
        if is_first {
            self.add_to_header(Width::U64, list, List::PAYLOADS_OFFSET, size_of::<u64>() as i64);
            self.add_to_header(Width::U64, list, List::TAGS_OFFSET, 1);
            self.add_to_header(Width::U32, list, List::CAPACITY_OFFSET, -1);
        }
        [self.builder.ins().select(kind, kind, own_tag), bits]
    }
}
