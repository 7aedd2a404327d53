//! Turning the words that a deopt has stored back into vm frames.

use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use naux_vm::bytecode::{Function, Reg};
use naux_vm::value::{Tag, TypeId};
use naux_vm::vm::tier::DeoptFrame;
use naux_vm::{Result, Value};
use smallvec::SmallVec;

use super::{Context, value_from_words};
use crate::ssa::{Reason, SiteRef, TailCalls};
use crate::unit::Unit;

#[derive(Default)]
pub(crate) struct DeoptTable {
    pub deopts: Vec<DeoptRecord>,
    pub layouts: Vec<DeoptLayout>,
    /// What the code counts in until it takes an injected deopt.
    pub countdowns: Vec<Arc<AtomicU64>>,
}

/// One guard or other way out.
pub(crate) struct DeoptRecord {
    pub layout: usize,
    pub site: SiteRef,
    pub version: u32,
    pub reason: Reason,
    pub is_hoisted: bool,
}

/// What the stored words mean.
pub(crate) struct DeoptLayout {
    /// Innermost first.
    pub frames: Vec<FrameLayout>,
    /// The refcounts that the code held.
    pub owned: Vec<Source>,
    /// The refcounts that it had yet to add.
    pub owed: Vec<Source>,
    /// The objects that were never allocated, parts first.
    pub sunk: Vec<Sunk>,
    /// Those that are cells, each with its value.
    pub cells: Vec<(Source, Source)>,
    /// Where each word is, if the code has not stored them in order.
    pub words: Option<Box<[Word]>>,
}

pub(crate) struct FrameLayout {
    pub at: SiteRef,
    pub registers: Vec<(Reg, Source)>,
    /// The history and the sites of its [`TailCalls`].
    pub tail_calls: Option<(Source, Arc<[u32]>)>,
}

pub(crate) struct Sunk {
    pub kind: SunkKind,
    pub parts: Vec<Source>,
}

/// With the address of a shape or of a function that the unit keeps alive.
#[derive(Clone, Copy)]
pub(crate) enum SunkKind {
    List,
    Record { shape: usize, type_id: TypeId },
    Closure { function: usize },
    Cell,
}

#[derive(Clone, Copy)]
pub(crate) enum Word {
    Constant(u64),
    /// So many words into the stack.
    Stack(usize),
}

/// Where a value comes from. A position is that of the payload's word; a tag follows it.
#[derive(Clone, Copy)]
pub(crate) enum Source {
    Const(Tag, u64),
    Payload(Tag, usize),
    Tagged(usize),
    Bool(usize),
    Num(usize),
    Sunk(usize),
}

impl Source {
    /// An uncounted copy of the value.
    ///
    /// # Safety
    /// `words` must be those that were stored for this source's layout.
    unsafe fn read(self, words: *const u64, sunk: &[Value]) -> ManuallyDrop<Value> {
        // SAFETY: by the contract.
        ManuallyDrop::new(unsafe {
            let word = |at: usize| words.add(at).read();
            match self {
                Self::Const(tag, bits) => Value::from_parts(tag, bits),
                Self::Payload(tag, at) => Value::from_parts(tag, word(at)),
                Self::Num(at) if word(at + 1) == Tag::Int as u64 => {
                    (f64::from_bits(word(at)) as i64).into()
                }
                Self::Tagged(at) | Self::Num(at) => value_from_words(word(at + 1), word(at)),
                Self::Bool(at) => (word(at) != 0).into(),
                Self::Sunk(index) => std::ptr::read(&sunk[index]),
            }
        })
    }
}

impl DeoptLayout {
    /// Adds the frames to those that the context has, and releases what the code held.
    ///
    /// # Safety
    /// `words` must be those that were stored for this layout, which must be one of `unit`.
    pub(super) unsafe fn rebuild(&self, words: *const u64, context: &Context, unit: &Unit) {
        let gather = |&word: &Word| match word {
            Word::Constant(bits) => bits,
            // SAFETY: by the contract.
            Word::Stack(at) => unsafe { words.add(at).read() },
        };
        let gathered: SmallVec<[u64; 32]> = self.words.iter().flatten().map(gather).collect();
        let words = if self.words.is_some() { gathered.as_ptr() } else { words };
        let heap = context.runtime().heap();
        let mut deoptimized = context.deoptimized.borrow_mut();
        // SAFETY: by the contract.
        let read = |source: &Source, sunk: &[Value]| unsafe { source.read(words, sunk) };
        self.owed.iter().for_each(|source| std::mem::forget(Value::clone(&read(source, &[]))));
        let mut sunk = SmallVec::<[Value; 4]>::new();
        for Sunk { kind, parts } in &self.sunk {
            let parts = parts.iter().map(|part| Value::clone(&read(part, &sunk)));
            let made: Result<Value> = match *kind {
                SunkKind::List => heap.list_from(parts),
                SunkKind::Record { shape, type_id } => {
                    // SAFETY: shapes live as long as the heap.
                    let record = heap.record(unsafe { &*(shape as *const _) }, parts);
                    record.and_then(|record| heap.instance(type_id, record))
                }
                SunkKind::Closure { function } => {
                    // SAFETY: it is nested in one of the unit's functions, and these are its captures.
                    unsafe { heap.compiled_closure(&*(function as *const Function), parts) }
                }
                // SAFETY: it stands for a cell of the bytecode.
                SunkKind::Cell => unsafe { heap.restored_cell() },
            };
            // Nothing can catch running out of memory, so no program sees the null.
            sunk.push(made.unwrap_or_else(|fault| {
                deoptimized.fault = Some(fault);
                Value::NULL
            }));
        }
        for (cell, value) in &self.cells {
            // SAFETY: the code that held the variable's value has ended.
            unsafe { read(cell, &sunk).set_cell(Value::clone(&read(value, &sunk))) };
        }
        for FrameLayout { at, registers, tail_calls } in &self.frames {
            let values = registers
                .iter()
                .map(|(register, source)| (*register, Value::clone(&read(source, &sunk))));
            deoptimized.registers.extend(values);
            let frame = |pc, register_count| DeoptFrame {
                function: unit.functions[at.function].clone(),
                pc,
                register_count,
            };
            deoptimized.frames.push(frame(at.pc, registers.len() as u32));
            if let Some((history, sites)) = tail_calls {
                let waiting = TailCalls::unpack(read(history, &sunk).bits() as i64, sites);
                deoptimized.frames.extend(waiting.map(|pc| frame(pc, 0)));
            }
        }
        self.owned.iter().for_each(|source| drop(ManuallyDrop::into_inner(read(source, &sunk))));
    }
}
