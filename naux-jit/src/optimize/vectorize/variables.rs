//! The values that one iteration hands to the next.

use naux_ir::number::Arithmetic;

use super::Vectorizer;
use super::control::Predicate;
use super::values::{Affine, LARGEST_CONSTANT, Value};
use crate::ssa::kernel::{Carried, Kernel, LaneId, Update};
use crate::ssa::{FloatOp, IntOp, Node, NodeId, Op, Ty};

/// A sum that starts with so many bits, and gains so many in each iteration, cannot overflow.
const SUM_BITS: u32 = 62;
const TERM_BITS: u32 = SUM_BITS - Kernel::COUNT_BITS - MOST_TERMS.ilog2();
const MOST_TERMS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// It moves by a constant step.
    Induction(i64),
    Sum,
    OrderedSum,
    /// Few iterations change it, as with the greatest item so far. Those are left to the loop.
    Steady,
    /// No iteration reads it.
    Last,
}

pub(super) struct Variable {
    phi: NodeId,
    /// Its value at the end of an iteration, which is that at the kernel's start.
    next: NodeId,
    role: Role,
    /// The nodes by which a sum or a steady variable gets from `phi` to `next`.
    updates: Vec<NodeId>,
    home: Option<NodeId>,
}

impl Vectorizer<'_> {
    pub(super) fn classify_variables(&mut self) -> Option<()> {
        let mut phis = self.graph.blocks[self.each.header].phis.clone();
        phis.sort_by_key(|&phi| phi != self.counting.counter);
        for (index, phi) in phis.into_iter().enumerate() {
            let next = self.graph[phi].args[1];
            let (role, updates) = self.role(phi, next);
            let value = match role {
                Role::Induction(step) => Value::Affine(Affine { root: next, offset: 0, step }),
                Role::Sum | Role::OrderedSum => Value::Partial(index, None),
                Role::Steady => Value::Uniform(next),
                Role::Last => Value::Opaque,
            };
            self.values.insert(phi, value);
            self.variables.push(Variable { phi, next, role, updates, home: None });
        }
        matches!(self.variables[0].role, Role::Induction(_)).then_some(())
    }

    fn role(&self, phi: NodeId, next: NodeId) -> (Role, Vec<NodeId>) {
        let (node, ty) = (&self.graph[next], self.graph[phi].ty);
        let step = node.args.get(1).and_then(|&step| self.graph.as_int(step));
        let step = step.filter(|step| (1..=LARGEST_CONSTANT).contains(&step.unsigned_abs()));
        match (node.op.arithmetic(), step) {
            (Some(Arithmetic::Add), Some(step)) if node.args[0] == phi => {
                return (Role::Induction(step), Vec::new());
            }
            (Some(Arithmetic::Sub), Some(step)) if node.args[0] == phi => {
                return (Role::Induction(-step), Vec::new());
            }
            _ => {}
        }
        let sum = if ty == Ty::Int { Role::Sum } else { Role::OrderedSum };
        let mut found = [sum, Role::Steady].into_iter().filter_map(|role| {
            let updates = self.updates(phi, role);
            (next == phi && role == Role::Steady || updates.contains(&next))
                .then_some((role, updates))
        });
        found.next().unwrap_or((Role::Last, Vec::new()))
    }

    /// The nodes that hold a newer state of the variable, if it has that role.
    fn updates(&self, phi: NodeId, role: Role) -> Vec<NodeId> {
        let mut states = vec![phi];
        for index in self.each.blocks.ones() {
            let block = &self.graph.blocks[index];
            let merges = if index == self.each.header { &[][..] } else { &block.phis };
            for &id in merges.iter().chain(&block.nodes) {
                let node = &self.graph[id];
                let choices = &node.args[usize::from(node.op == Op::Select)..];
                let count = choices.iter().filter(|arg| states.contains(arg)).count();
                let is_update = match (role, node.op, node.op.arithmetic()) {
                    (Role::Steady, Op::Select | Op::Phi, _) => count > 0,
                    (Role::Sum, Op::Select | Op::Phi, _) => count == choices.len(),
                    (Role::Sum, _, Some(Arithmetic::Add)) => count == 1,
                    (Role::Sum, _, Some(Arithmetic::Sub)) => {
                        count == 1 && states.contains(&choices[0])
                    }
                    (Role::OrderedSum, Op::ToFloat | Op::Float(FloatOp::Add), _) => count == 1,
                    (Role::OrderedSum, Op::NumResult, _) => states.contains(&choices[0]),
                    _ => false,
                };
                states.extend(is_update.then_some(id));
            }
        }
        // Only those on the way to the next iteration count.
        let mut needed = vec![self.graph[phi].args[1]];
        for &id in states[1..].iter().rev() {
            if needed.contains(&id) {
                needed.extend(&self.graph[id].args);
            }
        }
        states.into_iter().skip(1).filter(|id| needed.contains(id)).collect()
    }

    fn updated_by(&self, id: NodeId) -> Option<usize> {
        self.variables.iter().position(|variable| variable.updates.contains(&id))
    }

    pub(super) fn is_update(&self, id: NodeId) -> bool {
        self.updated_by(id).is_some()
    }

    pub(super) fn is_float_sum(&self, id: NodeId) -> bool {
        matches!(self.value(id), Value::Partial(index, _) if self.variables[index].role == Role::OrderedSum)
    }

    /// What a state of the variable with this number has gained in its iteration.
    fn gain(&self, index: usize, state: NodeId) -> Option<Option<LaneId>> {
        match self.value(state) {
            Value::Partial(own, gain) if own == index => Some(gain),
            _ => None,
        }
    }

    pub(super) fn update(&mut self, id: NodeId, node: &Node) -> Option<Value> {
        let index = self.updated_by(id)?;
        let (state, term) = match node.args[..] {
            [condition, yes, no] if node.op == Op::Select => {
                let inputs = [(true, yes), (false, no)];
                let inputs =
                    inputs.map(|(answer, input)| (self.where_also(condition, answer), input));
                return self.merge_updates(id, &inputs);
            }
            [left, right] if self.gain(index, left).is_some() => (left, right),
            [left, right] => (right, left),
            // The kernel starts only with a float, so the form of the sum is known.
            _ => return Some(self.value(node.args[0])),
        };
        let (gain, (term, _)) = (self.gain(index, state)?, self.lanes(term)?);
        if self.variables[index].role == Role::OrderedSum {
            let is_only_term = gain.is_none() && self.predicate.is_always();
            return is_only_term.then_some(Value::Partial(index, Some(term)));
        }
        if matches!(node.op, Op::Checked(_)) {
            let Variable { next, ref updates, .. } = self.variables[index];
            let terms = updates.iter().filter_map(|&id| self.graph[id].op.arithmetic());
            let is_checked = |&id: &NodeId| !matches!(self.graph[id].op, Op::Int(_));
            (terms.count() <= MOST_TERMS && updates.iter().all(is_checked)).then_some(())?;
            self.bound_scalar(next, SUM_BITS)?;
            self.bound_lanes(term, TERM_BITS)?;
        }
        let gain = match (node.op.arithmetic()?, gain) {
            (Arithmetic::Add, None) => term,
            (op, gain) => {
                let before = gain.unwrap_or_else(|| self.splat_int(0));
                let op = if op == Arithmetic::Add { IntOp::Add } else { IntOp::Sub };
                self.wrapping(op, &[before, term])?
            }
        };
        Some(Value::Partial(index, Some(gain)))
    }

    pub(super) fn merge_updates(
        &mut self,
        id: NodeId,
        inputs: &[(Predicate, NodeId)],
    ) -> Option<Value> {
        let index = self.updated_by(id)?;
        if self.variables[index].role == Role::Steady {
            let kept = self.value(self.variables[index].phi);
            for (predicate, input) in inputs {
                if self.value(*input) != kept {
                    self.forbid(predicate)?;
                }
            }
            return Some(kept);
        }
        let ((_, last), others) = inputs.split_last()?;
        let mut merged = self.gain(index, *last)?;
        for (predicate, input) in others {
            let (zero, mask) = (self.splat_int(0), self.mask(predicate)?);
            let gain = self.gain(index, *input)?;
            merged = Some(self.select(mask, gain.unwrap_or(zero), merged.unwrap_or(zero)));
        }
        Some(Value::Partial(index, merged))
    }

    /// Notes that each iteration ends with the store's value at a fixed place.
    pub(super) fn set_home(&mut self, store: NodeId, value: NodeId) -> Option<()> {
        let mut homes = self.variables.iter().filter_map(|variable| variable.home);
        let is_plain = self.is_unconditional
            && matches!(self.graph[value].ty, Ty::Int | Ty::Float)
            && homes.all(|home| !self.graph[home].op.writes().meets(self.graph[store].op.writes()));
        let is_free = |variable: &&mut Variable| variable.next == value && variable.home.is_none();
        self.variables.iter_mut().find(is_free).filter(|_| is_plain)?.home = Some(store);
        Some(())
    }

    /// Tells the kernel what it changes, and gives the phis of those variables.
    pub(super) fn carry_variables(&mut self) -> Option<Vec<NodeId>> {
        let mut carriers = Vec::new();
        for index in 0..self.variables.len() {
            let Variable { phi, next, role, home, .. } = self.variables[index];
            let ty = self.graph[next].ty;
            let update = match role {
                // Two variables may share an update, which then keeps only one of them.
                Role::Steady if self.value(next) != self.value(phi) => return None,
                Role::Steady => continue,
                Role::Induction(step) => Update::Step(step),
                Role::Sum => match self.gain(index, next)? {
                    Some(gain) => Update::Sum(gain),
                    None => continue,
                },
                Role::OrderedSum => {
                    self.checked_float(next)?;
                    Update::OrderedSum(self.gain(index, next)??)
                }
                Role::Last if !self.inside.contains(next.index()) => continue,
                Role::Last => {
                    let is_number = |&(_, own): &(LaneId, Ty)| own == ty && ty != Ty::Bool;
                    Update::Last(self.lanes(next).filter(is_number)?.0)
                }
            };
            self.kernel.carried.push(Carried { before: next, update, home });
            carriers.push(phi);
        }
        Some(carriers)
    }
}
