//! Loads and stores in byte memory. Each access rests on a guard of its address, and a failed one
//! leaves it to the vm.

use naux_ir::{MemoryAccess, Scalar};
use naux_vm::bytecode::{Operand, Reg};
use naux_vm::ops::memory::Memory;

use super::Builder;
use crate::ssa::{IntOp, Node, NodeId, Op, Reason, Ty};

fn type_of(scalar: Scalar) -> Ty {
    if scalar == Scalar::F64 { Ty::Float } else { Ty::Int }
}

impl Builder<'_> {
    fn typed(&mut self, operand: Operand, ty: Ty) -> NodeId {
        let value = self.read(operand);
        self.cast(value, ty)
    }

    pub(super) fn item_address(&mut self, stride: u32, operands: [Reg; 3]) -> NodeId {
        let args @ [_, len, index] = operands.map(|part| self.typed(Operand::Reg(part), Ty::Int));
        let is_within = self.below(index, len);
        let after = [self.guard(is_within, Reason::Range)].into_iter().collect();
        self.push(Node { after, ..Node::new(Op::ItemAddress { stride }, Ty::Int, &args) })
    }

    fn in_bank(&mut self, bank: u8, address: NodeId) -> NodeId {
        let start =
            self.name_address(self.runtime.memory().span(bank).start, || format!("bank{bank}"));
        if let Some(offset) = self.graph.as_int(address) {
            self.name_address(start.wrapping_add(offset as usize), || {
                format!("bank{bank}+{offset}")
            });
        }
        self.int_op_with(IntOp::Add, address, start as i64)
    }

    /// Where the address lies in the process, and the guards that make that safe.
    fn pointer(&mut self, bank: u8, address: Operand) -> (NodeId, Vec<NodeId>) {
        let (address, span) = (self.typed(address, Ty::Int), self.runtime.memory().span(bank));
        // Keeping clear of the end by any access's reach lets all offsets share one guard.
        let end = self.graph.int(span.len().saturating_sub(Memory::REACH) as i64);
        let is_within = self.below(address, end);
        let mut guards = vec![self.guard(is_within, Reason::Range)];
        let Node { op: Op::ItemAddress { stride }, args, after, .. } = self.graph[address].clone()
        else {
            return (self.in_bank(bank, address), guards);
        };
        // The first sum can leave a loop, and the second becomes part of the access.
        let first = self.in_bank(bank, args[0]);
        let offset = self.int_op_with(IntOp::Mul, args[2], stride.into());
        guards.extend(after);
        (self.int_op(IntOp::Add, &[first, offset]), guards)
    }

    pub(super) fn load_memory(&mut self, access: MemoryAccess, address: Operand) -> NodeId {
        let (pointer, guards) = self.pointer(access.bank, address);
        let load = Node::new(Op::LoadMemory(access), type_of(access.scalar), &[pointer]);
        self.push(Node { after: guards.into(), ..load })
    }

    pub(super) fn store_memory(&mut self, access: MemoryAccess, address: Operand, src: Operand) {
        let number = self.typed(src, type_of(access.scalar));
        let (pointer, _) = self.pointer(access.bank, address);
        self.add(Op::StoreMemory(access), Ty::Void, &[pointer, number]);
    }
}
