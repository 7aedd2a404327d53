//! A major collection: a search of the whole heap for cyclic garbage, while the program runs.
//!
//! It tallies the references between objects, takes those whose refcount differs from their tally
//! for roots, and acquits all that they reach. The program changes the graph meanwhile, unseen, so
//! the suspects that remain may be alive, and each cycle among them goes to trial deletion. Garbage
//! does not change, so none that was there at the start is acquitted, unless a minor collection
//! has freed a part of it. The next major collection then gets the rest.

use super::components::Components;
use super::trace::{Node, SUSPECT, Slice, TALLY_UNIT};
use super::trial::Trial;
use crate::value::Heap;
use crate::value::chunk::Headers;

/// What setting a trial up costs, in the units of work.
const TRIAL_WORK: usize = 8;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    Tally,
    Acquit,
    FindCycles,
    TryCycles,
    Finished,
}

#[derive(Default)]
pub(super) struct Major {
    phase: Phase,
    walk: Walk,
    /// Holds no counts, so the program frees what it would have freed anyway.
    to_trace: Vec<Slice>,
    components: Components,
}

/// A place in the sequence of all blocks, which goes on into chunks that are added meanwhile.
#[derive(Default)]
struct Walk {
    blocks: Headers,
    next_chunk: usize,
}

impl Walk {
    #[inline(always)]
    fn next(&mut self, heap: &Heap) -> Option<Node> {
        loop {
            if let Some(block) = self.blocks.next() {
                // SAFETY: by the contract of `Major::advance`.
                return Some(unsafe { Node::new(block) });
            }
            self.blocks = heap.allocator.chunks().get(self.next_chunk)?.headers();
            self.next_chunk += 1;
        }
    }
}

impl Major {
    pub(super) fn is_finished(&self) -> bool {
        self.phase == Phase::Finished
    }

    /// Goes on until about `budget` work is done, and gives the work. A cycle is tried as a whole,
    /// whatever its size.
    ///
    /// # Safety
    /// No object may be half freed, and no chunk of `heap` released since the first call.
    pub(super) unsafe fn advance(
        &mut self,
        heap: &Heap,
        trial: &mut Trial,
        budget: usize,
    ) -> usize {
        let mut work = 0;
        while work < budget && !self.is_finished() {
            let left = budget - work;
            work += match self.phase {
                Phase::Tally => self.spend(left, Phase::Acquit, |major| major.tally(heap)),
                Phase::Acquit => self.spend(left, Phase::FindCycles, |major| major.acquit(heap)),
                Phase::FindCycles => self.spend(left, Phase::TryCycles, |major| major.search(heap)),
                Phase::TryCycles | Phase::Finished => {
                    self.spend(left, Phase::Finished, |major| major.try_cycle(trial))
                }
            };
        }
        work
    }

    /// Repeats `piece`, which gives its work or `None` at the end of the phase.
    #[inline(never)]
    fn spend(
        &mut self,
        budget: usize,
        next_phase: Phase,
        mut piece: impl FnMut(&mut Self) -> Option<usize>,
    ) -> usize {
        let mut work = 0;
        while work < budget {
            let Some(done) = piece(self) else {
                (self.phase, self.walk) = (next_phase, Walk::default());
                break;
            };
            work += done;
        }
        work
    }

    #[inline(always)]
    fn tally(&mut self, heap: &Heap) -> Option<usize> {
        let slice = match self.to_trace.pop() {
            Some(slice) => slice,
            None => {
                let node = self.walk.next(heap)?;
                if !node.is_container() {
                    return Some(1);
                }
                node.add_mark(SUSPECT);
                Slice::first(node)
            }
        };
        if let Some(next) = slice.next() {
            self.to_trace.push(next);
        }
        Some(
            slice
                .trace(|child| child.header().marks.update(|tally| tally.wrapping_add(TALLY_UNIT))),
        )
    }

    /// At the end of this phase, only suspects have any marks.
    #[inline(always)]
    fn acquit(&mut self, heap: &Heap) -> Option<usize> {
        let Some(slice) = self.to_trace.pop() else {
            let node = self.walk.next(heap)?;
            let header = node.header();
            let marks_if_no_root = (header.refcount.get() as u8).wrapping_mul(TALLY_UNIT) | SUSPECT;
            if header.marks.get() != 0 && header.marks.get() != marks_if_no_root {
                if node.has_mark(SUSPECT) && node.is_container() {
                    self.to_trace.push(Slice::first(node));
                }
                header.marks.set(0);
            }
            return Some(1);
        };
        if let Some(next) = slice.next() {
            self.to_trace.push(next);
        }
        Some(slice.trace(|child| {
            if child.has_mark(SUSPECT) {
                child.header().marks.set(0);
                self.to_trace.push(Slice::first(child));
            }
        }))
    }

    #[inline(always)]
    fn search(&mut self, heap: &Heap) -> Option<usize> {
        if self.components.is_searching() {
            return Some(self.components.continue_search());
        }
        let node = self.walk.next(heap)?;
        if node.has_mark(SUSPECT) && node.is_container() {
            self.components.start_search(node);
        }
        Some(1)
    }

    fn try_cycle(&mut self, trial: &mut Trial) -> Option<usize> {
        self.components.pop_cycle(|members| {
            let blocks = members.iter().map(|node| node.block());
            // SAFETY: the blocks are those of nodes.
            TRIAL_WORK + members.len() + unsafe { trial.run([blocks].into_iter(), |_| true) }.work
        })
    }
}
