//! The instruction set. One table declares each instruction's name, operands and stack effect.

use std::fmt;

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

macro_rules! instructions {
    ($($(#[doc = $doc:literal])+ $name:ident $(($($operand:ident: $kind:ty),+))? [$pops:expr => $pushes:expr],)+) => {
        /// One instruction. Jump targets are indices into the function's code.
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum IrInstr {
            $($(#[doc = $doc])+ $name $(($($kind),+))?,)+
        }

        impl IrInstr {
            /// The instruction's name in a listing.
            pub fn mnemonic(&self) -> &'static str {
                match self {
                    $(Self::$name { .. } => stringify!($name),)+
                }
            }

            /// What the instruction does to the operand stack.
            #[allow(unused_variables)]
            pub fn stack_effect(&self) -> StackEffect {
                match self {
                    $(Self::$name $(($($operand),+))? => StackEffect { pops: $pops, pushes: $pushes },)+
                }
            }

            /// Reads the operands of the instruction with this name; `None` if there is none.
            pub(crate) fn read(mnemonic: &str, line: &mut Cursor<'_>) -> Result<Option<Self>, Mistake> {
                Ok(Some(match mnemonic {
                    $(stringify!($name) => Self::$name $(($(<$kind>::read(stringify!($operand), line)?),+))?,)+
                    _ => return Ok(None),
                }))
            }
        }

        /// The instruction as a listing spells it.
        impl fmt::Display for IrInstr {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str(self.mnemonic())?;
                match self {
                    $(Self::$name $(($($operand),+))? => {
                        $($(
                            out.write_str(" ")?;
                            $operand.write(stringify!($operand), out)?;
                        )+)?
                    })+
                }
                Ok(())
            }
        }
    };
}

instructions! {
    /// Pushes a number: an integer if it is whole, else a float.
    ConstNum(value: f64) [0 => 1],
    /// Pushes an integer that a float cannot carry.
    ConstInt(value: i64) [0 => 1],
    /// Pushes a float, also a whole one.
    ConstFloat(value: f64) [0 => 1],
    /// Pushes a bool.
    ConstBool(value: bool) [0 => 1],
    /// Pushes a text.
    ConstText(value: String) [0 => 1],
    /// Pushes a new copy of the bytes.
    ConstBytes(value: Vec<u8>) [0 => 1],
    /// Pushes null.
    PushNull [0 => 1],
    /// Drops the top value.
    Pop [1 => 0],
    /// Repeats the top value.
    Dup [1 => 2],
    /// Repeats the top two values.
    Dup2 [2 => 4],

    /// Pushes a variable of the nearest scope in which it has a value.
    LoadVar(name: Name) [0 => 1],
    /// Assigns a variable of the current scope.
    StoreVar(name: Name) [1 => 0],
    /// Assigns a variable of the nearest enclosing function that binds it, else of the top level.
    StoreOuter(name: Name) [1 => 0],
    /// Pushes a slot; parameters come first. A slot without a value is a `name` error.
    LoadLocal(slot: u16) [0 => 1],
    /// Assigns a slot.
    StoreLocal(slot: u16) [1 => 0],

    /// Slot form only: as `LoadLocal`, for a slot that has a value and is not read again.
    MoveLocal(slot: u16) [0 => 1],
    /// Slot form only: pushes whether the slot has a value.
    HasLocal(slot: u16) [0 => 1],
    /// Slot form only: pushes a variable shared with closures; a `name` error without a value.
    LoadCell(cell: u16) [0 => 1],
    /// Slot form only: assigns a variable shared with closures.
    StoreCell(cell: u16) [1 => 0],
    /// Slot form only: pushes whether the cell has a value.
    HasCell(cell: u16) [0 => 1],
    /// Slot form only: pushes a top-level variable; a `name` error without a value.
    LoadGlobal(name: Name) [0 => 1],
    /// Slot form only: assigns a top-level variable.
    StoreGlobal(name: Name) [1 => 0],

    /// Adds numbers, or joins texts or lists.
    Add [2 => 1],
    /// Subtracts.
    Sub [2 => 1],
    /// Multiplies.
    Mul [2 => 1],
    /// Divides, giving a float.
    Div [2 => 1],
    /// Divides, rounding toward zero.
    IntDiv [2 => 1],
    /// The remainder, with the sign of the left side.
    Mod [2 => 1],
    /// Negates a number.
    Neg [1 => 1],
    /// Bitwise and.
    BitAnd [2 => 1],
    /// Bitwise or.
    BitOr [2 => 1],
    /// Bitwise exclusive or.
    BitXor [2 => 1],
    /// Shifts left, wrapping.
    Shl [2 => 1],
    /// Shifts right, keeping the sign.
    Shr [2 => 1],
    /// Adds whole numbers in 64 bits, wrapping.
    WrapAdd [2 => 1],
    /// Subtracts whole numbers in 64 bits, wrapping.
    WrapSub [2 => 1],
    /// Multiplies whole numbers in 64 bits, wrapping.
    WrapMul [2 => 1],
    /// Divides whole numbers in 64 bits, rounding toward zero and wrapping.
    WrapDiv [2 => 1],
    /// Equal.
    Eq [2 => 1],
    /// Not equal.
    Ne [2 => 1],
    /// Greater.
    Gt [2 => 1],
    /// Greater or equal.
    Ge [2 => 1],
    /// Less.
    Lt [2 => 1],
    /// Less or equal.
    Le [2 => 1],
    /// Whether the lower value is in the collection or text on top.
    In [2 => 1],
    /// Whether both values are true.
    And [2 => 1],
    /// Whether either value is true.
    Or [2 => 1],
    /// Whether the value is false.
    Not [1 => 1],
    /// Whether the value has this type.
    Is(wanted: Type) [1 => 1],

    /// Jumps.
    Jump(target: usize) [0 => 0],
    /// Jumps if the value is false.
    JumpIfFalse(target: usize) [1 => 0],
    /// Jumps if the value is true.
    JumpIfTrue(target: usize) [1 => 0],
    /// Checks a count and makes it the range `0, count, 1`.
    LoopStart [1 => 3],
    /// Checks `from, to, step` and makes them integers.
    RangeStart [3 => 3],
    /// Pushes the range's next number, or jumps with the range still on the stack.
    RangeNext(target: usize) [3 => 4],
    /// Makes a collection the three values of a walk.
    EachStart [1 => 3],
    /// Pushes the walk's next value, or jumps with the walk still on the stack.
    EachNext(target: usize) [3 => 4],
    /// As `EachNext`, pushing the index or key and then the value.
    EachNextPair(target: usize) [3 => 5],
    /// Until `TryEnd`, an error cuts the stack to this height, pushes what was caught and jumps.
    TryBegin(target: usize) [0 => 0],
    /// Removes the innermost handler.
    TryEnd [0 => 0],
    /// Throws the value.
    Throw [1 => 0],

    /// Calls a builtin.
    CallBuiltin(name: Name, argc: usize) [*argc => 1],
    /// Calls a top-level function, else the builtin of that name.
    CallFn(name: Name, argc: usize) [*argc => 1],
    /// Calls the value under the arguments.
    CallValue(argc: usize) [argc.saturating_add(1) => 1],
    /// Pushes a top-level function, else the builtin of that name.
    LoadFn(name: Name) [0 => 1],
    /// Pushes a new function value that sees the variables of the current scope.
    MakeClosure(name: Name) [0 => 1],
    /// Returns the top value, or null if the stack is empty.
    Return [0 => 0],

    /// Makes a list.
    MakeList(len: usize) [*len => 1],
    /// Makes a map with these text keys; of two equal keys the later value counts.
    MakeMap(keys: Vec<Name>) [keys.len() => 1],
    /// Reads a field of a map.
    LoadField(field: Name) [1 => 1],
    /// Writes a field: `map, value`.
    StoreField(field: Name) [2 => 0],
    /// Reads an element: `collection, index`.
    LoadIndex [2 => 1],
    /// Writes an element: `collection, index, value`.
    StoreIndex [3 => 0],

    /// Checks an index and gives the address of its item: `base, length, index`.
    ItemAddress(stride: u32) [3 => 1],
    /// Reads a number from byte memory, at the address.
    LoadMemory(access: MemoryAccess) [1 => 1],
    /// Writes a number to byte memory: `address, number`.
    StoreMemory(access: MemoryAccess) [2 => 0],

    /// Gives the value to the host to say.
    EmitSay [1 => 0],
    /// Asks the host, with the value as prompt.
    EmitAsk [1 => 0],
    /// Has the host fetch the URL or request.
    EmitFetch [1 => 0],
    /// Starts a panel of this kind.
    EmitUi(kind: Name) [0 => 0],
    /// Adds a text to the open panel.
    EmitText [1 => 0],
    /// Adds a button to the open panel.
    EmitButton [1 => 0],
    /// Gives the value to the host to log.
    EmitLog [1 => 0],
    /// Takes the reply to the last `EmitAsk` or `EmitFetch`; null if there is none.
    LoadReply [0 => 1],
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
        Some(match self {
            Self::Add => Arithmetic::Add,
            Self::Sub => Arithmetic::Sub,
            Self::Mul => Arithmetic::Mul,
            Self::Div => Arithmetic::Div,
            Self::IntDiv => Arithmetic::IntDiv,
            Self::Mod => Arithmetic::Mod,
            _ => return None,
        })
    }

    /// The operator, if this is a bitwise instruction.
    pub fn as_bitwise(&self) -> Option<Bitwise> {
        Some(match self {
            Self::BitAnd => Bitwise::And,
            Self::BitOr => Bitwise::Or,
            Self::BitXor => Bitwise::Xor,
            Self::Shl => Bitwise::Shl,
            Self::Shr => Bitwise::Shr,
            Self::WrapAdd => Bitwise::WrapAdd,
            Self::WrapSub => Bitwise::WrapSub,
            Self::WrapMul => Bitwise::WrapMul,
            Self::WrapDiv => Bitwise::WrapDiv,
            _ => return None,
        })
    }

    /// The operator, if this is a comparison.
    pub fn as_comparison(&self) -> Option<Comparison> {
        Some(match self {
            Self::Eq => Comparison::Eq,
            Self::Ne => Comparison::Ne,
            Self::Gt => Comparison::Gt,
            Self::Ge => Comparison::Ge,
            Self::Lt => Comparison::Lt,
            Self::Le => Comparison::Le,
            _ => return None,
        })
    }

    /// Where the instruction may jump; for `TryBegin`, its handler.
    pub fn target(&self) -> Option<usize> {
        match *self {
            Self::Jump(target)
            | Self::JumpIfFalse(target)
            | Self::JumpIfTrue(target)
            | Self::RangeNext(target)
            | Self::EachNext(target)
            | Self::EachNextPair(target)
            | Self::TryBegin(target) => Some(target),
            _ => None,
        }
    }

    /// [`Self::target`], to change it.
    pub fn target_mut(&mut self) -> Option<&mut usize> {
        match self {
            Self::Jump(target)
            | Self::JumpIfFalse(target)
            | Self::JumpIfTrue(target)
            | Self::RangeNext(target)
            | Self::EachNext(target)
            | Self::EachNextPair(target)
            | Self::TryBegin(target) => Some(target),
            _ => None,
        }
    }

    /// Whether control can go on to the next instruction.
    pub fn falls_through(&self) -> bool {
        !matches!(self, Self::Jump(_) | Self::Return | Self::Throw)
    }
}
