//! The functions through which NAUX calls those of an imported module.
//!
//! Numbers and bools are checked by plain instructions, so such a call can be inlined. Builtins copy
//! all else between NAUX's values and the frame.

use naux_ir::{Function, IrInstr, Name, Pos, export_name};

use super::Lowering;
use super::calls::STACK;
use super::places::{Address, Place};
use super::references::Version;
use super::values::Target;
use super::writer::Writer;
use crate::runtime::SESSION;
use crate::tree::{Expr, FunctionId, Kind, Role, VariableId};
use crate::types::{Integer, Type};

/// What lasts as long as the call, and cleans up after it.
const CALL: &str = "%call";
const ANSWER: &str = "%answer";

fn is_plain(ty: &Type) -> bool {
    matches!(ty, Type::Bool | Type::Int(_) | Type::Float)
}

/// The export of a function that NAUX cannot call.
pub(super) fn refusal(function: &crate::tree::Function, cause: &str) -> Function {
    let parameters = (0..function.parameters.len()).map(argument).collect();
    let mut out = Writer::new(export_name(&function.name), parameters);
    let message = format!("`{}` cannot be called from NAUX: {cause}", function.name);
    out.add(IrInstr::ConstText(message)).panic("op::refuse", 1);
    out.finish()
}

fn argument(index: usize) -> Name {
    format!("argument{index}").into()
}

impl Lowering<'_> {
    /// The version that an export calls.
    pub(super) fn exported_version(&self, id: FunctionId) -> Version {
        let parameters = self.program.functions[id].parameters.iter();
        let takes_addresses = parameters.map(|&id| &self.program.variables[id]).any(|variable| {
            super::references::is_flat_reference(variable) && !is_plain(&variable.ty)
        });
        Version { function: id, takes_addresses }
    }

    /// `frame_size` is what an earlier trial has found.
    pub(super) fn export(mut self, id: FunctionId, first_port: usize, frame_size: i64) -> Self {
        let (program, callee) = (self.program, self.frames[self.exported_version(id).index()]);
        let function = &program.functions[id];
        let ports = || (0..).zip(function.parameters.iter().copied());
        self.out = Writer::new(
            export_name(&function.name),
            ports().map(|(index, _)| argument(index)).collect(),
        );
        let is_all_plain =
            function.parameters.iter().all(|&id| is_plain(&program.variables[id].ty))
                && (is_plain(&function.result) || function.result == Type::Void);
        let enters = !is_all_plain || callee.uses_stack || callee.uses_session;
        if enters {
            self.enter();
            self.take_frame(frame_size);
        }
        let arguments: Vec<_> = ports()
            .map(|(index, id)| self.pass_in(id, argument(index), first_port + index))
            .collect();
        // These come last, since the copies of lists grow the arena below them.
        for (index, _) in ports().filter(|&(_, id)| program.variables[id].ty == Type::Arena) {
            self.out
                .load(&argument(index))
                .builtin("op::arena", 1)
                .add(IrInstr::StoreVar(argument(index)));
        }
        let call = Expr::new(Kind::Call(id, arguments), function.result.clone(), Pos::default());
        self.answer(&call, first_port + function.parameters.len());
        for (index, id) in ports() {
            if let (true, Place::Memory(address)) =
                (program.variables[id].is_mutable, self.locals[&id].clone())
            {
                self.at_port(first_port + index, &address)
                    .load(&argument(index))
                    .builtin("op::write_back", 4)
                    .pop(1);
            }
        }
        if enters {
            self.leave("op::leave");
        }
        self.out.load(&ANSWER.into()).add(IrInstr::Return);
        self
    }

    /// Makes the module's memory that of the builtins, and gives the code a stack.
    pub(super) fn enter(&mut self) {
        self.out.load(&SESSION.into()).builtin("op::enter", 1).add(IrInstr::StoreVar(CALL.into()));
        self.out.builtin("op::stack_top", 0).add(IrInstr::StoreVar(STACK.into()));
    }

    pub(super) fn leave(&mut self, builtin: &str) {
        self.out.load(&CALL.into()).builtin(builtin, 1).pop(1);
    }

    fn at_port(&mut self, port: usize, address: &Address) -> &mut Writer {
        self.out.load(&CALL.into()).int(port as i64);
        self.push_address(address);
        &mut self.out
    }

    /// Gives the parameter a place with its value, and gives the argument of the call.
    fn pass_in(&mut self, id: VariableId, slot: Name, port: usize) -> Expr {
        let variable = &self.program.variables[id];
        let place = if is_plain(&variable.ty) || variable.ty == Type::Arena {
            self.check_plain(&slot, &variable.ty, port);
            Place::Slots(slot)
        } else {
            let address = self.room_for(&variable.ty);
            self.at_port(port, &address).load(&slot).builtin("op::copy_in", 4).pop(1);
            Place::Memory(address)
        };
        self.locals.insert(id, place);
        let value = Expr::new(Kind::Variable(id), variable.ty.clone(), Pos::default());
        match variable.role {
            Role::Reference => Expr::new(Kind::Address(value.into()), Type::I64, Pos::default()),
            _ => value,
        }
    }

    /// The builtin is for the rare cases, such as `3.0` for an integer, and for the errors.
    fn check_plain(&mut self, slot: &Name, ty: &Type, port: usize) {
        let (out, mut misfits) = (&mut self.out, Vec::new());
        let mut expect = |out: &mut Writer, wanted| {
            misfits.push(out.load(slot).add(IrInstr::Is(wanted)).jump_if(false))
        };
        match ty {
            Type::Bool => expect(out, naux_ir::Type::Bool),
            Type::Float => {
                let is_float = out.load(slot).add(IrInstr::Is(naux_ir::Type::Float)).jump_if(true);
                expect(out, naux_ir::Type::Int);
                out.load(slot)
                    .builtin("to_float", 1)
                    .add(IrInstr::StoreVar(slot.clone()))
                    .land([is_float]);
            }
            _ => expect(out, naux_ir::Type::Int),
        }
        if let Some(narrow) = ty.as_integer().filter(|&integer| integer != Integer::I64) {
            let (low, high) = narrow.range().into_inner();
            misfits.push(out.load(slot).int(low).add(IrInstr::Ge).jump_if(false));
            misfits.push(out.load(slot).int(high).add(IrInstr::Le).jump_if(false));
        }
        out.on_failure(misfits, |out| {
            out.load(&SESSION.into()).int(port as i64).load(slot).builtin("op::plain", 3);
            out.add(IrInstr::StoreVar(slot.clone()));
        });
    }

    /// Makes the call, and keeps its result as a value of NAUX.
    fn answer(&mut self, call: &Expr, port: usize) {
        if call.ty == Type::Void {
            self.evaluate(call, Target::Dropped);
            self.out.add(IrInstr::PushNull);
        } else if is_plain(&call.ty) {
            self.push(call);
        } else {
            let address = self.copy_of(call);
            self.at_port(port, &address).builtin("op::copy_out", 3);
        }
        self.out.add(IrInstr::StoreVar(ANSWER.into()));
    }
}
