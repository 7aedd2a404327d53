//! The three passes over the NIR of a ruleset, in which each slot is written once, before it is read.
//!
//! So one walk in order reaches the fixed point of folding and propagation. Folding calls the
//! library's own functions.

use std::collections::{BTreeSet, HashMap, HashSet};

use naux::{Engine, EngineKind};
use naux_ext::{Fault, Runtime, Value};
use naux_ir::{Error, ErrorKind, Pos, SourceFile};
use serde_json::Value as Json;

use super::{Action, INPUT, Nir, Node, Op, Operator, Rule, Slot, Step, Visit};
use crate::Dialect;
use crate::language::runtime_of;
use crate::library::Function;
use crate::values::from_json::Reader;
use crate::values::to_json::Copier;

/// What is larger is computed at run time, so that constants cannot blow a program up.
const FOLDING_MEMORY: u64 = 16 << 20;
const LARGEST_PROPAGATED: usize = 2048;
/// Folded values nest at most this deep, which keeps the NIR that is written readable.
const DEEPEST_FOLDED: usize = 64;

pub(crate) fn optimize(nir: &mut Nir, files: &[SourceFile]) -> Result<(), Error> {
    let engine = Engine::builder().kind(EngineKind::Vm).max_memory(FOLDING_MEMORY).build();
    let runtime = runtime_of(&engine);
    let mut emitted = BTreeSet::new();
    for rule in nir.rules.values_mut() {
        let mut folder = Folder { runtime, dialect: nir.dialect, constants: HashMap::new() };
        folder
            .ops(&mut rule.ops, true)
            .map_err(|(fault, pos)| fault.into_error(runtime.heap()).at(pos.place(files)))?;
        mark_dead_ops(rule);
        remove_dead_ops(&mut rule.ops);
        remap(rule);
        emitted.extend(rule.ops.iter().filter_map(|op| match &op.action {
            Action::Emit { signal, .. } => Some(signal.clone()),
            Action::Compute { .. } => None,
        }));
    }
    nir.signals.retain(|name, _| emitted.contains(name));
    Ok(())
}

struct Folder<'a> {
    runtime: &'a Runtime,
    dialect: Dialect,
    constants: HashMap<Slot, Json>,
}

type Folded = Result<(), (Fault, Pos)>;

impl Folder<'_> {
    /// A failure is an error only where it `is_certain` to be reached.
    fn ops(&mut self, ops: &mut [Op], is_certain: bool) -> Folded {
        for Op { action, pos, .. } in ops {
            let certain_count = match action {
                _ if !is_certain => 0,
                Action::Compute { operator: Operator::Select, .. }
                | Action::Emit { when: Some(_), .. } => 1,
                _ => usize::MAX,
            };
            for (index, node) in action.nodes_mut().enumerate() {
                self.node(node, index < certain_count, *pos)?;
            }
            let Action::Compute { operator, args, out } = action else { continue };
            if *operator != Operator::Copy
                && let Some(result) =
                    self.call(operator.function(self.dialect), args, is_certain, *pos)?
            {
                (*operator, *args) = (Operator::Copy, vec![Node::Constant(result)]);
            }
            if let (Operator::Copy, [Node::Constant(json)]) = (*operator, &args[..])
                && json.to_string().len() <= LARGEST_PROPAGATED
            {
                self.constants.insert(*out, json.clone());
            }
        }
        Ok(())
    }

    fn node(&mut self, node: &mut Node, is_certain: bool, pos: Pos) -> Folded {
        // An object stops at its first undefined value.
        let are_parts_certain = is_certain && !matches!(node, Node::Object(_));
        node.children_mut()
            .into_iter()
            .try_for_each(|child| self.node(child, are_parts_certain, pos))?;
        let folded = match node {
            Node::Constant(_) => None,
            Node::Slot(slot) => self.constants.get(slot).cloned(),
            Node::Array(items) => items.iter().map(|item| constant(item).cloned()).collect(),
            Node::Object(entries) => {
                entries.iter().map(|(key, item)| Some((key, constant(item)?.clone()))).collect()
            }
            Node::Access(from, steps) => self.access(from, steps, is_certain, pos)?,
            Node::Call(function, args, pos) => self.call(function, args, is_certain, *pos)?,
            Node::Lambda(_, ops) => return self.ops(ops, false),
        };
        if let Some(json) = folded.filter(|json| !is_deeper(json, DEEPEST_FOLDED)) {
            *node = Node::Constant(json);
        }
        Ok(())
    }

    fn access(
        &self,
        from: &Node,
        steps: &[Step],
        is_certain: bool,
        pos: Pos,
    ) -> Result<Option<Json>, (Fault, Pos)> {
        let mut value = constant(from).cloned();
        for step in steps {
            let Some(holder) = value.map(Node::Constant) else { return Ok(None) };
            let (function, key) = match step {
                Step::Field(name) => ("field", Node::Constant(name.as_str().into())),
                Step::Index(index) => ("index", index.clone()),
            };
            value = self.call(
                Function::operator(function, self.dialect),
                &[holder, key],
                is_certain,
                pos,
            )?;
        }
        Ok(value)
    }

    /// The result, if the arguments are constants and it can be one.
    fn call(
        &self,
        function: &Function,
        args: &[Node],
        is_certain: bool,
        pos: Pos,
    ) -> Result<Option<Json>, (Fault, Pos)> {
        let args: Option<Vec<_>> = args.iter().map(constant).collect();
        let Some(args) = args.filter(|_| function.is_pure()) else { return Ok(None) };
        let read = |json| Reader::default().read_value(self.runtime.heap(), json);
        let Ok(mut args) = args
            .into_iter()
            .take(function.params.len())
            .map(read)
            .collect::<Result<Vec<Value>, _>>()
        else {
            return Ok(None);
        };
        match function.builtin.call(self.runtime, &mut args) {
            Ok(result) => {
                let mut copier = Copier::new(self.runtime);
                let json =
                    copier.copy(&result, 0).ok().filter(|json| !is_deeper(json, DEEPEST_FOLDED));
                Ok(json.filter(|_| {
                    !copier.has_met_undefined && copier.bytes <= 16 * LARGEST_PROPAGATED
                }))
            }
            Err(fault) if is_certain && fault.kind() != ErrorKind::Limit => Err((fault, pos)),
            Err(_) => Ok(None),
        }
    }
}

fn constant(node: &Node) -> Option<&Json> {
    match node {
        Node::Constant(json) => Some(json),
        _ => None,
    }
}

fn is_deeper(json: &Json, levels: usize) -> bool {
    let mut items = json
        .as_array()
        .into_iter()
        .flatten()
        .chain(json.as_object().into_iter().flat_map(|all| all.values()));
    items.any(|item| levels == 0 || is_deeper(item, levels - 1))
}

/// Marks the ops on which no output or signal depends, and leaves them in place.
pub(crate) fn mark_dead_ops(rule: &mut Rule) {
    mark_dead(&mut rule.ops, &mut rule.outputs.values().copied().collect());
}

fn mark_dead(ops: &mut [Op], needed: &mut HashSet<Slot>) {
    for op in ops.iter_mut().rev() {
        op.is_dead = op.out().is_some_and(|out| !needed.contains(&out));
        if !op.is_dead {
            op.action.nodes_mut().for_each(|node| mark_needed(node, needed));
        }
    }
}

fn mark_needed(node: &mut Node, needed: &mut HashSet<Slot>) {
    match node {
        Node::Slot(slot) => _ = needed.insert(*slot),
        Node::Lambda(_, ops) => {
            needed.extend(ops.last().and_then(Op::out));
            mark_dead(ops, needed);
        }
        _ => node.children_mut().into_iter().for_each(|child| mark_needed(child, needed)),
    }
}

fn remove_dead_ops(ops: &mut Vec<Op>) {
    fn within(node: &mut Node) {
        match node {
            Node::Lambda(_, ops) => remove_dead_ops(ops),
            _ => node.children_mut().into_iter().for_each(within),
        }
    }
    ops.retain(|op| !op.is_dead);
    ops.iter_mut().flat_map(|op| op.action.nodes_mut()).for_each(within);
}

/// Numbers the slots in the order in which they come up.
fn remap(rule: &mut Rule) {
    let mut numbers = HashMap::from([(INPUT, INPUT)]);
    let mut renumber = |slot: &mut Slot| {
        let next = numbers.len();
        *slot = *numbers.entry(*slot).or_insert(next);
    };
    for op in &mut rule.ops {
        op.walk(&mut |visit| {
            if let Visit::Read(slot) | Visit::Write(slot) = visit {
                renumber(slot);
            }
        });
    }
    rule.outputs.values_mut().for_each(renumber);
    rule.slot_count = numbers.len();
}
