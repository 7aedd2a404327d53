//! What the vm needs from a compiled tier.
//!
//! Each function and each loop has a hotness counter, and the vm reports when one runs out. The
//! tier may then put probes on instructions to profile them, or run compiled code in the frame's
//! place. Compiled code that deopts hands back all its frames, so the vm never resumes a native one.

use std::mem::ManuallyDrop;
use std::rc::Rc;

use crate::bytecode::{Function, Reg};
use crate::{Fault, Runtime, Value};

/// A compiler of hot code.
pub trait Tier {
    /// Has the code that it compiles from now on keep the sampler informed.
    fn start_sampling(&self, sampler: std::rc::Rc<super::sampler::Sampler>);

    /// How many calls or loop iterations pass before the first [`Self::on_hot`].
    fn first_countdown(&self) -> u32;

    /// The [`Function::native_entry`] of a function without compiled code, which calls the vm.
    fn vm_entry(&self) -> usize;

    /// [`Function::countdown`] of `entry` has run out, with the frame at that entry point. It is
    /// reported each time, until the tier sets it anew.
    fn on_hot(
        &self,
        runtime: &Runtime,
        function: &Function,
        entry: usize,
        registers: &mut [Value],
        deoptimized: &mut DeoptFrames,
    ) -> Outcome;

    /// Runs the compiled code of `function`, whose closure is in `registers[0]`. The code only
    /// borrows that and the arguments after it.
    fn call(
        &self,
        runtime: &Runtime,
        function: &Function,
        registers: &[ManuallyDrop<Value>],
    ) -> Outcome;

    /// Exchanges `empty` for the frames that [`Self::call`] has just left.
    fn swap_deopt_frames(&self, empty: &mut DeoptFrames);

    /// The instruction at `pc`, which has a probe, is about to run.
    fn before(&self, function: &Function, pc: usize, registers: &[Value]);

    /// That instruction has run and goes on to the next.
    fn after(&self, function: &Function, pc: usize, registers: &[Value]);

    /// Drops all code that holds a function that `is_affected`, as in
    /// [`Executor::invalidate`](crate::runtime::Executor::invalidate).
    fn invalidate(&self, is_affected: &dyn Fn(&Function) -> bool);

    /// Exchanges the compiled frames of the run under way for those of another.
    fn swap_frames(&self, runtime: &Runtime, other: &mut crate::runtime::CompiledFrames);

    /// Drops the code of a program's entry, which has ended.
    fn forget(&self, function: &Function);
}

/// What became of a frame that was offered to the tier.
pub enum Outcome {
    /// Nothing.
    Untouched,
    /// Compiled code ran it to its end.
    Returned(Value),
    /// Compiled code ran a part, and has left [`DeoptFrames`].
    Deoptimized,
}

/// The frames that compiled code has left, innermost first. The last is the one it started from.
#[derive(Default)]
pub struct DeoptFrames {
    /// The frames.
    pub frames: Vec<DeoptFrame>,
    /// The registers to assign, frame after frame.
    pub registers: Vec<(Reg, Value)>,
    /// The error that the innermost frame's instruction raised; without one, it is yet to run.
    pub fault: Option<Fault>,
}

/// One of the [`DeoptFrames`].
pub struct DeoptFrame {
    /// Its function.
    pub function: Rc<Function>,
    /// Its instruction; in all but the innermost frame, a call.
    pub pc: u32,
    /// How many of the registers are its.
    pub register_count: u32,
}
