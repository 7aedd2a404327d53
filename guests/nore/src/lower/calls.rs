//! Both sides of a call.
//!
//! A flat argument is passed as its parts. Any other is passed as an address: that of a copy,
//! unless it is a `ref`, for which see [`super::references`]. After the arguments come [`RESULT`] and [`STACK`], where they are needed.

use naux_ir::{Function, IrInstr, Name, Pos, Scalar};

use super::Lowering;
use super::places::{Address, Place, slot_of};
use super::references::{Version, is_flat_reference};
use super::values::Target;
use super::writer::Writer;
use crate::layout::RESULTS;
use crate::natives::Native;
use crate::tree::{Entrances, Expr, FunctionId};
use crate::types::{Part, Type, WORD};

/// The address for a result that is not flat.
pub(super) const RESULT: &str = "%result";
/// The lowest address that the callers use. The function lowers it by the size of its frame.
pub(super) const STACK: &str = "%stack";

/// The slots of a flat result, until the function's one return.
const RETURNED: &str = "%returned";

/// The part as it waits for the caller, after so many others.
fn waiting(part: &Part, position: usize) -> Part {
    let scalar = if part.scalar == Scalar::F64 { Scalar::F64 } else { Scalar::I64 };
    Part { offset: position as i64 * WORD, scalar, ..part.clone() }
}

fn waiting_parts() -> Place {
    Place::Memory(Address::absolute(0).in_bank(RESULTS))
}

impl Lowering<'_> {
    /// Places the constants, which its one `ConstBytes` stands for, sets the globals and calls any `main`.
    pub(super) fn entry(mut self) -> Function {
        if let Entrances::Exports(_) = self.program.entrances {
            self.enter();
        }
        self.out
            .add(IrInstr::ConstBytes(Vec::new()))
            .int(self.statics.constants_start)
            .builtin("op::start", 2);
        self.out.add(IrInstr::StoreVar(STACK.into()));
        for (id, value) in &self.program.globals {
            if let Some(home) = self.home(*id) {
                self.evaluate(value, Target::Fresh(&home));
            }
        }
        match self.program.entrances {
            Entrances::Main(main) => self.call(main, &[], None, Pos::default()),
            Entrances::Exports(_) => self.leave("op::keep_arenas"),
        }
        self.out.add(IrInstr::Return);
        self.out.finish()
    }

    /// Only a function that is needed in both versions has two names.
    fn name_of(&self, version: Version) -> Name {
        let name = &self.program.functions[version.function].name;
        let is_second = version.takes_addresses && self.frames[version.twin().index()].is_needed;
        if is_second { format!("{name}'").into() } else { name.clone() }
    }

    pub(super) fn function(mut self, version: Version) -> Self {
        let (function, frame) =
            (&self.program.functions[version.function], self.frames[version.index()]);
        let mut slots = Vec::<Name>::new();
        for &id in &function.parameters {
            let variable = &self.program.variables[id];
            let (name, ty) = (self.new_name(&variable.name), &variable.ty);
            if !ty.is_flat() || is_flat_reference(variable) && version.takes_addresses {
                slots.push(name.clone());
                self.locals.insert(id, Place::Memory(Address::held_by(name)));
                continue;
            }
            slots.extend(ty.parts().iter().map(|part| slot_of(&name, part)));
            self.locals.insert(id, Place::Slots(name));
            self.copied_back
                .extend((is_flat_reference(variable) && variable.is_mutable).then_some(id));
        }
        slots.extend((!function.result.is_flat()).then(|| RESULT.into()));
        slots.extend(frame.uses_stack.then(|| STACK.into()));
        (self.function, self.out) = (Some(function), Writer::new(self.name_of(version), slots));
        self.out.at(function.pos);
        if frame.size > 0 {
            self.take_frame(frame.size);
        }
        self.block(&function.body, Target::Return);
        // Where all branches have returned, their jumps still need a place to land.
        self.out.add(IrInstr::Return);
        if !self.returns.is_empty() {
            self.return_parts(&function.result);
        }
        self
    }

    pub(super) fn take_frame(&mut self, size: i64) {
        let (stack, out) = (STACK.into(), &mut self.out);
        out.load(&stack).int(size).add(IrInstr::WrapSub).add(IrInstr::StoreVar(stack.clone()));
        let fits = out.load(&stack).int(0).add(IrInstr::Ge).jump_if(true);
        out.panic("op::fail_stack", 0);
        out.land([fits]);
    }

    /// Returns a value whose parts are on the stack, or which has been written to [`RESULT`].
    pub(super) fn return_with(&mut self, ty: &Type) {
        if *ty != Type::Arena {
            self.free_arenas(0);
        }
        if ty.parts().len() > 1 || !self.copied_back.is_empty() {
            self.store(&Place::Slots(RETURNED.into()), ty);
            self.out.pop(self.out.height);
            return self.returns.push(self.out.jump(IrInstr::Jump));
        }
        if ty.parts().is_empty() {
            self.out.add(IrInstr::PushNull);
        }
        self.out.add(IrInstr::Return);
    }

    /// With one return, the caller's loads follow these stores directly once the call is inlined.
    fn return_parts(&mut self, result: &Type) {
        self.out.land(std::mem::take(&mut self.returns));
        let (returned, parts) = (Place::Slots(RETURNED.into()), result.parts());
        let mut others: Vec<_> =
            parts.iter().skip(1).map(|part| (returned.clone(), part.clone())).collect();
        for id in &self.copied_back {
            let parts = self.program.variables[*id].ty.parts();
            others.extend(parts.into_iter().map(|part| (self.locals[id].clone(), part)));
        }
        for (position, (place, part)) in others.iter().enumerate() {
            self.load_part(place, part);
            self.store_part(&waiting_parts(), &waiting(part, position));
        }
        match parts.first() {
            Some(first) => self.load_part(&returned, first),
            None => _ = self.out.add(IrInstr::PushNull),
        }
        self.out.add(IrInstr::Return);
    }

    /// Turns what a call gave into the parts of its result, and puts back the `copies` that follow.
    fn receive(&mut self, result: &Type, copies: &[(Place, Type)]) {
        let (parts, mut positions) = (result.parts(), 0..);
        let mut load = |this: &mut Self, parts: &[Part]| {
            for (part, position) in parts.iter().zip(&mut positions) {
                this.load_part(&waiting_parts(), &waiting(part, position));
            }
        };
        match parts.split_first() {
            Some((_, others)) => load(self, others),
            None => _ = self.out.pop(1),
        }
        for (place, ty) in copies {
            load(self, &ty.parts());
            self.store(place, ty);
        }
    }

    /// Gives the number of values pushed.
    pub(super) fn push_arguments(&mut self, arguments: &[Expr]) -> usize {
        let before = self.out.height;
        for argument in arguments {
            if argument.ty.is_flat() {
                self.push(argument);
            } else {
                let copy = self.copy_of(argument);
                self.push_address(&copy);
            }
        }
        self.out.height - before
    }

    pub(super) fn call(
        &mut self,
        id: FunctionId,
        arguments: &[Expr],
        result: Option<&Address>,
        pos: Pos,
    ) {
        let height = self.out.height;
        let (version, returns) = self.pass(id, arguments);
        self.out.at(pos);
        if let Some(result) = result {
            self.push_address(result);
        }
        if self.frames[version.index()].uses_stack {
            self.out.load(&STACK.into());
        }
        let call = IrInstr::CallFn(self.name_of(version), self.out.height - height);
        self.out.add(call);
        self.callees.push(version);
        self.receive(&self.program.functions[id].result, &returns.copies);
        self.take_back(returns);
    }

    pub(super) fn call_native(&mut self, native: &Native, arguments: &[Expr], pos: Pos) {
        let (builtin, count) = (format!("op::{}", native.name), self.push_arguments(arguments));
        if native.never_returns() {
            return self.out.at(pos).panic(&builtin, count);
        }
        self.out.at(pos).builtin(&builtin, count);
        self.receive(&native.result(), &[]);
    }
}
