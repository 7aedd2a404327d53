//! Adds the refcount updates, and only those that are needed.
//!
//! A value is either *owned*, with a refcount that the code must release or pass on, or *borrowed*.
//! What is loaded from a collection or variable is borrowed, unless something that may drop such
//! a refcount happens while it is in use; then it is retained as it is loaded. A borrowed value keeps
//! alive its *anchor*: the owned value from which it was loaded, if there is one.

use fixedbitset::FixedBitSet;

use crate::lower::allocation_size;
use crate::ssa::{AliasSet, Args, BlockId, End, Graph, Node, NodeId, Op, Ty};

pub(super) fn run(graph: &mut Graph) {
    split_allocations(graph);
    let owned = owned_values(graph);
    let anchors: Vec<_> =
        (0..graph.nodes.len()).map(|index| anchor(graph, &owned, NodeId(index as u32))).collect();
    let live = Liveness::of(graph, &|id, live| live.extend(anchors[id.index()].map(NodeId::index)));
    for block in 0..graph.blocks.len() {
        Inserter { graph, anchors: &anchors, live: &live, reversed: Vec::new() }.block(block);
    }
}

/// Moves each inline allocation's deopt to a node of its own, which fails before any refcount has moved.
fn split_allocations(graph: &mut Graph) {
    for block in 0..graph.blocks.len() {
        for id in std::mem::take(&mut graph.blocks[block].nodes) {
            if let Some(size) = allocation_size(&graph[id]) {
                let reserve = Node::new(Op::Reserve(size), Ty::Void, &[]);
                let deopt = graph[id].deopt.take();
                let reserve = graph.add(Node { deopt, ..reserve });
                graph.blocks[block].nodes.push(reserve);
            }
            graph.blocks[block].nodes.push(id);
        }
    }
}

/// The value that stands for `id` and all casts of it, if it may be an object that can be freed.
fn tracked(graph: &Graph, id: NodeId) -> Option<NodeId> {
    let source = graph.uncast(id);
    (graph[id].ty.may_be_counted()
        && graph[source].ty.may_be_counted()
        && !graph.is_constant(source)
        && !graph[source].is_sunk)
        .then_some(source)
}

/// Whether the node loads a part of its owner that never changes.
fn is_fixed_part(node: &Node) -> bool {
    matches!(node.op, Op::Load(place) if place.region() == AliasSet::NONE)
}

fn anchor(graph: &Graph, owned: &FixedBitSet, mut id: NodeId) -> Option<NodeId> {
    loop {
        id = tracked(graph, id)?;
        match graph[id].op {
            _ if owned.contains(id.index()) => return Some(id),
            Op::Load(_) => id = graph[id].args[0],
            _ => return None,
        }
    }
}

fn owned_values(graph: &Graph) -> FixedBitSet {
    let mark = |id: NodeId, live: &mut FixedBitSet| {
        let owner =
            |&id: &NodeId| is_fixed_part(&graph[id]).then(|| tracked(graph, graph[id].args[0]))?;
        live.extend(std::iter::successors(tracked(graph, id), owner).map(NodeId::index));
    };
    let liveness = Liveness::of(graph, &mark);
    let mut at_risk = FixedBitSet::with_capacity(graph.nodes.len());
    let mut owned = at_risk.clone();
    for (index, block) in graph.blocks.iter().enumerate() {
        let mut live = liveness.at_end(graph, index, &mark);
        for &id in block.nodes.iter().rev() {
            let node = &graph[id];
            live.remove(id.index());
            // A store is done with its arguments before it releases anything; a callee is not.
            if matches!(node.op, Op::Store(_)) && graph.may_release(node) {
                at_risk.union_with(&live);
            }
            graph.for_each_use(node, |used| mark(used, &mut live));
            if !matches!(node.op, Op::Store(_)) && graph.may_release(node) {
                at_risk.union_with(&live);
            }
            let is_fresh = node.op.is_allocation() || node.op.has_effect();
            owned.set(id.index(), is_fresh && node.ty.may_be_counted());
        }
    }
    let can_be_retained = |&index: &usize| {
        matches!(graph.nodes[index].op, Op::Load(_) | Op::Phi)
            && !is_fixed_part(&graph.nodes[index])
    };
    owned.extend(at_risk.ones().filter(can_be_retained));
    // A phi can stay borrowed only if none of its inputs has an anchor.
    let phis = || {
        graph
            .blocks
            .iter()
            .flat_map(|block| &block.phis)
            .filter(|&&phi| graph[phi].ty.may_be_counted())
    };
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for phi in phis() {
            if graph[*phi].args.iter().any(|&input| anchor(graph, &owned, input).is_some()) {
                changed |= !owned.put(phi.index());
            }
        }
    }
    owned
}

/// Says which values a use of the given one keeps alive.
type Mark<'a> = &'a dyn Fn(NodeId, &mut FixedBitSet);

struct Liveness {
    /// For each block, without its phis.
    at_start: Vec<FixedBitSet>,
}

impl Liveness {
    fn of(graph: &Graph, mark: Mark) -> Self {
        let mut liveness = Self {
            at_start: vec![FixedBitSet::with_capacity(graph.nodes.len()); graph.blocks.len()],
        };
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (index, block) in graph.blocks.iter().enumerate().rev() {
                let mut live = liveness.at_end(graph, index, mark);
                for &id in block.nodes.iter().rev() {
                    live.remove(id.index());
                    graph.for_each_use(&graph[id], |used| mark(used, &mut live));
                }
                block.phis.iter().for_each(|phi| live.remove(phi.index()));
                changed |= live != liveness.at_start[index];
                liveness.at_start[index] = live;
            }
        }
        liveness
    }

    /// What is live just before the block's end.
    fn at_end(&self, graph: &Graph, index: BlockId, mark: Mark) -> FixedBitSet {
        let block = &graph.blocks[index];
        let mut live = FixedBitSet::with_capacity(self.at_start[index].len());
        for &next in block.successors() {
            live.union_with(&self.at_start[next]);
            let edge = graph.edge(index, next);
            graph.blocks[next].phis.iter().for_each(|&phi| mark(graph[phi].args[edge], &mut live));
        }
        match &block.end {
            End::Return(value) => mark(*value, &mut live),
            End::Deopt(deopt) => {
                graph.for_each_deopt_value(deopt.state, |value| mark(value, &mut live))
            }
            _ => {}
        }
        live
    }
}

struct Inserter<'a> {
    graph: &'a mut Graph,
    anchors: &'a [Option<NodeId>],
    live: &'a Liveness,
    /// The block's new nodes, last first.
    reversed: Vec<NodeId>,
}

impl Inserter<'_> {
    fn anchor(&self, id: NodeId) -> Option<NodeId> {
        self.anchors[id.index()]
    }

    fn at_end(&self, block: BlockId) -> FixedBitSet {
        self.live
            .at_end(self.graph, block, &|id, live| live.extend(self.anchor(id).map(NodeId::index)))
    }

    fn insert(&mut self, op: Op, values: impl IntoIterator<Item = NodeId>) {
        for value in values {
            self.reversed.push(self.graph.add(Node::new(op, Ty::Void, &[value])));
        }
    }

    /// Splits values that each need a refcount into those that give up their own, which are noted in
    /// `kept`, and those that must be retained.
    fn hand_over(
        &self,
        values: impl Iterator<Item = NodeId>,
        kept: &mut FixedBitSet,
    ) -> (Args, Args) {
        let (mut moved, mut retained) = (Args::new(), Args::new());
        for value in values.filter(|&value| self.graph[value].ty.may_be_counted()) {
            match self.anchor(value).filter(|&anchor| anchor == self.graph.uncast(value)) {
                Some(own) if !kept.put(own.index()) => moved.push(own),
                _ => retained.push(value),
            }
        }
        (moved, retained)
    }

    fn block(mut self, index: BlockId) {
        let mut live = self.at_end(index);
        self.end(index, &live);
        for id in std::mem::take(&mut self.graph.blocks[index].nodes).into_iter().rev() {
            self.node(id, &mut live);
        }
        let block = &self.graph.blocks[index];
        let mut held = match block.predecessors[..] {
            [from] if matches!(self.graph.blocks[from].end, End::Branch(..)) => self.at_end(from),
            _ => live.clone(),
        };
        held.extend(block.phis.iter().filter_map(|&phi| self.anchor(phi)).map(NodeId::index));
        self.insert(Op::Release, ids(held.difference(&live)));
        self.reversed.reverse();
        self.graph.blocks[index].nodes = self.reversed;
    }

    fn end(&mut self, index: BlockId, live: &FixedBitSet) {
        let (consumed, mut kept) = match self.graph.blocks[index].end {
            End::Jump(next) => {
                let owned =
                    self.graph.blocks[next].phis.iter().filter(|&&phi| self.anchor(phi).is_some());
                let edge = self.graph.edge(index, next);
                (
                    owned.map(|&phi| self.graph[phi].args[edge]).collect(),
                    self.live.at_start[next].clone(),
                )
            }
            End::Return(value) => (vec![value], FixedBitSet::with_capacity(live.len())),
            End::Deopt(ref mut deopt) => return deopt.owned = ids(live.ones()),
            End::Open | End::Branch(..) => return,
        };
        let (_, retained) = self.hand_over(consumed.into_iter(), &mut kept);
        self.insert(Op::Release, ids(live.difference(&kept)));
        self.insert(Op::Retain, retained);
    }

    /// `live` goes from what is live after the node to what is live before it.
    fn node(&mut self, id: NodeId, live: &mut FixedBitSet) {
        let node = self.graph[id].clone();
        let is_owned = self.anchor(id) == Some(id);
        let is_unused = is_owned && !live.contains(id.index());
        live.remove(id.index());
        let after = live.clone();
        let (mut consumed, mut kept) = (Args::new(), after.clone());
        for (position, &arg) in node.args.iter().enumerate() {
            match node.op.consumes(position, node.args.len()) {
                true => consumed.push(arg),
                false => kept.extend(self.anchor(arg).map(NodeId::index)),
            }
        }
        // A cast to a type without objects shows that there is nothing to release.
        let emptied =
            (node.op == Op::Cast && !node.ty.may_be_counted()).then(|| self.graph.uncast(id));
        if let Some(deopt) = &node.deopt {
            self.graph.for_each_deopt_value(deopt.state, |value| {
                kept.extend(self.anchor(value).map(NodeId::index))
            });
        }
        let (moved, retained) = self.hand_over(consumed.into_iter(), &mut kept);
        self.graph.for_each_use(&node, |used| live.extend(self.anchor(used).map(NodeId::index)));
        let held = |values: Args| -> Args {
            values.into_iter().filter(|value| !moved.contains(value)).collect()
        };
        self.graph[id].deopt.iter_mut().for_each(|deopt| deopt.owned = held(ids(live.ones())));

        let dying =
            held(ids(live.difference(&after))).into_iter().filter(|&value| Some(value) != emptied);
        // An argument that is a cast of a dying value knows its tag, which saves a test.
        let best_known =
            |value| node.args.iter().copied().find(|&arg| tracked(self.graph, arg) == Some(value));
        let dying: Args = dying.map(|value| best_known(value).unwrap_or(value)).collect();
        let is_loaded = matches!(node.op, Op::Load(_));
        self.insert(Op::Release, dying);
        self.insert(Op::Release, (is_unused && !is_loaded).then_some(id));
        self.insert(Op::Retain, (is_owned && is_loaded && !is_unused).then_some(id));
        self.reversed.push(id);
        self.insert(Op::Retain, retained);
    }
}

fn ids(indices: impl Iterator<Item = usize>) -> Args {
    indices.map(|index| NodeId(index as u32)).collect()
}
