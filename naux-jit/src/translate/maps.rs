//! Fields and keys.

use naux_ir::number::Comparison;
use naux_vm::Value;
use naux_vm::bytecode::{MapLayout, Reg};
use naux_vm::value::{Key, Map, Tag, TagSet};

use super::Builder;
use super::instructions::{Access, address_of};
use crate::feedback::Events;
use crate::ssa::{AliasSet, Helper, IntOp, NodeId, Op, Place, Reason, Ty, Width};

impl Builder<'_> {
    fn region_of(&mut self, key: &Key) -> AliasSet {
        self.field_regions.region(key.value().as_str().unwrap_or_default(), AliasSet::FIELDS)
    }

    pub(super) fn key(&mut self, key: &Key) -> NodeId {
        self.graph.constant(key.value().tag(), key.value().bits())
    }

    pub(super) fn new_map(&mut self, layout: &MapLayout, first: Reg) -> NodeId {
        let (values, map) = (self.run(first, layout.keys.len()), Ty::only(Tag::Map));
        match layout.shape.filter(|_| values.len() <= Map::MOST_INLINE) {
            Some(shape) => {
                let regions = layout.keys.iter().map(|key| self.region_of(key)).collect();
                self.graph.field_regions.insert(shape, regions);
                self.raising_limit(Op::NewRecord(shape), map, &values)
            }
            None => self.helper(Helper::NewMap { layout: address_of(layout) }, map, &values),
        }
    }

    /// The place of a field that all the site's shapes have, guarding that the map has one of them.
    fn shaped_field(&mut self, map: NodeId, key: &Key) -> Option<Access> {
        let seen = &self.frame.feedback;
        let position =
            |&shape: &usize| Some((shape, self.runtime.heap().shape_at(shape)?.find(key)?));
        let cases: Vec<_> = seen.targets.iter().map(position).collect::<Option<_>>()?;
        let &(_, first_position) = cases.first().filter(|_| !seen.had(Events::OTHER_TARGET))?;
        let shape = self.header(map, Map::SHAPE_OFFSET, Width::U64, AliasSet::MAP_KEYS);
        let offset_of = |position: usize| (position * size_of::<Value>()) as i64;
        let (mut is_known, mut offset) =
            (self.graph.bool(false), self.graph.int(offset_of(first_position)));
        for &(case, position) in &cases {
            let (is_case, own_offset) = (
                self.compare_with(Comparison::Eq, shape, case as i64),
                self.graph.int(offset_of(position)),
            );
            is_known = self.add(Op::Either, Ty::Bool, &[is_known, is_case]);
            offset = self.add(Op::Select, Ty::Int, &[is_case, own_offset, offset]);
        }
        let guards = vec![self.guard(is_known, Reason::Shape)];
        let (values, region) = (
            self.header(map, Map::VALUES_OFFSET, Width::U64, AliasSet::MAP_KEYS),
            self.region_of(key),
        );
        if self.graph.is_constant(offset) {
            let place = Place::Field { position: first_position as u16, region };
            return Some(Access { place, args: vec![map, values], guards });
        }
        let address = self.int_op(IntOp::Add, &[values, offset]);
        Some(Access { guards, ..Access::at(map, address, 0, region) })
    }

    fn lookup(&mut self, map: NodeId, key: NodeId, region: AliasSet) -> Access {
        Access::at(map, self.add(Op::Lookup, Ty::Int, &[map, key]), 0, region)
    }

    fn field_lookup(&mut self, map: NodeId, key: &Key) -> Access {
        let (name, region) = (self.key(key), self.region_of(key));
        self.lookup(map, name, region)
    }

    /// The look-up of a computed key, if it is a text or a whole number.
    fn key_lookup(&mut self, map: NodeId, key: NodeId) -> Option<Access> {
        let is_key = self.ty(key).tags().within(TagSet::TEXT.with(Tag::Int));
        let key = if is_key {
            key
        } else {
            (!self.frame.feedback.had(Events::FRACTION)).then(|| self.whole(key))??
        };
        Some(self.lookup(map, key, AliasSet::FIELDS))
    }

    fn is_found(&mut self, lookup: &Access) -> NodeId {
        self.compare_with(Comparison::Ne, lookup.args[1], self.missing as i64)
    }

    fn load_seen(&mut self, access: &Access) -> NodeId {
        self.load(access, TagSet::VALUE, Self::speculate(Ty::ANY, self.frame.feedback.result))
    }

    /// Stores to a key that is there. For a new one, calls `insert` with `args`.
    fn store_or_insert(&mut self, mut lookup: Access, insert: Helper, args: &[NodeId]) {
        let (is_found, value) = (self.is_found(&lookup), args[args.len() - 1]);
        if self.frame.may_speculate && !self.frame.feedback.had(Events::MISSING) {
            lookup.guards.push(self.guard(is_found, Reason::Range));
            return self.store(lookup, TagSet::VALUE, value);
        }
        let store = |this: &mut Self| {
            this.store(lookup, TagSet::VALUE, value);
            this.graph.null()
        };
        self.choose(is_found, store, |this| {
            this.helper(insert, Ty::Void, args);
            this.graph.null()
        });
    }

    pub(super) fn get_field(&mut self, map: NodeId, key: &Key) -> NodeId {
        if !self.ty(map).is(Tag::Map) {
            return self.helper(Helper::GetField { key: address_of(key) }, Ty::ANY, &[map]);
        }
        let access = self.shaped_field(map, key).unwrap_or_else(|| self.field_lookup(map, key));
        self.load_seen(&access)
    }

    pub(super) fn set_field(&mut self, map: NodeId, key: &Key, value: NodeId) {
        let helper = Helper::SetField { key: address_of(key) };
        let only_adds = self.frame.feedback.replaced.is_empty();
        if !self.ty(map).is(Tag::Map) || only_adds {
            self.helper(helper, Ty::Void, &[map, value]);
        } else if let Some(access) = self.shaped_field(map, key) {
            self.store(access, TagSet::VALUE, value);
        } else {
            let lookup = self.field_lookup(map, key);
            self.store_or_insert(lookup, helper, &[map, value]);
        }
    }

    pub(super) fn get_by_key(&mut self, map: NodeId, key: NodeId) -> NodeId {
        match self.key_lookup(map, key) {
            Some(access) => self.load_seen(&access),
            None => self.helper(Helper::GetIndex, Ty::ANY, &[map, key]),
        }
    }

    /// `get(map, key, default)`.
    pub(super) fn get_or(&mut self, map: NodeId, key: NodeId, default: NodeId) -> Option<NodeId> {
        let lookup = self.ty(map).is(Tag::Map).then(|| self.key_lookup(map, key))??;
        let is_found = self.is_found(&lookup);
        Some(self.choose(is_found, |this| this.load_seen(&lookup), |_| default))
    }

    pub(super) fn set_by_key(&mut self, map: NodeId, key: NodeId, value: NodeId) {
        let helper = Helper::SetIndex(AliasSet::MAPS);
        let only_adds = self.frame.feedback.replaced.is_empty();
        match (!only_adds).then(|| self.key_lookup(map, key)).flatten() {
            Some(lookup) => self.store_or_insert(lookup, helper, &[map, key, value]),
            None => _ = self.helper(helper, Ty::Void, &[map, key, value]),
        }
    }

    pub(super) fn contains(&mut self, item: NodeId, collection: NodeId) -> NodeId {
        match self.ty(collection).is(Tag::Map).then(|| self.key_lookup(collection, item)).flatten()
        {
            Some(lookup) => self.is_found(&lookup),
            None => self.helper(Helper::Contains, Ty::Bool, &[item, collection]),
        }
    }
}
