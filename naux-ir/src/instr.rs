//! The instruction set. One table declares each instruction's name, operands, stack effect and role.

mod table;

use std::fmt;

use table::instructions;

use crate::Name;
use crate::listing::{Cursor, Mistake, Operand};
use crate::number::{Arithmetic, Bitwise, Comparison, Number};

/// How many values an instruction takes from the operand stack, and how many it leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StackEffect {
    /// Values taken, or looked at and put back.
    pub pops: usize,
    /// Values left when control goes on to the next instruction.
    pub pushes: usize,
}

/// What [`IrInstr::Is`] can test for. Unlike programs, it tells the two forms of numbers apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say all")]
pub enum Type {
    Null,
    Bool,
    Int,
    Float,
    Text,
    Bytes,
    List,
    Map,
}

impl Type {
    /// Every type.
    pub const ALL: [Self; 8] = [
        Self::Null,
        Self::Bool,
        Self::Int,
        Self::Float,
        Self::Text,
        Self::Bytes,
        Self::List,
        Self::Map,
    ];
}

/// How a number lies in byte memory, in the machine's byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "the names say all")]
pub enum Scalar {
    U8,
    I32,
    U32,
    I64,
    F64,
}

impl Scalar {
    /// Every scalar.
    pub const ALL: [Self; 5] = [Self::U8, Self::I32, Self::U32, Self::I64, Self::F64];

    /// How many bytes it takes.
    pub const fn size(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::I32 | Self::U32 => 4,
            Self::I64 | Self::F64 => 8,
        }
    }
}

/// The part of a load or store in byte memory that is known before the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MemoryAccess {
    /// What lies there.
    pub scalar: Scalar,
    /// The number of the bank. Banks share no bytes.
    pub bank: u8,
    /// What is added to the address.
    pub offset: u16,
}

/// An instruction that makes one value of two, and has no operand of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the instructions are described in their table")]
pub enum Operator {
    Arithmetic(Arithmetic),
    Bitwise(Bitwise),
    Comparison(Comparison),
    In,
    And,
    Or,
}

/// What the verifier and the passes need to know of an instruction, beyond its stack effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// It names no variable, and goes on to the next instruction.
    Plain,
    /// It reads or assigns a variable, and may stand in the named form.
    Named,
    /// The same, in the slot form only.
    SlotForm,
    /// It goes to its target.
    Jump,
    /// It may go to its target.
    Branch,
    /// It may go to its target, and then leaves the stack as it was.
    Step,
    /// It leaves the function, or goes to a handler.
    End,
}

instructions! {
    /// Pushes a number: an integer if it is whole, else a float.
    ConstNum(value: f64) [0 => 1] Plain,
    /// Pushes an integer that a float cannot carry.
    ConstInt(value: i64) [0 => 1] Plain,
    /// Pushes a float, also a whole one.
    ConstFloat(value: f64) [0 => 1] Plain,
    /// Pushes a bool.
    ConstBool(value: bool) [0 => 1] Plain,
    /// Pushes a text.
    ConstText(value: String) [0 => 1] Plain,
    /// Pushes a new copy of the bytes.
    ConstBytes(value: Vec<u8>) [0 => 1] Plain,
    /// Pushes null.
    PushNull [0 => 1] Plain,
    /// Drops the top value.
    Pop [1 => 0] Plain,
    /// Repeats the top value.
    Dup [1 => 2] Plain,
    /// Repeats the top two values.
    Dup2 [2 => 4] Plain,

    /// Pushes a variable of the nearest scope in which it has a value.
    LoadVar(name: Name) [0 => 1] Named,
    /// Assigns a variable of the current scope.
    StoreVar(name: Name) [1 => 0] Named,
    /// Assigns a variable of the nearest enclosing function that binds it, else of the top level.
    StoreOuter(name: Name) [1 => 0] Named,
    /// Pushes a slot; parameters come first. A slot without a value is a `name` error.
    LoadLocal(slot: u16) [0 => 1] Named,
    /// Assigns a slot.
    StoreLocal(slot: u16) [1 => 0] Named,

    /// Slot form only: as `LoadLocal`, for a slot that has a value and is not read again.
    MoveLocal(slot: u16) [0 => 1] SlotForm,
    /// Slot form only: pushes whether the slot has a value.
    HasLocal(slot: u16) [0 => 1] SlotForm,
    /// Slot form only: pushes a variable shared with closures; a `name` error without a value.
    LoadCell(cell: u16) [0 => 1] SlotForm,
    /// Slot form only: assigns a variable shared with closures.
    StoreCell(cell: u16) [1 => 0] SlotForm,
    /// Slot form only: pushes whether the cell has a value.
    HasCell(cell: u16) [0 => 1] SlotForm,
    /// Slot form only: pushes a top-level variable; a `name` error without a value.
    LoadGlobal(name: Name) [0 => 1] SlotForm,
    /// Slot form only: assigns a top-level variable.
    StoreGlobal(name: Name) [1 => 0] SlotForm,

    /// Negates a number.
    Neg [1 => 1] Plain,
    /// Whether the value is false.
    Not [1 => 1] Plain,
    /// Whether the value has this type.
    Is(wanted: Type) [1 => 1] Plain,

    /// Jumps.
    Jump(target: usize) [0 => 0] Jump,
    /// Jumps if the value is false.
    JumpIfFalse(target: usize) [1 => 0] Branch,
    /// Jumps if the value is true.
    JumpIfTrue(target: usize) [1 => 0] Branch,
    /// Checks a count and makes it the range `0, count, 1`.
    LoopStart [1 => 3] Plain,
    /// Checks `from, to, step` and makes them integers.
    RangeStart [3 => 3] Plain,
    /// Pushes the range's next number, or jumps with the range still on the stack.
    RangeNext(target: usize) [3 => 4] Step,
    /// Makes a collection the three values of a walk.
    EachStart [1 => 3] Plain,
    /// Pushes the walk's next value, or jumps with the walk still on the stack.
    EachNext(target: usize) [3 => 4] Step,
    /// As `EachNext`, pushing the index or key and then the value.
    EachNextPair(target: usize) [3 => 5] Step,
    /// Pushes the function of the generator that is walked, or jumps if the walk is of anything
    /// else. To `EachNext`, the walk of a generator is always at its end.
    EachResume(target: usize) [3 => 4] Step,
    /// Until `TryEnd`, an error cuts the stack to this height, pushes what was caught and jumps.
    TryBegin(target: usize) [0 => 0] Branch,
    /// As `TryBegin`, but pushes the error whole, as a value from which it can be raised again.
    TryKeep(target: usize) [0 => 0] Branch,
    /// Removes the innermost handler.
    TryEnd [0 => 0] Plain,
    /// Throws the value.
    Throw [1 => 0] End,

    /// Calls a builtin.
    CallBuiltin(name: Name, argc: usize) [*argc => 1] Plain,
    /// Calls a top-level function, else the builtin of that name.
    CallFn(name: Name, argc: usize) [*argc => 1] Plain,
    /// Calls the value under the arguments.
    CallValue(argc: usize) [argc.saturating_add(1) => 1] Plain,
    /// Pushes a top-level function, else the builtin of that name.
    LoadFn(name: Name) [0 => 1] Plain,
    /// Pushes a builtin.
    LoadBuiltin(name: Name) [0 => 1] Plain,
    /// Gives the method of the value's type, else its entry that holds a function, else null.
    FindMethod(name: Name) [1 => 1] Plain,
    /// Pushes a new function value that sees the variables of the current scope.
    MakeClosure(name: Name) [0 => 1] Plain,
    /// Returns the top value, or null if the stack is empty.
    Return [0 => 0] End,

    /// Makes a list.
    MakeList(len: usize) [*len => 1] Plain,
    /// Makes a map with these text keys; of two equal keys the later value counts.
    MakeMap(keys: Vec<Name>) [keys.len() => 1] Plain,
    /// Gives a new map of this type, with the entries of the map.
    MakeInstance(name: Name) [1 => 1] Plain,
    /// Reads a field of a map.
    LoadField(field: Name) [1 => 1] Plain,
    /// Writes a field: `map, value`.
    StoreField(field: Name) [2 => 0] Plain,
    /// Reads an element: `collection, index`.
    LoadIndex [2 => 1] Plain,
    /// Writes an element: `collection, index, value`.
    StoreIndex [3 => 0] Plain,

    /// Checks an index and gives the address of its item: `base, length, index`.
    ItemAddress(stride: u32) [3 => 1] Plain,
    /// Reads a number from byte memory, at the address.
    LoadMemory(access: MemoryAccess) [1 => 1] Plain,
    /// Writes a number to byte memory: `address, number`.
    StoreMemory(access: MemoryAccess) [2 => 0] Plain,

    /// Gives the value to the host to say.
    EmitSay [1 => 0] Plain,
    /// Asks the host, with the value as prompt.
    EmitAsk [1 => 0] Plain,
    /// Has the host fetch the URL or request.
    EmitFetch [1 => 0] Plain,
    /// Starts a panel of this kind.
    EmitUi(kind: Name) [0 => 0] Plain,
    /// Adds a text to the open panel.
    EmitText [1 => 0] Plain,
    /// Adds a button to the open panel.
    EmitButton [1 => 0] Plain,
    /// Gives the value to the host to log.
    EmitLog [1 => 0] Plain,
    /// Takes the reply to the last `EmitAsk` or `EmitFetch`; null if there is none.
    LoadReply [0 => 1] Plain,

    @operators

    /// Adds numbers, or joins texts or lists.
    Add = Operator::Arithmetic(Arithmetic::Add),
    /// Subtracts.
    Sub = Operator::Arithmetic(Arithmetic::Sub),
    /// Multiplies.
    Mul = Operator::Arithmetic(Arithmetic::Mul),
    /// Divides, giving a float.
    Div = Operator::Arithmetic(Arithmetic::Div),
    /// Divides, rounding toward zero.
    IntDiv = Operator::Arithmetic(Arithmetic::IntDiv),
    /// The remainder, with the sign of the left side.
    Mod = Operator::Arithmetic(Arithmetic::Mod),
    /// Bitwise and.
    BitAnd = Operator::Bitwise(Bitwise::And),
    /// Bitwise or.
    BitOr = Operator::Bitwise(Bitwise::Or),
    /// Bitwise exclusive or.
    BitXor = Operator::Bitwise(Bitwise::Xor),
    /// Shifts left, wrapping.
    Shl = Operator::Bitwise(Bitwise::Shl),
    /// Shifts right, keeping the sign.
    Shr = Operator::Bitwise(Bitwise::Shr),
    /// Adds whole numbers in 64 bits, wrapping.
    WrapAdd = Operator::Bitwise(Bitwise::WrapAdd),
    /// Subtracts whole numbers in 64 bits, wrapping.
    WrapSub = Operator::Bitwise(Bitwise::WrapSub),
    /// Multiplies whole numbers in 64 bits, wrapping.
    WrapMul = Operator::Bitwise(Bitwise::WrapMul),
    /// Divides whole numbers in 64 bits, rounding toward zero and wrapping.
    WrapDiv = Operator::Bitwise(Bitwise::WrapDiv),
    /// Equal.
    Eq = Operator::Comparison(Comparison::Eq),
    /// Not equal.
    Ne = Operator::Comparison(Comparison::Ne),
    /// Greater.
    Gt = Operator::Comparison(Comparison::Gt),
    /// Greater or equal.
    Ge = Operator::Comparison(Comparison::Ge),
    /// Less.
    Lt = Operator::Comparison(Comparison::Lt),
    /// Less or equal.
    Le = Operator::Comparison(Comparison::Le),
    /// Whether the lower value is in the collection or text on top.
    In = Operator::In,
    /// Whether both values are true.
    And = Operator::And,
    /// Whether either value is true.
    Or = Operator::Or,
}

impl IrInstr {
    /// The instruction that pushes exactly this number, `ConstNum` wherever that can.
    pub fn number(number: Number) -> Self {
        match number {
            Number::Int(int) if int.unsigned_abs() <= 1 << 53 => Self::ConstNum(int as f64),
            Number::Int(int) => Self::ConstInt(int),
            Number::Float(float) if number.whole().is_some() => Self::ConstFloat(float),
            Number::Float(float) => Self::ConstNum(float),
        }
    }

    /// The number that the instruction pushes, if it is a number constant.
    pub fn as_number(&self) -> Option<Number> {
        match *self {
            Self::ConstNum(value) => {
                let float = Number::Float(value);
                Some(float.whole().map_or(float, Number::Int))
            }
            Self::ConstInt(value) => Some(Number::Int(value)),
            Self::ConstFloat(value) => Some(Number::Float(value)),
            _ => None,
        }
    }

    /// The operator, if this is an arithmetic instruction.
    pub fn as_arithmetic(&self) -> Option<Arithmetic> {
        if let Instr::Operator(Operator::Arithmetic(op)) = self.view() { Some(op) } else { None }
    }

    /// The operator, if this is a bitwise instruction.
    pub fn as_bitwise(&self) -> Option<Bitwise> {
        if let Instr::Operator(Operator::Bitwise(op)) = self.view() { Some(op) } else { None }
    }

    /// The operator, if this is a comparison.
    pub fn as_comparison(&self) -> Option<Comparison> {
        if let Instr::Operator(Operator::Comparison(op)) = self.view() { Some(op) } else { None }
    }

    /// Whether control can go on to the next instruction.
    pub fn falls_through(&self) -> bool {
        !matches!(self.role(), Role::Jump | Role::End)
    }
}
