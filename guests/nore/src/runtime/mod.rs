//! The builtins that lowered code calls, and what one run keeps for them.

mod arenas;
mod bytes;
mod calls;
mod copying;
mod descriptors;
mod floats;
mod panics;
mod process;

use std::cell::RefCell;
use std::rc::{Rc, Weak};
use std::sync::Arc;

use naux_ext::ops::expect_integer;
use naux_ext::{Bank, Builtin, Fault, Lease, Memory, Object, Result, Runtime, Value};

use crate::layout::{CURSOR_BITS, CURSORS, RESULTS_SIZE, STACK_END, STRUCT_BANKS};
use crate::shapes::Port;
use arenas::Arenas;
use descriptors::Descriptors;

/// The stack may take this share of the memory limit, in each bank of a struct.
const STACK_SHARE: usize = 32;
/// The address space that a program leaves to the engine, for threads, stacks and compiled code.
const SPARE_SPACE: usize = 160 << 20;

/// The top-level variable of an imported module that holds its session. No global is named so.
pub(crate) const SESSION: &str = "$$session";

pub(crate) fn builtins() -> impl Iterator<Item = &'static Builtin> {
    let families = [
        arenas::BUILTINS,
        bytes::BUILTINS,
        calls::BUILTINS,
        descriptors::BUILTINS,
        floats::BUILTINS,
        panics::BUILTINS,
        process::BUILTINS,
    ];
    families.into_iter().flatten()
}

/// Whether a builtin works on the memory or the files of the active session.
pub(crate) fn needs_session(builtin: &str) -> bool {
    !(["to_float", "trunc", "op::divide"].contains(&builtin) || builtin.starts_with("op::fail_"))
}

/// What compiled code expects of its session.
#[derive(Debug)]
pub(crate) struct Needs {
    /// The first argument.
    pub name: String,
    /// The first address after the globals and constants.
    pub statics_end: i64,
    /// The bytes of stack, if they are known.
    pub stack: Option<i64>,
    pub ports: Vec<Port>,
}

/// The memory and the files of one run, or of an imported module.
pub(crate) struct Session {
    needs: Arc<Needs>,
    banks: Lease,
    runtime: Weak<Runtime>,
    stack_size: usize,
    /// What the heap has been charged for the stack, the globals and the constants.
    fixed_charge: usize,
    arenas: RefCell<Arenas>,
    descriptors: RefCell<Descriptors>,
}

/// As a state of the engine, the session that builtins work on. As a value, that of a module.
pub(crate) struct Active(pub Rc<Session>);

impl Object for Active {
    fn type_name(&self) -> &'static str {
        "module"
    }
}

impl Session {
    /// Gives the engine empty memory.
    pub fn new(runtime: &Runtime, needs: Arc<Needs>) -> Result<Self> {
        let (limit, statics_end) = (runtime.heap().limit(), needs.statics_end as usize);
        let most_stack = (limit / STACK_SHARE).min(STACK_END as usize) & !0xF;
        let stack_size = needs.stack.map_or(most_stack, |stack| most_stack.min(stack as usize));
        let fixed_charge = STRUCT_BANKS.len() * stack_size + (statics_end - STACK_END as usize);
        runtime.heap().check_room(fixed_charge)?;
        runtime.free_unused()?;
        let bank = |size: usize| Bank::new(size + Memory::REACH);
        let mut banks = vec![
            bank(statics_end)?,
            bank(statics_end)?,
            bank(RESULTS_SIZE)?,
            bank(1 << CURSOR_BITS)?,
        ];
        // A system that is short of address space may still have enough for the program. A module
        // leaves most of it to the program that imports it.
        let spare = |room: usize| SPARE_SPACE + if needs.ports.is_empty() { 0 } else { 3 * room };
        let mut room = limit;
        while room > 1 << 20 && bank(statics_end + room + spare(room)).is_err() {
            room -= room / 4;
        }
        banks.insert(0, bank(statics_end + room)?);
        let banks = runtime.lease_memory(banks)?;
        let arenas = Arenas::within(
            statics_end as i64..(statics_end + room) as i64,
            banks.first_bank() + CURSORS,
        );
        runtime.heap().charge(fixed_charge)?;
        Ok(Self {
            needs,
            banks,
            runtime: Rc::downgrade(&runtime.share()),
            stack_size,
            fixed_charge,
            arenas: arenas.into(),
            descriptors: Descriptors::standard().into(),
        })
    }

    #[inline]
    fn active(runtime: &Runtime) -> Result<Rc<Self>> {
        Ok(runtime.state::<Active>()?.0.clone())
    }

    /// The engine's number for one of its banks.
    #[inline]
    pub fn bank(&self, own: u8) -> u8 {
        self.banks.first_bank().wrapping_add(own)
    }

    fn port(&self, index: &Value) -> Result<&Port> {
        let port = self.needs.ports.get(expect_integer(index)? as usize);
        port.ok_or_else(|| Fault::value("there is no such parameter"))
    }

    /// Closes the files of the active one, and gives its memory back.
    pub fn end(runtime: &Runtime) -> Result<()> {
        let closed = Self::active(runtime)?.descriptors.borrow_mut().write_out(runtime);
        runtime.take_state::<Active>();
        runtime.free_unused().and(closed)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.upgrade() {
            runtime.heap().refund(self.fixed_charge + self.arenas.get_mut().charge());
        }
    }
}

/// The first arguments of a builtin.
fn integers<const N: usize>(args: &[Value]) -> Result<[i64; N]> {
    let mut integers = [0; N];
    for (slot, value) in integers.iter_mut().zip(args) {
        *slot = expect_integer(value)?;
    }
    Ok(integers)
}
