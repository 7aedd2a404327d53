//! Adding to a list and taking from it, at its ends.

use naux_vm::bytecode::Variable;
use naux_vm::runtime::builtins::Builtin;
use naux_vm::value::{Tag, TagSet};

use super::Builder;
use crate::ssa::{AliasSet, Helper, NodeId, Op, Ty};

impl Builder<'_> {
    pub(super) fn push_item(&mut self, list: NodeId, item: NodeId) {
        if self.ty(list).is(Tag::List) {
            let (storage, item) = self.storage_for(item);
            self.raising_limit(Op::Helper(Helper::Push(Some(storage))), Ty::Void, &[list, item]);
        } else {
            self.helper(Helper::Push(None), Ty::Void, &[list, item]);
        }
    }

    /// `queue_push(list, item)`, whose result goes to `replaces` next.
    pub(super) fn append(
        &mut self,
        builtin: &'static Builtin,
        list: NodeId,
        item: NodeId,
        replaces: Option<Variable>,
    ) -> NodeId {
        if !self.ty(list).is(Tag::List) {
            return self.builtin_helper(builtin, &[list, item]);
        }
        let (storage, item) = self.storage_for(item);
        let (mut is_replaced, mut region) = (self.graph.bool(false), AliasSet::NONE);
        if let Some(variable) = replaces {
            let access = self.variable(variable);
            let held = self.load(&access, TagSet::ALL, Ty::Tagged(TagSet::ALL));
            // Were the store to reuse this load, its refcount would make the list look shared.
            region = access.place.region();
            is_replaced = self.add(Op::Identical, Ty::Bool, &[list, held]);
        }
        let op = Op::Helper(Helper::Append(storage, region));
        self.raising_limit(op, Ty::only(Tag::List), &[list, item, is_replaced])
    }

    pub(super) fn pop(&mut self, list: NodeId, is_first: bool) -> NodeId {
        self.add(Op::Helper(Helper::Pop { is_first }), Ty::ANY, &[list])
    }

    /// `[item, rest]`, which need not be allocated if the program only takes it apart.
    pub(super) fn item_and_rest(&mut self, list: NodeId, is_first: bool) -> NodeId {
        let ty = Ty::only(Tag::List);
        let rest = self.raising_limit(Op::Helper(Helper::Detach), ty, &[list]);
        let item = self.pop(rest, is_first);
        let kind = self.kind_for(&[item, rest]);
        self.raising_limit(Op::NewList, ty, &[kind, item, rest])
    }
}
