//! What compiled code tells the sampler while an engine is profiled. Other code has none of it.

use cranelift_codegen::ir::{InstBuilder, SourceLoc, StackSlotData, StackSlotKind};
use naux_vm::vm::sampler::{Link, SITE_BITS};

use super::{Lowering, WORD};
use crate::ssa::{NodeId, Width};

impl Lowering<'_> {
    /// Makes what follows the code of the node's site. A node that a pass has made has none.
    pub(super) fn enter_site(&mut self, node: NodeId) {
        let site = self.graph.sites.as_ref().and_then(|sites| *sites.of_node.get(node.index())?);
        if let Some(site) = site {
            self.site = site;
            self.builder.set_srcloc(SourceLoc::new(site));
        }
    }

    fn site_in(&self, code: usize) -> usize {
        code << SITE_BITS | self.site as usize
    }

    /// For a call of Rust, in which the address of the machine instruction says nothing.
    pub(super) fn note_leaf(&mut self) {
        if let Some(sampling) = self.addresses.sampling {
            let (site, leaf) =
                (self.address(self.site_in(sampling.code)), self.address(sampling.leaf));
            self.store_word(Width::U64, site, leaf, 0);
        }
    }

    /// Keeps a [`Link`] in the frame during a call that may run other functions.
    pub(super) fn with_link<T>(&mut self, call: impl FnOnce(&mut Self) -> T) -> T {
        let Some(sampling) = self.addresses.sampling else { return call(self) };
        let room = StackSlotData::new(StackSlotKind::ExplicitSlot, size_of::<Link>() as u32, 3);
        let slot = *self.link.get_or_insert_with(|| self.builder.create_sized_stack_slot(room));
        let (link, head) =
            (self.builder.ins().stack_addr(WORD, slot, 0), self.address(sampling.head));
        let (parent, part) =
            (self.load_word(Width::U64, head, 0), self.address(2 * self.site_in(sampling.code)));
        self.store_word(Width::U64, parent, link, 0);
        self.store_word(Width::U64, part, link, size_of::<usize>());
        self.store_word(Width::U64, link, head, 0);
        let result = call(self);
        let (link, head) =
            (self.builder.ins().stack_addr(WORD, slot, 0), self.address(sampling.head));
        let parent = self.load_word(Width::U64, link, 0);
        self.store_word(Width::U64, parent, head, 0);
        result
    }
}
