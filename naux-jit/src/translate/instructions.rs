//! One bytecode instruction at a time, and variables.

use naux_vm::bytecode::{self, Function, Operand, Reg, Variable};
use naux_vm::value::{Closure, SharedCell, Tag, TagSet};

use super::Builder;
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
            NewCell { dst } => (dst, self.helper(Helper::NewCell, Ty::only(Tag::Cell), &[])),
            Load { dst, variable, .. } => {
                let access = self.variable(variable);
                (
                    dst,
                    self.load(
                        &access,
                        TagSet::ALL,
                        Self::speculate(Ty::ANY, self.frame.feedback.result),
                    ),
                )
            }
            Store { variable, src } => {
                let (value, access) = (self.read(src), self.variable(variable));
                return self.store(access, TagSet::ALL, value);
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
            Call { dst, callee, first, count } => {
                return self.call(dst, callee, first, count.into());
            }
            CallBuiltin { dst, builtin, first, count } => {
                (dst, self.call_builtin(builtin, first, count.into()))
            }
            Closure { dst, child } => {
                let (child, captures) = &pool.children[child as usize];
                let cells: Vec<_> = captures.iter().map(|&variable| self.cell(variable)).collect();
                let helper = Helper::NewClosure { function: address_of(&**child) };
                (dst, self.helper(helper, Ty::only(Tag::Closure), &cells))
            }
            NewList { dst, first, count } => (dst, self.new_list(&self.run(first, count.into()))),
            NewMap { dst, first, layout } => {
                (dst, self.new_map(&pool.layouts[layout as usize], first))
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
        (self.operand(left, 0), self.operand(right, 1))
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
            // Short and long texts alternate too easily to speculate on one.
            let seen = self.frame.feedback.result;
            self.narrow(result, if seen.meets(TagSet::TEXT) { seen | TagSet::TEXT } else { seen });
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

    /// The value that holds a cell variable.
    fn cell(&mut self, variable: Variable) -> NodeId {
        let cell = Ty::only(Tag::Cell);
        match variable {
            Variable::Capture(index) => {
                let closure = self.register(0);
                let captures =
                    self.header(closure, Closure::CAPTURES_OFFSET, Width::U64, AliasSet::NONE);
                let offset = usize::from(index) * size_of::<naux_vm::Value>();
                let mut access = Access::at(closure, captures, offset, AliasSet::NONE);
                access.guards.extend(self.frame.callee_guard);
                self.load(&access, cell.tags(), cell)
            }
            Variable::Cell(register) => self.cast(self.register(register), cell),
            Variable::Global(_) => unreachable!("a global has no cell"),
        }
    }

    pub(super) fn variable(&mut self, variable: Variable) -> Access {
        let name = self.frame.function.variable_name(variable);
        let region = self.variable_regions.region(name, AliasSet::VARIABLES);
        let Variable::Global(index) = variable else {
            let cell = self.cell(variable);
            return Access::at(cell, cell, SharedCell::VARIABLE_OFFSET, region);
        };
        let binding = &self.frame.function.pool.bindings[index as usize];
        let address = self.graph.int(binding.value.as_ptr() as i64);
        Access::at(address, address, 0, region)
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
            Some(tag) if self.ty(value).is(tag) => replaced,
            _ if replaced.is_empty() || replaced.meets(TagSet::COUNTED) => possible,
            _ => possible.without(TagSet::COUNTED),
        };
        let old = self.load(&access, possible, Ty::of(expected));
        access.args.extend([value, old]);
        self.add(Op::Store(access.place), Ty::Void, &access.args);
    }
}
