//! The cases that a rule tests for, and the paths of the values that they are about.

use std::collections::{HashMap, HashSet};

use serde_json::{Value as Json, json};

use super::facts::Fact;
use crate::nir::{Action, Node, Op, Operator, Rule, Slot, Step};

/// Equal for two expressions that read the same value, through whichever bindings.
pub(super) type Path = usize;

/// Supposes that what a path reads is `value`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Case {
    pub path: Path,
    pub value: Fact,
}

#[derive(PartialEq, Eq, Hash)]
enum Link {
    Slot(Slot),
    Constant(Json),
    /// A holder and a key.
    Member(Path, Path),
    Call(&'static str, Vec<Path>),
}

/// Value numbering for slots, accesses and calls.
#[derive(Default)]
pub(super) struct Paths {
    numbers: HashMap<Link, Path>,
    of_slots: HashMap<Slot, Path>,
    /// By the address of a node or a step in the rule.
    of_nodes: HashMap<*const Node, Path>,
    of_steps: HashMap<*const Step, Path>,
}

impl Paths {
    pub fn of_node(&self, node: &Node) -> Option<Path> {
        self.of_nodes.get(&std::ptr::from_ref(node)).copied()
    }

    /// That of an access up to and with this step.
    pub fn of_step(&self, step: &Step) -> Option<Path> {
        self.of_steps.get(&std::ptr::from_ref(step)).copied()
    }

    fn number(&mut self, link: Link) -> Path {
        let next = self.numbers.len();
        *self.numbers.entry(link).or_insert(next)
    }
}

pub(super) fn of(rule: &Rule) -> (Paths, Vec<Case>) {
    let mut survey = Survey::default();
    survey.ops(&rule.ops);
    (survey.paths, survey.cases)
}

#[derive(Default)]
struct Survey {
    paths: Paths,
    cases: Vec<Case>,
    seen: HashSet<Case>,
    /// For the path of a length, that of what is measured.
    measured: HashMap<Path, Path>,
}

impl Survey {
    fn suppose(&mut self, path: Path, value: Fact) {
        let case = Case { path, value };
        if self.seen.insert(case.clone()) {
            self.cases.push(case);
        }
    }

    fn ops(&mut self, ops: &[Op]) {
        for op in ops {
            match &op.action {
                Action::Emit { args, when, .. } => {
                    when.iter().chain(args).for_each(|node| _ = self.node(node));
                }
                Action::Compute { operator, args, out } => {
                    let paths: Vec<_> = args.iter().map(|arg| self.node(arg)).collect();
                    match (*operator, &paths[..]) {
                        (Operator::Copy, &[Some(path)]) => {
                            _ = self.paths.of_slots.insert(*out, path)
                        }
                        (operator, &[left, right]) if operator.is_comparison() => {
                            self.comparison(left, &args[1]);
                            self.comparison(right, &args[0]);
                        }
                        _ => {}
                    }
                }
            }
        }
    }

    /// Comparing with a length, `null`, zero or `[]` is a test for what other operators cannot take.
    fn comparison(&mut self, side: Option<Path>, other: &Node) {
        let Some(path) = side else { return };
        if let Some(&array) = self.measured.get(&path) {
            return self.suppose(array, json!([]).into());
        }
        let value = Fact::of_literal(other);
        if value == Json::Null.into() || value.is_zero() || value.is_empty_array() {
            self.suppose(path, value);
        }
    }

    fn node(&mut self, node: &Node) -> Option<Path> {
        let path = match node {
            Node::Constant(json) => self.paths.number(Link::Constant(json.clone())),
            Node::Slot(slot) => match self.paths.of_slots.get(slot) {
                Some(&copied) => copied,
                None => self.paths.number(Link::Slot(*slot)),
            },
            Node::Access(from, steps) => self.access(from, steps)?,
            Node::Call(function, args, _) => self.call(function.name(), args)?,
            Node::Array(items) => return self.parts(items.iter()),
            Node::Object(entries) => return self.parts(entries.values()),
            Node::Lambda(_, ops) => {
                self.ops(ops);
                return None;
            }
        };
        self.paths.of_nodes.insert(node, path);
        Some(path)
    }

    /// What is put together has no path.
    fn parts<'a>(&mut self, parts: impl Iterator<Item = &'a Node>) -> Option<Path> {
        parts.for_each(|part| _ = self.node(part));
        None
    }

    fn access(&mut self, from: &Node, steps: &[Step]) -> Option<Path> {
        let mut path = self.node(from);
        for step in steps {
            let key = match step {
                Step::Field(name) => Some(self.paths.number(Link::Constant(name.as_str().into()))),
                Step::Index(index) => self.node(index),
            };
            path = path.zip(key).map(|(holder, key)| self.paths.number(Link::Member(holder, key)));
            self.paths.of_steps.extend(path.map(|path| (std::ptr::from_ref(step), path)));
        }
        path
    }

    fn call(&mut self, name: &'static str, args: &[Node]) -> Option<Path> {
        let paths: Vec<_> = args.iter().map(|arg| self.node(arg)).collect();
        let subject = (*paths.first()?)?;
        match name {
            "is_defined" | "fallback" => self.suppose(subject, Fact::Undefined),
            "is_empty" => self.suppose(subject, json!([]).into()),
            "is_number" | "is_string" | "is_bool" | "is_array" | "is_object" => {
                self.suppose(subject, Json::Null.into());
            }
            _ => {}
        }
        let path = self.paths.number(Link::Call(name, paths.into_iter().collect::<Option<_>>()?));
        self.measured.extend((name == "len").then_some((path, subject)));
        Some(path)
    }
}
