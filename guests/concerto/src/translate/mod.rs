//! From Concerto's IR to the stack IR.
//!
//! Locals are variables of a function and globals those of the top level, so a read finds the one
//! and else the other. The entry gives the globals their first values.

mod access;
mod assignments;
mod body;
mod calls;
mod flow;
mod names;
mod operators;

use naux_ir::code::Code;
use naux_ir::{IrInstr, IrInstr::*, Name, Program, SourceFile};

use crate::module::{Constant, Module, at};
use crate::values::{KIND, Kind, NAME};
use body::Body;
use names::{Names, global_reader};

pub(crate) fn translate(module: &Module) -> Result<Program, String> {
    let names = Names::of(module);
    let mut functions = vec![entry(module, &names)];
    for (name, function) in &module.functions {
        let translated = Body::translate(&names, name, function);
        functions.push(translated.map_err(|(index, cause)| at(name, index, &cause))?);
    }
    for name in &names.shadowed_globals {
        let mut reader = Code::new(global_reader(name), Vec::new());
        reader.extend([LoadVar(name.clone()), Return]);
        functions.push(reader.finish());
    }
    Ok(Program {
        types: Vec::new(),
        functions,
        files: vec![SourceFile { name: module.source_file.as_str().into(), text: None }],
    })
}

fn entry(module: &Module, names: &Names) -> naux_ir::Function {
    let mut code = Code::new("main".into(), Vec::new());
    code.extend([builtin("op::start", 0), Pop]);
    for (name, &kind) in &names.first_values {
        code.add(ConstText(name.to_string()));
        code.extend(record(kind, [NAME]));
        code.add(StoreVar(name.clone()));
    }
    module.initializers.iter().for_each(|name| call_without_arguments(&mut code, module, name));
    let has_tested = (!module.tests.is_empty()).then(|| {
        code.add(builtin("op::test", 0));
        code.jump(JumpIfTrue)
    });
    call_without_arguments(&mut code, module, &module.entry);
    code.land(has_tested);
    code.add(Return);
    code.finish()
}

/// A file of tests may lack its entry point.
fn call_without_arguments(code: &mut Code, module: &Module, name: &Name) {
    let Some(function) = module.functions.get(name) else { return };
    let count = function.params.len() + usize::from(function.captures.is_some());
    code.extend((0..function.params.len()).map(|_| missing()));
    code.extend(function.captures.as_ref().map(|_| PushNull));
    code.extend([CallFn(name.clone(), count), Pop]);
}

fn builtin(name: &str, count: usize) -> IrInstr {
    CallBuiltin(name.into(), count)
}

/// What stands for an argument or a captured variable that has no value. Concerto has no bytes.
fn missing() -> IrInstr {
    ConstBytes(Vec::new())
}

fn load(constant: &Constant) -> IrInstr {
    match constant {
        Constant::Nil => PushNull,
        Constant::Bool(bool) => ConstBool(*bool),
        Constant::Int(int) => IrInstr::number(naux_ir::number::Number::Int(*int)),
        Constant::Float(float) => ConstFloat(*float),
        Constant::String(text) => ConstText(text.to_string()),
    }
}

/// Makes a record of the values on the stack.
fn record(kind: Kind, keys: impl IntoIterator<Item = impl ToString>) -> [IrInstr; 2] {
    let keys = keys.into_iter().map(|key| key.to_string()).chain([KIND.to_string()]);
    [ConstNum(f64::from(kind as u8)), MakeMap(keys.map(Into::into).collect())]
}

fn load_part(key: char) -> IrInstr {
    LoadField(key.to_string().into())
}
