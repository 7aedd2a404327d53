//! Branches and guards. A branch within the loop becomes a mask; one that leaves it, a check.

use naux_ir::number::Comparison;

use super::Vectorizer;
use super::values::Value;
use crate::ssa::kernel::{Check, LaneId};
use crate::ssa::{BlockId, End, NodeId, Op, Ty};

const MOST_PATHS: usize = 8;

/// The ways to a block, each as the answers of the branches on it. Without a way, it never runs.
#[derive(Clone, Default)]
pub(super) struct Predicate(Vec<Vec<(NodeId, bool)>>);

impl Predicate {
    pub fn always() -> Self {
        Self(vec![Vec::new()])
    }

    pub fn is_always(&self) -> bool {
        self.0.iter().any(Vec::is_empty)
    }

    fn and(&self, condition: NodeId, answer: bool) -> Self {
        Self(self.0.iter().map(|path| [&path[..], &[(condition, answer)]].concat()).collect())
    }

    /// Two ways that part only at their last branch become one.
    fn or(mut self, other: &Self) -> Self {
        for mut path in other.0.iter().cloned() {
            while let Some((&(condition, answer), before)) = path.split_last() {
                let sibling = [before, &[(condition, !answer)]].concat();
                let Some(index) = self.0.iter().position(|own| *own == sibling) else { break };
                self.0.remove(index);
                path.pop();
            }
            self.0.push(path);
        }
        self
    }
}

impl Vectorizer<'_> {
    pub(super) fn block(&mut self, id: BlockId) -> Option<()> {
        let block = self.graph.blocks[id].clone();
        if id != self.each.header {
            let ways = block.predecessors.iter().filter_map(|&from| self.edges.get(&(from, id)));
            self.predicate = ways.fold(Predicate::default(), Predicate::or);
            match self.predicate.0.len() {
                0 => return Some(()),
                1..=MOST_PATHS => {}
                _ => return None,
            }
            for &phi in &block.phis {
                let value = self.merge(id, phi)?;
                self.values.insert(phi, value);
            }
        }
        for &node in &block.nodes {
            let value = self.node(node)?;
            self.values.insert(node, value);
        }
        match block.end {
            End::Jump(to) => _ = self.edges.insert((id, to), self.predicate.clone()),
            End::Branch(condition, arms) => self.branch(id, condition, arms)?,
            End::Open | End::Return(_) | End::Deopt(_) => return None,
        }
        Some(())
    }

    fn branch(&mut self, from: BlockId, condition: NodeId, [yes, no]: [BlockId; 2]) -> Option<()> {
        let is_avoided = |arm| {
            !self.each.blocks.contains(arm) || self.avoids_rare && self.each.rare.contains(arm)
        };
        let constant = self.uniform(condition).and_then(|scalar| self.graph.as_bool(scalar));
        let only_answer = match (is_avoided(yes), is_avoided(no)) {
            (true, true) => return None,
            (false, false) => constant,
            (_, avoids_no) => Some(avoids_no),
        };
        if let Some(answer) = only_answer {
            self.edges.insert((from, if answer { yes } else { no }), self.predicate.clone());
            return self.require(condition, answer);
        }
        for (arm, answer) in [(yes, true), (no, false)] {
            self.edges.insert((from, arm), self.predicate.and(condition, answer));
        }
        Some(())
    }

    /// The inputs of a phi that iterations of the kernel can bring, each with its predicate.
    pub(super) fn live_inputs(&self, block: BlockId, phi: NodeId) -> Vec<(Predicate, NodeId)> {
        let inputs = self.graph.blocks[block].predecessors.iter().zip(&self.graph[phi].args);
        let live = |(&from, &input)| Some((self.edges.get(&(from, block))?.clone(), input));
        inputs.filter_map(live).collect()
    }

    fn merge(&mut self, block: BlockId, phi: NodeId) -> Option<Value> {
        let inputs = self.live_inputs(block, phi);
        if self.is_update(phi) {
            return self.merge_updates(phi, &inputs);
        }
        let ((_, last), others) = inputs.split_last()?;
        if others.is_empty() {
            return Some(self.value(*last));
        }
        let (mut merged, ty) = self.lanes(*last)?;
        for (predicate, input) in others {
            let (lanes, _) = self.lanes(*input).filter(|&(_, own)| own == ty)?;
            let mask = self.mask(predicate)?;
            merged = self.select(mask, lanes, merged);
        }
        Some(Value::Lanes(merged, ty))
    }

    /// The predicate of the current block, if the bool has that answer too.
    pub(super) fn where_also(&self, condition: NodeId, answer: bool) -> Predicate {
        self.predicate.and(condition, answer)
    }

    pub(super) fn mask(&mut self, predicate: &Predicate) -> Option<LaneId> {
        let mut ways = Vec::new();
        for path in &predicate.0 {
            let mut answers = Vec::new();
            for &(condition, answer) in path {
                let (mask, _) = self.lanes(condition).filter(|&(_, ty)| ty == Ty::Bool)?;
                answers.push(if answer { mask } else { self.apply(Op::Not, &[mask]) });
            }
            ways.push(answers.into_iter().reduce(|all, next| self.apply(Op::Both, &[all, next]))?);
        }
        ways.into_iter().reduce(|any, next| self.apply(Op::Either, &[any, next]))
    }

    /// Leaves to the loop any iteration for which the predicate holds.
    pub(super) fn forbid(&mut self, predicate: &Predicate) -> Option<()> {
        let mask = self.mask(predicate)?;
        self.check(Check::IsFalse(mask));
        Some(())
    }

    /// Leaves to the loop any iteration that comes here with another answer.
    ///
    /// A check comes after the loads of its chunk. So what keeps an index in range, an ordering of a
    /// moving integer and a fixed one, must become a limit of the count instead.
    pub(super) fn require(&mut self, condition: NodeId, answer: bool) -> Option<()> {
        if let Some(scalar) = self.uniform(condition) {
            return self.guard(scalar, answer).map(drop);
        }
        let node = &self.graph[condition];
        let sides: Vec<_> = node.args.iter().map(|&arg| self.value(arg)).collect();
        match (node.op, &sides[..]) {
            (Op::Below, &[Value::Affine(index), Value::Uniform(end)]) if answer => {
                let zero = self.graph.int(0);
                self.limit_while(index, Comparison::Ge, zero)?;
                self.limit_while(index, Comparison::Lt, end)
            }
            (Op::IntCompare(op), &[Value::Affine(value), Value::Uniform(bound)])
                if let Some(op) = ordering(op, answer) =>
            {
                self.limit_while(value, op, bound)
            }
            (Op::IntCompare(op), &[Value::Uniform(bound), Value::Affine(value)])
                if let Some(op) = ordering(op, answer) =>
            {
                self.limit_while(value, op.mirrored(), bound)
            }
            _ => self.forbid(&self.where_also(condition, !answer)),
        }
    }
}

/// The ordering that holds when `op` gives the answer.
fn ordering(op: Comparison, answer: bool) -> Option<Comparison> {
    Some(op.given(answer)).filter(|op| !matches!(op, Comparison::Eq | Comparison::Ne))
}
