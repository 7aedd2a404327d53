//! Loads and stores, and the tests that a chunk may make them in its own order.

use naux_ir::Scalar;
use naux_ir::number::Comparison;
use naux_vm::value::{List, Tag, TagSet};

use super::Vectorizer;
use super::values::{Affine, Value};
use crate::ssa::kernel::{Check, Kernel, LaneId, LaneStore, Lanes, Stream};
use crate::ssa::{AliasSet, IntOp, Node, NodeId, Op, Place, Storage, Ty};

/// In items. A vector that is loaded from two recent stores waits for both to finish.
const LEAST_DEPENDENCE: i64 = 4 * Kernel::FEWEST_ITERATIONS;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Load,
    Store,
    /// Of one number, by the prologue.
    FixedLoad,
}

/// In the order of the loop's code. The tags of a list overlap only where its payloads do.
#[derive(Clone, Copy)]
pub(super) struct Access {
    kind: Kind,
    stream: Stream,
    region: AliasSet,
}

impl Vectorizer<'_> {
    /// The items at `base + index * scale`, if they lie side by side as those of all other streams do.
    fn stream(&mut self, base: Option<NodeId>, index: NodeId, scalar: Scalar) -> Option<Stream> {
        let Value::Affine(Affine { root, offset, step }) = self.value(index) else { return None };
        let size = scalar.size() as i64;
        let (base, scale) = match base {
            Some(base) => {
                let (base, distance) = (self.uniform(base)?, self.int_with(IntOp::Mul, root, size));
                (self.int(IntOp::Add, base, distance), size)
            }
            None => (root, 1),
        };
        let is_first = self.accesses.iter().all(|access| access.kind == Kind::FixedLoad);
        self.kernel.is_descending = if is_first { step < 0 } else { self.kernel.is_descending };
        let wanted = if self.kernel.is_descending { -size } else { size };
        let offset = i32::try_from(offset * scale).ok()?;
        (step * scale == wanted).then_some(Stream { base, offset, scalar })
    }

    /// The stream of the numbers or payloads that the node loads or stores.
    fn access(&mut self, node: &Node, kind: Kind) -> Option<Stream> {
        let stream = match node.op {
            Op::Load(Place::Item(_)) | Op::Store(Place::Item(_)) => {
                self.stream(Some(node.args[2]), node.args[1], Scalar::I64)?
            }
            Op::Byte(_) | Op::StoreByte => {
                self.stream(Some(node.args[1]), node.args[2], Scalar::U8)?
            }
            Op::LoadMemory(access) | Op::StoreMemory(access) => {
                let stream = self.stream(None, node.args[0], access.scalar)?;
                Stream { offset: stream.offset + i32::from(access.offset), ..stream }
            }
            _ => return None,
        };
        let region = node.op.reads().union(node.op.writes());
        self.accesses.push(Access { kind, stream, region });
        Some(stream)
    }

    fn tags(&mut self, item: &Node) -> Option<Stream> {
        self.stream(Some(item.args[3]), item.args[1], Scalar::U8)
    }

    pub(super) fn load(&mut self, node: &Node) -> Option<Value> {
        let stream = self.access(node, Kind::Load)?;
        let Op::Load(Place::Item(storage)) = node.op else {
            return Some(Value::Lanes(self.add_lanes(Lanes::Load(stream)), node.ty));
        };
        let (ty, low, high) = match node.ty {
            Ty::Int => (Some(Ty::Int), Tag::Int, Tag::Int),
            Ty::Float | Ty::Num => (Some(Ty::Float), Tag::Float, Tag::Float),
            Ty::Bool => (Some(Ty::Bool), Tag::False, Tag::True),
            // What a store overwrites, which must need no release.
            other if TagSet::VALUE.without(TagSet::COUNTED).within(other.tags()) => {
                (None, Tag::Null, Tag::Builtin)
            }
            _ => return None,
        };
        self.check_tags(node, storage, low, high)?;
        let lanes = match ty {
            None => return Some(Value::Opaque),
            Some(Ty::Bool) => {
                let tags = self.tags(node)?;
                let sides = [self.add_lanes(Lanes::Load(tags)), self.splat_int(Tag::True as i64)];
                self.apply(Op::IntCompare(Comparison::Eq), &sides)
            }
            Some(Ty::Float) => {
                self.add_lanes(Lanes::Load(Stream { scalar: Scalar::F64, ..stream }))
            }
            Some(_) => self.add_lanes(Lanes::Load(stream)),
        };
        ty.map(|ty| Value::Lanes(lanes, ty))
    }

    fn check_tags(&mut self, item: &Node, storage: Storage, low: Tag, high: Tag) -> Option<()> {
        let when = match storage {
            Storage::Uniform(tag) => return (low..=high).contains(&tag).then_some(()),
            Storage::Mixed => self.graph.bool(true),
            Storage::Either => {
                let (kind, mixed) =
                    (self.uniform(item.args[4])?, self.graph.int(List::MIXED as i64));
                let is_mixed = self.compare(Comparison::Eq, kind, mixed);
                let fits = self.is_within(kind, low as i64, high as i64 - low as i64 + 1);
                let may_fit = self.scalar(Op::Either, Ty::Bool, &[is_mixed, fits]);
                self.guard(may_fit, true)?;
                is_mixed
            }
        };
        let tags = self.tags(item)?;
        self.check(Check::Tags { tags, low, high, when });
        Some(())
    }

    pub(super) fn store(&mut self, id: NodeId, node: &Node) -> Option<()> {
        let mask = match self.predicate.is_always() {
            true => None,
            false => Some(self.mask(&self.predicate.clone())?),
        };
        let Op::Store(place) = node.op else {
            let (stream, (value, _)) =
                (self.access(node, Kind::Store)?, self.lanes(*node.args.last()?)?);
            self.kernel.stores.push(LaneStore { stream, value, mask });
            return Some(());
        };
        let [ref address @ .., value, old] = node.args[..] else { return None };
        let Place::Item(storage) = place else {
            let is_fixed = address.iter().all(|arg| !self.inside.contains(arg.index()));
            return self.set_home(id, value).filter(|()| is_fixed);
        };
        let (stream, (lanes, ty)) = (self.access(node, Kind::Store)?, self.lanes(value)?);
        if ty != Ty::Bool {
            let scalar = if ty == Ty::Float { Scalar::F64 } else { Scalar::I64 };
            self.kernel.stores.push(LaneStore {
                stream: Stream { scalar, ..stream },
                value: lanes,
                mask,
            });
        }
        // Its load has checked the tags of the old items, unless it has been merged with another value.
        let old_type = match self.value(old) {
            Value::Lanes(_, ty) => Some(ty),
            _ if matches!(self.graph[old].op, Op::Load(_)) => None,
            _ if self.graph[old].ty.may_be_counted() => return None,
            _ => None,
        };
        if !matches!(storage, Storage::Uniform(_)) && (old_type != Some(ty) || ty == Ty::Bool) {
            let (stream, value) = (self.tags(node)?, self.tags_of(value, lanes, ty)?);
            self.kernel.stores.push(LaneStore { stream, value, mask });
        }
        Some(())
    }

    fn tags_of(&mut self, value: NodeId, lanes: LaneId, ty: Ty) -> Option<LaneId> {
        if let Some(scalar) = self.uniform(value) {
            let tag = self.scalar(Op::TagOf, Ty::Int, &[scalar]);
            return Some(self.add_lanes(Lanes::Splat(tag)));
        }
        if ty == Ty::Bool {
            let [yes, no] = [Tag::True, Tag::False].map(|tag| self.splat_int(tag as i64));
            return Some(self.select(lanes, yes, no));
        }
        Some(self.splat_int(ty.tags().single()? as i64))
    }

    /// Notes a node of the prologue, in case it loads what the kernel may store.
    pub(super) fn note_fixed_load(&mut self, node: &Node) -> Option<()> {
        let region = node.op.reads();
        if !region.meets(self.each.writes) {
            return Some(());
        }
        let (base, offset, scalar) = match node.op {
            Op::Load(Place::Item(_)) => {
                let distance = self.int_with(IntOp::Mul, node.args[1], size_of::<u64>() as i64);
                (self.int(IntOp::Add, node.args[2], distance), 0, Scalar::I64)
            }
            Op::LoadMemory(access) => (node.args[0], access.offset.into(), access.scalar),
            Op::Byte(_) => (self.int(IntOp::Add, node.args[1], node.args[2]), 0, Scalar::U8),
            // A kernel changes no header, but it may change a variable or a field.
            _ => return matches!(node.op, Op::Header { .. }).then_some(()),
        };
        self.accesses.push(Access {
            kind: Kind::FixedLoad,
            stream: Stream { base, offset, scalar },
            region,
        });
        Some(())
    }

    /// Adds the tests for aliasing, and gives the number of iterations that may run.
    pub(super) fn separate_accesses(&mut self) -> Option<NodeId> {
        let accesses = std::mem::take(&mut self.accesses);
        accesses.iter().find(|access| access.kind != Kind::FixedLoad)?;
        let mut of_unlike_sizes = Vec::new();
        for (position, store) in
            accesses.iter().enumerate().filter(|(_, own)| own.kind == Kind::Store)
        {
            let others =
                accesses.iter().enumerate().filter(|(_, own)| own.region.meets(store.region));
            for (own, &Access { kind, stream, .. }) in others {
                match kind {
                    Kind::FixedLoad => self.stop_before(store.stream, stream)?,
                    Kind::Store if own >= position => {}
                    _ if stream.item_size() != store.stream.item_size() => {
                        of_unlike_sizes.push([stream, store.stream]);
                    }
                    _ => self.guard_distance(stream, store.stream, own > position)?,
                }
            }
        }
        let count = self.count()?;
        for streams in of_unlike_sizes {
            let [left, right] = streams.map(|stream| self.extent(stream, count));
            let sides = [(left, right), (right, left)]
                .map(|(a, b)| self.compare(Comparison::Le, a[1], b[0]));
            let are_apart = self.scalar(Op::Either, Ty::Bool, &sides);
            let guard = self.guard(are_apart, true)?;
            self.kernel.overlap_guards.push(guard);
        }
        Some(count)
    }

    fn address(&mut self, stream: Stream, plus: i64) -> NodeId {
        self.int_with(IntOp::Add, stream.base, i64::from(stream.offset) + plus)
    }

    /// The first address of so many items, and the one after them.
    fn extent(&mut self, stream: Stream, count: NodeId) -> [NodeId; 2] {
        let size = self.int_with(IntOp::Mul, count, stream.item_size());
        if self.kernel.is_descending {
            let end = self.address(stream, stream.item_size());
            return [self.int(IntOp::Sub, end, size), end];
        }
        let start = self.address(stream, 0);
        [start, self.int(IntOp::Add, start, size)]
    }

    /// A chunk makes `other` before `store`. That is wrong where the loop would come to a stored
    /// item later: in one of the next iterations, or in the same if it `follows` the store there.
    fn guard_distance(&mut self, other: Stream, store: Stream, follows: bool) -> Option<()> {
        let [behind, ahead] =
            if self.kernel.is_descending { [store, other] } else { [other, store] };
        let between_bases = match behind.base == ahead.base {
            true => self.graph.int(0),
            false => self.int(IntOp::Sub, ahead.base, behind.base),
        };
        let (size, between_offsets) = (store.item_size(), i64::from(ahead.offset - behind.offset));
        let least = if follows { 1 - size } else { 1 };
        let is_near =
            self.is_within(between_bases, least - between_offsets, LEAST_DEPENDENCE * size - least);
        let guard = self.guard(is_near, false)?;
        self.kernel.overlap_guards.push(guard);
        Some(())
    }

    /// Has the kernel stop before a store comes to the number that the prologue has loaded.
    fn stop_before(&mut self, store: Stream, fixed: Stream) -> Option<()> {
        let (size, own_size) = (store.item_size(), fixed.item_size());
        let [from, to] = match self.kernel.is_descending {
            true => [self.address(fixed, own_size), self.address(store, size)],
            false => [self.address(store, 0), self.address(fixed, 0)],
        };
        let (distance, passed) = (self.int(IntOp::Sub, to, from), self.graph.int(-own_size));
        let is_behind = self.compare(Comparison::Le, distance, passed);
        let (items, unlimited) = (self.divided(distance, size)?, self.graph.int(i64::MAX));
        let limit = self.scalar(Op::Select, Ty::Int, &[is_behind, unlimited, items]);
        self.limits.push(limit);
        Some(())
    }
}
