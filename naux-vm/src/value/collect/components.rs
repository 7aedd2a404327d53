//! The strongly connected components among the suspects of a major collection.
//!
//! They are the smallest sets that trial deletion can prove to be garbage, provided that those
//! that refer to them have gone before. Suspects on no cycle need no trial at all. The search is
//! the path-based one, a depth-first search that can be left at any point. If the program changes
//! the suspects meanwhile, the components are wrong, but those suspects were alive anyway.

use super::trace::{Node, ON_PATH, SUSPECT, Slice};
use crate::value::chunk::{CHUNK_BYTES, Chunk};
use crate::value::{Header, Value};

/// No container is smaller, so no two start within the same stretch of this size.
const SMALLEST_CONTAINER: usize = size_of::<Header>() + size_of::<Value>();
const SLOTS_PER_CHUNK: usize = CHUNK_BYTES.div_ceil(SMALLEST_CONTAINER);

enum Task {
    Follow(Node),
    Trace(Slice),
    /// All that the node at this place on the path refers to has been followed.
    Leave(usize),
}

/// A stretch of the path that is known to be strongly connected.
struct Stretch {
    start: usize,
    is_cyclic: bool,
}

#[derive(Default)]
pub(super) struct Components {
    tasks: Vec<Task>,
    /// The nodes that have been entered and are in no component yet.
    path: Vec<Node>,
    stretches: Vec<Stretch>,
    /// Where on the path each node is, by chunk and block; a header has no room for that.
    places: Vec<Option<Box<[u32; SLOTS_PER_CHUNK]>>>,
    /// The members of the cyclic components, each component after all those that it refers to.
    members: Vec<Node>,
    starts: Vec<usize>,
}

impl Components {
    pub(super) fn start_search(&mut self, suspect: Node) {
        self.tasks.push(Task::Follow(suspect));
    }

    #[inline(always)]
    pub(super) fn is_searching(&self) -> bool {
        !self.tasks.is_empty()
    }

    /// Does one piece of the search, and gives its work.
    #[inline(always)]
    pub(super) fn continue_search(&mut self) -> usize {
        match self.tasks.pop() {
            Some(Task::Follow(node)) if node.has_mark(SUSPECT) => self.enter(node),
            Some(Task::Follow(node)) if node.has_mark(ON_PATH) => self.close_cycle(node),
            Some(Task::Trace(slice)) => self.trace(slice),
            Some(Task::Leave(place)) => self.leave(place),
            Some(Task::Follow(_)) | None => 1,
        }
    }

    /// Takes off a cyclic component that no remaining one refers to, and lends it to `try_it`.
    pub(super) fn pop_cycle<T>(&mut self, try_it: impl FnOnce(&[Node]) -> T) -> Option<T> {
        let start = self.starts.pop()?;
        let result = try_it(&self.members[start..]);
        self.members.truncate(start);
        Some(result)
    }

    #[inline(always)]
    fn place_of(&mut self, node: Node) -> &mut u32 {
        // SAFETY: a node is a block of a chunk in use.
        let chunk = unsafe { Chunk::of(node.block()) }.position.get();
        if self.places.len() <= chunk {
            self.places.resize(chunk + 1, None);
        }
        let places = self.places[chunk].get_or_insert_with(|| Box::new([0; SLOTS_PER_CHUNK]));
        &mut places[node.block() as usize % CHUNK_BYTES / SMALLEST_CONTAINER]
    }

    #[inline(always)]
    fn enter(&mut self, node: Node) -> usize {
        let place = self.path.len();
        node.header().marks.set(ON_PATH);
        // The cap on a heap's size keeps the number of objects below 2^32.
        *self.place_of(node) = place as u32;
        self.path.push(node);
        self.stretches.push(Stretch { start: place, is_cyclic: false });
        self.tasks.push(Task::Leave(place));
        self.trace(Slice::first(node))
    }

    #[inline(always)]
    fn trace(&mut self, slice: Slice) -> usize {
        if let Some(next) = slice.next() {
            self.tasks.push(Task::Trace(next));
        }
        slice.trace(|child| {
            if child.has_mark(SUSPECT | ON_PATH) {
                self.tasks.push(Task::Follow(child));
            }
        })
    }

    /// Joins the stretches from that of `node`, which is on the path, to the end.
    #[inline(always)]
    fn close_cycle(&mut self, node: Node) -> usize {
        let place = *self.place_of(node) as usize;
        while self.stretches.pop_if(|stretch| stretch.start > place).is_some() {}
        if let Some(stretch) = self.stretches.last_mut() {
            stretch.is_cyclic = true;
        }
        1
    }

    #[inline(always)]
    fn leave(&mut self, place: usize) -> usize {
        let Some(stretch) = self.stretches.pop_if(|stretch| stretch.start == place) else {
            return 1;
        };
        let component = &self.path[place..];
        component.iter().for_each(|node| node.header().marks.set(0));
        if stretch.is_cyclic {
            self.starts.push(self.members.len());
            self.members.extend_from_slice(component);
        }
        let work = component.len();
        self.path.truncate(place);
        work
    }
}
