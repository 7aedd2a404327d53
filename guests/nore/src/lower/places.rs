//! Where values are kept, and how they get there and back.

use naux_ir::{IrInstr, MemoryAccess, Name, Scalar};

use super::Lowering;
use super::calls::STACK;
use crate::layout::{GENERAL, STRUCT_BANKS, bank_of_field};
use crate::tree::{Expr, Kind, Role, Variable, VariableId};
use crate::types::{Part, Type, WORD, aligned};

/// Longer copies are left to a builtin.
pub(super) const LONGEST_UNROLLED_COPY: i64 = 16 * WORD;

#[derive(Clone)]
pub(super) enum Place {
    /// One variable for each part, named by this and the part's path.
    Slots(Name),
    Memory(Address),
}

#[derive(Clone)]
pub(super) struct Address {
    /// A variable that holds what the offset is added to.
    base: Option<Name>,
    offset: i64,
    bank: u8,
}

impl Address {
    pub fn absolute(offset: i64) -> Self {
        Self { base: None, offset, bank: GENERAL }
    }

    pub fn held_by(variable: Name) -> Self {
        Self { base: Some(variable), offset: 0, bank: GENERAL }
    }

    pub fn plus(&self, offset: i64) -> Self {
        Self { offset: self.offset + offset, ..self.clone() }
    }

    pub fn in_bank(self, bank: u8) -> Self {
        Self { bank, ..self }
    }

    /// That of a field, if this is the address of a `record`.
    pub fn field(&self, record: &Type, index: usize) -> Self {
        let field = record.field(index);
        self.plus(field.offset).in_bank(bank_of_field(record, &field.ty).unwrap_or(self.bank))
    }
}

/// An arena is a handle that never changes, so a `ref` to one needs no address.
pub(super) fn lives_in_slots(variable: &Variable) -> bool {
    let needs_address = variable.role == Role::Global && variable.is_referenced;
    variable.ty.is_flat() && (!needs_address || variable.ty == Type::Arena)
}

pub(super) fn slot_of(name: &Name, part: &Part) -> Name {
    format!("{name}{}", part.path).into()
}

impl Lowering<'_> {
    /// New room in the frame. None is used twice, so a slice of a temporary array stays good.
    pub(super) fn room_for(&mut self, ty: &Type) -> Address {
        let address = Address::held_by(STACK.into()).plus(self.frame_size);
        self.frame_size += aligned(ty.size().max(1), WORD);
        address
    }

    /// A name for a variable of the innermost scope, which differs from those that it shadows.
    pub(super) fn new_name(&mut self, written: &Name) -> Name {
        self.scope().names.push(written.clone());
        let count = self.namesakes.entry(written.clone()).or_default();
        *count += 1;
        if *count == 1 { written.clone() } else { format!("{written}'{count}").into() }
    }

    pub(super) fn declare(&mut self, id: VariableId) -> Place {
        let variable = &self.program.variables[id];
        let place = match lives_in_slots(variable) {
            true => Place::Slots(self.new_name(&variable.name)),
            false => Place::Memory(self.room_for(&variable.ty)),
        };
        self.locals.insert(id, place.clone());
        place
    }

    pub(super) fn home(&self, id: VariableId) -> Option<Place> {
        self.locals.get(&id).or_else(|| self.statics.globals.get(&id)).cloned()
    }

    /// Where the value of an expression is. One that has no place gets a temporary one.
    pub(super) fn place(&mut self, expr: &Expr) -> Place {
        match &expr.kind {
            Kind::Variable(id) if let Some(home) = self.home(*id) => home,
            Kind::Field(whole, index) => match self.place(whole) {
                Place::Slots(name) => {
                    Place::Slots(format!("{name}.{}", whole.ty.field(*index).name).into())
                }
                Place::Memory(address) => Place::Memory(address.field(&whole.ty, *index)),
            },
            Kind::Length(slice) => match self.place(slice) {
                Place::Slots(name) => Place::Slots(format!("{name}.len").into()),
                Place::Memory(address) => Place::Memory(address.plus(WORD)),
            },
            Kind::Item(sequence, index) => {
                self.push_as_slice(sequence);
                self.push(index);
                self.out.at(expr.pos).add(IrInstr::ItemAddress(expr.ty.size() as u32));
                Place::Memory(Address::held_by(self.out.hold()))
            }
            _ if expr.ty.is_flat() => {
                self.push(expr);
                let place = Place::Slots(self.out.temporary());
                self.store(&place, &expr.ty);
                place
            }
            _ => Place::Memory(self.copy_of(expr)),
        }
    }

    /// The place of what is known to lie in memory.
    pub(super) fn address(&mut self, expr: &Expr) -> Address {
        match self.place(expr) {
            Place::Memory(address) => address,
            Place::Slots(_) => unreachable!("what needs an address gets no slots"),
        }
    }

    /// Pushes the address and the length of an array or a slice.
    pub(super) fn push_as_slice(&mut self, sequence: &Expr) {
        let Type::Array(_, len) = sequence.ty else { return self.push(sequence) };
        let address = self.address(sequence);
        self.push_address(&address);
        self.out.int(len);
    }

    pub(super) fn push_address(&mut self, address: &Address) {
        match (&address.base, address.offset) {
            (None, offset) => self.out.int(offset),
            (Some(base), 0) => self.out.load(base),
            (Some(base), offset) => self.out.load(base).int(offset).add(IrInstr::WrapAdd),
        };
    }

    /// Pushes as little of an address as an instruction needs, and gives the rest.
    fn access(&mut self, address: &Address, scalar: Scalar) -> MemoryAccess {
        let offset = address.offset as u16;
        self.push_address(&address.plus(-i64::from(offset)));
        MemoryAccess { scalar, bank: address.bank, offset }
    }

    /// Pushes the parts of a value.
    pub(super) fn load(&mut self, place: &Place, ty: &Type) {
        ty.parts().iter().for_each(|part| self.load_part(place, part));
    }

    pub(super) fn load_part(&mut self, place: &Place, part: &Part) {
        match place {
            Place::Slots(name) => _ = self.out.load(&slot_of(name, part)),
            Place::Memory(address) => {
                let access = self.access(&address.plus(part.offset), part.scalar);
                self.out.add(IrInstr::LoadMemory(access));
                if part.is_bool {
                    self.out.int(0).add(IrInstr::Ne);
                }
            }
        }
    }

    /// Takes the parts of a value off the stack.
    pub(super) fn store(&mut self, place: &Place, ty: &Type) {
        match place {
            Place::Memory(address) if ty.is_tagged_union() => self.store_union(address, ty),
            _ => ty.parts().iter().rev().for_each(|part| self.store_part(place, part)),
        }
    }

    pub(super) fn store_part(&mut self, place: &Place, part: &Part) {
        match place {
            Place::Slots(name) if name.starts_with('$') && self.function.is_some() => {
                self.out.add(IrInstr::StoreOuter(slot_of(name, part)));
            }
            Place::Slots(name) => _ = self.out.add(IrInstr::StoreVar(slot_of(name, part))),
            Place::Memory(address) => {
                if part.is_bool {
                    self.out.either(|out| _ = out.int(1), |out| _ = out.int(0));
                }
                let number = self.out.hold();
                let access = self.access(&address.plus(part.offset), part.scalar);
                self.out.load(&number).add(IrInstr::StoreMemory(access));
            }
        }
    }

    /// Copies a value between two places that are the same or do not overlap.
    pub(super) fn transfer(&mut self, to: &Place, from: &Place, ty: &Type) {
        match (to, from) {
            (Place::Memory(to), Place::Memory(from)) if !ty.is_flat() || ty.is_tagged_union() => {
                let banks: &[u8] = if ty.is_struct() { &STRUCT_BANKS } else { &[GENERAL] };
                for &bank in banks {
                    self.copy(&to.clone().in_bank(bank), &from.clone().in_bank(bank), ty.size());
                }
            }
            _ => {
                self.load(from, ty);
                self.store(to, ty);
            }
        }
    }

    fn copy(&mut self, to: &Address, from: &Address, size: i64) {
        if size > LONGEST_UNROLLED_COPY {
            self.out.int(to.bank.into());
            self.push_address(to);
            self.push_address(from);
            self.out.int(size).builtin("op::copy", 4).pop(1);
            return;
        }
        let mut done = 0;
        for scalar in [Scalar::I64, Scalar::U32, Scalar::U8] {
            while done + scalar.size() as i64 <= size {
                let store = self.access(&to.plus(done), scalar);
                let load = self.access(&from.plus(done), scalar);
                self.out.add(IrInstr::LoadMemory(load)).add(IrInstr::StoreMemory(store));
                done += scalar.size() as i64;
            }
        }
    }
}
