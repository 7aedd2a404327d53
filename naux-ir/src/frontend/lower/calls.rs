//! Lowers calls of names, values and methods.

use super::expression::has_spread;
use super::generators::request;
use super::{Lowerer, Temporary, function_variable};
use crate::frontend::ast::{Expr, Path, Word};
use crate::frontend::scope::{Callee, Resolved};
use crate::frontend::support::{self, Request};
use crate::frontend::symbols::Role;
use crate::{IrInstr, Name, Pos, Type};

impl<'a> Lowerer<'a, '_> {
    /// Pushes a function. One that is unknown has been reported.
    pub(super) fn load_function(&mut self, function: Option<Resolved>, pos: Pos) {
        let instr =
            function.map_or(IrInstr::PushNull, |Resolved { callee, name, .. }| match callee {
                Callee::Nested => IrInstr::LoadVar(function_variable(&name)),
                Callee::Builtin => IrInstr::LoadBuiltin(name),
                Callee::TopLevel | Callee::Type | Callee::HostType => IrInstr::LoadFn(name),
            });
        self.emit(instr, pos);
    }

    pub(super) fn qualified(&mut self, path: &Path, arguments: Option<&'a [Expr]>, pos: Pos) {
        match (arguments, path.parts.last()) {
            _ if path.is_variable => {
                match self.resolver.qualified_variable(path).unwrap_or_default() {
                    (name, true) => self.read_hidden(name, pos),
                    (name, false) => self.emit(IrInstr::LoadVar(name), pos),
                }
            }
            (Some(arguments), Some(word)) => {
                let function = self.resolver.qualified_function(path, Role::Call);
                self.call_function(function, word, arguments, pos);
            }
            _ => {
                let function = self.resolver.qualified_function(path, Role::Read);
                self.load_function(function, pos);
            }
        }
    }

    pub(super) fn call(&mut self, callee: &Word, arguments: &'a [Expr], pos: Pos) {
        let function = self.resolver.callee(callee);
        self.call_function(function, callee, arguments, pos);
    }

    fn call_function(
        &mut self,
        function: Option<Resolved>,
        word: &Word,
        arguments: &'a [Expr],
        pos: Pos,
    ) {
        let (count, is_counted) = (arguments.len(), !has_spread(arguments));
        if let Some(function) = function.as_ref().filter(|_| is_counted) {
            self.resolver.check_count(function, &word.name, count, pos);
        }
        match function {
            Some(Resolved { callee, name, .. }) if is_counted && callee != Callee::Nested => {
                let is_test = callee == Callee::Builtin
                    && &*name == "assert"
                    && self.resolver.env.is_testing();
                match arguments {
                    [first, others @ ..] if is_test && self.noted_comparison(first) => {
                        self.each_value(others)
                    }
                    _ => self.each_value(arguments),
                }
                match callee {
                    Callee::Builtin => self.call_builtin(name, count, pos),
                    Callee::Type => self.emit(IrInstr::MakeInstance(name), pos),
                    _ => self.emit(IrInstr::CallFn(name, count), pos),
                }
            }
            other => {
                self.load_function(other, word.pos);
                self.call_value(0, arguments, pos);
            }
        }
    }

    /// A request to a generator is a plain call of its function, which takes no native stack.
    fn call_builtin(&mut self, name: Name, count: usize, pos: Pos) {
        let Some(wanted) = Request::made_by(&name) else {
            return self.emit(IrInstr::CallBuiltin(name, count), pos);
        };
        self.scoped(|this| {
            let reply = (count > 1).then(|| this.stash(pos));
            this.emit_all([IrInstr::CallBuiltin(support::RESUME.into(), 1), request(wanted)], pos);
            match reply {
                Some(reply) => this.get(&reply, pos),
                None => this.emit(IrInstr::PushNull, pos),
            }
            this.emit(IrInstr::CallValue(2), pos);
        });
    }

    /// Calls the value that lies under the first `pushed` arguments.
    pub(super) fn call_value(&mut self, pushed: usize, arguments: &'a [Expr], pos: Pos) {
        if has_spread(arguments) {
            self.list(pushed, arguments, pos);
            self.emit(IrInstr::CallBuiltin(support::APPLY.into(), 2), pos);
        } else {
            self.each_value(arguments);
            self.emit(IrInstr::CallValue(pushed + arguments.len()), pos);
        }
    }

    /// Calls a method of the value on the stack.
    pub(super) fn call_method(
        &mut self,
        Word { name, pos: at_name }: &Word,
        arguments: &'a [Expr],
        pos: Pos,
    ) {
        let fallback = self.resolver.use_function(name, *at_name, Role::Call);
        let is_builtin = |function: &Resolved| {
            function.callee == Callee::Builtin && function.arity.accepts(1 + arguments.len())
        };
        if fallback.as_ref().is_some_and(is_builtin) && !has_spread(arguments) {
            return self.scoped(|this| this.call_method_or_builtin(name, arguments, pos));
        }
        self.scoped(|this| {
            let (receiver, found) = (this.stash(pos), this.label());
            this.get(&receiver, pos);
            this.emit_all(
                [IrInstr::FindMethod(name.clone()), IrInstr::Dup, IrInstr::Is(Type::Null)],
                pos,
            );
            this.jump(IrInstr::JumpIfFalse, found, pos);
            this.emit(IrInstr::Pop, pos);
            if fallback.is_some() {
                this.load_function(fallback, pos);
            } else {
                this.get(&receiver, pos);
                this.emit(IrInstr::ConstText(name.to_string()), pos);
                this.raise(support::NO_METHOD, 2, pos);
            }
            this.place(found);
            this.get(&receiver, pos);
        });
        self.call_value(1, arguments, pos);
    }

    /// The builtin gets a call of its own, which the engines make as fast as `name(…)`.
    fn call_method_or_builtin(&mut self, name: &Name, arguments: &'a [Expr], pos: Pos) {
        let (count, builtin, end) = (1 + arguments.len(), self.label(), self.label());
        self.emit_all([IrInstr::Dup, IrInstr::FindMethod(name.clone())], pos);
        let method = self.stash(pos);
        self.each_value(arguments);
        self.get(&method, pos);
        self.jump(IrInstr::JumpIfFalse, builtin, pos);
        let values: Vec<Temporary> = (0..count).map(|_| self.stash(pos)).collect();
        [&method].into_iter().chain(values.iter().rev()).for_each(|value| self.get(value, pos));
        self.emit(IrInstr::CallValue(count), pos);
        self.jump(IrInstr::Jump, end, pos);
        self.place(builtin);
        self.call_builtin(name.clone(), count, pos);
        self.place(end);
    }
}
