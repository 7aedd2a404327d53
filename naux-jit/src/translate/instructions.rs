//! One bytecode instruction at a time.

use naux_ir::number;
use naux_vm::bytecode::{self, Function, Operand, Reg};
use naux_vm::value::{Tag, TagSet};

use super::Builder;
use crate::Tier;
use crate::ssa::{AliasSet, Helper, Node, NodeId, Op, Place, Reason, Ty, Width};

/// A place with its arguments, and the guards that make it safe.
pub(super) struct Access {
    pub place: Place,
    pub args: Vec<NodeId>,
    pub guards: Vec<NodeId>,
}

impl Access {
    pub fn at(owner: NodeId, address: NodeId, offset: usize, region: AliasSet) -> Self {
        let place = Place::At { offset: offset as i32, region };
        Self { place, args: vec![owner, address], guards: Vec::new() }
    }
}

pub(super) fn address_of<T>(item: &T) -> usize {
    std::ptr::from_ref(item) as usize
}

impl Builder<'_> {
    pub(super) fn instruction(&mut self, function: &Function, op: bytecode::Op) {
        use bytecode::Op::*;
        let pool = &function.pool;
        let (dst, result) = match op {
            Copy { dst, src } => (dst, self.read(src)),
            Move { dst, src } => (dst, self.register(src)),
            Unset { dst } => (dst, self.graph.constant(Tag::Unset, 0)),
            Require { src, .. } => {
                let tags = self.ty(self.register(src)).tags() & TagSet::VALUE;
                self.cast(self.register(src), if tags.is_empty() { Ty::ANY } else { Ty::of(tags) });
                return;
            }
            NewCell { dst } => (dst, self.raising_limit(Op::NewCell, Ty::only(Tag::Cell), &[])),
            Load { dst, variable, .. } => (dst, self.load_variable(variable)),
            LoadCaptured { dst, index } => {
                (dst, self.captured(index, TagSet::ALL, self.result_type(Ty::Tagged(TagSet::ALL))))
            }
            Store { variable, src } => {
                let (value, access) = (self.read(src), self.variable(variable));
                return self.store(access, TagSet::ALL, value);
            }
            Arithmetic { op: number::Arithmetic::Add, dst, left, right, .. }
                if self.frame.feedback.operands[0].within(TagSet::TEXT) =>
            {
                let (left, right) = (self.operand_of_any_length(left, 0), self.read(right));
                (dst, self.arithmetic(number::Arithmetic::Add, left, right))
            }
            Arithmetic { op, dst, left, right, .. } => {
                let (left, right) = self.operands(left, right);
                (dst, self.arithmetic(op, left, right))
            }
            Bitwise { op, dst, left, right } => {
                let (left, right) = self.operands(left, right);
                (dst, self.bitwise(op, left, right))
            }
            Negate { dst, src } => {
                let value = self.operand(src, 0);
                (dst, self.negate(value))
            }
            Test { dst, test, sense } => {
                let answer = self.test(test);
                (dst, if sense { answer } else { self.not(answer) })
            }
            Branch { test, sense, target } => {
                let answer = self.test(test);
                return self.branch(answer, sense, target);
            }
            Jump { target } => return self.jump(target),
            Loop { target, .. } => return self.close_loop(target),
            LoopStart { state } => return self.loop_start(state),
            RangeStart { state } => return self.range_start(state),
            RangeNext { state, dst, target } => return self.range_next(state, dst, target),
            EachStart { state } => return self.each_start(state),
            EachNext { state, key, dst, target } => return self.each_next(state, key, dst, target),
            Throw { src } => {
                let value = self.read(src);
                return self.throw(value);
            }
            Return { src } => {
                let value = self.read(src);
                return self.return_value(value);
            }
            Call { dst, callee, first, argc } => {
                return self.call(dst, callee, first, argc.into());
            }
            CallBuiltin { dst, builtin, first, argc } => {
                (dst, self.call_builtin(builtin, first, argc.into()))
            }
            Closure { dst, child } => (dst, self.new_closure(&pool.children[child as usize])),
            NewList { dst, first, count } => (dst, self.new_list(&self.run(first, count.into()))),
            NewMap { dst, first, layout } => {
                (dst, self.new_map(&pool.layouts[layout as usize], first))
            }
            NewInstance { dst, src, type_id } => {
                let map = self.register(src);
                (dst, self.helper(Helper::NewInstance(type_id), Ty::only(Tag::Map), &[map]))
            }
            FindMethod { dst, src, selector } => {
                let receiver = self.operand(src, 0);
                (dst, self.find_method(receiver, &pool.selectors[selector as usize]))
            }
            NewBytes { dst, bytes } => {
                let helper = Helper::NewBytes { bytes: address_of(&pool.bytes[bytes as usize]) };
                (dst, self.helper(helper, Ty::only(Tag::Bytes), &[]))
            }
            GetField { dst, map, key, is_index } => {
                let (map, key) = (self.operand(map, 0), &pool.keys[key as usize]);
                if is_index && !self.ty(map).is(Tag::Map) {
                    let index = self.key(key);
                    (dst, self.get_index(map, index))
                } else {
                    (dst, self.get_field(map, key))
                }
            }
            SetField { map, key, src, is_index } => {
                let (map, value, key) =
                    (self.operand(map, 0), self.read(src), &pool.keys[key as usize]);
                if is_index && !self.ty(map).is(Tag::Map) {
                    let index = self.key(key);
                    return self.set_index(map, index, value);
                }
                return self.set_field(map, key, value);
            }
            GetIndex { dst, collection, index } => {
                let (collection, index) = self.operands(collection, index);
                if self.get_item_and_branch(dst, collection, index) {
                    return;
                }
                (dst, self.get_index(collection, index))
            }
            SetIndex { collection, index, src } => {
                let ((collection, index), item) =
                    (self.operands(collection, index), self.read(src));
                return self.set_index(collection, index, item);
            }
            ItemAddress { dst, stride, base, len, index } => {
                (dst, self.item_address(stride, [base, len, index]))
            }
            LoadMemory { dst, access, address } => (dst, self.load_memory(access, address)),
            StoreMemory { access, address, src } => return self.store_memory(access, address, src),
            Len { dst, src } => {
                let value = self.operand(src, 0);
                (dst, self.len(value))
            }
            Push { list, src } => {
                let (list, item) = (self.operand(list, 0), self.read(src));
                return self.push_item(list, item);
            }
            Append { dst, builtin, list, src, replaces, .. } => {
                let (list, item) = (self.operand(Operand::Reg(list), 0), self.read(src));
                (dst, self.append(builtin, list, item, replaces))
            }
            Emit { action, src } => {
                let value = self.read(src);
                self.helper(Helper::Emit(action), Ty::Void, &[value]);
                return;
            }
            Reply { dst } => (dst, self.helper(Helper::Reply, Ty::ANY, &[])),
        };
        self.set_result(dst, result);
    }

    fn operands(&mut self, left: Operand, right: Operand) -> (NodeId, NodeId) {
        (self.operand(left, 0), self.operand_of_any_length(right, 1))
    }

    /// Assigns the instruction's result. That of a helper is narrowed to what was seen.
    pub(super) fn set_result(&mut self, dst: Reg, result: NodeId) {
        self.set(dst, result);
        let next = self.frame.pc + 1;
        if matches!(self.graph[result].op, Op::Helper(_) | Op::Output(_))
            && self.checkpoint.is_none()
            && self.frame.liveness().before(next).contains(dst.into())
        {
            self.checkpoint = Some(self.state_before(next));
            self.narrow(result, self.expected(self.frame.feedback.result));
        }
    }

    pub(super) fn header(
        &mut self,
        object: NodeId,
        offset: usize,
        width: Width,
        region: AliasSet,
    ) -> NodeId {
        self.add(Op::Header { offset: offset as i32, width, region }, Ty::Int, &[object])
    }

    /// Loads from a place that may hold `possible`, and guards that the value has the type.
    pub(super) fn load(&mut self, access: &Access, possible: TagSet, ty: Ty) -> NodeId {
        let mut node = Node::new(Op::Load(access.place), ty, &access.args);
        node.after.extend(access.guards.iter().copied());
        if !ty.holds(Ty::of(possible)) {
            node = self.with_deopt(node, Reason::Type);
        }
        self.push(node)
    }

    /// Stores to a place that may hold `possible`.
    pub(super) fn store(&mut self, mut access: Access, possible: TagSet, value: NodeId) {
        // The old value's type tells whether it needs releasing, and whether its tag can stay.
        let replaced = self.frame.feedback.replaced & possible;
        let expected = match replaced.single() {
            Some(tag) if self.ty(value).is(tag) && !self.expected(replaced).is_empty() => replaced,
            _ if self.tier == Tier::Baseline => possible,
            _ if replaced.is_empty() || replaced.meets(TagSet::COUNTED) => possible,
            _ => possible.without(TagSet::COUNTED),
        };
        let old = self.load(&access, possible, Ty::of(expected));
        access.args.extend([value, old]);
        self.add(Op::Store(access.place), Ty::Void, &access.args);
    }
}
