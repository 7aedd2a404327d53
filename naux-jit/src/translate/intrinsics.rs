//! The builtins on any value that are a matter of tags: `type_of`, `same` and a short `fill`.

use std::sync::LazyLock;

use naux_ir::number::Bitwise;
use naux_vm::Value;
use naux_vm::bytecode::Reg;
use naux_vm::value::{List, Tag, TagSet};

use super::Builder;
use crate::ssa::{AliasSet, IntOp, NodeId, Op, Reason, Ty, Width};

/// The tags for which `same` compares addresses.
const WITH_IDENTITY: TagSet = TagSet::of(Tag::List).with(Tag::Map).with(Tag::Bytes);
/// An object has a name of its own.
const NAMED_BY_TAG: TagSet = TagSet::ALL.without(TagSet::of(Tag::Object));

/// For each tag, the payload of its type's name, which is a short text.
static TYPE_NAMES: LazyLock<[u64; Tag::ALL.len()]> = LazyLock::new(|| {
    Tag::ALL.map(|tag| tag.type_name().and_then(Value::short_text).map_or(0, |name| name.bits()))
});

impl Builder<'_> {
    pub(super) fn type_of(&mut self, value: NodeId) -> Option<NodeId> {
        if self.frame.feedback.operands[0].has(Tag::Object) {
            return None;
        }
        let is_named = self.has_tag(value, NAMED_BY_TAG);
        self.guard(is_named, Reason::Type);
        let (tag, table) = (
            self.add(Op::TagOf, Ty::Int, &[value]),
            self.named(&*TYPE_NAMES, || "type_names".into()),
        );
        let name = match self.graph.as_int(tag) {
            Some(tag) => self.graph.constant(Tag::ShortText, TYPE_NAMES[tag as usize]),
            None => {
                let offset = self.int_op_with(IntOp::Bits(Bitwise::Shl), tag, 3);
                let address = self.int_op_with(IntOp::Add, offset, table as i64);
                let bits = self.header(address, 0, Width::U64, AliasSet::NONE);
                let name = self.add(Op::Payload, Ty::only(Tag::ShortText), &[bits]);
                self.type_names.insert(name, value);
                name
            }
        };
        Some(name)
    }

    /// `type_of(x) == "name"` as a test of the tag.
    pub(super) fn type_test(&mut self, type_name: NodeId, constant: NodeId) -> Option<NodeId> {
        let value = *self.type_names.get(&type_name)?;
        let Op::Const(Tag::ShortText, name) = self.graph[constant].op else { return None };
        let named = NAMED_BY_TAG.iter().filter(|&tag| TYPE_NAMES[tag as usize] == name);
        Some(self.has_tag(value, named.fold(TagSet::EMPTY, TagSet::with)))
    }

    pub(super) fn same(&mut self, first: Reg) -> Option<NodeId> {
        let sides = [self.argument(first, 0), self.register(first + 1)];
        self.ty(sides[0])
            .tags()
            .within(WITH_IDENTITY)
            .then(|| self.add(Op::Identical, Ty::Bool, &sides))
    }

    /// As a literal, unless its steps are to be counted.
    pub(super) fn short_fill(&mut self, first: Reg) -> Option<NodeId> {
        let count = usize::try_from(self.graph.as_int(self.register(first))?).ok()?;
        if count > List::MOST_INLINE || self.runtime.meter.is_metered() {
            return None;
        }
        let item = self.argument(first, 1);
        let items = vec![item; count];
        // The vm expects nulls to be overwritten.
        let (is_null, mixed) =
            (self.has_tag(item, TagSet::of(Tag::Null)), self.graph.int(List::MIXED as i64));
        let kinds = [is_null, mixed, self.kind_for(&items)];
        let kind = self.add(Op::Select, Ty::Int, &kinds);
        Some(self.raising_limit(Op::NewList, Ty::only(Tag::List), &[vec![kind], items].concat()))
    }
}
