//! Arenas. They end in the opposite order of their making, so they lie one after the other, and
//! a program knows each by a handle. The first few thousand have a *cursor* in memory.

use std::ops::Range;

use naux_ext::ops::expect_integer;
use naux_ext::{Fault, Result, Runtime, Value};
use naux_ir::{MemoryAccess, Scalar};

use super::panics::{limit, panic};
use super::{Session, bytes, integers};
use crate::layout::CURSOR_BITS;
use crate::types::{WORD, aligned};

const CURSOR_SIZE: i64 = 2 * WORD;

naux_ext::builtins! {
    "op::arena" [1] Changes, as_operator => |runtime, args| with(runtime, args, |arenas, [capacity]| arenas.add(runtime, capacity));
    "op::allocate" [4] Changes, as_operator => |runtime, args| {
        with(runtime, args, |arenas, [arena, count, size, align]| arenas.allocate(runtime, arena, count, size, align))
    };
    "op::reset" [1] Changes, as_operator => |runtime, args| with(runtime, args, |arenas, [handle]| {
        let arena = arenas.get(runtime, handle)?;
        arena.set_used(runtime, 0).map(|()| 0)
    });
    "op::count_arenas" [0] Reads, as_operator => |runtime, args| with(runtime, args, |arenas, []| Ok(arenas.count() as i64));
    "op::free_arenas" [1] Reads, as_operator => |runtime, args| with(runtime, args, |arenas, [kept]| {
        arenas.free_all_but(runtime, kept as usize).map(|()| kept)
    });
}

fn with<const N: usize>(
    runtime: &Runtime,
    args: &[Value],
    work: impl FnOnce(&mut Arenas, [i64; N]) -> Result<i64>,
) -> Result<Value> {
    let session = Session::active(runtime)?;
    work(&mut session.arenas.borrow_mut(), integers(args)?).map(Value::from)
}

pub(super) struct Arenas {
    live: Vec<Arena>,
    room: Range<i64>,
    /// No arena that has ended has handed out a byte from here on, so these need no clearing.
    fresh: i64,
    cursor_bank: u8,
}

struct Arena {
    start: i64,
    capacity: i64,
    used: i64,
    /// The cursor at 0 belongs to no arena, and has no room.
    cursor: i64,
    cursor_bank: u8,
    /// As that of all arenas, for its own bytes.
    fresh: i64,
}

impl Arena {
    fn charge(&self) -> usize {
        size_of::<Self>() + self.capacity as usize
    }

    fn set_used(&mut self, runtime: &Runtime, used: i64) -> Result<()> {
        self.used = used;
        if self.cursor == 0 {
            return Ok(());
        }
        let words = [self.start + used, self.start + self.capacity].map(i64::to_ne_bytes);
        let write = |bytes: &mut [u8]| bytes.copy_from_slice(words.as_flattened());
        runtime.memory().with_bytes(self.cursor_bank, self.cursor, CURSOR_SIZE, write)
    }

    /// Takes in what the program has allocated by itself.
    fn follow_cursor(&mut self, runtime: &Runtime) -> Result<()> {
        if self.cursor != 0 {
            let next = MemoryAccess { scalar: Scalar::I64, bank: self.cursor_bank, offset: 0 };
            let next = expect_integer(&runtime.memory().load(next, &self.cursor.into())?)?;
            self.used = next.saturating_sub(self.start).clamp(0, self.capacity);
        }
        if self.used > 0 {
            self.fresh = self.fresh.max(self.start + self.used);
        }
        Ok(())
    }
}

impl Arenas {
    pub fn within(room: Range<i64>, cursor_bank: u8) -> Self {
        Self { live: Vec::new(), fresh: room.start, room, cursor_bank }
    }

    pub fn count(&self) -> usize {
        self.live.len()
    }

    /// What the heap has been charged for them.
    pub fn charge(&self) -> usize {
        self.live.iter().map(Arena::charge).sum()
    }

    /// Grows the last arena, or a new one if there are only the `kept`, and gives the new bytes' address.
    pub fn append(&mut self, runtime: &Runtime, kept: usize, size: i64) -> Result<i64> {
        if self.live.len() == kept {
            self.add(runtime, 0)?;
        }
        let (size, arena) = (aligned(size, WORD), self.live.last_mut().expect("one was added"));
        let address = arena.start + arena.capacity;
        runtime.heap().check_room(size as usize)?;
        if size > self.room.end - address {
            return Err(Fault::limit("out of memory: the system has no more to give"));
        }
        runtime.heap().charge(size as usize)?;
        arena.capacity += size;
        arena.set_used(runtime, arena.capacity).map(|()| address)
    }

    fn add(&mut self, runtime: &Runtime, capacity: i64) -> Result<i64> {
        let message = |cause: &str| format!("cannot make an arena of {capacity} bytes{cause}");
        let refusal = |cause| limit("R102", message(cause));
        let end = self.live.last().map_or(self.room.start, |last| last.start + last.capacity);
        let index = self.live.len() as i64;
        let cursor = Some((index + 1) * CURSOR_SIZE).filter(|&cursor| cursor < 1 << CURSOR_BITS);
        let (start, cursor) = (aligned(end, WORD), cursor.unwrap_or(0));
        let mut arena = Arena {
            start,
            capacity,
            used: 0,
            cursor,
            cursor_bank: self.cursor_bank,
            fresh: self.fresh,
        };
        if capacity < 0 {
            return Err(panic("R102", message("")));
        } else if runtime.heap().check_room(arena.charge()).is_err() {
            return Err(refusal(" within the memory limit"));
        } else if capacity > self.room.end - arena.start {
            return Err(refusal(": the system has no more to give"));
        }
        arena.set_used(runtime, 0)?;
        runtime.heap().charge(arena.charge())?;
        self.live.push(arena);
        Ok(index << CURSOR_BITS | cursor)
    }

    fn get(&mut self, runtime: &Runtime, handle: i64) -> Result<&mut Arena> {
        let arena = self.live.get_mut((handle >> CURSOR_BITS) as usize);
        let arena = arena.ok_or_else(|| Fault::value("there is no such arena"))?;
        arena.follow_cursor(runtime).map(|()| arena)
    }

    /// The address of `count` zeroed items.
    pub fn allocate(
        &mut self,
        runtime: &Runtime,
        handle: i64,
        count: i64,
        size: i64,
        align: i64,
    ) -> Result<i64> {
        let arena = self.get(runtime, handle)?;
        let offset = aligned(arena.used, align.clamp(1, WORD));
        let left = arena.capacity - offset;
        let Some(len) =
            count.checked_mul(size).filter(|len| count >= 0 && (0..=left).contains(len))
        else {
            let (left, capacity) = (left.max(0), arena.capacity);
            let message = format!(
                "cannot allocate {count} x {size} bytes: the arena has {left} of {capacity} left"
            );
            return Err(panic("R102", message));
        };
        let (start, end) = (arena.start + offset, arena.start + offset + len);
        bytes::clear(runtime, start..end.min(arena.fresh))?;
        arena.set_used(runtime, offset + len)?;
        Ok(start)
    }

    pub fn free_all_but(&mut self, runtime: &Runtime, kept: usize) -> Result<()> {
        while self.live.len() > kept
            && let Some(mut arena) = self.live.pop()
        {
            runtime.heap().refund(arena.charge());
            arena.follow_cursor(runtime)?;
            self.fresh = self.fresh.max(arena.fresh);
        }
        Ok(())
    }
}
