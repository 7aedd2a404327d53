//! Globals and top-level constants. Each is checked after those that its value names.

use std::collections::BTreeSet;

use naux_ir::Name;
use rustc_hash::FxHashMap;

use super::Checker;
use super::names::Meaning;
use crate::syntax::ast::{Binding, Declaration, Word};
use crate::tree::{Expr, Kind, Role, Variable, VariableId};

/// A global that is yet to be checked.
pub(super) struct Pending<'a> {
    pub module: usize,
    pub declaration: &'a Declaration,
    pub binding: &'a Binding,
    pub mentions: &'a [Vec<Word>],
}

#[derive(Default)]
pub(super) struct Globals {
    /// The variables, with their initial values.
    pub values: Vec<(VariableId, Expr)>,
    /// By module and name, the position of each among all in the source.
    positions: FxHashMap<(usize, Name), usize>,
}

impl Globals {
    /// Where the source declares it, whether or not it has been checked.
    pub fn position(&self, module: usize, name: &Word) -> Option<usize> {
        self.positions.get(&(module, name.text.clone())).copied()
    }
}

impl Checker<'_> {
    /// A topological sort that keeps the source's order where it can. In a cycle the first goes
    /// first, and fails at the name that has no value yet.
    pub(super) fn define_globals(&mut self, pending: &[Pending]) {
        for (position, global) in pending.iter().enumerate() {
            let key = (global.module, global.declaration.name.text.clone());
            self.globals.positions.entry(key).or_insert(position);
        }
        let mut awaited = vec![0_usize; pending.len()];
        let mut dependents = vec![Vec::new(); pending.len()];
        for (position, global) in pending.iter().enumerate() {
            for needed in global.mentions.iter().filter_map(|path| self.named(global.module, path))
            {
                dependents[needed].push(position);
                awaited[position] += 1;
            }
        }
        let (mut ready, mut blocked): (BTreeSet<_>, BTreeSet<_>) =
            (0..pending.len()).partition(|&position| awaited[position] == 0);
        while let Some(next) = ready.pop_first().or_else(|| blocked.pop_first()) {
            self.define_global(&pending[next]);
            for &dependent in &dependents[next] {
                awaited[dependent] -= 1;
                if awaited[dependent] == 0 && blocked.remove(&dependent) {
                    ready.insert(dependent);
                }
            }
        }
    }

    /// The position of the global with which a path starts.
    fn named(&self, module: usize, path: &[Word]) -> Option<usize> {
        match (self.namespaces[module].imports.get(&path[0].text), path.get(1)) {
            (Some(import), Some(name)) => self.globals.position(import.item.ok()?, name),
            _ => self.globals.position(module, &path[0]),
        }
    }

    fn define_global(&mut self, &Pending { module, declaration, binding, .. }: &Pending) {
        self.module = module;
        let ty = binding.ty.as_ref().map(|ty| self.value_type(ty)).transpose();
        let value = ty.clone().and_then(|ty| {
            let value = self.expr(&binding.value, ty.as_ref())?;
            let capacity =
                if let Kind::NewArena(capacity) = &value.kind { capacity } else { &value };
            if !is_constant(capacity) {
                return self.fail(value.pos, "S057", "a global's initial value must be a constant");
            }
            self.initial_value(binding, ty.as_ref(), value)
        });
        // In the name of a slot, a dot stands before a field.
        let prefix = self.namespace().prefix.replace('.', "$");
        let name = format!("${prefix}{}", declaration.name.text).into();
        let meaning = ty.and_then(|ty| match ty {
            Some(ty) => {
                let is_mutable = binding.is_mutable;
                let global =
                    Variable { name, ty, is_mutable, role: Role::Global, is_referenced: false };
                Ok(Meaning::Variable(self.add_variable(global)))
            }
            None => value.clone().map(Meaning::Constant),
        });
        self.enter(declaration, meaning.clone(), |names| &mut names.globals, "S001");
        if let (Ok(Meaning::Variable(id)), Ok(value)) = (meaning, value) {
            self.globals.values.push((id, value));
        }
    }

    /// A global that holds the constant, which so gets an address.
    pub(super) fn global_for(&mut self, constant: Expr) -> Expr {
        let (name, pos) = (format!("$%constant{}", self.variables.len()).into(), constant.pos);
        let ty = constant.ty.clone();
        let id = self.add_variable(Variable {
            name,
            ty,
            is_mutable: false,
            role: Role::Global,
            is_referenced: true,
        });
        self.globals.values.push((id, constant));
        self.variable_expr(id, pos)
    }
}

fn is_constant(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Prefix(_, operand) | Kind::Cast(operand) => is_constant(operand),
        Kind::Chain(first, steps) => {
            is_constant(first) && steps.iter().all(|(.., next)| is_constant(next))
        }
        Kind::Logic { operands: parts, .. } | Kind::Array(parts) => parts.iter().all(is_constant),
        Kind::Record(fields) => fields.iter().all(|(_, value)| is_constant(value)),
        Kind::Variant(_, payload) => payload.as_deref().is_none_or(is_constant),
        _ => expr.is_literal(),
    }
}
