//! Expressions, by what becomes of their value.

use std::rc::Rc;

use naux_ir::{IrInstr, Scalar};

use super::Lowering;
use super::calls::RESULT;
use super::places::{Address, LONGEST_UNROLLED_COPY, Place};
use crate::tree::{Expr, Kind};
use crate::types::{Type, WORD};

/// What becomes of a value.
#[derive(Clone, Copy)]
pub(super) enum Target<'t> {
    Dropped,
    /// For a flat value.
    Stack,
    /// A place that the expression cannot read, so that it may be filled bit by bit.
    Fresh(&'t Place),
    Return,
}

impl Lowering<'_> {
    /// Pushes the parts of a flat value.
    pub(super) fn push(&mut self, expr: &Expr) {
        self.evaluate(expr, Target::Stack);
    }

    /// Puts the value into new room of the frame.
    pub(super) fn copy_of(&mut self, expr: &Expr) -> Address {
        let address = self.room_for(&expr.ty);
        self.evaluate(expr, Target::Fresh(&Place::Memory(address.clone())));
        address
    }

    pub(super) fn evaluate(&mut self, expr: &Expr, target: Target) {
        let (height, temporaries) = (self.out.height, self.out.temporaries);
        self.out.at(expr.pos);
        match (&expr.kind, target) {
            (Kind::Block(block), _) => self.block(block, target),
            (Kind::If(branches, last), _) => self.branches(branches, last, target),
            (Kind::Match(subject, arms), _) => self.arms(subject, arms, target),
            (_, Target::Stack) => self.push_parts(expr),
            (_, Target::Dropped) => self.drop_value(expr),
            (kind, Target::Fresh(Place::Memory(address)))
                if !expr.ty.is_flat() || matches!(kind, Kind::Variant(..)) =>
            {
                self.construct(expr, address);
            }
            (_, Target::Fresh(place)) => {
                self.push_parts(expr);
                self.store(place, &expr.ty);
            }
            (_, Target::Return) => {
                match expr.ty.is_flat() {
                    true => self.push_parts(expr),
                    false => self.construct(expr, &Address::held_by(RESULT.into())),
                }
                // Both arms of a choice have been counted.
                self.out.height = height + expr.ty.parts().len();
                self.return_with(&expr.ty);
            }
        }
        let pushed = if matches!(target, Target::Stack) { expr.ty.parts().len() } else { 0 };
        (self.out.height, self.out.temporaries) = (height + pushed, temporaries);
    }

    fn drop_value(&mut self, expr: &Expr) {
        if !expr.ty.is_flat() {
            self.place(expr);
            return;
        }
        self.in_scope(true, |this| {
            if expr.ty == Type::Arena {
                this.mark_arenas();
            }
            this.push_parts(expr);
            this.out.pop(expr.ty.parts().len());
        });
    }

    fn push_parts(&mut self, expr: &Expr) {
        match &expr.kind {
            Kind::Int(int) => _ = self.out.int(*int),
            Kind::Float(float) => _ = self.out.float(*float),
            Kind::Bool(bool) => _ = self.out.add(IrInstr::ConstBool(*bool)),
            Kind::String(bytes) => {
                self.out.int(self.statics.constant(bytes)).int(bytes.len() as i64);
            }
            Kind::Variable(id) if let Some(literal) = self.statics.literals.get(id) => {
                self.push_parts(&literal.clone());
            }
            Kind::Variable(_) | Kind::Field(..) | Kind::Length(_) | Kind::Item(..) => {
                let place = self.place(expr);
                self.out.at(expr.pos);
                self.load(&place, &expr.ty);
            }
            Kind::SubSlice(sequence, None, None) => self.push_as_slice(sequence),
            Kind::SubSlice(sequence, start, end) => {
                self.sub_slice(sequence, [start.as_deref(), end.as_deref()], expr);
            }
            Kind::Address(arena) if arena.ty == Type::Arena => self.push(arena),
            Kind::Address(value) => {
                let address = self.address(value);
                self.push_address(&address);
            }
            Kind::Prefix(prefix, operand) => self.prefixed(*prefix, operand),
            Kind::Chain(first, steps) => {
                self.push(first);
                for (operator, pos, right) in steps {
                    self.operate(*operator, *pos, right);
                }
            }
            Kind::Logic { .. } => self.push_truth(expr),
            Kind::Cast(operand) => self.cast(operand, &expr.ty, expr.pos),
            Kind::Call(callee, arguments) => self.call(*callee, arguments, None, expr.pos),
            Kind::Native(native, arguments) => self.call_native(native, arguments, expr.pos),
            Kind::NewArena(capacity) => {
                self.push(capacity);
                self.out.at(expr.pos).builtin("op::arena", 1);
            }
            Kind::Allocate(arena, count) => self.allocate(*arena, count, expr),
            Kind::Reset(arena) => {
                self.push_parts(&Expr::new(Kind::Variable(*arena), Type::Arena, expr.pos));
                self.out.builtin("op::reset", 1).pop(1);
            }
            Kind::Record(fields) => self.push_record(fields),
            Kind::Variant(index, payload) => {
                self.push_variant(&expr.ty, *index, payload.as_deref())
            }
            Kind::Array(_) => unreachable!("an array lies in memory"),
            Kind::Block(_) | Kind::If(..) | Kind::Match(..) => self.push(expr),
        }
    }

    fn push_record(&mut self, fields: &[(usize, Expr)]) {
        if fields.is_sorted_by_key(|(index, _)| index) {
            return fields.iter().for_each(|(_, value)| self.push(value));
        }
        let mut held = Vec::new();
        for (index, value) in fields {
            let place = Place::Slots(self.out.temporary());
            self.evaluate(value, Target::Fresh(&place));
            held.push((index, place, &value.ty));
        }
        held.sort_by_key(|(index, ..)| *index);
        held.iter().for_each(|(_, place, ty)| self.load(place, ty));
    }

    fn sub_slice(&mut self, sequence: &Expr, [start, end]: [Option<&Expr>; 2], slice: &Expr) {
        self.push_as_slice(sequence);
        let len = self.out.hold();
        match start {
            Some(start) => self.push(start),
            None => _ = self.out.int(0),
        }
        let start = self.out.hold();
        let end = end.map_or(len.clone(), |end| {
            self.push(end);
            self.out.hold()
        });
        let out = self.out.at(slice.pos);
        let failures = vec![
            out.int(0).load(&start).add(IrInstr::Le).jump_if(false),
            out.load(&start).load(&end).add(IrInstr::Le).jump_if(false),
            out.load(&end).load(&len).add(IrInstr::Le).jump_if(false),
        ];
        out.on_failure(failures, |out| {
            out.load(&start).load(&end).load(&len).panic("op::fail_range", 3);
        });
        let stride = slice.ty.item().map_or(0, Type::size);
        out.load(&start).int(stride).add(IrInstr::WrapMul).add(IrInstr::WrapAdd);
        out.load(&end).load(&start).add(IrInstr::WrapSub);
    }

    /// Writes a value that is not flat.
    fn construct(&mut self, expr: &Expr, address: &Address) {
        let fill = |this: &mut Self, value: &Expr, address: Address| {
            this.evaluate(value, Target::Fresh(&Place::Memory(address)));
        };
        match &expr.kind {
            Kind::Record(fields) => {
                for (index, value) in fields {
                    fill(self, value, address.field(&expr.ty, *index));
                }
            }
            Kind::Array(_)
                if expr.ty.size() > LONGEST_UNROLLED_COPY
                    && let Some(bytes) = bytes_of(expr) =>
            {
                let constant = Place::Memory(Address::absolute(self.statics.constant(&bytes)));
                self.transfer(&Place::Memory(address.clone()), &constant, &expr.ty);
            }
            Kind::Array(items) => {
                for (item, index) in items.iter().zip(0..) {
                    fill(self, item, address.plus(index * item.ty.size()));
                }
            }
            Kind::Variant(index, payload) => {
                payload.iter().for_each(|payload| fill(self, payload, address.plus(WORD)));
                let tag = Expr::new(Kind::Int(*index as i64), Type::I64, expr.pos);
                fill(self, &tag, address.clone());
            }
            Kind::Call(callee, arguments) => self.call(*callee, arguments, Some(address), expr.pos),
            Kind::Native(exit, arguments) => self.call_native(exit, arguments, expr.pos),
            _ => {
                let source = self.place(expr);
                self.transfer(&Place::Memory(address.clone()), &source, &expr.ty);
            }
        }
    }
}

/// The bytes of an array, if all in it is a literal number or bool.
fn bytes_of(array: &Expr) -> Option<Rc<[u8]>> {
    fn append(expr: &Expr, bytes: &mut Vec<u8>) -> Option<()> {
        match (&expr.kind, expr.ty.as_integer().map(|integer| integer.scalar())) {
            (Kind::Array(items), _) => items.iter().try_for_each(|item| append(item, bytes))?,
            (Kind::Float(float), _) => bytes.extend(float.to_ne_bytes()),
            (Kind::Bool(bool), _) => bytes.extend(u32::from(*bool).to_ne_bytes()),
            (Kind::Int(int), Some(Scalar::U8)) => bytes.push(*int as u8),
            (Kind::Int(int), Some(Scalar::I64)) => bytes.extend(int.to_ne_bytes()),
            (Kind::Int(int), _) => bytes.extend((*int as u32).to_ne_bytes()),
            _ => return None,
        }
        Some(())
    }
    let mut bytes = Vec::new();
    append(array, &mut bytes).map(|()| bytes.into())
}
