//! Bytecode as text.

use std::fmt;

use naux_ir::MemoryAccess;

use naux_ir::passes::TopLevel;
use naux_ir::verify::Verified;
use naux_ir::{Error, Name};

use super::{Callee, Function, Op, Operand, Reg, Test, Variable};
use crate::runtime::Language;
use crate::{Runtime, ops};

/// The name and the bytecode of each function of a program, entry first. Nothing is defined.
pub fn listings(
    runtime: &Runtime,
    program: &Verified,
    language: &'static Language,
) -> Result<Vec<(Name, String)>, Error> {
    let (heap, names) = (runtime.heap(), runtime.names_of(language));
    names.check_links(program)?;
    let functions = super::encode(heap, &names, program, TopLevel::Private, Default::default());
    let functions = functions.map_err(|fault| fault.into_error(heap))?;
    Ok(functions.iter().map(|each| (each.origin.name.clone(), each.to_string())).collect())
}

impl fmt::Display for Function {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters = run(1, self.parameter_count);
        writeln!(out, "fn {}({parameters}):  # {} registers", self.name(), self.register_count)?;
        for (pc, (op, handler)) in self.ops.iter().zip(&self.handlers).enumerate() {
            let caught = handler.map(|h| format!("  # on error r{}, {:04}", h.register, h.target));
            writeln!(out, "  {pc:04}: {}{}", self.describe(op), caught.unwrap_or_default())?;
        }
        Ok(())
    }
}

fn run(first: Reg, count: usize) -> String {
    (usize::from(first)..)
        .take(count)
        .map(|register| format!("r{register}"))
        .collect::<Vec<_>>()
        .join(", ")
}

impl Function {
    fn operand(&self, operand: Operand) -> String {
        match operand {
            Operand::Reg(register) => format!("r{register}"),
            Operand::Const(index) => {
                let constant = &self.pool.constants[index as usize];
                constant
                    .as_builtin()
                    .map_or_else(|| ops::brief(constant), |builtin| builtin.name.into())
            }
        }
    }

    fn variable(&self, variable: Variable) -> String {
        match variable {
            Variable::Cell(register) => format!("cell r{register}"),
            Variable::Capture(index) => format!("capture {index}"),
            Variable::Global(index) => {
                format!("global {}", self.pool.bindings[index as usize].name)
            }
        }
    }

    fn test(&self, test: Test, sense: bool) -> String {
        let infix = |left, symbol, right| {
            format!("{} {symbol} {}", self.operand(left), self.operand(right))
        };
        let text = match test {
            Test::Compare(op, left, right) => infix(left, op.symbol(), right),
            Test::In(item, collection) => infix(item, "in", collection),
            Test::Both(left, right) => infix(left, "and", right),
            Test::Either(left, right) => infix(left, "or", right),
            Test::Truth(operand) => format!("true({})", self.operand(operand)),
            Test::Is(operand, tags) => format!("{} is {tags:?}", self.operand(operand)),
            Test::IsSet(register) => format!("set(r{register})"),
            Test::Has(variable) => format!("set({})", self.variable(variable)),
        };
        if sense { text } else { format!("not {text}") }
    }

    fn describe(&self, op: &Op) -> String {
        let value = |operand| self.operand(operand);
        let field = |key: u32| self.pool.keys[key as usize].value().as_str().unwrap_or_default();
        let number = |MemoryAccess { scalar, bank, offset }, address| {
            format!("{scalar:?} in bank {bank} at {} + {offset}", value(address))
        };
        let text = match *op {
            Op::Copy { src, .. } => value(src),
            Op::Move { src, .. } => format!("move r{src}"),
            Op::Unset { .. } => "unset".into(),
            Op::Require { src, .. } => format!("require r{src}"),
            Op::NewCell { .. } => "new cell".into(),
            Op::Load { variable, .. } => self.variable(variable),
            Op::LoadCaptured { index, .. } => format!("captured value {index}"),
            Op::Store { variable, src } => format!("{} = {}", self.variable(variable), value(src)),
            Op::Arithmetic { op, left, right, .. } => {
                format!("{} {} {}", value(left), op.symbol(), value(right))
            }
            Op::Bitwise { op, left, right, .. } => {
                format!("{} {} {}", value(left), op.symbol(), value(right))
            }
            Op::Negate { src, .. } => format!("-{}", value(src)),
            Op::Test { test, sense, .. } => self.test(test, sense),
            Op::Branch { test, sense, target } => {
                format!("if {} jump {target:04}", self.test(test, sense))
            }
            Op::Jump { target } => format!("jump {target:04}"),
            Op::Loop { target, .. } => format!("loop {target:04}"),
            Op::LoopStart { state } => format!("start count {}", run(state, 3)),
            Op::RangeStart { state } => format!("start range {}", run(state, 3)),
            Op::EachStart { state } => format!("start each {}", run(state, 3)),
            Op::RangeNext { state, target, .. } => {
                format!("next of range r{state}, else jump {target:04}")
            }
            Op::EachNext { state, key, target, .. } => {
                let key = key.map(|key| format!(" with key r{key}")).unwrap_or_default();
                format!("next of each r{state}{key}, else jump {target:04}")
            }
            Op::Throw { src } => format!("throw {}", value(src)),
            Op::Return { src } => format!("return {}", value(src)),
            Op::Call { callee: Callee::Value, first, argc, .. } => {
                format!("call r{}({})", first - 1, run(first, argc.into()))
            }
            Op::Call { callee: Callee::Binding(index), first, argc, .. } => {
                format!(
                    "call {}({})",
                    self.pool.bindings[index as usize].name,
                    run(first, argc.into())
                )
            }
            Op::CallBuiltin { builtin, first, argc, .. } => {
                format!("{}({})", builtin.name, run(first, argc.into()))
            }
            Op::Closure { child, .. } => {
                format!("closure {}", self.pool.children[child as usize].0.name())
            }
            Op::NewList { first, count, .. } => format!("[{}]", run(first, count.into())),
            Op::NewMap { first, layout, .. } => {
                let keys = self.pool.layouts[layout as usize].keys.iter().zip(first..);
                let fields: Vec<_> =
                    keys.map(|(key, src)| format!("{}: r{src}", ops::brief(key.value()))).collect();
                match self.pool.layouts[layout as usize].type_id.index() {
                    0 => format!("{{{}}}", fields.join(", ")),
                    type_id => format!("{{{}}} as type {type_id}", fields.join(", ")),
                }
            }
            Op::NewInstance { src, type_id, .. } => format!("r{src} as type {}", type_id.index()),
            Op::FindMethod { src, selector, .. } => {
                format!("method {} of {}", self.pool.selectors[selector as usize].name, value(src))
            }
            Op::NewBytes { bytes, .. } => format!("bytes {:02x?}", self.pool.bytes[bytes as usize]),
            Op::GetField { map, key, .. } => format!("{}.{}", value(map), field(key)),
            Op::SetField { map, key, src, .. } => {
                format!("{}.{} = {}", value(map), field(key), value(src))
            }
            Op::GetIndex { collection, index, .. } => {
                format!("{}[{}]", value(collection), value(index))
            }
            Op::SetIndex { collection, index, src } => {
                format!("{}[{}] = {}", value(collection), value(index), value(src))
            }
            Op::ItemAddress { stride, base, len, index, .. } => {
                format!("r{base} + {stride} * r{index} of r{len}")
            }
            Op::LoadMemory { access, address, .. } => number(access, address),
            Op::StoreMemory { access, address, src } => {
                format!("{} = {}", number(access, address), value(src))
            }
            Op::Len { src, .. } => format!("len({})", value(src)),
            Op::Push { list, src } => format!("push({}, {})", value(list), value(src)),
            Op::Append { builtin, list, src, .. } => {
                format!("{}(r{list}, {})", builtin.name, value(src))
            }
            Op::Emit { action, src } => {
                format!("{} {}", format!("!{action:?}").to_lowercase(), value(src))
            }
            Op::Reply { .. } => "reply".into(),
        };
        op.destination().map(|dst| format!("r{dst} = {text}")).unwrap_or(text)
    }
}
