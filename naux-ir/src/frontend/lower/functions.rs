//! Lowers functions, their parameters, and types.

use std::mem;

use super::instructions::whole;
use super::{Lowerer, Unit, function_variable, made_up};
use crate::frontend::ast::{
    Block, Expr, FunctionDef, Parameter, StatementKind, TypeDecl, Word, arity,
};
use crate::frontend::scope::method_name;
use crate::{Function, IrInstr, Name, Pos};

/// How many bytes of a function's name start the names of the functions in it. Without a bound,
/// many small functions in one with a huge name would take quadratic space.
const MAX_NAME_PREFIX: usize = 120;

/// The parameter after a variadic function's own.
const ARGUMENT_COUNT: &str = "argc";

/// A function whose code is being emitted: its index, and the one that was being lowered before.
pub(super) struct Open(usize, Box<Unit>);

impl<'a> Lowerer<'a, '_> {
    pub(super) fn open(&mut self, name: Name, params: Vec<Name>) -> Open {
        self.functions.push(Function { name: name.clone(), params, ..Function::default() });
        let enclosing = mem::replace(&mut self.unit, Unit { name, ..Unit::default() });
        Open(self.functions.len() - 1, Box::new(enclosing))
    }

    /// `end` is the place of the final `Return`.
    pub(super) fn close(&mut self, Open(index, enclosing): Open, end: Pos) {
        let code = mem::replace(&mut self.unit, *enclosing).code;
        // An analysis needs no code, and is quicker if the next function reuses the memory.
        if !self.resolver.is_analysis() {
            code.finish(end, &mut self.functions[index]);
        }
    }

    /// Opens the function at `whole` and its scope, and emits all that comes before its body.
    fn open_with_scope(
        &mut self,
        name: Name,
        whole: Pos,
        params: &'a [Parameter],
        body: &'a Block,
    ) -> Open {
        let held = self.resolver.enter(whole, params, body, self.module);
        let name_of =
            |(index, parameter): (usize, &Parameter)| match parameter.pattern.as_variable() {
                Some(variable) => self.resolver.variable_name(&variable.name),
                None => made_up(format_args!("argument{index}")),
            };
        let mut names: Vec<Name> = params.iter().enumerate().map(name_of).collect();
        let variadic = Some(arity(params)).filter(|arity| arity.max != Some(arity.min));
        names.extend(variadic.map(|_| made_up(ARGUMENT_COUNT)));
        let open = self.open(name, names);
        self.functions[open.0].variadic = variadic;
        for Word { name, pos } in held {
            let full_name = self.inner_name(Some(name));
            self.emit_all(
                [
                    IrInstr::MakeClosure(full_name.clone()),
                    IrInstr::StoreVar(function_variable(name)),
                ],
                *pos,
            );
            self.unit.nested.insert(name.clone(), full_name);
        }
        for (index, parameter) in params.iter().enumerate() {
            self.parameter(parameter, index, self.functions[open.0].params[index].clone());
            self.resolver.bind(parameter);
        }
        open
    }

    fn parameter(
        &mut self,
        Parameter { pattern, default, .. }: &'a Parameter,
        index: usize,
        name: Name,
    ) {
        let pos = pattern.pos;
        if let Some(default) = default {
            let given = self.label();
            self.emit_all(
                [IrInstr::LoadVar(made_up(ARGUMENT_COUNT)), whole(index), IrInstr::Gt],
                pos,
            );
            self.jump(IrInstr::JumpIfTrue, given, pos);
            self.consume(default, IrInstr::StoreVar(name.clone()), pos);
            self.place(given);
        }
        if pattern.as_variable().is_none() {
            self.emit(IrInstr::LoadVar(name), pos);
            self.assign(pattern);
        }
    }

    /// A name for a function in the current one, unique in the program.
    pub(super) fn inner_name(&mut self, own: Option<&str>) -> Name {
        let outer = &self.unit.name[..self.unit.name.floor_char_boundary(MAX_NAME_PREFIX)];
        let wanted = format!("{outer}.{}", own.unwrap_or("<fn>"));
        let uses = self.name_uses.entry(wanted.as_str().into()).or_default();
        *uses += 1;
        match (*uses, own) {
            (1, _) => wanted.into(),
            (number, None) => format!("{outer}.<fn{number}>").into(),
            (number, Some(_)) => format!("{wanted}<{number}>").into(),
        }
    }

    pub(super) fn definition(&mut self, function: &'a FunctionDef, whole: Pos) {
        let own = function.name.as_ref().map(|word| word.name.clone()).unwrap_or_default();
        let name =
            self.unit.nested.get(&own).cloned().unwrap_or_else(|| self.resolver.own_name(&own));
        self.function(name, function, whole);
    }

    pub(super) fn function_value(&mut self, function: &'a FunctionDef, whole: Pos) {
        let name = self.inner_name(None);
        self.function(name.clone(), function, whole);
        self.emit(IrInstr::MakeClosure(name), whole);
    }

    fn function(&mut self, name: Name, function: &'a FunctionDef, whole: Pos) {
        let open = self.open_with_scope(name, whole, &function.params, &function.body);
        if function.is_generator {
            self.generator(function, whole);
        } else {
            self.statements(&function.body);
        }
        self.resolver.leave();
        self.close(open, function.end);
    }

    pub(super) fn lambda(&mut self, params: &'a [Parameter], body: &'a Expr, pos: Pos) {
        static NO_STATEMENTS: Block = Block::new();
        let name = self.inner_name(None);
        let open = self.open_with_scope(name.clone(), pos, params, &NO_STATEMENTS);
        self.expression(body);
        self.resolver.leave();
        self.close(open, body.pos);
        self.emit(IrInstr::MakeClosure(name), pos);
    }

    pub(super) fn type_declaration(&mut self, TypeDecl { name, body, .. }: &'a TypeDecl, pos: Pos) {
        let name = name.as_ref().map(|word| self.resolver.own_name(&word.name)).unwrap_or_default();
        let fields = Name::from("fields");
        let constructor = self.open(name.clone(), vec![fields.clone()]);
        self.emit_all([IrInstr::LoadVar(fields), IrInstr::MakeInstance(name.clone())], pos);
        self.close(constructor, pos);
        for statement in body {
            match &statement.kind {
                StatementKind::Function(method) => {
                    let own = method.name.as_ref().map_or("", |word| &word.name);
                    self.function(
                        method_name(&name, own),
                        method,
                        Pos { span: statement.span, ..statement.pos },
                    );
                }
                StatementKind::Error(names) => self.each_value(names),
                _ => {}
            }
        }
    }

    /// Reads a top-level variable, although a variable of the current function has its name.
    pub(super) fn read_hidden(&mut self, variable: Name, pos: Pos) {
        let reader = made_up(&variable);
        if self.readers.insert(reader.clone()) {
            let open = self.open(reader.clone(), Vec::new());
            self.emit(IrInstr::LoadVar(variable), pos);
            self.close(open, pos);
        }
        self.emit(IrInstr::CallFn(reader, 0), pos);
    }
}
