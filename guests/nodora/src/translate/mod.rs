//! From NIR to the stack IR.
//!
//! A rule becomes a function of its input. It gives a list: the outputs in the order of their
//! names, and last the signals, each a list of its name and its arguments. The entry reads the
//! constant arrays and objects once, into top-level variables.

mod homes;
mod operators;

use naux_ir::code::Code;
use naux_ir::{Function, IrInstr::*, Name, Pos, Program, SourceFile, Type};
use serde_json::Value as Json;

use crate::nir::{Action, INPUT, Nir, Node, Op, Rule, Slot, Step};
use crate::{Dialect, library};
use homes::Homes;

const SIGNALS: &str = "signals";
/// A traced rule's second parameter: a list that gets `[label, value]` for each binding.
const NOTES: &str = "notes";
/// The items of a longer list are pushed one by one, so that the operand stack stays low.
const MOST_STACKED: usize = 32;

/// The name of a rule's function, which can be no lambda's and no export's.
pub(crate) fn function_name(rule: &str) -> String {
    rule.replace('%', "%%").replace('.', "%.").replace(':', "%:")
}

pub(crate) fn translate<'a>(
    rules: impl Iterator<Item = (&'a String, &'a Rule)>,
    dialect: Dialect,
    files: &[SourceFile],
    is_traced: bool,
) -> Program {
    let mut program = Shared {
        entry: Code::new("main".into(), Vec::new()),
        functions: Vec::new(),
        constant_count: 0,
    };
    for (name, rule) in rules {
        let params =
            [slot_name(INPUT)].into_iter().chain(is_traced.then(|| NOTES.into())).collect();
        let code = Code::new(function_name(name).into(), params);
        let homes = Homes::of(rule);
        Translator { program: &mut program, dialect, homes, code, body: 0, lambda_count: 0 }
            .rule(rule, is_traced);
    }
    program.entry.add(Return);
    program.functions.insert(0, program.entry.finish());
    Program { functions: program.functions, files: files.into(), types: Vec::new() }
}

impl Nir {
    pub(crate) fn to_ir(&self, files: &[SourceFile]) -> Program {
        translate(self.rules.iter(), self.dialect, files, false)
    }
}

fn call(function: &library::Function, count: usize) -> naux_ir::IrInstr {
    CallBuiltin(function.builtin.name.into(), count)
}

fn slot_name(slot: Slot) -> Name {
    if slot == INPUT { "input".into() } else { format!("s{slot}").into() }
}

struct Shared {
    entry: Code,
    functions: Vec<Function>,
    constant_count: usize,
}

struct Translator<'a> {
    program: &'a mut Shared,
    dialect: Dialect,
    homes: Homes,
    code: Code,
    /// The number of the lambda that is being translated, counted from 1; 0 in the rule itself.
    body: usize,
    lambda_count: usize,
}

impl Translator<'_> {
    fn rule(mut self, rule: &Rule, is_traced: bool) {
        self.start_body();
        self.code.extend([MakeList(0), StoreVar(SIGNALS.into())]);
        let has_names = rule.ops.iter().any(|op| op.name.is_some());
        for op in &rule.ops {
            self.op(op);
            if let Some(out) = op.out().filter(|_| is_traced && (op.name.is_some() || !has_names)) {
                let output = rule.outputs.iter().find(|&(_, &slot)| slot == out && !has_names);
                let label = op
                    .name
                    .clone()
                    .or(output.map(|(name, _)| name.clone()))
                    .unwrap_or_else(|| format!("sym {out}"));
                self.code.extend([
                    LoadVar(NOTES.into()),
                    ConstText(label),
                    LoadVar(slot_name(out)),
                    MakeList(2),
                ]);
                self.code.push_onto_list();
            }
        }
        let results: Vec<_> =
            rule.outputs.values().map(|&slot| slot_name(slot)).chain([SIGNALS.into()]).collect();
        self.list(results.len(), |this, index| this.code.add(LoadVar(results[index].clone())));
        self.code.add(Return);
        self.program.functions.push(self.code.finish());
    }

    /// Gives the body's own slots their first value, undefined.
    fn start_body(&mut self) {
        for slot in self.homes.take_slots(self.body).into_iter().filter(|&slot| slot != INPUT) {
            self.code.extend([PushNull, StoreVar(slot_name(slot))]);
        }
    }

    fn store(&mut self, slot: Slot) {
        let store = if self.homes.of_slot(slot) == self.body { StoreVar } else { StoreOuter };
        self.code.add(store(slot_name(slot)));
    }

    fn op(&mut self, op: &Op) {
        self.code.pos = op.pos;
        let handler = op.is_dead.then(|| self.code.jump(TryBegin));
        match &op.action {
            Action::Compute { operator, args, out } => {
                self.operator(*operator, args);
                self.store(*out);
            }
            Action::Emit { signal, args, when } => self.emit(signal, args, when.as_ref()),
        }
        if let Some(handler) = handler {
            self.code.add(TryEnd);
            self.code.otherwise([handler], [Pop]);
        }
    }

    fn emit(&mut self, signal: &str, args: &[Node], when: Option<&Node>) {
        let skip = when.map(|when| {
            self.node(when);
            self.code.extend([ConstBool(true), Eq]);
            self.code.jump(JumpIfFalse)
        });
        self.code.add(LoadVar(SIGNALS.into()));
        self.list(args.len() + 1, |this, index| match index.checked_sub(1) {
            Some(index) => this.node(&args[index]),
            None => this.code.add(ConstText(signal.into())),
        });
        self.code.push_onto_list();
        self.code.land(skip);
    }

    fn list(&mut self, len: usize, mut item: impl FnMut(&mut Self, usize)) {
        (0..len.min(MOST_STACKED)).for_each(|index| item(self, index));
        self.code.add(MakeList(len.min(MOST_STACKED)));
        for index in MOST_STACKED..len {
            self.code.add(Dup);
            item(self, index);
            self.code.push_onto_list();
        }
    }

    fn node(&mut self, node: &Node) {
        match node {
            Node::Constant(json) => self.constant(json),
            Node::Slot(slot) => self.code.add(LoadVar(slot_name(*slot))),
            Node::Array(items) => self.list(items.len(), |this, index| this.node(&items[index])),
            Node::Object(entries) => {
                self.code.add(MakeMap(Vec::new()));
                let mut undefined = Vec::new();
                for (key, value) in entries {
                    self.code.add(Dup);
                    self.node(value);
                    self.code.extend([Dup, Is(Type::Null)]);
                    undefined.push(self.code.jump(JumpIfTrue));
                    self.code.add(StoreField(key.as_str().into()));
                }
                self.code.otherwise(undefined, [Pop, Pop, Pop, PushNull]);
            }
            Node::Access(from, steps) => {
                self.node(from);
                steps.iter().for_each(|step| self.step(step));
            }
            Node::Call(function, args, pos) => self.call(function, args, *pos),
            Node::Lambda(params, ops) => self.lambda(params, ops),
        }
    }

    fn constant(&mut self, json: &Json) {
        let load = match json {
            Json::Null => ConstInt(0),
            Json::Bool(bool) => ConstBool(*bool),
            Json::Number(number) => ConstFloat(number.as_f64().unwrap_or_default()),
            Json::String(text) => ConstText(text.clone()),
            Json::Array(_) | Json::Object(_) => {
                let name: Name = format!("c{}", self.program.constant_count).into();
                self.program.constant_count += 1;
                let read = [
                    ConstText(json.to_string()),
                    CallBuiltin("json::unmarshal".into(), 1),
                    StoreVar(name.clone()),
                ];
                self.program.entry.extend(read);
                LoadVar(name)
            }
        };
        self.code.add(load);
    }

    fn step(&mut self, step: &Step) {
        match step {
            Step::Field(name) => {
                self.code.extend([Dup, Is(Type::Map)]);
                let other = self.code.jump(JumpIfFalse);
                self.code.add(LoadField(name.as_str().into()));
                self.code.otherwise(
                    [other],
                    [
                        ConstText(name.clone()),
                        call(library::Function::operator("field", self.dialect), 2),
                    ],
                );
            }
            Step::Index(index) => {
                self.node(index);
                self.code.add(call(library::Function::operator("index", self.dialect), 2));
            }
        }
    }

    fn call(&mut self, function: &library::Function, args: &[Node], pos: Pos) {
        let (taken, surplus) = args.split_at(args.len().min(function.params.len()));
        taken.iter().for_each(|arg| self.node(arg));
        for arg in surplus {
            self.node(arg);
            self.code.add(Pop);
        }
        let outer = std::mem::replace(&mut self.code.pos, pos);
        self.code.add(call(function, taken.len()));
        self.code.pos = outer;
    }

    fn lambda(&mut self, params: &[Slot], ops: &[Op]) {
        self.lambda_count += 1;
        let name: Name = format!("{}.{}", self.code.name(), self.lambda_count).into();
        let names: Vec<Name> = (0..params.len()).map(|index| format!("p{index}").into()).collect();
        let outer_code = std::mem::replace(&mut self.code, Code::new(name.clone(), names.clone()));
        let outer_body = std::mem::replace(&mut self.body, self.lambda_count);
        self.code.pos = outer_code.pos;
        self.start_body();
        for (param, &slot) in names.into_iter().zip(params) {
            self.code.add(LoadVar(param));
            self.store(slot);
        }
        ops.iter().for_each(|op| self.op(op));
        let result = ops.iter().rev().find_map(Op::out);
        self.code.extend([result.map_or(PushNull, |slot| LoadVar(slot_name(slot))), Return]);
        self.body = outer_body;
        self.program.functions.push(std::mem::replace(&mut self.code, outer_code).finish());
        self.code.add(MakeClosure(name));
    }
}
