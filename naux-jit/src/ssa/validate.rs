//! Checks the rules of the SSA form. Debug builds do so after every pass.

use super::{BlockId, End, Flow, Graph, Node, NodeId, Op, Ty};

impl Graph {
    /// Whether control can come to the block. A pass may leave one that it has emptied.
    pub fn is_reached(&self, block: BlockId) -> bool {
        block == 0 || !self.blocks[block].predecessors.is_empty()
    }

    /// The first rule that the graph breaks.
    pub fn validate(&self) -> Result<(), String> {
        let reached = || (0..self.blocks.len()).filter(|&id| self.is_reached(id));
        let in_block = |id| move |problem: String| format!("b{id}: {problem}");
        reached().try_for_each(|id| self.check_edges(id).map_err(in_block(id)))?;
        let mut positions = vec![None; self.nodes.len()];
        for id in reached() {
            for (index, node) in
                self.blocks[id].phis.iter().chain(&self.blocks[id].nodes).enumerate()
            {
                require(
                    positions[node.index()].replace((id, index)).is_none(),
                    "a node is there twice",
                )?;
            }
        }
        let validator = Validator { graph: self, flow: Flow::of(self), positions };
        reached().try_for_each(|id| validator.check_block(id).map_err(in_block(id)))
    }

    fn check_edges(&self, id: BlockId) -> Result<(), String> {
        let block = &self.blocks[id];
        require(!matches!(block.end, End::Open), "the block has no end")?;
        require(
            block.predecessors.first().is_none_or(|&from| from < id),
            "no edge forward leads here",
        )?;
        for &from in &block.predecessors {
            require(
                self.blocks[from].successors().contains(&id),
                "a predecessor does not lead here",
            )?;
        }
        for &to in block.successors() {
            let predecessors = &self.blocks[to].predecessors;
            require(predecessors.contains(&id), "a successor does not know the block")?;
            let is_critical = block.successors().len() > 1 && predecessors.len() > 1;
            require(!is_critical, "a branch leads straight to a merge")?;
        }
        Ok(())
    }
}

fn require(holds: bool, problem: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem.into()) }
}

/// A block, and an index among its phis and nodes.
type Position = (BlockId, usize);

struct Validator<'a> {
    graph: &'a Graph,
    flow: Flow,
    positions: Vec<Option<Position>>,
}

impl Validator<'_> {
    fn check_use(&self, value: NodeId, (block, index): Position) -> Result<(), String> {
        require(self.graph[value].ty != Ty::Void, "a node without a result is used")?;
        let is_available = match self.positions[value.index()] {
            Some((home, own)) if home == block => own < index,
            Some((home, _)) => self.flow.dominates(home, block),
            None => self.graph.is_constant(value),
        };
        require(is_available, "a value does not dominate its use")
    }

    fn check_state(&self, state: usize, at: Position) -> Result<(), String> {
        let mut values = Vec::new();
        self.graph.for_each_deopt_value(state, |value| values.push(value));
        values.retain(|&value| !self.graph[value].is_sunk);
        values.into_iter().try_for_each(|value| self.check_use(value, at))
    }

    fn check_block(&self, id: BlockId) -> Result<(), String> {
        let (graph, block) = (self.graph, &self.graph.blocks[id]);
        for phi in block.phis.iter().map(|&phi| &graph[phi]) {
            require(phi.op == Op::Phi, "another node is among the phis")?;
            require(
                phi.args.len() == block.predecessors.len(),
                "a phi lacks an input, or has one too many",
            )?;
            for (&input, &from) in phi.args.iter().zip(&block.predecessors) {
                self.check_use(input, (from, usize::MAX))?;
                require(graph.tags(input).within(phi.ty.tags()), "a phi cannot hold its input")?;
            }
        }
        for (index, node) in (block.phis.len()..).zip(block.nodes.iter().map(|&id| &graph[id])) {
            self.check_node(node, (id, index))
                .map_err(|problem| format!("{:?}: {problem}", node.op))?;
        }
        let at_end = (id, usize::MAX);
        match &block.end {
            &End::Branch(test, _) => {
                require(graph[test].ty == Ty::Bool, "a branch tests what is no bool")?;
                self.check_use(test, at_end)
            }
            &End::Return(value) => self.check_use(value, at_end),
            End::Deopt(deopt) => self.check_state(deopt.state, at_end),
            End::Open | End::Jump(_) => Ok(()),
        }
    }

    fn check_node(&self, node: &Node, at: Position) -> Result<(), String> {
        node.args.iter().try_for_each(|&arg| self.check_use(arg, at))?;
        node.deopt.iter().try_for_each(|deopt| self.check_state(deopt.state, at))?;
        let all_are = |ty| node.args.iter().all(|&arg| self.graph[arg].ty == ty);
        let has_types = match node.op {
            Op::Const(..) | Op::Phi => return Err("it is among a block's nodes".into()),
            Op::Guard(_) | Op::Not | Op::Both | Op::Either => all_are(Ty::Bool),
            Op::Int(_) | Op::Checked(_) | Op::IntCompare(_) | Op::Below => all_are(Ty::Int),
            Op::Float(_) | Op::FloatCompare(_) | Op::Whole => all_are(Ty::Float),
            _ => true,
        };
        require(has_types, "an argument has the wrong type")?;
        let must_deopt = matches!(
            node.op,
            Op::Guard(_)
                | Op::Poll
                | Op::Tick
                | Op::CheckDepth
                | Op::Call { .. }
                | Op::DirectCall { .. }
        );
        require(node.deopt.is_some() || !must_deopt, "it has no deopt")
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Block, IntOp};
    use super::*;

    /// Gives `x + x` or `x`, by a branch on `x`, with the ids of the sum and the phi.
    fn diamond() -> (Graph, NodeId, NodeId) {
        let mut graph = Graph::default();
        let x = graph.add(Node::new(Op::Borrow(1), Ty::Int, &[]));
        let test = graph.add(Node::new(Op::Below, Ty::Bool, &[x, x]));
        let sum = graph.add(Node::new(Op::Int(IntOp::Add), Ty::Int, &[x, x]));
        let phi = graph.add(Node::new(Op::Phi, Ty::Int, &[sum, x]));
        let block = |from: &[BlockId], nodes: &[NodeId], end| Block {
            predecessors: from.into(),
            nodes: nodes.into(),
            end,
            ..Block::default()
        };
        graph.blocks = vec![
            block(&[], &[x, test], End::Branch(test, [1, 2])),
            block(&[0], &[sum], End::Jump(3)),
            block(&[0], &[], End::Jump(3)),
            Block { phis: vec![phi], ..block(&[1, 2], &[], End::Return(phi)) },
        ];
        (graph, sum, phi)
    }

    #[test]
    fn each_kind_of_fault_is_found() {
        assert_eq!(diamond().0.validate(), Ok(()));
        type Fault = fn(&mut Graph, NodeId, NodeId);
        let faults: [(Fault, &str); 6] = [
            (|graph, sum, _| graph.blocks[3].end = End::Return(sum), "does not dominate"),
            (|graph, _, phi| graph[phi].args.swap(0, 1), "does not dominate"),
            (|graph, _, phi| graph[phi].args.truncate(1), "lacks an input"),
            (|graph, _, phi| graph[phi].ty = Ty::Float, "cannot hold"),
            (|graph, sum, _| graph[sum].op = Op::Both, "wrong type"),
            (|graph, _, _| graph.blocks[2].end = End::Jump(1), "does not know"),
        ];
        for (plant, expected) in faults {
            let (mut graph, sum, phi) = diamond();
            plant(&mut graph, sum, phi);
            let problem = graph.validate().unwrap_err();
            assert!(problem.contains(expected), "{problem}");
        }
    }
}
