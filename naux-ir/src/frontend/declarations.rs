//! What the statements of one scope declare. All of it holds from the scope's start.

use super::ast::{Block, FunctionDef, LoopHead, Module, StatementKind, Target, Word};
use super::symbols::Role;
use crate::Span;

/// Each list is in source order, with an imported file at its `import`.
#[derive(Default)]
pub(super) struct Declarations<'a> {
    pub assigned: Vec<(&'a Word, Role)>,
    pub outer: Vec<&'a Word>,
    pub functions: Vec<DeclaredFunction<'a>>,
}

/// A `~ fn` that has a name.
pub(super) struct DeclaredFunction<'a> {
    pub name: &'a Word,
    pub params: &'a [Word],
    pub span: Span,
}

impl<'a> Declarations<'a> {
    /// Adds those of `block`, which is part of `module`.
    pub fn collect(&mut self, block: &'a Block, module: &'a Module, modules: &'a [Module]) {
        for statement in block {
            match &statement.kind {
                StatementKind::Assign(assignment) => {
                    if let Target::Variable(variable) = &assignment.target {
                        let is_update = assignment.update.is_some();
                        let role = if is_update { Role::Update } else { Role::Write };
                        self.assigned.push((variable, role));
                    }
                }
                StatementKind::Action(action) => self.write(&action.reply),
                StatementKind::If { arms, otherwise } => {
                    for body in arms.iter().map(|(_, body)| body).chain([otherwise]) {
                        self.collect(body, module, modules);
                    }
                }
                StatementKind::Loop(head, body) => {
                    if let LoopHead::Each { key, value, .. } | LoopHead::Range { key, value, .. } =
                        &**head
                    {
                        self.write(key.iter().chain([value]));
                    }
                    self.collect(body, module, modules);
                }
                StatementKind::Function(function) => {
                    if let FunctionDef { name: Some(name), params, .. } = &**function {
                        self.functions.push(DeclaredFunction {
                            name,
                            params,
                            span: statement.span,
                        });
                    }
                }
                StatementKind::Outer(names) => self.outer.extend(names),
                StatementKind::Try { body, caught, handler } => {
                    self.collect(body, module, modules);
                    self.write(caught);
                    self.collect(handler, module, modules);
                }
                StatementKind::Rite(body) => self.collect(body, module, modules),
                StatementKind::Import(index) => {
                    if let Some(imported) = module.imports[*index].module {
                        self.collect(&modules[imported].body, &modules[imported], modules);
                    }
                }
                StatementKind::Evaluate(_)
                | StatementKind::Return(_)
                | StatementKind::Throw(_)
                | StatementKind::Break
                | StatementKind::Continue
                | StatementKind::Error(_) => {}
            }
        }
    }

    fn write(&mut self, variables: impl IntoIterator<Item = &'a Word>) {
        self.assigned.extend(variables.into_iter().map(|variable| (variable, Role::Write)));
    }
}
