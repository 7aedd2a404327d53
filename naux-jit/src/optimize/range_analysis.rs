//! Range analysis of integers, which drops the overflow, divisor and bounds checks that cannot fail.
//!
//! Each integer has an interval, narrowed by the branches and guards that dominate its use. Loop
//! variables start with the interval of their first value and widen until nothing changes.

use naux_ir::Scalar;
use naux_ir::number::{Arithmetic, Bitwise, Comparison};
use naux_vm::value::SHORT_TEXT_BYTES;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::ssa::kernel::{Kernel, Update};
use crate::ssa::{BlockId, End, Flow, Graph, IntOp, NUM_INT_LIMIT, NodeId, Op, Ty, Width};

/// After this many walks, loop variables get no interval at all.
const MOST_WALKS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Range {
    low: i128,
    high: i128,
}

impl Range {
    const ANY: Self = Self::new(i64::MIN as i128, i64::MAX as i128);

    const fn new(low: i128, high: i128) -> Self {
        Self { low, high }
    }

    fn union(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// Ranges that do not meet belong to code that cannot run, where any answer will do.
    fn meet(self, other: Self) -> Self {
        let met = Self::new(self.low.max(other.low), self.high.min(other.high));
        if met.low <= met.high { met } else { self }
    }

    fn within(self, other: Self) -> bool {
        self.low >= other.low && self.high <= other.high
    }

    fn has(self, value: i128) -> bool {
        (self.low..=self.high).contains(&value)
    }

    fn magnitude(self) -> i128 {
        self.low.abs().max(self.high.abs())
    }

    /// The results of an operation that is monotonic in each operand.
    fn corners(self, other: Self, op: impl Fn(i128, i128) -> i128) -> Self {
        let results = [
            op(self.low, other.low),
            op(self.low, other.high),
            op(self.high, other.low),
            op(self.high, other.high),
        ];
        results
            .map(|result| Self::new(result, result))
            .into_iter()
            .reduce(Self::union)
            .unwrap_or(Self::ANY)
    }

    /// The exact results, which may lie beyond the integers.
    fn apply(self, op: Arithmetic, other: Self) -> Self {
        match op {
            Arithmetic::Add => self.corners(other, |a, b| a + b),
            Arithmetic::Sub => self.corners(other, |a, b| a - b),
            Arithmetic::Mul => self.corners(other, |a, b| a * b),
            Arithmetic::IntDiv if !other.has(0) => self.corners(other, |a, b| a / b),
            Arithmetic::IntDiv | Arithmetic::Div => Self::new(-self.magnitude(), self.magnitude()),
            Arithmetic::Mod => {
                let largest = (other.magnitude() - 1).max(0);
                Self::new(self.low.clamp(-largest, 0), self.high.clamp(0, largest))
            }
        }
    }

    fn or_any(self) -> Self {
        if self.within(Self::ANY) { self } else { Self::ANY }
    }
}

/// Facts, each with the block from which on it holds.
type Facts<K, V> = FxHashMap<K, SmallVec<[(BlockId, V); 2]>>;

struct Analysis<'a> {
    graph: &'a mut Graph,
    flow: &'a Flow,
    ranges: FxHashMap<NodeId, Range>,
    /// What came round each loop, and how often that has widened it.
    looped: FxHashMap<NodeId, (Range, u8)>,
    narrowed: Facts<NodeId, Range>,
    /// `left < right` if the bool is set, else `left <= right`.
    ordered: Facts<(NodeId, NodeId), bool>,
    answers: Facts<NodeId, bool>,
    /// Floats that a branch has found to differ.
    unequal: Facts<(NodeId, NodeId), ()>,
    block: BlockId,
    has_widened: bool,
    gives_up: bool,
}

pub(super) fn run(graph: &mut Graph, flow: &Flow) {
    let (ranges, looped, narrowed, ordered, answers, unequal) = Default::default();
    let mut analysis = Analysis {
        graph,
        flow,
        ranges,
        looped,
        narrowed,
        ordered,
        answers,
        unequal,
        block: 0,
        has_widened: true,
        gives_up: false,
    };
    for walks in 0.. {
        if !std::mem::take(&mut analysis.has_widened) || analysis.gives_up {
            break;
        }
        analysis.gives_up = walks == MOST_WALKS;
        analysis.walk(false);
    }
    analysis.walk(true);
}

impl Analysis<'_> {
    fn walk(&mut self, rewrites: bool) {
        (self.narrowed, self.ordered, self.answers, self.unequal) = Default::default();
        for block in 0..self.graph.blocks.len() {
            self.enter(block);
            let mut nodes = std::mem::take(&mut self.graph.blocks[block].nodes);
            nodes.retain(|&id| self.visit(id, rewrites));
            self.graph.blocks[block].nodes = nodes;
            if let End::Jump(header) = self.graph.blocks[block].end
                && header <= block
            {
                self.close_loop(header);
            }
        }
    }

    fn known<K: std::hash::Hash + Eq, V: Copy>(
        &self,
        facts: &Facts<K, V>,
        key: K,
        at: BlockId,
    ) -> SmallVec<[V; 4]> {
        let holding = facts
            .get(&key)
            .into_iter()
            .flatten()
            .filter(|(from, _)| self.flow.dominates(*from, at));
        holding.map(|&(_, fact)| fact).collect()
    }

    fn range_at(&self, id: NodeId, at: BlockId) -> Range {
        match self.graph.as_int(id) {
            Some(int) => Range::new(int.into(), int.into()),
            None => {
                let own = self.ranges.get(&id).copied().unwrap_or(Range::ANY);
                self.known(&self.narrowed, id, at).into_iter().fold(own, Range::meet)
            }
        }
    }

    fn range(&self, id: NodeId) -> Range {
        self.range_at(id, self.block)
    }

    fn enter(&mut self, id: BlockId) {
        self.block = id;
        let block = &self.graph.blocks[id];
        for &phi in block.phis.iter().filter(|&&phi| self.graph[phi].ty == Ty::Int) {
            let inputs = block
                .predecessors
                .iter()
                .zip(&self.graph[phi].args)
                .filter(|(from, _)| **from < id);
            let ranges = inputs.map(|(&from, &input)| self.range_at(input, from));
            let range =
                ranges.chain(self.looped.get(&phi).map(|looped| looped.0)).reduce(Range::union);
            self.ranges.insert(phi, range.filter(|_| !self.gives_up).unwrap_or(Range::ANY));
        }
        if let [from] = block.predecessors[..]
            && let End::Branch(condition, [yes, _]) = self.graph.blocks[from].end
        {
            self.assume(condition, yes == id);
        }
    }

    fn close_loop(&mut self, header: BlockId) {
        let edge = self.graph.edge(self.block, header);
        for &phi in &self.graph.blocks[header].phis {
            let (Some(&assumed), came) =
                (self.ranges.get(&phi), self.range(self.graph[phi].args[edge]))
            else {
                continue;
            };
            if !came.within(assumed) {
                let (range, count) = self.looped.entry(phi).or_insert((assumed, 0));
                let beyond = |is_beyond: bool, near: i128, far: i128| {
                    if is_beyond && *count > 0 { far } else { near }
                };
                let near = range.union(came);
                let floor = if came.low >= 0 { 0 } else { Range::ANY.low };
                *range = Range::new(
                    beyond(came.low < assumed.low, near.low, floor),
                    beyond(came.high > assumed.high, near.high, Range::ANY.high),
                );
                *count += 1;
                self.has_widened = true;
            }
        }
    }

    fn narrow(&mut self, id: NodeId, range: Range) {
        self.narrowed.entry(id).or_default().push((self.block, range));
    }

    fn assume_order(&mut self, left: NodeId, right: NodeId, is_strict: bool) {
        let (gap, left_range, right_range) =
            (i128::from(is_strict), self.range(left), self.range(right));
        self.narrow(left, Range::new(Range::ANY.low, right_range.high - gap));
        self.narrow(right, Range::new(left_range.low + gap, Range::ANY.high));
        self.ordered.entry((left, right)).or_default().push((self.block, is_strict));
    }

    fn assume(&mut self, condition: NodeId, answer: bool) {
        use Comparison::*;
        self.answers.entry(condition).or_default().push((self.block, answer));
        let node = &self.graph[condition];
        let [left, right] = node.args[..] else { return };
        match (node.op, answer) {
            (Op::FloatCompare(Eq), false) => {
                self.unequal.entry((left, right)).or_default().push((self.block, ()))
            }
            (Op::IntCompare(op), _) => match op.given(answer) {
                op @ (Lt | Le) => self.assume_order(left, right, op == Lt),
                op @ (Gt | Ge) => self.assume_order(right, left, op == Gt),
                Eq => self.narrow(left, self.range(right)),
                Ne => {}
            },
            (Op::Both, true) => [left, right].into_iter().for_each(|side| self.assume(side, true)),
            (Op::Below, true) if self.range(right).low >= 0 => {
                self.narrow(left, Range::new(0, Range::ANY.high));
                self.assume_order(left, right, true);
            }
            _ => {}
        }
    }

    fn is_less(&self, left: NodeId, right: NodeId, is_strict: bool) -> bool {
        // `x - c` is below whatever `x` is not above.
        let node = &self.graph[left];
        let cannot_wrap = || node.op != Op::Int(IntOp::Sub) || self.range(node.args[0]).low >= 0;
        let is_lowered = node.op.arithmetic() == Some(Arithmetic::Sub)
            && self.range(node.args[1]).low > 0
            && cannot_wrap();
        let orders = |left| self.known(&self.ordered, (left, right), self.block);
        self.range(left).high + i128::from(is_strict) <= self.range(right).low
            || orders(left).into_iter().any(|known| known || !is_strict)
            || is_lowered && (node.args[0] == right || !orders(node.args[0]).is_empty())
    }

    fn answer(&self, condition: NodeId) -> Option<bool> {
        let node = &self.graph[condition];
        let by_range = match (node.op, &node.args[..]) {
            (Op::Below, &[left, right]) => {
                self.range(left).low >= 0 && self.is_less(left, right, true)
            }
            (Op::FloatCompare(Comparison::Ne), &[left, right]) => {
                !self.known(&self.unequal, (left, right), self.block).is_empty()
            }
            (Op::IntCompare(op), &[left, right]) => match op {
                Comparison::Lt | Comparison::Le => self.is_less(left, right, op == Comparison::Lt),
                Comparison::Gt | Comparison::Ge => self.is_less(right, left, op == Comparison::Gt),
                Comparison::Ne => {
                    self.is_less(left, right, true) || self.is_less(right, left, true)
                }
                Comparison::Eq => false,
            },
            _ => false,
        };
        by_range.then_some(true).or(self.known(&self.answers, condition, self.block).pop())
    }

    /// Tells whether the node stays.
    fn visit(&mut self, id: NodeId, rewrites: bool) -> bool {
        let node = &self.graph[id];
        if let Op::Guard(expected) = node.op {
            let (condition, always_passes) =
                (node.args[0], self.answer(node.args[0]) == Some(expected));
            self.assume(condition, expected);
            return !(rewrites && always_passes);
        }
        if node.ty == Ty::Int {
            self.ranges.insert(id, self.result_range(id));
        }
        if rewrites {
            self.drop_check(id);
        }
        true
    }

    fn result_range(&self, id: NodeId) -> Range {
        let node = &self.graph[id];
        let arg = |position: usize| self.range(node.args[position]);
        let up_to = |high: i128| Range::new(0, high);
        match node.op {
            Op::Header { width: Width::U8, .. } | Op::Byte(_) | Op::TagOf => up_to(u8::MAX.into()),
            Op::Header { width: Width::U32, .. } => up_to(u32::MAX.into()),
            Op::Payload if self.graph[node.args[0]].ty.is(naux_vm::value::Tag::ShortText) => {
                up_to(((SHORT_TEXT_BYTES as i128 + 1) << (8 * SHORT_TEXT_BYTES)) - 1)
            }
            Op::KernelResult(result)
                if let Op::Kernel { index, .. } = self.graph[node.args[0]].op
                    && let Update::Step(step) =
                        self.graph.kernels[index].carried[result].update =>
            {
                let farthest = i128::from(step) << Kernel::COUNT_BITS;
                let drift = Range::new(farthest.min(0), farthest.max(0));
                arg(1).apply(Arithmetic::Add, drift).or_any()
            }
            Op::Select => arg(1).union(arg(2)),
            Op::Checked(op) => Range::ANY.meet(arg(0).apply(op, arg(1))),
            wrapping if let Some(op) = wrapping.arithmetic() => arg(0).apply(op, arg(1)).or_any(),
            Op::ItemAddress { stride } => {
                let stride = Range::new(stride.into(), stride.into());
                let offset = arg(2).apply(Arithmetic::Mul, stride).or_any();
                arg(0).apply(Arithmetic::Add, offset).or_any()
            }
            Op::LoadMemory(access) => match access.scalar {
                Scalar::U8 => up_to(u8::MAX.into()),
                Scalar::I32 => Range::new(i32::MIN.into(), i32::MAX.into()),
                Scalar::U32 => up_to(u32::MAX.into()),
                Scalar::I64 | Scalar::F64 => Range::ANY,
            },
            Op::Int(IntOp::CountOnes) => up_to(64),
            Op::Int(IntOp::Bits(Bitwise::And)) => [arg(0), arg(1)]
                .into_iter()
                .filter(|side| side.low >= 0)
                .map(|side| up_to(side.high))
                .fold(Range::ANY, Range::meet),
            Op::Int(IntOp::Bits(Bitwise::Or | Bitwise::Xor))
                if arg(0).low >= 0 && arg(1).low >= 0 =>
            {
                up_to((arg(0).high.max(arg(1).high) as u128 + 1).next_power_of_two() as i128 - 1)
            }
            Op::Int(op)
                if matches!(op, IntOp::Bits(Bitwise::Shl | Bitwise::Shr) | IntOp::UnsignedShr)
                    && arg(1).within(up_to(63)) =>
            {
                match op {
                    IntOp::Bits(Bitwise::Shl) => {
                        arg(0).corners(arg(1), |value, by| value << by).or_any()
                    }
                    IntOp::UnsignedShr if arg(0).low < 0 => Range::ANY,
                    _ => arg(0).corners(arg(1), |value, by| value >> by),
                }
            }
            _ => Range::ANY,
        }
    }

    fn drop_check(&mut self, id: NodeId) {
        let node = &self.graph[id];
        let (mut op, arg) = (node.op, |position: usize| self.range(node.args[position]));
        let cannot_fail = match op {
            Op::Cast if node.ty == Ty::Num && self.graph[node.args[0]].ty == Ty::Int => {
                arg(0).magnitude() <= NUM_INT_LIMIT.into()
            }
            Op::Checked(division @ (Arithmetic::IntDiv | Arithmetic::Mod)) => {
                if arg(0).low >= 0 && arg(1).low > 0 {
                    op = Op::Int(if division == Arithmetic::Mod {
                        IntOp::UnsignedRem
                    } else {
                        IntOp::UnsignedDiv
                    });
                }
                !arg(1).has(0) && (division == Arithmetic::Mod || !arg(1).has(-1))
            }
            Op::Checked(op) => arg(0).apply(op, arg(1)).within(Range::ANY),
            _ => false,
        };
        if cannot_fail {
            (self.graph[id].op, self.graph[id].deopt) = (op, None);
        }
    }
}
