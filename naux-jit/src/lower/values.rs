//! How values of each type lie in machine registers, and conversions between types.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, Value, types};
use naux_vm::value::{Tag, TagSet};

use super::{Lowering, WORD};
use crate::ssa::{NUM_INT_LIMIT, Node, NodeId, Op, Ty};

/// A value in machine registers. The tag is there unless the type or the payload gives it.
#[derive(Clone, Copy)]
pub(super) struct Parts {
    pub tag: Option<Value>,
    pub payload: Value,
}

/// Whether values of the type have a tag, and the type of their payload.
pub(super) fn layout(ty: Ty) -> (bool, ir::Type) {
    match ty {
        Ty::Bool => (false, types::I8),
        Ty::Void | Ty::Int => (false, WORD),
        Ty::Float => (false, types::F64),
        Ty::Num => (true, types::F64),
        // A float that may be missing stays in a float register.
        Ty::Tagged(tags) if tags.iter().filter(|tag| tag.has_payload()).eq([Tag::Float]) => {
            (true, types::F64)
        }
        Ty::Tagged(tags) => (tags.single().is_none(), WORD),
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn define(&mut self, id: NodeId, parts: Parts) {
        let Some(&(tag, payload)) = self.variables.get(&id) else {
            return self.values[id.index()] = Some(parts);
        };
        self.builder.def_var(payload, parts.payload);
        tag.zip(parts.tag)
            .into_iter()
            .for_each(|(variable, tag)| self.builder.def_var(variable, tag));
    }

    pub(super) fn parts(&mut self, id: NodeId) -> Parts {
        let node = &self.graph[id];
        if let Op::Const(tag, bits) = node.op {
            let payload = match node.ty {
                Ty::Bool => self.builder.ins().iconst(types::I8, i64::from(tag == Tag::True)),
                Ty::Float => self.builder.ins().f64const(f64::from_bits(bits)),
                Ty::Num => self.builder.ins().f64const(bits as i64 as f64),
                _ => self.word(bits as i64),
            };
            return Parts { tag: layout(node.ty).0.then(|| self.word(tag as i64)), payload };
        }
        self.values[id.index()].unwrap_or_else(|| {
            let (tag, payload) =
                *self.variables.get(&id).expect("a value is defined before it is used");
            Parts {
                tag: tag.map(|tag| self.builder.use_var(tag)),
                payload: self.builder.use_var(payload),
            }
        })
    }

    pub(super) fn payload(&mut self, id: NodeId) -> Value {
        self.parts(id).payload
    }

    pub(super) fn tag(&mut self, id: NodeId) -> Value {
        if let Some(tag) = self.graph.tags(id).single() {
            return self.word(tag as i64);
        }
        let Parts { tag, payload } = self.parts(id);
        tag.unwrap_or_else(|| {
            let bool = self.builder.ins().uextend(WORD, payload);
            self.builder.ins().iadd_imm_s(bool, Tag::False as i64)
        })
    }

    /// A number as a float.
    pub(super) fn float(&mut self, id: NodeId) -> Value {
        let payload = self.payload(id);
        if self.graph[id].ty == Ty::Int {
            self.builder.ins().fcvt_from_sint(types::F64, payload)
        } else {
            payload
        }
    }

    pub(super) fn bitcast(&mut self, ty: ir::Type, value: Value) -> Value {
        self.builder.ins().bitcast(ty, MemFlagsData::new(), value)
    }

    pub(super) fn is_tag(&mut self, tag: Value, expected: Tag) -> Value {
        self.builder.ins().icmp_imm_s(IntCC::Equal, tag, expected as i64)
    }

    /// The tag and the payload as the vm has them.
    pub(super) fn boxed(&mut self, id: NodeId) -> (Value, Value) {
        let (tag, payload) = (self.tag(id), self.payload(id));
        let bits = match (self.graph[id].ty, self.graph[id].op) {
            (_, Op::Const(_, bits)) => self.word(bits as i64),
            (Ty::Bool, _) => self.word(0),
            (Ty::Num, _) => {
                let (is_int, bits) = (self.is_tag(tag, Tag::Int), self.bitcast(WORD, payload));
                self.replace_when(is_int, bits, |this| {
                    this.builder.ins().fcvt_to_sint_sat(WORD, payload)
                })
            }
            (ty, _) if layout(ty).1 == types::F64 => self.bitcast(WORD, payload),
            _ => payload,
        };
        (tag, bits)
    }

    /// A value as a type that holds it.
    pub(super) fn widened(&mut self, id: NodeId, ty: Ty) -> Parts {
        match ty {
            _ if self.graph[id].ty == ty => self.parts(id),
            Ty::Num => Parts { tag: Some(self.tag(id)), payload: self.float(id) },
            _ if layout(ty).1 == types::F64 && self.graph[id].ty != Ty::Num => {
                let is_float = layout(self.graph[id].ty).1 == types::F64;
                let payload =
                    if is_float { self.payload(id) } else { self.builder.ins().f64const(0.0) };
                Parts { tag: layout(ty).0.then(|| self.tag(id)), payload }
            }
            _ => {
                let (tag, bits) = self.boxed(id);
                self.unboxed(
                    ty,
                    tag,
                    |this, ty| if ty == WORD { bits } else { this.bitcast(ty, bits) },
                    None,
                )
            }
        }
    }

    /// Whether `tag`, which is one of `possible`, is one of `wanted`.
    pub(super) fn is_among(&mut self, tag: Value, possible: TagSet, wanted: TagSet) -> Value {
        let (yes, no) = (possible & wanted, possible.without(wanted));
        let span = |tags: TagSet| tags.iter().next().zip(tags.iter().last());
        let ins = self.builder.ins();
        let (Some((first, last)), Some((first_other, last_other))) = (span(yes), span(no)) else {
            return ins.iconst(types::I8, i64::from(no.is_empty()));
        };
        if first == last {
            ins.icmp_imm_s(IntCC::Equal, tag, first as i64)
        } else if first_other == last_other {
            ins.icmp_imm_s(IntCC::NotEqual, tag, first_other as i64)
        } else if last < first_other {
            ins.icmp_imm_s(IntCC::UnsignedLessThanOrEqual, tag, last as i64)
        } else if first > last_other {
            ins.icmp_imm_s(IntCC::UnsignedGreaterThanOrEqual, tag, first as i64)
        } else if no.iter().all(|other| other < first || other > last) {
            let offset = ins.iadd_imm_s(tag, -(first as i64));
            self.builder.ins().icmp_imm_s(
                IntCC::UnsignedLessThanOrEqual,
                offset,
                last as i64 - first as i64,
            )
        } else {
            let set = ins.iconst(WORD, i64::from(yes.bits()));
            let shifted = self.builder.ins().ushr(set, tag);
            let bit = self.builder.ins().band_imm_s(shifted, 1);
            self.builder.ins().icmp_imm_s(IntCC::NotEqual, bit, 0)
        }
    }

    /// Deopts from `node` unless `tag`, which is one of `possible`, fits the node's type.
    pub(super) fn check_tag(&mut self, node: &'a Node, tag: Value, possible: TagSet) {
        // Unboxing a `Num` checks the tag off the path of floats.
        if node.deopt.is_some() && node.ty != Ty::Num && !possible.within(node.ty.tags()) {
            let fits = self.is_among(tag, possible, node.ty.tags());
            self.check(node, fits, true);
        }
    }

    /// An integer as the float of a `Num`, deopting from `node` if it is too large.
    fn small_int(&mut self, int: Value, node: Option<&'a Node>) -> Value {
        if let Some(node) = node.filter(|node| node.deopt.is_some()) {
            let shifted = self.builder.ins().iadd_imm_s(int, NUM_INT_LIMIT);
            let fits = self.builder.ins().icmp_imm_s(
                IntCC::UnsignedLessThanOrEqual,
                shifted,
                2 * NUM_INT_LIMIT,
            );
            self.check(node, fits, true);
        }
        self.builder.ins().fcvt_from_sint(types::F64, int)
    }

    /// A value of type `ty` from its tag and a way to get its payload as a machine type.
    pub(super) fn unboxed(
        &mut self,
        ty: Ty,
        tag: Value,
        payload: impl Fn(&mut Self, ir::Type) -> Value,
        node: Option<&'a Node>,
    ) -> Parts {
        let (has_tag, machine_type) = layout(ty);
        let payload = match ty {
            Ty::Bool => self.is_tag(tag, Tag::True),
            Ty::Num => {
                let is_other =
                    self.builder.ins().icmp_imm_s(IntCC::NotEqual, tag, Tag::Float as i64);
                let float = payload(self, types::F64);
                self.replace_when(is_other, float, |this| {
                    let is_int = this.is_tag(tag, Tag::Int);
                    node.into_iter().for_each(|node| this.check(node, is_int, true));
                    let int = this.bitcast(WORD, float);
                    this.small_int(int, node)
                })
            }
            _ if !ty.tags().iter().any(Tag::has_payload) => self.word(0),
            _ => payload(self, machine_type),
        };
        Parts { tag: has_tag.then_some(tag), payload }
    }

    pub(super) fn cast(&mut self, node: &'a Node) -> Parts {
        let value = node.args[0];
        let (from, tag) = (self.graph[value].ty, self.tag(value));
        self.check_tag(node, tag, self.graph.tags(value));
        let payload = match (from, node.ty) {
            (Ty::Int, Ty::Num) => {
                let int = self.payload(value);
                return Parts { tag: Some(tag), payload: self.small_int(int, Some(node)) };
            }
            (_, Ty::Float) if layout(from).1 == types::F64 => self.payload(value),
            (Ty::Num, Ty::Int) => {
                let float = self.payload(value);
                self.builder.ins().fcvt_to_sint_sat(WORD, float)
            }
            _ => {
                let (_, bits) = self.boxed(value);
                return self.unboxed(
                    node.ty,
                    tag,
                    |this, ty| if ty == WORD { bits } else { this.bitcast(ty, bits) },
                    Some(node),
                );
            }
        };
        Parts { tag: None, payload }
    }

    pub(super) fn select(&mut self, node: &Node) -> Parts {
        let condition = self.payload(node.args[0]);
        let (yes, no) = (self.widened(node.args[1], node.ty), self.widened(node.args[2], node.ty));
        let mut select = |yes, no| self.builder.ins().select(condition, yes, no);
        Parts {
            tag: yes.tag.zip(no.tag).map(|(yes, no)| select(yes, no)),
            payload: select(yes.payload, no.payload),
        }
    }

    pub(super) fn identical(&mut self, left: NodeId, right: NodeId) -> Value {
        let ((left_tag, left_bits), (right_tag, right_bits)) =
            (self.boxed(left), self.boxed(right));
        let mut difference = self.builder.ins().bxor(left_bits, right_bits);
        if self.graph.tags(left).single().is_none_or(|tag| !self.graph.tags(right).is(tag)) {
            let in_tags = self.builder.ins().bxor(left_tag, right_tag);
            difference = self.builder.ins().bor(difference, in_tags);
        }
        self.builder.ins().icmp_imm_s(IntCC::Equal, difference, 0)
    }
}
