//! Runs one rule on one input after another.

use std::fmt;

use naux::{Engine, Error, Program};
use naux_ext::{Fault, Heap, Result, Runtime, Value};
use naux_ir::SourceFile;
use serde_json::Value as Json;

use crate::Dialect;
use crate::language::{LANGUAGE, runtime_of};
use crate::nir::Rule;
use crate::translate::{function_name, translate};
use crate::values::from_json::Reader;
use crate::values::to_json::{self, Copier};
use crate::values::{Datum, is_undefined};

/// What a rule has decided.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Decision {
    /// The outputs that are defined. A whole number is an integer.
    pub outputs: serde_json::Map<String, Json>,
    /// The signals that were emitted, in order.
    pub signals: Vec<Signal>,
}

/// A signal that a rule has emitted.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Signal {
    /// Its name.
    pub name: String,
    /// Its arguments. An undefined one is `null`.
    pub args: Vec<Json>,
}

/// The value that a name had in one evaluation. It displays as `name = value`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Binding {
    /// The name. NIR has names only for outputs, and shows the other slots as `sym 3`.
    pub name: String,
    /// The value as JSON, or in words if JSON has no way to write it, as for `undefined`.
    pub value: String,
}

impl fmt::Display for Binding {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} = {}", self.name, self.value)
    }
}

/// One rule on an engine of its own. It stays on its thread, and is usable after any error.
pub struct Evaluator {
    function: Value,
    /// If it traces, a list of `[name, value]` from the last evaluation.
    notes: Option<Value>,
    reader: Reader,
    output_names: Vec<String>,
    // Last, so that the values above are dropped before it.
    engine: Engine,
}

fn items(list: &Value) -> impl Iterator<Item = Value> {
    list.as_list().into_iter().flat_map(|list| list.iter())
}

/// What a rule's function gives, taken apart.
struct Results<'a> {
    runtime: &'a Runtime,
    names: &'a [String],
    list: Value,
}

impl Results<'_> {
    fn outputs(&self) -> impl Iterator<Item = (&String, Value)> {
        self.names.iter().zip(items(&self.list)).filter(|(_, value)| !is_undefined(value))
    }

    /// A list of lists, each a signal's name and arguments.
    fn signals(&self) -> Value {
        self.list.as_list().and_then(|list| list.get(self.names.len())).unwrap_or_default()
    }

    fn to_decision(&self) -> Result<Decision> {
        let (mut copier, mut decision) = (Copier::new(self.runtime), Decision::default());
        for (name, value) in self.outputs() {
            decision.outputs.insert(name.clone(), copier.copy(&value, 0)?);
        }
        for signal in items(&self.signals()) {
            let mut parts = items(&signal);
            let name = parts.next().unwrap_or_default().as_str().unwrap_or_default().to_owned();
            decision.signals.push(Signal {
                name,
                args: parts.map(|arg| copier.copy(&arg, 0)).collect::<Result<_>>()?,
            });
        }
        Ok(decision)
    }

    fn write(&self, out: &mut String) -> Result<()> {
        let comma = |index| if index == 0 { "" } else { "," };
        out.push_str("{\"outputs\":{");
        for (index, (name, value)) in self.outputs().enumerate() {
            out.push_str(comma(index));
            to_json::write_string(out, name);
            out.push(':');
            to_json::write(self.runtime, out, &value, 0)?;
        }
        out.push_str("},\"emitted_signals\":[");
        for (index, signal) in items(&self.signals()).enumerate() {
            out.push_str(comma(index));
            for (index, part) in items(&signal).enumerate() {
                out.push_str(if index == 0 { "{\"name\":" } else { comma(index - 1) });
                to_json::write(self.runtime, out, &part, 0)?;
                out.push_str(if index == 0 { ",\"args\":[" } else { "" });
            }
            out.push_str("]}");
        }
        out.push_str("]}");
        Ok(())
    }
}

impl Evaluator {
    pub(crate) fn new(
        engine: Engine,
        rule: (&String, &Rule),
        dialect: Dialect,
        files: &[SourceFile],
        is_traced: bool,
    ) -> Result<Self, Error> {
        let ir = translate([rule].into_iter(), dialect, files, is_traced);
        engine.run(&Program::from_ir(ir, &LANGUAGE)?)?;
        Ok(Self {
            function: runtime_of(&engine)
                .names_of(&LANGUAGE)
                .function(&function_name(rule.0))
                .unwrap_or_default(),
            notes: is_traced.then(Value::default),
            reader: Reader::default(),
            output_names: rule.1.outputs.keys().cloned().collect(),
            engine,
        })
    }

    /// Decides on an input, which must be an object. `serde_json::to_value` makes one of any type.
    ///
    /// # Errors
    ///
    /// What made the evaluation fail. There are then neither outputs nor signals.
    pub fn evaluate(&mut self, input: &Json) -> Result<Decision, Error> {
        self.run(|reader, heap| reader.read_value(heap, input), |results| results.to_decision())
    }

    /// As [`evaluate`](Self::evaluate), from JSON text to JSON text, which is added to `result`.
    ///
    /// # Errors
    ///
    /// Bad JSON, or what made the evaluation fail. `result` is then as it was.
    pub fn evaluate_json(&mut self, input: &str, result: &mut String) -> Result<(), Error> {
        let len = result.len();
        let outcome =
            self.run(|reader, heap| reader.read_text(heap, input), |results| results.write(result));
        outcome.inspect_err(|_| result.truncate(len))
    }

    #[inline]
    fn run<T>(
        &mut self,
        read: impl FnOnce(&mut Reader, &Heap) -> Result<Value>,
        finish: impl FnOnce(&Results) -> Result<T>,
    ) -> Result<T, Error> {
        let runtime = runtime_of(&self.engine);
        let attempt = || {
            if let Some(notes) = &mut self.notes {
                *notes = runtime.heap().list(0)?;
            }
            let input = read(&mut self.reader, runtime.heap())?;
            if input.as_map().is_none() {
                return Err(Fault::value(format!(
                    "the input must be an object, not {}",
                    Datum::of(&input).describe()
                )));
            }
            let list = match &self.notes {
                Some(notes) => runtime.call(&self.function, &mut [input, notes.clone()])?,
                None => runtime.call(&self.function, &mut [input])?,
            };
            finish(&Results { runtime, names: &self.output_names, list })
        };
        runtime.conclude(attempt())
    }

    /// The consts and bindings of the last evaluation in order, up to its failure if it had one.
    /// There are none unless it is a [tracing](crate::Ruleset::tracing_evaluator_on) evaluator.
    pub fn bindings(&self) -> Vec<Binding> {
        let binding = |note: Value| {
            let [name, value] = [0, 1].map(|index| items(&note).nth(index).unwrap_or_default());
            let mut text = String::new();
            let is_written = to_json::write(runtime_of(&self.engine), &mut text, &value, 0).is_ok();
            let value = match Datum::of(&value) {
                Datum::Number(number) if !is_written => number.to_string(),
                datum if !is_written || is_undefined(&value) => datum.describe().into(),
                _ => text,
            };
            Binding { name: name.as_str().unwrap_or_default().into(), value }
        };
        self.notes.iter().flat_map(items).map(binding).collect()
    }

    /// For timing evaluation without JSON: reads the inputs, and gives what decides on them all.
    #[doc(hidden)]
    pub fn replay(&mut self, inputs: &[Json]) -> Result<impl FnMut() -> Result<(), Error>, Error> {
        let runtime = runtime_of(&self.engine);
        let read = inputs.iter().map(|input| self.reader.read_value(runtime.heap(), input));
        let inputs: Vec<_> = runtime.conclude(read.collect())?;
        Ok(move || {
            inputs.iter().try_for_each(|input| self.run(|_, _| Ok(input.clone()), |_| Ok(())))
        })
    }

    /// The engine, for its interrupt handle and the JIT's report.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }
}

impl fmt::Debug for Evaluator {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Evaluator").finish_non_exhaustive()
    }
}
