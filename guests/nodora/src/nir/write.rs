//! NIR as compact JSON.

use serde_json::{Value as Json, json};

use super::{Action, Nir, Node, Op, Rule, Slot, Step, UPSTREAM};
use crate::Dialect;

pub(crate) fn write(nir: &Nir) -> String {
    let signal = |params: &Vec<String>| json!({"params": params.iter().map(|name| json!({"name": name})).collect::<Json>()});
    let mut meta = json!({"version": concat!("naux ", env!("CARGO_PKG_VERSION"))});
    if nir.dialect == Dialect::Upstream {
        meta["dialect"] = UPSTREAM.into();
    }
    object([
        ("meta", meta),
        ("signals", named(&nir.signals, signal)),
        ("rules", named(&nir.rules, rule)),
    ])
    .to_string()
}

/// Unlike `json!`, it does not copy the values.
fn object<const N: usize>(entries: [(&str, Json); N]) -> Json {
    entries.into_iter().collect()
}

fn named<'a, T: 'a>(
    all: impl IntoIterator<Item = (&'a String, &'a T)>,
    write: impl Fn(&T) -> Json,
) -> Json {
    all.into_iter().map(|(name, item)| (name.clone(), write(item))).collect()
}

fn slot(slot: &Slot) -> Json {
    json!({"sym": slot})
}

fn rule(rule: &Rule) -> Json {
    object([
        ("outputs", named(&rule.outputs, slot)),
        ("symslots", rule.slot_count.into()),
        ("ops", ops(&rule.ops)),
    ])
}

fn ops(ops: &[Op]) -> Json {
    let op = |op: &Op| match &op.action {
        Action::Compute { operator, args, out } => {
            object([("op", operator.name().into()), ("args", nodes(args)), ("out", (*out).into())])
        }
        Action::Emit { signal, args, when } => {
            let mut signal = object([("signal", signal.as_str().into()), ("args", nodes(args))]);
            when.iter().for_each(|when| signal["when"] = node(when));
            object([("op", "emit".into()), ("args", vec![signal].into())])
        }
    };
    ops.iter().map(op).collect()
}

fn nodes(nodes: &[Node]) -> Json {
    nodes.iter().map(node).collect()
}

fn node(own: &Node) -> Json {
    match own {
        Node::Constant(json) => object([("imm", json.clone())]),
        Node::Slot(own) => slot(own),
        Node::Array(items) => object([("arr", nodes(items))]),
        Node::Object(entries) => object([("obj", named(entries, node))]),
        Node::Access(from, steps) => match steps.split_last() {
            Some((Step::Index(index), before)) => {
                object([("idx", node(index)), ("from", selector(from, before))])
            }
            _ => selector(from, steps),
        },
        Node::Call(function, args, _) => {
            let (namespace, name) = function.name_parts();
            let call = namespace.map_or_else(
                || json!({"name": name}),
                |namespace| json!({"ns": namespace, "name": name}),
            );
            object([("call", call), ("args", nodes(args))])
        }
        Node::Lambda(params, body) => {
            object([("params", params.iter().map(slot).collect()), ("ops", ops(body))])
        }
    }
}

fn selector(from: &Node, steps: &[Step]) -> Json {
    if steps.is_empty() {
        return node(from);
    }
    let (mut path, mut indices) = (Vec::new(), Vec::new());
    for step in steps {
        path.push(match step {
            Step::Field(name) => name,
            Step::Index(index) => {
                indices.push(node(index));
                "$"
            }
        });
    }
    let mut selector = object([("path", path.join(".").into()), ("from", node(from))]);
    if !indices.is_empty() {
        selector["$"] = indices.into();
    }
    selector
}
