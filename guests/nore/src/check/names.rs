//! What names mean: in scopes, in the file and behind an import.

use std::path::Path;

use naux_ir::suggest::{did_you_mean, excerpt};
use naux_ir::{Name, Pos, SourceFile};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use crate::diagnostics::{Checked, Reported};
use crate::natives::Native;
use crate::syntax::ast::{self, ExprKind, Word};
use crate::tree::{Expr, FunctionId, Kind, Role, Variable, VariableId};
use crate::types::{Enum, Type};

#[derive(Clone)]
pub(super) enum Meaning {
    Variable(VariableId),
    /// Of a `val` without a type.
    Constant(Expr),
}

pub(super) struct Entry<T> {
    pub item: Checked<T>,
    pub is_public: bool,
    pub pos: Pos,
}

pub(super) type Entries<T> = FxHashMap<Name, Entry<T>>;

/// The top-level names of one file.
#[derive(Default)]
pub(super) struct Namespace {
    /// What makes its names unique in the program; nothing for the main file.
    pub prefix: String,
    pub is_declared: bool,
    pub imports: Entries<usize>,
    pub types: Entries<Type>,
    pub globals: Entries<Meaning>,
    pub functions: Entries<FunctionId>,
    pub natives: Entries<&'static Native>,
}

impl Namespace {
    pub fn for_files(files: &[SourceFile]) -> Vec<Self> {
        let mut stems = FxHashSet::default();
        let namespace = |(index, file): (usize, &SourceFile)| {
            let stem = Path::new(&*file.name).file_stem().unwrap_or_default().to_string_lossy();
            let stem = stem.replace(['.', '$'], "_");
            let prefix = match index {
                0 => String::new(),
                _ if stems.insert(stem.clone()) => format!("{stem}."),
                _ => format!("{stem}${index}."),
            };
            Self { prefix, ..Self::default() }
        };
        files.iter().enumerate().map(namespace).collect()
    }
}

pub(super) fn system_enum() -> Type {
    Type::Enum(Enum::new("OS".into(), vec![("Linux".into(), None), ("MacOS".into(), None)]).into())
}

/// A name as a message quotes it.
pub(super) fn quoted(word: &Word) -> String {
    format!("`{}`", excerpt(&word.text))
}

/// Types and imports come before their uses.
fn is_in_force<T>(entry: &Entry<T>, at: Pos) -> bool {
    entry.pos.file != at.file || (entry.pos.line, entry.pos.column) < (at.line, at.column)
}

impl Checker<'_> {
    pub(super) fn namespace(&mut self) -> &mut Namespace {
        &mut self.namespaces[self.module]
    }

    /// Reports that there is no `what` of this name, with the likeliest of those that there are.
    pub(super) fn unknown<T>(
        &mut self,
        word: &Word,
        code: &'static str,
        what: &str,
        known: Vec<Name>,
    ) -> Checked<T> {
        let error =
            self.diagnostics.error(word.pos, code, format!("there is no {what} {}", quoted(word)));
        let help = did_you_mean("", &word.text, known.iter().map(|name| &**name));
        Err(self.diagnostics.add(help.into_iter().fold(error, naux::Error::with_help)))
    }

    pub(super) fn twice(&mut self, word: &Word, code: &'static str) -> Reported {
        self.diagnostics.report(word.pos, code, format!("{} is declared twice", quoted(word)))
    }

    /// The names that the current file can use of a module's.
    pub(super) fn offered<T>(
        &self,
        module: usize,
        entries: fn(&Namespace) -> &Entries<T>,
    ) -> Vec<Name> {
        let visible = entries(&self.namespaces[module])
            .iter()
            .filter(|(_, entry)| entry.is_public || module == self.module);
        visible.map(|(name, _)| name.clone()).collect()
    }

    /// A top-level name of a module. Another file's private one is the error `code`.
    pub(super) fn member<T: Clone>(
        &mut self,
        module: usize,
        word: &Word,
        entries: fn(&Namespace) -> &Entries<T>,
        code: &'static str,
    ) -> Option<Checked<T>> {
        let entry = entries(&self.namespaces[module]).get(&word.text)?;
        if entry.is_public || module == self.module {
            return Some(entry.item.clone());
        }
        let file = &self.diagnostics.files[module].name;
        Some(self.fail(word.pos, code, format!("{} is not `pub` in `{file}`", quoted(word))))
    }

    /// The module that a path leads to, and the rest of the path.
    pub(super) fn split_module<'p>(&mut self, path: &'p [Word]) -> Checked<(usize, &'p [Word])> {
        let import = self.namespaces[self.module].imports.get(&path[0].text);
        match import.filter(|_| path.len() > 1 && self.local(&path[0]).is_none()) {
            Some(import) if is_in_force(import, path[0].pos) => Ok((import.item?, &path[1..])),
            Some(_) => self.fail(
                path[0].pos,
                "S002",
                format!("{} is used before its import", quoted(&path[0])),
            ),
            None => Ok((self.module, path)),
        }
    }

    /// One that is declared later is the error `code`.
    pub(super) fn find_type(
        &mut self,
        module: usize,
        word: &Word,
        code: &'static str,
    ) -> Option<Checked<Type>> {
        match self.namespaces[module].types.get(&word.text) {
            Some(entry) if !is_in_force(entry, word.pos) => Some(self.fail(
                word.pos,
                code,
                format!("the type {} is used before it is declared", quoted(word)),
            )),
            None if &*word.text == "OS" && module == self.module => Some(Ok(self.system.clone())),
            _ => self.member(module, word, |names| &names.types, "S084"),
        }
    }

    /// What is no type is the error `code`.
    pub(super) fn type_at(&mut self, path: &[Word], code: &'static str) -> Checked<Type> {
        let (module, path) = self.split_module(path)?;
        let Some(found) = self.find_type(module, &path[0], code) else {
            return self.unknown(
                &path[0],
                code,
                "earlier type",
                self.offered(module, |names| &names.types),
            );
        };
        path[1..].iter().try_fold(found?, |outer, word| match &outer {
            Type::Record(table) if let (Some(row), "Row") = (&table.row, &*word.text) => {
                Ok(Type::Record(row.clone()))
            }
            _ => self.fail(word.pos, code, format!("`{outer}` has no type {}", quoted(word))),
        })
    }

    pub(super) fn local(&self, word: &Word) -> Option<Checked<Meaning>> {
        self.scopes.iter().rev().find_map(|scope| scope.get(&word.text)).cloned()
    }

    /// A variable or constant of a module, or for the current one of a scope.
    pub(super) fn find_value(&mut self, module: usize, word: &Word) -> Option<Checked<Meaning>> {
        let is_own = module == self.module;
        let found = self
            .local(word)
            .filter(|_| is_own)
            .or_else(|| self.member(module, word, |names| &names.globals, "S085"));
        let target = || {
            Expr::new(Kind::Int(cfg!(target_os = "macos").into()), self.system.clone(), word.pos)
        };
        found.or_else(|| {
            (is_own && &*word.text == "TARGET_OS").then(|| Ok(Meaning::Constant(target())))
        })
    }

    /// Whether an expression, which has passed its check, is the name of a constant.
    pub(super) fn names_constant(&mut self, expr: &ast::Expr) -> bool {
        let ExprKind::Path(path) = &expr.kind else { return false };
        let Ok((module, [name])) = self.split_module(path) else { return false };
        matches!(self.find_value(module, name), Some(Ok(Meaning::Constant(_))))
    }

    pub(super) fn unknown_value<T>(&mut self, module: usize, word: &Word) -> Checked<T> {
        let is_checked = self.namespaces[module].globals.contains_key(&word.text);
        if !is_checked && self.globals.position(module, word).is_some() {
            let message =
                format!("{} has no value, as globals name each other in a cycle", quoted(word));
            return self.fail(word.pos, "S057", message);
        }
        let mut known = self.offered(module, |names| &names.globals);
        if module == self.module {
            known.extend(self.scopes.iter().flat_map(|scope| scope.keys()).cloned());
        }
        self.unknown(word, "S002", "variable", known)
    }

    /// Gives a name its meaning in the innermost scope.
    pub(super) fn bind(&mut self, name: &Word, meaning: Checked<Meaning>) -> Checked<()> {
        let scope = self.scopes.last_mut().expect("a function's body has a scope");
        match scope.insert(name.text.clone(), meaning) {
            Some(_) => Err(self.twice(name, "S001")),
            None => Ok(()),
        }
    }

    pub(super) fn add_local(&mut self, name: Name, ty: Type, is_mutable: bool) -> VariableId {
        self.add_variable(Variable {
            name,
            ty,
            is_mutable,
            role: Role::Local,
            is_referenced: false,
        })
    }

    pub(super) fn declare(
        &mut self,
        name: &Word,
        ty: Checked<Type>,
        is_mutable: bool,
    ) -> Checked<VariableId> {
        let id = ty.map(|ty| self.add_local(name.text.clone(), ty, is_mutable));
        self.bind(name, id.map(Meaning::Variable)).and(id)
    }

    pub(super) fn in_scope<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        self.scopes.push(FxHashMap::default());
        let checked = check(self);
        self.scopes.pop();
        checked
    }
}
