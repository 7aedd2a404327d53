//! Checks calls against the library's declarations.

use naux_ir::{ErrorKind, Pos};

use super::ast::{Expr, Name};
use super::declarations::Compiler;
use super::expressions::{Lowered, unknown};
use super::types::{Base, Known, Origin, Type};
use crate::library::{self, Function, Kind};
use crate::nir::Node;

/// The types that `T` and `R` stand for in one call.
type Generics = [Option<Type>; 2];

impl<'a> Compiler<'a> {
    pub fn call(
        &mut self,
        pos: Pos,
        namespace: Option<&str>,
        name: &str,
        args: &[Expr<'a>],
    ) -> Lowered {
        let (nodes, known): (Vec<_>, Vec<_>) = args.iter().map(|arg| self.expression(arg)).unzip();
        let Some(function) = Function::find(namespace, name) else {
            let text = &namespace.into_iter().chain([name]).collect::<Vec<_>>().join("::");
            self.report_unknown(
                "function",
                Name { text, pos },
                library::callable().map(Function::name),
            );
            return unknown();
        };
        let (name, arity) = (function.name(), function.builtin.arity);
        if args.len() < arity.min {
            self.report(ErrorKind::Call, pos, arity.mismatch(name, args.len()));
        } else if self.is_in_const && !function.is_pure() {
            self.report(ErrorKind::Value, pos, format!("a const cannot use `{name}`"));
        }
        let mut generics = Generics::default();
        for ((&kind, arg), known) in function.params.iter().zip(args).zip(known) {
            let wanted = match kind {
                Kind::T | Kind::R | Kind::Maybe(_) => result_type(kind, &generics).to_string(),
                _ => kind.describe(),
            };
            if !self.fits(kind, known, &mut generics) {
                self.report(
                    ErrorKind::Type,
                    arg.pos,
                    format!("`{name}` needs {wanted} here, not {}", self.describe(known)),
                );
            }
        }
        (Node::Call(function, nodes, pos), result_type(function.result, &generics).into())
    }

    fn describe(&self, known: Known) -> String {
        match known.origin.map(|origin| &self.origins[origin]) {
            Some(Origin::Lambda { param_count, result }) => {
                format!("a lambda of {param_count} that gives {result}")
            }
            _ => known.ty.to_string(),
        }
    }

    fn fits(&self, kind: Kind, known: Known, generics: &mut Generics) -> bool {
        let ty = known.ty;
        match kind {
            Kind::T | Kind::R => {
                let bound = &mut generics[usize::from(kind == Kind::R)];
                let agrees = bound.is_none_or(|bound| bound.is_compatible(ty));
                *bound = bound.filter(|bound| !bound.is_open()).or(Some(ty));
                agrees
            }
            Kind::Any => true,
            Kind::Bool | Kind::Num | Kind::Str | Kind::Object => {
                ty.is_compatible(result_type(kind, generics))
            }
            Kind::Maybe(&kind) => self.fits(kind, known, generics),
            Kind::Array(&kind) => {
                ty.item().is_some_and(|item| self.fits(kind, item.into(), generics))
            }
            Kind::OneOf(kinds) => kinds.iter().any(|&kind| self.fits(kind, known, generics)),
            Kind::Lambda(count, &kind) => match known.origin.map(|origin| &self.origins[origin]) {
                Some(&Origin::Lambda { param_count, result }) => {
                    param_count == count && self.fits(kind, result.into(), generics)
                }
                _ => ty.may_be(Base::Lambda),
            },
        }
    }
}

fn result_type(kind: Kind, generics: &Generics) -> Type {
    match kind {
        Kind::T | Kind::R => generics[usize::from(kind == Kind::R)].unwrap_or(Base::Unknown.into()),
        Kind::Maybe(&kind) => result_type(kind, generics),
        Kind::Array(&kind) => result_type(kind, generics).array(),
        Kind::Bool => Base::Bool.into(),
        Kind::Num => Base::Number.into(),
        Kind::Str => Base::String.into(),
        Kind::Object => Base::Object.into(),
        Kind::Any | Kind::Lambda(..) | Kind::OneOf(_) => Base::Any.into(),
    }
}
