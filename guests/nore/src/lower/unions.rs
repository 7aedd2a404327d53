//! Tagged unions that are flat.

use naux_ir::{IrInstr, Scalar};

use super::Lowering;
use super::places::{Address, Place};
use super::values::Target;
use crate::tree::Expr;
use crate::types::{Part, Type};

impl Lowering<'_> {
    /// The parts that the variant does not use are zeros, so that each slot keeps its type.
    pub(super) fn push_variant(&mut self, ty: &Type, index: usize, payload: Option<&Expr>) {
        let held = Place::Slots(self.out.temporary());
        let own = payload.map_or(Vec::new(), |payload| {
            self.evaluate(payload, Target::Fresh(&held));
            payload.ty.parts()
        });
        self.out.int(index as i64);
        for part in &ty.parts()[1..] {
            match own.iter().find(|own| own.in_union().path == part.path) {
                Some(own) => self.load_part(&held, own),
                None if part.is_bool => _ = self.out.add(IrInstr::ConstBool(false)),
                None if part.scalar == Scalar::F64 => _ = self.out.float(0.0),
                None => _ = self.out.int(0),
            }
        }
    }

    /// Pushes the parts of the payload of a union, wherever that is.
    pub(super) fn load_payload(&mut self, union: &Place, payload: &Type) {
        payload.parts().iter().for_each(|part| self.load_part(union, &part.in_union()));
    }

    /// Takes a union off the stack. In memory its variants overlap, so only its own is written.
    pub(super) fn store_union(&mut self, address: &Address, ty: &Type) {
        let Type::Enum(union) = ty else { unreachable!("a union is an enum") };
        let (held, home) = (Place::Slots(self.out.temporary()), Place::Memory(address.clone()));
        self.store(&held, ty);
        let copy = |this: &mut Self, part: &Part| {
            this.load_part(&held, part);
            this.store_part(&home, part);
        };
        copy(self, &Part::tag());
        let parts = &ty.parts()[1..];
        let end = |part: &Part| part.offset + part.scalar.size() as i64;
        let overlaps = |own: &Part| {
            parts.iter().any(|part| {
                part.path != own.path && part.offset < end(own) && own.offset < end(part)
            })
        };
        parts.iter().filter(|part| !overlaps(part)).for_each(|part| copy(self, part));
        for (index, (_, payload)) in union.variants.iter().enumerate() {
            let own = payload.iter().flat_map(Type::parts).map(|part| part.in_union());
            let contested: Vec<_> = own.filter(overlaps).collect();
            if !contested.is_empty() {
                self.load_part(&held, &Part::tag());
                let is_other = self.out.int(index as i64).add(IrInstr::Eq).jump_if(false);
                contested.iter().for_each(|part| copy(self, part));
                self.out.land([is_other]);
            }
        }
    }
}
