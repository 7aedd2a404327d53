//! Fields and keys.

use naux_ir::number::Comparison;
use naux_vm::bytecode::{MapLayout, Reg};
use naux_vm::value::{Key, Map, Shape, Tag, TagSet};
use naux_vm::{Value, ops};

use super::Builder;
use super::instructions::{Access, address_of};
use crate::Tier;
use crate::feedback::Events;
use crate::ssa::{AliasSet, Helper, Node, NodeId, Op, Place, Reason, Ty, Width};

impl<'a> Builder<'a> {
    fn region_of(&mut self, key: &Key) -> AliasSet {
        self.field_regions.region(key.value().as_str().unwrap_or_default(), AliasSet::FIELDS)
    }

    pub(super) fn key(&mut self, key: &Key) -> NodeId {
        self.constant(key.value())
    }

    fn key_address(&mut self, key: &Key) -> usize {
        self.named(key, || ops::brief(key.value()))
    }

    fn shape_address(&mut self, shape: &Shape) -> usize {
        let keys =
            || shape.keys().iter().filter_map(|key| key.value().as_str()).collect::<Vec<_>>();
        self.named(shape, || format!("{{{}}}", keys().join(" ")))
    }

    pub(super) fn new_map(&mut self, layout: &MapLayout, first: Reg) -> NodeId {
        let (values, map) = (self.run(first, layout.keys.len()), Ty::only(Tag::Map));
        let shape = layout.shape.filter(|_| values.len() <= Map::MOST_INLINE);
        let Some(shape) = shape.and_then(|shape| self.runtime.heap().shape_at(shape)) else {
            return self.helper(Helper::NewMap { layout: address_of(layout) }, map, &values);
        };
        let (capacity, shape) = (shape.inline_capacity() as u8, self.shape_address(shape));
        let regions = layout.keys.iter().map(|key| self.region_of(key)).collect();
        self.graph.field_regions.insert(shape, regions);
        self.raising_limit(Op::NewRecord { shape, capacity, type_id: layout.type_id }, map, &values)
    }

    /// The one shape that the site has seen.
    fn only_shape(&self) -> Option<&'a Shape> {
        let feedback = &self.frame.feedback;
        let id = feedback.shape.filter(|_| !feedback.had(Events::MEGAMORPHIC | Events::TABLE))?;
        self.runtime.heap().shape_by_id(id)
    }

    fn guard_shape(&mut self, map: NodeId, shape: &Shape) -> NodeId {
        let own = self.header(map, Map::SHAPE_OFFSET, Width::U64, AliasSet::MAP_KEYS);
        let expected = self.shape_address(shape);
        let is_expected = self.compare_with(Comparison::Eq, own, expected as i64);
        self.guard(is_expected, Reason::Shape)
    }

    /// A monomorphic inline cache: the place of the field in a map of that shape, if it has one.
    fn cached_field(&mut self, map: NodeId, shape: &Shape, key: &Key) -> Option<Access> {
        let guard = self.guard_shape(map, shape);
        Some(self.field_at(map, key, shape.find(key)?, guard))
    }

    /// A polymorphic inline cache, for any number of shapes that have the field at one position.
    fn common_field(&mut self, map: NodeId, key: &Key) -> Option<Access> {
        let varies = self.frame.feedback.had(Events::MOVED | Events::MISSING | Events::TABLE);
        let first = self.frame.feedback.shape.filter(|_| self.frame.may_speculate && !varies)?;
        let first = self.runtime.heap().shape_by_id(first)?;
        let position = first.find(key).filter(|&position| position < Shape::LEADING_COUNT)?;
        let offset = Shape::LEADING_OFFSET + position * size_of::<u64>();
        let found = self.shape_header(map, offset, Width::U64);
        // The keys of shapes are interned, so equal ones have one payload.
        let expected = first.keys()[position].value();
        let expected = self.name_address(expected.bits() as usize, || ops::brief(expected));
        let is_it = self.compare_with(Comparison::Eq, found, expected as i64);
        let guard = self.guard(is_it, Reason::Shape);
        Some(self.field_at(map, key, position, guard))
    }

    /// A part of the map's shape, guarding that it has one.
    pub(super) fn shape_header(&mut self, map: NodeId, offset: usize, width: Width) -> NodeId {
        let shape = self.header(map, Map::SHAPE_OFFSET, Width::U64, AliasSet::MAP_KEYS);
        let is_record = self.compare_with(Comparison::Ne, shape, 0);
        let after = [self.guard(is_record, Reason::Shape)].into_iter().collect();
        let op = Op::Header { offset: offset as i32, width, region: AliasSet::NONE };
        self.push(Node { after, ..Node::new(op, Ty::Int, &[shape]) })
    }

    fn field_at(&mut self, map: NodeId, key: &Key, position: usize, guard: NodeId) -> Access {
        let values = self.header(map, Map::VALUES_OFFSET, Width::U64, AliasSet::MAP_KEYS);
        let place = Place::Field { position: position as u16, region: self.region_of(key) };
        Access { place, args: vec![map, values], guards: vec![guard] }
    }

    /// A search that serves every map, and so never deopts. `slot` is that of a constant key.
    fn search(&mut self, map: NodeId, key: NodeId, slot: Option<u8>, region: AliasSet) -> Access {
        let is_text = self.ty(key).tags().within(TagSet::TEXT);
        if !is_text || self.frame.feedback.had(Events::TABLE) {
            return Access::at(map, self.add(Op::Lookup, Ty::Int, &[map, key]), 0, region);
        }
        let [shape, values] = [Map::SHAPE_OFFSET, Map::VALUES_OFFSET]
            .map(|offset| self.header(map, offset, Width::U64, AliasSet::MAP_KEYS));
        Access::at(
            map,
            self.add(Op::FindField { slot }, Ty::Int, &[map, key, shape, values]),
            0,
            region,
        )
    }

    fn field_lookup(&mut self, map: NodeId, key: &Key) -> Access {
        let (name, region) = (self.key(key), self.region_of(key));
        self.search(map, name, Some(Shape::slot_of(key) as u8), region)
    }

    /// The look-up of a computed key, if it is a text or a whole number.
    fn key_lookup(&mut self, map: NodeId, key: NodeId) -> Option<Access> {
        let function = self.frame.function.clone();
        let is_it = |text: &&Value| self.graph[key].op == Op::Const(text.tag(), text.bits());
        let texts = function.pool.constants.iter().filter(|constant| constant.as_str().is_some());
        if let Some(field) =
            self.graph.is_constant(key).then(|| texts.clone().find(is_it)).flatten()
        {
            return Some(self.field_lookup(map, Key::borrow(field)?));
        }
        let is_key = self.ty(key).tags().within(TagSet::TEXT.with(Tag::Int));
        let key = if is_key {
            key
        } else {
            (!self.frame.feedback.had(Events::FRACTION)).then(|| self.whole(key))??
        };
        Some(self.search(map, key, None, AliasSet::FIELDS))
    }

    fn is_found(&mut self, lookup: &Access) -> NodeId {
        self.compare_with(Comparison::Ne, lookup.args[1], self.missing as i64)
    }

    fn load_seen(&mut self, access: &Access) -> NodeId {
        self.load(access, TagSet::VALUE, self.result_type(Ty::ANY))
    }

    /// Stores to a key that is there. For a new one, calls `insert` with `args`.
    fn store_or_insert(&mut self, mut lookup: Access, insert: Helper, args: &[NodeId]) {
        let (is_found, value) = (self.is_found(&lookup), args[args.len() - 1]);
        let is_always_there = self.frame.may_speculate && !self.frame.feedback.had(Events::MISSING);
        if is_always_there && self.tier == Tier::Optimizing {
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
            let helper = Helper::GetField { key: self.key_address(key) };
            return self.helper(helper, Ty::ANY, &[map]);
        }
        let access = self.field(map, key);
        access.map(|access| self.load_seen(&access)).unwrap_or_else(|| self.graph.null())
    }

    /// A field of a map, guarded to have one of these tags.
    pub(super) fn entry_of(&mut self, map: NodeId, key: &Key, tags: TagSet) -> NodeId {
        let access = self.field(map, key);
        access
            .map(|access| self.load(&access, TagSet::VALUE, Ty::of(tags)))
            .unwrap_or_else(|| self.graph.null())
    }

    /// `None` if the map is known not to have it.
    fn field(&mut self, map: NodeId, key: &Key) -> Option<Access> {
        match self.only_shape() {
            Some(shape) => self.cached_field(map, shape, key),
            None => self.common_field(map, key).or_else(|| Some(self.field_lookup(map, key))),
        }
    }

    pub(super) fn set_field(&mut self, map: NodeId, key: &Key, value: NodeId) {
        let (address, is_map) = (self.key_address(key), self.ty(map).is(Tag::Map));
        let (helper, shape) =
            (Helper::SetField { key: address }, self.only_shape().filter(|_| is_map));
        if let Some((shape, longer)) = shape.zip(shape.and_then(|shape| shape.child(key))) {
            self.guard_shape(map, shape);
            let (position, region) = (shape.keys().len() as u16, self.region_of(key));
            let shape = self.shape_address(longer);
            let add = Helper::AddField { key: address, shape, position, region };
            self.raising_limit(Op::Helper(add), Ty::Void, &[map, value]);
        } else if !is_map || self.frame.feedback.replaced.is_empty() {
            self.helper(helper, Ty::Void, &[map, value]);
        } else if let Some(access) = shape.and_then(|shape| self.cached_field(map, shape, key)) {
            self.store(access, TagSet::VALUE, value);
        } else if let Some(access) = self.common_field(map, key) {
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
