//! Allocation from an arena. A small one moves the arena's cursor here, and any other calls a builtin.

use naux_ir::{IrInstr, Name};

use super::Lowering;
use super::places::{Address, LONGEST_UNROLLED_COPY, Place};
use crate::layout::{CURSOR_BITS, CURSORS};
use crate::tree::{Expr, Kind, VariableId};
use crate::types::{Type, WORD, aligned};

/// What is cleared for a count that is not a constant, which may reach into the arena's free part.
const USUAL_CLEARING: i64 = 8 * WORD;

impl Lowering<'_> {
    /// Pushes a `slice` of so many zeroed items.
    pub(super) fn allocate(&mut self, arena: VariableId, count: &Expr, slice: &Expr) {
        let item = slice.ty.item().unwrap_or(&slice.ty);
        let cleared = match count.kind {
            Kind::Int(count) => aligned(count.saturating_mul(item.size()), WORD),
            _ => USUAL_CLEARING,
        };
        self.push(count);
        let count = self.out.hold();
        self.push(&Expr::new(Kind::Variable(arena), Type::Arena, slice.pos));
        let (arena, start) = (self.out.hold(), self.out.temporary());
        let is_small = (item.size().max(1)..=LONGEST_UNROLLED_COPY).contains(&cleared);
        let done = is_small.then(|| {
            let refusals = self.bump(&arena, &count, &start, item, cleared);
            let done = self.out.jump(IrInstr::Jump);
            self.out.land(refusals);
            done
        });
        self.out.load(&arena).load(&count).int(item.size()).int(item.align());
        self.out.builtin("op::allocate", 4).add(IrInstr::StoreVar(start.clone())).land(done);
        self.out.load(&start).load(&count);
    }

    /// Sets `start` if the items fit in the `cleared` bytes and those in the arena, or else jumps.
    fn bump(
        &mut self,
        arena: &Name,
        count: &Name,
        start: &Name,
        item: &Type,
        cleared: i64,
    ) -> [naux_ir::code::Forward; 3] {
        let cursor = self.out.load(arena).int((1 << CURSOR_BITS) - 1).add(IrInstr::BitAnd).hold();
        let cursor = Address::held_by(cursor).in_bank(CURSORS);
        let [next, end] = [0, WORD].map(|offset| Place::Memory(cursor.plus(offset)));
        let is_negative = self.out.load(count).int(0).add(IrInstr::Ge).jump_if(false);
        let most = cleared / item.size().max(1);
        let is_large = self.out.load(count).int(most).add(IrInstr::Le).jump_if(false);
        self.load(&next, &Type::I64);
        self.out
            .int(item.align() - 1)
            .add(IrInstr::WrapAdd)
            .int(-item.align())
            .add(IrInstr::BitAnd);
        self.out
            .add(IrInstr::StoreVar(start.clone()))
            .load(start)
            .int(cleared)
            .add(IrInstr::WrapAdd);
        self.load(&end, &Type::I64);
        let is_full = self.out.add(IrInstr::Le).jump_if(false);
        self.out
            .load(count)
            .int(item.size())
            .add(IrInstr::WrapMul)
            .load(start)
            .add(IrInstr::WrapAdd);
        self.store(&next, &Type::I64);
        for offset in (0..cleared).step_by(WORD as usize) {
            self.out.int(0);
            self.store(&Place::Memory(Address::held_by(start.clone()).plus(offset)), &Type::I64);
        }
        [is_negative, is_large, is_full]
    }
}
