//! Work on stretches of bytes. Long ones go piece by piece, so that a limit can stop them.

use std::ops::Range;

use naux_ext::{BYTES_PER_STEP, Result, Runtime, Value};

use super::{Session, integers};
use crate::layout::GENERAL;

/// So much takes about a millisecond.
pub(super) const PIECE: i64 = 1 << 20;

naux_ext::builtins! {
    "op::copy" [4] Changes, as_operator => |runtime, args| {
        let [bank, to, from, len] = integers(args)?;
        copy(runtime, bank as u8, to, from, len)
    };
    "op::mem_copy" [4] Changes, as_operator => |runtime, args| {
        let [to, room, from, len] = integers(args)?;
        copy(runtime, GENERAL, to, from, room.min(len))
    };
}

/// Counts the work on a slice of bytes, and lends it.
pub(super) fn lend<T>(
    runtime: &Runtime,
    address: i64,
    len: i64,
    work: impl FnOnce(&mut [u8]) -> T,
) -> Result<T> {
    count(runtime, len)?;
    runtime.memory().with_bytes(Session::active(runtime)?.bank(GENERAL), address, len, work)
}

fn count(runtime: &Runtime, len: i64) -> Result<()> {
    runtime.heap().meter().steps(len.max(0) as usize / BYTES_PER_STEP)
}

/// The offset and the length of each piece.
fn pieces(len: i64) -> impl DoubleEndedIterator<Item = (i64, i64)> {
    let count = len.saturating_add(PIECE - 1) / PIECE;
    (0..count).map(move |index| (index * PIECE, PIECE.min(len - index * PIECE)))
}

pub(super) fn clear(runtime: &Runtime, Range { start, end }: Range<i64>) -> Result<()> {
    pieces(end - start)
        .try_for_each(|(offset, len)| lend(runtime, start + offset, len, |bytes| bytes.fill(0)))
}

fn copy(runtime: &Runtime, bank: u8, to: i64, from: i64, len: i64) -> Result<Value> {
    let bank = Session::active(runtime)?.bank(bank);
    let copy_piece = |(offset, len): (i64, i64)| {
        count(runtime, len)?;
        runtime.memory().copy(bank, to.wrapping_add(offset), from.wrapping_add(offset), len)
    };
    // Where the two overlap, no piece may be overwritten before it is read.
    match to <= from {
        true => pieces(len).try_for_each(copy_piece)?,
        false => pieces(len).rev().try_for_each(copy_piece)?,
    }
    Ok(len.into())
}
