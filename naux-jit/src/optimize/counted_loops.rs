//! Checks a loop that counts from one bound to another once, in front of it, instead of each iteration.
//!
//! The guards in front are speculations: that the bounds are small, so that range analysis can drop
//! overflow checks; that every index the counter will make is in range; and that the loop is short
//! enough not to need a poll of its own.

use naux_ir::number::{Arithmetic, Comparison};

use crate::ssa::{BlockId, Deopt, End, Flow, Graph, Loop, Node, NodeId, Op, Reason, Ty};

/// Sums and products of two numbers of this size cannot overflow.
const SMALL: i64 = 1 << 30;
/// So many iterations of so many nodes take some tens of milliseconds at most.
const MOST_UNPOLLED_ITERATIONS: i64 = 1 << 21;
/// An iteration with an index that does not follow the counter may wait for main memory.
const MOST_SCATTERED_ITERATIONS: i64 = 1 << 18;
const MOST_UNPOLLED_NODES: usize = 64;
/// Loops whose test passed less often than this are too short for guards in front to pay.
const LONG_RUNNING: f32 = 0.9;

pub(super) fn run(graph: &mut Graph, flow: &Flow) {
    for each in &flow.loops {
        let homes = graph.homes();
        if let Some(mut counted) = Counted::find(graph, flow, each, &homes) {
            counted.rewrite();
        }
    }
}

struct Counted<'a> {
    graph: &'a mut Graph,
    flow: &'a Flow,
    each: &'a Loop,
    homes: &'a [BlockId],
    /// The block that each iteration starts with once the test has passed.
    body: BlockId,
    poll: NodeId,
    counter: NodeId,
    step: Option<NodeId>,
    /// The counter lies between these in the body, each plus its constant.
    low: (NodeId, i64),
    high: (NodeId, i64),
}

impl<'a> Counted<'a> {
    fn find(
        graph: &'a mut Graph,
        flow: &'a Flow,
        each: &'a Loop,
        homes: &'a [BlockId],
    ) -> Option<Self> {
        let header = &graph.blocks[each.header];
        let End::Branch(test, [body, out]) = header.end else { return None };
        let (Op::IntCompare(op), &[counter, end]) = (graph[test].op, &graph[test].args[..]) else {
            return None;
        };
        let is_fixed =
            |id: NodeId| !each.blocks.contains(homes.get(id.index()).copied().unwrap_or(0));
        let poll =
            *header.nodes.iter().find(|&&id| graph[id].op == Op::Poll && !graph[id].is_pinned)?;
        let is_long = graph.blocks[body].share? >= LONG_RUNNING && !each.blocks.contains(out);
        let (&[first, next, ref others @ ..], true) =
            (&graph[counter].args[..], header.phis.contains(&counter))
        else {
            return None;
        };
        let (Some(change), &[from, step]) = (graph[next].op.arithmetic(), &graph[next].args[..])
        else {
            return None;
        };
        if !(is_long
            && from == counter
            && is_fixed(end)
            && is_fixed(step)
            && others.iter().all(|&other| other == next))
        {
            return None;
        }
        let constant = graph.as_int(step);
        let goes_up = match change {
            Arithmetic::Add => constant.is_none_or(|step| step > 0),
            Arithmetic::Sub if constant.is_none_or(|step| step > 0) => false,
            _ => return None,
        };
        let (low, high) = match (op, goes_up) {
            _ if constant == Some(0) => return None,
            (Comparison::Lt | Comparison::Le, true) => {
                ((first, 0), (end, -i64::from(op == Comparison::Lt)))
            }
            (Comparison::Gt | Comparison::Ge, false) => {
                ((end, i64::from(op == Comparison::Gt)), (first, 0))
            }
            _ => return None,
        };
        // A counter that wraps stays between its bounds only if its step is small too.
        let wraps = matches!(graph[next].op, Op::Int(_));
        let step = constant.is_none_or(|step| wraps && step >= SMALL).then_some(step);
        Some(Self { graph, flow, each, homes, body, poll, counter, step, low, high })
    }

    fn is_fixed(&self, id: NodeId) -> bool {
        !self.each.blocks.contains(self.homes.get(id.index()).copied().unwrap_or(0))
    }

    fn in_front(&mut self, op: Op, ty: Ty, args: &[NodeId], deopt: Option<Deopt>) -> NodeId {
        self.graph.append(self.each.entry, Node { deopt, ..Node::new(op, ty, args) })
    }

    /// Only for numbers that are small unless the loop is empty.
    fn arithmetic(&mut self, op: Arithmetic, left: NodeId, right: NodeId) -> NodeId {
        self.in_front(Op::Checked(op), Ty::Int, &[left, right], None)
    }

    /// Guards in front of the loop, and blames a failure on the site of `like`.
    fn guard(&mut self, condition: NodeId, like: NodeId, reason: Reason) {
        let state = self.graph.blocks[self.each.header].entry_state;
        let deopt = self.graph[like].deopt.clone().zip(state).map(|(deopt, state)| Deopt {
            state,
            reason,
            is_hoisted: true,
            ..deopt
        });
        assert!(deopt.is_some(), "later passes rely on the guard");
        self.in_front(Op::Guard(true), Ty::Void, &[condition], deopt);
    }

    fn guard_comparison(
        &mut self,
        value: NodeId,
        op: Comparison,
        bound: i64,
        like: NodeId,
        reason: Reason,
    ) {
        let bound = self.graph.int(bound);
        let holds = self.in_front(Op::IntCompare(op), Ty::Bool, &[value, bound], None);
        self.guard(holds, like, reason);
    }

    fn guard_small(&mut self, value: NodeId, like: NodeId) {
        self.guard_comparison(value, Comparison::Gt, -SMALL, like, Reason::Bounds);
        self.guard_comparison(value, Comparison::Lt, SMALL, like, Reason::Bounds);
    }

    /// The number that does not change, if the node is the counter plus, minus or times one.
    fn partner(&self, id: NodeId) -> Option<(Arithmetic, NodeId)> {
        let node = &self.graph[id];
        match (node.op.arithmetic(), &node.args[..]) {
            (Some(op @ (Arithmetic::Add | Arithmetic::Sub | Arithmetic::Mul)), &[left, right]) => {
                let other = if left == self.counter { right } else { left };
                let fits = left == self.counter || right == self.counter && op != Arithmetic::Sub;
                (fits && !node.is_pinned && self.is_fixed(other)).then_some((op, other))
            }
            _ => None,
        }
    }

    fn rewrite(&mut self) {
        let first = self.graph[self.counter].args[0];
        let sides = [(self.low, Comparison::Gt, -SMALL), (self.high, Comparison::Lt, SMALL)];
        let [low, high] = sides.map(|((bound, plus), op, limit)| {
            // A counter may start far beyond its end, as `n * n` does in a sieve. It then never runs.
            match bound == first && plus == 0 {
                true => self.guard_comparison(bound, op, limit, self.poll, Reason::Bounds),
                false => self.guard_small(bound, self.poll),
            }
            let plus = self.graph.int(plus);
            self.arithmetic(Arithmetic::Add, bound, plus)
        });
        if let Some(step) = self.step {
            self.guard_comparison(step, Comparison::Gt, 0, self.poll, Reason::Bounds);
            self.guard_comparison(step, Comparison::Lt, SMALL, self.poll, Reason::Bounds);
        }
        let is_empty = self.in_front(Op::IntCompare(Comparison::Gt), Ty::Bool, &[low, high], None);
        let (mut size, mut is_scattered) = (0, false);
        let (flow, body) = (self.flow, self.body);
        for block in self.each.blocks.ones().filter(|&block| flow.dominates(body, block)) {
            let mut nodes = std::mem::take(&mut self.graph.blocks[block].nodes);
            nodes.retain(|&id| {
                if let Some((_, partner)) = self.partner(id)
                    && self.graph[id].deopt.is_some()
                {
                    self.guard_small(partner, id);
                }
                !self.check_index_in_front(id, [low, high], is_empty)
            });
            size += nodes.len();
            let reason = |&id: &NodeId| Some(self.graph[id].deopt.as_ref()?.reason);
            is_scattered |= nodes.iter().any(|id| reason(id) == Some(Reason::Range));
            self.graph.blocks[block].nodes = nodes;
        }
        let depth = self.flow.depth[self.each.header];
        let is_innermost = self.each.blocks.ones().all(|block| self.flow.depth[block] == depth);
        let is_flat = is_innermost && !self.each.calls && size <= MOST_UNPOLLED_NODES;
        if is_flat && !self.graph.blocks[self.each.header].is_long {
            let span = self.arithmetic(Arithmetic::Sub, high, low);
            self.guard_comparison(
                span,
                Comparison::Lt,
                if is_scattered { MOST_SCATTERED_ITERATIONS } else { MOST_UNPOLLED_ITERATIONS },
                self.poll,
                Reason::LongLoop,
            );
            // One poll for the whole loop.
            let (entry, header, poll) = (self.each.entry, self.each.header, self.poll);
            let state = self.graph.blocks[header].entry_state;
            self.graph.blocks[header].nodes.retain(|&id| id != poll);
            self.graph.blocks[entry].nodes.push(poll);
            self.graph[poll]
                .deopt
                .iter_mut()
                .zip(state)
                .for_each(|(deopt, state)| deopt.state = state);
        }
    }

    /// If the node checks an index that moves with the counter, checks both its ends instead.
    fn check_index_in_front(
        &mut self,
        id: NodeId,
        mut ends: [NodeId; 2],
        is_empty: NodeId,
    ) -> bool {
        let guard = &self.graph[id];
        if guard.op != Op::Guard(true)
            || guard.is_pinned
            || self.graph[guard.args[0]].op != Op::Below
        {
            return false;
        }
        let [index, len] = self.graph[guard.args[0]].args[..] else { return false };
        let partner = self.partner(index);
        if !self.is_fixed(len) || index != self.counter && partner.is_none() {
            return false;
        }
        if !matches!(self.graph[len].op, Op::Header { .. }) {
            self.guard_comparison(len, Comparison::Ge, 0, id, Reason::Range);
        }
        if let Some((op, partner)) = partner {
            self.guard_small(partner, if self.graph[index].deopt.is_some() { index } else { id });
            ends = ends.map(|end| self.arithmetic(op, end, partner));
        }
        for end in ends {
            let is_within = self.in_front(Op::Below, Ty::Bool, &[end, len], None);
            let is_fine = self.in_front(Op::Either, Ty::Bool, &[is_within, is_empty], None);
            self.guard(is_fine, id, Reason::Range);
        }
        true
    }
}
