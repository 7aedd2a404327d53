//! A function's instructions in their quick form, which change in place while they run.
//!
//! A *probe* makes an instruction take the general step, where the tier sees it. It replaces only
//! the instruction's tag, so the inner loop pays nothing for the instructions without one.
#![allow(unsafe_code)]

use std::cell::{Cell, UnsafeCell};

use super::quick::Quick;

pub(crate) struct Code {
    instructions: Box<[UnsafeCell<Quick>]>,
    /// For each instruction with a probe, its own tag.
    probes: Box<[Cell<Option<u8>>]>,
}

impl Code {
    pub(crate) fn new(instructions: impl Iterator<Item = Quick>) -> Self {
        let instructions: Box<[_]> = instructions.map(UnsafeCell::new).collect();
        Self { probes: vec![Cell::new(None); instructions.len()].into(), instructions }
    }

    #[inline(always)]
    pub(crate) fn start(&self) -> *mut Quick {
        UnsafeCell::raw_get(self.instructions.as_ptr())
    }

    #[inline(always)]
    pub(crate) fn at(&self, pc: usize) -> *mut Quick {
        assert!(pc < self.instructions.len());
        self.start().wrapping_add(pc)
    }

    #[inline(always)]
    pub(crate) fn pc_of(&self, ip: *const Quick) -> usize {
        (ip as usize - self.start() as usize) / size_of::<Quick>()
    }

    #[inline(always)]
    pub(crate) fn is_probed(&self, pc: usize) -> bool {
        self.probes[pc].get().is_some()
    }

    pub(crate) fn set_probe(&self, pc: usize, is_probed: bool) {
        let (tag, own) = (self.at(pc).cast::<u8>(), &self.probes[pc]);
        // SAFETY: `Quick` is `repr(u8)`, and `Slow`, its first variant, has no fields. The bytes
        // of the other variant stay as they are, so its tag can come back. The inner loop holds
        // no reference to an instruction while it calls anything.
        unsafe {
            match (is_probed, own.get()) {
                (true, None) => own.set(Some(tag.replace(0))),
                (false, Some(saved)) => {
                    tag.write(saved);
                    own.set(None);
                }
                _ => {}
            }
        }
    }
}
