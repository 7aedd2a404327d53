//! The baseline backend: from Cranelift IR to x86-64 in three linear passes.
//!
//! Cranelift takes longer to compile a short program than the vm takes to run it, so the first
//! code for everything comes from here. This backend reads only what [`crate::lower`] writes:
//!
//! - Blocks are laid out after those that dominate them.
//! - Narrow integers never overflow, so they are kept and computed as words.
//! - The n-th `trap`, `trapz` or `trapnz` stands for deopt n. It needs no code to store values, as
//!   [`Output::words`] says where they are.
//! - A `call` goes to the function itself.

mod assembler;
mod emit;
mod floats;
mod integers;
mod intervals;
mod patterns;
mod regalloc;

use cranelift_codegen::ir::{Function, Value};

use crate::native::Word;

/// Frames are made before the stack is checked, so they must fit well within the stack that is kept for helpers.
const LARGEST_FRAME: i32 = 32 << 10;

/// The deopts of a function.
#[derive(Default)]
pub(crate) struct Traps {
    /// For each deopt, the number of its layout.
    pub layouts: Vec<usize>,
    /// For each layout, its values.
    pub values: Vec<Vec<Value>>,
    /// A C function of the stack's words, these two addresses, and the deopt's number.
    pub handler: (usize, [usize; 2]),
}

pub(crate) struct Output {
    pub code: Vec<u8>,
    /// For each layout, where its values are when the handler is called.
    pub words: Vec<Box<[Word]>>,
    pub listing: Option<String>,
    /// Where the code of each instruction with a source location starts, and that location.
    pub starts: Vec<(u32, u32)>,
}

/// Whether this processor can run the backend's code.
pub(crate) fn is_supported() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("sse4.1") && is_x86_feature_detected!("popcnt");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

pub(crate) fn compile(
    function: &Function,
    traps: &Traps,
    keeps_listing: bool,
) -> Result<Output, String> {
    let intervals = intervals::Intervals::of(function, traps);
    let allocation = regalloc::allocate(function, &intervals);
    if allocation.frame_bytes > LARGEST_FRAME {
        return Err("the function has too many variables".into());
    }
    Ok(emit::emit(function, traps, &intervals, &allocation, keeps_listing))
}
