//! Lists, texts and bytes.

use naux_ir::number::{Bitwise, Comparison};
use naux_vm::bytecode::{self, Operand, Reg};
use naux_vm::value::{Bytes, List, Map, SHORT_TEXT_BYTES, Tag, TagSet, Text};

use super::Builder;
use super::instructions::Access;
use crate::InjectedFault;
use crate::feedback::Events;
use crate::profile::Profile;
use crate::ssa::{AliasSet, Helper, IntOp, Node, NodeId, Op, Place, Reason, Storage, Ty, Width};

/// Where a short text's payload has its length.
const LENGTH_SHIFT: i64 = 8 * SHORT_TEXT_BYTES as i64;
/// The payload of a one-byte text, but for that byte.
pub(super) const ONE_BYTE_TEXT: i64 = 1 << LENGTH_SHIFT;
/// The bits that are zero in a short text of ASCII.
const NON_ASCII_BITS: i64 = 0x0080_8080_8080_8080;

impl Builder<'_> {
    pub(super) fn len(&mut self, value: NodeId) -> NodeId {
        let tags = self.ty(value).tags();
        match tags.single() {
            Some(Tag::List) => {
                self.header(value, List::LEN_OFFSET, Width::U32, AliasSet::LIST_LENGTH)
            }
            Some(Tag::Map) => self.header(value, Map::LEN_OFFSET, Width::U32, AliasSet::MAP_KEYS),
            Some(Tag::Bytes) => self.header(value, Bytes::LEN_OFFSET, Width::U32, AliasSet::NONE),
            Some(Tag::Text) => self.header(value, Text::CHARS_OFFSET, Width::U32, AliasSet::NONE),
            Some(Tag::ShortText) if self.expects_ascii() => self.ascii_len(value),
            None if tags == TagSet::TEXT && self.expects_ascii() => {
                self.by_text_form(value, Self::len)
            }
            _ => self.query(Helper::Len, Ty::Int, &[value]),
        }
    }

    pub(super) fn expects_ascii(&self) -> bool {
        self.frame.may_speculate && !self.frame.feedback.had(Events::NON_ASCII)
    }

    /// Builds `build` for a text, once for each form that it may have.
    pub(super) fn by_text_form(
        &mut self,
        text: NodeId,
        build: impl Fn(&mut Self, NodeId) -> NodeId,
    ) -> NodeId {
        if self.ty(text).tags().single().is_some() {
            return build(self, text);
        }
        let is_short = self.has_tag(text, TagSet::of(Tag::ShortText));
        let as_form = |this: &mut Self, tag| {
            let text = this.assume(text, Ty::only(tag));
            build(this, text)
        };
        self.choose(is_short, |this| as_form(this, Tag::ShortText), |this| as_form(this, Tag::Text))
    }

    /// The length of a text of a known form, guarding that it is ASCII.
    pub(super) fn ascii_len(&mut self, text: NodeId) -> NodeId {
        let (is_ascii, len) = if self.ty(text).is(Tag::ShortText) {
            let bits = self.payload(text);
            let high_bits = self.int_op_with(IntOp::Bits(Bitwise::And), bits, NON_ASCII_BITS);
            (
                self.compare_with(Comparison::Eq, high_bits, 0),
                self.int_op_with(IntOp::UnsignedShr, bits, LENGTH_SHIFT),
            )
        } else {
            let (chars, bytes) =
                (self.len(text), self.header(text, Text::LEN_OFFSET, Width::U32, AliasSet::NONE));
            (self.compare_ints(Comparison::Eq, chars, bytes), chars)
        };
        self.guard(is_ascii, Reason::Operand);
        len
    }

    /// The character at a position within an ASCII text of a known form.
    pub(super) fn ascii_char(
        &mut self,
        text: NodeId,
        index: NodeId,
        guard: Option<NodeId>,
    ) -> NodeId {
        let byte = if self.ty(text).is(Tag::ShortText) {
            let (bits, shift) =
                (self.payload(text), self.int_op_with(IntOp::Bits(Bitwise::Shl), index, 3));
            let shifted = self.int_op(IntOp::UnsignedShr, &[bits, shift]);
            self.int_op_with(IntOp::Bits(Bitwise::And), shifted, 0xFF)
        } else {
            self.byte(text, index, guard)
        };
        self.one_byte_text(byte)
    }

    pub(super) fn one_byte_text(&mut self, byte: NodeId) -> NodeId {
        let bits = self.int_op_with(IntOp::Add, byte, ONE_BYTE_TEXT);
        self.add(Op::Payload, Ty::only(Tag::ShortText), &[bits])
    }

    /// A byte of a long text or of bytes. Without a guard, a branch has checked the position.
    pub(super) fn byte(&mut self, owner: NodeId, index: NodeId, guard: Option<NodeId>) -> NodeId {
        let is_text = self.ty(owner).is(Tag::Text);
        let (offset, region) = if is_text {
            (Text::DATA_OFFSET, AliasSet::NONE)
        } else {
            (Bytes::DATA_OFFSET, AliasSet::BYTES)
        };
        let data = self.header(owner, offset, Width::U64, AliasSet::NONE);
        let node = Node::new(Op::Byte(region), Ty::Int, &[owner, data, index]);
        self.push(Node { after: guard.into_iter().collect(), is_pinned: guard.is_none(), ..node })
    }

    /// Reads at `index` if it is below `len`; otherwise gives null, or deopts if that never was.
    fn read_within(
        &mut self,
        index: NodeId,
        len: NodeId,
        read: impl FnOnce(&mut Self, Option<NodeId>) -> NodeId,
    ) -> NodeId {
        let is_within = self.below(index, len);
        if self.frame.feedback.had(Events::MISSING) {
            return self.choose(is_within, |this| read(this, None), |this| this.graph.null());
        }
        let guard = self.guard(is_within, Reason::Range);
        read(self, Some(guard))
    }

    pub(super) fn get_index(&mut self, collection: NodeId, index: NodeId) -> NodeId {
        let tags = self.ty(collection).tags();
        if tags.is(Tag::Map) {
            return self.get_by_key(collection, index);
        }
        let is_direct = tags.is(Tag::List)
            || tags.is(Tag::Bytes)
            || tags.within(TagSet::TEXT) && self.expects_ascii();
        let Some(index) =
            (is_direct && self.frame.may_speculate).then(|| self.whole(index)).flatten()
        else {
            return self.helper(Helper::GetIndex, Ty::ANY, &[collection, index]);
        };
        if tags.within(TagSet::TEXT) {
            return self.by_text_form(collection, |this, text| {
                let len = this.ascii_len(text);
                this.read_within(index, len, |this, guard| this.ascii_char(text, index, guard))
            });
        }
        let len = self.len(collection);
        self.read_within(index, len, |this, guard| match tags.is(Tag::List) {
            true => this.item(collection, index, guard),
            false => this.byte(collection, index, guard),
        })
    }

    /// A read of a list that may miss, if the next instruction branches on the result. That is
    /// built once for the item and once for null, so that neither needs a tag. Tells whether it did.
    pub(super) fn get_item_and_branch(&mut self, dst: Reg, list: NodeId, index: NodeId) -> bool {
        let (function, pc) = (self.frame.function.clone(), self.frame.pc);
        let branch = function.ops[pc as usize + 1];
        let fits = self.frame.feedback.had(Events::MISSING)
            && self.ty(list).is(Tag::List)
            && self.ty(index) == Ty::Int
            && self.frame.early_returns.is_none()
            && matches!(branch, bytecode::Op::Branch { .. })
            && branch.operands(&function.pool).contains(&Operand::Reg(dst))
            && function.entry_points.iter().all(|entry| entry.start != pc + 1);
        if !fits {
            return false;
        }
        let len = self.len(list);
        let is_within = self.below(index, len);
        let (registers, checkpoint) = (self.frame.registers.clone(), self.checkpoint);
        let [hit, miss] = self.fork(is_within);
        for arm in [hit, miss].into_iter().filter(Option::is_some) {
            (self.block, self.frame.registers, self.checkpoint) =
                (arm, registers.clone(), checkpoint);
            self.go_to(pc);
            let result = match self.injected_fault {
                _ if arm == hit => self.item(list, index, None),
                Some(InjectedFault::ZeroForMiss) => self.graph.int(0),
                _ => self.graph.null(),
            };
            self.set(dst, result);
            self.go_to(pc + 1);
            self.instruction(&function, branch);
            let history = Profile::of(&function).sites.borrow()[pc as usize + 1].branch;
            if let (Some(hit), Some(miss), true, Some(share)) =
                (hit, miss, arm == miss, history.fall_through_share())
            {
                // At most so many runs have missed.
                let share = if self.block.is_some() { share } else { 1.0 - share };
                (self.graph.blocks[miss].share, self.graph.blocks[hit].share) =
                    (Some(share), Some(1.0 - share));
            }
            self.jump(pc + 2);
        }
        true
    }

    /// An item of a list. Without a guard, a branch has checked the position.
    pub(super) fn item(&mut self, list: NodeId, index: NodeId, guard: Option<NodeId>) -> NodeId {
        let storage = Storage::for_kinds(self.frame.feedback.list_kinds);
        let kind = self.header(list, List::KIND_OFFSET, Width::U8, AliasSet::LIST_STORAGE);
        let kind_guard = self.guard_kind(kind, storage);
        let (access, possible) = self.item_access(
            list,
            index,
            storage,
            kind,
            guard.into_iter().chain(kind_guard).collect(),
        );
        let ty = self.result_type(Ty::of(possible));
        self.pinning += u32::from(guard.is_none());
        let item = self.load(&access, possible, ty);
        self.pinning -= u32::from(guard.is_none());
        item
    }

    fn guard_kind(&mut self, kind: NodeId, storage: Storage) -> Option<NodeId> {
        let expected = match storage {
            Storage::Uniform(tag) => tag,
            Storage::Mixed => List::MIXED,
            Storage::Either => return None,
        };
        let is_expected = self.compare_with(Comparison::Eq, kind, expected as i64);
        Some(self.guard(is_expected, Reason::ListKind))
    }

    /// The place of an item, and the tags that it may have.
    fn item_access(
        &mut self,
        list: NodeId,
        index: NodeId,
        storage: Storage,
        kind: NodeId,
        guards: Vec<NodeId>,
    ) -> (Access, TagSet) {
        let mut args = vec![
            list,
            index,
            self.header(list, List::PAYLOADS_OFFSET, Width::U64, AliasSet::LIST_STORAGE),
        ];
        let mut possible = TagSet::VALUE;
        match storage {
            Storage::Uniform(tag) => possible = TagSet::of(tag),
            _ => {
                args.push(self.header(list, List::TAGS_OFFSET, Width::U64, AliasSet::LIST_STORAGE))
            }
        }
        args.extend((storage == Storage::Either).then_some(kind));
        (Access { place: Place::Item(storage), args, guards }, possible)
    }

    /// How the site's lists keep an item such as `item`, and the item with the type for that.
    pub(super) fn storage_for(&mut self, item: NodeId) -> (Storage, NodeId) {
        match Storage::for_kinds(self.frame.feedback.list_kinds) {
            Storage::Uniform(tag) if self.ty(item).tags().has(tag) => {
                (Storage::Uniform(tag), self.cast(item, Ty::only(tag)))
            }
            Storage::Uniform(_) => (Storage::Either, item),
            other => (other, item),
        }
    }

    pub(super) fn set_index(&mut self, collection: NodeId, index: NodeId, item: NodeId) {
        let tag = self.ty(collection).tags().single();
        if tag == Some(Tag::Map) {
            return self.set_by_key(collection, index, item);
        }
        let item = if tag == Some(Tag::Bytes) {
            self.narrow(item, self.frame.feedback.operands[2])
        } else {
            item
        };
        let is_direct =
            tag == Some(Tag::List) || tag == Some(Tag::Bytes) && self.ty(item) == Ty::Int;
        let Some(index) =
            (is_direct && self.frame.may_speculate).then(|| self.whole(index)).flatten()
        else {
            let regions =
                if tag == Some(Tag::List) { AliasSet::LISTS } else { AliasSet::COLLECTIONS };
            self.helper(Helper::SetIndex(regions), Ty::Void, &[collection, index, item]);
            return;
        };
        let len = self.len(collection);
        let is_within = self.below(index, len);
        let range_guard = self.guard(is_within, Reason::Range);
        if tag == Some(Tag::Bytes) {
            let end = self.graph.int(256);
            let is_byte = self.below(item, end);
            self.guard(is_byte, Reason::Operand);
            let data = self.header(collection, Bytes::DATA_OFFSET, Width::U64, AliasSet::NONE);
            self.add(Op::StoreByte, Ty::Void, &[collection, data, index, item]);
            return;
        }
        let (storage, item) = self.storage_for(item);
        let kind =
            self.header(collection, List::WRITE_KIND_OFFSET, Width::U8, AliasSet::LIST_STORAGE);
        let kind_guard = self.guard_kind(kind, storage).unwrap_or_else(|| {
            let tag = self.add(Op::TagOf, Ty::Int, &[item]);
            let sides = [
                self.compare_ints(Comparison::Eq, kind, tag),
                self.compare_with(Comparison::Eq, kind, List::MIXED as i64),
            ];
            let accepts = self.add(Op::Either, Ty::Bool, &sides);
            self.guard(accepts, Reason::ListKind)
        });
        let (access, possible) =
            self.item_access(collection, index, storage, kind, vec![range_guard, kind_guard]);
        self.store(access, possible, item);
    }

    pub(super) fn new_list(&mut self, items: &[NodeId]) -> NodeId {
        let list = Ty::only(Tag::List);
        if items.len() > List::MOST_INLINE {
            return self.helper(Helper::NewList, list, items);
        }
        let kind = self.kind_for(items);
        self.raising_limit(Op::NewList, list, &[&[kind], items].concat())
    }

    /// The kind that the vm would give a list of `items`, so that the feedback holds for both.
    pub(super) fn kind_for(&mut self, items: &[NodeId]) -> NodeId {
        let mut kind = self.graph.int(List::MIXED as i64);
        if let [first, rest @ ..] = items {
            let tag = self.add(Op::TagOf, Ty::Int, &[*first]);
            let mut is_uniform = self.has_tag(*first, TagSet::ALL.without(TagSet::BOOL));
            for &item in rest {
                let other = self.add(Op::TagOf, Ty::Int, &[item]);
                let is_same = self.compare_ints(Comparison::Eq, tag, other);
                is_uniform = self.add(Op::Both, Ty::Bool, &[is_uniform, is_same]);
            }
            kind = self.add(Op::Select, Ty::Int, &[is_uniform, tag, kind]);
        }
        kind
    }
}
