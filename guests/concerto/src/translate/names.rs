//! What the names of a whole program stand for.

use std::collections::{BTreeMap, BTreeSet};

use naux_ir::Name;

use crate::library;
use crate::module::{Function, Module, Op};
use crate::values::Kind;

pub(super) struct Names<'a> {
    pub module: &'a Module,
    /// The globals that are read, with the kind of record that each starts as.
    pub first_values: BTreeMap<Name, Kind>,
    /// Those that a function reads past a local of the same name.
    pub shadowed_globals: BTreeSet<Name>,
    assigned: BTreeSet<&'a Name>,
    /// The functions that may be called with too few arguments.
    loosely_called: BTreeSet<&'a Name>,
}

pub(super) fn global_reader(name: &str) -> Name {
    format!("%global {name}").into()
}

impl<'a> Names<'a> {
    pub fn of(module: &'a Module) -> Self {
        let all = module.functions.values().flat_map(|function| &function.code);
        let assigned =
            all.filter_map(|op| if let Op::StoreGlobal(name) = op { Some(name) } else { None });
        let mut names = Self {
            module,
            first_values: BTreeMap::new(),
            shadowed_globals: BTreeSet::new(),
            assigned: assigned.collect(),
            loosely_called: module.initializers.iter().chain([&module.entry]).collect(),
        };
        for function in module.functions.values() {
            (0..function.code.len()).for_each(|index| names.note(function, index));
        }
        names
    }

    fn note(&mut self, function: &'a Function, index: usize) {
        let (name, count) = match &function.code[index..] {
            [Op::Call(Some(name), count), ..]
            | [Op::LoadLocal(name) | Op::LoadGlobal(name), Op::Call(None, count), ..] => {
                (name, *count)
            }
            [Op::LoadLocal(name) | Op::LoadGlobal(name), ..] => (name, 0),
            _ => return,
        };
        if self.module.functions.get(name).is_some_and(|callee| count < callee.params.len()) {
            self.loosely_called.insert(name);
        }
        let is_global = matches!(function.code[index], Op::LoadGlobal(_));
        if is_global && function.locals.contains(name) {
            self.shadowed_globals.insert(name.clone());
        }
        if !self.is_fixed(function, name) {
            self.loosely_called.insert(name);
        }
        let is_function = is_global || name.contains("::") || self.is_function(name);
        let kind = self.declared_kind(name).or(is_function.then_some(Kind::Function));
        self.first_values.extend(kind.map(|kind| (name.clone(), kind)));
    }

    fn is_function(&self, name: &str) -> bool {
        let module = self.module;
        module.functions.contains_key(name)
            || module.has_tool(name)
            || library::find(module, name).is_some()
    }

    fn declared_kind(&self, name: &str) -> Option<Kind> {
        let Module { agents, stores, ledgers, memories, pipelines, schemas, .. } = self.module;
        (agents.get(name).map(|agent| agent.kind))
            .or(stores.get(name).copied())
            .or(ledgers.contains(name).then_some(Kind::Ledger))
            .or(memories.contains_key(name).then_some(Kind::Memory))
            .or(pipelines.contains_key(name).then_some(Kind::Pipeline))
            .or(schemas.contains_key(name).then_some(Kind::Schema))
            .or((name == "None").then_some(Kind::None))
    }

    /// Whether `name` is always the function of that name, where `reader` reads it.
    pub fn is_fixed(&self, reader: &Function, name: &Name) -> bool {
        !reader.locals.contains(name)
            && !self.assigned.contains(name)
            && self.declared_kind(name).is_none()
    }

    /// Methods and stages are called by names that no instruction has.
    pub fn may_miss_arguments(&self, name: &Name) -> bool {
        self.loosely_called.contains(name) || !name.chars().all(|c| c.is_alphanumeric() || c == '_')
    }
}
