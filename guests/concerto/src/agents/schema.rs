//! Concerto's schemas as JSON Schema.

use std::collections::BTreeSet;

use boon::{Compiler, Schemas, SchemeUrlLoader};
use naux_ext::{Result, Runtime};
use serde_json::{Value as Json, json};

use super::strict::drop_absent;
use crate::module::Module;
use crate::values::Attempt;
use crate::values::json::parse;

/// The validator recurses through references, so they have a cap and it a stack of its own.
const MOST_REFERENCES: usize = 200;
const VALIDATOR_STACK: usize = 256 << 20;
const DEEPEST_TYPE: usize = 32;
const LOCATION: &str = "urn:concerto:schema";

pub(super) struct Schema<'a> {
    pub name: &'a str,
    pub written: &'a Json,
    pub standard: Json,
}

impl<'a> Schema<'a> {
    pub fn find(module: &'a Module, name: &'a str) -> Option<Self> {
        let written = module.schemas.get(name)?;
        Some(Self { name, written, standard: standardize(module, written) })
    }

    /// The reply as JSON, or what is wrong with it.
    pub fn check(&self, runtime: &Runtime, reply: &str, is_strict: bool) -> Result<Attempt<Json>> {
        let text = self.standard.to_string();
        let references = ["\"$ref\"", "\"$dynamicRef\"", "\"$recursiveRef\""];
        if references.iter().flat_map(|word| text.matches(word)).count() > MOST_REFERENCES {
            return Ok(Err(format!("the schema has more than {MOST_REFERENCES} references")));
        }
        let mut json = match parse(runtime, reply)? {
            Ok(json) => json,
            Err(cause) => return Ok(Err(format!("invalid JSON: {cause}"))),
        };
        if is_strict {
            drop_absent(&self.standard, &self.standard, &mut json);
        }
        Ok(naux_ext::with_stack(VALIDATOR_STACK, || self.validate(&json))?.map(|()| json))
    }

    fn validate(&self, json: &Json) -> Attempt<()> {
        let (mut compiler, mut schemas) = (Compiler::new(), Schemas::new());
        // With no scheme to load from, a reference reaches no file.
        compiler.use_loader(Box::new(SchemeUrlLoader::new()));
        let invalid = |cause| format!("the schema is not valid: {cause}");
        compiler.add_resource(LOCATION, self.standard.clone()).map_err(invalid)?;
        let index = compiler.compile(LOCATION, &mut schemas).map_err(invalid)?;
        schemas.validate(json, index).map_err(|error| {
            let causes: Vec<_> = error.causes.iter().map(ToString::to_string).collect();
            causes.join("; ")
        })
    }
}

/// Replaces Concerto's type names, and adds the schemas that they name as definitions.
pub(super) fn standardize(module: &Module, written: &Json) -> Json {
    let mut rewriter = Rewriter { module, named: BTreeSet::new(), waiting: Vec::new() };
    let mut schema = rewriter.schema(written);
    while let Some((name, written)) = rewriter.waiting.pop() {
        if let Some(root) = schema.as_object_mut()
            && let Some(definitions) = root.entry("$defs").or_insert(json!({})).as_object_mut()
        {
            definitions.insert(name.into(), rewriter.schema(written));
        }
    }
    schema
}

/// `Array<Int>` as `Array` and `Int`.
pub(super) fn split_type(name: &str) -> (&str, &str) {
    let generic = name.trim().strip_suffix('>').and_then(|name| name.split_once('<'));
    generic.unwrap_or((name.trim(), ""))
}

struct Rewriter<'a> {
    module: &'a Module,
    named: BTreeSet<&'a str>,
    waiting: Vec<(&'a str, &'a Json)>,
}

impl Rewriter<'_> {
    fn schema(&mut self, written: &Json) -> Json {
        let Json::Object(keywords) = written else { return written.clone() };
        let mut schema = serde_json::Map::new();
        for (keyword, value) in keywords {
            let value = match (keyword.as_str(), value) {
                ("type", Json::String(name)) => {
                    for (implied, value) in
                        self.type_named(name, 0).as_object().into_iter().flatten()
                    {
                        schema.entry(implied).or_insert_with(|| value.clone());
                    }
                    continue;
                }
                ("properties" | "$defs", Json::Object(each)) => {
                    each.iter().map(|(name, inner)| (name.clone(), self.schema(inner))).collect()
                }
                ("anyOf" | "oneOf" | "allOf", Json::Array(each)) => {
                    each.iter().map(|inner| self.schema(inner)).collect()
                }
                ("items" | "additionalProperties", _) => self.schema(value),
                _ => value.clone(),
            };
            schema.insert(keyword.clone(), value);
        }
        schema.into()
    }

    /// A type that is unknown allows anything.
    fn type_named(&mut self, name: &str, depth: usize) -> Json {
        match split_type(name) {
            _ if depth > DEEPEST_TYPE => json!({}),
            ("String" | "string", _) => json!({"type": "string"}),
            ("Int" | "int" | "integer", _) => json!({"type": "integer"}),
            ("Float" | "float" | "number", _) => json!({"type": "number"}),
            ("Bool" | "bool" | "boolean", _) => json!({"type": "boolean"}),
            ("Nil" | "nil" | "null", _) => json!({"type": "null"}),
            ("Map" | "object", _) => json!({"type": "object"}),
            ("Array" | "array", "") => json!({"type": "array"}),
            ("Array", item) => json!({"type": "array", "items": self.type_named(item, depth + 1)}),
            ("Option", inner) => {
                json!({"anyOf": [self.type_named(inner, depth + 1), {"type": "null"}]})
            }
            (name, _) => {
                self.module.schemas.get_key_value(name).map_or(json!({}), |(name, written)| {
                    if self.named.insert(name) {
                        self.waiting.push((name, written));
                    }
                    json!({"$ref": format!("#/$defs/{name}")})
                })
            }
        }
    }
}
