//! Trial deletion: proving which of some objects are garbage, and freeing those.
//!
//! The references that the members hold are subtracted from the refcounts. A member that still has
//! a count is held from outside, so it is alive, and so is all that it reaches; their references
//! are added back. The other members are held only by each other. This holds for any set of
//! members, as long as the program does not run in between.

use std::mem;

use super::trace::{Node, ON_TRIAL};
use crate::value::chunk::recycle;
use crate::value::free::{free_object, is_inline_record};
use crate::value::{Header, List, Map, SharedCell, Tag, Value};

#[derive(Default)]
pub(super) struct Outcome {
    pub(super) members: usize,
    pub(super) garbage: usize,
    /// Members and their references.
    pub(super) work: usize,
}

/// The work lists of a trial, which are kept for the next.
#[derive(Default)]
pub(super) struct Trial {
    /// Members that let go of their references only by releasing them: all but records, cells and
    /// lists with items of their own.
    opaque: Vec<Node>,
    reached: Vec<Node>,
    /// Garbage that has to wait for its refcount to reach zero.
    pinned: Vec<Value>,
    /// What garbage held of other objects. Releasing it can run any `Drop`, so that comes last.
    to_release: Vec<Value>,
}

impl Trial {
    /// Frees the garbage among the objects in `blocks`. `admit` is asked about each, with the
    /// number of its positions.
    ///
    /// # Safety
    /// Each block must be fit for [`Node::new`].
    #[inline(always)]
    pub(super) unsafe fn run(
        &mut self,
        blocks: impl Iterator<Item = *mut Header> + Clone,
        admit: impl FnMut(usize) -> bool,
    ) -> Outcome {
        // SAFETY: by the contract.
        let nodes = blocks.map(|block| unsafe { Node::new(block) });
        let mut outcome = self.subtract(nodes.clone(), admit);
        outcome.garbage = outcome.members - self.restore_living(nodes.clone());
        if outcome.garbage > 0 {
            self.pin_opaque_garbage();
            self.take_garbage_apart(nodes);
            self.release();
        }
        self.opaque.clear();
        outcome
    }

    #[inline(never)]
    fn subtract(
        &mut self,
        nodes: impl Iterator<Item = Node>,
        mut admit: impl FnMut(usize) -> bool,
    ) -> Outcome {
        let (mut members, mut work) = (0, 0);
        for node in nodes {
            if !node.is_container() || node.has_mark(ON_TRIAL) {
                continue;
            }
            let positions = node.position_count();
            if admit(positions) {
                if is_opaque(node) {
                    self.opaque.push(node);
                }
                node.for_each_child(|child| _ = child.header().add_to_count(-1));
                node.add_mark(ON_TRIAL);
                members += 1;
                work += 1 + positions;
            }
        }
        Outcome { members, garbage: 0, work }
    }

    /// Takes the members that are alive off the trial, and tells how many they are.
    #[inline(never)]
    fn restore_living(&mut self, nodes: impl Iterator<Item = Node>) -> usize {
        let mut living = 0;
        for root in nodes {
            if root.header().count.get() == 0 || !root.has_mark(ON_TRIAL) || !root.is_container() {
                continue;
            }
            root.remove_mark(ON_TRIAL);
            self.reached.push(root);
            while let Some(node) = self.reached.pop() {
                living += 1;
                node.for_each_child(|child| {
                    child.header().add_to_count(1);
                    if child.has_mark(ON_TRIAL) {
                        child.remove_mark(ON_TRIAL);
                        self.reached.push(child);
                    }
                });
            }
        }
        living
    }

    fn pin_opaque_garbage(&mut self) {
        for &node in self.opaque.iter().filter(|node| node.has_mark(ON_TRIAL)) {
            node.for_each_child(|child| _ = child.header().add_to_count(1));
            self.pinned.push(counted(node));
        }
    }

    /// Empties the garbage that is not opaque, and frees it unless opaque garbage holds it.
    #[inline(never)]
    fn take_garbage_apart(&mut self, nodes: impl Iterator<Item = Node>) {
        for node in nodes {
            if !node.has_mark(ON_TRIAL) || !node.is_container() || is_opaque(node) {
                continue;
            }
            let (block, is_held) = (node.block(), node.header().count.get() != 0);
            // SAFETY: the tag gives the type. Each reference that the object owned is handed to
            // `let_go` once, and the object is freed only if no counted reference to it is left.
            unsafe {
                match node.header().tag.get() {
                    Tag::Map => {
                        let map = &*block.cast::<Map>();
                        if !is_held && is_inline_record(map) {
                            map.fields().iter().for_each(|field| self.let_go(&field.peek()));
                            recycle(block);
                            continue;
                        }
                        for field in map.fields() {
                            self.let_go(&mem::ManuallyDrop::new(field.replace(Value::NULL)));
                        }
                    }
                    Tag::List => {
                        let list = &*block.cast::<List>();
                        list.trace(0..usize::MAX, |item| self.let_go(item));
                        list.len.set(0);
                    }
                    _ => {
                        let variable = (*block.cast::<SharedCell>()).variable();
                        self.let_go(&mem::ManuallyDrop::new(variable.replace(Value::UNSET)));
                    }
                }
                if is_held { self.pinned.push(counted(node)) } else { free_object(block) }
            }
        }
    }

    /// Disposes of a reference that garbage held. One to other garbage, which keeps its mark even
    /// once it is freed, has been subtracted already and is simply forgotten.
    ///
    /// # Safety
    /// The holder must not release it again.
    #[inline(always)]
    unsafe fn let_go(&mut self, child: &Value) {
        if !child.tag().is_counted() {
            return;
        }
        match Node::of_child(child) {
            Some(node) if node.has_mark(ON_TRIAL) => {}
            Some(node) => self.to_release.push(counted(node)),
            // SAFETY: by the contract; the counts of texts and bytes were left alone.
            None => drop(unsafe { Value::from_parts(child.tag(), child.bits()) }),
        }
    }

    fn release(&mut self) {
        for node in self.pinned.iter().filter_map(Node::of_child) {
            node.remove_mark(ON_TRIAL);
        }
        // Every cycle passes through something that can change, so emptying those breaks them all.
        for value in &self.pinned {
            if let Some(map) = value.as_map() {
                map.clear();
            } else if let Some(object) = value.as_object() {
                object.clear();
            }
        }
        self.pinned.clear();
        self.to_release.clear();
    }
}

#[inline(always)]
fn is_opaque(node: Node) -> bool {
    // SAFETY: the tag gives the object's type.
    unsafe {
        match node.header().tag.get() {
            Tag::Map => (*node.block().cast::<Map>()).shape().is_none(),
            Tag::List => (*node.block().cast::<List>()).is_shared(),
            tag => tag != Tag::Cell,
        }
    }
}

/// A new reference to the container in `node`.
#[inline(always)]
fn counted(node: Node) -> Value {
    debug_assert!(node.is_container());
    node.header().add_to_count(1);
    // SAFETY: the value takes over the count that was just added.
    unsafe { Value::from_parts(node.header().tag.get(), node.block() as u64) }
}
