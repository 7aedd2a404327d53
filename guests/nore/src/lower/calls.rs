//! Both sides of a call.
//!
//! A flat argument is passed as its parts. Any other is passed as an address: that of a copy,
//! unless it is a `ref`. After the arguments come [`RESULT`] and [`STACK`], where they are needed.

use naux_ir::{Function, IrInstr, Name, Pos};

use super::Lowering;
use super::places::{Address, Place, lives_in_slots, slot_of};
use super::values::Target;
use super::writer::Writer;
use crate::layout::RESULTS;
use crate::natives::Native;
use crate::tree::{Expr, FunctionId, Role};
use crate::types::Type;

/// The address for a result that is not flat.
pub(super) const RESULT: &str = "%result";
/// The lowest address that the callers use. The function lowers it by the size of its frame.
pub(super) const STACK: &str = "%stack";

fn waiting_parts() -> Place {
    Place::Memory(Address::absolute(0).in_bank(RESULTS))
}

impl Lowering<'_> {
    /// Places the constants, which its first instruction stands for, sets the globals and calls `main`.
    pub(super) fn entry(mut self) -> Function {
        self.out.add(IrInstr::PushNull).int(self.statics.constants_start).builtin("op::start", 2);
        self.out.add(IrInstr::StoreVar(STACK.into()));
        for (id, value) in &self.program.globals {
            if let Some(home) = self.home(*id) {
                self.evaluate(value, Target::Fresh(&home));
            }
        }
        self.call(self.program.main, &[], None, Pos::default());
        self.out.add(IrInstr::Return);
        self.out.finish()
    }

    pub(super) fn function(mut self, id: FunctionId) -> Self {
        let (function, frame) = (&self.program.functions[id], self.frames[id]);
        let (mut slots, mut referenced) = (Vec::<Name>::new(), Vec::new());
        for &id in &function.parameters {
            let variable = &self.program.variables[id];
            let (name, ty) = (self.new_name(&variable.name), &variable.ty);
            if !ty.is_flat() || variable.role == Role::Reference && *ty != Type::Arena {
                slots.push(name.clone());
                self.locals.insert(id, Place::Memory(Address::held_by(name)));
                continue;
            }
            slots.extend(ty.parts().iter().map(|part| slot_of(&name, part)));
            match lives_in_slots(variable) {
                true => _ = self.locals.insert(id, Place::Slots(name)),
                false => referenced.push((id, Place::Slots(name), ty)),
            }
        }
        slots.extend((!function.result.is_flat()).then(|| RESULT.into()));
        slots.extend(frame.uses_stack.then(|| STACK.into()));
        (self.function, self.out) = (Some(function), Writer::new(function.name.clone(), slots));
        self.out.at(function.pos);
        if frame.size > 0 {
            self.take_frame(frame.size);
        }
        for (id, passed, ty) in referenced {
            let home = self.declare(id);
            self.transfer(&home, &passed, ty);
        }
        self.block(&function.body, Target::Return);
        // Where all branches have returned, their jumps still need a place to land.
        self.out.add(IrInstr::Return);
        self
    }

    fn take_frame(&mut self, size: i64) {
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
        match ty.parts().split_first() {
            Some((_, others)) => {
                others.iter().rev().for_each(|part| self.store_part(&waiting_parts(), part))
            }
            None => _ = self.out.add(IrInstr::PushNull),
        }
        self.out.add(IrInstr::Return);
    }

    /// Turns what a call gave into the parts of its result.
    fn receive(&mut self, ty: &Type) {
        match ty.parts().split_first() {
            Some((_, others)) => {
                others.iter().for_each(|part| self.load_part(&waiting_parts(), part))
            }
            None => _ = self.out.pop(1),
        }
    }

    /// Gives the number of values pushed.
    fn push_arguments(&mut self, arguments: &[Expr]) -> usize {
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
        let (callee, mut count) = (&self.program.functions[id], self.push_arguments(arguments));
        self.out.at(pos);
        if let Some(result) = result {
            self.push_address(result);
            count += 1;
        }
        if self.frames[id].uses_stack {
            self.out.load(&STACK.into());
            count += 1;
        }
        self.out.add(IrInstr::CallFn(callee.name.clone(), count));
        self.callees.push(id);
        self.receive(&callee.result);
    }

    pub(super) fn call_native(&mut self, native: &Native, arguments: &[Expr], pos: Pos) {
        let (builtin, count) = (format!("op::{}", native.name), self.push_arguments(arguments));
        if native.never_returns() {
            return self.out.at(pos).panic(&builtin, count);
        }
        self.out.at(pos).builtin(&builtin, count);
        self.receive(&native.result());
    }
}
