//! The interface through which NAUX's library and the guest languages extend the vm. They depend on
//! this crate and not on `naux-vm`, so this list is all that they reach. It is shared between naux's
//! own crates, and may change in any release; embedders use `naux`.
//!
//! | to | use |
//! |---|---|
//! | declare builtins | [`builtins!`], with their [`Effects`] |
//! | read and make values | [`Value`], [`View`], [`ops`], and the [`Heap`] of [`Runtime::heap`] |
//! | make a Rust type a value | [`Object`], and [`Trace`] if cycles can pass through it |
//! | fail | [`Fault`] |
//! | keep to the limits | [`Meter::steps`], [`Heap::check_room`] |
//! | reach the world | [`Runtime::host`] |
//! | keep state between calls | [`Runtime::set_state`] |
//! | add a language | [`Language`], and its [`Namespace`] in each engine |
//! | let NAUX import it | `naux::Importer`, and [`Runtime::lease_memory`] |
//!
//! There are two ways in, [`Language::new`] and `Engine::runtime`. Both are `unsafe`: their caller
//! answers for three [rules](Runtime#rules). All else here is safe, except to implement [`Trace`].
//!
//! ```
//! use std::sync::LazyLock;
//!
//! use naux_ext::{Catch, Language, ops};
//!
//! naux_ext::builtins! {
//!     /// The text twice.
//!     twice("text") Reads => |runtime, args| {
//!         let text = ops::expect_text(&args[0])?;
//!         runtime.heap().check_room(2 * text.len())?;
//!         runtime.heap().text(&text.repeat(2))
//!     };
//! }
//!
//! // SAFETY: `twice` keeps no value, and only reads.
//! static ECHO: LazyLock<Language> =
//!     LazyLock::new(|| unsafe { Language::new(BUILTINS, Catch::Everything) });
//!
//! # fn main() -> Result<(), naux::Error> {
//! let listing = "nxir 1.0\nfn main:\nConstText \"ab\"\nCallBuiltin twice argc=1\nReturn\nend";
//! let program = naux::Program::from_ir(naux_ir::listing::assemble("echo", listing)?, &ECHO)?;
//! assert_eq!(naux::Engine::new().run(&program)?.to_string(), "abab");
//! # Ok(())
//! # }
//! ```

#[cfg(doctest)]
#[doc = include_str!("../tests/unsound.md")]
struct Unsound;

pub use naux_vm::builtins;
pub use naux_vm::ops::memory::{Bank, Lease, Memory};
pub use naux_vm::runtime::builtins::{Builtin, Effects, Intrinsic, Run};
pub use naux_vm::runtime::host::{Command, FileInfo, Host, Request, Response};
pub use naux_vm::runtime::native_stack::with_stack;
pub use naux_vm::runtime::task::NoPauses;
pub use naux_vm::runtime::{Action, Language, Namespace, NativeFunction, Runtime, Types};
pub use naux_vm::value::limits::{BYTES_PER_STEP, Meter, is_too_deep};
pub use naux_vm::value::{
    Bytes, Catch, Fault, Heap, Kept, Key, List, Map, Object, Result, Shape, Tag, TagSet,
    TextBuilder, TextRef, Trace, Value, View,
};

/// The meaning of operations on values, as programs see them.
pub mod ops {
    pub use naux_vm::ops::memory::integer as expect_integer;
    pub use naux_vm::ops::{
        Sorted, SortedKind, arithmetic, brief, display, display_borrowed, each_next, each_start,
        equal, expect_byte, expect_list, expect_map, expect_number, expect_text, expect_whole,
        find_part, for_each_piece, get_field, get_index, is_true, len, list_length, loop_start,
        number_order, out_of_range, position, position_in, push, repr, set_index, sort_order,
        text_order, to_text, unordered,
    };
    pub use naux_vm::runtime::builtins::numbers::trunc;
}
