//! Machine code for byte memory.

use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value, types};
use naux_ir::{MemoryAccess, Scalar};

use super::{Lowering, WORD};
use crate::ssa::NodeId;

/// The address is in its bank, but the program chooses its alignment.
pub(super) const GUARDED: MemFlagsData = MemFlagsData::new().with_notrap();

impl Lowering<'_> {
    pub(super) fn item_address(&mut self, stride: u32, args: &[NodeId]) -> Value {
        let (base, index) = (self.payload(args[0]), self.payload(args[2]));
        let offset = self.builder.ins().imul_imm_s(index, i64::from(stride));
        self.builder.ins().iadd(base, offset)
    }

    pub(super) fn load_memory(&mut self, access: MemoryAccess, pointer: NodeId) -> Value {
        let (pointer, offset) = (self.payload(pointer), i32::from(access.offset));
        let ins = self.builder.ins();
        match access.scalar {
            Scalar::U8 => ins.uload8(WORD, GUARDED, pointer, offset),
            Scalar::I32 => ins.sload32(GUARDED, pointer, offset),
            Scalar::U32 => ins.uload32(GUARDED, pointer, offset),
            Scalar::I64 => ins.load(WORD, GUARDED, pointer, offset),
            Scalar::F64 => ins.load(types::F64, GUARDED, pointer, offset),
        }
    }

    pub(super) fn store_memory(&mut self, access: MemoryAccess, args: &[NodeId]) {
        let (pointer, number) = (self.payload(args[0]), self.payload(args[1]));
        let (ins, offset) = (self.builder.ins(), i32::from(access.offset));
        match access.scalar {
            Scalar::U8 => ins.istore8(GUARDED, number, pointer, offset),
            Scalar::I32 | Scalar::U32 => ins.istore32(GUARDED, number, pointer, offset),
            Scalar::I64 | Scalar::F64 => ins.store(GUARDED, number, pointer, offset),
        };
    }
}
