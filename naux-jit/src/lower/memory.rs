//! Machine code for loads, stores, allocation and refcounts.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types};
use naux_vm::Heap;
use naux_vm::value::{Closure, Header, List, Map, SharedCell, Tag, TagSet, TypeId};

use super::values::Parts;
use super::{Lowering, TRUSTED, WORD};
use crate::native::helpers;
use crate::ssa::{Node, NodeId, Op, Place, Storage, Ty, Width};

pub(super) const VALUE_BYTES: usize = size_of::<naux_vm::Value>();

/// The size of the object that the node allocates inline, if it does.
pub(crate) fn allocation_size(node: &Node) -> Option<usize> {
    match node.op {
        Op::NewList => Some(List::inline_layout(node.args.len() - 1).0),
        Op::NewRecord { capacity, .. } => Some(Map::size_for(capacity.into())),
        Op::NewClosure { .. } => Some(size_of::<Closure>() + node.args.len() * VALUE_BYTES),
        Op::NewCell => Some(size_of::<SharedCell>()),
        _ => None,
    }
}

/// Where the tag and the payload of a value lie.
#[derive(Clone, Copy)]
pub(super) struct Location {
    /// `None` in a uniform list.
    tag: Option<(Value, i32)>,
    pub payload: (Value, i32),
}

impl Location {
    /// A whole value at `offset` from `base`.
    pub fn at(base: Value, offset: usize) -> Self {
        Self {
            tag: Some((base, offset as i32)),
            payload: (base, (offset + naux_vm::Value::PAYLOAD_OFFSET) as i32),
        }
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn load_word(&mut self, width: Width, base: Value, offset: usize) -> Value {
        let (ins, offset) = (self.builder.ins(), offset as i32);
        match width {
            Width::U8 => ins.uload8(WORD, TRUSTED, base, offset),
            Width::U32 => ins.uload32(TRUSTED, base, offset),
            Width::U64 => ins.load(WORD, TRUSTED, base, offset),
        }
    }

    pub(super) fn store_word(&mut self, width: Width, value: Value, base: Value, offset: usize) {
        let (ins, offset) = (self.builder.ins(), offset as i32);
        match width {
            Width::U8 => ins.istore8(TRUSTED, value, base, offset),
            Width::U32 => ins.istore32(TRUSTED, value, base, offset),
            Width::U64 => ins.store(TRUSTED, value, base, offset),
        };
    }

    pub(super) fn store_constant(
        &mut self,
        width: Width,
        constant: u64,
        base: Value,
        offset: usize,
    ) {
        let constant = self.word(constant as i64);
        self.store_word(width, constant, base, offset);
    }

    pub(super) fn item_location(
        &mut self,
        payloads: Value,
        tags: Option<Value>,
        index: Value,
    ) -> Location {
        let offset = self.builder.ins().ishl_imm_s(index, 3);
        let payload = (self.builder.ins().iadd(payloads, offset), 0);
        Location { tag: tags.map(|tags| (self.builder.ins().iadd(tags, index), 0)), payload }
    }

    pub(super) fn locate(&mut self, place: Place, args: &[NodeId]) -> Location {
        let second = self.payload(args[1]);
        match place {
            Place::At { offset, .. } => Location::at(second, offset as usize),
            Place::Field { position, .. } => {
                Location::at(second, usize::from(position) * VALUE_BYTES)
            }
            Place::Item(storage) => {
                let tags = (!matches!(storage, Storage::Uniform(_))).then(|| self.payload(args[3]));
                let payloads = self.payload(args[2]);
                self.item_location(payloads, tags, second)
            }
        }
    }

    pub(super) fn stored_tag(&mut self, location: Location) -> Option<Value> {
        location.tag.map(|(base, offset)| self.builder.ins().uload8(WORD, TRUSTED, base, offset))
    }

    fn read(&mut self, node: &'a Node, tag: Value, location: Location) -> Parts {
        let (base, offset) = location.payload;
        self.unboxed(
            node.ty,
            tag,
            |this, ty| this.builder.ins().load(ty, TRUSTED, base, offset),
            Some(node),
        )
    }

    /// The node's value from a whole value in memory that has its type.
    pub(super) fn read_value(&mut self, node: &'a Node, base: Value, index: usize) -> Parts {
        let tag = self.load_word(Width::U8, base, index * VALUE_BYTES);
        self.read(node, tag, Location::at(base, index * VALUE_BYTES))
    }

    pub(super) fn register(&mut self, node: &'a Node, register: u16) -> Parts {
        let parts = self.read_value(node, self.registers, register.into());
        if matches!(node.op, Op::Take(_)) {
            self.store_constant(
                Width::U8,
                Tag::Null as u64,
                self.registers,
                usize::from(register) * VALUE_BYTES,
            );
        }
        parts
    }

    pub(super) fn load(&mut self, node: &'a Node, place: Place, is_read: bool) -> Parts {
        let location = self.locate(place, &node.args);
        let (tag, possible) = match (place, self.stored_tag(location)) {
            (Place::Item(Storage::Uniform(tag)), _) => (self.word(tag as i64), TagSet::of(tag)),
            (Place::Item(Storage::Either), Some(own)) => {
                let kind = self.payload(node.args[4]);
                const { assert!(List::MIXED as u8 == 0) };
                (self.builder.ins().select(kind, kind, own), TagSet::VALUE)
            }
            (Place::Item(_), Some(own)) => (own, TagSet::VALUE),
            (_, tag) => (tag.expect("only uniform lists have no tags"), TagSet::ALL),
        };
        self.check_tag(node, tag, possible);
        if is_read || node.ty.may_be_counted() || node.ty == Ty::Num {
            return self.read(node, tag, location);
        }
        // Only the tag of what a store overwrites matters, and Cranelift never drops a load.
        let zero = |this: &mut Self, ty| match ty {
            WORD => this.word(0),
            _ => this.builder.ins().f64const(0.0),
        };
        self.unboxed(node.ty, tag, zero, None)
    }

    /// Writes a value, without any refcount changing.
    pub(super) fn write(&mut self, value: NodeId, location: Location) {
        if let Some((base, offset)) = location.tag {
            let tag = self.tag(value);
            // As a byte, a constant becomes part of the instruction.
            let tag = self.builder.ins().ireduce(types::I8, tag);
            self.builder.ins().store(TRUSTED, tag, base, offset);
        }
        if self.graph.tags(value).iter().any(Tag::has_payload) {
            let payload = if self.graph[value].ty == Ty::Float {
                self.payload(value)
            } else {
                self.boxed(value).1
            };
            self.builder.ins().store(TRUSTED, payload, location.payload.0, location.payload.1);
        }
    }

    pub(super) fn store(&mut self, node: &Node, place: Place) {
        let [.., value, old] = node.args[..] else { unreachable!("a store has two values") };
        let mut location = self.locate(place, &node.args);
        if self.graph.tags(old).single().is_some_and(|tag| self.graph.tags(value).is(tag)) {
            location.tag = None;
        }
        self.write(value, location);
        self.release(old);
    }

    fn byte_address(&mut self, args: &[NodeId]) -> Value {
        let (data, index) = (self.payload(args[1]), self.payload(args[2]));
        self.builder.ins().iadd(data, index)
    }

    pub(super) fn load_byte(&mut self, args: &[NodeId]) -> Value {
        let address = self.byte_address(args);
        self.load_word(Width::U8, address, 0)
    }

    pub(super) fn store_byte(&mut self, args: &[NodeId]) {
        let (address, byte) = (self.byte_address(args), self.payload(args[3]));
        self.store_word(Width::U8, byte, address, 0);
    }

    fn free_list(&mut self, size: usize) -> Value {
        self.address(self.addresses.free_lists[Heap::block_size(size) / Heap::block_size(1)])
    }

    pub(super) fn reserve(&mut self, node: &'a Node, size: usize) {
        let list = self.free_list(size);
        let first = self.load_word(Width::U64, list, 0);
        let is_empty = self.builder.ins().icmp_imm_s(IntCC::Equal, first, 0);
        self.when_rarely(is_empty, |this| {
            let size = this.word(size as i64);
            this.call_rarely(helpers::refill as *const () as usize, size);
            let first = this.load_word(Width::U64, list, 0);
            this.check(node, first, true);
        });
    }

    /// Takes the block that a `Reserve` has made sure of.
    fn allocate(&mut self, node: &Node) -> Value {
        let list = self.free_list(allocation_size(node).expect("the node allocates inline"));
        let object = self.load_word(Width::U64, list, 0);
        let next = self.load_word(Width::U64, object, Heap::NEXT_FREE_OFFSET);
        self.store_word(Width::U64, next, list, 0);
        object
    }

    fn store_inner_address(&mut self, object: Value, target: usize, offset: usize) {
        let address = self.builder.ins().iadd_imm_s(object, target as i64);
        self.store_word(Width::U64, address, object, offset);
    }

    /// Stores a 32-bit length and the capacity that follows it.
    fn store_sizes(&mut self, object: Value, offset: usize, len: usize, capacity: usize) {
        self.store_constant(Width::U64, (capacity as u64) << 32 | len as u64, object, offset);
    }

    pub(super) fn new_list(&mut self, node: &Node) -> Value {
        const { assert!(List::CAPACITY_OFFSET == List::LEN_OFFSET + 4) };
        let (kind, items) = (node.args[0], &node.args[1..]);
        let (list, capacity) = (self.allocate(node), List::inline_layout(items.len()).1);
        let (payloads, tags) = (size_of::<List>(), size_of::<List>() + capacity * size_of::<u64>());
        let plain = Header::word(Tag::List, [0, 0]);
        let kinds = self.payload(kind);
        let kinds =
            self.builder.ins().imul_imm_s(kinds, (Header::word(Tag::List, [1, 1]) - plain) as i64);
        let header = self.builder.ins().iadd_imm_s(kinds, plain as i64);
        self.store_word(Width::U64, header, list, 0);
        self.store_sizes(list, List::LEN_OFFSET, items.len(), capacity);
        self.store_inner_address(list, payloads, List::PAYLOADS_OFFSET);
        self.store_inner_address(list, tags, List::TAGS_OFFSET);
        let needs_tags = self.graph.as_int(kind).is_none_or(|kind| kind == List::MIXED as i64);
        for (index, &item) in items.iter().enumerate() {
            let payload = (list, (payloads + index * size_of::<u64>()) as i32);
            self.write(
                item,
                Location { tag: needs_tags.then_some((list, (tags + index) as i32)), payload },
            );
        }
        list
    }

    pub(super) fn new_record(
        &mut self,
        node: &Node,
        shape: usize,
        capacity: usize,
        type_id: TypeId,
    ) -> Value {
        const {
            assert!(
                Map::CAPACITY_OFFSET == Map::LEN_OFFSET + 4
                    && Map::TYPE_OFFSET == Map::LEN_OFFSET + 6
            )
        };
        let (map, len) = (self.allocate(node), node.args.len());
        self.store_constant(Width::U64, Header::word(Tag::Map, [len as u8, 0]), map, 0);
        self.store_constant(Width::U64, shape as u64, map, Map::SHAPE_OFFSET);
        self.store_inner_address(map, size_of::<Map>(), Map::VALUES_OFFSET);
        self.store_sizes(map, Map::LEN_OFFSET, len, type_id.index() << u16::BITS | capacity);
        for (index, &value) in node.args.iter().enumerate() {
            self.write(value, Location::at(map, size_of::<Map>() + index * VALUE_BYTES));
        }
        map
    }

    pub(super) fn new_closure(&mut self, node: &Node, function: usize, refcount: usize) -> Value {
        let closure = self.allocate(node);
        self.store_constant(Width::U64, Header::word(Tag::Closure, [0, 0]), closure, 0);
        self.store_constant(Width::U64, function as u64, closure, Closure::FUNCTION_OFFSET);
        self.store_inner_address(closure, size_of::<Closure>(), Closure::CAPTURES_OFFSET);
        self.store_constant(Width::U64, node.args.len() as u64, closure, Closure::COUNT_OFFSET);
        for (index, &value) in node.args.iter().enumerate() {
            self.write(value, Location::at(closure, size_of::<Closure>() + index * VALUE_BYTES));
        }
        self.add_to(refcount, 1);
        closure
    }

    pub(super) fn new_cell(&mut self, node: &Node) -> Value {
        let cell = self.allocate(node);
        self.store_constant(Width::U64, Header::word(Tag::Cell, [0, 0]), cell, 0);
        self.store_constant(Width::U8, Tag::Unset as u64, cell, SharedCell::VARIABLE_OFFSET);
        cell
    }

    /// If the value is an object, adds to its refcount and calls `then` with the object and the sum.
    fn change_count(&mut self, value: NodeId, by: i64, then: impl FnOnce(&mut Self, Value, Value)) {
        let change = |this: &mut Self| {
            let object = this.payload(value);
            let count = this.builder.ins().load(types::I32, TRUSTED, object, 0);
            let count = this.builder.ins().iadd_imm_s(count, by);
            this.builder.ins().store(TRUSTED, count, object, 0);
            then(this, object, count);
        };
        let tags = self.graph.tags(value);
        if tags.within(TagSet::COUNTED) {
            change(self);
        } else if tags.meets(TagSet::COUNTED) {
            let tag = self.tag(value);
            let is_counted = self.is_among(tag, tags, TagSet::COUNTED);
            self.when(is_counted, change);
        }
    }

    pub(super) fn retain(&mut self, value: NodeId) {
        self.change_count(value, 1, |_, _, _| {});
    }

    pub(super) fn release(&mut self, value: NodeId) {
        self.change_count(value, -1, |this, object, count| {
            let is_last = this.builder.ins().icmp_imm_s(IntCC::Equal, count, 0);
            this.when_rarely(is_last, |this| {
                this.call_rarely(naux_vm::value::free_object as *const () as usize, object)
            });
        });
    }
}
