//! The builtins that lowered code calls, and what one run keeps for them.

mod arenas;
mod bytes;
mod descriptors;
mod floats;
mod panics;
mod process;

use std::cell::{Cell, RefCell};

use naux_ext::ops::expect_integer;
use naux_ext::{Bank, Builtin, Memory, Result, Runtime, Value};

use crate::layout::{CURSOR_BITS, RESULTS_SIZE, STACK_END, STRUCT_BANKS};
use arenas::Arenas;
use descriptors::Descriptors;

/// The stack may take this share of the memory limit, in each bank of a struct.
const STACK_SHARE: usize = 32;

pub(crate) fn builtins() -> impl Iterator<Item = &'static Builtin> {
    let families = [
        arenas::BUILTINS,
        bytes::BUILTINS,
        descriptors::BUILTINS,
        floats::BUILTINS,
        panics::BUILTINS,
        process::BUILTINS,
    ];
    families.into_iter().flatten()
}

pub(crate) struct Session {
    /// The first argument.
    program_name: String,
    stack_size: usize,
    /// What the heap has been charged for the stack, the globals and the constants.
    fixed_charge: Cell<usize>,
    arenas: RefCell<Arenas>,
    descriptors: RefCell<Descriptors>,
}

impl Session {
    /// Gives the engine empty memory.
    pub fn begin(runtime: &Runtime, program_name: &str, statics_end: i64) -> Result<()> {
        let (limit, statics_end) = (runtime.heap().limit(), statics_end as usize);
        let bank = |size: usize| Bank::new(size + Memory::REACH);
        // A system that is short of address space may still have enough for the program.
        let mut room = limit;
        let general = loop {
            match bank(statics_end + room) {
                Err(_) if room > 0 => room /= 2,
                general => break general?,
            }
        };
        runtime.set_memory(vec![
            general,
            bank(statics_end)?,
            bank(statics_end)?,
            bank(RESULTS_SIZE)?,
            bank(1 << CURSOR_BITS)?,
        ])?;
        runtime.set_state(Self {
            program_name: program_name.into(),
            stack_size: (limit / STACK_SHARE).min(STACK_END as usize) & !0xF,
            fixed_charge: Cell::new(0),
            arenas: Arenas::within(statics_end as i64..(statics_end + room) as i64).into(),
            descriptors: Descriptors::standard().into(),
        });
        Ok(())
    }

    fn charge_fixed(&self, runtime: &Runtime, statics_end: i64) -> Result<()> {
        let bytes =
            STRUCT_BANKS.len() * self.stack_size + (statics_end - STACK_END).max(0) as usize;
        runtime.heap().charge(bytes)?;
        self.fixed_charge.set(self.fixed_charge.get() + bytes);
        Ok(())
    }

    /// Closes the files, and gives all memory back.
    pub fn end(runtime: &Runtime) -> Result<()> {
        let session = runtime.state::<Self>()?;
        runtime.take_state::<Self>();
        session.arenas.borrow_mut().free_all_but(runtime, 0)?;
        runtime.heap().refund(session.fixed_charge.take());
        runtime.set_memory(Vec::new())?;
        session.descriptors.borrow_mut().write_out(runtime)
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
