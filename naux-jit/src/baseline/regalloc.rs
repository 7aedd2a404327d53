//! Linear-scan register allocation, without splitting: a value stays in one place for all its life.
//!
//! A value that outlasts a call may still have a caller-saved register, if it is used more often
//! than the calls run. Those calls then save and restore it.

use cranelift_assembler_x64::gpr::enc::{R8, R9, R10, R11, R12, R13, R14, R15, RBP, RBX, RDI, RSI};
use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::{Function, StackSlot, Value, types};

use super::assembler::Place::{self, Gpr, Xmm};
use super::intervals::{Interval, Intervals};

/// The registers that hold values. The others are the emitter's scratch registers.
#[rustfmt::skip]
pub(super) const REGISTERS: [Place; 25] = [
    Gpr(RSI), Gpr(RDI), Gpr(R8), Gpr(R9), Gpr(R10), Gpr(R11),
    Gpr(RBX), Gpr(RBP), Gpr(R12), Gpr(R13), Gpr(R14), Gpr(R15),
    Xmm(2), Xmm(3), Xmm(4), Xmm(5), Xmm(6), Xmm(7), Xmm(8),
    Xmm(9), Xmm(10), Xmm(11), Xmm(12), Xmm(13), Xmm(14),
];
const CALLER_SAVED: RegisterSet = RegisterSet(0x3F);
pub(super) const CALLEE_SAVED: RegisterSet = RegisterSet(0x3F << 6);
const FLOATS: RegisterSet = RegisterSet(0x1FFF << 12);
/// A callee-saved register costs a push and a pop, so a value must be worth as much to be its first.
const PUSH_AND_POP: f32 = 2.0;
const WORD_BYTES: i32 = size_of::<u64>() as i32;

/// Indices into [`REGISTERS`].
#[derive(Clone, Copy, Default)]
pub(super) struct RegisterSet(u32);

impl RegisterSet {
    pub fn iter(self) -> impl Iterator<Item = usize> {
        let sets = std::iter::successors(Some(self.0), |&bits| Some(bits & bits.wrapping_sub(1)));
        sets.take_while(|&bits| bits != 0).map(|bits| bits.trailing_zeros() as usize)
    }

    pub fn within(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    fn has(self, register: usize) -> bool {
        self.0 >> register & 1 == 1
    }

    fn insert(&mut self, register: usize) {
        self.0 |= 1 << register;
    }
}

#[derive(Default)]
pub(super) struct Allocation {
    /// `None` for a value that is not used.
    pub places: SecondaryMap<Value, Option<Place>>,
    /// Where each stack slot of the function lies in the frame.
    pub slots: SecondaryMap<StackSlot, i32>,
    pub used: RegisterSet,
    /// For each call, the registers that it must save.
    pub saved_by_call: Vec<RegisterSet>,
    /// Where a call saves each register.
    pub save_places: [Option<Place>; REGISTERS.len()],
    pub frame_bytes: i32,
}

pub(super) fn allocate(function: &Function, intervals: &Intervals) -> Allocation {
    let mut scan = Scan {
        intervals,
        registers: SecondaryMap::new(),
        holders: [None; REGISTERS.len()],
        ends: [0; REGISTERS.len()],
        used: RegisterSet::default(),
    };
    scan.registers.resize(function.dfg.num_values());
    for &value in &intervals.used {
        scan.assign(value, function.dfg.value_type(value) == types::F64);
    }
    let mut allocation = Allocation {
        used: scan.used,
        saved_by_call: vec![RegisterSet::default(); intervals.calls.len()],
        ..Allocation::default()
    };
    allocation.places.resize(function.dfg.num_values());
    for (slot, data) in &function.sized_stack_slots {
        allocation.slots[slot] = allocation.reserve(data.size as i32);
    }
    // Each with the end of its latest value.
    let mut spill_slots: Vec<(i32, u32)> = Vec::new();
    for &value in &intervals.used {
        let interval = intervals.of[value];
        allocation.places[value] = Some(match scan.registers[value] {
            Some(register) => allocation.keep_in(register.into(), intervals.calls_within(interval)),
            None => allocation.spill(&mut spill_slots, interval),
        });
    }
    allocation
}

impl Allocation {
    fn reserve(&mut self, bytes: i32) -> i32 {
        let offset = self.frame_bytes;
        self.frame_bytes += (bytes + WORD_BYTES - 1) / WORD_BYTES * WORD_BYTES;
        offset
    }

    fn keep_in(&mut self, register: usize, calls: std::ops::Range<usize>) -> Place {
        if !CALLEE_SAVED.has(register) && !calls.is_empty() {
            self.saved_by_call[calls].iter_mut().for_each(|saved| saved.insert(register));
            if self.save_places[register].is_none() {
                self.save_places[register] = Some(Place::Stack(self.reserve(WORD_BYTES)));
            }
        }
        REGISTERS[register]
    }

    fn spill(&mut self, slots: &mut Vec<(i32, u32)>, interval: Interval) -> Place {
        let free = slots.iter().position(|&(_, end)| end <= interval.start).unwrap_or_else(|| {
            slots.push((self.reserve(WORD_BYTES), 0));
            slots.len() - 1
        });
        slots[free].1 = interval.end;
        Place::Stack(slots[free].0)
    }
}

struct Scan<'a> {
    intervals: &'a Intervals,
    registers: SecondaryMap<Value, Option<u8>>,
    /// For each register, its latest value and where that ends.
    holders: [Option<Value>; REGISTERS.len()],
    ends: [u32; REGISTERS.len()],
    used: RegisterSet,
}

/// What a value gains from a register for each step that it holds one, roughly.
fn density(interval: Interval) -> f32 {
    interval.weight / ((interval.end - interval.start) as f32).sqrt()
}

impl Scan<'_> {
    fn assign(&mut self, value: Value, is_float: bool) {
        let interval = self.intervals.of[value];
        let choices = self.choices(interval, is_float);
        let allowed = choices[0].union(choices[1]);
        let is_free = |&register: &usize| self.ends[register] <= interval.start;
        let hinted = interval.hint.and_then(|hint| self.registers[hint]).map(usize::from);
        let free = hinted.filter(|register| choices[0].has(*register) && is_free(register));
        let free = free.or_else(|| choices.iter().find_map(|set| set.iter().find(is_free)));
        let Some(register) = free.or_else(|| self.evict(allowed, density(interval))) else {
            return;
        };
        (self.holders[register], self.ends[register]) = (Some(value), interval.end);
        self.registers[value] = Some(register as u8);
        self.used.insert(register);
    }

    /// The registers that suit the value best, and those that are still better than the stack.
    fn choices(&self, interval: Interval, is_float: bool) -> [RegisterSet; 2] {
        let (calls, none) = (self.intervals.calls_within(interval), RegisterSet::default());
        let before = |index: usize| self.intervals.calls[..index].last().map_or(0.0, |call| call.1);
        let saving = 2.0 * (before(calls.end) - before(calls.start));
        let if_worth_saving = |set| if interval.weight > saving { set } else { none };
        let pushed = CALLEE_SAVED.within(self.used);
        let callee_saved = if interval.weight > PUSH_AND_POP { CALLEE_SAVED } else { pushed };
        match is_float {
            true => [if_worth_saving(FLOATS), none],
            false if saving < 1.0 => [if_worth_saving(CALLER_SAVED).union(pushed), callee_saved],
            false => [callee_saved, if_worth_saving(CALLER_SAVED)],
        }
    }

    /// Sends to the stack the holder that gains least, if that is less than `gain`.
    fn evict(&mut self, allowed: RegisterSet, gain: f32) -> Option<usize> {
        let with_loss = |register: usize| {
            self.holders[register].map(|held| (density(self.intervals.of[held]), held, register))
        };
        let weakest = allowed.iter().filter_map(with_loss).min_by(|a, b| a.0.total_cmp(&b.0));
        let (_, held, register) = weakest.filter(|&(loss, ..)| loss < gain)?;
        self.registers[held] = None;
        Some(register)
    }
}
