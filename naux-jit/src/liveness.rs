//! Which registers of a bytecode function are needed where, and how its loops nest.

use fixedbitset::FixedBitSet;
use naux_vm::bytecode::{EntryPoint, Function, Operand};

/// Beyond these sizes, following the registers would cost more than compiling can gain.
pub(crate) const MOST_REGISTERS: usize = 2048;
const MOST_BITS: usize = 1 << 26;

pub(crate) struct Liveness {
    /// For each instruction, the registers that it or a later one may read.
    before: Vec<FixedBitSet>,
}

/// The registers that the instructions of a loop touch.
#[derive(Clone)]
pub(crate) struct Touched {
    pub read: FixedBitSet,
    pub written: FixedBitSet,
}

fn reads(function: &Function, pc: usize) -> impl Iterator<Item = usize> {
    function.ops[pc].operands(&function.pool).into_iter().filter_map(|operand| match operand {
        Operand::Reg(register) => Some(register.into()),
        Operand::Const(_) => None,
    })
}

impl Touched {
    pub fn of(function: &Function, entry: EntryPoint) -> Self {
        let empty = FixedBitSet::with_capacity(function.register_count);
        let mut touched = Self { read: empty.clone(), written: empty };
        for pc in entry.start as usize..=entry.last as usize {
            touched.read.extend(reads(function, pc));
            let caught = function.handlers[pc].map(|handler| handler.register);
            touched
                .written
                .extend(function.ops[pc].written().into_iter().chain(caught).map(usize::from));
        }
        touched
    }
}

impl Liveness {
    /// The analysis, or why the function cannot be compiled.
    pub fn of(function: &Function) -> Result<Self, &'static str> {
        let count = function.register_count;
        if count > MOST_REGISTERS || count * function.ops.len() > MOST_BITS {
            return Err("the function has too many variables");
        }
        if !has_nested_loops(function) {
            return Err("the function jumps into the middle of a loop");
        }
        let mut liveness =
            Self { before: vec![FixedBitSet::with_capacity(count); function.ops.len()] };
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for pc in (0..function.ops.len()).rev() {
                let mut live = liveness.during(function, pc);
                live.extend(reads(function, pc));
                changed |= live != liveness.before[pc];
                liveness.before[pc] = live;
            }
        }
        Ok(liveness)
    }

    pub fn before(&self, pc: u32) -> &FixedBitSet {
        &self.before[pc as usize]
    }

    /// The registers that are needed if the instruction raises an error.
    pub fn on_error(&self, function: &Function, pc: usize) -> FixedBitSet {
        let Some(handler) = function.handlers[pc] else {
            return FixedBitSet::with_capacity(function.register_count);
        };
        let mut live = self.before(handler.target).clone();
        live.remove(handler.register.into());
        live
    }

    /// The registers whose values must outlast the instruction.
    pub fn during(&self, function: &Function, pc: usize) -> FixedBitSet {
        let op = &function.ops[pc];
        let mut live = self.on_error(function, pc);
        if op.falls_through() {
            let mut next = self.before[pc + 1].clone();
            op.written().into_iter().for_each(|register| next.remove(register.into()));
            live.union_with(&next);
        }
        op.target().into_iter().for_each(|target| live.union_with(self.before(target)));
        live
    }
}

/// Whether loops lie wholly inside each other and are entered only at their starts.
fn has_nested_loops(function: &Function) -> bool {
    let mut loops = function.entry_points[1..].to_vec();
    loops.sort_by_key(|entry| std::cmp::Reverse(entry.start));
    let mut open: Vec<EntryPoint> = Vec::new();
    // For each instruction, the innermost loop that holds it other than as its start.
    let mut around = Vec::with_capacity(function.ops.len());
    for pc in 0..function.ops.len() as u32 {
        while open.pop_if(|entry| entry.last < pc).is_some() {}
        around.push(open.last().copied());
        if let Some(entry) = loops.pop_if(|entry| entry.start == pc) {
            if open.last().is_some_and(|outer| outer.last < entry.last) {
                return false;
            }
            open.push(entry);
        }
    }
    function.ops.iter().zip(0..).all(|(op, pc)| {
        let entered = op.target().and_then(|target| around[target as usize]);
        entered.is_none_or(|entry| (entry.start..=entry.last).contains(&pc))
    })
}
