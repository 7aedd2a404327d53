//! Arenas. They end in the opposite order of their making, so they lie one after the other, and
//! a program knows each by its index.

use std::ops::Range;

use naux_vm::{Fault, Result, Runtime, Value, guest_builtins};

use super::panics::panic;
use super::{Session, bytes, integers};
use crate::types::{WORD, aligned};

guest_builtins! {
    "op::arena" [1] Reads => |runtime, args| with(runtime, args, |arenas, [capacity]| arenas.add(runtime, capacity));
    "op::allocate" [4] Changes => |runtime, args| {
        with(runtime, args, |arenas, [arena, count, size, align]| arenas.allocate(runtime, arena, count, size, align))
    };
    "op::reset" [1] Reads => |runtime, args| with(runtime, args, |arenas, [arena]| {
        arenas.get(arena).map(|arena| std::mem::take(&mut arena.used))
    });
    "op::count_arenas" [0] Reads => |runtime, args| with(runtime, args, |arenas, []| Ok(arenas.live.len() as i64));
    "op::free_arenas" [1] Reads => |runtime, args| with(runtime, args, |arenas, [kept]| {
        arenas.free_all_but(runtime, kept as usize);
        Ok(kept)
    });
}

fn with<const N: usize>(
    runtime: &Runtime,
    args: &[Value],
    work: impl FnOnce(&mut Arenas, [i64; N]) -> Result<i64>,
) -> Result<Value> {
    let session = runtime.guest_state::<Session>()?;
    work(&mut session.arenas.borrow_mut(), integers(args)?).map(Value::from)
}

pub(super) struct Arenas {
    live: Vec<Arena>,
    room: Range<i64>,
    /// No byte from here on has ever been handed out, so these need no clearing.
    fresh: i64,
}

struct Arena {
    start: i64,
    capacity: i64,
    used: i64,
    /// As that of all arenas, for its own bytes.
    fresh: i64,
}

impl Arena {
    fn charge(&self) -> usize {
        size_of::<Self>() + self.capacity as usize
    }
}

impl Arenas {
    pub fn within(room: Range<i64>) -> Self {
        Self { live: Vec::new(), fresh: room.start, room }
    }

    fn add(&mut self, runtime: &Runtime, capacity: i64) -> Result<i64> {
        let refusal =
            |cause: &str| panic("R102", format!("cannot make an arena of {capacity} bytes{cause}"));
        let end = self.live.last().map_or(self.room.start, |last| last.start + last.capacity);
        let arena = Arena { start: aligned(end, WORD), capacity, used: 0, fresh: self.fresh };
        if capacity < 0 {
            return Err(refusal(""));
        } else if runtime.heap().check_room(arena.charge()).is_err() {
            return Err(refusal(" within the memory limit"));
        } else if capacity > self.room.end - arena.start {
            return Err(refusal(": the system has no more to give"));
        }
        runtime.heap().charge(arena.charge())?;
        self.live.push(arena);
        Ok(self.live.len() as i64 - 1)
    }

    fn get(&mut self, index: i64) -> Result<&mut Arena> {
        self.live.get_mut(index as usize).ok_or_else(|| Fault::value("there is no such arena"))
    }

    /// The address of `count` zeroed items.
    pub fn allocate(
        &mut self,
        runtime: &Runtime,
        index: i64,
        count: i64,
        size: i64,
        align: i64,
    ) -> Result<i64> {
        let arena = self.get(index)?;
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
        (arena.used, arena.fresh) = (offset + len, arena.fresh.max(end));
        self.fresh = self.fresh.max(end);
        Ok(start)
    }

    pub fn free_all_but(&mut self, runtime: &Runtime, kept: usize) {
        let freed = self.live.drain(kept.min(self.live.len())..);
        runtime.heap().refund(freed.map(|arena| arena.charge()).sum());
    }
}
