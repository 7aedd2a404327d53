//! What each node of the loop is across the iterations of a kernel.

use naux_ir::Scalar;
use naux_ir::number::{Arithmetic, Bitwise};
use naux_vm::value::Tag;

use super::Vectorizer;
use super::prologue::{INDEX_BITS, bits_of};
use crate::ssa::kernel::{Check, Kernel, LaneId, Lanes};
use crate::ssa::{FloatOp, IntOp, Node, NodeId, Op, Ty};

/// Of steps, offsets and factors. Larger ones are left to lanes.
pub(super) const LARGEST_CONSTANT: u64 = 1 << 12;
/// Two such integers have a sum and a difference.
const ADDEND_BITS: u32 = 63;
const FACTOR_BITS: u32 = 32;
/// What the lowering can convert to a float.
const CONVERTIBLE_BITS: u32 = 52;

/// `root + offset + step * iteration`, which wraps. The step is not zero.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Affine {
    pub root: NodeId,
    pub offset: i64,
    pub step: i64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Value {
    /// The same in all iterations.
    Uniform(NodeId),
    Affine(Affine),
    /// Of integers, floats or bools.
    Lanes(LaneId, Ty),
    /// The variable with this number, plus what the iteration has added to it so far.
    Partial(usize, Option<LaneId>),
    /// Nothing may use it.
    Opaque,
}

impl Vectorizer<'_> {
    pub(super) fn value(&self, id: NodeId) -> Value {
        match self.inside.contains(id.index()) {
            true => self.values.get(&id).copied().unwrap_or(Value::Opaque),
            false => Value::Uniform(id),
        }
    }

    pub(super) fn uniform(&self, id: NodeId) -> Option<NodeId> {
        if let Value::Uniform(scalar) = self.value(id) { Some(scalar) } else { None }
    }

    pub(super) fn add_lanes(&mut self, lanes: Lanes) -> LaneId {
        self.kernel.lanes.iter().position(|known| *known == lanes).unwrap_or_else(|| {
            self.kernel.lanes.push(lanes);
            self.kernel.lanes.len() - 1
        })
    }

    pub(super) fn apply(&mut self, op: Op, args: &[LaneId]) -> LaneId {
        self.add_lanes(Lanes::Apply(op, args.into()))
    }

    pub(super) fn splat_int(&mut self, int: i64) -> LaneId {
        let constant = self.graph.int(int);
        self.add_lanes(Lanes::Splat(constant))
    }

    /// The value in lanes, with the type that it has in all of them.
    pub(super) fn lanes(&mut self, id: NodeId) -> Option<(LaneId, Ty)> {
        match self.value(id) {
            Value::Uniform(mut scalar) => {
                if self.graph[scalar].ty == Ty::Num {
                    scalar = self.checked_float(scalar)?;
                }
                let ty = self.graph[scalar].ty;
                matches!(ty, Ty::Int | Ty::Float | Ty::Bool)
                    .then(|| (self.add_lanes(Lanes::Splat(scalar)), ty))
            }
            Value::Affine(value) => {
                let start = self.start_of(value);
                Some((self.add_lanes(Lanes::Ramp { start, step: value.step }), Ty::Int))
            }
            Value::Lanes(lanes, ty) => Some((lanes, ty)),
            Value::Partial(..) | Value::Opaque => None,
        }
    }

    /// A number that may be an integer, with the guard that it is not.
    pub(super) fn checked_float(&mut self, number: NodeId) -> Option<NodeId> {
        let is_float = self.scalar(Op::HasTag(Ty::Float.tags()), Ty::Bool, &[number]);
        self.guard(is_float, true)?;
        Some(self.scalar(Op::ToFloat, Ty::Float, &[number]))
    }

    pub(super) fn check(&mut self, check: Check) {
        if !self.kernel.checks.contains(&check) {
            self.kernel.checks.push(check);
        }
    }

    fn bits_of_lanes(&self, id: LaneId) -> u32 {
        let own = match self.kernel.lanes[id] {
            Lanes::Splat(scalar) => self.bits_of_scalar(scalar),
            Lanes::Ramp { start, step } => self.bits_of_scalar(start).max(drift_bits(step)) + 1,
            Lanes::Load(stream) if stream.scalar != Scalar::I64 => {
                8 * stream.item_size() as u32 + 1
            }
            Lanes::Load(_) | Lanes::Apply(..) => i64::BITS,
        };
        self.lane_bits.get(&id).map_or(own, |&known| known.min(own))
    }

    /// Checks that the integers need at most so many bits, in the prologue if it can.
    pub(super) fn bound_lanes(&mut self, id: LaneId, bits: u32) -> Option<()> {
        match self.kernel.lanes[id] {
            _ if self.bits_of_lanes(id) <= bits => {}
            Lanes::Splat(scalar) => self.bound_scalar(scalar, bits)?,
            Lanes::Ramp { start, step } if drift_bits(step) < bits => {
                self.bound_scalar(start, bits - 1)?
            }
            _ => {
                self.check(Check::Fits(id, bits));
                self.lane_bits.insert(id, bits);
            }
        }
        Some(())
    }

    pub(super) fn node(&mut self, id: NodeId) -> Option<Value> {
        let node = self.graph[id].clone();
        // What a branch makes safe cannot run for the iterations that do not take it.
        if (node.is_pinned || node.op == Op::Anchor) && !self.predicate.is_always() {
            return None;
        }
        match node.op {
            Op::Poll | Op::Anchor => Some(Value::Opaque),
            Op::Guard(expected) => self.require(node.args[0], expected).map(|()| Value::Opaque),
            Op::Store(_) | Op::StoreMemory(_) | Op::StoreByte => {
                self.store(id, &node).map(|()| Value::Opaque)
            }
            Op::TagOf if self.is_float_sum(node.args[0]) => {
                Some(Value::Uniform(self.graph.int(Tag::Float as i64)))
            }
            _ if self.is_update(id) => self.update(id, &node),
            _ if let Some(args) = node.args.iter().map(|&arg| self.uniform(arg)).collect() => {
                self.repeat_in_prologue(Node { args, after: Default::default(), ..node })
            }
            Op::Load(_) | Op::LoadMemory(_) | Op::Byte(_) => self.load(&node),
            _ => self.affine(&node).map(Value::Affine).or_else(|| self.in_lanes(&node)),
        }
    }

    fn repeat_in_prologue(&mut self, node: Node) -> Option<Value> {
        let op = node.op;
        if !op.is_repeatable() || op.calls() || matches!(op, Op::CheckDepth | Op::FindField { .. })
        {
            return None;
        }
        self.note_fixed_load(&node)?;
        Some(Value::Uniform(self.add_scalar(node)))
    }

    /// The result, if it moves by the same step in each iteration.
    fn affine(&mut self, node: &Node) -> Option<Affine> {
        if let (Op::ItemAddress { stride }, &[base, _, index]) = (node.op, &node.args[..]) {
            let (Value::Affine(index), base) = (self.value(index), self.uniform(base)?) else {
                return None;
            };
            let offset = self.scaled(index, stride.into())?;
            return Some(Affine { root: self.int(IntOp::Add, base, offset.root), ..offset });
        }
        let (op, &[left, right]) = (node.op.arithmetic()?, &node.args[..]) else { return None };
        let (moving, fixed) = match (self.value(left), self.value(right)) {
            (Value::Affine(moving), Value::Uniform(fixed)) => (moving, fixed),
            (Value::Uniform(fixed), Value::Affine(moving)) if op != Arithmetic::Sub => {
                (moving, fixed)
            }
            _ => return None,
        };
        let constant =
            self.graph.as_int(fixed).filter(|int| int.unsigned_abs() <= LARGEST_CONSTANT);
        let result = match (op, constant) {
            (Arithmetic::Add, Some(plus)) => Affine { offset: moving.offset + plus, ..moving },
            (Arithmetic::Sub, Some(minus)) => Affine { offset: moving.offset - minus, ..moving },
            (Arithmetic::Mul, Some(factor)) => self.scaled(moving, factor)?,
            (Arithmetic::Add, None) => {
                Affine { root: self.int(IntOp::Add, moving.root, fixed), ..moving }
            }
            (Arithmetic::Sub, None) => {
                Affine { root: self.int(IntOp::Sub, moving.root, fixed), ..moving }
            }
            _ => return None,
        };
        if matches!(node.op, Op::Checked(_)) {
            self.bound_scalar(moving.root, INDEX_BITS)?;
            self.bound_scalar(fixed, INDEX_BITS)?;
        }
        Some(result)
    }

    fn scaled(&mut self, value: Affine, factor: i64) -> Option<Affine> {
        let [offset, step] = [value.offset, value.step].map(|part| part.saturating_mul(factor));
        let fits = step != 0 && offset.unsigned_abs().max(step.unsigned_abs()) <= LARGEST_CONSTANT;
        fits.then(|| Affine { root: self.int_with(IntOp::Mul, value.root, factor), offset, step })
    }

    fn in_lanes(&mut self, node: &Node) -> Option<Value> {
        let is_float = |&id: &NodeId| matches!(self.value(id), Value::Lanes(_, Ty::Float));
        if node.op == Op::NumResult {
            return node.args[1..].iter().any(is_float).then(|| self.value(node.args[0]));
        }
        let typed: Vec<_> = node.args.iter().map(|&arg| self.lanes(arg)).collect::<Option<_>>()?;
        let (args, (first, ty)): (Vec<_>, _) = (typed.iter().map(|arg| arg.0).collect(), typed[0]);
        let tag = ty.tags().single();
        let result = match node.op {
            Op::Cast => return node.ty.holds(ty).then(|| self.value(node.args[0])),
            Op::TagOf => return Some(Value::Uniform(self.graph.int(tag? as i64))),
            Op::HasTag(tags) => return Some(Value::Uniform(self.graph.bool(tags.has(tag?)))),
            Op::ToFloat if tag == Some(Tag::Float) => first,
            Op::ToFloat => {
                self.bound_lanes(first, CONVERTIBLE_BITS)?;
                self.apply(node.op, &args)
            }
            Op::Select if typed[1].1 == typed[2].1 => {
                return Some(Value::Lanes(self.select(first, args[1], args[2]), typed[1].1));
            }
            Op::Checked(op) => self.checked(op, args[0], args[1])?,
            Op::Int(op) => self.wrapping(op, &args)?,
            Op::Float(FloatOp::Call(_) | FloatOp::CopySign) => return None,
            Op::Float(_) | Op::IntCompare(_) | Op::FloatCompare(_) | Op::Below => {
                self.apply(node.op, &args)
            }
            Op::Not | Op::Both | Op::Either => self.apply(node.op, &args),
            _ => return None,
        };
        Some(Value::Lanes(result, node.ty))
    }

    pub(super) fn select(&mut self, mask: LaneId, yes: LaneId, no: LaneId) -> LaneId {
        let result = self.apply(Op::Select, &[mask, yes, no]);
        self.lane_bits.insert(result, self.bits_of_lanes(yes).max(self.bits_of_lanes(no)));
        result
    }

    fn checked(&mut self, op: Arithmetic, left: LaneId, right: LaneId) -> Option<LaneId> {
        let (op, bits) = match op {
            Arithmetic::Add => (IntOp::Add, ADDEND_BITS),
            Arithmetic::Sub => (IntOp::Sub, ADDEND_BITS),
            Arithmetic::Mul => (IntOp::Mul, FACTOR_BITS),
            Arithmetic::Div | Arithmetic::IntDiv | Arithmetic::Mod => return None,
        };
        // A ramp can be bounded tightly at no cost to the chunks, which spares later checks.
        for side in [left, right] {
            let is_ramp = matches!(self.kernel.lanes[side], Lanes::Ramp { .. });
            self.bound_lanes(side, if is_ramp { bits.min(INDEX_BITS) } else { bits })?;
        }
        self.wrapping(op, &[left, right])
    }

    pub(super) fn wrapping(&mut self, op: IntOp, args: &[LaneId]) -> Option<LaneId> {
        let &[left, right] = args else { return None };
        let (left_bits, right_bits) = (self.bits_of_lanes(left), self.bits_of_lanes(right));
        let constant = match self.kernel.lanes[right] {
            Lanes::Splat(scalar) => Some(self.graph.as_int(scalar)),
            _ => None,
        };
        let bits = match (op, constant) {
            (IntOp::Add | IntOp::Sub, _) => left_bits.max(right_bits) + 1,
            (IntOp::Mul, _) => left_bits + right_bits,
            (IntOp::Bits(Bitwise::And), Some(Some(0..))) => right_bits,
            (IntOp::Bits(Bitwise::And | Bitwise::Or | Bitwise::Xor), _) => {
                left_bits.max(right_bits)
            }
            (IntOp::Bits(Bitwise::Shr), Some(_)) => left_bits,
            (IntOp::Bits(Bitwise::Shl) | IntOp::UnsignedShr, Some(_)) => i64::BITS,
            _ => return None,
        };
        let result = self.apply(Op::Int(op), args);
        self.lane_bits.insert(result, bits.min(self.bits_of_lanes(result)));
        Some(result)
    }
}

/// How far a ramp can move in one run of a kernel.
fn drift_bits(step: i64) -> u32 {
    bits_of(step) + Kernel::COUNT_BITS
}
