//! Comparisons, truth and the other tests.

use naux_ir::number::{Arithmetic, Bitwise, Comparison};
use naux_vm::bytecode::Test;
use naux_vm::value::{Tag, TagSet};

use super::Builder;
use crate::ssa::{Helper, IntOp, NodeId, Op, Ty};

/// The tags whose values equal only what is identical to them.
const BY_IDENTITY: TagSet = TagSet::of(Tag::ShortText).with(Tag::Builtin).with(Tag::Closure);
/// The tags whose comparison may take so long that a limit stops it.
const SLOW_TO_COMPARE: TagSet =
    TagSet::of(Tag::Text).with(Tag::List).with(Tag::Map).with(Tag::Object);
const ALWAYS_TRUE: TagSet =
    TagSet::of(Tag::True).with(Tag::Text).with(Tag::Builtin).with(Tag::Closure);
const ALWAYS_FALSE: TagSet = TagSet::of(Tag::False).with(Tag::Null);

impl Builder<'_> {
    pub(super) fn test(&mut self, test: Test) -> NodeId {
        match test {
            Test::Compare(op, left, right) => {
                let (a, b) = (self.read(left), self.read(right));
                self.equality_by_tag(op, a, b).unwrap_or_else(|| {
                    let (left, right) = (self.operand(left, 0), self.operand(right, 1));
                    self.compare(op, left, right)
                })
            }
            Test::In(item, collection) => {
                let (item, collection) = (
                    self.operand_of_any_length(item, 0),
                    self.operand_of_any_length(collection, 1),
                );
                self.contains(item, collection)
            }
            Test::Truth(operand) => {
                let value = self.operand(operand, 0);
                self.truth(value)
            }
            Test::Both(left, right) | Test::Either(left, right) => {
                let (left, right) = (self.operand(left, 0), self.operand(right, 1));
                let sides = [self.truth(left), self.truth(right)];
                self.add(
                    if matches!(test, Test::Both(..)) { Op::Both } else { Op::Either },
                    Ty::Bool,
                    &sides,
                )
            }
            Test::Is(operand, tags) => {
                let value = self.operand(operand, 0);
                self.has_tag(value, tags)
            }
            Test::IsSet(register) => self.has_tag(self.register(register), TagSet::VALUE),
            Test::Has(variable) => {
                let access = self.variable(variable);
                let value = self.load(&access, TagSet::ALL, Ty::Tagged(TagSet::ALL));
                self.has_tag(value, TagSet::VALUE)
            }
        }
    }

    pub(super) fn not(&mut self, condition: NodeId) -> NodeId {
        self.add(Op::Not, Ty::Bool, &[condition])
    }

    pub(super) fn has_tag(&mut self, value: NodeId, tags: TagSet) -> NodeId {
        self.add(Op::HasTag(tags), Ty::Bool, &[value])
    }

    pub(super) fn payload(&mut self, value: NodeId) -> NodeId {
        self.add(Op::Payload, Ty::Int, &[value])
    }

    /// A helper that cannot fail here and changes nothing, so the checkpoint outlasts it.
    pub(super) fn query(&mut self, helper: Helper, ty: Ty, args: &[NodeId]) -> NodeId {
        let checkpoint = self.checkpoint;
        let answer = self.add(Op::Helper(helper), ty, args);
        self.checkpoint = checkpoint;
        answer
    }

    /// `==` or `!=` where one side's type settles how to compare.
    fn equality_by_tag(&mut self, op: Comparison, left: NodeId, right: NodeId) -> Option<NodeId> {
        let mut one_way = |known: NodeId, other: NodeId| {
            let (tags, other_tags) = (self.ty(known).tags(), self.ty(other).tags());
            if let Some(answer) = self.type_test(other, known) {
                return Some(answer);
            }
            if tags.within(TagSet::BOOL.with(Tag::Null)) {
                let [a, b] = [known, other].map(|side| self.add(Op::TagOf, Ty::Int, &[side]));
                return Some(self.compare_ints(Comparison::Eq, a, b));
            }
            let is_int_among_others =
                tags.is(Tag::Int) && !other_tags.has(Tag::Float) && !other_tags.is(Tag::Int);
            (tags.within(BY_IDENTITY) || is_int_among_others)
                .then(|| self.add(Op::Identical, Ty::Bool, &[known, other]))
        };
        let equal =
            op.is_equality().then(|| one_way(right, left).or_else(|| one_way(left, right)))?;
        let equal = equal.or_else(|| {
            let is_text = |&[text, _]: &[NodeId; 2]| self.ty(text).tags().within(TagSet::TEXT);
            let sides = [[right, left], [left, right]].into_iter().find(is_text)?;
            Some(self.query(Helper::TextsEqual, Ty::Bool, &sides))
        })?;
        Some(if op == Comparison::Eq { equal } else { self.not(equal) })
    }

    pub(super) fn compare(&mut self, op: Comparison, left: NodeId, right: NodeId) -> NodeId {
        let types = [self.ty(left), self.ty(right)];
        if let Some(answer) = self.equality_by_tag(op, left, right) {
            answer
        } else if types == [Ty::Int; 2] {
            let left = if op.is_equality() { self.for_zero_test(left, right) } else { left };
            self.compare_ints(op, left, right)
        } else if types
            .iter()
            .all(|&ty| ty.is_number() && (ty != Ty::Int || self.frame.may_speculate))
        {
            // As a `Num`, an integer is small enough to be compared as a float.
            let sides = [left, right].map(|side| {
                let side = self.cast(side, Ty::Num);
                self.as_float(side)
            });
            self.add(Op::FloatCompare(op), Ty::Bool, &sides)
        } else if types.iter().all(|ty| ty.is(Tag::ShortText)) {
            // With the first byte highest and the length last, short texts sort as integers.
            let [a, b] = [left, right].map(|side| {
                let bits = self.payload(side);
                self.int_op(IntOp::SwapBytes, &[bits])
            });
            let is_strict = matches!(op, Comparison::Lt | Comparison::Gt);
            let below = if matches!(op, Comparison::Lt | Comparison::Ge) {
                self.below(a, b)
            } else {
                self.below(b, a)
            };
            if is_strict { below } else { self.not(below) }
        } else if types.iter().all(|ty| ty.tags().within(TagSet::TEXT)) {
            let order = self.query(Helper::TextOrder, Ty::Int, &[left, right]);
            self.compare_with(op, order, 0)
        } else if op.is_equality() && types.iter().any(|ty| !ty.tags().meets(SLOW_TO_COMPARE)) {
            self.query(Helper::Compare(op), Ty::Bool, &[left, right])
        } else {
            self.helper(Helper::Compare(op), Ty::Bool, &[left, right])
        }
    }

    /// `x % 2^k` is zero exactly if the low bits of `x` are, whatever its sign.
    fn for_zero_test(&mut self, value: NodeId, other: NodeId) -> NodeId {
        let node = &self.graph[value];
        if node.op == Op::Checked(Arithmetic::Mod)
            && self.graph.as_int(other) == Some(0)
            && let Some(divisor @ 1..) = self.graph.as_int(node.args[1])
            && divisor.count_ones() == 1
        {
            return self.int_op_with(IntOp::Bits(Bitwise::And), node.args[0], divisor - 1);
        }
        value
    }

    fn truth(&mut self, value: NodeId) -> NodeId {
        let ty = self.ty(value);
        let depends = ty.tags().without(ALWAYS_TRUE | ALWAYS_FALSE);
        match (ty, depends.single()) {
            (Ty::Bool, _) => value,
            (Ty::Int, _) => self.compare_with(Comparison::Ne, value, 0),
            (Ty::Float | Ty::Num, _) => {
                let sides = [self.as_float(value), self.graph.float(0.0)];
                self.add(Op::FloatCompare(Comparison::Ne), Ty::Bool, &sides)
            }
            _ if depends.is_empty() => self.has_tag(value, ALWAYS_TRUE),
            (_, Some(tag @ (Tag::ShortText | Tag::Bytes | Tag::List | Tag::Map))) if ty.is(tag) => {
                let size =
                    if tag == Tag::ShortText { self.payload(value) } else { self.len(value) };
                self.compare_with(Comparison::Ne, size, 0)
            }
            (_, Some(tag)) if !ty.is(tag) => {
                let has_tag = self.has_tag(value, depends);
                let by_value = |this: &mut Self| {
                    let value = this.assume(value, Ty::only(tag));
                    this.truth(value)
                };
                self.choose(has_tag, by_value, |this| this.has_tag(value, ALWAYS_TRUE))
            }
            _ => self.query(Helper::IsTrue, Ty::Bool, &[value]),
        }
    }
}
