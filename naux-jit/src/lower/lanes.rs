//! Machine code for one chunk of a kernel, in Cranelift's 128-bit types.
//!
//! The lanes of a chunk are in the order of memory, which in a descending kernel is the opposite
//! of that of the iterations.

use std::collections::BTreeMap;

use cranelift_codegen::ir::{
    self, ConstantData, Endianness, InstBuilder, MemFlagsData, Value, types,
};
use naux_ir::Scalar;
use naux_ir::number::Bitwise;
use naux_vm::value::Tag;
use smallvec::SmallVec;

use super::byte_memory::GUARDED;
use super::numbers::{compare_values, float_op_on, int_op_on};
use super::{Lowering, WORD};
use crate::ssa::kernel::{Check, Kernel, LaneId, LaneStore, Lanes, Stream};
use crate::ssa::{IntOp, NodeId, Op, Ty};

/// In one vector.
pub(super) const LANES: usize = 2;
/// The float whose last bits count units, with room for a sign: 1.5 * 2^52.
const CONVERSION_BIAS: f64 = (3_u64 << 51) as f64;
const EACH_BYTE: i64 = 0x0101_0101_0101_0101;

pub(super) struct Chunk<'k> {
    kernel: &'k Kernel,
    /// The iterations before it, negated if the kernel descends.
    moved: Value,
    /// Empty for lanes that nothing needs.
    vectors: Vec<SmallVec<[Value; 4]>>,
}

impl<'k> Chunk<'k> {
    /// Loads and computes all that the kernel needs.
    pub fn new(lowering: &mut Lowering, kernel: &'k Kernel, moved: Value) -> Self {
        let mut chunk = Self { kernel, moved, vectors: vec![SmallVec::new(); kernel.lanes.len()] };
        let needed = kernel.needed_lanes();
        for vector in 0..kernel.width / LANES {
            for id in (0..needed.len()).filter(|&id| needed[id]) {
                let value = lowering.vector(&chunk, &kernel.lanes[id], vector);
                chunk.vectors[id].push(value);
            }
        }
        chunk
    }

    pub fn vectors(&self, lanes: LaneId) -> &[Value] {
        &self.vectors[lanes]
    }

    /// The iteration at a position, and the position of an iteration.
    fn turned(&self, position: usize) -> usize {
        if self.kernel.is_descending { self.kernel.width - 1 - position } else { position }
    }

    /// The integer type that holds one byte for each iteration.
    fn bytes_type(&self) -> ir::Type {
        if self.kernel.width == size_of::<u64>() { types::I64 } else { types::I32 }
    }
}

impl Lowering<'_> {
    /// The scalar of one iteration.
    pub(super) fn lane(&mut self, chunk: &Chunk, lanes: LaneId, iteration: usize) -> Value {
        let position = chunk.turned(iteration);
        self.builder
            .ins()
            .extractlane(chunk.vectors[lanes][position / LANES], (position % LANES) as u8)
    }

    /// The address and offset of the stream's item at a position of the chunk.
    fn item_of(&mut self, chunk: &Chunk, stream: Stream, position: usize) -> (Value, i32) {
        let (base, size) = (self.payload(stream.base), stream.item_size());
        let distance = self.builder.ins().imul_imm_s(chunk.moved, size);
        let address = self.builder.ins().iadd(base, distance);
        (address, stream.offset + (position as i32 - chunk.turned(0) as i32) * size as i32)
    }

    fn reinterpret(&mut self, ty: ir::Type, value: Value) -> Value {
        let flags = MemFlagsData::new().with_endianness(Endianness::Little);
        self.builder.ins().bitcast(ty, flags, value)
    }

    fn splat(&mut self, scalar: NodeId) -> Value {
        let mut value = self.payload(scalar);
        match self.graph[scalar].ty {
            Ty::Float => return self.builder.ins().splat(types::F64X2, value),
            Ty::Bool => value = self.builder.ins().bmask(WORD, value),
            _ => {}
        }
        self.builder.ins().splat(types::I64X2, value)
    }

    fn vector(&mut self, chunk: &Chunk, lanes: &Lanes, vector: usize) -> Value {
        match *lanes {
            Lanes::Splat(scalar) => self.splat(scalar),
            Lanes::Ramp { start, step } => {
                let (start, distance) = (
                    self.payload(start),
                    self.builder.ins().imul_imm_s(chunk.moved, step * chunk.kernel.direction()),
                );
                let first = self.builder.ins().iadd(start, distance);
                let steps =
                    (0..LANES).map(|lane| chunk.turned(vector * LANES + lane) as i64 * step);
                let steps: ConstantData = steps.flat_map(i64::to_le_bytes).collect();
                let steps = self.builder.func.dfg.constants.insert(steps);
                let steps = self.builder.ins().vconst(types::I64X2, steps);
                let first = self.builder.ins().splat(types::I64X2, first);
                self.builder.ins().iadd(first, steps)
            }
            Lanes::Load(stream) => self.load_vector(chunk, stream, vector),
            Lanes::Apply(op, ref args) => self.apply(chunk, op, args, vector),
        }
    }

    fn load_vector(&mut self, chunk: &Chunk, stream: Stream, vector: usize) -> Value {
        let (address, offset) = self.item_of(chunk, stream, vector * LANES);
        let ins = self.builder.ins();
        match stream.scalar {
            Scalar::I64 => ins.load(types::I64X2, GUARDED, address, offset),
            Scalar::F64 => ins.load(types::F64X2, GUARDED, address, offset),
            Scalar::I32 => ins.sload32x2(GUARDED, address, offset),
            Scalar::U32 => ins.uload32x2(GUARDED, address, offset),
            Scalar::U8 => {
                let bytes = self.load_bytes(chunk, stream);
                let bytes = self.builder.ins().scalar_to_vector(types::I64X2, bytes);
                let bytes = self.reinterpret(types::I8X16, bytes);
                // The upper half is zeros.
                let source = |byte: usize| {
                    if byte.is_multiple_of(8) { vector * LANES + byte / 8 } else { 15 }
                };
                let order: ConstantData = (0..16).map(|byte| source(byte) as u8).collect();
                let order = self.builder.func.dfg.immediates.push(order);
                let spread = self.builder.ins().shuffle(bytes, bytes, order);
                self.reinterpret(types::I64X2, spread)
            }
        }
    }

    /// The chunk's items of a stream of bytes, as one word.
    fn load_bytes(&mut self, chunk: &Chunk, stream: Stream) -> Value {
        let (address, offset) = self.item_of(chunk, stream, 0);
        match chunk.bytes_type() {
            WORD => self.builder.ins().load(WORD, GUARDED, address, offset),
            _ => self.builder.ins().uload32(GUARDED, address, offset),
        }
    }

    fn apply(&mut self, chunk: &Chunk, op: Op, args: &[LaneId], vector: usize) -> Value {
        let arg = |position: usize| chunk.vectors[args[position]][vector];
        let (left, mut right) = (arg(0), arg(args.len() - 1));
        match op {
            Op::Int(op) => {
                let is_shift =
                    matches!(op, IntOp::Bits(Bitwise::Shl | Bitwise::Shr) | IntOp::UnsignedShr);
                if let (true, Lanes::Splat(count)) = (is_shift, &chunk.kernel.lanes[args[1]]) {
                    right = self.payload(*count);
                }
                int_op_on(&mut self.builder, op, left, right)
            }
            Op::Float(op) => float_op_on(&mut self.builder, op, left, right),
            Op::IntCompare(_) | Op::Below | Op::FloatCompare(_) => {
                compare_values(&mut self.builder, op, left, right)
            }
            Op::Not => self.builder.ins().bnot(left),
            Op::Both => self.builder.ins().band(left, right),
            Op::Either => self.builder.ins().bor(left, right),
            Op::Select => self.blend(left, arg(1), right),
            Op::ToFloat => {
                let bias = self.splat_word(CONVERSION_BIAS.to_bits() as i64);
                let biased = self.builder.ins().iadd(left, bias);
                let [biased, bias] =
                    [biased, bias].map(|bits| self.reinterpret(types::F64X2, bits));
                self.builder.ins().fsub(biased, bias)
            }
            _ => unreachable!("{op:?} has no vector form"),
        }
    }

    fn blend(&mut self, mut mask: Value, yes: Value, no: Value) -> Value {
        if self.builder.func.dfg.value_type(yes) == types::F64X2 {
            mask = self.bitcast(types::F64X2, mask);
        }
        self.builder.ins().bitselect(mask, yes, no)
    }

    /// For the checks of tags and for the others, what is not zero if one fails.
    pub(super) fn failures(&mut self, chunk: &Chunk) -> [Option<Value>; 2] {
        let (mut vectors, mut words) = (Vec::new(), Vec::new());
        // With half their range added, integers that fit have no higher bits.
        let mut biased = BTreeMap::<u32, Vec<Value>>::new();
        for check in &chunk.kernel.checks {
            match *check {
                Check::IsFalse(mask) => vectors.extend(chunk.vectors(mask)),
                Check::Fits(lanes, bits) => {
                    let half = self.splat_word(1 << (bits - 1));
                    let sums = chunk
                        .vectors(lanes)
                        .iter()
                        .map(|&ints| self.builder.ins().iadd(ints, half));
                    biased.entry(bits).or_default().extend(sums);
                }
                Check::Tags { tags, low, high, when } => {
                    let (wrong, when) =
                        (self.wrong_tags(chunk, tags, low, high), self.payload(when));
                    let when = self.builder.ins().bmask(WORD, when);
                    words.push(self.builder.ins().band(wrong, when));
                }
            }
        }
        for (bits, sums) in biased {
            let all = self.union(sums);
            vectors.extend(all.map(|all| self.builder.ins().ushr_imm_u(all, i64::from(bits))));
        }
        let in_vectors = self.union(vectors);
        [self.union(words), in_vectors.map(|all| self.builder.ins().vany_true(all))]
    }

    fn union(&mut self, values: Vec<Value>) -> Option<Value> {
        values.into_iter().reduce(|all, next| self.builder.ins().bor(all, next))
    }

    /// Not zero if a tag is outside `low..=high`. No tag has its top bit, so no byte carries.
    fn wrong_tags(&mut self, chunk: &Chunk, stream: Stream, low: Tag, high: Tag) -> Value {
        let tags = self.load_bytes(chunk, stream);
        let each = (EACH_BYTE as u64 >> (u64::BITS - chunk.bytes_type().bits())) as i64;
        if low == high {
            return self.builder.ins().bxor_imm_u(tags, each * low as i64);
        }
        // These sums get the top bit from `low` on, and beyond `high`.
        let [from_low, beyond_high] = [0x80 - low as i64, 0x7F - high as i64]
            .map(|plus| self.builder.ins().iadd_imm_s(tags, each * plus));
        let below_low = self.builder.ins().bnot(from_low);
        let outside = self.builder.ins().bor(below_low, beyond_high);
        self.builder.ins().band_imm_u(outside, each.wrapping_mul(0x80))
    }

    pub(super) fn store_lanes(
        &mut self,
        chunk: &Chunk,
        LaneStore { stream, value, mask }: LaneStore,
    ) {
        let is_narrow = stream.scalar.size() < size_of::<u64>();
        if let (true, None, &Lanes::Splat(scalar)) = (is_narrow, mask, &chunk.kernel.lanes[value]) {
            return self.fill(chunk, stream, scalar);
        }
        for (vector, mut items) in chunk.vectors(value).iter().copied().enumerate() {
            if let Some(mask) = mask {
                let old = self.load_vector(chunk, stream, vector);
                items = self.blend(chunk.vectors[mask][vector], items, old);
            }
            let (address, offset) = self.item_of(chunk, stream, vector * LANES);
            if !is_narrow {
                self.builder.ins().store(GUARDED, items, address, offset);
                continue;
            }
            for lane in 0..LANES as u8 {
                let item = self.builder.ins().extractlane(items, lane);
                let offset = offset + i32::from(lane) * stream.item_size() as i32;
                match stream.scalar {
                    Scalar::U8 => self.builder.ins().istore8(GUARDED, item, address, offset),
                    _ => self.builder.ins().istore32(GUARDED, item, address, offset),
                };
            }
        }
    }

    /// Stores one narrow integer to all items of the chunk.
    fn fill(&mut self, chunk: &Chunk, stream: Stream, scalar: NodeId) {
        let (item, (address, offset)) = (self.payload(scalar), self.item_of(chunk, stream, 0));
        if stream.scalar == Scalar::U8 {
            let byte = self.builder.ins().band_imm_u(item, 0xFF);
            let bytes = self.builder.ins().imul_imm_s(byte, EACH_BYTE);
            match chunk.bytes_type() {
                WORD => self.builder.ins().store(GUARDED, bytes, address, offset),
                _ => self.builder.ins().istore32(GUARDED, bytes, address, offset),
            };
            return;
        }
        let item = self.builder.ins().ireduce(types::I32, item);
        let items = self.builder.ins().splat(types::I32X4, item);
        for start in (0..chunk.kernel.width * size_of::<u32>()).step_by(size_of::<u128>()) {
            self.builder.ins().store(GUARDED, items, address, offset + start as i32);
        }
    }
}
