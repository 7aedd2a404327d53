//! The sections of a file.

use std::collections::BTreeMap;

use naux_ir::suggest::excerpt;
use naux_ir::{Name, Pos};
use serde_json::Value as Json;

use super::declarations::{last_segment, policy, struct_schema, tool_method};
use super::fields::{Result, field, list, text, variable};
use super::instructions::{constant, mark_assignments, op, unsupported};
use super::{Agent, Constant, Function, Module, ServerEntry, Stage, Test, at, no_entry};
use crate::values::Kind;

const MAJOR: u64 = 0;
const MINOR: u64 = 1;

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
    if !list(json, "listens")?.is_empty() {
        return Err(unsupported("listen", "listens"));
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
    let sections: [(&str, Section); 12] = [
        ("functions", Reader::top_level_function),
        ("agents", |reader, name, entry| reader.agent(name, entry, Kind::Agent)),
        ("models", |reader, name, entry| reader.agent(name, entry, Kind::Model)),
        ("tools", Reader::tool),
        ("mcp_connections", Reader::server),
        ("connections", Reader::connection),
        ("schemas", Reader::schema),
        ("databases", |reader, name, _| reader.store(name, Kind::Database)),
        ("hashmaps", |reader, name, _| reader.store(name, Kind::HashMap)),
        ("ledgers", Reader::ledger),
        ("memories", Reader::memory),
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
    for (index, entry) in list(json, "tests")?.iter().enumerate() {
        reader.test(index, entry).map_err(|cause| format!("entry {index} of `tests`: {cause}"))?;
    }
    let mut module = reader.module;
    let file = json["source_map"]["file"].as_str().or(json["source_file"].as_str());
    module.source_file = file.unwrap_or("<source>").into();
    module.entry =
        field(&json["metadata"], &["entry_point"]).optional_text()?.unwrap_or("main").into();
    module.structs.extend(json["types"].as_array().into_iter().flatten().filter_map(struct_schema));
    match module.functions.contains_key(&module.entry) || !module.tests.is_empty() {
        true => Ok(module),
        false => Err(no_entry(&module)),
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
                if schema["parameters"].is_object() {
                    method.parameters = schema["parameters"].clone();
                }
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

    fn ledger(&mut self, name: &str, _: &Json) -> Result<()> {
        self.module.ledgers.insert(name.into());
        Ok(())
    }

    fn memory(&mut self, name: &str, entry: &Json) -> Result<()> {
        let bound = field(entry, &["max_messages"]);
        let bound = (!bound.value.is_null()).then(|| bound.count()).transpose()?;
        self.module.memories.insert(name.into(), bound);
        Ok(())
    }

    fn test(&mut self, index: usize, entry: &Json) -> Result<()> {
        let description = field(entry, &["description"]).optional_text()?.unwrap_or_default();
        let message = field(entry, &["expect_fail_message"]).optional_text()?.unwrap_or_default();
        let function = format!("test[{index}] {description}");
        self.function(&function, entry)?.is_test = true;
        self.module.tests.push(Test {
            description: description.into(),
            function: function.into(),
            expected_failure: (entry["expect_fail"] == true).then(|| message.into()),
        });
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
