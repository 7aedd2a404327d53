//! Emits loads, stores and the operations on words.

use cranelift_assembler_x64::gpr::enc::{RAX, RCX, RDX, RSP};
use cranelift_assembler_x64::{Amode, GprMem, NonRspGpr, Scale, TrapCode};
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::{Inst, Opcode, Value, types};

use super::assembler::Place::{self, Constant, FrameAddress, Gpr, Stack, Xmm};
use super::assembler::{Flag, at, x64};
use super::emit::Emitter;
use super::patterns::{Address, address};

/// The assembler wants one for a division, which a guard keeps from trapping.
const NO_TRAP: TrapCode = TrapCode(std::num::NonZeroU8::MIN);

impl Emitter<'_> {
    /// The register of `place`, or else `scratch` with a copy.
    pub(super) fn in_register(&mut self, place: Place, scratch: u8) -> u8 {
        if let Gpr(register) = place {
            return register;
        }
        self.asm.mov(Gpr(scratch), place);
        scratch
    }

    pub(super) fn in_register_or_memory(&mut self, place: Place, scratch: u8) -> GprMem<u8, u8> {
        match place {
            Stack(offset) => at(RSP, offset).into(),
            _ => self.in_register(place, scratch).into(),
        }
    }

    /// Has `emit` compute a word in the register that it gets, and moves that to `result`.
    pub(super) fn produce(&mut self, result: Place, emit: impl FnOnce(&mut Self, u8)) {
        let register = if let Gpr(register) = result { register } else { RAX };
        emit(self, register);
        self.asm.mov(result, Gpr(register));
    }

    /// Emits an instruction that is no branch, call or deopt.
    pub(super) fn compute(&mut self, inst: Inst) {
        use Opcode::*;
        let dfg = &self.function.dfg;
        let (opcode, args) = (dfg.insts[inst].opcode(), dfg.inst_args(inst));
        let Some(&value) = dfg.inst_results(inst).first() else { return self.store(inst) };
        // Of an addition that may overflow, only the flag may be wanted.
        let result = self.place_if_used(value).unwrap_or(Gpr(RAX));
        match opcode {
            Load | AtomicLoad | Uload8 | Uload32 | Sload32 => self.load(inst, result),
            Bitcast => self.asm.mov(result, self.place(args[0])),
            GetStackPointer => self.asm.mov(result, Gpr(RSP)),
            Icmp | Fcmp => {
                let flag = self.test(value);
                self.produce(result, |this, to| this.asm.set_if(flag, to));
            }
            Select => {
                let flag = self.test(args[0]);
                let chosen = self.in_register(self.place(args[1]), RCX);
                self.asm.mov(Gpr(RAX), self.place(args[2]));
                self.asm.move_if(flag, RAX, chosen);
                self.asm.mov(result, Gpr(RAX));
            }
            Iadd | Isub | Imul | Band | Bor | Bxor | SaddOverflow | SsubOverflow | SmulOverflow => {
                self.binary(opcode, result, self.place(args[0]), self.place(args[1]));
            }
            Ishl | Sshr | Ushr => {
                self.shift(opcode, result, self.place(args[0]), self.place(args[1]))
            }
            Sdiv | Srem | Udiv | Urem => self.divide(opcode, result, args),
            Bnot | Bswap | Popcnt => self.produce(result, |this, to| {
                this.asm.mov(Gpr(to), this.place(args[0]));
                match opcode {
                    Bnot => x64!(this.asm, notq_m(to)),
                    Bswap => x64!(this.asm, bswapq_o(to)),
                    _ => x64!(this.asm, popcntq_rm(to, to)),
                }
            }),
            _ => self.compute_float(opcode, result, args),
        }
    }

    pub(super) fn binary(
        &mut self,
        opcode: Opcode,
        result: Place,
        mut left: Place,
        mut right: Place,
    ) {
        use Opcode::*;
        if !matches!(opcode, Isub | SsubOverflow) && (right == result || left.immediate().is_some())
        {
            (left, right) = (right, left);
        }
        let to = if right == result && left != result { Gpr(RAX) } else { result };
        self.produce(to, |this, to| {
            if let (Iadd, Gpr(left), Some(constant)) = (opcode, left, right.immediate()) {
                return x64!(this.asm, leaq_rm(to, at(left, constant)));
            }
            this.asm.mov(Gpr(to), left);
            if let Some(constant) = right.immediate() {
                return match opcode {
                    Iadd | SaddOverflow => x64!(this.asm, addq_mi_sxl(to, constant)),
                    Isub | SsubOverflow => x64!(this.asm, subq_mi_sxl(to, constant)),
                    Imul | SmulOverflow => x64!(this.asm, imulq_rmi_sxl(to, to, constant)),
                    Band => x64!(this.asm, andq_mi_sxl(to, constant)),
                    Bor => x64!(this.asm, orq_mi_sxl(to, constant)),
                    _ => x64!(this.asm, xorq_mi_sxl(to, constant)),
                };
            }
            let right = this.in_register_or_memory(right, RCX);
            match opcode {
                Iadd | SaddOverflow => x64!(this.asm, addq_rm(to, right)),
                Isub | SsubOverflow => x64!(this.asm, subq_rm(to, right)),
                Imul | SmulOverflow => x64!(this.asm, imulq_rm(to, right)),
                Band => x64!(this.asm, andq_rm(to, right)),
                Bor => x64!(this.asm, orq_rm(to, right)),
                _ => x64!(this.asm, xorq_rm(to, right)),
            }
        });
        self.asm.mov(result, to);
    }

    fn shift(&mut self, opcode: Opcode, result: Place, value: Place, by: Place) {
        let constant = by.immediate().map(|by| by as u8 % 64);
        if constant.is_none() {
            self.asm.mov(Gpr(RCX), by);
        }
        self.produce(result, |this, to| {
            this.asm.mov(Gpr(to), value);
            match (opcode, constant) {
                (Opcode::Ishl, Some(by)) => x64!(this.asm, shlq_mi(to, by)),
                (Opcode::Sshr, Some(by)) => x64!(this.asm, sarq_mi(to, by)),
                (_, Some(by)) => x64!(this.asm, shrq_mi(to, by)),
                (Opcode::Ishl, None) => x64!(this.asm, shlq_mc(to, RCX)),
                (Opcode::Sshr, None) => x64!(this.asm, sarq_mc(to, RCX)),
                (_, None) => x64!(this.asm, shrq_mc(to, RCX)),
            }
        });
    }

    fn divide(&mut self, opcode: Opcode, result: Place, args: &[Value]) {
        let (dividend, divisor) = (self.place(args[0]), self.place(args[1]));
        if let (Opcode::Udiv | Opcode::Urem, Constant(by @ 1..)) = (opcode, divisor)
            && by.count_ones() == 1
        {
            let shift = Constant(by.trailing_zeros().into());
            return match opcode {
                Opcode::Udiv => self.shift(Opcode::Ushr, result, dividend, shift),
                _ => self.binary(Opcode::Band, result, dividend, Constant(by - 1)),
            };
        }
        self.asm.mov(Gpr(RCX), divisor);
        if opcode == Opcode::Srem && !matches!(divisor, Constant(0..)) {
            // The smallest integer over -1 would trap, and any remainder by -1 is that by 1.
            let is_minus_one = self.compare_ints(IntCC::Equal, Gpr(RCX), Constant(-1));
            self.asm.mov(Gpr(RAX), Constant(1));
            self.asm.move_if(is_minus_one, RCX, RAX);
        }
        self.asm.mov(Gpr(RAX), dividend);
        if matches!(opcode, Opcode::Sdiv | Opcode::Srem) {
            x64!(self.asm, cqto_zo(RDX, RAX));
            x64!(self.asm, idivq_m(RAX, RDX, RCX, NO_TRAP));
        } else {
            self.asm.mov(Gpr(RDX), Constant(0));
            x64!(self.asm, divq_m(RAX, RDX, RCX, NO_TRAP));
        }
        let is_quotient = matches!(opcode, Opcode::Sdiv | Opcode::Udiv);
        self.asm.mov(result, Gpr(if is_quotient { RAX } else { RDX }));
    }

    pub(super) fn compare_ints(
        &mut self,
        mut code: IntCC,
        mut left: Place,
        mut right: Place,
    ) -> Flag {
        if left.immediate().is_some() {
            (code, left, right) = (code.swap_args(), right, left);
        }
        match (left, right.immediate()) {
            (Gpr(left), Some(0)) => x64!(self.asm, testq_mr(left, left)),
            (_, Some(constant)) => {
                let left = self.in_register_or_memory(left, RAX);
                match i8::try_from(constant) {
                    Ok(small) => x64!(self.asm, cmpq_mi_sxb(left, small)),
                    Err(_) => x64!(self.asm, cmpq_mi(left, constant)),
                }
            }
            (_, None) => {
                let (left, right) =
                    (self.in_register(left, RAX), self.in_register_or_memory(right, RCX));
                x64!(self.asm, cmpq_rm(left, right));
            }
        }
        match code {
            IntCC::Equal => Flag::Equal,
            IntCC::NotEqual => Flag::NotEqual,
            IntCC::SignedLessThan => Flag::Less,
            IntCC::SignedGreaterThanOrEqual => Flag::NotLess,
            IntCC::SignedGreaterThan => Flag::Greater,
            IntCC::SignedLessThanOrEqual => Flag::NotGreater,
            IntCC::UnsignedLessThan => Flag::Below,
            IntCC::UnsignedGreaterThanOrEqual => Flag::NotBelow,
            IntCC::UnsignedGreaterThan => Flag::Above,
            IntCC::UnsignedLessThanOrEqual => Flag::NotAbove,
        }
    }

    /// The memory that a load or store accesses. It leaves `rax` alone.
    fn memory(&mut self, inst: Inst, pointer: Value) -> Amode<u8> {
        let offset = self.function.dfg.insts[inst].load_store_offset().unwrap_or(0);
        let Address { base, index } = address(&self.function.dfg, pointer);
        let (base, offset) = match self.place(base) {
            FrameAddress(start) => (RSP, start + offset),
            base => (self.in_register(base, RCX), offset),
        };
        let Some((index, shift)) = index else { return at(base, offset) };
        let index = NonRspGpr::new(self.in_register(self.place(index), RDX));
        Amode::ImmRegRegShift {
            base,
            index,
            scale: Scale::new(shift),
            simm32: offset.into(),
            trap: None,
        }
    }

    fn load(&mut self, inst: Inst, result: Place) {
        let dfg = &self.function.dfg;
        let from = self.memory(inst, dfg.inst_args(inst)[0]);
        if let Xmm(to) = result {
            return x64!(self.asm, movsd_a_m(to, from));
        }
        let ty = dfg.value_type(dfg.first_result(inst));
        self.produce(result, |this, to| match (dfg.insts[inst].opcode(), ty) {
            (Opcode::Uload8, _) | (_, types::I8) => x64!(this.asm, movzbq_rm(to, from)),
            (Opcode::Uload32, _) | (_, types::I32) => x64!(this.asm, movl_rm(to, from)),
            (Opcode::Sload32, _) => x64!(this.asm, movslq_rm(to, from)),
            _ => x64!(this.asm, movq_rm(to, from)),
        });
    }

    fn store(&mut self, inst: Inst) {
        let dfg = &self.function.dfg;
        let (opcode, args) = (dfg.insts[inst].opcode(), dfg.inst_args(inst));
        let (value, to) = (self.place(args[0]), self.memory(inst, args[1]));
        let bytes = match opcode {
            Opcode::Istore8 => 1,
            Opcode::Istore32 => 4,
            Opcode::Store => dfg.value_type(args[0]).bytes(),
            _ => unreachable!("the lowering does not use {opcode}"),
        };
        match (bytes, value, value.immediate()) {
            (_, Xmm(from), _) => x64!(self.asm, movsd_c_m(to, from)),
            (1, _, Some(constant)) => x64!(self.asm, movb_mi(to, constant as u8)),
            (4, _, Some(constant)) => x64!(self.asm, movl_mi(to, constant)),
            (_, _, Some(constant)) => x64!(self.asm, movq_mi_sxl(to, constant)),
            _ => match (bytes, self.in_register(value, RAX)) {
                (1, from) => x64!(self.asm, movb_mr(to, from)),
                (4, from) => x64!(self.asm, movl_mr(to, from)),
                (_, from) => x64!(self.asm, movq_mr(to, from)),
            },
        }
    }
}
