//! Machine code for arithmetic and comparisons.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, Value, types};
use cranelift_frontend::FunctionBuilder;
use naux_ir::number::{Arithmetic, Bitwise, Comparison};
use naux_vm::value::Tag;

use super::values::Parts;
use super::{Lowering, WORD};
use crate::ssa::{FloatOp, IntOp, NUM_INT_LIMIT, Node, NodeId, Op};

// The tag of a result is the union of the bits of its operands' tags.
const _: () = assert!(Tag::Int as u8 | Tag::Float as u8 == Tag::Float as u8);

impl<'a> Lowering<'a> {
    /// The first operand and the last.
    fn operands(&mut self, args: &[NodeId]) -> (Value, Value) {
        (self.payload(args[0]), self.payload(args[args.len() - 1]))
    }

    pub(super) fn int_op(&mut self, op: IntOp, args: &[NodeId]) -> Value {
        let (left, right) = self.operands(args);
        int_op_on(&mut self.builder, op, left, right)
    }

    /// Cranelift repeats a sum with a constant in each block that uses it, even if the constant is
    /// so large that it needs a register. It leaves an instruction with two results alone.
    pub(super) fn shared_sum(&mut self, args: &[NodeId]) -> Value {
        let (left, right) = self.operands(args);
        match self.graph.as_int(args[1]).map(i32::try_from) {
            Some(Err(_)) => self.builder.ins().uadd_overflow(left, right).0,
            _ => self.builder.ins().iadd(left, right),
        }
    }

    pub(super) fn checked(&mut self, node: &'a Node, op: Arithmetic) -> Value {
        let (left, right) = self.operands(&node.args);
        let bounds =
            self.graph.as_int(node.args[1]).and_then(|constant| safe_left_sides(op, constant));
        match (op, bounds) {
            _ if node.deopt.is_none() => {}
            // One comparison fuses with its branch, which Cranelift's overflow flag does not.
            (_, Some((low, high))) => self.check_between(node, left, low, high),
            (Arithmetic::IntDiv | Arithmetic::Mod | Arithmetic::Div, None) => {
                self.check_division(node, op, left, right)
            }
            (Arithmetic::Add | Arithmetic::Sub | Arithmetic::Mul, None) => {
                let (result, overflows) = match op {
                    Arithmetic::Add => self.builder.ins().sadd_overflow(left, right),
                    Arithmetic::Sub => self.builder.ins().ssub_overflow(left, right),
                    _ => self.builder.ins().smul_overflow(left, right),
                };
                self.check(node, overflows, false);
                return result;
            }
        }
        let ins = self.builder.ins();
        match op {
            Arithmetic::Add => ins.iadd(left, right),
            Arithmetic::Sub => ins.isub(left, right),
            Arithmetic::Mul => ins.imul(left, right),
            Arithmetic::IntDiv | Arithmetic::Div => ins.sdiv(left, right),
            Arithmetic::Mod => ins.srem(left, right),
        }
    }

    fn check_between(&mut self, node: &'a Node, value: Value, low: i64, high: i64) {
        let ins = self.builder.ins();
        let fits = match (low, high) {
            (i64::MIN, _) => ins.icmp_imm_s(IntCC::SignedLessThanOrEqual, value, high),
            (_, i64::MAX) => ins.icmp_imm_s(IntCC::SignedGreaterThanOrEqual, value, low),
            _ => {
                let offset = ins.iadd_imm_s(value, low.wrapping_neg());
                self.builder.ins().icmp_imm_s(
                    IntCC::UnsignedLessThanOrEqual,
                    offset,
                    high.wrapping_sub(low),
                )
            }
        };
        self.check(node, fits, true);
    }

    fn check_division(&mut self, node: &'a Node, op: Arithmetic, left: Value, right: Value) {
        self.check(node, right, true);
        if op != Arithmetic::Mod {
            let is_minus_one = self.builder.ins().icmp_imm_s(IntCC::Equal, right, -1);
            self.when_rarely(is_minus_one, |this| {
                this.check_between(node, left, i64::MIN + 1, i64::MAX)
            });
        }
    }

    pub(super) fn float_op(&mut self, op: FloatOp, args: &[NodeId]) -> Value {
        let (left, right) = self.operands(args);
        let FloatOp::Call(function) = op else {
            return float_op_on(&mut self.builder, op, left, right);
        };
        let floats = |count| vec![AbiParam::new(types::F64); count];
        let signature =
            Signature { params: floats(2), returns: floats(1), call_conv: self.convention };
        let function = self.address(function);
        self.call_with(signature, function, &[left, right])[0]
    }

    pub(super) fn compare(&mut self, node: &Node) -> Value {
        let (left, right) = self.operands(&node.args);
        compare_values(&mut self.builder, node.op, left, right)
    }

    pub(super) fn whole(&mut self, node: &'a Node) -> Value {
        let float = self.payload(node.args[0]);
        let int = self.builder.ins().fcvt_to_sint_sat(WORD, float);
        let back = self.builder.ins().fcvt_from_sint(types::F64, int);
        let is_exact = self.builder.ins().fcmp(FloatCC::Equal, back, float);
        self.check(node, is_exact, true);
        // 2^63 saturates to the largest integer, which rounds back to 2^63.
        self.check_between(node, int, i64::MIN, i64::MAX - 1);
        int
    }

    pub(super) fn num_result(&mut self, node: &'a Node) -> Parts {
        let (float, left, right) =
            (self.payload(node.args[0]), self.tag(node.args[1]), self.tag(node.args[2]));
        let tag = self.builder.ins().bor(left, right);
        let is_int = self.is_tag(tag, Tag::Int);
        let payload = self.replace_when(is_int, float, |this| {
            let (size, limit) =
                (this.builder.ins().fabs(float), this.builder.ins().f64const(NUM_INT_LIMIT as f64));
            let fits = this.builder.ins().fcmp(FloatCC::LessThanOrEqual, size, limit);
            this.check(node, fits, true);
            // Adding zero turns -0, which no integer is, into 0.
            let zero = this.builder.ins().f64const(0.0);
            this.builder.ins().fadd(float, zero)
        });
        Parts { tag: Some(tag), payload }
    }
}

/// On scalars or vectors, as are the next two. An operation of one operand takes the left.
pub(super) fn int_op_on(
    builder: &mut FunctionBuilder,
    op: IntOp,
    left: Value,
    right: Value,
) -> Value {
    let ins = builder.ins();
    match op {
        IntOp::Add => ins.iadd(left, right),
        IntOp::Sub => ins.isub(left, right),
        IntOp::Mul => ins.imul(left, right),
        IntOp::Bits(Bitwise::And) => ins.band(left, right),
        IntOp::Bits(Bitwise::Or) => ins.bor(left, right),
        IntOp::Bits(Bitwise::Xor) => ins.bxor(left, right),
        IntOp::Bits(Bitwise::Shl) => ins.ishl(left, right),
        IntOp::Bits(Bitwise::Shr) => ins.sshr(left, right),
        IntOp::Bits(op) => unreachable!("{op:?} is built as arithmetic"),
        IntOp::UnsignedShr => ins.ushr(left, right),
        IntOp::UnsignedDiv => ins.udiv(left, right),
        IntOp::UnsignedRem => ins.urem(left, right),
        IntOp::CountOnes => ins.popcnt(left),
        IntOp::SwapBytes => ins.bswap(left),
    }
}

pub(super) fn float_op_on(
    builder: &mut FunctionBuilder,
    op: FloatOp,
    left: Value,
    right: Value,
) -> Value {
    let ins = builder.ins();
    match op {
        FloatOp::Add => ins.fadd(left, right),
        FloatOp::Sub => ins.fsub(left, right),
        FloatOp::Mul => ins.fmul(left, right),
        FloatOp::Div => ins.fdiv(left, right),
        FloatOp::Neg => ins.fneg(left),
        FloatOp::Abs => ins.fabs(left),
        FloatOp::Sqrt => ins.sqrt(left),
        FloatOp::Floor => ins.floor(left),
        FloatOp::Ceil => ins.ceil(left),
        FloatOp::Trunc => ins.trunc(left),
        FloatOp::CopySign => ins.fcopysign(left, right),
        FloatOp::Call(_) => unreachable!("a call is no instruction"),
    }
}

pub(super) fn compare_values(
    builder: &mut FunctionBuilder,
    op: Op,
    left: Value,
    right: Value,
) -> Value {
    let codes = |op| match op {
        Comparison::Eq => (IntCC::Equal, FloatCC::Equal),
        Comparison::Ne => (IntCC::NotEqual, FloatCC::NotEqual),
        Comparison::Lt => (IntCC::SignedLessThan, FloatCC::LessThan),
        Comparison::Le => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        Comparison::Gt => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        Comparison::Ge => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
    };
    match op {
        Op::IntCompare(op) => builder.ins().icmp(codes(op).0, left, right),
        Op::FloatCompare(op) => builder.ins().fcmp(codes(op).1, left, right),
        _ => builder.ins().icmp(IntCC::UnsignedLessThan, left, right),
    }
}

/// The left sides for which `left op constant` is an integer.
fn safe_left_sides(op: Arithmetic, constant: i64) -> Option<(i64, i64)> {
    let (min, max) = (i64::MIN, i64::MAX);
    match op {
        Arithmetic::Add => Some((min.saturating_sub(constant), max.saturating_sub(constant))),
        Arithmetic::Sub => Some((min.saturating_add(constant), max.saturating_add(constant))),
        Arithmetic::Mul if constant > 0 => Some((min / constant, max / constant)),
        _ => None,
    }
}
