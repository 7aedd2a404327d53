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
const BATCH_MEMBERS: usize = 4096;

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
    places: Places,
    /// The cyclic components, each after all those that it refers to.
    cycles: Vec<Batch>,
}

/// Some components. One array for all would take too long to grow and to free.
#[derive(Default)]
struct Batch {
    members: Vec<Node>,
    starts: Vec<usize>,
}

/// Where on the path each node is, for which a header has no room.
#[derive(Default)]
struct Places {
    /// By the position of a chunk, the index of its table.
    table_of: Vec<Option<u32>>,
    /// The positions of the chunks that have a table.
    chunks: Vec<usize>,
    tables: Vec<Box<[u32]>>,
}

impl Places {
    #[inline(always)]
    fn of(&mut self, node: Node) -> &mut u32 {
        // SAFETY: a node is a block of a chunk in use.
        let chunk = unsafe { Chunk::of(node.block()) }.position.get();
        let table = self.table_of.get(chunk).copied().flatten();
        let table = table.map_or_else(|| self.assign_table(chunk), |table| table as usize);
        &mut self.tables[table][node.block() as usize % CHUNK_BYTES / SMALLEST_CONTAINER]
    }

    fn assign_table(&mut self, chunk: usize) -> usize {
        let table = self.chunks.len();
        self.chunks.push(chunk);
        if self.tables.len() == table {
            self.tables.push(Box::new([0; SLOTS_PER_CHUNK]));
        }
        if self.table_of.len() <= chunk {
            self.table_of.resize(chunk + 1, None);
        }
        self.table_of[chunk] = Some(table as u32);
        table
    }

    /// Leaves the tables to the next search.
    fn clear(&mut self) {
        self.chunks.drain(..).for_each(|chunk| self.table_of[chunk] = None);
    }
}

impl Components {
    pub(super) fn start_search(&mut self, suspect: Node) {
        self.places.clear();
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
        let batch = self.cycles.last_mut()?;
        let start = batch.starts.pop()?;
        let result = try_it(&batch.members[start..]);
        batch.members.truncate(start);
        self.cycles.pop_if(|batch| batch.starts.is_empty());
        Some(result)
    }

    #[inline(always)]
    fn enter(&mut self, node: Node) -> usize {
        let place = self.path.len();
        node.header().marks.set(ON_PATH);
        // The cap on a heap's size keeps the number of objects below 2^32.
        *self.places.of(node) = place as u32;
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
        let place = *self.places.of(node) as usize;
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
            let batch = match self.cycles.last_mut() {
                Some(batch) if batch.members.len() < BATCH_MEMBERS => batch,
                _ => self.cycles.push_mut(Batch::default()),
            };
            batch.starts.push(batch.members.len());
            batch.members.extend_from_slice(component);
        }
        let work = component.len();
        self.path.truncate(place);
        work
    }
}
