//! Blocks, edges and merges.

use naux_vm::bytecode::Reg;

use super::Builder;
use crate::feedback::Events;
use crate::liveness::Touched;
use crate::profile::Profile;
use crate::ssa::{BlockId, End, Node, NodeId, Op, Reason, StateId, Ty};

/// A jump forward whose target has not been built yet. Its block is still open.
pub(super) struct Edge {
    block: BlockId,
    registers: Vec<NodeId>,
    checkpoint: Option<StateId>,
}

pub(super) struct OpenLoop {
    header: BlockId,
    phis: Vec<(Reg, NodeId)>,
    /// In the loop of a function's tail calls, the phi of their history.
    history: Option<NodeId>,
}

impl Builder<'_> {
    /// Builds the current frame from its current instruction on.
    pub(super) fn walk(&mut self) {
        let function = self.frame.function.clone();
        let loops = function.entry_points.iter().enumerate().skip(1);
        let starts: rustc_hash::FxHashMap<_, _> =
            loops.map(|(index, own)| (own.start, index)).collect();
        let mut pc = self.frame.pc;
        while !self.is_too_large() {
            if self.block.is_none()
                || self.frame.pending.contains_key(&pc)
                || !self.frame.extent.contains(&pc)
            {
                self.jump(pc);
                let next = self.after_peeling().or_else(|| self.frame.pending.pop_first());
                let Some((target, edges)) = next else { return };
                pc = target;
                self.go_to(pc);
                self.merge(edges);
            }
            self.go_to(pc);
            if self.frame.may_speculate && !self.frame.feedback.had(Events::REACHED) {
                self.leave_to(pc, Reason::Unreached);
                continue;
            }
            if self
                .frame
                .early_returns
                .as_ref()
                .is_some_and(|inlined| !inlined.contains(pc as usize))
            {
                self.frame.given_up.extend(self.block.take());
                continue;
            }
            if let Some(&entry) = starts.get(&pc)
                && !self.start_peeling(pc, function.entry_points[entry].last)
            {
                self.open_loop(&Touched::of(&function, function.entry_points[entry]));
                self.count_run(entry);
            }
            if self.checkpoint.is_none() {
                self.checkpoint_here();
            }
            let (op, before) = (function.ops[pc as usize], self.checkpoint);
            self.instruction(&function, op);
            pc += 1;
            if self.runtime.has_had_tasks() && self.checkpoint != before && may_pause(op) {
                self.poll_after_pause(pc);
            }
        }
    }

    /// Functions may have been reloaded during the pause, so nothing may rely on them before this.
    fn poll_after_pause(&mut self, next: u32) {
        if self.block.is_none() {
            return;
        }
        self.go_to(next);
        self.checkpoint_here();
        let poll = self.checked(Op::Poll, Ty::Void, &[], Reason::Limit);
        self.graph[poll].is_pinned = true;
    }

    /// Ends the current block with a jump forward.
    pub(super) fn jump(&mut self, target: u32) {
        if self.block.is_some() && !self.frame.extent.contains(&target) {
            return self.leave_to(target, Reason::LoopEnd);
        }
        if let Some(edge) = self.take_edge() {
            self.frame.pending.entry(target).or_default().push(edge);
        }
    }

    pub(super) fn take_edge(&mut self) -> Option<Edge> {
        let block = self.block.take()?;
        Some(Edge { block, registers: self.frame.registers.clone(), checkpoint: self.checkpoint })
    }

    /// Ends the current block with a branch, and gives the blocks for true and false.
    pub(super) fn fork(&mut self, condition: NodeId) -> [Option<BlockId>; 2] {
        match self.graph.as_bool(condition) {
            Some(true) => [self.block.take(), None],
            Some(false) => [None, self.block.take()],
            None if self.graph[condition].op == Op::Not => {
                let [yes, no] = self.fork(self.graph[condition].args[0]);
                [no, yes]
            }
            None => {
                let targets = [self.new_block(), self.new_block()];
                targets
                    .iter()
                    .for_each(|&arm| self.graph.blocks[arm].entry_state = self.checkpoint);
                self.end(End::Branch(condition, targets));
                targets.map(Some)
            }
        }
    }

    /// Jumps if `condition` is `sense`, and otherwise goes on.
    pub(super) fn branch(&mut self, condition: NodeId, sense: bool, target: u32) {
        let history =
            Profile::of(&self.frame.function).sites.borrow()[self.frame.pc as usize].branch;
        let [yes, no] = self.fork(condition);
        let (taken, next) = if sense { (yes, no) } else { (no, yes) };
        if let (Some(taken), Some(next), Some(share)) = (taken, next, history.fall_through_share())
        {
            self.graph.blocks[next].share = Some(share);
            self.graph.blocks[taken].share = Some(1.0 - share);
        }
        self.block = taken;
        self.jump(target);
        self.block = next;
    }

    /// Builds both ways of a choice within one instruction, and gives the chosen value.
    pub(super) fn choose(
        &mut self,
        condition: NodeId,
        yes: impl FnOnce(&mut Self) -> NodeId,
        no: impl FnOnce(&mut Self) -> NodeId,
    ) -> NodeId {
        let ([if_true, if_false], before) = (self.fork(condition), self.checkpoint);
        let mut ends = Vec::new();
        let mut is_replayable = true;
        let mut arm = |this: &mut Self,
                       block: Option<BlockId>,
                       build: Box<dyn FnOnce(&mut Self) -> NodeId + '_>| {
            if block.is_some() {
                (this.block, this.checkpoint) = (block, before);
                let value = build(this);
                ends.extend(this.block.take().map(|block| (block, value)));
                is_replayable &= this.checkpoint.is_some();
            }
        };
        self.pinning += 1;
        arm(self, if_true, Box::new(yes));
        arm(self, if_false, Box::new(no));
        self.pinning -= 1;
        self.checkpoint = before.filter(|_| is_replayable);
        let ty = ends.iter().map(|&(_, value)| self.ty(value)).reduce(|a, b| a.join(b, false));
        let (blocks, values): (Vec<_>, Vec<_>) = ends.into_iter().unzip();
        self.join(&blocks);
        self.phi(ty.unwrap_or(Ty::ANY), &values)
    }

    /// Goes on in a new block to which all of `blocks` jump.
    pub(super) fn join(&mut self, blocks: &[BlockId]) {
        if let [] | [_] = blocks {
            self.block = blocks.first().copied();
            return;
        }
        let joined = self.new_block();
        for &block in blocks {
            self.block = Some(block);
            self.end(End::Jump(joined));
        }
        self.block = Some(joined);
    }

    /// The value that is one of `values`, by the way control came to the current block.
    pub(super) fn phi(&mut self, ty: Ty, values: &[NodeId]) -> NodeId {
        let (Some(block), [first, rest @ ..]) = (self.block, values) else {
            return self.graph.null();
        };
        if rest.iter().all(|value| value == first) {
            return *first;
        }
        let phi = self.graph.add(Node::new(Op::Phi, ty, values));
        self.graph.blocks[block].phis.push(phi);
        phi
    }

    /// The type for a merge of `values`.
    pub(super) fn common_type(&self, values: impl Iterator<Item = NodeId>) -> Ty {
        values
            .map(|value| self.ty(value))
            .reduce(|a, b| a.join(b, self.frame.may_speculate))
            .unwrap_or(Ty::ANY)
    }

    fn merge(&mut self, mut edges: Vec<Edge>) {
        if let [_] = edges[..] {
            let Edge { block, registers, checkpoint } = edges.remove(0);
            (self.block, self.frame.registers, self.checkpoint) =
                (Some(block), registers, checkpoint);
            return;
        }
        let live = self.frame.liveness().before(self.frame.pc).clone();
        let mut differing = Vec::new();
        for register in live.ones() {
            let values = || edges.iter().map(|edge| edge.registers[register]);
            let first = edges[0].registers[register];
            if values().any(|value| value != first) {
                // Casts of one value on some of the ways need no merge: the value itself will do.
                let source = self.graph.uncast(first);
                let is_one = values().all(|value| self.graph.uncast(value) == source);
                let ty = self.common_type(values());
                if is_one && (self.ty(source) == ty || ty.may_be_counted()) {
                    edges.iter_mut().for_each(|edge| edge.registers[register] = source);
                } else {
                    differing.push((register, ty, Vec::new()));
                }
            }
        }
        let blocks: Vec<_> = edges.iter().map(|edge| edge.block).collect();
        for edge in edges {
            (self.block, self.frame.registers, self.checkpoint) =
                (Some(edge.block), edge.registers, edge.checkpoint);
            for (register, ty, values) in &mut differing {
                values.push(self.convert(self.frame.registers[*register], *ty));
            }
        }
        self.join(&blocks);
        self.checkpoint = None;
        for (register, ty, values) in differing {
            self.frame.registers[register] = self.phi(ty, &values);
        }
    }

    /// `value` in a form that a phi of type `ty` can take, just before the current instruction.
    fn convert(&mut self, value: NodeId, ty: Ty) -> NodeId {
        if ty.holds(self.ty(value)) {
            return value;
        }
        if self.checkpoint.is_none() {
            self.checkpoint_here();
        }
        self.checked(Op::Cast, ty, &[value], Reason::Type)
    }

    pub(super) fn open_loop(&mut self, touched: &Touched) {
        let start = self.frame.pc;
        let live = self.frame.liveness().before(start).clone();
        self.checkpoint_here();
        let is_touched =
            |&r: &usize| r > 0 && (touched.read.contains(r) || touched.written.contains(r));
        for register in live.ones().filter(is_touched) {
            let (value, seen) = (self.frame.registers[register], self.seen_in(register));
            if matches!(self.ty(value), Ty::Tagged(_)) {
                self.narrow(value, self.expected(seen));
            }
        }
        let mut inputs = Vec::new();
        for register in live.intersection(&touched.written) {
            let value = self.frame.registers[register];
            let needed = self.lessons.loop_types.get(&(self.frame.path, start, register as Reg));
            let ty = needed.map_or(self.ty(value), |needed| {
                needed.join(self.ty(value), self.frame.may_speculate)
            });
            inputs.push((register as Reg, ty, self.convert(value, ty)));
        }
        let (entry_state, header) = (self.state_before(start), self.new_block());
        self.end(End::Jump(header));
        self.block = Some(header);
        self.graph.blocks[header].entry_state = Some(entry_state);
        self.graph.blocks[header].is_long =
            Profile::of(&self.frame.function).sites.borrow()[start as usize].is_long;
        let mut phis = Vec::new();
        for (register, ty, input) in inputs {
            let phi = self.graph.add(Node::new(Op::Phi, ty, &[input]));
            self.graph.blocks[header].phis.push(phi);
            self.set(register, phi);
            phis.push((register, phi));
        }
        let history = self.frame.tail_calls.as_mut().filter(|_| start == 0).map(|calls| {
            calls.history = self.graph.add(Node::new(Op::Phi, Ty::Int, &[calls.history]));
            self.graph.blocks[header].phis.push(calls.history);
            calls.history
        });
        self.frame.open_loops.insert(start, OpenLoop { header, phis, history });
        self.checkpoint_here();
        self.checked(Op::Poll, Ty::Void, &[], Reason::Limit);
    }

    /// Ends the current block with a jump back to the loop at `start`.
    pub(super) fn close_loop(&mut self, start: u32) {
        if self.end_peeled(start) {
            return;
        }
        let Some(OpenLoop { header, phis, history }) = self.frame.open_loops.get(&start) else {
            return self.leave_to(self.frame.pc, Reason::LoopEnd);
        };
        let (header, phis) = (*header, phis.clone());
        if let (Some(phi), Some(calls)) = (*history, &self.frame.tail_calls) {
            self.graph[phi].args.push(calls.history);
        }
        self.consume_fuel();
        self.go_to(start);
        if self.checkpoint.is_none() {
            self.checkpoint_here();
        }
        for (register, phi) in phis {
            let (mut value, ty) = (self.register(register), self.ty(phi));
            if !ty.holds(self.ty(value)) {
                value = self.narrow(value, self.expected(self.seen_in(register.into())));
            }
            let needed = ty.join(self.ty(value), self.frame.may_speculate);
            if needed == Ty::Num && self.ty(value) == Ty::Float && self.ask_to_peel(start) {
                self.has_widened = true;
            }
            if needed != ty {
                let known = self
                    .lessons
                    .loop_types
                    .entry((self.frame.path, start, register))
                    .or_insert(needed);
                *known = known.join(needed, self.frame.may_speculate);
                self.has_widened = true;
            }
            let value = self.convert(value, ty);
            self.graph[phi].args.push(value);
        }
        self.end(End::Jump(header));
    }

    /// Counts a loop iteration or call, if work is metered.
    pub(super) fn consume_fuel(&mut self) {
        if self.runtime.meter.is_metered() {
            self.checked(Op::Tick, Ty::Void, &[], Reason::Limit);
        }
    }
}

fn may_pause(op: naux_vm::bytecode::Op) -> bool {
    use naux_vm::bytecode::Op::{Call, CallBuiltin, Emit};
    use naux_vm::runtime::Action;
    use naux_vm::runtime::builtins::Effects;
    match op {
        Call { .. } | Emit { action: Action::Ask | Action::Fetch, .. } => true,
        CallBuiltin { builtin, .. } => matches!(builtin.effects, Effects::Calls | Effects::Walks),
        _ => false,
    }
}
