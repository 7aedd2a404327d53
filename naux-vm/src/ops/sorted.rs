//! Sets and priority queues: an AVL tree whose versions share their nodes.
//!
//! A change copies one path, so it costs O(log n) whoever holds the old version. The members can
//! be listed without comparing them, which keeps the order of nested collections free of
//! recursion. A node is a hidden list, so the heap counts, traces and frees it like any other.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;

use smallvec::SmallVec;

use super::order::total_order;
use crate::value::Object;
use crate::{Heap, Result, Value};

/// What a [`Sorted`] is to a program.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SortedKind {
    /// It changes in place, and has no two equal members.
    Set,
    /// It never changes.
    PriorityQueue,
}

/// Members in ascending [`total_order`].
#[derive(Clone)]
pub(crate) struct Sorted {
    kind: SortedKind,
    root: RefCell<Value>,
    len: Cell<usize>,
}

impl Sorted {
    pub(crate) fn new(kind: SortedKind) -> Self {
        Self { kind, root: RefCell::default(), len: Cell::new(0) }
    }

    /// The collection, if `value` is one of that kind.
    pub(crate) fn of(value: &Value, kind: SortedKind) -> Option<&Self> {
        value.downcast::<Self>().filter(|sorted| sorted.kind == kind)
    }

    pub(crate) fn kind(&self) -> SortedKind {
        self.kind
    }

    pub(crate) fn len(&self) -> usize {
        self.len.get()
    }

    fn root(&self) -> Value {
        self.root.borrow().clone()
    }

    /// The members as they are now, ascending.
    pub(crate) fn members(&self) -> impl Iterator<Item = Value> + use<> {
        let (mut tree, mut above) = (self.root(), Vec::new());
        std::iter::from_fn(move || {
            while let Some(mut node) = Node::open(&tree) {
                tree = node.children[LEFT].take();
                above.push(node);
            }
            let mut node = above.pop()?;
            tree = node.children[RIGHT].take();
            Some(node.member)
        })
    }

    pub(crate) fn contains(&self, item: &Value) -> bool {
        let mut tree = self.root();
        while let Some(member) = part(&tree, MEMBER) {
            let side = match total_order(item, &member) {
                Ordering::Equal => return true,
                order => usize::from(order.is_gt()),
            };
            tree = part(&tree, side).unwrap_or_default();
        }
        false
    }

    /// Adds `item` after its equals, or not at all if a set has one. On failure nothing changes.
    pub(crate) fn add(&self, heap: &Heap, item: Value) -> Result<()> {
        let (mut tree, mut path) = (self.root(), Path::new());
        while let Some(mut node) = Node::open(&tree) {
            let side = match total_order(&item, &node.member) {
                Ordering::Equal if self.kind == SortedKind::Set => return Ok(()),
                order => usize::from(order.is_ge()),
            };
            tree = node.children[side].take();
            path.push((node, side));
        }
        let leaf = Node { member: item, children: Default::default(), heights: [0; 2] };
        self.root.replace(rebuild(heap, path, leaf.store(heap)?)?);
        self.len.set(self.len() + 1);
        Ok(())
    }

    /// Takes the first member out.
    pub(crate) fn pop_first(&self, heap: &Heap) -> Result<Option<Value>> {
        let (mut tree, mut path) = (self.root(), Path::new());
        while let Some(mut node) = Node::open(&tree) {
            tree = node.children[LEFT].take();
            path.push((node, LEFT));
        }
        let Some((mut first, _)) = path.pop() else { return Ok(None) };
        self.root.replace(rebuild(heap, path, first.detach(RIGHT))?);
        self.len.set(self.len() - 1);
        Ok(Some(first.member))
    }
}

impl Object for Sorted {
    fn type_name(&self) -> &'static str {
        match self.kind {
            SortedKind::Set => "set",
            SortedKind::PriorityQueue => "pq",
        }
    }

    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        visit(&self.root.borrow());
    }

    fn clear(&self) {
        self.len.set(0);
        self.root.take();
    }

    fn held_bytes(&self) -> usize {
        size_of::<Self>()
    }

    fn copy(&self, heap: &Heap) -> Option<Result<Value>> {
        Some(heap.object(self.clone()))
    }
}

// The items of a node's list. An empty tree is `null`.
const LEFT: usize = 0;
const RIGHT: usize = 1;
const MEMBER: usize = 2;
const HEIGHTS: usize = 3;

/// The nodes from the root down, each with the side that was taken out of it.
type Path = SmallVec<[(Node, usize); 24]>;

/// A tree and its height.
type Subtree = (Value, u8);

#[inline]
fn part(tree: &Value, index: usize) -> Option<Value> {
    tree.as_list()?.get(index)
}

/// A copy of a node, to be changed and stored as a new one.
struct Node {
    member: Value,
    children: [Value; 2],
    heights: [u8; 2],
}

impl Node {
    #[inline]
    fn open(tree: &Value) -> Option<Self> {
        Some(Self {
            heights: (part(tree, HEIGHTS)?.as_int()? as u16).to_le_bytes(),
            member: part(tree, MEMBER)?,
            children: [part(tree, LEFT)?, part(tree, RIGHT)?],
        })
    }

    #[inline]
    fn store(self, heap: &Heap) -> Result<Subtree> {
        let Self { member, children: [left, right], heights } = self;
        let packed = i64::from(u16::from_le_bytes(heights)).into();
        Ok((heap.list_from([left, right, member, packed])?, heights[LEFT].max(heights[RIGHT]) + 1))
    }

    fn detach(&mut self, side: usize) -> Subtree {
        (self.children[side].take(), self.heights[side])
    }

    fn attach(&mut self, side: usize, subtree: Subtree) {
        (self.children[side], self.heights[side]) = subtree;
    }

    /// Turns the tree so that the child on `side` is on top.
    fn lift(mut self, heap: &Heap, side: usize, mut child: Self) -> Result<Self> {
        self.attach(side, child.detach(1 - side));
        child.attach(1 - side, self.store(heap)?);
        Ok(child)
    }

    /// Restores the balance after one side's height has changed by one.
    #[inline]
    fn balanced(self, heap: &Heap) -> Result<Self> {
        if self.heights[LEFT].abs_diff(self.heights[RIGHT]) < 2 {
            return Ok(self);
        }
        let high = usize::from(self.heights[RIGHT] > self.heights[LEFT]);
        let Some(mut child) = Self::open(&self.children[high]) else { return Ok(self) };
        if child.heights[1 - high] > child.heights[high]
            && let Some(inner) = Self::open(&child.children[1 - high])
        {
            child = child.lift(heap, 1 - high, inner)?;
        }
        self.lift(heap, high, child)
    }
}

/// The root of the tree that has `subtree` at the end of `path`.
#[inline]
fn rebuild(heap: &Heap, mut path: Path, mut subtree: Subtree) -> Result<Value> {
    while let Some((mut node, side)) = path.pop() {
        node.attach(side, subtree);
        subtree = node.balanced(heap)?.store(heap)?;
    }
    Ok(subtree.0)
}
