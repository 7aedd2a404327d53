//! The stacks of tasks on Linux, cut from larger mappings.
//!
//! Mapping and unmapping stop all threads of the process. With a mapping for each stack, that would be
//! most of what a short task costs.
#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::io;
use std::rc::Rc;

use corosensei::stack::valgrind::ValgrindStackRegistration;
use corosensei::stack::{Stack, StackPointer};
use memmap2::{MmapOptions, MmapRaw};

use super::native_stack::{GUARD_BYTES, TASK_BYTES};

const STRIDE: usize = GUARD_BYTES + TASK_BYTES;
/// `MADV_GUARD_INSTALL`, which Linux has since 6.13. Unlike `mprotect`, it does not split the mapping.
const INSTALL_GUARD: libc::c_int = 102;

/// A bit for each stack of a block.
type Mask = u32;

struct Block {
    pages: MmapRaw,
    free: Cell<Mask>,
    guarded: Cell<Mask>,
}

thread_local! {
    static WITH_ROOM: RefCell<Vec<Rc<Block>>> = const { RefCell::new(Vec::new()) };
}

impl Block {
    fn new() -> io::Result<Rc<Self>> {
        let size = Mask::BITS as usize * STRIDE;
        let pages = MmapOptions::new().len(size).stack().no_reserve_swap().map_anon()?.into();
        Ok(Rc::new(Self { pages, free: Cell::new(Mask::MAX), guarded: Cell::new(0) }))
    }

    fn start_of(&self, index: u32) -> *mut u8 {
        self.pages.as_mut_ptr().wrapping_add(index as usize * STRIDE)
    }

    fn guard(&self, index: u32) -> io::Result<()> {
        let start = self.start_of(index).cast();
        // SAFETY: these are whole pages of this mapping, and no stack uses them.
        let is_guarded = self.guarded.get() & 1 << index != 0
            || unsafe {
                libc::madvise(start, GUARD_BYTES, INSTALL_GUARD) == 0
                    || libc::mprotect(start, GUARD_BYTES, libc::PROT_NONE) == 0
            };
        if !is_guarded {
            return Err(io::Error::last_os_error());
        }
        self.guarded.update(|guarded| guarded | 1 << index);
        Ok(())
    }
}

pub(super) struct TaskStack {
    // Before the block, whose end unmaps the stack.
    _registration: ValgrindStackRegistration,
    block: Rc<Block>,
    index: u32,
}

impl TaskStack {
    pub fn new() -> io::Result<Self> {
        let spare = WITH_ROOM.try_with(|blocks| blocks.borrow_mut().pop()).ok().flatten();
        let block = spare.map_or_else(Block::new, Ok)?;
        let index = block.free.get().trailing_zeros();
        block.guard(index)?;
        block.free.update(|free| free & !(1 << index));
        if block.free.get() != 0 {
            _ = WITH_ROOM.try_with(|blocks| blocks.borrow_mut().push(block.clone()));
        }
        let _registration = ValgrindStackRegistration::new(block.start_of(index), STRIDE);
        Ok(Self { _registration, block, index })
    }
}

impl Drop for TaskStack {
    /// An empty block is unmapped, unless it is the only one with room.
    fn drop(&mut self) {
        let before = self.block.free.replace(self.block.free.get() | 1 << self.index);
        _ = WITH_ROOM.try_with(|blocks| {
            let mut blocks = blocks.borrow_mut();
            if before == 0 {
                blocks.push(self.block.clone());
            } else if self.block.free.get() == Mask::MAX && blocks.len() > 1 {
                blocks.retain(|other| !Rc::ptr_eq(other, &self.block));
            }
        });
    }
}

// SAFETY: the stretch is page-aligned, starts with a guard, and is this stack's alone while its bit is clear.
unsafe impl Stack for TaskStack {
    fn base(&self) -> StackPointer {
        self.limit().saturating_add(STRIDE)
    }

    fn limit(&self) -> StackPointer {
        StackPointer::new(self.block.start_of(self.index) as usize).expect("a mapping is not at 0")
    }
}
