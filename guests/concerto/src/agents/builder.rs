//! Call builders: immutable values that give a model's calls a memory or other tools.

use naux_ext::{Fault, Heap, Result, Runtime, Value};
use naux_ir::Arity;

use crate::module::{Agent, Module};
use crate::values::{Datum, Kind, NAME, Record, VALUE, new_record, wrong_type};

/// What the steps so far have said. A plain call has the default.
#[derive(Default)]
pub(super) struct Builder {
    pub memory: Option<String>,
    /// The memory is read, but not appended to.
    pub is_read_only: bool,
    omits_own_tools: bool,
    /// Tools and servers of the program, each once.
    added_tools: Vec<String>,
}

impl Builder {
    pub fn of(record: Record) -> Self {
        let parts = record.part(VALUE);
        let mut parts = parts.as_list().into_iter().flat_map(|parts| parts.iter());
        let text = |part: Value| part.as_str().map(str::to_owned);
        let is_set = |part: Value| Datum::of(&part).is_truthy();
        Self {
            memory: parts.next().and_then(text),
            is_read_only: parts.next().is_some_and(is_set),
            omits_own_tools: parts.next().is_some_and(is_set),
            added_tools: parts.filter_map(text).collect(),
        }
    }

    pub fn to_value(&self, heap: &Heap, model: &str) -> Result<Value> {
        let memory = self.memory.as_ref().map_or(Ok(Value::NULL), |name| heap.text(name));
        let flags = [self.is_read_only, self.omits_own_tools].map(|flag| Ok(flag.into()));
        let tools = self.added_tools.iter().map(|name| heap.text(name));
        let parts = heap.try_list_from([memory].into_iter().chain(flags).chain(tools))?;
        new_record(heap, Kind::Builder, [(NAME, heap.text(model)?), (VALUE, parts)])
    }

    /// Takes a step, and tells whether `method` is one.
    pub fn step(
        &mut self,
        runtime: &Runtime,
        module: &Module,
        method: &str,
        args: &[Value],
    ) -> Result<bool> {
        let wrong_count = |count| Fault::wrong_count(method, Arity::exactly(count), args.len());
        match (method, args) {
            ("with_memory", [memory, rest @ ..]) => {
                let Datum::Record(Kind::Memory, named) = Datum::of(memory) else {
                    return Err(wrong_type("MemoryRef", memory));
                };
                self.memory = Some(named.name());
                self.is_read_only |=
                    matches!(rest.first().map(Datum::of), Some(Datum::Bool(false)));
            }
            ("with_tools", [tools, ..]) => {
                for tool in tools.as_list().ok_or_else(|| wrong_type("Array", tools))?.iter() {
                    runtime.meter.step()?;
                    self.add_tool(module, &tool)?;
                }
            }
            ("with_memory" | "with_tools", []) => return Err(wrong_count(1)),
            ("without_tools", []) => self.omits_own_tools = true,
            ("without_tools", _) => return Err(wrong_count(0)),
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn add_tool(&mut self, module: &Module, tool: &Value) -> Result<()> {
        let name = match Datum::of(tool) {
            Datum::String(name) => name.to_owned(),
            Datum::Record(Kind::Function, global) => global.name(),
            _ => return Err(wrong_type("a tool or its name", tool)),
        };
        if module.has_tool(&name) && !self.added_tools.contains(&name) {
            self.added_tools.push(name);
        }
        Ok(())
    }

    /// The tools and servers that a call of `agent` offers, perhaps with repeats.
    pub fn tools<'a>(&'a self, agent: &'a Agent) -> impl Iterator<Item = &'a str> {
        let own = agent.tools.iter().filter(|_| !self.omits_own_tools);
        own.chain(&self.added_tools).map(String::as_str)
    }
}
