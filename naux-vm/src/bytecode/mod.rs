//! The vm's code: fixed-size instructions whose operands name registers and constants.
//!
//! A frame's registers are, in order: the closure that was called (it belongs to the caller, and
//! means something only if the function captures), the slots, the frame's own cells, and one
//! register for each place of the operand stack. A call's arguments are the callee's first slots.

mod code;
mod encode;
mod function_ref;
mod listing;
mod op;
pub(crate) mod quick;

use std::any::Any;
use std::cell::{Cell, OnceCell};
use std::rc::{Rc, Weak};

use naux_ir::{Arity, Name, Pos, SourceFile};

use code::Code;
pub(crate) use encode::{Cold, encode};
pub use function_ref::FunctionRef;
pub use listing::listings;
pub use op::{Callee, Op, Operand, Reg, Test, Variable};

use crate::runtime::{Binding, Selector};
use crate::value::{Keeper, Key, Origin, TypeId, Value};
use crate::{Heap, Result, ops};

/// A function in bytecode.
#[repr(C)]
pub struct Function {
    /// First, as closures know the function by it.
    keeper: Keeper,
    /// The number of arguments that can be its parameters as they are; for a variadic one, none.
    pub(crate) plain_argc: usize,
    /// How many parameters it has.
    pub parameter_count: usize,
    /// How many registers a frame has.
    pub register_count: usize,
    /// The address of the code that compiled callers call.
    native_entry: Cell<usize>,
    pub(crate) call_countdown: Cell<u32>,
    /// Whether the native entry is the function's own code, and not the tier's way into the vm.
    pub(crate) is_compiled: Cell<bool>,
    /// Whether only a `Closure` instruction can make it a value.
    pub is_nested: bool,
    /// The instructions as the vm's inner loop reads them.
    pub(crate) code: Code,
    pub(crate) origin: Rc<Origin>,
    /// As in the IR.
    pub variadic: Option<Arity>,
    /// The instructions.
    pub ops: Box<[Op]>,
    /// The position of each instruction.
    pub positions: Box<[Pos]>,
    /// For each instruction, where an error goes.
    pub handlers: Box<[Option<Handler>]>,
    /// What the instructions refer to by number.
    pub pool: Pool,
    /// Where compiled code may be entered: the whole function, then its loops, for OSR.
    pub entry_points: Box<[EntryPoint]>,
    /// What the compiled tier keeps about the function.
    pub tier_state: OnceCell<Box<dyn Any>>,
    /// The names of the captured cells, then of the frame's own, which start at `first_cell`.
    cell_names: [Box<[Name]>; 2],
    first_cell: usize,
    loop_countdowns: Vec<Cell<u32>>,
    this: Weak<Function>,
}

impl Function {
    /// Where the number of arguments lies that need no binding.
    pub const PLAIN_ARGC_OFFSET: usize = std::mem::offset_of!(Self, plain_argc);
    /// Where the address of the compiled code lies.
    pub const NATIVE_ENTRY_OFFSET: usize = std::mem::offset_of!(Self, native_entry);

    /// The function's name.
    pub fn name(&self) -> &str {
        &self.origin.name
    }

    /// The numbers of arguments that it takes.
    pub fn arity(&self) -> Arity {
        self.variadic.unwrap_or(Arity::exactly(self.parameter_count))
    }

    /// The files that its positions refer to.
    pub fn files(&self) -> &[SourceFile] {
        &self.origin.files
    }

    /// The address of the code that compiled callers call.
    #[inline(always)]
    pub fn native_entry(&self) -> usize {
        self.native_entry.get()
    }

    /// Has callers go to `entry`, which with `is_compiled` is the function's own code.
    ///
    /// # Safety
    /// `entry` must be code for this function from its runtime's tier, or that tier's way into the
    /// vm, and must stay in place until it is replaced and no frame of it is left.
    #[allow(unsafe_code)]
    pub unsafe fn set_native_entry(&self, entry: usize, is_compiled: bool) {
        self.native_entry.set(entry);
        self.is_compiled.set(is_compiled);
    }

    /// The name of a variable. Two that differ in name are never the same variable.
    pub fn variable_name(&self, variable: Variable) -> &Name {
        match variable {
            Variable::Capture(index) => &self.cell_names[0][usize::from(index)],
            Variable::Cell(register) => {
                &self.cell_names[1][usize::from(register) - self.first_cell]
            }
            Variable::Global(index) => &self.pool.bindings[index as usize].name,
        }
    }

    /// The calls or iterations of an entry point that may pass before the tier hears of it.
    #[inline]
    pub fn countdown(&self, entry: usize) -> &Cell<u32> {
        entry.checked_sub(1).map_or(&self.call_countdown, |index| &self.loop_countdowns[index])
    }

    /// Sets whether the tier sees the instruction at `pc` run.
    pub fn set_probe(&self, pc: usize, is_probed: bool) {
        self.code.set_probe(pc, is_probed);
    }

    /// A counted reference to the function.
    pub fn share(&self) -> Rc<Self> {
        self.this.upgrade().expect("functions are only made in an `Rc`")
    }

    /// The value that `operand` names.
    #[inline(always)]
    pub fn read<'a>(&'a self, operand: Operand, registers: &'a [Value]) -> &'a Value {
        match operand {
            Operand::Reg(register) => &registers[usize::from(register)],
            Operand::Const(index) => &self.pool.constants[index as usize],
        }
    }
}

/// The tables of one function.
#[derive(Default)]
pub struct Pool {
    /// Numbers, texts, bools, null and builtins.
    pub constants: Vec<Value>,
    /// Field names.
    pub keys: Vec<Key>,
    /// The keys of map literals.
    pub layouts: Vec<MapLayout>,
    /// Bytes literals.
    pub bytes: Vec<Vec<u8>>,
    /// Variable names, for errors.
    pub names: Vec<Name>,
    /// Top-level variables and functions.
    pub bindings: Vec<Rc<Binding>>,
    /// The names of methods.
    pub selectors: Vec<Rc<Selector>>,
    /// Nested functions.
    pub children: Vec<Child>,
}

/// A nested function, with the holders of the cells and values that it captures.
pub type Child = (FunctionRef, Box<[Variable]>);

/// The keys of a map literal.
pub struct MapLayout {
    /// The keys, as written.
    pub keys: Box<[Key]>,
    /// The address of their shape, if they have one.
    pub shape: Option<usize>,
    /// The type that the map gets.
    pub type_id: TypeId,
}

impl MapLayout {
    /// The map, which takes the values.
    pub fn make(&self, heap: &Heap, values: &mut [Value]) -> Result<Value> {
        heap.instance(self.type_id, ops::make_map(heap, &self.keys, values)?)
    }
}

/// Where an error goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handler {
    /// The instruction to go on at.
    pub target: u32,
    /// The register that receives what was caught.
    pub register: Reg,
    /// Whether that is the error whole.
    pub keeps: bool,
}

/// A whole function or one loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EntryPoint {
    /// Its first instruction.
    pub start: u32,
    /// Its last instruction; of a loop, the last jump back.
    pub last: u32,
}
