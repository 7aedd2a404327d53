//! Global value numbering: a repeated operation, guard or load becomes a use of the first, and a load
//! of what was just stored or allocated becomes a use of that value.

use naux_ir::number::Arithmetic;
use naux_ir::{MemoryAccess, Scalar};
use naux_vm::value::{List, Map, Tag};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::ssa::{
    AliasSet, Args, BlockId, Flow, Graph, Helper, Node, NodeId, Op, Place, Storage, Ty, Width,
};

/// For each region, a number that grows whenever it may have been written.
type Versions = [u32; 64];
/// How many of the latest loads of items a store looks at.
const MOST_SPARED: usize = 8;
/// The same for byte memory, where one value may be many numbers.
const MOST_SPARED_NUMBERS: usize = 24;

#[derive(PartialEq, Eq, Hash)]
struct Key {
    op: Op,
    ty: Ty,
    args: Args,
    version: u32,
}

struct Gvn<'a> {
    graph: &'a mut Graph,
    flow: &'a Flow,
    known: FxHashMap<Key, SmallVec<[(BlockId, NodeId); 2]>>,
    replacements: FxHashMap<NodeId, NodeId>,
    item_loads: Vec<NodeId>,
    /// The loads and stores in byte memory, each with its pointer.
    accesses: Vec<(MemoryAccess, NodeId)>,
    block: BlockId,
    versions: Versions,
    last_version: u32,
}

pub(super) fn run(graph: &mut Graph, flow: &Flow) {
    let (known, replacements, item_loads, accesses) = Default::default();
    let mut pass = Gvn {
        graph,
        flow,
        known,
        replacements,
        item_loads,
        accesses,
        block: 0,
        versions: [0; 64],
        last_version: 0,
    };
    let mut at_ends: Vec<Versions> = Vec::new();
    for block in 0..pass.graph.blocks.len() {
        pass.enter(block, &at_ends);
        pass.drop_trivial_phis();
        let mut nodes = std::mem::take(&mut pass.graph.blocks[block].nodes);
        nodes.retain(|&id| pass.visit(id));
        pass.graph.blocks[block].nodes = nodes;
        at_ends.push(pass.versions);
    }
    let Gvn { graph, replacements, .. } = pass;
    graph.replace_uses(|id| replacements.get(&id).copied().unwrap_or(id));
}

impl Gvn<'_> {
    fn enter(&mut self, block: BlockId, at_ends: &[Versions]) {
        self.block = block;
        let mut earlier =
            self.graph.blocks[block].predecessors.iter().filter_map(|&from| at_ends.get(from));
        let Some(first) = earlier.next() else { return };
        self.versions = *first;
        let differing = |other: &Versions| {
            (0..64).filter(|&n| first[n] != other[n]).map(|n| 1 << n).sum::<u64>()
        };
        let merged = AliasSet(earlier.map(differing).fold(0, |all, some| all | some));
        let looped =
            self.flow.loops.iter().find(|each| each.header == block).map(|each| each.writes);
        self.write(merged.union(looped.unwrap_or_default()));
    }

    /// A phi whose inputs are one value, or the phi itself, is that value.
    fn drop_trivial_phis(&mut self) {
        let mut phis = std::mem::take(&mut self.graph.blocks[self.block].phis);
        phis.retain(|&phi| {
            let current = |input: &NodeId| self.replacements.get(input).copied().unwrap_or(*input);
            let node = &self.graph[phi];
            let first = current(&node.args[0]);
            let is_trivial = self.graph[first].ty == node.ty
                && node.args.iter().map(current).all(|input| input == first || input == phi);
            self.replacements.extend(is_trivial.then_some((phi, first)));
            !is_trivial
        });
        self.graph.blocks[self.block].phis = phis;
    }

    fn write(&mut self, regions: AliasSet) {
        self.last_version += 1;
        regions.iter().for_each(|region| self.versions[region] = self.last_version);
    }

    fn key(&self, op: Op, ty: Ty, args: &[NodeId]) -> Key {
        let version = op.reads().iter().map(|region| self.versions[region]).max().unwrap_or(0);
        // A place is the same however its object was cast and its address was found.
        let (count, ty) = match op {
            Op::Load(Place::Field { .. }) | Op::Header { .. } | Op::LoadMemory(_) => (1, Ty::Void),
            Op::Load(_) => (2, Ty::Void),
            _ => return Key { op, ty, args: args.into(), version },
        };
        Key {
            op,
            ty,
            args: args[..count].iter().map(|&arg| self.graph.uncast(arg)).collect(),
            version,
        }
    }

    fn find(&self, node: &Node) -> Option<NodeId> {
        let candidates = self.known.get(&self.key(node.op, node.ty, &node.args))?;
        candidates
            .iter()
            .rev()
            .find(|(block, _)| self.flow.dominates(*block, self.block))
            .map(|&(_, id)| id)
    }

    fn remember(&mut self, op: Op, ty: Ty, args: &[NodeId], value: NodeId) {
        self.known.entry(self.key(op, ty, args)).or_default().push((self.block, value));
    }

    /// An index as a value plus a constant.
    fn split_index(&self, index: NodeId) -> (Option<NodeId>, i64) {
        let node = &self.graph[index];
        let constant = node.args.get(1).and_then(|&right| self.graph.as_int(right));
        match (node.op, constant, self.graph.as_int(index)) {
            (.., Some(index)) => (None, index),
            (Op::Checked(Arithmetic::Add), Some(plus), _) => (Some(node.args[0]), plus),
            (Op::Checked(Arithmetic::Sub), Some(minus), _) => {
                (Some(node.args[0]), minus.wrapping_neg())
            }
            _ => (Some(index), 0),
        }
    }

    /// The latest loads of items that stay known across a store, because their index differs from
    /// its by a constant. Whichever lists they are, one that is stored to shares no items.
    fn items_spared_by(&self, store: &Node) -> Vec<(Node, NodeId)> {
        let Op::Store(Place::Item(_)) = store.op else { return Vec::new() };
        let (base, offset) = self.split_index(store.args[1]);
        let latest = self.item_loads.iter().rev().take(MOST_SPARED).map(|&id| &self.graph[id]);
        let elsewhere = latest.filter(|load| {
            let own = self.split_index(load.args[1]);
            own.0 == base && own.1 != offset
        });
        elsewhere.filter_map(|load| Some((load.clone(), self.find(load)?))).collect()
    }

    /// The latest numbers in byte memory that stay known across a store, because they lie beside it.
    fn numbers_spared_by(&self, store: &Node) -> Vec<(Node, NodeId)> {
        let Op::StoreMemory(stored) = store.op else { return Vec::new() };
        let lies_before = |first: MemoryAccess, second: MemoryAccess| {
            usize::from(first.offset) + first.scalar.size() <= second.offset.into()
        };
        let latest = self.accesses.iter().rev().take(MOST_SPARED_NUMBERS);
        let beside = latest.filter(|&&(access, pointer)| {
            pointer == store.args[0] && (lies_before(access, stored) || lies_before(stored, access))
        });
        let loads = beside.map(|&(access, at)| Node::new(Op::LoadMemory(access), Ty::Void, &[at]));
        loads.filter_map(|load| self.find(&load).map(|number| (load, number))).collect()
    }

    /// Tells whether the node stays.
    fn visit(&mut self, id: NodeId) -> bool {
        let mut node = self.graph[id].clone();
        for arg in node.args.iter_mut().chain(&mut node.after) {
            *arg = self.replacements.get(arg).copied().unwrap_or(*arg);
        }
        if let (Op::Load(_), Some(value)) = (node.op, self.find(&node)) {
            node.become_cast_of(value);
        }
        let equal = self.graph.simplify(&mut node);
        if let Some(equal) = equal.or_else(|| node.op.is_repeatable().then(|| self.find(&node))?) {
            self.replacements.insert(id, equal);
            return false;
        }
        let spared = [self.items_spared_by(&node), self.numbers_spared_by(&node)].concat();
        self.write(node.op.writes());
        spared
            .iter()
            .for_each(|(load, value)| self.remember(load.op, Ty::Void, &load.args, *value));
        match node.op {
            Op::Load(Place::Item(_)) => self.item_loads.push(id),
            Op::LoadMemory(access) | Op::StoreMemory(access) => {
                self.accesses.push((access, node.args[0]));
            }
            _ => {}
        }
        match node.op {
            Op::Store(place) => {
                self.remember(Op::Load(place), Ty::Void, &node.args, node.args[node.args.len() - 2])
            }
            // A narrow scalar may not keep all of its integer.
            Op::StoreMemory(access) if matches!(access.scalar, Scalar::I64 | Scalar::F64) => {
                self.remember(Op::LoadMemory(access), Ty::Void, &node.args, node.args[1]);
            }
            Op::NewList => self.remember_list(id, node.args[0], &node.args[1..]),
            Op::NewRecord { shape, .. } => self.remember_record(id, shape, &node.args),
            Op::Helper(Helper::AddField { shape, position, region, .. }) => {
                let (map, shape) = (node.args[0], self.graph.int(shape as i64));
                self.remember_header(map, Map::SHAPE_OFFSET, Width::U64, AliasSet::MAP_KEYS, shape);
                self.remember(
                    Op::Load(Place::Field { position, region }),
                    Ty::Void,
                    &[map],
                    node.args[1],
                );
            }
            op if op.is_repeatable() => self.remember(op, node.ty, &node.args, id),
            _ => {}
        }
        self.graph[id] = node;
        true
    }

    fn remember_header(
        &mut self,
        object: NodeId,
        offset: usize,
        width: Width,
        region: AliasSet,
        value: NodeId,
    ) {
        self.remember(
            Op::Header { offset: offset as i32, width, region },
            Ty::Int,
            &[object],
            value,
        );
    }

    fn remember_list(&mut self, list: NodeId, kind: NodeId, items: &[NodeId]) {
        let len = self.graph.int(items.len() as i64);
        self.remember_header(list, List::LEN_OFFSET, Width::U32, AliasSet::LIST_LENGTH, len);
        self.remember_header(list, List::KIND_OFFSET, Width::U8, AliasSet::LIST_STORAGE, kind);
        self.remember_header(
            list,
            List::WRITE_KIND_OFFSET,
            Width::U8,
            AliasSet::LIST_STORAGE,
            kind,
        );
        for (index, &item) in (0..).zip(items) {
            let index = self.graph.int(index);
            let uniform = self.graph[item]
                .ty
                .tags()
                .iter()
                .filter(|&tag| tag != Tag::Unset)
                .map(Storage::Uniform);
            for storage in uniform.chain([Storage::Mixed, Storage::Either]) {
                self.remember(Op::Load(Place::Item(storage)), Ty::Void, &[list, index], item);
            }
        }
    }

    fn remember_record(&mut self, map: NodeId, shape: usize, values: &[NodeId]) {
        let (address, len) = (self.graph.int(shape as i64), self.graph.int(values.len() as i64));
        self.remember_header(map, Map::SHAPE_OFFSET, Width::U64, AliasSet::MAP_KEYS, address);
        self.remember_header(map, Map::LEN_OFFSET, Width::U32, AliasSet::MAP_KEYS, len);
        for ((position, &value), region) in
            (0..).zip(values).zip(self.graph.field_regions[&shape].clone())
        {
            self.remember(Op::Load(Place::Field { position, region }), Ty::Void, &[map], value);
        }
    }
}
