//! Finding a method.

use naux_ir::number::{Bitwise, Comparison};
use naux_vm::Value;
use naux_vm::runtime::Selector;
use naux_vm::value::{Map, Tag, TagSet};

use super::Builder;
use super::instructions::Access;
use crate::feedback::Events;
use crate::ssa::{AliasSet, Helper, IntOp, NodeId, Op, Reason, Ty, Width};

/// What can be called, but for a function of the host.
const FUNCTIONS: TagSet = TagSet::of(Tag::Closure).with(Tag::Builtin);
const WITH_METHODS: TagSet = TagSet::of(Tag::Map).with(Tag::Object);
const METHOD_OR_NULL: TagSet = TagSet::of(Tag::Closure).with(Tag::Null);

impl Builder<'_> {
    pub(super) fn find_method(&mut self, receiver: NodeId, selector: &Selector) -> NodeId {
        if !self.ty(receiver).tags().meets(WITH_METHODS) {
            return self.graph.null();
        }
        let inlined = match self.ty(receiver).tags().single() {
            _ if !self.frame.may_speculate => None,
            Some(Tag::Map) => self.method_of_map(receiver, selector),
            Some(Tag::Object) => self.method_of_object(receiver, selector),
            _ => None,
        };
        inlined.unwrap_or_else(|| {
            let selector = self.named(selector, || selector.name.to_string());
            self.helper(Helper::FindMethod { selector }, Ty::ANY, &[receiver])
        })
    }

    fn method_of_object(&mut self, object: NodeId, selector: &Selector) -> Option<NodeId> {
        let feedback = self.frame.feedback;
        let only = feedback.type_id.filter(|_| !feedback.had(Events::MANY_TYPES))?;
        let method = selector.method_of_type(self.runtime.heap(), only).ok()?;
        let word = self.header(object, Value::OBJECT_TYPE_OFFSET, Width::U32, AliasSet::NONE);
        let type_id = self.int_op_with(IntOp::Bits(Bitwise::And), word, u16::MAX.into());
        let is_same = self.compare_with(Comparison::Eq, type_id, only.index() as i64);
        self.guard(is_same, Reason::Shape);
        Some(self.constant(&method))
    }

    fn method_of_map(&mut self, map: NodeId, selector: &Selector) -> Option<NodeId> {
        let feedback = self.frame.feedback;
        let first = feedback.type_id?;
        let of_first = selector.method_of_type(self.runtime.heap(), first).ok()?;
        let type_id = self.type_id(map);
        let method = if feedback.had(Events::MANY_TYPES) {
            self.method_in_table(type_id, selector)
        } else {
            let is_first = self.compare_with(Comparison::Eq, type_id, first.index() as i64);
            self.guard(is_first, Reason::Shape);
            self.constant(&of_first)
        };
        let Some(key) = &selector.key else { return Some(method) };
        if !feedback.had(Events::NO_METHOD) {
            return Some(self.cast(method, Ty::only(Tag::Closure)));
        }
        // Whether an object is a function takes a call to tell.
        let entries = feedback.replaced;
        if !self.ty(method).is(Tag::Null) || entries.has(Tag::Object) {
            return None;
        }
        let entry = self.entry_of(map, key, entries);
        let is_function = self.has_tag(entry, FUNCTIONS);
        Some(self.choose(is_function, |_| entry, |this| this.graph.null()))
    }

    /// The type shares a word with the capacity, which may change but is shifted out.
    fn type_id(&mut self, map: NodeId) -> NodeId {
        const { assert!(Map::TYPE_OFFSET == Map::CAPACITY_OFFSET + 2) };
        if let Op::NewRecord { type_id, .. } = self.graph[self.graph.uncast(map)].op {
            return self.graph.int(type_id.index() as i64);
        }
        let word = self.header(map, Map::CAPACITY_OFFSET, Width::U32, AliasSet::NONE);
        self.int_op_with(IntOp::Bits(Bitwise::Shr), word, u16::BITS.into())
    }

    fn method_in_table(&mut self, type_id: NodeId, selector: &Selector) -> NodeId {
        let (table, len) = selector.table();
        let len = self.graph.int(len as i64);
        let is_known = self.below(type_id, len);
        let guard = self.guard(is_known, Reason::Shape);
        let table = self.name_address(table, || format!("methods {}", selector.name));
        let offset = self.int_op_with(IntOp::Mul, type_id, size_of::<Value>() as i64);
        let address = self.int_op_with(IntOp::Add, offset, table as i64);
        let owner = self.graph.int(table as i64);
        let mut access = Access::at(owner, address, 0, AliasSet::NONE);
        access.guards.push(guard);
        let is_always_found = !self.frame.feedback.had(Events::NO_METHOD);
        let expected = if is_always_found { TagSet::of(Tag::Closure) } else { METHOD_OR_NULL };
        self.load(&access, METHOD_OR_NULL, Ty::of(expected))
    }
}
