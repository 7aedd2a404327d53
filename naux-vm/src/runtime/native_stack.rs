//! How much native stack is left, and how to get more, on a thread's own stack or on a task's.

use std::cell::Cell;
use std::io;

use corosensei::stack::{DefaultStack, Stack};

/// What must be left when script code starts, enough for a debug build and for Cranelift.
pub(super) const RESERVE: usize = if cfg!(debug_assertions) { 1 << 20 } else { 256 << 10 };
/// What is added where less is left.
pub(super) const SEGMENT: usize = 4 << 20;
/// Only the pages that a task touches take memory.
pub(super) const TASK_BYTES: usize = 2 * RESERVE;
/// The guard page, at its largest.
pub(super) const GUARD_BYTES: usize = 64 << 10;

/// The lowest and highest usable address of a stack that `stacker` does not know.
#[derive(Clone, Copy, Default)]
pub(super) struct Bounds(usize, usize);

thread_local! {
    /// Zeros unless a task runs.
    static BOUNDS: Cell<Bounds> = const { Cell::new(Bounds(0, 0)) };
}

impl Bounds {
    pub fn of(stack: &impl Stack) -> Self {
        Self(stack.limit().get() + GUARD_BYTES, stack.base().get())
    }

    /// Makes these the bounds of the stack in use, and gives the former ones.
    pub fn install(self) -> Self {
        BOUNDS.replace(self)
    }
}

#[inline(always)]
pub(super) fn is_in_task() -> bool {
    BOUNDS.get().1 != 0
}

/// The bytes that are left. On a stack of unknown size there are none.
#[inline]
pub fn remaining() -> usize {
    let Bounds(lowest, highest) = BOUNDS.get();
    if highest == 0 {
        return stacker::remaining_stack().unwrap_or(0);
    }
    let here = &raw const lowest as usize;
    if here < highest { here.saturating_sub(lowest) } else { 0 }
}

/// Runs `work` with at least `needed` bytes, on a new segment of `segment` bytes if need be.
#[inline]
pub fn with_room<T>(needed: usize, segment: usize, work: impl FnOnce() -> T) -> io::Result<T> {
    if remaining() >= needed {
        return Ok(work());
    }
    let (mut work, mut result) = (Some(work), None);
    on_segment(segment, &mut || result = work.take().map(|work| work()))?;
    Ok(result.expect("the segment has run the work"))
}

/// Runs recursive `work` with `bytes` of native stack.
///
/// # Errors
///
/// A `limit` error if the system has no such stack to give.
pub fn with_stack<T>(bytes: usize, work: impl FnOnce() -> T) -> crate::Result<T> {
    with_room(bytes, bytes, work).map_err(|_| crate::Fault::system_refused())
}

#[cold]
fn on_segment(bytes: usize, work: &mut dyn FnMut()) -> io::Result<()> {
    struct Restore(Bounds);
    impl Drop for Restore {
        fn drop(&mut self) {
            self.0.install();
        }
    }
    if !is_in_task() {
        // `stacker` panics where the system refuses.
        drop(DefaultStack::new(bytes + GUARD_BYTES)?);
        stacker::grow(bytes, work);
        return Ok(());
    }
    // A task may pause on the segment, which would leave `stacker` with the wrong limit.
    let stack = DefaultStack::new(bytes)?;
    let _restore = Restore(Bounds::of(&stack).install());
    corosensei::on_stack(stack, work);
    Ok(())
}

#[cfg(target_os = "linux")]
pub(super) use super::stack_blocks::TaskStack;
#[cfg(not(target_os = "linux"))]
pub(super) type TaskStack = DefaultStack;

pub(super) fn task_stack() -> io::Result<TaskStack> {
    #[cfg(target_os = "linux")]
    return TaskStack::new();
    #[cfg(not(target_os = "linux"))]
    return TaskStack::new(TASK_BYTES);
}
