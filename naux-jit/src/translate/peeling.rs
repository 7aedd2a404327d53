//! Loop peeling. A variable that starts as `0` and then takes floats has one type from the second
//! iteration on, so the first is built in front of the loop.

use super::Builder;
use super::control::Edge;
use crate::ssa::Ty;
use crate::{InjectedFault, Tier};

/// In instructions.
const LARGEST_PEELED: u32 = 80;

/// A first iteration that is being built.
pub(super) struct Peeling {
    start: u32,
    last: u32,
    /// The jumps back that it has made.
    edges: Vec<Edge>,
}

impl Builder<'_> {
    /// Has the next attempt peel the loop at `start`. Tells whether that is new.
    pub(super) fn ask_to_peel(&mut self, start: u32) -> bool {
        let loops = &self.frame.function.entry_points[1..];
        let Some(own) = loops.iter().find(|entry| entry.start == start) else { return false };
        let is_innermost = !loops.iter().any(|inner| (start + 1..=own.last).contains(&inner.start));
        self.tier == Tier::Optimizing
            && is_innermost
            && own.last - start <= LARGEST_PEELED
            && self.lessons.peeled.insert((self.frame.path, start))
    }

    /// At the start of a loop, tells whether the iteration that follows is a peeled one.
    pub(super) fn start_peeling(&mut self, start: u32, last: u32) -> bool {
        let is_first = self.frame.peeling.as_ref().is_none_or(|peeled| peeled.start != start);
        let peels = is_first && self.lessons.peeled_before.contains(&(self.frame.path, start));
        if peels {
            self.frame.peeling = Some(Peeling { start, last, edges: Vec::new() });
        }
        peels
    }

    /// Ends the current block, if it is the end of a peeled iteration.
    pub(super) fn end_peeled(&mut self, start: u32) -> bool {
        let is_peeled = !self.frame.open_loops.contains_key(&start)
            && self.frame.peeling.as_ref().is_some_and(|peeled| peeled.start == start);
        if is_peeled {
            self.consume_fuel();
            if self.injected_fault == Some(InjectedFault::LostPeeledIteration) {
                self.zero_floats();
            }
            let edge = self.take_edge();
            self.frame
                .peeling
                .iter_mut()
                .zip(edge)
                .for_each(|(peeled, edge)| peeled.edges.push(edge));
        }
        is_peeled
    }

    fn zero_floats(&mut self) {
        let zero = self.graph.float(0.0);
        let floats = self.frame.registers.iter_mut().filter(|id| self.graph[**id].ty == Ty::Float);
        floats.for_each(|register| *register = zero);
    }

    /// The start of the loop and the edges to it, once all of its peeled iteration is built.
    pub(super) fn after_peeling(&mut self) -> Option<(u32, Vec<Edge>)> {
        let next = self.frame.pending.keys().next();
        let is_done = |peeled: &&mut Peeling| {
            !peeled.edges.is_empty() && next.is_none_or(|&next| next > peeled.last)
        };
        let peeled = self.frame.peeling.as_mut().filter(is_done)?;
        Some((peeled.start, std::mem::take(&mut peeled.edges)))
    }
}
