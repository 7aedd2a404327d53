//! Samples of the call stack, for a profile.
//!
//! While an engine is sampled, the vm and compiled code keep a chain of [`Link`]s on the native stack,
//! which a signal handler can walk at any moment. The handler only copies words. Names and lines are
//! looked up afterwards.
#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicUsize, compiler_fence};

use memmap2::{MmapOptions, MmapRaw};
use naux_ir::{Name, Place};
use rustc_hash::FxHashMap;

use super::call_stack::Frame;
use crate::bytecode::Function;
use crate::value::limits::InterruptFlag;
use crate::{Fault, Result};

/// Only the pages that samples fill take memory. It is enough for some hours.
const RECORD_BYTES: usize = 512 << 20;
/// Of a deeper stack, the innermost frames are kept.
const MOST_ENTRIES: usize = 256;
/// The low bits of a site are its index in its piece of code.
pub const SITE_BITS: u32 = 16;

/// A stretch of the call stack. Compiled code writes these two words too.
#[repr(C)]
pub struct Link {
    parent: usize,
    /// An even number is twice the site of a call in compiled code. An odd one is one more than the
    /// address of a [`VmPart`].
    part: usize,
}

#[derive(Clone, Copy)]
pub(super) enum VmPart<'a> {
    /// The inner loop changes its frames, so a sample must wait until it stops.
    Running,
    /// The top frame runs one instruction.
    Stepping(&'a [Frame]),
    /// The top frame has been offered to compiled code.
    HandedOver(&'a [Frame]),
}

/// An instruction of a function, or with a zero for that, a site of compiled code.
#[derive(Clone, Copy)]
struct Entry {
    function: usize,
    at: usize,
    is_handed_over: bool,
}

/// It comes after its entries.
#[derive(Clone, Copy)]
struct Summary {
    entries: usize,
    count: usize,
    /// Of the machine instruction, or zero.
    address: usize,
    leaf: usize,
    installed: usize,
}

#[derive(Clone, Copy)]
enum Record {
    Entry(Entry),
    Summary(Summary),
}

/// Where the machine code of one unit came from.
pub struct CodeMap {
    /// What [`Sampler::new_code`] gave.
    pub number: usize,
    /// Where it lies.
    pub addresses: Range<usize>,
    /// For each site, the function and instruction of each inlined call, the innermost first.
    pub sites: Vec<Vec<(Rc<Function>, u32)>>,
    /// The offsets at which the code of a site starts, ascending.
    pub starts: Vec<(u32, u32)>,
}

/// A call that a sample has found under way.
#[derive(Clone, Debug, PartialEq)]
pub struct SampledCall {
    /// The function's name.
    pub function: Name,
    /// Where it was.
    pub place: Option<Place>,
    /// Whether it ran as machine code.
    pub is_compiled: bool,
}

/// The samples of one engine.
pub struct Sampler {
    head: AtomicUsize,
    /// The site from which compiled code has last called Rust.
    leaf: AtomicUsize,
    /// Samples that wait for the inner loop to stop.
    pending: AtomicUsize,
    is_recording: AtomicUsize,
    records: MmapRaw,
    len: AtomicUsize,
    flag: Arc<InterruptFlag>,
    functions: RefCell<FxHashMap<usize, Rc<Function>>>,
    code: RefCell<Vec<CodeMap>>,
    installed: AtomicUsize,
    last_number: Cell<usize>,
}

impl Sampler {
    pub(crate) fn new(flag: Arc<InterruptFlag>) -> Result<Self> {
        let records = MmapOptions::new().len(RECORD_BYTES).no_reserve_swap().map_anon();
        let records = records.map_err(|_| Fault::system_refused())?.into();
        let (head, leaf, pending, is_recording, len, functions, code, installed, last_number) =
            Default::default();
        Ok(Self {
            head,
            leaf,
            pending,
            is_recording,
            records,
            len,
            flag,
            functions,
            code,
            installed,
            last_number,
        })
    }

    /// Keeps functions alive, so that their addresses go on meaning them.
    pub(super) fn keep(&self, functions: &[Rc<Function>]) {
        self.functions
            .borrow_mut()
            .extend(functions.iter().map(|own| (Rc::as_ptr(own) as usize, own.clone())));
    }

    /// For compiled code: the addresses of the innermost link and of the leaf's site.
    pub fn addresses(&self) -> (usize, usize) {
        (self.head.as_ptr() as usize, self.leaf.as_ptr() as usize)
    }

    /// A number for a piece of code that is about to be compiled.
    pub fn new_code(&self) -> usize {
        self.last_number.update(|number| number + 1);
        self.last_number.get()
    }

    /// Takes note of code before it first runs.
    pub fn install(&self, map: CodeMap) {
        self.code.borrow_mut().push(map);
        self.installed.fetch_add(1, Relaxed);
    }

    /// For when compiled code has returned to Rust.
    pub fn forget_leaf(&self) {
        self.leaf.store(0, Relaxed);
    }

    /// Runs `work` with one more link.
    #[inline(never)]
    pub(super) fn within<T>(&self, part: VmPart, work: impl FnOnce() -> T) -> T {
        struct Unlink<'a>(&'a Sampler, usize);
        impl Drop for Unlink<'_> {
            fn drop(&mut self) {
                self.0.set_head(self.1);
            }
        }
        let link = Link { parent: self.head.load(Relaxed), part: &raw const part as usize + 1 };
        let _unlink = Unlink(self, link.parent);
        self.set_head(&raw const link as usize);
        work()
    }

    #[inline]
    fn set_head(&self, link: usize) {
        self.forget_leaf();
        compiler_fence(SeqCst);
        self.head.store(link, Relaxed);
        compiler_fence(SeqCst);
        if self.pending.load(Relaxed) > 0 && !self.is_vm_running() {
            self.flag.set_sampled(false);
            self.record(self.pending.swap(0, Relaxed), 0);
        }
    }

    /// The other run's head, for that of this one.
    pub(crate) fn swap_head(&self, other: usize) -> usize {
        let own = self.head.load(Relaxed);
        self.set_head(other);
        own
    }

    fn links(&self) -> impl Iterator<Item = Result<VmPart<'_>, usize>> {
        // SAFETY: a link is filled before it is made the head, and the head is put back before the link
        // ends. So those of the chain are alive, as are their parts, whose frames are borrowed.
        let at = |address: usize| unsafe { (address as *const Link).as_ref() };
        std::iter::successors(at(self.head.load(Relaxed)), move |link| at(link.parent)).map(
            |link| match link.part % 2 {
                // SAFETY: as above.
                1 => Ok(unsafe { *((link.part - 1) as *const VmPart) }),
                _ => Err(link.part / 2),
            },
        )
    }

    fn is_vm_running(&self) -> bool {
        matches!(self.links().next(), Some(Ok(VmPart::Running)))
    }

    /// Takes a sample, given the address of the machine instruction that was to run next.
    ///
    /// It allocates nothing and takes no lock, so a signal handler on the engine's thread may call it.
    pub fn sample(&self, address: usize) {
        if self.is_vm_running() || self.is_recording.load(Relaxed) > 0 {
            self.pending.fetch_add(1, Relaxed);
            self.flag.set_sampled(self.is_vm_running());
        } else {
            self.record(1, address);
        }
    }

    fn record(&self, count: usize, address: usize) {
        self.is_recording.store(1, Relaxed);
        compiler_fence(SeqCst);
        let entries = self.links().flat_map(|link| {
            let (frames, site) = match link {
                Ok(VmPart::Stepping(frames) | VmPart::HandedOver(frames)) => (frames, None),
                other => (&[][..], other.err()),
            };
            let of_vm = frames.iter().rev().enumerate().map(move |(depth, frame)| Entry {
                function: frame.function as usize,
                at: frame.pc(),
                is_handed_over: depth == 0 && matches!(link, Ok(VmPart::HandedOver(_))),
            });
            of_vm.chain(site.map(|at| Entry { function: 0, at, is_handed_over: false }))
        });
        let start = self.len.load(Relaxed);
        if start + MOST_ENTRIES < RECORD_BYTES / size_of::<Record>() {
            // SAFETY: the mapping is aligned, and has room for the entries and the summary.
            let write = |index, record| unsafe {
                self.records.as_mut_ptr().cast::<Record>().add(start + index).write(record)
            };
            let entries = entries
                .take(MOST_ENTRIES)
                .enumerate()
                .map(|(index, entry)| write(index, Record::Entry(entry)))
                .count();
            let (leaf, installed) = (self.leaf.load(Relaxed), self.installed.load(Relaxed));
            write(entries, Record::Summary(Summary { entries, count, address, leaf, installed }));
            self.len.store(start + entries + 1, Relaxed);
        }
        compiler_fence(SeqCst);
        self.is_recording.store(0, Relaxed);
    }

    /// Gives `visit` each sample's calls, the innermost first; how often it counts; and whether outer
    /// calls are missing.
    pub fn for_each(&self, mut visit: impl FnMut(Vec<SampledCall>, usize, bool)) {
        // SAFETY: so many have been written, and none is written twice.
        let records = unsafe {
            std::slice::from_raw_parts(
                self.records.as_ptr().cast::<Record>(),
                self.len.load(Relaxed),
            )
        };
        for (index, record) in records.iter().enumerate() {
            if let Record::Summary(summary) = record {
                let entries = &records[index - summary.entries..index];
                visit(self.calls(summary, entries), summary.count, entries.len() == MOST_ENTRIES);
            }
        }
    }

    fn calls(&self, summary: &Summary, entries: &[Record]) -> Vec<SampledCall> {
        let (code, functions, mut calls) =
            (self.code.borrow(), self.functions.borrow(), Vec::new());
        let call = |function: &Function, pc: usize, is_compiled| SampledCall {
            function: function.origin.name.clone(),
            place: function.positions.get(pc).and_then(|pos| pos.place(function.files())),
            is_compiled,
        };
        let at_site = |site: usize| {
            let map = code.iter().find(|map| map.number == site >> SITE_BITS);
            let chain =
                map.and_then(|map| map.sites.get(site % (1 << SITE_BITS))).into_iter().flatten();
            chain.map(|(function, pc)| call(function, *pc as usize, true))
        };
        // Of two pieces of code at one address, the later has replaced the earlier.
        let running =
            code[..summary.installed].iter().rfind(|map| map.addresses.contains(&summary.address));
        let site = running.map(|map| {
            let started = map.starts.partition_point(|&(start, _)| {
                start as usize <= summary.address - map.addresses.start
            });
            map.number << SITE_BITS
                | map.starts[..started].last().map_or(0, |&(_, site)| site as usize)
        });
        let is_linked = matches!(entries.first(), Some(Record::Entry(Entry { function: 0, at, .. })) if *at == summary.leaf);
        calls.extend(site.or((!is_linked).then_some(summary.leaf)).into_iter().flat_map(at_site));
        for record in entries {
            match *record {
                Record::Entry(Entry { function: 0, at, .. }) => calls.extend(at_site(at)),
                Record::Entry(Entry { is_handed_over: true, .. }) if !calls.is_empty() => {}
                Record::Entry(Entry { function, at, .. }) => {
                    calls.extend(functions.get(&function).map(|own| call(own, at, false)))
                }
                Record::Summary(_) => {}
            }
        }
        calls
    }
}
