//! Loads and validates NIR.

use naux_ir::suggest::excerpt;
use naux_ir::{Error, ErrorKind, Pos, SourceFile};
use serde::Deserialize;
use serde_json::Value as Json;

use super::{Action, Nir, Node, Op, Operator, Rule, Slot, Step, UPSTREAM};
use crate::Dialect;
use crate::library::Function;

/// The levels of JSON. The deepest ruleset that the parser accepts makes fewer.
const DEEPEST: usize = 500;

type Object = serde_json::Map<String, Json>;
/// A message, which each level up prefixes with where it was.
type Result<T> = std::result::Result<T, String>;

pub(crate) fn read(file: &SourceFile) -> std::result::Result<Nir, Error> {
    let text = file.text.as_deref().unwrap_or_default();
    if nesting(text) > DEEPEST {
        return Err(Error::new(
            ErrorKind::Limit,
            format!("`{}` is nested more than {DEEPEST} deep", file.name),
        ));
    }
    let mut reader = serde_json::Deserializer::from_str(text);
    reader.disable_recursion_limit();
    let json = Json::deserialize(&mut reader)
        .and_then(|json| reader.end().map(|()| json))
        .map_err(|cause| {
            naux_ir::source::not_json(
                file.clone(),
                text,
                &cause.to_string(),
                cause.line(),
                cause.column(),
            )
        })?;
    program(&json).map_err(|cause| {
        Error::new(ErrorKind::Syntax, format!("bad NIR in `{}`: {cause}", file.name))
    })
}

/// The deepest level of brackets outside strings.
fn nesting(text: &str) -> usize {
    let (mut depth, mut deepest, mut is_in_string) = (0_usize, 0, false);
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next() {
        match (byte, is_in_string) {
            (b'"', _) => is_in_string = !is_in_string,
            (b'\\', true) => _ = bytes.next(),
            (b'[' | b'{', false) => depth += 1,
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}

fn object<'a>(json: &'a Json, what: &str) -> Result<&'a Object> {
    json.as_object().ok_or_else(|| format!("{what} must be an object"))
}

fn part<'a>(holder: &'a Json, key: &str) -> Result<&'a Json> {
    holder.get(key).ok_or_else(|| format!("`{key}` is missing"))
}

fn text<'a>(holder: &'a Json, key: &str) -> Result<&'a str> {
    part(holder, key)?.as_str().ok_or_else(|| format!("`{key}` must be a string"))
}

/// Go writes an empty collection as `null`, or leaves it out.
fn list<'a>(holder: &'a Json, key: &str) -> Result<&'a [Json]> {
    match &holder[key] {
        Json::Null => Ok(&[]),
        json => {
            json.as_array().map(Vec::as_slice).ok_or_else(|| format!("`{key}` must be an array"))
        }
    }
}

/// Reads each entry of an object that, like a list, may be left out.
fn entries<T, All: FromIterator<(String, T)>>(
    holder: &Json,
    key: &str,
    read: impl Fn(&Json) -> Result<T>,
) -> Result<All> {
    let entries = Some(&holder[key])
        .filter(|json| !json.is_null())
        .map(|json| object(json, &format!("`{key}`")));
    let entry = |(name, json): (&String, &Json)| {
        Ok((
            name.clone(),
            read(json).map_err(|cause| {
                format!("{} `{}`: {cause}", key.trim_end_matches('s'), excerpt(name))
            })?,
        ))
    };
    entries.transpose()?.into_iter().flatten().map(entry).collect()
}

fn program(json: &Json) -> Result<Nir> {
    object(json, "the file").and(part(json, "rules"))?;
    let params = |signal: &Json| {
        list(signal, "params")?.iter().map(|param| text(param, "name").map(str::to_owned)).collect()
    };
    let is_upstream = json["meta"]["dialect"] == UPSTREAM;
    let dialect = if is_upstream { Dialect::Upstream } else { Dialect::Pages };
    Ok(Nir {
        dialect,
        signals: entries(json, "signals", params)?,
        rules: entries(json, "rules", rule)?,
    })
}

fn rule(json: &Json) -> Result<Rule> {
    let slot_count = part(json, "symslots")?.as_u64().and_then(|count| count.try_into().ok());
    let slot_count =
        slot_count.filter(|&count| count > 0).ok_or("`symslots` must be a whole number above 0")?;
    let reader = RuleReader { slot_count };
    let outputs = entries(json, "outputs", |output| reader.slot(output, "sym"))?;
    Ok(Rule { outputs, slot_count, ops: reader.ops(json)? })
}

struct RuleReader {
    slot_count: usize,
}

impl RuleReader {
    fn slot(&self, holder: &Json, key: &str) -> Result<Slot> {
        let slot = part(holder, key)?.as_u64().and_then(|slot| slot.try_into().ok());
        slot.filter(|&slot| slot < self.slot_count)
            .ok_or_else(|| format!("`{key}` must be a slot below {}", self.slot_count))
    }

    fn ops(&self, holder: &Json) -> Result<Vec<Op>> {
        let op = |(index, json)| match self.action(json) {
            Ok(action) => Ok(Op::new(action, Pos::default())),
            Err(cause) => Err(format!("op {index}: {cause}")),
        };
        list(holder, "ops")?.iter().enumerate().map(op).collect()
    }

    fn action(&self, json: &Json) -> Result<Action> {
        let name = text(json, "op")?;
        if name == "emit" {
            let [signal] = list(json, "args")? else {
                return Err("`emit` takes 1 argument".into());
            };
            let when =
                Some(&signal["when"]).filter(|when| !when.is_null()).map(|when| self.node(when));
            let (args, signal) = (self.nodes(signal, "args")?, text(signal, "signal")?.into());
            return Ok(Action::Emit { signal, args, when: when.transpose()? });
        }
        let operator =
            Operator::named(name).ok_or_else(|| format!("`{}` is no op", excerpt(name)))?;
        let (args, arity) =
            (self.nodes(json, "args")?, operator.function(Dialect::default()).builtin.arity);
        if !arity.accepts(args.len()) {
            return Err(arity.mismatch(name, args.len()));
        }
        Ok(Action::Compute { operator, args, out: self.slot(json, "out")? })
    }

    fn nodes(&self, holder: &Json, key: &str) -> Result<Vec<Node>> {
        list(holder, key)?.iter().map(|json| self.node(json)).collect()
    }

    fn node(&self, json: &Json) -> Result<Node> {
        const KINDS: [&str; 9] =
            ["imm", "sym", "arr", "obj", "path", "idx", "call", "params", "ops"];
        let keys = object(json, "a node")?;
        let from = || self.node(part(json, "from")?).map(Box::new);
        Ok(match KINDS.into_iter().find(|&kind| keys.contains_key(kind)) {
            Some("imm") => Node::Constant(json["imm"].clone()),
            Some("sym") => Node::Slot(self.slot(json, "sym")?),
            Some("arr") => Node::Array(self.nodes(json, "arr")?),
            Some("obj") => Node::Object(entries(json, "obj", |json| self.node(json))?),
            Some("path") => Node::Access(from()?, self.steps(json)?),
            Some("idx") => Node::Access(from()?, vec![Step::Index(self.node(&json["idx"])?)]),
            Some("call") => self.call(json)?,
            Some(_) => {
                let params = list(json, "params")?.iter().map(|param| self.slot(param, "sym"));
                Node::Lambda(params.collect::<Result<_>>()?, self.ops(json)?)
            }
            None if keys.contains_key("signal") => {
                return Err("a signal belongs in an `emit`".into());
            }
            None => return Err(format!("a node needs one of the keys {}", KINDS.join(", "))),
        })
    }

    fn steps(&self, json: &Json) -> Result<Vec<Step>> {
        let mut indices = self.nodes(json, "$")?.into_iter();
        let step = |name: &str| {
            if name == "$" {
                indices.next().map(Step::Index)
            } else {
                Some(Step::Field(name.into()))
            }
        };
        let steps: Option<_> = text(json, "path")?.split('.').map(step).collect();
        steps
            .filter(|_| indices.len() == 0)
            .ok_or_else(|| "`$` must have one node for each `$` of the path".into())
    }

    fn call(&self, json: &Json) -> Result<Node> {
        let (namespace, name) =
            (json["call"]["ns"].as_str().filter(|ns| !ns.is_empty()), text(&json["call"], "name")?);
        let function = Function::find(namespace, name).ok_or_else(|| {
            let prefix = namespace.map(|namespace| format!("{namespace}::")).unwrap_or_default();
            format!("unknown function `{}`", excerpt(&(prefix + name)))
        })?;
        let (args, arity) = (self.nodes(json, "args")?, function.builtin.arity);
        if args.len() < arity.min {
            return Err(arity.mismatch(function.name(), args.len()));
        }
        Ok(Node::Call(function, args, Pos::default()))
    }
}
