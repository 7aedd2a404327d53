//! Calls of functions and natives, and their arguments.

use naux_ir::Arity;

use super::names::quoted;
use super::{Checker, all};
use crate::diagnostics::Checked;
use crate::natives::Native;
use crate::syntax::ast::{Argument, Mode, Word};
use crate::tree::{Expr, Kind};
use crate::types::Type;

/// The codes for an argument of the wrong type, and for an immutable one where `mut ref` stands.
#[derive(Clone, Copy)]
struct Refusals(&'static str, &'static str);

const USUAL: Refusals = Refusals("S018", "S040");
const FOR_BUFFERS: Refusals = Refusals("S065", "S066");
const FOR_ARENAS: Refusals = Refusals("S051", "S052");

impl Checker<'_> {
    pub(super) fn call(
        &mut self,
        whole: &[Word],
        arguments: &[Argument],
        hoped: Option<&Type>,
    ) -> Checked<Expr> {
        let (pos, (module, path)) = (whole[0].pos, self.split_module(whole)?);
        let name = &path[path.len() - 1];
        match path {
            [_] => {}
            [owner, _] if self.local(owner).is_none() || module != self.module => {
                return self.variant(module, owner, name, Some(arguments), pos);
            }
            _ => {
                return self.fail(
                    name.pos,
                    "S016",
                    format!("there are no methods, so no {}", quoted(name)),
                );
            }
        }
        let is_own = module == self.module;
        if let Some(native) = self.namespaces[module].natives.get(&name.text).filter(|_| is_own) {
            return self.native_call(native.item?, name, arguments);
        }
        if let Some(id) = self.member(module, name, |names| &names.functions, "S083").transpose()? {
            let (parameters, result) =
                (self.signatures[id].parameters.clone(), self.signatures[id].result.clone());
            self.count_arguments(name, parameters.len(), arguments)?;
            let passed = arguments
                .iter()
                .zip(&parameters)
                .map(|(argument, (mode, ty))| self.argument(argument, *mode, ty, USUAL));
            return Ok(Expr::new(Kind::Call(id, all(passed)?), result, pos));
        }
        if let Some(intrinsic) = is_own.then(|| self.intrinsic(name, arguments, hoped)).flatten() {
            return intrinsic;
        }
        match Native::find(&name.text, false).filter(|_| is_own) {
            Some(native) => {
                self.fail(pos, "S087", format!("this file must declare `{}`", native.declaration()))
            }
            None => self.unknown(
                name,
                "S016",
                "function",
                self.offered(module, |names| &names.functions),
            ),
        }
    }

    pub(super) fn count_arguments(
        &mut self,
        name: &Word,
        count: usize,
        arguments: &[Argument],
    ) -> Checked<()> {
        if arguments.len() == count {
            return Ok(());
        }
        self.fail(name.pos, "S017", Arity::exactly(count).mismatch(&name.text, arguments.len()))
    }

    fn native_call(
        &mut self,
        native: &'static Native,
        name: &Word,
        arguments: &[Argument],
    ) -> Checked<Expr> {
        let parameters = native.parameters();
        self.count_arguments(name, parameters.len(), arguments)?;
        let passed = arguments.iter().zip(&parameters).map(|(argument, (mode, ty))| {
            if !ty.is_integer() {
                return self.argument(
                    argument,
                    *mode,
                    ty,
                    if ty.is_slice() { FOR_BUFFERS } else { FOR_ARENAS },
                );
            }
            self.expect_mode(argument, *mode)?;
            match self
                .integer(&argument.value, if native.never_returns() { "S006" } else { "S064" })?
            {
                constant if constant.ty == Type::AnyInt => self.convert(constant, ty, "S018"),
                typed => Ok(typed),
            }
        });
        let ty = if native.never_returns() { Type::Never } else { native.result() };
        Ok(Expr::new(Kind::Native(native, all(passed)?), ty, name.pos))
    }

    pub(super) fn expect_mode(&mut self, argument: &Argument, mode: Mode) -> Checked<()> {
        let message = match mode {
            _ if argument.mode == mode => return Ok(()),
            Mode::Value => {
                format!("this argument takes no `{}`", argument.mode.prefix().trim_end())
            }
            _ => format!("this argument needs `{}`", mode.prefix().trim_end()),
        };
        self.fail(argument.value.pos, "S038", message)
    }

    fn argument(
        &mut self,
        argument: &Argument,
        mode: Mode,
        ty: &Type,
        Refusals(mismatch, immutable): Refusals,
    ) -> Checked<Expr> {
        self.expect_mode(argument, mode)?;
        let mut value = self.expr(&argument.value, Some(ty))?;
        let pos = value.pos;
        if mode == Mode::Value {
            return self.convert(value, ty, mismatch);
        } else if self.names_constant(&argument.value) {
            if mode == Mode::MutRef {
                return self.fail(pos, immutable, "cannot take `mut ref` of a constant");
            }
            let constant = self.convert(value, ty, mismatch)?;
            value = self.global_for(constant);
        } else if !ty.is_slice() {
            self.take_address(&value)?;
        } else if !value.ty.is_slice() && value.ty.item() == ty.item() {
            value = Expr::new(Kind::SubSlice(value.into(), None, None), ty.clone(), pos);
        }
        let value = self.convert(value, ty, mismatch)?;
        // What a call gives has no variable that could be immutable.
        if mode == Mode::MutRef
            && matches!(value.root().kind, Kind::Variable(_) | Kind::String(_))
            && let Some(whole) = self.immutable_root(&value)
        {
            return self.fail(pos, immutable, format!("cannot take `mut ref` of {whole}"));
        }
        Ok(if ty.is_slice() {
            value
        } else {
            Expr::new(Kind::Address(value.into()), Type::I64, pos)
        })
    }

    fn take_address(&mut self, value: &Expr) -> Checked<()> {
        let (code, what) = match (&value.kind, &value.root().kind) {
            (Kind::Item(..), _) => ("S042", "an element"),
            (Kind::Field(..) | Kind::Length(_), _) if value.ty.is_scalar() => {
                ("S041", "a scalar field")
            }
            (_, &Kind::Variable(id)) => {
                let variable = &mut self.variables[id];
                // Elements lie in memory wherever their slice is kept.
                variable.is_referenced |= !variable.ty.is_slice();
                return Ok(());
            }
            _ => ("S039", "what is no variable"),
        };
        self.fail(value.pos, code, format!("cannot take `ref` of {what}"))
    }
}
