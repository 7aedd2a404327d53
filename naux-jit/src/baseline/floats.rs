//! Emits the operations on floats.

use cranelift_assembler_x64::XmmMem;
use cranelift_assembler_x64::gpr::enc::{RAX, RDX, RSP};
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{Opcode, Value};

use super::assembler::Place::{self, Constant, Gpr, Stack, Xmm};
use super::assembler::{Flag, at, x64};
use super::emit::Emitter;

const SIGN: i64 = i64::MIN;
/// The immediates of `roundsd` and `cmpsd`.
const ROUND_DOWN: u8 = 1;
const ROUND_UP: u8 = 2;
const ROUND_TO_ZERO: u8 = 3;
const IS_EQUAL: u8 = 0;

impl Emitter<'_> {
    fn float_operand(&mut self, place: Place) -> XmmMem<u8, u8> {
        match place {
            Xmm(register) => register.into(),
            Stack(offset) => at(RSP, offset).into(),
            _ => {
                self.asm.mov(Xmm(1), place);
                1.into()
            }
        }
    }

    pub(super) fn compute_float(&mut self, opcode: Opcode, result: Place, args: &[Value]) {
        use Opcode::*;
        let (left, right) = (self.place(args[0]), self.place(args[args.len() - 1]));
        match opcode {
            Fneg => return self.binary(Bxor, result, left, Constant(SIGN)),
            Fabs => return self.binary(Band, result, left, Constant(!SIGN)),
            Fcopysign => {
                self.binary(Band, Gpr(RDX), right, Constant(SIGN));
                self.binary(Band, Gpr(RAX), left, Constant(!SIGN));
                return self.binary(Bor, result, Gpr(RAX), Gpr(RDX));
            }
            // The lowering converts only what is in range, or converts back and compares.
            FcvtToSintSat => {
                let float = self.float_operand(left);
                return self.produce(result, |this, to| x64!(this.asm, cvttsd2si_aq(to, float)));
            }
            _ => {}
        }
        let to = match result {
            Xmm(register) if right != result || left == result => register,
            _ => 0,
        };
        if opcode == FcvtFromSint {
            let int = self.in_register_or_memory(left, RAX);
            // The conversion would wait for the register's old value.
            x64!(self.asm, xorps_a(to, to));
            x64!(self.asm, cvtsi2sdq_a(to, int));
            return self.asm.mov(result, Xmm(to));
        }
        self.asm.mov(Xmm(to), left);
        let right = if args.len() == 1 { to.into() } else { self.float_operand(right) };
        match opcode {
            Fadd => x64!(self.asm, addsd_a(to, right)),
            Fsub => x64!(self.asm, subsd_a(to, right)),
            Fmul => x64!(self.asm, mulsd_a(to, right)),
            Fdiv => x64!(self.asm, divsd_a(to, right)),
            Sqrt => x64!(self.asm, sqrtsd_a(to, right)),
            Floor => x64!(self.asm, roundsd_rmi(to, right, ROUND_DOWN)),
            Ceil => x64!(self.asm, roundsd_rmi(to, right, ROUND_UP)),
            Trunc => x64!(self.asm, roundsd_rmi(to, right, ROUND_TO_ZERO)),
            _ => unreachable!("the lowering does not use {opcode}"),
        }
        self.asm.mov(result, Xmm(to));
    }

    pub(super) fn compare_floats(
        &mut self,
        code: FloatCC,
        [mut left, mut right]: [Value; 2],
    ) -> Flag {
        // NaN sets the flags as "below" does, so only tests for "above" are false for it.
        if matches!(code, FloatCC::LessThan | FloatCC::LessThanOrEqual) {
            (left, right) = (right, left);
        }
        self.asm.mov(Xmm(0), self.place(left));
        let right = self.float_operand(self.place(right));
        if matches!(code, FloatCC::Equal | FloatCC::NotEqual) {
            x64!(self.asm, cmpsd_a(0, right, IS_EQUAL));
            let is_equal = self.compare_ints(IntCC::NotEqual, Xmm(0), Constant(0));
            return if code == FloatCC::Equal { is_equal } else { is_equal.negated() };
        }
        x64!(self.asm, ucomisd_a(0, right));
        match code {
            FloatCC::LessThan | FloatCC::GreaterThan => Flag::Above,
            FloatCC::LessThanOrEqual | FloatCC::GreaterThanOrEqual => Flag::NotBelow,
            _ => unreachable!("the lowering does not use {code}"),
        }
    }
}
