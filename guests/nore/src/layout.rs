//! Where a program's data lies in byte memory.
//!
//! The stack comes first and grows down to address 0. Above it lie the globals, the constants and
//! the arenas.

use crate::types::Type;

/// Where the globals start. No stack is larger.
pub(crate) const STACK_END: i64 = 64 << 20;

/// All that a slice or a `ref` can point to.
pub(crate) const GENERAL: u8 = 0;
/// Nothing can point to a struct's slices or scalars, so they lie at their addresses in banks of
/// their own. Compiled code can then keep them in registers while it writes elements.
pub(crate) const STRUCT_SLICES: u8 = 1;
pub(crate) const STRUCT_SCALARS: u8 = 2;
/// A call gives one value. The other parts of its result wait here, a word each.
pub(crate) const RESULTS: u8 = 3;
/// More words than a function can have variables.
pub(crate) const RESULTS_SIZE: usize = 1 << 20;
/// For each arena, its first free address and its end, with which lowered code allocates by itself.
pub(crate) const CURSORS: u8 = 4;
/// The low bits of an arena's handle are the address of its cursor, and the others its index.
pub(crate) const CURSOR_BITS: u32 = 16;

/// The banks in which a struct has bytes.
pub(crate) const STRUCT_BANKS: [u8; 3] = [GENERAL, STRUCT_SLICES, STRUCT_SCALARS];

/// The bank of a field, unless it is that of its record.
pub(crate) fn bank_of_field(record: &Type, field: &Type) -> Option<u8> {
    let own =
        field.is_slice().then_some(STRUCT_SLICES).or(field.is_scalar().then_some(STRUCT_SCALARS));
    own.filter(|_| record.is_struct())
}
