//! Trial deletion: proving which of some objects are garbage, and freeing those.
//!
//! The references that the members hold are subtracted from the refcounts. A member that still has
//! a refcount is held from outside, so it is alive, and so is all that it reaches; their references
//! are added back. The other members are held only by each other. This holds for any set of
//! members, as long as the program does not run in between.

use std::mem::ManuallyDrop;

use super::trace::{Node, ON_TRIAL};
use crate::value::chunk::recycle;
use crate::value::free::{free_object, is_inline_record};
use crate::value::object::Boxed;
use crate::value::{Header, SharedCell, Tag, Value};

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
    /// Frees the garbage among the objects in some `groups` of blocks. `admit` may leave out
    /// those that can be large, by the number of their positions.
    ///
    /// # Safety
    /// Each block must be fit for [`Node::new`].
    #[inline(always)]
    pub(super) unsafe fn run(
        &mut self,
        groups: impl Iterator<Item: Iterator<Item = *mut Header>> + Clone,
        mut admit: impl FnMut(usize) -> bool,
    ) -> Outcome {
        // SAFETY: by the contract.
        let groups = groups.map(|blocks| blocks.map(|block| unsafe { Node::new(block) }));
        let mut outcome = Outcome::default();
        groups.clone().for_each(|nodes| self.subtract(nodes, &mut admit, &mut outcome));
        let living: usize = groups.clone().map(|nodes| self.restore_living(nodes)).sum();
        outcome.garbage = outcome.members - living;
        if outcome.garbage > 0 {
            self.pin_opaque_garbage();
            groups.for_each(|nodes| self.take_garbage_apart(nodes));
            self.release();
        }
        self.opaque.clear();
        outcome
    }

    #[inline(never)]
    fn subtract(
        &mut self,
        nodes: impl Iterator<Item = Node>,
        admit: &mut impl FnMut(usize) -> bool,
        outcome: &mut Outcome,
    ) {
        let (mut members, mut all_positions) = (0, 0);
        let subtract_from = |child: Node| _ = child.header().add_to_refcount(-1);
        for node in nodes.filter(|node| node.is_container() && !node.has_mark(ON_TRIAL)) {
            if let Some(fields) = node.record_fields() {
                let children = fields.iter().filter_map(|field| Node::of_child(&field.peek()));
                children.for_each(subtract_from);
                all_positions += fields.len();
            } else {
                let positions = node.position_count();
                if !admit(positions) {
                    continue;
                }
                if is_opaque(node) {
                    self.opaque.push(node);
                }
                node.for_each_child(subtract_from);
                all_positions += positions;
            }
            node.add_mark(ON_TRIAL);
            members += 1;
        }
        outcome.members += members;
        outcome.work += members + all_positions;
    }

    /// Takes the members that are alive off the trial, and tells how many they are.
    #[inline(never)]
    fn restore_living(&mut self, nodes: impl Iterator<Item = Node>) -> usize {
        let is_root = |node: &Node| {
            node.header().refcount.get() != 0 && node.has_mark(ON_TRIAL) && node.is_container()
        };
        nodes.filter(is_root).map(|root| self.restore_from(root)).sum()
    }

    #[inline(never)]
    fn restore_from(&mut self, root: Node) -> usize {
        root.remove_mark(ON_TRIAL);
        self.reached.push(root);
        let mut living = 0;
        while let Some(node) = self.reached.pop() {
            living += 1;
            node.for_each_child(|child| {
                child.header().add_to_refcount(1);
                if child.has_mark(ON_TRIAL) {
                    child.remove_mark(ON_TRIAL);
                    self.reached.push(child);
                }
            });
        }
        living
    }

    fn pin_opaque_garbage(&mut self) {
        for node in self.opaque.drain(..).filter(|node| node.has_mark(ON_TRIAL)) {
            node.for_each_child(|child| _ = child.header().add_to_refcount(1));
            self.pinned.push(counted(node));
        }
    }

    /// Empties the garbage that is not opaque, and frees it unless opaque garbage holds it.
    #[inline(never)]
    fn take_garbage_apart(&mut self, nodes: impl Iterator<Item = Node>) {
        for node in nodes.filter(|node| node.has_mark(ON_TRIAL) && node.is_container()) {
            // SAFETY: the tag gives the type. Each field is handed to `let_go` once, and no
            // counted reference to the record is left.
            unsafe {
                if node.header().refcount.get() == 0
                    && let Some(fields) = node.record_fields()
                    && is_inline_record(&*node.block().cast())
                {
                    fields.iter().for_each(|field| self.let_go(&field.peek()));
                    recycle(node.block());
                } else if !is_opaque(node) {
                    self.take_apart(node);
                }
            }
        }
    }

    /// # Safety
    /// `node` must be garbage that is not opaque.
    #[inline(never)]
    unsafe fn take_apart(&mut self, node: Node) {
        let block = node.block();
        // SAFETY: the tag gives the type. Each reference that the object owned is handed to
        // `let_go` once, and the object is freed only if no counted reference to it is left.
        unsafe {
            if let Some(fields) = node.record_fields() {
                for field in fields {
                    self.let_go(&ManuallyDrop::new(field.replace(Value::NULL)));
                }
            } else if let Some(list) = node.as_list() {
                list.trace(0..usize::MAX, |item| self.let_go(item));
                list.len.set(0);
            } else {
                let variable = (*block.cast::<SharedCell>()).variable();
                self.let_go(&ManuallyDrop::new(variable.replace(Value::UNSET)));
            }
            if node.header().refcount.get() == 0 {
                free_object(block);
            } else {
                self.pinned.push(counted(node));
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
        let is_garbage = || Node::of_child(child).is_some_and(|node| node.has_mark(ON_TRIAL));
        if child.tag().is_counted() && !is_garbage() {
            // SAFETY: by the contract.
            unsafe { self.let_go_of_survivor(child.tag(), child.bits()) };
        }
    }

    /// # Safety
    /// As for [`Self::let_go`], of whose value these are the parts.
    #[inline(never)]
    unsafe fn let_go_of_survivor(&mut self, tag: Tag, bits: u64) {
        // SAFETY: by the contract, once the refcount of a container has been added back. Those of
        // texts and bytes were left alone, and freeing them runs no other code.
        let child = unsafe { Value::from_parts(tag, bits) };
        if let Some(node) = Node::of_child(&child) {
            node.header().add_to_refcount(1);
            self.to_release.push(child);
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
            } else if let Some(object) = value.object().and_then(Boxed::traced) {
                object.clear();
            }
        }
        self.pinned.clear();
        self.to_release.clear();
    }
}

#[inline(always)]
fn is_opaque(node: Node) -> bool {
    match node.as_list() {
        Some(list) => list.is_shared(),
        None => node.record_fields().is_none() && node.header().tag.get() != Tag::Cell,
    }
}

/// A new reference to the container in `node`.
#[inline(always)]
fn counted(node: Node) -> Value {
    debug_assert!(node.is_container());
    node.header().add_to_refcount(1);
    // SAFETY: the value takes over the refcount that was just added.
    unsafe { Value::from_parts(node.header().tag.get(), node.block() as u64) }
}
