//! Constant propagation of one case through a rule, in both dialects at once.

use std::collections::HashMap;

use naux_ext::Runtime;
use naux_ir::Pos;

use super::cases::{Case, Path, Paths};
use super::facts::{Fact, Fails, apply};
use super::{Cause, Divergence};
use crate::Dialect;
use crate::library::Function;
use crate::nir::{Action, Node, Op, Operator, Rule, Slot, Step};

const DIALECTS: [Dialect; 2] = [Dialect::Pages, Dialect::Upstream];

#[derive(Default)]
pub(super) struct Outcome {
    /// Those that may change the decision.
    pub divergences: Vec<Divergence>,
    pub visits: usize,
}

/// A value in each of the [`DIALECTS`].
#[derive(Clone, Default)]
struct Pair {
    facts: [Fact; 2],
    /// Why the two may differ.
    divergence: Option<Divergence>,
}

impl Pair {
    fn same(fact: Fact) -> Self {
        Self { facts: [fact.clone(), fact], divergence: None }
    }

    /// It takes over a divergence of its `sources`, unless it is known to be the same in both.
    fn derived(facts: [Fact; 2], sources: &[Self]) -> Self {
        let is_same = facts[0] == facts[1] && facts[0] != Fact::Unknown;
        let divergence = sources.iter().find_map(|source| source.divergence).filter(|_| !is_same);
        Self { facts, divergence }
    }
}

pub(super) fn run(runtime: &Runtime, rule: &Rule, paths: &Paths, case: &Case) -> Outcome {
    let (slots, pos, outcome) = Default::default();
    let mut pass = Propagation { runtime, paths, case, slots, pos, is_reached: true, outcome };
    pass.ops(&rule.ops);
    let outputs = rule.outputs.values().filter_map(|slot| pass.slots.get(slot)?.divergence);
    pass.outcome.divergences.extend(outputs);
    pass.outcome
}

struct Propagation<'a> {
    runtime: &'a Runtime,
    paths: &'a Paths,
    case: &'a Case,
    slots: HashMap<Slot, Pair>,
    /// That of the current op.
    pos: Pos,
    /// Whether the current node is known to run in this case.
    is_reached: bool,
    outcome: Outcome,
}

impl Propagation<'_> {
    fn ops(&mut self, ops: &[Op]) {
        let outer = self.pos;
        self.outcome.visits += ops.len();
        for op in ops.iter().filter(|op| !op.is_dead) {
            self.pos = op.pos;
            match &op.action {
                Action::Compute { operator, args, out } => {
                    let result = self.operator(*operator, args);
                    self.slots.insert(*out, result);
                }
                Action::Emit { args, when, .. } => self.emit(args, when.as_ref()),
            }
        }
        self.pos = outer;
    }

    fn emit(&mut self, args: &[Node], when: Option<&Node>) {
        let when = when.map_or(Pair::same(Fact::Known(true.into())), |when| self.node(when));
        let may_fire = |fact: &Fact| *fact == Fact::Unknown || fact.as_bool() == Some(true);
        if when.facts.iter().any(may_fire) {
            let fires = when.facts[0].as_bool() == Some(true);
            let args: Vec<_> = args.iter().map(|arg| self.branch(arg, fires)).collect();
            let parts = args.iter().chain([&when]);
            self.outcome.divergences.extend(parts.filter_map(|part| part.divergence));
        }
    }

    fn operator(&mut self, operator: Operator, args: &[Node]) -> Pair {
        if let [condition, yes, no] = args {
            return self.select(condition, [yes, no]);
        }
        let args: Vec<_> = args.iter().map(|arg| self.node(arg)).collect();
        if operator == Operator::Copy {
            return args[0].clone();
        }
        let mut result = self.call(DIALECTS.map(|dialect| operator.function(dialect)), &args);
        let cause = match operator {
            Operator::And => Cause::And,
            Operator::Or => Cause::Or,
            _ => return result,
        };
        if result.facts[0] == Fact::Undefined && result.facts[1].as_bool().is_some() {
            result.divergence.get_or_insert(Divergence { pos: self.pos, cause });
        }
        result
    }

    fn select(&mut self, condition: &Node, [yes, no]: [&Node; 2]) -> Pair {
        let condition = self.node(condition);
        let choices = [0, 1].map(|dialect| condition.facts[dialect].as_bool());
        let yes = self.branch(yes, choices[0] == Some(true));
        let no = self.branch(no, choices[0] == Some(false));
        match choices {
            [Some(true), Some(true)] => yes,
            [Some(false), Some(false)] => no,
            _ => {
                let facts = [0, 1].map(|dialect| match choices[dialect] {
                    Some(choice) => if choice { &yes } else { &no }.facts[dialect].clone(),
                    None if condition.facts[dialect] == Fact::Unknown => Fact::Unknown,
                    None => Fact::Undefined,
                });
                Pair::derived(facts, &[condition, yes, no])
            }
        }
    }

    fn branch(&mut self, node: &Node, is_taken: bool) -> Pair {
        let outer = self.is_reached;
        self.is_reached &= is_taken;
        let value = self.node(node);
        self.is_reached = outer;
        value
    }

    fn supposed(&self, path: Option<Path>) -> Option<Pair> {
        (path == Some(self.case.path)).then(|| Pair::same(self.case.value.clone()))
    }

    fn node(&mut self, node: &Node) -> Pair {
        self.outcome.visits += 1;
        if let Some(supposed) = self.supposed(self.paths.of_node(node)) {
            return supposed;
        }
        match node {
            Node::Slot(slot) => self.slots.get(slot).cloned().unwrap_or_default(),
            Node::Array(items) if !items.is_empty() => self.parts(items.iter()),
            Node::Object(entries) => self.parts(entries.values()),
            Node::Constant(_) | Node::Array(_) => Pair::same(Fact::of_literal(node)),
            Node::Access(from, steps) => {
                let from = self.node(from);
                steps.iter().fold(from, |holder, step| self.step(holder, step))
            }
            Node::Call(function, args, _) => self.arguments(function, args),
            Node::Lambda(_, ops) => self.lambda(ops),
        }
    }

    fn parts<'n>(&mut self, parts: impl Iterator<Item = &'n Node>) -> Pair {
        Pair::derived(Default::default(), &parts.map(|part| self.node(part)).collect::<Vec<_>>())
    }

    fn lambda(&mut self, ops: &[Op]) -> Pair {
        self.ops(ops);
        let result = ops.iter().rev().find_map(Op::out).and_then(|slot| self.slots.get(&slot));
        Pair { divergence: result.and_then(|result| result.divergence), ..Pair::default() }
    }

    fn step(&mut self, holder: Pair, step: &Step) -> Pair {
        let (operator, key) = match step {
            Step::Field(name) => ("field", Pair::same(Fact::Known(name.as_str().into()))),
            Step::Index(index) => ("index", self.node(index)),
        };
        let functions = DIALECTS.map(|dialect| Function::operator(operator, dialect));
        self.outcome.visits += 1;
        self.supposed(self.paths.of_step(step))
            .unwrap_or_else(|| self.call(functions, &[holder, key]))
    }

    fn arguments(&mut self, function: &Function, nodes: &[Node]) -> Pair {
        let mut args: Vec<Pair> = Vec::new();
        for node in nodes {
            // A first argument that is known has no items to call a lambda on.
            let is_idle = matches!(node, Node::Lambda(..))
                && args.first().is_some_and(|array| array.facts[0] != Fact::Unknown);
            args.push(if is_idle { Pair::default() } else { self.node(node) });
        }
        self.call([function; 2], &args)
    }

    fn call(&mut self, functions: [&Function; 2], args: &[Pair]) -> Pair {
        let results = [0, 1].map(|dialect| {
            let facts: Vec<_> = args.iter().map(|arg| arg.facts[dialect].clone()).collect();
            apply(self.runtime, functions[dialect], &facts)
        });
        match results {
            [Ok(pages), Ok(upstream)] => Pair::derived([pages, upstream], args),
            [Err(Fails), Ok(_)] if self.is_reached && functions[0].name() == "op::index" => {
                self.outcome.divergences.push(Divergence { pos: self.pos, cause: Cause::Index });
                Pair::default()
            }
            _ => Pair::default(),
        }
    }
}
