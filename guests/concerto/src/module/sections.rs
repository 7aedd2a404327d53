//! The sections of a file.

use std::collections::BTreeMap;

use naux_ir::suggest::excerpt;
use naux_ir::{Name, Pos};
use serde_json::{Value as Json, json};

use super::fields::{Result, field, list, text, variable};
use super::instructions::{constant, mark_assignments, op, unsupported};
use super::{
    Agent, Backoff, Constant, Function, Module, Policy, ServerEntry, Stage, ToolMethod, at,
};
use crate::values::Kind;

const MAJOR: u64 = 0;
const MINOR: u64 = 1;
const BEYOND_THE_SPECIFICATION: [(&str, &str); 3] =
    [("ledgers", "a ledger"), ("memories", "conversation memory"), ("listens", "listen")];

#[derive(Default)]
struct Reader {
    module: Module,
    constants: BTreeMap<usize, Constant>,
    /// By the number of an instruction among all of the file.
    source_map: BTreeMap<usize, Pos>,
    instruction_count: usize,
}

/// Reads one named entry of a section.
type Section = fn(&mut Reader, &str, &Json) -> Result<()>;

pub(super) fn module(json: &Json) -> Result<Module> {
    let mut reader = Reader::default();
    reader.module.warnings.extend(check_version(text(json, "version")?)?);
    for (section, feature) in BEYOND_THE_SPECIFICATION {
        if !list(json, section)?.is_empty() {
            return Err(unsupported(feature, section));
        }
    }
    for (position, entry) in list(json, "constants")?.iter().enumerate() {
        let index = field(entry, &["index"]).count().unwrap_or(position);
        let value = constant(entry["type"].as_str(), &entry["value"]);
        reader
            .constants
            .insert(index, value.map_err(|cause| format!("constant {index}: {cause}"))?);
    }
    for mapping in list(&json["source_map"], "mappings")? {
        let index = field(mapping, &["instruction"]).count()?;
        reader.source_map.extend(pos(&mapping["line"], &mapping["column"]).map(|pos| (index, pos)));
    }
    let sections: [(&str, Section); 10] = [
        ("functions", Reader::top_level_function),
        ("agents", |reader, name, entry| reader.agent(name, entry, Kind::Agent)),
        ("models", |reader, name, entry| reader.agent(name, entry, Kind::Model)),
        ("tools", Reader::tool),
        ("mcp_connections", Reader::server),
        ("connections", Reader::connection),
        ("schemas", Reader::schema),
        ("databases", |reader, name, _| reader.store(name, Kind::Database)),
        ("hashmaps", |reader, name, _| reader.store(name, Kind::HashMap)),
        ("pipelines", Reader::pipeline),
    ];
    for (section, read) in sections {
        for (index, entry) in list(json, section)?.iter().enumerate() {
            let name = text(entry, "name")
                .map_err(|cause| format!("entry {index} of `{section}`: {cause}"))?;
            read(&mut reader, name, entry).map_err(|cause| match section {
                "functions" => cause,
                _ => format!("`{}` of `{section}`: {cause}", excerpt(name)),
            })?;
        }
    }
    let mut module = reader.module;
    let file = json["source_map"]["file"].as_str().or(json["source_file"].as_str());
    module.source_file = file.unwrap_or("<source>").into();
    module.entry =
        field(&json["metadata"], &["entry_point"]).optional_text()?.unwrap_or("main").into();
    match module.functions.contains_key(&module.entry) {
        true => Ok(module),
        false if !list(json, "tests")?.is_empty() => Err(unsupported("a test runner", "tests")),
        false => Err(format!("there is no function `{}`, the entry point", excerpt(&module.entry))),
    }
}

/// A warning, if there is one.
fn check_version(version: &str) -> Result<Option<String>> {
    let mut numbers = version.split('.').map(|number| number.parse::<u64>().ok());
    let known = format!("the IR has version {}, and naux knows {MAJOR}.{MINOR}", excerpt(version));
    match (numbers.next().flatten(), numbers.next().flatten()) {
        (Some(MAJOR), Some(MINOR)) => Ok(None),
        (Some(MAJOR), Some(_)) => Ok(Some(known)),
        _ => Err(known),
    }
}

fn pos(line: &Json, column: &Json) -> Option<Pos> {
    let number = |json: &Json| u32::try_from(json.as_u64()?).ok();
    let line = number(line).filter(|&line| line > 0)?;
    Some(Pos::point(0, line, number(column).unwrap_or(1).max(1)))
}

fn param_names(entry: &Json) -> Result<Vec<Name>> {
    list(entry, "params")?.iter().map(|param| variable(text(param, "name")?)).collect()
}

impl Reader {
    fn function(&mut self, name: &str, entry: &Json) -> Result<&mut Function> {
        let in_function = |cause| format!("function `{}`: {cause}", excerpt(name));
        let mut function =
            Function { params: param_names(entry).map_err(in_function)?, ..Function::default() };
        let instructions = list(entry, "instructions").map_err(in_function)?;
        for (index, instruction) in instructions.iter().enumerate() {
            let op = op(instruction, &self.constants).map_err(|cause| at(name, index, &cause))?;
            if let Some(target) = op.target().filter(|&target| target > instructions.len()) {
                let cause = format!(
                    "the jump to {target} leaves the function's {} instructions",
                    instructions.len()
                );
                return Err(at(name, index, &cause));
            }
            let mapped = self.source_map.get(&(self.instruction_count + index)).copied();
            let own = pos(&instruction["span"][0], &instruction["span"][1]).or(mapped);
            function.positions.push(own.or(function.positions.last().copied()).unwrap_or_default());
            function.code.push(op);
        }
        self.instruction_count += instructions.len();
        mark_assignments(&mut function.code);
        let name = variable(name).map_err(in_function)?;
        Ok(self.module.functions.entry(name).insert_entry(function).into_mut())
    }

    fn top_level_function(&mut self, name: &str, entry: &Json) -> Result<()> {
        if name.starts_with("$const_") {
            self.module.initializers.push(name.into());
        }
        if let [owner, _, method] = name.split("::").collect::<Vec<_>>()[..] {
            self.module.trait_methods.insert(format!("{owner}::{method}"), name.into());
        }
        self.function(name, entry).map(drop)
    }

    fn methods(&mut self, owner: &str, entry: &Json) -> Result<()> {
        for method in list(entry, "methods")? {
            self.function(&format!("{owner}::{}", last_segment(text(method, "name")?)), method)?;
        }
        Ok(())
    }

    fn agent(&mut self, name: &str, entry: &Json, kind: Kind) -> Result<()> {
        if !entry["connector"].is_null() {
            return Err(unsupported("an external agent", "connector"));
        }
        let agent = Agent {
            kind,
            connection: text(entry, "connection")?.into(),
            config: entry["config"].clone(),
            tools: field(entry, &["tools"]).texts()?,
            policy: policy(entry)?,
        };
        self.module.agents.insert(name.into(), agent);
        self.methods(name, entry)
    }

    fn tool(&mut self, name: &str, entry: &Json) -> Result<()> {
        let mut methods: Vec<_> =
            list(entry, "methods")?.iter().map(tool_method).collect::<Result<_>>()?;
        for schema in list(entry, "tool_schemas")? {
            let described = last_segment(text(schema, "method_name")?);
            if let Some(method) = methods.iter_mut().find(|method| method.name == described) {
                method.description = schema["description"].as_str().unwrap_or_default().into();
                method.parameters = schema["parameters"].clone();
            }
        }
        self.module.tools.insert(name.into(), methods);
        self.methods(name, entry)
    }

    fn server(&mut self, name: &str, config: &Json) -> Result<()> {
        let server = ServerEntry {
            transport: field(config, &["transport"]).optional_text()?.unwrap_or("stdio").into(),
            command: field(config, &["command"]).optional_text()?.unwrap_or_default().into(),
            declared: list(config, "tools")?.iter().map(tool_method).collect::<Result<_>>()?,
        };
        self.module.servers.insert(name.into(), server);
        Ok(())
    }

    fn connection(&mut self, name: &str, entry: &Json) -> Result<()> {
        if entry["config"]["type"] == "mcp" {
            return self.server(name, &entry["config"]);
        }
        self.module.connections.insert(name.into(), entry["config"].clone());
        Ok(())
    }

    fn schema(&mut self, name: &str, entry: &Json) -> Result<()> {
        let schema = Some(&entry["json_schema"]).filter(|schema| schema.is_object());
        self.module
            .schemas
            .insert(name.into(), schema.ok_or("`json_schema` must be an object")?.clone());
        Ok(())
    }

    fn store(&mut self, name: &str, kind: Kind) -> Result<()> {
        self.module.stores.insert(name.into(), kind);
        Ok(())
    }

    fn pipeline(&mut self, name: &str, entry: &Json) -> Result<()> {
        let mut stages = Vec::new();
        for (index, stage) in list(entry, "stages")?.iter().enumerate() {
            let own = text(stage, "name")?;
            let function = format!("{name}[{index}] {own}");
            let params = &mut self.function(&function, stage)?.params;
            params.extend(params.is_empty().then(|| "input".into()));
            stages.push(Stage {
                name: own.into(),
                function: function.into(),
                policy: policy(stage)?,
            });
        }
        self.module.pipelines.insert(name.into(), stages);
        Ok(())
    }
}

fn last_segment(name: &str) -> &str {
    name.rsplit("::").next().unwrap_or(name)
}

fn tool_method(entry: &Json) -> Result<ToolMethod> {
    let (mut properties, mut params) = (serde_json::Map::new(), Vec::new());
    for param in list(entry, "params")?.iter().filter(|param| param["name"] != super::SELF) {
        let name = text(param, "name")?;
        let mut property = json!({"type": param["type"].as_str().unwrap_or("any")});
        if let Some(description) = param["description"].as_str() {
            property["description"] = description.into();
        }
        properties.insert(name.into(), property);
        params.push((name.to_owned(), param["default"].clone()));
    }
    let required = params.iter().filter(|(_, default)| default.is_null()).map(|(name, _)| name);
    Ok(ToolMethod {
        name: last_segment(text(entry, "name")?).into(),
        description: entry["description"].as_str().unwrap_or_default().into(),
        parameters: json!({"type": "object", "properties": properties, "required": required.collect::<Vec<_>>()}),
        params,
    })
}

fn policy(entry: &Json) -> Result<Policy> {
    let mut policy = Policy::default();
    for decorator in list(entry, "decorators")? {
        let args = &decorator["args"];
        let parts = args.as_array().map_or(std::slice::from_ref(args), Vec::as_slice);
        let arg = |key: &str| parts.iter().find_map(|part| part.get(key)).unwrap_or(&Json::Null);
        match text(decorator, "name")? {
            "retry" => {
                let backoff = match arg("backoff").as_str() {
                    Some("none") => Backoff::None,
                    Some("linear") => Backoff::Linear,
                    _ => Backoff::Exponential,
                };
                policy.retry = Some((arg("max").as_u64().unwrap_or(3).max(1), backoff));
            }
            "timeout" => policy.timeout = Some(arg("seconds").as_f64().unwrap_or(30.0)),
            "log" => policy.logs = true,
            _ => {}
        }
    }
    Ok(policy)
}
