//! The top level: first all types and signatures, then the globals, then the bodies.

use naux_ir::Pos;
use rustc_hash::FxHashSet;

use super::globals::Pending;
use super::names::{Entries, Entry, Namespace, quoted};
use super::{Checker, Usage, all};
use crate::diagnostics::Checked;
use crate::natives::Native;
use crate::syntax::ast::{self, Declaration, DeclarationKind, Mode, Parameter, TypeName};
use crate::tree::{Function, FunctionId, Role};
use crate::types::Type;

pub(super) struct Signature<'a> {
    pub module: usize,
    pub name: &'a ast::Word,
    pub parameters: Vec<(Mode, Type)>,
    pub result: Type,
    written: &'a [Parameter],
    body: &'a ast::Block,
}

impl<'a> Checker<'a> {
    pub(super) fn declare_module(&mut self, module: usize, globals: &mut Vec<Pending<'a>>) {
        if std::mem::replace(&mut self.namespaces[module].is_declared, true) {
            return;
        }
        for declaration in &self.modules[module].declarations {
            self.module = module;
            let name = &declaration.name;
            match &declaration.kind {
                DeclarationKind::Import { module: imported, .. } => {
                    self.enter(declaration, Ok(*imported), |names| &mut names.imports, "S101");
                    self.declare_module(*imported, globals);
                }
                DeclarationKind::Record(kind, fields) => {
                    let ty = self.record_type(name, *kind, fields);
                    self.enter(declaration, ty, |names| &mut names.types, "S070");
                }
                DeclarationKind::Enum(variants) => {
                    let ty = self.enum_type(name, variants);
                    self.enter(declaration, ty, |names| &mut names.types, "S070");
                }
                DeclarationKind::Function { parameters, result, body: None } => {
                    let native = self.native(name, parameters, result);
                    self.enter(declaration, native, |names| &mut names.natives, "S008");
                }
                DeclarationKind::Function { parameters: written, result, body: Some(body) } => {
                    let id = self.signature(written, result).map(|(parameters, result)| {
                        self.signatures.push(Signature {
                            module,
                            name,
                            parameters,
                            result,
                            written,
                            body,
                        });
                        self.signatures.len() - 1
                    });
                    self.enter(declaration, id, |names| &mut names.functions, "S008");
                }
                DeclarationKind::Global(binding, mentions) => {
                    globals.push(Pending { module, declaration, binding, mentions });
                }
            }
        }
    }

    /// Adds a top-level name. A second one of its sort is the error `code`.
    pub(super) fn enter<T>(
        &mut self,
        Declaration { is_public, name, .. }: &Declaration,
        item: Checked<T>,
        entries: fn(&mut Namespace) -> &mut Entries<T>,
        code: &'static str,
    ) {
        if entries(self.namespace()).contains_key(&name.text) {
            self.twice(name, code);
        } else {
            let entry = Entry { item, is_public: *is_public, pos: name.pos };
            entries(self.namespace()).insert(name.text.clone(), entry);
        }
    }

    fn signature(
        &mut self,
        parameters: &[Parameter],
        result: &TypeName,
    ) -> Checked<(Vec<(Mode, Type)>, Type)> {
        let mut seen = FxHashSet::default();
        let parameters = all(parameters.iter().map(|Parameter { mode, name, ty }| {
            if !seen.insert(&name.text) {
                return Err(self.twice(name, "S011"));
            }
            let ty = self.member_type(ty)?;
            let code = match mode {
                Mode::Value if ty.is_slice() => "S049",
                Mode::Value if !ty.is_copyable() => "S044",
                _ => return Ok((*mode, ty)),
            };
            self.fail(
                name.pos,
                code,
                format!("a parameter of type `{ty}` needs `ref` or `mut ref`"),
            )
        }));
        let result = self.result_type(result);
        Ok((parameters?, result?))
    }

    fn native(
        &mut self,
        name: &ast::Word,
        parameters: &[Parameter],
        result: &TypeName,
    ) -> Checked<&'static Native> {
        let Some(native) = Native::find(&name.text, self.modules[self.module].is_library) else {
            return self.fail(
                name.pos,
                "S086",
                format!("there is no native function {}", quoted(name)),
            );
        };
        let written =
            all(parameters.iter().map(|each| Ok((each.mode, self.member_type(&each.ty)?))))?;
        if written != native.parameters() || self.result_type(result)? != native.result() {
            return self.fail(name.pos, "S090", format!("this must be `{}`", native.declaration()));
        }
        Ok(native)
    }

    pub(super) fn function(&mut self, id: FunctionId) -> Checked<Function> {
        let Signature { module, name, written, body, ref result, .. } = self.signatures[id];
        let result = result.clone();
        (self.module, self.function) = (module, Some(id));
        let (parameters, block) = self.in_scope(|this| {
            let typed = written.iter().zip(this.signatures[id].parameters.clone());
            let parameters = all(typed.map(|(parameter, (mode, ty))| {
                let is_reference = mode != Mode::Value && !ty.is_slice();
                let variable = this.declare(&parameter.name, Ok(ty), mode == Mode::MutRef)?;
                this.variables[variable].role =
                    if is_reference { Role::Reference } else { Role::Local };
                Ok(variable)
            }));
            this.lifetimes.begin_function(parameters.as_deref().unwrap_or_default());
            let usage =
                if result == Type::Void { Usage::Dropped } else { Usage::Value(Some(&result)) };
            (parameters, this.statements(body, usage))
        });
        let mut block = block?;
        if let Some(value) = block.value.take() {
            block.value = Some(self.result(id, *value)?.into());
        } else if result != Type::Void && !block.diverges {
            let message = format!("{} can end here without its `{result}`", quoted(name));
            return self.fail(body.end, "S015", message);
        }
        Ok(Function {
            name: format!("{}{}", self.namespace().prefix, name.text).into(),
            parameters: parameters?,
            result,
            body: block,
            is_library: self.modules[module].is_library,
            pos: name.pos,
        })
    }

    pub(super) fn main(&mut self) -> Checked<FunctionId> {
        let Some(&Entry { item, pos, .. }) = self.namespaces[0].functions.get("main") else {
            return self.fail(Pos::point(0, 1, 1), "S009", "there is no `func main(): void`");
        };
        let main = &self.signatures[item?];
        if !main.parameters.is_empty() || main.result != Type::Void {
            return self.fail(pos, "S010", "this must be `func main(): void`");
        }
        item
    }
}
