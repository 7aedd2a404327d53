//! A ruleset as a module of NAUX: each rule is a function from a map to `{outputs, emitted_signals}`.

use naux::{ErrorKind, GuestModule, Program};
use naux_ext::{Fault, Heap, Result, Value, View, ops};
use naux_ir::code::Code;
use naux_ir::{Function, IrInstr::*, export_name};

use crate::nir::Rule;
use crate::translate::function_name;
use crate::values::from_json::DEEPEST_INPUT;
use crate::values::to_json::{as_integer, not_finite};
use crate::values::{Datum, deeper, is_undefined, null, sorted_entries, wrong_type};

#[derive(Debug)]
pub(crate) struct Module(pub Program);

impl GuestModule for Module {
    fn program(&self) -> &Program {
        &self.0
    }
}

pub(crate) fn export((name, rule): (&String, &Rule)) -> Function {
    let mut code = Code::new(export_name(name), vec!["input".into()]);
    code.extend([
        LoadVar("input".into()),
        ConstText(name.clone()),
        CallBuiltin("op::input".into(), 2),
    ]);
    code.extend([CallFn(function_name(name).into(), 1), MakeList(0)]);
    for output in rule.outputs.keys() {
        code.extend([Dup, ConstText(output.clone())]);
        code.push_onto_list();
    }
    code.extend([CallBuiltin("op::decision".into(), 2), Return]);
    code.finish()
}

naux_ext::builtins! {
    "op::input" [2] Reads, as_operator => |runtime, args| {
        let rule = ops::expect_text(&args[1])?.as_str();
        let input = ops::expect_map(&args[0]).and_then(|_| from_naux(runtime.heap(), &args[0], 0));
        input.map_err(|fault| fault.within(format_args!("the input of `{rule}`")))
    };
    "op::decision" [2] Reads, as_operator => |runtime, args| decision(runtime.heap(), &args[0], &args[1]);
}

fn from_naux(heap: &Heap, value: &Value, depth: usize) -> Result<Value> {
    heap.meter().step()?;
    // The path to something so deep would be no help.
    let inner = |item: &Value, part: std::fmt::Arguments| {
        let copy = from_naux(heap, item, depth + 1);
        copy.map_err(|fault| if depth < 8 { fault.within(part) } else { fault })
    };
    match value.view() {
        View::Null => Ok(null()),
        View::Number(number) => Ok(number.to_float().into()),
        View::Bool(_) | View::Text(_) => Ok(value.clone()),
        View::List(_) | View::Map(_) if depth >= DEEPEST_INPUT => {
            let message =
                format!("a value holds itself, or is nested more than {DEEPEST_INPUT} deep");
            Err(Fault::new(ErrorKind::Type, message))
        }
        View::List(list) => heap.try_list_from(
            list.iter().enumerate().map(|(index, item)| inner(&item, format_args!("item {index}"))),
        ),
        View::Map(map) => {
            let object = map.untyped_copy()?;
            for (key, item) in map.entries() {
                let name = key
                    .value()
                    .as_str()
                    .ok_or_else(|| Fault::wrong_type("a text as a key", key.value()))?;
                ops::set_index(
                    &object,
                    key.value(),
                    inner(&item, format_args!("field `{name}`"))?,
                )?;
            }
            Ok(object)
        }
        _ => Err(Fault::wrong_type("a value that JSON has", value)),
    }
}

/// `results` is what a rule's function gives, and `names` are those of its outputs.
fn decision(heap: &Heap, results: &Value, names: &Value) -> Result<Value> {
    let (results, names, outputs) =
        (ops::expect_list(results)?, ops::expect_list(names)?, heap.map()?);
    for (name, value) in names.iter().zip(results.iter()).filter(|(_, value)| !is_undefined(value))
    {
        ops::expect_map(&outputs)?
            .set_field(&naux_ext::Key::new(&name)?, to_naux(heap, &value, 0)?)?;
    }
    let signal = |signal: Value| {
        let mut parts = ops::expect_list(&signal)?.iter();
        let name = parts.next().unwrap_or_default();
        heap.map_from([
            ("name", name),
            ("args", heap.try_list_from(parts.map(|arg| to_naux(heap, &arg, 0)))?),
        ])
    };
    let signals = results.get(names.len()).unwrap_or_default();
    let signals = heap.try_list_from(ops::expect_list(&signals)?.iter().map(signal))?;
    heap.map_from([("outputs", outputs), ("emitted_signals", signals)])
}

/// A copy, as the program may change it. It is what parsing the result's JSON would give.
fn to_naux(heap: &Heap, value: &Value, depth: usize) -> Result<Value> {
    heap.meter().step()?;
    match Datum::of(value) {
        Datum::Undefined | Datum::Null => Ok(Value::NULL),
        Datum::Number(number) if !number.is_finite() => Err(not_finite(number)),
        Datum::Number(number) => Ok(as_integer(number).map_or(number.into(), Value::from)),
        Datum::Bool(_) | Datum::String(_) => Ok(value.clone()),
        Datum::Array(array) => {
            heap.try_list_from(array.iter().map(|item| to_naux(heap, &item, deeper(depth)?)))
        }
        Datum::Object(object) => {
            let map = heap.map()?;
            for (key, item) in sorted_entries(object) {
                ops::set_index(&map, &key, to_naux(heap, &item, deeper(depth)?)?)?;
            }
            Ok(map)
        }
        Datum::Lambda => Err(wrong_type("a value that JSON has", value)),
    }
}
