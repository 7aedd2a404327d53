//! What the statements of one scope declare. All of it holds from the scope's start.

use super::ast::{
    FunctionDef, Import, ImportedNames, LoopHead, Module, Parameter, Pattern, Statement,
    StatementKind, Target, TypeDecl, Word,
};
use super::symbols::Role;
use crate::Span;

/// Each list is in source order, with a file that shares the top level at its `import`.
#[derive(Default)]
pub(super) struct Declarations<'a> {
    pub assigned: Vec<(&'a Word, Role)>,
    pub outer: Vec<&'a Word>,
    pub functions: Vec<DeclaredFunction<'a>>,
    pub types: Vec<(&'a Word, &'a TypeDecl)>,
    /// Those with `as` or `for`.
    pub imports: Vec<&'a Import>,
}

/// A `~ fn` that has a name.
pub(super) struct DeclaredFunction<'a> {
    pub name: &'a Word,
    pub params: &'a [Parameter],
    pub span: Span,
}

impl<'a> DeclaredFunction<'a> {
    pub fn of(statement: &'a Statement) -> Option<Self> {
        let StatementKind::Function(function) = &statement.kind else { return None };
        let FunctionDef { name, params, .. } = &**function;
        Some(Self { name: name.as_ref()?, params, span: statement.span })
    }
}

impl<'a> Declarations<'a> {
    /// Adds those of `block`, which is part of `module`.
    pub fn collect(&mut self, block: &'a [Statement], module: &'a Module, modules: &'a [Module]) {
        use StatementKind::*;
        for statement in block {
            match &statement.kind {
                Assign(assignment) => {
                    if let Target::Variable(variable) = &assignment.target {
                        let is_update = assignment.update.is_some();
                        let role = if is_update { Role::Update } else { Role::Write };
                        self.assigned.push((variable, role));
                    }
                }
                Destructure(pattern, _) => self.write([&**pattern]),
                Action(action) => self.write(&action.reply),
                Yield(_, reply) => self.write(reply.as_deref()),
                Loop(head, _) => {
                    if let LoopHead::Each { key, value, .. } | LoopHead::Range { key, value, .. } =
                        &**head
                    {
                        self.write(key.iter().chain([value]));
                    }
                }
                Match { cases, otherwise, .. } => {
                    for case in cases {
                        self.write(&case.patterns);
                        self.collect(&case.body, module, modules);
                    }
                    self.collect(otherwise, module, modules);
                    continue;
                }
                Try { body, catch, finally } => {
                    self.collect(body, module, modules);
                    self.write(catch.iter().flat_map(|catch| &catch.caught));
                    let later = catch.iter().map(|catch| &catch.body).chain(finally);
                    later.for_each(|block| self.collect(block, module, modules));
                    continue;
                }
                Function(_) => self.functions.extend(DeclaredFunction::of(statement)),
                Type(declared) => {
                    self.types.extend(declared.name.as_ref().map(|name| (name, &**declared)))
                }
                Outer(names) => self.outer.extend(names),
                Import(index) => match &module.imports[*index] {
                    import if !matches!(import.names, ImportedNames::Shared) => {
                        self.imports.push(import)
                    }
                    import if let Some(file) = import.module.and_then(|file| modules.get(file)) => {
                        self.collect(&file.body, file, modules)
                    }
                    _ => {}
                },
                If { .. }
                | Rite(_)
                | Evaluate(_)
                | Return(_)
                | Throw(_)
                | Rethrow
                | Break
                | Continue
                | Error(_) => {}
            }
            for block in statement.blocks() {
                self.collect(block, module, modules);
            }
        }
    }

    fn write(&mut self, patterns: impl IntoIterator<Item = &'a Pattern>) {
        for pattern in patterns {
            pattern.for_each_variable(&mut |variable| self.assigned.push((variable, Role::Write)));
        }
    }
}
