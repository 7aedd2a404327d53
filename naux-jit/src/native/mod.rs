//! Where compiled code meets Rust: entering it, the functions that it calls, leaving it, and the
//! memory that holds it. All of the JIT's `unsafe` is here.
//!
//! Compiled code is trusted to keep the heap's invariants. What it relies on in turn:
//! - The runtime, the JIT and the unit whose addresses it holds stay in place while it can run.
//! - A function whose constants or bindings it uses is kept alive by the unit.
//! - No function is redefined without all units that use it being dropped first. Frames of such a
//!   unit in a paused task leave at the poll that follows their call.
#![allow(unsafe_code)]

mod code;
mod deopt;
pub(crate) mod helpers;
pub(crate) mod math;

use std::any::Any;
use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use naux_vm::runtime::{CompiledFrames, native_stack};
use naux_vm::value::{Tag, ValueCell};
use naux_vm::vm::sampler::Sampler;
use naux_vm::vm::tier::{DeoptFrames, Outcome};
use naux_vm::{Heap, Runtime, Value, jit_abi};

use crate::Jit;
use crate::translate::DEEPEST_INLINING;
use crate::unit::Unit;
pub(crate) use code::Code;
pub(crate) use deopt::{
    DeoptLayout, DeoptRecord, DeoptTable, FrameLayout, Source, Sunk, SunkKind, Word,
};

/// Compiled code runs and calls only with this much call depth left, so that neither its inlined
/// frames nor its callee's can pass the limit. The vm counts the last steps exactly.
pub(crate) const DEPTH_MARGIN: isize = 2 * (DEEPEST_INLINING as isize + 1);
/// The native stack that compiled frames leave for the Rust code that they call.
const STACK_FOR_HELPERS: usize = if cfg!(debug_assertions) { 512 << 10 } else { 128 << 10 };
/// The most native stack that one entry uses. Deeper recursion moves to the vm's frames.
const STACK_FOR_FRAMES: usize = 1 << 20;
/// Compiled code and the vm call each other at most this deep; the vm alone needs no native stack.
const MOST_ENTRIES: u32 = 64;

jit_abi! {
    /// Compiled code. It takes the call depth that is left, and the registers of a frame.
    type Entry = unsafe fn(isize, *mut Value, *const Context) -> Raw;
}

/// A value as compiled code returns it. The tag `Unset` means that there is none.
#[repr(C)]
pub(crate) struct Raw {
    tag: u64,
    bits: u64,
}

impl Raw {
    const NONE: Self = Self { tag: Tag::Unset as u64, bits: 0 };
}

impl From<Value> for Raw {
    #[inline(always)]
    fn from(value: Value) -> Self {
        let (tag, bits) = value.into_parts();
        Self { tag: tag as u64, bits }
    }
}

/// # Safety
/// The words must be the tag and payload of a value, whose count this takes over.
#[inline(always)]
unsafe fn value_from_words(tag: u64, bits: u64) -> Value {
    debug_assert!((tag as usize) < Tag::ALL.len());
    // SAFETY: by the contract.
    unsafe { Value::from_parts(std::mem::transmute::<u8, Tag>(tag as u8), bits) }
}

/// What compiled code and its helpers share.
pub(crate) struct Context {
    /// Set before any code runs.
    runtime: Cell<*const Runtime>,
    stack_limit: Cell<usize>,
    /// The null that a look-up of a missing key points to.
    missing: ValueCell,
    deoptimized: RefCell<DeoptFrames>,
    /// A panic of the host, which cannot unwind through compiled frames.
    panic: Cell<Option<Box<dyn Any + Send>>>,
    /// How many entries into compiled code are under way.
    entries: Cell<u32>,
    /// How many there may be: none more while those are stale.
    most_entries: Cell<u32>,
    /// The entries of all runs but the one under way.
    paused_entries: Cell<u64>,
    /// How often code has been invalidated.
    generation: Cell<u64>,
    /// Whether the innermost frame of the last deopt left because of an error.
    pub has_raised: Cell<bool>,
    pub sampler: OnceCell<Rc<Sampler>>,
}

impl Default for Context {
    fn default() -> Self {
        Self {
            runtime: Cell::new(std::ptr::null()),
            stack_limit: Cell::new(usize::MAX),
            missing: ValueCell::default(),
            deoptimized: RefCell::default(),
            panic: Cell::new(None),
            entries: Cell::new(0),
            most_entries: Cell::new(MOST_ENTRIES),
            paused_entries: Cell::new(0),
            generation: Cell::new(0),
            has_raised: Cell::new(false),
            sampler: OnceCell::new(),
        }
    }
}

/// The addresses that a unit's code holds, besides those in its graph.
#[derive(Clone)]
pub(crate) struct Addresses {
    pub jit: usize,
    pub context: usize,
    pub unit: usize,
    pub missing: usize,
    pub stack_limit: usize,
    pub depth_left: usize,
    pub fuel: usize,
    pub is_metered: bool,
    pub interrupt_flag: (usize, u8),
    /// By the size of a block, in units of the smallest.
    pub free_lists: Vec<usize>,
    pub sampling: Option<Sampling>,
}

/// What code needs to be profiled: its number, and the addresses of two words of the sampler.
#[derive(Clone, Copy)]
pub(crate) struct Sampling {
    pub code: usize,
    pub head: usize,
    pub leaf: usize,
}

impl Context {
    #[inline(always)]
    fn runtime(&self) -> &Runtime {
        // SAFETY: only helpers ask, and they run within `enter`, which has set it.
        unsafe { &*self.runtime.get() }
    }

    pub fn missing(&self) -> usize {
        self.missing.as_ptr() as usize
    }

    /// Whether compiled frames are on the native stack.
    pub fn is_running(&self) -> bool {
        self.entries.get() > 0
    }

    /// Whether the stack of another run has compiled frames.
    pub fn has_paused_frames(&self) -> bool {
        self.paused_entries.get() > 0
    }

    pub fn make_paused_frames_stale(&self) {
        self.generation.update(|count| count + 1);
    }

    pub fn swap_frames(&self, runtime: &Runtime, other: &mut CompiledFrames) {
        let is_stale = other.entries > 0 && other.generation != self.generation.get();
        let was_stale = self.most_entries.get() == 0;
        self.paused_entries
            .update(|all| all + u64::from(self.entries.get()) - u64::from(other.entries));
        other.entries = self.entries.replace(other.entries);
        other.stack_limit = self.stack_limit.replace(other.stack_limit);
        other.generation = self.generation.get().wrapping_sub(was_stale.into());
        self.set_stale(runtime, is_stale);
    }

    fn set_stale(&self, runtime: &Runtime, is_stale: bool) {
        self.most_entries.set(if is_stale { 0 } else { MOST_ENTRIES });
        runtime.meter.interrupt_flag().set_stale(is_stale);
    }

    pub fn addresses(&self, runtime: &Runtime, jit: &Jit, unit: &Unit) -> Addresses {
        let sizes = (0..=Heap::LARGEST_BLOCK).step_by(Heap::block_size(1));
        Addresses {
            jit: std::ptr::from_ref(jit) as usize,
            context: std::ptr::from_ref(self) as usize,
            unit: std::ptr::from_ref(unit) as usize,
            missing: self.missing(),
            stack_limit: self.stack_limit.as_ptr() as usize,
            depth_left: runtime.meter.depth_left.as_ptr() as usize,
            fuel: runtime.meter.fuel.as_ptr() as usize,
            is_metered: runtime.meter.is_metered(),
            interrupt_flag: runtime.meter.interrupt_flag().address_and_stop_bits(),
            free_lists: sizes.map(|size| runtime.heap().free_list_address(size)).collect(),
            sampling: self.sampler.get().map(|sampler| {
                let (head, leaf) = sampler.addresses();
                Sampling { code: sampler.new_code(), head, leaf }
            }),
        }
    }

    /// Runs the code at `entry`, which was compiled for the entry point that the frame with `registers`
    /// is at. That of a whole function changes none of them.
    #[inline(always)]
    pub fn enter(&self, runtime: &Runtime, entry: usize, registers: *mut Value) -> Outcome {
        let room = native_stack::remaining().saturating_sub(STACK_FOR_HELPERS);
        let depth_left = runtime.meter.depth_left.get();
        if room == 0 || depth_left <= DEPTH_MARGIN || self.entries.get() >= self.most_entries.get()
        {
            return Outcome::Untouched;
        }
        self.runtime.set(runtime);
        let outer_limit = self
            .stack_limit
            .replace((&raw const room as usize).saturating_sub(room.min(STACK_FOR_FRAMES)));
        self.entries.set(self.entries.get() + 1);
        // SAFETY: the code was built for a frame of this function. Any further parameters of it
        // lie in machine registers, and are read only by direct calls.
        let result =
            unsafe { std::mem::transmute::<usize, Entry>(entry)(depth_left, registers, self) };
        self.entries.set(self.entries.get() - 1);
        self.stack_limit.set(outer_limit);
        self.sampler.get().into_iter().for_each(|sampler| sampler.forget_leaf());
        if self.most_entries.get() == 0 && !self.is_running() {
            self.set_stale(runtime, false);
        }
        runtime.meter.depth_left.set(depth_left);
        if result.tag != Raw::NONE.tag {
            // SAFETY: compiled code returns a value with its refcount.
            return Outcome::Returned(unsafe { value_from_words(result.tag, result.bits) });
        }
        if let Some(panic) = self.panic.take() {
            self.deoptimized.take();
            std::panic::resume_unwind(panic);
        }
        Outcome::Deoptimized
    }

    pub fn swap_deopt_frames(&self, empty: &mut DeoptFrames) {
        std::mem::swap(empty, &mut self.deoptimized.borrow_mut());
    }
}
