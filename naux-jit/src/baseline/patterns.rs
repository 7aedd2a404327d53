//! What becomes part of the instruction that uses it: constants, comparisons and addresses.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{DataFlowGraph, InstructionData, Opcode, StackSlot, Value, ValueDef};

/// A value, apart from changes of its width.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    Constant(i64),
    SlotAddress(StackSlot),
    Computed(Value),
}

pub(super) enum Condition {
    Ints(IntCC, [Value; 2]),
    Floats(FloatCC, [Value; 2]),
    /// The instruction just before has overflowed.
    Overflow,
    NonZero(Value),
}

/// `base + (index << shift)`.
pub(super) struct Address {
    pub base: Value,
    pub index: Option<(Value, u8)>,
}

/// The value without its aliases, and the instruction of which it is the first result.
fn definition(dfg: &DataFlowGraph, value: Value) -> (Value, Option<&InstructionData>) {
    let value = dfg.resolve_aliases(value);
    match dfg.value_def(value) {
        ValueDef::Result(inst, 0) => (value, Some(&dfg.insts[inst])),
        _ => (value, None),
    }
}

pub(super) fn operand(dfg: &DataFlowGraph, mut value: Value) -> Operand {
    loop {
        return match definition(dfg, value) {
            (value, Some(InstructionData::UnaryImm { imm, .. })) => {
                Operand::Constant(imm.sign_extend_from_width(dfg.value_type(value).bits()).bits())
            }
            (_, Some(InstructionData::UnaryIeee64 { imm, .. })) => {
                Operand::Constant(imm.bits() as i64)
            }
            (_, Some(&InstructionData::StackAddr { stack_slot, .. })) => {
                Operand::SlotAddress(stack_slot)
            }
            (
                _,
                Some(&InstructionData::Unary { opcode: Opcode::Uextend | Opcode::Ireduce, arg }),
            ) => {
                value = arg;
                continue;
            }
            (value, _) => Operand::Computed(value),
        };
    }
}

pub(super) fn condition(dfg: &DataFlowGraph, value: Value) -> Condition {
    match definition(dfg, value) {
        (_, Some(&InstructionData::IntCompare { cond, args, .. })) => Condition::Ints(cond, args),
        (_, Some(&InstructionData::FloatCompare { cond, args, .. })) => {
            Condition::Floats(cond, args)
        }
        (value, _) => match dfg.value_def(value) {
            ValueDef::Result(inst, 1) if !dfg.insts[inst].opcode().is_call() => Condition::Overflow,
            _ => Condition::NonZero(value),
        },
    }
}

pub(super) fn address(dfg: &DataFlowGraph, value: Value) -> Address {
    let is_computed = |value| matches!(operand(dfg, value), Operand::Computed(_));
    let (base, index) = match definition(dfg, value).1 {
        Some(&InstructionData::Binary { opcode: Opcode::Iadd, args: [base, index] })
            if is_computed(index) =>
        {
            (base, index)
        }
        _ => return Address { base: value, index: None },
    };
    if let Some(&InstructionData::Binary { opcode: Opcode::Ishl, args: [unscaled, by] }) =
        definition(dfg, index).1
        && let Operand::Constant(shift @ 0..=3) = operand(dfg, by)
    {
        return Address { base, index: Some((unscaled, shift as u8)) };
    }
    Address { base, index: Some((index, 0)) }
}
