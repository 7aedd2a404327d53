//! The passes: from names to slots, and the optimiser.
//!
//! They take verified programs. None changes a result, an error or the order of effects. Calls and
//! taken backward jumps are metered, so each stays, with its position, wherever it can run.

mod assigned;
mod blocks;
mod rewrite;
mod scopes;
mod slots;

pub use assigned::unset_reads;
pub use slots::{TopLevel, to_slots};
